"""Erlang A: M/M/c whose waiting jobs leave at rate θ (Palm, 1957).

With a = λ/μ, x = λ/θ and y = cμ/θ, the weights relative to that of c jobs are Poisson's below c,
and x^j/((y + 1)…(y + j)) for j waiting jobs. Both sums are incomplete gamma functions, so the cost
does not depend on c, which may be a symbol. A job that must wait, and stayed for ever, would wait
longer than t with probability γ(y, x·exp(−θt))/γ(y, x).
"""

import math
from collections.abc import Callable
from functools import partial

import sympy
from flint import arb

from exactqn.arithmetic.balls import current_precision, to_ball
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, exact, free_symbols, opaque
from exactqn.arithmetic.incomplete_gamma import gamma_between, lower_gamma
from exactqn.arithmetic.signs import is_zero, sign
from exactqn.budget.open_queues import SERIES_TERMS
from exactqn.distributions.counts import Counts, below_or_else
from exactqn.distributions.law import Law, Value
from exactqn.distributions.setting import decay
from exactqn.distributions.transforms import TransformLaw
from exactqn.model.layout import Layout
from exactqn.solvers.general.lone_queue import LoneQueue
from exactqn.solvers.general.transforms.jets import Jet, expand
from exactqn.solvers.open.birth_death.domain import per_precision, plainly_at_most


class AbandonmentQueue(LoneQueue):
    """`impatience` is θ, `arrivals` is x and `services` is y. It is stable at any load."""

    method = "erlang-a"

    def __init__(self, layout: Layout, digits: int | None) -> None:
        super().__init__(layout, digits)
        (mean,) = self.means.values()
        if is_zero(mean):
            self.domain.refuse("its service takes no time, so remove its 'patience'")
        self.servers, self.rate = self.center.servers, 1 / mean
        self.impatience = 1 / exact(self.center.patience)
        self.arrivals = self.flow / self.impatience
        self.services = exact(self.servers) * self.rate / self.impatience

    def prepare(self) -> None:
        if not self.domain.in_balls:
            self.sums()

    def _lower_gamma(self, order: Number, argument: Number) -> Number:
        if self.domain.in_balls:
            return lower_gamma(to_ball(order), to_ball(argument))
        return self.domain.lower_gamma(self.domain.tidy(order), argument)

    def _power(self, base: Number, exponent: Number) -> Number:
        if self.domain.in_balls:
            return to_ball(base) ** to_ball(exponent)
        return self.domain.power(base, self.domain.tidy(exponent))

    def below(self, count: sympy.Expr, load: Number) -> Number:
        """Poisson's weights below the count, over that of the count."""
        domain = self.domain
        if count.is_Integer:
            return exact(count) * domain.scaled_upper_gamma(count, load) / domain.power(load, count)
        shown = domain.tidy(load)
        return exact(count) * opaque(
            sympy.exp(shown) * sympy.uppergamma(count, shown) / shown**count
        )

    def beyond(self, order: Number, argument: Number) -> Number:
        """The sum of argument^j/((order + 1)…(order + j)) from j = 0."""
        if free_symbols(order):
            # As one generator it stays in one piece, and the formulas read as those in books do.
            y, x = self.domain.tidy(order), self.domain.tidy(argument)
            return order * opaque(sympy.exp(x) * sympy.lowergamma(y, x, evaluate=False) / x**y)
        gamma = self._lower_gamma(order, argument)
        return order * self.domain.exp(argument) * gamma / self._power(argument, order)

    @per_precision
    def sums(self) -> tuple[Number, Number]:
        """The weights below c jobs, and those from c on, over that of c."""
        return self.below(self.servers, self.load), self.beyond(self.services, self.arrivals)

    def total(self) -> Number:
        return sum(self.sums(), ZERO)

    def wait_probability(self, station: str, job_class: str | None) -> Number:
        return self.sums()[1] / self.total()

    def _abandoning(self) -> Number:
        """The share of the jobs that give up."""
        excess = self.arrivals - self.services
        return (excess * self.sums()[1] + self.services) / (self.arrivals * self.total())

    def mean_wait(self, job_class: str) -> Number:
        return self._abandoning() / self.impatience

    def throughput(self, station: str, job_class: str) -> Number:
        return self.flow * (1 - self._abandoning())

    def abandon_rate(self, station: str, job_class: str) -> Number:
        return self.flow * self._abandoning()

    def busy_period(self, station: str) -> Number:
        return (self.total() / self.weight(sympy.S.Zero, is_waiting=False) - 1) / self.flow

    def law_of(self, metric: str, job_class: str | None) -> Law | None:
        if metric in ("queue_length", "waiting_jobs"):
            return _Jobs(self, only_waiting=metric == "waiting_jobs")
        if metric == "busy_period":
            return None
        is_response = metric == "response_time"
        formula = partial(self._time, is_response)
        return TransformLaw(
            moment=lambda order: (
                expand(formula, ZERO, order + 1)[order] * (-1) ** order * math.factorial(order)
                if order > 1
                else self.mean_wait("") + is_response * (1 - self._abandoning()) / self.rate
            ),
            transform=lambda s: expand(formula, s, 1)[0],
            survival=partial(self._survival, is_response),
            pdf=partial(self._density, is_response),
        )

    def weight(self, jobs: sympy.Expr, is_waiting: bool) -> Number:
        """That of so many jobs over that of c, from c jobs on or else up to c."""
        domain, beyond = self.domain, jobs - self.servers
        if is_waiting:
            return domain.power(self.arrivals, beyond) / domain.rising(self.services + 1, beyond)
        ratio = domain.factorial(self.servers) / domain.factorial(jobs)
        return ratio / domain.power(self.load, -beyond)

    def _offered_wait(self, rate: Jet) -> Jet:
        """E[exp(−rate·V)] for the wait V of a job that must wait, if it stayed for ever."""
        order, scale = (
            self.services + rate.terms[0] / self.impatience,
            self.services / self.sums()[1],
        )
        if len(rate) == 1:
            return Jet((self.beyond(order, self.arrivals) / order * scale,))
        if not self.domain.in_balls:
            self.domain.refuse(
                "with 'patience' the higher moments of a time have no formula; ask for digits "
                "(digits=30, or --digits 30), with numbers for all symbols"
            )
        terms = _series_in_order(to_ball(order), to_ball(self.arrivals), len(rate))
        return (rate / self.impatience).inside(terms) * scale

    def _time(self, is_response: bool, s: Jet) -> Jet:
        """A job that waits is served if its patience outlasts V, and else leaves with it."""
        rate = s + self.impatience
        served, waits = self._offered_wait(rate), self.wait_probability(self.station, None)
        service = (s * 0 + 1) / (s / self.rate + 1) if is_response else s * 0 + 1
        leaving = (1 - served) * self.impatience / rate
        return service * (served * waits + (1 - waits)) + leaving * waits

    def _waiting_longer(self, time: Exact) -> Number:
        remaining = decay(self.impatience * time)
        share = self._lower_gamma(self.services, self.arrivals * remaining)
        share = share / self._lower_gamma(self.services, self.arrivals)
        return self.wait_probability(self.station, None) * remaining * share

    def _in_service(self, time: Exact) -> Number:
        """The chance that a job is being served that long after it came."""
        waits, shift = self.wait_probability(self.station, None), 1 - self.rate / self.impatience
        order, later = self.services + shift, self.arrivals * decay(self.impatience * time)
        begun: Number
        if self.domain.in_balls:
            begun = gamma_between(*map(to_ball, (order, later, self.arrivals)))
        else:
            begun = self._lower_gamma(order, self.arrivals) - self._lower_gamma(order, later)
        whole = self._lower_gamma(self.services, self.arrivals) * self._power(self.arrivals, shift)
        return (1 - waits + waits * begun / whole) * decay(self.rate * time)

    def _survival(self, is_response: bool, time: sympy.Expr) -> Number:
        if time == 0:
            return ONE if is_response else self.wait_probability(self.station, None)
        waiting = self._waiting_longer(exact(time))
        return waiting + self._in_service(exact(time)) if is_response else waiting

    def _density(self, is_response: bool, time: sympy.Expr) -> Number:
        """The rate of abandoning, with that of finishing or else that of beginning service."""
        moment = exact(time)
        abandoning = self.impatience * self._waiting_longer(moment)
        if is_response:
            return abandoning + self.rate * self._in_service(moment)
        grown = self.domain.exp(self.arrivals * (1 - decay(self.impatience * moment)))
        ending = self.services * self.impatience
        return (
            abandoning + ending * grown * decay((ending + self.impatience) * moment) / self.total()
        )


def _series_in_order(order: arb, argument: arb, length: int) -> list[arb]:
    """The Taylor coefficients in e of Σ argument^j/((order + e)·…·(order + e + j)), for order ≥ 1.

    The k-th coefficient of a term is at most 2^k times its value at e = −1/2: a bound on the rest.
    """
    term = [arb((-1) ** k) / order ** (k + 1) for k in range(length)]
    sums, bound, count = term, 1 / (order - arb(1) / 2), 0
    while True:
        count += 1
        ratio = argument / (order + count - arb(1) / 2)
        if (
            ratio < 1
            and (rest := bound / (1 - ratio)) < sums[0].mid() * arb(2) ** -current_precision()
        ):
            return [one + arb(0, (rest * 2**k).upper()) for k, one in enumerate(sums)]
        SERIES_TERMS.check(count, "this moment")
        earlier, term = term, [arb(0)]
        for one in earlier:
            term.append((argument * one - term[-1]) / (order + count))
        term, bound = term[1:], bound * ratio
        sums = [one + other for one, other in zip(sums, term, strict=True)]


class _Jobs(Counts):
    """The jobs present, or only those that wait."""

    def __init__(self, queue: AbandonmentQueue, only_waiting: bool) -> None:
        self._queue, self._only_waiting = queue, only_waiting

    def pmf(self, x: sympy.Expr) -> Value:
        queue = self._queue
        if not self._only_waiting:
            return self._by_side(x, lambda is_waiting: queue.weight(x, is_waiting) / queue.total())
        none = (queue.sums()[0] + 1) / queue.total()
        if x == 0:
            return none
        some = queue.weight(x + queue.servers, is_waiting=True) / queue.total()
        return some if x.is_Integer else below_or_else(x, sympy.S.One, none, some)

    def survival(self, x: sympy.Expr) -> Value:
        queue = self._queue
        least = x + 1 + (queue.servers if self._only_waiting else 0)

        def tail(is_waiting: bool) -> Number:
            share = queue.weight(least, is_waiting) / queue.total()
            if is_waiting:
                order = queue.services + exact(least - queue.servers)
                return share * queue.beyond(order, queue.arrivals)
            return 1 - share * queue.below(least, queue.load)

        return self._by_side(least, tail)

    def cdf(self, x: sympy.Expr) -> Value:
        return Law.cdf(self, x)

    def _by_side(self, jobs: sympy.Expr, value: Callable[[bool], Number]) -> Value:
        servers = self._queue.servers
        if plainly_at_most(servers, jobs) or plainly_at_most(jobs, servers):
            return value(plainly_at_most(servers, jobs))
        return below_or_else(jobs, servers, value(False), value(True))

    def moment(self, order: int) -> Number:
        """The balance equations, weighted by powers of the count, give each sum from the last."""
        queue, servers = self._queue, exact(self._queue.servers)
        below, waiting = ([one] for one in queue.sums())
        for power in range(order):
            below.append(queue.load * _shifted(below, ONE) - servers ** (power + 1))
            leaving = queue.services * (waiting[-1] - (power == 0))
            waiting.append(queue.arrivals * _shifted(waiting, ONE) - leaving)
        if not self._only_waiting:
            return (below[-1] + _shifted(waiting, servers)) / queue.total()
        return waiting[-1] / queue.total() if order else ONE

    def binomial_moment(self, order: int) -> Number:
        return Law.binomial_moment(self, order)

    def transform(self, point: Number) -> Number:
        queue = self._queue
        if is_zero(point):
            return self.atom()
        if sign(point) == -1:
            queue.domain.refuse("with 'patience' the generating function is given only from 0 on")
        waiting = queue.beyond(queue.services, queue.arrivals * point)
        if self._only_waiting:
            return (queue.sums()[0] + waiting) / queue.total()
        below = queue.below(queue.servers, queue.load * point)
        return queue.domain.power(point, queue.servers) * (below + waiting) / queue.total()


def _shifted(sums: list[Number], shift: Number) -> Number:
    """The weighted sum of (count + shift)^k, from those of count^0 … count^k."""
    last = len(sums) - 1
    terms = (
        one * math.comb(last, power) * shift ** (last - power) for power, one in enumerate(sums)
    )
    return sum(terms, ZERO)
