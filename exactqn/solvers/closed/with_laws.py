"""The steady state of a closed, mixed or windowed network, with its distributions."""

import sympy

from exactqn.arithmetic.exact import ONE, ZERO, Number
from exactqn.distributions.combined import mixed
from exactqn.distributions.counts import Listed
from exactqn.distributions.elementary import Deterministic
from exactqn.distributions.law import Law, Value, as_number
from exactqn.distributions.setting import setting
from exactqn.model.features import never_queues
from exactqn.model.visits import visit_obstacle
from exactqn.solvers.closed.busy_period import mean_busy_period
from exactqn.solvers.closed.by_constants import ProductFormSteadyState
from exactqn.solvers.closed.factor import Factor, SummedFactor
from exactqn.solvers.closed.laws.counts import PresentJobs, WaitingJobs, with_geometric_tail
from exactqn.solvers.closed.laws.cycle import line_of, time_along
from exactqn.solvers.closed.laws.totals import ClosedJobs, all_jobs, all_waiting_jobs
from exactqn.solvers.closed.laws.visits import Arrival, time_by_sums


class ClosedSteadyState(ProductFormSteadyState):
    """Says which law answers which question. What product form does not decide is refused."""

    def distribution(self, metric: str, station: str | None, job_class: str | None) -> Law:
        if station is None:
            law = self._of_the_network(metric, job_class)
        elif metric == "queue_length":
            law = PresentJobs(self, station, job_class)
        elif metric == "waiting_jobs":
            law = self._waiting_jobs(station, job_class)
        elif metric in ("waiting_time", "response_time"):
            law = self._visit(station, job_class, with_service=metric == "response_time")
        else:
            law = None
        return law or super().distribution(metric, station, job_class)

    def _of_the_network(self, metric: str, job_class: str | None) -> Law | None:
        chains = [self.chain_index[job_class]] if job_class else range(len(self.chains))
        if metric == "queue_length":
            is_closed = all(self.chains[index].is_closed for index in chains)
            return ClosedJobs(self, chains) if is_closed else all_jobs(self, chains)
        if metric == "waiting_jobs" and len(chains) == len(self.chains):
            return all_waiting_jobs(self)
        if metric in ("waiting_time", "response_time"):
            line = line_of(self.layout)
            if len(line) == 1 and self.layout.centers[line[0]].capacity is None:
                return self.distribution(metric, line[0], None)
            return time_along(self, line) if metric == "response_time" else None
        return None

    def _waiting_jobs(self, station: str, job_class: str | None) -> Law | None:
        center = self.layout.centers[station]
        if center.speed is None and never_queues(self.layout, center):
            return Listed({0: ONE})
        is_all = job_class is None or len(self.demands[station]) == 1
        if center.servers.is_Integer and (is_all or center.discipline == "fcfs"):
            return WaitingJobs(self, station, job_class)
        return None

    def _visit(self, station: str, job_class: str | None, with_service: bool) -> Law:
        center, what = self.layout.centers[station], f"law of the time at '{station}'"
        classes = [job_class] if job_class else list(self.demands[station])
        is_free = center.speed is None and never_queues(self.layout, center)
        if not any(self.loads[station].demands) or (is_free and not with_service):
            return Deterministic(ZERO)
        if is_free:
            flows = [self.throughput(station, name) for name in classes]
            return mixed(flows, [center.service[name].law for name in classes])
        if reason := visit_obstacle(self.layout, station):
            self._refuse(what, reason)
        if not center.servers.is_Integer or isinstance(self.loads[station].factor, SummedFactor):
            return time_by_sums(self, station, job_class, with_service)
        return Arrival(self, station, job_class).time(with_service)

    def busy_period(self, station: str) -> Number:
        taken = self.loads[station].factor.from_power(sympy.S.One)
        chance = self.ratio(self.with_factor(station, taken or Factor()), {})
        return mean_busy_period(
            self,
            station,
            chance if taken else 1 - chance,
            lambda name: (
                self.throughput(station, name) * self.arrival_ratio(station, Factor(), name)
            ),
        )

    def marginal(self, station: str, jobs: sympy.Expr, job_class: str | None) -> Value:
        if jobs.is_Integer or not (tail := self.geometric_tail(station, job_class)):
            return super().marginal(station, jobs, job_class)
        law = with_geometric_tail(
            lambda count: as_number(self.marginal(station, sympy.Integer(count), job_class)), tail
        )
        with setting(self.conditions):
            return law.pmf(jobs)
