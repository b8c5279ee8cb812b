"""Where the time of a visit, and the jobs that wait, follow from the jobs present alone."""

import sympy

from exactqn.arithmetic.exact import exact
from exactqn.arithmetic.signs import sign
from exactqn.errors import UnsupportedError
from exactqn.model.features import PRODUCT_FORM, features_of, means_differ, never_queues
from exactqn.model.layout import Layout

_KEEP_SERVERS_AT_WORK = PRODUCT_FORM | {
    *("general_service", "class_rates", "priority", "state_routing", "discipline"),
    *("interarrival", "batch", "unbounded_batch", "unlisted_batch", "patience", "server_speeds"),
}


def visit_obstacle(layout: Layout, station: str) -> str | None:
    """Why the station is not FCFS with exponential servers of one rate, as a clause, or None."""
    center, classes = layout.centers[station], layout.classes_at(station)
    has_order = center.discipline == "fcfs" or (
        center.discipline.startswith("priority") and len(classes) == 1
    )
    if center.speed is not None:
        return f"station '{station}' has a 'speed'; write 'servers' if that is what it stands for"
    if not has_order and not never_queues(layout, center):
        return f"the discipline of station '{station}' is '{center.discipline}'"
    return service_obstacle(layout, station)


def service_obstacle(layout: Layout, station: str) -> str | None:
    """Why the service there is not exponential with one rate, as a clause, or None."""
    center = layout.centers[station]
    if not all(center.service[name].is_exponential for name in layout.classes_at(station)):
        return f"the service at station '{station}' is not exponential"
    if means_differ(layout, center):
        return f"the mean service at station '{station}' differs by class"
    return None


def waiting_count_obstacle(layout: Layout, station: str, job_class: str | None) -> str | None:
    """Why the jobs that wait are not simply those beyond a numeric count of servers, or None."""
    center = layout.centers[station]
    for feature in features_of(layout):
        if feature.name not in _KEEP_SERVERS_AT_WORK:
            return feature.clause
    if center.is_delay:
        return None
    if job_class is not None and len(layout.classes_at(station)) > 1:
        return f"other classes share station '{station}'"
    return None if center.servers.is_Integer else f"the servers of '{station}' are not a number"


def leaves_between_visits(layout: Layout, station: str, job_class: str, notes: list[str]) -> bool:
    """Without routing: True, with a note, if the class can spend time elsewhere after each visit.

    It is False if the class never does. If only some visits can be followed so, that is refused.
    """
    chain = layout.chain_of(job_class)
    breaks = sympy.Integer(not chain.is_closed or chain.think_time != 0)
    for name, center in layout.centers.items():
        if layout.demand(name, job_class) != 0:
            breaks += layout.visits(name, job_class) * (center.copies - int(name == station))
    if breaks == 0:
        return False
    if sign(exact(breaks - layout.visits(station, job_class))) == -1:
        raise UnsupportedError(
            f"with these visits some jobs return straight to '{station}', and its busy period "
            "depends on how many; give 'routing'"
        )
    note = (
        f"The busy period of '{station}' assumes that no job returns to it straight after a visit."
    )
    notes += [note] * (note not in notes)
    return True


def station_graph(layout: Layout) -> dict[str, set[str]]:
    """Each station → those to which it sends jobs of any class."""
    graph: dict[str, set[str]] = {station: set() for station in layout.centers}
    for node, row in (layout.routing or {}).items():
        graph[node.station] |= {target.station for target in row}
    return graph
