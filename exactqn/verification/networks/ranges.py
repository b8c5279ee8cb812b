"""What a network must satisfy to have a distribution at all, which its equations do not show."""

from collections.abc import Iterator
from itertools import islice

import sympy

from exactqn.arithmetic.exact import exact
from exactqn.budget.rules import SMALL_PROOF
from exactqn.errors import located
from exactqn.model.extent import unbounded_stations
from exactqn.model.inputs.speed import JOBS
from exactqn.model.layout import Layout, RoutingChain
from exactqn.solvers.stability import require_stable
from exactqn.verification.regions.cases import above_zero
from exactqn.verification.regions.prover import Prover
from exactqn.verification.regions.region import Region

_FAR_COUNTS = (10, 100, 1000)


def stability(layout: Layout) -> list[sympy.Basic]:
    """The plain conditions for a steady state. Raises UnstableError where numbers break one.

    An overloaded network satisfies its balance equations too, but has no distribution.
    """
    conditions: list[sympy.Basic] = []
    has_capacity = any(center.capacity is not None for center in layout.centers.values())
    if layout.has_state_dependent_routing or (has_capacity and layout.blocking != "skip"):
        return conditions
    for name in unbounded_stations(layout):
        center = layout.centers[name]
        speeds = center.speed.values if center.speed else (center.servers,)
        if speeds and not center.is_delay:
            load = sum(
                exact(_final_arrival_rate(layout.chain_of(one)) * layout.demand(name, one))
                for one in layout.classes_at(name)
            )
            require_stable(name, load / exact(speeds[-1]), conditions)
    return conditions


def doubtful_speeds(layout: Layout) -> Iterator[str]:
    """The unbounded stations whose speed is not shown to stay positive.

    A proof never evaluates a speed, so this raises ModelError for one that turns negative.
    """
    for name in unbounded_stations(layout):
        speed = layout.centers[name].speed
        if speed is None or speed.values:
            continue
        prover = Prover(SMALL_PROOF.most, layout.conditions)
        doubts = list(
            islice(prover.doubts(1 - above_zero(speed.formula), Region.where(JOBS - 1)), 9)
        )
        points = (point[JOBS] for region in doubts for point in region.points([JOBS]))
        with located(f"station '{name}'"):
            for jobs in (*_FAR_COUNTS, *points) if doubts else ():
                speed.at(int(jobs))
        if doubts:
            yield name


def _final_arrival_rate(chain: RoutingChain) -> sympy.Expr:
    """With very many jobs present; 0 where that is not known."""
    speeds = chain.arrival_speed.values if chain.arrival_speed else (1,)
    return chain.arrival_rate * (speeds[-1] if speeds else 0)
