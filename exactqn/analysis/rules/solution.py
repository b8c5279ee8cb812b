"""The solved rule model, as users question it."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Self

import sympy

from exactqn.analysis.distribution.arguments import Basis
from exactqn.analysis.distribution.distribution import Distribution
from exactqn.analysis.questions.answers import Answers
from exactqn.analysis.rules.signed import SignedCounts, SignedDistribution
from exactqn.arithmetic.balls import certify
from exactqn.arithmetic.exact import ZERO, Number
from exactqn.budget.spending import spending
from exactqn.display.document import Displayable, Table
from exactqn.distributions.law import Law
from exactqn.distributions.setting import setting, tidy
from exactqn.errors import ModelError, suggest
from exactqn.formulas.tidy import wholeness
from exactqn.model.names import Names, brief
from exactqn.model.reading import name_of
from exactqn.model.rules.rules import Rules, bounds_in, system_of, taken_as_whole
from exactqn.model.rules.system import Variable
from exactqn.solvers.choice import Request
from exactqn.solvers.rules.choice import solve_rules
from exactqn.solvers.rules.interface import RuleSteadyState
from exactqn.solvers.solver import require_numbers_for


class RuleSolution(Answers, Displayable):
    """What `solve` returns for a rule model. Each answer is computed when first asked for.

    `evaluate` answers questions such as "mean(n)", "P(n == 0 and up == 1)" and
    "throughput(service)". `model` is what was solved, `method` says what ran, and `digits` is None
    for exact results.

    >>> import exactqn as qn
    >>> solution = qn.solve(qn.load("unreliable-server"))
    >>> solution.evaluate("mean(n)"), solution.distribution("up").pmf(1)
    (31/35, 4/5)
    """

    def __init__(self, model: Rules, request: Request) -> None:
        self.model, self.digits, self._request = model, request.digits, request
        self._values: dict[Hashable, sympy.Expr] = {}
        self._conditions: list[sympy.Basic] = []
        self.method: str = self._steady_state.method
        self._notes = self._steady_state.notes
        self._notes += taken_as_whole(model, system_of(model).symbols)

    def throughput(self, name: str) -> sympy.Expr:
        """How often the rules of that `name` fire in a unit of time."""
        system = system_of(self.model)
        name = Names("rule", filter(None, (rule.name for rule in system.rules))).find(name)
        rules = [rule for rule in system.rules if rule.name == name]
        return self._value(name, lambda state: sum(map(state.throughput, rules), ZERO))

    def distribution(self, variable: str | sympy.Symbol) -> Distribution:
        """The distribution of a `variable`."""
        found = self._variable(variable)
        kind = Distribution if found.low.is_nonnegative else SignedDistribution
        names = dict(self.model.symbols), self.model._vocabulary.defaults
        basis = Basis(self._conditions, self._notes, *names, self.digits, self._force)
        return kind(partial(self._law, found), f"variable {found.name}", basis)

    def table(self) -> Table:
        """The mean and variance of each variable, and the throughput of each named rule."""
        return self._table()

    def __getstate__(self) -> dict[str, object]:
        """flint's objects do not pickle: keep the values, and solve again if more are wanted."""
        return {name: value for name, value in self.__dict__.items() if name != "_steady_state"}

    @cached_property
    def _steady_state(self) -> RuleSteadyState:
        with spending(self._force):
            state = solve_rules(system_of(self.model), self._request.method, self.digits)
        state.conditions += [one for one in self._conditions if one not in state.conditions]
        self._conditions = state.conditions
        return state

    @property
    def _model(self) -> Rules:
        return self.model

    def _solved(self, model: object, digits: int | None) -> Self:
        assert isinstance(model, Rules)
        request = self._request._replace(digits=digits)
        if model is not self.model or None in (digits, self.digits):
            return type(self)(model, request)
        finer = copy.copy(self)
        finer.__dict__.update(
            digits=digits, _request=request, _values={}, _steady_state=self._steady_state
        )
        return finer

    def _metric(self, metric: str, station: object, job_class: object) -> sympy.Expr:
        return self.throughput(str(station))

    def _probability(self, event: sympy.Basic) -> sympy.Expr:
        event = self._with_whole_bounds(event)
        return self._value(("P", event), lambda state: state.probability(event))

    def _mean(self, formula: sympy.Expr) -> sympy.Expr:
        formula = self._with_whole_bounds(formula)
        return self._value(("mean", formula), lambda state: state.expectation(formula))

    def _with_whole_bounds(self, formula: sympy.Basic) -> sympy.Basic:
        """A new name that is set against a variable, as in P(n == k and up == 1), is a count."""
        variables = system_of(self.model).variable_symbols
        new = formula.free_symbols - {*variables, *self.model.symbols.values()}
        require_numbers_for(self.digits, sorted(map(str, new)))
        counts = sorted(new & sympy.Tuple(*bounds_in(formula, variables)).free_symbols, key=str)
        notes = (f"{one} is taken to be a whole number above 0." for one in counts)
        self._notes += [note for note in notes if note not in self._notes]
        whole = {one: sympy.Symbol(one.name, integer=True, positive=True) for one in counts}
        self._assume(list(map(wholeness, whole.values())))
        return formula.xreplace(whole)

    def _variable(self, given: object) -> Variable:
        variables = {variable.name: variable for variable in system_of(self.model).variables}
        if (name := name_of(given)) not in variables:
            raise ModelError(f"unknown variable {brief(given)}. {suggest(name, variables)}")
        return variables[name]

    def _law(self, variable: Variable) -> Law:
        state = self._steady_state
        if variable.low.is_nonnegative:
            return state.distribution(variable)
        return SignedCounts(state, variable.symbol)

    def _value(self, key: Hashable, compute: Callable[[RuleSteadyState], Number]) -> sympy.Expr:
        if key not in self._values:
            value = partial(compute, self._steady_state)
            with spending(self._force), setting(self._conditions, self.digits is not None):
                self._values[key] = certify(value, self.digits) if self.digits else tidy(value())
        return self._values[key]
