"""The rules read backwards: from which states each of them leads into a given one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy

from exactqn.arithmetic.exact import exact
from exactqn.arithmetic.signs import sign
from exactqn.errors import UnsupportedError, located
from exactqn.formulas.text import to_text
from exactqn.formulas.tidy import add_condition, present
from exactqn.model.rules.system import Rule, RuleSystem, Variable
from exactqn.verification.regions.cases import Holds, above_zero, cases, indicator, vanishing
from exactqn.verification.regions.far_values import put, related
from exactqn.verification.regions.prover import LONGEST_RANGE_LISTED
from exactqn.verification.regions.region import Inequality, Region

_MOST_INFLOWS_OF_A_RULE = 2_000

_NewValues = sympy.Function("new_values")


class Inflow(NamedTuple):
    """Where `guard` is 1, the rule leads from `source` into the state that the variables give.

    A rule such as n → 0 forgets where it came from. Each of the `lost` stands for any such value.
    """

    rule: Rule
    source: dict[sympy.Symbol, sympy.Expr]
    guard: sympy.Expr
    lost: list[sympy.Symbol]


def range_margins(variables: Iterable[Variable]) -> list[sympy.Expr]:
    """What is at least 0 within the ranges."""
    margins = (side for one in variables for side in (one.symbol - one.low, one.high - one.symbol))
    return [margin for margin in margins if not margin.has(sympy.oo)]


def inflows_of(system: RuleSystem) -> list[Inflow]:
    """Each move within the ranges belongs to exactly one of these."""
    found: list[Inflow] = []
    for rule in system.rules:
        used = sympy.Tuple(rule.when, *rule.to, *rule.to.values())
        variables = [one for one in system.variables if used.has(one.symbol)]
        symbols = [one.symbol for one in variables]
        effect = indicator(rule.when) * _NewValues(*(rule.to.get(one, one) for one in symbols))
        most = len(found) + _MOST_INFLOWS_OF_A_RULE
        with located(rule.label):
            for region, values in cases(effect, Region.where(*range_margins(variables))):
                if values is sympy.nan:
                    raise UnsupportedError("its new values are not defined in every state")
                for inflow in _inverses(rule, symbols, values, region, {}) if values != 0 else ():
                    found.append(inflow)
                    if len(found) > most:
                        raise UnsupportedError("it has too many cases to be read backwards")
    return found


def _inverses(
    rule: Rule,
    symbols: Sequence[sympy.Symbol],
    values: sympy.Expr,
    region: Region,
    fixed: Mapping[sympy.Symbol, sympy.Expr],
) -> Iterator[Inflow]:
    """Solves new value = variable for the old values, with those of short range one by one."""
    old = {one: sympy.Dummy(one.name, integer=True) for one in symbols if one not in fixed}
    source, checks, is_solved = {**old, **fixed}, [], True
    for symbol, value in zip(symbols, values.args, strict=True):
        excess = sympy.expand(value.xreplace(source) - symbol)
        slopes = {one: excess.diff(one) for one in old.values() if excess.has(one)}
        is_solved &= all(slope.is_Rational for slope in slopes.values())
        if not slopes:
            checks.append(vanishing(excess))
        elif is_solved:
            unknown = min(slopes, key=lambda one: abs(slopes[one]))
            step = {unknown: unknown - excess / slopes[unknown]}
            source = {one: sympy.expand(now.xreplace(step)) for one, now in source.items()}
    lost = [one for one in old if source[one] == old[one]]
    for symbol in lost if is_solved else old:
        low, high = region.range_of(symbol)
        if low is not None and high is not None and high - low < LONGEST_RANGE_LISTED:
            for value in map(sympy.Integer, range(int(low), int(high) + 1)):
                if not (part := region.fixing(symbol, int(value))).is_empty:
                    yield from _inverses(rule, symbols, values, part, {**fixed, symbol: value})
            return
    if not is_solved:
        news = ", ".join(f"{one} = {to_text(value)}" for one, value in rule.to.items())
        raise UnsupportedError(
            f"a proof must know which states lead where, and {news} is not linear in the "
            "variables; give those a range of at most 100 values"
        )
    checks += [Holds(sympy.floor(one) - one) for one in source.values() if not one.is_integer]
    checks += [_test(one, source) for one in region.inequalities]
    # An inequality that a symbol's sign implies may have been simplified away.
    checks += [Holds(now) for one, now in source.items() if one.is_nonnegative]
    yield Inflow(rule, source, sympy.Mul(*set(checks)), [old[one] for one in lost])


def _test(row: Inequality, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    return (above_zero if row.is_strict else Holds)(row.margin.xreplace(values))


def summed(flow: sympy.Expr, lost: sympy.Symbol, conditions: list[sympy.Basic]) -> sympy.Expr:
    """The flow from all values of a lost variable, if it is geometric in that piece by piece.

    What an infinite sum needs to converge is added to the conditions.
    """
    terms = []
    for region, value in cases(flow, Region()):
        if value == 0:
            continue
        lows: list[sympy.Expr] = []
        highs: list[sympy.Expr] = []
        checks = []
        for row in region.inequalities:
            slope = row.margin.coeff(lost)
            end = sympy.expand(lost - slope * row.margin)
            if not row.margin.has(lost):
                checks.append(_test(row, {}))
            elif abs(slope) == 1 and end.is_integer and not end.has(lost):
                (lows if slope == 1 else highs).append(end)
            else:
                raise UnsupportedError("many states lead to one, and they are no plain range")
        ratio = present(exact(related(put(value, {lost: lost + 1}) / value)))
        if ratio.has(lost) or not lows or (not highs and sign(exact(1 - ratio**2)) in (0, -1)):
            raise UnsupportedError(
                "many states lead to one, and their flows are no convergent geometric series"
            )
        low = sympy.Max(*lows)
        if highs:
            count = sympy.Min(*highs) - low + 1
            total = Holds(count - 1) * (count if ratio == 1 else (1 - ratio**count) / (1 - ratio))
        else:
            total = 1 / (1 - ratio)
            if sign(exact(1 - ratio)) is None:
                add_condition(conditions, exact(1 - ratio))
        terms.append(sympy.Mul(*checks, total, value.xreplace({lost: low})))
    return sympy.Add(*terms)
