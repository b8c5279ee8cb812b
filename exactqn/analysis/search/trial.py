"""A model and some questions, tried at values of the symbols that are being searched."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy
from sympy.core.relational import Relational

from exactqn.analysis.questions.answerer import Answerer
from exactqn.analysis.questions.derivative import with_free_symbols
from exactqn.analysis.questions.evaluation import answer, sign_of, value_at
from exactqn.analysis.solve import solve
from exactqn.analysis.sweep.point import Setting, described
from exactqn.arithmetic.special import with_gamma_series
from exactqn.budget.spending import is_forced
from exactqn.errors import (
    ModelError,
    TooLargeError,
    UndefinedError,
    UnstableError,
    UnsupportedError,
    located,
    quoted,
)
from exactqn.model.kinds import Model
from exactqn.model.questions.question import Question, Statistic, read_condition, read_question
from exactqn.model.stated import vocabulary_of

INVALID = (ModelError, UnstableError)
"""What a model raises at values that make no sense for it."""

WITHOUT_VALUE = (UndefinedError, UnstableError)
"""What a sound question raises where it has no value. Any other error is a slip in it."""


@dataclass(frozen=True)
class Outcome:
    """What one solution says. Each margin is the left side of a comparison less its right."""

    objective: sympy.Expr
    margins: tuple[sympy.Expr, ...]
    conditions: tuple[sympy.Basic, ...]
    notes: tuple[str, ...]

    @property
    def formulas(self) -> tuple[sympy.Expr, ...]:
        return self.objective, *self.margins

    def smooth_in(self, variable: sympy.Symbol) -> "Outcome":
        """The same, written with functions that have derivatives in the variable."""
        objective, *margins = (with_gamma_series(one, variable) for one in self.formulas)
        return replace(self, objective=objective, margins=tuple(margins))


@dataclass(frozen=True)
class Trial:
    """`claim` is the condition, with a symbol of `comparisons` for each margin."""

    model: Model
    claim: sympy.Basic
    comparisons: tuple[sympy.Symbol, ...]
    values: Setting
    """Those put in so far."""
    _symbols: dict[str, sympy.Symbol]
    _objective: Question | None
    _condition: Question | None
    _margins: tuple[sympy.Expr, ...]

    @property
    def objective(self) -> str | None:
        return self._objective.text if self._objective else None

    @property
    def condition(self) -> str | None:
        return self._condition.text if self._condition else None

    def whole_numbers(self) -> set[int]:
        """Those in the events of the condition, such as 90 in P(jobs == 90) > 0.1."""
        parts = self._condition.parts.values() if self._condition else ()
        formulas = [one.formula for one in parts if isinstance(one, Statistic)]
        return {abs(int(one)) for one in sympy.Tuple(*formulas).atoms(sympy.Integer)}

    def symbol(self, name: str) -> sympy.Symbol:
        return self._symbols[name]

    def at(self, setting: Setting) -> "Trial":
        """With some of the symbols fixed."""
        model = self.model.subs(setting) if setting else self.model
        return replace(self, model=model, values={**self.values, **setting})

    def solved(self, digits: int | None = None) -> Answerer:
        return solve(self.model, digits=digits, force=is_forced())

    def outcome(self, solution: Answerer, setting: Setting | None = None) -> Outcome:
        """`setting` has the values that the solution's model has beyond this one."""
        values = {**self.values, **(setting or {})}
        symbols = {self._symbols[name]: one for name, one in values.items()}

        def value(question: Question, formula: sympy.Expr) -> sympy.Expr:
            try:
                placed = question.at(symbols)
            except ModelError as error:
                raise UndefinedError(str(error)) from None
            return answer(solution, placed, value_at(question, formula, symbols))

        objective = self._objective
        return Outcome(
            value(objective, objective.formula) if objective else sympy.S.Zero,
            tuple(value(self._condition, one) for one in self._margins if self._condition),
            tuple(solution.conditions),
            tuple(solution.notes),
        )

    def tried(self, setting: Setting, digits: int | None = None) -> Outcome | None:
        """None where the values are not valid."""
        with located(f"at {described({**self.values, **setting})}"):
            try:
                return self._tried(setting, digits)
            except UnsupportedError:
                if digits is None:
                    raise
            try:
                return self._tried(setting, None)
            except TooLargeError:
                raise TooLargeError(
                    "digits do not decide the condition, and exact values are too long; ask for "
                    "a target further from the limit of the values"
                ) from None

    def _tried(self, setting: Setting, digits: int | None) -> Outcome | None:
        try:
            trial = self.at(setting)
            solution = trial.solved(digits)
        except INVALID:
            return None
        try:
            return trial.outcome(solution)
        except WITHOUT_VALUE:
            return None

    def is_met(self, signs: Sequence[int]) -> bool:
        """Whether the condition holds where its margins have these signs."""
        values = map(sympy.Integer, signs)
        return bool(self.claim.xreplace(dict(zip(self.comparisons, values, strict=True))))

    def accepts(self, outcome: Outcome) -> bool:
        return self.is_met([sign_of(margin) for margin in outcome.margins])

    def other_symbols(self, searched: Sequence[str]) -> list[str]:
        """The names that have no value, and are not searched."""
        vocabulary = vocabulary_of(self.model)
        found = {name for name, one in vocabulary.symbols.items() if one not in vocabulary.defaults}
        for question in filter(None, (self._objective, self._condition)):
            found |= set(question.own_symbols)
        return sorted(found - set(searched))

    def require_numbers(self, searched: Sequence[str], work: str) -> None:
        if others := self.other_symbols(searched):
            raise UnsupportedError(f"{work} needs numbers; give values to {quoted(others)}")


def trial_of(
    model: Model, names: Sequence[str], objective: str | None, condition: str | None
) -> Trial:
    """Reads the questions, so that a slip in one shows before any work."""
    model = with_free_symbols(model, names)
    vocabulary = vocabulary_of(model)
    goal = None if objective is None else read_question(objective, vocabulary)
    test = None if condition is None else read_condition(condition, vocabulary)
    margins: dict[sympy.Expr, sympy.Symbol] = {}

    def shape(claim: sympy.Basic) -> sympy.Basic:
        if not isinstance(claim, Relational):
            return claim.func(*map(shape, claim.args)) if claim.args else claim
        margin = margins.setdefault(claim.lhs - claim.rhs, sympy.Dummy(real=True))
        return claim.func(margin, 0)

    claim = shape(test.formula) if test else sympy.true
    comparisons, symbols = tuple(margins.values()), dict(vocabulary.symbols)
    return Trial(model, claim, comparisons, {}, symbols, goal, test, tuple(margins))
