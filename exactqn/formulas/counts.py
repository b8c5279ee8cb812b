"""Formulas and events in whole-number variables: their values, and their form far out."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeAlias

import sympy
from flint import fmpq

from exactqn.arithmetic.exact import Exact, exact
from exactqn.errors import UnsupportedError
from exactqn.formulas.text import to_text
from exactqn.formulas.values import substitute

Value: TypeAlias = bool | int | Exact
Compiled: TypeAlias = Callable[[Sequence[int]], Value]

RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_ARITHMETIC: dict[type, Callable] = {sympy.Add: operator.add, sympy.Mul: operator.mul}
_ORDERED: dict[type, Callable] = {sympy.Min: min, sympy.Max: max, sympy.Abs: abs}
_WITH_BORDERS = (sympy.Piecewise, sympy.Min, sympy.Max, sympy.Abs, sympy.core.relational.Relational)


def compiled(formula: sympy.Basic, variables: Sequence[sympy.Symbol]) -> Compiled:
    """A function from the variables' values to the formula's exact value, or the event's truth.

    It is built of closures, and is about a hundred times as fast as putting values in with sympy,
    to which it leaves only what is not plain arithmetic.
    """
    if formula in variables:
        return operator.itemgetter(variables.index(formula))
    if formula.free_symbols.isdisjoint(variables):
        constant = _value(formula)
        return lambda values: constant
    if formula.is_Piecewise:
        return _cases(formula, variables)
    is_rational = formula.free_symbols <= set(variables) and all(map(_is_rational, formula.args))
    is_power = formula.is_Pow and formula.exp.is_Integer
    is_known = formula.func in (*_ARITHMETIC, sympy.And, sympy.Or) or is_power
    if not (is_known or (is_rational and (formula.is_Relational or formula.func in _ORDERED))):
        return _by_sympy(formula, variables)
    parts: list[Callable] = [compiled(part, variables) for part in formula.args]
    if formula.is_Relational:
        compare, (left, right) = RELATIONS[formula.rel_op], parts
        return lambda values: compare(left(values), right(values))
    if is_power:
        base, power = parts[0], int(formula.exp)
        if power < 0:
            return lambda values: (fmpq(1) * base(values)) ** power
        return lambda values: base(values) ** power
    if formula.func in _ARITHMETIC:
        combine = _ARITHMETIC[formula.func]
        return lambda values: reduce(combine, [part(values) for part in parts])
    if formula.func in _ORDERED:
        choose = _ORDERED[formula.func]
        return lambda values: choose(*[part(values) for part in parts])
    join = all if formula.func is sympy.And else any
    return lambda values: join(part(values) for part in parts)


def _is_rational(formula: sympy.Basic) -> bool:
    """Whether the value is a rational number wherever its symbols are."""
    if formula.is_Pow:
        return bool(formula.exp.is_Integer) and _is_rational(formula.base)
    if formula.func in _ARITHMETIC or formula.func in _ORDERED:
        return all(map(_is_rational, formula.args))
    return bool(formula.is_Rational or formula.is_Symbol)


def _value(value: sympy.Basic) -> Value:
    if value is sympy.true or value is sympy.false:
        return bool(value)
    if not isinstance(value, sympy.Expr):
        raise UnsupportedError(
            f"whether {to_text(value)} holds depends on its symbols; give them values"
        )
    return int(value) if value.is_Integer else exact(value)


def _by_sympy(formula: sympy.Basic, variables: Sequence[sympy.Symbol]) -> Compiled:
    used = [(place, one) for place, one in enumerate(variables) if one in formula.free_symbols]
    known: dict[tuple[int, ...], Value] = {}

    def value(values: Sequence[int]) -> Value:
        key = tuple(values[place] for place, _ in used)
        if key not in known:
            known[key] = _value(substitute(formula, {one: values[place] for place, one in used}))
        return known[key]

    return value


def _cases(formula: sympy.Piecewise, variables: Sequence[sympy.Symbol]) -> Compiled:
    cases = [(compiled(test, variables), compiled(case, variables)) for case, test in formula.args]

    def value(values: Sequence[int]) -> Value:
        for test, case in cases:
            if test(values):
                return case(values)
        raise UnsupportedError(f"no case of {to_text(formula)} holds; end it with 'else'")

    return value


def has_borders(formula: sympy.Basic, variable: sympy.Symbol) -> bool:
    """Whether the variable stands in a comparison, min, max or abs."""
    borders = (part for part in formula.atoms(*_WITH_BORDERS) if not part.is_Piecewise)
    return any(variable in border.free_symbols for border in borders)


def settled(formula: sympy.Basic, variable: sympy.Symbol) -> tuple[int, sympy.Basic] | None:
    """A start of at least 0, and a form that equals the formula from that value of the variable on.

    The form has no comparison, min, max or abs of the variable. None if no such start is found,
    as for n > m. Other symbols that cannot be negative may help: n + m > 3 holds from n = 4 on.
    """
    starts = [0]

    def side(margin: sympy.Expr) -> int:
        start, sign = _lasting_sign(margin, variable)
        starts.append(start)
        return sign

    def form(part: sympy.Basic) -> sympy.Basic:
        if variable not in part.free_symbols or not part.args:
            return part
        if part.is_Piecewise:
            cases = []
            for case, test in part.args:
                if (lasting := form(test)) is not sympy.false:
                    cases.append((form(case), lasting))
                if lasting is sympy.true:
                    break
            if not cases:
                raise _UnsettledError
            return cases[0][0] if cases[0][1] is sympy.true else sympy.Piecewise(*cases)
        arguments = [form(one) for one in part.args]
        if any(variable in one.free_symbols for one in arguments):
            if part.is_Relational:
                return sympy.S(RELATIONS[part.rel_op](side(arguments[0] - arguments[1]), 0))
            if part.func is sympy.Abs:
                return side(arguments[0]) * arguments[0]
            if part.func in (sympy.Min, sympy.Max):
                better = 1 if part.func is sympy.Max else -1
                arguments.sort(key=lambda one: variable not in one.free_symbols)
                return reduce(lambda a, b: a if side(a - b) == better else b, arguments)
        return part.func(*arguments)

    try:
        lasting = form(formula)
    except _UnsettledError:
        return None
    return max(starts), lasting


class _UnsettledError(Exception):
    pass


def _lasting_sign(margin: sympy.Expr, variable: sympy.Symbol) -> tuple[int, int]:
    """A start, and the sign that the margin keeps from there on."""
    if margin.is_infinite:
        return 0, 1 if margin.is_extended_positive else -1
    margin = sympy.expand(margin)
    if margin == 0:
        return 0, 0
    terms = sympy.Add.make_args(margin)
    own = sympy.Add(*(term for term in terms if term.free_symbols <= {variable}))
    if own == 0 or not own.is_polynomial(variable):
        raise _UnsettledError
    leading, *lower = sympy.Poly(own, variable).all_coeffs()
    sign = 1 if leading > 0 else -1
    if not (sign * (margin - own)).is_nonnegative:
        raise _UnsettledError
    # Past twice the largest of these roots, the leading term outweighs all that oppose it.
    opposed = [(-one / leading, gap) for gap, one in enumerate(lower, 1) if one / leading <= 0]
    if len(lower) == 1 and opposed:
        return int(sympy.floor(opposed[0][0])) + 1, sign
    bounds = [2 * sympy.integer_nthroot(math.ceil(size), gap)[0] + 2 for size, gap in opposed]
    return max(bounds, default=0), sign
