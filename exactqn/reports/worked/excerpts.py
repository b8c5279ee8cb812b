"""Long lists and tables cut to what a page can hold, with a word to say so."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import sympy

from exactqn.display.document import (
    Block,
    Caveat,
    Cell,
    Equation,
    Math,
    Paragraph,
    Rounded,
    Table,
    WithDecimal,
)
from exactqn.display.forms.readable import readable
from exactqn.display.plain import plain
from exactqn.formulas.text import to_text

Item = TypeVar("Item")

MOST_ROWS = 26
MOST_EQUATIONS = 16
GAP = Math(r"\vdots")

_LONGEST_NUMBER = 13  # characters, in a table of many columns
_LONGEST_FORMULA = 170
_DIGITS = 5


def excerpt(items: Sequence[Item], most: int = MOST_ROWS) -> list[Item | None]:
    """All the items, or the first and the last few with None between."""
    return list(items) if len(items) <= most else [*items[: most // 3], None, *items[-3:]]


def is_long(value: Any, longest: int = _LONGEST_FORMULA) -> bool:
    """Whether this is a formula too long for a table's cell."""
    if isinstance(value, Math):
        return any(is_long(argument, longest) for argument in value.arguments)
    value = value.value if isinstance(value, WithDecimal) else value
    if not isinstance(value, sympy.Expr) or value.is_Number:
        return False
    return len(value.args) > longest or len(to_text(readable(value))) > longest


def is_worth_working(value: Any) -> bool:
    """Whether a reader could follow a step with this result by hand."""
    return len(to_text(value)) <= (40 if value.is_number else 80)


def equations(items: Sequence[Item], make: Callable[[Item], Equation]) -> list[Block]:
    """An equation for each item, or for the first few."""
    if len(items) <= MOST_EQUATIONS:
        # The user may have named a value just as we do: D_cpu = D_cpu says nothing.
        made = [one for one in map(make, items) if len(set(map(plain, one.sides))) > 1]
        return [*made] if made or not items else [Paragraph("The model gives them by name.")]
    shown = MOST_EQUATIONS // 2
    rest = Paragraph(
        f"The list is shortened: the other {len(items) - shown:,} are of the same kind."
    )
    return [*map(make, items[:shown]), rest]


def table(
    columns: Sequence[Cell],
    items: Sequence[Item],
    make: Callable[[Item], Sequence[Cell]],
    key_columns: int = 1,
    longest_number: int = _LONGEST_NUMBER,
) -> list[Block]:
    """A row for each item, or for some. If a number is long, all are given as decimals."""
    chosen = excerpt(items)
    rows: list[list[Cell]] = [
        [GAP] * len(columns) if item is None else list(make(item)) for item in chosen
    ]
    remarks = []
    if len(chosen) < len(items):
        remarks.append(f"The table is shortened from {len(items):,} rows.")
    numbers = (_exact_number(cell) for row in rows for cell in row[key_columns:])
    if any(len(to_text(one)) > longest_number for one in numbers if one is not None):
        remarks.append(f"In the table, exact values are shortened to {_DIGITS} digits.")
        for row in rows:
            row[key_columns:] = (
                cell if (number := _exact_number(cell)) is None else Rounded(number, _DIGITS)
                for cell in row[key_columns:]
            )
    result = Table(columns, rows, key_columns=key_columns)
    return [result, Caveat(" ".join(remarks))] if remarks else [result]


def growing_table(
    columns: Sequence[Cell],
    items: Sequence[Item],
    make: Callable[[Item], Sequence[Cell]],
    key_columns: int = 1,
) -> list[Block]:
    """As `table`, but it ends before the first row whose formulas are too long."""
    rows: dict[int, Sequence[Cell]] = {}
    for index in excerpt(range(len(items))):
        if index is not None:
            rows[index] = make(items[index])
            if any(is_long(cell, _LONGEST_FORMULA // 2) for cell in rows[index]):
                count = len(rows) - 1
                is_cut = count and index == count
                head = table(columns, range(count), rows.__getitem__, key_columns) if is_cut else []
                lead = "The table is shortened: its later" if head else "The table is left out: its"
                return [*head, Caveat(f"{lead} rows are too long to print.")]
    return table(columns, range(len(items)), rows.__getitem__, key_columns)


def _exact_number(cell: Cell) -> sympy.Expr | None:
    value = cell.value if isinstance(cell, WithDecimal) else cell
    return (
        value if isinstance(value, sympy.Expr) and value.is_number and not value.is_Float else None
    )
