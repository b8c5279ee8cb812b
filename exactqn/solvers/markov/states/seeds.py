"""The configurations from which a chain is explored.

One is not always enough: jobs that cannot overtake keep the order in which they start.
"""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import product

import sympy

from exactqn.errors import ModelError
from exactqn.solvers.markov.transitions.dynamics import Dynamics
from exactqn.solvers.markov.transitions.itinerary import Itinerary, Stop
from exactqn.solvers.markov.transitions.queues import Occupancy
from exactqn.solvers.markov.transitions.steps import Configuration, Occupancies

Content = tuple[int, ...]
"""Jobs by chain."""


def seeds(dynamics: Dynamics, check_size: Callable[[int], None]) -> Iterator[Configuration]:
    """Placements of the closed jobs that between them lead to every closed set of states."""
    itinerary = dynamics.itinerary
    population = tuple(int(chain.population or 0) for chain in itinerary.chains)
    check_size(sum(population))
    check_size(_fewest_states(dynamics))
    alike = all(len(place.stops) < 2 for place in itinerary.places)
    independent = all(
        (place.serves_all or len(place.stops) < 2) and place.center.capacity is None
        for place in itinerary.places
    )
    has_one_set = (alike or independent) and not may_shun_placements(itinerary)
    if has_one_set or not any(population):
        yield _first_fit(dynamics, population)
        return
    found = False
    for occupancies in placements(dynamics, [population], check_size):
        found = True
        yield occupancies, ()
    if not found:
        raise ModelError(
            "the jobs of all classes together do not fit into the stations that they visit; "
            "lower a population, or raise a capacity"
        )


def may_shun_placements(itinerary: Itinerary) -> bool:
    """Whether the routing or a threshold may keep the jobs away from some placements for good."""
    has_threshold = any(place.center.threshold != 1 for place in itinerary.places)
    return has_threshold or itinerary.layout.has_state_dependent_routing


def _fewest_states(dynamics: Dynamics) -> int:
    """A lower bound from the counts of one chain's jobs, so that most refusals cost nothing."""
    itinerary, fewest = dynamics.itinerary, 1
    is_plain = dynamics.max_jobs is None and itinerary.layout.batch_overflow != "lose"
    for index, chain in enumerate(itinerary.chains):
        stops = [itinerary.stops[stop] for stop in itinerary.stops_of(index)]
        places = {stop.place for stop in stops if stop.service.mean != 0}
        capacities = [dynamics.disciplines[place].capacity for place in places]
        if chain.known_visits is None:
            continue
        if chain.population is not None and len(itinerary.chains) == 1:
            fewest = max(
                [fewest, *(_phase_patterns(dynamics, one, chain.population) for one in stops)]
            )
        if chain.population is not None and (unlimited := capacities.count(None)):
            fewest = max(fewest, math.comb(int(chain.population) + unlimited - 1, unlimited - 1))
        elif not chain.is_closed and not chain.arrival_speed and is_plain:
            fewest = max(fewest, math.prod((capacity or 0) + 1 for capacity in capacities))
    return fewest


def _phase_patterns(dynamics: Dynamics, stop: Stop, population: sympy.Expr) -> int:
    """The ways in which the most jobs that the stop serves at once can stand in Erlang phases."""
    discipline, phases = dynamics.disciplines[stop.place], int(stop.service.phase_count or 1)
    if stop.service.mean == 0 or stop.service.kind != "erlang":
        return 1
    jobs = min(
        int(population), discipline.servers or sys.maxsize, discipline.capacity or sys.maxsize
    )
    return math.comb(jobs + phases - 1, jobs)


def _first_fit(dynamics: Dynamics, population: Content) -> Configuration:
    occupancies = list(dynamics.empty[0])
    for chain, jobs in enumerate(population):
        for stop in reversed(dynamics.itinerary.stops_of(chain)):
            place = dynamics.stops[stop].place
            while jobs and not occupancies[place].is_full:
                occupancies[place] = occupancies[place].with_arrival(stop)[0][1]
                jobs -= 1
    return tuple(occupancies), ()


def placements(
    dynamics: Dynamics, totals: Sequence[Content], check_size: Callable[[int], None]
) -> Iterator[Occupancies]:
    """Every way to spread each of `totals` over the places, in every order, with none blocked."""
    most = tuple(map(max, zip(*totals, strict=True)))
    places = dynamics.itinerary.places
    fillings = [_fillings(dynamics, place, most, check_size) for place in range(len(places))]
    last_place = {stop.chain: stop.place for stop in sorted(dynamics.stops, key=lambda s: s.place)}
    partial: list[tuple[Occupancies, Content]] = [((), total) for total in totals]
    for place, by_content in enumerate(fillings):
        visitors = {dynamics.stops[stop].chain for stop in places[place].stops}
        extended = []
        for occupancies, rest in partial:
            choices = [
                [jobs] if last_place[chain] == place else range(jobs * (chain in visitors) + 1)
                for chain, jobs in enumerate(rest)
            ]
            for content in product(*choices):
                left = tuple(jobs - used for jobs, used in zip(rest, content, strict=True))
                extended += [
                    ((*occupancies, occupancy), left) for occupancy in by_content.get(content, ())
                ]
            check_size(len(extended))
        partial = extended
    return (occupancies for occupancies, _ in partial)


def _fillings(
    dynamics: Dynamics, place: int, most: Content, check_size: Callable[[int], None]
) -> dict[Content, list[Occupancy]]:
    found = [(dynamics.empty[0][place], (0,) * len(most))]
    seen = set()
    by_content: dict[Content, list[Occupancy]] = {}
    for occupancy, content in found:
        by_content.setdefault(content, []).append(occupancy)
        for stop in () if occupancy.is_full else dynamics.itinerary.places[place].stops:
            chain = dynamics.stops[stop].chain
            if (
                content[chain] < most[chain]
                and (longer := occupancy.with_arrival(stop)[0][1]) not in seen
            ):
                seen.add(longer)
                found.append(
                    (longer, (*content[:chain], content[chain] + 1, *content[chain + 1 :]))
                )
        check_size(len(found))
    return by_content


def placed(dynamics: Dynamics, counts: Sequence[int]) -> Configuration | None:
    """The configuration with so many jobs at each place, if they fit. Jobs must be all alike."""
    occupancies = []
    for discipline, place, jobs in zip(
        dynamics.disciplines, dynamics.itinerary.places, counts, strict=True
    ):
        room = (jobs if discipline.capacity is None else discipline.capacity) if place.stops else 0
        if not 0 <= jobs <= room:
            return None
        occupancies.append(discipline.settle([(stop, 0, jobs) for stop in place.stops], ())[0][1])
    return tuple(occupancies), ()
