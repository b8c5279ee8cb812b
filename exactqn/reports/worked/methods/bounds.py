"""Asymptotic and balanced job bounds, with the model's values put in."""

from collections.abc import Iterator
from functools import partial

import sympy

from exactqn.analysis.bounds import NetworkBounds
from exactqn.display.document import Block, Equation, Heading, Math, Paragraph, WithDecimal
from exactqn.reports.worked.method import Options, Worked, worked
from exactqn.reports.worked.model import demand_steps
from exactqn.reports.worked.network import worked_network
from exactqn.reports.worked.notation import Notation, added, enclosed, over
from exactqn.reports.worked.results import assumptions

# Each template has N, D, D_max, D_avg and Z as #1 to #5.
_SATURATED = r"#1 \cdot #3 - #5"
_BALANCED = r"#2 + (#1 - 1) \cdot #4 \cdot \frac{#2}{#2 + #5}"
_LOWER = {
    "asymptotic": rf"\max\left({_SATURATED},\ #2\right)",
    "balanced": rf"\max\left({_SATURATED},\ {_BALANCED}\right)",
}
_UPPER = {
    "asymptotic": r"#1 \cdot #2",
    "balanced": r"#2 + (#1 - 1) \cdot #3 \cdot \frac{(#1 - 1) \cdot #2}{(#1 - 1) \cdot #2 + #5}",
}
_REASONS = {
    "asymptotic": "At best a job never waits, though the bottleneck cannot be busy more than all "
    "the time. At worst it waits behind all the others at every queue.",
    "balanced": "The network is no faster than one whose queues all have the mean demand, and no "
    "slower than one whose queues all have the largest. Nor can the bottleneck be busy more than "
    "all the time.",
}
_LETTERS = [Math(one) for one in ("N", "D", r"D_{\max}", r"D_{\mathrm{avg}}", "Z")]


@worked.register
def _worked(bounds: NetworkBounds, options: Options) -> Worked:
    topic, steps = f"{bounds.kind} bounds", partial(_steps, bounds, options)
    return worked_network(bounds._network, topic, steps, options, bounds.conditions)


def _steps(bounds: NetworkBounds, options: Options, notation: Notation) -> Iterator[Block]:
    yield from demand_steps(notation) if options.model else ()
    demands, jobs = bounds._demands, bounds._population
    values = [jobs, demands.total, demands.largest, demands.mean, demands.think_time]
    notation.meanings |= dict(zip(("N", "D", "D_max", "D_avg", "Z"), values, strict=True))
    yield Heading("The bounds")
    yield Paragraph(
        "The bounds need only the population, the sum, the largest and the mean of the demands at "
        "the queues, and the think time with the demands of any delay stations:"
    )
    yield from (Equation(*pair) for pair in zip(_LETTERS, map(WithDecimal, values), strict=True))
    yield Paragraph(_REASONS[bounds.kind], " So the response time lies between")
    delay = [Math(r"D_{\mathrm{delay}}")] if demands.delay != 0 else []
    # The formulas divide 0 by 0 for one job and no think time, or for no queue.
    is_regular = (
        jobs is not sympy.oo and demands.total != 0 and (jobs, demands.think_time) != (1, 0)
    )
    names = Math("<response_time>^-"), Math("<response_time>^+")
    for name, forms, result in zip(names, (_LOWER, _UPPER), bounds.response_time, strict=True):
        form = forms[bounds.kind]
        general = added([Math(form.replace(r"\cdot", r"\,"), *_LETTERS), *delay])
        put_in = [added([Math(form, *map(enclosed, values)), demands.delay])] if is_regular else []
        yield Equation(name, general, *put_in, WithDecimal(result))
    if delay:
        yield Paragraph(
            "The time at the delay stations, ", *delay, ", is part of the response time."
        )
    yield Paragraph("Little's law turns them into bounds on the throughput:")
    pairs = zip(
        ("<throughput>^-", "<throughput>^+"), reversed(names), bounds.throughput, strict=True
    )
    for bound, time, result in pairs:
        cycle = Math("#1 + Z - #2", time, *delay) if delay else Math("#1 + Z", time)
        yield Equation(Math(bound), over(_LETTERS[0], cycle), WithDecimal(result))
    yield Paragraph("The two asymptotes of the throughput cross at the knee")
    yield Equation(Math("N^*"), Math(r"\frac{D + Z}{D_{\max}}"), WithDecimal(bounds.knee))
    if bounds._exact:
        yield Paragraph("For comparison, the true values are")
        yield Equation(Math("<response_time>"), WithDecimal(bounds._exact["response_time"]))
        yield Equation(Math("<throughput>"), WithDecimal(bounds._exact["throughput"]))
    yield from assumptions(bounds.conditions, notation.layout.notes)
