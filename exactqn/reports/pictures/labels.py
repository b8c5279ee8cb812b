"""The labels of a picture in TikZ and in DOT, and the frame of a TikZ picture."""

import re
import unicodedata
from collections.abc import Sequence

from exactqn.display.document import Inline
from exactqn.display.escape import greek, latex_text, one_line
from exactqn.display.plain import as_typed, plain
from exactqn.display.tex.mathematics import Mathematics
from exactqn.display.tex.table import text_width
from exactqn.display.tex.value import slashed

Lines = Sequence[tuple[Inline, ...]]

_CM_PER_EM = 0.3  # in \footnotesize
_TALLEST = 17  # cm
_WIDEST = 100  # cm; TeX's lengths end at 575


def tikz_label(lines: Lines) -> str:
    mathematics = Mathematics(abridged=True)
    return r"\\".join(
        "".join(
            latex_text(part)
            if isinstance(part, str)
            else f"${slashed(mathematics.inline(as_typed(part)))}$"
            for part in line
        )
        for line in lines
    )


def label_width(lines: Lines) -> float:
    """An estimate in cm."""
    mathematics = Mathematics(abridged=True)
    return _CM_PER_EM * max((text_width(line, mathematics) for line in lines), default=0)


def unicode_lines(lines: Lines) -> list[str]:
    """For Graphviz, which sets no formulas: `2*mu_1` as `2μ₁`."""
    return [
        one_line("".join(part if isinstance(part, str) else _formula(plain(part)) for part in line))
        for line in lines
    ]


def _formula(text: str) -> str:
    def letter(match: re.Match[str]) -> str:
        if not greek(match[0]):
            return match[0]
        case = "SMALL" if match[0].islower() else "CAPITAL"
        # Unicode spells lambda without its b, and has no names for LaTeX's variants.
        name = match[0].removeprefix("var").upper().replace("MBD", "MD")
        return unicodedata.lookup(f"GREEK {case} LETTER {name}")

    text = re.sub("[A-Za-z]+", letter, text)
    lowered = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉", "_")
    text = re.sub(r"_[0-9]+\b", lambda match: match[0].translate(lowered), text)
    # Only a coefficient goes without a dot: after an exponent or a name, the factors would merge.
    text = re.sub(r"(?<![\w^])([0-9]+)\*(?=[^0-9])", r"\1", text)
    return text.replace("*", "·").replace("->", "→")


def point(x: float, y: float) -> str:
    return f"({round(x, 2) + 0:g},{round(y, 2) + 0:g})"


def tikz_picture(commands: list[str], width: float, height: float) -> str:
    """A picture of about that size in cm, which shrinks if it must to fit the page."""
    scale = min(1, _TALLEST / max(height, 1), _WIDEST / max(width, 1))
    shrunk = f", scale={scale:.3f}, transform shape" if scale < 1 else ""
    options = rf">=stealth, semithick, font=\footnotesize, align=center{shrunk}"
    return "\n".join(
        [
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tikzpicture}}[{options}]",
            *(f"  {command}" for command in commands),
            r"\end{tikzpicture}}",
        ]
    )
