"""What a calculation on distributions may take for granted, and whether it works in balls.

The same law serves many requests, so these belong to the request, as `force` does.
"""

from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import NamedTuple

import sympy
from flint import arb

from exactqn.arithmetic.algebraic import reduced
from exactqn.arithmetic.balls import to_ball
from exactqn.arithmetic.exact import Exact, Number, RationalFunction, exact, free_symbols, opaque
from exactqn.arithmetic.polynomials import irreducible_factors
from exactqn.arithmetic.signs import is_zero, sign
from exactqn.budget.spending import holding
from exactqn.errors import UnsupportedError
from exactqn.formulas.tidy import Conditions, add_condition, present

_MOST_TERMS_COMPARED = 40


class _Setting(NamedTuple):
    conditions: list[sympy.Basic] | None
    in_balls: bool


_OUTSIDE = _Setting(None, in_balls=False)
_SETTING = ContextVar("setting", default=_OUTSIDE)


def setting(conditions: list[sympy.Basic], in_balls: bool = False) -> AbstractContextManager[None]:
    """Work inside under these conditions, to which further assumptions are appended."""
    return holding(_SETTING, _Setting(conditions, in_balls))


def in_balls() -> bool:
    """Whether a ball at the working precision will do for an answer."""
    return _SETTING.get().in_balls


def lift(value: Number) -> Number:
    return to_ball(value) if in_balls() else value


def tidy(value: Number) -> sympy.Expr:
    """An exact value as the formula that people will read."""
    assert not isinstance(value, arb)
    return present(reduced(value), _SETTING.get().conditions or ())


def decay(exponent: Number) -> Number:
    """exp(−exponent), kept in one piece so that it prints as exp(−(μ − λ)t)."""
    if isinstance(exponent, arb) or (in_balls() and exponent != 0):
        return (-to_ball(exponent)).exp()
    value = sympy.exp(-tidy(exponent))
    return opaque(value) if isinstance(value, sympy.exp) else exact(value)


def differs_from_zero(value: Number) -> bool:
    """False if the value is always 0. If that depends on the symbols, it is assumed not."""
    if is_zero(value):
        return False
    if isinstance(value, RationalFunction) and free_symbols(value) and sign(value) is None:
        conditions = _SETTING.get().conditions
        if conditions is None:
            raise UnsupportedError(f"the answer depends on whether {tidy(value)} is 0")
        assume_not_zero(value, conditions)
    return True


def assume_not_zero(value: RationalFunction, conditions: list[sympy.Basic]) -> None:
    """Add a condition for each factor that the known ones do not plainly keep from 0."""
    for polynomial, _ in irreducible_factors(value.numerator):
        factor = value.ring.fraction(polynomial)
        if sign(factor) is None and not _is_kept_from_zero(factor, conditions):
            add_condition(conditions, factor, sympy.Ne)


def _is_kept_from_zero(value: Exact, conditions: Conditions) -> bool:
    """Whether it is a multiple of a condition's margin, plus terms of that multiple's sign."""
    for condition in conditions:
        if getattr(condition, "rel_op", "") not in ("<", ">", "!="):
            continue
        margin = exact(condition.lhs - condition.rhs) * (-1 if condition.rel_op == "<" else 1)
        if free_symbols(margin) <= free_symbols(value):
            for multiple in _ratios_of_terms(value, margin):
                rest = sign(value / multiple - margin)
                if rest == 0 or (rest == 1 and condition.rel_op != "!="):
                    return True
    return False


def _ratios_of_terms(value: Exact, margin: Exact) -> list[Exact]:
    """The multiples of the margin that cancel its first or its last term against the value's."""
    if not (isinstance(value, RationalFunction) and isinstance(margin, RationalFunction)):
        return []
    if len(value.numerator) > _MOST_TERMS_COMPARED:
        return []
    own, others = _terms(value), _terms(margin)
    ratios = (one / other for one in own for other in (others[0], others[-1]))
    return [ratio for ratio in ratios if sign(ratio)]


def _terms(number: RationalFunction) -> list[Exact]:
    context = number.numerator.context()
    terms = (context.from_dict({key: value}) for key, value in number.numerator.terms())
    return [number.ring.fraction(term, number.denominator) for term in terms]
