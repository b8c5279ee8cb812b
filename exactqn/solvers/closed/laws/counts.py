"""The jobs at one station: those present, and those that wait.

With F the station's factor and x its load, the k-th binomial moment of the jobs is the weight of
x^k·F⁽ᵏ⁾/k!, and their generating function at s that of F(s·x). Each costs one constant.
"""

import math
from collections.abc import Callable

import sympy

from exactqn.arithmetic import series
from exactqn.arithmetic.balls import current_precision
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, as_exact, free_symbols
from exactqn.distributions.counts import Counts, Excess, Listed, RationalCounts
from exactqn.distributions.law import Law, Value
from exactqn.distributions.setting import in_balls
from exactqn.solvers.closed.by_constants import ProductFormSteadyState
from exactqn.solvers.closed.terms import Load
from exactqn.solvers.interface import StationJobs

_FEW_COUNTS = 20
_BITS_FOR_A_DIFFERENCE = 20_000


class PresentJobs(StationJobs):
    """The jobs at a station, of one class or of all."""

    lacking = ""

    def __init__(self, state: ProductFormSteadyState, station: str, job_class: str | None) -> None:
        super().__init__(state, station, job_class)
        self._network, self._load = state, state.loads[station]
        self._own = state.demands_of(station, job_class)
        if job_class is not None:
            self.most = sympy.Min(self.most, state.layout.chain_of(job_class).most_jobs)

    def binomial_moment(self, order: int) -> Number:
        if order < 2 or (self.most.is_Integer and order > self.most):
            return self.mean() if order == 1 else ONE * (order == 0)
        factor = self._load.factor.derivative(order)
        return self._network.weight_of_jobs(self._station, factor, self._own, order)

    def transform(self, point: Number) -> Number:
        if self.most.is_Integer and free_symbols(point):
            return super().transform(point)
        marked = self._network.demands[self._station] | {
            name: demand * as_exact(point) for name, demand in self._own.items()
        }
        changes = {self._station: Load(self._load.factor, self._network.chain_demands(marked))}
        self._network.check_size(changes)
        return self._network.ratio(changes, {})

    def survival(self, x: sympy.Expr) -> Value:
        """Past the count at which the speed settles, the rest is a single server's series."""
        factor = self._load.factor
        is_whole = len(self._own) == len(self._network.demands[self._station])
        is_settled = [order for _, order in factor.poles] == [1] and factor.delay == 0
        if is_whole and is_settled and x.is_Integer and x + 2 > len(factor.numerator):
            return self._finished(self._network.at_least(self._station, int(x) + 1))
        return super().survival(x)

    def cdf(self, x: sympy.Expr) -> Value:
        is_far = x.is_Integer and x > max(len(self._load.factor.numerator), _FEW_COUNTS)
        # At such a precision the difference has failed, and only the sum will do.
        is_tiny = in_balls() and current_precision() > _BITS_FOR_A_DIFFERENCE
        if is_far and self._load.factor.poles and not is_tiny:
            return 1 - self.survival(x)
        return super().cdf(x)


class WaitingJobs(Counts):
    """The jobs that find no free server at a station; of one class, if it serves in order."""

    lacking = "the waiting jobs of one class have no numeric bound"

    def __init__(self, state: ProductFormSteadyState, station: str, job_class: str | None) -> None:
        self._state, self._station = state, station
        self._servers = int(state.layout.centers[station].servers)
        self._own = state.demands_of(station, job_class)
        self._excess = Excess(PresentJobs(state, station, None), self._servers)
        self._is_all = len(self._own) == len(state.demands[station])
        self.most = sympy.Min(self._excess.most, PresentJobs(state, station, job_class).most)

    def binomial_moment(self, order: int) -> Number:
        if order == 0:
            return ONE
        queue = self._state.loads[self._station].factor.beyond(self._servers)
        if queue is None and self._is_all:
            return self._excess.binomial_moment(order)
        if queue is None:
            self._refuse("moment")
        factor = queue.derivative(order).times_power(self._servers)
        return self._state.weight_of_jobs(self._station, factor, self._own, order)

    def pmf(self, x: sympy.Expr) -> Value:
        if self._is_all:
            return self._excess.pmf(x)
        if not self.most.is_Integer:
            self._refuse("probability")
        if not x.is_Integer:
            return Listed(dict(enumerate(self._all("probability")))).pmf(x)
        count = int(x)
        terms = (
            self.binomial_moment(order) * math.comb(order, count) * (-1) ** (order - count)
            for order in range(count, int(self.most) + 1)
        )
        return sum(terms, ZERO)

    def survival(self, x: sympy.Expr) -> Value:
        return self._excess.survival(x) if self._is_all else super().survival(x)

    def cdf(self, x: sympy.Expr) -> Value:
        return self._excess.cdf(x) if self._is_all else super().cdf(x)

    def transform(self, point: Number) -> Number:
        if self.most.is_Integer or not self._is_all:
            return super().transform(point)
        marked = self._state.loads[self._station].factor.marked_from(self._servers, as_exact(point))
        if marked is None:
            return self._excess.transform(point)
        return self._state.ratio(self._state.with_factor(self._station, marked), {})


def with_geometric_tail(chance: Callable[[int], Number], tail: tuple[int, Exact, int]) -> Law:
    """The count whose chances are ratioⁿ times a polynomial of some degree, from a start on."""
    start, ratio, degree = tail
    below = series.power((ONE, -ratio), degree + 1, degree + 2)
    head = tuple(map(chance, range(start + degree + 1)))
    return RationalCounts(series.multiply(head, below, len(head)), below)
