"""The result of a sweep, and its tables."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import sympy

from exactqn.analysis.quantity import Quantity, Values, places_of, read_metrics, throughputs_of
from exactqn.analysis.sweep.chart import chart_of, to_float
from exactqn.analysis.sweep.point import SweepPoint, described
from exactqn.arithmetic.progress import track
from exactqn.display.document import (
    Block,
    Caveat,
    Cell,
    Displayable,
    Document,
    Paragraph,
    Table,
    WithDecimal,
    listed,
    value_record,
)
from exactqn.display.plot import Chart, draw, optional_module, save
from exactqn.errors import ModelError, located, quoted
from exactqn.model.kinds import Model
from exactqn.model.layout import Layout
from exactqn.model.metrics import METRICS, SYSTEM_METRICS
from exactqn.model.questions.vocabulary import Vocabulary
from exactqn.model.stated import vocabulary_of

Names = str | Iterable[str] | None

_STATION_METRICS = ("utilization", "queue_length")
_MOST_PANELS = 4


class Sweep(Displayable, Sequence[SweepPoint]):
    """A sequence of points, each with its `values`, `status` and `solution`.

    `metrics` and `stations` choose the columns of a table. Metrics without stations are those of
    the whole system, or of every station if the system has no such metric. Any question may stand
    among the metrics.
    """

    def __init__(self, network: Model, points: list[SweepPoint]) -> None:
        self._network = network
        self._points = points
        self._fixed: Values = {}
        """Values for the names in questions, which the command line's --set has put in."""

    @property
    def _vocabulary(self) -> Vocabulary:
        return vocabulary_of(self._network)

    def _column(self, quantity: Quantity) -> list[sympy.Expr | None]:
        values = []
        for point in track(self._points, "Evaluating"):
            with located(f"at {described(point.values)}"):
                values.append(point._value(quantity, self._fixed))
        return values

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, index: Any) -> Any:
        return self._points[index]

    def __repr__(self) -> str:
        return f"<Sweep of {len(self)} points over {quoted(self[0].values)}>"

    def table(self, metrics: Names = None, stations: Names = None) -> Table:
        """A row for each point, with each exact value beside a short decimal."""
        return self._table_of(self._quantities(metrics, stations))

    def to_pandas(self, metrics: Names = None, stations: Names = None, exact: bool = True) -> Any:
        """The table as a DataFrame of sympy values, or with `exact=False` of floats."""
        pandas = optional_module("pandas", "pandas")
        # A list, since a symbol may be named like another column.
        columns: list[tuple[str, list[Any]]] = []
        for name in self[0].values:
            values = [point.values[name] for point in self]
            is_whole = all(value.is_Integer for value in values)
            columns.append((name, list(map(int, values)) if is_whole else values))
        for quantity in self._quantities(metrics, stations):
            columns.append((quantity.label, self._column(quantity)))
        if not exact:
            columns = [
                (name, [one if isinstance(one, int) else to_float(one) for one in values])
                for name, values in columns
            ]
        columns.append(("status", [point.status for point in self]))
        if any(map(_conditions, self)):
            columns.append(("conditions", list(map(_conditions, self))))
        return pandas.concat([pandas.Series(values, name=name) for name, values in columns], axis=1)

    def plot(
        self,
        metric: str | None = None,
        station: str | None = None,
        job_class: str | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw a metric or a question against the symbol with the most values; return the Axes.

        The default is a closed network's throughput, or an open one's response time.
        """
        layout = self._vocabulary.layout
        if job_class is not None:
            job_class = _layout_for("a class", layout).find_class(job_class)
        return draw(self._chart(metric or self._usual_plots()[0], station, job_class), ax)

    def _usual_plots(self) -> list[str]:
        if (layout := self._vocabulary.layout) is None:
            return [one.metric for one in usual_quantities(self._vocabulary)[:2]]
        is_closed = layout.is_closed
        return ["throughput", "response_time"] if is_closed else ["response_time", "queue_length"]

    def _save_plot(self, path: str | Path, metrics: Names = None, stations: Names = None) -> None:
        """A panel for each metric."""
        names = _names(metrics) or (_STATION_METRICS if _names(stations) else self._usual_plots())
        if len(names) > _MOST_PANELS:
            raise ModelError(f"a plot has room for {_MOST_PANELS} metrics; choose fewer")
        save([self._chart(metric, stations, None) for metric in names], path)

    def _chart(self, metric: str, stations: Names, job_class: str | None) -> Chart:
        places = self._quantities(metric, stations)
        if job_class and places[0].is_question and places[0].metric != "P0":
            raise ModelError("in a question, name the class between brackets, as in L(class=batch)")
        quantities = [
            Quantity(one.metric, one.station, job_class) for one in places if one.job_class is None
        ]
        return chart_of(self._network, self._points, quantities, self._fixed)

    def _quantities(self, metrics: Names, stations: Names) -> list[Quantity]:
        vocabulary, layout = self._vocabulary, self._vocabulary.layout
        chosen = read_metrics(_names(metrics), vocabulary, self._fixed)
        places = [_layout_for("a station", layout).find_station(one) for one in _names(stations)]
        if not chosen and not places:
            return usual_quantities(vocabulary)
        system: list[str | None] = [None]
        quantities = []
        for metric in chosen or ("throughput", *_STATION_METRICS, "response_time"):
            if layout is None or metric not in METRICS:
                quantities += [Quantity(metric, one) for one in places_of(metric, places)]
                continue
            quantities += [
                Quantity(metric, place, job_class)
                for place in places or (system if metric in SYSTEM_METRICS else layout.centers)
                for job_class in _classes(layout, place)
            ]
        return quantities

    def _table_of(self, quantities: list[Quantity], *, for_programs: bool = False) -> Table:
        names = list(self[0].values)
        columns: list[Cell] = [self._vocabulary.symbols[name] for name in names]
        rows: list[list[Cell]] = [list(point.values.values()) for point in self]
        extras: dict[str, list[Cell]] = {}
        if for_programs or any(point.solution is None for point in self):
            extras["status"] = [point.status for point in self]
        for quantity in quantities:
            values = self._column(quantity)
            name = quantity.label if for_programs else quantity.heading
            extras[name] = [None if one is None else WithDecimal(one) for one in values]
        if any(map(_conditions, self)):
            extras["conditions"] = [listed(_conditions(point)) for point in self]
        for row, cells in zip(rows, zip(*extras.values(), strict=True), strict=True):
            row += cells
        return Table([*columns, *extras], rows, key_columns=len(names))

    def _document(self, metrics: Names = None, stations: Names = None) -> Document:
        """Unless columns are chosen, people get those of the system, and programs get all."""
        quantities = shown = self._quantities(metrics, stations)
        if not _names(metrics) and not _names(stations):
            shown = [quantity for quantity in quantities if quantity.station is None]
        # A question may add to the notes and conditions, so the values come first.
        table, csv = self._table_of(shown), self._table_of(quantities, for_programs=True)
        solutions = [point.solution for point in self if point.solution is not None]
        notes = list(dict.fromkeys(note for solution in solutions for note in solution.notes))
        blocks: list[Block] = [table, *map(Caveat, notes)]
        if unstable := next((point for point in self if point.message), None):
            equations = (sympy.Eq(*pair, evaluate=False) for pair in self._symbols(unstable))
            blocks.append(Paragraph("At ", *listed(equations), f", {unstable.message}."))
        data = {
            "version": 1,
            "parameters": list(self[0].values),
            "notes": notes,
            "points": [_record(point, quantities, self._fixed) for point in self],
        }
        return Document(self._network.title, blocks, json=data, csv=csv)

    def _symbols(self, point: SweepPoint) -> list[tuple[sympy.Symbol, sympy.Expr]]:
        return [(self._vocabulary.symbols[name], value) for name, value in point.values.items()]


def _layout_for(what: str, layout: Layout | None) -> Layout:
    if layout is None:
        raise ModelError(f"{what} cannot be chosen in a rule model; ask a question such as mean(n)")
    return layout


def usual_quantities(vocabulary: Vocabulary) -> list[Quantity]:
    """The columns of a table where none are chosen."""
    if (layout := vocabulary.layout) is None:
        means = (f"mean({name})" for name in vocabulary.variables)
        return list(map(Quantity, (*means, *throughputs_of(vocabulary.rules))))
    metrics = ["throughput", "response_time"]
    if not layout.is_closed:
        metrics.append("queue_length")
        if any(center.capacity is not None for center in layout.centers.values()):
            metrics.append("loss_probability")
    return [
        *(Quantity(metric, None, one) for one in _classes(layout, None) for metric in metrics),
        *(Quantity(metric, station) for metric in _STATION_METRICS for station in layout.centers),
    ]


def _classes(layout: Layout, station: str | None) -> list[str | None]:
    """None, for all classes together, and then each class if there are several."""
    classes = layout.classes if station is None else tuple(layout.centers[station].service)
    return [None, *classes] if len(classes) > 1 else [None]


def _names(given: Names) -> list[str]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _conditions(point: SweepPoint) -> list[sympy.Basic]:
    return [] if point.solution is None else list(point.solution.conditions)


def _record(point: SweepPoint, quantities: list[Quantity], fixed: Values) -> dict[str, Any]:
    results = [
        {**quantity.record(), **value_record(value, digits=6)}
        for quantity in quantities
        if (value := point._value(quantity, fixed)) is not None
    ]
    return {
        "values": point.values,
        "status": point.status,
        "message": point.message,
        "method": None if point.solution is None else point.solution.method,
        "conditions": _conditions(point),
        "results": results,
    }
