"""Cells and equations as plain text."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import sympy

from exactqn.display.document import Cell, Equation, Inline, Math, Rounded, WithDecimal
from exactqn.display.tex.tree import parse, spelled
from exactqn.formulas.text import decimal_text, to_text

PLACEHOLDER = re.compile(r"(?<!\\)#([0-9]+)")
_TYPED_DIGITS = 6
_SLOT = 0xF0000  # private-use characters hold the arguments' places while a template is read


def side_decimal(cell: WithDecimal) -> str | None:
    """The decimal to show beside the value, or None where it would add nothing."""
    value = sympy.sympify(cell.value, strict=True)
    if value.is_Float or value.is_infinite or (value.is_Integer and abs(value.p) < 10**12):
        return None
    return decimal_text(value, cell.digits)


def few_digits(value: sympy.Expr, digits: int = 6) -> Rounded:
    """As `Rounded`, but it cuts a Float too, which would otherwise show all its digits."""
    if value.is_Float:
        value = sympy.Float(decimal_text(sympy.Rational(value), digits), digits)
    return Rounded(value, digits)


def is_exactly(decimal: str, value: sympy.Expr) -> bool:
    """Whether `decimal` is `value` itself and not a rounding of it."""
    return "e" not in decimal and sympy.Rational(decimal) == value


def as_typed(part: Any) -> Any:
    """337/10 as 33.7, where a model was most likely stated in decimals. The two are equal."""
    if not isinstance(part, sympy.Rational) or part.q < 10 or 10**_TYPED_DIGITS % part.q:
        return part
    decimal = decimal_text(part, _TYPED_DIGITS) or ""
    is_short = is_exactly(decimal, part) and len(decimal) <= len(to_text(part))
    return Rounded(part, _TYPED_DIGITS) if is_short else part


def plain(cell: Cell, value_text: Callable[[sympy.Basic], str] = to_text) -> str:
    """`cell` as text, with `value_text` writing its exact values."""
    if cell is None:
        return ""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, tuple):
        return "".join(plain(part, value_text) for part in cell)
    if isinstance(cell, Rounded):
        return decimal_text(cell.value, cell.digits) or value_text(cell.value)
    if isinstance(cell, WithDecimal):
        decimal = side_decimal(cell)
        return value_text(cell.value) + (f" ({decimal})" if decimal else "")
    if isinstance(cell, Math):
        return _notation(cell, value_text)
    return value_text(cell)


def _notation(math: Math, value_text: Callable[[sympy.Basic], str]) -> str:
    if math.text is not None:
        return math.text
    texts = [plain(argument, value_text) for argument in math.arguments]

    def slot(match: re.Match[str]) -> str:
        # A second character, which is dropped again, makes `spelled` bracket a compound value.
        index = int(match[1]) - 1
        is_compound = re.search("[ /*]", re.sub(r"\([^()]*\)", "", texts[index]))
        return chr(_SLOT + index) + (f"/{chr(_SLOT + len(texts))}" if is_compound else "")

    text = spelled(parse(PLACEHOLDER.sub(slot, math.template)))
    text = text.replace(f"/{chr(_SLOT + len(texts))}", "")
    return text.translate({_SLOT + index: one for index, one in enumerate(texts)})


def plain_equation(equation: Equation, value_text: Callable[[sympy.Basic], str] = to_text) -> str:
    sides = [plain(side, value_text) for side in equation.sides]
    # A side is dropped if the next one says the same, with or without a decimal.
    pairs = zip(sides, [*sides[1:], ""], strict=True)
    return " = ".join(
        side for side, after in pairs if side not in (after, after.rpartition(" (")[0])
    )


def exact_value(cell: Cell) -> sympy.Basic | None:
    """The value that `cell` shows in full, if that is all it holds."""
    if isinstance(cell, Rounded):
        return None if cell.value.is_number and not cell.value.is_Float else cell.value
    value: Inline | Cell = cell.value if isinstance(cell, WithDecimal) else cell
    return value if isinstance(value, sympy.Basic) else None


def column_groups(widths: Sequence[float], keys: int, room: float) -> list[list[int]]:
    """The columns in as few, and as even, groups as fit in `room`; each starts with the keys."""
    keys = min(keys, len(widths) - 1)

    def grouped(limit: float) -> list[list[int]]:
        groups = [list(range(keys + 1))]
        for column in range(keys + 1, len(widths)):
            if sum(widths[one] for one in groups[-1]) + widths[column] > limit:
                groups.append(list(range(keys)))
            groups[-1].append(column)
        return groups

    fewest = len(grouped(room))
    return next(
        groups for tenths in range(5, 11) if len(groups := grouped(room * tenths / 10)) == fewest
    )
