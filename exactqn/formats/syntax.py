"""What the TOML and JSON readers share: exact decimals, a limit on nesting, and advice."""

import re
from decimal import Decimal, InvalidOperation

from exactqn.budget.models import NESTING
from exactqn.errors import ModelError
from exactqn.formulas.parser import excerpt

TOO_DEEP = f"lists and tables are nested past the limit of {NESTING.most} levels"

_ASSIGNMENT = re.compile(r"[=:]\s*([^=:{}\[\]\"'#\s][^=:{}\[\]\"'#]*)")
_PLAIN = re.compile(r"[+-]?(?:(?:0|[1-9][\d_]*)(?:\.\d+)?(?:[eE][+-]?\d+)?)|true|false|null")


def exact_decimal(literal: str) -> Decimal:
    """A number with a point or an exponent, digit for digit: `1.50` keeps its zero."""
    try:
        return Decimal(literal)
    except InvalidOperation:
        raise ModelError(f"the exponent of {excerpt(literal)} is too large") from None


def check_tree(node: object, depth: int = 0) -> None:
    """Refuse nesting that no model has, and text that could not be printed."""
    if depth > NESTING.most:
        raise ModelError(TOO_DEEP)
    if isinstance(node, dict | list):
        for child in [*node, *node.values()] if isinstance(node, dict) else node:
            check_tree(child, depth + 1)
    elif isinstance(node, str) and re.search("[\ud800-\udfff]", node):
        raise ModelError(f"{excerpt(node)} holds half of a Unicode character; retype it")


def syntax_error(language: str, text: str, line: int, column: int, cause: str) -> ModelError:
    """The error for a place where parsing stopped, with the likely slip and its fix."""
    lines = text.split("\n")
    source = lines[min(line, len(lines)) - 1]
    start = max(column - 200, 0)
    advice = _advice(source[start : column + 200], column - 1 - start)
    shown = f" in {excerpt(source[max(column - 50, 0) :].strip())}" if source.strip() else ""
    return ModelError(f"line {line}: not valid {language}{shown}: {advice or cause}")


def _advice(source: str, position: int) -> str | None:
    if source.lstrip().startswith("```"):
        return "remove the lines of backticks around the model"
    if re.search("[“”„‘’]", source[max(position - 1, 0) : position + 2]):
        return 'these are typographic quotes; write straight ones (")'
    if test := re.fullmatch(
        r"\s*(?:when|rate)\s*=\s*([^\"'#{}]*[<>=][^\"'#{}]*?)\s*(?:#.*)?", source
    ):
        return f'put {test[1]} in quotes: "{test[1]}"'
    for match in _ASSIGNMENT.finditer(source):
        # The match runs on to the next key of an inline table, or the next member of an object.
        value = re.sub(r",\s*(?:[^\W\d][\w-]*)?\s*$", "", match[1]).strip()
        if _PLAIN.fullmatch(value) or not match.start(1) <= position <= match.end(1) + 1:
            continue
        if re.fullmatch(r"[\d.]+(?:,[\d.]+)+", value):
            return (
                f"{value} has a comma; write a decimal point and no thousands separators "
                "(0.5, 1000)"
            )
        if unit := re.fullmatch(r"([\d.]+)\s+[^\W\d]+", value):
            return (
                f"there are no units, so write {unit[1]} alone; "
                'for a product, write * and put it in quotes ("2*mu")'
            )
        return f'put {value} in quotes: "{value}". Only plain numbers such as 0.5 go without'
    if re.search(r"\[[^\]\"]*$", source[:position]) and re.search("[=:]", source[:position]):
        return 'in a list, put commas between the items, and names and fractions in quotes ("1/3")'
    return None
