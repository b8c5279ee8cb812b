"""The Markov chain of a network."""

from collections.abc import Sequence
from functools import cache, partial
from numbers import Integral

from exactqn.analysis.chains.chain import MarkovChain
from exactqn.analysis.chains.reading import Parts
from exactqn.analysis.rules.chain import rule_chain
from exactqn.budget.spending import spending
from exactqn.errors import ModelError
from exactqn.linear.rate_matrix import RateMatrix
from exactqn.model.names import brief
from exactqn.model.network import Network, layout_of
from exactqn.model.questions.question import read_event
from exactqn.model.rules.rules import Rules
from exactqn.model.stated import vocabulary_of
from exactqn.solvers.markov.states.extent import require_finite, require_numeric_counts
from exactqn.solvers.markov.states.space import Space, lasting_moves, limit_for
from exactqn.solvers.markov.states.state import State, jobs_in
from exactqn.solvers.markov.times.passage import row_of
from exactqn.solvers.markov.transitions.dynamics import Dynamics
from exactqn.solvers.markov.transitions.itinerary import CHAIN_FEATURES, Itinerary


def markov_chain(
    network: Network | Rules, max_jobs: int | None = None, force: bool = False
) -> MarkovChain:
    """The chain on the states in which the network can be in the long run. Each is a `State`.

    `network` may also be `Rules`. The first state of an open network is the empty one.
    `max_jobs` cuts an open network to a finite one: arrivals pause while that many of the jobs
    from outside are present. `force=True` lifts the limits on the states and on solving.

    >>> import exactqn as qn
    >>> qn.markov_chain(qn.queue("M/M/1/2", 1, 2)).stationary()
    {(queue=0): 4/7, (queue=1): 2/7, (queue=2): 1/7}
    """
    if max_jobs is not None:
        if isinstance(max_jobs, bool) or not isinstance(max_jobs, Integral) or max_jobs < 0:
            raise ModelError(
                f"max_jobs is {brief(max_jobs)}, but must be a whole number of at least 0"
            )
        max_jobs = int(max_jobs)
    if isinstance(network, Rules):
        return rule_chain(network, max_jobs, force)
    layout = layout_of(network)
    require_numeric_counts(layout)
    itinerary = Itinerary(layout, handles=CHAIN_FEATURES)
    with spending(force):
        dynamics = Dynamics(itinerary, max_jobs)
        if max_jobs is None:
            require_finite(layout, ", or cut the chain with max_jobs (--max-jobs)")
        space = Space(dynamics, limit_for(dynamics, is_exact=False))
        dynamics.assume_finite_rates()
        sets = space.closed_sets()
        members = [number for one in sets for number in one]
        if layout.is_open:
            # The empty state is number 0. It comes first, even if it is left for good.
            if 0 not in members:
                members = sorted(range(len(space.configurations)), key=space.reading_order)
            members.sort(key=bool)
        members, matrix = _without_instants(space, members)
    notes = [*layout.notes, *itinerary.notes, *space.notes(sets)]
    if max_jobs is not None and not layout.is_closed:
        more = " or more" * any(source.batch is not None for source in itinerary.sources)
        notes.append(
            f"The network is cut: no job arrives while {brief(max_jobs)}{more} are present."
        )
    if layout.is_open and dynamics.has_choice_of_empty_states:
        notes.append("The first state is empty, with each time in the first phase it can start in.")
    states = space.states(members)
    event, values = partial(_where, network, states), dict(vocabulary_of(network).defaults)
    parts = Parts(states, matrix, dynamics.ranges.conditions, notes, 0, event, values)
    return MarkovChain._from_parts(parts, force)


def _without_instants(space: Space, members: list[int]) -> tuple[list[int], RateMatrix]:
    if not space.dynamics.has_instants:
        return members, space.matrix.within(members)
    moves = lasting_moves(space, members)
    numbers = {old: new for new, old in enumerate(moves)}
    rows = [row_of((move.rate, numbers[move.target]) for move in out) for out in moves.values()]
    return list(moves), RateMatrix.from_rows(rows)


def _where(network: Network, states: Sequence[State], text: str) -> list[int]:
    """The numbers of the states in which an event such as "jobs(cpu) > 2" holds."""
    event = read_event(text, vocabulary_of(network))
    counts = [count for count in event.counts if not isinstance(count, str)]
    holds = cache(event.holds)
    return [
        number
        for number, state in enumerate(states)
        if holds(tuple(jobs_in(state, count.station, count.job_class) for count in counts))
    ]
