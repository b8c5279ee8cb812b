"""A solution's metrics as a table, and as the document that the command line prints."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

import sympy

from exactqn.analysis.quantity import (
    NO_VALUES,
    Quantity,
    Values,
    classes_apart,
    in_words,
    places_of,
)
from exactqn.analysis.questions.answers import Answers
from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import (
    Block,
    Caption,
    Cell,
    Displayable,
    Document,
    Math,
    Paragraph,
    Rounded,
    Table,
    WithDecimal,
    caveats,
    describe,
    table_of,
    tabulate,
    value_record,
)
from exactqn.errors import (
    ExactQNError,
    ModelError,
    TooLargeError,
    UndefinedError,
    UnstableError,
    UnsupportedError,
)
from exactqn.formulas.text import to_text
from exactqn.model.metrics import MEAN_METRICS, METRICS, SYSTEM_METRICS
from exactqn.model.questions.vocabulary import BOOK_NAMES
from exactqn.reports.style.constants import with_constants
from exactqn.reports.style.restyle import BOOK_NAME

Place = tuple[str | None, str | None]
"""A station, or None for the system; and a class, or None for all."""

Row = dict[str, sympy.Expr | None]
Results = dict[Place, Row]

_IN_BOOKS = {"L": "L", "Lq": "L_q", "W": "W", "Wq": "W_q", "P0": "P_0"}
_MOST_FIGURES = 12
_MOST_CHARACTERS = 40
_ROUNDING_NOTICE = "Long exact values are rounded to 6 digits here; --exact shows them all."


@tabulate.register(Solution)
def results_table(solution: Solution) -> Table:
    """A row for each station and class, and for the system; a column for each metric."""
    return _wide_table(solution, _results(solution, None, None))


@describe.register(Solution)
def solution_document(solution: Solution) -> Document:
    """The means, everywhere, with all their exact values."""
    return answers_document(solution, (), (), NO_VALUES, at_a_glance=False)


def answers_document(
    solution: Answers,
    metrics: Sequence[str],
    stations: Sequence[str],
    values: Values,
    at_a_glance: bool,
) -> Document:
    """What `exactqn solve` prints, for a network or a rule model.

    Args:
        solution: What was solved.
        metrics: Names of metrics, and questions; by default the means.
        stations: By default the system and all its stations.
        values: For the names in questions that the model no longer has.
        at_a_glance: A row for each station, and decimals in place of long exact values.
    """
    names = [one for one in metrics if isinstance(solution, Solution) and one in METRICS]
    asked = [one for one in metrics if one not in names]
    if isinstance(solution, Solution):
        places: list[str] = list(map(solution._layout.find_station, stations))
    elif stations:
        raise ModelError("a rule model has no stations; ask a question, as in --metric 'mean(n)'")
    elif not metrics:
        document = cast(Displayable, solution)._document()
        return replace(document, blocks=_shortened(document.blocks)) if at_a_glance else document
    else:
        places = []
    found: dict[Quantity, sympy.Expr | None] = {}
    tables: list[Block] = []
    if isinstance(solution, Solution) and (names or not asked):
        results = _results(solution, names or None, places or None)
        found = {
            Quantity(metric, *place): value
            for place, row in results.items()
            for metric, value in row.items()
        }
        tables += _tables(solution, results, at_a_glance, not names)
    if asked:
        quantities = [Quantity(one, place) for one in asked for place in places_of(one, places)]
        answers = {one: one.value(solution, values) for one in quantities}
        tables.append(
            Table(
                ["question", "value"],
                [[one.heading, _cell(value)] for one, value in answers.items()],
            )
        )
        found |= answers
    if isinstance(solution, Solution):
        tables = with_constants(solution, tables)
    return document_of(solution, found, _shortened(tables) if at_a_glance else tables)


def document_of(
    solution: Answers, found: Mapping[Quantity, sympy.Expr | None], tables: Sequence[Block]
) -> Document:
    digits = f", to {solution.digits} proved digits" if solution.digits else ""
    blocks: list[Block] = [Paragraph(f"Method: {solution.method}{digits}.")]
    blocks += caveats("Assuming", solution.conditions, solution.notes)
    inexact = {"exact": None} if solution.digits else {}
    records = [{**one.record(), **value_record(value), **inexact} for one, value in found.items()]
    notes = {"notes": solution.notes} if solution.notes else {}
    data = {"version": 1, "method": solution.method, "conditions": solution.conditions, **notes}
    data["results"] = records
    return Document(solution._model.title, [*blocks, *tables], json=data, csv=table_of(records))


def _shortened(blocks: Sequence[Block]) -> list[Block]:
    """With the decimal alone for each long number in a table, and then a line that says so."""
    long_values = []

    def shortened(cell: Cell) -> Cell:
        if not isinstance(cell, WithDecimal) or not cell.value.is_number or cell.value.is_Float:
            return cell
        text = to_text(cell.value)
        if len(text) <= _MOST_CHARACTERS and sum(map(str.isdigit, text)) <= _MOST_FIGURES:
            return cell
        long_values.append(cell)
        return Rounded(cell.value)

    shown = [
        replace(one, rows=[list(map(shortened, row)) for row in one.rows])
        if isinstance(one, Table)
        else one
        for one in blocks
    ]
    return [*shown, Paragraph(_ROUNDING_NOTICE)] if long_values else shown


def _places(solution: Solution, stations: Sequence[str] | None) -> Iterator[Place]:
    layout = solution._layout
    chosen = [None, *layout.centers] if stations is None else map(layout.find_station, stations)
    for station in chosen:
        for job_class in (*classes_apart(layout, station), None):
            yield station, job_class


def _default_metrics(solution: Solution) -> list[str]:
    centers = solution._layout.centers.values()
    extra = {
        "wait_probability": any(one.servers not in (1, sympy.oo) for one in centers),
        "abandon_probability": any(one.patience is not None for one in centers),
        "loss_probability": any(one.capacity is not None for one in centers),
    }
    return [*MEAN_METRICS, *(metric for metric, is_shown in extra.items() if is_shown)]


def _results(
    solution: Solution, metrics: Sequence[str] | None, stations: Sequence[str] | None
) -> Results:
    wanted = metrics or _default_metrics(solution)
    results: Results = {}
    undefined: list[ExactQNError] = []
    for station, job_class in _places(solution, stations):
        row: dict[str, sympy.Expr | None] = {}
        for metric in wanted:
            repeats = station is None and metric == "residence_time" and metrics is None
            if (station is not None or metric in SYSTEM_METRICS) and not repeats:
                row[metric] = None
                try:
                    row[metric] = getattr(solution, metric)(station, job_class)
                except (UndefinedError, UnstableError) as error:
                    # Under priorities, a low class may be unstable while the others are not.
                    undefined.append(error)
                except UnsupportedError:
                    # Only a metric that was asked for by name is worth a refusal.
                    if metrics:
                        raise
        if row:
            results[station, job_class] = row
    if not results:
        raise ModelError("there is nothing to show for those metrics and stations")
    if undefined and all(value is None for row in results.values() for value in row.values()):
        raise undefined[0]
    return results


def _cell(value: sympy.Expr | None) -> Cell:
    return None if value is None else WithDecimal(value)


def _wide_table(solution: Solution, results: Results) -> Table:
    metrics = [one for one in METRICS if any(one in row for row in results.values())]
    keys = 2 if len(solution._layout.classes) > 1 else 1
    rows = [
        [
            *(station or "system", job_class or "all")[:keys],
            *(_cell(row.get(one)) for one in metrics),
        ]
        for (station, job_class), row in results.items()
    ]
    return Table([*("station", "class")[:keys], *map(_caption, metrics)], rows, key_columns=keys)


def _tables(
    solution: Solution, results: Results, at_a_glance: bool, has_empty: bool
) -> Iterator[Table]:
    """Formulas and long exact values cannot stand nine abreast, and get a table a station."""
    stations = list(dict.fromkeys(station for station, _ in results))
    if len(solution._layout.centers) == 1 and None in stations:
        yield _single_queue_table(solution, results, has_empty)
        return
    by_station = {station: _by_class(results, station) for station in stations}
    is_wide = at_a_glance and not solution._layout.symbols and len(stations) > 1
    for station, rows in by_station.items():
        if station is None or not is_wide:
            yield _long_table(rows, "System" if station is None else f"Station {station}")
    if is_wide:
        kept: Results = {
            (station, job_class): row
            for station, rows in by_station.items()
            for job_class, row in rows.items()
            if station is not None
        }
        yield _wide_table(solution, kept)


def _by_class(results: Results, station: str | None) -> dict[str | None, Row]:
    """The total is left out where it would repeat a lone class."""
    rows = {job_class: row for (name, job_class), row in results.items() if name == station}
    if len(rows) == 2:
        del rows[None]
    return rows


def _caption(metric: str) -> Caption:
    return Caption(in_words(metric), metric)


def _long_table(rows: Mapping[str | None, Row], title: str) -> Table:
    has_classes = set(rows) != {None}
    lines = [
        [_caption(metric), *([job_class or "all"] * has_classes), _cell(row[metric])]
        for metric in next(iter(rows.values()))
        for job_class, row in rows.items()
    ]
    columns = ["metric", *["class"] * has_classes, "value"]
    return Table(columns, lines, title, key_columns=len(columns) - 1)


def _single_queue_table(solution: Solution, results: Results, has_empty: bool) -> Table:
    """The station's figures, and those of the system only where they differ, as with feedback."""
    (station,) = solution._layout.centers
    rows, system = _by_class(results, station), _by_class(results, None)
    has_classes, lines = set(rows) != {None}, []

    def add(words: Cell, name: str | None, job_class: str | None, value: sympy.Expr | None) -> None:
        book_name = Math(_IN_BOOKS[name], text=name) if name else None
        lines.append([words, book_name, *[job_class or "all"] * has_classes, _cell(value)])

    names = {metric: name for name, metric in BOOK_NAMES.items()}
    is_visited_once = has_empty and all(row.get("visits") == 1 for row in rows.values())
    for metric in next(iter(rows.values())):
        if not (is_visited_once and metric in ("visits", "residence_time")):
            differing = {
                job_class: row[metric]
                for job_class, row in system.items()
                if metric in row
                and row[metric] != results.get((station, job_class), {}).get(metric)
            }
            for job_class, row in rows.items():
                add(
                    _caption(metric),
                    None if differing else names.get(metric),
                    job_class,
                    row[metric],
                )
            for job_class, value in differing.items():
                add(f"system's {in_words(metric)}", names.get(metric), job_class, value)
    if has_empty:
        with suppress(UnsupportedError, TooLargeError, UnstableError):
            add(Caption("empty probability", "P0"), "P0", None, solution.evaluate("P0()"))
    columns = ["metric", BOOK_NAME, *["class"] * has_classes, "value"]
    return Table(columns, lines, f"Station {station}", key_columns=len(columns) - 1)
