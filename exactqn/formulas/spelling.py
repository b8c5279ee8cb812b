"""One spelling for what is typed, or pasted from a PDF or a spreadsheet."""

import re
import unicodedata
from collections.abc import Iterable

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu "
    "nu xi omicron pi rho sigma tau upsilon phi chi psi omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _GREEK_NAMES.split(), strict=True))
_GREEK |= {letter.upper(): name.capitalize() for letter, name in _GREEK.items()}

_SIGNS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("×·⋅∙•∗✕", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("\u200b\u200e\u200f\u2060\u2061\ufeff\u00ad", ""),
    "\u2062": "*",
    "∞": " inf ",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
}
_VULGAR_FRACTIONS = "¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
_MIXED_NUMBER = re.compile(rf"(?:(?<![\w.,])([0-9]+)\s?)?([{_VULGAR_FRACTIONS}])")
_SUPERSCRIPT = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱᴺᴷᴹᵏᶜᵐ]+")
_SUBSCRIPT = re.compile("_?([₀-₉ₐ-ₜᵢ-ᵥⱼ]+)")
_LETTERS = re.compile(r"[^\W\d_]+")

_OTHER_LETTERS = {"x": "y", "t": "u", "k": "n", "j": "i", "i": "m", "s": "v", "z": "w"}


def _compatible(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


def _mixed_number(match: re.Match[str]) -> str:
    whole = f"{match[1]} + " if match[1] else ""
    return f"({whole}{_compatible(match[2])})"


def plain_spelling(text: str) -> str:
    """`text` with ASCII signs, digits and spaces: `1½·μ₁²` gives `(1 + 1/2)*μ_1^(2)`."""
    if text.isascii():
        return text
    # These three come first: Unicode's own folding would turn 10² into 102 and 1½ into 11/2.
    text = _MIXED_NUMBER.sub(_mixed_number, text)
    text = _SUPERSCRIPT.sub(r"^(\g<0>)", text)
    text = _SUBSCRIPT.sub(r"_\1", text)
    return _compatible(text).translate(str.maketrans(_SIGNS))


def symbol_name(text: str) -> str:
    r"""The one spelling of a symbol's name: `λ` is `lambda`; `μ₁` and `\mu_{1}` are `mu_1`."""
    name = re.sub(r"[\\{}]", "", plain_spelling(text)).strip()
    if name.isascii():
        return name
    return _LETTERS.sub(lambda run: _GREEK.get(run[0], run[0]), name)


def is_greek(name: str) -> bool:
    """Whether a name spells out a Greek letter."""
    return name in _GREEK.values()


def looks_like_product(name: str) -> bool:
    """Whether a name runs Greek letters into others, as `pμ` and `λμ` do."""
    if name.isascii():
        return False
    # Three or more Greek letters on their own are a Greek word.
    return any(
        len(run) > 1
        and any(letter in _GREEK for letter in run)
        and (len(run) == 2 or any(letter.isascii() for letter in run))
        for run in _LETTERS.findall(name)
    )


def unused_name(letter: str, taken: Iterable[object]) -> str:
    """A name for a bound variable that none of these symbols or names has."""
    names, name = {getattr(one, "name", one) for one in taken}, letter
    while name in names:
        name = _OTHER_LETTERS.get(name) or name + letter[0]
    return name
