"""A network in words and tables, as the user stated it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sympy

from exactqn.display.document import (
    Block,
    Cell,
    Document,
    Inline,
    Math,
    Paragraph,
    Table,
    describe,
    listed,
)
from exactqn.model.inputs.distribution_keys import StatedDistribution, is_by_name
from exactqn.model.kinds import Model
from exactqn.model.layout import Layout
from exactqn.model.network import Network
from exactqn.model.station import is_one_phase_type

_LARGEST_ROUTING_MATRIX = 6

# Key → its heading, and what a station without it has.
_STATION_COLUMNS: dict[str, tuple[str, Any]] = {
    "discipline": ("discipline", "fcfs"),
    "priority": ("priority", None),
    "servers": ("servers", sympy.S.One),
    "speed": ("speed", None),
    "server_speeds": ("server speeds", None),
    "capacity": ("capacity", sympy.oo),
    "copies": ("copies", sympy.S.One),
    "service_time": ("service time", None),
    "rate": ("service rate", None),
    "demand": ("demand", None),
    "service": ("service", None),
    "visits": ("visits", sympy.S.One),
    "erlang": ("Erlang phases", None),
    "scv": ("scv", None),
}
_DISCIPLINES = {
    "fcfs": "FCFS",
    "gd": "general, solved as FCFS",
    "ps": "PS",
    "lcfs-pr": "LCFS-PR",
    "priority": "priority",
    "priority-pr": "preemptive priority",
}
_OVERFLOW = {"split": "those of its jobs that do enter", "lose": "none of its jobs enters"}
_CHOICES = {"first": "the first", "random": "a random"}
_KINDS = {"erlang": "Erlang", "phase_type": "of phase type"}
_BLOCKING = {
    "loss": "is lost",
    "rs": "is served again and draws its destination again",
    "bas": "keeps its server until there is room",
    "skip": "is routed on as if it had been served there",
}


@describe.register(Network)
def network_document(network: Network) -> Document:
    keys, layout = network._keys, network._layout
    blocks: list[Block] = [Paragraph(*_summary(keys, layout))]
    if layout.has_classes and len((classes := _class_table(keys, layout)).columns) > 1:
        blocks.append(classes)
    blocks.append(_station_table(keys["stations"]))
    for name, station in keys["stations"].items():
        blocks += _server_paragraph(name, station)
    blocks += (_phase_table(subject, law) for subject, law in _phase_types(keys))
    if any(keys.get("routing", {}).values()):
        blocks.append(_routing_table(keys["routing"]))
    return Document(network.title, [*blocks, *defaults_of(network)])


def defaults_of(model: Model) -> list[Paragraph]:
    given = (model.parameters or {}).items()
    values = listed(Math("#1 = #2", model.symbols[name], one) for name, one in given)
    return [Paragraph("Unless set otherwise, ", *values, ".")] if given else []


def counted(count: int | sympy.Expr, noun: str) -> tuple[Inline, ...]:
    """The parts of "1 job" or "N jobs"."""
    if count == 1:
        return (f"one {noun}",)
    plural = f" {noun}es" if noun.endswith("s") else f" {noun}s"
    return ("unboundedly many" if count is sympy.oo else count, plural)


def _summary(keys: Mapping[str, Any], layout: Layout) -> list[Inline]:
    kind = "A closed" if layout.is_closed else "An open" if layout.is_open else "A mixed"
    parts = [f"{kind} network of ", *counted(len(layout.centers), "station")]
    if layout.has_classes:
        parts += [" and ", *counted(len(layout.classes), "class"), "."]
    elif layout.is_closed:
        parts += [" with ", *counted(keys["population"], "job")]
        if "think_time" in keys:
            parts += [" and a mean think time of ", keys["think_time"]]
        parts.append(".")
    else:
        parts.append(".")
    arrivals = keys.get("arrivals")
    poisson = (
        " Poisson batches come at rate " if "batch" in keys else " Poisson arrivals come at rate "
    )
    if isinstance(arrivals, Mapping) and "routing" in keys:
        parts.append(poisson)
        for index, (place, rate) in enumerate(arrivals.items()):
            joint = "" if not index else " and " if index == len(arrivals) - 1 else ", "
            parts += [joint, rate, _to(place)]
        parts.append(".")
    elif arrivals is not None and not layout.has_classes:
        parts += [poisson, arrivals, "."]
    for place, given in _entries(keys.get("interarrival")):
        parts += [f" The time between arrivals{_entry(keys, place)} is ", *_time(given), "."]
    for place, given in _entries(keys.get("batch")):
        size = _distribution(given) if isinstance(given, Mapping) else [given]
        parts += [f" The number of jobs in a batch{_entry(keys, place)} is ", *size, "."]
    if "batch_overflow" in keys:
        parts.append(f" If a batch does not fit, {_OVERFLOW[keys['batch_overflow']]}.")
    speed = keys.get("arrival_speed")
    if speed is not None and not layout.has_classes:
        when = " for none, one and more jobs in the network" if isinstance(speed, tuple) else ""
        parts += [" That rate is multiplied by ", _speed(speed), f"{when}."]
    if isinstance(keys.get("reference"), str):
        parts.append(f" Cycles are counted at station {keys['reference']}.")
    if layout.blocking:
        parts.append(f" A job that finds its next station full {_BLOCKING[layout.blocking]}.")
    return parts


def _speed(speed: sympy.Expr | tuple[sympy.Expr, ...]) -> Inline:
    """The last value of a list holds on."""
    return _values((*speed, speed[-1], Math(r"\ldots"))) if isinstance(speed, tuple) else speed


def _cell(key: str, value: Any) -> Cell:
    if value is None:
        return None
    if key == "discipline":
        return _DISCIPLINES[value]
    if key == "service":
        return tuple(_time(value))
    if key == "server_speeds":
        return _values(value)
    if key in ("priority", "routes"):
        return ", ".join(value)
    return _speed(value) if key.endswith("speed") else value


def _class_table(keys: Mapping[str, Any], layout: Layout) -> Table:
    headings = {
        "population": "population",
        "arrivals": "arrival rate",
        "arrival_speed": "arrival speed",
        "think_time": "think time",
        "reference": "reference",
        "routes": "route",
    }
    shown = [
        key for key in headings if key in keys and (key != "arrivals" or "routing" not in keys)
    ]

    def value(key: str, job_class: str) -> Any:
        given = keys[key]
        if isinstance(given, Mapping):
            return {layout.find_class(name): one for name, one in given.items()}.get(job_class)
        return given if layout.chain_of(job_class).is_closed != key.startswith("arrival") else None

    rows = [[name, *(_cell(key, value(key, name)) for key in shown)] for name in layout.classes]
    return Table(["class", *(headings[key] for key in shown)], rows)


def _station_table(stations: Mapping[str, Mapping[str, Any]]) -> Table:
    shown = [key for key in _STATION_COLUMNS if any(key in keys for keys in stations.values())]
    rows: list[list[Cell]] = []
    for name, keys in stations.items():
        defaults = {key: _STATION_COLUMNS[key][1] for key in shown}
        if keys.get("servers") is sympy.oo:
            defaults["discipline"] = None
        if "speed" in keys or "server_speeds" in keys:
            defaults["servers"] = None
        if "demand" in keys:
            defaults["visits"] = None
        values = {key: keys.get(key, defaults[key]) for key in shown}
        by_class = [value for value in values.values() if is_by_name(value)]
        for job_class in dict.fromkeys(one for value in by_class for one in value) or [None]:
            cells = (
                _cell(key, value.get(job_class) if is_by_name(value) else value)
                for key, value in values.items()
            )
            rows.append([name, job_class, *cells])
    headings = [_STATION_COLUMNS[key][0] for key in shown]
    if all(row[1] is None for row in rows):
        return Table(["station", *headings], [[row[0], *row[2:]] for row in rows])
    rows = [[row[0], row[1] or "all", *row[2:]] for row in rows]
    return Table(["station", "class", *headings], rows, key_columns=2)


def _entries(given: Any) -> list[tuple[str | None, Any]]:
    """Each distribution of a key, with the name under which it stands, if any."""
    return list(given.items()) if is_by_name(given) else [] if given is None else [(None, given)]


def _entry(keys: Mapping[str, Any], place: str | None) -> str:
    if place is None:
        return ""
    return _to(place) if "routing" in keys else f" of class {place}"


def _to(place: str) -> str:
    return f" to station {place}".replace(":", " in class ")


def _values(values: Sequence[Inline]) -> Math:
    return Math(r",\ ".join(f"#{index + 1}" for index in range(len(values))), *values)


def _time(given: StatedDistribution) -> list[Inline]:
    return (
        _distribution(given) if isinstance(given, Mapping) else ["exponential (mean ", given, ")"]
    )


def _distribution(given: Mapping[str, Any]) -> list[Inline]:
    """Such as "uniform (low 2, high 4)". The rates of phases are left to a table of their own."""
    keys = dict(given)
    kind = keys.pop("distribution")
    parts: list[Inline] = [_KINDS.get(kind, kind)]
    if kind == "phase_type":
        return parts
    joint = "; " if any(isinstance(value, tuple) for value in keys.values()) else ", "
    for index, (key, value) in enumerate(keys.items()):
        parts += [
            f"{joint if index else ' ('}{key} ",
            _values(value) if isinstance(value, tuple) else value,
        ]
    return [*parts, ")"]


def _server_paragraph(name: str, keys: Mapping[str, Any]) -> list[Paragraph]:
    clauses: list[list[Inline]] = []
    if "patience" in keys:
        patience = ["unlimited"] if keys["patience"] is sympy.oo else _time(keys["patience"])
        clauses.append(["the patience of a waiting job is ", *patience])
    if "server_choice" in keys:
        clauses.append([f"a job takes {_CHOICES[keys['server_choice']]} free server"])
    if "threshold" in keys:
        clauses.append(["an idle server waits for ", *counted(keys["threshold"], "job")])
    if "vacation" in keys:
        clauses.append(["each vacation of an idle server is ", *_time(keys["vacation"])])
    if "setup" in keys:
        clauses.append(["the setup before it serves again is ", *_time(keys["setup"])])
    if breakdown := keys.get("breakdown"):
        failing = ["the server fails at rate ", breakdown["rate"], " while it serves"]
        clauses.append([*failing, ", and a repair is ", *_time(breakdown["repair"])])
    parts = [part for clause in clauses for part in ("; ", *clause)][1:]
    return [Paragraph(f"At station {name}, ", *parts, ".")] if parts else []


def _phase_types(keys: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each distribution that is given by its phases, with what it is of."""
    found = [
        (f"time between arrivals{_entry(keys, place)}", given)
        for place, given in _entries(keys.get("interarrival"))
    ]
    for name, station in keys["stations"].items():
        short = station.get("phase_type")
        services = _entries(station.get("service"))
        if short is not None:
            services = [(None, short)] if is_one_phase_type(short) else list(short.items())
        found += [
            (f"service at {name}" + (f", class {one}" if one else ""), given)
            for one, given in services
        ]
        pauses = {**station, **station.get("breakdown", {})}
        found += [
            (f"{key} at {name}", pauses.get(key))
            for key in ("patience", "vacation", "setup", "repair")
        ]
    return (one for one in found if isinstance(one[1], Mapping) and "generator" in one[1])


def _phase_table(subject: str, law: Mapping[str, Any]) -> Table:
    phases = enumerate(zip(law["initial"], law["generator"], strict=True), start=1)
    return Table(
        ["phase", "initial", *(f"to {index + 1}" for index in range(len(law["initial"])))],
        [[index, start, *rates] for index, (start, rates) in phases],
        f"Phase-type {subject}: initial probabilities and generator",
    )


def _routing_table(routing: Mapping[str, Mapping[str, sympy.Expr]]) -> Table:
    title = "Routing probabilities"
    reached = dict.fromkeys(target for row in routing.values() for target in row)
    targets = [place for place in {**routing, **reached} if place in reached]
    if 0 < len(targets) <= _LARGEST_ROUTING_MATRIX:
        matrix = [[source, *map(row.get, targets)] for source, row in routing.items()]
        return Table(["from", *(f"to {target}" for target in targets)], matrix, title)
    rows = [[source, *entry] for source, row in routing.items() for entry in row.items()]
    return Table(["from", "to", "probability"], rows, title, key_columns=2)
