"""The rates of a birth–death queue as functions of the jobs n that an arrival finds."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import sympy

from exactqn.arithmetic.exact import RationalFunction, exact, to_sympy
from exactqn.arithmetic.signs import as_positive, sign
from exactqn.formulas.tidy import wholeness
from exactqn.formulas.values import substitute
from exactqn.model.inputs.speed import JOBS, Speed, settling
from exactqn.model.layout import Center
from exactqn.solvers.open.birth_death.domain import Domain, plainly_at_most
from exactqn.solvers.open.birth_death.growth import line

_HIGHEST_DEGREE = 24
_VALUES_SCANNED = 100


@dataclass(frozen=True)
class Rate:
    """The arrival speed with n jobs present, or the service speed with n + 1."""

    late: sympy.Expr
    """A formula in `JOBS` that holds from `horizon` on."""
    horizon: sympy.Expr = sympy.S.Zero
    early: sympy.Expr | None = None
    """The formula before that, if there is one."""
    listed: Callable[[int], sympy.Expr] | None = None
    """Gives and checks the values that no formula is proved to give."""
    is_proved: bool = True
    """`late` is positive wherever it is used."""
    window: sympy.Expr = sympy.oo
    """Where arrivals stop."""

    def at(self, jobs: sympy.Expr) -> sympy.Expr:
        if jobs == self.window:
            return sympy.S.Zero
        is_early = bool(jobs.is_Integer) and not plainly_at_most(self.horizon, jobs)
        formula = self.early if is_early else self.late if self.is_proved else None
        if formula is not None and jobs.is_Integer and (linear := line(formula)):
            return linear[0] + linear[1] * jobs
        if formula is not None:
            return substitute(formula, {JOBS: jobs})
        assert self.listed
        return self.listed(int(jobs))

    def shifted(self) -> "Rate":
        """The rate with one more job present."""
        listed = self.listed
        return replace(
            self,
            late=self.late.subs(JOBS, JOBS + 1),
            horizon=sympy.Max(self.horizon - 1, 0),
            listed=(lambda jobs: listed(jobs + 1)) if listed else None,
            window=self.window - 1,
        )


CONSTANT = Rate(sympy.S.One)


def service_rate(center: Center, most_jobs: sympy.Expr, domain: Domain) -> Rate:
    if center.speed:
        return speed_rate(center.speed, most_jobs - 1, domain)
    if center.is_delay:
        return Rate(JOBS + 1)
    return CONSTANT if center.servers == 1 else Rate(center.servers, center.servers, JOBS + 1)


def speed_rate(speed: Speed, last: sympy.Expr, domain: Domain) -> Rate:
    """The rate for n up to `last`. A speed that is invalid there raises ModelError."""

    def listed(jobs: int) -> sympy.Expr:
        value = speed.at(jobs + speed.first)
        if not value.has(sympy.Max):
            domain.assume(exact(value))
        return value

    formula = speed.formula
    if formula is not None and speed.first == 0:
        formula = sympy.Mul(*map(_without_floor, sympy.Mul.make_args(formula)))
    if speed.values and (formula is None or _has_choice(formula) or speed.window is None):
        window = sympy.oo if speed.window is None else sympy.Integer(speed.window)
        horizon = sympy.Integer(len(speed.values) - 1)
        if formula is not None and not plainly_at_most(last + 1, horizon):
            listed(int(horizon))  # the value that holds on is never asked for again
        return Rate(speed.values[-1], horizon, listed=listed, window=window)
    assert formula is not None
    if speed.window is not None:
        for jobs in range(speed.window):
            listed(jobs)
        return Rate(formula, window=sympy.Integer(speed.window))
    start = 0
    if _has_choice(formula) and (lasting := settling(formula)):
        start, formula = lasting[0] - speed.first, lasting[1]
    formula = formula.subs(JOBS, JOBS + speed.first)
    rate = Rate(formula, sympy.Integer(start), listed=listed)
    if formula.free_symbols - {JOBS}:
        return _assume_positive(rate, last, speed.first == 0, domain)
    points = _sign_changes(formula, start)
    is_proved = points is not None or _doubtful_part(formula, start) == 1
    for jobs in [*range(start), *(points or range(start, start + _VALUES_SCANNED))]:
        if last.is_number and jobs > last:
            break
        if listed(jobs) == 0:
            return replace(rate, is_proved=is_proved, window=sympy.Integer(jobs))
    return replace(rate, is_proved=is_proved)


def rational_parts(formula: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The coprime numerator and denominator, if they are polynomials of low degree in the jobs."""
    value = exact(formula)
    if isinstance(value, RationalFunction):
        degrees = zip(value.numerator.degrees(), value.denominator.degrees(), strict=True)
        for generator, degree in zip(value.ring.generators, map(max, degrees), strict=True):
            if degree > (_HIGHEST_DEGREE if generator == JOBS else 0) and generator.has(JOBS):
                return None
    top, bottom = to_sympy(value).as_numer_denom()
    return top, bottom


def _has_choice(formula: sympy.Expr) -> bool:
    return any(choice.has(JOBS) for choice in formula.atoms(sympy.Min, sympy.Max))


def _without_floor(factor: sympy.Expr) -> sympy.Expr:
    """max(f, 0) is f until the arrivals stop."""
    if isinstance(factor, sympy.Max) and 0 in factor.args:
        return sympy.Max(*(side for side in factor.args if side != 0))
    return factor


def _sign_changes(formula: sympy.Expr, start: int) -> Iterable[int] | None:
    """The counts at which a ratio of rational polynomials may first fail to be positive."""
    if rational_parts(formula) is None:
        return None
    # Not in lowest terms: 0/0 is a fault too.
    polynomial = sympy.Poly(sympy.Mul(*formula.as_numer_denom()), JOBS)
    if not (polynomial.domain.is_ZZ or polynomial.domain.is_QQ):
        return None
    points = {start}
    for (low, high), _ in polynomial.intervals(eps=sympy.S.Half):
        points |= set(range(max(start, int(low)), int(high) + 2))
    return sorted(points)


def _doubtful_part(formula: sympy.Expr, start: int) -> sympy.Expr:
    """The product of the factors that are not plainly positive, in the jobs beyond `start`."""
    later = formula.subs(JOBS, JOBS + start)
    if rational_parts(later):
        later = sympy.factor(later)
    positive = {one: as_positive(one) for one in later.free_symbols - {JOBS}}
    factors = sympy.Mul.make_args(later)
    return sympy.Mul(*(one for one in factors if not one.xreplace(positive).is_positive))


def _assume_positive(rate: Rate, last: sympy.Expr, may_stop: bool, domain: Domain) -> Rate:
    """The rate with the conditions, or the window, that keep a symbolic formula positive."""
    doubtful = _doubtful_part(rate.late, int(rate.horizon))
    if not doubtful.has(JOBS):
        domain.assume(exact(doubtful))
        return rate
    above, below = line(doubtful), line(1 / doubtful)
    offset, slope = map(exact, above or below or (sympy.S.Zero, sympy.S.Zero))
    if sign(offset) in (1, None) and sign(slope) in (1, None):
        domain.assume(offset)
        domain.assume(slope)
        return rate
    if above and may_stop and sign(offset) in (1, None) and sign(slope) == -1:
        root = to_sympy(exact(rate.horizon) - offset / slope)
        if not plainly_at_most(root, last):
            domain.assume_at_most(last, root)
            return rate
        if root.is_Symbol or root.is_integer:
            if not root.is_integer:
                domain.notes.append(f"Arrivals stop at {root} jobs, taken to be a whole number.")
                domain.conditions.append(wholeness(root))
            return replace(rate, window=root)
    return replace(rate, is_proved=False)
