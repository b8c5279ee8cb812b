"""The terms of an inverse transform, written as a book would: real, and merged by pole.

`weights[j]` multiplies tʲ/j!·exp(pole·t) in a time, and C(n, j)·pole^(n − j) in a count. The roots
of a quadratic become radicals or waves, and those of a longer polynomial a sum over its roots.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import sympy

from exactqn.arithmetic import series
from exactqn.arithmetic.algebraic import (
    ROOT,
    Algebraic,
    Field,
    RootSum,
    polynomial_in,
    real_roots,
    reduced,
    square_root,
)
from exactqn.arithmetic.exact import (
    ONE,
    ZERO,
    Exact,
    Number,
    RationalFunction,
    as_exact,
    opaque,
    product,
)
from exactqn.arithmetic.signs import sign
from exactqn.distributions.setting import differs_from_zero, tidy
from exactqn.formulas.spelling import unused_name


def _in_time(weights: Sequence[Number], time: Exact) -> Exact:
    """Σ weights[j]·timeʲ/j!."""
    scale, scaled = ONE, []
    for index, weight in enumerate(weights, start=1):
        scaled.append(as_exact(weight) * scale)
        scale = scale / index
    return series.balanced_value_at(scaled, time)


def exponential(place: Exact, weights: Sequence[Number], time: Exact) -> sympy.Expr:
    return tidy(_in_time(weights, time)) * sympy.exp(-tidy(-place * time))


def _at_root(weights: Sequence[Algebraic], root: Exact) -> list[Exact]:
    return [series.value_at(one.coefficients, root) for one in weights]


def conjugate_exponentials(field: Field, weights: Sequence[Algebraic], time: Exact) -> sympy.Expr:
    if field.degree > 2:
        return _root_sum(
            field,
            lambda root: (
                tidy(_in_time(_at_root(weights, opaque(root)), time)) * sympy.exp(root * tidy(time))
            ),
        )
    middle = -field.modulus[1] / 2
    side = sign(square := reduced(middle * middle - field.modulus[0]))
    if side == 1:
        roots = real_roots(field.modulus)
        return sympy.Add(*(exponential(one, _at_root(weights, one), time) for one in roots))
    # The hyperbolic form holds on both sides, since sympy turns cosh(ix) into cos(x).
    even, odd = (sympy.cosh, sympy.sinh) if side is None else (sympy.cos, sympy.sin)
    spread = square_root(square * (side or 1))
    slopes = [series.coefficient(one.coefficients, 1) * spread * (side or 1) for one in weights]
    angle = tidy(spread * time)
    waves = tidy(2 * _in_time(_at_root(weights, middle), time)) * even(angle)
    return (waves + tidy(2 * _in_time(slopes, time)) * odd(angle)) * exponential(
        middle, [ONE], time
    )


def _in_steps(weights: Sequence[Number], place: Exact, steps: Exact) -> Exact:
    """Σ weights[j]·C(steps, j)/placeʲ."""
    terms = (
        as_exact(weight) * product((steps - at) / (place * (at + 1)) for at in range(index))
        for index, weight in enumerate(weights)
    )
    return sum(terms, ZERO)


def power(place: Exact, weights: Sequence[Number], count: sympy.Expr, steps: Exact) -> sympy.Expr:
    if len(weights) > 1:
        differs_from_zero(place)
    factor, shift = _in_steps(weights, place, steps), 0
    while isinstance(factor, RationalFunction) and _degree_below(factor * place) < _degree_below(
        factor
    ):
        factor, shift = factor * place, shift + 1
    return tidy(factor) * tidy(place) ** (count - shift)


def _degree_below(number: Exact) -> int:
    return int(number.denominator.total_degree()) if isinstance(number, RationalFunction) else 0


def _waves(
    field: Field, weights: Sequence[Algebraic], count: sympy.Expr, steps: Exact
) -> sympy.Expr:
    """A complex pair's terms as sizeⁿ·(a·cos nθ + b·sin nθ)."""
    factor, binomial = field.of(0), field.of(1)
    for index, weight in enumerate(weights):
        factor += weight * binomial
        binomial *= field.of((steps - index) / (index + 1)) / field.root
    real = -field.modulus[1] / 2
    imaginary = square_root(field.modulus[0] - real * real)
    if sign(real) == 1:
        angle = sympy.atan(tidy(imaginary / real))
    else:
        angle = sympy.pi / 2 - sympy.atan(tidy(real / imaginary))
    sine = -2 * series.coefficient(factor.coefficients, 1) * imaginary
    waves = tidy(2 * factor.at(real)) * sympy.cos(count * angle) + tidy(sine) * sympy.sin(
        count * angle
    )
    return tidy(square_root(field.modulus[0])) ** count * waves


def conjugate_powers(
    field: Field, weights: Sequence[Algebraic], count: sympy.Expr, steps: Exact
) -> sympy.Expr:
    if field.degree == 2:
        terms = [
            power(one, _at_root(weights, one), count, steps) for one in real_roots(field.modulus)
        ]
        return sympy.Add(*terms) if terms else _waves(field, weights, count, steps)
    return _root_sum(
        field, lambda root: power(opaque(root), _at_root(weights, opaque(root)), count, steps)
    )


def _root_sum(field: Field, term: Callable[[sympy.Symbol], sympy.Expr]) -> sympy.Expr:
    """The sum of the term over the modulus's roots, in a variable that has no other meaning."""
    stand_in = sympy.Dummy()
    polynomial, formula = polynomial_in(field.modulus, stand_in), term(stand_in)
    named = sympy.Tuple(polynomial, formula).atoms(sympy.CRootOf)
    taken = polynomial.free_symbols | formula.free_symbols | {one.poly.gen for one in named}
    root = sympy.Symbol(unused_name(ROOT.name, taken))
    renamed = {stand_in: root}
    return RootSum(
        polynomial.xreplace(renamed), sympy.Lambda(root, formula.xreplace(renamed)), root
    )


def by_cases(
    count: sympy.Expr, values: Iterable[sympy.Expr], beyond: sympy.Expr = sympy.S.Zero
) -> sympy.Expr:
    """The values at 0, 1, 2… and another beyond them, as one formula in a symbolic count."""
    # Listed by <, since a positive symbol would rule the case of 0 out.
    cases = [
        (value, sympy.Lt(count, end, evaluate=False))
        for end, (value, later) in enumerate(pairwise([*values, beyond]), start=1)
        if value != later
    ]
    return sympy.Piecewise(*cases, (beyond, True), evaluate=False) if cases else beyond
