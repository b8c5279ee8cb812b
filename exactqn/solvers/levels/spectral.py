"""The exact solution of the matrix equation of a stable quasi-birth–death process.

The rate matrix R solves up + R·local + R²·down = 0, and the descent matrix G solves
down + local·G + up·G² = 0. Either gives U = local + R·down = local + up·G, the rates within a group
when the time above it is cut out.

If `down` has rank one, the chain always falls into the same mix of phases, and that is each row of
G (Ramaswami and Latouche, 1986). Otherwise the eigenvalues of R are the roots of
det(up + z·local + z²·down) inside the unit circle, and those of G the reciprocals of the rest. An
irreducible factor that lies wholly on one side gives its part of the matrix by linear algebra over
the rationals. One factor may be split, if a root stands alone on its side: its part is found in the
field of that root. For m phases and factors of degree d, the cost is (m·d)³ operations.

With symbols, the roots are located at one point. No root crosses the circle as the rates vary but
the one that decides stability, so the result holds wherever the chain is stable, provided that the
values at which all rates are positive are connected.
"""

from collections.abc import Sequence
from typing import NamedTuple, NoReturn, cast

import sympy
from flint import acb, fmpq, fmpq_poly

from exactqn.arithmetic.algebraic import Algebraic, Field, factors, real_roots, square_root
from exactqn.arithmetic.balls import working_precision
from exactqn.arithmetic.enclosures import Point
from exactqn.arithmetic.exact import (
    ONE,
    ZERO,
    Exact,
    Number,
    RationalFunction,
    as_exact,
    clear_denominators,
    exact,
    free_symbols,
    product,
    ring_of,
    to_sympy,
)
from exactqn.arithmetic.polynomials import irreducible_factors
from exactqn.arithmetic.series import ExactSeries, Series, add, dot, multiply
from exactqn.arithmetic.signs import is_zero, sign, sign_at
from exactqn.budget.levels import EXACT_PHASES, ROOT_BOUNDARY, ROOT_WORK, SYMBOLIC_PHASES
from exactqn.distributions.setting import assume_not_zero
from exactqn.errors import UnsupportedError
from exactqn.formulas.tidy import add_condition
from exactqn.solvers.levels.chain import LevelChain
from exactqn.solvers.levels.matrices import (
    Matrix,
    combination,
    determinant,
    null_space,
    solve_right,
    times,
    transposed,
)
from exactqn.solvers.levels.stability import doubtful_rates, stable_point

_WORK = "solving this chain exactly"


class Censored(NamedTuple):
    """U. Where a root is needed, its entries are members of that root's field."""

    rates: Matrix
    root: Exact | None = None
    polynomial: Sequence[Exact] = ()
    """The least of which `root` is a root."""
    landing: Sequence[Exact] | None = None
    """Each row of G, if they are all alike."""

    def plain(self, entry: Number, conditions: list[sympy.Basic]) -> Number:
        """An entry, or anything computed from the entries, as an ordinary number.

        The field keeps the root out of denominators, which thereby vanish where those for the other
        root would. The formula is 0/0 there, so `conditions` gain what rules that out.
        """
        member = cast(object, entry)
        if not (isinstance(member, Algebraic) and self.root):
            return entry
        value = member.at(self.root)
        if isinstance(value, RationalFunction) and free_symbols(value):
            below = value.ring.fraction(value.denominator)
            if isinstance(below, RationalFunction):
                assume_not_zero(below, conditions)
        return value


class _Factor(NamedTuple):
    polynomial: Sequence[Exact]
    multiplicity: int
    inside: int
    outside: int


def censored_exactly(chain: LevelChain, conditions: list[sympy.Basic]) -> Censored:
    """`conditions` are those of stability. They gain what else is assumed of the symbols."""
    size, blocks = len(chain.phases), (chain.up, chain.local, chain.down)
    ring = ring_of(rate for block in blocks for row in block for rate in row)
    if ring.generators:
        SYMBOLIC_PHASES.check(size, _WORK)
    if (landing := _only_landing(chain.down)) is not None:
        through = times([[sum(row, ZERO)] for row in chain.up], [landing])
        return Censored(combination((1, chain.local), (1, through)), landing=landing)
    EXACT_PHASES.check(size, _WORK)
    if not ring.has_only_symbols:
        _refuse("the rates are irrational, and the answer depends on the roots of a polynomial")
    point = _reference_point(chain, conditions)
    polynomial = _characteristic(chain)
    found = [_Factor(one, count, *_sides(one, point)) for one, count in factors(polynomial)]
    split = [one for one in found if one.inside and one.outside]
    _require_one_root(split, has_symbols=bool(ring.generators))
    if not split or split[0].inside == 1:
        moduli = [(one.polynomial, one.multiplicity) for one in found if not one.outside]
        lone = [(one.polynomial, one.multiplicity) for one in split]
        solvent = _solvent(chain, blocks, moduli, lone, point)
        through = times(solvent.rates, chain.down)
    else:
        moduli = [(_reversed(one.polynomial), one.multiplicity) for one in found if not one.inside]
        moduli.append(((ZERO, ONE), 2 * size + 1 - len(polynomial)))
        lone = [(_reversed(one.polynomial), one.multiplicity) for one in split]
        solvent = _solvent(chain, [transposed(one) for one in blocks[::-1]], moduli, lone, point)
        through = times(chain.up, transposed(solvent.rates))
    return solvent._replace(rates=combination((1, chain.local), (1, through)))


def _only_landing(down: list[list[Exact]]) -> list[Exact] | None:
    """The chances of the phases after a fall, if they do not depend on the phase before it."""
    landing = None
    for row in down:
        if not is_zero(total := sum(row, ZERO)):
            chances = [rate / total for rate in row]
            landing = landing or chances
            if not all(is_zero(one - other) for one, other in zip(chances, landing, strict=True)):
                return None
    return landing or []


def _refuse(reason: str) -> NoReturn:
    raise UnsupportedError(
        f"this chain has no exact answer here: {reason}; give every symbol a number, and ask for "
        "digits (--digits), which are proved"
    )


def _require_one_root(split: list[_Factor], has_symbols: bool) -> None:
    if len(split) > 1 or (split and min(split[0].inside, split[0].outside) > 1):
        degree = sum(one.inside + one.outside for one in split)
        _refuse(f"it depends on several roots of a polynomial of degree {degree}")
    if split and has_symbols and (degree := split[0].inside + split[0].outside) > 2:
        _refuse(f"it depends on a root of a polynomial of degree {degree} in the symbols")


def _reference_point(chain: LevelChain, conditions: list[sympy.Basic]) -> Point:
    """Values at which the chain is stable, in a convex region where all its rates are positive."""
    point = stable_point(chain, conditions)
    for rate in doubtful_rates(chain):
        parts = irreducible_factors(rate.numerator * rate.denominator)
        brackets = [part for part, _ in parts if sign(rate.ring.fraction(part)) is None]
        if any(part.total_degree() > 1 for part in brackets):
            _refuse(f"it cannot be told for which values the rate {to_sympy(rate)} is positive")
        for bracket in map(rate.ring.fraction, brackets if len(brackets) > 1 else ()):
            add_condition(conditions, bracket * (sign_at(bracket, point) or 1))
    return point


def _characteristic(chain: LevelChain) -> ExactSeries:
    """det(up + z·local + z²·down), by Newton's interpolation at z = 0, 1, 2…"""
    count = 2 * len(chain.phases) + 1
    values = [
        as_exact(determinant(combination((1, chain.up), (z, chain.local), (z * z, chain.down))))
        for z in range(count)
    ]
    for order in range(1, count):
        pairs = zip(values[order - 1 :], values[order:], strict=False)
        values[order:] = [(later - earlier) / order for earlier, later in pairs]
    polynomial: ExactSeries = ()
    for z in reversed(range(count)):
        polynomial = add(multiply(polynomial, (-z * ONE, ONE)), (values[z],))
    return polynomial


def _sides(irreducible: Sequence[Exact], point: Point) -> tuple[int, int]:
    """How many of its roots lie inside the unit circle, and how many on it or outside."""
    degree = len(irreducible) - 1
    values = [exact(to_sympy(one).xreplace(point)) for one in irreducible]
    polynomial = fmpq_poly(cast(list[fmpq], values))
    # The roots on the circle are roots of unity.
    if polynomial.numer().is_cyclotomic():
        return 0, degree
    bits = 64
    while True:
        with working_precision(bits):
            found = cast(
                list[tuple[acb, int]], polynomial.complex_roots()
            )  # The stubs omit counts.
            roots = [(abs(root), count) for root, count in found]
            if all(size < 1 or size > 1 for size, _ in roots):
                inside = sum(count for size, count in roots if size < 1)
                return inside, degree - inside
        bits *= 4


def _reversed(polynomial: Sequence[Exact]) -> list[Exact]:
    """The monic polynomial whose roots are the reciprocals."""
    return [one / polynomial[0] for one in reversed(polynomial)]


def _solvent(
    chain: LevelChain,
    blocks: Sequence[Matrix],
    moduli: Sequence[tuple[Sequence[Number], int]],
    lone: Sequence[tuple[Sequence[Exact], int]],
    point: Point,
) -> Censored:
    """X with blocks[0] + X·blocks[1] + X²·blocks[2] = 0, given its characteristic polynomial.

    That is the product of the powers in `moduli`, and of z − root for the root of `lone` inside
    the unit circle.
    """
    result = Censored([])
    for polynomial, multiplicity in lone:
        ROOT_WORK.check(len(chain.phases) * (len(polynomial) - 1), _WORK)
        ROOT_BOUNDARY.check(len(chain.boundary), _WORK)
        polynomial, power = _per_level(polynomial, chain.step)
        (root,) = (one for one in _real_roots(polynomial) if sign_at(1 - one * one, point) == 1)
        result = Censored([], root, polynomial)
        # A member of the field has the arithmetic of a number, and is faster than the root itself.
        moduli = [
            *moduli,
            ((-cast(Number, Field(tuple(polynomial)).root ** power), ONE), multiplicity),
        ]
    pairs = [pair for modulus in moduli for pair in _invariant_pairs(blocks, *modulus)]
    solvent = solve_right([row for row, _ in pairs], [image for _, image in pairs])
    rest = times(solvent, combination((1, blocks[1]), (1, times(solvent, blocks[2]))))
    assert all(entry == 0 for row in combination((1, blocks[0]), (1, rest)) for entry in row)
    return result._replace(rates=solvent)


def _real_roots(polynomial: Sequence[Exact]) -> list[Exact]:
    """With symbols, each formula stays on one branch even where the leading coefficient is 0."""
    ring = ring_of(polynomial)
    if not ring.generators:
        return real_roots(polynomial)
    low, middle, high = map(ring.fraction, clear_denominators(polynomial, ring)[0])
    square = middle * middle - 4 * low * high
    # The roots never meet, so no factor of the discriminant changes its sign.
    parts = irreducible_factors(square.numerator) if isinstance(square, RationalFunction) else []
    outside = product(ring.fraction(part) ** (count // 2) for part, count in parts)
    radical = outside * square_root(square / outside**2)
    return [(way * radical - middle) / (2 * high) for way in (-1, 1)]


def _per_level(polynomial: Sequence[Exact], step: int) -> tuple[Sequence[Exact], int]:
    """A polynomial, and the power of its roots that gives those of this one.

    Books name the decay from one level to the next, and not that from group to group.
    """
    if step > 1 and len(polynomial) > 3:
        spread = [one for value in polynomial for one in (value, *[ZERO] * (step - 1))]
        alike = [one for one, _ in factors(spread) if len(one) == len(polynomial)]
        if alike:
            # Of a root and its negative, the one with a change of sign between 0 and 1.
            return max(alike, key=lambda one: sign(one[0] * sum(one, ZERO)) == -1), step
    return polynomial, 1


def _invariant_pairs(
    blocks: Sequence[Matrix], factor: Sequence[Number], multiplicity: int
) -> list[tuple[list[Number], list[Number]]]:
    """Pairs (w, w·X), where the w span the rows that a power of factor(X) takes to 0.

    The rows w·X^k then obey two recurrences, that of the blocks and that of the power. The second
    writes them all in the first few, and the first is a linear system for those.
    """
    size = len(blocks[0])
    columns = list(map(transposed, blocks))
    modulus: Series = (ONE,)
    pairs: list[tuple[list[Number], list[Number]]] = []
    while len(pairs) < multiplicity * (len(factor) - 1):
        modulus = multiply(tuple(factor), modulus)
        degree = len(modulus) - 1
        powers = _powers_modulo(modulus)
        equations = []
        for k in range(degree):
            parts = [
                combination(*((powers[k + power][j], columns[power]) for power in range(3)))
                for j in range(degree)
            ]
            equations += [[one for part in parts for one in part[row]] for row in range(size)]
        pairs = [
            (rows[:size], [dot(rows[phase::size], powers[1]) for phase in range(size)])
            for rows in null_space(equations)
        ]
    return pairs


def _powers_modulo(modulus: Sequence[Number]) -> list[list[Number]]:
    """The coefficients of z^k modulo a monic polynomial, for k up to its degree + 1."""
    powers: list[list[Number]] = [[ONE, *[ZERO] * (len(modulus) - 2)]]
    for _ in modulus:
        *lower, top = ZERO, *powers[-1]
        powers.append([one - top * other for one, other in zip(lower, modulus, strict=False)])
    return powers
