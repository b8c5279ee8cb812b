"""One station with times of phase type, worked by the matrix-geometric method."""

from collections.abc import Hashable, Iterator
from functools import partial

from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import Heading, Paragraph, said
from exactqn.reports.worked.levels import level_steps, with_root_named
from exactqn.reports.worked.method import method_steps
from exactqn.reports.worked.notation import LETTERS, LITTLE, Notation
from exactqn.reports.worked.sheet import Sheet
from exactqn.reports.worked.steps import Items, Step
from exactqn.solvers.levels.station.by_levels import LevelSteadyState
from exactqn.solvers.levels.station.moves import StationMoves, as_phase
from exactqn.solvers.markov.transitions.server import Activity

_LETTERS = {
    Activity.VACATION: ("v", "a vacation"),
    Activity.SETUP: ("u", "the setup"),
    Activity.REPAIR: ("r", "a repair"),
    Activity.ARRIVAL: ("a", "the time between arrivals"),
}


@method_steps.register
def _steps(state: LevelSteadyState, solution: Solution, notation: Notation) -> Items:
    yield Heading("Levels and phases")
    yield Paragraph(
        "Every time in the model is made of exponential phases, so the station is a Markov chain. "
        "Its level is the number of jobs present, and its phase is all else that must be known. "
        "A state is written with its level first. " + " ".join(_legend(state.moves))
    )
    yield from level_steps(state.law, partial(_name, state.moves))
    yield Heading("The means")
    sheet = Sheet(
        solution, notation, state.station, LETTERS["throughput"], "", 400, with_root_named
    )
    step, servers = state.law.chain.step, sheet.center.servers
    words = (
        "Let the columns $n_0$ and $n_1$ hold the levels of the lowest states and of the first "
        f"group. Each later group is {step:,} level{'s' * (step > 1)} higher, so the geometric "
        "series sums to"
    )
    later = ("" if step == 1 else rf"{step} \, ") + r"\pi_1 R (I - R)^{-2} e"
    yield sheet.step("queue_length", words, r"\pi_0 n_0 + \pi_1 (I - R)^{-1} n_1 + " + later)
    words = "The same sums give the share of the time that a server works,"
    yield Step("utilization", [said(words), sheet.result("utilization")])
    words = "The jobs that wait are those present less those on which a server works:"
    busy = "U" if servers == 1 else rf"{servers} \, U"
    yield sheet.step(
        "waiting_jobs", words, f"<queue_length> - {busy}", "queue_length", "utilization"
    )
    yield Step("throughput", [said("Jobs enter at the rate"), sheet.result("throughput")])
    yield from (sheet.follows(time, jobs) for time, jobs in LITTLE.items())


def _legend(moves: StationMoves) -> Iterator[str]:
    discipline = moves.dynamics.disciplines[moves.place]
    if discipline.center.server_speeds:
        yield "After s stands each server's phase of service in turn, with 0 if it is free."
    elif discipline.phase_count(0) > 1:
        yield "After s stand the phases of the jobs in service."
    has_clock = moves.dynamics.itinerary.sources[0].clock is not None
    for activity, (letter, words) in _LETTERS.items():
        if activity in discipline.server.phases or (activity is Activity.ARRIVAL and has_clock):
            yield f"After {letter} stands the phase of {words}."
    if discipline.center.switches_off and not discipline.center.vacation:
        yield "The word off means that the server has not started again."


def _name(moves: StationMoves, level: int, phase: Hashable) -> str:
    (begun, mode), others = as_phase(phase)
    discipline = moves.dynamics.disciplines[moves.place]
    count, speeds = discipline.phase_count(0), discipline.center.server_speeds
    phases = [one % count + 1 for _, one, jobs in begun for _ in range(jobs)] if count > 1 else []
    if speeds:
        by_server = {one // count: one % count + 1 for _, one, _ in begun}
        phases = [by_server.get(server, 0) for server in range(len(speeds))]
    parts = [str(level), *(["s" + ("." * (count > 9)).join(map(str, phases))] if phases else [])]
    clocks = [one.mode for one in others if one.mode.activity is Activity.ARRIVAL]
    for activity, number in (mode, *clocks):
        if activity is Activity.OFF:
            parts.append("off")
        elif activity in _LETTERS:
            parts.append(f"{_LETTERS[activity][0]}{number + 1}")
    return ", ".join(parts)
