"""The weights of a chain's states as balls: the choice of method, and the limit on its time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from flint import arb

from exactqn.arithmetic.balls import current_precision, to_ball, working_precision
from exactqn.arithmetic.exact import ZERO, Number
from exactqn.arithmetic.signs import is_zero
from exactqn.budget.linear import DIGITS_MINUTES
from exactqn.linear.positive import accurate_ball
from exactqn.linear.proved.censoring import censor
from exactqn.linear.proved.flows import Objects
from exactqn.linear.rate_matrix import Indices, RateMatrix
from exactqn.linear.state_weights import StateWeights

Method = Callable[[Mapping[int, arb], int], Objects]
"""From the rates of starting and the bits wanted, to a ball for each state."""

_SPARE_BITS = 44  # of the working precision, which holds far more than the digits need
_MOST_STATES_WITHOUT_FLOATS = 120


class ProvedWeights(StateWeights):
    """The stationary weights of an irreducible chain or, with `start`, its times until it is left.

    `chain` is on `states`, which are some of `size` states; the others have the weight 0. The
    weights are computed when first needed, and refined if the working precision has risen.
    """

    def __init__(
        self,
        chain: RateMatrix,
        states: Indices,
        size: int,
        start: Mapping[int, Number] | StateWeights | None = None,
    ) -> None:
        self.size, self._states, self._chain, self._start = size, states, chain, start
        self._method: Method | None = None
        self._accuracy = 0
        self._balls: Objects = np.full(size, arb(0))

    def support(self) -> Indices:
        """The states whose weight is not 0."""
        return self._states

    def each(self) -> Sequence[Number]:
        """The weights, by state."""
        return list(self._refined())

    def _totals(self, labels: Indices, count: int, states: Indices) -> Sequence[Number]:
        totals = np.full(count, arb(0))
        np.add.at(totals, labels, self._refined()[states])
        return list(totals)

    def _weighted(self, values: Sequence[Number | int], kinds: Indices, states: Indices) -> Number:
        pairs = zip(self._totals(kinds, len(values), states), values, strict=True)
        return sum((mass * to_ball(ZERO + value) for mass, value in pairs), arb(0))

    def _refined(self) -> Objects:
        accuracy = max(current_precision() - _SPARE_BITS, 30)
        if accuracy > self._accuracy and len(self._states):
            balls = self._solved(self._entering(), accuracy)
            # Whichever method ran, the stationary weights keep one scale.
            with working_precision(accuracy + 80):
                is_scaled = self._start is None
                self._balls[self._states] = (
                    balls * np.array(1 / balls.sum()) if is_scaled else balls
                )
            reached = min(ball.rel_accuracy_bits() for ball in self._balls[self._states])
            self._accuracy = max(accuracy, min(reached, accuracy + 60))
        return self._balls

    def _entering(self) -> dict[int, arb]:
        if self._start is None:
            return {}
        if isinstance(self._start, StateWeights):
            given = self._start.each()
            weights = [given[state] for state in self._states.tolist()]
        else:
            weights = [self._start.get(state, ZERO) for state in self._states.tolist()]
        return {i: accurate_ball(weight) for i, weight in enumerate(weights) if not is_zero(weight)}

    def _solved(self, start: Mapping[int, arb], accuracy: int) -> Objects:
        if self._chain.size <= _MOST_STATES_WITHOUT_FLOATS:
            return _by_censoring(self._chain, start, accuracy)
        from exactqn.linear.proved.floats import NoProgressError

        if self._method:
            with suppress(NoProgressError):
                return self._method(start, accuracy)
        for method in _methods(self._chain, next(iter(start), 0), accuracy):
            with suppress(NoProgressError):
                balls, self._method = method(start, accuracy), method
                return balls
        raise DIGITS_MINUTES.refusal(
            f"proving these digits for a chain of {self._chain.size:,} states would take too long"
        )


def _methods(chain: RateMatrix, first: int, accuracy: int) -> Iterator[Method]:
    """Those within the limit, quickest first. Each gets about the time that the next would take."""
    from exactqn.linear.proved.excursions import Excursions
    from exactqn.linear.proved.floats import Shape

    shape = Shape.of(chain, first)
    rounds = accuracy / 36 + 2
    residuals = rounds * (5e-4 + shape.transitions * (1e-7 + 1e-10 * accuracy))
    iteration = shape.iteration_seconds
    iterating = rounds * iteration * (shape.levels + 20) / 2 + residuals
    factoring = shape.factoring_seconds * (3 + rounds / 50) + residuals
    censoring = (
        (shape.elimination_steps + 100 * shape.states) * 1e-7 * (1 + (accuracy / 800) ** 1.6)
    )
    patience = min(censoring, 60 * DIGITS_MINUTES.most)
    if iterating < min(factoring, censoring) and DIGITS_MINUTES.allows(iterating / 60):
        most = int(min(factoring / 2, patience / rounds, 20 * iterating) / iteration) + 100
        yield Excursions(chain, most, int(patience * rounds / iterating) + 20).weights
    if factoring < censoring and DIGITS_MINUTES.allows(factoring / 60):
        yield Excursions(chain, None, int(patience / shape.factoring_seconds) + 8).weights
    if DIGITS_MINUTES.allows(censoring / 60):
        yield partial(_by_censoring, chain)


def _by_censoring(chain: RateMatrix, start: Mapping[int, arb], accuracy: int) -> Objects:
    with working_precision(accuracy + 16 + chain.size.bit_length()):
        rates = list(map(accurate_ball, chain.rates))
        rows: list[dict[int, arb]] = [{} for _ in range(chain.size)]
        for source, target, kind in chain.moves():
            rows[source][target] = rows[source].get(target, 0) + rates[kind]
        return np.array(censor([*rows, start] if start else rows)[: chain.size], dtype=object)
