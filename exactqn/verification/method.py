"""What verifying a network and verifying a rule model share: from findings to a verdict."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy

from exactqn.arithmetic.exact import Number, ring_of
from exactqn.errors import ModelError, TooLargeError, UnsupportedError
from exactqn.formulas.text import to_text
from exactqn.formulas.tidy import present
from exactqn.verification.conditions import Equations, joined, solved, ways_to_vanish
from exactqn.verification.findings import Findings
from exactqn.verification.regions.cases import has_cases
from exactqn.verification.values import ValidValues, Values
from exactqn.verification.verdict import ProductFormVerdict, Status, Subject

_MOST_RETRIALS = 16
_MOST_CASES_SOLVED_FOR = 3

FOR_ALL_COUNTS = (
    "A count that is a symbol stands for all its values, and the candidate may still hold for some "
    "of them. Give it a number to test that one."
)


class Outcome(NamedTuple):
    findings: Findings
    is_complete: bool
    """Whether all the states were covered."""
    extent: str
    """The states that it rests on, in words."""
    remarks: tuple[str, ...] = ()

    @property
    def is_proof(self) -> bool:
        return self.is_complete and not self.findings.undecided


class _Way(NamedTuple):
    equations: Equations | None
    """None if they were given up without proof that they cannot serve."""
    is_proved: bool


class Verification(ABC):
    """One model with one candidate."""

    @abstractmethod
    def outcome(self) -> Outcome: ...

    @abstractmethod
    def with_values(self, values: Values, equations: Equations) -> Verification:
        """The same with the values put in, and the equations assumed."""

    @abstractmethod
    def subject(self) -> Subject: ...

    @abstractmethod
    def model_symbols(self) -> Collection[sympy.Symbol]: ...

    @abstractmethod
    def model_conditions(self, findings: Findings) -> list[sympy.Basic]: ...

    @abstractmethod
    def notes(self, status: Status) -> Iterator[str]: ...

    def local_balance(self, findings: Findings) -> Mapping[str, bool | None]:
        return {}

    def failure_extent(self, outcome: Outcome) -> str:
        """The counts at which the equations fail, in words, if the model has symbols for them."""
        return outcome.extent

    def mendable(self, findings: Findings) -> Sequence[Number]:
        """Numbers that must be 0 if the residuals are, chosen to give plain equations."""
        return findings.residuals

    def verdict(self) -> ProductFormVerdict:
        outcome = self.outcome()
        findings, balance = outcome.findings, outcome.findings.balance
        if not findings.has_weight:
            tested = "" if outcome.is_proof else " that was tested"
            raise ModelError(f"the candidate is 0 in every state{tested}, so it is no distribution")
        conditions, subject = self.model_conditions(findings), self.subject()
        status: Status = "proved" if outcome.is_proof else "checked"
        explanation = f"The candidate satisfies the balance equations {outcome.extent}."
        witness = residual = None
        ways: list[_Way] = []
        remarks = list(outcome.remarks)
        if findings.residuals and balance:
            status, witness = "refuted", balance.state
            words = ["The candidate breaks the balance equations", self.failure_extent(outcome)]
            explanation = " ".join(filter(None, words)) + "."
            residual = present(findings.residuals[0], conditions) * (balance.scale or 1)
            if balance.scale is None:
                remarks.append(
                    "The weights are too long to write so far out, so the residual is that of the "
                    "candidate scaled to be 1 there."
                )
            ways = list(self._ways(findings, iter(range(_MOST_RETRIALS))))
        elif findings.undecided:
            explanation = (
                f"No balance equation was found to fail {outcome.extent}, but some could be "
                "neither proved nor refuted, so this is no proof."
            )
        elif not outcome.is_proof:
            explanation += " Larger states were not tested, so this is no proof."
        return ProductFormVerdict(
            status,
            explanation,
            subject.formula,
            self.local_balance(findings),
            witness,
            residual,
            joined([way.equations for way in ways if way.equations is not None]),
            [*remarks, *self.notes(status)],
            None if residual is None else findings.counterexample,
            conditions,
            subject,
            balance,
            all(way.is_proved for way in ways if way.equations is not None),
            all(way.equations is not None for way in ways),
        )

    def _ways(self, findings: Findings, retrials: Iterator[int]) -> Iterator[_Way]:
        """Each set of equations that mends the candidate, and whether that is proved.

        The equations are put into the model, which is then verified afresh: states that were not
        examined may ask for more, and the values may make no valid model or candidate.
        """
        numbers = self.mendable(findings)
        # max(1, x), max(2, x), … would give equations without end, and none that is of use.
        if sum(map(has_cases, ring_of(numbers).generators)) > _MOST_CASES_SOLVED_FOR:
            yield _Way(None, False)
            return
        for equations in ways_to_vanish(numbers, ValidValues().is_zero):
            if next(retrials, None) is None:
                yield _Way(equations, False)
                continue
            try:
                retrial = self.with_values(*solved(equations, self.model_symbols()))
                outcome = retrial.outcome()
            except ModelError:
                continue
            except (TooLargeError, UnsupportedError):
                yield _Way(equations, False)
                continue
            if not outcome.findings.has_weight:
                if not outcome.is_proof and retrial.subject().formula != 0:
                    yield _Way(None, False)
            elif not outcome.findings.residuals:
                yield _Way(equations, outcome.is_proof)
            else:
                for more, is_proved in retrial._ways(outcome.findings, retrials):
                    yield _Way(None if more is None else [*equations, *more], is_proved)


def described(counts: Iterable[tuple[sympy.Symbol, sympy.Expr | int]]) -> str:
    """Values of the symbols that are counts, as words for an extent."""
    settings = " and ".join(f"{symbol} = {to_text(value)}" for symbol, value in counts)
    return settings and f"with {settings}"


def all_states(findings: Findings) -> str:
    return f"in all {findings.states:,} states" if findings.states > 1 else "in the one state"
