"""The measures of a lone exponential queue, from the probabilities of its states."""

from collections.abc import Iterator, Set

import sympy

from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import Block, Heading, Inline, Math, Paragraph, said
from exactqn.reports.worked.birth_death.chain import Chain
from exactqn.reports.worked.notation import (
    LETTERS,
    Notation,
    added,
    one_minus,
    over,
    power,
    times,
    to_the,
)
from exactqn.reports.worked.results import SERVED_AT_ONCE
from exactqn.reports.worked.steps import PROBABILITIES, Items, Step


def birth_death_steps(solution: Solution, notation: Notation, wanted: Set[str] | None) -> Items:
    """`wanted` is what the questions need, or None for all the means."""
    queue = _Measures(solution, notation)
    notation.counted = queue.center.name
    notation.stations[queue.center.name] = ""
    if queue.servers.free_symbols:
        notation.longest = queue.longest
    if queue.is_classic and not queue.center.is_delay:
        notation.tails[queue.center.name] = queue.at_least
    yield from queue.rates()
    yield Step(PROBABILITIES, queue.probabilities())
    yield Heading("The means" if wanted is None else "The measures")
    yield from queue.means(wanted)
    yield from queue.extras()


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
            turned_away = "attempts that fail" if self.chain.is_closed else "loss_probability"
            yield Step(turned_away, self._offered_loss(), flow)
        if wanted is not None or not self.is_classic:
            busy = [PROBABILITIES] if self.servers == 1 or self.center.patience else flow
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
        if self.center.patience:
            words = r"Each waiting job gives up at the rate $\theta$, so the share that do is"
            yield self.step(
                "abandon_probability", words, r"\theta \, <waiting_time>", "waiting_time"
            )
        if self.center.speed or self.center.patience or (is_direct and waits and not is_erlang_c):
            yield Step("queue_length", self._summed_jobs(), [PROBABILITIES])
            yield self.follows("response_time", "queue_length")
        else:
            alone = self.step("response_time", "The mean time at the station is", self.service)
            yield self.follows("response_time", "waiting_time") if waits else alone
            yield self.follows("queue_length", "response_time")

    def extras(self) -> Iterator[Step]:
        """What a first course derives without transforms."""
        words = (
            r"Busy periods alternate with idle ones, which last $1/\lambda_0$ on average and take "
            "the share $P_0$ of the time. So the mean busy period is"
        )
        yield self.step(
            "busy_period", words, r"\frac{1 - P_0}{\lambda_0 \, P_0}", PROBABILITIES
        ).extra()
        if not self.is_classic or self.center.discipline != "fcfs" or self.center.is_delay:
            return
        rate = r"\mu" if self.servers == 1 else r"c \, \mu"
        words = (
            "A job that must wait does so for a geometric number of departures, with the mean "
            rf"$1/(1 - \rho)$, and these come at the rate ${rate}$. Such a sum is exponential, so "
            "its wait #1 has the tail"
        )
        general = rf"P_{{\mathrm{{wait}}}} \, \exp(-({rate} - \lambda) \, #1)"
        yield self.tail("waiting_time", words, general, "wait_probability")
        if self.servers == 1:
            words = (
                "A job that finds $n$ others stays for $n + 1$ services. A geometric number of "
                "exponential times is exponential, so its time at the station, #1, has the tail"
            )
            yield self.tail("response_time", words, r"\exp(-(\mu - \lambda) \, #1)", PROBABILITIES)

    def at_least(self, jobs: sympy.Expr) -> Inline | None:
        """P(n ≥ jobs) with unlimited room, from where the probabilities are geometric."""
        if self.servers == 1:
            return to_the(Math(r"\rho"), jobs)
        if not (jobs - self.servers).is_nonnegative:
            return None
        return Math(r"\frac{P_{#1}}{1 - \rho}", jobs)

    @property
    def _counts(self) -> range:
        return range(self.most + 1 if self._weights(self.most) else 0)

    @property
    def _is_repair(self) -> bool:
        """One repairer for all the machines."""
        is_plain = not (self._has_capacity or self._is_irregular)
        return self.chain.is_closed and self.servers == 1 and is_plain

    def _closed_form(self, metric: str) -> Math | None:
        """The sum for the jobs present or waiting, as books have it."""
        is_waiting = metric == "waiting_jobs"
        if self._is_repair:
            factor = r"\frac{\lambda + \mu}{\lambda}" if is_waiting else r"\frac{\mu}{\lambda}"
            return Math(rf"N - {factor} \, (1 - P_0)")
        if self._is_geometric:
            present = r"\frac{\rho}{1 - \rho} - \frac{(K + 1) \, \rho^{K + 1}}{1 - \rho^{K + 1}}"
            return Math(present + " - (1 - P_0)" * is_waiting)
        is_finite = self._has_capacity and self.has_steady_arrivals and not self._is_irregular
        if is_waiting and is_finite and self.servers != 1 and self._share != 1:
            return Math(
                r"P_0 \, \frac{a^c}{c!} \, \frac{\rho}{(1 - \rho)^2} \, \left(1 - \rho^{K - c} - "
                r"(K - c) \, (1 - \rho) \, \rho^{K - c}\right)"
            )
        return None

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
        if self._has_capacity and not self.chain.is_closed:
            yield said(
                r"Jobs are offered to a full station at the rate $b(K) \, \lambda$, so the share "
                "of all those offered that are lost is"
            )
            lost = r"b(K) \, \lambda \, P_K"
            yield self.result("loss_probability", rf"\frac{{{lost}}}{{<throughput> + {lost}}}")
        elif self._has_capacity:
            yield said(
                r"Jobs come to a full station at the rate $(N - K) \, \lambda$ and turn back, so "
                "the share of all attempts that fail (Engset's formula) is"
            )
            lost = r"(N - K) \, \lambda \, P_K"
            exactly = self.solution._with_digits(None)
            full = exactly.marginal(self.station, self.most)
            rate = (self.chain.most_jobs - self.most) * self.arrival_rate * full
            value = self.given(rate / (exactly.throughput(self.station) + rate))
            yield self.line(
                r"P_{\mathrm{full}}", value, rf"\frac{{{lost}}}{{<throughput> + {lost}}}"
            )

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
        elif self._is_repair:
            steps.append(Math(r"\mu \, (1 - P_0)"))
        entering = self.solution.throughput() if self.center.patience else self.metric("throughput")
        yield self.line("<throughput>", entering, *steps)

    def _utilization(self) -> Iterator[Block]:
        if not self.center.is_delay:
            yield Paragraph("The share of the time that a server is busy is")
            general = "1 - P_0" if self.servers == 1 else r"\frac{<throughput>}{c \, \mu}"
            if self.center.patience and self.servers != 1:
                general = r"\frac{1}{c} \sum_n \min(n, c) \, P_n"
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
        if self.chain.is_closed and not self._has_capacity:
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
            written = self._sum([sympy.Max(jobs - self.servers, 0) for jobs in self._counts])
            steps.append(written or self._closed_form("waiting_jobs"))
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
        steps = [
            Math(r"\sum_n n \, P_n"),
            self._sum([*map(sympy.Integer, self._counts)]) or self._closed_form("queue_length"),
        ]
        if self.is_classic:
            put_in = self.put_in(over(self.load, one_minus(self.load)), self.load)
            steps += [Math(r"\frac{\rho}{1 - \rho}"), put_in]
        yield self.result("queue_length", *steps)
