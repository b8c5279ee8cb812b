"""Limits on the size of the work, and `force`, which lifts them for one request."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TypeVar

from exactqn.errors import ExactQNError, TooLargeError, count_text

Held = TypeVar("Held")
_FORCED = ContextVar("forced", default=False)


@contextmanager
def holding(variable: ContextVar[Held], value: Held) -> Iterator[None]:
    """Give the variable that value inside. Do not yield from there: the caller would inherit it."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def spending(force: bool) -> AbstractContextManager[None]:
    """Do the work inside with the limits lifted or in place.

    A public call enters this with its own `force`. A result that computes later keeps its `force`
    and enters again.
    """
    return holding(_FORCED, bool(force))


def is_forced() -> bool:
    """Whether the request at hand has lifted the limits."""
    return _FORCED.get()


@dataclass(frozen=True)
class Limit:
    """A limit that users can meet. The fields are its row in docs/limits.md."""

    name: str
    most: int
    unit: str
    way_on: str = ""
    is_fixed: bool = False
    """Whether it holds even under `force`."""
    error: type[ExactQNError] = TooLargeError

    def allows(self, size: float) -> bool:
        return size <= self.most or (is_forced() and not self.is_fixed)

    def check(self, size: float, work: str, way_on: str = "") -> None:
        """Refuse a size past the limit. `work` starts the message: "this marginal"."""
        if not self.allows(size):
            amount = count_text(round(min(1e300, size) if isinstance(size, float) else size))
            raise self.refusal(f"{work} takes {amount} {self.unit}", way_on)

    def times(self, factor: int) -> Limit:
        return replace(self, most=self.most * factor)

    def refusal(self, finding: str, way_on: str = "") -> ExactQNError:
        """The error to raise, given a clause that says what is too large."""
        remedies = [way_on or self.way_on, "" if self.is_fixed else _LIFT]
        limit = f"{finding}, and the limit is {self.most:,} {self.unit}"
        return self.error("; ".join([limit, *filter(None, remedies)]))


_LIFT = "force=True (--force) lifts the limit"
