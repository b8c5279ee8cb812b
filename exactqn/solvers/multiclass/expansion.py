"""Expansion into a polynomial, for many chains and few stations.

If station k has the factor Σ_j c_kj·y^j in y = D_k·z, then ∏N_r!·G(N) comes from expanding
∏_r (Z_r + Σ_k D_kr·u_k)^N_r and putting j!·c_kj for each u_k^j. For plain queues this is the
integral of McKenna and Mitra (1982); the work is that of RECAL (Conway and Georganas, 1986).
Stations whose demands are in proportion share one variable.

Any demands will do, symbolic ones too. With n jobs in all and M variables the polynomial has up to
C(n + M, M) terms, however many chains there are.
"""

from functools import reduce
from math import prod

from flint import fmpz, fmpz_mpoly

from exactqn.arithmetic.exact import Element, gcd
from exactqn.arithmetic.progress import track
from exactqn.solvers.multiclass.extension import Extension
from exactqn.solvers.multiclass.integer_function import (
    Counts,
    IntegerFunction,
    WholeDemands,
    as_series,
    minus,
)


def directions(function: IntegerFunction) -> list[WholeDemands]:
    """The demands of the poles and polynomials, up to proportion."""
    found: list[WholeDemands] = []
    for demands in [factor.demands for factor in function.poles + function.polynomials]:
        direction = _primitive(demands)[1]
        if direction not in found:
            found.append(direction)
    return found


def _primitive(demands: WholeDemands) -> tuple[Element, WholeDemands]:
    content = reduce(gcd, demands)
    return content, tuple(demand / content for demand in demands)


class Expansion:
    """Gives coefficients for any stations in these directions, at or one job below `population`."""

    def __init__(self, function: IntegerFunction, population: Counts) -> None:
        self._delay, self._population = function.delay, population
        self._scale = function.factorials(population)
        self._directions = directions(function)
        self._extension = extension = Extension(function.ring, len(self._directions))
        self._forms = [
            extension.lift(delay) + extension.form(tuple(row[chain] for row in self._directions))
            for chain, delay in enumerate(function.delay)
        ]
        self._product = extension.lift(1)
        jobs = [chain for chain, count in enumerate(population) for _ in range(count)]
        for chain in track(jobs, "Expanding"):
            self._product *= self._forms[chain]
        self._expansions: dict[Counts, _Partial] = {}

    def coefficient(self, function: IntegerFunction, population: Counts) -> Element | None:
        """The coefficient times the run's factorials, or None if it is out of reach."""
        below = minus(self._population, population)
        if min(below) < 0 or sum(below) > 1 or function.delay != self._delay:
            return None
        if any(direction not in self._directions for direction in directions(function)):
            return None
        if population not in self._expansions:
            divisor = self._forms[below.index(1)] if any(below) else 1
            if not divisor:
                return None
            self._expansions[population] = _Partial(self._product / divisor)
        partial = self._expansions[population]
        for variable, direction in zip(self._extension.variables, self._directions, strict=True):
            partial = partial.replace(variable, self._weights(function, direction))
        factorials = prod(fmpz.fac_ui(fmpz(count)) for count in population)
        return self._extension.lower(partial.polynomial) * self._scale / factorials

    def _weights(self, function: IntegerFunction, direction: WholeDemands) -> list[fmpz_mpoly]:
        """j!·c_j for the product of the factors in this direction."""
        size = sum(self._population) + 1
        series: list[Element] = [fmpz(1), *[fmpz(0)] * (size - 1)]
        poles = [as_series(pole, size - 1) for pole in function.poles]
        for coefficients, demands in (*poles, *function.polynomials):
            content, along = _primitive(demands)
            if along == direction:
                factor = [value * content**j for j, value in enumerate(coefficients)]
                series = _times(series, factor)
        return [
            self._extension.lift(fmpz.fac_ui(fmpz(j)) * value) for j, value in enumerate(series)
        ]


def _times(series: list[Element], factor: list[Element]) -> list[Element]:
    product: list[Element] = [fmpz(0)] * len(series)
    for shift, value in enumerate(series):
        if value:
            for j, other in enumerate(factor[: len(series) - shift], start=shift):
                product[j] += value * other
    return product


class _Partial:
    """The polynomial with its first few variables replaced. Variants share their common start."""

    def __init__(self, polynomial: fmpz_mpoly) -> None:
        self.polynomial = polynomial
        self._by_power: list[fmpz_mpoly] = []
        self._results: list[tuple[list[fmpz_mpoly], _Partial]] = []

    def replace(self, variable: fmpz_mpoly, weights: list[fmpz_mpoly]) -> "_Partial":
        """With weights[j] in place of variable^j."""
        for known, result in self._results:
            if known == weights:
                return result
        if not self._by_power:
            self._by_power = _split(self.polynomial, variable, len(weights))
            del self.polynomial
        # High powers have the fewest terms, so starting with them keeps the sum short.
        pairs = zip(reversed(weights), reversed(self._by_power), strict=True)
        result = _Partial(sum((weight * part for weight, part in pairs), 0 * variable))
        self._results.append((weights, result))
        return result


def _split(polynomial: fmpz_mpoly, variable: fmpz_mpoly, count: int) -> list[fmpz_mpoly]:
    """The coefficients of the first `count` powers of the variable, there being no higher one."""
    if count == 1 or not polynomial:
        return [polynomial] * count
    half = count // 2
    high, low = divmod(polynomial, variable**half)
    return _split(low, variable, half) + _split(high, variable, count - half)
