"""The steady state of a finite network from its Markov chain, with no use of product form.

With the generator Q, the long-run probabilities solve πQ = 0, and each metric is an average over
them. Only `normalizing_constant` knows the product-form weights, since they define it.
"""

from collections.abc import Callable, Sequence
from functools import partial

import sympy
from flint import fmpq

from exactqn.arithmetic.exact import ZERO, Exact, Number
from exactqn.arithmetic.signs import is_zero
from exactqn.budget.states import STATES
from exactqn.distributions.counts import Listed
from exactqn.distributions.law import Law, Value
from exactqn.errors import UnsupportedError
from exactqn.model.layout import Layout
from exactqn.model.ranges import shown
from exactqn.solvers.interface import Counts, each_count
from exactqn.solvers.markov.averages import Averages
from exactqn.solvers.markov.candidate import ProductCandidate
from exactqn.solvers.markov.long_run import Count, LongRun, agreed
from exactqn.solvers.markov.states.deadlock import deadlock
from exactqn.solvers.markov.states.extent import require_finite, require_numeric_counts
from exactqn.solvers.markov.states.space import Space, limit_for
from exactqn.solvers.markov.times.laws import TimeLaws, downstream
from exactqn.solvers.markov.transitions.queues import Occupancy
from exactqn.solvers.markov.transitions.steps import Kind


class ChainSteadyState(Averages):
    """Lists the states, solves global balance, and averages over states and transitions.

    With `in_balls` the chain is solved in floats whose error is proved. If it has several closed
    sets of states, it is solved exactly, and a value is given only if all agree on it.
    """

    method = "ctmc"

    def __init__(self, layout: Layout, in_balls: bool = False) -> None:
        require_numeric_counts(layout)
        require_finite(layout)
        super().__init__(layout)
        self.space = Space(self.dynamics, limit_for(self.dynamics, is_exact=not in_balls))
        sets = self.space.closed_sets(in_order=not in_balls)
        self.space.assume_never(lambda members, kinds: deadlock(self.dynamics, members[0], kinds))
        self.runs = [LongRun(self.space, one, in_balls and len(sets) == 1) for one in sets]
        self._times = TimeLaws(self.runs)
        self.notes += self.space.notes(sets)
        if len(sets) > 1:
            for station in layout.centers:
                for job_class in layout.classes_at(station):
                    self.mean_jobs(station, job_class)
                    self.throughput(station, job_class)
            self.notes.append(
                f"The jobs cannot change their order, so the chain has {len(sets)} closed "
                "sets of states. Each value given is the same in all of them."
            )

    def marginal(self, station: str, jobs: sympy.Expr, job_class: str | None) -> Value:
        if jobs.is_Integer:
            return self.probability({station: jobs if job_class is None else {job_class: jobs}})
        return self.distribution("queue_length", station, job_class).pmf(jobs)

    def probability(self, counts: Counts) -> Number:
        wanted = [(self._count(name, one), _whole(jobs)) for name, one, jobs in each_count(counts)]
        return self._agreed(lambda run: run.probability(wanted))

    def joint_law(self, places: Sequence[tuple[str, str | None]]) -> dict[tuple[int, ...], Number]:
        return self._joint_law([self._count(*place) for place in places])

    def jobs_variance(self, station: str, job_class: str | None) -> Number:
        # A difference of balls would never come out as exactly 0.
        counts = [run.counted(self._count(station, job_class))[run.lasting] for run in self.runs]
        is_constant = all(one.min() == one.max() for one in counts)
        return ZERO if is_constant else super().jobs_variance(station, job_class)

    def busy_period(self, station: str) -> Number:
        place = self._place_with_busy_periods(station)
        busy = self._mean(station, lambda occupancy: int(occupancy.size > 0))
        return busy / self._agreed(lambda run: self._times.busy_periods_begun(run, place))

    def remaining_time(self, station: str, job_class: str | None) -> Number:
        itinerary = self.itinerary
        stops = itinerary.stops_at(station, job_class)
        entries, later = self._entries(station, stops), downstream(itinerary, stops)
        if later is None:
            return self._times.remaining(stops).mean()
        nodes = [(itinerary.stops[stop].node.station, [stop]) for stop in later]
        jobs = (self._mean(name, partial(Occupancy.jobs, stops=one)) for name, one in nodes)
        return sum(jobs, ZERO) / entries

    def distribution(self, metric: str, station: str | None, job_class: str | None) -> Law:
        stops = self._stops_asked(station, job_class)
        if metric in ("queue_length", "waiting_jobs"):
            count = self._total(stops, is_waiting=metric == "waiting_jobs")
            return Listed({jobs: chance for (jobs,), chance in self._joint_law([count]).items()})
        if station is None:
            self._require_routing("the time through the network")
            return self._times.whole_way(stops, metric == "waiting_time", self._ways_begun(stops))
        if metric == "busy_period":
            return self._times.busy_period(self._place_with_busy_periods(station))
        if not self._times.is_local(stops):
            self._require_routing(f"the time of a visit to '{station}'")
        return self._times.visit(stops, metric == "waiting_time")

    def normalizing_constant(self) -> Number:
        """A state's product-form weight over its probability, if that is the same for all."""
        layout, run = self.layout, self.runs[0]
        if layout.has_state_dependent_routing or len(self.runs) > 1 or not self.itinerary.is_plain:
            self._refuse("normalizing_constant")
        if run.in_balls:
            STATES.check(
                len(run.members),
                "the exact chain, which a normalizing constant needs,",
                "ask for a probability",
            )
            run = LongRun(self.space, run.members, in_balls=False)
        candidate, weights = ProductCandidate(self.itinerary, {}), run.weights.each()
        first, *others = (
            candidate.weight(self.space.configurations[run.members[state]]) / weights[state]
            for state in run.lasting
        )
        if any(not is_zero(other - first) for other in others):
            raise UnsupportedError(
                "this network has no product form, and so no normalizing constant; "
                "ask for a probability instead"
            )
        return first * run.total

    def _require_routing(self, what: str) -> None:
        if self.layout.routing is None:
            raise UnsupportedError(f"{what} depends on the order of the visits; give 'routing'")

    def _place_with_busy_periods(self, station: str) -> int:
        self._require_routing("a busy period")
        place = self.itinerary.place_of(station)
        self.space.assume_never(lambda members, _: all(one[0][place].size for one in members))
        return place

    def _assume_happens(self, times: Callable[[Kind], Exact | int]) -> None:
        self.space.assume_never(lambda _, kinds: all(times(kind) == 0 for kind in kinds))

    def _count(self, station: str, job_class: str | None) -> Count:
        return self._total(self.itinerary.stops_at(station, job_class), is_waiting=False)

    def _total(self, stops: Sequence[int], is_waiting: bool) -> Count:
        """The jobs at these stops, thinking ones apart."""

        def jobs(occupancy: Occupancy) -> int:
            busy = occupancy.busy_servers(stops) if is_waiting else fmpq(0)
            if busy != busy.floor():
                raise UnsupportedError(
                    f"the classes share the servers of '{occupancy.discipline.center.name}', so "
                    "the waiting jobs of one are no whole number; ask for all classes together"
                )
            return occupancy.jobs(stops) - int(busy.floor())

        places = dict.fromkeys(self.itinerary.stops[stop].place for stop in stops)
        return [(place, jobs) for place in places if self.itinerary.places[place].is_station]

    def _joint_law(self, counts: Sequence[Count]) -> dict[tuple[int, ...], Number]:
        laws = {run: run.joint_law(counts) for run in self.runs}
        keys = sorted({key for law in laws.values() for key in law})
        chances = agreed(self.runs, lambda run: [laws[run].get(key, ZERO) for key in keys])
        return dict(zip(keys, chances, strict=True))

    def _mean(
        self, station: str, value: Callable[[Occupancy], Exact | int], degree: int = 1
    ) -> Number:
        return self._agreed(lambda run: run.mean(self.itinerary.place_of(station), value))

    def _rate(self, times: Callable[[Kind], Exact | int]) -> Number:
        return self._agreed(lambda run: run.flow(times))

    def _agreed(self, measure: Callable[[LongRun], Number]) -> Number:
        return agreed(self.runs, lambda run: [measure(run)])[0]


def _whole(jobs: sympy.Expr) -> int:
    if not jobs.is_Integer:
        raise UnsupportedError(
            f"the Markov chain gives no joint probability as a formula in {shown(jobs)}; "
            "ask for numbers of jobs"
        )
    return int(jobs)
