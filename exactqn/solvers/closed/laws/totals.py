"""The jobs at all the stations together, and those of them that wait.

Closed jobs are at the stations unless they think. Otherwise each job that counts is marked with a
variable s: the network's weight is then the generating function, a ratio of polynomials in s, but
for the open jobs at delays, which are an independent Poisson count.
"""

import math
from collections.abc import Mapping, Sequence

import sympy
from flint import fmpq

from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, as_exact, exact
from exactqn.arithmetic.variable import VARIABLE, as_ratio
from exactqn.budget.distributions import LISTED_CASES
from exactqn.distributions.combined import Sum
from exactqn.distributions.counts import CountLaw, Counts, Listed, RationalCounts, finished
from exactqn.distributions.law import Law, Value, by_cases
from exactqn.distributions.setting import decay, in_balls, tidy
from exactqn.errors import UnsupportedError
from exactqn.model.features import never_queues
from exactqn.solvers.closed.by_constants import ProductFormSteadyState
from exactqn.solvers.closed.factor import Factor
from exactqn.solvers.closed.terms import THINKING, Load
from exactqn.solvers.closed.weights import poisson_weight, whole_power


class ClosedJobs(Counts):
    """The jobs of one closed chain, or of all if all are closed, that are not thinking."""

    def __init__(self, state: ProductFormSteadyState, chains: Sequence[int]) -> None:
        self._state, self._chains = state, chains
        self._times = tuple(exact(chain.think_time) for chain in state.chains)
        self._thinks = any(self._times[index] != 0 for index in chains)
        self.most = sympy.Add(*(state.chains[index].population for index in chains))

    def binomial_moment(self, order: int) -> Number:
        """From those of the thinking jobs, by Vandermonde's identity."""
        terms = (
            exact(sympy.expand_func(sympy.binomial(self.most - count, order - count)))
            * self._thinking_moment(count)
            * (-1) ** count
            for count in range(order + 1)
        )
        return sum(terms, ZERO)

    def transform(self, point: Number) -> Number:
        if point == 0:
            return self.atom()
        if self.most.is_Integer and not isinstance(point, fmpq):
            return super().transform(point)
        mark = as_exact(point)
        changes = self._thinking(ONE / mark) if self._thinks else {}
        return whole_power(mark, self.most) * self._state.ratio(changes, {})

    def pmf(self, x: sympy.Expr) -> Value:
        thinking = self.most - x
        if not self._thinks:
            return sympy.Piecewise((1, sympy.Eq(x, self.most)), (0, True))
        if thinking.is_negative:
            return ZERO
        if self.most.is_Integer and not x.is_Integer:
            LISTED_CASES.check(int(self.most), f"a formula in '{x}'")
            return by_cases(x, map(tidy, self.first(int(self.most) + 1)))
        if len(self._chains) == 1:
            weight = poisson_weight(self._times[self._chains[0]], thinking, self._state.in_balls)
            shift = {self._chains[0]: int(thinking) if thinking.is_Integer else thinking}
            chance = self._state.chance(weight, self._thinking(ZERO), shift)
            if x == 0 or thinking.is_nonnegative:
                return chance
            return sympy.Piecewise((finished(chance), x <= self.most), (0, True))
        if not thinking.is_Integer:
            self._refuse("formula in one of several populations")
        load = Load(Factor().times_power(int(thinking)), self._times)
        return self._state.chance(ONE / math.factorial(thinking), {THINKING: load}, {})

    def _thinking(self, share: Exact) -> dict[str, Load]:
        times = (
            one * share if index in self._chains else one for index, one in enumerate(self._times)
        )
        return {THINKING: Load(Factor(delay=ONE), tuple(times))}

    def _thinking_moment(self, order: int) -> Number:
        if order == 0 or not self._thinks:
            return ONE * (order == 0)
        if len(self._chains) == 1:
            (chain,) = self._chains
            weight = self._times[chain] ** order * self._state.ratio({}, {chain: order})
        else:
            load = Load(Factor(delay=ONE).times_power(order), self._times)
            weight = self._state.ratio({THINKING: load}, {})
        return weight / math.factorial(order)


def all_jobs(state: ProductFormSteadyState, chains: Sequence[int]) -> Law:
    """The jobs of those chains, some of which are open."""
    loads, poisson = {}, ZERO
    for station, (factor, demands) in state.loads.items():
        marked = [one * VARIABLE if index in chains else one for index, one in enumerate(demands)]
        if factor.delay != 0 and len(state.terms) == 1:
            (term,) = state.terms
            for index in set(chains) - set(term.closed):
                own = tuple(one * (place == index) for place, one in enumerate(demands))
                poisson += term.open_load(own) * factor.delay * term.copies[station]
                marked[index] = demands[index]
        loads[station] = Load(factor, tuple(marked))
    law = _of_marked(state, loads)
    return law if poisson == 0 else Sum([law, _poisson(poisson)])


def all_waiting_jobs(state: ProductFormSteadyState) -> Law:
    loads = dict(state.loads)
    for station, load in state.loads.items():
        center = state.layout.centers[station]
        if center.speed is not None or not never_queues(state.layout, center):
            is_counted = center.servers.is_Integer
            marked = load.factor.marked_from(int(center.servers), VARIABLE) if is_counted else None
            if marked is None:
                raise UnsupportedError(f"the jobs that wait at '{station}' have no closed form")
            loads[station] = load._replace(factor=marked)
    return _of_marked(state, loads)


def _of_marked(state: ProductFormSteadyState, loads: Mapping[str, Load]) -> Law:
    ratio = as_ratio(state.exact_ratio(loads, {}))
    if ratio is None:
        raise UnsupportedError(
            "the law of this total has no closed form, as open jobs share a delay or a speed "
            "formula with an 'arrival_speed'; ask at each station"
        )
    top, bottom = ratio
    if len(bottom) > 1:
        return RationalCounts(top, bottom)
    return Listed({count: one / bottom[0] for count, one in enumerate(top)})


def _poisson(mean: Exact) -> Law:
    return CountLaw(
        lambda count: decay(mean) * poisson_weight(mean, count, in_balls()),
        binomial_moment=lambda order: mean**order / math.factorial(order),
        transform=lambda point: decay(mean * (1 - point)),
    )
