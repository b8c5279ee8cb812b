"""The law of a chain at a time, start·exp(Q·t), in balls with a small relative error in each."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import count

from flint import arb

from exactqn.arithmetic.balls import current_precision, working_precision
from exactqn.arithmetic.exact import ZERO, Number
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.signs import is_zero
from exactqn.budget.linear import TRANSIENT_MINUTES
from exactqn.linear.in_time.powers import Powers, product_seconds, squaring_seconds
from exactqn.linear.in_time.steps import step
from exactqn.linear.positive import accurate_ball, floor_of, relative_error
from exactqn.linear.rate_matrix import RateMatrix

_LEAST_ACCURACY = 30
_STEPS_BETWEEN_PRUNINGS = 4
_KEPT_LAWS = 6
_FIRST_JUMPS_TO_SETTLE = 256
_SECONDS_FOR_A_TRIAL = 1.5
_BITS_LOST_IN_SETTLING = 16


def law_at(chain: RateMatrix, start: Mapping[int, Number], time: arb) -> list[arb]:
    """The probability of each state at that time, and last that of having left the chain."""
    return Uniformization(chain, start).law(time)


class ExitTime:
    """The time until a chain is left. Its values are balls at the working precision."""

    def __init__(self, chain: RateMatrix, start: Mapping[int, Number]) -> None:
        self._chain, self._start = chain, start
        self._by_precision: dict[int, Uniformization] = {}

    def cdf(self, time: arb) -> arb:
        """The probability of having left by then."""
        return self._law(time)[-1]

    def survival(self, time: arb) -> arb:
        """The probability of not having left by then."""
        return sum(self._law(time)[:-1], arb(0))

    def density(self, time: arb) -> arb:
        """The derivative of `cdf`."""
        chain, law = self._chain, self._law(time)
        exits = chain.targets == chain.size
        moves = zip(chain.sources[exits].tolist(), chain.kinds[exits].tolist(), strict=True)
        return sum((law[state] * accurate_ball(chain.rates[kind]) for state, kind in moves), arb(0))

    def _law(self, time: arb) -> list[arb]:
        bits = current_precision()
        if bits not in self._by_precision:
            self._by_precision = {bits: Uniformization(self._chain, self._start)}
        return self._by_precision[bits].law(time)


class Uniformization:
    """Computes start·exp(Q·t) at the precision in force when it is made.

    With Λ at least the rate out of every state, M = Q + Λ·I has no negative entry, and the law is
    exp(−Λt) times the sum of the terms start·(M·t)ᵏ/k! (Jensen, 1953). Nothing cancels.

    An entry of a term is dropped once it is below ε times the sum so far at its state. Whatever it
    would have added later, anywhere, is below ε times what the earlier entries there go on to add.
    So after K terms every state lacks at most ε·K² of its own probability, however small that is.
    A state is in play for about Λt + 10·√(Λt) + 40 terms, each costing a product per transition.

    A law often settles long before the time asked for, and `_settled` then gives the rest at once.
    Otherwise, where it is quicker, the matrix for a time near 1/Λ is summed and then squared.
    A law starts from the latest one known before its time, which makes a search in time cheap.
    """

    def __init__(self, chain: RateMatrix, start: Mapping[int, Number]) -> None:
        self._chain, self._bits = chain, current_precision()
        self._start = {state: weight for state, weight in start.items() if not is_zero(weight)}
        self._known: list[tuple[arb, list[arb]]] = []
        self._prepare(self._bits + _LEAST_ACCURACY)

    def law(self, time: arb) -> list[arb]:
        """As `law_at`. The balls are not finite if `time` or the start is too wide."""
        if not time.is_zero() and not _is_sharp(time):
            return [arb("nan")] * len(self._rows)
        # An error in a rate counts once for each jump.
        needed = self._bits + floor_of(time * self._rate).bit_length()
        if needed > self._working_bits:
            self._prepare(needed + _LEAST_ACCURACY)
        with working_precision(self._working_bits):
            first = self._known[0]
            if time.is_zero():
                return first[1]
            before, law = max(
                (known for known in self._known if _is_sharp(time - known[0])),
                key=lambda known: known[0].mid(),
            )
            law = self._later(law, time - before)
            self._known = [first, *self._known[1:][-_KEPT_LAWS:], (time, law)]
            return law

    def _prepare(self, bits: int) -> None:
        chain, self._working_bits = self._chain, bits
        with working_precision(bits):
            rates = list(map(accurate_ball, chain.rates))
            self._rows: list[list[tuple[int, arb]]] = [[] for _ in range(chain.size + 1)]
            for source, target, kind in chain.moves():
                self._rows[source].append((target, rates[kind]))
            totals = [sum((rate for _, rate in row), arb(0)) for row in self._rows]
            self._rate = max(total.upper() for total in totals)
            for state, total in enumerate(totals):
                self._rows[state].append((state, self._rate - total))
            law = [accurate_ball(self._start.get(state, ZERO)) for state in range(len(totals))]
        self._known = [(arb(0), law)]
        self._powers: Powers | None = None

    def _later(self, law: list[arb], time: arb) -> list[arb]:
        if self._rate.is_zero():
            return law
        seconds = min(self._seconds(time))
        patience = seconds / 3 if TRANSIENT_MINUTES.allows(seconds / 60) else _SECONDS_FOR_A_TRIAL
        jumps = _FIRST_JUMPS_TO_SETTLE
        while (patience := patience - self._series_seconds(jumps)) > 0:
            span = (jumps / self._rate).mid()
            law, time, jumps = self._series(law, span), time - span, jumps * 3 // 2
            if settled := self._settled(law, time):
                return settled
        size, jumps = len(law), floor_of(time * self._rate)
        by_series, by_squares = self._seconds(time)
        work = f"following this chain of {size - 1:,} states for so long"
        TRANSIENT_MINUTES.check(min(by_series, by_squares) / 60, work)
        if by_series <= by_squares:
            return self._series(law, time)
        unit = 1 / self._rate
        if not self._powers:
            starts = ([arb(int(i == j)) for j in range(size)] for i in range(size))
            rows = track(starts, "Following the chain", size)
            self._powers = Powers([self._series(start, unit) for start in rows])
        # Leaving over one unit to the series keeps its time away from 0.
        return self._powers.applied(self._series(law, time - (jumps - 1) * unit), jumps - 1)

    def _settled(self, law: list[arb], time: arb) -> list[arb] | None:
        """The law that much later, if all states that can be left now change at one relative rate.

        If a·x ≤ x·Q ≤ b·x on those states, then x·exp(Q·t) lies between exp(a·t)·x and exp(b·t)·x
        there, since exp(Q·t) has no negative entry. The other states gather what flows to them.
        """
        can_leave = [len(row) > 1 for row in self._rows]
        moving = {i: one.mid() for i, one in enumerate(law) if can_leave[i] and not one.is_zero()}
        if not moving:
            return law
        flows = step(moving, self._rows)
        ratios = (flow / moving.get(i, arb(0)) for i, flow in flows.items() if can_leave[i])
        growth = reduce(arb.union, ratios) - self._rate
        if not growth.rad() * time < arb(2) ** (_BITS_LOST_IN_SETTLING - self._bits):
            return None
        error = arb(0, 2 * relative_error([law[state] for state in moving])).exp()
        factor = error * (growth * time).exp()
        integral = error * time * (growth * time).hypgeom_1f1(1, 2)  # of exp(growth·s) up to `time`
        return [
            moving[state] * factor if state in moving else weight + flows.get(state, 0) * integral
            for state, weight in enumerate(law)
        ]

    def _seconds(self, time: arb) -> tuple[float, float]:
        """Rough times by the series, and by squaring."""
        size, jumps = len(self._rows), floor_of(time * self._rate)
        by_squares = math.inf if jumps < 4 else 0.0
        if not self._powers:
            by_squares += size * self._series_seconds(1) + squaring_seconds(size, jumps)
        return self._series_seconds(jumps), by_squares

    def _series_seconds(self, jumps: int) -> float:
        terms = min(jumps + 10 * math.isqrt(jumps) + self._bits // 4, 10**100)
        products = len(self._chain.sources) + 3 * len(self._rows)
        return terms * products * product_seconds(self._working_bits)

    def _series(self, start: Sequence[arb], time: arb) -> list[arb]:
        term = {state: weight for state, weight in enumerate(start) if not weight.is_zero()}
        if not all(map(_is_sharp, [time, *term.values()])):
            return [arb("nan")] * len(start)
        rows, sums, negligible = self._rows, list(start), arb(2) ** -self._working_bits
        expected = floor_of(time * self._rate)
        for order in track(count(1), "Following the chain", expected if expected > 999 else None):
            factor = time / order
            term = step({state: weight * factor for state, weight in term.items()}, rows)
            if order % _STEPS_BETWEEN_PRUNINGS == 0:
                term = {
                    i: weight for i, weight in term.items() if not weight < sums[i] * negligible
                }
            for state, weight in term.items():
                sums[state] += weight
            if not term:
                break
        factor = (arb(0, 2 * order**2 * negligible) - self._rate * time).exp()
        return [total * factor for total in sums]


def _is_sharp(ball: arb) -> bool:
    return ball > 0 and ball.rel_accuracy_bits() >= _LEAST_ACCURACY
