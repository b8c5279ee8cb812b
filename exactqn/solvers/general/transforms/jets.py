"""Jets: the first Taylor coefficients of a function at a point.

A transform is written once, as a `Formula` on jets. A jet of length 1 gives its value, also in a
symbol; a longer one gives moments or probabilities. Division cancels a common zero, as l'Hôpital's
rule does, and so shortens the jet. A product costs the square of the length, or less in flint.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy
from flint import fmpq

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import ONE, ZERO, Number, exact
from exactqn.budget.general_queues import EXACT_POWER
from exactqn.distributions.law import Law
from exactqn.distributions.setting import differs_from_zero, in_balls, lift, tidy
from exactqn.errors import UnsupportedError
from exactqn.model.inputs.batch import Batch

_MOST_CANCELLATIONS = 3


@dataclass(frozen=True)
class Jet:
    terms: tuple[Number, ...]

    @classmethod
    def of(cls, terms: Sequence[Number], length: int) -> Jet:
        """Cut to that length, or filled with zeros."""
        return cls((*terms[:length], *[ZERO] * (length - len(terms))))

    def __len__(self) -> int:
        return len(self.terms)

    def is_at(self, point: int) -> bool:
        return bool(self.terms[:1] == (fmpq(point),))

    def change(self) -> Jet:
        """Without its constant term."""
        return Jet.of((ZERO, *self.terms[1:]), len(self))

    def __add__(self, other: Jet | Number | int) -> Jet:
        if not isinstance(other, Jet):
            other = Jet.of((ZERO + other,), len(self))
        return Jet(tuple(a + b for a, b in zip(self.terms, other.terms, strict=False)))

    def __mul__(self, other: Jet | Number | int) -> Jet:
        if not isinstance(other, Jet):
            return Jet(tuple(term * other for term in self.terms))
        length = min(len(self), len(other))
        return Jet.of(series.multiply(series.trimmed(self.terms), other.terms, length), length)

    def __truediv__(self, other: Jet | Number | int) -> Jet:
        if not isinstance(other, Jet):
            return self * (ONE / other)
        zeros = len(other) - len(series.trimmed(other.terms[::-1]))
        length = max(min(len(self), len(other)) - zeros, 0)
        if not length:
            return Jet(())
        bottom = series.trimmed(other.terms[zeros:])
        return Jet.of(series.divide(self.terms[zeros:], bottom, length), length)

    def __sub__(self, other: Jet | Number | int) -> Jet:
        return self + other * -1

    def __rsub__(self, other: int) -> Jet:
        return self * -1 + other

    def power(self, exponent: sympy.Expr) -> Jet:
        """The exponent is a count, which may be a symbol."""
        if not self.terms or self.is_at(1):
            return Jet.of(series.power(self.terms, exact(exponent), len(self)), len(self))
        start = self.terms[0]
        if self.is_at(0):
            if (exponent - len(self)).is_nonnegative:
                return self * 0
            if not exponent.is_Integer:
                raise UnsupportedError(f"this probability depends on how large {exponent} is")
            rest = Jet.of(self.terms[1:], len(self) - int(exponent))
            lowered = rest.power(exponent) if exponent else Jet.of((ONE,), len(self))
            return Jet((ZERO,) * int(exponent) + lowered.terms)
        if not exponent.is_Integer:
            differs_from_zero(start)  # xᴺ⁻¹ is held as xᴺ/x
            value: Number = exact(tidy(start) ** exponent)
        else:
            if not in_balls():
                EXACT_POWER.check(int(exponent), "this transform")
            value = lift(start) ** int(exponent)
        return Jet((ONE, *(term / start for term in self.terms[1:]))).power(exponent) * value

    def inside(self, coefficients: Sequence[Number]) -> Jet:
        """f(self), from the Taylor coefficients of f at this jet's value."""
        step = series.trimmed(self.change().terms)
        if len(step) <= 2:
            terms = series.stretched(tuple(coefficients), series.coefficient(step, 1))
        else:
            terms = series.compose(tuple(coefficients), step, len(self))
        return Jet.of(terms, len(self))


Formula = Callable[[Jet], Jet]


def expand(formula: Formula, point: Number, length: int) -> tuple[Number, ...]:
    """That many Taylor coefficients of the formula at the point."""
    for spare in range(_MOST_CANCELLATIONS + 1):
        result = formula(Jet.of((point, ONE), length + spare))
        if len(result) >= length:
            return result.terms[:length]
    raise UnsupportedError("the transform has no value at this point")


def of_time(law: Law, s: Jet) -> Jet:
    """E[exp(−s·T)]. At 0 it needs only the moments of T."""
    if not s.terms:
        return s
    orders = range(1, len(s) if series.trimmed(s.change().terms) else 1)
    start = s.terms[0]
    try:
        if s.is_at(0):
            terms = [ONE, *(law.moment(k) * (-1) ** k / math.factorial(k) for k in orders)]
        elif orders:
            terms = list(series.stretched(tuple(law.arrivals(start, len(s))), -1 / start))
        else:
            terms = [law.transform(start)]
    except UnsupportedError:
        needs = f"moment {len(s) - 1}" if s.is_at(0) else "the whole distribution"
        raise UnsupportedError(
            f"this needs {needs} of a time that the model gives only by its first moments; "
            + "list more 'moments', or " * s.is_at(0)
            + "give a distribution such as 'erlang' or 'phase_type'"
        ) from None
    return s.inside(terms)


def of_batch(batch: Batch | None, z: Jet) -> Jet:
    """E[z^X] for the size X of a batch. At 1 it needs only the moments of X."""
    if batch is None or not z.terms:
        return z
    if z.is_at(1):
        return z.inside([batch.law.binomial_moment(order) for order in range(len(z))])
    if batch.is_geometric:
        return z / ((1 - z) * exact(batch.mean) + z)
    if batch.sizes is not None:
        return sum((z.power(size) * exact(chance) for size, chance in batch.sizes.items()), z * 0)
    if z.is_at(0) and len(z) == 1:
        return z
    raise UnsupportedError(
        "the moments of the 'batch' decide only moments and the chance of no job; "
        "give a 'discrete' or 'geometric' distribution for more"
    )


def ahead_in_batch(batch: Batch | None, z: Jet) -> Jet:
    """E[z^A] for the number A of the jobs of its own batch that go before a job."""
    if batch is None:
        return z * 0 + 1
    if z.is_at(1):
        moments = [batch.law.binomial_moment(order + 1) for order in range(len(z))]
        return z.inside(moments) / exact(batch.mean)
    return (1 - of_batch(batch, z)) / (1 - z) / exact(batch.mean)
