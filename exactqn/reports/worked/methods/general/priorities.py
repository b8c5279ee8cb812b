"""Priorities, by Cobham's argument."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import Block, Equation, Heading, Math, Paragraph, said
from exactqn.reports.worked.method import method_steps
from exactqn.reports.worked.methods.general.poisson import givens, of_the_server
from exactqn.reports.worked.notation import Notation, added, one_minus, over, times
from exactqn.reports.worked.sheet import Sheet
from exactqn.reports.worked.steps import Items, Step
from exactqn.solvers.general.poisson.priorities import PriorityQueue, PriorityServers


@method_steps.register
def _priority_steps(state: PriorityQueue, solution: Solution, notation: Notation) -> Items:
    sheet = Sheet(solution, notation, state.station)
    has_servers = isinstance(state, PriorityServers)
    stable = [name for name in state.order if name in sheet.classes and name not in state.unstable]
    yield from givens(sheet, state, (1,) if has_servers else (1, 2))
    if has_servers:
        yield from sheet.define("c", state.servers)
    yield said(
        r"Number the classes from the highest down. Let $\sigma_r$ be the load"
        + ", per server," * has_servers
        + r" of class $r$ and those above it, and $\sigma'_r$ that of those above alone:"
    )
    load = r"\frac{1}{c} " * has_servers + r"\sum_{i \le r} \lambda_i \, E[S_i]"
    yield Equation(Math(r"\sigma_r"), Math(load))
    for name in state.order[: len(sheet.classes)]:
        yield from sheet.define(r"\sigma", state.up_to(name), job_class=name)
    if state.unstable:
        yield said(r"A class has a steady state only if $\sigma_r < 1$.")
    else:
        yield from sheet.stability(r"There is a steady state if $\sigma_r < 1$ for every class.")
    yield Heading("The means")
    waits = _pooled_waits if has_servers and state.preempts else _cobham
    yield Step("waiting_time", waits(sheet, state, stable))
    yield from sheet.from_the_wait(stable)
    if not (has_servers or state.unstable):
        for step in of_the_server(sheet, state):
            whole = said(r"Let $\rho$ be the load of all the classes, the last $\sigma_r$.")
            yield step._replace(blocks=chain([whole], step.blocks))


def _cobham(sheet: Sheet, state: PriorityQueue, classes: list[str]) -> Iterator[Block]:
    if state.servers != 1:
        yield said(
            "The jobs in all form an M/M/c queue, so one finds every server busy with Erlang's "
            r"probability $P_{\mathrm{wait}}$. The mean time until one is free is"
        )
        yield sheet.result("wait_probability")
        general = r"P_{\mathrm{wait}} \, \frac{E[S]}{c}"
    else:
        lower = ", unless it preempts that" if state.preempts else ""
        yield Paragraph(f"A job first waits for the rest of the job in service{lower}, on average")
        over_classes = r"i \le r" if state.preempts else "i"
        general = rf"\frac{{1}}{{2}} \sum_{{{over_classes}}} \lambda_i \, E[S_i^2]"
    residuals = {name: sheet.found(partial(state.residual, name)) for name in classes}
    if state.preempts:
        yield Equation(Math("T_{0,r}"), Math(general))
        for name, residual in residuals.items():
            yield sheet.line(Math("T_{0,#1}", sheet.notation.classes[name]), residual)
    elif classes:
        yield sheet.line("T_0", residuals[classes[0]], general)
    yield Paragraph(
        "It then waits for the jobs of its own and higher classes that it found, and for higher "
        "jobs that come meanwhile. Little's law counts both, and gives Cobham's formula"
        + (", to which the interruptions of its own service add a term:" if state.preempts else ":")
    )
    top = "T_{0,r}" if state.preempts else "T_0"
    general = rf"\frac{{{top}}}{{(1 - \sigma'_r) \, (1 - \sigma_r)}}"
    general += r" + \frac{\sigma'_r}{1 - \sigma'_r} \, E[S_r]" * state.preempts
    yield Equation(Math("<waiting_time>_{r}"), Math(general))
    for name in classes:
        above, load, mean = map(
            sheet.given, (state.above(name), state.up_to(name), state.means[name])
        )
        spare = Math(r"\left(#1\right) \left(#2\right)", one_minus(above), one_minus(load))
        terms = [over(residuals[name], spare if above != 0 else one_minus(load))]
        if state.preempts and above != 0:
            terms.append(times(over(above, one_minus(above)), mean))
        put_in = sheet.put_in(added(terms), residuals[name], above, load, mean)
        yield sheet.result("waiting_time", put_in, of=name)


def _pooled_waits(sheet: Sheet, state: PriorityQueue, classes: list[str]) -> Iterator[Block]:
    yield said(
        "Class $r$ and those above it never notice the rest, so they form an M/M/c queue. With "
        "Erlang's chance $C_r$ of waiting there, the jobs that wait are "
        r"$M_r = C_r \, \sigma_r/(1 - \sigma_r)$. Take away those of the higher classes:"
    )
    yield Equation(Math("<waiting_time>_{r}"), Math(r"\frac{M_r - M_{r-1}}{\lambda_r}"))
    for name in classes:
        yield sheet.line(sheet.name("C", name), sheet.found(partial(state.all_taken, name)))
        yield sheet.result("waiting_time", of=name)
