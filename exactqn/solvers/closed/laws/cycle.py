"""The time of one pass along a line of FCFS stations, in a closed cycle or under a window.

If no job can overtake another, the visits have the joint transform that they would have if the job
met, at every station at once, the queues that it sees on arrival at the first (Schassberger and
Daduna, 1983; Boxma, Kelly and Konheim, 1984). That is one normalizing constant, with each factor
marked by the transform of its visit. Only the first and the last station may have several servers.
"""

import math
from collections import Counter
from functools import cached_property
from itertools import combinations, combinations_with_replacement, dropwhile

import sympy

from exactqn.arithmetic.exact import (
    ONE,
    ZERO,
    Exact,
    Number,
    as_exact,
    exact,
    free_symbols,
    opaque,
    product,
)
from exactqn.arithmetic.signs import is_zero
from exactqn.arithmetic.variable import VARIABLE, as_ratio
from exactqn.budget import closed as limits
from exactqn.distributions.combined import Mixture
from exactqn.distributions.elementary import Gamma
from exactqn.distributions.law import Law, Ratio
from exactqn.distributions.setting import differs_from_zero
from exactqn.distributions.transforms import RationalLaw
from exactqn.errors import UnsupportedError
from exactqn.formulas.tidy import present
from exactqn.model.features import never_queues
from exactqn.model.layout import Layout
from exactqn.model.visits import visit_obstacle
from exactqn.solvers.closed.by_constants import ProductFormSteadyState
from exactqn.solvers.closed.factor import Factor
from exactqn.solvers.closed.terms import Changes, Load
from exactqn.solvers.closed.weights import whole_power

_MOST_JOBS_IN_ONE_RATIO = 12
_MOST_TERMS_OF_A_MOMENT = 60
_MOST_SYMBOLS_OVER_ONE_DENOMINATOR = 3


class AlongALine(Law):
    """Marks the laws that rest on this theorem, in whichever form they are held."""


class _Erlangs(AlongALine, Mixture): ...


def line_of(layout: Layout) -> list[str]:
    """The stations of the one route in turn. Raises UnsupportedError if there is no such line."""
    chain, *others = layout.chains_with_jobs
    if others or len(chain.classes) > 1:
        raise _refusal("the model has several classes")
    if layout.routing is None:
        raise _refusal("it depends on the order of the visits; give 'routing'")
    starts = list(chain.reference if chain.is_closed else chain.arrivals or ())
    line: list[str] = []
    while len(starts) == 1 and starts[0].station not in line:
        line.append(starts[0].station)
        row = layout.routing[starts[0]]
        if not row or (chain.is_closed and list(row) == list(chain.reference)):
            return line
        starts = [node for node, chance in row.items() if chance == 1]
    raise _refusal("jobs can overtake each other where routes branch or return")


def time_along(state: ProductFormSteadyState, line: list[str]) -> Law:
    (chain,), layout = state.chains, state.layout
    line = [name for name in line if any(state.loads[name].demands)]
    _require_order(layout, line)
    jobs, centers = chain.population, [layout.centers[name] for name in line]
    services = {one.name: exact(one.service[chain.classes[0]].mean) for one in centers}
    is_long = jobs is not None and (not jobs.is_Integer or jobs > _MOST_JOBS_IN_ONE_RATIO)
    is_plain = chain.think_time == 0 and all(one.is_single_server for one in centers)
    erlangs = _erlangs(list(services.values()), jobs) if is_long and is_plain else None
    return erlangs or _ByConstants(state, services, is_short=not is_long)


class _ByConstants(AlongALine):
    """`services` are the mean service times along the line."""

    def __init__(
        self, state: ProductFormSteadyState, services: dict[str, Exact], is_short: bool
    ) -> None:
        self._state, self._services, self._is_short = state, services, is_short
        centers = state.layout.centers
        self._queues = {
            name: int(centers[name].servers)
            for name in services
            if not never_queues(state.layout, centers[name])
        }

    def moment(self, order: int) -> Number:
        """Behind n jobs at one server, E[T^a]/a! is S^a·C(n + a, a), which raises the pole by a."""
        state, names = self._state, list(self._services)
        if order == 1:
            jobs = (state.mean_jobs(name, state.chains[0].classes[0]) for name in names)
            return sum(jobs, ZERO) / state.chain_throughput(state.chains[0])
        has_few_terms = math.comb(order + len(names) - 1, order) <= _MOST_TERMS_OF_A_MOMENT
        if not has_few_terms or any(servers > 1 for servers in self._queues.values()):
            return self._whole.moment(order)
        total: Number = ZERO
        for chosen in combinations_with_replacement(names, order):
            changes = {
                name: state.loads[name]._replace(factor=Factor(poles=((ONE, ONE + count),)))
                for name, count in Counter(chosen).items()
                if name in self._queues
            }
            total += product(self._services[name] for name in chosen) * self._seen(changes)
        return total * math.factorial(order)

    def transform(self, point: Number) -> Number:
        if self._is_short and free_symbols(point):
            return self._whole.transform(point)
        own, changes = self._marked(as_exact(point))
        self._state.check_size(changes)
        return own * self._seen(changes)

    def atom(self) -> Number:
        return ZERO if self._services else ONE

    def rational_transform(self) -> Ratio | None:
        return self._whole.rational_transform()

    def degree(self) -> int | None:
        jobs = sympy.Add(*self._state.terms[-1].population)
        return max(1, int(jobs)) * len(self._services) if jobs.is_Integer else None

    @cached_property
    def _whole(self) -> Law:
        if (degree := self.degree()) is None:
            raise UnsupportedError(
                "beside a think time, several servers or repeated rates, the cycle time has no "
                "such formula in the population; fix that to a number"
            )
        limits.CYCLE_DEGREE.check(degree, "the transform of this time")
        own, changes = self._marked(VARIABLE)
        ratio = as_ratio(own * self._state.exact_ratio(self._state.loads | changes, {0: 1}))
        assert ratio is not None
        return RationalLaw(*ratio)

    def _seen(self, changes: Changes) -> Number:
        return self._state.ratio(changes, {0: 1}) / self._state.ratio({}, {0: 1})

    def _marked(self, point: Exact) -> tuple[Exact, dict[str, Load]]:
        """The transform of the job's own services, and the factors with that of each wait."""
        changes = {}
        for name, servers in self._queues.items():
            load = self._state.loads[name]
            stage = servers / (servers + point * self._services[name])
            if (factor := load.factor.marked_from(servers - 1, stage)) is None:
                raise _refusal(f"station '{name}' has too many servers for a formula")
            changes[name] = load._replace(factor=factor)
        return product(1 / (1 + point * mean) for mean in self._services.values()), changes


def _require_order(layout: Layout, line: list[str]) -> None:
    for name in line:
        center = layout.centers[name]
        if reason := visit_obstacle(layout, name):
            raise _refusal(reason)
        if center.capacity is not None:
            raise _refusal(f"jobs can skip station '{name}'")
        if not (center.servers.is_Integer or never_queues(layout, center)):
            raise _refusal(f"the servers of station '{name}' are not a number")
    for _ in range(2):
        # Delays in a row at either end act as one station with many servers.
        rest = list(dropwhile(lambda name: never_queues(layout, layout.centers[name]), line))
        line = (rest if len(rest) < len(line) else line[1:])[::-1]
    for name in line:
        if not layout.centers[name].is_single_server:
            raise _refusal(f"jobs can overtake each other at station '{name}'")


def _erlangs(means: list[Exact], jobs: sympy.Expr) -> Law | None:
    """Single servers alone, by partial fractions: Erlang laws with weights of both signs."""
    if all(is_zero(mean - means[0]) for mean in means):
        stages = exact(jobs) + len(means) - 1
        return _Erlangs([ONE], [Gamma(stages, stages * means[0])])
    if not all(differs_from_zero(one - other) for one, other in combinations(means, 2)):
        return None
    weights = [
        whole_power(mean, jobs)
        / product(1 / other - 1 / mean for other in means if other is not mean)
        for mean in means
    ]
    if sum(bool(free_symbols(mean)) for mean in means) > _MOST_SYMBOLS_OVER_ONE_DENOMINATOR:
        weights = [opaque(present(weight)) for weight in weights]
    total = sum(weights, ZERO)
    laws = [Gamma(exact(jobs), exact(jobs) * mean) for mean in means]
    return _Erlangs([weight / total for weight in weights], laws)


def _refusal(reason: str) -> UnsupportedError:
    return UnsupportedError(f"product form gives no law of the time through the network: {reason}")
