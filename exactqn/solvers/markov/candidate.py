"""Unnormalized weights to put into the balance equations."""

import math
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import Any

import sympy

from exactqn.arithmetic.exact import ONE, ZERO, Exact, exact, product
from exactqn.arithmetic.signs import is_zero
from exactqn.errors import ModelError, located, quoted
from exactqn.formulas.parser import Jobs
from exactqn.formulas.spelling import unused_name
from exactqn.formulas.tidy import join_powers, present
from exactqn.formulas.values import substitute, to_value
from exactqn.model.inputs.speed import JOBS, Speed
from exactqn.model.layout import Center
from exactqn.model.names import brief
from exactqn.model.network import Network, layout_of
from exactqn.model.ranges import finite
from exactqn.model.reading import name_of
from exactqn.solvers.markov.states.state import State, StateWriter
from exactqn.solvers.markov.transitions.itinerary import Itinerary, Stop
from exactqn.solvers.markov.transitions.queues import NOT_STARTED, Occupancy
from exactqn.solvers.markov.transitions.steps import Configuration

# A float that needs no more than this is taken to be exact, as 0.3 and 0.5**30 are.
_DIGITS_OF_A_SHORT_FLOAT = 12
_BITS_OF_A_SHORT_FLOAT = 40


class ProductCandidate:
    """A product over the places, with the user's `factors` (station → formula in `JOBS`).

    The default factor is that of Baskett, Chandy, Muntz and Palacios (1975): each job brings its
    load, which is its visits times its class's mean service time or its phase's part of that,
    and the k-th job divides by the speed with k jobs present. A state that stands for several
    orders of the jobs in service counts each. A user's factor is spread over the states with one
    count in the default's proportions, and replaces the factor of `arrival_speed` too.
    """

    def __init__(self, itinerary: Itinerary, factors: Mapping[str, sympy.Expr]) -> None:
        self.itinerary = itinerary
        self.factors = factors
        self.arrival_speeds = {
            index: chain.arrival_speed
            for index, chain in enumerate(itinerary.chains)
            if chain.arrival_speed and not factors
        }
        self._weights: dict[Occupancy, Exact] = {}
        self._mean_times = cache(lambda stop: itinerary.stops[stop].phases.mean_times())
        self._products: dict[object, list[Exact]] = {}
        self.means = [self._flow(stop) * one.mean for stop, one in enumerate(itinerary.stops)]

    def load(self, stop: int, phase: int = NOT_STARTED) -> Exact:
        """What one job brings; under a user's factor, its share of the place's whole load."""
        one = self.itinerary.stops[stop]
        load = self.means[stop]
        if is_zero(load):
            return ZERO
        if phase != NOT_STARTED and _phase_count(one) > 1:
            load = load * self._mean_times(stop)[phase] / one.mean
        place = self.itinerary.places[one.place]
        if place.center.name in self.factors:
            return load / sum(self.means[other] for other in place.stops)
        return load

    def count_factor(self, place: int) -> sympy.Expr:
        """The part of a place's factor that depends only on its count, as a formula in `JOBS`."""
        center = self.itinerary.places[place].center
        if center.name in self.factors:
            return self.factors[center.name]
        if center.speed:
            return 1 / _speed_product(center.speed)
        return servers_factor(center.servers)

    def weight(self, configuration: Configuration) -> Exact:
        occupancies, _ = configuration
        weight = product(
            self._place_weight(place, occupancy) for place, occupancy in enumerate(occupancies)
        )
        for chain, speed in self.arrival_speeds.items():
            stops = self.itinerary.stops_of(chain)
            weight = weight * self._running_product(
                speed, sum(occupancy.jobs(stops) for occupancy in occupancies)
            )
        return weight

    def formula(self) -> tuple[sympy.Expr, dict[sympy.Symbol, str]]:
        """The weight of a state, and what each count in it means."""
        counts = _Counts(self.itinerary)
        factors = []
        by_chain: dict[int, sympy.Expr] = dict.fromkeys(self.arrival_speeds, sympy.S.Zero)
        for index, place in enumerate(self.itinerary.places):
            kinds = [(stop, phase) for stop in place.stops for phase in self._phases(stop)]
            symbols = [counts.symbol(index, kind, len(kinds) == 1) for kind in kinds]
            if not kinds:
                continue
            total = sympy.Add(*symbols)
            factors.append(self.count_factor(index).xreplace({JOBS: total}))
            for (stop, phase), symbol in zip(kinds, symbols, strict=True):
                load = present(self.load(stop, phase), self.itinerary.layout.conditions)
                factors.append(load**symbol)
                if (chain := self.itinerary.stops[stop].chain) in by_chain:
                    by_chain[chain] += symbol
            if place.serves_all and len(kinds) > 1:
                factors.append(sympy.factorial(total) / math.prod(map(sympy.factorial, symbols)))
        for chain, total in by_chain.items():
            factors.append(_speed_product(self.arrival_speeds[chain]).xreplace({JOBS: total}))
        return join_powers(sympy.Mul(*factors)), counts.meanings

    def _phases(self, stop: int) -> list[int]:
        """The phases in which a job can be found at the stop."""
        one = self.itinerary.stops[stop]
        phases = list(range(_phase_count(one)))
        place = self.itinerary.places[one.place]
        starts_at_once = place.serves_all or place.center.discipline == "lcfs-pr"
        if len(phases) < 2:
            return [NOT_STARTED] * (one.service.mean != 0)
        return phases if starts_at_once else [*phases, NOT_STARTED]

    def _flow(self, stop: int) -> Exact:
        one = self.itinerary.stops[stop]
        place, chain = self.itinerary.places[one.place], self.itinerary.chains[one.chain]
        if one.visits is not None:
            return one.visits if chain.is_closed else one.visits * exact(chain.arrival_rate)
        if len(place.stops) == 1 and (place.center.name in self.factors or not place.is_station):
            return ONE
        raise ModelError(
            "routing that depends on the state has no traffic equations, and so no default "
            f"product form; pass a candidate with a factor for station '{place.center.name}' "
            "(with several classes there, a function of the state)"
        )

    def _place_weight(self, place: int, occupancy: Occupancy) -> Exact:
        if occupancy not in self._weights:
            center = self.itinerary.places[place].center
            held = [(job[0], NOT_STARTED, occupancy.held.count(job)) for job in set(occupancy.held)]
            weight = product(self.load(*job) ** count for *job, count in (*occupancy.runs, *held))
            if not occupancy.discipline.preempts:
                served = [count for _, _, count in (*occupancy.served, *held)]
                weight *= math.factorial(sum(served)) // math.prod(map(math.factorial, served))
            if center.name in self.factors:
                with located(f"the candidate for station '{center.name}'"):
                    weight *= finite(substitute(self.factors[center.name], {JOBS: occupancy.size}))
            else:
                weight /= self._speeds(center, occupancy.size)
            self._weights[occupancy] = weight
        return self._weights[occupancy]

    def _speeds(self, center: Center, jobs: int) -> Exact:
        if center.speed:
            return self._running_product(center.speed, jobs)
        busy = jobs if center.is_delay else min(jobs, int(center.servers))
        return math.factorial(busy) * busy ** (jobs - busy)

    def _running_product(self, speed: Speed, jobs: int) -> Exact:
        products = self._products.setdefault(speed, [ONE])
        while len(products) <= jobs:
            products.append(products[-1] * exact(speed.at(len(products) - 1 + speed.first)))
        return products[jobs]


class FunctionCandidate:
    """The user's function of a `State`."""

    def __init__(self, itinerary: Itinerary, function: Callable[[State], sympy.Expr]) -> None:
        self._function = function
        self._writer = StateWriter(itinerary)

    def weight(self, configuration: Configuration) -> Exact:
        state = self._writer(configuration)
        with located(f"the candidate at the state {state}"):
            return finite(self._function(state))


Candidate = ProductCandidate | FunctionCandidate


def make_candidate(
    given: Any, network: Network, itinerary: Itinerary, counts: Mapping[sympy.Symbol, int]
) -> Candidate:
    """The candidate for the network with those `counts` put in."""
    given = with_values(given, network, counts)
    if callable(given):
        return FunctionCandidate(itinerary, given)
    return ProductCandidate(itinerary, given)


def with_values(
    given: Any, network: Network, values: Mapping[sympy.Symbol, Any]
) -> Callable[[State], sympy.Expr] | dict[str, sympy.Expr]:
    """The user's candidate in exact form, with the values put in. Names mean the network's own."""
    symbols = {**network.symbols, "jobs": JOBS}

    def read(value: object) -> sympy.Expr:
        formula = to_value(value, symbols)
        if formula.has(Jobs):
            raise ModelError("write 'jobs' for the station's own count, or pass a function")
        known = {one: symbols.get(name_of(one), one) for one in formula.free_symbols}
        return substitute(substitute(formula.xreplace(known), network._vocabulary.defaults), values)

    if callable(given) and not isinstance(given, sympy.Basic):
        return lambda state: read(_without_rounding(given(state)))
    if given is not None and not isinstance(given, Mapping):
        raise ModelError(
            "a candidate is station → formula in jobs, or a function of a State, "
            f"not {brief(given)}"
        )
    factors = {}
    for name, value in (given or {}).items():
        with located("candidate"):
            station = layout_of(network).find_station(name)
        with located(f"the candidate for station {quoted([station])}"):
            factors[station] = read(value)
    return factors


def _without_rounding(weight: object) -> object:
    """A weight computed in floats. Its rounding error alone would refute a true candidate."""
    if not isinstance(weight, float) or not math.isfinite(weight):
        return weight
    if float(f"{weight:.{_DIGITS_OF_A_SHORT_FLOAT}g}") == weight:
        return weight
    if math.ldexp(math.frexp(weight)[0], _BITS_OF_A_SHORT_FLOAT).is_integer():
        return Fraction(weight)
    raise ModelError(
        f"{weight} is a rounded float, and no equation would hold exactly; "
        "compute the weight with Fraction or sympy.Rational"
    )


def _phase_count(stop: Stop) -> int:
    """0 if the service takes no time, or its phases cannot be listed."""
    count = stop.service.phase_count
    return int(count) if stop.service.mean != 0 and count is not None and count.is_Integer else 0


def servers_factor(servers: sympy.Expr) -> sympy.Expr:
    """1 over the product of the busy servers with 1, 2… `JOBS` jobs present."""
    if servers is sympy.oo:
        return 1 / sympy.factorial(JOBS)
    if servers == 1:
        return sympy.S.One
    busy, waiting = sympy.Min(JOBS, servers), sympy.Max(JOBS - servers, 0)
    return 1 / (sympy.factorial(busy) * servers**waiting)


def _speed_product(speed: Speed) -> sympy.Expr:
    """The product of the first `JOBS` values of a speed. A window's final 0 is left out."""
    if speed.formula is not None:
        index = sympy.Symbol(unused_name("k", speed.formula.free_symbols), integer=True)
        limits = (index, speed.first, JOBS - 1 + speed.first)
        return sympy.Product(speed.formula.xreplace({JOBS: index}), limits)
    values = [value for value in speed.values or () if value != 0]
    return values[0] ** JOBS * math.prod(
        (value / before) ** sympy.Max(JOBS - position, 0)
        for position, (before, value) in enumerate(pairwise(values), start=1)
    )


def _subscripts(names: list[str]) -> list[str]:
    """The names if all are short and plain, or else a number for each."""
    if all(re.fullmatch(r"\w{1,12}(\.\d+|\[\d+\])?", name, re.ASCII) for name in names):
        return names
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names), start=1)}
    return [str(numbers[name]) for name in names]


class _Counts:
    """Symbols such as n_cpu or n_cpu_A_2 for the jobs of each kind."""

    def __init__(self, itinerary: Itinerary) -> None:
        self._itinerary = itinerary
        self._labels = StateWriter(itinerary).labels
        self._place_names = _subscripts([place.name for place in itinerary.places])
        self._stop_names = _subscripts(self._labels)
        self._taken = set(itinerary.layout.symbols)
        self.meanings: dict[sympy.Symbol, str] = {}

    def symbol(self, index: int, kind: tuple[int, int], is_alone: bool) -> sympy.Symbol:
        place, (stop, phase) = self._itinerary.places[index], kind
        parts, meaning = ["n", self._place_names[index]], "jobs"
        if not is_alone and len(place.stops) > 1:
            parts.append(self._stop_names[stop])
            meaning += f" of class {self._labels[stop]}"
        if phase != NOT_STARTED:
            parts.append(str(phase + 1))
            meaning += f" in phase {phase + 1}"
        elif _phase_count(self._itinerary.stops[stop]) > 1:
            parts.append("waiting")
            meaning += " waiting"
        name = re.sub(r"[\W_]+", "_", "_".join(parts)).strip("_")
        while name in self._taken:
            name += "_0"
        self._taken.add(name)
        symbol = sympy.Symbol(name, integer=True, nonnegative=True)
        self.meanings[symbol] = meaning + (f" at {place.name}" if place.is_station else " thinking")
        return symbol
