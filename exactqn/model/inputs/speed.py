"""A factor that depends on a count of jobs: a station's `speed`, or `arrival_speed`."""

import math
from dataclasses import dataclass

import sympy

from exactqn.arithmetic.exact import exact
from exactqn.arithmetic.signs import sign
from exactqn.budget.open_queues import LISTED_SPEEDS
from exactqn.errors import ModelError, located
from exactqn.formulas.counts import settled
from exactqn.formulas.values import substitute
from exactqn.model.ranges import shown

JOBS = sympy.Symbol("jobs", integer=True, nonnegative=True)


@dataclass(frozen=True)
class Speed:
    """Listed `values`, the last of which holds on, or else a `formula` in `JOBS`.

    The list starts at `first` jobs: 1 at a station, 0 for arrivals. A formula that plainly settles
    on a constant, such as min(jobs, 3), or stops the arrivals, such as 6 − jobs, has both.
    """

    first: int
    values: tuple[sympy.Expr, ...] | None
    formula: sympy.Expr | None

    def at(self, jobs: int) -> sympy.Expr:
        """The factor with that many jobs. Raises ModelError where it is not a valid speed."""
        if self.values is not None:
            return self.values[min(jobs - self.first, len(self.values) - 1)]
        with located(f"the speed at jobs = {jobs}"):
            value = substitute(self.formula, {JOBS: sympy.Integer(jobs)})
            if value.is_infinite or sign(exact(value)) in ((-1, 0) if self.first else (-1,)):
                least = "positive" if self.first else "at least 0; write max(..., 0)"
                raise ModelError(f"it is {shown(value)}, but must be finite and {least}")
        return value

    @property
    def window(self) -> int | None:
        """The count of jobs at which arrivals stop, if the list says so."""
        return len(self.values) - 1 if self.values and self.values[-1] == 0 else None


def make_speed(given: sympy.Expr | tuple[sympy.Expr, ...], first: int) -> Speed:
    if isinstance(given, tuple):
        return Speed(first, _shortest(given), None)
    speed = Speed(first, None, given)
    speed.at(first)
    if (lasting := settling(given)) is None:
        return speed
    horizon, settles = lasting[0], not lasting[1].has(JOBS)
    if first == 0:
        # Arrivals may stop where a linear part is 0.
        lines = (one for one in given.atoms(sympy.Add) if one.diff(JOBS).is_Rational)
        ends = (
            settled(sympy.Abs(one, evaluate=False), JOBS)
            for one in lines
            if one.free_symbols == {JOBS}
        )
        horizon = max([horizon, *(end[0] for end in ends if end)])
    values = []
    is_listed = (settles or first == 0) and horizon <= LISTED_SPEEDS.most
    for jobs in range(first, horizon + 1) if is_listed else ():
        values.append(speed.at(jobs))
        if values[-1] == 0:
            return Speed(first, tuple(values), given)
    return Speed(first, _shortest(tuple(values)), given) if settles and is_listed else speed


def settling(formula: sympy.Expr) -> tuple[int, sympy.Expr] | None:
    """A count of at least 1, and the formula from there on, with each min and max decided."""
    start, form = settled(formula, JOBS) or (math.inf, formula)
    return (max(int(start), 1), form) if start <= LISTED_SPEEDS.most else None


def _shortest(values: tuple[sympy.Expr, ...]) -> tuple[sympy.Expr, ...]:
    if 0 in values:
        return values[: values.index(0) + 1]
    end = len(values)
    while end > 1 and values[end - 2] == values[end - 1]:
        end -= 1
    return values[:end]
