"""A formula written out in a variable, as a ratio of polynomials and delays exp(−d·s)."""

from typing import NamedTuple

import sympy
from flint import fmpz_mpoly

from exactqn.arithmetic.exact import ONE, ZERO, Exact, RationalFunction, as_exact, exact
from exactqn.arithmetic.polynomials import group_terms
from exactqn.arithmetic.series import ExactSeries
from exactqn.arithmetic.variable import SYMBOL, VARIABLE
from exactqn.distributions.setting import setting
from exactqn.solvers.general.transforms.jets import Formula, expand

Delayed = dict[sympy.Expr, ExactSeries]
"""The sum of polynomial(s)·exp(−delay·s), as delay → polynomial."""


class Ratio(NamedTuple):
    top: Delayed
    bottom: Delayed

    def polynomials(self) -> tuple[ExactSeries, ExactSeries] | None:
        """The two, if the ratio has no delays."""
        if self.top.keys() | self.bottom.keys() != {0}:
            return None
        return self.top.get(sympy.S.Zero, ()), self.bottom[sympy.S.Zero]


def in_variable(formula: Formula) -> Exact:
    """The formula at `VARIABLE`, exactly even where digits are asked for."""
    with setting([], in_balls=False):
        return as_exact(expand(formula, VARIABLE, 1)[0])


def ratio_of(value: Exact) -> Ratio | None:
    """None if the variable stands in the value in any other way."""
    if not isinstance(value, RationalFunction):
        return Ratio({sympy.S.Zero: (value,)}, {sympy.S.Zero: (ONE,)})
    ring, used = value.ring, value.generators()
    chosen = [one in used and one.has(SYMBOL) for one in ring.generators]
    exponents = {}
    for generator, is_chosen in zip(ring.generators, chosen, strict=True):
        if is_chosen and generator != SYMBOL:
            if not isinstance(generator, sympy.exp):
                return None
            rest, slope = sympy.expand_mul(generator.exp).as_independent(SYMBOL, as_Add=True)
            if (slope := sympy.cancel(slope / SYMBOL)).has(SYMBOL):
                return None
            exponents[generator] = (exact(sympy.exp(rest)), slope)

    def split(polynomial: fmpz_mpoly) -> Delayed:
        sums: dict[sympy.Expr, dict[int, Exact]] = {}
        for powers, part in group_terms(polynomial, chosen).items():
            coefficient, delay, degree = ring.fraction(part), sympy.S.Zero, 0
            for generator, power in zip(ring.generators, map(int, powers), strict=True):
                if generator == SYMBOL:
                    degree = power
                elif power:
                    factor, slope = exponents[generator]
                    coefficient, delay = coefficient * factor**power, delay - slope * power
            terms = sums.setdefault(sympy.expand(delay), {})
            terms[degree] = terms.get(degree, ZERO) + coefficient
        return {
            delay: tuple(terms.get(degree, ZERO) for degree in range(max(terms) + 1))
            for delay, terms in sums.items()
            if any(term != 0 for term in terms.values())
        }

    return Ratio(split(value.numerator), split(value.denominator))
