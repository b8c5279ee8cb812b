"""Coefficients of many functions from a few coefficients of one.

If F = numerator·H, each coefficient of F is a short sum of those of H at slightly smaller
populations. So a kernel works on poles alone and keeps the top corner of its table. Polynomial
factors, a pole taken out and a job less are then read from that corner.
"""

from collections import deque
from dataclasses import dataclass
from operator import sub

from flint import fmpz_mpoly

from exactqn.arithmetic.exact import Element
from exactqn.solvers.generating import Pole, Polynomial
from exactqn.solvers.multiclass.extension import Extension
from exactqn.solvers.multiclass.integer_function import (
    Counts,
    IntegerFunction,
    WholeDemands,
    as_series,
    merge_poles,
    minus,
    total_degree,
)

_NUMERATORS_KEPT = 64


@dataclass
class Corner:
    """Coefficients of a function without polynomials, by population."""

    function: IntegerFunction
    values: dict[Counts, Element]

    def numerator(self, function: IntegerFunction, degree: int) -> list[Polynomial[Element]]:
        """The factors that turn this corner's function into the given one, up to that degree."""
        inverses = [Pole(pole.demands, -pole.multiplicity) for pole in self.function.poles]
        poles = [pole for pole in merge_poles([*function.poles, *inverses]) if pole.multiplicity]
        return [*function.polynomials, *(as_series(pole, degree) for pole in poles)]


class Corners:
    """The result of a run: tables that reach `depth` jobs below `population`."""

    def __init__(self, corners: list[Corner], population: Counts, depth: int) -> None:
        self._corners, self._population, self._depth = corners, population, depth
        self._extension = Extension(corners[0].function.ring, len(population))
        self._numerators: deque[tuple[list[Polynomial[Element]], list[tuple[Counts, Element]]]] = (
            deque(maxlen=_NUMERATORS_KEPT)
        )
        self._powers: tuple[WholeDemands, list[fmpz_mpoly]] = ((), [])

    def coefficient(self, function: IntegerFunction, population: Counts) -> Element | None:
        """The coefficient times the run's factorials, or None if it is out of reach."""
        below = minus(self._population, population)
        if min(below) < 0 or function.delay != self._corners[0].function.delay:
            return None
        # A series cut just past the depth is seen to be out of reach, unless the table is whole.
        cut = min(self._depth + 1, sum(self._population))
        corner, factors = min(
            ((corner, corner.numerator(function, cut)) for corner in self._corners),
            key=lambda pair: total_degree(pair[1]),
        )
        if sum(below) + min(total_degree(factors), sum(population)) > self._depth:
            return None
        return self._sum(corner, factors, population)

    def _sum(
        self, corner: Corner, factors: list[Polynomial[Element]], population: Counts
    ) -> Element:
        terms = next((terms for known, terms in self._numerators if known == factors), None)
        if terms is None:
            terms = self._extension.terms(self._expand(factors))
            self._numerators.append((factors, terms))
        total = corner.function.ring.constant(0)
        for offset, coefficient in terms:
            source = tuple(map(sub, population, offset))
            if min(source) >= 0:
                total += coefficient * corner.values[source]
        return total

    def _expand(self, factors: list[Polynomial[Element]]) -> fmpz_mpoly:
        product = self._extension.lift(1)
        for factor in sorted(factors, key=lambda factor: -len(factor.coefficients)):
            form = self._extension.form(factor.demands)
            total = self._extension.lift(0)
            if product.is_one():
                for coefficient, power in zip(
                    factor.coefficients, self._power_table(factor), strict=False
                ):
                    if coefficient:
                        total += self._extension.lift(coefficient) * power
            else:
                for coefficient in reversed(factor.coefficients):
                    total = self._cut(total * form) + self._extension.lift(coefficient) * product
            product = total
        return product

    def _power_table(self, factor: Polynomial[Element]) -> list[fmpz_mpoly]:
        """Powers of the factor's form. A marginal distribution asks for each in turn."""
        if self._powers[0] != factor.demands:
            self._powers = (factor.demands, [self._extension.lift(1)])
        form, powers = self._extension.form(factor.demands), self._powers[1]
        while len(powers) < len(factor.coefficients):
            powers.append(self._cut(powers[-1] * form))
        return powers

    def _cut(self, polynomial: fmpz_mpoly) -> fmpz_mpoly:
        """Without the terms that ask for more jobs than there are."""
        limits = zip(
            self._extension.variables, self._population, polynomial.degrees(), strict=False
        )
        for variable, count, degree in limits:
            if degree > count:
                polynomial %= variable ** (count + 1)
        return polynomial
