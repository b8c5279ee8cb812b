"""A queueing network as the user states it."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import sympy

from exactqn.budget.models import STATIONS
from exactqn.errors import ModelError, located
from exactqn.model.inputs.distribution_keys import read_distributions, read_values
from exactqn.model.layout import Layout
from exactqn.model.names import brief, read_keys, read_keyword, read_name, read_table
from exactqn.model.questions.vocabulary import Vocabulary
from exactqn.model.reading import Reader, map_values, read_entries, read_list, replace_symbols
from exactqn.model.resolve import BLOCKING_RULES, OVERFLOW_RULES, resolve
from exactqn.model.stated import StatedModel, check_version, read_shared_key
from exactqn.model.station import Station, read_station
from exactqn.model.symbols import parameter_values, unify_symbols

NETWORK_KEYS = (
    *("version", "title", "population", "arrivals", "interarrival", "batch", "batch_overflow"),
    *("think_time", "reference", "arrival_speed"),
    *("blocking", "parameters", "stations", "routing", "routes", "expect"),
)


class Network(StatedModel):
    """An immutable queueing network, validated when it is made.

    The keys are those of a model file; docs/model-file.md describes them. Each can be read back
    as an attribute, which is None if it was not given. `symbols` maps names to sympy symbols.

    >>> import exactqn as qn
    >>> network = qn.Network({"cpu": qn.Station(rate="mu")}, arrivals="lambda")
    >>> qn.solve(network.subs({"lambda": 1}, mu=3)).queue_length()
    1/2
    """

    _KEYS = NETWORK_KEYS
    stations: Mapping[str, Station]
    population: Any
    arrivals: Any
    interarrival: Any
    batch: Any
    batch_overflow: str | None
    think_time: Any
    routing: Any
    routes: Any
    reference: Any
    arrival_speed: Any
    blocking: str | None
    _layout: Layout

    def __init__(
        self,
        stations: Mapping[str, Any] | None = None,
        *,
        population: object = None,
        arrivals: object = None,
        think_time: object = None,
        routing: object = None,
        routes: object = None,
        reference: object = None,
        arrival_speed: object = None,
        blocking: str | None = None,
        parameters: object = None,
        expect: object = None,
        title: str | None = None,
        version: int | None = None,
        interarrival: object = None,
        batch: object = None,
        batch_overflow: str | None = None,
        **misspelt: object,
    ) -> None:
        arguments = locals()
        given = {key: arguments[key] for key in NETWORK_KEYS if arguments[key] is not None}
        self._fill(*_read_network({**given, **misspelt}))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Network:
        """The network that a model file with the keys of `data` describes."""
        return cls._from_values(*_read_network(data))

    def _fill(self, keys: dict[str, Any], own_symbols: frozenset[sympy.Symbol]) -> None:
        keys, symbols = unify_symbols(keys, own_symbols)
        defaults = parameter_values(keys.get("parameters", {}), symbols)
        free = {name: symbol for name, symbol in symbols.items() if symbol not in defaults}
        layout = resolve(map_values(keys, lambda value: replace_symbols(value, defaults)), free)
        self._show(keys, keys, Vocabulary(symbols, defaults, layout))
        stations = {
            name: Station._from_values(one, own_symbols) for name, one in keys["stations"].items()
        }
        self.__dict__.update(
            stations=MappingProxyType(stations), _layout=layout, _own_symbols=own_symbols
        )


def layout_of(network: object) -> Layout:
    """The network with its parameters put in, as solvers read it."""
    if not isinstance(network, Network):
        if hasattr(network, "transitions"):
            raise ModelError("this is for networks, and a rule model has no stations; use solve")
        raise ModelError(
            f"expected a Network, not {brief(network)}; use qn.Network, qn.load or qn.queue"
        )
    return network._layout


def _read_network(given: object) -> tuple[dict[str, Any], frozenset[sympy.Symbol]]:
    if not isinstance(given, Mapping):
        raise ModelError(f"a model is a table of keys such as 'stations', not {brief(given)}")
    reader = Reader()
    # A newer format's unknown keys would otherwise be reported first, as misspellings.
    for key, version in given.items():
        if str(key).strip().lower() == "version" and version is not None:
            check_version(version)
    keys = read_keys(given, NETWORK_KEYS)
    keys.pop("version", None)
    if "stations" not in keys or keys["stations"] == {}:
        raise ModelError("the network has no 'stations'; give at least one")
    for key, value in keys.items():
        if key == "stations":
            keys[key] = _read_stations(value, reader)
        else:
            with located(key):
                keys[key] = _read_key(key, value, reader)
    for key in ("parameters", "expect"):
        if not keys.get(key):
            keys.pop(key, None)
    return keys, frozenset(reader.own_symbols)


def _read_stations(given: object, reader: Reader) -> dict[str, Any]:
    with located("stations"):
        if isinstance(given, Mapping) and not STATIONS.allows(len(given)):
            raise STATIONS.refusal(f"there are {len(given):,}")
        stations = read_table(given, "station")
    for name, station in stations.items():
        with located(f"station '{name}'"):
            stations[name] = read_station(station, reader)
    return stations


def _read_key(key: str, given: Any, reader: Reader) -> Any:
    def station(name: object) -> str:
        return read_name(name, "station")

    def row(targets: object) -> dict[str, sympy.Expr]:
        return read_entries(targets, "station", lambda value: reader.value(value, routing=True))

    match key:
        case "title" | "parameters" | "expect":
            return read_shared_key(key, given, reader)
        case "blocking":
            return read_keyword(given, BLOCKING_RULES, "rule")
        case "batch_overflow":
            return read_keyword(given, OVERFLOW_RULES, "rule")
        case "interarrival" | "batch":
            return read_distributions(given, reader)
        case "reference":
            return reader.by_class(given, station)
        case "arrival_speed":
            return reader.by_class(given, reader.speed)
        case "routing":
            return read_entries(given, "station", row)
        case "routes":
            return read_entries(given, "class", lambda route: tuple(map(station, read_list(route))))
        case "arrivals":
            return read_values(given, reader, "give that as 'interarrival'")
    return read_values(given, reader, "give that as the 'service' of a delay station")
