"""The exact normalizing constant of one closed chain with many jobs, by binary splitting.

Partial fractions leave one sum Σ D^(N − k)·Z^k/k! for each of the M distinct demands D, with Z the
delay. Each sum is split in halves, so that the products stay balanced (Haible and Papanikolaou,
1998): O(M·N·log³ N) bit operations, against N² log N for convolution. Demands must be rational.
"""

from collections.abc import Hashable, Iterable
from functools import cache, lru_cache, reduce
from operator import mul

from flint import fmpq, fmpz, fmpz_poly

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import ZERO, Exact, Number, quick_key
from exactqn.arithmetic.signs import is_rational
from exactqn.solvers.closed.constants.assembly import single_chain_demands
from exactqn.solvers.closed.constants.convolution import Convolution
from exactqn.solvers.closed.constants.partial_fractions import (
    FromPoles,
    PartialFractions,
    decompose,
)
from exactqn.solvers.generating import GeneratingFunction, Population

_LARGEST_SHIFT = 4
_FEW_JOBS = 64
_LONGEST_RUN = 64


class AtNumber(FromPoles):
    """The coefficient at a numeric population, from partial fractions."""

    method = "partial fractions"

    def __init__(self, population: int) -> None:
        self._population = population

    def scaled(self, function: GeneratingFunction, population: Population) -> Number:
        (jobs,) = population
        if jobs < sum(
            _leading_zeros(polynomial.coefficients) for polynomial in function.polynomials
        ):
            return ZERO
        if jobs <= _FEW_JOBS or not self._fits(function):
            return Convolution(function, jobs).unscaled(function, population) * self.scale
        # G(N − 1) is the coefficient of z^N in z·G(z), so it needs no second set of sums.
        shift = self._population - jobs if self._population - jobs <= _LARGEST_SHIFT else 0
        fractions = self._decompose(function, shift)
        value = self.combine(fractions, fmpq(jobs + shift))
        rest = series.coefficient(fractions.polynomial, jobs + shift)
        has_rest = fractions.delay == 0 and not series.is_plainly_zero(rest)
        return value + rest * self.scale if has_rest else value

    def _fits(self, function: GeneratingFunction) -> bool:
        return True

    def _decompose(self, function: GeneratingFunction, shift: int) -> PartialFractions:
        return decompose(function, shift)


def _leading_zeros(coefficients: series.Series) -> int:
    return next((index for index, one in enumerate(coefficients) if one != 0), 0)


def whole_number(jobs: Exact) -> int:
    assert is_rational(jobs)
    return int(jobs)


def demand_unit(demands: Iterable[Exact]) -> fmpq:
    """The largest rational of which all the rational demands are whole multiples."""
    return reduce(fmpq.gcd, filter(is_rational, demands), fmpq(0)) or fmpq(1)


def _over_one_denominator(numbers: list[fmpq]) -> tuple[list[fmpz], fmpz]:
    denominator = reduce(fmpz.lcm, (number.q for number in numbers), fmpz(1))
    return [number.p * (denominator / number.q) for number in numbers], denominator


class BinarySplitting(AtNumber):
    """Exact constants at a large numeric population."""

    def __init__(self, function: GeneratingFunction, population: int) -> None:
        super().__init__(population)
        self._unit = demand_unit(single_chain_demands(function))
        self._has_delay = function.delay[0] != 0
        self._sums = lru_cache(maxsize=1)(_FactorialSums)
        self._pole_values: dict[tuple[Hashable, ...], Number] = {}

    @property
    def scale(self) -> Number:
        return self._rescaling(0, False)

    def _fits(self, function: GeneratingFunction) -> bool:
        return all(isinstance(demand, fmpq) for demand in single_chain_demands(function))

    def weighted_sum(self, weights: list[Number], values: list[Number]) -> Number:
        rational = [weight for weight in weights if is_rational(weight)]
        integers = [value.p for value in values if is_rational(value) and value.q == 1]
        if not len(rational) == len(integers) == len(weights):
            return super().weighted_sum(weights, values)
        whole, denominator = _over_one_denominator(rational)
        return fmpq(sum(map(mul, whole, integers), fmpz(0)), denominator)

    def delay_value(self, delay: Exact, jobs: Exact) -> Number:
        count = whole_number(jobs)
        return (delay / self._unit) ** count * self._rescaling(count, True)

    def pole_value(self, delay: Exact, demand: Exact, jobs: Exact) -> Number:
        key = quick_key((delay, demand, jobs))
        if key not in self._pole_values:
            self._pole_values[key] = self._pole_value(delay, demand, whole_number(jobs))
        return self._pole_values[key]

    def _pole_value(self, delay: Exact, demand: Exact, count: int) -> Number:
        if delay == 0:
            return (demand / self._unit) ** count * self._rescaling(count, False)
        assert is_rational(delay) and is_rational(demand)
        (whole_delay, whole_demand), denominator = _over_one_denominator(
            [delay / self._unit, demand / self._unit]
        )
        total = self._sums(whole_delay, count).at(whole_demand)
        return fmpq(total, denominator**count) * self._rescaling(count, True)

    def _rescaling(self, jobs: int, has_factorial: bool) -> Number:
        """To `scale`, from a value that is scaled by unit^−jobs, and perhaps by jobs!."""
        steps = self._population - jobs
        if self._has_delay and has_factorial:
            factorials = fmpq(fmpz(jobs + 1).rising(steps))
        else:
            above = fmpz.fac_ui(fmpz(self._population)) if self._has_delay else 1
            factorials = fmpq(above, fmpz.fac_ui(fmpz(jobs)) if has_factorial else 1)
        return factorials / self._unit**steps


class _FactorialSums:
    """Σ (n!/k!)·Z^k·D^(n−k) over k = 0 … n, for one Z and n and any D.

    That is the end of h(k) = k·D·h(k − 1) + Z^k. A short run of steps is a polynomial in D, which
    all the demands share.
    """

    def __init__(self, delay: fmpz, jobs: int) -> None:
        self._jobs = jobs
        self._delay_power = cache(lambda exponent: delay**exponent)
        self._run = cache(self._make_run)

    def _make_run(self, low: int, high: int) -> tuple[fmpz, fmpz_poly]:
        coefficients, falling = [], fmpz(1)
        for count in range(high, low, -1):
            coefficients.append(falling * self._delay_power(count - low))
            falling *= count
        return falling, fmpz_poly(coefficients)

    def at(self, demand: fmpz) -> fmpz:
        demand_power = cache(lambda exponent: demand**exponent)

        def split(low: int, high: int) -> tuple[fmpz, fmpz]:
            """(a, b) with h(high) = a·h(low) + b·Z^low."""
            if high - low <= _LONGEST_RUN:
                falling, polynomial = self._run(low, high)
                return falling * demand_power(high - low), polynomial(demand)
            middle = (low + high) // 2
            left_factor, left_sum = split(low, middle)
            right_factor, right_sum = split(middle, high)
            total = left_sum * right_factor + self._delay_power(middle - low) * right_sum
            return left_factor * right_factor, total

        factor, total = split(0, self._jobs)
        return factor + total
