"""The approximations and bounds for G/G/c."""

from collections.abc import Iterator

from exactqn.analysis.approximate.kingman import TwoMomentApproximation
from exactqn.analysis.bounds import QueueBounds
from exactqn.analysis.two_moments import TwoMoments
from exactqn.display.document import Block, Equation, Heading, Math, Paragraph, WithDecimal, said
from exactqn.display.plain import few_digits
from exactqn.model.names import read_keyword
from exactqn.model.questions.vocabulary import BOOK_NAMES
from exactqn.reports.worked.method import Options, Worked, worked
from exactqn.reports.worked.network import worked_network
from exactqn.reports.worked.notation import LITTLE, Notation
from exactqn.reports.worked.results import assumptions
from exactqn.reports.worked.sheet import Sheet
from exactqn.reports.worked.steps import chosen


def _givens(queue: TwoMoments, sheet: Sheet) -> Iterator[Block]:
    yield Heading("Two moments")
    yield Paragraph(
        "Only the means count, and the squared coefficients of variation of the time between "
        "arrivals and of the service time:"
    )
    for letter, value in (
        (r"\lambda", queue.rate),
        ("S", queue.service_time),
        ("c", queue.servers),
    ):
        yield from sheet.define(letter, value)
    yield from sheet.define(r"\rho", queue.load, r"\frac{\lambda \, S}{c}")
    yield from sheet.define("C_a^2", queue.arrival_scv)
    yield from sheet.define("C_s^2", queue.service_scv)


def _mean(question: str) -> str:
    means = (*LITTLE, *LITTLE.values())
    return BOOK_NAMES.get(question.strip()) or read_keyword(question, means, "approximated metric")


@worked.register
def _approximation(result: TwoMomentApproximation, options: Options) -> Worked:
    def steps(notation: Notation) -> Iterator[Block]:
        queue = result._queue
        sheet = Sheet(result, notation, queue.station, service="S")
        yield from _givens(queue, sheet)
        yield Heading("The approximation")
        yield Paragraph(
            f"{result._name} scales the mean wait of the queue with exponential times by the mean "
            "of the two coefficients. All that follows is approximate."
        )
        markovian = r"\frac{\rho}{1 - \rho} \, S"
        if queue.servers != 1:
            general = r"\rho^{\sqrt{2 \, (c + 1)} - 1}" if result._is_sakasegawa else None
            yield Paragraph(
                "The chance of waiting at M/M/c is ", "about" if general else "Erlang's"
            )
            yield sheet.line("C", sheet.given(result._waits), general)
            markovian = r"\frac{C \, S}{c \, (1 - \rho)}"
        yield sheet.result("waiting_time", markovian + r" \, \frac{C_a^2 + C_s^2}{2}")
        if options.questions:
            yield from assumptions(result.conditions, result.notes)
            wanted = [_mean(one) for one in options.questions]
            yield from chosen(sheet.from_the_wait(), wanted)
            yield Heading("The approximate answer" + "s" * (len(wanted) > 1))
            yield from map(sheet.result, wanted)
            return
        yield from chosen(sheet.from_the_wait(), None)
        if result.exact is not None:
            truth, error = result.exact.waiting_time(), result.error("waiting_time")
            yield Paragraph(
                "The true mean wait, and the relative error of the approximate one, are"
            )
            yield Equation("true wait", few_digits(truth))
            yield Equation("error", few_digits(error, 3))
        yield from assumptions(result.conditions, result.notes)

    return worked_network(result.network, result._name, steps, options, result.conditions)


@worked.register
def _bounds(bounds: QueueBounds, options: Options) -> Worked:
    def steps(notation: Notation) -> Iterator[Block]:
        sheet = Sheet(bounds, notation, bounds._queue.station)
        yield from _givens(bounds._queue, sheet)
        yield Heading("The bounds")
        yield Paragraph("Whatever the distributions, the mean wait is at most Kingman's bound,")
        most = r"\frac{C_a^2 + c \, \rho^2 \, C_s^2}{2 \, \lambda \, (1 - \rho)}"
        yield sheet.line("<waiting_time>^+", bounds.waiting_time[1], most)
        yield said(r"and, with $T_0 = S \, (1 + C_s^2)/2$, at least that of Marchal and Brumelle:")
        least = r"\frac{\rho \, T_0 - S}{c \, (1 - \rho)} - \frac{c - 1}{c} \, T_0"
        yield sheet.line(
            "<waiting_time>^-", bounds.waiting_time[0], rf"\max\left(0,\ {least}\right)"
        )
        if bounds._exact:
            yield Paragraph("For comparison, the true value is")
            yield Equation(Math("<waiting_time>"), WithDecimal(bounds._exact["waiting_time"]))
        yield from assumptions(bounds.conditions, notation.layout.notes)

    return worked_network(bounds._network, "Kingman's bound", steps, options, bounds.conditions)
