"""The exact solution to show beside a bound or an approximation, where that is cheap."""

import math

import sympy

from exactqn.analysis.solution.solution import Solution
from exactqn.analysis.solve import solve
from exactqn.errors import TooLargeError, UnsupportedError
from exactqn.model.network import Network, layout_of

# Populations up to the model's, times stations. Each limit is about a second of work.
_MOST_EXACT_STEPS = 20_000
_MOST_SYMBOLIC_STEPS = 30
_MOST_STATIONS_BY_DIGITS = 50
# The phases of the arrivals times those of all servers together.
_MOST_PHASES = 100
_MOST_SYMBOLIC_PHASES = 2
_MOST_SERVERS = 1_000


def cheap_solution(network: Network, digits: int) -> Solution | None:
    """For a closed network, or a G/G/c queue. Long or irrational answers have `digits` digits."""
    try:
        return (_queue_solution if layout_of(network).is_open else _closed_solution)(
            network, digits
        )
    except (TooLargeError, UnsupportedError):
        return None


def _closed_solution(network: Network, digits: int) -> Solution | None:
    layout = layout_of(network)
    populations = [chain.most_jobs for chain in layout.chains]
    if not all(population.is_Integer for population in populations):
        return None
    stations = len(layout.centers)
    steps = stations * math.prod(int(population) + 1 for population in populations)
    is_symbolic = bool(layout.symbols)
    if steps <= (_MOST_SYMBOLIC_STEPS if is_symbolic else _MOST_EXACT_STEPS):
        return solve(network)
    is_cheap = not is_symbolic and len(populations) == 1 and stations <= _MOST_STATIONS_BY_DIGITS
    return solve(network, digits=digits) if is_cheap else None


def _queue_solution(network: Network, digits: int) -> Solution | None:
    layout = layout_of(network)
    center, (stream,) = layout.centers[layout.visited_stations[0]], layout.chains[0].streams
    (service,) = center.service.values()
    is_rational = not stream.interarrival and (center.servers == 1 or service.is_exponential)
    if not is_rational:
        arriving, serving = (
            (one and one.phase_count) or sympy.S.One for one in (stream.interarrival, service)
        )
        phases = arriving * sympy.binomial(serving + center.servers - 1, serving - 1)
        most = _MOST_SYMBOLIC_PHASES if layout.symbols else _MOST_PHASES
        if not (phases.is_Integer and center.servers.is_Integer):
            return None
        if phases > most or center.servers > (most if phases > 1 else _MOST_SERVERS):
            return None
    return solve(network, digits=None if is_rational or layout.symbols else digits)
