"""Algebraic numbers: the roots of polynomials whose coefficients are exact, symbols included.

A root is handed out as an ordinary `Exact` with a radical or a `CRootOf` among its generators, and
`reduced` brings such a number to its normal form. Long calculations are quicker in a `Field`, where
a number is a polynomial in the root, kept modulo the root's minimal polynomial (Cohen, A Course in
Computational Algebraic Number Theory, 1993, section 4.2). With degree d, a product costs d²
operations on coefficients, and so does an inverse, by Euclid's algorithm.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import TypeAlias

import sympy
from flint import acb, fmpq
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from exactqn.arithmetic import series
from exactqn.arithmetic.balls import certify, to_ball
from exactqn.arithmetic.enclosures import isolated_roots
from exactqn.arithmetic.exact import (
    ONE,
    ZERO,
    Exact,
    Number,
    RationalFunction,
    exact,
    is_integer_root,
    opaque,
    product,
    to_sympy,
)
from exactqn.arithmetic.polynomials import irreducible_factors
from exactqn.arithmetic.series import ExactSeries, as_rational_polynomial
from exactqn.arithmetic.signs import is_zero, sign
from exactqn.arithmetic.variable import VARIABLE, ratio_in
from exactqn.errors import UnsupportedError

ROOT = sympy.Symbol("x")
"""The variable of the polynomials by which roots are named."""

_HIGHEST_POWER_SUMMED = 100_000


@dataclass(frozen=True)
class Field:
    """Polynomials modulo `modulus`. If that is irreducible, all but 0 have an inverse."""

    modulus: ExactSeries

    @property
    def degree(self) -> int:
        return len(self.modulus) - 1

    @property
    def root(self) -> Algebraic:
        return self.element((ZERO, ONE))

    def of(self, number: Exact | int) -> Algebraic:
        return Algebraic(self, series.trimmed([ONE * number]))

    def element(self, polynomial: ExactSeries) -> Algebraic:
        """The polynomial's value at the root."""
        if len(polynomial) >= len(self.modulus):
            polynomial = series.quotient_and_remainder(polynomial, self.modulus)[1]
        return Algebraic(self, series.trimmed(polynomial))


class Algebraic:
    """A member of a `Field`: a polynomial in its root, of less than the field's degree."""

    __slots__ = ("coefficients", "field")

    def __init__(self, field: Field, coefficients: ExactSeries) -> None:
        self.field, self.coefficients = field, coefficients

    def at(self, root: Number) -> Number:
        """The value for one of the modulus's roots."""
        return series.value_at(self.coefficients, root)

    def trace(self) -> Exact:
        """The sum over all roots, which is the residue at infinity of self·modulus′/modulus."""
        field = self.field
        rest = self * field.element(series.derivative(field.modulus))
        return series.coefficient(rest.coefficients, field.degree - 1) / field.modulus[-1]

    def inverse(self) -> Algebraic:
        """Raises ZeroDivisionError for 0, or for a factor of a reducible modulus."""
        field = self.field
        own, modulus = map(as_rational_polynomial, (self.coefficients, field.modulus))
        if own is not None and modulus is not None:
            common, inverse, _ = own.xgcd(modulus)
            if common.degree() != 0:
                raise ZeroDivisionError
            return Algebraic(field, tuple(inverse.coeffs()))
        larger, smaller = field.modulus, _normalized(self.coefficients)
        earlier, multiple = field.of(0), field.of(1)
        while len(smaller) > 1:
            quotient, rest = series.quotient_and_remainder(larger, smaller)
            larger, smaller = smaller, _normalized(rest)
            earlier, multiple = multiple, earlier - field.element(quotient) * multiple
        if not smaller:
            raise ZeroDivisionError
        return Algebraic(field, _normalized((multiple * (1 / smaller[0])).coefficients))

    def _coerced(self, other: _Operand) -> Algebraic:
        return other if isinstance(other, Algebraic) else self.field.of(other)

    def __add__(self, other: _Operand) -> Algebraic:
        total = series.add(self.coefficients, self._coerced(other).coefficients)
        return Algebraic(self.field, total)

    def __mul__(self, other: _Operand) -> Algebraic:
        others = self._coerced(other).coefficients
        return self.field.element(series.multiply(self.coefficients, others))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Algebraic:
        return Algebraic(self.field, tuple(-one for one in self.coefficients))

    def __sub__(self, other: _Operand) -> Algebraic:
        return self + -other

    def __rsub__(self, other: Exact | int) -> Algebraic:  # type: ignore[misc]
        return -self + other

    def __truediv__(self, other: _Operand) -> Algebraic:
        return self * self._coerced(other).inverse()

    def __rtruediv__(self, other: Exact | int) -> Algebraic:  # type: ignore[misc]
        return self.inverse() * other

    def __pow__(self, exponent: int) -> Algebraic:
        base, result = self if exponent >= 0 else self.inverse(), self.field.of(1)
        for bit in format(abs(exponent), "b"):
            result = result * result * base if bit == "1" else result * result
        return result

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Algebraic | fmpq | RationalFunction | int):
            return False
        return self.coefficients == self._coerced(other).coefficients

    def __hash__(self) -> int:
        return hash(self.coefficients)

    def __repr__(self) -> str:
        return f"Algebraic({polynomial_in(self.coefficients, ROOT)})"


_Operand: TypeAlias = Algebraic | Exact | int


class RootSum(sympy.RootSum):
    """sympy's sum over a polynomial's roots, whose decimals here are real and proved."""

    __slots__ = ()

    def __new__(cls, polynomial: sympy.Expr, term: sympy.Lambda, root: sympy.Symbol) -> sympy.Expr:
        """A rational term is summed modulo the polynomial; sympy's own way may never end."""
        if term.expr.is_rational_function(*term.variables):
            with suppress(UnsupportedError, ZeroDivisionError):
                coefficients = sympy.Poly(polynomial, root).all_coeffs()
                field = Field(tuple(map(exact, reversed(coefficients))))
                return to_sympy(_in_field(term.expr, term.variables[0], field).trace())
        return super().__new__(cls, polynomial, term, root, auto=False)

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        return self if self.free_symbols else certify(lambda: self, prec * 31 // 100 + 2)

    def _latex(self, printer: LatexPrinter) -> str:
        (root,), term = self.fun.args
        equation = printer.doprint(self.poly.as_expr(root))
        written = printer.parenthesize(term, PRECEDENCE["Mul"], strict=True)
        return rf"\left(\sum_{{{printer.doprint(root)} : \, {equation} = 0}} {written}\right)"

    def doit(self, **hints: object) -> sympy.Expr:
        """Cardano's formula would make it neither shorter nor plainly real."""
        return self


def factors(polynomial: Sequence[Exact]) -> list[tuple[ExactSeries, int]]:
    """The monic irreducible factors, each with its multiplicity."""
    polynomial = series.trimmed(polynomial)
    if (rational := as_rational_polynomial(polynomial)) is not None:
        return [(monic(tuple(one.coeffs())), count) for one, count in rational.factor()[1]]
    whole = series.value_at(polynomial, VARIABLE)
    if len(polynomial) < 3 or not isinstance(whole, RationalFunction):
        return [(monic(polynomial), 1)] if len(polynomial) == 2 else []
    found = (
        (ratio_in(whole.ring.fraction(one))[0], count)
        for one, count in irreducible_factors(whole.numerator)
    )
    formal = [(monic(one), count) for one, count in found if len(one) > 1]
    if all(len(one) == 2 for one, _ in formal) or not any(map(is_integer_root, whole.generators())):
        return formal
    # Factoring takes √2 for a symbol, and so misses the square in x² + 2√2·x + 2.
    repeated = _gcd(polynomial, series.derivative(polynomial))
    if len(repeated) == 1:
        return formal
    distinct = _normalized(series.quotient_and_remainder(polynomial, repeated)[0])
    simple = series.quotient_and_remainder(distinct, _gcd(distinct, repeated))[0]
    return factors(_normalized(simple)) + [(one, count + 1) for one, count in factors(repeated)]


def _gcd(larger: ExactSeries, smaller: ExactSeries) -> ExactSeries:
    while smaller := _normalized(smaller):
        larger, smaller = smaller, series.quotient_and_remainder(larger, smaller)[1]
    return _normalized(monic(larger))


def lowest_terms(top: ExactSeries, bottom: ExactSeries) -> tuple[ExactSeries, ExactSeries]:
    """A ratio of polynomials without their common factor, and with a monic denominator."""
    above, below = as_rational_polynomial(top), as_rational_polynomial(bottom)
    if above is not None and below is not None:
        common = above.gcd(below)
        top, bottom = tuple((above // common).coeffs()), tuple((below // common).coeffs())
    else:
        top, bottom = _normalized(top), _normalized(bottom)
        ratio = series.value_at(top, VARIABLE) / series.value_at(bottom, VARIABLE)
        top, bottom = ratio_in(ratio)
    return series.times(top, 1 / bottom[-1]), monic(bottom)


def monic(polynomial: ExactSeries) -> ExactSeries:
    return series.times(polynomial, 1 / polynomial[-1])


def polynomial_in(polynomial: Sequence[Exact], variable: sympy.Symbol) -> sympy.Expr:
    """A multiple of the polynomial that has no fractions, which has the same roots."""
    whole = series.value_at(polynomial, opaque(variable))
    if isinstance(whole, RationalFunction):
        whole = whole.ring.fraction(whole.numerator)
    return to_sympy(whole)


def square_root(number: Exact) -> Exact:
    """Of a number that is not negative. Squares whose base is plainly positive are taken out."""
    if not isinstance(number, RationalFunction):
        return exact(sympy.sqrt(to_sympy(number))) if number else ZERO
    ring = number.ring
    outside = product(
        side * base ** (direction * ((count + (direction < 0)) // 2))
        for polynomial, direction in ((number.numerator, 1), (number.denominator, -1))
        for factor, count in irreducible_factors(polynomial)
        if (side := sign(base := ring.fraction(factor)))
    )
    outside = outside * (sign(outside) or 1)
    inside = number / outside**2
    if not isinstance(inside, RationalFunction):
        return outside * square_root(inside)
    content = fmpq(
        *(math.gcd(*map(int, one.coeffs())) for one in (inside.numerator, inside.denominator))
    )
    whole, _ = sympy.sqrt(to_sympy(content)).as_coeff_Mul()
    return outside * exact(whole) * exact(sympy.sqrt(to_sympy(inside / exact(whole) ** 2)))


def real_roots(irreducible: Sequence[Exact]) -> list[Exact]:
    """Ascending. If symbols decide whether a quadratic's roots are real, they are taken to be."""
    polynomial = monic(series.trimmed(irreducible))
    if len(polynomial) == 2:
        return [-polynomial[0]]
    if len(polynomial) == 3:
        middle = -polynomial[1] / 2
        if sign(square := reduced(middle * middle - polynomial[0])) == -1:
            return []
        return [middle - square_root(square), middle + square_root(square)]
    if as_rational_polynomial(polynomial) is None:
        raise UnsupportedError(
            f"this needs a root of a polynomial of degree {len(polynomial) - 1} whose coefficients "
            "are not rational; give every symbol a number, and ask for digits"
        )
    count = sum(root.imag.is_zero() for root in complex_roots(polynomial))
    named = sympy.Poly(polynomial_in(polynomial, ROOT), ROOT)
    return [exact(sympy.CRootOf(named, index)) for index in range(count)]


def complex_roots(squarefree: Sequence[Number]) -> list[acb]:
    """Balls at the working precision, which are not finite if that is too low to part the roots."""
    rational = as_rational_polynomial(squarefree)
    if rational is not None:
        return [root for root, _ in rational.numer().complex_roots()]  # type: ignore[misc, has-type]
    return isolated_roots([to_ball(one) for one in squarefree])


def reduced(number: Exact, clears_integer_roots: bool = False) -> Exact:
    """The same value, with each root's powers below its degree, and if safe none below the line.

    √2 and the like stay below it unless `clears_integer_roots`, which shows more common factors.
    """
    if not isinstance(number, RationalFunction) or number.ring.has_only_symbols:
        return number
    roots = [one for one in number.generators() if _is_reducible(one, clears_integer_roots)]
    # A root that has others inside it brings them out, so it goes first.
    for root in sorted(roots, key=lambda one: -len(one.atoms(sympy.Pow, sympy.CRootOf))):
        field = Field(_minimal_polynomial(root))
        top, bottom = map(field.element, ratio_in(number, root))
        # A conjugate of the denominator may be 0 at valid values of the symbols.
        if not root.free_symbols or (root.base.is_Add and sign(_quadratic_norm(bottom))):
            with suppress(ZeroDivisionError):  # A nested root may be no new number: √(3 + 2√2).
                top, bottom = top / bottom, field.of(1)
        above, below = (series.value_at(one.coefficients, opaque(root)) for one in (top, bottom))
        number = above / below
    return number


def _in_field(term: sympy.Expr, root: sympy.Symbol, field: Field) -> Algebraic:
    if term == root or root not in term.free_symbols:
        return field.root if term == root else field.of(exact(term))
    if term.is_Pow and term.exp.is_Integer and abs(term.exp) <= _HIGHEST_POWER_SUMMED:
        return _in_field(term.base, root, field) ** int(term.exp)
    if not (term.is_Add or term.is_Mul):
        raise UnsupportedError("the term is not a ratio of polynomials")
    parts = [_in_field(part, root, field) for part in term.args]
    return reduce(operator.add if term.is_Add else operator.mul, parts)


def _is_reducible(generator: sympy.Expr, may_be_of_integer: bool) -> bool:
    if generator.is_Pow and generator.exp is sympy.S.Half:
        return may_be_of_integer or not is_integer_root(generator)
    return isinstance(generator, sympy.CRootOf)


def _minimal_polynomial(root: sympy.Expr) -> ExactSeries:
    if isinstance(root, sympy.CRootOf):
        return tuple(map(exact, reversed(root.poly.all_coeffs())))
    return -exact(root.base), ZERO, ONE


def _quadratic_norm(number: Algebraic) -> Exact:
    plain, radical = (series.coefficient(number.coefficients, index) for index in (0, 1))
    return plain * plain + radical * radical * number.field.modulus[0]


def _normalized(polynomial: ExactSeries) -> ExactSeries:
    """Reduced, and without leading coefficients that are 0 in disguise."""
    coefficients = [reduced(one, clears_integer_roots=True) for one in polynomial]
    while coefficients and is_zero(coefficients[-1]):
        coefficients.pop()
    return tuple(coefficients)
