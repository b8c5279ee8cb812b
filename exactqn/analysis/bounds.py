"""Bounds on the throughput and response time of a closed network with one class.

For N jobs, think time Z and single-server queues whose demands have the sum D, the largest value
D_max and the mean D_avg, the time R that a cycle spends at the queues lies between:

    asymptotic (Denning and Buzen, 1978)     max(N·D_max − Z, D)  and  N·D
    balanced (Zahorjan and others, 1982)     max(N·D_max − Z, D + (N−1)·D_avg·D/(D + Z))
                                             and  D + (N−1)·D_max·(N−1)·D/((N−1)·D + Z)

and the throughput is N/(R + Z). Delay stations count towards Z here, and are added to R again
afterwards, since `solve` counts them in the response time. The cost does not depend on N.
"""

from dataclasses import dataclass
from functools import cached_property

import sympy

from exactqn.analysis.extremes import contenders, extreme
from exactqn.analysis.quantity import in_words
from exactqn.analysis.reference import cheap_solution
from exactqn.analysis.single_servers import SINGLE_SERVERS, require_only, split_demands
from exactqn.analysis.two_moments import two_moments
from exactqn.arithmetic.exact import ZERO, Exact, exact
from exactqn.arithmetic.signs import is_zero
from exactqn.display.document import (
    Block,
    Cell,
    Displayable,
    Document,
    Equation,
    Table,
    WithDecimal,
    caveats,
    said,
)
from exactqn.errors import ModelError
from exactqn.formulas.tidy import present
from exactqn.model.features import is_lone_queue
from exactqn.model.layout import Layout
from exactqn.model.names import read_keyword
from exactqn.model.network import Network, layout_of

KINDS = ("balanced", "asymptotic", "kingman")

_TITLES = {
    "balanced": "Balanced job bounds",
    "asymptotic": "Asymptotic bounds",
    "kingman": "Bounds from two moments",
}
_REFERENCE_DIGITS = 15

Interval = tuple[sympy.Expr, sympy.Expr]


@dataclass(frozen=True)
class Demands:
    """All that the bounds need to know of a network."""

    total: sympy.Expr
    """At the queues, as `largest` and `mean` are."""
    largest: sympy.Expr
    mean: sympy.Expr
    think_time: sympy.Expr
    """With the demand of the delay stations."""
    delay: sympy.Expr
    """The demand of the delay stations alone."""


class Bounds(Displayable):
    """`throughput` and `response_time` are each (lower, upper).

    `knee` is the population (D + Z)/D_max at which the two asymptotes cross, and None for an
    open queue. Get one from `bounds`.

    >>> import exactqn as qn
    >>> qn.bounds(qn.Network({"cpu": {"demand": 2}}, population=3, think_time=10)).knee
    6
    """

    kind: str
    conditions: list[sympy.Basic]
    throughput: Interval
    response_time: Interval
    knee: sympy.Expr | None = None
    _network: Network
    _metrics: tuple[str, ...] = ("throughput", "response_time")

    def __repr__(self) -> str:
        return f"Bounds(throughput={self.throughput}, response_time={self.response_time})"

    @cached_property
    def _exact(self) -> dict[str, sympy.Expr]:
        """Metric → true value, or nothing where that is not cheap."""
        solution = cheap_solution(self._network, _REFERENCE_DIGITS)
        if solution is None:
            return {}
        return {metric: getattr(solution, metric)() for metric in self._metrics}

    def _document(self) -> Document:
        sides = ["lower", "exact", "upper"] if self._exact else ["lower", "upper"]
        records = {}
        for metric in self._metrics:
            lower, upper = getattr(self, metric)
            values = {"lower": lower, "exact": self._exact.get(metric), "upper": upper}
            records[metric] = {side: WithDecimal(values[side]) for side in sides}
        rows: list[list[Cell]] = [
            [metric, *entry] for metric, record in records.items() for entry in record.items()
        ]
        columns = ["metric", "bound", "value"]
        worded: list[list[Cell]] = [[in_words(str(metric)), *rest] for metric, *rest in rows]
        table = Table(columns, worded, key_columns=2)
        notes = layout_of(self._network).notes
        blocks: list[Block] = [table, *self._ingredients()]
        blocks += caveats("The bounds assume", self.conditions, notes)
        data = {
            "version": 1,
            "kind": self.kind,
            "conditions": self.conditions,
            "notes": notes,
            "knee": None if self.knee is None else WithDecimal(self.knee),
            **{metric: {"exact": None, **record} for metric, record in records.items()},
        }
        title = ": ".join(filter(None, (self._network.title, _TITLES[self.kind])))
        return Document(title, blocks, json=data, csv=Table(columns, rows))

    def _ingredients(self) -> list[Block]:
        """The figures of the model that the bounds rest on."""
        return []


class NetworkBounds(Bounds):
    """Of a closed network."""

    def __init__(self, network: Network, kind: str) -> None:
        layout = layout_of(network)
        self._network = network
        self._population = layout.chains[0].most_jobs
        self._demands = demands = _demands_of(layout)
        self.kind = kind
        self.conditions = list(layout.conditions)
        self.throughput, self.response_time = _intervals(demands, self._population, kind)
        cycle = exact(demands.total + demands.think_time)
        self.knee = sympy.oo if demands.total == 0 else present(cycle / exact(demands.largest))

    def _ingredients(self) -> list[Block]:
        demands = self._demands
        values = {
            "population": self._population,
            "total demand": demands.total,
            "largest demand": demands.largest,
            **({"mean demand": demands.mean} if self.kind == "balanced" else {}),
            "think time": demands.think_time,
            "knee": self.knee,
        }
        blocks: list[Block] = [Equation(name, WithDecimal(one)) for name, one in values.items()]
        if demands.delay != 0:
            blocks.append(
                said(
                    "The demand of the delay stations, #1, counts as think time in these figures, "
                    "and is part of the response time.",
                    demands.delay,
                )
            )
        return blocks


class QueueBounds(Bounds):
    """Of G/G/c, from the variances A of the times between arrivals and V of the service time S.

    Dealing the jobs out to the servers in turn cannot shorten the mean wait, which with Kingman's
    (1962) bound for one server gives λ·(A + V/c)/(2(1 − ρ)) at most. One server c times as fast
    holds no more work (Brumelle, 1971), which with Marchal's (1978) bound gives at least
    λ·E[S²]/(2c²(1 − ρ)) − E[S]/(c(1 − ρ)) − (c − 1)·E[S²]/(2c·E[S]).
    """

    kind = "kingman"
    _metrics = ("waiting_time", "response_time", "throughput")

    def __init__(self, network: Network, tool: str = "Kingman's bound needs") -> None:
        layout = layout_of(network)
        self._network, self.conditions = network, list(layout.conditions)
        queue = self._queue = two_moments(layout, tool, self.conditions)
        rate, time, servers, idle = queue.rate, queue.service_time, queue.servers, 1 - queue.load
        most = (queue.arrival_scv / rate + rate * time**2 * queue.service_scv / servers) / (
            2 * idle
        )
        residual = time * (1 + queue.service_scv) / 2
        least = (queue.load * residual - time) / (servers * idle) - (1 - 1 / servers) * residual
        lowest = extreme(sympy.Max, [self._shown(one) for one in contenders([ZERO, least])])
        self.waiting_time = (lowest, self._shown(most))
        self.response_time = (lowest + present(time), self._shown(most) + present(time))
        self.throughput = (present(rate), present(rate))

    def _shown(self, value: Exact) -> sympy.Expr:
        return present(value, self.conditions)

    def _ingredients(self) -> list[Block]:
        queue = self._queue
        values = {
            "load of a server": queue.load,
            "scv of the time between arrivals": queue.arrival_scv,
            "scv of the service time": queue.service_scv,
        }
        return [Equation(name, WithDecimal(self._shown(one))) for name, one in values.items()]


def bounds(network: Network, kind: str = "balanced") -> Bounds:
    """Balanced job bounds, or with `kind="asymptotic"` the looser asymptotic ones.

    The network must be closed, with one class and product form, and have only single-server and
    delay stations. Its population and demands may be symbols. An open G/G/c queue gets the
    kind "kingman" instead, whose result also has `waiting_time`.

    >>> import exactqn as qn
    >>> network = qn.Network({"cpu": {"demand": 2}, "disk": {"demand": 1}}, population=3)
    >>> qn.bounds(network).throughput
    (3/7, 1/2)
    """
    kind = read_keyword(kind, KINDS, "kind")
    layout = layout_of(network)
    if kind == "kingman":
        return QueueBounds(network)
    if kind == "balanced" and is_lone_queue(layout):
        return QueueBounds(network, "bounds need a closed network, or")
    require_only(layout, SINGLE_SERVERS, "bounds need")
    if layout.chains[0].is_empty:
        raise ModelError("the population is 0, so there is nothing to bound; give at least 1 job")
    return NetworkBounds(network, kind)


def _demands_of(layout: Layout) -> Demands:
    (chain,) = layout.chains
    delay, queues = split_demands(layout, chain)
    copies = {name: exact(layout.centers[name].copies) for name in queues}
    total = sum((copies[name] * demand for name, demand in queues.items()), ZERO)
    think_time = exact(chain.think_time) + delay
    largest = extreme(sympy.Max, contenders(queues.values()) or [ZERO])
    mean = total / sum(copies.values(), ZERO) if queues else ZERO
    return Demands(present(total), largest, present(mean), present(think_time), present(delay))


def _intervals(demands: Demands, population: sympy.Expr, kind: str) -> tuple[Interval, Interval]:
    """Those of the throughput and of the response time."""
    total, think_time, delay = map(exact, (demands.total, demands.think_time, demands.delay))
    if demands.total == 0:
        throughput = sympy.oo if population.is_infinite else present(exact(population) / think_time)
        return (throughput, throughput), (demands.delay, demands.delay)
    largest = exact(demands.largest)
    if population.is_infinite:
        most = present(1 / largest)
        return (most if kind == "balanced" else present(1 / total), most), (sympy.oo, sympy.oo)
    jobs = exact(population)
    others = jobs - 1
    if kind == "asymptotic":
        least_wait, most_wait = ZERO, others * total
    else:
        least_wait = others * exact(demands.mean) * total / (total + think_time)
        share = 1 if is_zero(think_time) else others * total / (others * total + think_time)
        most_wait = others * largest * share
    # Where one fraction would hide it, a formula keeps the textbook's shape, D + (N − 1)·….
    keeps_shape = bool(population.free_symbols) and kind == "balanced" and not is_zero(think_time)

    def bound(wait: Exact, is_shaped: bool) -> tuple[sympy.Expr, sympy.Expr]:
        """The throughput and the response time that go with this time spent waiting."""
        throughput = jobs / (total + wait + think_time)
        if not is_shaped:
            return present(throughput), present(total + delay + wait)
        if not demands.total.free_symbols:
            return present(throughput), present(total + delay) + present(wait)
        waiting = present(wait)
        if wait is most_wait:
            busy = (population - 1) * demands.total
            waiting = (population - 1) * demands.largest * busy / (busy + demands.think_time)
        cycle = present(total + think_time) + waiting
        return population / cycle, present(total + delay) + waiting

    saturated = jobs * largest - think_time - total
    waits = [least_wait] if is_zero(others) else contenders([least_wait, saturated])
    best = [bound(wait, keeps_shape and wait is least_wait) for wait in waits]
    fastest, shortest = zip(*best, strict=True)
    slowest, longest = bound(most_wait, keeps_shape)
    return (slowest, extreme(sympy.Min, fastest)), (extreme(sympy.Max, shortest), longest)
