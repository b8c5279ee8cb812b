"""Equal forms of a value that read as books print them. Only what is shown changes."""

from functools import lru_cache
from itertools import islice

import sympy

from exactqn.arithmetic.exact import RationalFunction, exact
from exactqn.arithmetic.polynomials import group_terms
from exactqn.display.forms.erlang import with_erlang_functions
from exactqn.display.forms.ratios import with_ratios, with_whole_roots
from exactqn.formulas.tidy import present

_MOST_OPERATIONS = 600  # past this no form is readable, and trying them is slow


class Constant(sympy.Function):
    """G(n), as it is printed."""


Constant.__name__ = "G"


@lru_cache(maxsize=1024)
def readable(value: sympy.Expr) -> sympy.Expr:
    """With Erlang's functions by name, and exponentials, powers and roots gathered."""
    if value.is_Atom or not value.free_symbols and not value.has(sympy.exp):
        return value
    if isinstance(value, sympy.Piecewise):
        cases = ((readable(form), test) for form, test in value.args)
        return sympy.Piecewise(*cases, evaluate=False)
    has_powers = any(not power.exp.is_Number for power in value.atoms(sympy.Pow))
    if _is_large(value):
        return value
    if not (has_powers or value.has(sympy.exp, sympy.uppergamma)):
        return with_whole_roots(value)
    if value.has(sympy.uppergamma):
        value = with_erlang_functions(value)
    value = _merged_exponentials(with_ratios(_term_by_power(value)) if has_powers else value)
    value = value.xreplace({one: _as_decay(one) for one in value.atoms(sympy.exp)})
    return with_whole_roots(value)


def _as_decay(exponential: sympy.exp) -> sympy.Expr:
    """exp(λt − μt) as exp(−t·(μ − λ))."""
    common, rate = sympy.factor_terms(-exponential.exp).as_independent(sympy.Add, as_Add=False)
    falls = any(
        one.could_extract_minus_sign() for one in sympy.Add.make_args(exponential.exp.expand())
    )
    if not (falls and common.free_symbols and rate.is_Add):
        return exponential
    if common.could_extract_minus_sign():
        common, rate = -common, -rate
    return sympy.exp(-common * rate)


def _is_large(value: sympy.Expr) -> bool:
    return has_more_parts(value, _MOST_OPERATIONS) or value.has(sympy.Float, sympy.oo, sympy.Sum)


def has_more_parts(value: sympy.Expr, most: int) -> bool:
    return any(True for _ in islice(sympy.preorder_traversal(value), most, None))


def _term_by_power(value: sympy.Expr) -> sympy.Expr:
    """Σ Dᵢᴺ⁺²/∏(Dᵢ − Dⱼ) instead of the same over one denominator, if each term then cancels."""
    below = sympy.fraction(value)[1]
    if sum(factor.is_Add for factor in sympy.Mul.make_args(below)) < 2:
        return value
    number = exact(value)
    if not isinstance(number, RationalFunction):
        return value
    ring = number.ring
    is_power = [one.is_Pow and not one.exp.is_Number for one in ring.generators]
    groups = group_terms(number.numerator, is_power)
    if len(groups) < 2 or len(group_terms(number.denominator, is_power)) > 1:
        return value
    assert ring.context
    terms = [
        present(ring.fraction(ring.context.from_dict({powers: 1}) * rest, number.denominator))
        for powers, rest in groups.items()
    ]
    if any(sympy.fraction(term)[0].has(sympy.Add) and _has_sum_above(term) for term in terms):
        return value
    return sympy.Add(*map(_own_base_first, terms))


def _has_sum_above(term: sympy.Expr) -> bool:
    return any(factor.is_Add for factor in sympy.Mul.make_args(sympy.fraction(term)[0]))


def _own_base_first(term: sympy.Expr) -> sympy.Expr:
    """−D₂ᴺ/((D₁ − D₂)(D₂ − D₃)) as D₂ᴺ/((D₂ − D₁)(D₂ − D₃))."""
    bases = {
        symbol
        for power in term.atoms(sympy.Pow)
        if not power.exp.is_Number
        for symbol in power.base.free_symbols
    }
    factors = []
    for factor in sympy.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        own = sympy.Add(*(part for part in base.args if part.free_symbols & bases))
        if base.is_Add and exponent.is_Integer and exponent < 0 and own.could_extract_minus_sign():
            factors += [sympy.Integer(-1) ** exponent, sympy.Pow(-base, exponent)]
        else:
            factors.append(factor)
    return sympy.Mul(*factors)


def _merged_exponentials(value: sympy.Expr) -> sympy.Expr:
    """exp(−μt)·(a + b·exp(μt − νt)) as a·exp(−μt) + b·exp(−νt)."""
    if value.is_Add:
        terms = list(map(_merged_exponentials, value.args))
        return value if tuple(terms) == value.args else sympy.Add(*terms)
    factors = sympy.Mul.make_args(value)
    exponentials = [factor for factor in factors if isinstance(factor, sympy.exp)]
    sums = [factor for factor in factors if factor.is_Add and factor.has(sympy.exp)]
    if not exponentials or (len(exponentials) == 1 and len(sums) != 1):
        return value
    exponent = sympy.Add(*(factor.args[0] for factor in exponentials))
    rest = [factor for factor in factors if factor not in exponentials]
    if len(sums) != 1:
        return sympy.Mul(*rest, sympy.exp(sympy.factor_terms(sympy.expand_mul(exponent))))
    rest.remove(sums[0])
    spread = (_merged_exponentials(term * sympy.exp(exponent)) for term in sums[0].args)
    return sympy.Mul(*rest, sympy.Add(*spread))
