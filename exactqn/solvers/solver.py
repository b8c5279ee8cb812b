"""What a solver says of itself, so that it can be chosen or ruled out before it runs."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from exactqn.errors import UnsupportedError, quoted
from exactqn.model.layout import Layout
from exactqn.solvers.interface import SteadyState


class Solver(NamedTuple):
    """A way to a steady state. Each family lists its own in its `solvers.py`."""

    start: Callable[[Layout, int | None], SteadyState]
    """Runs it, given the layout and the `digits` asked for."""
    handles: frozenset[str]
    """The names of the features that it takes into account. It is refused all others."""
    lacking: str = ""
    """Opens the refusal of a method asked for by name: "the chain cannot be solved, since"."""
    is_meant_for: Callable[[Layout], bool] = lambda layout: True
    """The kind of model, such as a single queue. For any other it is not even mentioned."""
    methods: tuple[str, ...] = ("auto",)
    """The values of `method` that may run it."""
    gives_way: bool = False
    """Whether the next solver that fits is tried, if this one refuses once it has started."""


def require_numbers_for(digits: int | None, symbols: Collection[str]) -> None:
    if digits is not None and symbols:
        raise UnsupportedError(
            f"digits need numbers; give values to {quoted(symbols)}, or solve without digits"
        )
