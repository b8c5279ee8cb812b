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
from exactqn.model.features import PRODUCT_FORM, obstacles, product_form_obstacle
from exactqn.model.layout import Center, Layout
from exactqn.model.rules.rules import Rules
from exactqn.reports import diagram
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.notation import Notation, added, one_minus, over, times
from exactqn.reports.worked.sheet import Sheet

_WEIGHT = r"\frac{\lambda_0 \cdots \lambda_{n-1}}{\mu_1 \cdots \mu_n}"
INSENSITIVE = (
    "Where service is not exponential, every job is served from its arrival on. The law of the "
    "jobs present then depends only on the mean service time (insensitivity), so it is that of "
    "the same queue with exponential service."
)
_MOST_DRAWN = 8
_MOST_STATES_ADDED = 11  # states that a reader would still add up by hand


def lone_queue(layout: Layout) -> Center | None:
    """The station whose jobs form a birth–death chain, if the model is just that."""
    if len(layout.classes) > 1 or not layout.chains_with_jobs:
        return None
    (chain,), (job_class,) = layout.chains, layout.classes
    centers = list(layout.centers.values())
    queues = [one for one in centers if not (chain.is_closed and one.is_delay)]
    is_plain = len(queues) == 1 and len(centers) + (chain.think_time != 0) == 1 + chain.is_closed
    if not is_plain or chain.population is sympy.oo:
        return None
    (queue,) = queues
    if product_form_obstacle(layout) and not _is_impatient(layout, queue):
        return None
    # A job that skips the queue of a closed model goes straight back to thinking, as in Engset's.
    if queue.capacity is not None and (layout.blocking == "skip") != chain.is_closed:
        return None
    routing = layout.routing or {}
    if len(centers) > 1 and any(to[0] == node[0] for node in routing for to in routing[node]):
        return None
    for center in centers:
        service = center.service.get(job_class)
        if not (service and service.mean != 0 and center.copies == 1):
            return None
        if layout.visits(center.name, job_class) != 1:
            return None
    return queue


def _is_impatient(layout: Layout, queue: Center) -> bool:
    """Whether an open queue with limited room lacks product form only for its `patience`."""
    others = {one.name for one in obstacles(layout, PRODUCT_FORM)} - {"patience", "blocking"}
    is_plain = not (others or queue.speed or layout.chains[0].arrival_speed)
    return bool(
        is_plain
        and layout.is_open
        and queue.capacity
        and queue.patience
        and queue.discipline == "fcfs"
    )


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

    @property
    def _is_irregular(self) -> bool:
        """Whether the rates are other than those of the classic queues."""
        return bool(self.center.speed or self.chain.arrival_speed or self.center.patience)

    def _given(self, letter: str, value: sympy.Expr) -> Math:
        name = self.name(letter, None, value)
        return name if str(value) == letter.lstrip("\\") else Math("#1 = #2", name, value)

    def rates(self) -> Iterator[Block]:
        yield Heading("The birth–death chain")
        centers = self.notation.layout.centers.values()
        if not all(one.is_exponential for each in centers for one in each.service.values()):
            yield Paragraph(INSENSITIVE)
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
        deaths += rf" + \max(n - {'1' if self.servers == 1 else 'c'}, 0) \, \theta" * bool(
            self.center.patience
        )
        yield Equation(Math(r"\mu_n"), Math(r"s(n) \, \mu" if self.center.speed else deaths))
        if self.center.patience:
            rate = self._given(r"\theta", self.given(1 / self.center.patience))
            yield said("Here #1 is the rate at which each waiting job gives up.", rate)
        if self.chain.arrival_speed:
            yield said("Here $b(n)$ is the given speed of the arrivals.")
        if self.center.speed:
            yield said("Here $s(n)$ is the given speed of the service.")
        yield from self._rate_diagram()
        yield from self._loads()

    def _rate_diagram(self) -> Iterator[Block]:
        """For few states, or few before they repeat, with the rates in λ and μ."""
        last = self.servers if self.is_classic else self.most
        if self._is_irregular or not (
            last.is_Integer and last <= _MOST_DRAWN and self.servers.is_number
        ):
            return
        if self.chain.is_closed and not self.chain.most_jobs.is_Integer:
            return
        top = "inf" if self.is_classic else last
        births = f"({self.chain.most_jobs} - n)*lambda" if self.chain.is_closed else "lambda"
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
        is_plain = self.has_steady_arrivals and not (self._is_irregular or self._never_waits)
        if is_plain and self.servers != 1:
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
        if jobs == self.most:
            return sympy.S.Zero
        if self.chain.is_closed:
            return self.chain.most_jobs - jobs
        return self.chain.arrival_speed.at(jobs) if self.chain.arrival_speed else sympy.S.One

    def _weights(self, last: sympy.Expr) -> list[sympy.Expr]:
        """Pₙ/P₀ from 0 to `last`, if they are few and short enough to add by hand."""
        if not (last.is_Integer and last < _MOST_STATES_ADDED and self.servers.is_number):
            return []
        weights = [sympy.S.One]
        for jobs in range(last):
            speed = self.center.speed_at(jobs + 1)
            if self.center.patience:
                speed += (jobs + 1 - speed) / (self.center.patience * self.service_rate)
            ratio = self.load * self._births(jobs) / speed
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
            "The probabilities sum to 1, which gives that of no job",
            *(
                (", for ", Math(r"\rho \ne 1"))
                if self._is_geometric and self.most.free_symbols
                else ()
            ),
            ":",
        )
        # In a symbolic c the general formula is the result, and Erlang's C is defined by it.
        is_said = self.is_classic and self.servers.free_symbols
        result = [] if is_said else [WithDecimal(self._empty)]
        yield Equation(Math("P_0"), *self._normalized(), *result)

    def _general_terms(self) -> list[str]:
        """Pₙ/P₀, or that up to c and beyond."""
        if self._is_irregular:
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
        if self._is_geometric and not weights and (self.load.is_number or self.most.free_symbols):
            sides.append(Math(r"\frac{1 - \rho}{1 - \rho^{K + 1}}"))
        return sides

    @property
    def _is_geometric(self) -> bool:
        """M/M/1/K, at a load that is not plainly 1."""
        is_single = self.letter == r"\rho" and self._has_capacity
        return is_single and self.load != 1 and not self._is_irregular

    def _general_sum(self) -> str:
        terms = self._general_terms()
        if not terms:
            return rf"1 + \sum_{{n \ge 1}} {_WEIGHT}"
        last = "K" if self._has_capacity else "N"
        if len(terms) == 1:
            return rf"\sum_{{n=0}}^{{{last}}} {terms[0]}"
        may_be_fewer = self.chain.is_closed and (self.most - self.servers).free_symbols
        busy = rf"\min(c, {last})" if may_be_fewer else "c"
        return rf"\sum_{{n=0}}^{{{busy}}} {terms[0]} + \sum_{{n=c+1}}^{{{last}}} {terms[1]}"
