"""A derivation's steps in the reader's notation, kept apart from the user's own symbols."""

from collections.abc import Mapping
from typing import Any

import sympy

from exactqn.display.document import Block, Heading, Math
from exactqn.display.plain import plain
from exactqn.errors import ModelError
from exactqn.formulas.parser import symbol_name
from exactqn.reports.style.abbreviations import Abbreviations
from exactqn.reports.style.clashes import notice_of_hats, without_clashes
from exactqn.reports.style.letters import Letters
from exactqn.reports.style.restyle import symbols_in
from exactqn.reports.style.rewriting import value_of, with_parts
from exactqn.reports.worked.method import Worked
from exactqn.reports.worked.model import MODEL_HEADING


def styled_steps(steps: Worked, notation: Any, where: Any) -> list[Block]:
    letters = Letters(notation, steps.notation)
    if letters.is_variable_moved and "s" not in {one.name for one in steps.symbols}:
        steps = steps._replace(blocks=with_parts(list(steps.blocks), _in_other_variable))
    blocks, symbols = letters.applied(steps.blocks), list(steps.symbols)
    meanings = {letters.spelled(name): value for name, value in steps.meanings.items()}
    if letters.chosen:
        _refuse_clashes(letters, steps, meanings)
        blocks = with_parts(blocks, _without_repeat)
    headings = (at for at, one in enumerate(blocks) if isinstance(one, Heading))
    start = next((at for at in headings if blocks[at] != Heading(MODEL_HEADING)), 0)
    model, rest = blocks[:start], blocks[start:]
    if letters.displaced:
        model.append(notice_of_hats(letters.displaced))
    if where:
        abbreviations = Abbreviations(where, {*symbols_in(blocks), *symbols}, steps.conditions)
        model.append(abbreviations.statement())
        rest = list(map(abbreviations.applied, rest))
        for symbol, formula in abbreviations.definitions.items():
            symbols.append(symbol)
            if (meant := meanings.get(symbol.name)) and (meant - formula).cancel() == 0:
                meanings[symbol.name] = symbol
    return without_clashes(model, rest, symbols, meanings)


def _refuse_clashes(
    letters: Letters, steps: Worked, meanings: Mapping[str, sympy.Expr | None]
) -> None:
    """A notation renames our letters only, so it must leave the symbols in values as they are."""
    symbols = {symbol_name(one.name): one for one in (*symbols_in(steps.blocks), *steps.symbols)}
    for source, key in letters.chosen.items():
        old = source.lstrip("\\")
        new = letters.spelled(old)
        if new != old and old in symbols and steps.meanings.get(old) == symbols[old]:
            raise ModelError(
                f"'{old}' is a symbol of the model, which a notation does not rename; rename it in "
                f"the model too, as with --set {old}={new}"
            )
        if new != old and new in symbols and meanings.get(new) != symbols[new]:
            raise ModelError(
                f"the notation cannot write '{key}' as '{new}', which stands for something else "
                "here; choose another symbol"
            )


def _without_repeat(part: Any) -> Any:
    """s = s, where the reader calls our letter as the model calls its value."""
    is_equation = isinstance(part, Math) and part.template == "#1 = #2"
    return part.arguments[0] if is_equation and len(set(map(plain, part.arguments))) == 1 else part


def _in_other_variable(part: Any) -> Any:
    if (value := value_of(part)) is None:
        return part
    moved = {
        one: sympy.Symbol("u", **one.assumptions0) for one in value.free_symbols if one.name == "s"
    }
    return value.xreplace(moved) if moved else part
