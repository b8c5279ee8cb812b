"""The states that a rule model reaches from its start, listed breadth first.

Each round fires every rule in all the states that the last round found: one by one while they are
few, and as arrays when they are many. Both ways are exact. The cost is a few operations on arrays
for each transition, and a look-up for each different state that a round leads to.
"""

from __future__ import annotations

import operator
from collections import deque
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate

import sympy

from exactqn.arithmetic.exact import Exact, quick_key
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.tangent import has_full_symbols
from exactqn.budget.rules import (
    ENTRIES,
    EXACT_STATES,
    STATES_WITHOUT_BOUND,
    SYMBOLIC_STATES,
    VALUE,
)
from exactqn.budget.spending import Limit, spending
from exactqn.errors import ExactQNError, TooLargeError, UnsupportedError, quoted
from exactqn.linear.rate_matrix import RateMatrix
from exactqn.model.rules.system import RuleSystem
from exactqn.solvers.rules.arrays import ArrayFormula, Integers, distinct_rows
from exactqn.solvers.rules.moves import Mover, State

_FEWEST_FOR_ARRAYS = 48
_MOST_MOVES_AT_ONCE = 500_000
# On an infinite range, how far past the start an end that the rules may set is looked for.
_FURTHEST_SEARCHED = 500  # and past the largest number in a rule
_FURTHEST_SEARCHED_IN_SYMBOLS = 50


class NoEndError(UnsupportedError):
    """The states seem to be infinitely many."""


class RuleSpace:
    """The states are the rows of `array`, the start first.

    Transition k leads from `sources[k]` to `targets[k]` by the rule `rule_of[kinds[k]]`.
    With `cut`, no rule fires that would take the unbounded variables, together, further than that
    from their finite ends. Raises TooLargeError as soon as the states pass `limit`.
    """

    def __init__(self, system: RuleSystem, limit: Limit, cut: int | None = None) -> None:
        import numpy as np

        self.system, self._limit, self._cut = system, limit, cut
        self._mover = Mover(system)
        self._origins = {
            place: int(one.origin)
            for place, one in enumerate(system.variables)
            if not one.is_bounded
        }
        self._strides = _strides(system)
        self.rates: list[Exact] = []
        self.rule_of: list[int] = []
        self._numbers: dict[Hashable, int] = {}
        self._kinds: dict[Hashable, int] = {}
        self._single: list[int] = []
        self._chunks: list[Integers] = []
        self._count = 0
        self.array = np.concatenate(list(track(self._rounds(), "Listing the states")))
        self._chunks.append(np.array(self._single, dtype=np.int64).reshape(-1, 3).T)
        self.sources, self.targets, self.kinds = np.concatenate(self._chunks, axis=1)
        del self._numbers, self._single, self._chunks
        self.conditions = [*system.conditions, *self._mover.ranges.conditions]

    @cached_property
    def matrix(self) -> RateMatrix:
        return RateMatrix(len(self.states), self.sources, self.targets, self.kinds, self.rates)

    @property
    def rows(self) -> list[dict[int, Exact]]:
        return self.matrix.rows()

    @cached_property
    def states(self) -> list[State]:
        return list(map(tuple, self.array.tolist()))

    def _rounds(self) -> Iterator[Integers]:
        """The states in blocks, in the order of their numbers."""
        import numpy as np

        self._numbers[self._key(self._mover.start)] = done = 0
        waiting = deque([self._block([self._mover.start])])
        most = _MOST_MOVES_AT_ONCE // len(self.system.rules)
        furthest = self.height(self._mover.start) + self._reach()
        while waiting:
            block = waiting.popleft()
            if len(block) > most:
                waiting.appendleft(block[most:])
                block = block[:most]
            while waiting and len(block) + len(waiting[0]) <= most:
                block = np.concatenate([block, waiting.popleft()])
            found = self._fire_together(block, done) if len(block) >= _FEWEST_FOR_ARRAYS else None
            found = self._fire_singly(block, done) if found is None else found
            waiting += [found] if len(found) else []
            done += len(block)
            count = len(self._numbers)
            if not self._limit.allows(count):
                raise self._limit.refusal(f"the rules reach more than {self._limit.most:,} states")
            if not ENTRIES.allows(max(self._count, count * len(self.system.variables))):
                raise ENTRIES.refusal(f"the rules reach {count:,} states or more")
            if self._origins and self._cut is None and self.height(block[-1].tolist()) > furthest:
                raise self._limit.refusal("the rules lead ever further")
            yield block

    def _reach(self) -> int:
        if has_full_symbols(self.system.symbols):
            return _FURTHEST_SEARCHED_IN_SYMBOLS
        formulas = (one for rule in self.system.rules for one in (rule.when, rule.rate))
        numbers = (abs(number) for one in formulas for number in one.atoms(sympy.Integer))
        return int(max(numbers, default=0)) + _FURTHEST_SEARCHED

    def _key(self, state: State) -> Hashable:
        return sum(map(operator.mul, state, self._strides)) if self._strides else state

    def _block(self, states: Sequence[State]) -> Integers:
        import numpy as np

        for state in states:
            if max(map(abs, state)) > VALUE.most:
                raise VALUE.refusal(f"the rules reach the state {self.system.state_text(state)}")
        return np.array(states, dtype=np.int64)

    def _kind(self, rule: int, rate: Exact) -> int:
        kind = self._kinds.setdefault((rule, quick_key([rate])), len(self.rates))
        if kind == len(self.rates):
            self.rates.append(rate)
            self.rule_of.append(rule)
        return kind

    def _fire_singly(self, block: Integers, first: int) -> Integers:
        """The states that are new. `first` is the number of the block's first."""
        numbers, found = self._numbers, []
        for source, state in enumerate(block.tolist(), first):
            for rule, target, rate in self._mover.moves(state):
                if self._cut is None or self.height(target) <= max(self._cut, self.height(state)):
                    if (key := self._key(target)) not in numbers:
                        numbers[key] = len(numbers)
                        found.append(target)
                    self._single += source, numbers[key], self._kind(rule, rate)
                    self._count += 1
        return self._block(found)

    def height(self, state: Sequence[int]) -> int:
        """How far the unbounded variables are from their finite ends, together."""
        return sum(abs(state[place] - origin) for place, origin in self._origins.items())

    def _fire_together(self, block: Integers, first: int) -> Integers | None:
        """The same; or None, with nothing done, if a state needs a closer look, as for a fault."""
        import numpy as np

        if self._cut is not None:
            return None
        try:
            fired = [self._fire(rule, block) for rule in range(len(self.system.rules))]
        except (ExactQNError, ArithmeticError):
            return None
        sources, targets, kinds = (np.concatenate(part) for part in zip(*fired, strict=True))
        if self._strides:
            codes = targets @ np.array(self._strides, dtype=np.int64)
            codes, distinct, which = np.unique(codes, return_index=True, return_inverse=True)
            keys = codes.tolist()
        elif np.abs(targets).max(initial=0) > VALUE.most:
            return None
        else:
            distinct, which = distinct_rows(targets)
            keys = map(tuple, targets[distinct].tolist())
        known, count = self._numbers, len(self._numbers)
        numbers = np.array([known.setdefault(key, len(known)) for key in keys], dtype=np.int64)
        self._chunks.append(np.stack([sources + first, numbers[which], kinds]))
        self._count += len(sources)
        return targets[distinct[numbers >= count]]

    def _fire(self, rule: int, states: Integers) -> tuple[Integers, Integers, Integers]:
        """The indices of the states in which the rule fires, the new states, and the kinds."""
        import numpy as np

        when, rate, changes = self._formulas[rule]
        sources = np.flatnonzero(when.holds(states))
        values, which = rate.table(states[sources])
        rates = map(self._mover.checked, values)
        known = [-1 if one is None else self._kind(rule, one) for one in rates]
        kinds = np.array(known, dtype=np.int64)[which]
        sources, kinds = sources[kinds >= 0], kinds[kinds >= 0]
        before = states[sources]
        after = before.copy()
        for formula, (place, _, low, high) in zip(
            changes, self._mover.rules[rule].changes, strict=True
        ):
            after[:, place] = new = formula.integers(before)
            if len(new) and not low <= int(new.min()) <= int(new.max()) <= high:
                raise ArithmeticError
        return sources, after, kinds

    @cached_property
    def _formulas(self) -> list[tuple[ArrayFormula, ArrayFormula, list[ArrayFormula]]]:
        symbols = self.system.variable_symbols
        return [
            (
                ArrayFormula(rule.when, symbols),
                ArrayFormula(rule.rate, symbols),
                [ArrayFormula(rule.to[one], symbols) for one in symbols if one in rule.to],
            )
            for rule in self.system.rules
        ]


def list_states(
    system: RuleSystem, limit: Limit | None = None, cut: int | None = None
) -> RuleSpace:
    """The reachable states, within `limit`, or else that for exact work.

    Raises NoEndError if the model has an infinite range and no end of states is found.
    """
    endless = [variable.name for variable in system.endless]
    if not endless or cut is not None:
        usual = SYMBOLIC_STATES if has_full_symbols(system.symbols) else EXACT_STATES
        return RuleSpace(system, limit or usual, cut)
    try:
        with spending(False):
            return RuleSpace(system, STATES_WITHOUT_BOUND)
    except TooLargeError:
        raise NoEndError(
            f"the states cannot be listed, since the range of {quoted(endless)} has no end; give "
            "it one, or cut the chain with max_jobs (--max-jobs)"
        ) from None


def _strides(system: RuleSystem) -> list[int]:
    """Factors that make each state one small integer; or none, if the ranges are too wide."""
    if system.endless:
        return []
    widths = (
        2 * int(max(abs(one.low), abs(one.high))) + 1 if one.low < 0 else int(one.high) + 1
        for one in system.variables
    )
    *strides, size = accumulate(widths, operator.mul, initial=1)
    return strides if size <= VALUE.most else []
