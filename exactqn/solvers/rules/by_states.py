"""A finite rule model, solved by listing its states."""

import sympy

from exactqn.arithmetic.exact import ZERO, Number, ring_of
from exactqn.budget.rules import IRRATIONALS, IRRATIONALS_OF_ONE_VARIABLE
from exactqn.distributions.counts import Listed
from exactqn.distributions.law import Law
from exactqn.linear.weights import stationary_weights
from exactqn.model.rules.system import Rule, Variable
from exactqn.solvers.levels.chain import several_closed_sets
from exactqn.solvers.rules.arrays import ArrayFormula
from exactqn.solvers.rules.interface import RuleSteadyState, chain_method
from exactqn.solvers.rules.space import RuleSpace


class ByStates(RuleSteadyState):
    """`lasting` numbers the states that the chain always returns to. Only they have weights."""

    def __init__(self, space: RuleSpace, digits: int | None) -> None:
        super().__init__(space.system)
        self.space = space
        self.conditions = list(space.conditions)
        sets = space.matrix.closed_sets()
        if len(sets) > 1:
            raise several_closed_sets(
                [self.system.state_text(space.array[one[0]].tolist()) for one in sets]
            )
        (self.lasting,) = sets
        self.method = chain_method(len(self.lasting))
        if digits is None:
            _admit_irrationals(space)
        self.weights = stationary_weights(space.matrix.within(self.lasting), digits is not None)
        self._states = space.array[self.lasting]

    def probability(self, event: sympy.Basic) -> Number:
        try:
            holds = ArrayFormula(event, self.system.variable_symbols).holds(self._states)
        except ZeroDivisionError:
            return super().probability(event)
        return self.weights.total(holds) / self.weights.total() if holds.any() else ZERO

    def _mean(self, formula: sympy.Expr) -> Number:
        values, kinds = ArrayFormula(formula, self.system.variable_symbols).table(self._states)
        if all(one == 0 for one in values):
            return ZERO
        return self.weights.weighted(values, kinds) / self.weights.total()

    def throughput(self, rule: Rule) -> Number:
        import numpy as np

        space, index = self.space, self.system.rules.index(rule)
        places = np.full(len(space.array), -1)
        places[self.lasting] = np.arange(len(self.lasting))
        is_own = np.array(space.rule_of, dtype=np.intp)[space.kinds] == index
        chosen = is_own & (places[space.sources] >= 0)
        if not chosen.any():
            return ZERO
        flow = self.weights.weighted(
            space.rates, space.kinds[chosen], places[space.sources[chosen]]
        )
        return flow / self.weights.total()

    def distribution(self, variable: Variable) -> Law:
        import numpy as np

        column = self._states[:, self.system.variables.index(variable)]
        values, labels = np.unique(column, return_inverse=True)
        total = self.weights.total()
        masses = self.weights.totals(labels, len(values))
        return Listed({int(one): mass / total for one, mass in zip(values, masses, strict=True)})


def _admit_irrationals(space: RuleSpace) -> None:
    """Each may double the length of a weight, unless the weights are mere products."""
    if count := sum(one.is_number for one in ring_of(space.rates).generators):
        values = space.array[:, 0]
        steps = abs(values[space.targets] - values[space.sources])
        is_line = len(space.system.variables) == 1 and steps.max() <= 1
        limit = IRRATIONALS_OF_ONE_VARIABLE if is_line else IRRATIONALS
        limit.check(count, "solving this chain exactly")
