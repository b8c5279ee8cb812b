"""The stationary law of a chain whose levels repeat: the matrix-geometric method.

Group k has the probabilities first·R^k (Neuts, 1981; Latouche and Ramaswami, Introduction to Matrix
Analytic Methods in Stochastic Modeling, 1999, chapter 6). With U the rates within a group once the
time above it is cut out, N = (−U)⁻¹ holds the mean times in its phases, R = up·N and G = N·down.
The boundary, with each rise replaced by the fall that G gives it, is a finite chain. Sums over all
groups follow from Σ C(k, i)·R^k = R^i·(I − R)^−(i + 1), so nothing is cut off. They are taken with
R·(I − R)⁻¹ = up·(−U − up)⁻¹, whose matrices are as sparse as the chain.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator

import sympy

from exactqn.arithmetic.balls import current_precision, to_ball
from exactqn.arithmetic.exact import ONE, ZERO, Number
from exactqn.arithmetic.series import dot, is_plainly_zero
from exactqn.budget.levels import SUMMED_STATES
from exactqn.solvers.levels.chain import LevelChain
from exactqn.solvers.levels.matrices import Row, combination, null_space, transposed
from exactqn.solvers.levels.solved import Solved
from exactqn.solvers.levels.spectral import censored_exactly
from exactqn.solvers.levels.stability import stability_conditions

OfState = Callable[[int, Hashable], Number | int]
"""A function of the level and the phase."""

_Term = tuple[Number, int, Hashable]
"""A weight, and the level and phase at which it stands."""


class LevelLaw:
    """The law of a `LevelChain`: exact, or with `digits` in balls at the working precision.

    Raises UnstableError, and without `digits` UnsupportedError if no exact answer is found.
    `level` names the level in a message. `conditions` gain that of stability now, and what each
    formula assumes when it is asked for.
    """

    def __init__(
        self,
        chain: LevelChain,
        digits: int | None,
        level: str = "the level",
        conditions: list[sympy.Basic] | None = None,
    ) -> None:
        self.chain, self.digits = chain, digits
        own = stability_conditions(chain, level)
        self.exact = censored_exactly(chain, own) if digits is None else None
        self.conditions = [] if conditions is None else conditions
        self.conditions += [one for one in own if one not in self.conditions]
        self._solved: dict[int, Solved] = {}
        self._by_level: dict[int, list[int]] = {}
        for index, (height, _) in enumerate(chain.boundary):
            self._by_level.setdefault(height, []).append(index)

    def boundary(self) -> list[Number]:
        """The probabilities of `chain.boundary`."""
        return self._scaled(self._now.boundary)

    def first(self) -> list[Number]:
        """The probabilities of `chain.phases` in the first group."""
        return self._scaled(self._now.group(0))

    def rate_matrix(self) -> list[list[Number]]:
        """R: each group's probabilities are those of the group below it times this."""
        return list(map(self._plain, self._now.rate_matrix))

    def probability(self, level: int, phase: Hashable) -> Number:
        return self.level(level).get(phase, ZERO)

    def level(self, level: int) -> dict[Hashable, Number]:
        """Phase → its probability at this level."""
        return self._by_phase(self._listed(level, level + 1), lambda *_: 1)

    def tail(self, start: int = 0, order: int = 0) -> dict[Hashable, Number]:
        """Phase → the sum of level^order × probability over the levels from `start` on."""
        return self._by_phase(self._onward(start, order), lambda level, _: level**order)

    def total(self, value: OfState, start: int, degree: int) -> Number:
        """E[value; level ≥ start], where in each phase `value` is a polynomial in the level."""
        return self._sum(self._onward(start, degree), value)

    def between(self, value: OfState, start: int, end: int) -> Number:
        """E[value; start ≤ level < end], summed level by level."""
        if self.chain.phases:
            levels = end - max(start, self.chain.first_level)
            SUMMED_STATES.check(levels * len(self.chain.phases) // self.chain.step, "this sum")
        return self._sum(self._listed(start, end), value)

    def expectation(self, value: OfState, degree: int = 0) -> Number:
        """E[value], which from the first group on is of that degree."""
        start = self.chain.first_level
        return self.between(value, 0, start) + self.total(value, start, degree)

    def generating_function(self, z: Number, start: int = 0) -> dict[Hashable, Number]:
        """Phase → the sum of z^level × probability over the levels from `start` on."""
        chain, solved = self.chain, self._now
        group, height = self._next_group(start)
        z = z if self.exact else to_ball(z)
        row, discount = solved.group(group), z**chain.step
        (sums,) = combination((1, [row]), (discount, [solved.beyond(row, discount)]))
        rest = [
            (weight, height + offset, phase)
            for weight, (offset, phase) in zip(sums, chain.phases, strict=True)
        ]
        return self._by_phase([*self._listed(start, height), *rest], lambda level, _: z**level)

    def rational_transform(
        self,
        less: Callable[[Hashable], int] = lambda phase: 0,
        value: OfState = lambda level, phase: 1,
        degree: int = 0,
    ) -> tuple[list[Number], list[Number]]:
        """E[value·z^(level − less(phase))] of an exact law, as two polynomials.

        `value` is a polynomial of that degree. The denominator is the terms' shortest recurrence.
        """
        chain = self.chain
        shifts = {less(phase) for _, phase in (*chain.boundary, *chain.phases)}
        first = max(chain.first_level - min(shifts), 0)
        most = len(chain.phases) * chain.step * (degree + 1)
        chances: list[Number] = []
        for order in range(most + 1):
            for count in range(len(chances), first + most + order):
                terms = self._listed(count + min(shifts), count + max(shifts) + 1)
                own = (term for term in terms if term[1] - less(term[2]) == count)
                chances.append(_weighted(own, value))
            runs = [chances[start : start + order + 1] for start in range(first, first + most)]
            if recurrences := null_space(runs) if runs else [[ONE]]:
                break
        bottom = recurrences[0][::-1]
        top = [
            dot(bottom[: level + 1], chances[level::-1][: order + 1])
            for level in range(first + order)
        ]
        return self._scaled(top), self._plain(bottom)

    @property
    def _now(self) -> Solved:
        precision = 0 if self.exact else current_precision()
        if precision not in self._solved:
            self._solved[precision] = Solved(self.chain, self.exact)
        return self._solved[precision]

    def _plain(self, row: Row) -> list[Number]:
        return [self.exact.plain(one, self.conditions) if self.exact else one for one in row]

    def _scaled(self, weights: Row) -> list[Number]:
        return self._plain([dot([weight], [self._now.scale]) for weight in weights])

    def _next_group(self, level: int) -> tuple[int, int]:
        """The first group with no level below this one, and its lowest level."""
        group = max(0, -((self.chain.first_level - level) // self.chain.step))
        return group, self.chain.first_level + group * self.chain.step

    def _listed(self, start: int, end: int) -> Iterator[_Term]:
        """(weight, level, phase) for the levels from `start` and below `end`."""
        chain, solved = self.chain, self._now
        for level in range(max(start, 0), min(end, chain.first_level)):
            for index in self._by_level.get(level, ()):
                yield solved.boundary[index], *chain.boundary[index]
        for level in range(max(start, chain.first_level), end) if chain.phases else ():
            group, wanted = divmod(level - chain.first_level, chain.step)
            for weight, (offset, phase) in zip(solved.group(group), chain.phases, strict=True):
                if offset == wanted:
                    yield weight, level, phase

    def _onward(self, start: int, degree: int) -> Iterator[_Term]:
        """Finitely many weighted states that sum any polynomial as the levels from `start` do.

        This is Newton's formula f(k) = Σ C(k, i)·Δ^i f(0), with the differences written out.
        """
        group, height = self._next_group(start)
        yield from self._listed(start, height)
        moments = self._now.binomial_moments(group, degree)
        for point in range(degree + 1):
            shares = [(-1) ** (i + point) * math.comb(i, point) for i in range(degree + 1)]
            for (offset, phase), column in zip(self.chain.phases, transposed(moments), strict=True):
                yield dot(column, shares), height + point * self.chain.step + offset, phase

    def _by_phase(self, terms: Iterable[_Term], value: OfState) -> dict[Hashable, Number]:
        grouped: dict[Hashable, list[_Term]] = {}
        for term in terms:
            grouped.setdefault(term[2], []).append(term)
        return {phase: self._sum(own, value) for phase, own in grouped.items()}

    def _sum(self, terms: Iterable[_Term], value: OfState) -> Number:
        return self._scaled([_weighted(terms, value)])[0]


def _weighted(terms: Iterable[_Term], value: OfState) -> Number:
    total: Number = ZERO
    for weight, level, phase in terms:
        if not is_plainly_zero(weight):
            total = total + dot([weight], [value(level, phase)])
    return total
