"""The distributions of the jobs present, and of those that wait, at an open station.

Both come from the birth–death law of the jobs in all. Each job is of the classes asked for with the
chance `share`, independently, so a generating function F(z) becomes F(1 − share + share·z).
"""

from collections.abc import Sequence

import sympy

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import ONE, ZERO, Number
from exactqn.arithmetic.series import Series
from exactqn.arithmetic.signs import is_zero, sign
from exactqn.budget.distributions import LISTED_CASES
from exactqn.budget.open_queues import CLASS_MARGINAL
from exactqn.distributions.counts import Counts, Excess, RationalCounts
from exactqn.distributions.law import Ratio, Value
from exactqn.errors import UnsupportedError
from exactqn.solvers.open.birth_death.segments import Geometric
from exactqn.solvers.open.queue import ProductFormQueue


class _Thinned(Counts):
    """The jobs of some classes among those beyond the first `skipped`."""

    def __init__(
        self, queue: ProductFormQueue, classes: Sequence[str], skipped: sympy.Expr
    ) -> None:
        self._queue, self._law, self._skipped = queue, queue.law, skipped
        self._is_all = len(classes) == len(queue.flows)
        self._share = ONE if self._is_all else sum(map(queue.share, classes), ZERO)
        self.most = queue.law.most_jobs - skipped
        self.lacking = f"station '{queue.center.name}' has no closed form for it"

    def rational_transform(self) -> Ratio | None:
        law, tail = self._law, self._law.segments[-1]
        is_endless = law.most_jobs is sympy.oo and isinstance(tail, Geometric)
        last = sympy.Max(law.starts[-1], self._skipped) if is_endless else law.most_jobs
        if not (last.is_Integer and self._skipped.is_Integer and LISTED_CASES.allows(int(last))):
            return None
        chances = [law.probability(sympy.Integer(jobs)) for jobs in range(last + 1)]
        top: Series = (sum(chances[: self._skipped + 1], ZERO), *chances[self._skipped + 1 :])
        bottom: Series = (ONE,)
        if is_endless and isinstance(tail, Geometric):
            bottom = (ONE, -tail.load)
            beyond = (*(ZERO,) * len(top), chances[-1] * tail.load)
            top = series.add(series.multiply(top, bottom), beyond)
        thinning = (1 - self._share, self._share)
        return series.compose(top, thinning), series.compose(bottom, thinning)

    def degree(self) -> int | None:
        law = self._law
        if all(segment.has_formula for segment in law.segments) and self._is_all:
            return 1 + max(int(start) for start in law.starts if start.is_Integer)
        return super().degree()

    def _by_ratio(self, count: sympy.Expr) -> RationalCounts | None:
        """For a symbolic count, the same law by its generating function, if that is rational."""
        ratio = None if count.is_Integer else self.rational_transform()
        return ratio and RationalCounts(*ratio)

    def _summed_survival(self, count: sympy.Expr) -> Value:
        return law.survival(count) if (law := self._by_ratio(count)) else super().survival(count)

    def transform(self, point: Number) -> Number:
        if self.most.is_Integer and sign(point) == -1:
            return super().transform(point)
        thinned = 1 - self._share + self._share * point
        if sign(thinned) == -1:
            raise UnsupportedError("with a symbolic capacity, a count's transform needs s >= 0")
        return self._transform_of_all(thinned)

    def _transform_of_all(self, point: Number) -> Number:
        """That of the jobs of all classes, at a point that is not negative."""
        raise NotImplementedError


class JobsPresent(_Thinned):
    def __init__(self, queue: ProductFormQueue, classes: Sequence[str]) -> None:
        super().__init__(queue, classes, sympy.S.Zero)

    def binomial_moment(self, order: int) -> Number:
        return self._share**order * self._law.moment(order) if order else ONE

    def _transform_of_all(self, point: Number) -> Number:
        return self._law.taylor(sympy.S.Zero, point) / self._law.total()

    def pmf(self, x: sympy.Expr) -> Value:
        if self._is_all or is_zero(1 - self._share):
            return self._law.probability(x)
        try:
            chance = self._law.taylor(x, 1 - self._share) / self._law.total()
        except UnsupportedError:
            if (rational := self._by_ratio(x)) is None:
                raise
            return rational.pmf(x)
        return chance * self._law.domain.power(self._share, x)

    def cdf(self, x: sympy.Expr) -> Value:
        value = self._cumulative(x, is_above=False)
        return super().cdf(x) if value is None else value

    def survival(self, x: sympy.Expr) -> Value:
        value = self._cumulative(x, is_above=True)
        return self._summed_survival(x) if value is None else value

    def _cumulative(self, count: sympy.Expr, is_above: bool) -> Value | None:
        if not self._is_all:
            return None
        try:
            return self._law.cumulative(count, is_above)
        except UnsupportedError:
            return None


class JobsWaiting(_Thinned):
    def __init__(self, queue: ProductFormQueue, classes: Sequence[str]) -> None:
        super().__init__(queue, classes, queue.center.servers)
        self._present = JobsPresent(queue, list(queue.flows))

    def binomial_moment(self, order: int) -> Number:
        return self._share**order * self._law.moment_beyond(self._skipped, order) if order else ONE

    def _transform_of_all(self, point: Number) -> Number:
        beyond = self._law.moment_beyond(self._skipped, 0, point)
        with_a_free_server = 1 - self._law.moment_beyond(self._skipped, 0)
        return with_a_free_server + beyond

    def pmf(self, x: sympy.Expr) -> Value:
        if self._is_all:
            return Excess(self._present, self._skipped).pmf(x)
        if not x.is_Integer:
            return (self._by_ratio(x) or self._refuse(f"formula in '{x}'")).pmf(x)
        if x == 0:
            return self.transform(ZERO)
        self._law.domain.limit(CLASS_MARGINAL, int(x), "this probability")
        beyond = self._law.moment_beyond(self._skipped, int(x), 1 - self._share)
        return self._share ** int(x) * beyond

    def cdf(self, x: sympy.Expr) -> Value:
        return self._present.cdf(x + self._skipped) if self._is_all else super().cdf(x)

    def survival(self, x: sympy.Expr) -> Value:
        if self._is_all:
            return self._present.survival(x + self._skipped)
        return self._summed_survival(x)
