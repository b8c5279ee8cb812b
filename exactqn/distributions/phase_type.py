"""The time, or the number of steps, until a finite Markov chain is left (Neuts, 1981, chapter 2).

With start vector α and generator T on the phases, P(time > t) = α·exp(Tt)·1, and the k-th moment is
k!·α·(−T)⁻ᵏ·1: one linear system for each order. An exact `cdf` inverts the transform, which needs
a characteristic polynomial of low degree. A ball needs none, and is had at any size.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, cast

import sympy
from flint import arb, arb_mat

from exactqn.arithmetic import series
from exactqn.arithmetic.balls import current_precision, to_ball
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, as_exact
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.series import ExactSeries, Series, dot, times_rows
from exactqn.budget.distributions import EXACT_PHASES, LINKED_PHASES, SUMMED_COUNTS
from exactqn.distributions.counts import RationalCounts
from exactqn.distributions.inversion import has_balls
from exactqn.distributions.law import Law, Phases, Ratio, Value, in_lowest_terms
from exactqn.distributions.resolvent import generating, resolvent
from exactqn.distributions.setting import in_balls, lift
from exactqn.linear.in_time.uniformization import ExitTime
from exactqn.linear.rate_matrix import RateMatrix
from exactqn.linear.state_weights import StateWeights
from exactqn.linear.systems import solve_linear
from exactqn.linear.weights import occupation_times

if TYPE_CHECKING:
    from exactqn.linear.in_time.jump_counts import JumpCounts

Rows = Sequence[Mapping[int, Number]]

_MOST_PHASES_AS_A_DENSE_MATRIX = 24
_MOST_PHASES_WITHOUT_SCIPY = 300


class MatrixExponential(Law):
    """P(time > t) = initial·exp(matrix·t)·closing, where entries may have either sign.

    `closing` is all ones unless given. Give the `atom` at 0 if it is exact and `initial` is not,
    and likewise the `exits`, which are −matrix·closing.
    """

    def __init__(
        self,
        initial: Sequence[Number],
        rows: Rows,
        closing: Sequence[Number] | None = None,
        atom: Number | None = None,
        exits: Sequence[Number] | None = None,
    ) -> None:
        self._initial, self._rows, self._atom, self._given_exits = initial, rows, atom, exits
        self._closing = [ONE] * len(rows) if closing is None else closing

    def moment(self, order: int) -> Number:
        vector = self._initial
        for _ in range(order):
            vector = _solved(vector, self._rows, ZERO)
        return dot(vector, self._closing) * math.factorial(order) if order else ONE

    def transform(self, point: Number) -> Number:
        return 1 - point * dot(_solved(self._initial, self._rows, point), self._closing)

    def arrivals(self, rate: Number, count: int) -> list[Number]:
        chances, vector = [], self._initial
        for _ in range(count):
            times = _solved(vector, self._rows, rate)
            chances.append(dot(times, self._exits))
            vector = [lift(rate * one) for one in times]
        return [chances[0] + self.atom(), *chances[1:]] if chances else []

    def atom(self) -> Number:
        return 1 - dot(self._initial, self._closing) if self._atom is None else self._atom

    def survival(self, x: sympy.Expr) -> Value:
        if x == 0:
            return dot(self._initial, self._closing)
        return dot(self._at(x), self._closing) if self._wants_ball else super().survival(x)

    def pdf(self, x: sympy.Expr) -> Value:
        if x == 0:
            return dot(self._initial, self._exits)
        return dot(self._at(x), self._exits) if self._wants_ball else super().pdf(x)

    def rational_transform(self) -> Ratio | None:
        return self._rational

    def degree(self) -> int:
        return len(self._rows)

    @cached_property
    def _rational(self) -> Ratio | None:
        if self._has_balls:
            return None
        numerators, bottom = resolvent(list(map(as_exact, self._initial)), _exact_rows(self._rows))
        top = series.multiply(_combination(numerators, self._closing), (ZERO, -ONE))
        return in_lowest_terms(series.add(bottom, top), bottom)

    @cached_property
    def _exits(self) -> Sequence[Number]:
        if self._given_exits is not None:
            return self._given_exits
        closing = self._closing
        return [-sum((one * closing[to] for to, one in row.items()), ZERO) for row in self._rows]

    @cached_property
    def _has_balls(self) -> bool:
        return has_balls(self._initial, self._closing, *(row.values() for row in self._rows))

    @property
    def _wants_ball(self) -> bool:
        return in_balls() or self._has_balls

    def _at(self, time: sympy.Expr) -> list[arb]:
        size = len(self._rows)
        matrix = arb_mat(size, size)
        for source, row in enumerate(self._rows):
            for target, entry in row.items():
                matrix[source, target] = to_ball(entry)
        start = arb_mat(1, size, list(map(to_ball, self._initial)))
        return (start * (matrix * to_ball(time)).exp()).entries() if size else []


class PhaseType(MatrixExponential):
    """Starts in a phase as `initial` says, moves at the rates `moves`, and ends at `exits`."""

    def __init__(
        self,
        initial: Sequence[Number],
        moves: Rows,
        exits: Sequence[Number],
        atom: Number | None = None,
    ) -> None:
        self._phases = Phases(tuple(initial), tuple(moves), tuple(exits))
        rows = [
            {**row, phase: -sum((one for to, one in row.items() if to != phase), leaving)}
            for phase, (row, leaving) in enumerate(zip(moves, exits, strict=True))
        ]
        super().__init__(initial, rows, atom=atom, exits=exits)

    def phases(self) -> Phases:
        return self._phases

    def moment(self, order: int) -> Number:
        return law.moment(order) if (law := self._large) else super().moment(order)

    def survival(self, x: sympy.Expr) -> Value:
        return law.survival(x) if (law := self._large) else super().survival(x)

    def cdf(self, x: sympy.Expr) -> Value:
        return law.cdf(x) if (law := self._large) else super().cdf(x)

    def pdf(self, x: sympy.Expr) -> Value:
        return law.pdf(x) if (law := self._large) else super().pdf(x)

    @property
    def _large(self) -> Law | None:
        return self._as_chain if in_balls() else None

    @cached_property
    def _as_chain(self) -> Law | None:
        initial, moves, exits = self._phases
        is_small = len(initial) <= _MOST_PHASES_AS_A_DENSE_MATRIX
        if is_small or has_balls(exits, *(row.values() for row in moves)):
            return None
        chain = RateMatrix.from_rows(_exact_rows(moves), map(as_exact, exits))
        start = {phase: one for phase, one in enumerate(initial) if not series.is_plainly_zero(one)}
        return ChainExit(chain, start, self.atom())


class ChainExit(Law):
    """A phase-type time whose phases are held as arrays, so that there can be millions."""

    def __init__(self, chain: RateMatrix, start: Mapping[int, Number], atom: Number = ZERO) -> None:
        """The chain must be left for sure."""
        self._chain, self._start, self._atom = chain, start, atom
        self._times: dict[bool, list[StateWeights]] = {False: [], True: []}
        self._jump_counts: dict[int, JumpCounts] = {}

    def moment(self, order: int) -> Number:
        if order == 0 or not self._start:
            return ZERO if order else ONE
        times = self._times[in_balls()]
        while len(times) < order:
            start = times[-1] if times else self._start
            times.append(occupation_times(self._chain, start, in_balls()))
        return times[order - 1].total() * math.factorial(order)

    def transform(self, point: Number) -> Number:
        """The chance of leaving before a clock of that rate rings."""
        import numpy as np

        if isinstance(point, arb) or not self._start:
            return self._listed.transform(point)
        chain, size = self._chain, self._chain.size
        with_clock = RateMatrix(
            size,
            np.append(chain.sources, np.arange(size)),
            np.append(chain.targets, np.full(size, size)),
            np.append(chain.kinds, np.full(size, len(chain.rates))),
            [*chain.rates, point],
        )
        times, ends = occupation_times(with_clock, self._start, in_balls()), chain.targets == size
        return self._atom + times.weighted(chain.rates, chain.kinds[ends], chain.sources[ends])

    def atom(self) -> Number:
        return self._atom

    def survival(self, x: sympy.Expr) -> Value:
        if x == 0 or not self._start:
            return sum(self._start.values(), ZERO)
        return self._ball("survival", x) if in_balls() else self._listed.survival(x)

    def cdf(self, x: sympy.Expr) -> Value:
        if x == 0 or not self._start or not in_balls():
            return super().cdf(x)
        return self._atom + self._ball("cdf", x)

    def pdf(self, x: sympy.Expr) -> Value:
        if not self._start:
            return ZERO
        return self._ball("density", x) if in_balls() else self._listed.pdf(x)

    def rational_transform(self) -> Ratio | None:
        return self._listed.rational_transform()

    def phases(self) -> Phases:
        size, rows = self._chain.size, self._chain.rows()
        exits = tuple(row.pop(size, ZERO) for row in rows)
        return Phases(tuple(self._start.get(one, ZERO) for one in range(size)), tuple(rows), exits)

    def degree(self) -> int:
        return self._chain.size

    def _ball(self, call: str, x: sympy.Expr) -> arb:
        """In fixed point, unless the value is too small for an absolute error."""
        time, bits = to_ball(x), current_precision()
        if self._chain.size > _MOST_PHASES_WITHOUT_SCIPY:
            from exactqn.linear.in_time.jump_counts import JumpCounts

            if bits not in self._jump_counts:
                self._jump_counts = {bits: JumpCounts(self._chain, self._start)}
            if self._jump_counts[bits].suits(time):
                ball: arb = getattr(self._jump_counts[bits], call)(time)
                if ball.rel_accuracy_bits() > bits // 4:
                    return ball
        return cast(arb, getattr(self._exit_time, call)(time))

    @cached_property
    def _exit_time(self) -> ExitTime:
        return ExitTime(self._chain, self._start)

    @cached_property
    def _listed(self) -> PhaseType:
        EXACT_PHASES.check(
            len(self._chain.reachable(list(self._start))), "an exact formula in time"
        )
        return PhaseType(*self.phases(), self._atom)


class DiscretePhaseType(RationalCounts):
    """The same for steps: `moves` and `exits` are chances, and a move may stay in its phase."""

    def __init__(self, initial: Sequence[Number], moves: Rows, exits: Sequence[Number]) -> None:
        self._initial, self._moves, self._exits = initial, moves, exits

    def binomial_moment(self, order: int) -> Number:
        """α·Pᵏ⁻¹·(I − P)⁻ᵏ·1."""
        vector = self._initial
        for step in range(order):
            vector = _solved(times_rows(vector, self._moves) if step else vector, self._moves, ONE)
        return sum(vector, ZERO) if order else ONE

    def transform(self, point: Number) -> Number:
        return self.atom() + dot(_solved(self._initial, self._moves, 1 / point), self._exits)

    def atom(self) -> Number:
        return 1 - sum(self._initial, ZERO)

    def pmf(self, x: sympy.Expr) -> Value:
        if x == 0:
            return self.atom()
        return dot(self._after(x - 1), self._exits) if self._steps_to(x) else super().pmf(x)

    def survival(self, x: sympy.Expr) -> Value:
        return sum(self._after(x), ZERO) if self._steps_to(x) else super().survival(x)

    def cdf(self, x: sympy.Expr) -> Value:
        if not self._steps_to(x):
            return super().cdf(x)
        # As a sum, so that an exact 0 stays exact in balls.
        self._after(x)
        return self.atom() + sum((dot(one, self._exits) for one in self._walk[: int(x)]), ZERO)

    def degree(self) -> int:
        return len(self._moves)

    @cached_property
    def _lowest(self) -> Ratio:
        start = list(map(as_exact, self._initial))
        numerators, bottom = generating(start, _exact_rows(self._moves))
        top = (ZERO, *_combination(numerators, self._exits))
        return in_lowest_terms(series.add(top, series.times(bottom, self.atom())), bottom)

    @cached_property
    def _walk(self) -> list[Sequence[Number]]:
        return [self._initial]

    def _steps_to(self, count: sympy.Expr) -> bool:
        """Whether taking the steps is better than the generating function."""
        size = len(self._moves)
        return bool(count.is_Integer and (count <= size or size > LINKED_PHASES.most))

    def _after(self, count: sympy.Expr) -> Sequence[Number]:
        SUMMED_COUNTS.check(int(count), "this probability", "ask about fewer steps")
        for _ in track(range(len(self._walk), int(count) + 1), "Taking steps"):
            self._walk.append(times_rows(self._walk[-1], self._moves))
        return self._walk[int(count)]


def _solved(vector: Sequence[Number], rows: Rows, shift: Number) -> list[Number]:
    """vector·(shift·I − matrix)⁻¹."""
    equations = {phase: {phase: shift} for phase in range(len(rows))}
    for source, row in enumerate(rows):
        for target, entry in row.items():
            equations[target][source] = equations[target].get(source, ZERO) - entry
    return list(solve_linear(equations, dict(enumerate(vector))).values())


def _exact_rows(rows: Rows) -> list[dict[int, Exact]]:
    return [{target: as_exact(entry) for target, entry in row.items()} for row in rows]


def _combination(polynomials: Sequence[ExactSeries], weights: Sequence[Number]) -> Series:
    total: Series = ()
    for polynomial, weight in zip(polynomials, weights, strict=True):
        total = series.add(total, series.times(polynomial, weight))
    return total
