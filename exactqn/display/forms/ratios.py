"""Powers and roots of several symbols as those of one ratio: (λ/μ)ᵏ, and √(a·λ/b)."""

from collections import defaultdict

import sympy

from exactqn.formulas.text import to_text

_MOST_TERMS = 6


class Root(sympy.Function):
    """A square root that stays whole, where sympy would split it into one for each factor."""


Root.__name__ = "sqrt"


def with_ratios(value: sympy.Expr) -> sympy.Expr:
    """The same value with its powers gathered, if that is shorter."""
    return min(value, _gathered(value), key=lambda form: len(to_text(form)))


def with_whole_roots(value: sympy.Expr) -> sympy.Expr:
    """√a·√b/√c as √(a·b/c), for positive symbols."""

    def roots(product: sympy.Basic) -> list[sympy.Expr]:
        halves = (one for one in product.args if one.is_Pow and abs(one.exp) == sympy.S.Half)
        return [one for one in halves if one.base.is_positive and one.base.is_Symbol]

    def merged(product: sympy.Expr) -> sympy.Expr:
        parts = roots(product)
        side = 1 if any(one.exp > 0 for one in parts) else -1
        whole = Root(sympy.Mul(*parts) ** (2 * side)) ** side
        return sympy.Mul(*(one for one in product.args if one not in parts), whole)

    return value.replace(lambda part: part.is_Mul and len(roots(part)) > 1, merged)


def _gathered(value: sympy.Expr) -> sympy.Expr:
    if value.is_Add:
        return sympy.Add(*map(_gathered, value.args))
    factors = []
    for factor in sympy.Mul.make_args(value):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer and len(base.args) <= _MOST_TERMS:
            common, rest = min(
                (_without(base, _counted_powers(term)) for term in base.args), key=_plainness
            )
            factors += [common**exponent, rest**exponent]
        else:
            factors.append(factor)
    return _by_exponent(sympy.Mul(*factors))


def _plainness(split: tuple[sympy.Expr, sympy.Expr]) -> tuple[bool, int]:
    """Books have 1 − (λ/μ)ᴷ, so the term that loses its powers should be positive."""
    first = (
        next(one for one in split[1].args if _counted_powers(one) == 1)
        if split[1].is_Add
        else split[1]
    )
    return first.could_extract_minus_sign(), len(to_text(split[1]))


def _counted_powers(term: sympy.Expr) -> sympy.Expr:
    """Its factors of the kind xᴺ⁺¹, of a positive x."""
    powers = (one for one in sympy.Mul.make_args(term) if one.is_Pow and not one.exp.is_number)
    return sympy.Mul(*(one for one in powers if one.base.is_positive))


def _without(total: sympy.Expr, common: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    return common, sympy.Add(*(_by_exponent(term / common) for term in total.args))


def _by_exponent(product: sympy.Expr) -> sympy.Expr:
    """One power for all the bases whose exponents are equal or opposite, but for a constant."""
    exponents: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    rest = []
    for factor in sympy.Mul.make_args(product):
        base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
        if base.is_positive and not base.is_Add:
            exponents[base] += exponent
        else:
            rest.append(factor)
    groups: dict[sympy.Expr, dict[sympy.Expr, int]] = defaultdict(dict)
    for base, exponent in exponents.items():
        count = exponent.as_coeff_Add()[1]
        side = -1 if count.could_extract_minus_sign() else 1
        groups[side * count][base] = side
    for count, sides in groups.items():
        shifts = {base: side * exponents[base] - count for base, side in sides.items()}
        if count != 0 and len(sides) > 1:
            shift = min(
                shifts.values(), key=lambda one: ([*shifts.values()].count(one) < 2, abs(one))
            )
            ratio = sympy.Mul(*(base**side for base, side in sides.items()))
            side = -1 if sum(sides.values()) > 0 > min(sides.values()) else 1
            rest.append(sympy.Pow(ratio**side, side * (count + shift)))
            rest += [base ** (side * (shifts[base] - shift)) for base, side in sides.items()]
        else:
            rest += [base ** exponents[base] for base in sides]
    return sympy.Mul(*rest)
