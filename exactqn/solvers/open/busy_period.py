"""The busy period of an open station: from a job's entering it empty until it is empty again.

The mean is P(not empty) over the rate at which jobs from elsewhere enter the empty station, at any
station with product form. The whole law needs Poisson input, and either one server or exponential
service. With the rates up(n) and down(n) of the latter, the transform of the time to fall from n
jobs to n − 1 is the continued fraction

    Bₙ(s) = down(n) / (down(n) + s + up(n)·(1 − Bₙ₊₁(s))),

which ends in the root of a quadratic where the rates have settled (Kleinrock, Queueing Systems I,
1975, section 5.8, for one server). It costs one step for each count of jobs before that.
"""

import math
from collections.abc import Iterator
from functools import partial

import sympy
from flint import acb, arb

from exactqn.arithmetic import series
from exactqn.arithmetic.balls import to_ball
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, exact
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.series import Series
from exactqn.arithmetic.signs import is_zero
from exactqn.budget.open_queues import LISTED_SPEEDS, SERIES_TERMS
from exactqn.distributions.combined import mixed
from exactqn.distributions.elementary import Deterministic
from exactqn.distributions.law import Law, Value
from exactqn.distributions.phase_type import PhaseType
from exactqn.distributions.setting import in_balls, lift, tidy
from exactqn.distributions.transforms import OnlyMean
from exactqn.errors import UnsupportedError
from exactqn.linear.graphs import reachable
from exactqn.model.inputs.speed import JOBS
from exactqn.model.layout import Layout
from exactqn.model.visits import leaves_between_visits, service_obstacle, station_graph
from exactqn.solvers.closed.busy_period import mean_busy_period as with_instant_returns
from exactqn.solvers.general.transforms.jets import of_time
from exactqn.solvers.general.transforms.laws import BusyPeriod
from exactqn.solvers.general.transforms.roots import busy_period
from exactqn.solvers.interface import SteadyState
from exactqn.solvers.open.birth_death.rates import CONSTANT
from exactqn.solvers.open.queue import ProductFormQueue


def mean_busy_period(state: SteadyState, queue: ProductFormQueue) -> Number:
    layout, station, graph = state.layout, queue.center.name, station_graph(state.layout)
    if is_zero(queue.load):
        return ZERO
    for name in queue.flows if layout.routing is None else ():
        leaves_between_visits(layout, station, name, state.notes)
    busy = queue.law.total() - 1
    instant = {name: graph[name] for name in graph if _may_take_no_time(layout, name)}
    if station in reachable(instant, (graph[station] - {station}) & instant.keys()):
        return with_instant_returns(state, station, busy, queue.flows.__getitem__)
    return busy / (_flow_from_elsewhere(layout, queue) * exact(queue.arrivals.at(sympy.S.Zero)))


def busy_period_law(layout: Layout, queue: ProductFormQueue, mean: Number) -> Law:
    """A law that knows only its `mean`, if no more can be had."""
    if is_zero(queue.load):
        return Deterministic(ZERO)
    if reason := _input_obstacle(layout, queue):
        return OnlyMean(lambda: mean, reason)
    if reason := _obstacle(layout, queue):
        return _by_takacs(layout, queue) or OnlyMean(lambda: mean, reason)
    most, arrivals, service = queue.law.most_jobs, queue.arrivals, queue.service
    last = most if most.is_Integer else sympy.Max(arrivals.horizon, service.horizon + 1, 1)
    limit = SERIES_TERMS if queue.domain.in_balls else LISTED_SPEEDS
    queue.domain.limit(
        limit, int(last), "the law of a busy period", "ask for the metric busy_period"
    )
    flow = _flow_from_elsewhere(layout, queue)
    counts = [sympy.Integer(jobs) for jobs in range(1, last + 1)]
    ups = [ZERO if jobs == most else flow * exact(arrivals.at(jobs)) for jobs in counts]
    downs = [flow / queue.load * exact(service.at(jobs - 1)) for jobs in counts]
    if not most.is_Integer:
        # The rates may have settled sooner than their formulas say.
        while len(ups) > 1 and (ups[-1], downs[-1]) == (ups[-2], downs[-2]):
            del ups[-1], downs[-1]
        return _Unbounded(ups, downs)
    moves = [
        {to: rate for to, rate in ((at + 1, up), (at - 1, down)) if 0 <= to < most}
        for at, (up, down) in enumerate(zip(ups, downs, strict=True))
    ]
    rest = [ZERO] * (len(moves) - 1)
    return PhaseType([ONE, *rest], moves, [downs[0], *rest])


class _Unbounded(Law):
    """The rates are those with 1, 2… jobs present, and the last hold from there on."""

    lacking = (
        "the rates change with the jobs present, which have no bound; change the model by giving "
        "the station a 'capacity'"
    )

    def __init__(self, ups: list[Exact], downs: list[Exact]) -> None:
        *self._early, (self._up, self._down) = zip(ups, downs, strict=True)

    def moment(self, order: int) -> Number:
        """From the series of 1 − B(s), which starts at s."""
        up, gap = self._up, self._down - self._up
        settled: list[Number] = [ZERO, lift(1 / gap)]
        for power in range(2, order + 1):
            square = sum((settled[at] * settled[power - at] for at in range(1, power)), ZERO)
            settled.append(-(settled[-1] + up * square) / gap)
        rest: Series = tuple(settled)
        for up, down in track(self._early[::-1], "Busy period"):
            delay = series.add(series.times(rest, up), (ZERO, ONE))
            rest = series.divide(delay, series.add(delay, (down,)), order + 1)
        return rest[order] * (-1) ** (order + 1) * math.factorial(order) if order else ONE

    def transform(self, point: Number) -> Number:
        rates, product = self._up + self._down + point, 4 * self._up * self._down
        root: Number
        if in_balls() or isinstance(rates, arb):
            root = to_ball(rates * rates - product).sqrt()
        else:
            root = exact(sympy.sqrt(tidy(rates) ** 2 - tidy(product)))
        value = (rates - root) / (2 * self._up)
        for up, down in track(self._early[::-1], "Busy period"):
            value = down / (down + point + up * (1 - value))
        return value

    def degree(self) -> int:
        return len(self._early) + 1

    def pdf(self, x: sympy.Expr) -> Value:
        if x == 0:
            return self._early[0][1] if self._early else self._down
        if self._early:
            self._refuse("pdf")
        up, down = tidy(self._up), tidy(self._down)
        scale = sympy.sqrt(down / up) * sympy.exp(-(up + down) * x) / x
        return scale * sympy.besseli(1, 2 * sympy.sqrt(up * down) * x)

    def survival(self, x: sympy.Expr) -> Value:
        """2μ/π·∫ sin²θ·exp(−g·x)/g dθ over 0 … π, with g = λ + μ − 2·√(λμ)·cos θ."""
        if x == 0:
            return ONE
        if self._early:
            self._refuse("cdf")
        if not in_balls():
            raise UnsupportedError(
                "the cdf of this busy period is an integral of its pdf, with no closed form; ask "
                "for digits (digits=30, or --digits 30) with numbers for all symbols"
            )
        up, down, time = (to_ball(one) for one in (self._up, self._down, x))
        least, spread = (down.sqrt() - up.sqrt()) ** 2, 4 * (up * down).sqrt()

        def integrand(angle: acb, _: bool) -> acb:
            excess = spread * (angle / 2).sin() ** 2
            return angle.sin() ** 2 * (-excess * time).exp() * down / (least + excess)

        return 2 * (-least * time).exp() * acb.integral(integrand, 0, arb.pi()).real / arb.pi()


def _by_takacs(layout: Layout, queue: ProductFormQueue) -> Law | None:
    """One server has the busy period of M/G/1 under any discipline, since it never rests."""
    center, flow = queue.center, sum(queue.flows.values(), ZERO)
    is_plain = queue.law.most_jobs is sympy.oo and queue.arrivals is CONSTANT
    if not (is_plain and center.is_single_server) or _flow_from_elsewhere(layout, queue) != flow:
        return None
    work = mixed(list(queue.flows.values()), [center.service[name].law for name in queue.flows])
    conditions = queue.domain.conditions
    return BusyPeriod(partial(busy_period, partial(of_time, work), flow, conditions=conditions))


def _input_obstacle(layout: Layout, queue: ProductFormQueue) -> str | None:
    """Why the jobs that come from elsewhere are not known to be a Poisson stream."""
    station, graph = queue.center.name, station_graph(layout)
    if layout.routing is None:
        return "it depends on the order of the visits; give 'routing'"
    if station in reachable(graph, graph[station] - {station}):
        return f"jobs come back to station '{station}' through others, so its input is not Poisson"
    return None


def _obstacle(layout: Layout, queue: ProductFormQueue) -> str | None:
    """Why the jobs at the station are not a birth–death process with a known busy period."""
    station = f"station '{queue.center.name}'"
    if reason := service_obstacle(layout, queue.center.name):
        return reason
    if len({back for _, back in _returns(layout, queue)}) > 1:
        return f"the chance of returning straight to {station} is not the same for all jobs"
    most, rates = queue.law.most_jobs, (queue.arrivals, queue.service)
    is_listed = most.is_Integer or (most is sympy.oo and not any(r.late.has(JOBS) for r in rates))
    if not is_listed or not all(one.horizon.is_Integer for one in rates):
        return (
            f"the rates at {station} do not settle at a numeric count of jobs; give its counts "
            "numbers, or change the model by giving it a 'capacity'"
        )
    return None


def _flow_from_elsewhere(layout: Layout, queue: ProductFormQueue) -> Exact:
    """The station's flow, less the jobs that it sends straight back to itself."""
    returning = (flow * back for flow, back in _returns(layout, queue))
    return sum(queue.flows.values(), ZERO) - sum(returning, ZERO)


def _returns(layout: Layout, queue: ProductFormQueue) -> Iterator[tuple[Exact, Exact]]:
    """The flow of each kind of visit to the station, and its chance of another straight after."""
    station = queue.center.name
    for name in queue.flows:
        chain = layout.chain_of(name)
        for node in layout.nodes_at(station, name):
            row = (layout.routing or {}).get(node, {})
            back = sympy.Add(*(chance for to, chance in row.items() if to.station == station))
            yield exact(chain.arrival_rate) * exact(chain.visits[node]), exact(back)


def _may_take_no_time(layout: Layout, station: str) -> bool:
    center = layout.centers[station]
    is_skipped = center.capacity is not None and layout.blocking == "skip"
    return is_skipped or any(service.mean == 0 for service in center.service.values())
