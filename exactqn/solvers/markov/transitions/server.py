"""When a single server works: its threshold, vacations, setup and breakdowns."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from exactqn.arithmetic.exact import ONE, ZERO, Exact, exact
from exactqn.model.layout import Center
from exactqn.solvers.markov.transitions.phases import phases_of


class Activity(IntEnum):
    """What a place is doing. Only a place that is on serves."""

    ON = 0
    OFF = 1
    VACATION = 2
    SETUP = 3
    REPAIR = 4
    ARRIVAL = 5  # the place holds no jobs, but keeps the time between arrivals


class Mode(NamedTuple):
    """An activity, and its phase if it takes a time."""

    activity: Activity
    phase: int = 0


ON, OFF = Mode(Activity.ON), Mode(Activity.OFF)

Modes = list[tuple[Exact, Mode]]


class Server:
    """The modes of a station. Without any of the single-server keys it is always on.

    It goes off when the station empties. Once `threshold` jobs are present, which it sees at once
    or else at the end of a vacation, it sets up, and then serves until the station is empty.
    """

    def __init__(self, center: Center) -> None:
        breakdown = center.breakdown
        self.phases = {Activity[key.upper()]: phases_of(one) for key, one in center.pauses.items()}
        self.threshold = int(center.threshold)
        self.idle = self._begin(Activity.VACATION, OFF) if center.switches_off else [(ONE, ON)]
        """The modes that follow when the station empties, with their chances."""
        self.starting = self._begin(Activity.SETUP, ON)
        self._failure_rate = exact(breakdown.rate) if breakdown else ZERO

    def changes(self, mode: Mode, jobs: int, is_serving: bool) -> Iterator[tuple[Exact, Mode]]:
        """Each rate at which the mode changes, with the next mode."""
        activity, phase = mode
        rate, following = ZERO, [(ONE, ON)]
        if is_serving:
            rate, following = self._failure_rate, self._begin(Activity.REPAIR, ON)
        elif phases := self.phases.get(activity):
            yield from ((move, Mode(activity, to)) for to, move in phases.moves[phase].items())
            rate = phases.completions[phase]
            if activity is Activity.VACATION:
                following = self.starting if jobs >= self.threshold else self.idle
        if rate != 0:
            yield from ((rate * chance, after) for chance, after in following)

    def _begin(self, activity: Activity, otherwise: Mode) -> Modes:
        if activity not in self.phases:
            return [(ONE, otherwise)]
        return [(chance, Mode(activity, phase)) for chance, phase in self.phases[activity].starts]
