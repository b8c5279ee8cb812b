"""One chain with a symbolic or very large population, beside chains with a few jobs each.

Write z for that chain's variable and w for the others'. The coefficient of w^n in the generating
function is exp(Z·z)·Q(z) / Π (1 − D·z)^(m + |n|): the same poles, each raised by the other chains'
jobs, under a polynomial Q. That is the function of a single chain, which partial fractions solve
for any population. Finding Q costs one run over the other chains, with z as a symbol.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import sympy

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, as_exact, product
from exactqn.arithmetic.variable import VARIABLE, as_ratio
from exactqn.errors import UnsupportedError
from exactqn.solvers.closed.constants.assembly import known_as
from exactqn.solvers.generating import Constants, Demands, GeneratingFunction, Pole, Polynomial
from exactqn.solvers.multiclass.constants import MulticlassConstants

Single = TypeVar("Single", bound=Constants, covariant=True)


class BesideFixedChains(Constants, Generic[Single]):
    """`single` holds the constants of the function of one chain, to which all variants reduce."""

    def __init__(
        self,
        function: GeneratingFunction,
        population: Sequence[sympy.Expr],
        chain: int,
        make_single: Callable[[GeneratingFunction], Single],
    ) -> None:
        self.chain = chain
        self._fixed = MulticlassConstants(self._for_the_others(function), self._counts(population))
        self.single = make_single(self.reduced(function, population))
        self.method = self.single.method

    @property
    def scale(self) -> Number:
        return self.single.scale

    def scaled(self, function: GeneratingFunction, population: Sequence[sympy.Expr]) -> Number:
        reduced = self.reduced(function, population)
        if not reduced.polynomials[0].coefficients:
            return ZERO
        return self.single.scaled(reduced, (population[self.chain],))

    def reduced(
        self, function: GeneratingFunction, population: Sequence[sympy.Expr]
    ) -> GeneratingFunction:
        """The coefficient of the other chains' populations, as a function of the one chain."""
        counts = self._counts(population)
        orders: Counter[Exact] = Counter()
        visitors: dict[Exact, set[int]] = {}
        for demands, multiplicity in function.poles:
            if demands[self.chain] != 0:
                (own,) = known_as((demands[self.chain],), ((one,) for one in orders))
                orders[own] += multiplicity
                others = enumerate(self._others(demands))
                visitors.setdefault(own, set()).update(index for index, one in others if one != 0)
        extra = {own: sum(max(0, counts[one]) for one in visitors[own]) for own in orders}
        value = self._fixed.unscaled(self._for_the_others(function), counts)
        value *= product((1 - own * VARIABLE) ** jobs for own, jobs in extra.items())
        ratio = as_ratio(as_exact(value))
        assert ratio is not None and len(ratio[1]) == 1
        return GeneratingFunction(
            (function.delay[self.chain],),
            tuple(Pole((own,), order + extra[own]) for own, order in orders.items()),
            (Polynomial(series.times(ratio[0], 1 / ratio[1][0]), (ONE,)),),
            tuple(one._replace(demands=(one.demands[self.chain],)) for one in function.sums),
        )

    def _counts(self, population: Sequence[sympy.Expr]) -> tuple[int, ...]:
        return tuple(int(jobs) for chain, jobs in enumerate(population) if chain != self.chain)

    def _others(self, demands: Demands) -> Demands:
        return demands[: self.chain] + demands[self.chain + 1 :]

    def _for_the_others(self, function: GeneratingFunction) -> GeneratingFunction:
        """To them the one chain is an open load D·z, but for the factors that they leave alone."""
        is_shared = any(any(self._others(one.demands)) for one in function.sums)
        if is_shared or not all(isinstance(one.multiplicity, int) for one in function.poles):
            raise UnsupportedError(
                "a formula in one population beside other closed chains needs numeric servers, "
                "capacities and copies, and listed speeds; fix those, or the population"
            )
        poles: list[Pole[Exact]] = []
        seen: list[Demands] = []
        for demands, multiplicity in function.poles:
            seen.append(known_as((demands[self.chain],), seen))
            room = 1 - seen[-1][0] * VARIABLE
            if any(one != 0 for one in self._others(demands)):
                poles.append(Pole(tuple(one / room for one in self._others(demands)), multiplicity))
        polynomials = (
            Polynomial(series.shifted(values, row[self.chain] * VARIABLE), self._others(row))
            for values, row in function.polynomials
        )
        return GeneratingFunction(self._others(function.delay), tuple(poles), tuple(polynomials))
