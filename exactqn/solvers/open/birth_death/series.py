"""A segment whose ratio is any formula, summed in balls with a proved bound on what is left."""

import math

import sympy
from flint import arb, fmpq

from exactqn.arithmetic.balls import current_precision, to_ball
from exactqn.arithmetic.exact import Number, exact
from exactqn.budget.open_queues import SERIES_TERMS
from exactqn.errors import ModelError
from exactqn.formulas.values import substitute
from exactqn.model.inputs.speed import JOBS
from exactqn.solvers.open.birth_death.domain import Domain, up_to
from exactqn.solvers.open.birth_death.growth import bound_from
from exactqn.solvers.open.birth_death.segments import Segment

SHORT = 200
"""Up to this length, summing every term is as quick as any other way."""


class Series(Segment):
    """The ratio is `load` times `shape`, a formula in `JOBS`, which here counts the steps."""

    def __init__(self, load: Number, shape: sympy.Expr, length: sympy.Expr, domain: Domain) -> None:
        super().__init__(lambda step: load * exact(substitute(shape, {JOBS: step})), length, domain)
        self.load, self.shape = load, shape

    def ball_ratio(self, step: int) -> arb:
        shape = to_ball(self.shape, {JOBS: sympy.Integer(step)})
        if not shape > 0 and not (shape := to_ball(self.ratio(step) / self.load)) >= 0:
            raise ModelError(
                f"a speed is negative or undefined after {step} more jobs; write max(..., 0) "
                "for arrivals, or give a capacity"
            )
        return self.load * shape

    def weight(self, step: sympy.Expr) -> Number:
        if not self.domain.in_balls or not step.is_Integer:
            return super().weight(step)
        self._limit(int(step))
        return math.prod(map(self.ball_ratio, range(step)), start=arb(1))

    def _taylor(self, order: int, point: Number) -> Number:
        if not self.domain.in_balls or self.length <= SHORT:
            return super()._taylor(order, point)
        point, precision = to_ball(point), current_precision()
        if self.length > (longest := SERIES_TERMS.most):
            last = self.ball_ratio(longest) * point
            if not last**longest < arb(2) ** -precision:
                self._limit(longest + 1)
        total = term = self.weight(sympy.Integer(order))
        step, next_check = order, order + 8
        while step + 1 != self.length:
            factor = point * fmpq(step + 1, step + 1 - order)
            if step == next_check:
                self._limit(step)
                next_check += 8 + step // 4
                most = bound_from(self.shape, step) * self.load * factor
                if most < 1 and (rest := term * most / (1 - most)) < total * arb(2) ** -precision:
                    return total + up_to(rest)
            term *= self.ball_ratio(step) * factor
            total += term
            step += 1
        return total

    def _limit(self, terms: int) -> None:
        self.domain.limit(SERIES_TERMS, terms, "summing its series")
