"""Formulas in the variables, evaluated exactly on many states at once.

The states are the rows of an array of integers. A formula that is linear with whole coefficients is
a product with a vector, where that cannot overflow. Any other is computed in exact arithmetic, once
for each different combination of the variables that it uses.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import TYPE_CHECKING, TypeAlias

import sympy

from exactqn.formulas.counts import RELATIONS, Value, compiled

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Integers: TypeAlias = "NDArray[np.int64]"
Mask: TypeAlias = "NDArray[np.bool_]"

_SAFE = 2**62


def distinct_rows(array: Integers) -> tuple[Integers, Integers]:
    """The index of one row of each kind, and for every row the number of its kind."""
    import numpy as np

    codes, size = np.zeros(len(array), np.int64), 1
    for column in array.T if len(array) else ():
        low = int(column.min())
        width = int(column.max()) - low + 1
        if size * width >= _SAFE:
            # Numbering what occurs, in place of all that might, makes room.
            codes, column = (np.unique(one, return_inverse=True)[1] for one in (codes, column))
            low, size, width = 0, len(array), len(array)
        codes, size = codes * width + (column - low), size * width
    _, first, kinds = np.unique(codes, return_index=True, return_inverse=True)
    return first, kinds


class ArrayFormula:
    """A formula or an event, compiled once."""

    def __init__(self, formula: sympy.Basic, variables: Sequence[sympy.Symbol]) -> None:
        self._join = {sympy.And: operator.and_, sympy.Or: operator.or_}.get(formula.func)
        self._parts = [ArrayFormula(one, variables) for one in formula.args] if self._join else []
        used = formula.free_symbols
        self._places = [place for place, one in enumerate(variables) if one in used]
        own = [variables[place] for place in self._places]
        self._function = compiled(formula, own)
        self._compare: Callable[[Integers, int], Mask] | None = None
        if formula.is_Relational:
            self._compare, formula = RELATIONS[formula.rel_op], formula.lhs - formula.rhs
        terms = formula.as_coefficients_dict() if isinstance(formula, sympy.Expr) else {formula: 1}
        is_linear = terms.keys() <= {*own, sympy.S.One} and all(
            one % 1 == 0 for one in terms.values()
        )
        self._line = [int(terms.get(one, 0)) for one in (sympy.S.One, *own)] if is_linear else None

    def table(self, states: Integers) -> tuple[list[Value], Integers]:
        """The values that occur, and for each state the index of its own."""
        columns = states[:, self._places]
        first, kinds = distinct_rows(columns)
        return list(map(self._function, columns[first].tolist())), kinds

    def holds(self, states: Integers) -> Mask:
        """Of an event."""
        import numpy as np

        if self._join:
            return reduce(self._join, (part.holds(states) for part in self._parts))
        if self._compare and (margins := self._linear(states)) is not None:
            return self._compare(margins, 0)
        values, kinds = self.table(states)
        return np.array(values, dtype=bool)[kinds]

    def integers(self, states: Integers) -> Integers:
        """Raises ArithmeticError unless each value is a whole number of modest size."""
        import numpy as np

        if (line := self._linear(states)) is not None:
            return line
        values, kinds = self.table(states)
        wholes = [int(one) for one in values if getattr(one, "denominator", None) == 1]  # type: ignore[arg-type]
        if len(wholes) < len(values) or any(abs(one) >= _SAFE for one in wholes):
            raise ArithmeticError
        return np.array(wholes, dtype=np.int64)[kinds]

    def _linear(self, states: Integers) -> Integers | None:
        import numpy as np

        if self._line is None:
            return None
        columns = states[:, self._places]
        if sum(map(abs, self._line)) * int(np.abs(columns).max(initial=1)) >= _SAFE:
            return None
        return columns @ np.array(self._line[1:], dtype=np.int64) + self._line[0]
