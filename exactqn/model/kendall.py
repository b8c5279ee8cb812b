"""Single queues named in Kendall's notation: arrivals/service/servers/capacity/sources."""

import re
from collections.abc import Mapping
from typing import Any

import sympy

from exactqn.budget.formulas import KENDALL_LENGTH
from exactqn.errors import ModelError, UnsupportedError, located
from exactqn.formulas.parser import excerpt
from exactqn.formulas.spelling import plain_spelling
from exactqn.formulas.text import to_text
from exactqn.formulas.values import to_value
from exactqn.model.inputs.duration import Duration
from exactqn.model.names import read_keys
from exactqn.model.network import Network, layout_of
from exactqn.model.reading import read_list
from exactqn.model.station import STATION_KEYS

_NETWORK_KEYS = (
    *("interarrival", "batch", "batch_overflow", "arrival_speed", "parameters", "expect", "title"),
)
_STATION_KEYS = (
    *("service", "patience", "server_speeds", "server_choice", "threshold", "vacation", "setup"),
    *("breakdown", "speed", "capacity", "discipline"),
)
_KINDS = {"D": "deterministic", "U": "uniform", "E": "erlang", "H": "hyperexponential"}
_DISCIPLINES = {
    "FCFS": None,
    "FIFO": None,
    "GD": "gd",
    "PS": "ps",
    "LCFSPR": "lcfs-pr",
    "LIFOPR": "lcfs-pr",
    "PLCFS": "lcfs-pr",
}
_OTHER_DISCIPLINES = (
    *("LCFS", "LIFO", "SIRO", "RSS", "ROS", "RANDOM", "RR", "PRI", "PRIO", "PRIORITY"),
    *("PQ", "PNPN", "NPRP", "PRP", "HOL", "SJF", "SPT", "SRPT", "FB", "LAS"),
)
_DISCIPLINE_SUFFIX = re.compile(
    rf"[-\s]({'|'.join([*_DISCIPLINES, *_OTHER_DISCIPLINES])}|(?:LCFS|LIFO)[-_ ]PR)$", re.IGNORECASE
)
_PROCESS = r"(?:M|GI?|D|U|PH|[BM]?MAP|MMPP|GEOM?|COX|(?:ER|[EH])_?(?:[0-9]+|[a-z])|[EH])"
_BATCHED = re.compile(
    rf"({_PROCESS})\s*(?:(?:\^|\*\*)?\s*[\[({{](\w+)[\])}}]|(?:\^|\*\*)(\w+))?", re.I
)
# Only these letters, in capitals, are distributions after a plus: in c+K the K is a count.
_ABANDONMENT = re.compile(
    r"\+\s*(M|GI?|D|U|PH|LN|Geom?|Cox|Exp|[EH]_?(?:[0-9]+|[a-z])?)\s*(?=$|[/-])"
)
_BRACKETED = re.compile(r"\(([^()]*)\)(?:\s*[:/]?\s*\(([^()]*)\))?")
_FORM = "write arrivals/service/servers, then capacity and sources if any, as in M/M/2 or M/M/1/K"


def looks_like_kendall(text: str) -> bool:
    """Whether `text` starts as Kendall's notation does, and is unlikely to be a file's path."""
    start = rf"(?i)\s*\(?\s*{_BATCHED.pattern}\s*/[^.\\]*"
    return bool(re.fullmatch(start, _spelling(text)))


def queue(
    kendall: str,
    arrival_rate: object = "lambda",
    service_rate: object = "mu",
    scv: object = None,
    **keys: object,
) -> Network:
    """A network of one station, named `queue`, such as `M/M/2`, `E2/M/c/K` or `M/M/c+M`.

    `kendall` is arrivals/service/servers, then the capacity, sources and discipline if any.
    `arrival_rate` counts batches in `M^X/M/1`, and is that of one idle source in `M/M/c/K/N`.
    `service_rate` is that of one server.
    `scv` is the squared coefficient of variation of general service, by default the symbol `scv`.
    `keys` are further keys of the network or of its station, such as `vacation` or `service`.

    >>> import exactqn as qn
    >>> qn.solve(qn.queue("M/M/2", arrival_rate=3, service_rate=2)).queue_length()
    24/7
    >>> qn.queue("M/M/1", threshold=3).stations["queue"].threshold
    3
    """
    if not isinstance(kendall, str):
        raise ModelError(f"a queue is named by a string, not by {type(kendall).__name__}; {_FORM}")
    with located(f"queue {excerpt(kendall)}"):
        (arrivals, service, *counts), discipline, abandons = _fields(kendall)
        given = _given_keys(keys, arrival_rate, service_rate, scv)
        servers, capacity, sources = map(_count, ("servers", "capacity", "sources"), counts)
        if servers is not sympy.oo and (capacity - servers).is_negative:
            raise ModelError(
                f"the capacity {counts[1]} is less than the {counts[0]} servers; "
                "it counts the jobs in service too"
            )
        stated = {"title": kendall.strip(), **_arrival_keys(arrivals, arrival_rate, given)}
        stated |= _service_keys(service, service_rate, scv, given)
        if "server_speeds" in given:
            if len(read_list(given["server_speeds"])) != servers:
                raise ModelError(f"'server_speeds' must list {counts[0]} speeds, one a server")
        elif servers != 1:
            stated["servers"] = to_text(servers)
        if discipline:
            stated["discipline"] = discipline
        if abandons and "patience" not in given:
            stated["patience"] = "1/theta"
        if capacity is not sympy.oo:
            stated["capacity"] = to_text(capacity)
        if sources is not sympy.oo:
            if "arrivals" not in stated or "batch" in stated | given:
                raise UnsupportedError("a finite number of sources needs arrivals M, one at a time")
            if (capacity - sources).is_extended_nonnegative:
                del stated["arrivals"]
                stated.pop("capacity", None)
                stated |= {"population": to_text(sources), "think_time": _mean(arrival_rate)}
            else:
                stated["arrival_speed"] = f"max({to_text(sources)} - jobs, 0)"
        for key in stated.keys() & given.keys() - {"title"}:
            raise ModelError(f"the notation already sets '{key}'; leave that key out")
        network = stated | given
        station = {key: network.pop(key) for key in STATION_KEYS if key in network}
        result = Network({"queue": station}, **network)
        _check_letters(result, arrivals, service)
        return result


def _given_keys(
    keys: Mapping[str, object], arrival_rate: object, service_rate: object, scv: object
) -> dict[str, Any]:
    given = read_keys(keys, (*_NETWORK_KEYS, *_STATION_KEYS))
    for argument, value, default, key in (
        ("arrival_rate", arrival_rate, "lambda", "interarrival"),
        ("service_rate", service_rate, "mu", "service"),
        ("scv", scv, None, "service"),
    ):
        if value != default and key in given:
            raise ModelError(f"'{key}' gives the whole distribution, so leave {argument} out")
    return given


def _spelling(text: str) -> str:
    return plain_spelling(re.sub("[ˣᵡ]", "^X", text))


def _fields(kendall: str) -> tuple[list[str], str | None, bool]:
    """The five fields, empty where left out; the discipline if one is needed; whether it has +M."""
    KENDALL_LENGTH.check(len(kendall), "it")
    text = _spelling(kendall).strip()
    if brackets := _BRACKETED.fullmatch(text):
        text = "/".join(filter(None, brackets.groups()))
    patience = _ABANDONMENT.search(text)
    if patience:
        if patience[1] != "M":
            raise UnsupportedError(
                f"'+{patience[1]}' is abandonment, and only exponential patience (+M) is solved; "
                "if it is a count, give it another name"
            )
        text = text[: patience.start()] + text[patience.end() :]
    fields = [field.strip() for field in text.split("/")]
    suffix = _DISCIPLINE_SUFFIX.search(fields[-1])
    if suffix and not _is_discipline(fields[-1]):
        fields[-1:] = fields[-1][: suffix.start()].strip(" -"), suffix[1]
    # Some books put the discipline fourth and others last.
    named = [field for field in fields[3:] if _is_discipline(field)]
    fields = fields[:3] + [field for field in fields[3:] if not _is_discipline(field)]
    if not 3 <= len(fields) <= 5 or len(named) > 1 or not all(fields[:3]) or not fields[-1]:
        raise ModelError(f"it is not Kendall's notation; {_FORM}")
    if re.search(r"(?i)\+\s*(?:m|gi?|d)$", fields[2]):
        raise ModelError(
            f"'{fields[2]}' may be a sum or mean abandonment; write +M once, in capitals, for "
            "patience, or give the count another name"
        )
    if _is_discipline(fields[2]):
        raise ModelError(f"the number of servers is missing before '{fields[2]}'; {_FORM}")
    discipline = _keyword(named[0]) if named else "FCFS"
    if discipline not in _DISCIPLINES:
        raise UnsupportedError(
            f"the discipline '{named[0]}' is not available here; write FCFS, PS or LCFS-PR, or GD "
            "for the means under LCFS or random order. For priorities, describe the classes in a "
            "model file"
        )
    return fields + [""] * (5 - len(fields)), _DISCIPLINES[discipline], bool(patience)


def _keyword(field: str) -> str:
    return re.sub(r"[-_\s]", "", field).upper()


def _is_discipline(field: str) -> bool:
    return _keyword(field) in (*_DISCIPLINES, *_OTHER_DISCIPLINES)


def _count(name: str, field: str) -> sympy.Expr:
    with located(name):
        count = to_value(field or "inf")
        if count.is_number and count is not sympy.oo and not (count.is_Integer and count > 0):
            raise ModelError(
                f"'{field}' is not a count; write a whole number from 1, a name or inf"
            )
    return count


def _letters(field: str, role: str) -> tuple[str, str, str | None]:
    """The kind in capitals ("E"), its order ("2") and the size of its batches, if any."""
    match = _BATCHED.fullmatch(field)
    if not match:
        raise ModelError(f"'{field}' is not {role}; write M, D, G, E2 or Ek")
    process, size = match[1], match[2] or match[3]
    if process.upper().endswith(("MAP", "MMPP")):
        raise UnsupportedError(
            f"'{field}' has times that depend on each other; describe it as a rule model"
        )
    if process.upper().startswith("GEO"):
        raise UnsupportedError(f"'{field}' is in discrete time; describe it as a qn.DiscreteChain")
    if process[0] in "EeHh":
        return process[0].upper(), re.sub(r"(?i)^(?:ER(?=.)|[EH])_?", "", process) or "k", size
    return process.upper().replace("GI", "G"), "", size


def _arrival_keys(field: str, rate: object, given: Mapping[str, Any]) -> dict[str, Any]:
    kind, order, size = _letters(field, "an arrival process")
    keys: dict[str, Any] = {}
    if size and size.upper() != "X":
        keys["batch"] = size
    elif size and "batch" not in given:
        keys["batch"] = {"distribution": "general", "mean": "b", "scv": "scv_b"}
    if "interarrival" in given:
        return keys
    if kind == "M":
        return {**keys, "arrivals": rate}
    shapes = {
        "D": {"distribution": "deterministic"},
        "E": {"distribution": "erlang", "phases": order},
        "G": {"distribution": "general", "scv": "scv_a"},
    }
    if kind not in shapes:
        raise UnsupportedError(
            f"arrivals '{field}' need more parameters than a rate; give their distribution as "
            "'interarrival', in a model file or to qn.queue"
        )
    return {**keys, "interarrival": {**shapes[kind], "mean": _mean(rate)}}


def _service_keys(
    field: str, rate: object, scv: object, given: Mapping[str, Any]
) -> dict[str, Any]:
    kind, order, size = _letters(field, "a service distribution")
    if size:
        raise UnsupportedError(f"'{field}' serves jobs in batches; describe it as a rule model")
    if "service" in given:
        return {}
    if kind == "G":
        return {"rate": rate, "scv": "scv" if scv is None else scv}
    if kind not in ("M", "D", "E"):
        raise UnsupportedError(
            f"service '{field}' needs more parameters than a rate; write G and give its scv, or "
            "give its distribution as 'service' or 'phase_type', in a model file"
        )
    if scv is not None:
        raise ModelError(f"service '{field}' already fixes the scv; write G, or leave scv out")
    shapes: dict[str, dict[str, object]] = {"M": {}, "D": {"scv": 0}, "E": {"erlang": order}}
    return {"rate": rate, **shapes[kind]}


def _check_letters(network: Network, arrivals: str, service: str) -> None:
    """A distribution that is given as a key must be of the kind that the notation names."""
    layout = layout_of(network)
    times: list[tuple[str, str, Duration | None]] = [
        ("service", service, one) for one in layout.centers["queue"].service.values()
    ]
    times += [("interarrival", arrivals, one.interarrival) for one in layout.chains[0].streams]
    for key, field, time in times:
        if not _is_of_kind(time, *_letters(field, key)[:2]):
            raise ModelError(f"'{key}' is not of the kind '{field}'; write G for any distribution")


def _is_of_kind(time: Duration | None, kind: str, order: str) -> bool:
    """None stands for an exponential time."""
    if time is None or time.is_exponential:
        return kind not in ("D", "U") and (order == "1" or not order.isdigit())
    if kind in ("PH", "COX"):
        return time.phase_count is not None
    has_order = not order.isdigit() or time.phase_count == int(order)
    return kind == "G" or (_KINDS.get(kind) == time.kind and has_order)


def _mean(rate: object) -> object:
    with located("arrival_rate"):
        value = to_value(rate)
        if value.is_nonpositive or value.is_infinite:
            raise ModelError(f"the rate must be positive and finite, not {to_text(value)}")
    # Text stays text, so that a name in it can also be a count.
    return to_text(1 / value) if isinstance(rate, str) else 1 / value
