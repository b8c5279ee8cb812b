"""Inverting a rational Laplace transform or generating function, by partial fractions.

A proper ratio of polynomials in s is a sum of terms w/(s − pole)^(j + 1). As a Laplace transform
each stands for w·tʲ/j!·exp(pole·t), and as the generating function Σ aₙ/sⁿ⁺¹ for
w·C(n, j)·pole^(n − j) (Kleinrock, Queueing Systems I, 1975, appendix I). The weights w at the roots
of one irreducible factor are the same polynomials in the root, so they are found once, modulo that
factor, and no root is ever approximated (Bronstein and Salvy, 1993). The cost is one factorization,
and for each pole its multiplicity times the degree in operations on coefficients.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import sympy
from flint import acb, acb_poly, arb, arb_mat, fmpq

from exactqn.arithmetic import series
from exactqn.arithmetic.algebraic import Algebraic, Field, complex_roots, factors, reduced
from exactqn.arithmetic.balls import to_ball
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, RationalFunction, as_exact, exact
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.series import ExactSeries, Series
from exactqn.arithmetic.signs import is_zero
from exactqn.budget.distributions import (
    EXACT_COEFFICIENT,
    FORMULA_TERMS,
    ROOT_DEGREE,
    SUMMED_COUNTS,
    SYMBOLIC_ROOT_DEGREE,
)
from exactqn.distributions.setting import differs_from_zero, in_balls, tidy
from exactqn.distributions.terms import (
    by_cases,
    conjugate_exponentials,
    conjugate_powers,
    exponential,
    power,
)
from exactqn.errors import UnsupportedError

Value: TypeAlias = Number | sympy.Expr
"""A number, or a finished formula, which is shown as it is."""

_MOST_STEPS_TAKEN_ONE_BY_ONE = 64


class Pole(NamedTuple):
    """The terms weights[j]/(s − place)^(j + 1)."""

    place: Number
    weights: Series


class Conjugates(NamedTuple):
    """The same at each root of the field's modulus, whose degree is at least 2."""

    field: Field
    weights: tuple[Algebraic, ...]


class PartialFractions:
    """A function of time or of a count, held as the partial fractions of its transform.

    They hold only where none of the `gaps` is 0, which would bring two poles together.
    """

    def __init__(
        self,
        poles: Iterable[Pole],
        conjugates: Iterable[Conjugates] = (),
        gaps: Iterable[Number] = (),
    ) -> None:
        self.gaps = list(dict.fromkeys(one for one in gaps if isinstance(one, RationalFunction)))
        merged: dict[object, Pole] = {}
        for place, weights in poles:
            # Two balls are one place only if they are one object.
            key = id(place) if isinstance(place, arb) else place
            merged[key] = Pole(place, series.add(merged.get(key, Pole(place, ())).weights, weights))
        self.poles = [one for one in merged.values() if one.weights]
        self.conjugates = [one for one in conjugates if any(each != 0 for each in one.weights)]

    @property
    def degree(self) -> int:
        """The number of terms."""
        grouped = sum(len(weights) * field.degree for field, weights in self.conjugates)
        return grouped + sum(len(weights) for _, weights in self.poles)

    def scaled(self, factor: Number) -> list[Pole]:
        """The terms times a factor. There must be no conjugates."""
        return [Pole(place, series.times(weights, factor)) for place, weights in self.poles]

    def negative_derivative(self) -> PartialFractions:
        """In time: the density that belongs to a survival function."""
        poles = (
            Pole(place, series.times(series.add(series.times(weights, place), weights[1:]), -ONE))
            for place, weights in self.poles
        )
        conjugates = []
        for field, weights in self.conjugates:
            pairs = zip(weights, [*weights[1:], field.of(0)], strict=True)
            conjugates.append(
                Conjugates(field, tuple(-one * field.root - later for one, later in pairs))
            )
        return PartialFractions(poles, conjugates, self.gaps)

    def convolved(self, other: PartialFractions) -> PartialFractions:
        """The product of the two transforms, which must have no conjugates."""
        longer, shorter = (self, other) if self.degree >= other.degree else (other, self)
        terms: list[Pole] = []
        for place, weights in shorter.poles:
            part: list[Pole] = []
            for weight in reversed(weights):
                part = _divided(PartialFractions([*part, *longer.scaled(weight)]).poles, place)
            terms += part
        gaps = (one.place - each.place for one in longer.poles for each in shorter.poles)
        return PartialFractions(terms, gaps=[*self.gaps, *other.gaps, *gaps])

    def followed_by(self, other: PartialFractions, atom: Number) -> PartialFractions:
        """The survival function of X + Y, from this one of X, that of Y, and P(X = 0).

        P(X + Y > t) is P(X > t), plus P(Y > t − X) where X ≤ t.
        """
        later = self.negative_derivative().convolved(other)
        return PartialFractions([*self.poles, *other.scaled(atom), *later.poles], (), later.gaps)

    def at(self, time: sympy.Expr) -> Value:
        """The inverse Laplace transform: merged exponentials, or a ball."""
        numbers = ((place, *weights) for place, weights in self.poles)
        if has_balls(*numbers) or (in_balls() and time != 0):
            return self._time_ball(to_ball(time))
        if time == 0:
            return self._exact_coefficient(0)
        self._admit_formula()
        moment = exact(time)
        poles = track(self.poles, "Writing the formula")
        parts = [exponential(as_exact(place), weights, moment) for place, weights in poles]
        return sympy.Add(*parts, *(conjugate_exponentials(*one, moment) for one in self.conjugates))

    def coefficient(self, count: sympy.Expr) -> Value:
        """The coefficient of 1/s^(count + 1), as a formula in a symbolic count, or a ball."""
        if count.is_Integer:
            return self._count_ball(int(count)) if in_balls() else self._exact_coefficient(count)
        self._admit_formula()
        steps = exact(count)
        powers = [one for one in self.poles if one.place != 0]
        early = next((weights for place, weights in self.poles if place == 0), ())
        formula = sympy.Add(
            *(power(as_exact(place), weights, count, steps) for place, weights in powers),
            *(conjugate_powers(*one, count, steps) for one in self.conjugates),
        )
        values = [tidy(self._exact_coefficient(index)) for index in range(len(early))]
        return by_cases(count, values, formula)

    def _admit_formula(self) -> None:
        FORMULA_TERMS.check(self.degree, "this formula")
        for field, _ in self.conjugates:
            _admit_roots(field.modulus)
        for gap in self.gaps:
            differs_from_zero(gap)

    def _exact_coefficient(self, count: int) -> Number:
        count = int(count)
        total: Number = ZERO
        for place, weights in self.poles:
            for index, weight in enumerate(weights[: count + 1]):
                total += weight * math.comb(count, index) * place ** (count - index)
        for field, conjugate_weights in self.conjugates:
            for index, element in enumerate(conjugate_weights[: count + 1]):
                total += (element * field.root ** (count - index)).trace() * math.comb(count, index)
        return total

    def _time_ball(self, time: arb) -> arb:
        def term(place: acb, weights: list[acb]) -> acb:
            total = acb(0)
            for index in reversed(range(len(weights))):
                total = weights[index] + total * time / (index + 1)
            return total * (place * time).exp()

        return self._summed(term)

    def _count_ball(self, count: int) -> arb:
        def term(place: acb, weights: list[acb]) -> acb:
            listed = enumerate(weights[: count + 1])
            return sum(
                (one * math.comb(count, index) * place ** (count - index) for index, one in listed),
                acb(0),
            )

        return self._summed(term)

    def _summed(self, term: Callable[[acb, list[acb]], acb]) -> arb:
        total = acb(0)
        for place, weights in self.poles:
            total += term(acb(to_ball(place)), [acb(to_ball(one)) for one in weights])
        for field, elements in self.conjugates:
            shapes = [acb_poly(list(map(to_ball, one.coefficients))) for one in elements]
            for root in complex_roots(field.modulus):
                total += term(root, [shape(root) for shape in shapes])
        return total.real


def invert(numerator: Sequence[Exact], denominator: Sequence[Exact]) -> PartialFractions:
    """The partial fractions of a proper ratio. Ratios with one denominator share the work."""
    poles, conjugates = [], []
    gaps: list[Exact] = []
    for field, inverse in _singular_parts(series.trimmed(denominator)):
        symbolic = (one for one in inverse[0].coefficients if isinstance(one, RationalFunction))
        gaps += [one.ring.fraction(one.denominator) for one in symbolic]
        top = _expansion(series.trimmed(numerator), field, len(inverse))
        weights = tuple(
            sum((one * inverse[order - at] for at, one in enumerate(top[: order + 1])), field.of(0))
            for order in reversed(range(len(inverse)))
        )
        if field.degree > 1:
            conjugates.append(Conjugates(field, weights))
        else:
            plain = [reduced(series.coefficient(one.coefficients, 0)) for one in weights]
            poles.append(Pole(-field.modulus[0], series.trimmed(plain)))
    return PartialFractions(poles, conjugates, gaps)


def coefficient(numerator: Series, denominator: Series, count: sympy.Expr) -> Value:
    """The coefficient of z^count in a ratio of polynomials whose denominator is not 0 at 0."""
    is_inexact = has_balls(numerator, denominator)
    is_distant = count.is_Integer and count > len(numerator) + _MOST_STEPS_TAKEN_ONE_BY_ONE
    if is_inexact and is_distant and not has_balls(denominator):
        inverse = invert((*(ZERO,) * (len(denominator) - 2), ONE), _exact(denominator)[::-1])
        terms = (one * inverse.coefficient(count - power) for power, one in enumerate(numerator))
        return sum(terms, ZERO) if len(denominator) > 1 else ZERO
    if is_inexact or (count.is_Integer and count <= _MOST_STEPS_TAKEN_ONE_BY_ONE):
        if not count.is_Integer:
            raise UnsupportedError(f"digits need numbers, but '{count}' has no value; give it one")
        SUMMED_COUNTS.check(int(count), "this probability")
        return series.divide(numerator, denominator, int(count) + 1)[-1]
    top, bottom = _exact(numerator), _exact(denominator)
    # With z = 1/s, and divided by s, the ratio is proper.
    length = max(len(top), len(bottom) - 1)
    top = (ZERO,) * (length - len(top)) + top[::-1]
    bottom = (ZERO,) * (length + 1 - len(bottom)) + bottom[::-1]
    if count.is_Integer and not in_balls():
        return _distant_coefficient(top, bottom, int(count))
    # A leading coefficient other than 1 could cancel a gap between two poles, and so hide it.
    top, bottom = (series.times(one, 1 / bottom[-1]) for one in (top, bottom))
    return invert(top, bottom).coefficient(count)


def inverse_ball(numerator: Series, denominator: Series, time: sympy.Expr) -> arb:
    """The inverse transform of a proper ratio of balls, by its companion matrix's exponential."""
    size, leading = len(denominator) - 1, denominator[-1]
    companion = arb_mat(size, size)
    for index in range(size):
        companion[size - 1, index] = to_ball(-denominator[index] / leading)
        if index:
            companion[index - 1, index] = 1
    flow = (companion * to_ball(time)).exp()
    terms = (to_ball(one / leading) * flow[at, size - 1] for at, one in enumerate(numerator[:size]))
    return sum(terms, arb(0))


def has_balls(*sequences: Iterable[Number]) -> bool:
    return any(isinstance(one, arb) for sequence in sequences for one in sequence)


def _exact(polynomial: Series) -> ExactSeries:
    return series.trimmed(list(map(as_exact, polynomial)))


def _distant_coefficient(top: ExactSeries, bottom: ExactSeries, count: int) -> Exact:
    """Of 1/s^(count + 1), by squaring modulo the denominator (Fiduccia, 1985)."""
    bits = max(
        one.height_bits() if isinstance(one, fmpq) else 4 * count ** len(one.generators())
        for one in series.times(bottom, 1 / bottom[-1])
    )
    EXACT_COEFFICIENT.check(count * (bits - 1) // 3, "this probability")
    field = Field(bottom)
    rest = field.element(top) * field.root**count
    return series.coefficient(rest.coefficients, field.degree - 1) / bottom[-1]


@lru_cache(maxsize=8)
def _singular_parts(denominator: ExactSeries) -> list[tuple[Field, list[Algebraic]]]:
    """For each factor of multiplicity m, m coefficients of eᵐ/denominator(root + e)."""
    parts = []
    for modulus, multiplicity in factors(denominator):
        if not in_balls():
            _admit_roots(modulus)
        field = Field(modulus)
        rest = _expansion(denominator, field, 2 * multiplicity)[multiplicity:]
        try:
            inverse = [rest[0].inverse()]
        except ZeroDivisionError:
            raise UnsupportedError(
                "two poles of this transform are equal, but differently written; write the "
                "irrational rates in one form"
            ) from None
        for order in track(range(1, multiplicity), "Inverting"):
            steps = range(1, min(order + 1, len(rest)))
            known = sum((rest[step] * inverse[order - step] for step in steps), field.of(0))
            inverse.append(-known * inverse[0])
        parts.append((field, inverse))
    return parts


def _admit_roots(modulus: ExactSeries) -> None:
    is_rational = series.as_rational_polynomial(modulus) is not None
    limit = ROOT_DEGREE if is_rational else SYMBOLIC_ROOT_DEGREE
    limit.check(len(modulus) - 1, "this formula")


def _expansion(polynomial: ExactSeries, field: Field, length: int) -> list[Algebraic]:
    """Up to `length` Taylor coefficients at the field's root."""
    if field.degree == 1:
        return list(map(field.of, series.shifted(polynomial, -field.modulus[0], length)))
    coefficients = []
    for order in range(1, min(length, len(polynomial)) + 1):
        coefficients.append(field.element(polynomial))
        polynomial = series.times(series.derivative(polynomial), ONE / order)
    return coefficients


def _divided(poles: list[Pole], place: Number) -> list[Pole]:
    """The terms times 1/(s − place)."""
    terms = []
    for own, weights in poles:
        if own is place or is_zero(gap := own - place):
            terms.append(Pole(place, (ZERO, *weights)))
            continue
        lowered: list[Number] = [ZERO]
        for weight in reversed(weights):
            lowered.append((weight - lowered[-1]) / gap)
        terms += [Pole(own, tuple(lowered[:0:-1])), Pole(place, (-lowered[-1],))]
    return terms
