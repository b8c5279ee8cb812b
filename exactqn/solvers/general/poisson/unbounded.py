"""M/G/1 under FCFS: several classes, or one with batches and a server that goes off or fails."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import sympy

from exactqn.arithmetic.exact import ONE, ZERO, Number, as_exact, exact, opaque
from exactqn.arithmetic.signs import is_zero
from exactqn.distributions.law import Law, Value
from exactqn.errors import located
from exactqn.model.layout import Layout
from exactqn.solvers.general.lone_queue import LoneQueue
from exactqn.solvers.general.poisson.closed_forms import ConstantServiceTime, gamma_service_jobs
from exactqn.solvers.general.poisson.server import Server
from exactqn.solvers.general.transforms.jets import Jet, expand, of_time
from exactqn.solvers.general.transforms.laws import BusyPeriod, CountByFormula, TimeByFormula
from exactqn.solvers.open.birth_death.domain import per_precision
from exactqn.solvers.open.birth_death.stability import require_load_below_one

_UNKNOWN_RESTART = "the station has vacations that are not exponential, or a threshold and batches"


def server_of(queue: LoneQueue) -> Server:
    """Poisson classes that are served in their order of arrival are one stream."""
    streams = queue.streams.values()
    rate = sum((exact(stream.rate) for stream in streams), ZERO)
    return Server(rate, next(iter(streams)).batch, queue.service_of(queue.flows), queue.center)


class PoissonQueue(LoneQueue):
    """All classes wait equally long. Means need two moments of each time, and variances three."""

    method = "pollaczek-khinchine"

    def __init__(self, layout: Layout, digits: int | None) -> None:
        super().__init__(layout, digits)
        self.server = server_of(self)
        require_load_below_one(self.server.load, self.domain)
        uses = (True, self.server.batch, self.center.switches_off, self.center.breakdown)
        self.causes = list(compress(("queue", "batch", "off", "repairs"), uses))

    def prepare(self) -> None:
        with located(f"station '{self.station}'"):
            self.wait_parts()

    @per_precision
    def wait_parts(self) -> dict[str, Number]:
        """The mean wait by its `causes`: the queue, the batch, a server that is off, repairs."""
        server = self.server
        _, first, second = expand(server.completion, ZERO, 3)
        parts = {"queue": self.flow * second / (1 - server.load)}
        if batch := server.batch:
            ahead = (batch.law.moment(2) / server.batch_mean - 1) / 2
            parts["batch"] = -first * ahead / (1 - server.load)
        if self.center.switches_off:
            parts["off"] = expand(server.while_off, ONE, 2)[1] / self.flow
        if self.center.breakdown:
            parts["repairs"] = -first - server.service.mean()
        return parts

    def mean_wait(self, job_class: str) -> Number:
        return sum(self.wait_parts().values(), ZERO)

    def wait_terms(self, job_class: str) -> Sequence[Number]:
        return list(self.wait_parts().values())

    def wait_probability(self, station: str, job_class: str | None) -> Number:
        threshold, server = self.center.threshold, self.server
        if threshold.free_symbols and not server.batch:
            plain = replace(server, center=replace(self.center, threshold=sympy.S.One))
            if (waits := plain.wait_probability()) == 1:
                return ONE
            case = self.domain.tidy(waits), sympy.Lt(threshold, 2, evaluate=False)
            return opaque(sympy.Piecewise(case, (1, True), evaluate=False))
        return server.wait_probability()

    def busy_period(self, station: str) -> Number:
        """An empty spell lasts until the next arrival."""
        empty = self.server.empty()
        return (1 - empty) / (self.server.rate * empty)

    def chance_of_none(self, classes: list[str]) -> Value:
        return expand(partial(self._jobs_of, classes), ZERO, 1)[0]

    def law_of(self, metric: str, job_class: str | None) -> Law | None:
        server, classes = self.server, list(self.flows) if job_class is None else [job_class]
        if metric == "queue_length":
            formula = server.jobs if job_class is None else partial(self._jobs_of, classes)
            return CountByFormula(formula, server.degree(of_counts=True), self._short_sum())
        if metric == "waiting_jobs":
            if self.center.breakdown:
                return self.only_mean(metric, job_class, "the station has a 'breakdown'")
            if job_class is None:
                return CountByFormula(server.waiting_jobs, server.degree(of_counts=True))
            flow = self.flows[job_class]
            return CountByFormula(
                lambda z: server.delay((1 - z) * flow), server.degree(of_counts=True)
            )
        if metric == "busy_period":
            if not server.knows_busy_period:
                return self.only_mean(metric, None, _UNKNOWN_RESTART)
            return BusyPeriod(partial(server.busy_period, conditions=self.conditions))
        degree = server.degree(of_counts=False)
        is_response = metric == "response_time"
        inverse = self._constant_service(is_response)
        atom = self._chance_of_no_time(is_response)
        if is_response:
            return TimeByFormula(partial(self._response, classes), degree, inverse, atom)
        return TimeByFormula(lambda s: server.delay(s) * server.repairs(s), degree, inverse, atom)

    def _chance_of_no_time(self, is_response: bool) -> Number | None:
        """None where it takes an inversion, since some time of the model may be 0."""
        if self.causes == ["queue"] and not is_response:
            return 1 - self.server.load
        failure = self.center.breakdown
        times = [*self.center.service.values(), self.center.setup, self.center.pauses.get("repair")]
        if any(one and (one.mean == 0 or one.kind in ("discrete", "general")) for one in times):
            return None
        if is_response:
            return ZERO
        spared = self.server.service.transform(exact(failure.rate)) if failure else ONE
        return (1 - self.wait_probability(self.station, None)) * spared

    def _response(self, classes: list[str], s: Jet) -> Jet:
        if len(self.flows) == 1:
            return self.server.delay(s) * self.server.completion(s)
        return self.server.delay(s) * of_time(self.service_of(classes), s)

    def _jobs_of(self, classes: list[str], z: Jet) -> Jet:
        """A job leaves behind those of these classes that came during its stay."""
        if len(classes) == len(self.flows):
            return self.server.jobs(z)
        return self._response(classes, (1 - z) * self.flow_of(classes))

    def _short_sum(self) -> Callable[[int, bool], sympy.Expr] | None:
        """For the jobs of one class with gamma or constant service, in symbols."""
        service, *others = (self.center.service[name] for name in self.flows)
        if others or len(self.causes) > 1 or not self.layout.symbols:
            return None
        if service.kind not in ("deterministic", "erlang", "gamma"):
            return None
        shape = sympy.oo if service.scv == 0 else 1 / service.scv
        return partial(gamma_service_jobs, self.domain.tidy(self.load), shape)

    def _constant_service(self, is_response: bool) -> Callable[[], Law] | None:
        services = [self.center.service[name] for name in self.flows]
        is_plain = not (self.server.batch or self.center.single_server_keys)
        if not is_plain or any(one.kind != "deterministic" for one in services):
            return None
        if not all(is_zero(exact(one.mean - services[0].mean)) for one in services):
            return None
        return partial(ConstantServiceTime, self.flow, as_exact(self.load / self.flow), is_response)
