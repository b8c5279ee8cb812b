"""The Markov chain of a rule model."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import overload

from exactqn.analysis.chains.chain import MarkovChain
from exactqn.analysis.chains.reading import Parts
from exactqn.budget.rules import STATES
from exactqn.budget.spending import spending
from exactqn.errors import ModelError, quoted
from exactqn.formulas.parser import excerpt
from exactqn.model.rules.rules import Rules, system_of
from exactqn.model.rules.state import RuleState
from exactqn.model.rules.system import RuleSystem
from exactqn.solvers.rules.arrays import ArrayFormula, Integers, Mask
from exactqn.solvers.rules.space import RuleSpace, list_states


def rule_chain(rules: Rules, max_jobs: int | None = None, force: bool = False) -> MarkovChain:
    """The chain on the states that the rules reach, in rising order. Each is a `RuleState`.

    With `max_jobs`, no rule fires that would take the sum of the unbounded variables past it.
    """
    system = system_of(rules)
    cut = max_jobs if system.endless else None
    with spending(force):
        space = list_states(system, None if system.symbols else STATES, cut)
    names = quoted(variable.name for variable in system.endless)
    total = "the sum of " * (len(system.endless) > 1) + names
    notes = [] if cut is None else [f"The chain is cut: no rule takes {total} past {cut:,}."]
    return chain_of(rules, space, notes, force)


def chain_of(rules: Rules, space: RuleSpace, notes: list[str], force: bool) -> MarkovChain:
    import numpy as np

    order = np.lexsort(space.array.T[::-1])
    array = space.array[order]
    states = _States(array, tuple(rules.variables))
    matrix, start = space.matrix.within(order), int(np.argmin(order))
    event = partial(_where, rules, array)
    values = dict(rules._vocabulary.defaults)
    parts = Parts(states, matrix, space.conditions, notes, start, event, values)
    return MarkovChain._from_parts(parts, force)


class _States(Sequence[RuleState]):
    """Made when asked for, since a chain may have a million."""

    def __init__(self, array: Integers, names: tuple[str, ...]) -> None:
        self._array, self._names = array, names

    def __len__(self) -> int:
        return len(self._array)

    @overload
    def __getitem__(self, index: int) -> RuleState: ...
    @overload
    def __getitem__(self, index: slice) -> list[RuleState]: ...
    def __getitem__(self, index: int | slice) -> RuleState | list[RuleState]:
        if isinstance(index, slice):
            return [RuleState(row, self._names) for row in self._array[index].tolist()]
        return RuleState(self._array[index].tolist(), self._names)


def _where(rules: Rules, states: Integers, text: str) -> Mask:
    system: RuleSystem = system_of(rules)
    event = system.event(text)
    if strangers := sorted(map(str, event.free_symbols - set(system.variable_symbols))):
        raise ModelError(
            f"{excerpt(text)} must compare variables with numbers, but it holds "
            f"{quoted(strangers)}. The variables are {quoted(rules.variables)}"
        )
    return ArrayFormula(event, system.variable_symbols).holds(states)
