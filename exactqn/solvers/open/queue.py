"""One station of an open network, which behaves as if it stood alone with Poisson arrivals."""

from collections.abc import Mapping

import sympy

from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, exact, product
from exactqn.arithmetic.signs import is_zero
from exactqn.errors import located
from exactqn.model.inputs.speed import Speed
from exactqn.model.layout import Center
from exactqn.solvers.interface import absent_marginal
from exactqn.solvers.open.birth_death.domain import Domain, per_precision, plainly_at_most
from exactqn.solvers.open.birth_death.law import BirthDeath
from exactqn.solvers.open.birth_death.rates import CONSTANT, service_rate, speed_rate


class ProductFormQueue:
    """The jobs in all form a birth–death queue, and each is of a class with that class's `share`.

    This is the theorem of Baskett, Chandy, Muntz and Palacios (1975). A capacity truncates the
    law, since the queue is reversible (Kelly, 1979). `flows` solve the traffic equations, by class,
    and `loads` are flows times mean service.
    """

    def __init__(
        self,
        center: Center,
        flows: Mapping[str, Exact],
        arrival_speed: Speed | None,
        domain: Domain,
    ) -> None:
        self.center, self.flows, self.domain = center, flows, domain
        self.loads = {name: flow * exact(center.service[name].mean) for name, flow in flows.items()}
        self.load = sum(self.loads.values(), ZERO)
        most = sympy.S.Zero if is_zero(self.load) else center.capacity or sympy.oo
        with located(f"station '{center.name}'"):
            self.arrivals = speed_rate(arrival_speed, most, domain) if arrival_speed else CONSTANT
            if plainly_at_most(self.arrivals.window, most):
                most = self.arrivals.window
            domain.assume_at_most(most, self.arrivals.window)
            self.service = service_rate(center, most, domain)
        if self.arrivals.horizon == self.arrivals.window != most and not most.is_Integer:
            domain.refuse(f"with a listed window, the capacity '{most}' needs a number")
        self.law = BirthDeath(self.load, self.arrivals, self.service, most, domain)
        self._after_arrival: BirthDeath | None = None
        if arrival_speed and center.speed and most != 0:
            self._after_arrival = BirthDeath(
                self.load, self.arrivals.shifted(), self.service, most - 1, domain
            )
        if not domain.in_balls:
            # Whatever cannot be summed is refused now, and every condition is known from the start.
            self.law.total()
            self.admitted()

    @property
    def never_waits(self) -> bool:
        return plainly_at_most(self.law.most_jobs, self.center.servers)

    def share(self, job_class: str | None) -> Exact:
        """The class's part of the load."""
        if job_class is None or len(self.loads) == 1:
            return ONE
        return ZERO if is_zero(self.loads[job_class]) else self.loads[job_class] / self.load

    @per_precision
    def admitted(self) -> Number:
        """The factor by which a capacity and `arrival_speed` change the flows."""
        if self.arrivals is CONSTANT:
            return 1 - self.turned_away()
        first = exact(self.arrivals.at(sympy.S.Zero))
        if self.law.most_jobs == 0:
            return first
        if self._after_arrival:
            return first * self._after_arrival.total() / self.law.total()
        return (self.law.moment(1) - self._waiting()) / self.load

    @per_precision
    def turned_away(self) -> Number:
        """The rate at which jobs find the station full, over its flow."""
        most = self.law.most_jobs
        if most != self.center.capacity or (speed := self.arrivals.at(most)) == 0:
            return ZERO
        return exact(speed) * self.law.probability(most)

    def mean_jobs(self, job_class: str) -> Number:
        if self.never_waits and not self.center.speed:
            return self.busy_servers(job_class)
        return self.share(job_class) * self.law.moment(1)

    def busy_servers(self, job_class: str) -> Number:
        if self.center.speed:
            return self.share(job_class) * self.law.moment_beyond(sympy.S.One, 0)
        return self.loads[job_class] * self.admitted()

    def waiting_jobs(self, job_class: str) -> Number:
        return self.share(job_class) * self._waiting()

    def _waiting(self) -> Number:
        return ZERO if self.never_waits else self.law.moment_beyond(self.center.servers, 1)

    def jobs_variance(self, job_class: str | None) -> Number:
        share = self.share(job_class)
        mean = share * self.law.moment(1)
        return 2 * share * share * self.law.moment(2) + mean - mean * mean

    @per_precision
    def wait_probability(self) -> Number:
        if self.never_waits:
            return ZERO
        servers, law = self.center.servers, self.law
        if servers == 1:
            return 1 - exact(self.arrivals.at(sympy.S.Zero)) / (law.total() * self.admitted())
        return self.finding_factor() * (law.moment_beyond(servers, 0) - law.probability(servers))

    def finding_factor(self) -> Number:
        """P(an entering job finds n others) over P(n + 1 present), if n + 1 keep all servers busy.

        Jobs find n others as often as they leave n behind, those fed back included.
        """
        return exact(self.center.servers) / (self.load * self.admitted())

    def class_probability(self, counts: Mapping[str, sympy.Expr]) -> Number:
        """The probability of these counts, whatever the other classes hold."""
        domain = self.domain
        shares = {name: self.share(name) for name in counts}
        absent = (counts[name] for name, share in shares.items() if is_zero(share))
        none = product(exact(absent_marginal(count)) for count in absent)
        present = {name: counts[name] for name, share in shares.items() if not is_zero(share)}
        if not present:
            return none
        jobs = sympy.Add(*present.values())
        law, rest = self.law, 1 - sum(shares.values(), ZERO)
        value = law.probability(jobs) if is_zero(rest) else law.taylor(jobs, rest) / law.total()
        value *= product(domain.power(shares[name], count) for name, count in present.items())
        if len(present) > 1:
            value *= domain.factorial(jobs) / product(map(domain.factorial, present.values()))
        return none * value
