"""Finding values by solving the model at a few of them, where no formula covers them all.

The state of a value is whether it is valid, and the sign of each comparison's margin there. Probes
are spread by doubling, and a gap between two is halved for as long as a change may lie in it: if
their states differ, or if a margin may dip to 0 and come back. Such a dip is ruled out by any other
probe that is nearer to 0 than the gap's end on its side, or past 0. So nothing is missed if each
margin rises or falls steadily, or turns once. A margin may also stand still before it moves, as the
chance of 90 jobs does until there is room for them, so the counts that a question names are probed
too, and a margin that has not yet moved does not end the search.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count

import sympy

from exactqn.analysis.questions.evaluation import sign_of
from exactqn.analysis.search.trial import Outcome, Trial
from exactqn.arithmetic.progress import track
from exactqn.budget.searching import FIND_COUNT
from exactqn.errors import ModelError, TooLargeError, UnsupportedError
from exactqn.model.stated import vocabulary_of

TRIED_IN_TURN = 32
"""Counts up to this are all tried."""

BORDER_DIGITS = 4
"""To these, a real border of the valid values is located. Solving is dear near it."""

_OCTAVES = 24
# At a round value a margin may be exactly 0, which digits cannot show.
_NEAR_ONE = sympy.Rational(1013, 1009)
# A margin whose limit is 0 may get there early, as the wait does with a server for each source.
_FAR = 4096
_PROBE_DIGITS = 12
_STEPS_TO_A_BORDER = 4 * BORDER_DIGITS + 1


@dataclass(frozen=True, eq=False)
class Probe:
    value: sympy.Expr
    outcome: Outcome | None

    @cached_property
    def signs(self) -> tuple[int, ...] | None:
        return None if self.outcome is None else tuple(map(sign_of, self.outcome.margins))

    @cached_property
    def margins(self) -> tuple[sympy.Expr, ...]:
        """As decimals; none where the value is not valid."""
        margins = self.outcome.margins if self.outcome else ()
        return tuple(one.evalf(_PROBE_DIGITS) for one in margins)

    def distance(self, margin: int) -> sympy.Expr:
        return abs(self.margins[margin])


class Prober:
    """`digits` says how closely a change is located; None is for a count."""

    def __init__(self, trial: Trial, name: str, digits: int | None) -> None:
        self._trial, self._name, self._digits = trial, name, digits
        self._known: dict[sympy.Expr, Probe] = {}
        self.reach = sympy.S.Zero
        """The largest value probed so far."""
        self.has_settled = False
        """Whether the search of counts ended because the margins had stopped moving."""

    def probe(self, value: sympy.Expr) -> Probe:
        if value not in self._known:
            self._known[value] = Probe(value, self._trial.tried({self._name: value}, _PROBE_DIGITS))
        return self._known[value]

    def walk(self) -> Iterator[Probe]:
        """Ascending probes, such that two neighbours in different states are as close as can be."""
        last = None
        probes = self._counts() if self._digits is None else self._reals()
        for probe in track(probes, f"Searching {self._name}"):
            self.reach = probe.value
            if last:
                yield from self._between(last, probe, 0)
            yield (last := probe)

    def _reals(self) -> Iterator[Probe]:
        """Outward from 1, each way, while the margins move and the model is solved."""
        first = self.probe(_NEAR_ONE)
        for ratio in (sympy.S.Half, sympy.Integer(2)):
            with suppress(UnsupportedError, TooLargeError):
                probes = [first]
                while len(probes) <= _OCTAVES and not _have_died_down(probes[-3:]):
                    probes.append(self.probe(probes[-1].value * ratio))
        yield from sorted(self._known.values(), key=lambda one: one.value)

    def _counts(self) -> Iterator[Probe]:
        """Until the model with an infinite count shows that nothing more will change."""
        first_valid, ultimate = None, None
        probes: list[Probe] = []
        named = [one for one in self._trial.whole_numbers() if TRIED_IN_TURN <= one < _FAR]
        doubled = (TRIED_IN_TURN * 2**power for power in count(1))
        nearby = sorted({one + step for one in named for step in (0, 1)})
        for number in chain(range(self._first_count(), TRIED_IN_TURN + 1), doubled):
            if not FIND_COUNT.allows(number):
                return
            for one in (one for one in nearby if max(TRIED_IN_TURN, number // 2) < one < number):
                with suppress(TooLargeError):
                    yield self.probe(sympy.Integer(one))
            probes.append(last := self._within_limits(probes[-1] if probes else None, number))
            yield last
            if last.value < number:
                yield self.probe(sympy.Integer(number))
            first_valid = first_valid or (max(number, 1) if last.outcome else None)
            if first_valid and number >= max(2 * TRIED_IN_TURN, 4 * first_valid, *nearby):
                ultimate = ultimate or self._at_infinity()
                self.has_settled = ultimate.outcome is None and _have_settled(*probes[-3:])
                if last.outcome is None or self.has_settled:
                    return
                if _stays(probes[-2], last, ultimate) and (number >= _FAR or _have_moved(probes)):
                    return

    def _first_count(self) -> int:
        """0 spares or extra places is an answer. A network without jobs is none."""
        layout, symbol = vocabulary_of(self._trial.model).layout, self._trial.symbol(self._name)
        if layout and any(one.population == symbol for one in layout.chains):
            return 1
        try:
            return int(self.probe(sympy.S.Zero).outcome is None)
        except (UnsupportedError, ModelError):
            return 1

    def _within_limits(self, last: Probe | None, number: int) -> Probe:
        """The probe at that count; or, if that is too large, a smaller one in a new state."""
        try:
            return self.probe(sympy.Integer(number))
        except TooLargeError:
            low, high = int(last.value) if last else number, number
            while last and high - low > 1 + low // 8:
                try:
                    probe = self.probe(sympy.Integer((low + high) // 2))
                except TooLargeError:
                    high = (low + high) // 2
                    continue
                if probe.signs != last.signs:
                    return probe
                low = int(probe.value)
            raise

    def _at_infinity(self) -> Probe:
        try:
            return self.probe(sympy.oo)
        except (UnsupportedError, TooLargeError):
            return Probe(sympy.oo, None)

    def _middle(self, low: Probe, high: Probe) -> Probe | None:
        width = high.value - low.value
        if self._digits is None:
            return self.probe(low.value + width // 2) if width > 1 else None
        return (
            self.probe(low.value + width / 2)
            if width * 10 ** (self._digits + 2) > low.value
            else None
        )

    def _between(self, low: Probe, high: Probe, depth: int) -> Iterator[Probe]:
        """The probes strictly between two."""
        is_count, is_border = self._digits is None, None in (low.outcome, high.outcome)
        if (is_count and high.value - low.value == 1) or (
            not is_count and is_border and depth > _STEPS_TO_A_BORDER
        ):
            return
        others = [one for one in self._known.values() if one.value.is_finite]
        left = [one for one in others if one.value < low.value]
        right = [one for one in others if one.value > high.value]
        if low.signs != high.signs:
            middle = self._middle(low, high)
        elif not _may_dip(left, low, high, right) or not (is_count or (left and right)):
            return
        else:
            # Mostly the margin is still falling at the last probe, which its neighbour shows.
            middle = self._middle(low, high) if right else self.probe(high.value - 1)
        if middle:
            yield from self._between(low, middle, depth + 1)
            yield middle
            yield from self._between(middle, high, depth + 1)


def _may_dip(left: list[Probe], low: Probe, high: Probe, right: list[Probe]) -> bool:
    """Whether a margin that turns only once could reach 0 between two probes in one state."""
    return any(
        all(
            side * one.margins[margin] > end.distance(margin)
            # A margin that stood still, and moves within the gap, may do anything there.
            or one.margins[margin] == end.margins[margin]
            and low.margins[margin] != high.margins[margin]
            for end, others in ((low, left), (high, right))
            for one in others
            if one.outcome
        )
        for margin, side in enumerate(low.signs or ())
        if side
    )


def _have_moved(probes: list[Probe]) -> bool:
    rows = zip(*(one.margins for one in probes if one.outcome), strict=True)
    return any(len(set(row)) > 1 for row in rows)


def _have_died_down(probes: list[Probe]) -> bool:
    """Whether each margin made a small step and then next to none, as a tail of a time does."""
    if len(probes) < 3 or not all(one.margins for one in probes):
        return False
    return all(
        0 < abs(middle - first) < abs(last) / 100 and abs(last - middle) < abs(middle - first) / 1e4
        for first, middle, last in zip(*(one.margins for one in probes), strict=True)
    )


def _have_settled(*probes: Probe) -> bool:
    """Whether each margin's last step was far less than the one before, and than its distance."""
    if probes[0].signs is None or any(one.signs != probes[0].signs for one in probes):
        return False
    rows = [[one.distance(margin) for one in probes] for margin in range(len(probes[0].signs))]
    has_moved = any(row[0] != row[1] for row in rows) or probes[-1].value >= _FAR
    return (
        has_moved
        and probes[0].value >= TRIED_IN_TURN
        and all(
            abs(last - middle) <= min(abs(middle - first) / 4, last / 1000)
            for first, middle, last in rows
        )
    )


def _stays(before: Probe, last: Probe, ultimate: Probe) -> bool:
    """Whether no margin is heading for a change of sign, or for a dip, on its way to infinity."""
    if last.signs is None or ultimate.signs is None or before.signs != last.signs:
        return False
    if 0 in ultimate.signs and last.value < _FAR:
        return False
    return all(
        final in (0, sign)
        and not before.distance(margin) > last.distance(margin) < ultimate.distance(margin)
        for margin, (sign, final) in enumerate(zip(last.signs, ultimate.signs, strict=True))
    )
