"""Stationary weights to first order in a symbol, by one more linear solve.

Differentiating w·Q = 0 gives w′·Q = −w·Q′. Holding the weight of the first state fixed, that has
the matrix of the balance equations themselves, so the cost is about twice that of numbers alone.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import cast

from flint import fmpq, fmpz

from exactqn.arithmetic.exact import Element, Exact, Ring, exact, ring_of
from exactqn.arithmetic.tangent import current_contact
from exactqn.linear.balance import balance_equations
from exactqn.linear.null_vector import balancing_weights
from exactqn.linear.systems import as_rational, solve_rationals


def tangent_weights(rows: Sequence[Mapping[int, Exact]]) -> tuple[Ring, Sequence[Element]] | None:
    """As `balancing_weights`. None unless a tangent will do, and no rate vanishes there."""
    contact, rates = current_contact(), [rate for row in rows for rate in row.values()]
    if contact is None or len(rows) < 2:
        return None
    ring, parts = ring_of([exact(contact.symbol)]), cache(contact.parts)
    is_rational = ring_of(rates).generators == ring.generators
    if not is_rational or not all(
        contact.covers(rate) and as_rational(parts(rate)[0]) > 0 for rate in set(rates)
    ):
        return None
    numeric = [{to: parts(one)[0] for to, one in row.items()} for row in rows]
    weights = cast(Sequence[fmpz], balancing_weights(numeric)[1])
    right = [fmpq(0)] * len(rows)
    for source, row in enumerate(rows):
        for target, rate in row.items():
            if (slope := as_rational(parts(rate)[1])) != 0:
                right[source] -= (flow := slope * weights[source])
                right[target] += flow
    others = [{to - 1: as_rational(one) for to, one in row.items()} for row in numeric[1:]]
    slopes, denominator = solve_rationals(balance_equations(others), right[1:])
    step, scale = ring.polynomials(exact(contact.symbol) - contact.value)
    return ring, [
        scale * (weight * denominator) + step * slope
        for weight, slope in zip(weights, [fmpz(0), *slopes], strict=True)
    ]
