"""The choice among the methods for a generator of polynomials, and the limits on them."""

import math
from collections import Counter

from flint import fmpz_mpoly

from exactqn.budget.linear import SYMBOLIC_STATES, SYMBOLIC_TERMS, SYMBOLIC_WORK
from exactqn.budget.spending import Limit, is_forced
from exactqn.errors import ExactQNError
from exactqn.linear.balance import Rates, along_line, is_balanced, is_line
from exactqn.linear.symbolic.elimination import eliminate
from exactqn.linear.symbolic.interpolation import Interpolation
from exactqn.linear.symbolic.products import product_weights
from exactqn.linear.symbolic.scaling import find_scaling

_WORK_PER_SECOND = 4e6
_LONGEST_INTERPOLATION_SECONDS = 30


def polynomial_weights(rates: Rates[fmpz_mpoly]) -> list[fmpz_mpoly]:
    """Polynomials x with x·Q = 0. Rates that are never all positive may raise ZeroDivisionError."""
    if not SYMBOLIC_STATES.allows(len(rates)):
        raise too_long(SYMBOLIC_STATES, len(rates))
    if is_line(rates):
        if not SYMBOLIC_TERMS.allows(_line_terms(rates)):
            raise too_long(SYMBOLIC_TERMS, len(rates))
        return along_line(rates)
    if weights := product_weights(rates):
        return weights
    weights = _long_polynomials(rates)
    if weights is None:
        raise too_long(SYMBOLIC_WORK, len(rates))
    if not is_balanced(rates, weights):
        raise ZeroDivisionError
    return weights


def too_long(limit: Limit, states: int) -> ExactQNError:
    """The refusal of a chain with so many states."""
    return limit.refusal(
        f"the formulas for this chain of {states:,} states are too long to work out"
    )


def _line_terms(rates: Rates[fmpz_mpoly]) -> int:
    """About the terms in all weights of a birth–death chain: each takes one rate from each row."""
    factors = [max(row.values(), key=len) for row in rates]
    sums = [factor / factor.term_content() for factor in factors if len(factor) > 1]
    repeats = Counter(tuple(factor.monoms()) for factor in sums)
    choices = math.prod(math.comb(count + len(key) - 1, count) for key, count in repeats.items())
    degrees = zip(*(factor.degrees() for factor in sums), strict=True)
    return len(rates) * min(choices, math.prod(int(sum(column)) + 1 for column in degrees))


def _long_polynomials(rates: Rates[fmpz_mpoly]) -> list[fmpz_mpoly] | None:
    """Elimination gains from sparsity but is hard to forecast, so it gets interpolation's time."""
    if scaling := find_scaling(rates):
        weights = _long_polynomials(scaling.reduced(rates))
        return weights and scaling.restored(weights, rates)
    interpolation = Interpolation(rates)
    seconds = interpolation.seconds
    if seconds > _LONGEST_INTERPOLATION_SECONDS and not is_forced():
        return eliminate(rates, SYMBOLIC_WORK.most)
    return eliminate(rates, seconds * _WORK_PER_SECOND) or interpolation.weights()
