"""The rates of a lone exponential queue, and the probabilities that they give."""

from collections.abc import Iterator
from functools import cached_property

import sympy

from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import (
    Block,
    Equation,
    Heading,
    Inline,
    Math,
    Paragraph,
    Picture,
    WithDecimal,
    said,
)
from exactqn.model.features import product_form_obstacle
from exactqn.model.layout import Center, Layout
from exactqn.model.rules.rules import Rules
from exactqn.reports import diagram
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.notation import Notation, added, one_minus, over, times
from exactqn.reports.worked.sheet import Sheet

_WEIGHT = r"\frac{\lambda_0 \cdots \lambda_{n-1}}{\mu_1 \cdots \mu_n}"
_MOST_DRAWN = 8
_MOST_STATES_ADDED = 11  # states that a reader would still add up by hand


def lone_queue(layout: Layout) -> Center | None:
    """The station whose jobs form a birth–death chain, if the model is just that."""
    if len(layout.classes) > 1 or not layout.chains_with_jobs or product_form_obstacle(layout):
        return None
    (chain,), (job_class,) = layout.chains, layout.classes
    centers = list(layout.centers.values())
    queues = [one for one in centers if not (chain.is_closed and one.is_delay)]
    is_plain = len(queues) == 1 and len(centers) + (chain.think_time != 0) == 1 + chain.is_closed
    if not is_plain or chain.population is sympy.oo:
        return None
    (queue,) = queues
    if queue.capacity is not None and (chain.is_closed or layout.blocking == "skip"):
        return None
    routing = layout.routing or {}
    if len(centers) > 1 and any(to[0] == node[0] for node in routing for to in routing[node]):
        return None
    for center in centers:
        service = center.service.get(job_class)
        if not (service and service.is_exponential and service.mean != 0 and center.copies == 1):
            return None
        if layout.visits(center.name, job_class) != 1:
            return None
    return queue


class Chain(Sheet):
    """The steps from the model to the probability of each number of jobs."""

    def __init__(self, solution: Solution, notation: Notation) -> None:
        layout = notation.layout
        center = lone_queue(layout)
        assert center
        super().__init__(solution, notation, center.name, service=r"\frac{1}{\mu}", longest=130)
        (self.chain,), (job_class,) = layout.chains, layout.classes
        self.service_rate = self.given(1 / center.service[job_class].mean)
        away = [layout.demand(name, job_class) for name in layout.centers if name != center.name]
        self.arrival_rate = self.given(
            1 / sympy.Add(self.chain.think_time, *away)
            if self.chain.is_closed
            else self.chain.arrival_rate
        )
        self.load = self.given(self.arrival_rate / self.service_rate)
        self.servers, self.most = center.servers, layout.most_held_at(center.name)
        self.has_steady_arrivals = not (self.chain.is_closed or self.chain.arrival_speed)
        self.is_classic = self.has_steady_arrivals and not center.speed and self.most is sympy.oo
        self.letter = r"\rho" if center.is_single_server and self.has_steady_arrivals else "a"

    @property
    def _never_waits(self) -> bool:
        return self.center.is_delay or (self.servers - self.most).is_nonnegative is True

    @property
    def _has_capacity(self) -> bool:
        """Whether a capacity turns jobs away."""
        return self.center.capacity is not None

    def _given(self, letter: str, value: sympy.Expr) -> Math:
        name = self.name(letter, None, value)
        return name if str(value) == letter.lstrip("\\") else Math("#1 = #2", name, value)

    def rates(self) -> Iterator[Block]:
        yield Heading("The birth–death chain")
        stated = (
            self.arrival_rate,
            self.service_rate,
            self.servers,
            self.chain.most_jobs,
            self.most,
        )
        given = list(map(self._given, (r"\lambda", r"\mu", "c", "N", "K"), stated))
        arrivals, at = "Jobs arrive at the rate #1", "at the rate #2"
        if self.chain.arrival_speed:
            arrivals = "Jobs arrive at a multiple of the rate #1"
        if self.chain.is_closed:
            arrivals = "Each of the #4 jobs, while away, returns at the rate #1"
        at = "at a multiple of the rate #2" if self.center.speed else at
        servers = {1: "the server works", sympy.oo: "each job is served at once,"}
        room = f" There is room for #5 job{'s' * (self.most != 1)}." * self._has_capacity
        yield said(
            f"{arrivals}, and {servers.get(self.servers, 'each of the #3 servers works')} {at}."
            f"{room} The number of jobs present, $n$, goes up and down by one at the rates",
            *given,
        )
        births = r"(N - n) \, \lambda" if self.chain.is_closed else r"\lambda"
        births = r"b(n) \, \lambda" if self.chain.arrival_speed else births
        deaths = {1: r"\mu", sympy.oo: r"n \, \mu"}.get(self.servers, r"\min(n, c) \, \mu")
        bound = r" \quad (n < K)" if self.center.capacity else ""
        yield Equation(Math(r"\lambda_n"), Math(births + bound))
        yield Equation(Math(r"\mu_n"), Math(r"s(n) \, \mu" if self.center.speed else deaths))
        if self.chain.arrival_speed:
            yield said("Here $b(n)$ is the given speed of the arrivals.")
        if self.center.speed:
            yield said("Here $s(n)$ is the given speed of the service.")
        yield from self._rate_diagram()
        yield from self._loads()

    def _rate_diagram(self) -> Iterator[Block]:
        """For few states, or few before they repeat, with the rates in λ and μ."""
        last = self.servers if self.is_classic else self.most
        has_speed = self.center.speed or self.chain.arrival_speed
        if has_speed or not (last.is_Integer and last <= _MOST_DRAWN and self.servers.is_number):
            return
        top = "inf" if self.is_classic else last
        births = f"({top} - n)*lambda" if self.chain.is_closed else "lambda"
        room = "n >= 0" if self.is_classic else f"n < {top}"
        up = {"when": room, "rate": births, "to": {"n": "n + 1"}}
        deaths = f"min(n, {min(self.servers, last)})*mu"
        down = {"when": "n > 0", "rate": deaths, "to": {"n": "n - 1"}}
        if {"lambda", "mu"}.isdisjoint(self._other_meanings()):
            yield Picture(diagram.tikz(Rules({"n": f"0..{top}"}, [up, down])))

    def _other_meanings(self) -> set[str]:
        """The user's symbols, but for those that are just the arrival and the service rate."""
        own = {"lambda": self.arrival_rate, "mu": self.service_rate}
        return {name for name, one in self.notation.layout.symbols.items() if own.get(name) != one}

    def _loads(self) -> Iterator[Block]:
        lead = "The load of one job is" if self.chain.is_closed else "The offered load is"
        has_speed = self.center.speed or self.chain.arrival_speed
        yield Paragraph("At a speed of 1 the load is" if has_speed else lead)
        name, ratio = (
            self.name(self.letter, None, self.load),
            over(self.arrival_rate, self.service_rate),
        )
        yield self.line(name, self.load, r"\frac{\lambda}{\mu}", ratio)
        if self.is_classic and self.servers not in (1, sympy.oo):
            yield Paragraph("and the load of each server is")
            yield from self.define(r"\rho", self._share, r"\frac{\lambda}{c \, \mu}")
        if self.is_classic:
            yield from () if self.center.is_delay else self.stability()
        elif self.most is sympy.oo:
            yield from self.stability("There is a steady state if the sum below is finite.")

    @cached_property
    def _share(self) -> sympy.Expr:
        return self.given(self.load / self.servers)

    def _births(self, jobs: int) -> sympy.Expr:
        """λₙ/λ."""
        if self.chain.is_closed:
            return self.chain.most_jobs - jobs
        if jobs == self.most:
            return sympy.S.Zero
        return self.chain.arrival_speed.at(jobs) if self.chain.arrival_speed else sympy.S.One

    def _weights(self, last: sympy.Expr) -> list[sympy.Expr]:
        """Pₙ/P₀ from 0 to `last`, if they are few and short enough to add by hand."""
        if not (last.is_Integer and last < _MOST_STATES_ADDED and self.servers.is_number):
            return []
        weights = [sympy.S.One]
        for jobs in range(last):
            ratio = self.load * self._births(jobs) / self.center.speed_at(jobs + 1)
            weights.append(self.given(weights[-1] * ratio))
        return weights if all(map(excerpts.is_worth_working, weights)) else []

    @cached_property
    def _empty(self) -> sympy.Expr:
        return self.solution.marginal(self.center.name, 0)

    def probabilities(self) -> Iterator[Block]:
        yield Heading("The probabilities")
        yield said(
            "In the steady state the flows between two neighbouring states are equal, "
            r"$\lambda_n \, P_n = \mu_{n+1} \, P_{n+1}$. So"
        )
        product = Math(rf"P_0 \, {_WEIGHT}")
        terms = self._general_terms()
        ranges = [r" \quad (n \le c)", r" \quad (n > c)"] if len(terms) > 1 else [""]
        forms = [Math(rf"P_0 \, {term}{at}") for term, at in zip(terms, ranges, strict=False)]
        yield Equation(Math("P_n"), product, *forms[:1])
        yield from (Equation(Math("P_n"), form) for form in forms[1:])
        last = "K" if self._has_capacity else "N" * self.chain.is_closed
        yield Paragraph(
            *(("This holds up to ", Math(f"n = {last}"), ". ") if last else ()),
            "The probabilities sum to 1, which gives that of no job:",
        )
        # In a symbolic c the general formula is the result, and Erlang's C is defined by it.
        is_said = self.is_classic and self.servers.free_symbols
        result = [] if is_said else [WithDecimal(self._empty)]
        yield Equation(Math("P_0"), *self._normalized(), *result)

    def _general_terms(self) -> list[str]:
        """Pₙ/P₀, or that up to c and beyond."""
        if self.center.speed or self.chain.arrival_speed:
            return []
        top = r"\frac{N!}{(N - n)!} \, " * self.chain.is_closed
        if self.servers == 1:
            return [f"{top}{self.letter}^n"]
        few = rf"{top}\frac{{a^n}}{{n!}}"
        if self._never_waits:
            return [few]
        return [few, rf"{top}\frac{{a^n}}{{c! \, c^{{n - c}}}}"]

    def _normalized(self) -> list[Inline]:
        if self.is_classic and self.servers in (1, sympy.oo):
            return [Math(r"1 - \rho" if self.servers == 1 else r"\exp(-a)")]
        weights: list[Inline] = [*self._weights(self.servers if self.is_classic else self.most)]
        if self.is_classic:
            general = r"\sum_{n=0}^{c-1} \frac{a^n}{n!} + \frac{a^c}{c!} \, \frac{1}{1 - \rho}"
            if weights:
                weights[-1] = times(weights[-1], over(1, one_minus(self._share)))
        else:
            general = self._general_sum()
        sums = [Math(general), *([added(weights)] if weights else [])]
        sides: list[Inline] = [Math(r"\left(#1\right)^{-1}", total) for total in sums]
        is_geometric = self.letter == r"\rho" and self._has_capacity and self.load != 1
        if is_geometric and not weights and (self.load.is_number or self.most.free_symbols):
            sides.append(Math(r"\frac{1 - \rho}{1 - \rho^{K + 1}}"))
        return sides

    def _general_sum(self) -> str:
        terms = self._general_terms()
        if not terms:
            return rf"1 + \sum_{{n \ge 1}} {_WEIGHT}"
        last = "N" if self.chain.is_closed else "K"
        if len(terms) == 1:
            return rf"\sum_{{n=0}}^{{{last}}} {terms[0]}"
        may_be_fewer = self.chain.is_closed and (self.most - self.servers).free_symbols
        busy = r"\min(c, N)" if may_be_fewer else "c"
        return rf"\sum_{{n=0}}^{{{busy}}} {terms[0]} + \sum_{{n=c+1}}^{{{last}}} {terms[1]}"
