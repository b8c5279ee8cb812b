"""An approximation as a document, each value beside its true error where that is known."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import sympy

from exactqn.analysis.approximate.result import Approximation
from exactqn.analysis.quantity import Quantity, classes_apart, in_words
from exactqn.display.document import (
    Block,
    Cell,
    Document,
    Paragraph,
    Rounded,
    Table,
    WithDecimal,
    caveats,
    describe,
    said,
    table_of,
    tabulate,
)
from exactqn.display.plain import few_digits
from exactqn.model.layout import Layout

_SYSTEM_METRICS = ("throughput", "response_time", "waiting_time", "queue_length", "waiting_jobs")
_STATION_METRICS = (
    *("throughput", "utilization", "queue_length", "waiting_jobs"),
    *("response_time", "waiting_time", "residence_time"),
)
_MOST_ITERATES_SHOWN = 10
_MOST_QUEUES_SHOWN = 6
_DATA_DIGITS = 15

Result = tuple[Quantity, sympy.Expr, sympy.Expr | None, sympy.Expr | None]
"""With its approximate value, its true one and the relative error."""


@describe.register(Approximation)
def approximation_document(approximation: Approximation) -> Document:
    results = list(_results(approximation))
    blocks: list[Block] = [_heading(approximation)]
    blocks += caveats("Assuming", approximation.conditions, approximation.notes)
    for station in dict.fromkeys(quantity.station for quantity, *_ in results):
        title = "System" if station is None else f"Station {station}"
        blocks.append(_table([one for one in results if one[0].station == station], title))
    if approximation.exact is None:
        blocks.append(
            Paragraph("No errors are shown, since the exact solution is not cheap, or not known.")
        )
    if approximation.iterations > 1:
        blocks.append(_iterates_table(approximation))
    records = list(map(_record, results))
    data = {
        "version": 1,
        "method": approximation.method,
        "approximate": True,
        "iterations": approximation.iterations,
        "tolerance": None if approximation.tolerance is None else Rounded(approximation.tolerance),
        "conditions": approximation.conditions,
        "notes": approximation.notes,
        "results": records,
    }
    return Document(approximation.network.title, blocks, json=data, csv=table_of(records))


@tabulate.register(Approximation)
def results_table(approximation: Approximation) -> Table:
    title = f"Approximate: {approximation._source}"
    return _table(list(_results(approximation)), title)


def system_table(approximation: Approximation) -> Table:
    wanted = ((None, "throughput"), (None, "response_time"))
    return _table(
        [one for one in _results(approximation) if (one[0].station, one[0].metric) in wanted], None
    )


def _heading(approximation: Approximation) -> Paragraph:
    start = f"These values are approximate: {approximation._source}"
    end = ", in which no queue length changed by #1" * (approximation.tolerance is not None)
    return said(f"{start}{end}.", Rounded(approximation.tolerance))


def _quantities(layout: Layout) -> Iterator[Quantity]:
    # A lone open station is the whole system.
    for station in layout.visited_stations if layout.is_open else (None, *layout.centers):
        classes = classes_apart(layout, station)
        for metric in _SYSTEM_METRICS if station is None else _STATION_METRICS:
            if metric == "residence_time" and layout.is_open:
                continue
            for job_class in classes if len(classes) == 1 else (*classes, None):
                yield Quantity(metric, station, job_class)


def _results(approximation: Approximation) -> Iterator[Result]:
    solution = approximation.exact
    for one in _quantities(approximation._layout):
        if (value := one.value_if_defined(approximation)) is not None:
            truth = None if solution is None else one.value(solution)
            yield one, value, truth, approximation.error(one.metric, one.station, one.job_class)


def _table(results: list[Result], title: str | None) -> Table:
    has_stations = len({quantity.station for quantity, *_ in results}) > 1
    has_classes = any(quantity.job_class for quantity, *_ in results)
    rows = []
    for quantity, value, truth, error in results:
        row: list[Cell] = [in_words(quantity.metric)]
        row += [quantity.station or "system"] if has_stations else []
        row += [quantity.job_class or "all"] if has_classes else []
        row.append(few_digits(value) if value.is_Float else WithDecimal(value))
        if truth is not None and error is not None:
            row += [few_digits(truth), _percent(error)]
        rows.append(row)
    keys = ["metric", *["station"] * has_stations, *["class"] * has_classes]
    columns = [*keys, "approximate", "true", "error"][: len(rows[0])]
    return Table(columns, rows, title, len(keys))


def _percent(error: sympy.Expr) -> Cell:
    if not error.is_number or error.is_infinite:
        return error
    return (few_digits(100 * error, 3 if abs(error) < 9 else 5), "%")


def _iterates_table(approximation: Approximation) -> Table:
    layout = approximation._layout
    queues = [name for name, center in layout.centers.items() if not center.is_delay]
    quantities = [Quantity("throughput"), Quantity("response_time")]
    columns = ["iterate", "throughput", "response time"]
    if len(queues) <= _MOST_QUEUES_SHOWN:
        quantities += [Quantity("queue_length", name) for name in queues]
        columns += [f"jobs at {name}" for name in queues]
    shown = list(islice(approximation._each_iterate(), _MOST_ITERATES_SHOWN))
    title = "Iterates"
    if len(shown) < approximation.iterations:
        shown[-1] = approximation
        title = f"The first {len(shown) - 1} iterates, and the last"
    rows = [
        [one.iterations, *(few_digits(each.value(one)) for each in quantities)] for one in shown
    ]
    return Table(columns, rows, title)


def _record(result: Result) -> dict[str, Any]:
    quantity, value, truth, error = result
    return {
        **quantity.record(),
        "approximate": value,
        "decimal": Rounded(value, _DATA_DIGITS),
        "true": truth,
        "true_decimal": None if truth is None else Rounded(truth, _DATA_DIGITS),
        "relative_error": None if error is None else Rounded(error),
    }
