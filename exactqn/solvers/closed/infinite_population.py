"""A closed network in the limit N → ∞ of its population."""

from collections.abc import Callable
from dataclasses import replace

import sympy

from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, exact
from exactqn.arithmetic.signs import is_zero, tied_for_largest
from exactqn.distributions.law import Law, as_number
from exactqn.errors import UnsupportedError
from exactqn.formulas.tidy import present
from exactqn.model.layout import Layout, RoutingChain
from exactqn.solvers.assumptions import speed_conditions
from exactqn.solvers.closed.busy_period import mean_busy_period
from exactqn.solvers.closed.weights import station_factor
from exactqn.solvers.interface import Counts, SteadyState, absent_marginal, each_count
from exactqn.solvers.open.by_station import OpenSteadyState


class InfinitePopulationSteadyState(SteadyState):
    """The bottlenecks fill without bound and never idle, so they feed the other stations as a
    Poisson source would: those form an open network (Gordon and Newell, 1967).

    Values are sympy expressions, since some are infinite. It assumes one chain and product form.
    """

    method = "limit of many jobs"

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        chains = layout.chains_with_jobs
        if len(chains) > 1:
            raise UnsupportedError(
                'population "inf" has a limit here only for one closed chain with no other class '
                "beside it; fix the population to a number"
            )
        (self._chain,) = chains
        self.assume(speed_conditions(layout))
        self._full, longest = _bottlenecks(layout)
        self._rate = present(1 / longest, self.conditions)
        nodes = tuple(node for node in self._chain.nodes if node.station not in self._full)
        visits = {node: self._chain.visits[node] for node in nodes}
        source = RoutingChain(self._chain.classes, nodes, visits, arrival_rate=self._rate)
        centers = {name: one for name, one in layout.centers.items() if name not in self._full}
        others = tuple(chain for chain in layout.chains if chain.is_empty)
        rest = replace(layout, centers=centers, chains=(source, *others), routing=None)
        self._rest = OpenSteadyState(replace(rest, conditions=tuple(self.conditions)), None)
        # One list, since the open network adds to it as measures are asked for.
        self.conditions = self._rest.conditions

    def convert(self, value: sympy.Expr) -> sympy.Expr:
        return value

    def present(self, value: Number) -> sympy.Expr:
        is_infinite = isinstance(value, sympy.Basic) and value.has(sympy.oo)
        return sympy.oo if is_infinite else super().present(value)

    def certify(self, compute: Callable[[], Number], digits: int) -> sympy.Expr:
        is_infinite = self.present(compute()) is sympy.oo
        return sympy.oo if is_infinite else super().certify(compute, digits)

    def chain_throughput(self, chain: RoutingChain) -> sympy.Expr:
        return self._rate

    def throughput(self, station: str, job_class: str) -> sympy.Expr:
        if station in self._full:
            return self._rate * self.layout.visits(station, job_class)
        return self._rest.present(self._rest.throughput(station, job_class))

    def visits(self, station: str, job_class: str) -> sympy.Expr:
        if job_class not in self.layout.classes_at(station):
            return super().visits(station, job_class)
        return self.throughput(station, job_class) / self._rate

    def _is_full(self, station: str, job_class: str | None) -> bool:
        """A class that takes no time is absent even from a bottleneck."""
        return station in self._full and (
            job_class is None or self.layout.demand(station, job_class) != 0
        )

    def mean_jobs(self, station: str, job_class: str) -> sympy.Expr:
        if station in self._full:
            return sympy.oo if self._is_full(station, job_class) else sympy.S.Zero
        return self._rest.present(self._rest.mean_jobs(station, job_class))

    def busy_servers(self, station: str, job_class: str) -> sympy.Expr:
        if station not in self._full:
            return self._rest.present(self._rest.busy_servers(station, job_class))
        share = self.layout.demand(station, job_class) / _demand(self.layout, station)
        return self.layout.centers[station].servers * share

    def marginal(self, station: str, jobs: sympy.Expr, job_class: str | None) -> sympy.Expr:
        if station not in self._full:
            return self._rest.present(self._rest.marginal(station, jobs, job_class))
        return sympy.S.Zero if self._is_full(station, job_class) else absent_marginal(jobs)

    def probability(self, counts: Counts) -> sympy.Expr:
        rest = {station: jobs for station, jobs in counts.items() if station not in self._full}
        at_bottlenecks = sympy.S.One
        for station, job_class, jobs in each_count(counts):
            if station in self._full:
                at_bottlenecks *= self.marginal(station, jobs, job_class)
        if not rest or at_bottlenecks == 0:
            return at_bottlenecks
        return at_bottlenecks * self._rest.present(self._rest.probability(rest))

    def jobs_variance(self, station: str, job_class: str | None) -> sympy.Expr:
        if station not in self._full:
            return self._rest.present(self._rest.jobs_variance(station, job_class))
        if not self._is_full(station, job_class):
            return sympy.S.Zero
        copies = self.layout.centers[station].copies
        sharing = [name for name in self.layout.classes_at(station) if self._is_full(station, name)]
        if len(self._full) > 1 or (job_class is not None and len(sharing) > 1):
            return sympy.oo
        if copies != 1:
            if copies.is_Integer:
                return sympy.oo
            raise UnsupportedError(f"this is finite for one copy only; fix '{copies}' to a number")
        # A lone bottleneck holds whatever the others do not.
        others = self._rest.layout.visited_stations
        variances = (
            self.layout.centers[one].copies * self.jobs_variance(one, None) for one in others
        )
        return sum(variances, self._rate * self._chain.think_time)

    def wait_probability(self, station: str, job_class: str | None) -> sympy.Expr:
        if station in self._full:
            return sympy.S.One
        return self._rest.present(self._rest.wait_probability(station, job_class))

    def distribution(self, metric: str, station: str | None, job_class: str | None) -> Law:
        if station is not None and station not in self._full and metric != "busy_period":
            return self._rest.distribution(metric, station, job_class)
        if (station is None and metric != "busy_period") or (
            station and self._is_full(station, job_class)
        ):
            return _Endless(is_count=metric in ("queue_length", "waiting_jobs"))
        return super().distribution(metric, station, job_class)

    def busy_period(self, station: str) -> sympy.Expr:
        if station in self._full:
            return sympy.oo
        empty = as_number(self.marginal(station, sympy.S.Zero, None))

        def entering_empty(job_class: str) -> Number:
            return exact(self._rate * self.layout.visits(station, job_class)) * empty

        return self._rest.present(mean_busy_period(self, station, 1 - empty, entering_empty))


class _Endless(Law):
    """What grows beyond every bound."""

    def __init__(self, is_count: bool) -> None:
        self.is_count = is_count

    def moment(self, order: int) -> sympy.Expr:
        return sympy.oo

    def variance(self) -> sympy.Expr:
        return sympy.oo

    def transform(self, point: Number) -> Number:
        return ONE * (point == int(self.is_count))

    def survival(self, x: sympy.Expr) -> Number:
        return ONE

    def pdf(self, x: sympy.Expr) -> Number:
        return ZERO


def _demand(layout: Layout, station: str) -> sympy.Expr:
    return sympy.Add(*(layout.demand(station, name) for name in layout.classes_at(station)))


def _bottlenecks(layout: Layout) -> tuple[list[str], Exact]:
    """The stations with the largest demand per unit of full speed, and that demand."""
    times = {}
    for name, center in layout.centers.items():
        demand = exact(_demand(layout, name))
        if is_zero(demand) or center.is_delay:
            continue
        if center.speed is None and center.capacity is None:
            times[name] = demand / exact(center.servers)
        elif poles := station_factor(center).poles:
            times[name] = demand * poles[0][0]
    if full := tied_for_largest(times):
        return full, times[full[0]]
    if not times:
        raise UnsupportedError(
            'with population "inf" no station is a bottleneck, so there is no limit; give a '
            "number or a symbol"
        )
    raise UnsupportedError(
        'with population "inf" the bottleneck must be known, and here the symbols decide it; fix '
        'the demands to numbers, write them in a clear order ("D", "D + d"), or use population "N"'
    )
