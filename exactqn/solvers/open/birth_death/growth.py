"""How a formula in the number of jobs n grows, with bounds that hold for every n from some point.

A formula is compared with a scale gⁿ·nᵖ·log(n)^q. That decides whether a birth–death queue is
stable, and bounds the tail of its series, without asking sympy for a limit or a sum.
"""

from functools import lru_cache, reduce
from typing import NamedTuple

import sympy
from flint import arb

from exactqn.arithmetic.balls import to_ball
from exactqn.arithmetic.exact import exact
from exactqn.arithmetic.signs import is_zero, sign
from exactqn.model.inputs.speed import JOBS
from exactqn.solvers.open.birth_death.domain import up_to


class Growth(NamedTuple):
    """The formula is asymptotic to coefficient·baseⁿ·n^power·log(n)^logs."""

    coefficient: sympy.Expr
    base: sympy.Expr = sympy.S.One
    power: sympy.Expr = sympy.S.Zero
    logs: sympy.Expr = sympy.S.Zero

    def times(self, other: "Growth", exponent: sympy.Expr = sympy.S.One) -> "Growth":
        """This growth times a power of another."""
        return Growth(
            self.coefficient * other.coefficient**exponent,
            self.base * other.base**exponent,
            self.power + other.power * exponent,
            self.logs + other.logs * exponent,
        )

    def trend(self) -> int | None:
        """1 if the scale rises without end, -1 if it falls to 0, 0 if it is 1, None if unknown."""
        signs = (sign(exact(one)) for one in (self.base - 1, self.power, self.logs))
        return next((one for one in signs if one != 0), 0)


_FLAT = Growth(sympy.S.One)


@lru_cache(maxsize=1024)
def line(formula: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The offset and slope of a formula that is linear in the jobs."""
    slope = formula.diff(JOBS)
    if slope.has(JOBS) or not formula.is_polynomial(JOBS):
        return None
    return formula.subs(JOBS, 0), slope


@lru_cache(maxsize=1024)
def growth_of(formula: sympy.Expr) -> Growth | None:
    """None if the formula is of another kind, or its leading terms cancel or depend on symbols."""
    if not formula.has(JOBS):
        return Growth(formula)
    if formula == JOBS:
        return Growth(sympy.S.One, power=sympy.S.One)
    base, exponent = formula.as_base_exp()
    if exponent.has(JOBS):
        linear = None if base.has(JOBS) else line(exponent)
        return Growth(base ** linear[0], base ** linear[1]) if linear else None
    parts = [part for part in map(growth_of, formula.args) if part]
    if len(parts) < len(formula.args):
        return None
    if formula.is_Pow:
        return _FLAT.times(parts[0], exponent)
    if formula.is_Mul:
        return reduce(Growth.times, parts)
    if isinstance(formula, sympy.log) and parts[0].base == 1 and parts[0].logs == 0:
        return Growth(parts[0].power, logs=sympy.S.One) if parts[0].power != 0 else None
    return _leading(parts) if formula.is_Add else None


def _leading(terms: list[Growth]) -> Growth | None:
    leader = terms[0]
    for term in terms[1:]:
        trend = term.times(leader, sympy.S.NegativeOne).trend()
        if trend is None:
            return None
        if trend == 0:
            leader = leader._replace(coefficient=leader.coefficient + term.coefficient)
            if is_zero(exact(leader.coefficient)):
                return None
        elif trend > 0:
            leader = term
    return leader


def bound_from(formula: sympy.Expr, start: int) -> arb:
    """A ball that holds the formula at every n ≥ start ≥ 2, and nan unless it is positive there."""
    growth = growth_of(formula)
    if growth is None or not (relative := _relative_bound(formula, start)) > 0:
        return arb.nan()
    return relative * _scale_bound(growth, start)


def _relative_bound(formula: sympy.Expr, start: int) -> arb:
    """The range of the formula divided by its scale."""
    growth = growth_of(formula)
    assert growth
    if formula == JOBS or not formula.has(JOBS) or formula.as_base_exp()[1].has(JOBS):
        return to_ball(growth.coefficient)
    if formula.is_Pow:
        return _relative_bound(formula.base, start) ** to_ball(formula.exp)
    if isinstance(formula, sympy.log):
        inner = _relative_bound(formula.args[0], start)
        return to_ball(growth.coefficient) + inner.log() * up_to(1 / arb(start).log())
    total = arb(int(formula.is_Mul))
    for part in formula.args:
        bound, own = _relative_bound(part, start), growth_of(part)
        assert own
        if formula.is_Mul:
            total *= bound
        else:
            total += bound * _scale_bound(own.times(growth, sympy.S.NegativeOne), start)
    return total


def _scale_bound(growth: Growth, start: int) -> arb:
    """The range of a scale from `start` on, if it does not rise there."""
    if growth.trend() == 0:
        return arb(1)
    base, power, logs = map(to_ball, growth[1:])
    logarithm = arb(start).log()
    # The derivative of the scale's logarithm is log g + (p + q/log n)/n.
    slope = power + logs.max(0) / logarithm
    decays = base < 1 and base.log() + slope.max(0) / start < 0
    falls = decays or (growth.base == 1 and slope <= 0)
    return up_to(base**start * arb(start) ** power * logarithm**logs) if falls else arb.nan()
