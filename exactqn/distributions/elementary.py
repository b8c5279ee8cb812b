"""The named distributions of a time that a model can give."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

import sympy
from flint import arb, fmpq

from exactqn.arithmetic import series
from exactqn.arithmetic.balls import to_ball
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, exact, product
from exactqn.arithmetic.incomplete_gamma import lower_gamma
from exactqn.arithmetic.signs import is_zero, sign
from exactqn.budget.distributions import FORMULA_TERMS
from exactqn.distributions.counts import below_or_else, finished
from exactqn.distributions.inversion import PartialFractions, Pole
from exactqn.distributions.law import Law, Phases, Ratio, Value
from exactqn.distributions.setting import decay, in_balls, lift, tidy
from exactqn.errors import UnsupportedError


class Gamma(Law):
    """With a whole `shape` this is Erlang's law: that many equal exponential phases in a row."""

    def __init__(self, shape: Exact, mean: Exact) -> None:
        self.shape, self._mean = shape, mean
        self._scale = mean / shape
        whole = int(shape.p) if isinstance(shape, fmpq) and shape.q == 1 else None
        self._stages = 0 if is_zero(mean) else whole
        if self._stages is None:
            self.lacking = "the gamma distribution's shape is not a whole number"

    def moment(self, order: int) -> Number:
        return product((self.shape + step) * self._scale for step in range(order))

    def transform(self, point: Number) -> Number:
        base = 1 + self._scale * point
        if self._stages is not None:
            return base**-self._stages
        if in_balls() or isinstance(base, arb):
            return to_ball(base) ** to_ball(-self.shape)
        return 1 / exact(tidy(base) ** tidy(self.shape))

    def arrivals(self, rate: Number, count: int) -> list[Number]:
        """Negative binomial."""
        share = rate * self._scale / (1 + rate * self._scale)
        chances = [self.transform(lift(rate))]
        for index in range(count - 1):
            chances.append(chances[-1] * (share * (self.shape + index) / (index + 1)))
        return chances[:count]

    def atom(self) -> Number:
        return ONE if self._stages == 0 else ZERO

    def survival(self, x: sympy.Expr) -> Value:
        if self._is_listed:
            return super().survival(x)
        if in_balls():
            return to_ball(exact(x) / self._scale).gamma_upper(to_ball(self.shape), regularized=1)
        shape, scaled = tidy(self.shape), tidy(exact(x) / self._scale)
        return sympy.uppergamma(shape, scaled) / sympy.gamma(shape)

    def cdf(self, x: sympy.Expr) -> Value:
        if x == 0 or self._is_listed or not in_balls():
            return super().cdf(x)
        shape = to_ball(self.shape)
        return lower_gamma(shape, to_ball(exact(x) / self._scale)) / shape.gamma()

    def pdf(self, x: sympy.Expr) -> Value:
        if self._is_listed:
            return super().pdf(x)
        if x == 0 and sign(self.shape - 1) != 1:
            raise UnsupportedError(
                "a gamma density whose shape is below 1 has no bound at 0; ask for a time above 0"
            )
        shape, scaled = tidy(self.shape), tidy(exact(x) / self._scale)
        return scaled ** (shape - 1) * sympy.exp(-scaled) / (sympy.gamma(shape) * tidy(self._scale))

    def rational_transform(self) -> Ratio | None:
        if self._stages is None:
            return None
        FORMULA_TERMS.check(self._stages, "the transform of this Erlang distribution", "use fewer")
        return (ONE,), series.power((ONE, self._scale), self._stages, self._stages + 1)

    def phases(self) -> Phases | None:
        if not (stages := self._stages):
            return None if stages is None else Phases((), (), ())
        rate, rest = 1 / self._scale, (ZERO,) * (stages - 1)
        moves = ({stage: rate} for stage in range(1, stages))
        return Phases((ONE, *rest), (*moves, {}), (*rest, rate))

    def degree(self) -> int:
        return self._stages or 1

    @cached_property
    def fractions(self) -> PartialFractions | None:
        if not self._stages:
            return None if self._stages is None else PartialFractions([])
        FORMULA_TERMS.check(self._stages, "this formula", "use fewer phases")
        rate = 1 / self._scale
        return PartialFractions([Pole(-rate, series.stretched((ONE,) * self._stages, rate))])

    @property
    def _is_listed(self) -> bool:
        return self._stages is not None and not (in_balls() and self._stages > 1)


class Exponential(Gamma):
    def __init__(self, mean: Exact) -> None:
        super().__init__(ONE, mean)


class Discrete(Law):
    """A time that takes finitely many values."""

    def __init__(self, values: Sequence[Exact], probabilities: Sequence[Number]) -> None:
        self.cases = list(zip(values, probabilities, strict=True))
        self.lacking = "it takes only finitely many values"

    def moment(self, order: int) -> Number:
        return sum((chance * value**order for value, chance in self.cases), ZERO)

    def transform(self, point: Number) -> Number:
        return sum((chance * decay(point * value) for value, chance in self.cases), ZERO)

    def arrivals(self, rate: Number, count: int) -> list[Number]:
        """A mixture of Poisson laws."""
        chances: list[Number] = [ZERO] * count
        for value, chance in self.cases:
            term = chance * decay(rate * value)
            for index in range(count):
                chances[index] += term
                term = term * (rate * value / (index + 1))
        return chances

    def atom(self) -> Number:
        return sum((chance for value, chance in self.cases if is_zero(value)), ZERO)

    def survival(self, x: sympy.Expr) -> Value:
        return total([before_or_after(x, value, chance, ZERO) for value, chance in self.cases])

    def cdf(self, x: sympy.Expr) -> Value:
        return total([before_or_after(x, value, ZERO, chance) for value, chance in self.cases])

    def pmf(self, x: sympy.Expr) -> Value:
        return total([only_at(x, value, chance) for value, chance in self.cases])

    def rational_transform(self) -> Ratio | None:
        return ((ONE,), (ONE,)) if self._takes_no_time else None

    def phases(self) -> Phases | None:
        return Phases((), (), ()) if self._takes_no_time else None

    def degree(self) -> int:
        return len(self.cases)

    @property
    def _takes_no_time(self) -> bool:
        return all(is_zero(value) for value, _ in self.cases)


class Deterministic(Discrete):
    def __init__(self, value: Exact) -> None:
        super().__init__([value], [ONE])


class Uniform(Law):
    """Between `low` and a greater `high`."""

    def __init__(self, low: Exact, high: Exact) -> None:
        self.low, self.high, self._width = low, high, high - low

    def moment(self, order: int) -> Number:
        terms = (self.low**step * self.high ** (order - step) for step in range(order + 1))
        return sum(terms, ZERO) / (order + 1)

    def transform(self, point: Number) -> Number:
        return self.arrivals(point, 1)[0]

    def arrivals(self, rate: Number, count: int) -> list[Number]:
        """A Poisson probability's integral over the mean is a difference of Poisson sums."""
        if is_zero(rate):
            return [ZERO if index else ONE for index in range(count)]
        early, late = (Deterministic(end).arrivals(rate, count) for end in (self.low, self.high))
        pairs = zip(early, late, strict=True)
        return list(accumulate((one - other) / (rate * self._width) for one, other in pairs))

    def atom(self) -> Number:
        return ZERO

    def survival(self, x: sympy.Expr) -> Value:
        falling = before_or_after(x, self.high, (self.high - exact(x)) / self._width, ZERO)
        return before_or_after(x, self.low, ONE, falling)

    def pdf(self, x: sympy.Expr) -> Value:
        level = before_or_after(x, self.high, 1 / self._width, ZERO)
        return before_or_after(x, self.low, ZERO, level)

    def degree(self) -> int:
        return 2


class Moments(Law):
    """A time of which only the first few moments are known."""

    def __init__(self, moments: Sequence[Number]) -> None:
        self.moments = (ONE, *moments)
        self.lacking = f"a 'general' distribution gives only its first {len(moments)} moments"

    def moment(self, order: int) -> Number:
        if order >= len(self.moments):
            raise UnsupportedError(
                f"this needs moment {order} of a time of which the model gives only "
                f"{len(self.moments) - 1}; list more 'moments', or name the distribution"
            )
        return self.moments[order]


def before_or_after(x: sympy.Expr, border: Exact, before: Value, after: Value) -> Value:
    """One value below the border and another from there on; by cases if symbols decide."""
    side = sign(exact(x) - border)
    if side is not None:
        return before if side < 0 else after
    return below_or_else(x, tidy(border), before, after)


def only_at(x: sympy.Expr, point: Exact, value: Value) -> Value:
    """The value at that point, and 0 elsewhere."""
    side = sign(exact(x) - point)
    if side is not None:
        return ZERO if side else value
    there = finished(value), sympy.Eq(x, tidy(point), evaluate=False)
    return sympy.Piecewise(there, (0, True), evaluate=False)


def total(values: Sequence[Value]) -> Value:
    """The sum, as a number unless some term is a finished formula."""
    if any(isinstance(one, arb) for one in values):
        return sum(map(to_ball, values), arb(0))
    if any(isinstance(one, sympy.Basic) for one in values):
        return sympy.Add(*map(finished, values))
    return sum(values, ZERO)
