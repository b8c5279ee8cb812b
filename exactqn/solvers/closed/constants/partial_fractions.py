"""The normalizing constant of one closed chain, from the poles of its generating function.

G(N) is the coefficient of z^N in exp(Z·z)·P(z) / Π (1 − D·z)^m, where Z is the delay, each D is a
distinct demand that m queues have, and the polynomial P comes from multi-server stations. Split
into one fraction for each power of each pole, that coefficient is a short sum whatever N is
(Harrison, 1985). The cost is quadratic in the number of queues.
"""

from abc import abstractmethod
from typing import NamedTuple

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, as_exact, opaque
from exactqn.arithmetic.series import Series, dot, is_plainly_zero
from exactqn.arithmetic.signs import is_rational
from exactqn.formulas.tidy import present
from exactqn.solvers.closed.constants.assembly import single_chain_numerator
from exactqn.solvers.generating import Constants, GeneratingFunction


class PartialFractions(NamedTuple):
    """polynomial(z) + Σ residues[D][k − 1] / (1 − D·z)^k, all times exp(delay·z)."""

    delay: Exact
    polynomial: Series
    residues: dict[Exact, Series]


def decompose(
    function: GeneratingFunction,
    shift: int = 0,
    keep_apart: bool = False,
    numerator: Series | None = None,
) -> PartialFractions:
    """The partial fractions of z^shift times the function. Its poles must differ.

    Near the pole of demand D put t = 1 − D·z; the residues are the first Taylor coefficients in t
    of all the other factors. With `keep_apart`, a sum of symbolic fractions in a residue is not
    brought to one denominator. A `numerator` stands in for the function's own, as balls, say.
    """
    numerator = (ZERO,) * shift + (numerator or single_chain_numerator(function, None, as_exact))
    poles = [(pole.demands[0], pole.multiplicity) for pole in function.poles]
    queues = function.queues
    residues = {}
    for demand, order in poles:
        if order == 1:
            local: Series = (series.value_at(numerator, 1 / demand),)
        else:
            local = series.stretched(series.shifted(numerator, 1 / demand, order), -1 / demand)
        gaps = ONE
        for other, multiplicity in poles:
            if other is not demand:
                gap = demand - other
                gaps = gaps * (gap if multiplicity == 1 else gap**multiplicity)
                if order > 1:
                    slope = other / gap
                    if keep_apart and not is_rational(slope):
                        slope = opaque(present(other) / present(gap))
                    expansion = series.power((ONE, slope), -multiplicity, order)
                    local = series.multiply(local, expansion, order)
        constant = demand ** (queues - order) / gaps
        residues[demand] = tuple(
            constant * series.coefficient(local, order - k) for k in range(1, order + 1)
        )
    polynomial = numerator
    for demand, order in poles:
        for _ in range(min(order, len(polynomial))):
            polynomial = _quotient(polynomial, demand)
    return PartialFractions(function.delay[0], polynomial, residues)


def _quotient(polynomial: Series, demand: Exact) -> Series:
    """The polynomial part of polynomial(z) / (1 − demand·z)."""
    quotient = []
    carry: Number = ZERO
    for coefficient in reversed(polynomial[1:]):
        carry = (carry - coefficient) / demand
        quotient.append(carry)
    return tuple(reversed(quotient))


def basis_weights(fractions: PartialFractions, jobs: Exact) -> tuple[Number, list[Number]]:
    """The coefficient of z^n, for n = `jobs`, as weights on u₀ and on each pole's u₁.

    With Z the delay, u_k = [z^n] exp(Z·z)/(1 − D·z)^k. So u₀ = Z^n/n!, and u₁ is D^n times the
    exponential series of x = Z/D cut after n; and k·u_(k+1) = (n + k − x)·u_k + x·u_(k−1).
    With Z = 0 the polynomial part is left out, so n must be above its degree.
    """
    delay_weight: Number = ZERO
    pole_weights = []
    for demand, residues in fractions.residues.items():
        ratio = fractions.delay / demand
        before, current = (ONE, ZERO), (ZERO, ONE)
        pole_weight = residues[0]
        for order, residue in enumerate(residues[1:], 1):
            step = jobs + order - ratio
            following = [(step * current[i] + ratio * before[i]) / order for i in (0, 1)]
            before, current = current, (following[0], following[1])
            delay_weight = delay_weight + residue * current[0]
            pole_weight = pole_weight + residue * current[1]
        pole_weights.append(pole_weight)
    if fractions.delay != 0 and fractions.polynomial:
        # Of the coefficients' own kind, so that balls never meet a huge exact product.
        falling = fractions.polynomial[-1] * 0 + 1
        for degree, coefficient in enumerate(fractions.polynomial):
            delay_weight = delay_weight + coefficient * falling
            falling = falling * (jobs - degree) / fractions.delay
    return delay_weight, pole_weights


class FromPoles(Constants):
    """Constants from partial fractions. Subclasses differ in how they evaluate u₀ and u₁."""

    def combine(self, fractions: PartialFractions, jobs: Exact) -> Number:
        """`scale` times the coefficient of z^jobs."""
        delay_weight, pole_weights = basis_weights(fractions, jobs)
        weights, values = [], []
        for demand, weight in zip(fractions.residues, pole_weights, strict=True):
            if not is_plainly_zero(weight):
                weights.append(weight)
                values.append(self.pole_value(fractions.delay, demand, jobs))
        if fractions.delay != 0 and not is_plainly_zero(delay_weight):
            weights.append(delay_weight)
            values.append(self.delay_value(fractions.delay, jobs))
        return self.weighted_sum(weights, values)

    def weighted_sum(self, weights: list[Number], values: list[Number]) -> Number:
        return dot(weights, values)

    @abstractmethod
    def delay_value(self, delay: Exact, jobs: Exact) -> Number:
        """`scale` times u₀. The delay is not 0."""

    @abstractmethod
    def pole_value(self, delay: Exact, demand: Exact, jobs: Exact) -> Number:
        """`scale` times u₁."""
