"""A network whose stations are fed only from outside. Each is independent, and solved alone."""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import TypeVar, cast

import sympy

from exactqn.arithmetic.exact import ZERO, Number, product
from exactqn.distributions.combined import Sum, mixed
from exactqn.distributions.law import Law, Value, as_number
from exactqn.model.features import is_fed_from_outside
from exactqn.model.layout import Layout, RoutingChain
from exactqn.solvers.general.lone_queue import LoneQueue
from exactqn.solvers.interface import Counts, SteadyState
from exactqn.solvers.solver import Solver

Primitive = TypeVar("Primitive", bound=Callable[..., object])
Finder = Callable[[Layout, str, int | None], SteadyState]
"""Gives the steady state of a layout, for a method and digits."""


def solver(find: Finder) -> Solver:
    """It passes on whatever belongs to one station, for its own solver to handle or refuse."""
    return Solver(
        lambda layout, digits: SeparateStations(layout, digits, find),
        frozenset(
            {
                *("arrivals", "classes", "servers", "speed", "capacity", "blocking", "unbounded"),
                *("priority", "discipline", "general_service", "class_rates", "non_phase_type"),
                *("interarrival", "batch", "unbounded_batch", "unlisted_batch", "patience"),
                *("server_speeds", "threshold", "vacation", "setup", "breakdown"),
            }
        ),
        is_meant_for=lambda layout: (
            len(layout.visited_stations) > 1 and is_fed_from_outside(layout)
        ),
    )


def _of_its_part(primitive: Primitive) -> Primitive:
    """Asks the part of the station. What that assumes on the way is assumed of the whole."""

    @wraps(primitive, updated=())
    def ask(whole: "SeparateStations", station: str, *arguments: object) -> object:
        part = whole.parts[station]
        value = getattr(part, primitive.__name__)(station, *arguments)
        whole.assume(part.conditions)
        return value

    return cast(Primitive, ask)


class SeparateStations(SteadyState):
    """`parts` has the steady state of each visited station."""

    has_independent_stations = True

    def __init__(self, layout: Layout, digits: int | None, find: Finder) -> None:
        super().__init__(layout)
        self.parts: dict[str, SteadyState] = {}
        for station in layout.visited_stations:
            part = self.parts[station] = find(layout.part(station), "auto", digits)
            self.assume(part.conditions)
            self.notes += [note for note in part.notes if note not in self.notes]
        self.method = ", ".join(dict.fromkeys(part.method for part in self.parts.values()))
        self.is_quicker_in_balls = all(part.is_quicker_in_balls for part in self.parts.values())

    def _places(self, job_class: str | None) -> Iterator[tuple[str, str]]:
        """The stations and classes, of all classes or of one."""
        for station, part in self.parts.items():
            yield from ((station, one) for one in part.layout.classes if job_class in (None, one))

    def _entering(self, station: str, job_class: str) -> Number:
        part = self.parts[station]
        return part.chain_throughput(part.layout.chain_of(job_class))

    def present(self, value: Value) -> sympy.Expr:
        for part in self.parts.values():
            if isinstance(part, LoneQueue) and (terms := part.as_sum(value)) is not None:
                return terms
        return super().present(value)

    def chain_throughput(self, chain: RoutingChain) -> Number:
        return sum((self._entering(*place) for place in self._places(chain.classes[0])), ZERO)

    def visits(self, station: str, job_class: str) -> Number:
        if (station, job_class) not in self._places(job_class):
            return super().visits(station, job_class)
        entering = self.throughput(station, job_class) + self.abandon_rate(station, job_class)
        return entering / self.chain_throughput(self.layout.chain_of(job_class))

    def offered_and_lost(self, station: str | None, job_class: str) -> tuple[Number, Number]:
        if station is not None:
            return self.parts[station].offered_and_lost(station, job_class)
        rates = [
            self.parts[one].offered_and_lost(None, job_class) for one, _ in self._places(job_class)
        ]
        return sum((one for one, _ in rates), ZERO), sum((one for _, one in rates), ZERO)

    throughput = _of_its_part(SteadyState.throughput)
    abandon_rate = _of_its_part(SteadyState.abandon_rate)
    mean_jobs = _of_its_part(SteadyState.mean_jobs)
    busy_servers = _of_its_part(SteadyState.busy_servers)
    waiting_jobs = _of_its_part(SteadyState.waiting_jobs)
    marginal = _of_its_part(SteadyState.marginal)
    jobs_variance = _of_its_part(SteadyState.jobs_variance)
    wait_probability = _of_its_part(SteadyState.wait_probability)
    remaining_time = _of_its_part(SteadyState.remaining_time)
    busy_period = _of_its_part(SteadyState.busy_period)

    def probability(self, counts: Counts) -> Number:
        chances = [self.parts[one].probability({one: jobs}) for one, jobs in counts.items()]
        for station in counts:
            self.assume(self.parts[station].conditions)
        return product(map(as_number, chances))

    def distribution(self, metric: str, station: str | None, job_class: str | None) -> Law:
        if station is not None:
            law = self.parts[station].distribution(metric, station, job_class)
            self.assume(self.parts[station].conditions)
            return law
        flows: dict[str, Number] = {}
        for one, name in self._places(job_class):
            flows[one] = flows.get(one, ZERO) + self._entering(one, name)
        laws = [self.distribution(metric, one, job_class) for one in flows]
        return Sum(laws) if laws[0].is_count else mixed(list(flows.values()), laws)
