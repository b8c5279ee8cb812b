"""Signs of formulas, under what is known or assumed of their symbols.

Signs are taken factor by factor: each factor has coefficients of one sign, or is a factor of
something known to be positive, such as μ − λ.
"""

import math
from collections.abc import Iterable
from typing import NoReturn

import sympy

from exactqn.arithmetic.exact import (
    ONE,
    ZERO,
    Exact,
    RationalFunction,
    exact,
    free_symbols,
    to_sympy,
)
from exactqn.arithmetic.polynomials import group_terms, irreducible_factors
from exactqn.arithmetic.signs import sign, sign_at
from exactqn.errors import UnsupportedError, quoted
from exactqn.formulas.tidy import add_condition, positive_condition, typical_point

Polynomial = tuple[Exact, ...]
"""Coefficients, lowest power first."""


class Facts:
    """What is known or assumed of the symbols. `conditions` are those without the variable."""

    def __init__(self, conditions: Iterable[sympy.Basic], variable: sympy.Symbol) -> None:
        self.variable = variable
        self.all = list(conditions)
        self.conditions = [one for one in self.all if not one.has(variable)]
        self._signs: dict[Exact, int] = {}
        self._may_vanish: set[Exact] = set()
        for one in self.all:
            if isinstance(one, sympy.Lt | sympy.Gt):
                self.learn(exact(one.gts - one.lts))

    def split(self, number: Exact) -> tuple[int, list[Exact]]:
        """The sign of the part whose sign is known, and the other factors of odd power."""
        if not isinstance(number, RationalFunction):
            return sign(number) or 0, []
        leading = number.numerator.leading_coefficient() * number.denominator.leading_coefficient()
        side = 1 if leading > 0 else -1
        unknown: list[Exact] = []
        for base in (base for base, power in _factored(number).items() if power % 2):
            known = self._signs.get(base) or sign(base)
            side, unknown = (side * known, unknown) if known else (side, [*unknown, base])
        return side, unknown

    def sign(self, number: Exact) -> int | None:
        """A square counts as positive. A condition that this rests on loses its border."""
        side, unknown = self.split(number)
        if unknown:
            return None
        self._exclude_zero(number)
        return side

    def _exclude_zero(self, number: Exact) -> None:
        for margin in list(self._may_vanish):
            if set(_irreducible(margin)) & set(_irreducible(number)):
                self._may_vanish.remove(margin)
                weak = positive_condition(margin, self.conditions, sympy.Le)
                self.conditions[:] = [one for one in self.conditions if one != weak]
                add_condition(self.conditions, margin)

    def learn(self, positive: Exact) -> None:
        side, unknown = self.split(positive)
        if len(unknown) == 1:
            self._signs[unknown[0]] = side

    def assume(self, positive: Exact, relation: type = sympy.Lt) -> bool:
        """Make it a condition that the number is positive. False if it cannot be."""
        side, unknown = self.split(positive)
        if not unknown:
            if relation is not sympy.Le:
                self._exclude_zero(positive)
            return side > 0 or (side == 0 and relation is sympy.Le)
        if not set(unknown).isdisjoint(_irreducible(1 / positive)):
            relation = sympy.Lt
        margin = ONE * side
        for factor in unknown:
            margin = margin * factor
        add_condition(self.conditions, margin, relation)
        self.learn(margin)
        if relation is sympy.Le:
            self._may_vanish.add(margin)
        return True

    def differs_from_zero(self, number: Exact) -> None:
        for base in _irreducible(number):
            if self.sign(base) is None:
                add_condition(self.conditions, base, sympy.Ne)

    def refuse(self, reason: str, formula: Exact) -> NoReturn:
        symbols = free_symbols(formula).union(*(one.free_symbols for one in self.all))
        others = sorted(one.name for one in symbols - {self.variable})
        raise UnsupportedError(
            f"no formula for '{self.variable.name}' is given, since {reason}; give values to "
            + (quoted(others) or "the other symbols")
        )

    def polynomial(self, number: Exact) -> Polynomial:
        """The numerator, in the variable."""
        if not isinstance(number, RationalFunction):
            return (number,)
        if any(one != self.variable and one.has(self.variable) for one in number.generators()):
            self.refuse("the question is not rational in it", number)
        ring = number.ring
        groups = group_terms(number.numerator, [one == self.variable for one in ring.generators])
        terms = {sum(key): ring.fraction(part) for key, part in groups.items()}
        return tuple(terms.get(power, ZERO) for power in range(max(terms) + 1))

    def square_root(self, number: Exact) -> tuple[Exact, Exact]:
        """(a, d) such that the number is a²·d, with d free of squares. a may have either sign."""
        outside = math.prod(
            (base ** int(power / 2) for base, power in _factored(number).items()), start=ONE
        )
        return (self.sign(outside) or 1) * outside, number / outside**2

    def positive_one(self, number: Exact) -> Exact:
        """The number or its negative. Where the symbols decide, a usual sign is assumed."""
        side = self.sign(number)
        if side is None:
            side = sign_at(number, typical_point(self.conditions, [to_sympy(number)])) or 1
            self.assume(side * number)
        return side * number


def _factored(number: Exact) -> dict[Exact, int]:
    """Each irreducible factor, with a positive leading coefficient → its power."""
    if not isinstance(number, RationalFunction):
        return {}
    return {
        number.ring.fraction(one if one.leading_coefficient() > 0 else -one): side * power
        for polynomial, side in ((number.numerator, 1), (number.denominator, -1))
        for one, power in irreducible_factors(polynomial)
    }


def _irreducible(number: Exact) -> list[Exact]:
    """The factors of the numerator."""
    return [base for base, power in _factored(number).items() if power > 0]
