"""Distributions of whole numbers: listed, by a formula, or by a generating function."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from itertools import accumulate

import sympy
from flint import fmpz

from exactqn.arithmetic import series
from exactqn.arithmetic.balls import current_precision
from exactqn.arithmetic.exact import ONE, ZERO, Number
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.series import Series
from exactqn.budget.distributions import LISTED_CASES, SUMMED_COUNTS
from exactqn.distributions import inversion
from exactqn.distributions.law import Law, Ratio, Value, as_number, by_cases, in_lowest_terms
from exactqn.distributions.setting import in_balls, lift, tidy
from exactqn.errors import UnsupportedError
from exactqn.formulas.spelling import unused_name


class Counts(Law):
    """A count. Given its `pmf`, the rest follows by sums, as far as those are finite."""

    is_count = True

    def moment(self, order: int) -> Number:
        terms = (
            self.binomial_moment(k) * (fmpz.stirling_s2(order, k) * math.factorial(k))
            for k in range(1, order + 1)
        )
        return sum(terms, ZERO) if order else ONE

    def binomial_moment(self, order: int) -> Number:
        chances = self._all(f"moment {order}")
        return sum((one * math.comb(count, order) for count, one in enumerate(chances)), ZERO)

    def transform(self, point: Number) -> Number:
        return series.value_at(self._all("transform"), lift(point))

    def rational_transform(self) -> Ratio | None:
        return (series.trimmed(self._all("transform")), (ONE,)) if self.most.is_Integer else None

    def atom(self) -> Number:
        return as_number(self.pmf(sympy.S.Zero))

    def cdf(self, x: sympy.Expr) -> Value:
        if not x.is_Integer:
            return 1 - self.survival(x)
        is_past = self.most.is_Integer and x >= self.most
        return ONE if is_past else sum(self.first(int(x) + 1), ZERO)

    def survival(self, x: sympy.Expr) -> Value:
        if x.is_Integer:
            if self.most.is_Integer and x >= self.most:
                return ZERO
            # In balls, a difference would lose a far tail.
            if self.most.is_Integer and self.most <= (SUMMED_COUNTS.most if in_balls() else 2 * x):
                return sum(self._chances(range(int(x) + 1, int(self.most) + 1)), ZERO)
            return 1 - sum(self.first(int(x) + 1), ZERO)
        if self.most.is_Integer:
            LISTED_CASES.check(int(self.most), f"a formula in '{x}'")
            below = accumulate(self.first(int(self.most)))
            return by_cases(x, (tidy(1 - one) for one in below))
        index = sympy.Dummy("j", integer=True, nonnegative=True)
        try:
            term = finished(self.pmf(index))
        except UnsupportedError as refusal:
            raise UnsupportedError(str(refusal).replace(f"'{index}'", f"'{x}'")) from None
        name = unused_name("j", (term.free_symbols | x.free_symbols) - {index})
        named = sympy.Symbol(name, integer=True, nonnegative=True)
        below = sympy.Sum(term.xreplace({index: named}), (named, 0, x))
        # sympy moves the cases of an inner sum outside it, where its index means nothing.
        if below.free_symbols - term.free_symbols - x.free_symbols:
            raise UnsupportedError(
                f"this sum of probabilities has no one formula in '{x}'; give '{x}' a number, or "
                "ask for the probability of each count"
            )
        return 1 - below

    def degree(self) -> int | None:
        return int(self.most) if self.most.is_Integer else None

    def first(self, length: int) -> list[Number]:
        """The probabilities of 0 … length − 1."""
        return self._chances(range(length))

    def _all(self, question: str) -> list[Number]:
        return self.first(int(self.most) + 1) if self.most.is_Integer else self._refuse(question)

    def _chances(self, counts: range) -> list[Number]:
        SUMMED_COUNTS.check(counts.stop - counts.start, "adding up these probabilities")
        known = self._known.setdefault(in_balls() and current_precision(), {})
        # The last first, so that a count past some limit is refused at once.
        for count in track([one for one in reversed(counts) if one not in known], "Adding up"):
            known[count] = as_number(self.pmf(sympy.Integer(count)))
        return [known[count] for count in counts]

    @cached_property
    def _known(self) -> dict[int, dict[int, Number]]:
        return {}


class Listed(Counts):
    """Finitely many values, each with its probability."""

    def __init__(self, probabilities: Mapping[int, Number]) -> None:
        self.probabilities = probabilities
        self.most = sympy.Integer(max(probabilities))

    def binomial_moment(self, order: int) -> Number:
        return self._mean_of(lambda count: fmpz(math.comb(count, order)))

    def transform(self, point: Number) -> Number:
        return self._mean_of(lambda count: lift(point) ** count)

    def pmf(self, x: sympy.Expr) -> Value:
        if x.is_Integer:
            return self.probabilities.get(int(x), ZERO)
        LISTED_CASES.check(int(self.most), f"a formula in '{x}'")
        return by_cases(x, map(tidy, self.first(int(self.most) + 1)))

    def cdf(self, x: sympy.Expr) -> Value:
        if not x.is_Integer or x >= self.most:
            return super().cdf(x)
        last = int(x)
        return _total(one for count, one in self.probabilities.items() if count <= last)

    def survival(self, x: sympy.Expr) -> Value:
        if not x.is_Integer:
            return super().survival(x)
        last = int(x)
        return _total(one for count, one in self.probabilities.items() if count > last)

    def _mean_of(self, value: Callable[[int], Number | fmpz]) -> Number:
        return _total(one * value(count) for count, one in self.probabilities.items())


class RationalCounts(Counts):
    """A count whose generating function is a ratio of polynomials."""

    def __init__(self, numerator: Series, denominator: Series) -> None:
        self._given = numerator, denominator

    @cached_property
    def _lowest(self) -> Ratio:
        return in_lowest_terms(*self._given)

    def rational_transform(self) -> Ratio:
        return self._lowest

    def binomial_moment(self, order: int) -> Number:
        top, bottom = (series.shifted(one, ONE, order + 1) for one in self.rational_transform())
        return series.divide(top, bottom, order + 1)[order]

    def transform(self, point: Number) -> Number:
        return Law.transform(self, point)

    def pmf(self, x: sympy.Expr) -> Value:
        return inversion.coefficient(*self.rational_transform(), x)

    def cdf(self, x: sympy.Expr) -> Value:
        top, bottom = self.rational_transform()
        if not x.is_Integer:
            return 1 - self.survival(x)
        return inversion.coefficient(top, series.multiply(bottom, (ONE, -ONE)), x)

    def survival(self, x: sympy.Expr) -> Value:
        """Its generating function is (1 − G(z))/(1 − z), and the division leaves nothing over."""
        top, bottom = self.rational_transform()
        tails = tuple(accumulate(series.subtract(bottom, top)))[:-1]
        return inversion.coefficient(tails, bottom, x)

    def degree(self) -> int:
        return max(map(len, self._given)) - 1


class Geometric(RationalCounts):
    """On 1, 2, 3…, with that mean."""

    def __init__(self, mean: Number) -> None:
        super().__init__((ZERO, ONE), (mean, 1 - mean))


class CountLaw(Counts):
    """A count given by functions. Those that are left out follow from `pmf` where they can."""

    def __init__(
        self,
        pmf: Callable[[sympy.Expr], Value],
        most: sympy.Expr = sympy.oo,
        binomial_moment: Callable[[int], Number] | None = None,
        transform: Callable[[Number], Number] | None = None,
        survival: Callable[[sympy.Expr], Value] | None = None,
    ) -> None:
        self.most = sympy.S(most)
        self._pmf, self._binomial_moment = pmf, binomial_moment
        self._transform, self._survival = transform, survival

    def pmf(self, x: sympy.Expr) -> Value:
        return self._pmf(x)

    def binomial_moment(self, order: int) -> Number:
        return (self._binomial_moment or super().binomial_moment)(order) if order else ONE

    def transform(self, point: Number) -> Number:
        return (self._transform or super().transform)(point)

    def survival(self, x: sympy.Expr) -> Value:
        return (self._survival or super().survival)(x)

    def cdf(self, x: sympy.Expr) -> Value:
        return Law.cdf(self, x) if self._survival else super().cdf(x)


class Excess(Counts):
    """max(N − servers, 0): the jobs that wait, of N present. Moments need numeric servers."""

    def __init__(self, law: Law, servers: int | sympy.Expr) -> None:
        self._law, self._servers = law, servers
        self.most, self.lacking = sympy.Max(law.most - servers, 0), law.lacking

    def pmf(self, x: sympy.Expr) -> Value:
        if x.is_Integer:
            return (self._law.pmf if x else self._law.cdf)(x + self._servers)
        return below_or_else(
            x, sympy.S.One, self.pmf(sympy.S.Zero), self._law.pmf(x + self._servers)
        )

    def cdf(self, x: sympy.Expr) -> Value:
        return self._law.cdf(x + self._servers)

    def survival(self, x: sympy.Expr) -> Value:
        return self._law.survival(x + self._servers)

    def binomial_moment(self, order: int) -> Number:
        if order == 0 or self.most.is_Integer:
            return super().binomial_moment(order)
        # Vandermonde's identity gives E[C(N − servers, order)], less its terms below the servers.
        servers = int(self._servers)
        whole = _total(
            self._law.binomial_moment(order - k) * _binomial_below(servers, k)
            for k in range(order + 1)
        )
        idle = (one * _binomial_below(servers - count, order) for count, one in self._idle())
        return whole - _total(idle)

    def transform(self, point: Number) -> Number:
        if self.most.is_Integer:
            return super().transform(point)
        whole, shift = self._law.transform(point), point ** int(self._servers)
        return (whole + _total(one * (shift - point**count) for count, one in self._idle())) / shift

    def _idle(self) -> list[tuple[int, Number]]:
        return list(enumerate(first_chances(self._law, int(self._servers))))


def first_chances(law: Law, length: int) -> list[Number]:
    """The probabilities of 0 … length − 1 under any law of a count."""
    if isinstance(law, Counts):
        return law.first(length)
    return [as_number(law.pmf(sympy.Integer(count))) for count in range(length)]


def finished(value: Value) -> sympy.Expr:
    return value if isinstance(value, sympy.Basic) else tidy(value)


def below_or_else(x: sympy.Expr, border: sympy.Expr, below: Value, otherwise: Value) -> sympy.Expr:
    """One formula with a case for x below the border, ahead of any that the other value has."""
    later = finished(otherwise)
    rest = later.args if isinstance(later, sympy.Piecewise) else [(later, True)]
    first = finished(below), sympy.Lt(x, border, evaluate=False)
    return sympy.Piecewise(first, *rest, evaluate=False)


def _binomial_below(depth: int, order: int) -> int:
    """C(−depth, order), for a depth of at least 1."""
    return int((-1) ** order * math.comb(depth + order - 1, order))


def _total(values: Iterable[Number]) -> Number:
    return sum(values, ZERO)
