"""The law of a time or of a count, from a formula for its transform."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import sympy
from flint import fmpz_mpoly

from exactqn.arithmetic.exact import ONE, ZERO, Number, RationalFunction, free_symbols
from exactqn.budget.general_queues import (
    FORMULA_JOBS,
    FORMULA_SIZE,
    RECURSION_JOBS,
    TRANSFORM_DEGREE,
)
from exactqn.distributions.counts import Counts, RationalCounts
from exactqn.distributions.law import Law, Value
from exactqn.distributions.transforms import RationalLaw
from exactqn.errors import UnsupportedError
from exactqn.solvers.general.transforms.delays import DelayedInverse
from exactqn.solvers.general.transforms.jets import Formula, expand
from exactqn.solvers.general.transforms.ratios import in_variable, ratio_of

NO_INVERSE = "only its moments and its transform are known"

# Beyond this degree, a series is quicker to reach a few probabilities than the ratio is to build.
_HIGHEST_DEGREE_FOR_COUNTS = 200
_LONGEST_MULTIPLIED_OUT = 24  # the degree times the count


class TimeByFormula(Law):
    """`degree` bounds that of the transform as a ratio, and is None if it is no ratio.

    `inverse` gives a law with a better distribution function than the general inversion has, and
    `atom` is the chance of no time, if that is known without an inversion.
    """

    def __init__(
        self,
        formula: Formula,
        degree: int | None = None,
        inverse: Callable[[], Law] | None = None,
        atom: Number | None = None,
    ) -> None:
        self._formula, self._degree, self._inverse = formula, degree, inverse
        self._atom = atom

    def moment(self, order: int) -> Number:
        return expand(self._formula, ZERO, order + 1)[order] * (-1) ** order * math.factorial(order)

    def transform(self, point: Number) -> Number:
        return ONE if point == 0 else expand(self._formula, point, 1)[0]

    def atom(self) -> Number:
        if self._atom is not None:
            return self._atom
        return self.inverse.atom() if isinstance(self.inverse, RationalLaw) else super().atom()

    def survival(self, x: sympy.Expr) -> Value:
        if x == 0 and (self._atom is not None or isinstance(self.inverse, RationalLaw)):
            return 1 - self.atom()
        return self.inverse.survival(x)

    def pdf(self, x: sympy.Expr) -> Value:
        return self.inverse.pdf(x)

    def pmf(self, x: sympy.Expr) -> Value:
        if x != 0 and not isinstance(self.inverse, RationalLaw):
            return self.inverse.pmf(x)
        return super().pmf(x)

    def degree(self) -> int | None:
        return self._degree

    @cached_property
    def inverse(self) -> Law | DelayedInverse:
        if self._inverse:
            return self._inverse()
        if self._degree is None:
            raise UnsupportedError(f"{NO_INVERSE}, not its distribution function")
        TRANSFORM_DEGREE.check(self._degree, "this distribution function")
        ratio = ratio_of(in_variable(self._formula))
        if ratio is None:
            raise UnsupportedError(
                f"{NO_INVERSE}: the transform is not built of polynomials and delays, as it is for "
                "times of phase type, and for constant, discrete or uniform service"
            )
        polynomials = ratio.polynomials()
        return RationalLaw(*polynomials) if polynomials else DelayedInverse(ratio)


class BusyPeriod(TimeByFormula):
    """The length of a busy period, whose formula is no ratio."""


class CountByFormula(Counts):
    """`degree` is that of the generating function if it is sure to be rational, else None.

    `short_sum` gives the probability of a count, or of at most that, without multiplying out.
    """

    def __init__(
        self,
        formula: Formula,
        degree: int | None,
        short_sum: Callable[[int, bool], sympy.Expr] | None = None,
    ) -> None:
        self._formula, self._degree, self._short_sum = formula, degree, short_sum
        self._terms: tuple[Number, ...] = ()

    def binomial_moment(self, order: int) -> Number:
        return expand(self._formula, ONE, order + 1)[order]

    def transform(self, point: Number) -> Number:
        return ONE if point == 1 else expand(self._formula, point, 1)[0]

    def cdf(self, x: sympy.Expr) -> Value:
        return Law.cdf(self, x)

    def degree(self) -> int | None:
        return self._degree

    def pmf(self, jobs: sympy.Expr) -> Value:
        if self._short_sum and self._is_long(jobs):
            return self._short_sum(int(jobs), False)
        return law.pmf(jobs) if (law := self._rational_for(jobs)) else self._first(jobs)[-1]

    def survival(self, jobs: sympy.Expr) -> Value:
        if self._short_sum and self._is_long(jobs):
            return 1 - self._short_sum(int(jobs), True)
        if law := self._rational_for(jobs):
            return law.survival(jobs)
        return 1 - sum(self._first(jobs), ZERO)

    def _is_long(self, jobs: sympy.Expr) -> bool:
        size = jobs * (self._degree or _LONGEST_MULTIPLIED_OUT // 3)
        return bool(jobs.is_Integer and size > _LONGEST_MULTIPLIED_OUT)

    def _rational_for(self, jobs: sympy.Expr) -> Law | None:
        if jobs == 0 or (law := self._rational) is None:
            return None
        if jobs.is_Integer:
            _, bottom = law.rational_transform() or ((), ())
            _admit_symbolic([one / bottom[0] for one in bottom[1:]], int(jobs))
        return law

    @cached_property
    def _rational(self) -> Law | None:
        if self._degree is None or self._degree > _HIGHEST_DEGREE_FOR_COUNTS:
            return None
        ratio = ratio_of(in_variable(self._formula))
        polynomials = ratio.polynomials() if ratio else None
        return RationalCounts(*polynomials) if polynomials else None

    def _first(self, jobs: sympy.Expr) -> tuple[Number, ...]:
        """The probabilities up to that of so many jobs."""
        if not jobs.is_Integer:
            raise UnsupportedError(
                "there is a formula for a symbolic number of jobs only at a single server whose "
                "times are all of phase type; give a number"
            )
        count = int(jobs) + 1
        if count > len(self._terms):
            RECURSION_JOBS.check(int(jobs), "this probability")
            first = expand(self._formula, ZERO, 2)[1:] if count > 2 else ()
            if any(isinstance(one, RationalFunction) for one in first):
                FORMULA_JOBS.check(int(jobs), "this probability")
                _admit_symbolic(first, int(jobs))
                length = count
            else:
                # A search asks for ever more, and the last series costs as much as all before.
                length = max(count, 2 * len(self._terms))
            self._terms = expand(self._formula, ZERO, length)
        return self._terms[:count]


def _admit_symbolic(factors: Sequence[Number], steps: int) -> None:
    """Refuse so many steps of a recurrence with these factors, if the formula gets too long."""
    for reach, factor in enumerate(factors[:steps], start=1):
        if isinstance(factor, RationalFunction) and free_symbols(factor):
            for part in (factor.numerator, factor.denominator):
                FORMULA_SIZE.check(_size_of_power(part, steps // reach), "this probability")


def _size_of_power(polynomial: fmpz_mpoly, power: int) -> int:
    """A bound on its terms, times its degree, with which the coefficients grow."""
    degree = power * int(polynomial.total_degree())
    widths = sorted(power * int(one) + 1 for one in polynomial.degrees() if one > 0)
    if len(set(map(sum, polynomial.monoms()))) == 1:
        # All terms have one degree, so the other exponents fix the last.
        widths = widths[:-1]
    choices = math.comb(power + len(polynomial) - 1, power)
    return min(choices, math.prod(widths), math.comb(degree + len(widths), degree)) * degree
