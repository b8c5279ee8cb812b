"""Results rewritten in the user's own abbreviations, such as rho = lambda/mu."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy

from exactqn.arithmetic.exact import RationalFunction, exact
from exactqn.display.document import Block, Caveat, Cell, Equation, Paragraph, Table, listed
from exactqn.display.plain import plain
from exactqn.errors import ModelError, located, suggest
from exactqn.formulas.parser import symbol_name
from exactqn.formulas.text import to_text
from exactqn.formulas.tidy import positive_condition, present
from exactqn.formulas.values import to_value
from exactqn.model.names import brief
from exactqn.reports.style.rewriting import value_of

_LONGEST_REWRITTEN = 5000  # characters; no abbreviation makes a longer formula readable


class Abbreviations:
    """`given` is "name = formula", a list of those, or a mapping of name → formula.

    One symbol of each formula is solved for and put into a result, which is tidied again. Of the
    symbols that can go, the one that leaves the shortest result does. A later formula may use an
    earlier name. `symbols` are those of the results, and `conditions` hold for them.
    """

    def __init__(
        self, given: Any, symbols: Iterable[sympy.Symbol], conditions: Sequence[sympy.Basic] = ()
    ) -> None:
        known = {symbol_name(symbol.name): symbol for symbol in symbols}
        self.definitions: dict[sympy.Symbol, sympy.Expr] = {}
        self._ways: list[tuple[set[sympy.Symbol], list[dict[sympy.Symbol, sympy.Expr]]]] = []
        self._conditions: list[sympy.Basic] = []
        for name, text in _entries(given):
            with located(f"where {name}"):
                self._define(to_value(name), to_value(text, known), known)
        # These only turn the brackets. Without any, a load is taken to be small: 1 − ρ, not ρ − 1.
        small = [10 * name < 1 for name in self.definitions]
        self._conditions = [*conditions, *map(self.rewritten, conditions)] or small

    def _define(self, name: Any, formula: sympy.Expr, known: dict[str, sympy.Symbol]) -> None:
        if not name.is_Symbol:
            raise ModelError("the left side must be a name, as in 'rho = lambda/mu'")
        if symbol_name(name.name) in known:
            raise ModelError("that name is in use; choose another")
        for symbol in formula.free_symbols - set(known.values()):
            stray = symbol_name(symbol.name)
            way_on = (
                suggest(stray, known) if known else "They are numbers; leave it without a value"
            )
            raise ModelError(f"the results have no symbol '{stray}'. {way_on}")
        if not formula.is_positive:
            # Else sympy would take |x| for x, and the like, where the formula is negative.
            name = sympy.Symbol(name.name, real=True)
        ways = list(_solved_for_each(formula, name))
        if not ways:
            raise ModelError(
                f"'{to_text(formula)}' cannot be solved for any one of its symbols; use a formula "
                "of first degree in one of them"
            )
        known[symbol_name(name.name)] = name
        self.definitions[name] = formula
        self._ways.append((formula.free_symbols, ways))

    def rewritten(self, value: sympy.Basic) -> sympy.Basic:
        """An equal value or relation, in the abbreviations whose symbols all occur in it."""
        if isinstance(value, sympy.And | sympy.Or):
            return value.func(*map(self.rewritten, value.args))
        for symbols, ways in self._ways:
            if symbols <= value.free_symbols and len(to_text(value)) <= _LONGEST_REWRITTEN:
                forms = (form for way in ways for form in self._forms(value, way))
                value = min(forms, key=lambda form: len(to_text(form)), default=value)
        return value

    def _forms(self, value: sympy.Basic, way: Mapping[Any, Any]) -> Iterator[sympy.Basic]:
        if isinstance(value, sympy.Piecewise):
            yield sympy.Piecewise(
                *((self.rewritten(form), self.rewritten(test)) for form, test in value.args),
                evaluate=False,
            )
        elif value.is_Relational:
            yield from _relation_forms(value, way)
        elif isinstance(value, sympy.Expr):
            changed = value.xreplace(way)
            roots = (
                one
                for one in changed.atoms(sympy.Pow)
                if one.base.is_Add and not one.exp.is_Integer
            )
            changed = changed.xreplace(
                {one: sympy.factor_terms(one.base) ** one.exp for one in roots}
            )
            changed = sympy.expand_power_base(changed)
            yield present(changed, self._conditions)
            if changed.is_Add:
                yield sympy.Add(*(present(term, self._conditions) for term in changed.args))

    def equations(self) -> list[sympy.Basic]:
        return [sympy.Eq(*pair, evaluate=False) for pair in self.definitions.items()]

    def statement(self) -> Paragraph:
        return Caveat("We write ", *listed(self.equations()), ".")

    def applied(self, block: Block) -> Block:
        """The block with its results rewritten: cells, conditions, the last side of an equation."""
        match block:
            case Equation(sides=(*steps, last)):
                result = self._cell(last)
                # ρ = λ/μ must not turn into ρ = ρ.
                is_definition = steps and plain(result) == plain(steps[0])
                return block if is_definition else Equation(*steps, result)
            case Caveat():
                return Caveat(*map(self._cell, block.parts))
            case Table():
                return replace(block, rows=[list(map(self._cell, row)) for row in block.rows])
        return block

    def _cell(self, cell: Cell) -> Any:
        value = value_of(cell)
        return cell if value is None else self.rewritten(value)


def _entries(given: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        yield from given.items()
        return
    for entry in given if isinstance(given, list | tuple) else [given]:
        for part in entry.split(";") if isinstance(entry, str) else [entry]:
            if not isinstance(part, str) or "=" not in part:
                raise ModelError(f"where takes 'name = formula', not {brief(part)}")
            name, _, formula = part.partition("=")
            yield name.strip(), formula


def _solved_for_each(formula: sympy.Expr, name: sympy.Symbol) -> Iterator[dict[Any, Any]]:
    """Each symbol in which the formula is of first degree, in terms of the name and the rest."""
    top, bottom = sympy.fraction(sympy.together(formula))
    equation = top - name * bottom
    for symbol in sorted(formula.free_symbols, key=str):
        slope = sympy.expand(equation.diff(symbol))
        if not symbol.is_integer and slope != 0 and not slope.has(symbol):
            yield {symbol: sympy.factor(-equation.subs(symbol, 0) / slope)}


def _relation_forms(relation: sympy.Basic, way: Mapping[Any, Any]) -> Iterator[sympy.Basic]:
    """λ < μ as ρ < 1. Only factors that are plainly positive are divided out."""
    if isinstance(relation, sympy.GreaterThan | sympy.StrictGreaterThan):
        relation = relation.reversed
    low, high = (side.xreplace(way) for side in relation.args)
    margin = exact(high - low)
    if (
        isinstance(margin, RationalFunction)
        and sympy.fraction(present(margin))[1].is_positive
        and all(generator.is_positive for generator in margin.generators())
    ):
        yield positive_condition(margin, (), relation.func)
    yield relation.func(present(low), present(high), evaluate=False)
