"""The best values of some symbols: counts or listed values, and at most one real interval.

Every combination of the listed values is tried. For each, the candidates in the real variable are
the valid ends and borders and every zero of the derivative, so the best of them is the global
optimum, unless the objective falls lower still toward an open end. A maximum is found as the
minimum of the negative.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import sympy

from exactqn.analysis.questions.derivative import needing_formula
from exactqn.analysis.search.arguments import read_constraints, read_over
from exactqn.analysis.search.candidates import Candidate, Slope, best_of, candidates_of
from exactqn.analysis.search.formulas import least, shortest
from exactqn.analysis.search.landscape import Landscape
from exactqn.analysis.search.optimum import Contender, Optimum
from exactqn.analysis.search.points import Point
from exactqn.analysis.search.trial import INVALID, WITHOUT_VALUE, Outcome, Trial, trial_of
from exactqn.analysis.sweep.point import Setting, described
from exactqn.analysis.sweep.running import Group, read_axes, settings_of, solutions_at, spread
from exactqn.arithmetic.balls import check_digits
from exactqn.arithmetic.exact import exact
from exactqn.arithmetic.signs import is_zero
from exactqn.arithmetic.special import implicit_roots
from exactqn.budget.searching import SEARCH_POINTS
from exactqn.budget.spending import spending
from exactqn.errors import ModelError, TooLargeError, UnsupportedError, located
from exactqn.formulas.text import to_text
from exactqn.formulas.values import substitute
from exactqn.model.kinds import Model
from exactqn.model.rules.rules import taken_as_whole
from exactqn.model.stated import vocabulary_of

_SPARE_DIGITS = 10
_TIE_DIGITS = 100
_AT_AN_END = "Past a bound among the conditions, the optimum lies at an end, or there is none."


@dataclass(frozen=True)
class _Search:
    trial: Trial
    direction: int
    """1 to minimize, -1 to maximize."""
    digits: int | None
    force: bool
    real: str | None = None
    interval: tuple[sympy.Expr, sympy.Expr] = (sympy.S.Zero, sympy.oo)


@dataclass
class _Findings:
    """For one combination of the listed values."""

    counts: Setting
    outcome: Outcome | None = None
    fault: str | None = None
    """Why the values are not valid."""
    places: list[Candidate | Slope] = field(default_factory=list)


def optimize(
    model: Model,
    minimize: str | None = None,
    maximize: str | None = None,
    over: Mapping[str, object] | None = None,
    subject_to: str | Iterable[str] = (),
    digits: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> Optimum:
    """The global optimum of a question, among the values at which the model is valid and stable.

    Args:
        model: A network or a rule model.
        minimize: The question to make least.
        maximize: Or the one to make greatest.
        over: Name → a range or list of values, or `(low, high)` for a real interval with its ends.
            Only one name may have an interval, and `high` may be "inf".
        subject_to: A condition such as "Wq <= 1/2", or several.
        digits: Give proved digits instead of exact values.
        executor: Any `concurrent.futures` executor, as for `sweep`.
        force: Lift the limits on the size of the work.

    Returns:
        An optimum with `values`, `objective`, `solution`, `ties`, `conditions` and `notes`. If
        there is none, it is false, and its `status` and `message` say why.

    >>> import exactqn as qn
    >>> crew = qn.queue("M/M/c", arrival_rate="7/2", service_rate=1)
    >>> qn.optimize(crew, minimize="12*c + 30*Lq", over={"c": range(1, 16)}).values
    {'c': 6}
    """
    vocabulary = vocabulary_of(model)
    if (minimize is None) == (maximize is None):
        raise ModelError("give one question, either to minimize or to maximize")
    digits = None if digits is None else check_digits(digits)
    with spending(force):
        listed, intervals = read_over(over, vocabulary)
        axes = read_axes(vocabulary, listed, SEARCH_POINTS)
        objective = maximize if minimize is None else minimize
        trial = trial_of(
            model, [*axes, *intervals], objective, read_constraints(subject_to, vocabulary)
        )
        search = _Search(trial, 1 if maximize is None else -1, digits, bool(force))
        for name, interval in intervals.items():
            search = replace(search, real=name, interval=interval)
        others = trial.other_symbols([*axes, *intervals])
        if digits:
            trial.require_numbers([*axes, *intervals], "`digits`")
        settings = settings_of(axes)
        if search.real and (others or any(end.free_symbols for end in search.interval)):
            if len(settings) > 1:
                trial.require_numbers([*axes, *intervals], "a real interval beside listed values")
                raise UnsupportedError(
                    "beside listed values, the ends of an interval must be numbers"
                )
            return _as_formula(search, settings[0])
        work = partial(_on_intervals if search.real else _at_points, search)
        return _chosen(search, spread(trial.model, work, settings, executor, "Optimizing"))


def _at_points(search: _Search, groups: list[Group]) -> Iterator[_Findings]:
    digits = search.digits and search.digits + _SPARE_DIGITS
    for counts, solution in solutions_at(search.trial.model, groups, digits, search.force):
        findings = _Findings(counts)
        with located(f"at {described(counts)}"), spending(search.force):
            try:
                if isinstance(solution, Exception):
                    raise solution
                findings.outcome = outcome = search.trial.outcome(solution, counts)
            except INVALID as error:
                if error is not solution and not isinstance(error, WITHOUT_VALUE):
                    raise
                findings.fault = _reason(error)
            else:
                if search.trial.accepts(outcome):
                    findings.places = [Candidate(counts, search.direction * outcome.objective)]
        yield findings


def _on_intervals(search: _Search, groups: list[Group]) -> Iterator[_Findings]:
    assert search.real
    low, high = search.interval
    start, variable = Point(low), search.trial.symbol(search.real)
    for counts in (setting for group in groups for setting in group):
        findings = _Findings(counts)
        with spending(search.force), implicit_roots():
            try:
                trial = search.trial.at(counts)
                findings.outcome = outcome = _in_symbols(trial, search.real).smooth_in(variable)
            except INVALID as error:
                findings.fault = _reason(error)
            else:
                landscape = Landscape(trial, search.real, outcome)
                pieces = [
                    piece._replace(objective=search.direction * piece.objective)
                    for piece in landscape.pieces(
                        start, start if low == high else Point(high), True
                    )
                ]
                findings.places = list(candidates_of(pieces, counts, variable))
        yield findings


def _reason(error: Exception) -> str:
    """Without the remedy, since nothing needs mending."""
    return str(error).partition("; ")[0]


def _in_symbols(trial: Trial, name: str) -> Outcome:
    with needing_formula("an optimum over an interval", name, "give a list of values to try"):
        return trial.outcome(trial.solved())


def _optimum(search: _Search, **fields: Any) -> Optimum:
    return Optimum(
        search.trial, search.direction == 1, search.digits, search.force, search.interval, **fields
    )


def _chosen(search: _Search, findings: Sequence[_Findings]) -> Optimum:
    places = [place for one in findings for place in one.places]
    candidates = [one for one in places if isinstance(one, Candidate)]
    faulty = [one for one in findings if one.fault]
    first_fault = faulty and faulty[0].fault
    if faulty and faulty[0].counts:
        first_fault = f"at {described(faulty[0].counts)}, {first_fault}"
    if not places:
        need = "meets the constraints" if search.trial.condition else "stable"
        fault = f": {first_fault}" if len(faulty) == len(findings) else ""
        message = f"No value is valid and {need}{fault}."
        return _optimum(search, status="infeasible", message=message)
    best, notes = _without_near_ties(search, candidates) if candidates else ([], [])
    whole = [
        name for name in findings[0].counts if all(one.counts[name].is_Integer for one in findings)
    ]
    notes += taken_as_whole(search.trial.model, whole)
    for slope in (one for one in places if isinstance(one, Slope)):
        if not best or slope.beats(best[0]):
            end = {**slope.counts, slope.variable.name: slope.end.shown(None, 6)}
            is_valid = any(one.point is slope.end for one in candidates)
            message = (
                f"There is no optimum: the objective keeps improving toward {described(end)}, "
                + ("where it jumps." if is_valid else "which is not a valid value.")
            )
            return _optimum(search, status="unattained", message=message)
    if faulty:
        notes.append(
            f"{len(faulty)} of the {len(findings)} points were left out as unstable or not "
            f"valid; {first_fault}."
        )
    for low, high in (one.stretch for one in best if one.stretch):
        ends = " and ".join(to_text(end.shown(None, 6)) for end in (low, high))
        notes.append(f"Every {search.real} between {ends} is as good.")
    best = [one for one in best if not one.stretch] or best[:1]
    outcome = next(one.outcome for one in findings if one.counts == best[0].counts)
    assert outcome
    values, *ties = (one.values(search.digits) for one in best)
    shown = [(one, True) for one in candidates if one.counts == best[0].counts]
    if not search.real:
        shown = [
            (Candidate(one.counts, search.direction * one.outcome.objective), bool(one.places))
            for one in findings
            if one.outcome
        ]
    return _optimum(
        search,
        values=values,
        objective=search.direction * best[0].objective(search.digits),
        ties=ties,
        conditions=[] if search.real else _shared_conditions(findings),
        notes=[*notes, *outcome.notes],
        _contenders=[
            Contender(
                one.values(search.digits),
                search.direction * one.objective(search.digits),
                is_allowed,
            )
            for one, is_allowed in shown
        ],
        _real=search.real,
        _formula=outcome.objective,
        _validity=outcome.conditions,
    )


def _shared_conditions(findings: Sequence[_Findings]) -> list[sympy.Basic]:
    """The comparison of formulas holds where all of them do."""
    return list(dict.fromkeys(c for one in findings if one.outcome for c in one.outcome.conditions))


def _without_near_ties(
    search: _Search, candidates: list[Candidate]
) -> tuple[list[Candidate], list[str]]:
    """Values that agree to their digits are computed again: to many more, and then exactly."""
    best, is_proved = best_of(candidates)
    for digits in () if search.real else (_TIE_DIGITS + (search.digits or 0), None):
        if not is_proved:
            try:
                outcomes = [search.trial.tried(one.counts, digits) for one in best]
            except (UnsupportedError, TooLargeError):
                break
            again = [
                Candidate(one.counts, search.direction * outcome.objective)
                for one, outcome in zip(best, outcomes, strict=True)
                if outcome
            ]
            best, is_proved = best_of(again)
    return best, [] if is_proved else [
        f"The ties agree to over {_TIE_DIGITS} digits; that they are equal is not proved."
    ]


def _as_formula(search: _Search, counts: Setting) -> Optimum:
    assert search.real
    trial = search.trial.at(counts)
    variable, (low, high) = trial.symbol(search.real), search.interval
    try:
        outcome = _in_symbols(trial, search.real)
    except INVALID as error:
        return _optimum(search, status="infeasible", message=f"No value is valid: {error}.")
    margins = dict(zip(trial.comparisons, outcome.margins, strict=True))
    has_low = low != 0 or _holds_at_zero(trial, search.real, outcome)
    limits = [sympy.Ge(variable, low, evaluate=False)] if has_low else []
    limits += [] if high is sympy.oo else [sympy.Le(variable, high, evaluate=False)]
    for claim in sympy.And.make_args(trial.claim) if trial.comparisons else ():
        if not hasattr(claim, "gts"):
            trial.require_numbers([search.real], "a constraint with '==', '!=' or 'or'")
        limits.append(claim.func(margins[claim.lhs], 0, evaluate=False))
    found = least(search.direction * outcome.objective, variable, outcome.conditions, limits)
    if isinstance(found, str):
        status = "infeasible" if found.startswith("no value") else "unattained"
        return _optimum(search, status=status, message=f"There is no optimum: {found}.")
    objective = shortest(substitute(outcome.objective, {variable: found.value}), found.conditions)
    return _optimum(
        search,
        values={**counts, search.real: found.value},
        objective=objective,
        conditions=found.conditions,
        _is_at_end=found.is_at_end,
        notes=[
            *([_AT_AN_END] if set(found.conditions) - set(outcome.conditions) else []),
            *outcome.notes,
        ],
        _real=search.real,
        _formula=outcome.objective,
        _validity=outcome.conditions,
    )


def _holds_at_zero(trial: Trial, name: str, outcome: Outcome) -> bool:
    """Whether 0 is a valid value. The formulas are for values above it, and must carry on to it."""
    at_zero = trial.tried({name: sympy.S.Zero})
    if at_zero is None:
        return False
    for formula, value in zip(outcome.formulas, at_zero.formulas, strict=True):
        with suppress(ModelError, ZeroDivisionError):
            if is_zero(exact(substitute(formula, {trial.symbol(name): sympy.S.Zero}) - value)):
                continue
        raise UnsupportedError(
            f"the question jumps at {name} = 0, so no one formula covers the interval; start it "
            "above 0, or give values to the other symbols"
        )
    return True
