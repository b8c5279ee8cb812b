"""The result of `optimize`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import sympy

from exactqn.analysis.questions.answerer import Answerer
from exactqn.analysis.questions.evaluation import USUAL_DIGITS
from exactqn.analysis.search.trial import Trial
from exactqn.analysis.sweep.point import Setting, described
from exactqn.budget.spending import spending
from exactqn.display.document import Displayable
from exactqn.errors import TooLargeError, UnsupportedError


class Contender(NamedTuple):
    """Values at which the optimum could have been, and the objective there."""

    values: Setting
    objective: sympy.Expr
    is_allowed: bool = True
    """Whether they meet the constraints."""


@dataclass(repr=False, eq=False)
class Optimum(Displayable):
    """Where an objective is best.

    Attributes:
        status: "optimal"; "infeasible" if no value is valid and meets the constraints; or
            "unattained" if the objective only improves toward an open end. `message` says more.
        values: Name → value. Empty unless the status is "optimal".
        objective: Its value there, or None.
        ties: Other values that are just as good.
        conditions: What the formulas assume of the other symbols.
        notes: What was assumed or left out, in words.
    """

    _trial: Trial
    _is_minimum: bool
    _digits: int | None
    _force: bool
    _interval: tuple[sympy.Expr, sympy.Expr]
    status: str = "optimal"
    message: str | None = None
    values: Setting = field(default_factory=dict)
    objective: sympy.Expr | None = None
    ties: list[Setting] = field(default_factory=list)
    conditions: list[sympy.Basic] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _contenders: list[Contender] = field(default_factory=list)
    _real: str | None = None
    """The name of the real variable, if there is one."""
    _formula: sympy.Expr | None = None
    """The objective in that variable, at the best counts."""
    _is_at_end: bool = False
    """Of an optimum that is a formula."""
    _validity: tuple[sympy.Basic, ...] = ()

    @cached_property
    def solution(self) -> Answerer | None:
        """The model solved at `values`, where proved digits are taken as an exact decimal.

        It is solved to digits if it cannot be solved exactly.
        """
        if not self.values:
            return None
        values = {
            name: sympy.Rational(str(one)) if one.is_Float else one
            for name, one in self.values.items()
        }
        with spending(self._force):
            trial = self._trial.at(values)
            try:
                return trial.solved(self._digits)
            except (UnsupportedError, TooLargeError):
                return trial.solved(self._digits or USUAL_DIGITS)

    def __bool__(self) -> bool:
        return self.status == "optimal"

    def __repr__(self) -> str:
        return f"<Optimum at {described(self.values)}>" if self else f"<Optimum: {self.status}>"
