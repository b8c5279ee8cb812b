"""The steps of whichever solver ran."""

from collections.abc import Iterator, Set

from exactqn.analysis.chains.network_chain import markov_chain
from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import (
    Block,
    Equation,
    Heading,
    Math,
    Paragraph,
    WithDecimal,
    listed,
    said,
)
from exactqn.reports.worked.answers import Asked
from exactqn.reports.worked.birth_death.chain import lone_queue
from exactqn.reports.worked.birth_death.measures import birth_death_steps
from exactqn.reports.worked.chain import chain_steps, common_denominator
from exactqn.reports.worked.closed.network import closed_steps
from exactqn.reports.worked.method import Options, Worked, method_steps, worked
from exactqn.reports.worked.model import demand_steps
from exactqn.reports.worked.network import worked_network
from exactqn.reports.worked.notation import Notation
from exactqn.reports.worked.open.network import open_steps
from exactqn.reports.worked.results import provisos, result_steps
from exactqn.reports.worked.steps import PROBABILITIES, Items, Step, chosen
from exactqn.solvers.closed.by_constants import ProductFormSteadyState
from exactqn.solvers.closed.infinite_population import InfinitePopulationSteadyState
from exactqn.solvers.markov.by_chain import ChainSteadyState
from exactqn.solvers.open.by_station import OpenSteadyState


@worked.register
def _worked_solution(solution: Solution, options: Options) -> Worked:
    def steps(notation: Notation) -> Iterator[Block]:
        layout = notation.layout
        asked = Asked(solution, options.questions, notation) if options.questions else None
        items = list(solver_steps(solution, notation, asked.wanted if asked else None))
        if asked:
            derived = {one.gives for one in items if isinstance(one, Step)}
            # What has no step of its own follows from the probabilities.
            yield from chosen(
                items, asked.wanted | ({PROBABILITIES} if asked.wanted - derived else set())
            )
            yield from asked.distributions(derived)
            # What is assumed comes first, so that the page ends with the answer.
            heading, *answers = asked.steps(derived)
            yield from (heading, *provisos(solution), *answers)
            return
        yield from chosen(items, None)
        is_alone = len(layout.centers) == 1 and layout.is_open
        queue = next(iter(layout.centers)) if is_alone else notation.counted
        yield from result_steps(solution, notation, queue)
        yield from provisos(solution)

    return worked_network(solution.network, "exact solution", steps, options, solution.conditions)


def solver_steps(solution: Solution, notation: Notation, wanted: Set[str] | None) -> Items:
    if solution._request.method == "auto" and lone_queue(notation.layout):
        yield from birth_death_steps(solution, notation, wanted)
    elif notation.layout.chains_with_jobs:
        yield from method_steps(solution._steady_state, solution, notation)


@method_steps.register
def _chain_steps(
    state: ChainSteadyState, solution: Solution, notation: Notation
) -> Iterator[Block]:
    chain = markov_chain(solution.network, force=solution._request.force)
    notation.is_from_states = True
    notation.denominator = common_denominator(chain, solution.digits)
    yield from chain_steps(chain, solution.digits)
    yield Paragraph(
        "A station's mean number of jobs is the sum over the states of their probability times "
        "the jobs there; its throughput is the same sum of the rate at which jobs finish."
    )


@method_steps.register
def _open_steps(state: OpenSteadyState, solution: Solution, notation: Notation) -> Iterator[Block]:
    return open_steps(solution, state, notation)


@method_steps.register
def _closed_steps(
    state: ProductFormSteadyState, solution: Solution, notation: Notation
) -> Iterator[Block]:
    yield from demand_steps(notation)
    yield from closed_steps(solution, state, notation)


@method_steps.register
def _limit_steps(
    state: InfinitePopulationSteadyState, solution: Solution, notation: Notation
) -> Iterator[Block]:
    yield from demand_steps(notation)
    yield Heading("The limit of many jobs")
    yield said(
        "Jobs pile up where the demand per unit of full speed $s_i$ is greatest, here at #1. In "
        "the limit a bottleneck never idles, so",
        listed(solution.bottlenecks),
    )
    yield Equation(
        Math("<throughput>"), Math(r"\min_i \frac{s_i}{D_i}"), WithDecimal(solution.throughput())
    )
    yield said(
        "The other stations are fed as if by a Poisson source of that rate, and behave as an open "
        r"network with the loads $<throughput> \, D_i$."
    )
