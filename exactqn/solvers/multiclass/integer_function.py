"""The generating function as the kernels see it: without fractions, over one ring."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import TypeAlias

from flint import fmpz

from exactqn.arithmetic.exact import Element, Ring
from exactqn.solvers.generating import Pole, Polynomial

Counts: TypeAlias = tuple[int, ...]
"""A number of jobs for each chain."""

WholeDemands: TypeAlias = tuple[Element, ...]


@dataclass
class IntegerFunction:
    """A `GeneratingFunction` whose numbers are all elements of `ring`."""

    ring: Ring
    delay: WholeDemands
    poles: tuple[Pole[Element], ...]
    polynomials: tuple[Polynomial[Element], ...] = ()

    @property
    def degree(self) -> int:
        """The degree of the numerator."""
        return total_degree(self.polynomials)

    def factorials(self, population: Counts) -> fmpz:
        """The multiplier that makes the coefficients up to `population` whole."""
        pairs = zip(population, self.delay, strict=True)
        return prod((fmpz.fac_ui(fmpz(count)) for count, delay in pairs if delay), start=fmpz(1))


def total_degree(polynomials: Sequence[Polynomial[Element]]) -> int:
    return sum(len(polynomial.coefficients) - 1 for polynomial in polynomials)


def merge_poles(poles: Sequence[Pole[Element]]) -> tuple[Pole[Element], ...]:
    """The same product, with twins made one pole and factors equal to 1 left out."""
    merged: list[Pole[Element]] = []
    for pole in poles:
        twin = next((i for i, other in enumerate(merged) if other.demands == pole.demands), None)
        if twin is not None:
            merged[twin] = Pole(pole.demands, merged[twin].multiplicity + pole.multiplicity)
        elif pole.multiplicity and any(pole.demands):
            merged.append(pole)
    return tuple(merged)


def as_series(pole: Pole[Element], degree: int) -> Polynomial[Element]:
    """The pole's binomial series, up to that degree at most. Its multiplicity may be negative."""
    series, order = [fmpz(1)], pole.multiplicity
    for j in range(degree if order > 0 else min(degree, -order)):
        series.append(series[-1] * (j + order) // (j + 1))
    return Polynomial(tuple(series), pole.demands)


def offsets(caps: Counts, depth: int) -> Iterator[Counts]:
    """Every vector between 0 and `caps` that sums to at most `depth`, in lexicographic order."""
    if not caps:
        yield ()
        return
    for first in range(min(caps[0], depth) + 1):
        for rest in offsets(caps[1:], depth - first):
            yield (first, *rest)


def minus(left: Counts, right: Counts) -> Counts:
    return tuple(a - b for a, b in zip(left, right, strict=True))
