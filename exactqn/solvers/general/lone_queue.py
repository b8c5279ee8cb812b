"""What the solvers of one open station without feedback have in common."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial

import sympy

from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, RationalFunction, exact
from exactqn.distributions.combined import mixed
from exactqn.distributions.law import Law, Value
from exactqn.distributions.transforms import OnlyMean
from exactqn.model.layout import Layout, RoutingChain
from exactqn.solvers.interface import Counts, SteadyState
from exactqn.solvers.open.birth_death.domain import Domain, per_precision

_FAR_SHORTER = 0.8


class LoneQueue(SteadyState):
    """`flows` are the jobs offered per unit time, by class; `loads` are flows times mean service.

    A solver supplies the mean wait of each class, and the laws that it knows.
    """

    is_quicker_in_balls = True

    def __init__(self, layout: Layout, digits: int | None) -> None:
        super().__init__(layout)
        (self.station,) = layout.visited_stations
        self.center = layout.centers[self.station]
        self.domain = Domain(self.station, self.conditions, self.notes, digits is not None)
        self.streams = {
            name: layout.chain_of(name).streams[0] for name in layout.classes_at(self.station)
        }
        self.flows = {name: exact(stream.job_rate) for name, stream in self.streams.items()}
        self.means = {name: exact(self.center.service[name].mean) for name in self.flows}
        self.loads = {name: flow * self.means[name] for name, flow in self.flows.items()}
        self.flow: Exact = sum(self.flows.values(), ZERO)
        self.load: Exact = sum(self.loads.values(), ZERO)

    @abstractmethod
    def mean_wait(self, job_class: str) -> Number:
        """Over the jobs that enter."""

    @abstractmethod
    def law_of(self, metric: str, job_class: str | None) -> Law | None:
        """None if only its mean is known. The class is None also where it is the only one."""

    def prepare(self) -> None:
        """Refuse now, before any metric is asked for, if not even the means can be had."""

    def admitted(self) -> Number:
        """The share of the jobs offered that enter."""
        return ONE

    def wait_terms(self, job_class: str) -> Sequence[Number]:
        """The mean wait as the terms that books print, if they print a sum."""
        return ()

    def flow_of(self, classes: Iterable[str]) -> Exact:
        return sum((self.flows[name] for name in classes), ZERO)

    def mixed(self, laws: Mapping[str, Law]) -> Law:
        """The law for a random job of these classes."""
        return mixed([self.flows[name] for name in laws], list(laws.values()))

    def service_of(self, classes: Iterable[str]) -> Law:
        return self.mixed({name: self.center.service[name].law for name in classes})

    def chain_throughput(self, chain: RoutingChain) -> Number:
        return exact(chain.arrival_rate) * self.admitted()

    def throughput(self, station: str, job_class: str) -> Number:
        return self.flows[job_class] * self.admitted()

    def busy_servers(self, station: str, job_class: str) -> Number:
        return self.throughput(station, job_class) * self.means[job_class]

    def waiting_jobs(self, station: str, job_class: str) -> Number:
        return self.flows[job_class] * self.admitted() * self.mean_wait(job_class)

    def mean_jobs(self, station: str, job_class: str) -> Number:
        return self.waiting_jobs(station, job_class) + self.busy_servers(station, job_class)

    def remaining_time(self, station: str, job_class: str | None) -> Number:
        return self._mean("response_time", job_class)

    def distribution(self, metric: str, station: str | None, job_class: str | None) -> Law:
        law = self._law(metric, job_class if len(self.flows) > 1 else None)
        if law is None and metric == "waiting_jobs" and not self.center.single_server_keys:
            return super().distribution(metric, self.station, job_class)
        return law or self.only_mean(metric, job_class, "this method gives only its mean")

    def only_mean(
        self, metric: str, job_class: str | None, reason: str, atom: Number | None = None
    ) -> Law:
        """A law that refuses all else for that reason, but for its probability of 0 if given."""
        is_count = metric in ("queue_length", "waiting_jobs")
        return OnlyMean(partial(self._mean, metric, job_class), reason, is_count, atom)

    def _mean(self, metric: str, job_class: str | None) -> Number:
        if metric == "busy_period":
            return self.busy_period(self.station)
        classes = list(self.flows) if job_class is None else [job_class]
        jobs = self.waiting_jobs if metric.startswith("waiting") else self.mean_jobs
        total = sum((jobs(self.station, name) for name in classes), ZERO)
        return (
            total / (self.flow_of(classes) * self.admitted()) if metric.endswith("time") else total
        )

    def busy_period(self, station: str) -> Number:
        self._refuse("busy_period")

    def marginal(self, station: str, jobs: sympy.Expr, job_class: str | None) -> Value:
        return self.distribution("queue_length", station, job_class).pmf(jobs)

    def jobs_variance(self, station: str, job_class: str | None) -> Number:
        return self.distribution("queue_length", station, job_class).variance()

    def probability(self, counts: Counts) -> Value:
        jobs = counts[self.station]
        if not isinstance(jobs, Mapping):
            return self.marginal(self.station, jobs, None)
        if len(jobs) == 1:
            ((job_class, count),) = jobs.items()
            return self.marginal(self.station, count, job_class)
        if any(jobs.values()):
            self.domain.refuse(
                "the joint law of several classes is not known here; ask for one class, or for "
                "the jobs in all"
            )
        return self.chance_of_none(list(jobs))

    def chance_of_none(self, classes: list[str]) -> Value:
        """The probability that no job of these classes, two or more, is present."""
        if len(classes) < len(self.flows):
            self.domain.refuse("the joint law of some of the classes is not known here")
        return self.marginal(self.station, sympy.S.Zero, None)

    def present(self, value: Value) -> sympy.Expr:
        return super().present(value) if (terms := self.as_sum(value)) is None else terms

    def as_sum(self, value: Value) -> sympy.Expr | None:
        """A mean time or count term by term, as books print it, unless a fraction is shorter."""
        if not self.layout.symbols or not isinstance(value, RationalFunction):
            return None
        show = super().present
        sums = (sympy.Add(*map(show, terms)) for terms in self._sums if sum(terms, ZERO) == value)
        best = min(sums, key=sympy.count_ops, default=None)
        if best is None or sympy.count_ops(show(value)) < _FAR_SHORTER * sympy.count_ops(best):
            return None
        return best

    @cached_property
    def _sums(self) -> list[list[Number]]:
        """The ways to write each class's times and jobs. The service may join another term."""
        sums = []
        for name, flow in self.flows.items():
            if waits := list(self.wait_terms(name)):
                service = self.means[name]
                joined = [waits[0] + service, *waits[1:]], [*waits[:-1], waits[-1] + service]
                for terms in (waits, [*waits, service], *(joined if len(waits) > 1 else ())):
                    sums += [terms, [term * flow for term in terms]]
        return sums

    @per_precision
    def _law(self, metric: str, job_class: str | None) -> Law | None:
        return self.law_of(metric, job_class)
