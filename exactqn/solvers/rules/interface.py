"""What a solver of rule models supplies."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import sympy

from exactqn.arithmetic.exact import Number
from exactqn.distributions.law import Law
from exactqn.errors import ModelError, UnsupportedError
from exactqn.formulas.text import to_text
from exactqn.model.rules.system import Rule, RuleSystem, Variable


class RuleSteadyState(ABC):
    """The steady state of a rule model.

    A value is exact, or for `digits` perhaps a ball at the working precision, and is then asked for
    again at higher ones. Formulas are in the symbols of the variables.
    """

    method: str

    def __init__(self, system: RuleSystem) -> None:
        self.system = system
        self.conditions: list[sympy.Basic] = list(system.conditions)
        self.notes: list[str] = []

    @abstractmethod
    def _mean(self, formula: sympy.Expr) -> Number:
        """Raises ZeroDivisionError if the formula has no value in some state."""

    @abstractmethod
    def distribution(self, variable: Variable) -> Law:
        """Of a variable that cannot be negative."""

    def expectation(self, formula: sympy.Expr) -> Number:
        try:
            return self._mean(formula)
        except ZeroDivisionError:
            raise ModelError(f"{to_text(formula)} divides by zero in some state") from None

    def probability(self, event: sympy.Basic) -> Number:
        return self.expectation(sympy.Piecewise((1, event), (0, True)))

    def throughput(self, rule: Rule) -> Number:
        """How often the rule fires in a unit of time."""
        return self.expectation(firing_rate(rule))


def chain_method(states: int) -> str:
    return f"Markov chain of {states:,} state{'s' * (states > 1)}"


def firing_rate(rule: Rule) -> sympy.Expr:
    return sympy.Piecewise((rule.rate, rule.when), (0, True))


class Axis(NamedTuple):
    """A variable measured from its finite end: value = origin + direction × level."""

    origin: sympy.Expr
    direction: int

    @classmethod
    def of(cls, variable: Variable) -> "Axis":
        if not variable.low.is_infinite:
            return cls(variable.low, 1)
        if variable.high.is_infinite:
            raise UnsupportedError(
                f"'{variable.name}' has no end in either direction; write it as a size from 0 to "
                "inf, and a second variable for its sign"
            )
        return cls(variable.high, -1)

    def upright(
        self, formula: sympy.Basic, variable: sympy.Symbol, level: sympy.Symbol
    ) -> sympy.Basic:
        """The formula in terms of the level."""
        return formula.xreplace({variable: self.origin + self.direction * level})
