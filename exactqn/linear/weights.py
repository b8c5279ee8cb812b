"""Where a chain spends its time: in the long run, or until it leaves."""

from collections.abc import Mapping

from flint import fmpq

from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, as_exact, ring_of
from exactqn.arithmetic.signs import is_zero
from exactqn.errors import ModelError
from exactqn.linear.balance import balance_equations
from exactqn.linear.null_vector import balancing_weights
from exactqn.linear.rate_matrix import RateMatrix, indices
from exactqn.linear.state_weights import ExactWeights, StateWeights
from exactqn.linear.systems import as_rational, solve_rationals
from exactqn.linear.tangent import tangent_weights

_CONTRADICTION = (
    "no values of the symbols make all rates of the chain positive, as with x - y and y - x; "
    "correct a sign, or give the symbols numbers"
)


def stationary_weights(chain: RateMatrix, in_balls: bool = False) -> StateWeights:
    """Weights in proportion to the stationary distribution of an irreducible chain.

    They are exact, or with `in_balls` computed later at the working precision.
    """
    if not in_balls:
        return exact_weights(chain.rows())
    from exactqn.linear.proved.weights import ProvedWeights

    return ProvedWeights(chain, indices(range(chain.size)), chain.size)


def occupation_times(
    chain: RateMatrix, start: Mapping[int, Number] | StateWeights, in_balls: bool = False
) -> StateWeights:
    """The mean time in each state until the chain is left: x with x·(−T) = start.

    T is the generator on the chain's states. `start` is at least 0, and need not sum to 1. With
    the result as the next start, the k-th total is the k-th moment of the time to leave, over k!.
    Raises ZeroDivisionError if the chain may never be left.
    """
    starts = (
        start.support()
        if isinstance(start, StateWeights)
        else [i for i, one in start.items() if not is_zero(one)]
    )
    states = chain.reachable(starts)
    inside = chain.within(states)
    if inside.closed_sets():
        raise ZeroDivisionError
    if in_balls:
        from exactqn.linear.proved.weights import ProvedWeights

        return ProvedWeights(inside, states, chain.size, start)
    factor = ONE
    if isinstance(start, ExactWeights):
        factor, start = start.factor, dict(enumerate(map(start.ring.fraction, start.elements)))
    assert not isinstance(start, StateWeights), "balls cannot start an exact solve"
    times = _exact_times(inside, [as_exact(start.get(state, ZERO)) for state in states.tolist()])
    elements = [times.ring.constant(0)] * chain.size
    for state, element in zip(states.tolist(), times.elements, strict=True):
        elements[state] = element
    return ExactWeights(times.ring, elements, times.factor * factor)


def exact_weights(rows: list[dict[int, Exact]]) -> ExactWeights:
    """The stationary weights of an irreducible chain in which i leads to j at `rows[i][j]`."""
    try:
        weights = ExactWeights(*(tangent_weights(rows) or balancing_weights(rows)))
    except ZeroDivisionError:
        raise ModelError(_CONTRADICTION) from None
    if weights.ring.generators and (0 in weights.elements or sum(weights.elements) == 0):
        raise ModelError(_CONTRADICTION)
    return weights


def _exact_times(chain: RateMatrix, start: list[Exact]) -> ExactWeights:
    rows, ring = chain.rows(), ring_of([*chain.rates, *start])
    if ring.generators:
        # The outside becomes a state, from which the chain starts again.
        weights = exact_weights([*rows, {i: one for i, one in enumerate(start) if one != 0}])
        *elements, outside = weights.elements
        return ExactWeights(weights.ring, elements, weights.ring.fraction(1, outside))
    equations = balance_equations([{to: as_rational(row[to]) for to in row} for row in rows])
    numerators, denominator = solve_rationals(equations, list(map(as_rational, start)))
    return ExactWeights(ring, numerators, fmpq(1, denominator))
