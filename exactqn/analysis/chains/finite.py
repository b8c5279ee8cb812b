"""What chains in continuous time and in steps have in common."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import ClassVar, Self

import sympy

from exactqn.analysis.chains.long_run import LongRun
from exactqn.analysis.chains.places import Places, first_few
from exactqn.analysis.chains.reading import Parts
from exactqn.analysis.distribution.arguments import Basis
from exactqn.analysis.distribution.distribution import Distribution
from exactqn.arithmetic.balls import certify, check_digits, current_precision
from exactqn.arithmetic.exact import ONE, ZERO, Exact, exact, free_symbols, to_sympy
from exactqn.arithmetic.progress import track
from exactqn.budget.spending import spending
from exactqn.display.document import Displayable
from exactqn.distributions.law import Law, Value
from exactqn.distributions.setting import setting
from exactqn.errors import ModelError, UnsupportedError, quoted
from exactqn.formulas.tidy import present
from exactqn.linear.rate_matrix import Indices, RateMatrix
from exactqn.linear.state_weights import ExactWeights
from exactqn.model.reading import name_of
from exactqn.solvers.markov.borders import assume_connected
from exactqn.solvers.markov.states.state import counts_of

Start = Mapping[int, Exact]
PassageLaw = Callable[[RateMatrix, Start, Exact], Law]


class FiniteChain(Displayable, ABC):
    """A Markov chain with finitely many states.

    A chain in steps with the matrix P has the same long run as one in continuous time with the
    generator P − I, so both hold only their transitions to other states.
    """

    conditions: list[sympy.Basic]
    """What the symbols must satisfy. An answer that assumes more adds to the list."""
    notes: list[str]
    _duration: ClassVar[str]

    @classmethod
    def _from_parts(cls, parts: Parts, force: bool) -> Self:
        """The chain of a model whose states are already listed."""
        chain = cls.__new__(cls)
        chain._fill(parts, force)
        return chain

    @cached_property
    def states(self) -> list[Hashable]:
        """In the order of the matrix's rows."""
        return list(self._places.states)

    def stationary(
        self, start: object = None, digits: int | None = None
    ) -> dict[Hashable, sympy.Expr]:
        """State → its long-run probability, which is 0 for a state that is left for good.

        A chain with several closed sets of states needs a `start`: a state, or state → probability.
        `digits` gives so many proved digits of each probability, however small it is.
        """
        long_run, in_balls = self._long_run, digits is not None
        if start is None:
            self._require_one_closed_set()
        law = self._start(start)
        assume_connected(self._matrix, self.conditions)
        values = self._finished(
            lambda: long_run.law(long_run.endings(law, in_balls), in_balls), digits
        )
        return dict(zip(self.states, values, strict=True))

    def absorption(
        self, start: object = None, digits: int | None = None
    ) -> dict[frozenset[Hashable], sympy.Expr]:
        """Each closed set of states → the probability that the chain ends there.

        `start` is a state or state → probability, by default the first state. With `digits`, the
        values are proved decimals.
        """
        law, states = self._start(start), self._places.states
        assume_connected(self._matrix, self.conditions)
        values = self._finished(partial(self._long_run.endings, law, digits is not None), digits)
        sets = (frozenset(states[one] for one in each.tolist()) for each in self._closed_sets)
        return dict(zip(sets, values, strict=True))

    def transient(
        self, time: object, start: object = None, digits: int | None = None
    ) -> dict[Hashable, sympy.Expr]:
        """State → its probability at `time`, or after that many steps. `time` may be a symbol.

        `start` is a state or state → probability, by default the first state. Exact formulas are
        for small chains; `digits` gives so many proved digits of each probability at any size.
        """
        law, moment = self._start(start), self._read_time(time)
        if moment is sympy.oo:
            self._require_a_limit(law)
            return self.stationary(
                self.states[self._places.first] if start is None else start, digits
            )
        values = self._finished(partial(self._law_at, law, moment), digits)
        return dict(zip(self.states, values, strict=True))

    def first_passage(
        self, target: object, start: object = None, digits: int | None = None
    ) -> Distribution:
        """The distribution of the time, or the steps, until the chain is first in `target`.

        `target` is a state, a set of states, a function of a state, or in a model's chain an event
        such as "jobs > 3". `start` is as for `transient`; from inside the target the time is 0.
        With `digits`, the distribution gives proved decimals.
        """
        import numpy as np

        conditions, goal = list(self.conditions), self._places.target(target)
        law = self._places.start(start, self._basis(conditions), self.notes)
        others = np.setdiff1d(np.arange(self._matrix.size), goal)
        starts = np.intersect1d(others, list(law)).astype(int)
        outside = self._matrix.within(others)
        reached = outside.reachable(others.searchsorted(starts))
        states, outside = others[reached], outside.within(reached)
        if traps := outside.closed_sets():
            raise ModelError(
                f"the target may never be reached, since the chain can be caught for ever in "
                f"{self._places.named(states[traps[0]])}; add those states to the target, or ask "
                "for the chance of each end with absorption()"
            )
        assume_connected(outside, conditions)
        entering = {int(states.searchsorted(one)): to_sympy(law[one]) for one in starts.tolist()}
        if isinstance(target, str) and self._places.events:
            subject = f"{self._duration} until {target}"
        else:
            name = self._places.named(goal)
            name = name if len(goal) > 1 else f"state {name[1:-1]}"
            subject = f"{self._duration} to reach {name}"
        basis = self._basis(conditions, digits, [*outside.rates, *law.values()])
        return Distribution(_Passage(self._passage_law, outside, entering), subject, basis)

    def balance_equations(self) -> list[sympy.Eq]:
        """For each state in turn: the flow out of it equals the flow into it."""
        unknowns = self._unknowns
        flows_in: list[list[sympy.Expr]] = [[] for _ in unknowns]
        for (source, target), rate in self._entries.items():
            flows_in[target].append(rate * unknowns[source])
        return [
            sympy.Eq(rate * unknown, sympy.Add(*flows), evaluate=False)
            for rate, unknown, flows in zip(self._rates_out, unknowns, flows_in, strict=True)
        ]

    def __repr__(self) -> str:
        states, transitions = self._matrix.size, self._transition_count()
        return f"<{type(self).__name__} of {states:,} states and {transitions:,} transitions>"

    def __reduce__(self) -> tuple[object, ...]:
        parts = self._parts._replace(conditions=self.conditions, notes=self.notes)
        return self._from_parts, (parts._replace(states=self._places.states), self._force)

    @staticmethod
    @abstractmethod
    def _passage_law(chain: RateMatrix, start: Start, atom: Exact) -> Law:
        """The time to leave `chain`, the part outside a target; `atom` is the chance of 0."""

    @abstractmethod
    def _read_time(self, given: object) -> sympy.Expr: ...

    @abstractmethod
    def _law_at(self, start: Start, time: sympy.Expr) -> Sequence[Value]: ...

    @abstractmethod
    def _require_a_limit(self, start: Start) -> None: ...

    @abstractmethod
    def _shown_rows(self) -> Sequence[Mapping[int, Exact]]:
        """The transitions that users see: in steps, also those from a state to itself."""

    def _fill(self, parts: Parts, force: bool) -> None:
        self.conditions, self.notes = list(parts.conditions), list(parts.notes)
        self._places, self._matrix = Places(parts.states, parts.start, parts.event), parts.matrix
        self._parts, self._long_run, self._force = parts, LongRun(parts.matrix), force

    def _basis(
        self,
        conditions: list[sympy.Basic],
        digits: int | None = None,
        values: Iterable[Exact] | None = None,
    ) -> Basis:
        """With the symbols of `values`, or else of all the rates."""
        used = _symbols_of(self._matrix.rates if values is None else values)
        symbols = {name_of(one): one for one in sorted(used, key=str)}
        digits = None if digits is None else check_digits(digits)
        parameters = dict(self._parts.parameters or {})
        return Basis(conditions, self.notes, symbols, parameters, digits, self._force)

    def _start(self, given: object) -> Start:
        return self._places.start(given, self._basis(self.conditions), self.notes)

    def _finished(
        self, compute: Callable[[], Sequence[Value]], digits: int | None
    ) -> list[sympy.Expr]:
        with spending(self._force), setting(self.conditions, in_balls=digits is not None):
            if digits is None:
                values = track(compute(), "Writing the probabilities")
                return [
                    one if isinstance(one, sympy.Basic) else present(one, self.conditions)
                    for one in values
                ]
            digits = check_digits(digits)
            if symbols := sorted(map(name_of, _symbols_of(self._matrix.rates))):
                raise UnsupportedError(f"digits need numbers; give values to {quoted(symbols)}")
            by_precision: dict[int, Sequence[Value]] = {}

            def ball(index: int) -> Value:
                if (bits := current_precision()) not in by_precision:
                    by_precision[bits] = compute()
                return by_precision[bits][index]

            first = certify(partial(ball, 0), digits)
            others = track(range(1, len(next(iter(by_precision.values())))), "Rounding")
            return [first, *(certify(partial(ball, index), digits) for index in others)]

    def _require_one_closed_set(self) -> None:
        sets = self._closed_sets
        if len(sets) > 1:
            named = first_few(list(map(self._places.named, sets[:5])), len(sets))
            raise ModelError(
                f"the chain has {len(sets)} closed classes of states, {named}, so its long run "
                "depends on where it starts; give a start, connect them, or keep the states of one"
            )

    @property
    def _closed_sets(self) -> list[Indices]:
        return self._long_run.closed_sets

    @property
    def _weights(self) -> tuple[ExactWeights, list[int]]:
        """The exact weights on the only closed set, and its states."""
        self._require_one_closed_set()
        with spending(self._force):
            weights = self._long_run.weights(0, in_balls=False)
        assert isinstance(weights, ExactWeights)
        return weights, self._closed_sets[0].tolist()

    @cached_property
    def _rows(self) -> list[dict[int, Exact]]:
        return self._matrix.rows()

    def _transition_count(self) -> int:
        return sum(map(len, self._shown_rows()))

    @cached_property
    def _entries(self) -> dict[tuple[int, int], sympy.Expr]:
        written = self._written(rate for row in self._shown_rows() for rate in row.values())
        return {
            (source, target): written[row[target]]
            for source, row in enumerate(self._shown_rows())
            for target in sorted(row)
        }

    @cached_property
    def _rates_out(self) -> list[sympy.Expr]:
        totals = [sum(row.values(), ZERO) for row in self._shown_rows()]
        return list(map(self._written(totals).__getitem__, totals))

    def _written(self, rates: Iterable[Exact]) -> dict[Exact, sympy.Expr]:
        return {rate: present(rate, self.conditions) for rate in set(rates)}

    @cached_property
    def _unknowns(self) -> list[sympy.Symbol]:
        """The probabilities as symbols: named after short states, or else numbered."""
        names = list(map(_subscript, self.states))
        if None in names or len(set(names)) < len(names):
            names = list(map(str, range(len(names))))
        taken = {symbol.name for symbol in _symbols_of(self._matrix.rates)}
        letter = "pi"
        while any(f"{letter}_{name}" in taken for name in names):
            letter = "p" if letter == "pi" else letter + "p"
        return [sympy.Symbol(f"{letter}_{name}", nonnegative=True) for name in names]


class _Passage:
    """Makes the law of a passage time once, for all precisions, and pickles without it."""

    def __init__(self, law: PassageLaw, chain: RateMatrix, start: Mapping[int, sympy.Expr]) -> None:
        self._arguments = law, chain, start

    def __call__(self) -> Law:
        return self._law

    def __reduce__(self) -> tuple[object, ...]:
        return _Passage, self._arguments

    @cached_property
    def _law(self) -> Law:
        law, chain, given = self._arguments
        start = {state: exact(chance) for state, chance in given.items()}
        return law(chain, start, ONE - sum(start.values(), ZERO))


def _symbols_of(values: Iterable[Exact]) -> set[sympy.Symbol]:
    return {symbol for value in values for symbol in free_symbols(value)}


def _subscript(state: Hashable) -> str | None:
    parts = counts_of(state) or (state if isinstance(state, tuple) else (state,))
    text = "_".join(map(str, parts))
    return text if re.fullmatch(r"[A-Za-z0-9]+(_[A-Za-z0-9]+)*", text) and len(text) < 16 else None
