"""A station as the user states it."""

from collections.abc import Mapping
from typing import Any

from exactqn.errors import ModelError, located, quoted
from exactqn.model.inputs.distribution_keys import (
    read_breakdown,
    read_distribution,
    read_distributions,
    read_parameters_of,
    read_values,
)
from exactqn.model.names import fold, read_keys, read_keyword, read_name
from exactqn.model.ranges import check_station_values
from exactqn.model.reading import Reader, read_list
from exactqn.model.stated import Stated

DISCIPLINES = ("fcfs", "ps", "lcfs-pr", "priority", "priority-pr", "gd")
SERVER_CHOICES = ("first", "random")
MEAN_KEYS = ("service_time", "rate", "demand")
SERVICE_KEYS = (*MEAN_KEYS, "service", "phase_type")
"""Each says what the service is, so a station has exactly one."""
STATION_KEYS = (
    *MEAN_KEYS,
    *("service", "visits", "servers", "speed", "discipline", "priority", "capacity"),
    *("erlang", "scv", "phase_type", "copies", "patience", "server_speeds", "server_choice"),
    *("threshold", "vacation", "setup", "breakdown"),
)


class Station(Stated):
    """A queue or a delay. Give one of `service_time`, `rate`, `demand`, `service`, `phase_type`.

    The keys are those of a station in a model file; docs/model-file.md describes them.

    >>> import exactqn as qn
    >>> qn.Station(service_time="1/4", servers=2).servers
    2
    """

    _KEYS = STATION_KEYS
    service_time: Any
    rate: Any
    demand: Any
    visits: Any
    servers: Any
    speed: Any
    discipline: str | None
    priority: tuple[str, ...] | None
    capacity: Any
    erlang: Any
    scv: Any
    phase_type: Any
    copies: Any
    service: Any
    patience: Any
    server_speeds: Any
    server_choice: str | None
    threshold: Any
    vacation: Any
    setup: Any
    breakdown: Any

    def __init__(
        self,
        *,
        service_time: object = None,
        rate: object = None,
        demand: object = None,
        visits: object = None,
        servers: object = None,
        speed: object = None,
        discipline: str | None = None,
        priority: object = None,
        capacity: object = None,
        erlang: object = None,
        scv: object = None,
        phase_type: object = None,
        copies: object = None,
        service: object = None,
        patience: object = None,
        server_speeds: object = None,
        server_choice: str | None = None,
        threshold: object = None,
        vacation: object = None,
        setup: object = None,
        breakdown: object = None,
        **misspelt: object,
    ) -> None:
        arguments = locals()
        given = {key: arguments[key] for key in STATION_KEYS if arguments[key] is not None}
        reader = Reader()
        keys = read_station({**given, **misspelt}, reader)
        self._fill(keys, frozenset(reader.own_symbols))


def read_station(given: object, reader: Reader) -> dict[str, Any]:
    """The keys of a `Station` or of a table, read and checked as far as one station can be."""
    if isinstance(given, Station):
        reader.own_symbols |= given._own_symbols
        return given._keys
    keys = {}
    for key, value in read_keys(given, STATION_KEYS).items():
        with located(key):
            keys[key] = _read_key(key, value, reader)
    _check_combination(keys)
    check_station_values(keys)
    return keys


def is_one_phase_type(given: Mapping[str, Any]) -> bool:
    """Whether this is {initial, generator} itself, and not a table of them by class."""
    return not given or not all(isinstance(part, Mapping) for part in given.values())


def _read_key(key: str, given: Any, reader: Reader) -> Any:
    match key:
        case "discipline":
            is_fifo = isinstance(given, str) and fold(given) == "fifo"
            return "fcfs" if is_fifo else read_keyword(given, DISCIPLINES, "discipline")
        case "priority":
            return tuple(read_name(name, "class") for name in read_list(given))
        case "speed":
            return reader.speed(given)
        case "servers" | "capacity" | "copies" | "threshold":
            return reader.value(given)
        case "server_speeds":
            return reader.values(given)
        case "server_choice":
            return read_keyword(given, SERVER_CHOICES, "choice")
        case "service":
            return read_distributions(given, reader)
        case "patience" | "vacation" | "setup":
            return read_distribution(given, reader)
        case "breakdown":
            return read_breakdown(given, reader)
        case "phase_type" if isinstance(given, Mapping) and not is_one_phase_type(given):
            return reader.by_class(given, lambda one: _read_phase_type(one, reader))
        case "phase_type":
            return _read_phase_type(given, reader)
    return read_values(given, reader, "give that as 'service'")


def _read_phase_type(given: object, reader: Reader) -> dict[str, Any]:
    parts = read_keys(given, ("initial", "generator"))
    if len(parts) < 2:
        raise ModelError("give both 'initial' and 'generator'")
    return read_parameters_of(parts, reader)


def _check_combination(keys: dict[str, Any]) -> None:
    means = [key for key in SERVICE_KEYS if key in keys]
    if not means:
        raise ModelError("give one of 'service_time', 'rate', 'demand', 'service' and 'phase_type'")
    for group, reason in (
        (means, "each sets the mean service time"),
        (("erlang", "scv", "service", "phase_type"), "each sets the service distribution"),
        (("servers", "speed"), "speed stands in place of servers"),
        (("servers", "speed", "server_speeds"), "server_speeds lists the servers"),
        (("demand", "visits"), "a demand already counts the visits"),
    ):
        clash = [key for key in group if key in keys]
        if len(clash) > 1:
            raise ModelError(f"{quoted(clash)} cannot stand together, since {reason}; keep one")
    if "server_choice" in keys and "server_speeds" not in keys:
        raise ModelError("'server_choice' is among unequal servers, so it needs 'server_speeds'")
    if "priority" in keys and not keys.get("discipline", "").startswith("priority"):
        raise ModelError('\'priority\' needs discipline = "priority" or "priority-pr"')
