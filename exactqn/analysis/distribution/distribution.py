"""The distribution of a time or a count, as users question it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TypeVar

import sympy
from flint import arb

from exactqn.analysis.distribution.arguments import Basis as Basis
from exactqn.analysis.distribution.chart import chart_of
from exactqn.arithmetic.balls import (
    certify,
    check_digits,
    current_precision,
    to_ball,
    working_precision,
)
from exactqn.arithmetic.exact import ONE, ZERO, Number, exact
from exactqn.arithmetic.signs import sign
from exactqn.budget.distributions import MOMENT_ORDER
from exactqn.budget.spending import spending
from exactqn.display.document import Displayable
from exactqn.display.plot import draw
from exactqn.distributions.by_station import ByStation
from exactqn.distributions.law import Law, Value, as_number
from exactqn.distributions.quantile import exponential_quantile, least_count, quantile, side_of
from exactqn.distributions.setting import setting, tidy
from exactqn.errors import ModelError, TooLargeError, UnsupportedError, located, quoted
from exactqn.formulas.tidy import wholeness
from exactqn.model.ranges import Ranges, finite, shown
from exactqn.solvers.solver import require_numbers_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Answer = TypeVar("Answer")
Question = Callable[[Law], Value]

_DEFAULT_DIGITS = 15
_ROUGH_BITS = 64


class Distribution(Displayable):
    """The distribution of a time or a count. `Solution.distribution` and `first_passage` give one.

    Values are exact, or have the `digits` of the result that they come from. An argument may be a
    number, a formula as text, or a sympy value.

    >>> import exactqn as qn
    >>> wait = qn.solve(qn.queue("M/M/1", 1, 2)).distribution("waiting_time")
    >>> wait.mean(), wait.survival("t")
    (1/2, exp(-t)/2)
    >>> wait.quantile("95%")
    2.30258509299405
    """

    def __init__(self, source: Callable[[], Law], subject: str, basis: Basis) -> None:
        self.subject, self.digits = subject, basis.digits
        self._source, self._basis = source, basis
        self._laws: dict[int, Law] = {}
        self._values: dict[Hashable, sympy.Expr] = {}

    @property
    def conditions(self) -> list[sympy.Basic]:
        """What the formulas given so far assume of the symbols, as sympy relations."""
        return list(self._basis.conditions)

    @property
    def notes(self) -> list[str]:
        """What was assumed of the model, in words."""
        return list(self._basis.notes)

    def mean(self) -> sympy.Expr:
        """The expected value."""
        return self._value("mean")

    def variance(self) -> sympy.Expr:
        """The mean square distance from the mean."""
        return self._value("variance")

    def moment(self, k: object) -> sympy.Expr:
        """E[X^k], the moment about 0 of the whole order `k`."""
        return self._value("moment", k)

    def cdf(self, x: object) -> sympy.Expr:
        """P(X ≤ x). A new name stands for a positive time, or for a whole number of at least 0."""
        return self._value("cdf", x)

    def survival(self, x: object) -> sympy.Expr:
        """P(X > x), with all its digits however small it is."""
        return self._value("survival", x)

    def pdf(self, t: object) -> sympy.Expr:
        """The density of a time at `t`. The chance of no time at all is `cdf(0)`."""
        return self._value("pdf", t)

    def pmf(self, k: object) -> sympy.Expr:
        """The probability that a count is exactly `k`."""
        return self._value("pmf", k)

    def transform(self, s: object) -> sympy.Expr:
        """E[exp(−sT)] of a time, for s ≥ 0; E[s^N] of a count, for 0 ≤ s ≤ 1 if unbounded."""
        return self._value("transform", s)

    def quantile(self, p: object, digits: int | None = None) -> sympy.Expr:
        """The least x with `cdf(x) >= p`, for a probability `p` between 0 and 1.

        A count is exact. A time has `digits` proved digits: 15, or the result's own if those are
        more. With symbols there is a formula if the time's tail is a single exponential.
        """
        return self._quantile(self._basis.probability(p), digits)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw a time's `cdf` or a count's `pmf` on matplotlib's Axes `ax`, and return them."""
        self._require_numbers("a plot")
        return draw(chart_of(self), ax)

    @property
    def is_count(self) -> bool:
        """Whether the values are whole numbers, as opposed to times."""
        return self._ask(lambda law: law.is_count)

    def __repr__(self) -> str:
        return f"<Distribution of the {self.subject}>"

    def __getstate__(self) -> dict[str, object]:
        """flint's objects do not pickle: keep the values, and find the law again if need be."""
        return {**self.__dict__, "_laws": {}}

    def _mass(self, x: object) -> sympy.Expr:
        """P(X = x), of a time too."""
        return self._value("mass", x)

    def _ball(self, call: str, *arguments: object) -> arb:
        """The answer to a call, at the working precision."""
        return to_ball(self._ask(self._question(call, *arguments)[1], in_balls=True))

    def _value(self, call: str, *arguments: object) -> sympy.Expr:
        key, question = self._question(call, *arguments)
        if key not in self._values:
            self._values[key] = self._finished(question)
            self._basis.assume_defined(self._values[key])
        return self._values[key]

    def _question(self, call: str, *arguments: object) -> tuple[Hashable, Question]:
        """What to ask the law, with the argument read and checked, and a key for the answer."""
        if call == "variance":
            return call, lambda law: _by_station(law, lambda part: part.variance(), sympy.Add)
        if not arguments:
            return call, lambda law: getattr(law, call)()
        name = {"moment": "k", "pmf": "k", "pdf": "t", "transform": "s"}.get(call, "x")
        if call in ("pdf", "pmf") and self.is_count != (call == "pmf"):
            kind, other = ("count", "pmf") if self.is_count else ("time", "pdf")
            raise ModelError(f"the {self.subject} is a {kind}, which has no {call}; use {other}")
        with located(name):
            if call == "moment":
                order = self._order(*arguments)
                return (call, order), lambda law: law.moment(order) if order else ONE
            if call == "transform":
                point = self._transform_point(*arguments)
            else:
                point = self._basis.count(*arguments) if call == "pmf" else self._point(*arguments)
            require_numbers_for(self.digits, sorted(map(str, point.free_symbols)))
        if call == "transform":
            return (call, point), lambda law: _transform(law, exact(point))
        return (call, point), lambda law: _probability(law, call, point)

    def _order(self, given: object) -> int:
        order = self._basis.value(given)
        if not order.is_Integer or order < 0:
            raise ModelError(
                f"a moment's order is a whole number of at least 0, not {shown(order)}"
            )
        with spending(self._basis.force):
            MOMENT_ORDER.check(int(order), "this moment")
        return int(order)

    def _point(self, given: object) -> sympy.Expr:
        if not self.is_count:
            return self._basis.time(given)
        point = self._basis.counted(given)
        if point is not sympy.oo:
            self._basis.assume_not_negative(point)
        # A point between two counts is valid too, but the formula for a new name leaves it out.
        new = point.free_symbols - set(self._basis.symbols.values())
        self._basis.assume([wholeness(one) for one in sorted(new, key=str) if one.is_integer])
        return point

    def _transform_point(self, given: object) -> sympy.Expr:
        point, ranges = self._basis.value(given), Ranges()
        number = finite(point)
        if not self._ask(lambda law: law.is_count and law.most is not sympy.oo):
            ranges.at_least_zero(point)
            if self.is_count and sign(1 - number) != 0:
                complaint = "{} is above 1, where the sum over all counts may be infinite"
                ranges.require(1 - number, complaint, point, strict=True)
        self._basis.assume(ranges.conditions)
        return point

    def _quantile(self, chance: sympy.Expr, digits: int | None) -> sympy.Expr:
        digits = max(_DEFAULT_DIGITS, self.digits or 0) if digits is None else check_digits(digits)
        if self._free_symbols():
            formula = self._ask(lambda law: exponential_quantile(law, exact(chance)))
            if formula is not None:
                return formula
        self._require_numbers("a quantile")
        if self._is_infinite():
            return sympy.oo
        quick = self._in_balls(digits)
        if chance == 0 or quick._reaches(0, chance, self):
            return sympy.S.Zero
        if self.is_count:
            return sympy.Integer(least_count(lambda count: quick._reaches(count, chance, self)))
        return quantile(
            lambda time: as_number(quick._ask(lambda law: law.survival(time), in_balls=True)),
            chance,
            digits,
            quick._rough_mean(),
        )

    def _rough_mean(self) -> arb | None:
        with working_precision(_ROUGH_BITS), suppress(UnsupportedError, TooLargeError):
            return self._ball("mean")
        return None

    def _reaches(self, count: int, chance: sympy.Expr, original: Distribution) -> bool:
        """Whether cdf(count) ≥ chance. Only exact values can show that the two are equal."""

        def margin(result: Distribution, in_balls: bool) -> Number:
            below = result._ask(lambda law: law.cdf(sympy.Integer(count)), in_balls)
            return as_number(below) - exact(chance)

        side = side_of(lambda: margin(self, True), exact(chance))
        if side is None:
            side = sign(margin(original._exactly(), False))
        if side is None:
            raise UnsupportedError(
                f"the cdf at {count} cannot be told from {shown(chance)}; solve without digits"
            )
        return side >= 0

    def _require_numbers(self, what: str) -> None:
        if symbols := self._free_symbols():
            raise UnsupportedError(f"{what} needs numbers; give values to {quoted(symbols)}")

    def _free_symbols(self) -> list[str]:
        fixed = {str(name) for name in self._basis.parameters}
        return [name for name in self._basis.symbols if name not in fixed]

    def _finished(self, question: Question) -> sympy.Expr:
        if self.digits is not None:
            return certify(lambda: self._ask(question), self.digits)
        value = self._ask(question)
        with self._working():
            return value if isinstance(value, sympy.Basic) else tidy(value)

    def _ask(self, question: Callable[[Law], Answer], in_balls: bool = False) -> Answer:
        """Under `digits` a law may hold balls, so there is one for each precision."""
        key = current_precision() if self.digits else 0
        if key not in self._laws:
            with self._working():
                self._laws[key] = self._source()
        with self._working(in_balls):
            return question(self._laws[key])

    @contextmanager
    def _working(self, in_balls: bool = False) -> Iterator[None]:
        basis = self._basis
        with spending(basis.force), setting(basis.conditions, in_balls or bool(self.digits)):
            yield

    def _in_balls(self, digits: int) -> Distribution:
        """The same distribution, in the form that gives many balls soonest."""
        return self

    def _exactly(self) -> Distribution:
        """The same distribution without `digits`, if it can be had."""
        return self

    def _is_infinite(self) -> bool:
        return False


def _by_station(law: Law, question: Callable[[Law], Number], combine: type[sympy.Expr]) -> Value:
    return law.written(question, combine) if isinstance(law, ByStation) else question(law)


def _transform(law: Law, point: Number) -> Value:
    if sign(point) == 0:
        return law.atom() if law.is_count else ONE
    if law.is_count and point == 1:
        return ONE
    return _by_station(law, lambda part: part.transform(point), sympy.Mul)


def _probability(law: Law, call: str, point: sympy.Expr) -> Value:
    if point is sympy.oo:
        return ONE if call == "cdf" else ZERO
    if law.is_count and call != "pmf" and not point.is_integer:
        whole = sympy.floor(point)
        if call == "mass" and point.is_number:
            return ZERO
        if call == "mass":
            raise UnsupportedError(f"'{point}' is compared with a count, so it must be whole")
        if not point.is_number:
            count = sympy.Dummy(integer=True, nonnegative=True)
            value = getattr(law, call)(count)
            return (value if isinstance(value, sympy.Basic) else tidy(value)).xreplace(
                {count: whole}
            )
        point = whole
    return getattr(law, "pmf" if call == "mass" else call)(point)
