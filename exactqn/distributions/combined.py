"""Sums of independent times or counts, and mixtures."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import sympy
from flint import arb

from exactqn.arithmetic import series
from exactqn.arithmetic.balls import to_ball
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, exact, product
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.series import Series
from exactqn.arithmetic.signs import is_zero, sign
from exactqn.budget.distributions import SUMMED_COUNTS
from exactqn.distributions.counts import Counts, RationalCounts, first_chances
from exactqn.distributions.elementary import (
    Discrete,
    Gamma,
    Moments,
    before_or_after,
    only_at,
    total,
)
from exactqn.distributions.inversion import PartialFractions
from exactqn.distributions.law import Law, Phases, Ratio, Value, as_number
from exactqn.distributions.phase_type import ChainExit, PhaseType
from exactqn.distributions.setting import in_balls, lift, tidy


class Sum(Law):
    """The sum of independent times, or of independent counts. With none it is a time of 0."""

    def __init__(self, laws: Sequence[Law]) -> None:
        self.laws: list[Law] = [
            part for law in laws for part in (law.laws if type(law) is Sum else [law])
        ]
        self.is_count = any(law.is_count for law in laws)
        self.most = sympy.Add(*(law.most for law in laws))
        self.lacking = next(
            (law.lacking for law in self.laws if law.lacking and not isinstance(law, Discrete)),
            "it is a sum whose parts do not all have rational transforms",
        )

    def mean(self) -> Number:
        return sum((law.mean() for law in self.laws), ZERO)

    def variance(self) -> Number:
        return sum((law.variance() for law in self.laws), ZERO)

    def moment(self, order: int) -> Number:
        return series.coefficient(self.expansion(order), order) * math.factorial(order)

    def expansion(self, order: int) -> Series:
        return series.product([law.expansion(order) for law in self.laws], order + 1)

    def transform(self, point: Number) -> Number:
        return product(law.transform(point) for law in self.laws)

    def arrivals(self, rate: Number, count: int) -> list[Number]:
        chances = series.product([tuple(law.arrivals(rate, count)) for law in self.laws], count)
        return [series.coefficient(chances, index) for index in range(count)]

    def atom(self) -> Number:
        return product(law.atom() for law in self.laws)

    def survival(self, x: sympy.Expr) -> Value:
        return law.survival(x) if (law := self._simpler()) else super().survival(x)

    def cdf(self, x: sympy.Expr) -> Value:
        return law.cdf(x) if x != 0 and (law := self._simpler()) else super().cdf(x)

    def pdf(self, x: sympy.Expr) -> Value:
        if x == 0 and in_balls():
            never_instant = [law for law in self.laws if is_zero(law.atom())]
            # Two densities without a bound at 0 can make one that does not vanish there.
            if len(never_instant) > 1 and not all(map(_may_soar, never_instant)):
                return ZERO  # Exactly, where the terms would cancel to a ball.
        return law.pdf(x) if (law := self._simpler()) else super().pdf(x)

    def pmf(self, x: sympy.Expr) -> Value:
        return law.pmf(x) if (law := self._simpler()) else super().pmf(x)

    def rational_transform(self) -> Ratio | None:
        ratios = [ratio for law in self.laws if (ratio := law.rational_transform())]
        if len(ratios) < len(self.laws):
            return None
        return series.product([top for top, _ in ratios]), series.product(
            [bottom for _, bottom in ratios]
        )

    def phases(self) -> Phases | None:
        parts = [phases for law in self.laws if (phases := law.phases())]
        return reduce(_in_turn, parts, Phases((), (), ())) if len(parts) == len(self.laws) else None

    def degree(self) -> int | None:
        return _total_degree(self.laws)

    @cached_property
    def fractions(self) -> PartialFractions | None:
        if self.is_count or (parts := _plain_fractions(self.laws)) is None:
            return super().fractions
        so_far, atom = PartialFractions([]), as_number(ONE)
        for law, part in track(list(zip(self.laws, parts, strict=True)), "Adding up"):
            so_far = so_far.followed_by(part, atom)
            atom *= law.atom()
        return so_far

    def _simpler(self) -> Law | None:
        """The same law in a form that has probabilities of its own."""
        is_large = in_balls() and any(isinstance(law, PhaseType | ChainExit) for law in self.laws)
        return (self._as_phases if is_large else None) or self._rewritten

    @cached_property
    def _as_phases(self) -> Law | None:
        phases = self.phases()
        return phases and PhaseType(*phases, self.atom())

    @cached_property
    def _rewritten(self) -> Law | None:
        if len(self.laws) == 1:
            return self.laws[0]
        if self.is_count:
            return _Convolution(self)
        for index, law in enumerate(self.laws):
            others = [*self.laws[:index], *self.laws[index + 1 :]]
            if isinstance(law, Discrete):
                shifted = [Shifted(Sum(others), value) for value, _ in law.cases]
                return Mixture([chance for _, chance in law.cases], shifted)
            if isinstance(law, Mixture) and law.phases() is None and law.has_jumps:
                return Mixture(law.chances, [Sum([one, *others]) for one in law.laws])
        return None


class _Convolution(Counts):
    """The probabilities of a sum of counts."""

    def __init__(self, whole: Sum) -> None:
        self._whole, self.most, self.lacking = whole, whole.most, whole.lacking

    def first(self, length: int) -> list[Number]:
        SUMMED_COUNTS.check(length, "adding up these probabilities")
        parts = [tuple(map(lift, first_chances(law, length))) for law in self._whole.laws]
        chances = series.product(parts, length)
        return [series.coefficient(chances, count) for count in range(length)]

    def pmf(self, x: sympy.Expr) -> Value:
        if x.is_Integer and x <= _MOST_CONVOLVED:
            return self.first(int(x) + 1)[-1]
        if self._rational:
            return self._rational.pmf(x)
        return self.first(int(x) + 1)[-1] if x.is_Integer else self._refuse(f"formula in '{x}'")

    def survival(self, x: sympy.Expr) -> Value:
        if not (x.is_Integer and x <= _MOST_CONVOLVED) and self._rational:
            return self._rational.survival(x)
        return 1 - as_number(super().cdf(x)) if x.is_Integer else super().survival(x)

    def cdf(self, x: sympy.Expr) -> Value:
        return super().cdf(x) if x.is_Integer and x <= _MOST_CONVOLVED else 1 - self.survival(x)

    @cached_property
    def _rational(self) -> Law | None:
        ratio = self._whole.rational_transform()
        return ratio and RationalCounts(*ratio)


_MOST_CONVOLVED = 200


class Shifted(Law):
    """A time plus a constant, as far as `Sum` needs it."""

    def __init__(self, law: Law, shift: Exact) -> None:
        self._law, self._shift = law, shift

    def atom(self) -> Number:
        return self._law.atom() if is_zero(self._shift) else ZERO

    def survival(self, x: sympy.Expr) -> Value:
        return self._at(x, ONE, self._law.survival)

    def cdf(self, x: sympy.Expr) -> Value:
        return self._at(x, ZERO, self._law.cdf)

    def pdf(self, x: sympy.Expr) -> Value:
        return self._at(x, ZERO, self._law.pdf)

    def pmf(self, x: sympy.Expr) -> Value:
        if sign(exact(x) - self._shift) is None:
            later = self._at(x, ZERO, self._law.pmf)
            return total([only_at(x, self._shift, self._law.atom()), later])
        return self._at(x, ZERO, self._law.pmf)

    def _at(self, x: sympy.Expr, before: Number, after: Callable[[sympy.Expr], Value]) -> Value:
        if sign(rest := exact(x) - self._shift) == -1:
            return before
        return before_or_after(x, self._shift, before, after(tidy(rest)))


class Mixture(Law):
    """With chances[i], the law laws[i]."""

    def __init__(self, chances: Sequence[Number], laws: Sequence[Law]) -> None:
        kept = [(one, law) for one, law in zip(chances, laws, strict=True) if not is_zero(one)]
        self.chances, self.laws = [one for one, _ in kept], [law for _, law in kept]
        self.is_count = any(law.is_count for law in laws)
        self.most = sympy.Max(*(law.most for law in laws))
        self.lacking = next((law.lacking for law in laws if law.lacking), "")

    @property
    def has_jumps(self) -> bool:
        return any(isinstance(law, Discrete) for law in self.laws)

    def moment(self, order: int) -> Number:
        return as_number(self._mixed(lambda law: law.moment(order)))

    def transform(self, point: Number) -> Number:
        return as_number(self._mixed(lambda law: law.transform(point)))

    def arrivals(self, rate: Number, count: int) -> list[Number]:
        pairs = zip(self.chances, self.laws, strict=True)
        weighted = ([chance * one for one in law.arrivals(rate, count)] for chance, law in pairs)
        return [sum(terms, ZERO) for terms in zip(*weighted, strict=True)]

    def atom(self) -> Number:
        return as_number(self._mixed(lambda law: law.atom()))

    def survival(self, x: sympy.Expr) -> Value:
        return super().survival(x) if self._merges(x) else self._mixed(lambda law: law.survival(x))

    def cdf(self, x: sympy.Expr) -> Value:
        return super().cdf(x) if self._merges(x) else self._mixed(lambda law: law.cdf(x))

    def pdf(self, x: sympy.Expr) -> Value:
        return super().pdf(x) if self._merges(x) else self._mixed(lambda law: law.pdf(x))

    def pmf(self, x: sympy.Expr) -> Value:
        return self._mixed(lambda law: law.pmf(x))

    def rational_transform(self) -> Ratio | None:
        top: Series = ()
        bottom: Series = (ONE,)
        for chance, law in zip(self.chances, self.laws, strict=True):
            if (ratio := law.rational_transform()) is None:
                return None
            added = series.multiply(series.times(ratio[0], chance), bottom)
            top = series.add(series.multiply(top, ratio[1]), added)
            bottom = series.multiply(bottom, ratio[1])
        return top, bottom

    def phases(self) -> Phases | None:
        joined = Phases((), (), ())
        for chance, law in zip(self.chances, self.laws, strict=True):
            if (own := law.phases()) is None:
                return None
            initial = (*joined.initial, *(chance * one for one in own.initial))
            moves = (*joined.moves, *_renumbered(own, len(joined.exits)))
            joined = Phases(initial, moves, (*joined.exits, *own.exits))
        return joined

    def degree(self) -> int | None:
        return _total_degree(self.laws)

    @cached_property
    def fractions(self) -> PartialFractions | None:
        if self.is_count or (parts := _plain_fractions(self.laws)) is None:
            return super().fractions
        pairs = zip(self.chances, parts, strict=True)
        poles = [pole for chance, part in pairs for pole in part.scaled(chance)]
        return PartialFractions(poles, gaps=[gap for part in parts for gap in part.gaps])

    def _merges(self, x: sympy.Expr) -> bool:
        """Whether equal exponentials of the parts can be gathered in one formula."""
        return not (x == 0 or self.is_count or in_balls()) and self.fractions is not None

    def _mixed(self, question: Callable[[Law], Value]) -> Value:
        pairs = zip(self.chances, self.laws, strict=True)
        return total([_weighted(chance, question(law)) for chance, law in pairs])


def _may_soar(law: Law) -> bool:
    """Whether the density may have no bound at 0."""
    if isinstance(law, Mixture):
        return any(map(_may_soar, law.laws))
    return isinstance(law, Moments) or (isinstance(law, Gamma) and not law.phases())


def _weighted(chance: Number, value: Value) -> Value:
    if not isinstance(value, sympy.Basic):
        return chance * value
    return chance * to_ball(value) if isinstance(chance, arb) else tidy(chance) * value


def _plain_fractions(laws: Sequence[Law]) -> list[PartialFractions] | None:
    """Those of each law, if all have them and no pole needs a root."""
    parts = [one for law in laws if (one := law.fractions) is not None and not one.conjugates]
    return parts if len(parts) == len(laws) else None


def _total_degree(laws: Sequence[Law]) -> int | None:
    degrees = [degree for law in laws if (degree := law.degree()) is not None]
    return sum(degrees) if len(degrees) == len(laws) else None


def _renumbered(phases: Phases, offset: int) -> list[dict[int, Number]]:
    return [{offset + target: rate for target, rate in row.items()} for row in phases.moves]


def _in_turn(first: Phases, second: Phases) -> Phases:
    offset = len(first.exits)
    entries = {offset + phase: one for phase, one in enumerate(second.initial) if not is_zero(one)}
    skips_first, skips_second = (1 - sum(one.initial, ZERO) for one in (first, second))
    moves = (
        {**row, **{phase: leaving * one for phase, one in entries.items() if not is_zero(leaving)}}
        for row, leaving in zip(first.moves, first.exits, strict=True)
    )
    return Phases(
        (*first.initial, *(skips_first * one for one in second.initial)),
        (*moves, *_renumbered(second, offset)),
        (*(leaving * skips_second for leaving in first.exits), *second.exits),
    )


def mixed(weights: Sequence[Number], laws: Sequence[Law]) -> Law:
    """The mixture with chances in proportion to the weights; of one law, that law."""
    whole = sum(weights, ZERO)
    return laws[0] if len(laws) == 1 else Mixture([one / whole for one in weights], laws)
