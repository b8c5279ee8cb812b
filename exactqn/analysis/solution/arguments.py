"""Reading the stations, classes, counts and times with which a solution is questioned."""

from collections.abc import Mapping

import sympy

from exactqn.analysis.distribution.arguments import Basis
from exactqn.errors import ModelError, located
from exactqn.model.layout import Layout
from exactqn.model.metrics import SYSTEM_METRICS
from exactqn.model.names import brief
from exactqn.model.network import Network
from exactqn.solvers.interface import Counts


def read_place(
    layout: Layout, metric: str, station: object, job_class: object
) -> tuple[str | None, str | None]:
    """The station and class as the layout spells them. None is the system, or all classes."""
    if station is None and metric not in SYSTEM_METRICS:
        station = only_station(layout, metric)
    return (
        None if station is None else layout.find_station(station),
        None if job_class is None else layout.find_class(job_class),
    )


def only_station(layout: Layout, metric: str) -> str:
    """The station that is meant where none is named."""
    if len(layout.centers) != 1:
        raise ModelError(f"{metric} has no value for the whole system; name a station")
    return next(iter(layout.centers))


def basis_of(
    network: Network, conditions: list[sympy.Basic], digits: int | None = None, force: bool = False
) -> Basis:
    return Basis(
        conditions, (), dict(network.symbols), dict(network._vocabulary.defaults), digits, force
    )


def read_count(given: object, network: Network) -> sympy.Expr:
    """A number of jobs. A new name in text stands for a whole number that may be 0."""
    with located("jobs"):
        return basis_of(network, []).count(given)


def read_counts(given: object, layout: Layout, basis: Basis) -> Counts | None:
    """The counts for the classes that really come to each station; None if the rest is not 0."""
    if not isinstance(given, Mapping):
        raise ModelError(f"probability takes a mapping of station → jobs, not {brief(given)}")

    def read(jobs: object) -> sympy.Expr:
        with located("jobs"):
            return basis.count(jobs)

    counts: dict[str, sympy.Expr | dict[str, sympy.Expr]] = {}
    absent: list[sympy.Expr] = []
    if len({layout.find_station(station) for station in given}) < len(given):
        raise ModelError("a station is named twice, in two spellings; remove one")
    for station, jobs in given.items():
        name = layout.find_station(station)
        visiting = layout.classes_at(name)
        with located(f"station '{name}'"):
            if isinstance(jobs, Mapping):
                stated = {layout.find_class(one): read(jobs[one]) for one in jobs}
                absent += [count for one, count in stated.items() if one not in visiting]
                if kept := {one: count for one, count in stated.items() if one in visiting}:
                    counts[name] = kept
            elif visiting:
                counts[name] = read(jobs)
            else:
                absent.append(read(jobs))
    if not all(count.is_Integer for count in absent):
        raise ModelError("no such job comes to that station; give its count as a number")
    return None if any(absent) else counts
