"""Checking printed answers against exact ones."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, overload

import sympy

from exactqn.analysis.check.claim import judge
from exactqn.analysis.check.mixups import name_mixups
from exactqn.analysis.check.printed import read_printed
from exactqn.analysis.check.verdict import Verdict, Verdicts
from exactqn.analysis.quantity import Quantity
from exactqn.analysis.rules.solution import RuleSolution
from exactqn.analysis.solution.arguments import read_count
from exactqn.analysis.solution.solution import Solution
from exactqn.analysis.solve import solve
from exactqn.errors import ExactQNError, ModelError, TooLargeError, UnsupportedError, located
from exactqn.formulas.values import to_value
from exactqn.model.kinds import Model
from exactqn.model.network import Network, layout_of
from exactqn.model.reading import name_of
from exactqn.model.stated import with_defaults

_SPARE_DIGITS = 15


@overload
def check(value: Model, *, force: bool = False) -> Verdicts: ...
@overload
def check(value: object, claim: object) -> Verdict: ...
def check(value: object, claim: object = None, *, force: bool = False) -> Verdict | Verdicts:
    """Judge a claim against the true value, or each `expect` row of a network or a rule model.

    Args:
        value: The true value, or a model with `expect` rows.
        claim: A fraction, a formula, or a decimal as printed. Give a decimal as text, since its
            trailing zeros count.
        force: Lift the limits on solving the model.

    >>> import exactqn as qn
    >>> qn.check("2/3", "0.667").status
    'rounded'
    """
    if isinstance(value, Model):
        if claim is not None:
            raise ModelError(
                "a model's claims are its 'expect' rows; to judge one claim, pass a value such "
                "as qn.solve(network).throughput() in place of the model"
            )
        return _check_model(with_defaults(value), force)
    if claim is None:
        raise ModelError("give a value and a claim, or a model that has 'expect' rows")
    with located("the true value"):
        truth = value if isinstance(value, sympy.Float) else to_value(value)
    with located("the claim"):
        return judge(truth, claim, _symbols_of(truth))


def _symbols_of(value: sympy.Expr) -> dict[str, sympy.Symbol]:
    return {name_of(symbol): symbol for symbol in value.free_symbols}


def _check_model(model: Model, force: bool) -> Verdicts:
    if not model.expect:
        metric = (
            "throughput" if isinstance(model, Network) else f"mean({next(iter(model.variables))})"
        )
        raise ModelError(
            "the model has no claims to check; add rows such as "
            f'expect = [{{ metric = "{metric}", value = "0.175" }}]'
        )
    solutions = _Solutions(model, force)
    verdicts = []
    for number, row in enumerate(model.expect, 1):
        with located(f"expect: row {number}"):
            quantity = _quantity(row, model)
        verdicts.append(solutions.verdict(quantity, row["value"], f"expect: row {number}"))
    solved = solutions.solved.values()
    conditions = list(dict.fromkeys(one for solution in solved for one in solution.conditions))
    notes = list(dict.fromkeys(note for solution in solved for note in solution.notes))
    return Verdicts(verdicts, model.title, conditions, notes)


class _Solutions:
    """A model solved exactly, and to proved digits for the claims that are out of exact reach."""

    def __init__(self, model: Model, force: bool) -> None:
        self._model, self._force = model, force
        decimals = filter(None, (read_printed(row["value"]) for row in model.expect))
        self._digits = max((one.digits for one in decimals), default=_SPARE_DIGITS) + _SPARE_DIGITS
        self._refusal: ExactQNError | None = None
        self.solved: dict[int | None, Solution | RuleSolution] = {}

    def verdict(self, quantity: Quantity, claim: str, place: str) -> Verdict:
        try:
            return self._judged(quantity, claim, place, None)
        except (TooLargeError, UnsupportedError) as refusal:
            if not self._model.symbols:
                with suppress(TooLargeError, UnsupportedError):
                    return self._judged(quantity, claim, place, self._digits)
            raise refusal

    def _solution(self, digits: int | None) -> Solution | RuleSolution:
        if digits is None and self._refusal:
            raise self._refusal
        if digits not in self.solved:
            try:
                self.solved[digits] = solve(self._model, digits=digits, force=self._force)
            except (TooLargeError, UnsupportedError) as refusal:
                self._refusal = self._refusal or refusal
                raise
        return self.solved[digits]

    def _judged(self, quantity: Quantity, claim: str, place: str, digits: int | None) -> Verdict:
        solution = self._solution(digits)
        with located(place):
            truth = quantity.value(solution)
            symbols = {**self._model.symbols, **_symbols_of(truth)}
            verdict = judge(truth, claim, symbols, solution.conditions)
        hints = () if verdict else name_mixups(quantity, claim, solution, symbols)
        return replace(
            verdict,
            metric=quantity.metric,
            station=quantity.station,
            job_class=quantity.job_class,
            _quantity=str(quantity),
            _hints=(*verdict._hints, *hints),
        )


def _quantity(row: Mapping[str, Any], model: Model) -> Quantity:
    if not isinstance(model, Network):
        return Quantity(row["metric"])
    layout = layout_of(model)
    station = layout.find_station(row["station"]) if "station" in row else None
    job_class = layout.find_class(row["class"]) if "class" in row else None
    if row["metric"] == "normalizing_constant" and (station or job_class):
        raise ModelError("the normalizing constant has no station or class; remove it from the row")
    jobs = read_count(row["jobs"], model) if "jobs" in row else None
    return Quantity(row["metric"], station, job_class, jobs)
