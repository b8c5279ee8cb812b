"""The steady state of an open network with product form, or of a single queue.

The stations are independent, and each has the law that it would have alone under Poisson arrivals
at the rates of the traffic equations (Jackson, 1957; Baskett et al., 1975; Kelly, 1979).
"""

from collections.abc import Mapping

import sympy

from exactqn.arithmetic.exact import ONE, ZERO, Number, exact, product
from exactqn.arithmetic.signs import is_zero
from exactqn.distributions.by_station import ByStation, Copies
from exactqn.distributions.combined import mixed
from exactqn.distributions.counts import Listed
from exactqn.distributions.elementary import Deterministic
from exactqn.distributions.law import Law
from exactqn.model.layout import Layout, RoutingChain
from exactqn.model.visits import visit_obstacle
from exactqn.solvers.assumptions import demand_notes
from exactqn.solvers.interface import Counts, SteadyState
from exactqn.solvers.open.birth_death.domain import Domain
from exactqn.solvers.open.birth_death.segments import Geometric
from exactqn.solvers.open.busy_period import busy_period_law, mean_busy_period
from exactqn.solvers.open.counts import JobsPresent, JobsWaiting
from exactqn.solvers.open.paths import end_to_end
from exactqn.solvers.open.queue import ProductFormQueue
from exactqn.solvers.open.waiting import Visit, Wait
from exactqn.solvers.remaining_time import remaining_time


class OpenSteadyState(SteadyState):
    """`queues` has the flows, loads and law of each visited station."""

    has_independent_stations = is_quicker_in_balls = True

    def __init__(self, layout: Layout, digits: int | None) -> None:
        super().__init__(layout)
        self.queues: dict[str, ProductFormQueue] = {}
        for station in layout.visited_stations:
            domain = Domain(station, self.conditions, self.notes, digits is not None)
            self.queues[station] = self._queue(station, domain)
        self.notes += demand_notes(layout)
        if len(layout.centers) == 1:
            self.method = "birth-death"
        else:
            self.method = "bcmp" if layout.has_classes else "jackson"

    def _queue(self, station: str, domain: Domain) -> ProductFormQueue:
        layout, center = self.layout, self.layout.centers[station]
        chains = {name: layout.chain_of(name) for name in layout.classes_at(station)}
        flows = {
            name: exact(chain.arrival_rate) * exact(layout.visits(station, name))
            for name, chain in chains.items()
        }
        arrival_speed = next(iter(chains.values())).arrival_speed
        return ProductFormQueue(center, flows, arrival_speed, domain)

    def _arrival_factors(self) -> tuple[Number, Number]:
        """What is admitted to the network and what is lost, over the stated arrival rate."""
        if len(self.queues) != 1:
            return ONE, ZERO
        ((station, queue),) = self.queues.items()
        if self.layout.blocking != "skip":
            return queue.admitted(), queue.turned_away()
        if any(chain.arrival_speed for chain in self.layout.chains):
            return queue.admitted() + queue.turned_away(), ZERO
        return ONE, ZERO

    def chain_throughput(self, chain: RoutingChain) -> Number:
        return exact(chain.arrival_rate) * self._arrival_factors()[0]

    def throughput(self, station: str, job_class: str) -> Number:
        queue = self.queues[station]
        return queue.flows[job_class] * queue.admitted()

    def visits(self, station: str, job_class: str) -> Number:
        """A station that is skipped is not visited."""
        queue = self.queues.get(station)
        visits = super().visits(station, job_class)
        if queue and self.layout.blocking == "skip" and queue.center.capacity is not None:
            return visits * queue.admitted() / self._arrival_factors()[0]
        return visits

    def offered_and_lost(self, station: str | None, job_class: str) -> tuple[Number, Number]:
        """Only outside arrivals are lost: a job fed back to a lone station finds room."""
        chain, lost = self.layout.chain_of(job_class), self._arrival_factors()[1]
        if station is None:
            lost *= exact(chain.arrival_rate)
            return self.chain_throughput(chain) + lost, lost
        entries = chain.arrivals or {}
        nodes = self.layout.nodes_at(station, job_class)
        rate = sum((exact(entries[node]) for node in nodes if node in entries), ZERO)
        return self.throughput(station, job_class) + rate * lost, rate * lost

    def mean_jobs(self, station: str, job_class: str) -> Number:
        return self.queues[station].mean_jobs(job_class)

    def busy_servers(self, station: str, job_class: str) -> Number:
        return self.queues[station].busy_servers(job_class)

    def waiting_jobs(self, station: str, job_class: str) -> Number:
        return self.queues[station].waiting_jobs(job_class)

    def jobs_variance(self, station: str, job_class: str | None) -> Number:
        return self.queues[station].jobs_variance(job_class)

    def wait_probability(self, station: str, job_class: str | None) -> Number:
        return self.queues[station].wait_probability()

    def marginal(self, station: str, jobs: sympy.Expr, job_class: str | None) -> Number:
        return self.probability({station: jobs if job_class is None else {job_class: jobs}})

    def probability(self, counts: Counts) -> Number:
        return product(
            self.queues[station].class_probability(jobs)
            if isinstance(jobs, Mapping)
            else self.queues[station].law.probability(jobs)
            for station, jobs in counts.items()
        )

    def remaining_time(self, station: str, job_class: str | None) -> Number:
        return remaining_time(self, station, job_class)

    def normalizing_constant(self) -> Number:
        """The sum of the product form over all states, which is 1/P(the network is empty)."""
        queues = self.queues.values()
        return product(one.domain.power(one.law.total(), one.center.copies) for one in queues)

    def geometric_tail(self, station: str, job_class: str | None) -> tuple[int, Number, int] | None:
        queue = self.queues[station]
        if queue.law.most_jobs is not sympy.oo:
            return None
        start, tail = queue.law.starts[-1], queue.law.segments[-1]
        if not (start.is_Integer and isinstance(tail, Geometric)):
            return None
        own = tail.load * queue.share(job_class)
        return None if is_zero(own) else (int(start), own / (1 - tail.load + own), 0)

    def busy_period(self, station: str) -> Number:
        return mean_busy_period(self, self.queues[station])

    def distribution(self, metric: str, station: str | None, job_class: str | None) -> Law:
        if station is None and metric.endswith("time"):
            return end_to_end(self.layout, metric, job_class, self.distribution)
        if station is None:
            return self._total(metric, job_class)
        queue = self.queues[station]
        classes = list(queue.flows) if job_class is None else [job_class]
        if metric == "busy_period":
            return busy_period_law(self.layout, queue, self.busy_period(station))
        if metric.endswith("time"):
            return self._time(metric, queue, classes)
        return self._count(metric, queue, classes)

    def _total(self, metric: str, job_class: str | None) -> Law:
        wanted = (
            self.layout.classes if job_class is None else self.layout.chain_of(job_class).classes
        )
        parts = []
        for queue in self.queues.values():
            if classes := [name for name in queue.flows if name in wanted]:
                law, copies = self._count(metric, queue, classes), queue.center.copies
                parts.append(law if copies == 1 else Copies(law, copies))
        return parts[0] if len(parts) == 1 else ByStation(parts)

    def _count(self, metric: str, queue: ProductFormQueue, classes: list[str]) -> Law:
        center = queue.center
        if all(is_zero(queue.loads[name]) for name in classes):
            return Listed({0: ONE})
        if metric == "queue_length":
            return JobsPresent(queue, classes)
        if queue.never_waits:
            return Listed({0: ONE})
        if center.discipline == "ps" and len(classes) < len(queue.flows):
            self._refuse(
                "distribution of one class's waiting_jobs",
                f"the jobs at station '{center.name}' share its servers",
            )
        return JobsWaiting(queue, classes)

    def _time(self, metric: str, queue: ProductFormQueue, classes: list[str]) -> Law:
        center = queue.center
        if (queue.never_waits and not center.speed) or is_zero(queue.load):
            if metric == "waiting_time":
                return Deterministic(ZERO)
            flows = [queue.flows[name] for name in classes]
            return mixed(flows, [center.service[name].law for name in classes])
        if reason := visit_obstacle(self.layout, center.name):
            self._refuse(f"distribution of {metric}", reason)
        wait = Wait(queue, exact(center.service[classes[0]].mean))
        return wait if metric == "waiting_time" else Visit(wait)
