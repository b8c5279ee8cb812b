"""Values as LaTeX formulas, in the order and notation that a person would use."""

import re
from collections.abc import Callable
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter

from exactqn.display.escape import greek, latex_name
from exactqn.display.forms.erlang import DEFINITIONS as ERLANG
from exactqn.display.forms.ratios import Root
from exactqn.display.forms.readable import Constant, readable
from exactqn.display.forms.truncated_exponential import (
    TRUNCATED_EXPONENTIAL,
    TruncatedExponential,
    with_truncated_exponentials,
)
from exactqn.formulas.parser import Jobs, symbol_name
from exactqn.formulas.text import decimal_text, integer_text, ordered_factors, ordered_terms

# An abridged document shortens integers and sums longer than these.
MOST_DIGITS = 30
MOST_TERMS = 90


def _symbol_latex(name: str, upright: Callable[[str], str]) -> str:
    r"""`mu_cpu` as `\mu_{\mathrm{cpu}}`, `D2` as `D_{2}`, `p_1_2` as `p_{1,2}`."""
    name = symbol_name(name)
    match = re.fullmatch(r"([^\W\d_]+)(?:_(.+)|([0-9]+))?", name)
    if not match:
        return upright(name)
    word, subscript = match[1], match[2] or match[3]
    stem = _letter(word) or (rf"\mathit{{{word}}}" if word.isascii() else upright(word))
    if not subscript:
        return stem
    indices = [part if part.isdigit() else _letter(part) for part in subscript.split("_")]
    return f"{stem}_{{{','.join(filter(None, indices)) if all(indices) else upright(subscript)}}}"


def _letter(name: str) -> str | None:
    return name if len(name) == 1 and name.isascii() and name.isalpha() else greek(name)


def decimal_latex(text: str) -> str:
    r"""`1.5e-7` as `1.5 \times 10^{-7}`."""
    figures, _, exponent = text.partition("e")
    return rf"{figures} \times 10^{{{exponent.lstrip('+')}}}" if exponent else figures


def slashed(latex: str) -> str:
    """A short, simple fraction on one line, for a place with little height."""
    atom = r"(?:[0-9]{1,7}|\\?[a-zA-Z]+(?:_\{\w+\})?)"
    return re.sub(rf"^(-?)\\frac\{{((?:[0-9]+ )?{atom})\}}\{{({atom})\}}$", r"\1\2/\3", latex)


def _shorter(value: sympy.Expr) -> sympy.Expr:
    """Only LaTeX has the truncated exponential, which now and then says it better than B or C."""
    named = with_truncated_exponentials(readable(value))
    if not named.has(*ERLANG):
        return named
    series = with_truncated_exponentials(value)
    return series if 2 * sympy.count_ops(series) < sympy.count_ops(named) else named


def _has_only_minus_signs(exponent: sympy.Expr) -> bool:
    return all(term.as_coeff_Mul()[0].is_negative for term in sympy.Add.make_args(exponent))


class ValuePrinter(LatexPrinter):
    """Prints the values of one document, and remembers what the reader must be told of them."""

    def __init__(self, abridged: bool = False, upright: Callable[[str], str] = latex_name) -> None:
        super().__init__()
        self.upright = upright
        self.abridged = abridged
        self.has_shortened = False
        self.definitions: dict[str, str] = {}
        """The LaTeX that defines each function used which is not common knowledge → its name."""

    def formula(self, value: Any) -> str:
        if not isinstance(value, sympy.Basic | sympy.MatrixBase):
            value = sympy.sympify(value, strict=True)
        if isinstance(value, sympy.Expr) and not value.is_Atom:
            value = _shorter(value)
        return self._print(value)

    def _digits(self, number: int) -> str:
        digits = integer_text(number)
        if not self.abridged or len(digits) <= MOST_DIGITS:
            return digits
        self.has_shortened = True
        return rf"{digits[:6]}\ldots{digits[-6:]}_{{\,[{len(digits)}\text{{ digits}}]}}"

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return _symbol_latex(symbol.name, self.upright)

    def _print_Float(self, number: sympy.Float) -> str:
        return decimal_latex(decimal_text(number) or "")

    def _print_Rational(self, number: sympy.Rational) -> str:
        return self._print_Mul(number)

    def _print_Add(self, value: sympy.Expr, order: None = None) -> str:
        terms = ordered_terms(value, by_degree=True)
        if self.abridged and len(terms) > MOST_TERMS:
            self.has_shortened = True
            gap = rf"\cdots\,[{len(terms) - 4}\text{{ terms}}]\,\cdots"
            texts = [*map(self._print, terms[:3]), gap, self._print(terms[-1])]
        else:
            texts = [self._print(term) for term in terms]
        return texts[0] + "".join(
            f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in texts[1:]
        )

    def _print_Mul(self, value: sympy.Expr) -> str:
        coefficient, rest = value.as_coeff_Mul(rational=True)
        above, below = [], []
        if rest is not sympy.S.One:
            for factor in ordered_factors(rest):
                if factor.is_Pow and _has_only_minus_signs(factor.exp):
                    below.append(self._reciprocal(factor))
                else:
                    above.append(factor)
        above.sort(key=lambda factor: isinstance(factor, sympy.exp))
        sign = "-" if coefficient.p < 0 else ""
        if coefficient.q == 1 and not below:
            return sign + self._product(abs(coefficient.p), above, bare=False)
        top, bottom = self._product(abs(coefficient.p), above), self._product(coefficient.q, below)
        return rf"{sign}\frac{{{top}}}{{{bottom}}}"

    @staticmethod
    def _reciprocal(power: sympy.Pow) -> sympy.Expr:
        return power.base if power.exp == -1 else sympy.Pow(power.base, -power.exp, evaluate=False)

    def _product(self, coefficient: int, factors: list[sympy.Expr], bare: bool = True) -> str:
        """A product; where `bare`, a lone sum needs no brackets."""
        if bare and coefficient == 1 and len(factors) == 1:
            return self._print(factors[0])
        text = self._digits(coefficient) if coefficient != 1 or not factors else ""
        for factor in factors:
            piece = self._bracketed(factor) if factor.is_Add else self._print(factor)
            if not text:
                text = piece
            elif piece[0].isdigit():
                text += rf" \cdot {piece}"
            elif (
                piece.startswith(r"\mathit")
                or piece[-1] == "!"
                or re.search(r"(\\mathit\{\w+\}|!)$", text)
            ):
                text += rf" \, {piece}"
            else:
                text += f" {piece}"
        return text

    def _bracketed(self, value: sympy.Expr) -> str:
        return rf"\left({self._print(value)}\right)"

    def _print_Pow(self, power: sympy.Pow) -> str:
        base, exponent = power.args
        if _has_only_minus_signs(exponent):
            return self._print_Mul(power)
        if exponent is sympy.S.Half:
            return rf"\sqrt{{{self._print(base)}}}"
        is_plain = base.is_Symbol or (base.is_Integer and 0 <= base.p < 10**MOST_DIGITS)
        text = self._print(base)
        if not is_plain:
            text = rf"\left({slashed(text) if base.free_symbols else text}\right)"
        return f"{text}^{{{slashed(self._print(exponent))}}}"

    def _print_ExpBase(self, value: sympy.Expr, exp: None = None) -> str:
        return f"e^{{{slashed(self._print(value.args[0]))}}}"

    def _print_gamma(self, value: sympy.Expr, exp: None = None) -> str:
        if value.args[0].is_integer:
            return self._print(sympy.factorial(value.args[0] - 1))
        return super()._print_gamma(value)

    def _print_Function(self, call: sympy.Function, exp: None = None) -> str:
        if isinstance(call, Jobs):
            return f"n_{{{self.upright(call.args[0].name)}}}"
        if isinstance(call, Root):
            return rf"\sqrt{{{self._print(call.args[0])}}}"
        if isinstance(call, Constant):
            return f"G({self._print(call.args[0])})"
        if type(call) in ERLANG:
            definition, _, name = ERLANG[type(call)]
            self.definitions[definition] = name
            servers, load = map(self._print, call.args)
            return f"{definition[0]}({servers}, {slashed(load)})"
        if isinstance(call, TruncatedExponential):
            self.definitions[TRUNCATED_EXPONENTIAL] = "the truncated exponential series"
            order, point = call.args
            return rf"\operatorname{{e}}_{{{self._print(order)}}}\!{self._bracketed(point)}"
        return super()._print_Function(call)

    def _print_And(self, conditions: sympy.Basic) -> str:
        return r" \text{ and } ".join(map(self._clause, conditions.args))

    def _print_Or(self, conditions: sympy.Basic) -> str:
        return r" \text{ or } ".join(map(self._clause, conditions.args))

    def _clause(self, condition: sympy.Basic) -> str:
        return self._print(condition) if condition.is_Relational else self._bracketed(condition)
