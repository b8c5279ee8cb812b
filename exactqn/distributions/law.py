"""What every distribution answers, whatever its representation.

A `Law` is that of a time or of a count. One whose transform is a ratio of polynomials needs to give
nothing else: its moments are the ratio's Taylor coefficients, and its probabilities come from its
partial fractions. The others answer what they can, and refuse the rest with the reason.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, NoReturn

import sympy
from flint import fmpz

from exactqn.arithmetic import series
from exactqn.arithmetic.algebraic import lowest_terms
from exactqn.arithmetic.exact import ONE, ZERO, Number, as_exact, exact
from exactqn.arithmetic.series import Series
from exactqn.distributions import inversion
from exactqn.distributions.inversion import PartialFractions, has_balls
from exactqn.distributions.inversion import Value as Value
from exactqn.distributions.terms import by_cases as by_cases
from exactqn.errors import UnsupportedError

Ratio = tuple[Series, Series]
"""A numerator and a denominator, lowest power first."""


class Phases(NamedTuple):
    """A walk through exponential phases. What `initial` lacks of 1 is the chance of no time."""

    initial: tuple[Number, ...]
    moves: tuple[Mapping[int, Number], ...]
    exits: tuple[Number, ...]


class Law:
    """The distribution of a time, or with `is_count` of a whole number. Neither is ever negative.

    A point `x` is finite, at least 0, perhaps symbolic, and whole for a count. Values are exact, or
    balls where the law holds balls or the `setting` allows them.
    """

    is_count = False
    most: sympy.Expr = sympy.oo
    """A bound on a count."""
    lacking = ""
    """Why some questions have no answer, as a clause."""

    def mean(self) -> Number:
        return self.moment(1)

    def variance(self) -> Number:
        return self.moment(2) - self.mean() * self.mean()

    def moment(self, order: int) -> Number:
        """E[X^order]."""
        top, bottom = self._ratio(f"moment {order}")
        return series.divide(top, bottom, order + 1)[order] * (-1) ** order * math.factorial(order)

    def expansion(self, order: int) -> Series:
        """E[X^k]/k! for k = 0 … order: the series of E[exp(sX)]."""
        return (ONE, *(self.moment(k) / math.factorial(k) for k in range(1, order + 1)))

    def binomial_moment(self, order: int) -> Number:
        """E[C(X, order)]."""
        terms = (self.moment(k) * fmpz.stirling_s1(order, k) for k in range(1, order + 1))
        return sum(terms, ZERO) / math.factorial(order) if order else ONE

    def transform(self, point: Number) -> Number:
        """E[exp(−point·X)] of a time, and E[point^X] of a count."""
        top, bottom = self._ratio("transform")
        return series.value_at(top, point) / series.value_at(bottom, point)

    def atom(self) -> Number:
        """P(X = 0)."""
        if (ratio := self.rational_transform()) is None:
            return 1 - as_number(self.survival(sympy.S.Zero))
        return series.coefficient(ratio[0], len(ratio[1]) - 1) / ratio[1][-1]

    def survival(self, x: sympy.Expr) -> Value:
        """P(X > x)."""
        if (fractions := self.fractions) is not None:
            return fractions.at(x)
        top, bottom = self._ratio("cdf")
        return inversion.inverse_ball(series.subtract(bottom, top)[1:], bottom, x)

    def cdf(self, x: sympy.Expr) -> Value:
        """P(X ≤ x)."""
        return self.atom() if x == 0 else 1 - self.survival(x)

    def pdf(self, x: sympy.Expr) -> Value:
        """The density of a time, which leaves out its atoms."""
        if (fractions := self.fractions) is not None:
            return fractions.negative_derivative().at(x)
        top, bottom = self._ratio("pdf")
        return inversion.inverse_ball(
            series.subtract(top, series.times(bottom, self.atom())), bottom, x
        )

    def pmf(self, x: sympy.Expr) -> Value:
        """P(X = x). A time whose `cdf` jumps above 0 must override this."""
        if x == 0:
            return self.atom()
        self.survival(x)  # Where that is refused, nothing is known of jumps either.
        return ZERO

    def arrivals(self, rate: Number, count: int) -> list[Number]:
        """The chances of 0 … count − 1 arrivals of a Poisson stream during the time."""
        top, bottom = (
            series.stretched(series.shifted(one, rate, count), -rate)
            for one in self._ratio("law of the arrivals in that time")
        )
        return list(series.divide(top, bottom, count))

    def rational_transform(self) -> Ratio | None:
        """The transform, if it is a ratio of polynomials. The denominator is not 0 at 0."""
        return None

    def phases(self) -> Phases | None:
        """The phases, if the law is given as of phase type."""
        return None

    def degree(self) -> int | None:
        """About how many terms the formula of the `cdf` has, if that is known without work."""
        return None

    @cached_property
    def fractions(self) -> PartialFractions | None:
        """The survival function of a time as exponentials, if it is known in that form."""
        ratio = None if self.is_count else self.rational_transform()
        if ratio is None or has_balls(*ratio):
            return None
        top, bottom = (tuple(map(as_exact, one)) for one in ratio)
        return inversion.invert(*lowest_terms(series.subtract(bottom, top)[1:], bottom))

    def _ratio(self, question: str) -> Ratio:
        return self.rational_transform() or self._refuse(question)

    def _refuse(self, question: str) -> NoReturn:
        reason = f", since {self.lacking}" if self.lacking else ""
        raise UnsupportedError(f"the {question} of this distribution is not known{reason}")


def as_number(value: Value) -> Number:
    """A value ready for more arithmetic."""
    return exact(value) if isinstance(value, sympy.Basic) else value


def in_lowest_terms(top: Sequence[Number], bottom: Sequence[Number]) -> Ratio:
    """Of balls, only common powers of the variable can be cancelled."""
    if not has_balls(top, bottom):
        return lowest_terms(*(series.trimmed(list(map(as_exact, one))) for one in (top, bottom)))
    shift = next(index for index, one in enumerate(bottom) if not series.is_plainly_zero(one))
    return series.trimmed(top[shift:]), series.trimmed(bottom[shift:])
