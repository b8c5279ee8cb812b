"""Linear relations among neighbouring coefficients of H(z) = exp(Z·z) / ∏ (1 − D_k·z)^m_k.

Call z_r and 1 − D_k·z the forms. Take a point p, which may lie at infinity, and let θ be the
derivative towards p times the product of the forms that do not vanish at p. Then θ(f)/f is a
polynomial for every form f, so θ(H) = w·H for a polynomial w. The coefficient of z^n on both sides
is a relation Σ_a (constant_a + Σ_r n_r·slope_ra)·H(n − a) = 0, which holds for every n and for any
demands. It is short when many forms vanish at p, so p is taken where their hyperplanes meet.
"""

from collections.abc import Sequence
from itertools import combinations
from math import gcd, prod
from operator import add, mul
from typing import cast

from flint import fmpz, fmpz_mat, fmpz_mpoly, fmpz_mpoly_ctx

from exactqn.solvers.multiclass.integer_function import Counts, IntegerFunction

Point = tuple[int, ...]
"""Homogeneous coordinates. The first is 0 at infinity."""

Form = tuple[int, ...]
"""A constant term, then the coefficient of each z_r."""

Relation = dict[Counts, list[int]]
"""Offset a → [constant_a, slope_1a, slope_2a, ...]."""


class Arrangement:
    """The forms of a function with whole numbers for demands and no numerator."""

    def __init__(self, function: IntegerFunction) -> None:
        self.function, self.chains = function, len(function.delay)
        size = self.chains + 1
        self._infinity, *axes = [tuple(int(i == j) for j in range(size)) for i in range(size)]
        poles = [(1, *(-int(cast(fmpz, one)) for one in pole.demands)) for pole in function.poles]
        self._forms: list[Form] = [*axes, *poles]
        self._context = fmpz_mpoly_ctx.get(("z", self.chains), "lex")
        variables = (self._context.constant(1), *self._context.gens())
        self._polynomials = [
            sum(map(mul, form, variables), self._context.constant(0)) for form in self._forms
        ]

    def directions(self, chain: int) -> list[Point]:
        """The meeting points at infinity towards which z_chain grows."""
        points = self._meeting_points(self._infinity, self._others(chain))
        return [point for point in points if point[chain + 1]]

    def crossings(self, chain: int) -> list[Point]:
        """The meeting points where z_chain = 0."""
        return self._meeting_points(self._forms[chain], [self._infinity, *self._others(chain)])

    def relation(self, point: Point) -> Relation:
        values = [sum(map(mul, form, point)) for form in self._forms]
        missing = [form for form, value in zip(self._polynomials, values, strict=True) if value]
        factor = prod(missing, start=self._context.constant(1))
        # θ(f)/f for each form f. Where f does not divide the factor, its value is 0.
        rates: list[fmpz_mpoly] = [
            value * (factor // form) - point[0] * factor
            for form, value in zip(self._polynomials, values, strict=True)
        ]
        slopes = rates[: self.chains]
        constant = self._context.constant(0)
        for pole, rate in zip(self.function.poles, rates[self.chains :], strict=True):
            constant += pole.multiplicity * rate
        for chain, (delay, slope) in enumerate(zip(self.function.delay, slopes, strict=True)):
            constant -= self._context.gen(chain) * (delay * slope + slope.derivative(chain))
        return _by_offset([constant, *slopes])

    def _others(self, chain: int) -> list[Form]:
        return self._forms[:chain] + self._forms[chain + 1 :]

    def _meeting_points(self, within: Form, forms: Sequence[Form]) -> list[Point]:
        points = []
        for group in combinations(forms, self.chains - 1):
            kernel, dimension = fmpz_mat([within, *group]).nullspace()
            if dimension == 1:
                point = [int(kernel[row, 0]) for row in range(len(within))]
                divisor = gcd(*point) * (1 if next(filter(None, point)) > 0 else -1)
                points.append(tuple(coordinate // divisor for coordinate in point))
        return list(dict.fromkeys(points))


def _by_offset(polynomials: Sequence[fmpz_mpoly]) -> Relation:
    relation: Relation = {}
    for index, polynomial in enumerate(polynomials):
        for exponents, coefficient in polynomial.terms():
            entry = relation.setdefault(tuple(map(int, exponents)), [0] * len(polynomials))
            entry[index] = int(coefficient)
    return relation


def shifted(relation: Relation, shift: Counts) -> Relation:
    """The relation at n − shift, written as one at n."""
    if not any(shift):
        return relation
    return {
        tuple(map(add, offset, shift)): [constant - sum(map(mul, shift, slopes)), *slopes]
        for offset, (constant, *slopes) in relation.items()
    }
