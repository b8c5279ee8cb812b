"""Times that are known by their transform, or as sums of exponentials."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate

import sympy

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import ONE, ZERO, Number
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.series import Series
from exactqn.distributions.counts import Listed, first_chances
from exactqn.distributions.inversion import PartialFractions, Pole
from exactqn.distributions.law import Law, Ratio, Value, in_lowest_terms


class RationalLaw(Law):
    """A time whose Laplace transform is a ratio of polynomials."""

    def __init__(self, numerator: Sequence[Number], denominator: Sequence[Number]) -> None:
        self._given = numerator, denominator

    @cached_property
    def _lowest(self) -> Ratio:
        return in_lowest_terms(*self._given)

    def rational_transform(self) -> Ratio:
        return self._lowest

    def degree(self) -> int:
        return len(self._given[1]) - 1


class ExponentialPolynomial(Law):
    """P(T > t) = Σ polynomial(t)·exp(−rate·t), given as pairs of a rate and coefficients."""

    def __init__(self, terms: Sequence[tuple[Number, Sequence[Number]]]) -> None:
        self._poles = [
            Pole(-rate, tuple(one * math.factorial(power) for power, one in enumerate(polynomial)))
            for rate, polynomial in terms
        ]

    @cached_property
    def fractions(self) -> PartialFractions:
        return PartialFractions(self._poles)

    def moment(self, order: int) -> Number:
        terms = (
            weight * math.comb(power + order - 1, power) / (-place) ** (power + order)
            for place, weights in self._poles
            for power, weight in enumerate(weights)
        )
        return sum(terms, ZERO) * math.factorial(order) if order else ONE

    def transform(self, point: Number) -> Number:
        terms = (
            series.value_at((ZERO, *one.weights), 1 / (point - one.place)) for one in self._poles
        )
        return 1 - point * sum(terms, ZERO)

    def atom(self) -> Number:
        return 1 - sum((series.coefficient(one.weights, 0) for one in self._poles), ZERO)

    def rational_transform(self) -> Ratio:
        top: Series = ()
        bottom: Series = (ONE,)
        for place, weights in self.fractions.poles:
            earlier = bottom
            for weight in weights:
                top = series.add(series.multiply(top, (-place, ONE)), series.times(earlier, weight))
                bottom = series.multiply(bottom, (-place, ONE))
        return series.add(bottom, series.multiply(top, (ZERO, -ONE))), bottom

    def degree(self) -> int:
        return sum(len(weights) for _, weights in self._poles)


class RandomStages(Law):
    """The time of a random number of exponential stages of one rate: a wait for departures."""

    def __init__(self, stages: Law, rate: Number) -> None:
        self.stages, self.rate, self.lacking = stages, rate, stages.lacking

    def moment(self, order: int) -> Number:
        """E[J·(J + 1)·…]/rate^order for J stages, from the binomial moments of J."""
        terms = (
            self.stages.binomial_moment(k) * math.comb(order - 1, k - 1)
            for k in range(1, order + 1)
        )
        return sum(terms, ZERO) * math.factorial(order) / self.rate**order if order else ONE

    def transform(self, point: Number) -> Number:
        return self.stages.transform(self.rate / (self.rate + point))

    def atom(self) -> Number:
        return self.stages.atom()

    def rational_transform(self) -> Ratio | None:
        if (ratio := self.stages.rational_transform()) is None:
            return None
        length, inverse = max(map(len, ratio)), (ONE, 1 / self.rate)
        top, bottom = ((ZERO,) * (length - len(one)) + one[::-1] for one in ratio)
        return series.compose(top, inverse), series.compose(bottom, inverse)

    def degree(self) -> int | None:
        return int(self.stages.most) if self.stages.most.is_Integer else None

    @cached_property
    def fractions(self) -> PartialFractions | None:
        if not self.stages.most.is_Integer:
            return super().fractions
        chances = first_chances(self.stages, int(self.stages.most) + 1)
        tails = tuple(accumulate(track(chances[:0:-1], "Adding up")))
        return PartialFractions([Pole(-self.rate, series.stretched(tails[::-1], self.rate))])


class Stages(RandomStages):
    """With chances[j], the time of j exponential stages."""

    def __init__(self, chances: Sequence[Number], rate: Number) -> None:
        super().__init__(Listed(dict(enumerate(chances))), rate)


class TransformLaw(Law):
    """A time given by functions. `lacking` says why no more is known."""

    def __init__(
        self,
        moment: Callable[[int], Number],
        transform: Callable[[Number], Number],
        survival: Callable[[sympy.Expr], Value],
        pdf: Callable[[sympy.Expr], Value],
        lacking: str = "",
    ) -> None:
        self._moment, self._transform, self._survival, self._pdf = moment, transform, survival, pdf
        self.lacking = lacking

    def moment(self, order: int) -> Number:
        return self._moment(order) if order else ONE

    def transform(self, point: Number) -> Number:
        return self._transform(point)

    def survival(self, x: sympy.Expr) -> Value:
        return self._survival(x)

    def pdf(self, x: sympy.Expr) -> Value:
        return self._pdf(x)


class OnlyMean(Law):
    """Refuses all but its mean and, if that is given, its probability of 0. `lacking` says why."""

    def __init__(
        self,
        mean: Callable[[], Number],
        lacking: str,
        is_count: bool = False,
        atom: Number | None = None,
    ) -> None:
        self._mean, self.is_count, self.lacking, self._atom = mean, is_count, lacking, atom

    def moment(self, order: int) -> Number:
        return self._refuse(f"moment {order}") if order > 1 else self._mean() if order else ONE

    def atom(self) -> Number:
        return self._refuse("probability of 0") if self._atom is None else self._atom

    def pmf(self, x: sympy.Expr) -> Value:
        return self._refuse("pmf") if self.is_count and x != 0 else super().pmf(x)

    def survival(self, x: sympy.Expr) -> Value:
        return self._refuse("cdf") if x != 0 else 1 - self.atom()
