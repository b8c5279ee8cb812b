"""The measures of a lone exponential queue, from the probabilities of its states."""

from collections.abc import Iterator, Set

import sympy

from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import Block, Equation, Heading, Inline, Math, Paragraph, said
from exactqn.reports.results.distribution import apart, short_formula, variable_of
from exactqn.reports.worked.birth_death.chain import Chain
from exactqn.reports.worked.notation import (
    LETTERS,
    RANDOM_LETTERS,
    Notation,
    added,
    one_minus,
    over,
    power,
    times,
)
from exactqn.reports.worked.results import SERVED_AT_ONCE
from exactqn.reports.worked.steps import PROBABILITIES, Items, Step, tail_of


def birth_death_steps(solution: Solution, notation: Notation, wanted: Set[str] | None) -> Items:
    """`wanted` is what the questions need, or None for all the means."""
    queue = _Measures(solution, notation)
    notation.counted = queue.center.name
    notation.stations[queue.center.name] = ""
    yield from queue.rates()
    yield Step(PROBABILITIES, queue.probabilities())
    yield Heading("The means" if wanted is None else "The measures")
    yield from queue.means(wanted)
    if wanted is not None:
        yield from queue.tails()


class _Measures(Chain):
    def _sum(self, factor: list[sympy.Expr]) -> Inline | None:
        """P₀·Σ factorₙ·weightₙ, written out."""
        weights = self._weights(self.most)
        terms = [times(*pair) for pair in zip(factor, weights, strict=False) if pair[0] != 0]
        if not terms:
            return None
        total = terms[0] if len(terms) == 1 else Math(r"\left(#1\right)", added(terms))
        return times(Math("P_0"), total)

    def means(self, wanted: Set[str] | None) -> Items:
        is_erlang_c = self.is_classic and self.servers != 1
        flow = ["throughput"] * (not self.is_classic)
        entering = ["loss_probability"] if self.has_steady_arrivals else [PROBABILITIES]
        if self.has_steady_arrivals:
            yield Step("loss_probability", self._loss(), [PROBABILITIES] * self._has_capacity)
        if wanted is not None or not self.is_classic:
            yield Step("throughput", self._throughput(), entering)
        if not self.has_steady_arrivals:
            yield Step("loss_probability", self._offered_loss(), flow)
        if wanted is not None or not self.is_classic:
            busy = [PROBABILITIES] if self.servers == 1 else flow
            yield Step("utilization", self._utilization(), [] if self.is_classic else busy)
        waits = not self._never_waits
        yield Step("wait_probability", self._wait_probability(), [PROBABILITIES, *flow] * waits)
        waiting = ["wait_probability" if is_erlang_c else PROBABILITIES]
        yield Step("waiting_jobs", self._waiting_jobs(), waiting * waits)
        self.flow = self.flow if self.is_classic else LETTERS["throughput"]
        yield (
            self.follows("waiting_time", "waiting_jobs")
            if waits
            else Step("waiting_time", (), ["waiting_jobs"])
        )
        is_direct = wanted is not None and wanted.isdisjoint({"waiting_jobs", "waiting_time"})
        if self.center.speed or (is_direct and waits and not is_erlang_c):
            yield Step("queue_length", self._summed_jobs(), [PROBABILITIES])
            yield self.follows("response_time", "queue_length")
        else:
            alone = self.step("response_time", "The mean time at the station is", self.service)
            yield self.follows("response_time", "waiting_time") if waits else alone
            yield self.follows("queue_length", "response_time")

    def tails(self) -> Iterator[Step]:
        """The distributions that a first course derives without transforms."""
        if self.is_classic and self.center.discipline == "fcfs" and not self.center.is_delay:
            yield Step(tail_of("waiting_time"), self._tail_of_wait(), ["wait_probability"])
            if self.servers == 1:
                yield Step(tail_of("response_time"), self._tail_of_visit(), [PROBABILITIES])

    def _tail(self, time: str, general: str) -> Equation:
        distribution = apart(self.solution.distribution(time, self.center.name))
        point = variable_of(distribution)
        formula = short_formula(distribution, point)
        name = Math(f"P({RANDOM_LETTERS[time]} > #1)", point)
        return Equation(name, Math(general, point), *([] if formula is None else [formula]))

    def _tail_of_wait(self) -> Iterator[Block]:
        rate = r"\mu" if self.servers == 1 else r"c \, \mu"
        yield said(
            "A job that must wait does so for a geometric number of departures, with the mean "
            r"$1/(1 - \rho)$, and these come at the rate #1. Such a sum is exponential, so its "
            "wait #2 has the tail",
            Math(rate),
            Math(RANDOM_LETTERS["waiting_time"]),
        )
        general = rf"P_{{\mathrm{{wait}}}} \, \exp(-({rate} - \lambda) \, #1)"
        yield self._tail("waiting_time", general)

    def _tail_of_visit(self) -> Iterator[Block]:
        yield said(
            "A job that finds $n$ others stays for $n + 1$ services. A geometric number of "
            "exponential times is exponential, so its time at the station, #1, has the tail",
            Math(RANDOM_LETTERS["response_time"]),
        )
        yield self._tail("response_time", r"\exp(-(\mu - \lambda) \, #1)")

    @property
    def _counts(self) -> range:
        return range(self.most + 1 if self._weights(self.most) else 0)

    def _loss(self) -> Iterator[Block]:
        if self._has_capacity:
            name = " (Erlang's loss formula)" * bool(self.most == self.servers)
            yield Paragraph(
                "Poisson arrivals see the steady state, so the share of them that are lost is the "
                f"probability of a full station{name}:"
            )
            put_in = [times(Math("P_0"), last) for last in self._weights(self.most)[-1:]]
            yield self.result("loss_probability", Math("P_K"), *put_in)

    def _offered_loss(self) -> Iterator[Block]:
        if self._has_capacity:
            yield said(
                r"Jobs are offered to a full station at the rate $b(K) \, \lambda$, so the share "
                "of all those offered that are lost is"
            )
            lost = r"b(K) \, \lambda \, P_K"
            general = Math(rf"\frac{{{lost}}}{{<throughput> + {lost}}}")
            yield self.result("loss_probability", general)

    def _throughput(self) -> Iterator[Block]:
        is_all = self.has_steady_arrivals and not self._has_capacity
        yield Paragraph(
            "No job is lost, so the throughput is"
            if is_all
            else "The rate at which jobs really enter is"
        )
        steps: list[Inline | None] = [Math(r"\sum_n \lambda_n \, P_n")]
        if self.has_steady_arrivals:
            steps = [Math(r"\lambda \, (1 - P_K)" if self.center.capacity else r"\lambda")]
        elif births := self._sum([self._births(jobs) for jobs in self._counts]):
            steps.append(times(Math(r"\lambda"), births))
        yield self.result("throughput", *steps)

    def _utilization(self) -> Iterator[Block]:
        if not self.center.is_delay:
            yield Paragraph("The share of the time that a server is busy is")
            general = "1 - P_0" if self.servers == 1 else r"\frac{<throughput>}{c \, \mu}"
            general = r"\rho" if self.is_classic else general
            yield self.result("utilization", Math(general))

    def _wait_probability(self) -> Iterator[Block]:
        if self._never_waits:
            return
        first = "1" if self.servers == 1 else "c"
        steps: list[Inline | None] = [
            Math(rf"\frac{{1}}{{<throughput>}} \sum_{{n \ge {first}}} \lambda_n \, P_n")
        ]
        late = [self._births(jobs) * (1 if jobs >= self.servers else 0) for jobs in self._counts]
        if total := self._sum(late):
            steps.append(times(Math(r"\frac{\lambda}{<throughput>}"), total))
        must, having = " and must wait", "having to wait"
        if self.center.discipline in SERVED_AT_ONCE:
            must, having = "", "finding every server busy"
        lead = f"Of the jobs that enter, the share that find every server busy{must} is"
        if self.is_classic:
            lead = f"Poisson arrivals see the steady state, so the chance of {having} is"
            steps = [Math("1 - P_0")]
        if self.is_classic and self.servers != 1:
            lead += " Erlang's delay formula,"
            steps = [Math(r"P_0 \, \frac{a^c}{c!} \, \frac{1}{1 - \rho}")]
            if self.servers.is_Integer:
                full = over(power(self.load, self.servers), Math("#1!", self.servers))
                put_in = times(self._empty, full, over(1, one_minus(self._share)))
                steps.append(self.put_in(put_in, self._empty, self.load))
        yield Paragraph(lead)
        yield self.result("wait_probability", *steps)
        if self.chain.is_closed:
            yield said(
                "This is less than the share of the time that every server is busy, "
                rf"$P(n \ge {first})$, since fewer jobs arrive while more are present."
            )

    def _waiting_jobs(self) -> Iterator[Block]:
        name = Math("<waiting_jobs>")
        if self._never_waits:
            yield said("Every job that enters finds a free server, so $#1 = 0$.", name)
            return
        first = "1" if self.servers == 1 else "c"
        steps: list[Inline | None] = [Math(rf"\sum_{{n > {first}}} (n - {first}) \, P_n")]
        if not self.is_classic:
            steps.append(self._sum([sympy.Max(jobs - self.servers, 0) for jobs in self._counts]))
        elif self.servers == 1:
            put_in = over(power(self.load, 2), one_minus(self.load))
            steps += [Math(r"\frac{\rho^2}{1 - \rho}"), self.put_in(put_in, self.load)]
        else:
            chance = self.metric("wait_probability")
            put_in = times(chance, over(self._share, one_minus(self._share)))
            steps.append(Math(r"P_{\mathrm{wait}} \, \frac{\rho}{1 - \rho}"))
            steps.append(self.put_in(put_in, chance, self._share))
        yield Paragraph(
            "No job queues here before its service begins, so the jobs beyond one for each server "
            "count as waiting. Their mean number is"
            if self.center.discipline in SERVED_AT_ONCE
            else "The mean number of jobs waiting is"
        )
        yield self.result("waiting_jobs", *steps)

    def _summed_jobs(self) -> Iterator[Block]:
        yield Paragraph("The mean number of jobs present is")
        steps = [Math(r"\sum_n n \, P_n"), self._sum([*map(sympy.Integer, self._counts)])]
        if self.is_classic:
            put_in = self.put_in(over(self.load, one_minus(self.load)), self.load)
            steps += [Math(r"\frac{\rho}{1 - \rho}"), put_in]
        yield self.result("queue_length", *steps)
