"""The wait, and the time of a visit, at an open FCFS station with exponential servers.

A job that finds n others at c servers of rate μ waits for J = n − c + 1 departures at the rate c·μ,
if that is above 0, and is then served (Kleinrock, Queueing Systems I, 1975). Where the law of J is
geometric the sums over it have closed forms, whose cost depends on neither the servers nor the
capacity. Any other law of J is listed, at one operation for each place in the queue.
"""

from functools import cached_property
from typing import NamedTuple

import sympy
from flint import arb

from exactqn.arithmetic.balls import current_precision, to_ball
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, exact
from exactqn.budget.distributions import FORMULA_TERMS
from exactqn.budget.open_queues import LISTED_SPEEDS
from exactqn.distributions.combined import Sum
from exactqn.distributions.counts import Counts
from exactqn.distributions.elementary import Exponential, total
from exactqn.distributions.inversion import PartialFractions, Pole
from exactqn.distributions.law import Value, as_number
from exactqn.distributions.setting import decay
from exactqn.distributions.transforms import RandomStages, Stages
from exactqn.solvers.open.birth_death.domain import Domain, up_to
from exactqn.solvers.open.birth_death.rates import CONSTANT
from exactqn.solvers.open.birth_death.segments import Geometric
from exactqn.solvers.open.birth_death.series import SHORT
from exactqn.solvers.open.queue import ProductFormQueue


class _Departures(Counts):
    """J, whose chances above 0 are in proportion to those of the jobs that wait."""

    def __init__(self, queue: ProductFormQueue) -> None:
        self._queue, self._servers = queue, queue.center.servers

    def atom(self) -> Number:
        queue = self._queue
        if queue.domain.in_balls and queue.arrivals is CONSTANT:
            # In overload it is far too small for a difference.
            return as_number(queue.law.cumulative(self._servers - 1, False)) / queue.admitted()
        return 1 - queue.wait_probability()

    def binomial_moment(self, order: int) -> Number:
        queue = self._queue
        return queue.finding_factor() * queue.law.moment_beyond(self._servers, order)

    def transform(self, point: Number) -> Number:
        law = self._queue.law
        beyond = law.moment_beyond(self._servers, 0, point) - law.probability(self._servers)
        return self.atom() + self._queue.finding_factor() * beyond


class _Parts(NamedTuple):
    """P(J = j) is chances[j], plus leading·load^(j − 1) for j = 1 … places."""

    chances: list[Number]
    leading: Number = ZERO
    load: Number = ZERO
    places: sympy.Expr = sympy.oo
    left_out: Number = ZERO
    """A ball that holds the mass of J beyond the chances."""


class Wait(RandomStages):
    """The wait of a job that enters a station where jobs can wait."""

    def __init__(self, queue: ProductFormQueue, mean_service: Exact) -> None:
        super().__init__(_Departures(queue), exact(queue.center.servers) / mean_service)
        self.queue, self.mean_service = queue, mean_service

    def survival(self, x: sympy.Expr) -> Value:
        if x == 0:
            return self.queue.wait_probability()
        _, leading, load, places, left_out = self.parts
        if places is sympy.oo:
            return total([self.listed.at(x), left_out])
        domain = self.queue.domain
        departures = domain.lift(self.rate * exact(x))
        return total([self.listed.at(x), leading * _unfinished(load, places, departures, domain)])

    def cdf(self, x: sympy.Expr) -> Value:
        if x == 0 or not self.is_long_and_geometric:
            return super().cdf(x)
        _, leading, load, places, _ = self.parts
        departures = to_ball(self.rate * exact(x))
        return self.atom() + leading * _finished(load, places, departures, ZERO, self.queue.domain)

    def pdf(self, x: sympy.Expr) -> Value:
        _, leading, load, places, left_out = self.parts
        listed, domain = self.listed.negative_derivative().at(x), self.queue.domain
        if places is sympy.oo:
            return total([listed, left_out * self.rate])
        departures = domain.lift(self.rate * exact(x))
        tilted = decay((1 - load) * departures) * _fewer(places, load * departures, domain)
        return total([listed, leading * self.rate * tilted])

    def degree(self) -> int | None:
        law = self.queue.law
        last = law.starts[-1] if isinstance(law.segments[-1], Geometric) else sympy.oo
        places = (last if law.most_jobs is sympy.oo else law.most_jobs) - self.queue.center.servers
        return max(int(places), 1) if places.is_Integer else None

    @property
    def is_long_and_geometric(self) -> bool:
        """Then short times are summed directly, since in overload they have next to no chance."""
        is_plain = self.queue.domain.in_balls and self.queue.arrivals is CONSTANT
        return is_plain and self.parts.places is not sympy.oo

    @cached_property
    def fractions(self) -> PartialFractions | None:
        is_whole = self.parts.places is sympy.oo and self.parts.left_out is ZERO
        return self.listed if is_whole else None

    @cached_property
    def listed(self) -> PartialFractions:
        """The part of the survival function that is a short sum of exponentials."""
        chances, leading, load, places, _ = self.parts
        stages = Stages(chances, self.rate).fractions
        assert stages is not None
        if places is not sympy.oo:
            return stages
        endless = Pole(self.rate * (load - 1), (leading / (1 - load),))
        return PartialFractions([*stages.poles, endless])

    @cached_property
    def parts(self) -> _Parts:
        queue = self.queue
        domain, law, servers = queue.domain, queue.law, queue.center.servers
        tail, places = law.segments[-1], law.most_jobs - servers
        chances = [self.atom()]
        first = queue.finding_factor() * law.probability(servers + 1)
        if not isinstance(tail, Geometric):
            left_out = _list_chances(queue, chances, first, places)
            return _Parts(chances, left_out=left_out)
        # The geometric law is carried back to J = 1, and the first chances make up the difference.
        early = law.starts[-1] - servers - 1
        leading = queue.finding_factor() * law.first_weight(len(law.segments) - 1) / law.total()
        leading /= domain.power(tail.load, early)
        for index in range(max(early, 0)):
            chances.append(first - leading * domain.power(tail.load, sympy.Integer(index)))
            first *= law.ratio(servers + 1 + index)
        if not places.is_Integer or (domain.in_balls and places > SHORT):
            return _Parts(chances, leading, tail.load, places)
        domain.limit(FORMULA_TERMS, int(places), "the wait's formula")
        domain.admit(int(places), tail.load, is_summed=True)
        chances += [ZERO] * (int(places) + 1 - len(chances))
        for step in range(1, len(chances)):
            chances[step] += leading
            leading *= tail.load
        return _Parts(chances)


class Visit(Sum):
    """That wait and the service after it."""

    def __init__(self, wait: Wait) -> None:
        super().__init__([wait, Exponential(wait.mean_service)])
        self._wait = wait

    def survival(self, x: sympy.Expr) -> Value:
        wait, (_, leading, load, places, left_out) = self._wait, self._wait.parts
        if x == 0 or wait.fractions is not None:
            return ONE if x == 0 else super().survival(x)
        queue, rate = wait.queue, 1 / wait.mean_service
        services = queue.domain.lift(rate * exact(x))
        served = PartialFractions([Pole(-rate, (ONE,))])
        listed = wait.listed.followed_by(served, wait.atom())
        if places is sympy.oo:
            return total([listed.at(x), left_out])
        rest = _geometric_survival(load, places, queue.center.servers, services, queue.domain)
        return total([listed.at(x), leading * rest])

    def pdf(self, x: sympy.Expr) -> Value:
        wait = self._wait
        if wait.fractions is not None:
            return super().pdf(x)
        if x == 0:
            return wait.atom() / wait.mean_service
        return self._in_service(x) / wait.mean_service

    def cdf(self, x: sympy.Expr) -> Value:
        if x == 0 or not self._wait.is_long_and_geometric:
            return super().cdf(x)
        return as_number(self._wait.cdf(x)) - self._in_service(x)

    def _in_service(self, x: sympy.Expr) -> Number:
        """The chance that the job is being served that long after it came."""
        wait, (_, leading, load, places, _) = self._wait, self._wait.parts
        if not wait.is_long_and_geometric:
            return as_number(self.survival(x)) - as_number(wait.survival(x))
        services, queue = to_ball(exact(x) / wait.mean_service), wait.queue
        later = _being_served(load, places, queue.center.servers, services, queue.domain)
        return wait.atom() * decay(services) + leading * later


def _list_chances(
    queue: ProductFormQueue, chances: list[Number], first: Number, places: sympy.Expr
) -> Number:
    """Append P(J = 1), P(J = 2), …, and give a ball that holds the mass left out, or 0."""
    domain, servers = queue.domain, queue.center.servers
    if not servers.is_Integer or not (places.is_Integer or domain.in_balls):
        domain.refuse(
            "with this arrival_speed the law of the response time has no closed form; give a "
            "numeric capacity, or give every symbol a number and ask for digits"
        )
    rest, chance = queue.wait_probability(), first
    while True:
        chances.append(chance)
        if len(chances) > places:
            return ZERO
        rest -= chance
        if domain.in_balls and to_ball(rest) < arb(2) ** (-current_precision() * 3 // 4):
            return up_to(rest)
        domain.limit(LISTED_SPEEDS, len(chances), "listing the places", "lower the load")
        chance *= queue.law.ratio(servers + len(chances) - 1)


def _geometric_survival(
    load: Number, places: sympy.Expr, servers: sympy.Expr, services: Number, domain: Domain
) -> Number:
    """A visit's survival after that many mean services, for P(J = j) = load^(j − 1), j ≤ places."""
    if servers == 1:
        return (_unfinished(load, places + 1, services, domain) - decay(services)) / load
    domain.assume_at_most(sympy.Integer(2), servers)
    served = _being_served(load, places, servers, services, domain)
    return _unfinished(load, places, exact(servers) * services, domain) + served


def _being_served(
    load: Number, places: sympy.Expr, servers: sympy.Expr, services: Number, domain: Domain
) -> Number:
    """The part of that in which the wait is over."""
    if servers == 1:
        tilted = decay((1 - load) * services) * _fewer(places + 1, load * services, domain)
        return (tilted - decay(services)) / load
    others = exact(servers) - 1
    gain = (others + 1) / others
    return gain * _finished(load * gain, places, others * services, services, domain)


def _unfinished(ratio: Number, count: sympy.Expr, mean: Number, domain: Domain) -> Number:
    """Σ ratio^j·P(X ≤ j) over j < count, for a Poisson X of that mean."""
    below = _fewer(count, mean, domain)
    if not domain.differs_from_zero(1 - ratio):
        last = domain.power(mean, count) * decay(mean) / domain.factorial(count)
        return (exact(count) - mean) * below + exact(count) * last
    tilted = decay((1 - ratio) * mean) * _fewer(count, ratio * mean, domain)
    return (tilted - domain.power(ratio, count) * below) / (1 - ratio)


def _finished(
    ratio: Number, count: sympy.Expr, mean: Number, services: Number, domain: Domain
) -> Number:
    """exp(−services)·Σ ratio^j·P(X > j), likewise. As a difference it would cancel in balls."""
    if not domain.differs_from_zero(1 - ratio):
        return (exact(count) - _unfinished(ratio, count, mean, domain)) * decay(services)
    if domain.in_balls:
        above = domain.lower_gamma(count, mean) / domain.factorial(count - 1)
    else:
        above = 1 - _fewer(count, mean, domain)
    tilted = decay(services + (1 - ratio) * mean)
    tilted *= _fewer(count, ratio * mean, domain)
    return ((1 - domain.power(ratio, count) * above) * decay(services) - tilted) / (1 - ratio)


def _fewer(count: sympy.Expr, mean: Number, domain: Domain) -> Number:
    """P(X < count), in a form that also holds where a symbolic count is 0."""
    return domain.upper_gamma(count, mean) * exact(count) / domain.factorial(count)
