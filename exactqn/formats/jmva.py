"""Models of JMVA, the analytic solver in Java Modelling Tools.

JMVA has visits but no routing and no disciplines. Its queues have product form whatever the
service times, so they are read as processor sharing.
"""

from typing import Any
from xml.etree.ElementTree import Element, ParseError

import sympy
from defusedxml import DefusedXmlException, ElementTree

from exactqn.errors import ModelError, UnsupportedError, located, quoted, suggest
from exactqn.formulas.parser import excerpt
from exactqn.formulas.text import decimal_text
from exactqn.formulas.values import to_value, warn

_STATIONS = ("listation", "delaystation", "ldstation")
_PRIORITY_STATIONS = ("prsstation", "holstation")
# Other programs round times to five digits or five places, and none is finer than a double.
_ROUNDED_DIGITS = 5
_DOUBLE_ROUNDING = sympy.Rational(1, 10**14)

ByClass = dict[str, sympy.Rational]


def read_jmva(text: str) -> dict[str, Any]:
    """The keys of a network, from the text of a .jmva file. Its stored results are not used."""
    model = _root(text)
    parameters = _child(model, "parameters")
    if model.find(".//blockingregion") is not None:
        raise UnsupportedError(
            "a blockingRegion cannot be read; remove it, or write the model in TOML, "
            "where stations have a capacity"
        )
    population, arrivals = _classes(_child(parameters, "classes"))
    classes = [*population, *arrivals]
    most_jobs = sympy.oo if arrivals else sum(population.values())
    stations: dict[str, dict[str, Any]] = {}
    for element in _child(parameters, "stations"):
        name = _new_name(element, stations)
        with located(f"station {excerpt(name)}"):
            stations[name] = _station(element, classes, most_jobs)
    if (what_if := model.find("whatif")) is not None:
        warn(
            f"the file's what-if analysis ({what_if.get('type', 'unnamed')}) is left out, and the "
            "base model is used; to vary a value, convert the file and use sweep"
        )
    _mention_where_jmva_differs(model, stations, classes, any(population.values()))
    keys = {"population": population, "arrivals": arrivals, "stations": stations}
    return {key: value for key, value in keys.items() if value}


def _root(text: str) -> Element:
    try:
        root: Element = ElementTree.fromstring(text.strip())
    except DefusedXmlException:
        raise ModelError(
            "XML entities are not allowed, since they can expand without limit; remove the DOCTYPE"
        ) from None
    except ParseError as error:
        raise ModelError(f"not valid XML: {error}; save the model again from JMVA") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
        element.attrib = {key.lower(): value.strip() for key, value in element.attrib.items()}
    if root.tag != "model":
        raise ModelError(
            f"a JMVA file starts with <model>, not {excerpt(root.tag)}; "
            "export a JSIM model to JMVA first"
        )
    return root


def _child(parent: Element, tag: str) -> Element:
    found = parent.findall(tag)
    if len(found) != 1:
        raise ModelError(f"<{parent.tag}> needs one <{tag}>, and has {len(found)}")
    return found[0]


def _attribute(element: Element, name: str) -> str:
    if not element.get(name):
        raise ModelError(f"<{element.tag[:40]}> lacks its '{name}'")
    return element.attrib[name]


def _new_name(element: Element, taken: dict[str, Any]) -> str:
    name = _attribute(element, "name")
    if name in taken:
        raise ModelError(f"the name {excerpt(name)} is repeated; rename one")
    return name


def _number(text: str | None) -> sympy.Rational:
    value = to_value(text or "")
    if not value.is_Rational or value < 0:
        raise ModelError(f"{excerpt(text or '')} is not a number of at least 0")
    return value


def _classes(parent: Element) -> tuple[ByClass, ByClass]:
    population: ByClass = {}
    arrivals: ByClass = {}
    kinds = {"closedclass": (population, "population"), "openclass": (arrivals, "rate")}
    for element in parent:
        if element.tag not in kinds:
            raise ModelError(
                f"{excerpt(element.tag)} is not a class. {suggest(element.tag, kinds)}"
            )
        _new_name(element, population)
        name = _new_name(element, arrivals)
        values, attribute = kinds[element.tag]
        with located(f"class {excerpt(name)}"):
            values[name] = _number(_attribute(element, attribute))
    return population, arrivals


def _texts_by_class(station: Element, tag: str, classes: list[str]) -> dict[str, str]:
    texts: dict[str, str] = {}
    known = set(classes)
    for element in _child(station, tag):
        name = _attribute(element, "customerclass")
        if name not in known:
            raise ModelError(
                f"<{tag}> has the unknown class {excerpt(name)}. {suggest(name, classes)}"
            )
        if name in texts:
            raise ModelError(f"<{tag}> has the class {excerpt(name)} twice")
        texts[name] = element.text or ""
    for name in classes:
        if name not in texts:
            raise ModelError(f"<{tag}> lacks the class {excerpt(name)}")
    return texts


def _station(element: Element, classes: list[str], most_jobs: sympy.Expr) -> dict[str, Any]:
    if element.tag in _PRIORITY_STATIONS:
        raise UnsupportedError(
            f"a {element.tag} has priorities, which need routing that JMVA does not store; "
            "write the model in TOML, with routing and a priority discipline"
        )
    if element.tag not in _STATIONS:
        raise UnsupportedError(
            f"{excerpt(element.tag)} is not a kind of station. {suggest(element.tag, _STATIONS)}"
        )
    counts = _texts_by_class(element, "visits", classes)
    with located("visits"):
        visits = {name: count for name, text in counts.items() if (count := _number(text))}
    texts = _texts_by_class(element, "servicetimes", classes)
    servers = _number(element.get("servers", "1")) if element.tag != "delaystation" else "inf"
    keys: dict[str, Any] = {} if servers == "inf" else {"discipline": "ps"}
    with located("servicetimes"):
        if element.tag == "ldstation":
            lists = {name: _time_list(texts[name], most_jobs) for name in visits}
            times = {name: values[0] for name, values in lists.items()}
            keys |= _load_dependence(element.attrib["name"], lists, most_jobs, servers)
        else:
            times = {name: _number(texts[name]) for name in visits}
            if servers != 1:
                keys["servers"] = servers
    if not visits:
        return {"service_time": 0, "visits": 0, **keys}
    if len(classes) == 1:
        return {"service_time": times[classes[0]], "visits": visits[classes[0]], **keys}
    return {"service_time": times, "visits": visits, **keys}


def _time_list(text: str, most_jobs: sympy.Expr) -> list[sympy.Rational]:
    times = [_number(part) for part in text.strip().removesuffix(";").split(";")]
    while len(times) > max(most_jobs, 1) and times[-1] == 0:
        times.pop()
    if any(times) and not all(times):
        raise ModelError(
            f"the time with {times.index(0) + 1} jobs is 0, which is an infinite speed; "
            "give a positive time for each number of jobs"
        )
    return times


def _load_dependence(
    station: str, lists: dict[str, list[sympy.Rational]], most_jobs: sympy.Expr, servers: sympy.Expr
) -> dict[str, Any]:
    """The key that says how the station speeds up."""
    if servers != 1 and all(len(times) == 1 for times in lists.values()):
        return {"servers": servers}  # as LQNS writes a station of several servers
    speed = _speed(station, lists)
    if 1 < len(speed) < most_jobs:
        warn(
            f"station '{station}' lists times for up to {len(speed)} jobs; the last holds for more"
        )
    if servers != 1:
        warn(
            f"station '{station}' is load dependent, so its times are used and its servers are not"
        )
    return {"speed": speed}


def _speed(station: str, lists: dict[str, list[sympy.Rational]]) -> list[sympy.Rational]:
    """The one list of speeds that all classes share, up to the rounding of their times."""
    lists = {name: times for name, times in lists.items() if times[0]}
    if not lists:
        return [sympy.S.One]
    speeds, is_rounded = [], False
    for index in range(max(map(len, lists.values()))):
        pairs = {
            name: (times[0], times[min(index, len(times) - 1)]) for name, times in lists.items()
        }
        ratios = {name: first / time for name, (first, time) in pairs.items()}
        slack = {name: sum(map(_rounding, pair)) for name, pair in pairs.items()}
        # The class whose times are written most precisely speaks for all.
        best = min(pairs, key=lambda name: sum(map(_rounding, filter(_is_long, pairs[name]))))
        for name, ratio in ratios.items():
            miss = abs(ratio / ratios[best] - 1)
            if miss > slack[name] + slack[best]:
                raise UnsupportedError(
                    f"with {index + 1} jobs, classes '{best}' and '{name}' slow down by "
                    "different factors, which breaks product form; make their lists proportional"
                )
            is_rounded |= bool(miss > _DOUBLE_ROUNDING)
        speeds.append(ratios[best])
    if is_rounded:
        warn(
            f"the classes' times at station '{station}' are proportional only up to their "
            "rounding; one list of speeds serves for all, so the results are no more precise "
            "than the times"
        )
    return speeds


def _figures(time: sympy.Rational) -> str:
    return (decimal_text(time, 17) or "").partition("e")[0].replace(".", "").strip("0")


def _is_long(time: sympy.Rational) -> bool:
    """Whether it looks rounded."""
    places = [(time * 10**count).is_Integer for count in (_ROUNDED_DIGITS - 1, _ROUNDED_DIGITS)]
    figures = len(_figures(time))
    return figures >= _ROUNDED_DIGITS or (figures > 1 and places == [False, True])


def _rounding(time: sympy.Rational) -> sympy.Rational:
    """The share by which a time may be off. A short one may have lost its final zeros."""
    figures = _figures(time).ljust(0 if _is_long(time) else _ROUNDED_DIGITS, "0")
    return max(sympy.Rational(1, int(figures)), _DOUBLE_ROUNDING / 4)


def _mention_where_jmva_differs(
    model: Element, stations: dict[str, dict[str, Any]], classes: list[str], has_closed: bool
) -> None:
    """Our figures are exact for the model as written, and JMVA's own are not always those."""
    named = {
        element.get("name"): element.get("refstation", "")
        for element in model.iterfind(".//referencestation/class")
    }
    for name in classes if stations else ():
        station = named.get(name, next(iter(stations)))
        visits = stations.get(station, {}).get("visits", 1)
        if (visits.get(name, 0) if isinstance(visits, dict) else visits) not in (0, 1):
            default = "" if name in named else " (the first, since the file names none)"
            warn(
                f"class '{name}' does not visit its reference station '{station}'{default} exactly "
                "once; system figures and residence times here count cycles of the visits as "
                "given, while JMVA's count visits to that station"
            )
    several = [name for name, keys in stations.items() if keys.get("servers", "inf") != "inf"]
    if several and has_closed:
        warn(
            f"JMVA approximates a station of several servers ({quoted(several)}) where there are "
            "closed classes, so its own figures will differ from these exact ones"
        )
