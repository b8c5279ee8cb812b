"""What a candidate needs, besides balance, to be the stationary law of an endless chain."""

import math
from collections.abc import Collection

import sympy

from exactqn.arithmetic.exact import to_sympy
from exactqn.arithmetic.signs import sign
from exactqn.errors import ModelError, UnstableError, quoted
from exactqn.formulas.text import to_text
from exactqn.formulas.tidy import add_condition
from exactqn.model.rules.system import RuleSystem
from exactqn.solvers.generating import moved
from exactqn.verification.rules.paths import Paths
from exactqn.verification.rules.weights import Weights

_FAR = 10**4


def decay_conditions(paths: Paths, candidate: sympy.Expr, is_proved: bool) -> list[sympy.Basic]:
    """What geometric weights need to fall along each endless variable. Raises if they cannot.

    Positive weights that balance a stable chain have a finite sum, so for a proved candidate the
    fault is the model's.
    """
    variables, weights = paths.system.variables, Weights(paths.system, candidate)
    for place, variable in enumerate(variables):
        for end, side in ((variable.high, 1), (variable.low, -1)):
            if end.is_infinite and not any(step[place] * side > 0 for step in paths.rays):
                paths.seek_ray(moved(paths.origin, place, side * _FAR))
    conditions: list[sympy.Basic] = []
    for step, state in paths.rays.items():
        ratio = weights.final_ratio(state, step)
        if ratio is None or sign(1 - ratio) == 1:
            continue
        if sign(1 - ratio) is None:
            add_condition(conditions, 1 - ratio)
            continue
        names = quoted(one.name for one, by in zip(variables, step, strict=True) if by)
        fault = (
            f"is no distribution: its weights have the ratio {to_text(to_sympy(ratio))} along "
            f"{names}, so their sum is infinite"
        )
        if not is_proved:
            raise ModelError(f"the candidate {fault}")
        raise UnstableError(
            f"the candidate satisfies the balance equations, but {fault}. With positive weights, "
            "that shows the chain to be unstable"
        )
    return conditions


def may_explode(system: RuleSystem) -> bool:
    """Whether a rule that can lead outwards may have a rate that grows more than linearly.

    Rising at 2·3ⁿ and falling at 3ⁿ, a chain runs off to infinity, though (2/3)ⁿ balances it.
    """
    endless = [one.symbol for one in system.endless]

    def is_inward(symbol: sympy.Symbol, value: sympy.Expr) -> bool:
        return symbol not in endless or bool(symbol.is_nonnegative and (symbol - value).is_positive)

    outward = (rule for rule in system.rules if not all(map(is_inward, rule.to, rule.to.values())))
    return any(_growth(rule.rate, endless) > 1 for rule in outward)


def _growth(rate: sympy.Expr, variables: Collection[sympy.Symbol]) -> float:
    """A power of the variables that the rate does not outgrow."""
    if rate.is_Symbol or not rate.has(*variables):
        return rate in variables
    if rate.is_Piecewise:
        return max(_growth(branch, variables) for branch, _ in rate.args)
    if rate.is_Pow and rate.exp.is_Rational:
        if rate.exp > 0:
            return _growth(rate.base, variables) * float(rate.exp)
        return 0 if rate.base.is_polynomial(*variables) else math.inf
    if rate.is_Pow or isinstance(rate, sympy.exp):
        base, power = rate.as_base_exp()
        falls = (sympy.log(base) * power).is_nonpositive
        return 0 if falls else math.inf
    parts = (_growth(part, variables) for part in rate.args)
    if isinstance(
        rate, sympy.Add | sympy.Max | sympy.Abs | sympy.floor | sympy.ceiling | sympy.Mod
    ):
        return max(parts)
    return sum(parts) if rate.is_Mul else min(parts) if isinstance(rate, sympy.Min) else math.inf
