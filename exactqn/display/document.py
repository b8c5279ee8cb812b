"""What a result shows, independent of the format in which it is shown.

    Document("Bounds", [
        Paragraph("With ", Math("N = #1", population), " jobs at ", station_name, ":"),
        Equation(Math("X(#1)", population), WithDecimal(throughput)),
        Table(["station", "utilization"], [["cpu", WithDecimal(load)], ["disk", None]]),
    ])

A `str` is always text, never markup: each renderer escapes it.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import sympy

from exactqn.display.conditions import fewest, whole_value
from exactqn.errors import ModelError, suggest

if TYPE_CHECKING:
    from functools import _SingleDispatchCallable

_RENDERERS = {
    "table": ("terminal", "to_terminal"),
    "json": ("data", "to_json"),
    "csv": ("data", "to_csv"),
    "latex": ("tex.document", "to_latex"),
    "markdown": ("markdown", "to_markdown"),
}
FORMATS = tuple(_RENDERERS)


class Caption(str):
    """A name in words, to which a reader's notation may add the symbol of its `concept`."""

    concept: str

    def __new__(cls, words: str, concept: str = "") -> "Caption":
        caption = super().__new__(cls, words)
        caption.concept = concept
        return caption


class Math:
    r"""Notation in LaTeX, with #1, #2… standing for `arguments`: `Math(r"\rho_{#1}", "cpu")`.

    An argument is a value, another `Math`, or a name, which is escaped and set upright.
    The plain-text form is worked out from the LaTeX, unless `text` gives it.
    """

    def __init__(self, template: str, *arguments: Any, text: str | None = None) -> None:
        self.template = template
        self.arguments = arguments
        self.text = text


@dataclass(frozen=True)
class WithDecimal:
    """An exact value beside a short decimal; integers, Floats and formulas stand alone."""

    value: sympy.Expr
    digits: int = 6


@dataclass(frozen=True)
class Rounded:
    """Only the short decimal of a number; a formula is shown as it is."""

    value: sympy.Expr
    digits: int = 6


Inline: TypeAlias = str | int | sympy.Basic | Math | WithDecimal | Rounded
# A tuple is a run of text and mathematics; None is an empty cell.
Cell: TypeAlias = Inline | tuple[Inline, ...] | None


@dataclass(frozen=True)
class Heading:
    text: Cell


class Paragraph:
    """Text and inline mathematics, joined with nothing between."""

    def __init__(self, *parts: Inline) -> None:
        self.parts = parts


class Caveat(Paragraph):
    """What the values rest on, which the reader must be told even if a format has no text."""


class Equation:
    """A displayed chain `a = b = c`; a single side may be a relation.

    A `str` side is a name in words. A last side `WithDecimal` adds its decimal.
    """

    def __init__(self, *sides: Inline) -> None:
        self.sides = sides


@dataclass(frozen=True)
class Picture:
    """A TikZ picture, which only LaTeX shows."""

    tikz: str


class Displayable:
    """Gives a result its printed form, and mathematics in Jupyter.

    A result with a short document overrides `_document`. Any other has a module in
    `reports/results`, which registers it with `describe`, and perhaps with `tabulate`.
    """

    __slots__ = ()

    def _document(self) -> "Document":
        return _reported(describe, self)

    def _table(self) -> "Table":
        return _reported(tabulate, self)

    def __str__(self) -> str:
        return render(self._document(), "table").rstrip("\n")

    def _repr_markdown_(self) -> str:
        # A browser stalls on typesetting thousands of digits.
        return render(self._document(), "markdown", abridged=True)

    def _repr_latex_(self) -> str | None:
        return import_module("exactqn.display.tex.formula_block").to_formula_block(self._document())


@dataclass(frozen=True)
class Table(Displayable):
    """Rows of cells under column headings.

    A table too wide for the page is set in parts, each repeating the first `key_columns`.
    """

    columns: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    title: Cell = None
    key_columns: int = 1

    def __repr__(self) -> str:
        return str(self)

    def _document(self) -> "Document":
        return Document(None, [self])


Block: TypeAlias = Heading | Paragraph | Equation | Table | Picture


@dataclass(frozen=True)
class Document:
    """A title and blocks.

    `json` replaces the blocks in JSON: nested mappings and lists of cells, where a sympy value
    becomes its text, `Rounded` its decimal (null for a formula) and `WithDecimal`
    `{"exact", "decimal"}`. `csv` is the one table to write as CSV, instead of all the tables.
    An `abridged` document may have its huge values shortened in LaTeX and Markdown too. One that
    is `in_full` keeps them whole even on a terminal.
    """

    title: str | None
    blocks: Sequence[Block]
    json: Mapping[str, Any] | None = None
    csv: Table | None = None
    abridged: bool = False
    in_full: bool = False


Shown = TypeVar("Shown", Document, Table)


@singledispatch
def describe(result: object) -> Document:
    """The document that shows a result."""
    raise NotImplementedError(f"no report describes a {type(result).__name__}")


@singledispatch
def tabulate(result: object) -> Table:
    """A result's main figures as one table."""
    raise NotImplementedError(f"no report tabulates a {type(result).__name__}")


def _reported(function: "_SingleDispatchCallable[Shown]", result: object) -> Shown:
    """Reports load when a result first lacks one, so that solving does not wait for them."""
    if function.dispatch(type(result)) is function.dispatch(object):
        package = import_module("exactqn.reports.results")
        for module in iter_modules(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    return function(result)


def listed(items: Iterable[Inline], last: str = " and ") -> tuple[Inline, ...]:
    """The parts of "a, b and c", to unpack into a paragraph."""
    parts: list[Inline] = [part for item in items for part in (", ", item)][1:]
    if len(parts) > 1:
        parts[-2] = last
    return tuple(parts)


def said(text: str, *arguments: Inline | tuple[Inline, ...]) -> Paragraph:
    """A paragraph of our own words, with mathematics between dollar signs.

    #1, #2… stand for the `arguments`, in the words or in the mathematics. A user's names go there.
    """
    parts: list[Inline] = []
    for index, piece in enumerate(text.split("$")):
        if index % 2:
            parts.append(Math(piece, *arguments) if "#" in piece else Math(piece))
            continue
        for place, words in enumerate(re.split(r"#(\d)", piece)):
            part = arguments[int(words) - 1] if place % 2 else words
            parts += part if isinstance(part, tuple) else [part]
    return Paragraph(*(part for part in parts if part != ""))


def table_of(records: Sequence[Mapping[str, Cell]]) -> Table:
    """A row for each record, under the keys of the first."""
    columns = list(records[0])
    return Table(columns, [[record[key] for key in columns] for record in records])


def value_record(value: sympy.Expr | None, digits: int = 15) -> dict[str, Cell]:
    """For programs: the exact value, if it is one, and its decimal."""
    exact = None if value is None or value.is_Float else value
    return {"exact": exact, "decimal": None if value is None else Rounded(value, digits)}


def for_people(conditions: Sequence[sympy.Basic]) -> list[Inline]:
    """The conditions for people: none that the others imply, and "k is whole" in words."""
    return [
        one if (value := whole_value(one)) is None else Math(r"#1 \text{ is whole}", value)
        for one in fewest(conditions)
    ]


def caveats(lead: str, conditions: Sequence[sympy.Basic], notes: Iterable[str]) -> list[Caveat]:
    """The conditions, if any, in one sentence that starts with `lead`; then each note."""
    sentence = [Caveat(f"{lead} ", *listed(for_people(conditions)), ".")] if conditions else []
    return [*sentence, *map(Caveat, notes)]


def render(document: Document, format: str, **options: Any) -> str:
    """`document` in one of `FORMATS`, ending in a newline. Print it as it is: it holds no markup.

    LaTeX is a fragment for `\\input`, or with `standalone=True` a whole document.
    """
    if format not in _RENDERERS:
        raise ModelError(f"unknown format '{format}'. {suggest(format, FORMATS)}")
    module, function = _RENDERERS[format]
    return getattr(import_module(f"exactqn.display.{module}"), function)(document, **options)
