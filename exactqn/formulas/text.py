"""Values as plain text that the formula parser reads back, and as short decimals."""

import math
import re
from functools import lru_cache
from typing import SupportsInt

import sympy
from flint import arb, fmpz
from mpmath import libmp

from exactqn.arithmetic.balls import midpoint, to_ball, working_precision
from exactqn.arithmetic.sympy_internals import float_bits
from exactqn.errors import UnsupportedError
from exactqn.formulas.parser import Jobs, symbol_name
from exactqn.formulas.spelling import is_greek, unused_name

_EXTRA_BITS = (32, 256, 2048, 16384)
_MOST_EXACT_BITS = 10**6
_SYMBOLIC_DEGREE = 10**9

# How tightly a piece of text binds: it needs brackets where something tighter is required.
_SUM, _PRODUCT, _POWER, _ATOM = range(4)

_CONNECTIVES = {sympy.And: " and ", sympy.Or: " or "}
_REWRITTEN = {
    sympy.atanh: sympy.log,
    sympy.asinh: sympy.log,
    sympy.acosh: sympy.log,
    sympy.tanh: sympy.exp,
    sympy.asin: sympy.atan,
    sympy.acos: sympy.atan,
    sympy.KroneckerDelta: sympy.Piecewise,
    sympy.sign: sympy.Piecewise,
    sympy.Heaviside: sympy.Piecewise,
    sympy.RisingFactorial: sympy.gamma,
    sympy.FallingFactorial: sympy.gamma,
}
_CONSTANTS = {
    sympy.oo: ("inf", _ATOM),
    sympy.S.NegativeInfinity: ("-inf", _SUM),
    sympy.E: ("exp(1)", _ATOM),
    sympy.GoldenRatio: ("(sqrt(5) + 1)/2", _PRODUCT),
}

_Piece = tuple[str, int]


def integer_text(number: SupportsInt) -> str:
    """An integer in decimal, at any length: Python's `str` stops at 4,300 digits."""
    return str(fmpz(int(number)))


def to_text(value: sympy.Basic | int, by_degree: bool = False) -> str:
    """A value or relation as a person would type it: `1/(mu - lambda)`, `N >= 2`.

    `by_degree` is for people: terms go as in `ordered_terms`, and π is `pi()`.
    """
    return _Writer(by_degree).text(_as_sympy(value))


def _as_sympy(value: object) -> sympy.Basic:
    return value if isinstance(value, sympy.Basic) else sympy.sympify(value, strict=True)


def ordered_terms(value: sympy.Expr, by_degree: bool = False) -> list[sympy.Expr]:
    """The terms of a sum: positive ones first, each group by falling powers, constants last.

    `by_degree` orders them for people: by falling degree whatever their signs, or by rising degree
    if only that starts with a positive term, as in 1 − ρ. So too 1 + ρ, though n + 1 and s + 1.
    """
    terms = sympy.Add.make_args(value)
    if not by_degree:
        return sorted(terms, key=lambda term: (_is_negative(term), _monomial_key(term)))
    falling = sorted(terms, key=lambda term: (-_degree(term), _monomial_key(term)))
    is_one_more = falling[1:] == [1] and any(map(_is_a_parameter, falling[0].free_symbols))
    if not (_is_negative(falling[0]) or is_one_more):
        return falling
    rising = sorted(falling, key=_degree)
    if not _is_negative(rising[0]):
        return rising
    first = next((term for term in falling if not _is_negative(term)), falling[0])
    return [first, *(term for term in falling if term is not first)]


def _is_a_parameter(symbol: sympy.Basic) -> bool:
    """A rate, a load or a coefficient of variation, by its usual name."""
    stem = symbol_name(str(symbol)).partition("_")[0]
    return is_greek(stem) or stem == "scv"


def _degree(term: sympy.Expr) -> float:
    """The sum of the powers of its factors that hold symbols. A symbolic one counts highest."""
    return sum(map(_factor_degree, sympy.Mul.make_args(term)))


@lru_cache(maxsize=4096)
def _factor_degree(factor: sympy.Expr) -> float:
    if isinstance(factor, sympy.Sum):
        return math.inf
    power = sympy.S.Zero if factor.is_number else factor.as_base_exp()[1]
    return power.p / power.q if power.is_Rational else _SYMBOLIC_DEGREE


def ordered_factors(value: sympy.Expr) -> list[sympy.Expr]:
    """The factors of a product: numbers, symbols, functions, then sums from the shortest."""
    factors = sympy.Mul.make_args(value)
    numbers = [factor for factor in factors if factor.is_Number]
    return numbers + sorted((factor for factor in factors if not factor.is_Number), key=_factor_key)


def _is_negative(term: sympy.Expr) -> bool:
    coefficient = term.args[0] if term.is_Mul else term
    if not coefficient.is_Number:
        return False
    # sympy may find a rational's sign through a float, which is slow for a long one.
    return bool(coefficient.p < 0 if coefficient.is_Rational else coefficient.is_extended_negative)


@lru_cache(maxsize=4096)
def _base_key(base: sympy.Expr) -> tuple[int, int, str]:
    """Numbers, symbols (D_2 before D_10), functions, then sums from the shortest."""
    text = _Writer(False).piece(base)[0]
    if base.is_Symbol:
        return 1, 0, re.sub("[0-9]+", lambda digits: digits[0].zfill(12), text)
    if base.is_Add:
        return 3, len(base.args), text
    return (0 if base.is_Rational else 2), 0, text


@lru_cache(maxsize=4096)
def _factor_key(factor: sympy.Expr) -> tuple[object, ...]:
    base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
    if exponent.is_Rational:
        return _base_key(base), 1, -exponent.p if exponent.q == 1 else -exponent
    return _base_key(base), 0, _Writer(False).piece(exponent)[0]


def _monomial_key(term: sympy.Expr) -> list[tuple[object, ...]]:
    factors = (factor for factor in sympy.Mul.make_args(term) if not factor.is_Number)
    return [*sorted(map(_factor_key, factors)), ((4,),)]


def _bracketed(piece: _Piece, required: int) -> str:
    text, binding = piece
    return text if binding >= required else f"({text})"


class _Writer:
    def __init__(self, by_degree: bool) -> None:
        self._by_degree = by_degree
        self._powers: dict[sympy.Basic, _Piece] = {}

    def text(self, value: sympy.Basic) -> str:
        if value.is_Relational:
            sign = "=" if value.rel_op == "==" else value.rel_op
            return f"{self.text(value.lhs)} {sign} {self.text(value.rhs)}"
        if isinstance(value, sympy.Not | sympy.ITE) and (plain := value.to_nnf(False)) != value:
            return self.text(plain)
        if value.func in _CONNECTIVES:
            parts = (
                f"({self.text(part)})" if part.func in _CONNECTIVES else self.text(part)
                for part in value.args
            )
            return _CONNECTIVES[value.func].join(parts)
        return self._cases(value) if value.is_Piecewise else self.piece(value)[0]

    def piece(self, value: sympy.Basic) -> _Piece:
        # A long polynomial has the same few powers over and over.
        if value.is_Symbol or value.is_Pow:
            if value not in self._powers:
                self._powers[value] = self._piece(value)
            return self._powers[value]
        return self._piece(value)

    def _piece(self, value: sympy.Basic) -> _Piece:
        if value.is_Symbol:
            return symbol_name(value.name), _ATOM
        if value.is_Integer:
            return integer_text(value.p), _ATOM if value.p >= 0 else _SUM
        if value.is_Float:
            return _float_text(value), _ATOM if value >= 0 else _SUM
        if value.is_Add:
            return self._sum(value), _SUM
        if value.is_Mul or value.is_Rational or (value.is_Pow and _is_negative(value.exp)):
            text = self._product(value)
            return text, _SUM if text.startswith("-") else _PRODUCT
        if value.is_Pow:
            return self._power(*value.args)
        if value.is_Piecewise:
            return f"({self._cases(value)})", _ATOM
        if value is sympy.pi:
            # Programs read results with sympy's parser too, which does not know pi().
            return ("pi()", _ATOM) if self._by_degree else ("uppergamma(1/2, 0)^2", _POWER)
        if value in _CONSTANTS:
            return _CONSTANTS[value]
        if isinstance(value, sympy.CRootOf | sympy.RootSum | sympy.Sum | sympy.Product):
            return self._with_bound_name(value), _ATOM
        return self._function(value)

    def _cases(self, value: sympy.Piecewise) -> str:
        cases = []
        for branch, test in value.args:
            text = self.piece(branch)[0]
            if test is not sympy.true:
                is_nested = test.has(sympy.Or, sympy.ITE)
                groups = sympy.Or.make_args(sympy.to_dnf(test) if is_nested else test)
                text += " if " + " or ".join(sorted(map(self.text, groups)))
            cases.append(text)
        return " else ".join(cases)

    def _sum(self, value: sympy.Expr) -> str:
        first, *rest = (self.piece(term)[0] for term in ordered_terms(value, self._by_degree))
        return first + "".join(f" - {one[1:]}" if one[0] == "-" else f" + {one}" for one in rest)

    def _product(self, value: sympy.Expr) -> str:
        negative = False
        above: list[_Piece] = []
        below: list[_Piece] = []
        factors = ordered_factors(value)
        for number in (factor for factor in factors if factor.is_Number):
            negative ^= _is_negative(number)
            if not number.is_Rational:
                above.append(self.piece(abs(number)))
                continue
            if abs(number.p) != 1:
                above.append((integer_text(abs(number.p)), _ATOM))
            if number.q != 1:
                below.append((integer_text(number.q), _ATOM))
        for factor in (factor for factor in factors if not factor.is_Number):
            if factor.is_Pow and _is_negative(factor.exp):
                below.append(self._power(factor.base, -factor.exp))
            else:
                above.append(self.piece(factor))
        text = "*".join(_bracketed(piece, _POWER) for piece in above) or "1"
        if below:
            divisor = "*".join(_bracketed(piece, _POWER) for piece in below)
            text += f"/({divisor})" if len(below) > 1 else f"/{divisor}"
        return f"-{text}" if negative else text

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> _Piece:
        if exponent is sympy.S.One:
            return self.piece(base)
        if exponent is sympy.S.Half:
            return f"sqrt({self.piece(base)[0]})", _ATOM
        return "^".join(_bracketed(self.piece(one), _ATOM) for one in (base, exponent)), _POWER

    def _with_bound_name(self, value: sympy.Expr) -> str:
        """A root, or a sum or product over roots or an index, under a name that is not taken."""
        taken = {symbol.name for symbol in value.free_symbols}
        if isinstance(value, sympy.CRootOf | sympy.RootSum):
            root = sympy.Symbol(unused_name("x", taken))
            polynomial = _Writer(by_degree=True).text(value.poly.as_expr(root))
            if isinstance(value, sympy.CRootOf):
                return f"rootof({polynomial}, {value.index})"
            return f"rootsum({polynomial}, {root}, {self.text(value.fun(root))})"
        *inner, (index, low, high) = value.limits
        term = value.func(value.function, *inner) if inner else value.function
        taken |= {symbol.name for symbol in term.atoms(sympy.Symbol) - {index}}
        name = sympy.Symbol(
            unused_name("k" if index.name in taken else index.name, taken), **index.assumptions0
        )
        term = term if name == index else term.xreplace({index: name})
        return self._call(value.func.__name__.lower(), term, name, low, high)

    def _function(self, value: sympy.Basic) -> _Piece:
        if isinstance(value, Jobs) or not isinstance(value, sympy.Function | sympy.Min | sympy.Max):
            return str(value), _ATOM
        # sympy brings in some functions by itself, which the formula language spells with its own.
        first, last = value.args[0], value.args[-1]
        if value.func in _REWRITTEN and (plain := value.rewrite(_REWRITTEN[value.func])) != value:
            return f"({self.text(plain)})", _ATOM
        if isinstance(value, sympy.gamma) and not first.is_number:
            return self._call("factorial", first - 1), _ATOM
        if isinstance(value, sympy.expint):
            gamma = self._call("uppergamma", 1 - first, last)
            return f"({self.text(last ** (first - 1))})*{gamma}", _PRODUCT
        if isinstance(value, sympy.Ei) and first.is_negative:
            return f"(-uppergamma(0, {self.text(-first)}))", _ATOM
        if isinstance(value, sympy.hyper):
            above, below = (", ".join(map(self.text, one)) for one in (value.ap, value.bq))
            return f"hyper([{above}], [{below}], {self.text(last)})", _ATOM
        name, arguments = value.func.__name__, value.args
        if isinstance(value, sympy.Min | sympy.Max):
            arguments = sorted(arguments, key=_monomial_key)
        is_capital = isinstance(value, sympy.Min | sympy.Max | sympy.Abs | sympy.Mod)
        return self._call(name.lower() if is_capital else name, *arguments), _ATOM

    def _call(self, name: str, *arguments: sympy.Basic) -> str:
        return f"{name}({', '.join(map(self.text, arguments))})"


def decimal_text(number: sympy.Basic | int, digits: int = 6) -> str | None:
    """`number` rounded to `digits` significant digits, or None if it has symbols.

    It is also None in the rare case that no digit can be proved, as for a zero in disguise.

    Trailing zeros are dropped only where the decimal is exact. A Float keeps all its digits.
    """
    number = _as_sympy(number)
    if number.is_Float:
        return _float_text(number)
    if number.is_Rational:
        return _rounded_text(fmpz(number.p), fmpz(number.q), digits)
    if not number.is_number:
        return None
    if number.is_Number:
        return to_text(number)
    return _irrational_text(number, digits)


def _irrational_text(number: sympy.Expr, digits: int) -> str | None:
    """Narrow an enclosure until both its ends round to the same digits."""
    text = None
    for extra in _EXTRA_BITS:
        with working_precision(libmp.dps_to_prec(digits) + extra):
            try:
                ball = to_ball(number)
            except UnsupportedError:
                return None
            if ball.is_zero():
                return "0"
            if ball.is_finite() and ball.rel_accuracy_bits() > libmp.dps_to_prec(digits):
                lower, text = (_binary_text(end, digits) for end in (ball.lower(), ball.upper()))
                if lower == text:
                    break
    # If the ends never agree, the value lies on a tie, where either rounding is as near.
    return text


def _binary_text(point: arb, digits: int) -> str:
    mantissa, exponent = point.man_exp()
    if abs(exponent) > _MOST_EXACT_BITS:
        return _mpf_text(libmp.from_man_exp(int(mantissa), int(exponent)), digits)
    value = midpoint(point)
    return _rounded_text(value.p, value.q, digits, trim=False)


def _float_text(number: sympy.Float) -> str:
    if number.is_zero:
        return "0"
    return _mpf_text(number._mpf_, libmp.prec_to_dps(float_bits(number)))


def _mpf_text(number: tuple[int, ...], digits: int) -> str:
    text = libmp.to_str(number, digits, strip_zeros=False, min_fixed=-6, max_fixed=digits)
    return text.rstrip(".").replace(".e", "e")


def _rounded_text(numerator: fmpz, denominator: fmpz, digits: int, trim: bool = True) -> str:
    if numerator == 0:
        return "0"
    exponent = math.floor((numerator.bit_length() - denominator.bit_length() - 1) * math.log10(2))
    shift = digits - 1 - exponent
    top, bottom = (
        abs(numerator) * fmpz(10) ** max(shift, 0),
        denominator * fmpz(10) ** max(-shift, 0),
    )
    # The estimate of the exponent is never too high, and may be a little low.
    while top >= bottom * fmpz(10) ** digits:
        bottom, exponent = bottom * 10, exponent + 1
    figures = str((2 * top + bottom) // (2 * bottom))
    if len(figures) > digits:
        figures, exponent = figures[:-1], exponent + 1
    if trim and top % bottom == 0:
        figures = figures.rstrip("0")
    return ("-" if numerator < 0 else "") + _placed(figures, exponent, digits)


def _placed(figures: str, exponent: int, digits: int) -> str:
    """Significant figures with their point; the first of them stands for 10^exponent."""
    if not -6 < exponent < digits:
        return f"{figures[0]}.{figures[1:]}".rstrip(".") + f"e{exponent:+d}"
    if exponent < 0:
        return "0." + "0" * (-exponent - 1) + figures
    whole = figures[: exponent + 1].ljust(exponent + 1, "0")
    return f"{whole}.{figures[exponent + 1 :]}".rstrip(".")
