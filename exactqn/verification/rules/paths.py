"""Showing that the rules reach a state, however far out it is.

The search goes best first. Where a few moves bring it nearer, the prover finds how often they can
be repeated, and the search leaps by that many rounds at once.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice, pairwise

import sympy

from exactqn.budget.rules import SMALL_PROOF
from exactqn.linear.graphs import reachable
from exactqn.solvers.rules.moves import Mover, State
from exactqn.verification.regions.cases import Holds, vanishing
from exactqn.verification.regions.prover import Prover
from exactqn.verification.regions.region import Region
from exactqn.verification.rules.inflows import range_margins
from exactqn.verification.rules.proof import may_fire

_MOST_STEPS = 1500
_STEPS_NEARBY = 12
_MOST_LEAPS = 40
_LONGEST_ROUND = 24
_FEWEST_ROUNDS = 20

_ROUNDS = sympy.Dummy("rounds", integer=True, nonnegative=True)


class Paths:
    """`near` lists up to `most` states from the `origin`. `is_complete` if they are all.

    The origin is the start, or a later state if the rules seem never to return to the start.
    """

    def __init__(self, mover: Mover, most: int) -> None:
        self.system, self.moves = mover.system, cache(mover.moves)
        self.origin = mover.start
        self.rays: dict[State, State] = {}
        """A step → a state from which the rules can take that step again and again."""
        graph = self._explored(most)
        typical = self.near[len(graph) // 4]
        later = set(reachable(graph, [typical]))
        if not (self.is_complete or self.origin in later or self._search([typical], self.origin)):
            self.origin = next(state for state in self.near if state in later)
            self.rays.clear()
            self._explored(most)
        self._known = set(self.near)
        self._missed: set[State] = set()

    def _explored(self, most: int) -> dict[State, list[State]]:
        self.near, seen, graph = [self.origin], {self.origin}, {}
        for state in islice(self.near, most):
            graph[state] = [target for _, target, _ in self.moves(state)]
            self.near += [one for one in dict.fromkeys(graph[state]) if one not in seen]
            seen.update(graph[state])
        self.is_complete = len(graph) == len(self.near)
        return graph

    def reaches(self, goal: State) -> bool:
        """True only if a path from the origin was found."""
        if goal not in self._known and goal not in self._missed and not self.is_complete:
            nearest = min(self._known, key=lambda state: _distance(state, goal))
            self._known.update(self._search([nearest, self.origin], goal))
        if goal not in self._known:
            self._missed.add(goal)
        return goal in self._known

    def seek_ray(self, goal: State) -> None:
        """Add to `rays` one that leads towards the goal, if one is found."""
        known = len(self.rays)
        self._search([self.origin], goal, lambda: len(self.rays) > known)

    def _search(
        self, starts: list[State], goal: State, is_done: Callable[[], bool] = bool
    ) -> list[State]:
        """The states that were met on the way to the goal; none if it was not found."""
        heap = [(_distance(state, goal), state) for state in set(starts)]
        heapq.heapify(heap)
        came: dict[State, tuple[State, int] | None] = {state: None for _, state in heap}
        # A goal that is a few moves away is found soon, or seldom at all.
        is_far = heap[0][0] > _FEWEST_ROUNDS
        leaps = iter(range(_MOST_LEAPS * is_far))
        for _ in range(_MOST_STEPS if is_far else _STEPS_NEARBY * (heap[0][0] + len(goal))):
            if not heap or goal in came or is_done():
                break
            _, state = heapq.heappop(heap)
            steps: list[tuple[State, tuple[State, int] | None]]
            steps = [(target, (state, rule)) for rule, target, _ in self.moves(state)]
            if _distance(state, goal) > _FEWEST_ROUNDS and is_far:
                steps += [(one, None) for one in islice(self._leaps(state, came, goal, leaps), 1)]
            for target, way in steps:
                if target not in came:
                    came[target] = way
                    heapq.heappush(heap, (_distance(target, goal), target))
        return list(came) if goal in came else []

    def _leaps(
        self,
        state: State,
        came: dict[State, tuple[State, int] | None],
        goal: State,
        leaps: Iterator[int],
    ) -> Iterator[State]:
        """Where repeating the last few moves leads, if that is much nearer the goal."""
        states, rules = [state], list[int]()
        while (way := came[states[0]]) and len(rules) < _LONGEST_ROUND:
            states, rules = [way[0], *states], [way[1], *rules]
            first = states[0]
            step = tuple(now - then for now, then in zip(state, first, strict=True))
            fits = [(end - at) // by for end, at, by in zip(goal, first, step, strict=True) if by]
            rounds = min(
                fits, key=lambda count: (_distance(_after(first, step, count), goal), count)
            )
            is_nearer = _distance(_after(first, step, rounds), goal) < _distance(state, goal)
            if is_nearer and rounds >= _FEWEST_ROUNDS and next(leaps, None) is not None:
                possible = self._repeats(states, rules, step)
                if possible == math.inf:
                    self.rays[step] = first
                if possible > 2:
                    yield _after(first, step, int(min(rounds, possible)))

    def _repeats(self, states: list[State], rules: list[int], step: State) -> float:
        """How many times the moves through these states can be made, each time a step further."""
        symbols = self.system.variable_symbols
        tests = []
        for pair, number in zip(pairwise(states), rules, strict=True):
            rule = self.system.rules[number]
            before, after = (
                {one: at + by * _ROUNDS for one, at, by in zip(symbols, state, step, strict=True)}
                for state in pair
            )
            tests.append(may_fire(rule, symbols).xreplace(before))
            tests += [
                vanishing(rule.to.get(one, one).xreplace(before) - after[one]) for one in symbols
            ]
            tests += [Holds(one.xreplace(after)) for one in range_margins(self.system.variables)]
        doubts = Prover(SMALL_PROOF.most).doubts(1 - sympy.Mul(*tests), Region.where(_ROUNDS))
        return min((int(region.range_of(_ROUNDS)[0] or 0) for region in doubts), default=math.inf)


def _after(state: State, step: State, rounds: int) -> State:
    return tuple(at + rounds * by for at, by in zip(state, step, strict=True))


def _distance(state: State, goal: State) -> int:
    return sum(abs(at - end) for at, end in zip(state, goal, strict=True))
