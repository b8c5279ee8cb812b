"""Proofs that a product candidate balances every state, however many there are."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import sympy

from exactqn.arithmetic.exact import ONE, ZERO, Number, as_exact, exact, to_sympy
from exactqn.arithmetic.series import dot
from exactqn.arithmetic.signs import is_zero
from exactqn.budget.rules import SMALL_PROOF
from exactqn.errors import located
from exactqn.formulas.parser import Jobs
from exactqn.formulas.values import substitute
from exactqn.linear.systems import passages
from exactqn.model.inputs.speed import JOBS, Speed
from exactqn.model.layout import Center
from exactqn.model.ranges import finite
from exactqn.solvers.markov.candidate import ProductCandidate, servers_factor
from exactqn.solvers.markov.transitions.itinerary import Itinerary, Place
from exactqn.solvers.markov.transitions.steps import OUTSIDE
from exactqn.verification.regions.cases import Holds
from exactqn.verification.regions.prover import Prover
from exactqn.verification.regions.region import Region
from exactqn.verification.values import ValidValues

_MOST_PLACES_TOGETHER = 5
_LONGEST_LIST = 60
_ANY_SERVERS = sympy.Symbol("c", integer=True, positive=True)


class Attempt(NamedTuple):
    is_proof: bool
    doubt: tuple[int, ...] | None = None
    """The jobs at each place in a state near which the proof broke down."""


def prove_by_station(candidate: ProductCandidate) -> Attempt:
    """Local balance, one place at a time, in time linear in the size of the routing.

    Let f be a place's count factor and s its speed. First, f(n + 1)·s(n + 1)/f(n) must be one
    constant in every region of n. Then jobs leave each stop at a constant rate, relative to the
    weight of the state that they leave behind (quasi-reversibility; Kelly, 1979). Local balance
    in every state now divides down to one equation for each phase of each stop, provided that
    the job that the equation is about is served as any other would be: the place is symmetric,
    or all its jobs have one exponential rate. A skipped station passes on the same flow.
    """
    itinerary = candidate.itinerary
    layout, stops = itinerary.layout, itinerary.stops
    has_speed = any(chain.arrival_speed for chain in itinerary.chains)
    if layout.has_state_dependent_routing or (has_speed and candidate.factors):
        return Attempt(False)
    visited = [place for place in itinerary.places if place.stops]
    only_skips = layout.blocking == "skip" or (layout.is_open and len(visited) == 1)
    for place in visited:
        if not serves_alike(itinerary, place) or not (only_skips or place.center.capacity is None):
            return Attempt(False)
    growths = {}
    for index, place in enumerate(itinerary.places):
        if any(stops[stop].service.mean != 0 for stop in place.stops):
            growths[index], doubt = _growth(candidate, index)
            if doubt is not None:
                counts = tuple(doubt * (other == index) for other in range(len(itinerary.places)))
                return Attempt(False, counts)
    return Attempt(_phases_balance(candidate, growths))


def serves_alike(itinerary: Itinerary, place: Place) -> bool:
    """Whether the order of the jobs at the place has no bearing on their service."""
    center, stops = place.center, [itinerary.stops[stop] for stop in place.stops]
    if not all(stop.service.is_phase_type for stop in stops):
        return False
    if place.serves_all or (center.discipline == "lcfs-pr" and center.servers == 1):
        return True
    if center.discipline.startswith("priority") and len({one.node.job_class for one in stops}) > 1:
        return False
    values = ValidValues(itinerary.layout.conditions)
    return all(
        one.service.is_exponential and values.is_zero(one.mean - stops[0].mean) for one in stops
    )


def _growth(candidate: ProductCandidate, place: int) -> tuple[Number, int | None]:
    """f(1)·s(1)/f(0), and a count n at which f(n + 1)·s(n + 1)/f(n) may differ from it."""
    center = candidate.itinerary.places[place].center
    if center.name not in candidate.factors:
        # With a `speed`, the default factor is defined as 1 over the product of the speeds.
        servers = center.servers if center.is_delay or center.servers == 1 else _ANY_SERVERS
        return ONE, None if center.speed else _doubt_servers(servers)
    factor, speed = candidate.count_factor(place), _speed_formula(center)
    with located(f"the candidate for station '{center.name}'"):
        empty, one = (finite(substitute(factor, {JOBS: jobs})) for jobs in (0, 1))
    if speed is None or is_zero(empty) or is_zero(one):
        return ZERO, 0
    growth = one * exact(center.speed_at(1)) / empty
    return growth, _doubt_growth(factor, speed, to_sympy(as_exact(growth)), center.capacity)


@cache
def _doubt_servers(servers: sympy.Expr) -> int | None:
    return _doubt_growth(servers_factor(servers), _busy(servers), sympy.S.One, None)


def _doubt_growth(
    factor: sympy.Expr, speed: sympy.Expr, growth: sympy.Expr, capacity: sympy.Expr | None
) -> int | None:
    excess = (factor * speed).xreplace({JOBS: JOBS + 1}) - growth * factor
    box = {JOBS: (0, _most_jobs(capacity) - 1)}
    doubt = _doubt(Prover(SMALL_PROOF.most), excess * _has_room(capacity, JOBS), box)
    return None if doubt is None else doubt[0]


def _doubt(
    prover: Prover, excess: sympy.Expr, box: Mapping[sympy.Symbol, tuple[int, sympy.Expr]]
) -> tuple[int, ...] | None:
    """Counts within their ranges at which the excess may not be 0, or None if there are none."""
    margins = (one for count, (low, high) in box.items() for one in (count - low, high - count))
    region = next(prover.doubts(excess, Region.where(*margins)), None)
    if region is None:
        return None
    corner = next(region.points(box), {})
    return tuple(int(corner.get(count, low)) for count, (low, _) in box.items())


def _phases_balance(candidate: ProductCandidate, growths: dict[int, Number]) -> bool:
    itinerary = candidate.itinerary
    phases = [stop.phases for stop in itinerary.stops]
    loads = [
        [growths[stop.place] * candidate.load(index, phase) for phase in range(len(rates.moves))]
        for index, (stop, rates) in enumerate(zip(itinerary.stops, phases, strict=True))
    ]
    offered: dict[int, Number] = {**dict.fromkeys(range(len(loads)), ZERO), **itinerary.arrivals}
    passed_on: dict[int, dict[int, Number]] = {stop: {} for stop in offered}
    for source, stop in enumerate(itinerary.stops):
        leaving = dot(loads[source], phases[source].completions)
        for target, probability in stop.row.items():
            offered[target] += leaving * exact(probability)
            if not loads[source]:
                passed_on[source][target] = exact(probability)
    try:
        arriving = passages(passed_on, offered) if any(passed_on.values()) else offered
    except ZeroDivisionError:
        return False
    for index, rates in enumerate(phases):
        excess = [
            -load * sum(moves.values(), completion)
            for load, moves, completion in zip(loads[index], *rates[1:], strict=True)
        ]
        for chance, phase in rates.starts:
            excess[phase] += arriving[index] * chance
        for load, moves in zip(loads[index], rates.moves, strict=True):
            for phase, rate in moves.items():
                excess[phase] += load * rate
        if not all(map(ValidValues(itinerary.layout.conditions).is_zero, excess)):
            return False
    return True


def is_described_by_counts(itinerary: Itinerary) -> bool:
    """Whether the jobs at each place are the whole state, and one job moves at a time."""
    return (
        len(itinerary.chains) == 1
        and all(len(place.stops) < 2 for place in itinerary.places)
        and all(stop.service.is_exponential and stop.service.mean != 0 for stop in itinerary.stops)
        and itinerary.layout.blocking != "bas"
    )


def prove_by_counts(candidate: ProductCandidate) -> Attempt:
    """Global balance with all the counts as symbols, for routing or blocking that couples places.

    The regions multiply, so this is for a few places only.
    """
    itinerary = candidate.itinerary
    layout, places = itinerary.layout, itinerary.places
    speeds = [place.center.speed for place in places] + [one.arrival_speed for one in layout.chains]
    if (
        not is_described_by_counts(itinerary)
        or layout.routing is None
        or layout.blocking == "skip"
        or len(places) > _MOST_PLACES_TOGETHER
        or any(speed and _listed(speed) is None for speed in speeds)
    ):
        return Attempt(False)
    flows = _Flows(candidate)
    if flows.weight.has(sympy.Product):
        return Attempt(False)
    population = itinerary.chains[0].population
    prover = Prover(SMALL_PROOF.most)
    for occupied in product(*((False, True) if place.stops else (False,) for place in places)):
        if population is not None and not any(occupied):
            continue
        box = {
            count: (1, _most_jobs(place.center.capacity)) if is_occupied else (0, sympy.S.Zero)
            for count, place, is_occupied in zip(flows.counts, places, occupied, strict=True)
        }
        excess = flows.excess([OUTSIDE, *(place for place, one in enumerate(occupied) if one)])
        if population is not None and population.is_Symbol:
            excess = excess.xreplace({population: sum(flows.counts)})
        if (doubt := _doubt(prover, excess, box)) is not None:
            return Attempt(False, doubt)
    return Attempt(True)


class _Flows:
    """The probability flows between neighbouring states, as formulas in the counts."""

    def __init__(self, candidate: ProductCandidate) -> None:
        self._itinerary = itinerary = candidate.itinerary
        self.weight, meanings = candidate.formula()
        symbols = iter(meanings)
        self.counts = [
            next(symbols) if place.stops else sympy.Dummy(integer=True, nonnegative=True)
            for place in itinerary.places
        ]

    def excess(self, ends: Sequence[int]) -> sympy.Expr:
        """Flow in less flow out, in a state where these places have jobs."""
        terms = []
        for origin, goal, flow in self._moves():
            for end, direction in ((goal, 1), (origin, -1)):
                if end in ends and origin != goal:
                    terms.append(direction * self._shifted(flow, end, -1))
        return sympy.Add(*terms)

    def _moves(self) -> list[tuple[int, int, sympy.Expr]]:
        """Each origin and goal with its flow, in the counts of all jobs but the one that moves."""
        itinerary, moves = self._itinerary, []
        speed = itinerary.chains[0].arrival_speed
        pace = _listed(speed).xreplace({JOBS: sum(self.counts)}) if speed else 1
        for stop, rate in itinerary.arrivals.items():
            goal = itinerary.stops[stop].place
            moves.append(
                (OUTSIDE, goal, self.weight * to_sympy(as_exact(rate)) * pace * self._room(goal))
            )
        for one in itinerary.stops:
            origin = one.place
            work = _speed_formula(itinerary.places[origin].center).xreplace(
                {JOBS: self.counts[origin]}
            )
            flow = self._shifted(self.weight * work, origin, 1) * self._room(origin)
            flow /= one.service.mean
            leaving = sympy.S.One
            for stop, formula in one.row.items():
                goal = itinerary.stops[stop].place
                probability = formula.replace(
                    Jobs, lambda station: self.counts[itinerary.place_of(station.name)]
                )
                moves.append((origin, goal, flow * probability * self._room(goal)))
                is_lost = itinerary.layout.blocking == "loss" and goal != origin
                leaving -= probability * (self._room(goal) if is_lost else 1)
            if not itinerary.chains[0].is_closed:
                moves.append((origin, OUTSIDE, flow * leaving))
        return moves

    def _room(self, place: int) -> sympy.Expr:
        return _has_room(self._itinerary.places[place].center.capacity, self.counts[place])

    def _shifted(self, formula: sympy.Expr, place: int, jobs: int) -> sympy.Expr:
        if place == OUTSIDE:
            return formula
        return formula.xreplace({self.counts[place]: self.counts[place] + jobs})


def _most_jobs(capacity: sympy.Expr | None) -> sympy.Expr:
    return capacity if capacity is not None and capacity.is_Integer else sympy.oo


def _has_room(capacity: sympy.Expr | None, jobs: sympy.Expr) -> sympy.Expr:
    return sympy.S.One if capacity is None else Holds(capacity - 1 - jobs)


def _speed_formula(center: Center) -> sympy.Expr:
    """The speed with `JOBS` present, at least 1; None for a list too long to write out."""
    return _listed(center.speed) if center.speed else _busy(center.servers)


def _busy(servers: sympy.Expr) -> sympy.Expr:
    return JOBS if servers is sympy.oo else servers + (JOBS - servers) * Holds(servers - JOBS)


def _listed(speed: Speed) -> sympy.Expr:
    if speed.formula is not None or speed.values is None:
        return speed.formula
    if len(speed.values) > _LONGEST_LIST:
        return None
    return speed.values[0] + sum(
        (speed.values[index] - speed.values[index - 1]) * Holds(JOBS - speed.first - index)
        for index in range(1, len(speed.values))
    )
