"""Finding the values of a symbol at which a condition holds."""

from collections.abc import Iterable, Sequence
from itertools import chain, groupby, pairwise, zip_longest

import sympy

from exactqn.analysis.questions.evaluation import USUAL_DIGITS
from exactqn.analysis.search.formulas import solutions
from exactqn.analysis.search.landscape import Landscape, Piece
from exactqn.analysis.search.points import Point
from exactqn.analysis.search.probing import BORDER_DIGITS, TRIED_IN_TURN, Probe, Prober
from exactqn.analysis.search.trial import WITHOUT_VALUE, Trial, trial_of
from exactqn.arithmetic.balls import check_digits
from exactqn.budget.spending import spending
from exactqn.display.document import Displayable
from exactqn.errors import TooLargeError, UnsupportedError
from exactqn.formulas.text import decimal_text
from exactqn.model.kinds import Model
from exactqn.model.rules.rules import taken_as_whole
from exactqn.model.stated import vocabulary_of

_NEARER = 10**4
_STEADY = (
    "each side of a comparison, less the other, rises or falls steadily or turns only once, and "
    "does not rest and then move again"
)


class Found(Displayable, list[sympy.Basic]):
    """The list that `find` returns, ascending; empty if no valid value meets the condition.

    `notes` say what the search assumed, and `conditions` what the formulas assume of the other
    symbols. `conditions_by_value` has those of each value apart.
    """

    def __init__(
        self,
        trial: Trial,
        name: str,
        values: Iterable[sympy.Basic],
        notes: Iterable[str] = (),
        conditions: Sequence[list[sympy.Basic]] = (),
        is_least: bool = False,
    ) -> None:
        super().__init__(values)
        self.name, self.condition, self.notes = name, trial.condition, list(notes)
        if not self:
            among = "" if trial.symbol(name).is_integer else " above 0"
            self.notes.insert(0, f"No valid value of {name}{among} meets {self.condition}.")
        self.conditions_by_value = list(conditions) or [[] for _ in self]
        self._title, self._symbol, self._is_least = trial.model.title, trial.symbol(name), is_least

    @property
    def conditions(self) -> list[sympy.Basic]:
        """Under which all the values are valid."""
        return list(dict.fromkeys(one for row in self.conditions_by_value for one in row))

    __str__ = list.__repr__


def find(
    model: Model,
    name: str | sympy.Symbol,
    condition: str,
    digits: int | None = None,
    force: bool = False,
) -> Found:
    """The valid values of a symbol at which a condition holds, as a list with `notes`.

    An equation gives every such value. An inequality gives the least count that meets it, or the
    intervals of a real symbol. A value is exact if it is algebraic, and else has proved digits.

    Args:
        model: A network or a rule model.
        name: One of its symbols. A value in `parameters` is set aside.
        condition: Comparisons of questions, such as "Wq == 1" or "loss_probability <= 1%".
        digits: Give real values to this many proved digits.
        force: Lift the limits on the size of the work.

    >>> import exactqn as qn
    >>> qn.find(qn.queue("M/M/c/c", 20, 1), "c", "loss_probability <= 1%")
    [30]
    >>> qn.find(qn.queue("M/M/1"), "mu", "W == T")
    [lambda + 1/T]
    """
    name = vocabulary_of(model).find_symbol(name)
    digits = None if digits is None else check_digits(digits)
    trial = trial_of(model, [name], None, "" if condition is None else condition)
    with spending(force):
        if trial.symbol(name).is_integer:
            trial.require_numbers([name], f"a search through the counts '{name}'")
            return _counts(trial, name)
        if trial.other_symbols([name]) and (digits or not isinstance(trial.claim, sympy.Eq)):
            trial.require_numbers([name], "`digits`" if digits else "anything but one equation")
        try:
            return _by_formula(trial, name, digits)
        except (UnsupportedError, TooLargeError):
            if trial.other_symbols([name]):
                raise
        return _by_probing(trial, name, digits or USUAL_DIGITS)


def _counts(trial: Trial, name: str) -> Found:
    is_least = not trial.claim.has(sympy.Eq)
    prober = Prober(trial, name, None)
    found: dict[sympy.Expr, Probe] = {}
    notes = taken_as_whole(trial.model, [name])
    is_any_valid = False
    try:
        for before, probe in pairwise(chain([Probe(sympy.S.NegativeOne, None)], prober.walk())):
            is_any_valid |= probe.outcome is not None
            if probe.signs is None or not trial.is_met(probe.signs):
                continue
            found[probe.value] = probe
            if is_least:
                break
            if before.value in found and probe.value > before.value + 1:
                notes.append(
                    f"So do the counts that follow {before.value}, up to {probe.value} at least."
                )
                del found[probe.value]
                break
    except TooLargeError:
        if not found:
            raise
    if not (is_least and found and max(found) <= TRIED_IN_TURN):
        notes.append(
            f"Every {name} up to {TRIED_IN_TURN} was tried. Above that, the search doubled {name} "
            f"as far as {prober.reach} and halved between, which assumes that {_STEADY}."
        )
    else:
        notes.append(f"Every smaller {name} was tried, so nothing is assumed.")
    if prober.has_settled:
        notes.append("By then the values had all but stopped moving, and are assumed to stay so.")
    if not is_any_valid:
        notes.insert(0, f"The model is unstable or not valid at every {name} that was tried.")
    notes += dict.fromkeys(
        note for one in found.values() if one.outcome for note in one.outcome.notes
    )
    return Found(trial, name, sorted(found), notes, is_least=is_least)


def _by_formula(trial: Trial, name: str, digits: int | None) -> Found:
    try:
        outcome = trial.outcome(trial.solved())
    except WITHOUT_VALUE as error:
        return Found(trial, name, [], [f"Whatever its value, {error}."])
    if trial.other_symbols([name]):
        formulas = solutions(outcome.margins[0], trial.symbol(name), outcome.conditions)
        values, conditions = [one.value for one in formulas], [one.conditions for one in formulas]
        return Found(trial, name, values, outcome.notes, conditions)
    pieces = Landscape(trial, name, outcome).pieces(Point(sympy.S.Zero), Point(sympy.oo), False)
    return Found(trial, name, _joined(list(pieces), digits), outcome.notes)


def _joined(pieces: list[Piece], digits: int | None) -> Iterable[sympy.Basic]:
    """Single values, and intervals of the pieces that touch."""
    runs: list[list[Piece]] = []
    for piece in pieces:
        last = runs[-1][-1] if runs else None
        if last and last.high is piece.low and (last.is_point or piece.is_point):
            runs[-1].append(piece)
        else:
            runs.append([piece])
    for run in runs:
        low, high = (end.shown(digits, USUAL_DIGITS) for end in (run[0].low, run[-1].high))
        is_open = not run[0].is_point, not run[-1].is_point
        yield low if run[0].low is run[-1].high else sympy.Interval(low, high, *is_open)


def _by_probing(trial: Trial, name: str, digits: int) -> Found:
    """Where no formula in the symbol is known, as for a quantile."""
    probes = list(Prober(trial, name, max(digits, USUAL_DIGITS)).walk())
    runs = [list(run) for _, run in groupby(probes, lambda one: one.signs)]
    pieces, start = [], Point(sympy.S.Zero)
    for run, following in zip_longest(runs, runs[1:]):
        last, is_met = run[-1], run[0].signs is not None and trial.is_met(run[0].signs)
        if len(run) == 1 and 0 in (last.signs or ()) and following:
            pieces += [Piece(start, start, sympy.S.Zero)] * is_met
            continue
        end, signs = _change(run, following, digits) if following else (Point(sympy.oo), None)
        pieces += [Piece(start, end, sympy.S.Zero)] * is_met
        # At a jump, the question has the value of one side.
        signs = signs or (
            following[0].signs if following and is_met and isinstance(end, _Border) else None
        )
        if signs and trial.is_met(signs):
            pieces.append(Piece(end, end, sympy.S.Zero))
        start = end
    lowest, highest = (decimal_text(probes[at].value.evalf(2)) for at in (0, -1))
    notes = [
        f"No formula in {name} is known, so it was tried by doubling from {lowest} to {highest}, "
        f"and then halved between. That assumes that {_STEADY}, and that nothing changes outside "
        "that range."
    ]
    ends = {end for piece in pieces for end in (piece.low, piece.high)}
    if any(isinstance(end, _Border) for end in ends - {one.low for one in pieces if one.is_point}):
        notes.append(
            "An end at which the model stops being valid, or the question jumps, is shown as "
            "open, though it may meet the condition."
        )
    own = dict.fromkeys(note for one in probes if one.outcome for note in one.outcome.notes)
    return Found(trial, name, _joined(pieces, digits), [*notes, *own])


class _Border(Point):
    """Known to `digits` only, and it is not known on which side it belongs."""

    def __init__(self, value: sympy.Expr, digits: int) -> None:
        super().__init__(value)
        self._digits = digits

    def shown(self, digits: int | None, usual: int) -> sympy.Expr:
        return super().shown(self._digits, usual)


def _change(
    run: list[Probe], following: list[Probe], digits: int
) -> tuple[Point, Sequence[int] | None]:
    """Where one state gives way to the next, and the signs there if the margins pass through 0."""
    low, high = run[-1], following[0]
    if low.signs is None or high.signs is None:
        return _Border(high.value, min(digits, BORDER_DIGITS)), None
    if len(following) == 1 and 0 in high.signs:
        return Point(high.value), None
    changing = [at for at, side in enumerate(low.signs) if side != high.signs[at]]
    # A margin that passes through 0 has come far nearer to it than at probes a little further off.
    if all(
        max(low.distance(at), high.distance(at)) * _NEARER
        < max(one.distance(at) for one in (*run, *following) if _is_near(one, high))
        for at in changing
    ):
        return Point(high.value), [0 if at in changing else one for at, one in enumerate(low.signs)]
    return _Border(high.value, digits), None


def _is_near(probe: Probe, other: Probe) -> bool:
    return bool(abs(probe.value - other.value) * _NEARER < other.value)
