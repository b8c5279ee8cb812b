"""Balls that enclose sympy expressions and polynomials, at the working precision."""

import math
from collections.abc import Callable, Mapping
from functools import reduce

import flint
import sympy
from flint import acb, acb_poly, arb, fmpq, fmpz_mpoly, fmpz_poly

from exactqn.arithmetic.incomplete_gamma import lower_gamma
from exactqn.errors import UnsupportedError

Point = Mapping[sympy.Symbol, sympy.Rational | arb]

_MOST_TERMS_ENCLOSED = 100_000


class Enclosed(sympy.Function):
    """The base of the functions in `special`, which sympy does not know."""

    is_real = True

    def ball(self, point: Point) -> arb:
        """An enclosure at the working precision. `point` gives values to symbols."""
        raise NotImplementedError


def polynomial_ball(polynomial: fmpz_mpoly, balls: list[arb]) -> arb:
    total = arb(0)
    for exponents, coefficient in polynomial.terms():
        powers = (ball**power for ball, power in zip(balls, exponents, strict=True) if power)
        total += math.prod(powers, start=arb(coefficient))
    return total


_FUNCTIONS: dict[type, Callable[..., arb]] = {
    sympy.Add: lambda *terms: sum(terms, arb(0)),
    sympy.Mul: lambda *factors: math.prod(factors, start=arb(1)),
    sympy.Pow: pow,
    sympy.Min: lambda *values: reduce(arb.min, values),
    sympy.Max: lambda *values: reduce(arb.max, values),
    sympy.Abs: abs,
    sympy.exp: arb.exp,
    sympy.log: arb.log,
    sympy.gamma: arb.gamma,
    sympy.factorial: lambda count: (count + 1).gamma(),
    sympy.binomial: lambda top, low: (
        (top + 1).gamma() * (low + 1).rgamma() * (top - low + 1).rgamma()
    ),
    sympy.uppergamma: lambda order, argument: argument.gamma_upper(order),
    sympy.lowergamma: lower_gamma,
    sympy.besseli: lambda order, argument: argument.bessel_i(order),
    sympy.expint: lambda order, argument: argument.expint(order),
    sympy.floor: arb.floor,
    sympy.ceiling: arb.ceil,
    sympy.Mod: lambda value, modulus: value - modulus * (value / modulus).floor(),
    sympy.tan: arb.tan,
    sympy.atan: arb.atan,
    sympy.besselj: lambda order, argument: argument.bessel_j(order),
    sympy.erf: arb.erf,
    sympy.erfc: arb.erfc,
    sympy.sinh: arb.sinh,
    sympy.cosh: arb.cosh,
    sympy.sin: arb.sin,
    sympy.cos: arb.cos,
    type(sympy.E): arb.const_e,
    type(sympy.pi): arb.pi,
}


def expression_ball(expression: sympy.Expr, point: Point) -> arb:
    expression = point.get(expression, expression)
    if isinstance(expression, arb):
        return expression
    if expression.is_Float:
        expression = sympy.Rational(expression)
    if expression.is_Rational:
        return arb(fmpq(expression.p, expression.q))
    if expression.is_Pow and expression.exp.is_Integer:
        return expression_ball(expression.base, point) ** int(expression.exp)
    if expression.is_Symbol:
        raise UnsupportedError(f"digits need numbers, but '{expression}' has no value; give it one")
    if isinstance(expression, Enclosed):
        return expression.ball(point)
    if isinstance(expression, sympy.CRootOf) and (root := _real_root(expression)) is not None:
        return root
    if isinstance(expression, sympy.RootSum):
        coefficients = [expression_ball(one, point) for one in expression.poly.all_coeffs()]
        roots = isolated_roots(coefficients[::-1])
        (variable,), term = expression.fun.args
        return sum((_complex_ball(term, variable, one, point) for one in roots), acb(0)).real
    if isinstance(expression, sympy.hyper):
        above, below = (
            [expression_ball(one, point) for one in side] for side in expression.args[:2]
        )
        return expression_ball(expression.argument, point).hypgeom([*above], [*below])
    if isinstance(expression, sympy.Sum | sympy.Product):
        return _listed_ball(expression, point)
    if isinstance(expression, sympy.Piecewise):
        return _chosen_ball(expression, point)
    if type(expression) not in _FUNCTIONS:
        raise UnsupportedError(
            f"no proved digits are available for {type(expression).__name__}; "
            "solve without digits for the exact value"
        )
    return _FUNCTIONS[type(expression)](*(expression_ball(part, point) for part in expression.args))


def _listed_ball(expression: sympy.Sum | sympy.Product, point: Point) -> arb:
    *inner, (index, *ends) = expression.limits
    term = expression.func(expression.function, *inner) if inner else expression.function
    low, high = (expression_ball(end, point).unique_fmpz() for end in ends)
    if low is None or high is None or not -1 <= high - low <= _MOST_TERMS_ENCLOSED:
        raise UnsupportedError(
            f"proved digits of a sum need whole bounds and at most {_MOST_TERMS_ENCLOSED:,} terms"
        )
    counts = map(sympy.Integer, range(int(low), int(high) + 1))
    terms = (expression_ball(term, {**point, index: count}) for count in counts)
    return _FUNCTIONS[sympy.Add if isinstance(expression, sympy.Sum) else sympy.Mul](*terms)


def _chosen_ball(cases: sympy.Piecewise, point: Point) -> arb:
    """The case that holds at rational values of the symbols."""
    rationals = {symbol: one for symbol, one in point.items() if not isinstance(one, arb)}
    for value, condition in cases.args:
        holds = condition.xreplace(rationals).doit()
        if holds is sympy.true:
            return expression_ball(value, point)
        if holds is not sympy.false:
            break
    raise UnsupportedError("no proved digits are available where it is open which case holds")


def isolated_roots(coefficients: list[arb]) -> list[acb]:
    """The roots of a squarefree polynomial; not finite if the precision does not part them."""
    bits = flint.ctx.prec
    try:
        return acb_poly(coefficients).roots(arb(2) ** (-bits * 3 // 4), 4 * bits)
    except ValueError:
        return [acb(arb.nan())] * (len(coefficients) - 1)


def _real_root(root: sympy.CRootOf) -> arb | None:
    """flint lists the real roots first and ascending, as sympy numbers them."""
    polynomial = fmpz_poly([int(one) for one in reversed(root.poly.all_coeffs())])
    ball, _ = polynomial.complex_roots()[root.index]
    return ball.real if ball.imag.is_zero() else None


def _complex_ball(term: sympy.Expr, variable: sympy.Symbol, root: acb, point: Point) -> acb:
    """Only for terms that take conjugates to conjugates, so that a sum over all roots is real."""
    if term == variable or variable not in term.free_symbols:
        return root if term == variable else acb(expression_ball(term, point))
    parts = [_complex_ball(part, variable, root, point) for part in term.args]
    if term.is_Add or term.is_Mul:
        return sum(parts, acb(0)) if term.is_Add else math.prod(parts, start=acb(1))
    if isinstance(term, sympy.exp):
        return parts[0].exp()
    if term.is_Pow and parts[1].is_exact() and parts[1].contains_integer():
        return parts[0] ** parts[1]
    raise UnsupportedError(f"no proved digits are available for a sum of {term} over roots")
