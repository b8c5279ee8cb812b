"""The distribution of the level of a chain whose levels repeat."""

import math
from collections.abc import Callable, Hashable
from functools import cache
from itertools import accumulate

import sympy

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import ZERO, Number, exact
from exactqn.distributions import inversion
from exactqn.distributions.counts import CountLaw, RationalCounts
from exactqn.distributions.law import Law, Value, as_number
from exactqn.formulas.tidy import add_condition
from exactqn.solvers.levels.law import LevelLaw, OfState


def level_counts(law: LevelLaw, less: Callable[[Hashable], int] = lambda phase: 0) -> Law:
    """The law of level − less(phase), which must not be negative in any state.

    An exact law also has formulas in a symbolic count.
    """
    chain = law.chain
    shifts = {less(phase) for _, phase in (*chain.boundary, *chain.phases)}

    @cache
    def in_formulas() -> Law:
        top, bottom = law.rational_transform(less)
        return RationalCounts(tuple(top), tuple(bottom))

    def shifted_by(shift: int) -> Callable[[int, Hashable], int]:
        return lambda _, phase: int(less(phase) == shift)

    def pmf(count: sympy.Expr) -> Value:
        if not count.is_Integer:
            return in_formulas().pmf(count)
        levels = {shift: int(count) + shift for shift in shifts}
        return sum((law.between(shifted_by(one), at, at + 1) for one, at in levels.items()), ZERO)

    def survival(count: sympy.Expr) -> Value:
        if not count.is_Integer:
            return in_formulas().survival(count)
        return sum((law.total(shifted_by(one), int(count) + one + 1, 0) for one in shifts), ZERO)

    def binomial_moment(order: int) -> Number:
        # The polynomial, since the sum may look at a phase on a level where it never occurs.
        def falling(level: int, phase: Hashable) -> int:
            return math.prod(level - less(phase) - step for step in range(order))

        return law.total(falling, 0, order) / math.factorial(order)

    def transform(point: Number) -> Number:
        if point == 0:
            return as_number(pmf(sympy.S.Zero))
        sums = law.generating_function(point).items()
        return sum((one * point ** -less(phase) for phase, one in sums), ZERO)

    counts = (level - less(phase) for level, phase in chain.boundary)
    most = sympy.oo if chain.phases else sympy.Integer(max(counts))
    return CountLaw(pmf, most, binomial_moment, transform, survival)


def total_in_symbols(law: LevelLaw, value: OfState, start: sympy.Expr, degree: int) -> Number:
    """As `LevelLaw.total` of an exact law, from a symbolic level on.

    The lowest levels may not follow the formula. The law's conditions then gain that it is higher.
    """
    top, bottom = map(series.trimmed, law.rational_transform(value=value, degree=degree))
    whole = series.times(bottom, law.total(value, 0, degree))
    # The totals have the generating function (whole − z·top/bottom)/(1 − z).
    totals = series.trimmed(list(accumulate(series.subtract(whole, (ZERO, *top))))[:-1])
    early, lasting = series.quotient_and_remainder(totals, bottom)
    if not (start - len(early)).is_nonnegative:
        add_condition(law.conditions, exact(start - len(early)), sympy.LessThan)
    return as_number(inversion.coefficient(lasting, bottom, start)) if lasting else ZERO
