"""Where one real symbol is valid and meets a condition, and the objective's formula there.

The model is solved once with the symbol left in. The interval is then cut wherever anything changes
sign: a condition of the model, a denominator or radicand, the border of a case, a step of a floor,
or a margin of the condition asked for. Between two cuts one rational point tells all the signs, and
the formulas are smooth. At a cut where they may fail, the model is solved again with that value.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy
from sympy.core.relational import Relational

from exactqn.analysis.search.points import PRECISIONS, Point, between
from exactqn.analysis.search.trial import Outcome, Trial
from exactqn.analysis.search.zeros import zeros
from exactqn.arithmetic.balls import to_ball, working_precision
from exactqn.arithmetic.exact import exact
from exactqn.budget.formulas import SUMMED_TERMS
from exactqn.budget.searching import SEARCH_STEPS
from exactqn.errors import UnsupportedError
from exactqn.formulas.text import to_text
from exactqn.formulas.values import substitute

Formulas = tuple[sympy.Basic, ...]

_ROUNDINGS = (sympy.floor, sympy.ceiling)


class Piece(NamedTuple):
    """An open interval, or one point if `low is high`, with the objective there."""

    low: Point
    high: Point
    objective: sympy.Expr

    @property
    def is_point(self) -> bool:
        return self.low is self.high


class _Cell(NamedTuple):
    """`formulas` is None where they are undefined. `signs` has the margins of known sign."""

    low: Point
    high: Point
    formulas: Formulas | None
    signs: dict[sympy.Expr, int]


class Landscape:
    """`outcome` is that of the trial with only `name` left as a symbol."""

    def __init__(self, trial: Trial, name: str, outcome: Outcome) -> None:
        self._trial, self._name, self._outcome = trial, name, outcome
        self._variable, self._steps = trial.symbol(name), 0

    def pieces(self, low: Point, high: Point, with_ends: bool) -> Iterator[Piece]:
        """Ascending."""
        if with_ends:
            yield from self._solved_at(low)
        if low is not high:
            for cell in self._cells(_Cell(low, high, self._outcome.conditions, {}), 0):
                yield from self._within_conditions(cell)
            if with_ends and not high.is_infinite:
                yield from self._solved_at(high)

    def _within_conditions(self, cell: _Cell) -> Iterator[Piece]:
        is_valid = cell.formulas is not None and all(one is sympy.true for one in cell.formulas)
        if cell.low is cell.high:
            yield from self._solved_at(cell.low)
        elif is_valid:
            formulas = self._outcome.formulas
            for part in self._cells(cell._replace(formulas=formulas), len(formulas) - 1):
                yield from self._accepted(part)
        elif self._trial.tried({self._name: (sample := between(cell.low, cell.high).value)}):
            # Then the condition was an assumption of the formulas, and not a bound of the model.
            assumed = " and ".join(map(to_text, self._outcome.conditions))
            raise UnsupportedError(
                f"the formulas in '{self._name}' assume {assumed}, but the model is also valid at "
                f"{self._name} = {to_text(sample)}; search an interval where they hold"
            )

    def _accepted(self, cell: _Cell) -> Iterator[Piece]:
        if cell.formulas is None:
            if cell.low is cell.high:
                yield from self._solved_at(cell.low)
        elif self._trial.is_met([cell.signs[margin] for margin in cell.formulas[1:]]):
            yield Piece(cell.low, cell.high, cell.formulas[0])

    def _solved_at(self, point: Point) -> Iterator[Piece]:
        if point.value is None:
            raise point.refusal(f"a border of the valid values of '{self._name}' has no exact form")
        outcome = self._trial.tried({self._name: point.value})
        if outcome and self._trial.accepts(outcome):
            yield Piece(point, point, outcome.objective)

    def _cells(self, cell: _Cell, margins: int) -> Iterator[_Cell]:
        """Cut until no case is left, and the last few formulas, the margins, have known signs."""
        formulas, signs = cell.formulas, cell.signs
        while formulas is not None:
            border = _next_border(formulas, self._variable, signs)
            if border is None:
                open_ones = [one for one in formulas[len(formulas) - margins :] if one not in signs]
                if not open_ones:
                    break
                border = None, open_ones[0]
            node, margin = border
            if isinstance(node, _ROUNDINGS):
                margin, whole = self._step(cell, node)
                if margin in signs:
                    formulas = tuple(_written_out(one.xreplace({node: whole})) for one in formulas)
                    continue
            if margin not in signs:
                for part in self._cut(cell._replace(formulas=formulas), margin):
                    yield from self._cells(part, margins)
                return
            formulas = _decided(formulas, node, signs[margin])
        yield cell._replace(formulas=formulas)

    def _step(self, cell: _Cell, node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """Its value somewhere in the cell, and an edge of that step: one not yet cut at, if any."""
        self._steps += 1
        if cell.high.is_infinite or not SEARCH_STEPS.allows(self._steps):
            raise UnsupportedError(
                f"{to_text(node)} takes too many values; search a smaller interval, with a "
                "finite end"
            )
        inside = cell.low if cell.low is cell.high else between(cell.low, cell.high)
        side = 1 if isinstance(node, sympy.floor) else -1
        argument = side * node.args[0]
        with working_precision(PRECISIONS[1]):
            near = int(
                (to_ball(argument, {self._variable: inside.ball()}).mid() + 0.5)
                .floor()
                .unique_fmpz()
                or 0
            )
        margin = argument - near
        known = cell.signs.get(margin)
        near -= (inside.sign(margin, self._variable) if known is None else known) < 0
        low, high = argument - near, argument - near - 1
        return (high if low in cell.signs else low), sympy.Integer(side * near)

    def _cut(self, cell: _Cell, margin: sympy.Expr) -> Iterator[_Cell]:
        def part(low: Point, high: Point, sign: int) -> _Cell:
            return _Cell(low, high, cell.formulas, {**cell.signs, margin: sign})

        if margin.is_infinite:
            yield part(cell.low, cell.high, 1 if margin > 0 else -1)
        elif cell.low is cell.high:
            yield part(cell.low, cell.low, cell.low.sign(margin, self._variable))
        else:
            cuts = zeros(exact(margin), self._variable, cell.low, cell.high)
            for low, high in pairwise([cell.low, *cuts, cell.high]):
                if low is not cell.low:
                    yield part(low, low, 0)
                yield part(low, high, between(low, high).sign(margin, self._variable))


def _next_border(
    parts: Sequence[sympy.Basic], variable: sympy.Symbol, signs: dict[sympy.Expr, int]
) -> tuple[sympy.Basic, sympy.Expr] | None:
    """The innermost node whose meaning still depends on the sign of a margin, and that margin."""
    for node in parts:
        if not node.args or not node.has(variable):
            continue
        inner = [node.args[0].cond] if node.is_Piecewise else node.args
        inner = node.limits if isinstance(node, sympy.Sum | sympy.Product) else inner
        if found := _next_border(inner, variable, signs):
            return found
        if isinstance(node, Relational | sympy.Min | sympy.Max):
            return node, node.args[0] - node.args[1]
        if isinstance(node, (sympy.Abs, *_ROUNDINGS)):
            return node, node.args[0]
        if node.is_Piecewise:
            raise UnsupportedError(f"the cases of {to_text(node)} cannot be told apart")
        is_delicate = node.is_Pow and not (node.exp.is_Integer and node.exp > 0)
        if is_delicate or isinstance(node, sympy.log):
            side = signs.get(node.args[0])
            if side is None or not _is_defined(node, side):
                return node, node.args[0]
    return None


def _is_defined(node: sympy.Basic, side: int) -> bool:
    """Whether a power or logarithm has a value where its base or argument has that sign."""
    if not node.is_Pow or side > 0:
        return side > 0
    return bool(node.exp.is_Integer if side else node.exp.is_positive)


def _decided(formulas: Formulas, node: sympy.Basic, side: int) -> Formulas | None:
    if isinstance(node, Relational):
        value = node.func(side, 0)
    elif isinstance(node, sympy.Min | sympy.Max):
        is_first = (side > 0) == isinstance(node, sympy.Max)
        value = node.func(node.args[0 if is_first else 1], *node.args[2:], evaluate=False)
    elif isinstance(node, sympy.Abs):
        value = side * node.args[0]
    else:
        return None
    decided = tuple(one.xreplace({node: value}) for one in formulas)
    return None if any(one.has(sympy.nan, sympy.zoo) for one in decided) else decided


def _written_out(formula: sympy.Basic) -> sympy.Basic:
    """With each sum or product between whole numbers worked out, unless it is very long."""
    if not formula.has(sympy.Sum, sympy.Product):
        return formula
    if not isinstance(formula, sympy.Sum | sympy.Product):
        return formula.func(*map(_written_out, formula.args))
    *inner, (index, low, high) = formula.limits
    if not (low.is_Integer and high.is_Integer and -1 <= high - low < SUMMED_TERMS.most):
        return formula
    term = formula.func(formula.function, *inner) if inner else formula.function
    counts = map(sympy.Integer, range(low, high + 1))
    terms = (_written_out(substitute(term, {index: count})) for count in counts)
    return sympy.Add(*terms) if isinstance(formula, sympy.Sum) else sympy.Mul(*terms)
