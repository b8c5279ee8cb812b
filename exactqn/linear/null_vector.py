"""Exact weights x with x·Q = 0 for an irreducible generator Q: the choice of method."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from flint import fmpz, fmpz_mpoly

from exactqn.arithmetic.exact import Element, Exact, Ring, clear_denominators, ring_of
from exactqn.budget.linear import SYMBOLIC_TERMS
from exactqn.budget.spending import is_forced
from exactqn.linear.balance import Entry, Rates, along_line, is_line, with_first_fixed
from exactqn.linear.integers import solve_integers
from exactqn.linear.symbolic.choice import polynomial_weights, too_long

_MOST_BITS_ALONG_A_LINE = 2**32


def balancing_weights(rows: Sequence[Mapping[int, Exact]]) -> tuple[Ring, Sequence[Element]]:
    """Integers or polynomials in proportion to the stationary distribution, and their ring.

    `rows[i][j]` is the rate from state i to another state j. Every state must lead to every other.
    Formulas that can never all be positive may raise ZeroDivisionError.
    """
    ring = ring_of(rate for row in rows for rate in row.values())
    # A factor common to the rates out of a state only changes how long the chain stays there.
    rates: list[dict[int, Any]] = []  # of integers or of polynomials, as the ring is
    scales = []
    for row in rows:
        numerators, denominator = clear_denominators(list(row.values()), ring)
        rates.append(dict(zip(row, numerators, strict=True)))
        scales.append(denominator)
    solve = integer_null_vector if ring.context is None else polynomial_null_vector
    weights: Sequence[Element] = solve(rates)
    return ring, [weight * scale for weight, scale in zip(weights, scales, strict=True)]


def integer_null_vector(rates: Rates[fmpz]) -> list[fmpz]:
    """The weights for positive integer rates."""
    return _without_contents(rates, _integer_weights) if len(rates) > 1 else [fmpz(1)]


def polynomial_null_vector(rates: Rates[fmpz_mpoly]) -> list[fmpz_mpoly]:
    """The weights for rates that are polynomials of one ring."""
    return _without_contents(rates, _polynomial_weights)


def _without_contents(
    rates: Rates[Entry], solve: Callable[[Rates[Entry]], list[Entry]]
) -> list[Entry]:
    contents = [_content(list(row.values())) for row in rates]
    multiple = contents[0]
    for content in contents:
        multiple = multiple * (content / content.gcd(multiple))
        if isinstance(multiple, fmpz_mpoly) and not SYMBOLIC_TERMS.allows(
            len(multiple) * len(rates)
        ):
            raise too_long(SYMBOLIC_TERMS, len(rates))
    reduced = [
        {target: rate / content for target, rate in row.items()}
        for row, content in zip(rates, contents, strict=True)
    ]
    pairs = zip(solve(reduced), contents, strict=True)
    return [weight * (multiple / content) for weight, content in pairs]


def _content(entries: Sequence[Entry]) -> Entry:
    content = entries[0]
    for entry in entries[1:]:
        content = content.gcd(entry)
    quotient = entries[0] / content
    # The divisor of 1 − p and 2 − 2p comes as p − 1, which would leave negative rates.
    return -content if isinstance(quotient, fmpz_mpoly) and quotient.coeffs()[-1] < 0 else content


def _integer_weights(rates: Rates[fmpz]) -> list[fmpz]:
    if is_line(rates):
        bits = sum(int(sum(row.values())).bit_length() for row in rates)
        if is_forced() or bits * len(rates) < _MOST_BITS_ALONG_A_LINE:
            return along_line(rates)
    numerators, denominator = solve_integers(*with_first_fixed(rates))
    return [denominator, *numerators]


def _polynomial_weights(rates: Rates[fmpz_mpoly]) -> list[fmpz_mpoly]:
    entries = [rate for row in rates for rate in row.values()]
    if not all(rate.is_constant() and rate.leading_coefficient() > 0 for rate in entries):
        return polynomial_weights(rates)
    integers = [{to: rate.leading_coefficient() for to, rate in row.items()} for row in rates]
    return list(map(entries[0].context().constant, _integer_weights(integers)))
