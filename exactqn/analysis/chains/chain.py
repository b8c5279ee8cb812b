"""A continuous-time Markov chain with finitely many states."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType

import sympy

from exactqn.analysis.chains.finite import FiniteChain, Start
from exactqn.analysis.chains.reading import Parts, read_generator, read_rates
from exactqn.arithmetic.exact import ONE, ZERO, Exact
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.signs import is_zero
from exactqn.distributions.inversion import invert
from exactqn.distributions.law import Law, Value
from exactqn.distributions.phase_type import ChainExit
from exactqn.distributions.resolvent import resolvent
from exactqn.distributions.setting import in_balls
from exactqn.errors import located
from exactqn.linear.in_time.uniformization import law_at
from exactqn.linear.positive import accurate_ball
from exactqn.linear.rate_matrix import RateMatrix
from exactqn.model.ranges import finite
from exactqn.solvers.markov.borders import assume_connected

Rows = list[dict[int, Exact]]


class MarkovChain(FiniteChain):
    """A chain given by its rates: `MarkovChain({("up", "down"): "lambda", ("down", "up"): 3})`.

    States are any hashable values, in the order in which they first appear. A rate is a value as
    in a model. `conditions` lists what the symbols must satisfy, and `notes` any assumptions made
    on the way from a network. `force=True` lifts the limits on the work of solving.

    >>> import exactqn as qn
    >>> qn.MarkovChain({("up", "down"): 1, ("down", "up"): 3}).stationary()
    {'up': 3/4, 'down': 1/4}
    """

    _duration = "time"

    def __init__(
        self, rates: Mapping[tuple[Hashable, Hashable], object], *, force: bool = False
    ) -> None:
        self._fill(read_rates(rates), force)

    @classmethod
    def from_generator(
        cls, generator: object, states: Iterable[Hashable] | None = None, *, force: bool = False
    ) -> MarkovChain:
        """From a square matrix whose rows sum to 0: lists, or a numpy, scipy or sympy matrix.

        The states are 0, 1, 2… unless `states` names them. `force` is as for the class.
        """
        return cls._from_parts(read_generator(generator, states), force)

    @cached_property
    def rates(self) -> Mapping[tuple[Hashable, Hashable], sympy.Expr]:
        """(from, to) → rate, for each transition."""
        pairs = ((self.states[source], self.states[target]) for source, target in self._entries)
        return MappingProxyType(dict(zip(pairs, self._entries.values(), strict=True)))

    @cached_property
    def generator(self) -> sympy.ImmutableSparseMatrix:
        """The matrix Q, with rows and columns in the order of `states`."""
        diagonal = {(state, state): -rate for state, rate in enumerate(self._rates_out)}
        size = len(self.states)
        return sympy.ImmutableSparseMatrix(size, size, self._entries | diagonal)

    def is_reversible(self) -> bool:
        """Whether the flows between each two states balance, whatever the values of the symbols."""
        self._require_one_closed_set()
        recurrent = self._closed_sets[0].tolist()
        # Kolmogorov's criterion needs no solving: weights set along a tree must suit every edge.
        rows, found = self._rows, recurrent[:1]
        if any(state not in rows[target] for state in recurrent for target in rows[state]):
            return False
        weights = {found[0]: ONE}
        for state in found:
            for target, rate in rows[state].items():
                weight = weights[state] * (rate / rows[target][state])
                if target not in weights:
                    weights[target] = weight
                    found.append(target)
                elif not is_zero(weight - weights[target]):
                    return False
        return True

    def reversed(self) -> MarkovChain:
        """The stationary chain run backwards in time, on the states of probability above 0."""
        solved, recurrent = self._weights
        weights = list(map(solved.ring.fraction, solved.elements))
        rows: Rows = [{} for _ in recurrent]
        for source, row in enumerate(self._matrix.within(recurrent).rows()):
            for target, rate in row.items():
                rows[target][source] = rate * (weights[source] / weights[target])
        states, matrix = [self.states[state] for state in recurrent], RateMatrix.from_rows(rows)
        assume_connected(self._matrix, self.conditions)
        return self._from_parts(Parts(states, matrix, self.conditions, self.notes), self._force)

    @staticmethod
    def _passage_law(chain: RateMatrix, start: Start, atom: Exact) -> Law:
        return ChainExit(chain, start, atom)

    def _shown_rows(self) -> Rows:
        return self._rows

    def _read_time(self, given: object) -> sympy.Expr:
        with located("time"):
            return self._basis(self.conditions).time(given)

    def _require_a_limit(self, start: Start) -> None:
        """In continuous time there always is one."""

    def _law_at(self, start: Start, time: sympy.Expr) -> Sequence[Value]:
        vector = [start.get(state, ZERO) for state in range(self._matrix.size)]
        if is_zero(finite(time)):
            return vector
        if in_balls():
            return law_at(self._matrix, start, accurate_ball(finite(time)))[:-1]
        rows = [{**row, state: -sum(row.values(), ZERO)} for state, row in enumerate(self._rows)]
        numerators, denominator = resolvent(vector, rows)
        return [invert(one, denominator).at(time) for one in track(numerators, "Inverting")]
