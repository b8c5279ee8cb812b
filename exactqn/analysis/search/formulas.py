"""Solutions and optima as formulas in the other symbols, where a square root suffices.

The question must be rational in the variable.

An optimum is global by this argument. The conditions bound the variable to an interval. On it all
factors of the derivative keep their signs but one, of degree 1 or 2, which has opposite signs at
two bounds. So it has exactly one root between them, where the objective turns.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy
from sympy.core.relational import Relational

from exactqn.analysis.questions.derivative import differentiate
from exactqn.analysis.search.facts import Facts, Polynomial
from exactqn.arithmetic import series
from exactqn.arithmetic.algebraic import factors, reduced
from exactqn.arithmetic.exact import ONE, ZERO, Exact, exact, free_symbols, to_sympy
from exactqn.formulas.tidy import present
from exactqn.formulas.values import substitute


class Formula(NamedTuple):
    """A value of the variable, which is the one sought where the conditions hold."""

    value: sympy.Expr
    conditions: list[sympy.Basic]
    is_at_end: bool = False


class _Bound(NamedTuple):
    value: Exact
    is_strict: bool


class _Root(NamedTuple):
    """plain + factor·√radicand."""

    plain: Exact
    factor: Exact = ZERO
    radicand: Exact = ONE

    def written(self, facts: Facts) -> sympy.Expr:
        """As a sum, or as one fraction in the roots of the symbols if that is shorter."""
        radical = sympy.sqrt(present(self.radicand, facts.conditions))
        value = (
            present(self.plain, facts.conditions) + present(self.factor, facts.conditions) * radical
        )
        return shortest(value, facts.conditions)

    def exceeds(self, bound: Exact, facts: Facts, side: int, is_strict: bool) -> bool:
        """Make it a condition that side·(root − bound) is positive. False if it cannot be."""
        plain, factor = side * (self.plain - bound), side * self.factor
        relation = sympy.Lt if is_strict else sympy.Le
        first, second = facts.sign(plain), facts.sign(factor)
        if second == 0:
            return facts.assume(plain, relation)
        excess = facts.sign(norm := factor**2 * self.radicand - plain**2)
        if second is not None and (first in (0, second) or excess == 1):
            return second > 0
        if first and excess == -1:
            return first > 0
        if first and second:
            return facts.assume(second * norm, relation)
        gap = shortest(side * (self.written(facts) - to_sympy(bound)), facts.conditions)
        doubtful = (
            one
            for one in sympy.Mul.make_args(sympy.factor_terms(sympy.together(gap)))
            if not one.is_positive
        )
        terms = sympy.Add.make_args(sympy.Mul(*doubtful))
        losses = sympy.Add(*(-one for one in terms if one.could_extract_minus_sign()))
        facts.conditions.append(relation(losses, sympy.Add(*terms, losses), evaluate=False))
        return True


def shortest(value: sympy.Expr, conditions: Sequence[sympy.Basic]) -> sympy.Expr:
    """With √a for a symbol of its own, (a − b)/(√a − √b) cancels."""
    radicals = (one for one in value.atoms(sympy.Pow) if one.exp.is_Rational and one.exp.q == 2)
    roots = {
        one.base: sympy.Symbol(one.base.name, positive=True)
        for one in radicals
        if one.base.is_Symbol
    }
    squared = reduced(exact(value.xreplace({one: root**2 for one, root in roots.items()})))
    tidy = present(squared, conditions).xreplace(
        {root: sympy.sqrt(one) for one, root in roots.items()}
    )
    return min(value, tidy, sympy.expand(tidy), key=sympy.count_ops)


def _root(polynomial: Polynomial, facts: Facts, side: int | None) -> _Root | None:
    """Of degree 1 or 2. Of two roots, `side` ±1 is either, and None that where it rises."""
    if len(polynomial) == 2:
        return _Root(-polynomial[0] / polynomial[1])
    constant, linear, leading = polynomial
    if not facts.assume(square := linear**2 - 4 * leading * constant, sympy.Le):
        return None
    outside, radicand = facts.square_root(square)
    outside = facts.positive_one(outside) if side is None else side * outside
    return _Root(-linear / (2 * leading), outside / (2 * leading), radicand)


def _bounds(
    margins: Iterable[tuple[Exact, bool]], facts: Facts
) -> tuple[list[_Bound], list[_Bound]]:
    """The lower and upper bounds under which each margin is positive, less those plainly idle."""
    sides: dict[int, list[_Bound]] = {1: [], -1: []}
    # Of a constraint such as W <= T, the factor μ − λ is settled by stability, which comes first.
    so_far = Facts(facts.conditions, facts.variable)
    for margin, is_strict in margins:
        side, unknown = so_far.split(margin)
        if not unknown:
            side, unknown = Facts(facts.conditions, facts.variable).split(margin)
        so_far.learn(margin)
        line = ONE * side
        for factor in unknown:
            line = line * factor
        if not unknown and side > 0:
            continue
        constant, *slopes = facts.polynomial(line)
        if len(slopes) != 1 or (direction := facts.sign(slopes[0])) is None:
            facts.refuse("its valid values are not bounded by simple formulas", margin)
        sides[direction].append(_Bound(-constant / slopes[0], is_strict))
    return _binding(sides[1], 1, facts), _binding(sides[-1], -1, facts)


def _binding(bounds: list[_Bound], side: int, facts: Facts) -> list[_Bound]:
    kept: list[_Bound] = []
    for bound in sorted(bounds, key=lambda one: not one.is_strict):
        gains = [facts.sign(side * (bound.value - one.value)) for one in kept]
        if not {0, -1} & set(gains):
            kept = [*(one for one, gain in zip(kept, gains, strict=True) if gain != 1), bound]
    return kept


def _margins(conditions: Iterable[sympy.Basic], facts: Facts) -> list[tuple[Exact, bool]]:
    margins = []
    for one in conditions:
        if one.has(facts.variable) and not isinstance(one, sympy.Ne):
            if not hasattr(one, "gts"):
                facts.refuse("its valid values are not an interval", ZERO)
            margins.append((exact(one.gts - one.lts), isinstance(one, sympy.Lt | sympy.Gt)))
    return margins


def _finished(
    root: _Root, facts: Facts, lower: list[_Bound], upper: list[_Bound]
) -> Formula | None:
    for side, bounds in ((1, lower), (-1, upper)):
        if not all(root.exceeds(one.value, facts, side, one.is_strict) for one in bounds):
            return None
    value = root.written(facts)
    facts.differs_from_zero(exact(sympy.denom(sympy.together(value))))
    for one in facts.all:
        if isinstance(one, sympy.Ne) and one.has(facts.variable):
            facts.differs_from_zero(exact(substitute(one.lhs - one.rhs, {facts.variable: value})))
    return Formula(value, facts.conditions)


def solutions(
    margin: sympy.Expr, variable: sympy.Symbol, conditions: Sequence[sympy.Basic]
) -> list[Formula]:
    """The positive values of the variable at which the margin is 0 and the conditions hold."""
    facts, number = Facts(conditions, variable), exact(margin)
    if number == 0:
        facts.refuse("every valid value meets the condition", number)
    found = []
    for factor, _ in factors(facts.polynomial(number)):
        signs = {facts.sign(one) for one in factor if one != 0}
        if signs == {1}:
            continue
        if len(factor) > 3 and any(one != 0 for one in factor[1:-1]):
            facts.refuse(f"it is a root of a polynomial of degree {len(factor) - 1}", number)
        for side in (-1, 1) if len(factor) == 3 else (1,):
            own = Facts(conditions, variable)
            lower, upper = _bounds(_margins(conditions, own), own)
            if len(factor) > 3:
                found += _higher_root(-factor[0], len(factor) - 1, own, lower, upper)
            elif root := _root(factor, own, side):
                lower = _binding([*lower, _Bound(ZERO, True)], 1, own)
                found += filter(None, [_finished(root, own, lower, upper)])
    return found


def _higher_root(
    power: Exact, degree: int, facts: Facts, lower: list[_Bound], upper: list[_Bound]
) -> list[Formula]:
    """The positive root of x^degree = power, whose bounds are compared in that power."""
    is_valid = facts.assume(power)
    for side, bounds in ((1, lower), (-1, upper)):
        for bound in bounds:
            if facts.sign(bound.value) != 1:
                facts.refuse("its valid values are not bounded by simple formulas", power)
            relation = sympy.Lt if bound.is_strict else sympy.Le
            is_valid = is_valid and facts.assume(side * (power - bound.value**degree), relation)
    value = present(power, facts.conditions) ** sympy.Rational(1, degree)
    return [Formula(value, facts.conditions)] if is_valid else []


def least(
    objective: sympy.Expr,
    variable: sympy.Symbol,
    conditions: Sequence[sympy.Basic],
    limits: Sequence[Relational],
) -> Formula | str:
    """Where the objective is least, within the `limits` too; or why it is nowhere."""
    facts = Facts(conditions, variable)
    facts.conditions += [one for one in limits if not one.has(variable)]
    slope = differentiate(exact(objective), variable)
    facts.polynomial(slope)
    lower, upper = _bounds(_margins([*conditions, *limits], facts), facts)
    lower = _binding(
        [*lower, _Bound(ZERO, not any(_is_zero_limit(one, variable) for one in limits))], 1, facts
    )
    for low in lower:
        for high in upper:
            relation = sympy.Lt if low.is_strict or high.is_strict else sympy.Le
            if not facts.assume(high.value - low.value, relation):
                return "no value is valid"
    for side, bounds in ((1, lower), (-1, upper)):
        for bound in bounds:
            facts.learn(side * (exact(variable) - bound.value))
    number = exact(objective)
    for pole, _ in factors(facts.polynomial(1 / number)) if number != 0 else ():
        if facts.sign(series.value_at(pole, exact(variable))) is None:
            facts.refuse("the objective may have a pole among the valid values", number)
    side, unknown = facts.split(slope)
    turning = [one for one in unknown if variable in free_symbols(one)]
    if not unknown and side:
        ends = lower if side > 0 else upper
        if all(one.is_strict for one in ends):
            return f"it improves all the way to the open {'lower' if side > 0 else 'upper'} end"
        end = next(one for one in ends if not one.is_strict)
        others = [[one for one in row if one is not end] for row in (lower, upper)]
        found = _finished(_Root(end.value), facts, *others)
        return found._replace(is_at_end=True) if found else "no value is valid"
    if len(turning) != 1 or len(unknown) != 1 or len(facts.polynomial(turning[0])) > 3:
        facts.refuse("the derivative does not come down to one quadratic", slope)
    polynomial = facts.polynomial(side * turning[0])
    return _turning_point(polynomial, facts, lower, upper) or facts.refuse(
        "the objective does not plainly fall and then rise", slope
    )


def _is_zero_limit(limit: Relational, variable: sympy.Symbol) -> bool:
    return limit.gts == variable and limit.lts == 0


def _turning_point(
    polynomial: Polynomial, facts: Facts, lower: list[_Bound], upper: list[_Bound]
) -> Formula | None:
    """The polynomial's root, if it is negative at a lower bound and positive at an upper one."""
    rest = []
    for side, bounds in ((-1, lower), (1, upper)):
        values = {one: side * series.value_at(polynomial, one.value) for one in bounds}
        witness = min(bounds, key=lambda one: facts.sign(values[one]) != 1, default=None)
        if not facts.assume(values[witness] if witness else polynomial[-1]):
            return None
        rest.append([one for one in bounds if one is not witness])
    root = _root(polynomial, facts, None)
    return root and _finished(root, facts, *rest)
