"""The time until a large chain is left, from the law of the number of its jumps.

With Λ at least the rate out of every state, the chain steps by P = I + Q/Λ at the events of a
Poisson stream of that rate (Jensen, 1953). So P(time > t) is the mean of the mass start·Pᵏ·1 over
a Poisson k, and one sequence of masses serves every t.

The vector and P are held in fixed point, as L whole limbs of 24 bits, so that a step is L sparse
products of machine integers, and no float is used. A step loses at most 2L + 4 units of the last
limb for each entry of P, and P enlarges no error that is summed over the states. The error is thus
absolute, and a tiny probability needs `uniformization` instead. An entry costs L²/2 products.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from flint import arb
from numpy.typing import NDArray
from scipy import sparse

from exactqn.arithmetic.balls import current_precision, working_precision
from exactqn.arithmetic.exact import Number
from exactqn.arithmetic.progress import track
from exactqn.budget.linear import TRANSIENT_MINUTES
from exactqn.linear.in_time.powers import squaring_seconds
from exactqn.linear.positive import accurate_ball, floor_of
from exactqn.linear.rate_matrix import RateMatrix

_LIMB_BITS = 24
_MOST_PRODUCTS_SUMMED = 2**14  # of 48 bits each, with room for the carry
_MOST_LIMBS = 12  # beyond, products of balls are as quick
_SPARE_BITS = 64


class JumpCounts:
    """Gives balls with an absolute error of about the precision in force when it is made."""

    def __init__(self, chain: RateMatrix, start: Mapping[int, Number]) -> None:
        self._chain, self._start = chain, start
        self._entries = len(chain.sources) + chain.size
        self._limbs = current_precision() // _LIMB_BITS + 1
        self._bits = self._limbs * _LIMB_BITS
        self._masses: list[int] = []
        with working_precision(self._bits + _SPARE_BITS):
            self._rates = list(map(accurate_ball, chain.rates))
            self._totals = [arb(0)] * chain.size
            for source, _, kind in chain.moves():
                self._totals[source] += self._rates[kind]
            self._rate = max(total.upper() for total in self._totals)

    def suits(self, time: arb) -> bool:
        """Whether the limbs cannot overflow, and are the quickest way to that time."""
        chain = self._chain
        inflows = np.bincount(chain.targets[chain.targets < chain.size], minlength=1).max() + 1
        if self._limbs > _MOST_LIMBS or inflows * self._limbs > _MOST_PRODUCTS_SUMMED:
            return False
        if not (time > 0 and time * self._rate < 2**40):
            return False
        steps = self._steps(time)
        seconds = steps * (1e-4 + self._entries * self._limbs**2 * 1e-9)
        return TRANSIENT_MINUTES.allows(seconds / 60) and seconds < squaring_seconds(
            chain.size, steps
        )

    def survival(self, time: arb) -> arb:
        """The probability of not having left by then."""
        return self._poisson_mean(time, is_flow=False)

    def cdf(self, time: arb) -> arb:
        """The probability of having left by then."""
        return sum(map(accurate_ball, self._start.values()), -self.survival(time))

    def density(self, time: arb) -> arb:
        """The derivative of `cdf`."""
        return self._rate * self._poisson_mean(time, is_flow=True)

    def _steps(self, time: arb) -> int:
        """Beyond so many the Poisson law has less than 2^−bits, by Bernstein's inequality."""
        mean = time * self._rate
        return floor_of(mean + (mean * self._bits * 7 / 5).sqrt()) + self._bits // 2

    def _poisson_mean(self, time: arb, is_flow: bool) -> arb:
        """Of the mass after k steps, or with `is_flow` of that which the next step takes away."""
        steps = self._steps(time)
        with working_precision(self._bits + _SPARE_BITS):
            self._extend(steps + 1)
            masses, mean = self._masses, time * self._rate
            chance, covered, total = (-mean).exp(), arb(0), arb(0)
            for step in range(steps):
                total += chance * (masses[step] - is_flow * masses[step + 1])
                covered += chance
                chance *= mean / (step + 1)
            lost = self._first_error + steps * (2 * self._limbs + 4) * self._entries
            total += arb(0, (2 * lost).upper())
            return total / 2**self._bits + arb(0, (1 - covered).upper())

    def _extend(self, length: int) -> None:
        masses = self._masses
        for _ in track(range(len(masses), length), "Following the chain"):
            self._vector: NDArray[np.int64] = self._moved(self._vector) if masses else self._first
            sums = self._vector.sum(axis=0).tolist()
            masses.append(sum(one << (_LIMB_BITS * at) for at, one in enumerate(sums[::-1])))

    def _moved(self, vector: NDArray[np.int64]) -> NDArray[np.int64]:
        limbs = self._limbs
        sums = np.zeros((len(vector), limbs + 1), dtype=np.int64)
        for place, matrix in enumerate(self._matrices):
            sums[:, place + 1 :] += matrix @ vector[:, : limbs - place]
        for place in range(limbs, 0, -1):
            sums[:, place - 1] += sums[:, place] >> _LIMB_BITS
        return sums[:, :limbs] & (2**_LIMB_BITS - 1)

    @cached_property
    def _matrices(self) -> list[sparse.csr_array]:
        """The transpose of P, limb by limb."""
        chain, states = self._chain, np.arange(self._chain.size)
        inner = chain.targets < chain.size
        moving = self._split([rate / self._rate for rate in self._rates])[chain.kinds[inner]]
        staying = self._split([1 - total / self._rate for total in self._totals])
        places = np.append(chain.targets[inner], states), np.append(chain.sources[inner], states)
        entries = np.concatenate([moving, staying]).T
        return [sparse.csr_array((limb, places), shape=(chain.size,) * 2) for limb in entries]

    @cached_property
    def _first(self) -> NDArray[np.int64]:
        vector = np.zeros((self._chain.size, self._limbs), dtype=np.int64)
        vector[list(self._start)] = self._split(list(map(accurate_ball, self._start.values())))
        return vector

    @cached_property
    def _first_error(self) -> arb:
        """In units of the last limb."""
        widths = (2 * accurate_ball(one).rad() * 2**self._bits + 3 for one in self._start.values())
        return sum(widths, arb(0))

    def _split(self, chances: Sequence[arb]) -> NDArray[np.int64]:
        """Strictly below each chance but 0, so that no mass reaches 1. Highest limb first."""
        shifts = range(self._bits - _LIMB_BITS, -1, -_LIMB_BITS)
        lowest = (floor_of(one.lower(), self._bits) - 1 for one in chances)
        wholes = (min(max(whole, 0), 2**self._bits - 1) for whole in lowest)
        limbs = [[whole >> shift & (2**_LIMB_BITS - 1) for shift in shifts] for whole in wholes]
        return np.array(limbs, dtype=np.int64)
