"""The last step of a derivation: the metrics, and what they assume."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy

from exactqn.analysis.quantity import Quantity
from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import (
    Block,
    Caveat,
    Cell,
    Equation,
    Heading,
    Math,
    Paragraph,
    WithDecimal,
    caveats,
    listed,
    said,
)
from exactqn.errors import TooLargeError, UndefinedError, UnstableError, UnsupportedError
from exactqn.model.layout import Center, RoutingChain
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.model import Place, places
from exactqn.reports.worked.notation import LETTERS, Notation, added, over

SERVED = "rate of jobs served"
SERVED_AT_ONCE = ("ps", "lcfs-pr")

_COLUMNS = {
    "throughput": "throughput",
    "utilization": "utilization",
    "queue_length": "mean jobs",
    "response_time": "time per visit",
}
_QUEUE_ROWS = {
    "marginal": "chance of no job",
    "utilization": "utilization",
    "wait_probability": "chance of waiting",
    "loss_probability": "share of arrivals lost",
    "abandon_probability": "share that give up",
    "throughput": "throughput",
    "waiting_jobs": "mean jobs waiting",
    "queue_length": "mean jobs present",
    "waiting_time": "mean wait",
    "response_time": "mean time present",
}
_ONLY_IF_ANY = ("loss_probability", "abandon_probability")
_MOST_CLASSES = 8
_LONGEST_NUMBER = 30  # characters
_LONGEST_RESULT = 900  # characters
_LONGEST_IN_TABLE = 200
_LONGEST_BESIDE_CONSTANTS = 300


def result_steps(solution: Solution, notation: Notation, queue: str | None) -> Iterator[Block]:
    """`queue` is the station of a model that is one queue."""
    layout = notation.layout
    chains = layout.chains_with_jobs
    yield Heading("Results")
    if not chains:
        yield Paragraph("There are no jobs, so every throughput and every queue length is 0.")
    elif queue is not None:
        yield from _queue_table(solution, queue, notation)
    else:
        is_impatient = any(center.patience for center in layout.centers.values())
        flow = "the rate at which they enter, served or not" if is_impatient else "their throughput"
        yield said(
            f"By Little's law a mean time is the mean number of jobs over {flow}. That gives the "
            "time per visit to each station and, from the jobs $<queue_length>$ at all stations "
            "and the throughput $<throughput>$, the response time of the system:"
        )
        for chain in chains[: excerpts.MOST_EQUATIONS]:
            yield from _system(solution, notation, chain)
        yield from _station_table(solution, places(layout, chains), notation)
        if layout.is_open:
            yield from _losses(solution, notation)


def provisos(solution: Solution) -> Iterator[Block]:
    """What the results rest on."""
    if solution.digits:
        yield Paragraph(
            f"The results have {solution.digits} digits, each proved right to one unit in the last."
        )
    yield from assumptions(solution.conditions, solution.notes)


def _system(solution: Solution, notation: Notation, chain: RoutingChain) -> Iterator[Block]:
    name = chain.classes[0] or None
    throughput = solution.throughput(None, name)
    time = Quantity("response_time", None, name).value_if_defined(solution)
    jobs, rate, response = (
        notation.symbol(letter, None, name)
        for letter in ("<queue_length>", "<throughput>", "<response_time>")
    )
    if chain.is_closed:
        size = notation.symbol("N", None, name, meaning=chain.population)
        think = notation.symbol("Z", None, name, meaning=chain.think_time)
        cycle = over(size, rate)
        general = [cycle if chain.think_time == 0 else Math("#1 - #2", cycle, think)]
        put_in = added([over(chain.population, throughput), -chain.think_time])
        if notation.is_from_states and notation.layout.blocking or chain.population is sympy.oo:
            general, put_in = [], time
    else:
        general, put_in = [], over(solution.queue_length(None, name), throughput)
    if len(chain.classes) > 1:
        yield Paragraph(
            "The classes ", *listed(chain.classes), " switch into each other, and count as one:"
        )
    # Where constants or rows of a table went before, a long formula adds nothing to them.
    has_constants = chain.is_closed and not notation.is_from_states
    longest = _LONGEST_BESIDE_CONSTANTS if has_constants else _LONGEST_RESULT
    if not excerpts.is_long(shown := notation.result(notation.shortened(throughput)), longest):
        yield Equation(rate, shown)
    time = None if time is None else notation.shortened(time)
    is_brief = (
        throughput.is_Rational and abs(throughput.q) < 10**6 and not excerpts.is_long(time, 40)
    )
    last = [] if time is None or excerpts.is_long(time, longest) else [WithDecimal(time)]
    yield Equation(
        response, over(jobs, rate), *general, *([put_in] if is_brief and last else []), *last
    )


def _losses(solution: Solution, notation: Notation) -> Iterator[Block]:
    if any(center.capacity is not None for center in notation.layout.centers.values()):
        value = Quantity("loss_probability").value_if_defined(solution)
        if value not in (None, 0) and not excerpts.is_long(
            notation.result(value), _LONGEST_IN_TABLE
        ):
            yield Paragraph("For the system as a whole,")
            yield Equation("share of arrivals lost", notation.result(value))


def _queue_table(solution: Solution, station: str, notation: Notation) -> Iterator[Block]:
    """What an exercise on a single queue asks for, with a column for each class."""
    layout = notation.layout
    classes = layout.classes_at(station) if len(layout.classes) > 1 else []
    columns = [*classes[:_MOST_CLASSES], None]
    rows: list[list[Cell]] = []
    is_shortened = len(classes) > _MOST_CLASSES
    for metric, words in _rows_for(layout.centers[station]).items():
        values = [_answer(solution, metric, station, name) for name in columns]
        if all(value is None or (value == 0 and metric in _ONLY_IF_ANY) for value in values):
            continue
        cells = [None if value is None else notation.result(value) for value in values]
        has_sums = any(value is not None and value.has(sympy.Sum) for value in values)
        longest = notation.longest or (_LONGEST_IN_TABLE if has_sums else _LONGEST_RESULT)
        if classes and excerpts.is_long(cells[-1], _LONGEST_IN_TABLE // 2):
            cells[-1] = None
        if any(excerpts.is_long(cell, longest) for cell in cells):
            is_shortened = True
        else:
            # The throughput's letter is that of Little's law, which counts those that give up too.
            letter = None if words == SERVED else Math(LETTERS.get(metric, "P_0"))
            rows.append([words, letter, *cells])
    headings = [name or ("all" if classes else "value") for name in columns]
    if rows:
        yield from excerpts.table(["measure", "symbol", *headings], rows, list, 2, _LONGEST_NUMBER)
    if not rows:
        yield Paragraph("They are the formulas above, which are too long to print in full.")
    elif is_shortened:
        yield Paragraph("The results are shortened: the rest is too long to print.")
    if layout.is_open and any(
        layout.visits(station, name) != 1 for name in layout.classes_at(station)
    ):
        yield Paragraph("The times are those of one visit. Over all its visits, a job stays for")
        time = notation.result(solution.response_time())
        yield Equation(Math(r"<response_time>_{\mathrm{system}}"), time)


def _rows_for(center: Center) -> dict[str, str]:
    rows = dict(_QUEUE_ROWS)
    if center.patience:
        rows["throughput"] = SERVED
    if center.is_delay:
        del rows["utilization"]
    elif center.discipline in SERVED_AT_ONCE:
        rows["waiting_time"] = "mean time beyond service"
    if center.discipline in (*SERVED_AT_ONCE, "priority-pr") and not center.is_delay:
        rows["wait_probability"] = "chance of no free server"
    return rows


def _answer(solution: Solution, metric: str, station: str, job_class: str | None) -> Any:
    """None for what the model or its method does not give. P₀ is of no one class."""
    if metric == "marginal" and job_class:
        return None
    try:
        jobs = sympy.S.Zero if metric == "marginal" else None
        return Quantity(metric, station, job_class, jobs).value(solution)
    except (UndefinedError, UnsupportedError, UnstableError, TooLargeError):
        return None


def _station_table(solution: Solution, at: Sequence[Place], notation: Notation) -> Iterator[Block]:
    """The means at each place, less the columns whose formulas are too long."""
    shown = [place for place in excerpts.excerpt(at) if place]
    values: dict[str, dict[Place, Any]] = {}
    for metric in _COLUMNS:
        column = {}
        for place in shown:
            value = Quantity(metric, place[0], place[1] or None).value_if_defined(solution)
            column[place] = None if value is None else notation.result(notation.shortened(value))
            if excerpts.is_long(column[place], _LONGEST_IN_TABLE):
                break
        else:
            values[metric] = column
    keys = 1 + notation.layout.has_classes

    def row(place: Place) -> list[Cell]:
        return [*place[:keys], *(column[place] for column in values.values())]

    if values:
        headings = [*("station", "class")[:keys], *(_COLUMNS[metric] for metric in values)]
        yield from excerpts.table(headings, at, row, keys)
    if left_out := [heading for metric, heading in _COLUMNS.items() if metric not in values]:
        yield said(
            "The results are shortened: the formulas for the stations' #1 are too long to print.",
            listed(left_out),
        )


def assumptions(conditions: Sequence[sympy.Basic], notes: Sequence[str]) -> list[Caveat]:
    return caveats("These formulas assume", conditions, notes)
