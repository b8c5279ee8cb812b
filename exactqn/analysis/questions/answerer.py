"""What a solution must supply in order to be questioned."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Self

import sympy

from exactqn.model.kinds import Model
from exactqn.solvers.choice import Request


class Answerer(ABC):
    """Each value is a sympy value: exact, or with `digits` a Float right to its last place."""

    digits: int | None
    method: str
    _request: Request
    _conditions: list[sympy.Basic]
    _notes: list[str]

    @property
    def conditions(self) -> list[sympy.Basic]:
        """What the formulas assume of the symbols, as sympy relations."""
        return list(self._conditions)

    @property
    def notes(self) -> list[str]:
        """What was assumed of the model, in words."""
        return list(self._notes)

    def _assume(self, conditions: Iterable[sympy.Basic]) -> None:
        """Add the conditions that a question brought in."""
        self._conditions += [one for one in conditions if one not in self._conditions]

    @property
    @abstractmethod
    def _model(self) -> Model: ...

    @property
    def _force(self) -> bool:
        return self._request.force

    def __repr__(self) -> str:
        title = f" of {self._model.title!r}" if self._model.title else ""
        return f"<Solution{title} by {self.method}>"

    @abstractmethod
    def _solved(self, model: Model, digits: int | None) -> Self:
        """That model, solved by the same method. For its own model, it shares what work it can."""

    @abstractmethod
    def _metric(self, metric: str, station: object, job_class: object) -> sympy.Expr: ...

    @abstractmethod
    def _probability(self, event: sympy.Basic) -> sympy.Expr:
        """The chance of an event in counts."""

    @abstractmethod
    def _mean(self, formula: sympy.Expr) -> sympy.Expr:
        """The mean of a formula in counts."""
