"""Schweitzer's approximation, iterate by iterate."""

from collections.abc import Iterator
from functools import partial

from exactqn.analysis.approximate.approximation import SchweitzerApproximation
from exactqn.analysis.approximate.iterate import Iterate
from exactqn.analysis.approximate.schweitzer import even_spread, iterate, totals
from exactqn.display.document import (
    Block,
    Cell,
    Equation,
    Heading,
    Math,
    Paragraph,
    Rounded,
    WithDecimal,
    said,
)
from exactqn.display.plain import few_digits
from exactqn.reports.results.approximation import system_table
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.method import Options, Worked, worked
from exactqn.reports.worked.model import demand_steps
from exactqn.reports.worked.network import worked_network
from exactqn.reports.worked.notation import Notation, added, enclosed, flat, over, times
from exactqn.reports.worked.results import assumptions

_MOST_QUEUES = 6
_MOST_CHAINS = 3
_DIGITS = 5


@worked.register
def _worked(approximation: SchweitzerApproximation, options: Options) -> Worked:
    topic, steps = "Schweitzer's approximation", partial(_steps, approximation, options)
    return worked_network(approximation.network, topic, steps, options, approximation.conditions)


def _steps(
    result: SchweitzerApproximation, options: Options, notation: Notation
) -> Iterator[Block]:
    yield from demand_steps(notation) if options.model else ()
    names = [chain.classes[0] for chain in notation.layout.chains_with_jobs]
    queues = list(totals(even_spread(result._problem)))
    yield from _formulas(len(names) > 1)
    if len(queues) > _MOST_QUEUES or len(names) > _MOST_CHAINS:
        yield Paragraph("The steps are shortened to the first few queues and classes.")
    names, queues = names[:_MOST_CHAINS], queues[:_MOST_QUEUES]
    yield from _first_iterate(result, names, queues, notation)
    if result.iterations > 1:
        yield Paragraph("Each further iterate starts from the queues of the one before:")

        def row(one: Iterate) -> list[Cell]:
            values = [
                *(one.throughput(None, name or None) for name in names),
                *(one.response_time(None, name or None) for name in names),
                *map(one.queue_length, queues),
            ]
            cells = (few_digits(value, _DIGITS) if value.is_Float else value for value in values)
            return [one.iterations, *cells]

        columns = [
            notation.symbol(letter, None, name)
            for letter in ("<throughput>", "<response_time>")
            for name in names
        ]
        columns += [notation.symbol("<queue_length>", queue) for queue in queues]
        yield from excerpts.growing_table(["iterate", *columns], result.iterates, row)
    if result.tolerance is not None:
        yield said(
            f"At iterate {result.iterations:,} no queue length changes by as much as #1.",
            Rounded(result.tolerance),
        )
    yield Heading("The result is approximate")
    yield system_table(result)
    yield from assumptions(result.conditions, result.notes)


def _formulas(is_multiple: bool) -> Iterator[Block]:
    yield Heading("The iteration")
    yield Paragraph(
        "Exact mean value analysis needs the queues of the network with one job fewer. This "
        "method guesses them by taking that job out of its queues in proportion, which gives "
        "equations in the present queues alone. Delay stations count as think time:"
    )
    if is_multiple:
        forms = {
            "<response_time>_{ir}": r"D_{ir} \left(1 + \sum_s <queue_length>_{is}"
            r" - \frac{<queue_length>_{ir}}{N_r}\right)",
            "<throughput>_r": r"\frac{N_r}{Z_r + \sum_i <response_time>_{ir}}",
            "<queue_length>_{ir}": r"<throughput>_r \, <response_time>_{ir}",
        }
    else:
        forms = {
            "<response_time>_i": r"D_i \left(1 + \frac{N - 1}{N} \, <queue_length>_i\right)",
            "<throughput>": r"\frac{N}{Z + \sum_i <response_time>_i}",
            "<queue_length>_i": r"<throughput> \, <response_time>_i",
        }
    yield from (Equation(Math(name), Math(form)) for name, form in forms.items())


def _first_iterate(
    approximation: SchweitzerApproximation, names: list[str], queues: list[str], notation: Notation
) -> Iterator[Block]:
    problem, value = approximation._problem, notation.value
    start = even_spread(problem)
    yield Paragraph("With the jobs spread evenly over the queues, the first iterate is")
    for name, workload, own, step in zip(
        names, problem.workloads, start, iterate(problem, start), strict=False
    ):
        jobs, think = value(workload.population), value(workload.think_time)
        notation.symbol("N", None, name, meaning=jobs)
        notation.symbol("Z", None, name, meaning=think)
        residence = {
            one: value(demand * (1 + step.found[one])) for one, demand in workload.demands.items()
        }
        shown = [queue for queue in queues if queue in residence]
        for queue in shown:
            found = value(step.found[queue])
            if len(problem.workloads) == 1:
                found = times(over(jobs - 1, jobs), enclosed(value(own[queue])))
            product = times(value(workload.demands[queue]), Math(r"\left(1 + #1\right)", found))
            yield Equation(
                notation.symbol("<response_time>", queue, name),
                product,
                WithDecimal(residence[queue]),
            )
        cycle = [times(value(problem.copies[one]), flat(time)) for one, time in residence.items()]
        throughput = value(step.throughput)
        yield Equation(
            notation.symbol("<throughput>", None, name),
            over(jobs, added([flat(think), *cycle])),
            WithDecimal(throughput),
        )
        for queue in shown:
            product, result = times(throughput, residence[queue]), value(step.queue_lengths[queue])
            yield Equation(
                notation.symbol("<queue_length>", queue, name), product, WithDecimal(result)
            )
