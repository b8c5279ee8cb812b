"""The places where an objective may be least, and comparing them without rounding."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import sympy
from flint import arb

from exactqn.analysis.questions.derivative import differentiate
from exactqn.analysis.questions.evaluation import USUAL_DIGITS, enclosure, sign_of
from exactqn.analysis.search.landscape import Piece
from exactqn.analysis.search.points import PRECISIONS, Point, ball_sign, between, short
from exactqn.analysis.search.zeros import zeros
from exactqn.analysis.sweep.point import Setting
from exactqn.arithmetic.algebraic import reduced
from exactqn.arithmetic.balls import certify, midpoint, to_ball, working_precision
from exactqn.arithmetic.enclosures import Enclosed
from exactqn.arithmetic.exact import Exact, exact, rational, to_sympy
from exactqn.arithmetic.signs import is_zero
from exactqn.errors import UnsupportedError
from exactqn.formulas.tidy import present
from exactqn.formulas.values import substitute

_SAMPLING_ROUNDS = 4


class Candidate(NamedTuple):
    """`formula` is the objective at these `counts`, in the real `variable` if there is one."""

    counts: Setting
    formula: sympy.Expr
    variable: sympy.Symbol | None = None
    point: Point | None = None
    stretch: tuple[Point, Point] | None = None
    """An interval around the point, on which the objective is constant."""

    def ball(self) -> arb:
        if self.point is None or not self.formula.free_symbols:
            return enclosure(self.formula)
        return to_ball(self.formula, {self.variable: self.point.ball()})

    def exact(self) -> sympy.Expr | None:
        """The objective, or None if it is known only to digits."""
        if self.formula.has(Enclosed):
            return None
        if self.point is None or not self.formula.has(self.variable):
            return None if self.formula.has(sympy.Float) else self.formula
        if self.point.value is None:
            return None
        if self.point.value.has(sympy.CRootOf):
            return self.formula.xreplace({self.variable: self.point.value})
        return present(reduced(exact(substitute(self.formula, {self.variable: self.point.value}))))

    def objective(self, digits: int | None) -> sympy.Expr:
        if self.formula.is_infinite:
            return self.formula
        if self.formula.is_Float:
            return sympy.Float(self.formula, digits or USUAL_DIGITS)
        if digits is None and (value := self.exact()) is not None:
            return value
        try:
            return certify(self.ball, digits or USUAL_DIGITS)
        except UnsupportedError:
            if self.exact() != 0:
                raise
            return sympy.S.Zero

    def values(self, digits: int | None) -> Setting:
        if self.point is None or self.variable is None:
            return self.counts
        return {**self.counts, self.variable.name: self.point.shown(digits, USUAL_DIGITS)}


class Slope(NamedTuple):
    """An open interval on which the objective only falls toward `end`."""

    counts: Setting
    formula: sympy.Expr
    variable: sympy.Symbol
    low: Point
    high: Point
    end: Point

    def falls_below(self, level: sympy.Expr) -> bool:
        gap = self.formula - level
        crosses = zeros(exact(gap), self.variable, self.low, self.high)
        return bool(crosses) or between(self.low, self.high).sign(gap, self.variable) < 0

    def beats(self, best: Candidate) -> bool:
        """By the formula's value at the end, or else by rationals just beside the best value."""
        if best.formula.is_infinite:
            return bool(best.formula > 0)
        limit = Candidate(self.counts, self.formula, self.variable, self.end)
        with working_precision(PRECISIONS[1]):
            is_regular = not self.end.is_infinite and limit.ball().is_finite()
        if is_regular and (order := compared(limit, best)) is not None:
            return order < 0
        if is_regular and self.end is best.point and self.counts == best.counts:
            # The model solved at the end gives the formula's limit, written another way.
            return False
        for bits in PRECISIONS[:2]:
            with working_precision(bits):
                ball = best.ball()
                below, above = rational(midpoint(ball.lower())), rational(midpoint(ball.upper()))
            if not self.falls_below(above):
                return False
            if self.falls_below(below):
                return True
            if (value := best.exact()) is not None and value.is_Rational:
                return self.falls_below(value)
        raise UnsupportedError(
            f"toward an open end of '{self.variable.name}' the objective comes too close to its "
            "best value elsewhere to tell which is better; search a closed interval"
        )


def candidates_of(
    pieces: Sequence[Piece], counts: Setting, variable: sympy.Symbol
) -> Iterator[Candidate | Slope]:
    """The valid single points, the zeros of the derivative, and the open ends it falls toward."""
    points = {piece.low: piece.objective for piece in pieces if piece.is_point}
    for piece in pieces:
        low, high, formula = piece
        if piece.is_point:
            yield Candidate(counts, formula, variable, low)
            continue
        if formula.is_infinite or is_zero(slope := differentiate(exact(formula), variable)):
            yield Candidate(counts, formula, variable, between(low, high), (low, high))
            continue
        for cuts in _turns(piece, slope, variable):
            yield from (Candidate(counts, formula, variable, one) for one in cuts[1:-1])
            for end, part, falling in ((low, cuts[:2], 1), (high, cuts[-2:], -1)):
                # The same formula at the end itself is continuous up to it.
                is_open = end in part and points.get(end) != formula
                if is_open and between(*part).sign(to_sympy(slope), variable) == falling:
                    yield Slope(counts, formula, variable, part[0], part[1], end)


def _turns(piece: Piece, slope: Exact, variable: sympy.Symbol) -> list[list[Point]]:
    """The ends of each stretch that may hold the least value, with the slope's zeros between.

    An end may be too singular to show that the slope has no zero near it. That does not matter if
    the objective there stays above a value that it takes elsewhere.
    """
    low, high, formula = piece
    if not formula.has(Enclosed):
        with suppress(UnsupportedError):
            return [[low, *zeros(slope, variable, low, high), high]]
    gap = formula - _level(piece, variable)
    crossings = zeros(exact(gap), variable, low, high)
    return [
        [start, *zeros(slope, variable, start, end), end]
        for start, end in pairwise([low, *crossings, high])
        if between(start, end).sign(gap, variable) < 0
    ]


def _level(piece: Piece, variable: sympy.Symbol) -> sympy.Expr:
    """A rational a little above the least of a few values that the objective takes."""
    points = [piece.low, piece.high]
    for _ in range(_SAMPLING_ROUNDS):
        points = [piece.low, *(one for a, b in pairwise(points) for one in (between(a, b), b))]
    with working_precision(PRECISIONS[1]):
        balls = [to_ball(piece.objective, {variable: one.ball()}) for one in points[1:-1]]
        tops = sorted(midpoint(one.upper()) for one in balls if one.is_finite())
    if len(tops) < 2 or tops[0] == tops[-1]:
        raise UnsupportedError(f"the question could not be enclosed between values of '{variable}'")
    above = next(one for one in tops if one > tops[0])
    return rational(short(above, above - tops[0]))


def compared(left: Candidate, right: Candidate) -> int | None:
    """-1, 0 or 1, as the left objective is less, equal or greater; None if digits cannot tell."""
    if left.formula.is_infinite or right.formula.is_infinite:
        return 0 if left.formula == right.formula else sign_of(left.formula - right.formula)
    are_numbers = not any(one.formula.free_symbols - {one.variable} for one in (left, right))
    if are_numbers and (side := ball_sign(lambda: left.ball() - right.ball())):
        return side
    first, second = left.exact(), right.exact()
    return None if first is None or second is None else sign_of(first - second)


def best_of(candidates: Sequence[Candidate]) -> tuple[list[Candidate], bool]:
    """Those that no other is shown to beat, and whether they are shown to be equal."""
    best = candidates[0]
    for candidate in candidates[1:]:
        best = candidate if compared(candidate, best) == -1 else best
    orders = [0 if one is best else compared(one, best) for one in candidates]
    return [
        one for one, order in zip(candidates, orders, strict=True) if order != 1
    ], None not in orders
