"""Where worked steps are registered: for each kind of result, and for each solver."""

from collections.abc import Iterable, Mapping, Sequence
from functools import singledispatch
from types import MappingProxyType
from typing import NamedTuple

import sympy

from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import Block
from exactqn.errors import ModelError, UnsupportedError
from exactqn.model.names import brief
from exactqn.reports.worked.notation import Notation
from exactqn.reports.worked.steps import Items
from exactqn.solvers.interface import SteadyState


class Options(NamedTuple):
    """Whether to state the `model` first, and the `questions` to end with, if not all means."""

    model: bool = True
    questions: Sequence[str] = ()


class Worked(NamedTuple):
    """A derivation before its notation is chosen. `symbols` are the user's own."""

    title: str
    blocks: Iterable[Block]
    symbols: Iterable[sympy.Symbol] = ()
    meanings: Mapping[str, sympy.Expr | None] = MappingProxyType({})
    """As in `Notation`."""
    conditions: Sequence[sympy.Basic] = ()
    notation: str = "operations"
    """The one to use unless the reader names another."""


@singledispatch
def worked(thing: object, options: Options) -> Worked:
    """How a result came about."""
    raise ModelError(
        f"cannot derive {brief(thing)}; give a Network, a rule model, a chain, or the result of "
        "solve, distribution, optimize, verify_product_form, bounds or approximate"
    )


@singledispatch
def method_steps(state: SteadyState, solution: Solution, notation: Notation) -> Items:
    """The steps from a network to its metrics. A solver without any is refused, not skipped."""
    raise UnsupportedError(f"the method '{state.method}' has no worked solution; use solve")
