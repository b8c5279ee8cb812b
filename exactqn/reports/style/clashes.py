"""Keeping a derivation's own letters apart from the user's symbols."""

import re
from collections.abc import Iterable, Mapping, Sequence

import sympy

from exactqn.display.document import Block, Math, Paragraph, listed, said
from exactqn.formulas.parser import symbol_name
from exactqn.reports.style.rewriting import with_templates

_LETTER = re.compile(r"\\(?:text|mathrm|operatorname)\{[^}]*\}|(\\[a-zA-Z]+|[A-Za-z])(_?)")


def without_clashes(
    model: Sequence[Block],
    steps: Sequence[Block],
    symbols: Iterable[sympy.Symbol],
    meanings: Mapping[str, sympy.Expr | None],
) -> list[Block]:
    """Both, with a hat on each of our letters that the user has taken for something else."""
    bare, subscripted = set(), set()
    for symbol in symbols:
        name = re.sub(r"^([A-Za-z]+)([0-9]+)$", r"\1_\2", symbol_name(symbol.name))
        stem, _, subscript = name.partition("_")
        if meanings.get(name) == symbol:
            continue
        if not subscript:
            bare.add(stem)
        elif name in meanings or subscript in ("i", "j", "m", "r", "max", "avg"):
            subscripted.add(stem)
    clashing: set[str] = set()

    def find(template: str) -> str:
        for letter, underscore in _LETTER.findall(template):
            if letter.lstrip("\\") in (subscripted if underscore else bare):
                clashing.add(letter)
        return template

    def hat(match: re.Match[str]) -> str:
        return rf"{{\hat{{{match[1]}}}}}{match[2]}" if match[1] in clashing else match[0]

    with_templates(steps, find)
    if not clashing:
        return [*model, *steps]
    hatted = with_templates(steps, lambda template: _LETTER.sub(hat, template))
    return [*model, notice_of_hats(clashing), *hatted]


def notice_of_hats(taken: Iterable[str]) -> Paragraph:
    letters = sorted(set(taken))
    return said(
        f"Here #1 already {'have' if letters[1:] else 'has'} another meaning, so the general "
        "formulas write #2 instead.",
        listed(map(Math, letters)),
        listed(Math(rf"\hat{{{letter}}}") for letter in letters),
    )
