"""The distributions of the times in a finite network: visits, whole ways and busy periods."""

from collections.abc import Callable, Hashable, Sequence
from itertools import product
from typing import NamedTuple

from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number
from exactqn.distributions.law import Law
from exactqn.distributions.phase_type import PhaseType
from exactqn.errors import UndefinedError
from exactqn.linear.graphs import reachable
from exactqn.linear.rate_matrix import Indices, indices
from exactqn.solvers.markov.long_run import LongRun, agreed
from exactqn.solvers.markov.states.space import limit_for
from exactqn.solvers.markov.times import tagged
from exactqn.solvers.markov.times.passage import GONE, Passage, row_of
from exactqn.solvers.markov.transitions.dynamics import Dynamics
from exactqn.solvers.markov.transitions.itinerary import Itinerary
from exactqn.solvers.markov.transitions.queues import NOT_STARTED, Occupancy
from exactqn.solvers.markov.transitions.steps import Kind


class _Timing(NamedTuple):
    """A passage, and for each of its starts the state and the rate from which it is entered."""

    passage: Passage
    entries: list[tuple[int, Exact]]


class TimeLaws:
    """Each time as a distribution of phase type, whose phases are worked out once."""

    def __init__(self, runs: Sequence[LongRun]) -> None:
        self._runs = runs
        self._space = runs[0].space
        self._dynamics = self._space.dynamics
        self._members = [number for run in runs for number in run.members]
        self._timings: dict[Hashable, _Timing] = {}

    def is_local(self, stops: Sequence[int]) -> bool:
        """Whether the time of a visit depends only on the jobs that it finds at the station."""
        return tagged.visit(self._dynamics, stops).is_local

    def visit(self, stops: Sequence[int], is_waiting: bool) -> Law:
        return self._law(self._followed(tagged.visit, stops, is_waiting))

    def remaining(self, stops: Sequence[int]) -> Law:
        return self._law(self._followed(tagged.way_out, stops, is_waiting=False))

    def whole_way(
        self, stops: Sequence[int], is_waiting: bool, begun: Callable[[Kind], Exact | int]
    ) -> Law:
        """`begun` counts the ways that begin in a step, those that skip every station too."""
        timing = self._followed(tagged.whole_way, stops, is_waiting)
        if self._dynamics.itinerary.layout.blocking != "skip":
            return self._law(timing)
        rates = [kind.rate * begun(kind) for kind in self._space.kinds]
        untagged = [
            sum((rates[kind] for kind in self._space.kinds_from(one)), ZERO)
            for one in self._members
        ]
        for source, rate in timing.entries:
            untagged[source] -= rate
        return self._law(timing, untagged)

    def busy_period(self, place: int) -> Law:
        for run in self._runs:
            self._openings(run, place)
        if place not in self._timings:
            self._timings[place] = self._busy_timing(place)
        return self._law(self._timings[place])

    def busy_periods_begun(self, run: LongRun, place: int) -> Number:
        steps = self._openings(run, place)
        rates = [kind.rate for kind in self._space.kinds]
        return run.weights.weighted(rates, run.step_kinds[steps], run.sources[steps]) / run.total

    def _openings(self, run: LongRun, place: int) -> Indices:
        """The steps of the run that bring jobs to the empty place."""
        import numpy as np

        is_busy = np.zeros(len(self._space.configurations), dtype=bool)
        is_busy[run.members] = run.counted([(place, lambda occupancy: occupancy.size)]) > 0
        steps = np.flatnonzero(~is_busy[indices(run.members)[run.sources]] & is_busy[run.targets])
        if not len(steps):
            name, how = self._dynamics.itinerary.places[place].name, is_busy.any()
            raise UndefinedError(
                f"station '{name}' is {'never' if how else 'always'} empty in the long run, so it "
                "has no busy periods"
            )
        return steps

    def _busy_timing(self, place: int) -> _Timing:
        space = self._space
        busy = [one for one in self._members if space.configurations[one][0][place].size]
        numbers = {number: state for state, number in enumerate(busy)}
        rows = [
            row_of(
                ((one.rate, numbers.get(one.target, GONE)) for one in space.moves_from(old)), new
            )
            for old, new in numbers.items()
        ]
        entries = [
            (source, move)
            for source, number in enumerate(self._members)
            for move in (() if number in numbers else space.moves_from(number))
            if move.target in numbers
        ]
        rewards = [ZERO if space.is_instant(number) else ONE for number in busy]
        passage = Passage(rows, rewards, [numbers[move.target] for _, move in entries])
        return _Timing(passage, [(source, move.rate) for source, move in entries])

    def _followed(
        self,
        journey_of: Callable[[Dynamics, Sequence[int]], tagged.Journey],
        stops: Sequence[int],
        is_waiting: bool,
    ) -> _Timing:
        key = journey_of, tuple(stops), is_waiting
        if key not in self._timings:
            if journey_of is not tagged.way_out:
                self._require_turnover(stops)
            journey, space = journey_of(self._dynamics, stops), self._space
            limit = limit_for(self._dynamics, is_exact=False)
            entries = journey.entries([space.configurations[one] for one in self._members], limit)
            passage = journey.passage([entry.target for entry in entries], is_waiting, limit)
            self._timings[key] = _Timing(passage, [(one.source, one.rate) for one in entries])
        return self._timings[key]

    def _require_turnover(self, stops: Sequence[int]) -> None:
        """Little's law counts a job that never leaves, but no time that begins is its time."""
        itinerary = self._dynamics.itinerary
        for run, place in product(self._runs, {itinerary.stops[stop].place for stop in stops}):
            if _starves(run.labels(place)[0], stops):
                raise UndefinedError(
                    f"in the long run a job stays at station '{itinerary.places[place].name}' for "
                    "ever, since others always go before it. The mean counts that job, so no "
                    "distribution has this mean; ask about another station or class"
                )

    def _law(self, timing: _Timing, of_no_length: Sequence[Exact] = ()) -> Law:
        """`of_no_length` has, for each state, the rate of any times that the timing leaves out."""

        def chances(run: LongRun) -> list[Number]:
            weights = [
                weight
                for one in self._runs
                for weight in (one.weights.each() if one is run else [ZERO] * len(one.members))
            ]
            flows = timing.passage.initial(weights[one] * rate for one, rate in timing.entries)
            flows[-1] += sum(
                (weights[i] * one for i, one in enumerate(of_no_length) if one != 0), ZERO
            )
            total = sum(flows, ZERO)
            return [ZERO if flow == 0 else flow / total for flow in flows]

        *initial, atom = agreed(self._runs, chances)
        return PhaseType(initial, timing.passage.moves, timing.passage.exits, atom)


def _starves(occupancies: Sequence[Occupancy], stops: Sequence[int]) -> bool:
    """Whether a job at the stops never leaves a place that goes through just these occupancies."""
    discipline = occupancies[0].discipline
    queues = [discipline.split(one.runs, one.held)[1] for one in occupancies]
    if discipline.center.discipline == "lcfs-pr":
        return all(any(run[0] in stops for run in queue) for queue in queues)
    # Waiting jobs that have not begun may give up.
    lasting = NOT_STARTED if discipline.center.patience is None else 0
    waiting = {stop for queue in queues for stop, phase, _ in queue if phase >= lasting}
    served = {run[0] for one in occupancies for run in one.served}
    return not (waiting - served).isdisjoint(stops)


def downstream(itinerary: Itinerary, stops: Sequence[int]) -> list[int] | None:
    """The stops from these on, if each job there has entered these exactly once.

    Little's law then gives the time until it leaves. Otherwise, without product form, the time at
    a station depends on where the job came from, so the means per visit do not simply add up.
    """
    rows = {number: stop.row for number, stop in enumerate(itinerary.stops)}
    later = set(reachable(rows, [target for stop in stops for target in rows[stop]]))
    inside = later | set(stops)
    has_side_entry = not later.isdisjoint(itinerary.arrivals) or any(
        not later.isdisjoint(row) for source, row in rows.items() if source not in inside
    )
    can_skip = itinerary.layout.blocking == "skip" and later
    return None if has_side_entry or can_skip or later & set(stops) else sorted(inside)
