"""A station's factor in the product form, as a power series in its load."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import ONE, ZERO, Exact, exact, quick_key, to_sympy
from exactqn.arithmetic.series import ExactSeries
from exactqn.arithmetic.signs import is_rational
from exactqn.errors import UnsupportedError
from exactqn.solvers.generating import COUNT, Piece

Poles = tuple[tuple[Exact, Exact], ...]


@dataclass(frozen=True)
class Factor:
    """F(x) = exp(delay·x)·numerator(x) / Π (1 − rate·x)^multiplicity.

    A station's own factor is Σ x^n / (s(1)·…·s(n)), with s its speed. Every measure of the
    station is the normalizing constant with F changed, to F′ for its mean jobs, say; this form
    is closed under all those changes. A multiplicity may be symbolic.
    """

    numerator: ExactSeries = (ONE,)
    poles: Poles = ()
    delay: Exact = ZERO

    def __hash__(self) -> int:
        return hash((len(self.numerator), quick_key(self.numerator[-1:]), self.poles, self.delay))

    def coefficients(self, length: int) -> ExactSeries:
        result = series.multiply(self.numerator, series.exponential(self.delay, length), length)
        for rate, multiplicity in self.poles:
            result = series.multiply(
                result, series.power((ONE, -rate), -multiplicity, length), length
            )
        return result

    def derivative(self, order: int = 1) -> Factor:
        factor = self
        for _ in range(order):
            factor = factor._derivative
        return factor

    @cached_property
    def _derivative(self) -> Factor:
        top = series.add(
            series.derivative(self.numerator), series.times(self.numerator, self.delay)
        )
        carried = self.numerator
        for rate, multiplicity in self.poles:
            top = series.multiply(top, (ONE, -rate))
            top = series.add(top, series.times(carried, rate * multiplicity))
            carried = series.multiply(carried, (ONE, -rate))
        return Factor(top, tuple((rate, count + 1) for rate, count in self.poles), self.delay)

    def times_power(self, exponent: int) -> Factor:
        """x^exponent·F."""
        return replace(self, numerator=(ZERO,) * exponent + self.numerator)

    def beyond(self, start: int) -> Factor | None:
        """The terms from x^start on, divided by x^start. None if that leaves this form."""
        if self.delay != 0 or not all(to_sympy(count).is_Integer for _, count in self.poles):
            return None
        head = _times_denominator(self.coefficients(start), self.poles)
        return Factor(series.subtract(self.numerator, head)[start:], self.poles)

    def below(self, stop: sympy.Expr) -> Factor:
        """The terms before x^stop. If that is symbolic, this must be a polynomial."""
        if stop.is_Integer:
            return Factor(self.coefficients(int(stop)))
        return Factor(tuple(one * at_most(n + 1, stop) for n, one in enumerate(self.numerator)))

    def from_power(self, start: sympy.Expr) -> Factor | None:
        """The terms from x^start on, as they are. As for `below` and `beyond`."""
        if start.is_Integer:
            rest = self.beyond(int(start))
            return rest and rest.times_power(int(start))
        return Factor(tuple(one * at_most(start, n) for n, one in enumerate(self.numerator)))

    def weighted(self, start: sympy.Expr, weight: Callable[[sympy.Expr], sympy.Expr]) -> Factor:
        """The terms of a polynomial from x^start on, start ≥ 1, each times its power's weight."""
        weights = (
            one * at_most(start, n) * exact(weight(sympy.Max(n, start))) if n else ZERO
            for n, one in enumerate(self.numerator)
        )
        return Factor(tuple(weights))

    def waiting(self, servers: sympy.Expr) -> Factor | None:
        """With the term in x^n times max(n − servers, 0)/x. None as for `beyond`."""
        queue = self.beyond(int(servers)) if servers.is_Integer else None
        return queue and queue.derivative().times_power(int(servers))

    def marked_from(self, start: int, mark: Exact) -> Factor | None:
        """With the term in x^n times mark^(n − start), from x^start on. None as for `beyond`."""
        if (rest := self.beyond(start)) is None or isinstance(rest, SummedFactor):
            return None
        head = self.coefficients(start)
        poles = tuple((rate * mark, order) for rate, order in rest.poles)
        tail = (ZERO,) * start + series.stretched(rest.numerator, mark)
        return Factor(series.add(_times_denominator(head, poles), tail), poles)

    def around(self, load: Exact) -> tuple[Exact, Factor]:
        """F(load + y), as a constant times a factor in y whose first coefficient is 1."""
        numerator = series.shifted(self.numerator, load)
        first = next((coefficient for coefficient in numerator if coefficient != 0), None)
        if first is None:
            return ZERO, Factor()
        if load == 0 and first == 1:
            return ONE, self
        constant, poles = first, self.poles
        if load != 0:
            poles = tuple((rate / (1 - rate * load), count) for rate, count in self.poles)
            constant = constant * exact(sympy.exp(to_sympy(self.delay * load)))
            for rate, multiplicity in self.poles:
                constant = constant / raised(1 - rate * load, multiplicity)
        return constant, Factor(series.times(numerator, 1 / first), poles, self.delay)


@dataclass(frozen=True)
class SummedFactor(Factor):
    """Σ term(k)·x^(k + offset) over the pieces, for weights that can only be written one by one."""

    pieces: tuple[Piece, ...] = ()
    offset: int = 0

    def coefficients(self, length: int) -> ExactSeries:
        raise UnsupportedError(
            "this has no formula in the population, as a station has a symbolic size or a speed "
            "formula; fix the population to a number"
        )

    @cached_property
    def _derivative(self) -> Factor:
        pieces = (one._replace(term=one.term * (COUNT + self.offset)) for one in self.pieces)
        return replace(self, pieces=tuple(pieces), offset=self.offset - 1)

    def times_power(self, exponent: int) -> Factor:
        return replace(self, offset=self.offset + exponent)

    def beyond(self, start: int) -> Factor:
        return self.from_power(sympy.Integer(start)).times_power(-start)

    def below(self, stop: sympy.Expr) -> Factor:
        last = stop - self.offset - 1
        return self._of(one._replace(high=sympy.Min(one.high, last)) for one in self.pieces)

    def from_power(self, start: sympy.Expr) -> Factor:
        first = start - self.offset
        return self._of(one._replace(low=sympy.Max(one.low, first)) for one in self.pieces)

    def waiting(self, servers: sympy.Expr) -> Factor:
        return self.weighted(servers, lambda jobs: jobs - servers).times_power(-1)

    def weighted(self, start: sympy.Expr, weight: Callable[[sympy.Expr], sympy.Expr]) -> Factor:
        pieces = (one._replace(term=one.term * weight(COUNT + self.offset)) for one in self.pieces)
        return self._of(pieces).from_power(start)

    def _of(self, pieces: Iterable[Piece]) -> SummedFactor:
        return replace(
            self, pieces=tuple(one for one in pieces if (one.high < one.low) is not sympy.true)
        )

    def around(self, load: Exact) -> tuple[Exact, Factor]:
        assert load == 0
        return ONE, self


@dataclass(frozen=True)
class BusyFactor(Factor):
    """(whole − 1)/x, where that has no closed form. Its `around` is right below y^length."""

    whole: Factor = Factor()
    length: int = 0

    def around(self, load: Exact) -> tuple[Exact, Factor]:
        constant, factor = self.whole.around(load)
        top = series.add(series.times(factor.coefficients(self.length + 1), constant), (-ONE,))
        if load == 0:
            return Factor(top[1:]).around(ZERO)
        inverse = series.times(series.power((ONE, 1 / load), -1, self.length), 1 / load)
        return Factor(series.multiply(top, inverse, self.length)).around(ZERO)


def _times_denominator(polynomial: ExactSeries, poles: Poles) -> ExactSeries:
    for rate, multiplicity in poles:
        assert is_rational(multiplicity)
        for _ in range(int(multiplicity)):
            polynomial = series.multiply(polynomial, (ONE, -rate))
    return polynomial


def at_most(count: sympy.Expr | int, bound: sympy.Expr | int) -> Exact:
    """1 if the one whole number is at most the other, else 0."""
    return exact(sympy.Min(1, sympy.Max(0, bound + 1 - count)))


def raised(base: Exact, exponent: Exact) -> Exact:
    """A power whose exponent may be symbolic."""
    count = to_sympy(exponent)
    return base ** int(count) if count.is_Integer else exact(to_sympy(base) ** count)
