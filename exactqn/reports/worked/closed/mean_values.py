"""The table of mean value analysis, row by row."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice

from exactqn.display.document import (
    Block,
    Cell,
    Equation,
    Heading,
    Math,
    Paragraph,
    WithDecimal,
    said,
)
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.model import speed_remark
from exactqn.reports.worked.notation import Notation, added, flat, joined, over, times
from exactqn.solvers.closed.by_mva import MvaTerm
from exactqn.solvers.closed.mva import MvaCenter, Step

_MOST_STATIONS = 8
_ROWS_WORKED = 2


def mva_steps(term: MvaTerm, notation: Notation) -> Iterator[Block]:
    queues, stations, names = term.queues(), list(term.views), notation.chains
    yield Heading("Mean value analysis")
    yield from _recursion(queues, len(names) > 1, any(time != 0 for time in term.think_times))
    simple = (name for name, one in zip(stations, queues, strict=True) if len(one.slowness) < 2)
    yield from speed_remark(notation.layout, simple)
    steps = _some_steps(term)
    if len(stations) > _MOST_STATIONS:
        yield Paragraph(f"The steps are shortened to the first {_MOST_STATIONS} stations.")
    stations = stations[:_MOST_STATIONS]
    if len(names) == 1:
        for jobs in range(1, min(_ROWS_WORKED, term.counts[0]) + 1):
            yield from _worked_row(term, steps[jobs - 1], steps[jobs], stations, notation)
    yield Paragraph("Row by row:")
    size = math.prod(jobs + 1 for jobs in term.counts)

    def row(index: int) -> list[Cell]:
        step = steps[index]
        times_there = (
            time for by_chain in step.residence_times[: len(stations)] for time in by_chain
        )
        values = (*times_there, *step.throughputs, *step.jobs[: len(stations)])
        return [joined(", ", step.population), *map(notation.value, values)]

    shown = names if len(names) > 1 else [None]
    columns = [
        joined(", ", [notation.symbol("n", None, name) for name in shown]),
        *(
            notation.symbol("<response_time>", station, name)
            for station in stations
            for name in shown
        ),
        *(notation.symbol("<throughput>", None, name) for name in shown),
        *(notation.symbol("<queue_length>", station) for station in stations),
    ]
    yield from excerpts.growing_table(columns, range(1, size), row)


def _some_steps(term: MvaTerm) -> dict[int, Step]:
    """The first and last steps by their place in the run, which is all that a table shows."""
    run = enumerate(term.steps())
    return dict([*islice(run, excerpts.MOST_ROWS + 1), *deque(run, excerpts.MOST_ROWS)])


def _recursion(queues: list[MvaCenter], is_multiple: bool, has_think: bool) -> Iterator[Block]:
    r, before = ("r", "n - 1_r") if is_multiple else ("", "n - 1")
    own = "_r" if is_multiple else ""
    yield said(
        "By the arrival theorem, a job that reaches a station finds the network as it is on "
        "average without that job. Starting from $<queue_length>_i(0) = 0$"
        + ", and with $1_r$ for one job of class $r$"
        * is_multiple
        + ", that gives the "
        "residence times per cycle, and Little's law the throughput and the mean numbers of jobs:",
    )
    time = Math(f"<response_time>_{{i{r}}}(n)")
    kinds = {min(len(queue.slowness), 2) for queue in queues}
    forms = {
        1: (rf"D_{{i{r}}} \left(1 + <queue_length>_i({before})\right)", "single server"),
        0: (f"D_{{i{r}}}", "a server for every job"),
        2: (rf"D_{{i{r}}} \sum_{{k \ge 1}} \frac{{k}}{{s_i(k)}} \, P_i(k - 1; {before})", "other"),
    }
    for kind, (form, name) in forms.items():
        if kind in kinds:
            yield Equation(time, Math(form + rf" \quad \text{{({name})}}" * (kinds != {1})))
    copies = r"M_i \, " * any(queue.copies != 1 for queue in queues)
    cycle = f"Z{own} + " * has_think + rf"\sum_i {copies}<response_time>_{{i{r}}}(n)"
    yield Equation(Math(f"<throughput>{own}(n)"), Math(rf"\frac{{n{own}}}{{{cycle}}}"))
    total = r"\sum_r " * is_multiple
    yield Equation(
        Math("<queue_length>_i(n)"),
        Math(rf"{total}<throughput>{own}(n) \, <response_time>_{{i{r}}}(n)"),
    )
    if copies:
        yield said("Station $i$ has $M_i$ copies.")
    if 2 in kinds:
        step = (
            rf"P_i(k; n) = {total}<throughput>{own}(n) \, D_{{i{r}}} \, P_i(k - 1; {before})/s_i(k)"
        )
        yield said(
            "A station that works at the speed $s_i(k)$ with $k$ jobs also carries its "
            "probabilities, #1, which sum to 1.",
            Math(step),
        )


def _worked_row(
    term: MvaTerm, before: Step, step: Step, stations: list[str], notation: Notation
) -> Iterator[Block]:
    (jobs,), queues, value = step.population, term.queues(), notation.value
    times_there = [value(time) for (time,) in step.residence_times]
    throughput = value(step.throughputs[0])
    if not excerpts.is_worth_working(throughput):
        return

    def name(letter: str, station: str | None = None) -> Math:
        return Math("#1(#2)", notation.symbol(letter, station), jobs)

    yield Paragraph("With one job:" if jobs == 1 else f"With {jobs} jobs:")
    for index, station in enumerate(stations):
        put_in = []
        if jobs > 1 and len(queues[index].slowness) == 1:
            demand = value(queues[index].demands[0] * queues[index].slowness[0])
            put_in = [times(demand, Math(r"\left(1 + #1\right)", value(before.jobs[index])))]
        yield Equation(name("<response_time>", station), *put_in, WithDecimal(times_there[index]))
    cycle = [flat(value(term.think_times[0]))]
    cycle += [
        times(value(one.copies), flat(time)) for one, time in zip(queues, times_there, strict=True)
    ]
    yield Equation(name("<throughput>"), over(jobs, added(cycle)), WithDecimal(throughput))
    for index, station in enumerate(stations):
        product = times(throughput, times_there[index])
        yield Equation(
            name("<queue_length>", station), product, WithDecimal(value(step.jobs[index]))
        )
