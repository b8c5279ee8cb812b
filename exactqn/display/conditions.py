"""Conditions as an author would state them."""

from collections.abc import Sequence

import sympy


def fewest(conditions: Sequence[sympy.Basic]) -> list[sympy.Basic]:
    """The same in sum: p ≤ 1 and p ≠ 1 is p < 1, and 3·p < 4 then goes without saying."""
    kept = list(conditions)
    for one in conditions:
        unequal = [
            each for each in kept if isinstance(each, sympy.Ne) and {*each.args} == {*one.args}
        ]
        if unequal and isinstance(one, sympy.Le | sympy.Ge):
            kept[kept.index(one)] = (sympy.Lt if isinstance(one, sympy.Le) else sympy.Gt)(
                *one.args, evaluate=False
            )
            kept.remove(unequal[0])
    bounds = {one: bound for one in kept if (bound := _bound(one))}
    return [
        one
        for one in kept
        if one not in bounds
        or not any(
            other[0] == bounds[one][0] and other[1:] < bounds[one][1:] for other in bounds.values()
        )
    ]


def whole_value(condition: sympy.Basic) -> sympy.Expr | None:
    """The x of x = floor(x)."""
    is_whole = isinstance(condition, sympy.Eq) and isinstance(condition.rhs, sympy.floor)
    return condition.lhs if is_whole and condition.rhs.args == (condition.lhs,) else None


def _bound(condition: sympy.Basic) -> tuple[sympy.Expr, sympy.Expr, bool] | None:
    """(x, b, whether x may equal b) for x < b, with x a symbol or its negative and b rational."""
    if not hasattr(condition, "gts"):
        return None
    constant, term = (condition.lts - condition.gts).as_coeff_Add()
    factor, symbol = term.as_coeff_Mul()
    if not (symbol.is_Symbol and factor.is_Rational and constant.is_Rational):
        return None
    return term / abs(factor), -constant / abs(factor), isinstance(condition, sympy.Le | sympy.Ge)
