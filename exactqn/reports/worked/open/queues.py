"""The stations of an open network, each solved as a queue on its own."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import sympy

from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import Block, Equation, Inline, Math, Paragraph, WithDecimal, said
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.birth_death.chain import INSENSITIVE
from exactqn.reports.worked.notation import (
    Notation,
    added,
    enclosed,
    flat,
    one_minus,
    over,
    power,
    times,
    to_the,
)
from exactqn.solvers.open.by_station import OpenSteadyState
from exactqn.solvers.open.queue import ProductFormQueue

_MOST_WEIGHTS = 9


def load_letter(state: OpenSteadyState) -> str:
    """ρ is a load per server, so it serves only where every station has one."""
    return r"\rho" if all(queue.center.servers == 1 for queue in state.queues.values()) else "a"


def queue_steps(solution: Solution, state: OpenSteadyState, notation: Notation) -> Iterator[Block]:
    writer = _Writer(solution, state, notation)
    kinds: dict[Callable[[list[str]], Iterator[Block]], list[str]] = defaultdict(list)
    queues = {name: queue for name, queue in state.queues.items() if name in notation.asked}
    for station, queue in queues.items():
        kinds[writer.kind_of(queue)].append(station)
    services = (queue.center.service[name] for queue in queues.values() for name in queue.flows)
    if not all(service.is_exponential for service in services):
        yield Paragraph(INSENSITIVE)
    for steps, stations in kinds.items():
        yield from steps(stations)
    if notation.layout.has_classes:
        load = f"{writer.letter}_i"
        yield said(
            "Each class has its share of the load as its share of the jobs, "
            rf"$<queue_length>_{{ir}} = <queue_length>_i \, \lambda_{{ir}} \, S_{{ir}}/{load}$."
        )


class _Writer:
    def __init__(self, solution: Solution, state: OpenSteadyState, notation: Notation) -> None:
        self.solution, self.queues, self.notation = solution, state.queues, notation
        self.letter = load_letter(state)

    def kind_of(self, queue: ProductFormQueue) -> Callable[[list[str]], Iterator[Block]]:
        center = queue.center
        is_varying = any(chain.arrival_speed for chain in self.notation.layout.chains)
        if is_varying or center.speed or center.capacity is not None:
            return self.birth_death
        return (
            self.delay if center.is_delay else self.single if center.servers == 1 else self.several
        )

    def _load(self, station: str) -> sympy.Expr:
        return self.notation.value(self.queues[station].load)

    def _mean(self, station: str, *steps: Inline) -> Equation:
        value = self.solution.queue_length(station)
        return Equation(self.notation.symbol("<queue_length>", station), *steps, WithDecimal(value))

    def _empty(self, station: str, weights: Sequence[Inline] = ()) -> Equation:
        name = Math("#1(0)", self.notation.symbol("P", station))
        total = [Math(r"\left(#1\right)^{-1}", added(weights))] if weights else []
        return Equation(name, *total, WithDecimal(self.solution.marginal(station, 0)))

    def _weights(self, station: str, most_jobs: sympy.Expr | None) -> list[sympy.Expr]:
        """P(n)/P(0) from 0 to `most_jobs`, if they are few and short enough to add by hand."""
        if most_jobs is None or self.solution.digits:
            return []
        if not most_jobs.is_Integer or most_jobs >= _MOST_WEIGHTS:
            return []
        law = [self.solution.marginal(station, jobs) for jobs in range(most_jobs + 1)]
        if law[0] == 0 or any(map(excerpts.is_long, law)):
            return []
        weights = [sympy.factor(probability / law[0]) for probability in law]
        return weights if all(map(excerpts.is_worth_working, weights)) else []

    def single(self, stations: list[str]) -> Iterator[Block]:
        load = f"{self.letter}_i"
        for station in stations:
            name = self.notation.symbol(self.letter, station)
            self.notation.tails[station] = partial(to_the, name)
        yield said(
            "At a single server the distribution is geometric, "
            rf"$P_i(n) = (1 - {load}) \, {load}^n$, with the mean "
            f"$<queue_length>_i = {load}/(1 - {load})$:"
        )
        yield from excerpts.equations(
            stations, lambda one: self._mean(one, over(self._load(one), one_minus(self._load(one))))
        )

    def delay(self, stations: list[str]) -> Iterator[Block]:
        yield said(
            "With a server for every job the distribution is Poisson, "
            r"$P_i(n) = \exp(-a_i) \, a_i^n/n!$, with the mean $<queue_length>_i = a_i$:"
        )
        yield from excerpts.equations(stations, self._mean)

    def several(self, stations: list[str]) -> Iterator[Block]:
        yield said(
            "With $c_i$ servers, the probabilities of an empty station and of having to wait "
            "(Erlang's C formula), and the mean number of jobs, are"
        )
        tail = r"\frac{a_i^{c_i}}{c_i!} \, \frac{c_i}{c_i - a_i}"
        head = r"\sum_{n=0}^{c_i - 1} \frac{a_i^n}{n!}"
        yield Equation(Math("P_i(0)"), Math(rf"\left({head} + {tail}\right)^{{-1}}"))
        yield Equation(Math("C_i"), Math(rf"P_i(0) \, {tail}"))
        yield Equation(Math("<queue_length>_i"), Math(r"a_i + C_i \, \frac{a_i}{c_i - a_i}"))
        for station in stations[: excerpts.MOST_EQUATIONS]:
            load, servers = self._load(station), self.queues[station].center.servers
            wait = self.solution.wait_probability(station)
            name = self.notation.symbol("C", station)
            spare = Math("#1 - #2", servers, enclosed(flat(load)))
            count = self.notation.symbol("c", station, meaning=servers)
            yield Paragraph("For ", Math("#1 = #2", count, servers), ",")
            weights: list[Inline] = [*self._weights(station, servers)]
            if weights:
                weights[-1] = times(weights[-1], over(servers, spare))
            empty = self._empty(station, weights)
            yield empty
            is_plain = not (servers.is_Add or servers.is_Mul)
            full = over(
                power(load, servers), Math("#1!" if is_plain else r"\left(#1\right)!", servers)
            )
            yield Equation(
                name, times(empty.sides[0], full, over(servers, spare)), WithDecimal(wait)
            )
            yield self._mean(station, added([load, times(name, over(load, spare))]))

    def birth_death(self, stations: list[str]) -> Iterator[Block]:
        is_varying = any(chain.arrival_speed for chain in self.notation.layout.chains)
        has_capacity = any(self.queues[one].center.capacity is not None for one in stations)
        yield said(
            "Let $s_i(k)$ be the speed of service with $k$ jobs present (the busy servers, unless "
            f"a speed is given){', and $b(k)$ that of the arrivals' * is_varying}. The flows "
            f"between neighbouring states balance, so{' up to the capacity' * has_capacity}"
        )
        top = f"{self.letter}_i" + r" \, b(k - 1)" * is_varying
        yield Equation(
            Math("P_i(n)"), Math(rf"P_i(0) \prod_{{k=1}}^{{n}} \frac{{{top}}}{{s_i(k)}}")
        )
        yield said(
            r"The probabilities sum to 1, and the mean is $<queue_length>_i = \sum_n n \, P_i(n)$:"
        )
        for station in stations[: excerpts.MOST_EQUATIONS]:
            capacity = self.queues[station].center.capacity
            yield self._empty(station, self._weights(station, capacity))
            if capacity is not None and not is_varying:
                name = Math("#1(#2)", self.notation.symbol("P", station), capacity)
                yield Equation(name, WithDecimal(self.solution.marginal(station, capacity)))
            yield self._mean(station)
        if has_capacity:
            yield Paragraph("A job that finds the station full does not count in its throughput.")
