"""Sums over independent stations: different ones, which formulas keep apart, and copies of one."""

import math
from collections.abc import Callable
from functools import cached_property

import sympy

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import ONE, ZERO, Number, exact, free_symbols
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.series import Series
from exactqn.budget.distributions import (
    FORMULA_TERMS,
    SUMMED_COUNTS,
    SYMBOLIC_STATIONS,
    SYMBOLIC_TOTAL,
)
from exactqn.distributions.combined import Sum
from exactqn.distributions.counts import Counts, RationalCounts, first_chances
from exactqn.distributions.inversion import PartialFractions
from exactqn.distributions.law import Law, Ratio, Value, as_number
from exactqn.distributions.setting import in_balls, lift, tidy


class ByStation(Sum):
    """Multiplied out, a formula would double in length with each station that has its own symbols.

    Each count is 0 with a positive probability.
    """

    def written(self, question: Callable[[Law], Number], combine: type[sympy.Expr]) -> Value:
        """The answer to a question whose value is the sum or the product of the stations' own."""
        if self._symbolic_stations:
            return combine(*(tidy(question(law)) for law in self.laws))
        return question(self)

    def pmf(self, x: sympy.Expr) -> Value:
        return self._chance(int(x), int(x)) if self._is_factored(x) else super().pmf(x)

    def cdf(self, x: sympy.Expr) -> Value:
        return self._chance(0, int(x)) if self._is_factored(x) else super().cdf(x)

    def survival(self, x: sympy.Expr) -> Value:
        return 1 - self._chance(0, int(x)) if self._is_factored(x) else super().survival(x)

    def expansion(self, order: int) -> Series:
        self._admit()
        return super().expansion(order)

    def rational_transform(self) -> Ratio | None:
        self._admit()
        return super().rational_transform()

    @cached_property
    def fractions(self) -> PartialFractions | None:
        self._admit()
        return super().fractions

    @cached_property
    def _symbolic_stations(self) -> int:
        """Stations that share all their symbols count as one."""
        means = () if in_balls() else (law.mean() for law in self.laws)
        return len({frozenset(free_symbols(mean)) for mean in means} - {frozenset()})

    def _admit(self) -> None:
        SYMBOLIC_STATIONS.check(self._symbolic_stations, "this formula")

    def _is_factored(self, x: sympy.Expr) -> bool:
        is_inside = self.is_count and x.is_Integer and not (self.most.is_Integer and x >= self.most)
        return bool(is_inside and self._symbolic_stations > 1)

    def _chance(self, least: int, most: int) -> sympy.Expr:
        """That of no job at each station, times the weights of the totals from least to most."""
        SYMBOLIC_TOTAL.check(math.comb(self._symbolic_stations + most, most), "this probability")
        weights: Series = (ONE,)
        for law in track(self.laws, "Adding up"):
            chances = tuple(first_chances(law, most + 1))
            weights = series.multiply(weights, series.times(chances, 1 / chances[0]), most + 1)
        return sympy.Mul(*(tidy(law.atom()) for law in self.laws), tidy(sum(weights[least:], ZERO)))


class Copies(Counts):
    """The sum of `copies` independent counts of one law. `copies` may be a symbol."""

    def __init__(self, law: Law, copies: sympy.Expr) -> None:
        self._law, self._copies, self.most = law, copies, law.most * copies
        self.lacking = law.lacking

    def binomial_moment(self, order: int) -> Number:
        moments = tuple(self._law.binomial_moment(k) for k in range(order + 1))
        return series.coefficient(series.power(moments, exact(self._copies), order + 1), order)

    def transform(self, point: Number) -> Number:
        return self._raised(self._law.transform(point))

    def rational_transform(self) -> Ratio | None:
        if not self._copies.is_Integer or (ratio := self._law.rational_transform()) is None:
            return None
        FORMULA_TERMS.check(int(self._copies), "this formula", "give the count a number")
        top, bottom = (series.product([one] * int(self._copies)) for one in ratio)
        return top, bottom

    def first(self, length: int) -> list[Number]:
        SUMMED_COUNTS.check(length, "adding up these probabilities")
        own = tuple(map(lift, first_chances(self._law, length)))
        if self._copies.is_Integer and not any(map(free_symbols, own)):
            chances: Series = (ONE,)
            for bit in format(int(self._copies), "b"):
                chances = series.product([chances, chances, own][: 2 + int(bit)], length)
        else:
            relative = series.power(series.times(own, 1 / own[0]), exact(self._copies), length)
            chances = series.times(relative, self._raised(own[0]))
        return [series.coefficient(chances, count) for count in range(length)]

    def pmf(self, x: sympy.Expr) -> Value:
        if x.is_Integer:
            return self.first(int(x) + 1)[-1]
        return RationalCounts(*self._ratio(f"formula in '{x}'")).pmf(x)

    def survival(self, x: sympy.Expr) -> Value:
        if x.is_Integer:
            return 1 - as_number(self.cdf(x))
        return RationalCounts(*self._ratio(f"formula in '{x}'")).survival(x)

    def _raised(self, value: Number) -> Number:
        if self._copies.is_Integer:
            return lift(value) ** int(self._copies)
        return exact(tidy(value) ** self._copies)
