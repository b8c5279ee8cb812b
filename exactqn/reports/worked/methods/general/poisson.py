"""M/G/1: the Pollaczek–Khinchine formula, and what batches and a resting server add to it."""

from collections.abc import Iterator
from functools import partial

import sympy

from exactqn.analysis.solution.solution import Solution
from exactqn.arithmetic.exact import ONE, ZERO, Number
from exactqn.display.document import Block, Heading, Math, Paragraph, listed, said
from exactqn.reports.worked.method import method_steps
from exactqn.reports.worked.notation import Notation, added, one_minus, over
from exactqn.reports.worked.sheet import Sheet
from exactqn.reports.worked.steps import Items, Step
from exactqn.solvers.general.lone_queue import LoneQueue
from exactqn.solvers.general.poisson.server import Server
from exactqn.solvers.general.poisson.unbounded import PoissonQueue
from exactqn.solvers.general.transforms.jets import expand


def givens(sheet: Sheet, queue: LoneQueue, orders: tuple[int, ...]) -> Iterator[Block]:
    batch = next(iter(queue.streams.values())).batch
    yield Heading("The load")
    yield said(
        ("Batches of $B$ jobs" if batch else "Jobs")
        + r" arrive in a Poisson stream of rate $\lambda$, and a service takes the time $S$"
        + (", class by class:" if len(sheet.classes) > 1 else ":")
    )
    for name in sheet.classes:
        yield from sheet.define(r"\lambda", queue.streams[name].rate, job_class=name)
        law = queue.center.service[name].law
        yield from (sheet.moment("S", law, order, name) for order in orders)
    yield from (sheet.moment("B", batch.law, order) for order in orders) if batch else ()


def load(sheet: Sheet, server: Server, orders: tuple[int, ...]) -> Iterator[Block]:
    """With a breakdown, the completion time C then stands for the service time."""
    if failure := server.center.breakdown:
        yield said(
            "The server fails at the rate $f$ while it serves, and a repair takes $F$. A service "
            "with its repairs is the job's completion time $C$:"
        )
        yield from sheet.define("f", failure.rate)
        yield from (sheet.moment("F", failure.repair.law, order) for order in orders)
        forms = r"E[S] \, (1 + f \, E[F])", r"E[S^2] \, (1 + f \, E[F])^2 + f \, E[S] \, E[F^2]"
        terms = expand(server.completion, ZERO, len(orders) + 1)
        for order in orders:
            name = Math("E[C]" if order == 1 else "E[C^2]")
            yield sheet.line(name, sheet.given(terms[order] * (-1, 2)[order - 1]), forms[order - 1])
    general = r"\lambda \, " + r"E[B] \, " * bool(server.batch) + ("E[C]" if failure else "E[S]")
    yield Paragraph("The load is")
    yield from sheet.define(
        r"\rho", server.load, r"\sum_r \lambda_r \, E[S_r]" if len(sheet.classes) > 1 else general
    )


@method_steps.register
def _unbounded_steps(state: PoissonQueue, solution: Solution, notation: Notation) -> Items:
    sheet = Sheet(solution, notation, state.station)
    yield from givens(sheet, state, (1, 2))
    yield from load(sheet, state.server, (1, 2))
    yield from sheet.stability()
    yield Heading("The means")
    yield Step("waiting_time", _wait(sheet, state))
    yield from sheet.from_the_wait()
    yield from of_the_server(sheet, state)


def of_the_server(sheet: Sheet, queue: LoneQueue) -> Iterator[Step]:
    """What follows from the share of the time that one server works, under any discipline."""
    center, batch = queue.center, next(iter(queue.streams.values())).batch
    if center.switches_off:
        if not (batch or center.vacation or center.setup):
            words = (
                r"The server is off for the share $1 - \rho$ of the time. Then each number of jobs "
                "below the threshold $N$ is as likely as any other, so"
            )
            sheet.name("N", None, center.threshold)
            yield sheet.empty(words, r"\frac{1 - \rho}{N}")
        return
    yield sheet.empty(r"The server is taken for the share $\rho$ of the time, so", r"1 - \rho")
    words = (
        "Busy periods alternate with idle ones, which end at the next arrival and take the share "
        r"$1 - \rho$ of the time. So the mean busy period is"
    )
    rate = r"\sum_r \lambda_r" if len(sheet.classes) > 1 else r"\lambda"
    yield sheet.step("busy_period", words, rf"\frac{{\rho}}{{(1 - \rho) \, {rate}}}").extra()
    if center.discipline != "priority-pr":
        words = "Poisson arrivals see the steady state"
        words += (
            ", and only the first job of a batch can find the server free. So" if batch else ", so"
        )
        general = r"1 - \frac{1 - \rho}{E[B]}" if batch else r"\rho"
        yield sheet.step("wait_probability", words, general).extra()


def _wait(sheet: Sheet, state: PoissonQueue) -> Iterator[Block]:
    server, parts = state.server, _parts(sheet, state)
    time = "C" if server.center.breakdown else "S"
    work = r"\lambda \, " + r"E[B] \, " * bool(server.batch) + f"E[{time}^2]"
    work = r"\sum_r \lambda_r \, E[S_r^2]" if len(sheet.classes) > 1 else work
    yield said(
        "Poisson arrivals see the steady state. A job waits for the rest of the job in service, "
        rf"on average $T_0 = \frac{{1}}{{2}} \, {work}$, and for the jobs in the queue, whose "
        r"work is $\rho$ times the mean wait by Little's law. That gives the Pollaczek–Khinchine "
        "formula:"
    )
    share = sheet.given(server.load)
    residual = sheet.found(lambda: state.wait_parts()["queue"] * (1 - server.load))
    put_in = sheet.put_in(over(residual, one_minus(share)), residual, share)
    name = Math("T_1") if len(parts) > 1 else Math("<waiting_time>")
    yield sheet.line(name, parts[0], rf"\frac{{{work}}}{{2 \, (1 - \rho)}}", put_in)
    for index, (cause, value) in enumerate(zip(state.causes[1:], parts[1:], strict=True), 2):
        blocks, general = _cause(cause, sheet, server, time)
        yield from blocks
        yield sheet.line(f"T_{index}", value, general)
    if len(parts) > 1:
        yield Paragraph("The mean wait is their sum:")
        general = " + ".join(f"T_{index}" for index in range(1, len(parts) + 1))
        put_in = sheet.put_in(added(parts), *parts)
        yield sheet.result("waiting_time", general, put_in)
    elif len(sheet.classes) > 1:
        yield Paragraph("It is the same for every class.")


def _parts(sheet: Sheet, state: PoissonQueue) -> list[sympy.Expr]:
    def part(cause: str) -> Number:
        return state.wait_parts()[cause]

    return [sheet.found(partial(part, cause)) for cause in state.causes]


def _cause(cause: str, sheet: Sheet, server: Server, time: str) -> tuple[list[Block], str]:
    """A further part of the wait: its argument, and its general formula."""
    if cause == "batch":
        words = "It also waits for those of its own batch that go first, as those in the queue did:"
        general = rf"\frac{{(E[B^2] - E[B]) \, E[{time}]}}{{2 \, E[B] \, (1 - \rho)}}"
        return [said(words)], general
    if cause == "off":
        return _off(sheet, server)
    return [said("The repairs during its own service count as waiting:")], r"f \, E[S] \, E[F]"


def _off(sheet: Sheet, server: Server) -> tuple[list[Block], str]:
    center = server.center
    blocks: list[Block] = [
        Paragraph(
            "By the decomposition of Fuhrmann and Cooper, a server that goes off adds the jobs "
            "that are present, on average, while it is off. Little's law turns them into a time."
        )
    ]
    pauses = [("V", "vacation", center.vacation), ("S_0", "setup", center.setup)]
    named = {"threshold": "N"} if center.threshold != 1 else {}
    named |= {key: letter for letter, key, pause in pauses if pause}
    terms = (Math(rf"\text{{{word} }} {letter}") for word, letter in named.items())
    blocks.append(said("With the #1,", listed(terms)))
    blocks += sheet.define("N", center.threshold) if center.threshold != 1 else ()
    blocks += (
        sheet.moment(letter, pause.law, order)
        for letter, _, pause in pauses
        if pause
        for order in (1, 2)
    )
    if list(named) == ["vacation"]:
        return blocks, r"\frac{E[V^2]}{2 \, E[V]}"
    if not server.batch and not center.vacation:
        if not center.setup:
            return blocks, r"\frac{N - 1}{2 \, \lambda}"
        if center.threshold == 1:
            return blocks, r"\frac{2 \, E[S_0] + \lambda \, E[S_0^2]}{2 \, (1 + \lambda \, E[S_0])}"
        top = r"N \, (N - 1) + 2 \, N \, \lambda \, E[S_0] + \lambda^2 \, E[S_0^2]"
        return blocks, rf"\frac{{{top}}}{{2 \, \lambda \, (N + \lambda \, E[S_0])}}"
    blocks.append(said("the number $Y$ of jobs present when service resumes has"))
    blocks.append(sheet.line("E[Y]", sheet.found(server.restart_mean)))
    pairs = sheet.found(lambda: 2 * expand(server.restart, ONE, 3)[2])
    blocks.append(sheet.line(r"E[Y \, (Y - 1)]", pairs))
    general = r"\frac{E[Y \, (Y - 1)]}{2 \, \lambda \, E[Y]}"
    if server.batch:
        general = (
            r"\frac{1}{2 \, \lambda \, E[B]} \, "
            r"\left(\frac{E[Y \, (Y - 1)]}{E[Y]} - \frac{E[B \, (B - 1)]}{E[B]}\right)"
        )
    return blocks, general
