"""A chain on the page: its states, matrix, balance equations and long run, and its way in time."""

from collections.abc import Sequence

import sympy

from exactqn.analysis.chains.chain import MarkovChain
from exactqn.analysis.chains.discrete import DiscreteChain
from exactqn.analysis.chains.finite import FiniteChain
from exactqn.display.document import (
    Block,
    Cell,
    Document,
    Equation,
    Heading,
    Math,
    Paragraph,
    Table,
    WithDecimal,
    caveats,
    describe,
)
from exactqn.errors import ModelError

_LARGEST_MATRIX = 12  # past this many states a list of transitions is easier to read


@describe.register(FiniteChain)
def chain_document(chain: FiniteChain, start: object = None, digits: int | None = None) -> Document:
    """All of a chain, with `stationary(start, digits)`."""
    names, in_steps = list(map(str, chain.states)), isinstance(chain, DiscreteChain)
    equations = chain.balance_equations()
    probabilities: Sequence[Cell] = [None] * len(names)
    has_one = start is not None or len(chain._closed_sets) == 1
    try:
        probabilities = list(map(WithDecimal, chain.stationary(start, digits).values()))
        ending: Block = _by_state(names, probabilities)
    except ModelError as error:
        if has_one and (start is not None or digits is not None):
            raise
        has_one, ending = False, Paragraph(f"There is no single one: {error}.")
    law = (
        "a step leaves the probability as it is" if in_steps else "the flow out equals the flow in"
    )
    blocks: list[Block] = [
        *caveats("Assuming", chain.conditions, chain.notes),
        Heading("States"),
        _by_state(names, chain._unknowns),
        Heading("Transition matrix" if in_steps else "Generator"),
        _matrix(chain, names),
        Heading("Balance equations"),
        Paragraph(f"For each state, {law}. The probabilities sum to 1."),
        *(Equation(*equation.args) for equation in equations),
        Heading("Stationary distribution"),
        ending,
    ]
    json = {
        **_common_json(chain),
        "transitions": [
            {"from": names[source], "to": names[target], _entry_name(chain): rate}
            for (source, target), rate in chain._entries.items()
        ],
        "balance_equations": equations,
        "stationary": dict(zip(names, probabilities, strict=True)) if has_one else None,
    }
    title = f"Markov chain of {len(names):,} state{'s' * (len(names) > 1)}"
    return Document(
        title + ", in steps" * in_steps, blocks, json=json, csv=_by_state(names, probabilities)
    )


def _by_state(names: Sequence[str], values: Sequence[Cell]) -> Table:
    return Table(["state", "probability"], list(zip(names, values, strict=True)))


def transient_document(
    chain: FiniteChain, times: Sequence[str], start: object, digits: int | None
) -> Document:
    """The probability of each state, with a column for each time."""
    laws = [chain.transient(time, start, digits) for time in times]
    rows = [[str(state), *(WithDecimal(law[state]) for law in laws)] for state in chain.states]
    table = Table(["state", *(f"at time {time}" for time in times)], rows)
    origin = _origin(chain, start)
    json = {
        **_common_json(chain),
        "start": origin,
        "transient": [
            {"time": time, "probabilities": {str(state): WithDecimal(law[state]) for state in law}}
            for time, law in zip(times, laws, strict=True)
        ],
    }
    blocks: list[Block] = [*caveats("Assuming", chain.conditions, chain.notes), table]
    return Document(f"The probabilities of the states, from {origin}", blocks, json=json, csv=table)


def passage_document(
    chain: FiniteChain, target: str, times: Sequence[str], start: object, digits: int | None
) -> Document:
    """The mean and variance of the time to a target, and the chance of being there by each time."""
    passage = chain.first_passage(target, start, digits)
    mean, variance = WithDecimal(passage.mean()), WithDecimal(passage.variance())
    reached = [(time, WithDecimal(passage.cdf(time))) for time in times]
    rows = [("mean", mean), ("variance", variance)]
    rows += [(f"probability of at most {time}", chance) for time, chance in reached]
    table, origin = Table(["quantity", "value"], rows), _origin(chain, start)
    json = {
        "version": 1,
        "conditions": passage.conditions,
        "notes": passage.notes,
        "start": origin,
        "until": target,
        "mean": mean,
        "variance": variance,
        "cdf": [{"time": time, "probability": chance} for time, chance in reached],
    }
    blocks: list[Block] = [*caveats("Assuming", passage.conditions, passage.notes), table]
    return Document(f"The {passage.subject}, from {origin}", blocks, json=json, csv=table)


def full_matrix(chain: FiniteChain) -> sympy.ImmutableSparseMatrix:
    """The transition matrix of a chain in steps, or else the generator."""
    if isinstance(chain, DiscreteChain):
        return chain.matrix
    assert isinstance(chain, MarkovChain)
    return chain.generator


def _origin(chain: FiniteChain, start: object) -> str:
    (number,) = chain._start(start)
    return str(chain._places.states[number])


def _common_json(chain: FiniteChain) -> dict[str, object]:
    states = list(map(str, chain.states))
    return {
        "version": 1,
        "states": states,
        "conditions": list(chain.conditions),
        "notes": list(chain.notes),
    }


def _entry_name(chain: FiniteChain) -> str:
    return "probability" if isinstance(chain, DiscreteChain) else "rate"


def _matrix(chain: FiniteChain, names: list[str]) -> Table:
    if len(names) > _LARGEST_MATRIX:
        rows = [[names[i], names[j], rate] for (i, j), rate in chain._entries.items()]
        return Table(["from", "to", _entry_name(chain)], rows, key_columns=2)
    labels = [one.name.partition("_")[2].replace("_", ",") for one in chain._unknowns]
    matrix = zip(labels, full_matrix(chain).tolist(), strict=True)
    corner = Math("P" if isinstance(chain, DiscreteChain) else "Q")
    return Table([corner, *labels], [[label, *row] for label, row in matrix])
