"""The resolved form of a network, which every solver reads.

Parameters are put in, names are spelt one way, each class has its own service and routing, and
the traffic equations are solved. All values are sympy expressions in the user's symbols.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import sympy

from exactqn.arithmetic.exact import ONE, Exact, exact
from exactqn.errors import UnsupportedError
from exactqn.model.inputs.batch import Batch
from exactqn.model.inputs.duration import Duration
from exactqn.model.inputs.speed import Speed
from exactqn.model.names import Names

ONLY_CLASS = ""
"""The class of the jobs in a model that names none."""


class Node(NamedTuple):
    """A place in a job's itinerary. `stage` tells apart the steps of a Kelly route."""

    station: str
    job_class: str = ONLY_CLASS
    stage: int = 0

    def __str__(self) -> str:
        return f"{self.station}:{self.job_class}" if self.job_class else self.station


Routing = Mapping[Node, Mapping[Node, sympy.Expr]]
"""A row for each node that jobs can reach, with no zero entry. What a row lacks of 1 leaves."""


class Feature(NamedTuple):
    """One use of something that not every method handles; see `features`."""

    name: str
    clause: str
    """Where the model uses it, in the user's own keys: "station 'a' has a capacity of 3"."""
    remedy: str = ""
    """What to write in the model to do without it."""
    changes_model: bool = False
    """Whether the remedy gives another model, and not just a case of this one."""
    implies: str = ""
    """A feature that a refusal need not name beside this one."""


class Breakdown(NamedTuple):
    """The server fails at `rate` while it serves. After the repair the job goes on."""

    rate: sympy.Expr
    repair: Duration


class Stream(NamedTuple):
    """One source of arrivals from outside, independent of all others."""

    node: Node | None
    """Where its jobs enter. None if the model gives only visits."""
    job_class: str
    rate: sympy.Expr
    """Arrivals per unit time, a batch counting as one. Never 0."""
    interarrival: Duration | None = None
    """None for Poisson arrivals."""
    batch: Batch | None = None
    """None for single jobs."""

    @property
    def job_rate(self) -> sympy.Expr:
        return self.rate * self.batch.mean if self.batch else self.rate


@dataclass(frozen=True)
class Center:
    """A station, with its defaults filled in. A key at its neutral value has the default."""

    name: str
    service: Mapping[str, Duration]
    """For the classes that are routed here."""
    servers: sympy.Expr
    """`sympy.oo` at a delay, and 1 with `speed`."""
    speed: Speed | None
    discipline: str
    priority: tuple[str, ...]
    capacity: sympy.Expr | None
    """None also where the stated capacity can never turn a job away."""
    copies: sympy.Expr
    by_demand: bool
    """Only visits × service time is known, so FCFS service may seem to differ by class."""
    patience: sympy.Expr | None = None
    """The mean of the exponential time for which a job waits for its service to begin."""
    server_speeds: tuple[sympy.Expr, ...] | None = None
    """One for each of the `servers`."""
    server_choice: str = "first"
    threshold: sympy.Expr = sympy.S.One
    vacation: Duration | None = None
    setup: Duration | None = None
    breakdown: Breakdown | None = None

    @property
    def switches_off(self) -> bool:
        """Whether the server goes off when the station empties.

        It then takes vacations, if any, until it finds `threshold` jobs; sets up; and serves until
        the station is empty again.
        """
        return bool(self.threshold != 1 or self.vacation or self.setup)

    @property
    def single_server_keys(self) -> list[str]:
        """Those in use of the keys that take a server away from waiting jobs."""
        keys = ["threshold"] if self.threshold != 1 else []
        return keys + [key for key in ("vacation", "setup", "breakdown") if getattr(self, key)]

    @property
    def pauses(self) -> dict[str, Duration]:
        """Those that it has of a vacation, a setup and a repair."""
        repair = self.breakdown.repair if self.breakdown else None
        times = {"vacation": self.vacation, "setup": self.setup, "repair": repair}
        return {key: time for key, time in times.items() if time}

    @property
    def is_delay(self) -> bool:
        return self.servers is sympy.oo

    @property
    def is_single_server(self) -> bool:
        return self.servers == 1 and self.speed is None

    def speed_at(self, jobs: int) -> sympy.Expr:
        """The rate of work with that many jobs present (at least 1), one server's being 1."""
        return self.speed.at(jobs) if self.speed else sympy.Min(jobs, self.servers)


@dataclass(frozen=True)
class RoutingChain:
    """Classes that switch into each other, and so share a population or an arrival stream."""

    classes: tuple[str, ...]
    nodes: tuple[Node, ...]
    """Where its jobs can be in the long run."""
    known_visits: Mapping[Node, sympy.Expr] | None
    population: sympy.Expr | None = None
    """None for an open chain. May be a symbol or `sympy.oo`."""
    think_time: sympy.Expr = sympy.S.Zero
    reference: tuple[Node, ...] = ()
    """Closed and routed: going to one of these nodes ends a cycle, and the think time is first."""
    arrival_rate: sympy.Expr = sympy.S.Zero
    """The jobs from outside per unit time, in all, before `arrival_speed`."""
    arrivals: Mapping[Node, sympy.Expr] | None = None
    """Open and routed: the rate of jobs from outside into each node."""
    arrival_speed: Speed | None = None
    streams: tuple[Stream, ...] = ()

    @property
    def is_closed(self) -> bool:
        return self.population is not None

    @property
    def most_jobs(self) -> sympy.Expr:
        """The population or the window: 0 if no job ever comes, `sympy.oo` if none is known."""
        if self.population is not None:
            return self.population
        if self.arrival_rate == 0:
            return sympy.S.Zero
        window = self.arrival_speed.window if self.arrival_speed else None
        if not window:
            return sympy.oo if window is None else sympy.S.Zero
        # A batch that comes while the window is open enters whole.
        return window - 1 + sympy.Max(1, *(one.batch.largest for one in self.streams if one.batch))

    @property
    def is_empty(self) -> bool:
        return bool(self.most_jobs == 0)

    @property
    def visits(self) -> Mapping[Node, sympy.Expr]:
        """Per job or cycle, from the traffic equations: blocking and loss play no part."""
        if self.known_visits is None:
            raise UnsupportedError("routing that depends on the state has no traffic equations")
        return self.known_visits


@dataclass(frozen=True, eq=False)
class Layout:
    centers: Mapping[str, Center]
    classes: tuple[str, ...]
    chains: tuple[RoutingChain, ...]
    routing: Routing | None
    """None if the model gives only visits, unless it has one station, visited once."""
    blocking: str | None
    conditions: tuple[sympy.Basic, ...]
    """What the symbols must satisfy for the model to make sense, such as p <= 1."""
    notes: tuple[str, ...]
    """Assumptions in words, which every result must pass on."""
    symbols: Mapping[str, sympy.Symbol]
    unresolved_keys: tuple[Feature, ...] = ()
    """The keys in use whose features the other fields do not tell."""
    batch_overflow: str | None = None

    @property
    def has_classes(self) -> bool:
        return self.classes != (ONLY_CLASS,)

    @property
    def is_closed(self) -> bool:
        return all(chain.is_closed for chain in self.chains)

    @property
    def is_open(self) -> bool:
        return not any(chain.is_closed for chain in self.chains)

    @property
    def has_state_dependent_routing(self) -> bool:
        return any(chain.known_visits is None for chain in self.chains)

    @property
    def chains_with_jobs(self) -> list[RoutingChain]:
        return [chain for chain in self.chains if not chain.is_empty]

    @property
    def visited_stations(self) -> list[str]:
        return [station for station in self.centers if self.classes_at(station)]

    def chain_of(self, job_class: str) -> RoutingChain:
        return next(chain for chain in self.chains if job_class in chain.classes)

    def visits(self, station: str, job_class: str) -> sympy.Expr:
        """Per job or cycle of the class's chain, to one copy of the station."""
        visits = self.chain_of(job_class).visits
        return sympy.Add(*(visits[node] for node in self.nodes_at(station, job_class)))

    def demand(self, station: str, job_class: str) -> sympy.Expr:
        service = self.centers[station].service.get(job_class)
        return self.visits(station, job_class) * service.mean if service else sympy.S.Zero

    def nodes_at(self, station: str, job_class: str) -> list[Node]:
        return self._nodes.get((station, job_class), [])

    def classes_at(self, station: str) -> list[str]:
        """The classes whose jobs really come to the station."""
        if station not in self._visitors:
            self._visitors[station] = [
                job_class
                for job_class in self.centers[station].service
                if not (chain := self.chain_of(job_class)).is_empty
                and (chain.known_visits is None or self.visits(station, job_class) != 0)
            ]
        return list(self._visitors[station])

    def most_jobs_at(self, station: str) -> sympy.Expr:
        """A bound on the jobs at the station that takes no account of its capacity."""
        present = set(self.classes_at(station))
        return sympy.Add(*(one.most_jobs for one in self.chains if present & set(one.classes)))

    def most_held_at(self, station: str) -> sympy.Expr:
        """The lesser of `most_jobs_at` and the capacity."""
        return sympy.Min(self.most_jobs_at(station), self.centers[station].capacity or sympy.oo)

    def places_of(self, chain: RoutingChain) -> sympy.Expr:
        """The capacities of the chain's stations together, which may be `sympy.oo`."""
        centers = [self.centers[name] for name in {node.station for node in chain.nodes}]
        return sympy.Add(*((center.capacity or sympy.oo) * center.copies for center in centers))

    def part(self, station: str, classes: Collection[str] | None = None) -> "Layout":
        """The station alone, with some of its classes or all. Its jobs must come from outside.

        Each class becomes a chain of its own, and `notes` stay with the whole.
        """
        kept = tuple(one for one in self.classes_at(station) if classes is None or one in classes)
        chains = []
        for job_class in kept:
            (node,) = self.nodes_at(station, job_class)
            whole = self.chain_of(job_class)
            (stream,) = (one for one in whole.streams if one.node == node)
            chain = RoutingChain((job_class,), (node,), {node: sympy.S.One}, streams=(stream,))
            rate = stream.job_rate
            chains.append(replace(chain, arrival_rate=rate, arrivals={node: rate}))
        center = self.centers[station]
        center = replace(
            center,
            service={one: center.service[one] for one in kept},
            priority=tuple(one for one in center.priority if one in kept),
        )
        routing: Routing = {chain.nodes[0]: {} for chain in chains}
        return replace(
            self,
            centers={station: center},
            classes=kept,
            chains=tuple(chains),
            routing=routing,
            notes=(),
        )

    def find_station(self, name: object) -> str:
        """The station's own spelling, or a ModelError that suggests one."""
        return self._station_names.find(name)

    def find_class(self, name: object) -> str:
        return Names("class", filter(None, self.classes)).find(name)

    @cached_property
    def _visitors(self) -> dict[str, list[str]]:
        return {}

    @cached_property
    def _station_names(self) -> Names:
        return Names("station", self.centers)

    @cached_property
    def _nodes(self) -> dict[tuple[str, str], list[Node]]:
        nodes: dict[tuple[str, str], list[Node]] = {}
        for chain in self.chains:
            for node in chain.nodes:
                nodes.setdefault((node.station, node.job_class), []).append(node)
        return nodes


def leaving(row: Mapping[Node, sympy.Expr]) -> Exact:
    """What a row of the routing lacks of 1."""
    return ONE - sum(map(exact, row.values()))


def of_class(job_class: str) -> str:
    """The words that name the class in a message, if it has a name."""
    return f" of class '{job_class}'" if job_class else ""
