"""A rule model with one unbounded variable, whose rules repeat once that variable is large.

That variable is the level, and the others form the phase. For each phase that the chain can have
at a high level, each rule is put into the form that it keeps for all larger levels. The chain
repeats if, in those forms, no rate and no new phase depends on the level, and the level changes by
a constant.
"""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import cast

import sympy

from exactqn.arithmetic.exact import Exact
from exactqn.errors import ModelError, UnsupportedError, quoted
from exactqn.formulas.text import to_text
from exactqn.formulas.values import substitute
from exactqn.model.rules.system import Rule, RuleSystem, Variable
from exactqn.solvers.levels.chain import LevelChain, level_chain
from exactqn.solvers.rules.interface import Axis
from exactqn.solvers.rules.moves import Mover, State
from exactqn.solvers.rules.pieces import Line, Piece


class NoRepeatError(UnsupportedError):
    """The rules are not shown to repeat in one variable."""


class _RepeatsLaterError(Exception):
    pass


class Levels:
    """The rule model as a `LevelChain`. A phase is the state without its level."""

    def __init__(self, system: RuleSystem) -> None:
        self.system, self.mover = system, Mover(system)
        with _in_the_way(None):
            self.variable = variable = _only_level(system)
            self.axis = Axis.of(variable)
        self._origin, self._place = int(self.axis.origin), system.variables.index(variable)
        self._others = [one for one in system.variable_symbols if one != variable.symbol]
        self.level = sympy.Symbol(variable.name, integer=True, nonnegative=True)
        self.line = Line(self.level, list(system.conditions))
        self._lasting_tests: dict[Hashable, tuple[int, sympy.Basic]] = {}
        self._thresholds: dict[Hashable, int] = {}
        self.repeats_from = 0
        self.chain = self._chain()

    def state(self, level: int, phase: Hashable) -> State:
        others = cast(State, phase)
        value = self._origin + self.axis.direction * level
        return (*others[: self._place], value, *others[self._place :])

    def state_text(self, level: int, phase: Hashable) -> str:
        return self.system.state_text(self.state(level, phase))

    def split(self, state: State) -> tuple[int, State]:
        level = (state[self._place] - self._origin) * self.axis.direction
        return level, state[: self._place] + state[self._place + 1 :]

    def values_in(
        self, formula: sympy.Basic, phase: Hashable
    ) -> tuple[tuple[sympy.Symbol, int], ...]:
        """The part of the phase on which the formula depends."""
        used, pairs = formula.free_symbols, zip(self._others, cast(State, phase), strict=True)
        return tuple((symbol, value) for symbol, value in pairs if symbol in used)

    def pieces(self, formula: sympy.Basic, phase: Hashable, start: int = 0) -> list[Piece]:
        """The formula in that phase, in terms of the level."""
        own = _put_in(formula, dict(self.values_in(formula, phase)))
        own = self.axis.upright(own, self.variable.symbol, self.level)
        return self.line.pieces(own, sympy.Integer(start), sympy.oo)

    def _chain(self) -> LevelChain:
        while True:
            with suppress(_RepeatsLaterError):
                start = self.split(self.mover.start)
                return level_chain(self._moves, start, self.repeats_from, self.state_text)

    def _moves(self, level: int, phase: Hashable) -> Iterator[tuple[int, Hashable, Exact]]:
        if level == self.repeats_from:
            self.repeats_from = max(
                level, *(self._threshold(one, phase) for one in self.system.rules)
            )
            if self.repeats_from > level:
                raise _RepeatsLaterError
        for _, target, rate in self.mover.moves(self.state(level, phase)):
            yield *self.split(target), rate

    def _lasting(
        self, formula: sympy.Basic, phase: Hashable, start: int
    ) -> tuple[int, sympy.Basic]:
        """A level, and the form that the formula keeps from there on."""
        first, _, form = self.pieces(formula, phase, start)[-1]
        if names := sorted(map(str, first.free_symbols)):
            raise UnsupportedError(
                f"the value of '{self.level}' from which it repeats depends on {quoted(names)}; "
                "give that a value in 'parameters', or with subs (--set)"
            )
        return int(first), form

    def _threshold(self, rule: Rule, phase: Hashable) -> int:
        """A level from which the rule does the same at every level, in that phase."""
        key: Hashable = rule.label, self.values_in(rule.when, phase)
        if key not in self._lasting_tests:
            with _in_the_way(rule):
                self._lasting_tests[key] = self._lasting(rule.when, phase, 0)
        start, fires = self._lasting_tests[key]
        if not fires:
            return start
        own = self.variable.symbol
        changes = {symbol: value for symbol, value in rule.to.items() if symbol != own}
        effect = sympy.Tuple(rule.rate, rule.to.get(own, own) - own, *changes.values())
        if own not in effect.free_symbols and effect[1].is_Integer:
            return max(start, -int(effect[1]) * self.axis.direction)
        key = rule.label, (start, *self.values_in(effect, phase))
        if key not in self._thresholds:
            with _in_the_way(rule):
                self._thresholds[key] = self._effect_threshold(effect, list(changes), phase, start)
        return self._thresholds[key]

    def _effect_threshold(
        self, effect: sympy.Tuple, changed: list[sympy.Symbol], phase: Hashable, start: int
    ) -> int:
        name = self.variable.name
        start, rate = self._lasting(effect[0], phase, start)
        if rate == 0:
            return start
        start, (change, *values) = self._lasting(effect[1:], phase, start)
        change = sympy.expand(change)
        faults = [(rate, "its rate"), (change, f"its step in '{name}'")]
        faults += [(one, f"its new '{to}'") for one, to in zip(values, changed, strict=True)]
        for form, what in faults:
            if self.level in form.free_symbols:
                shown = form.xreplace(
                    {self.level: (self.level - self._origin) * self.axis.direction}
                )
                cap = f", or write min({name}, 50) in the rate" * (form is rate)
                raise UnsupportedError(
                    f"{what} is {to_text(shown)} however far '{name}' goes, so the chain never "
                    f"repeats, and no method here solves it; give '{name}' a finite range{cap}, "
                    "which changes the model; or prove a formula for the probabilities with "
                    "verify_product_form (exactqn verify)"
                )
        return max(start, -int(sympy.floor(change)) * self.axis.direction)


def _put_in(formula: sympy.Basic, values: Mapping[sympy.Symbol, int]) -> sympy.Basic:
    """One test may guard another, as in m > 0 and n/m > 2."""
    if formula.func in (sympy.And, sympy.Or):
        deciding, parts = sympy.S(formula.func is sympy.Or), []
        for part in formula.args:
            with suppress(ModelError):
                parts.append(_put_in(part, values))
        if deciding in parts or len(parts) == len(formula.args):
            return formula.func(*parts)
    return substitute(formula, values)


@contextmanager
def _in_the_way(rule: Rule | None) -> Iterator[None]:
    place = f"{rule.label}: " if rule else ""
    try:
        yield
    except UnsupportedError as error:
        raise NoRepeatError(f"{place}{error}") from None
    except ModelError as error:
        raise ModelError(f"{place}{error}") from None
    except ZeroDivisionError:
        raise ModelError(f"{place}it divides by zero") from None


def _only_level(system: RuleSystem) -> Variable:
    if len(system.endless) == 1:
        return system.endless[0]
    causes = []
    for variable in system.endless:
        own, way = variable.symbol, 1 if variable.high is sympy.oo else -1
        steps = ((rule, way * (rule.to.get(own, own) - own)) for rule in system.rules)
        label = next((rule.label for rule, step in steps if step.is_positive), None)
        causes += (
            [f"{label} {'raises' if way > 0 else 'lowers'} '{variable.name}'"] if label else []
        )
    raise UnsupportedError(
        f"the variables {quoted(one.name for one in system.endless)} are all unbounded"
        + (f" ({', '.join(causes)})" if causes else "")
        + ", and only one may be; give the others finite ranges, which changes the model, or "
        "prove a formula for the probabilities with verify_product_form (exactqn verify)"
    )
