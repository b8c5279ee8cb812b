"""Exact sums over several unbounded counts with geometric tails, such as P(x > y).

The problem: add f(n)·p(n) over all vectors n of whole numbers from 0 on. f is a polynomial on each
side of some linear borders. Far enough out, p is r₁^n₁·r₂^n₂⋯ times a polynomial.

The vectors are cut into cones, each an origin plus all whole multiples of some rays, on which no
border changes sign. A border that rises along ray u and falls along ray v is reduced, as in
Euclid's algorithm, by cutting the cone into the parts where u is taken at least as often as v, and
less often (Elliott's reduction, in MacMahon's Combinatory Analysis, vol. 2, 1916). Along a ray the
terms are then a polynomial of degree d times a geometric sequence, so their sum is a fixed
combination of the first d + 1. The cost grows with the constants in the borders.
"""

import math
import operator
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import sympy
from sympy.functions.elementary.piecewise import ExprCondPair

from exactqn.arithmetic.exact import ONE, ZERO, Number
from exactqn.arithmetic.exact import product as multiplied

Vector = tuple[int, ...]

_MOST_PIECES = 256


class Tail(NamedTuple):
    """From `start` on, probabilities are `ratio`^n times a polynomial of at most that degree."""

    start: int
    ratio: Number
    degree: int


class Border(NamedTuple):
    """The linear form slopes·n + constant."""

    slopes: Vector
    constant: int

    def along(self, vector: Vector) -> int:
        return sum(map(operator.mul, self.slopes, vector))


class Shape(NamedTuple):
    """A formula is a polynomial of at most that degree wherever no border changes sign."""

    borders: list[Border]
    degree: int


def weighted_points(shape: Shape, tails: Sequence[Tail]) -> Iterator[tuple[Vector, Number]]:
    """Vectors and weights, such that the sum of all terms is the weighted sum of those there."""
    units = [tuple(int(one == other) for other in range(len(tails))) for one in range(len(tails))]
    starts = [Border(unit, 1 - tail.start) for unit, tail in zip(units, tails, strict=True)]
    for origin, rays in _cones([*starts, *shape.borders], units):
        along = [list(enumerate(_weights(ray, tails, shape.degree))) for ray in rays]
        for steps in product(*along):
            point = origin
            for ray, (count, _) in zip(rays, steps, strict=True):
                point = _moved(point, ray, count)
            yield point, multiplied(weight for _, weight in steps)


def _moved(point: Vector, ray: Vector, times: int = 1) -> Vector:
    return tuple(one + times * step for one, step in zip(point, ray, strict=True))


def _cones(borders: list[Border], units: list[Vector]) -> Iterator[tuple[Vector, list[Vector]]]:
    cones = [((0,) * len(units), units, 0)]
    while cones:
        origin, rays, settled = cones.pop()
        if settled == len(borders):
            yield origin, rays
            continue
        border = borders[settled]
        rays = sorted(rays, key=border.along)
        least, most = (border.along(rays[0]), border.along(rays[-1])) if rays else (0, 0)
        margin = border.along(origin) + border.constant
        if least < 0 < most:
            both = _moved(rays[0], rays[-1])
            cones.append((origin, [both, *rays[1:]], settled))
            cones.append((_moved(origin, rays[0]), [*rays[:-1], both], settled))
        elif (least or most) and margin * (least or most) <= 0:
            ray, *others = rays if least < 0 else rays[::-1]
            cones += [(_moved(origin, ray), rays, settled), (origin, others, settled)]
        else:
            cones.append((origin, rays, settled + 1))


def _weights(ray: Vector, tails: Sequence[Tail], degree: int) -> list[Number]:
    """The terms' generating function is a polynomial over (1 − ratio·z)^order; this is at z = 1."""
    pairs = [(tail, step) for tail, step in zip(tails, ray, strict=True) if step]
    ratio = multiplied(tail.ratio**step for tail, step in pairs)
    order = degree + sum(tail.degree for tail, _ in pairs) + 1
    scale, partial, weights = ONE / (1 - ratio) ** order, ZERO * ratio, []
    for power in range(order):
        partial = partial + math.comb(order, power) * (-ratio) ** power
        weights.append(partial * scale)
    return weights[::-1]


def shape_of(formula: sympy.Basic, variables: Sequence[sympy.Symbol]) -> Shape | None:
    """None unless the formula or event is made of polynomials that meet at linear borders."""
    margins: set[sympy.Expr] = set()

    def pieces(part: sympy.Basic) -> set[sympy.Expr]:
        if not isinstance(part, sympy.Expr):
            sides = [pieces(one) for one in part.args]
            if part.is_Relational:
                margins.update(left - right for left, right in product(*sides))
            return sides[0] if isinstance(part, ExprCondPair) else {sympy.S.One}
        if part.is_polynomial(*variables) and not part.has(sympy.Piecewise):
            return {part}
        inner = [pieces(one) for one in part.args]
        if math.prod(map(len, inner)) > _MOST_PIECES:
            raise _ShapelessError
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer and part.exp > 0):
            return {part.func(*choice) for choice in product(*inner)}
        if isinstance(part, sympy.Abs):
            margins.update(inner[0])
            return inner[0] | {-one for one in inner[0]}
        if isinstance(part, sympy.Min | sympy.Max):
            margins.update(left - right for left, right in combinations(set().union(*inner), 2))
        elif not part.is_Piecewise:
            raise _ShapelessError
        return set().union(*inner)

    try:
        degree = max(sympy.Poly(piece, *variables).total_degree() for piece in pieces(formula))
        return Shape(sorted({_border(margin, variables) for margin in margins}), degree)
    except _ShapelessError:
        return None


class _ShapelessError(Exception):
    pass


def _border(margin: sympy.Expr, variables: Sequence[sympy.Symbol]) -> Border:
    polynomial = sympy.Poly(margin, *variables)
    numbers = [polynomial.coeff_monomial(one) for one in (*variables, 1)]
    if polynomial.total_degree() > 1 or not all(one.is_Rational for one in numbers):
        raise _ShapelessError
    scale = math.lcm(*(one.q for one in numbers))
    *slopes, constant = (int(one * scale) for one in numbers)
    return Border(tuple(slopes), constant)
