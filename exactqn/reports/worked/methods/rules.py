"""A rule model's solution: its rules and rate diagram, the steps of its method, and the answers."""

from collections.abc import Iterator
from contextlib import suppress
from functools import singledispatch

import sympy

from exactqn.analysis.rules.chain import chain_of
from exactqn.analysis.rules.solution import RuleSolution
from exactqn.display.document import (
    Block,
    Equation,
    Heading,
    Math,
    Paragraph,
    Picture,
    WithDecimal,
    listed,
    said,
)
from exactqn.errors import TooLargeError, UnsupportedError
from exactqn.formulas.tidy import present
from exactqn.model.rules.rules import Rules, system_of
from exactqn.reports import diagram
from exactqn.reports.results.rules import answers_of
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.answers import Asked
from exactqn.reports.worked.chain import chain_steps
from exactqn.reports.worked.levels import level_steps, with_root_named
from exactqn.reports.worked.method import Options, Worked, worked
from exactqn.reports.worked.network import worked_model
from exactqn.reports.worked.notation import enclosed
from exactqn.reports.worked.results import assumptions
from exactqn.solvers.rules.by_birth_death import ByBirthDeath
from exactqn.solvers.rules.by_levels import ByLevels
from exactqn.solvers.rules.by_states import ByStates
from exactqn.solvers.rules.interface import RuleSteadyState

_MOST_STATES_DRAWN = 25
_MOST_STATES_WORKED = 500
_LONGEST_RESULT = 900  # characters
_HOW = {
    "P": "The probability of an event is the sum of those of its states.",
    "mean": "A mean is the sum over the states of their probability times the value there.",
    "variance": "A variance is the mean of the square less the square of the mean.",
    "quantile": "A quantile is the least value up to which the probabilities reach its level.",
    "throughput": "A rule's throughput is the mean of its rate, taken as 0 where it cannot fire.",
}


@worked.register
def _worked_rules(solution: RuleSolution, options: Options) -> Worked:
    # First, since an answer may add conditions.
    answers = answers_of(solution, options.questions)
    known = [question for question, value in answers.items() if value is not None]
    asked = Asked(solution, known, None)
    heading, *results = asked.steps()
    blocks = [*_steps(solution._steady_state, solution), heading]
    blocks += assumptions(solution.conditions, solution.notes)
    blocks.append(Paragraph(" ".join(_HOW[kind] for kind in _HOW if kind in asked.kinds)))
    blocks += map(_readable, results)
    return worked_model(solution.model, "exact solution", blocks, options, solution.conditions)


def _readable(block: Block) -> Block:
    if not isinstance(block, Equation) or not isinstance(last := block.sides[-1], WithDecimal):
        return block
    is_long = excerpts.is_long(last, _LONGEST_RESULT)
    return Equation(
        *block.sides[:-1], "too long to print" if is_long else with_root_named(last.value)
    )


def _picture(rules: Rules) -> Iterator[Block]:
    with suppress(UnsupportedError, TooLargeError):
        if diagram.size(rules)[0] <= _MOST_STATES_DRAWN:
            yield Picture(diagram.tikz(rules))


def _legend(rules: Rules) -> Paragraph:
    return Paragraph("A state is named by ", *listed(system_of(rules).variable_symbols), ".")


@singledispatch
def _steps(state: RuleSteadyState, solution: RuleSolution) -> Iterator[Block]:
    raise UnsupportedError(f"the method '{state.method}' has no worked solution; use solve")


@_steps.register
def _state_steps(state: ByStates, solution: RuleSolution) -> Iterator[Block]:
    count = len(state.space.array)
    if solution.digits is None or count <= _MOST_STATES_WORKED:
        chain = chain_of(solution.model, state.space, [], solution._force)
        heading, *rest = chain_steps(chain)
        yield from (heading, _legend(solution.model), *rest)
        return
    yield Heading("Balance equations")
    yield Paragraph(
        f"The rules reach {count:,} states. For each, the flow out equals the flow in. These "
        "equations are solved in floating point, and the error is then bounded in exact arithmetic."
    )


@_steps.register
def _level_steps(state: ByLevels, solution: RuleSolution) -> Iterator[Block]:
    levels = state.levels
    height = (levels.variable.symbol - levels.axis.origin) * levels.axis.direction
    others = ", and the other variables are the phase" * (len(solution.model.variables) > 1)
    yield Heading("States")
    yield Paragraph(*_legend(solution.model).parts, " The level is ", height, f"{others}.")
    yield from _picture(solution.model)
    yield from level_steps(state.law, lambda *place: ", ".join(map(str, levels.state(*place))))
    if state.law.chain.phases:
        yield said(
            r"Sums over all the groups are geometric series: $\sum_k \pi_k = \pi_1 (I - R)^{-1}$ "
            r"and $\sum_k k \, \pi_k = \pi_1 (I - R)^{-2}$."
        )


@_steps.register
def _birth_death_steps(state: ByBirthDeath, solution: RuleSolution) -> Iterator[Block]:
    chain, name = state.chain, state.chain.variable.symbol
    way = chain.axis.direction

    def in_variable(formula: sympy.Expr) -> sympy.Expr:
        return formula.xreplace({chain.level: (name - chain.axis.origin) * way})

    def chance(level: sympy.Expr) -> Math:
        return Math("p(#1)", level)

    yield Heading("Balance across each cut")
    yield from _picture(solution.model)
    yield said(
        "The chain moves only between neighbouring values of #1, so between each two the flows "
        "are equal. That gives each probability from the last:",
        name,
    )
    for start, end, ratio in chain.ratios[: excerpts.MOST_EQUATIONS]:
        first, last = [chain.value(start), chain.value(end - 1)][::way]
        span = (
            Math("#1 = #2", name, first)
            if first == last
            else Math(r"#1 \ge #2", name, first)
            if last is sympy.oo
            else Math(r"#1 \le #2", name, last)
            if first is -sympy.oo
            else Math(r"#1 \le #2 \le #3", first, name, last)
        )
        step = Math(r"#1 \cdot #2", enclosed(present(in_variable(ratio))), chance(name))
        yield Equation(chance(name + way), Math(r"#1 \quad (#2)", step, span))
    lowest = chain.value(chain.bottom)
    if chain.bottom != 0:
        yield Paragraph("The values before ", lowest, " are left for good.")
    yield Paragraph("The probabilities sum to 1, and summing the products of these ratios gives")
    value = solution._probability(sympy.Eq(name, lowest))
    yield Equation(chance(lowest), WithDecimal(value))
