"""Where the jobs of a layout can be and where they go next, numbered for the chain."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import sympy

from exactqn.arithmetic.exact import ONE, Exact, exact
from exactqn.arithmetic.signs import is_zero
from exactqn.budget.states import BATCH, COPIES
from exactqn.errors import UnsupportedError, quoted
from exactqn.linear.graphs import reachable
from exactqn.model.features import never_queues, obstacles, product_form_obstacle
from exactqn.model.inputs.batch import Batch
from exactqn.model.inputs.duration import Duration, exponential
from exactqn.model.layout import Center, Layout, Node, RoutingChain, Stream, of_class
from exactqn.model.names import Names
from exactqn.model.ranges import shown
from exactqn.solvers.markov.transitions.phases import PhaseRates, phases_of, require_phases

PLAIN_FEATURES = frozenset(
    {
        *("arrivals", "arrival_speed", "classes", "servers", "speed", "capacity", "loss"),
        *("crowding", "blocking", "state_routing", "priority", "general_service", "class_rates"),
        *("unbounded", "symbolic_population", "infinite_population", "non_phase_type"),
    }
)
"""Poisson arrivals, one at a time, at equal servers that are always on."""

CHAIN_FEATURES = PLAIN_FEATURES | {
    *("interarrival", "batch", "unbounded_batch", "patience", "server_speeds", "discipline"),
    *("threshold", "vacation", "setup", "breakdown"),
}
"""What an itinerary takes into account."""

UNLISTABLE = frozenset(
    {"unbounded", "symbolic_population", "infinite_population", "non_phase_type"}
)
"""Those of them with which the states cannot be listed."""


@dataclass(frozen=True)
class Place:
    """One copy of a station, or what is no station: where jobs think, or a source's clock."""

    name: str
    center: Center
    serves_all: bool
    """Whether every job present is in service, so that their order does not matter."""
    is_station: bool = True
    stops: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Stop:
    """A node at one place. Jobs at one stop behave alike."""

    place: int
    node: Node
    chain: int
    service: Duration
    visits: Exact | None
    """Passages per cycle or job by the traffic equations, if there are any."""
    merged_visits: Exact
    """The visits that one passage stands for: all of them in a model without routing, else 1."""
    ends_cycle: bool
    row: dict[int, sympy.Expr] = field(default_factory=dict)
    after_abandoning: list[int] = field(default_factory=list)
    """The stop where a job that gives up goes to think, unless it leaves the network."""

    @cached_property
    def phases(self) -> PhaseRates:
        return phases_of(self.service, self.merged_visits)

    @property
    def mean(self) -> Exact:
        return exact(self.service.mean) * self.merged_visits


class Source(NamedTuple):
    """A stream of arrivals from outside."""

    stop: int
    phases: PhaseRates
    """Of the time between arrivals."""
    clock: int | None
    """The place that keeps the phase, unless the arrivals are Poisson."""
    batch: Batch | None


class Itinerary:
    """The places and stops of a layout.

    A model without routing is given one: each job passes the stations in order. With
    `most_copies`, no station is repeated more often than that. A layout with a feature
    that the caller does not list in `handles` is refused.
    """

    def __init__(
        self,
        layout: Layout,
        most_copies: int | None = None,
        handles: frozenset[str] = PLAIN_FEATURES,
    ) -> None:
        self.layout = layout
        self.notes: list[str] = []
        self.places: list[Place] = []
        self.stops: list[Stop] = []
        self.arrivals: dict[int, Exact] = {}
        self.chains = layout.chains_with_jobs
        for feature in obstacles(layout, handles | {"unordered_visits"}):
            raise UnsupportedError(f"there is no Markov chain here, since {feature.clause}")
        self.is_plain = not obstacles(layout, PLAIN_FEATURES | {"unordered_visits"})
        if layout.routing is None and (clause := product_form_obstacle(layout)):
            raise UnsupportedError(
                f"{clause}, so this network may lack product form, and visits alone do not "
                "determine its Markov chain; give its 'routing'"
            )
        self._add_places(most_copies)
        for index, chain in enumerate(self.chains):
            first = len(self.stops)
            (self._add_in_order if layout.routing is None else self._add_routed)(index, chain)
            if chain.think_time != 0:
                self._add_thinking(chain, range(first, len(self.stops)))
        self._streams = [
            (self._entrance(index, stream), stream, self._add_clock(stream))
            for index, chain in enumerate(self.chains)
            for stream in chain.streams
        ]

    @cached_property
    def sources(self) -> list[Source]:
        return [
            Source(stop, _between_arrivals(stream), clock, stream.batch)
            for stop, stream, clock in self._streams
        ]

    def place_of(self, station: str) -> int:
        """The first copy of the station, whose metrics are the station's."""
        return self._first_places[station]

    def stops_at(self, station: str, job_class: str | None) -> list[int]:
        stops = self.places[self.place_of(station)].stops
        return [stop for stop in stops if job_class in (None, self.stops[stop].node.job_class)]

    def stops_of(self, chain: int) -> list[int]:
        return [index for index, stop in enumerate(self.stops) if stop.chain == chain]

    def require_phases(self) -> None:
        """Refuse any time that is not made of exponential phases, and batches without end."""
        for stop in self.stops:
            where = f"{of_class(stop.node.job_class)} at station '{stop.node.station}'"
            require_phases(stop.service, f"the service time{where}")
        for name, center in self.layout.centers.items():
            for key, time in center.pauses.items():
                require_phases(time, f"the '{key}' of station '{name}'")
        for entrance, stream, _ in self._streams:
            if stream.interarrival:
                require_phases(stream.interarrival, "the 'interarrival' time")
            if stream.batch:
                self._require_end(stream.batch, self.places[self.stops[entrance].place].center)

    def _require_end(self, batch: Batch, center: Center) -> None:
        room = None if self.layout.blocking == "skip" else center.capacity
        most = sympy.Min(batch.largest, room or sympy.oo)
        if most is sympy.oo:
            raise UnsupportedError(
                "a Markov chain takes a geometric 'batch' only at a station with a 'capacity' "
                "that it cannot skip; list the sizes as a 'discrete' distribution, which "
                "changes the model"
            )
        BATCH.check(int(most), "one batch")

    def _entrance(self, chain: int, stream: Stream) -> int:
        stops = self.stops_of(chain)
        return next(stop for stop in stops if stream.node in (None, self.stops[stop].node))

    def _add_clock(self, stream: Stream) -> int | None:
        if stream.interarrival is None:
            return None
        is_alone = sum(len(chain.streams) for chain in self.chains) == 1
        self._add_delay("arrival" if is_alone else f"arrival[{stream.node}]")
        return len(self.places) - 1

    def _add_delay(self, name: str) -> None:
        """A place that is no station."""
        while Names("station", self.layout.centers).has(name):
            name += "_"
        center = Center(name, {}, sympy.oo, None, "ps", (), None, sympy.S.One, by_demand=False)
        self.places.append(Place(name, center, serves_all=True, is_station=False))

    def _add_places(self, most_copies: int | None) -> None:
        self._first_places = {}
        shared = []
        for name, center in self.layout.centers.items():
            if self._is_taken_as_shared(center):
                center = replace(center, discipline="ps")
                shared.append(name)
            copies = center.copies
            if most_copies is not None and not (copies - most_copies).is_negative:
                copies = most_copies
            if copies > COPIES.most:
                raise COPIES.refusal(f"station '{name}' has {shown(copies)} copies in its chain")
            self._first_places[name] = len(self.places)
            names = [f"{name}[{copy + 1}]" for copy in range(copies)] if copies > 1 else [name]
            serves_all = center.discipline == "ps" or never_queues(self.layout, center)
            self.places += [Place(one, center, serves_all) for one in names]
        if self.layout.routing is None:
            self.notes.append(
                "The model has no routing, so in its Markov chain jobs go through the stations "
                "in order, each demand taken as one visit."
            )
        if shared:
            self.notes.append(
                f"The chain takes {quoted(shared)} as processor sharing: with several classes, "
                "only the demands are known there, not the order of the visits."
            )
        if self.layout.blocking == "bas" and any(
            place.center.discipline == "ps" for place in self.places
        ):
            self.notes.append(
                "Under processor sharing a blocked job keeps one whole server, and the other "
                "jobs share the rest."
            )

    def _is_taken_as_shared(self, center: Center) -> bool:
        layout = self.layout
        classes = layout.classes_at(center.name)
        is_ordered = center.discipline == "fcfs" or (
            center.discipline == "lcfs-pr" and center.servers != 1
        )
        if len(classes) < 2 or center.is_delay or not is_ordered:
            return False
        if layout.routing is None and center.by_demand:
            return True
        if layout.routing is not None and not center.by_demand:
            return False
        first, *others = (exact(layout.demand(center.name, one)) for one in classes)
        is_exponential = all(center.service[one].is_exponential for one in classes)
        return is_exponential and any(not is_zero(other - first) for other in others)

    def _add_stop(self, stop: Stop) -> int:
        self.places[stop.place].stops.append(len(self.stops))
        self.stops.append(stop)
        return len(self.stops) - 1

    def _add_routed(self, index: int, chain: RoutingChain) -> None:
        routing = self.layout.routing
        assert routing is not None
        entries = {node: rate for node, rate in (chain.arrivals or {}).items() if rate != 0}
        used = set(chain.nodes if chain.is_closed else reachable(routing, entries))
        numbers = {
            node: self._add_stop(
                Stop(
                    self.place_of(node.station),
                    node,
                    index,
                    self.layout.centers[node.station].service[node.job_class],
                    None if chain.known_visits is None else exact(chain.known_visits[node]),
                    ONE,
                    node in chain.reference,
                )
            )
            for node in chain.nodes
            if node in used
        }
        for node, number in numbers.items():
            self.stops[number].row.update({numbers[to]: one for to, one in routing[node].items()})
        self.arrivals |= {numbers[node]: exact(rate) for node, rate in entries.items()}

    def _add_in_order(self, index: int, chain: RoutingChain) -> None:
        (job_class,) = chain.classes
        numbers: list[int] = []
        for number, place in enumerate(self.places):
            node = Node(place.center.name, job_class)
            if place.is_station and node in chain.visits:
                service, visits = place.center.service[job_class], exact(chain.visits[node])
                ends_cycle = chain.is_closed and not numbers
                stop = Stop(number, node, index, service, ONE, visits, ends_cycle)
                numbers.append(self._add_stop(stop))
        for source, target in pairwise(numbers + numbers[:1] * chain.is_closed):
            self.stops[source].row[target] = sympy.S.One
        if not chain.is_closed:
            self.arrivals[numbers[0]] = exact(chain.arrival_rate)

    def _add_thinking(self, chain: RoutingChain, stops: range) -> None:
        """Put a stop at a delay before each stop that ends a cycle."""
        if self.places[-1].is_station:
            self._add_delay("thinking")
            self.notes.append("The chain takes the think time as exponential.")
        service = exponential(chain.think_time)
        for number in stops:
            stop = self.stops[number]
            if stop.ends_cycle:
                node = stop.node._replace(station=self.places[-1].name)
                place, row = len(self.places) - 1, {number: sympy.S.One}
                thinking = self._add_stop(
                    Stop(place, node, stop.chain, service, stop.visits, ONE, False, row)
                )
                for source in map(self.stops.__getitem__, stops):
                    if not source.after_abandoning:
                        source.after_abandoning.append(thinking)
                    if number in source.row:
                        source.row[thinking] = source.row.pop(number)


def _between_arrivals(stream: Stream) -> PhaseRates:
    if stream.interarrival:
        return phases_of(stream.interarrival)
    return PhaseRates([(ONE, 0)], [{}], [exact(stream.rate)])
