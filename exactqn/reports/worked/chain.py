"""A Markov chain: its states, its generator, its balance equations and their solution."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import sympy

from exactqn.analysis.chains.discrete import DiscreteChain
from exactqn.analysis.chains.finite import FiniteChain
from exactqn.arithmetic.balls import certify
from exactqn.arithmetic.exact import ZERO, Element, Exact, free_symbols
from exactqn.budget.spending import spending
from exactqn.display.document import (
    Block,
    Cell,
    Equation,
    Heading,
    Inline,
    Math,
    Paragraph,
    Picture,
    Table,
    WithDecimal,
    caveats,
    said,
)
from exactqn.formulas.tidy import present
from exactqn.reports import diagram
from exactqn.reports.pictures.states import state_legend, state_name
from exactqn.reports.results.chain import full_matrix
from exactqn.reports.results.network import counted
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.method import Options, Worked, worked
from exactqn.reports.worked.notation import added, times
from exactqn.solvers.markov.borders import assume_connected

_MOST_STATES_DRAWN = 25
_MOST_ARROWS_DRAWN = 70
_LARGEST_MATRIX = 10
_MOST_STATES_WRITTEN_OUT = 2000
_FIRST_STATES = 6
_MOST_INFLOWS = 12
_DIGITS_OF_A_LARGE_CHAIN = 15
_PAUSES = ("off", "vacation", "setup", "repair")
_MARKS = {
    "[": "Square brackets hold the jobs in their order, those in service first.",
    "{": "Braces hold jobs whose order plays no part.",
    "@": "The number after @ is a phase: of the service, vacation, setup or repair before it, "
    "or else of the time between arrivals.",
    "#": "The number after # is a job's server.",
    "*": "The number after * counts equal jobs.",
    "→": "An arrow stands for a job that has finished at one station and is blocked by the next.",
}


def chain_steps(chain: FiniteChain, digits: int | None = None) -> list[Block]:
    """Without the chain's conditions and notes, which a solution states among its own.

    With `digits`, and for a large chain in any case, nothing is solved exactly.
    """
    if _is_large(chain):
        return [*_first_equations(chain), *_solution(chain, digits or _DIGITS_OF_A_LARGE_CHAIN)]
    balance = _balance(chain, _all_equations(chain))
    return [*_states(chain), *_generator(chain), *balance, *_solution(chain, digits)]


def state_marks(states: Sequence[object]) -> list[Paragraph]:
    """What the signs in the names of these states mean."""
    names = list(map(state_name, states))
    marks = [text for mark, text in _MARKS.items() if any(mark in name for name in names)]
    words = [word for word in _PAUSES if any(re.search(rf"\b{word}\b", name) for name in names)]
    if words:
        marks.append(f"A server that is not serving is marked {' or '.join(words)}.")
    return [Paragraph(" ".join(marks))] if marks else []


def common_denominator(chain: FiniteChain, digits: int | None = None) -> sympy.Expr | None:
    """What the steps call G: that of the probabilities, if they are formulas."""
    if digits or not _has_symbols(chain) or len(chain._closed_sets) > 1:
        return None
    whole = present(chain._weights[0].total(), chain.conditions)
    return None if whole.is_number else whole


def _has_symbols(chain: FiniteChain) -> bool:
    return any(map(free_symbols, chain._matrix.rates))


def _is_large(chain: FiniteChain) -> bool:
    return chain._matrix.size > _MOST_STATES_WRITTEN_OUT and not _has_symbols(chain)


def _unknown(chain: FiniteChain, state: int) -> sympy.Symbol:
    """A large chain's states are only numbered."""
    numbered = sympy.Symbol(f"pi_{state}", nonnegative=True)
    return numbered if _is_large(chain) else chain._unknowns[state]


def _first_equations(chain: FiniteChain) -> Iterator[Block]:
    """The balance of a large chain's first states, with a table of the states that it names."""
    matrix, states, equations = chain._matrix, chain._places.states, []
    named = set(range(_FIRST_STATES))

    def flow(rate: Exact, state: int) -> Inline:
        named.add(state)
        return times(present(rate), Math("#1", _unknown(chain, state)))

    for state in range(_FIRST_STATES):
        leaving = (matrix.rates[kind] for kind in matrix.kinds[matrix.sources == state].tolist())
        entering = matrix.targets == state
        sources = matrix.sources[entering].tolist()
        rates = (matrix.rates[kind] for kind in matrix.kinds[entering].tolist())
        flows = list(map(flow, rates, sources[:_MOST_INFLOWS]))
        flows += [Math(r"\dots")] * (len(sources) > _MOST_INFLOWS)
        equations.append(Equation(flow(sum(leaving, ZERO), state), added(flows)))
    yield from _introduction([states[one] for one in sorted(named)], matrix.size)
    yield Paragraph("These are among the first:")
    rows = [[state_name(states[one]), _unknown(chain, one)] for one in sorted(named)]
    yield Table(["state", "probability"], rows)
    yield from _balance(chain, equations)
    yield Paragraph(f"The other {matrix.size - _FIRST_STATES:,} equations are of the same kind.")


def _decimals(chain: FiniteChain, digits: int) -> list[Block]:
    members, weights = chain._closed_sets[0], chain._long_run.weights(0, in_balls=True)

    def probability(state: int) -> Equation:
        with spending(chain._force):
            value = certify(lambda: weights.total(members == state) / weights.total(), digits)
        return Equation(_unknown(chain, state), value)

    count = _FIRST_STATES if _is_large(chain) else chain._matrix.size
    return excerpts.equations(range(count), probability)


def _introduction(states: Sequence[object], count: int) -> Iterator[Block]:
    yield Heading("States")
    legend = state_legend(states[0])
    lists = f" Each lists the jobs by station ({legend})." if legend else ""
    yield said("The chain has #1.#2", counted(count, "state"), lists)
    yield from state_marks(states) if legend else ()


def _states(chain: FiniteChain) -> Iterator[Block]:
    states, arrows = len(chain.states), len(chain._entries)
    yield from _introduction(chain.states, states)
    if states <= _MOST_STATES_DRAWN and arrows <= _MOST_ARROWS_DRAWN:
        yield Picture(diagram.tikz(chain))
    names = [state_name(state) for state in chain.states]
    is_named = all(
        unknown.name.partition("_")[2] == name.replace(", ", "_")
        for unknown, name in zip(chain._unknowns, names, strict=True)
    )
    if is_named:
        yield Paragraph(
            f"The probability of the state {names[-1]} is ", chain._unknowns[-1], ", and so on."
        )
    else:
        yield from excerpts.table(
            ["state", "probability"], range(states), lambda one: [names[one], chain._unknowns[one]]
        )


def _generator(chain: FiniteChain) -> Iterator[Block]:
    in_steps = isinstance(chain, DiscreteChain)
    yield Heading("The transition matrix" if in_steps else "The generator")
    names = [state_name(state) for state in chain.states]
    if len(names) > _LARGEST_MATRIX:
        yield Paragraph(
            "Its entries are the probabilities of the steps:"
            if in_steps
            else "Its entries off the diagonal are the rates of the transitions:"
        )
        yield from excerpts.table(
            ["from", "to", "probability" if in_steps else "rate"],
            list(chain._entries.items()),
            lambda entry: [names[entry[0][0]], names[entry[0][1]], entry[1]],
            key_columns=2,
        )
        return
    yield Paragraph(
        "Each entry is the probability of a step from the state of its row to that of its column:"
        if in_steps
        else "Each entry is the rate from the state of its row to that of its column, and the "
        "diagonal makes each row sum to 0:"
    )
    heads: list[Cell] = [*names] if max(map(len, names)) <= 8 else [*chain._unknowns]
    rows = zip(heads, full_matrix(chain).tolist(), strict=True)
    yield Table([None, *heads], [[head, *row] for head, row in rows])


def _balance(chain: FiniteChain, equations: Iterable[Block]) -> Iterator[Block]:
    yield Heading("Balance equations")
    yield Paragraph(
        "In the steady state a step leaves the probability of each state as it is:"
        if isinstance(chain, DiscreteChain)
        else "In the steady state the flow out of each state equals the flow into it:"
    )
    yield from equations


def _all_equations(chain: FiniteChain) -> list[Block]:
    unknowns = chain._unknowns
    inflows: dict[int, list[Inline]] = defaultdict(list)
    for (source, target), rate in chain._entries.items():
        inflows[target].append(times(rate, Math("#1", unknowns[source])))
    return excerpts.equations(
        range(len(unknowns)),
        lambda one: Equation(
            times(chain._rates_out[one], Math("#1", unknowns[one])), added(inflows[one])
        ),
    )


def _solution(chain: FiniteChain, digits: int | None) -> Iterator[Block]:
    yield Heading("Their solution")
    if len(chain._closed_sets) > 1:
        yield Paragraph(
            f"The states fall into {len(chain._closed_sets)} closed sets, each with a solution of "
            "its own, so the chain has no single stationary distribution."
        )
        return
    lead = "One equation follows from the others. In its place the probabilities must sum to 1"
    if digits:
        yield Paragraph(
            f"{lead}. The equations are solved in floating point, with a proved bound on the "
            f"error of each probability that leaves these {digits} digits right:"
        )
        yield from _decimals(chain, digits)
        return
    (solved, recurrent), unknowns = chain._weights, chain._unknowns
    weights = dict(zip(recurrent, solved.elements, strict=True))
    whole = common_denominator(chain)
    if whole is None:
        yield Paragraph(f"{lead}, and exact elimination gives")
        divisor: Element | int = sum(solved.elements)
    else:
        yield said(f"{lead}. Exact elimination gives them over a common denominator $G$:")
        divisor = 1

    def probability(state: int) -> Equation:
        value = present(solved.ring.fraction(weights.get(state, 0), divisor), chain.conditions)
        shown = WithDecimal(value) if whole is None or value == 0 else Math(r"\frac{#1}{G}", value)
        return Equation(unknowns[state], shown)

    yield from excerpts.equations(range(len(unknowns)), probability)
    if whole is not None:
        yield Equation(Math("G"), whole)


@worked.register
def _worked_chain(chain: FiniteChain, options: Options) -> Worked:
    assume_connected(chain._matrix, chain.conditions)
    lead = "This assumes" if isinstance(chain, DiscreteChain) else "The rates assume"
    blocks = chain_steps(chain) + caveats(lead, chain.conditions, chain.notes)
    title = "The stationary distribution of a Markov chain"
    symbols = chain._basis([]).symbols.values()
    return Worked(title, blocks, symbols, conditions=chain.conditions)
