"""A rule model's candidate: where it is defined, where it vanishes, and its values."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

import sympy

from exactqn.arithmetic.exact import Exact, exact, product
from exactqn.errors import ModelError, UnsupportedError, located
from exactqn.formulas.tidy import present
from exactqn.model.ranges import finite
from exactqn.model.rules.system import RuleSystem
from exactqn.solvers.rules.moves import State
from exactqn.verification.regions.cases import Holds, above_zero, cases, vanishing
from exactqn.verification.regions.far_values import is_worked_out, put, related
from exactqn.verification.regions.region import Region
from exactqn.verification.values import value_at

_FARTHEST_WORKED_OUT = 2000
_FARTHEST_MULTIPLIED_OUT = 40

Variables = Collection[sympy.Symbol]


def where_zero(formula: sympy.Expr, variables: Variables) -> sympy.Expr:
    """Above 0 in the states where the formula is 0. A constant such as 1 − p is not 0."""
    if not formula.has(*variables):
        return sympy.Integer(formula == 0)
    if formula.is_Mul:
        return sympy.Add(*(where_zero(factor, variables) for factor in formula.args))
    if formula.is_Pow:
        return where_zero(formula.base, variables) * above_zero(formula.exp)
    if isinstance(formula, sympy.factorial | sympy.gamma | sympy.exp):
        return sympy.S.Zero
    if isinstance(formula, sympy.Product | sympy.Piecewise):
        return _in_each_part(where_zero, formula, variables)
    return vanishing(formula)


def where_undefined(formula: sympy.Expr, variables: Variables) -> sympy.Expr:
    """Above 0 in each state where the formula may have no value."""
    if not formula.args or not formula.has(*variables):
        return sympy.S.Zero
    if isinstance(formula, sympy.Sum | sympy.Product | sympy.Piecewise):
        return _in_each_part(where_undefined, formula, variables)
    parts = (part for part in formula.args if isinstance(part, sympy.Expr))
    inside, first = sympy.Add(*(where_undefined(one, variables) for one in parts)), formula.args[0]
    if formula.is_Pow:
        no_root = 0 if formula.exp.is_integer or not first.has(*variables) else above_zero(-first)
        return inside + no_root + where_zero(first, variables) * above_zero(-formula.exp)
    if isinstance(formula, sympy.factorial):
        return inside + Holds(-1 - first)
    return inside + (Holds(-first) if isinstance(formula, sympy.gamma | sympy.log) else 0)


def _in_each_part(
    where: Callable[[sympy.Expr, Variables], sympy.Expr], formula: sympy.Expr, variables: Variables
) -> sympy.Expr:
    if formula.is_Piecewise:
        branches = [(where(branch, variables), test) for branch, test in formula.args]
        return sympy.Piecewise(*branches, (1, True), evaluate=False)
    *inner, (index, low, high) = formula.limits
    step = sympy.Dummy(integer=True, nonnegative=True)
    term = (formula.func(formula.function, *inner) if inner else formula.function).subs(
        index, low + step
    )
    return Holds(high - low - step) * where(term, [*variables, step])


class Weights:
    """The candidate's values in the states of a system that has numbers for its counts."""

    def __init__(self, system: RuleSystem, formula: sympy.Expr) -> None:
        self._system, self._formula = system, formula
        self._symbols = symbols = system.variable_symbols
        self._factors = [
            (factor, [place for place, one in enumerate(symbols) if factor.has(one)])
            for factor in sympy.Mul.make_args(formula)
        ]
        has_symbols = bool(formula.free_symbols - set(symbols))
        self._farthest = _FARTHEST_MULTIPLIED_OUT if has_symbols else _FARTHEST_WORKED_OUT
        self._known: dict[tuple[int, ...], Exact] = {}

    def at(self, state: State) -> Exact:
        values = []
        for number, (factor, places) in enumerate(self._factors):
            key = (number, *(state[place] for place in places))
            if key not in self._known:
                with located(f"the candidate in the state {self._system.state_text(state)}"):
                    self._known[key] = finite(value_at(factor, self._system.point(state)))
            values.append(self._known[key])
        return product(values)

    def near(self, states: Sequence[State]) -> tuple[list[Exact], State | None]:
        """The weights of neighbouring states; far out, over the weight of the state returned."""
        if max(abs(value) for state in states for value in state) > self._farthest:
            with suppress(UnsupportedError, ZeroDivisionError):
                weights = related(sympy.Tuple(*map(self._far, states)))
                place = next((place for place, one in enumerate(weights) if one != 0), 0)
                shares = [one / (weights[place] or 1) for one in weights]
                if all(map(is_worked_out, shares)):
                    return list(map(exact, shares)), states[place]
        return list(map(self.at, states)), None

    def final_ratio(self, state: State, step: State) -> Exact | None:
        """The ratio of one weight to the last, step after step, if in the end it is constant."""
        rounds = sympy.Dummy(integer=True, nonnegative=True)
        ray = zip(self._symbols, state, step, strict=True)
        along = put(self._formula, {one: at + by * rounds for one, at, by in ray})
        ratios = set()
        for region, weight in cases(along, Region.where(rounds)):
            if region.range_of(rounds)[1] is None:
                try:
                    ratios.add(present(exact(related(put(weight, {rounds: rounds + 1}) / weight))))
                except (UnsupportedError, ZeroDivisionError):
                    return None
        ratio, *others = ratios
        return None if others or ratio.has(rounds) else exact(ratio)

    def _far(self, state: State) -> sympy.Expr:
        point = self._system.point(state)
        margins = (side * (one - value) for one, value in point.items() for side in (1, -1))
        (_, formula), *others = cases(self._formula, Region.where(*margins))
        return put(self._formula if others else formula, point)

    def written(self, state: State) -> sympy.Expr | None:
        """The weight, not multiplied out; None if even that is too long."""
        with suppress(ModelError):
            return value_at(self._formula, self._system.point(state))
        return None
