"""Norton's theorem for queueing networks (Chandy, Herzog and Woo, 1975).

In a closed product-form network with one class, a group of stations may be replaced by one whose
rate with n jobs is the throughput of the group on its own with n jobs. The law of the other
stations does not change. The cost is that of solving the group for 1 … N jobs.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from exactqn.analysis.norton.station import equivalent_station, stated
from exactqn.analysis.single_servers import SINGLE_SERVERS, require_only
from exactqn.arithmetic.exact import ONE, ZERO, Exact, exact
from exactqn.arithmetic.signs import is_zero
from exactqn.budget.spending import spending
from exactqn.errors import ModelError, located
from exactqn.formulas.tidy import present
from exactqn.model.layout import Layout, Node
from exactqn.model.names import Names, brief, read_name
from exactqn.model.network import NETWORK_KEYS, Network, layout_of
from exactqn.model.stated import with_defaults
from exactqn.model.station import STATION_KEYS

_HANDLED = SINGLE_SERVERS | {"servers", "speed", "capacity"}
_KEPT_SYSTEM_METRICS = ("throughput", "response_time", "residence_time", "queue_length")


def flow_equivalent(
    network: Network, stations: Iterable[str], name: str = "equivalent", force: bool = False
) -> Network:
    """The network with `stations` replaced by one load-dependent station called `name`.

    Its `parameters` are put in first. A listed `speed` holds up to the network's own population.
    The network must be closed, of one class, and have product form. `force` lifts the limit on the
    length of that list.

    >>> import exactqn as qn
    >>> stations = {"cpu": {"demand": 3}, "disk": {"demand": 1}, "tape": {"demand": 2}}
    >>> network = qn.Network(stations, population=2)
    >>> smaller = qn.flow_equivalent(network, ["disk", "tape"], name="io")
    >>> qn.solve(smaller).throughput(), qn.solve(network).throughput()
    (6/25, 6/25)
    """
    require_only(layout_of(network), _HANDLED, "Norton's theorem needs")
    network = with_defaults(network)
    layout = layout_of(network)
    group = _read_group(stations, layout)
    name = read_name(name, "station")
    if Names("station", (one for one in layout.centers if one not in group)).has(name):
        raise ModelError(f"there is already a station '{name}'; choose another name")
    keys = stated(network, NETWORK_KEYS)
    routing = _merged_routing(layout, group, name) if "routing" in keys else None
    visits = _entries(layout, group) if routing else ONE
    with spending(force):
        equivalent = equivalent_station(network, group, visits)
    if routing:
        reference = layout.chains[0].reference[0].station
        keys |= {"routing": routing, "reference": name if reference in group else reference}
    else:
        for key in ("routing", "routes", "reference"):
            keys.pop(key, None)
    needs_visits = not routing and (network.routing or network.routes)
    keys["stations"] = {}
    for station in layout.centers:
        if station in group:
            keys["stations"][name] = equivalent
        else:
            kept = stated(network.stations[station], STATION_KEYS)
            keys["stations"][station] = (
                _with_visits(kept, layout, station) if needs_visits else kept
            )
    keys["expect"] = [row for row in network.expect if _still_holds(row, layout, group)]
    return Network.from_dict(keys)


def _read_group(stations: object, layout: Layout) -> list[str]:
    with located("stations"):
        if not isinstance(stations, Iterable):
            raise ModelError(f"expected a list of station names, not {brief(stations)}")
        chosen = set(
            map(layout.find_station, [stations] if isinstance(stations, str) else stations)
        )
        if not chosen:
            raise ModelError("the list is empty; name at least one station to replace")
    return [station for station in layout.centers if station in chosen]


def _with_visits(keys: dict[str, Any], layout: Layout, station: str) -> dict[str, Any]:
    if "demand" in keys:
        keys["service_time"] = keys.pop("demand")
    return {**keys, "visits": layout.visits(station, layout.classes[0])}


def _still_holds(claim: Mapping[str, Any], layout: Layout, group: list[str]) -> bool:
    if "station" in claim:
        return layout.find_station(claim["station"]) not in group
    return claim["metric"] in _KEPT_SYSTEM_METRICS


def _exits(layout: Layout, group: list[str]) -> dict[Node, Exact]:
    """How often in a cycle a job goes from the group to each node outside it."""
    assert layout.routing
    flows: dict[Node, Exact] = {}
    for node, visits in layout.chains[0].visits.items():
        for target, probability in layout.routing[node].items():
            if node.station in group and target.station not in group:
                flows[target] = flows.get(target, ZERO) + exact(visits * probability)
    return flows


def _entries(layout: Layout, group: list[str]) -> Exact:
    return sum(_exits(layout, group).values(), ZERO)


def _merged_routing(layout: Layout, group: list[str], name: str) -> dict[str, Any] | None:
    """None if routing cannot say how often the new station is visited in a cycle."""
    assert layout.routing
    entries = _entries(layout, group)
    holds_reference = layout.chains[0].reference[0].station in group
    if is_zero(entries) or (holds_reference and not is_zero(entries - 1)):
        return None
    rows: dict[str, dict[str, Exact]] = {}
    for node, row in layout.routing.items():
        if node.station in group:
            rows[name] = {}
            continue
        merged = rows[node.station] = {}
        for target, probability in row.items():
            place = name if target.station in group else target.station
            merged[place] = merged.get(place, ZERO) + exact(probability)
    rows[name] = {node.station: flow / entries for node, flow in _exits(layout, group).items()}
    return {
        source: {target: present(chance, layout.conditions) for target, chance in row.items()}
        for source, row in rows.items()
    }
