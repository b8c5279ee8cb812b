"""The features that a layout uses: whatever some method does not handle.

A method lists the features that it handles, and is refused all others. A key that the layout
does not resolve is a feature under its own name, so no method can overlook a new one.
"""

from collections.abc import Collection, Iterator
from functools import lru_cache

import sympy

from exactqn.arithmetic.exact import exact
from exactqn.arithmetic.signs import is_zero, sign
from exactqn.model.extent import unbounded_stations
from exactqn.model.layout import Center, Feature, Layout, of_class
from exactqn.model.ranges import shown

PRODUCT_FORM = frozenset(
    {
        *("arrivals", "arrival_speed", "classes", "servers", "speed", "capacity"),
        *("loss", "crowding", "unbounded", "symbolic_population", "infinite_population"),
        "non_phase_type",
    }
)
"""What the product-form theorems allow (Baskett, Chandy, Muntz and Palacios, 1975)."""

BY_TWO_MOMENTS = (
    "A lone queue like this has estimates from two moments: see bounds, and approximate with "
    "method 'kingman' or 'allen-cunneen'"
)
"""The way on where `is_plain_queue` holds."""


@lru_cache(maxsize=64)
def features_of(layout: Layout) -> tuple[Feature, ...]:
    """Each use of a feature, in the order in which a refusal should name them."""
    found = list(layout.unresolved_keys)
    if layout.has_state_dependent_routing:
        found.append(Feature("state_routing", "the 'routing' depends on the state"))
    centers = [layout.centers[name] for name in layout.visited_stations]
    sensitive = [*_of_streams(layout), *(one for center in centers for one in _of_server(center))]
    found += sensitive
    for center in centers:
        found += _of_station(layout, center, is_sensitive=bool(sensitive))
    found += _without_phases(layout, centers)
    if layout.routing is None and any(one.name not in PRODUCT_FORM for one in found):
        clause = "the answer depends on the order of the visits"
        found.append(Feature("unordered_visits", clause, "give 'routing'"))
    return (*found, *_of_chains(layout))


def obstacles(layout: Layout, handled: Collection[str]) -> list[Feature]:
    """The layout's features that are not among those handled."""
    return [feature for feature in features_of(layout) if feature.name not in handled]


def product_form_obstacle(layout: Layout) -> str | None:
    """Why the product-form theorems do not apply, as a clause, or None if they do."""
    return next((feature.clause for feature in obstacles(layout, PRODUCT_FORM)), None)


def _of_streams(layout: Layout) -> Iterator[Feature]:
    for stream in (one for chain in layout.chains_with_jobs for one in chain.streams):
        jobs = f"the jobs{of_class(stream.job_class)}"
        if stream.interarrival:
            yield Feature("interarrival", f"the 'interarrival' times of {jobs} are not exponential")
        if batch := stream.batch:
            yield Feature("batch", f"{jobs} arrive in a 'batch'")
            if not batch.is_listed:
                clause = "the sizes of a 'batch' are not listed as numbers"
                remedy = "list the sizes in a 'discrete' distribution"
                yield Feature("unlisted_batch", clause, remedy, implies="batch")
            elif batch.is_geometric:
                clause = "a geometric 'batch' has no largest size"
                remedy = "give the sizes a 'discrete' distribution"
                yield Feature("unbounded_batch", clause, remedy, True, "batch")


def _of_server(center: Center) -> Iterator[Feature]:
    if center.patience is not None:
        yield Feature("patience", f"jobs abandon station '{center.name}' when out of 'patience'")
    if center.server_speeds:
        yield Feature("server_speeds", f"station '{center.name}' has 'server_speeds'")
    for key in center.single_server_keys:
        yield Feature(key, f"station '{center.name}' has a '{key}'")


def _without_phases(layout: Layout, centers: list[Center]) -> Iterator[Feature]:
    times = [
        ("the 'interarrival' time", stream.interarrival, "interarrival")
        for chain in layout.chains_with_jobs
        for stream in chain.streams
    ]
    for center in centers:
        at = f"at station '{center.name}'"
        times += [
            (f"the service{of_class(name)} {at}", center.service[name], "general_service")
            for name in layout.classes_at(center.name)
        ]
        times += [(f"the '{key}' {at}", time, key) for key, time in center.pauses.items()]
    for subject, time, implied in times:
        if time is None or time.is_phase_type:
            continue
        if time.phase_count is not None:
            clause = f"{subject} has {shown(time.phase_count)} phases"
            yield Feature("non_phase_type", clause, "give the phases a number", implies=implied)
        else:
            how = "known only by its moments" if time.kind == "general" else time.kind
            remedy = "give all times an 'erlang' or 'phase_type' distribution"
            clause = f"{subject} is {how} (not of phase type)"
            yield Feature("non_phase_type", clause, remedy, True, implied)


def _of_station(layout: Layout, center: Center, is_sensitive: bool) -> Iterator[Feature]:
    """With `is_sensitive`, some key has broken the symmetry that lets only mean service count."""
    station = f"station '{center.name}'"
    if center.capacity is not None and layout.blocking != "skip":
        if _loses_only_arrivals(layout, center):
            yield Feature("loss", f"{station} loses jobs at its 'capacity'", implies="capacity")
        else:
            clause = 'has a capacity, which keeps product form only with blocking = "skip"'
            yield Feature("blocking", f"{station} {clause}", implies="capacity")
    classes = layout.classes_at(center.name)
    if is_sensitive and center.discipline in ("ps", "lcfs-pr") and not center.is_delay:
        yield Feature("discipline", f"the 'discipline' of {station} is '{center.discipline}'")
    if is_sensitive or needs_one_exponential_rate(layout, center):
        has_priorities = center.discipline.startswith("priority") and len(classes) > 1
        if has_priorities:
            yield Feature("priority", f"{station} serves its classes by priority")
        kind = "LCFS with several servers" if center.discipline == "lcfs-pr" else "FCFS"
        subject = f"{station} is {kind}, and its"
        if is_sensitive or has_priorities:
            subject = f"at {station} the"
        if not all(center.service[job_class].is_exponential for job_class in classes):
            clause = f"{subject} service is not exponential"
            yield Feature("general_service", clause)
        # Unequal demands may come from unequal visits, but only product form can leave that open.
        may_be_visits = center.by_demand and not (is_sensitive or has_priorities)
        if not may_be_visits and means_differ(layout, center):
            clause = f"{subject} mean service time differs by class"
            yield Feature("class_rates", clause)
    if center.speed:
        yield Feature("speed", f"{station} has a load-dependent speed")
    elif not center.is_delay and not center.is_single_server:
        yield Feature("servers", f"{station} is multi-server, with {shown(center.servers)} servers")
    if center.capacity is not None:
        yield Feature("capacity", f"{station} has a capacity of {shown(center.capacity)}")


def _loses_only_arrivals(layout: Layout, center: Center) -> bool:
    """Losing outside arrivals at a lone station is the same as skipping it."""
    is_alone = len(layout.visited_stations) == 1 and center.copies == 1
    is_open = not any(chain.is_closed for chain in layout.chains_with_jobs)
    return is_alone and is_open and layout.routing is not None


def _of_chains(layout: Layout) -> Iterator[Feature]:
    bounded = {name for name, center in layout.centers.items() if center.capacity is not None}
    for chain in layout.chains:
        jobs = f"the jobs{of_class(chain.classes[0])}"
        if chain.population is None:
            yield Feature("arrivals", f"{jobs} arrive from outside")
        elif not chain.population.is_Integer:
            kind = "infinite" if chain.population is sympy.oo else "symbolic"
            clause = f"the 'population' is {shown(chain.population)}"
            yield Feature(f"{kind}_population", clause, "fix the population to a number")
        if chain.arrival_speed and not chain.is_empty:
            yield Feature("arrival_speed", f"{jobs} have an 'arrival_speed'")
        can_be_shut_out = chain.is_closed and chain.think_time == 0 and not chain.is_empty
        if bounded and can_be_shut_out and len(layout.chains_with_jobs) > 1 and chain.known_visits:
            stations = {node.station for node in chain.nodes if layout.demand(*node[:2]) != 0}
            # G(N − 1) would count states in which the job on the move came from nowhere.
            if stations and stations <= bounded:
                clause = f"other jobs may fill every station of class '{chain.classes[0]}'"
                yield Feature("crowding", clause)
    if len(layout.classes) > 1:
        yield Feature("classes", f"this model has several classes ({len(layout.classes)})")
    for station in unbounded_stations(layout)[:1]:
        remedy = "give each station a numeric 'capacity'"
        if not any(stream.batch for chain in layout.chains for stream in chain.streams):
            remedy += " or the arrivals a window (an 'arrival_speed' that ends in 0)"
        yield Feature("unbounded", f"station '{station}' can hold any number of jobs", remedy, True)


def is_fed_from_outside(layout: Layout) -> bool:
    """Whether each job comes from outside, makes one visit, and leaves."""
    chains = layout.chains_with_jobs
    return (
        layout.routing is not None
        and bool(chains)
        and not any(chain.is_closed for chain in chains)
        and not any(
            layout.routing[node]
            for station in layout.visited_stations
            for job_class in layout.classes_at(station)
            for node in layout.nodes_at(station, job_class)
        )
    )


def is_lone_queue(layout: Layout) -> bool:
    """Whether the model is one open station, without feedback."""
    return len(layout.visited_stations) == 1 and is_fed_from_outside(layout)


def is_plain_queue(layout: Layout) -> bool:
    """Whether the model is G/G/c: one class at a lone FCFS queue, with no further key."""
    if not is_lone_queue(layout) or len(layout.classes) > 1:
        return False
    center, (chain,) = layout.centers[layout.visited_stations[0]], layout.chains
    return center.discipline not in ("ps", "lcfs-pr") and not (
        center.capacity
        or center.speed
        or center.is_delay
        or any(_of_server(center))
        or chain.arrival_speed
        or chain.streams[0].batch
    )


def never_queues(layout: Layout, center: Center) -> bool:
    """Whether every job at the station always has a server to itself."""
    if center.is_delay:
        return True
    bounds = [layout.most_jobs_at(center.name), center.capacity]
    return any(
        sign(exact(center.servers - bound)) in (0, 1)
        for bound in bounds
        if bound is not None and not bound.has(sympy.oo)
    )


def needs_one_exponential_rate(layout: Layout, center: Center) -> bool:
    """The other disciplines are symmetric (Kelly, 1979), so only the mean service matters."""
    is_symmetric = center.discipline == "ps" or (
        center.discipline == "lcfs-pr" and center.servers == 1
    )
    return not is_symmetric and not never_queues(layout, center)


def means_differ(layout: Layout, center: Center) -> bool:
    means = [center.service[job_class].mean for job_class in layout.classes_at(center.name)]
    return any(not is_zero(exact(mean - means[0])) for mean in means[1:])
