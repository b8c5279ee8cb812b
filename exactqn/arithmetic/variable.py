"""A variable of the engine's own, which goes through exact arithmetic as any symbol does."""

import sympy
from flint import fmpz_mpoly

from exactqn.arithmetic.exact import ZERO, Element, Exact, RationalFunction, opaque, ring_of
from exactqn.arithmetic.polynomials import group_terms
from exactqn.arithmetic.series import ExactSeries

SYMBOL = sympy.Dummy("s", positive=True)
VARIABLE = opaque(SYMBOL)


def as_ratio(value: Exact) -> tuple[ExactSeries, ExactSeries] | None:
    """The value's numerator and denominator by powers of the variable, if they are polynomials."""
    used = value.generators() if isinstance(value, RationalFunction) else ()
    return None if any(one != SYMBOL and one.has(SYMBOL) for one in used) else ratio_in(value)


def ratio_in(value: Exact, generator: sympy.Expr = SYMBOL) -> tuple[ExactSeries, ExactSeries]:
    """The numerator and denominator by powers of a generator, in a ring that lacks it."""
    ring = ring_of([value, opaque(generator)])
    index = ring.generators.index(generator)
    others = ring_of(opaque(one) for one in ring.generators if one != generator)

    def without_it(polynomial: fmpz_mpoly) -> Element:
        terms = {key[:index] + key[index + 1 :]: one for key, one in polynomial.terms()}
        return others.context.from_dict(terms) if others.context else terms[()]

    def by_powers(polynomial: fmpz_mpoly) -> ExactSeries:
        groups = group_terms(polynomial, [one == generator for one in ring.generators])
        known = {key[index]: others.fraction(without_it(one)) for key, one in groups.items()}
        return tuple(known.get(power, ZERO) for power in range(max(known, default=-1) + 1))

    top, bottom = ring.polynomials(value)
    return by_powers(top), by_powers(bottom)
