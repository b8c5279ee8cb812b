"""The names that a question about a model may use."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy

from exactqn.errors import ModelError, suggest
from exactqn.model.layout import Layout
from exactqn.model.names import brief
from exactqn.model.reading import name_of

BOOK_NAMES = {
    "L": "queue_length",
    "Lq": "waiting_jobs",
    "W": "response_time",
    "Wq": "waiting_time",
}
"""The books' names for metrics. P0 is an event, and so is not among them."""


@dataclass(frozen=True)
class Vocabulary:
    """A network has a `layout`; a rule model has `variables`, and the names of its `rules`."""

    symbols: Mapping[str, sympy.Symbol]
    defaults: Mapping[sympy.Symbol, sympy.Expr]
    """The values of `parameters`."""
    layout: Layout | None = None
    variables: Mapping[str, sympy.Symbol] = field(default_factory=dict)
    rules: tuple[str, ...] = ()

    @property
    def meanings(self) -> dict[str, sympy.Expr]:
        """Name → the symbol, or its value if it has one."""
        return {name: self.defaults.get(one, one) for name, one in self.symbols.items()}

    def find_symbol(self, given: object) -> str:
        """The name of one of the model's symbols, given as itself or as text."""
        if not isinstance(given, str | sympy.Symbol):
            raise ModelError(f"expected the name of a symbol, not {brief(given)}")
        name = name_of(given)
        if name not in self.symbols:
            raise ModelError(f"the model has no symbol '{name}'. {suggest(name, self.symbols)}")
        return name
