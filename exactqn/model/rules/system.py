"""A rule model with its parameters put in, as solvers read it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from exactqn.arithmetic.exact import exact
from exactqn.errors import ModelError, located, quoted
from exactqn.formulas.text import to_text
from exactqn.formulas.values import substitute
from exactqn.model.ranges import Ranges, finite, shown
from exactqn.model.rules.reading import RuleReader, bare_symbol, rule_label


@dataclass(frozen=True)
class Variable:
    """A whole number from `low` to `high`, which may be infinite, or formulas in the symbols."""

    name: str
    symbol: sympy.Symbol
    low: sympy.Expr
    high: sympy.Expr
    start: sympy.Expr

    @property
    def is_bounded(self) -> bool:
        """Whether both ends are numbers."""
        return bool(self.low.is_Integer and self.high.is_Integer)

    @property
    def origin(self) -> sympy.Expr:
        """The lowest value; without one, the highest; without either, 0."""
        return _origin(self.low, self.high)

    @property
    def range_text(self) -> str:
        return f"{shown(self.low)}..{shown(self.high)}"


@dataclass(frozen=True)
class Rule:
    """It fires where `when` holds and `rate` is not 0, and then makes all of `to` at once."""

    name: str | None
    label: str
    """How a message names it."""
    when: Boolean
    rate: sympy.Expr
    to: Mapping[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class RuleSystem:
    """A state is a tuple of integers, in the order of `variables`."""

    variables: tuple[Variable, ...]
    rules: tuple[Rule, ...]
    symbols: Mapping[str, sympy.Symbol]
    """Those that have no value."""
    values: Mapping[str, sympy.Expr]
    """Those of `parameters`."""
    conditions: tuple[sympy.Basic, ...]
    """What the ranges and the start assume of the symbols."""

    @property
    def variable_symbols(self) -> tuple[sympy.Symbol, ...]:
        return tuple(variable.symbol for variable in self.variables)

    @property
    def endless(self) -> list[Variable]:
        """The variables whose range is infinite."""
        return [one for one in self.variables if one.high is sympy.oo or one.low is -sympy.oo]

    def formula(self, given: object) -> sympy.Expr:
        """A formula that may use the model's names. Any other name is a positive symbol."""
        reader = RuleReader()
        return self._meant(reader.value(given), reader.own_symbols)

    def event(self, given: object) -> Boolean:
        """An event that may use the model's names."""
        reader = RuleReader()
        return self._meant(reader.event(given), reader.own_symbols)

    def state_text(self, state: Sequence[int | sympy.Expr]) -> str:
        pairs = zip(self.variables, state, strict=True)
        return ", ".join(f"{variable.name}={shown(sympy.S(value))}" for variable, value in pairs)

    def point(self, state: Sequence[int]) -> dict[sympy.Symbol, sympy.Expr]:
        """The state as the values of the variables' symbols."""
        return dict(zip(self.variable_symbols, map(sympy.Integer, state), strict=True))

    def _meant(self, value: sympy.Basic, own_symbols: Iterable[sympy.Symbol]) -> sympy.Basic:
        known = {one.name: one for one in own_symbols} | {**self.symbols, **self.values}
        known |= {variable.name: variable.symbol for variable in self.variables}
        meanings = {
            one: known.get(one.name, sympy.Symbol(one.name, positive=True))
            for one in value.free_symbols
        }
        return substitute(value, meanings)


def resolve_rules(
    keys: Mapping[str, Any], symbols: Mapping[str, sympy.Symbol], values: Mapping[str, sympy.Expr]
) -> RuleSystem:
    """The system of keys that have been read. All checks that need no state are made here."""
    meanings = {bare_symbol(name): one for name, one in {**symbols, **values}.items()}
    ranges = Ranges()
    variables = []
    for name, ends in keys["variables"].items():
        with located(f"variables: '{name}'"):
            low, high = (_whole(end, meanings) for end in ends)
            if low is sympy.oo or high is -sympy.oo or (low - high).is_positive:
                raise ModelError(f"its range {shown(low)}..{shown(high)} is empty")
        with located(f"start: '{name}'"):
            given = keys.get("start", {}).get(name)
            start = _start(low, high, given if given is None else _whole(given, meanings), ranges)
        symbol = sympy.Symbol(name, integer=True, nonnegative=low.is_nonnegative or None)
        variables.append(Variable(name, symbol, low, high, start))
    by_name = {variable.name: variable.symbol for variable in variables}
    meanings |= {bare_symbol(name): symbol for name, symbol in by_name.items()}
    rules = []
    for number, row in enumerate(keys["transitions"], 1):
        label = rule_label(number, row.get("name"))
        with located(label):
            when = substitute(row.get("when", sympy.true), meanings)
            rate = substitute(row["rate"], meanings)
            to = {by_name[name]: substitute(value, meanings) for name, value in row["to"].items()}
            if rate.is_infinite or any(value.is_infinite for value in to.values()):
                raise ModelError("its rate and its new values must be finite, not inf")
        rules.append(Rule(row.get("name"), label, when, rate, to))
    free = {name: symbol for name, symbol in symbols.items() if name not in values}
    return RuleSystem(tuple(variables), tuple(rules), free, values, tuple(ranges.conditions))


def _whole(value: sympy.Expr, meanings: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    if variables := value.free_symbols - meanings.keys():
        raise ModelError(
            f"it may not depend on the variable {quoted(sorted(map(str, variables)))}; write a "
            "number or a parameter, and tie variables together in the rules' 'when'"
        )
    value = substitute(value, meanings)
    if value.is_number and not (value.is_Integer or value in (sympy.oo, -sympy.oo)):
        raise ModelError(f"{shown(value)} is not a whole number")
    if value.free_symbols:
        finite(value)
    return value


def _origin(low: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
    return next((end for end in (low, high) if not end.is_infinite), sympy.S.Zero)


def _start(
    low: sympy.Expr, high: sympy.Expr, given: sympy.Expr | None, ranges: Ranges
) -> sympy.Expr:
    start = _origin(low, high) if given is None else given
    complaint = f"{shown(start)} is outside its range {shown(low)}..{shown(high)}"
    if start.is_infinite:
        raise ModelError(f"it must be a whole number, not {to_text(start)}")
    for margin in (start - low, high - start):
        if not margin.has(sympy.oo) and not margin.is_nonnegative:
            ranges.require(exact(margin), complaint)
    return start
