"""A document in the notation and the abbreviations that the reader asks for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import sympy

from exactqn.display.document import Block, Caveat, Document, Table
from exactqn.reports.style.abbreviations import Abbreviations
from exactqn.reports.style.letters import Letters
from exactqn.reports.style.rewriting import value_of, with_parts

BOOK_NAME = "name"
"""The heading of a column with L, Lq and the like, which a notation replaces."""


def restyled(
    document: Document,
    notation: Any = None,
    where: Any = None,
    conditions: Sequence[sympy.Basic] = (),
) -> Document:
    """With each metric's symbol beside its name, and the results abbreviated. Data stay equal."""
    blocks = list(document.blocks)
    symbols = symbols_in(blocks) if notation or where else set()
    abbreviations = Abbreviations(where, symbols, conditions) if where else None
    if notation:
        letters = Letters(notation, "operations")
        taken = {
            one.name for one in (*symbols, *(abbreviations.definitions if abbreviations else ()))
        }
        blocks = letters.applied(letters.captioned(map(_without_book_names, blocks), taken))
    if abbreviations:
        first = next((at for at, one in enumerate(blocks) if isinstance(one, Caveat)), len(blocks))
        blocks = list(map(abbreviations.applied, blocks))
        blocks.insert(first, abbreviations.statement())
    return replace(document, blocks=blocks)


def _without_book_names(block: Block) -> Block:
    if not isinstance(block, Table) or list(block.columns[:2]) != ["metric", BOOK_NAME]:
        return block
    columns, *rows = ([row[0], *row[2:]] for row in (block.columns, *block.rows))
    return replace(block, columns=columns, rows=rows, key_columns=block.key_columns - 1)


def symbols_in(blocks: Iterable[Block]) -> set[sympy.Symbol]:
    found: set[sympy.Symbol] = set()

    def note(part: Any) -> Any:
        if (value := value_of(part)) is not None:
            found.update(value.free_symbols)
        return part

    with_parts(list(blocks), note)
    return found
