"""Points on the real line: exact values, and zeros of functions known by a shrinking interval."""

from collections.abc import Callable, Iterable
from functools import cached_property

import sympy
from flint import arb, fmpq

from exactqn.analysis.questions.evaluation import sign_of
from exactqn.arithmetic.algebraic import ROOT
from exactqn.arithmetic.balls import (
    certify,
    current_precision,
    midpoint,
    to_ball,
    working_precision,
)
from exactqn.arithmetic.exact import Exact, exact, rational
from exactqn.arithmetic.roots import real_root
from exactqn.errors import UnsupportedError
from exactqn.formulas.text import decimal_text
from exactqn.formulas.values import substitute

PRECISIONS = (64, 256, 2048)
"""The bits at which balls are tried, before exact arithmetic is asked."""


def ball_sign(compute: Callable[[], arb], precisions: Iterable[int] = PRECISIONS) -> int | None:
    """The sign of a ball, at the first precision that shows it; 0 only if it is exactly 0."""
    for bits in precisions:
        with working_precision(bits):
            ball = compute()
        if ball > 0 or ball < 0 or ball.is_zero():
            return (ball > 0) - (ball < 0)
    return None


class Point:
    """A real number, or infinity. It holds only sympy values, so that it can be pickled."""

    def __init__(self, value: sympy.Expr) -> None:
        self.value: sympy.Expr | None = value

    @property
    def is_infinite(self) -> bool:
        return self.value is sympy.oo

    def ball(self) -> arb:
        """An enclosure at the working precision."""
        return to_ball(self.value)

    def shown(self, digits: int | None, usual: int) -> sympy.Expr:
        """To `digits` if they are asked for; else exact if it can be, or to `usual` digits."""
        if self.is_infinite or (digits is None and self.value is not None):
            return self.value
        return certify(self.ball, digits or usual)

    def refusal(self, finding: str) -> UnsupportedError:
        if self.is_infinite:
            return UnsupportedError(f"{finding}; give the interval a finite end")
        place = decimal_text(self.shown(6, 6))
        return UnsupportedError(f"{finding}; search an interval that stays clear of {place}")

    def sign(self, formula: sympy.Expr, variable: sympy.Symbol) -> int:
        """Of a formula that is finite here."""
        if (side := ball_sign(lambda: to_ball(formula, {variable: self.ball()}))) is not None:
            return side
        if self.value is None:
            raise self.refusal("two borders of the search are too close to tell apart")
        return sign_of(substitute(formula, {variable: self.value}))


class Zero(Point):
    """The only zero of `function` between two rationals, where its sign changes.

    With an `index`, the function is an irreducible polynomial, and this is its real root of that
    number. Otherwise the zero has no exact `value`.
    """

    def __init__(
        self,
        function: sympy.Expr,
        variable: sympy.Symbol,
        low: fmpq,
        high: fmpq,
        index: int | None = None,
    ) -> None:
        self.function, self.variable, self.index = function, variable, index
        self._ends = rational(low), rational(high)

    @property
    def is_infinite(self) -> bool:
        return False

    @cached_property
    def value(self) -> sympy.Expr | None:  # type: ignore[override]
        if self.index is None:
            return None
        coefficients = sympy.Poly(self.function, self.variable).all_coeffs()
        return real_root(sympy.PurePoly(coefficients, ROOT), self.index)

    def ball(self) -> arb:
        """Narrowed by secant steps that are checked by signs, and by halving where they fail."""
        bits, gain = current_precision(), 2
        low, high = (fmpq(end.p, end.q) for end in self._ends)
        function = exact(self.function) if (high - low) * 2**bits > high else None
        while function is not None and (width := high - low) * 2**bits > high:
            below, above = (value_at(function, self.variable, end) for end in (low, high))
            with working_precision(2 * gain + 64):
                share = midpoint(below / (below - above))
            guess, margin = low + width * share, width / 2**gain
            probes = [short(guess - margin, margin), short(guess + margin, margin)]
            for probe in (*probes, short(low + width * fmpq(10, 21), width / 8)):
                if low < probe < high:
                    side = value_at(function, self.variable, probe) * below
                    low, high = probe if side > 0 else low, probe if side < 0 else high
            gain = min(2 * gain, bits) if high - low < 3 * margin else max(gain // 2, 2)
        self._ends = rational(low), rational(high)
        return arb(low).union(arb(high))


def value_at(function: Exact, variable: sympy.Symbol, place: fmpq) -> arb:
    """A ball that is narrow for its size, unless the value is 0 or all but 0."""
    wanted = place.height_bits() + 32
    for bits in (2 * wanted, 4 * wanted + 256, 8 * wanted + 4096):
        with working_precision(bits):
            ball = to_ball(function, {variable: arb(place)})
        if ball.rel_accuracy_bits() >= wanted:
            break
    return ball


def short(value: fmpq, slack: fmpq) -> fmpq:
    """A number of few bits that is far nearer to the value than `slack`."""
    scale = fmpq(2) ** (slack.q.bit_length() - slack.p.bit_length() + 6)
    return (value * scale).floor() / scale


def order(left: Point, right: Point) -> int:
    """-1, 0 or 1, as `left` is below, at or above `right`."""
    if left.is_infinite or right.is_infinite:
        return left.is_infinite - right.is_infinite
    are_akin = (
        isinstance(left, Zero) and isinstance(right, Zero) and left.function == right.function
    )
    if left is right:
        return 0
    side = ball_sign(lambda: left.ball() - right.ball(), PRECISIONS[: 2 if are_akin else None])
    if side is not None or are_akin:
        return side or 0
    if left.value is None or right.value is None:
        raise left.refusal("two borders of the search are too close to tell apart")
    return sign_of(left.value - right.value)


def between(low: Point, high: Point) -> Point:
    """A short rational strictly between two points that differ."""
    bits = PRECISIONS[0]
    while True:
        with working_precision(bits):
            start = midpoint(low.ball().upper())
            end = 2 * start + 2 if high.is_infinite else midpoint(high.ball().lower())
        if start < end:
            return Point(rational(short((start + end) / 2, 8 * (end - start))))
        bits *= 4
