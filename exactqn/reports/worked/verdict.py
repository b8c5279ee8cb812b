"""A candidate product form put into the balance equations."""

from collections.abc import Iterator

import sympy

from exactqn.display.document import (
    Block,
    Equation,
    Heading,
    Inline,
    Math,
    Paragraph,
    WithDecimal,
    listed,
    said,
)
from exactqn.formulas.tidy import present
from exactqn.model.extent import is_finite
from exactqn.model.network import Network, layout_of
from exactqn.model.rules.rules import Rules
from exactqn.model.rules.state import RuleState
from exactqn.reports.pictures.states import state_legend, state_name
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.chain import state_marks
from exactqn.reports.worked.notation import added, times
from exactqn.reports.worked.regions import region_steps
from exactqn.solvers.markov.states.extent import symbolic_counts
from exactqn.solvers.markov.states.state import State
from exactqn.verification.verdict import LOCAL_BALANCE, Balance, ProductFormVerdict


def verdict_steps(verdict: ProductFormVerdict) -> Iterator[Block]:
    model = verdict._subject.model
    yield Heading("The candidate")
    weight = Math("w(s)")
    if verdict.formula is None:
        yield said("The weight #1 of a state $s$ is a given function.", weight)
    else:
        yield said("Up to a constant, the probability of a state $s$ should be")
        yield Equation(weight, verdict.formula)
        yield from verdict._legend()
    yield Heading("The balance equations")
    yield said(
        "With $q(s, t)$ the rate from one state to another, the candidate is right exactly if in "
        "every state the flow out equals the flow in:"
    )
    yield Equation(Math(r"w(s) \sum_{t \ne s} q(s, t)"), Math(r"\sum_{t \ne s} w(t) \, q(t, s)"))
    if verdict._balance:
        yield from _one_equation(verdict._balance, verdict)
    if verdict.status == "proved" and isinstance(model, Rules):
        yield from region_steps(model, verdict)
    elif verdict.status == "proved" and isinstance(model, Network):
        layout = layout_of(model)
        yield from [_all_states()] if not is_finite(layout) or symbolic_counts(layout) else []
    yield Heading(f"The verdict: {verdict.status}")
    parts: list[Inline] = [verdict.explanation]
    if verdict.status == "refuted":
        parts += [" ", *verdict._remedy()]
    yield Paragraph(*parts)
    for holds, word in LOCAL_BALANCE.items():
        names = [name for name, local in verdict.local_balance.items() if local == holds]
        if names:
            shown = (name or "..." for name in excerpts.excerpt(names))
            yield Paragraph(f"Local balance {word} at ", *listed(shown), ".")
    yield from verdict._caveats()


def _one_equation(balance: Balance, verdict: ProductFormVerdict) -> Iterator[Block]:
    def name(state: State | RuleState) -> str:
        return str(state) if isinstance(state, RuleState) else state_name(state)

    def value(formula: sympy.Expr) -> WithDecimal:
        return WithDecimal(present(formula, verdict.model_conditions))

    states = [balance.state, *(one[0] for one in balance.inflows)]
    of_network = [state for state in states if not isinstance(state, RuleState)]
    legend = "".join(
        f", which lists the jobs by station ({state_legend(state)})" for state in of_network[:1]
    )
    scaled = (
        "" if balance.scale == 1 else " Its weights are long, so all are divided by one of them."
    )
    yield said(
        f"Take the state (#1)#2.{scaled} Its weight is #3, it is left at the rate #4, and it is "
        "entered from these states:",
        *(name(balance.state), legend, balance.weight, balance.rate_out),
    )
    yield from excerpts.table(
        ["state", "weight", "rate"], balance.inflows, lambda one: [name(one[0]), *one[1:]]
    )
    yield from state_marks(of_network) if of_network else ()
    inflow = sympy.Add(*(weight * rate for _, weight, rate in balance.inflows))
    yield Equation(
        Math(r"\text{flow out}"),
        times(balance.weight, balance.rate_out),
        value(balance.weight * balance.rate_out),
    )
    yield Equation(
        Math(r"\text{flow in}"),
        added(times(weight, rate) for _, weight, rate in balance.inflows),
        value(inflow),
    )
    if verdict.residual is None:
        is_proved = verdict.status == "proved" or inflow == balance.weight * balance.rate_out
        yield Paragraph("The two are equal." if is_proved else "The two were not found to differ.")
    else:
        yield Paragraph("The flow in less the flow out leaves a residual:")
        yield Equation(Math(r"\text{residual}"), value(inflow - balance.weight * balance.rate_out))


def _all_states() -> Paragraph:
    return said(
        "The states cannot all be listed. But dividing the equation by $w(s)$ leaves only ratios "
        "of neighbouring weights. With the numbers of jobs as symbols, each ratio is one formula "
        "in each of a few regions (a station is empty, partly busy or saturated), so finitely "
        "many identities cover all the states. Each is tested exactly."
    )
