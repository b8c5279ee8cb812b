"""The wait and the whole visit at an exponential FCFS station, by the arrival theorem.

A job that finds n others at c servers of rate μ waits for J = max(n − c + 1, 0) departures at the
rate c·μ, and is then served. It finds the network as it would be without itself (Reiser and
Lavenberg, 1980). For few jobs the chances of J are listed. For many, or a symbolic population, the
sums over n are new station factors, so that any probability costs a few normalizing constants.
"""

import math
from collections.abc import Callable
from functools import cached_property

import sympy

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, as_exact, exact, to_sympy
from exactqn.distributions.combined import Sum
from exactqn.distributions.counts import CountLaw
from exactqn.distributions.elementary import Exponential
from exactqn.distributions.law import Law, Value
from exactqn.distributions.setting import decay, in_balls
from exactqn.distributions.transforms import RandomStages, TransformLaw
from exactqn.errors import UnsupportedError
from exactqn.solvers.closed.by_constants import ProductFormSteadyState
from exactqn.solvers.closed.factor import Factor
from exactqn.solvers.closed.laws.counts import with_geometric_tail

_MOST_JOBS_LISTED = 100

Part = tuple[Number, Factor]
"""A number times the weight of a factor, as an arriving job finds it."""


class Arrival:
    """What a job of a class, or of any, finds on entering a station with numeric servers."""

    def __init__(self, state: ProductFormSteadyState, station: str, job_class: str | None) -> None:
        center = state.layout.centers[station]
        self.state, self.station, self.job_class = state, station, job_class
        self.servers, self.seen = int(center.servers), state.with_room(station)
        self.service = exact(center.service[state.layout.classes_at(station)[0]].mean)

    def expect(self, factor: Factor) -> Number:
        """The weight of a factor, relative to that of the station's own."""
        if not self.seen.poles:
            factor = Factor(factor.coefficients(len(self.seen.numerator)))
        if factor.delay != 0 or factor.poles not in ((), self.seen.poles):
            self.state.check_size(self.state.with_factor(self.station, factor))
        return self.state.arrival_ratio(self.station, factor, self.job_class)

    def time(self, with_service: bool) -> Law:
        """The law of the wait, or of the whole visit."""
        stages, rate = self._stages(), self.servers / self.service
        wait = RandomStages(stages or self._stages_by_factors(), rate)
        law = Sum([wait, Exponential(self.service)]) if with_service else wait
        return law if stages else VisitByFactors(self, law, with_service)

    def _stages(self) -> Law | None:
        """The departures to wait for, if their chances are few enough to list."""
        closed = self.state.terms[-1].population
        most = self.state.layout.most_held_at(self.station)
        tail = self.state.geometric_tail(self.station, None)
        if not all(jobs.is_Integer for jobs in closed):
            return None
        # In floats, the differences that the factors bring would cost too many digits.
        has_factors = len(closed) == 1 or self.state.is_lopsided
        if tail and (not has_factors or tail[2] <= _MOST_JOBS_LISTED):
            return with_geometric_tail(self._chance, (tail[0] + 1, *tail[1:]))
        count = len(self.seen.numerator) if not self.seen.poles else most
        is_long = self.seen.poles and has_factors and count > _MOST_JOBS_LISTED
        if is_long or count is sympy.oo:
            return None
        stages = range(max(1, int(count) - self.servers + 1))
        return CountLaw(lambda jobs: self._chance(int(jobs)), stages[-1])

    def _chance(self, stages: int) -> Number:
        if stages == 0:
            return self.expect(self.seen.below(sympy.Integer(self.servers)))
        first, jobs = self.servers, self.servers + stages - 1
        if self.seen.poles:
            weight = self._weights[first] / self.servers ** (stages - 1)
        else:
            weight = series.coefficient(self.seen.numerator, jobs)
        return self.expect(Factor().times_power(jobs)) * weight if weight != 0 else ZERO

    @cached_property
    def _weights(self) -> series.ExactSeries:
        return self.seen.coefficients(self.servers + 1)

    def _stages_by_factors(self) -> Law:
        def binomial_moment(order: int) -> Number:
            queue = self.seen.beyond(self.servers - 1)
            assert queue is not None
            factor = queue.derivative(order).times_power(self.servers - 1 + order)
            return self.expect(factor) / math.factorial(order)

        def transform(point: Number) -> Number:
            marked = self.seen.marked_from(self.servers - 1, as_exact(point))
            assert marked is not None
            return self.expect(marked)

        return CountLaw(lambda jobs: self._chance(int(jobs)), sympy.oo, binomial_moment, transform)

    def all_busy(self, time: Exact, is_tail: bool) -> list[Part]:
        """Over n ≥ c, the chance of at most n − c departures in the time, or of exactly so many."""
        last = (*(ZERO,) * self.servers, self._weights[self.servers - 1] / self.servers)
        poles = ((ONE / self.servers, ONE),) if is_tail else ()
        services = time / self.service
        return [(decay(services * self.servers), Factor(last, poles, services))]

    def in_service(self, time: Exact) -> list[Part]:
        """The chance that the job is being served that long after it came."""
        services, servers = time / self.service, self.servers
        if servers == 1:
            return [(decay(services), Factor(delay=services))]
        # The sum over n is geometric. Its pole at x = c − 1 is in both parts, and cancels.
        head, rate = self._weights[:servers], ONE / (servers - 1)
        load = self.state.loads[self.station]
        if any(term.open_load(load.demands) * rate == 1 for term in self.state.terms):
            raise UnsupportedError(
                f"with an open load of exactly {servers - 1} at '{self.station}', the law of its "
                f"response time needs a population of at most {_MOST_JOBS_LISTED}"
            )
        last = (*(ZERO,) * servers, head[-1] * rate)
        slow = Factor(series.add(series.multiply(head, (ONE, -rate)), last), ((rate, ONE),))
        fast = Factor(series.times(last, -ONE), slow.poles, services)
        return [(decay(services), slow), (decay(services * servers), fast)]

    def total(self, parts: list[Part], cancelled_speeds: list[int]) -> Number:
        """The sum of the parts, which has no pole where the load x is one of those speeds."""
        state, load = self.state, self.state.loads[self.station]
        if state.in_balls:
            state.check_size(state.with_factor(self.station, parts[-1][1]))
        is_one_chain = len(state.chains) == len(state.terms) == 1
        if not (state.in_balls and is_one_chain and self.seen.poles):
            return sum((weight * self.expect(factor) for weight, factor in parts), ZERO)
        with state.terms[0].constants.cancelling(
            [load.demands[0] / speed for speed in cancelled_speeds if speed]
        ):
            weights = [
                weight * state.total(state.with_factor(self.station, factor), {0: 1})
                for weight, factor in parts
            ]
        return sum(weights, ZERO) / state.total({}, {0: 1})


def time_by_sums(
    state: ProductFormSteadyState, station: str, job_class: str | None, with_service: bool
) -> Law:
    """For servers or a capacity that are a symbol: a sum over the jobs that an arrival finds."""
    center, seen = state.layout.centers[station], state.with_room(station)
    service = center.service[state.layout.classes_at(station)[0]].mean
    rate = center.servers / service

    def over_waits(value: Callable[[sympy.Expr], sympy.Expr]) -> Number:
        factor = seen.weighted(center.servers, lambda jobs: value(jobs - center.servers))
        return state.arrival_ratio(station, factor, job_class)

    def survival(time: sympy.Expr) -> Number:
        if time == 0:
            return over_waits(lambda _: sympy.S.One)
        return over_waits(lambda n: sympy.uppergamma(n + 1, rate * time) / sympy.factorial(n))

    def transform(point: Number) -> Number:
        stage = to_sympy(exact(rate) / (exact(rate) + as_exact(point)))
        return 1 - survival(sympy.S.Zero) + over_waits(lambda n: stage ** (n + 1))

    wait = TransformLaw(
        lambda order: over_waits(lambda n: sympy.expand_func(sympy.rf(n + 1, order)) / rate**order),
        transform,
        survival,
        lambda time: over_waits(
            lambda n: rate * (rate * time) ** n * sympy.exp(-rate * time) / sympy.factorial(n)
        ),
        lacking="the station's weights are a sum; fix the population and servers to numbers",
    )
    return Sum([wait, Exponential(exact(service))]) if with_service else wait


class VisitByFactors(Law):
    """A wait or a visit whose probabilities are ratios of constants. `summary` has the rest."""

    def __init__(self, arrival: Arrival, summary: Law, with_service: bool) -> None:
        self._arrival, self.summary, self._with_service = arrival, summary, with_service

    def moment(self, order: int) -> Number:
        return self.summary.moment(order)

    def transform(self, point: Number) -> Number:
        return self.summary.transform(point)

    def atom(self) -> Number:
        return self.summary.atom()

    def survival(self, x: sympy.Expr) -> Value:
        return self._written(self._unfinished(x))

    def cdf(self, x: sympy.Expr) -> Value:
        """In balls it is summed directly, since at a bottleneck it may be next to nothing."""
        if x == 0 or not in_balls():
            return super().cdf(x)
        arrival = self._arrival
        parts = [(ONE, arrival.seen), *((-one, factor) for one, factor in self._unfinished(x))]
        return arrival.total(parts, [arrival.servers - 1, arrival.servers])

    def pdf(self, x: sympy.Expr) -> Value:
        time, arrival = exact(x), self._arrival
        if self._with_service:
            return self._written(arrival.in_service(time), 1 / arrival.service)
        return self._written(arrival.all_busy(time, False), arrival.servers / arrival.service)

    def _unfinished(self, x: sympy.Expr) -> list[Part]:
        time, arrival = exact(x), self._arrival
        return arrival.all_busy(time, True) + (
            arrival.in_service(time) if self._with_service else []
        )

    def _written(self, parts: list[Part], rate: Exact = ONE) -> Value:
        value = rate * self._arrival.total(parts, [self._arrival.servers - 1])
        return value if in_balls() else self._arrival.state.present(value)
