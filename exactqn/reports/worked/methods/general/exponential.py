"""Exponential servers with any arrivals, or with jobs that give up; and a lone delay."""

import sympy

from exactqn.analysis.solution.solution import Solution
from exactqn.arithmetic.exact import exact
from exactqn.display.document import Equation, Heading, Math, Paragraph, said
from exactqn.distributions.setting import setting
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.method import method_steps
from exactqn.reports.worked.notation import LETTERS, Notation, times, to_the
from exactqn.reports.worked.results import SERVED
from exactqn.reports.worked.sheet import Sheet
from exactqn.reports.worked.steps import PROBABILITIES, Items, Step
from exactqn.solvers.general.abandonment import AbandonmentQueue
from exactqn.solvers.general.delay import LoneDelay
from exactqn.solvers.general.renewal import RenewalQueue

_LONGEST_WITH_GAMMA = 90  # characters


@method_steps.register
def _renewal_steps(state: RenewalQueue, solution: Solution, notation: Notation) -> Items:
    sheet = Sheet(solution, notation, state.station, service=r"\frac{1}{\mu}")
    several = state.servers > 1
    total = r"c \, \mu" if several else r"\mu"
    yield Heading("The load")
    yield said(r"Jobs arrive at the rate $\lambda$, and a server works at the rate $\mu$:")
    yield from sheet.define(r"\lambda", state.flow)
    yield from sheet.define(r"\mu", state.rate)
    yield from sheet.define("c", state.servers) if several else ()
    yield from sheet.define(r"\rho", state.load / state.servers, rf"\frac{{\lambda}}{{{total}}}")
    yield from sheet.stability()
    yield Heading("The root")
    yield said("The time $A$ between two arrivals has the transform")
    variable = sympy.Symbol("u" if "s" in notation.layout.symbols else "s", positive=True)
    with setting([]):
        transform = sheet.given(state.interarrival.transform(exact(variable)))
    general = Math(r"E[\exp(-#1 \, A)]", variable)
    yield Equation(
        Math("A^*(#1)", variable), general, *([] if excerpts.is_long(transform) else [transform])
    )
    yield Paragraph(
        "The jobs that an arrival finds form a Markov chain, which rises by one and falls by the "
        "services in between. While every server is busy its probabilities fall by a constant "
        "factor, the root between 0 and 1 of"
    )
    yield Equation(Math(r"\sigma"), Math(rf"A^*({total} \, (1 - \sigma))"))
    yield Paragraph("That root is")
    yield sheet.line(r"\sigma", sheet.found(state.root))
    yield Heading("The means")
    words, formula = (
        r"An arrival finds $n$ jobs with probability $(1 - \sigma) \, \sigma^n$, so",
        r"\sigma",
    )
    if several:
        words = (
            r"With $\phi_j = A^*(j \, \mu)$ and $C_j = \prod_{i \le j} \phi_i/(1 - \phi_i)$, "
            "the balance of the states with a free server gives Takács's formula:"
        )
        formula = (
            r"\left(1 + (1 - \sigma) \sum_{j=1}^{c} \binom{c}{j} \, \frac{1}{C_j \, (1 - \phi_j)}"
            r" \, \frac{c \, (1 - \phi_j) - j}{c \, (1 - \sigma) - j}\right)^{-1}"
        )
    yield sheet.step("wait_probability", words, formula)
    words = "A job that waits does so for a geometric number of departures, so"
    formula = rf"\frac{{{LETTERS['wait_probability']}}}{{{total} \, (1 - \sigma)}}"
    yield sheet.step("waiting_time", words, formula, "wait_probability")
    yield from sheet.from_the_wait()
    decay = rf"\exp(-{total} \, (1 - \sigma) \, #1)"
    words = "A geometric number of exponential times is exponential, so the wait #1 has the tail"
    yield sheet.tail(
        "waiting_time", words, rf"P_{{\mathrm{{wait}}}} \, {decay}", "wait_probability"
    )
    if not several:
        words = (
            "A job stays for a geometric number of services. That is an exponential time, so its "
            "time at the station, #1, has the tail"
        )
        yield sheet.tail("response_time", words, decay, "wait_probability")
        words = (
            r"The count falls from $n$ as often as arrivals find $n - 1$ jobs, so $P_n = \rho \, "
            r"(1 - \sigma) \, \sigma^{n - 1}$ from $n = 1$ on. What is left is"
        )
        yield sheet.empty(words, r"1 - \rho", PROBABILITIES)._replace(needs=["wait_probability"])
        notation.counted = state.station
        notation.tails[state.station] = lambda jobs: (
            times(Math(r"\rho"), to_the(Math(r"\sigma"), jobs - 1) if jobs != 1 else 1)
            if jobs.is_positive
            else None
        )


@method_steps.register
def _abandonment_steps(state: AbandonmentQueue, solution: Solution, notation: Notation) -> Items:
    sheet = Sheet(solution, notation, state.station, longest=_LONGEST_WITH_GAMMA)
    notation.longest = _LONGEST_WITH_GAMMA
    yield Heading("The birth–death chain")
    yield said(
        r"Jobs arrive at the rate $\lambda$, each of $c$ servers works at the rate $\mu$, and each "
        r"waiting job gives up at the rate $\theta$. With $n$ jobs present, they leave at the rate "
        r"$\min(n, c) \, \mu + \max(n - c, 0) \, \theta$, so any load is stable. Here"
    )
    yield from sheet.define(r"\lambda", state.flow)
    yield from sheet.define(r"\mu", state.rate)
    yield from sheet.define(r"\theta", state.impatience)
    yield from sheet.define("c", state.servers)
    yield from sheet.define("a", state.load, r"\frac{\lambda}{\mu}")
    yield from sheet.define("x", state.arrivals, r"\frac{\lambda}{\theta}")
    yield from sheet.define("y", state.services, r"\frac{c \, \mu}{\theta}")
    yield Heading("The probabilities")
    yield said(
        "The flows between neighbouring states are equal, which gives each probability over that "
        "of exactly $c$ jobs. The states with a free server then add up to"
    )
    below, beyond = sheet.found(lambda: state.sums()[0]), sheet.found(lambda: state.sums()[1])
    yield sheet.line("F", below, r"\frac{c!}{a^c} \sum_{n=0}^{c-1} \frac{a^n}{n!}")
    yield said(r"With the lower incomplete gamma function $\gamma$, the other states add up to")
    series = r"\sum_{j \ge 0} \frac{x^j}{(y + 1) \cdots (y + j)}"
    yield sheet.line("A", beyond, series, r"\frac{y \, \exp(x)}{x^y} \, \gamma(y, x)")
    yield sheet.empty("So the chance of no job is", r"\frac{c!}{a^c \, (A + F)}")
    yield Heading("The means")
    leaving = LETTERS["abandon_probability"]
    words = "Poisson arrivals see the steady state, so the chance of having to wait is"
    yield sheet.step("wait_probability", words, r"\frac{A}{A + F}")
    words = "Jobs join the queue as often as they leave it, so the share that give up is"
    yield sheet.step("abandon_probability", words, r"\frac{(x - y) \, A + y}{x \, (A + F)}")
    words = "Every job that arrives enters, but only those that stay are served:"
    served = sheet.line(
        rf"\text{{{SERVED}}}", sheet.metric("throughput"), rf"\lambda \, (1 - {leaving})"
    )
    yield Step("throughput", [said(words), served], ["abandon_probability"])
    words = "A job gives up at a constant rate while it waits, so over all jobs the mean wait is"
    yield sheet.step("waiting_time", words, rf"\frac{{{leaving}}}{{\theta}}", "abandon_probability")
    sheet.service = rf"\frac{{1 - {leaving}}}{{\mu}}"
    yield from sheet.from_the_wait()
    words = (
        "A job is still waiting if neither its patience nor the queue before it has run out, so "
        "its wait #1 has the tail"
    )
    share = r"\frac{\gamma(y, x \, \exp(-\theta \, #1))}{\gamma(y, x)}"
    general = rf"P_{{\mathrm{{wait}}}} \, \exp(-\theta \, #1) \, {share}"
    yield sheet.tail("waiting_time", words, general, "wait_probability")


@method_steps.register
def _delay_steps(state: LoneDelay, solution: Solution, notation: Notation) -> Items:
    sheet = Sheet(solution, notation, state.station)
    yield Heading("The means")
    yield said("However the jobs arrive, each is served at once, so $<waiting_time> = 0$.")
    yield from sheet.from_the_wait()
