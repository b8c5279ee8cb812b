"""The verdict on a claim, and on the claims of a model."""

from dataclasses import dataclass

import sympy

from exactqn.display.document import (
    Block,
    Displayable,
    Document,
    Inline,
    Paragraph,
    Rounded,
    Table,
    WithDecimal,
    caveats,
    table_of,
    value_record,
)
from exactqn.display.plain import plain

STATUSES = ("exact", "rounded", "truncated", "wrong")
"""From the best to the worst."""


@dataclass(frozen=True, repr=False)
class Verdict(Displayable):
    """`status` is "exact", "rounded", "truncated" or "wrong", and `explanation` says why.

    `value` is the true value, `claim` the claim as text, and `relative_error` their distance as a
    share of the value; it is None for formulas that differ, and for a miss of 0 or infinity.
    `counterexample` maps symbols to values at which a formula fails. `proved` is False if the
    claim was only found equal at test points. The last three name the row of `expect`, if any.

    >>> import exactqn as qn
    >>> verdict = qn.check("2/3", "0.66")
    >>> verdict.status, verdict.relative_error
    ('truncated', 1/100)
    """

    status: str
    value: sympy.Expr
    claim: str
    relative_error: sympy.Expr | None
    _reasons: tuple[Inline, ...]
    counterexample: dict[sympy.Symbol, sympy.Expr] | None = None
    proved: bool = True
    metric: str | None = None
    station: str | None = None
    job_class: str | None = None
    _quantity: str = "the true value"
    _hints: tuple[Inline, ...] = ()
    _shown_claim: Inline = ""

    @property
    def explanation(self) -> str:
        """Why the claim got its status, in plain text."""
        return plain((*self._reasons, *self._hints))

    def __bool__(self) -> bool:
        """False if the claim is wrong, so that `assert qn.check(...)` can fail."""
        return self.status != "wrong"

    def __repr__(self) -> str:
        return f"<Verdict {self.status}: {self.explanation}>"

    def _document(self) -> Document:
        words = Paragraph(f"{self.status}: ", *self._reasons, *self._hints)
        return Document(None, [words], json={"version": 1, **self._record()}, csv=_csv([self]))

    def _record(self) -> dict[str, object]:
        return {
            "metric": self.metric,
            "station": self.station,
            "class": self.job_class,
            "claim": self.claim,
            "status": self.status,
            **value_record(self.value, digits=6),
            "relative_error": self._rounded_error(),
            "proved": self.proved,
            "counterexample": self.counterexample,
            "explanation": self.explanation,
        }

    def _rounded_error(self) -> Rounded | None:
        return None if self.relative_error is None else Rounded(self.relative_error, 2)


class Verdicts(Displayable, list[Verdict]):
    """A list with a verdict for each row of `expect`. Its `status` is the worst of theirs.

    >>> import exactqn as qn
    >>> qn.check(qn.load("homework")).status
    'wrong'
    """

    def __init__(
        self,
        verdicts: list[Verdict],
        title: str | None,
        conditions: list[sympy.Basic],
        notes: list[str],
    ) -> None:
        super().__init__(verdicts)
        self._title, self._conditions, self._notes = title, conditions, notes

    @property
    def status(self) -> str:
        """The worst status of any row."""
        return max((verdict.status for verdict in self), key=STATUSES.index)

    def __bool__(self) -> bool:
        """False if any claim is wrong, as a single verdict is."""
        return all(self)

    def _document(self) -> Document:
        rows: list[list[Inline | None]] = [
            [
                one._quantity,
                one._shown_claim,
                one.status if one.proved else f"{one.status} (not proved)",
                WithDecimal(one.value),
                one._rounded_error(),
            ]
            for one in self
        ]
        columns = ["metric", "claim", "verdict", "true value", "relative error"]
        if not any(verdict.relative_error for verdict in self):
            columns, rows = columns[:-1], [row[:-1] for row in rows]
        blocks: list[Block] = [Table(columns, rows)]
        blocks += [
            Paragraph(f"{one._quantity}: ", *one._reasons, *one._hints)
            for one in self
            if not one or not one.proved
        ]
        blocks += caveats("The true values assume", self._conditions, self._notes)
        blocks.append(Paragraph(self._summary()))
        data = {
            "version": 1,
            "status": self.status,
            "conditions": self._conditions,
            "notes": self._notes,
            "results": [one._record() for one in self],
        }
        return Document(self._title, blocks, json=data, csv=_csv(self))

    def _summary(self) -> str:
        wrong = sum(not verdict for verdict in self)
        if not wrong:
            return "No claim is wrong."
        if len(self) == 1:
            return "The claim is wrong."
        return f"{wrong} of the {len(self)} claims {'is' if wrong == 1 else 'are'} wrong."


def _csv(verdicts: list[Verdict]) -> Table:
    records = [verdict._record() for verdict in verdicts]
    for record in records:
        del record["counterexample"]
    return table_of(records)
