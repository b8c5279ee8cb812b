"""Multiplying station factors into one generating function."""

from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple, cast

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import ONE, ZERO, Exact, quick_key, ring_of
from exactqn.arithmetic.series import Scalar
from exactqn.arithmetic.signs import is_rational, is_zero
from exactqn.budget import closed as limits
from exactqn.errors import UnsupportedError
from exactqn.solvers.closed.factor import Factor, SummedFactor
from exactqn.solvers.generating import Demands, GeneratingFunction, Pole, Polynomial, Summed


class Part(NamedTuple):
    """`copies` stations that each bring the factor F(Σ demands[r]·z[r])."""

    factor: Factor
    demands: Demands
    copies: Exact = ONE


def assemble(parts: Iterable[Part], chains: int, total_jobs: int | None) -> GeneratingFunction:
    """The product of the parts, right up to degree `total_jobs` (None if that is symbolic).

    The first coefficient of each factor that is not 0 must be 1.
    """
    delay: Demands = (ZERO,) * chains
    poles: dict[Hashable, tuple[Demands, Exact]] = {}
    polynomials = []
    sums: list[Summed] = []
    for factor, demands, copies in parts:
        if copies == 0 or all(demand == 0 for demand in demands):
            continue
        if isinstance(factor, SummedFactor):
            if not is_rational(copies):
                raise _symbolic_copies()
            limits.NESTED_SUMS.check(len(sums) + int(copies), "a formula in the population")
            sums += [Summed(factor.pieces, factor.offset, demands)] * int(copies)
        if factor.delay != 0:
            pairs = zip(delay, demands, strict=True)
            delay = tuple(total + factor.delay * copies * demand for total, demand in pairs)
        for rate, multiplicity in factor.poles:
            scaled = known_as(
                tuple(rate * one for one in demands), (row for row, _ in poles.values())
            )
            _, before = poles.get(key := quick_key(scaled), (scaled, ZERO))
            poles[key] = scaled, before + multiplicity * copies
        if len(factor.numerator) > 1:
            polynomials.append(Polynomial(_power(factor.numerator, copies, total_jobs), demands))
    kept = []
    for demands, multiplicity in poles.values():
        count = int(multiplicity) if is_rational(multiplicity) and multiplicity.q == 1 else None
        # A pole of higher order than the population is cheaper written out.
        if total_jobs is not None and (count is None or count > total_jobs + 8):
            _check_expansion(total_jobs)
            expansion = series.power((ONE, -ONE), -multiplicity, total_jobs + 1)
            polynomials.append(Polynomial(expansion, demands))
        else:
            # Only the formulas in a symbolic population meet one that is not whole.
            kept.append(Pole(demands, cast(int, multiplicity) if count is None else count))
    return GeneratingFunction(delay, tuple(kept), tuple(polynomials), tuple(sums))


def known_as(demands: Demands, known: Iterable[Demands]) -> Demands:
    """Irrational demands may be equal though written differently: log(4) and 2·log(2)."""
    if ring_of(demands).has_only_symbols:
        return demands
    for other in known:
        if all(is_zero(one - two) for one, two in zip(demands, other, strict=True)):
            return other
    return demands


def _power(
    numerator: series.ExactSeries, copies: Exact, total_jobs: int | None
) -> series.ExactSeries:
    if copies == 1:
        return numerator
    degrees = [] if total_jobs is None else [total_jobs]
    if is_rational(copies):
        degrees.append((len(numerator) - 1) * int(copies))
    if not degrees:
        raise _symbolic_copies()
    _check_expansion(min(degrees))
    return series.power(numerator, copies, min(degrees) + 1)


def _symbolic_copies() -> UnsupportedError:
    return UnsupportedError(
        "symbolic copies of a multi-server or load-dependent station have no closed form in a "
        "symbolic population; fix the copies or the population to a number"
    )


def _check_expansion(degree: int) -> None:
    limits.COPIES_DEGREE.check(degree, "writing these copies out")


def single_chain_numerator(
    function: GeneratingFunction, length: int | None, convert: Callable[[Exact], Scalar]
) -> tuple[Scalar, ...]:
    """The product of the polynomials of a function of one chain, as a series in z."""
    numerator: tuple[Scalar, ...] = (ONE,)
    for coefficients, (demand,) in function.polynomials:
        factor = series.stretched(tuple(map(convert, coefficients[:length])), convert(demand))
        numerator = series.multiply(numerator, factor, length)
    return numerator


def single_chain_demands(function: GeneratingFunction) -> list[Exact]:
    """The delay, then each pole's demand, of a function of one chain."""
    return [function.delay[0], *(pole.demands[0] for pole in function.poles)]
