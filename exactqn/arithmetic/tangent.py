"""Work that need only be right to first order in one symbol, around one value.

A derivative at a value needs no more. Inside `to_first_order`, a kernel whose exact result would be
a long polynomial in the symbol may return its tangent instead. Whatever is built smoothly from such
results still has the right value and slope there. Nothing else about it can be trusted, and so it
must never be divided by what is 0 at that value.
"""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import NamedTuple

import sympy
from flint import fmpq, fmpz_mpoly

from exactqn.arithmetic.exact import ZERO, Exact, Number, RationalFunction, exact
from exactqn.arithmetic.polynomials import group_terms
from exactqn.budget.spending import holding


class Contact(NamedTuple):
    """Where a tangent touches."""

    symbol: sympy.Symbol
    value: fmpq

    def covers(self, number: Exact) -> bool:
        """Whether the number is rational in the symbol, and finite here."""
        if not isinstance(number, RationalFunction):
            return True
        others = (one for one in number.generators() if one != self.symbol)
        if any(one.has(self.symbol) for one in others):
            return False
        return self._parts(number, number.denominator)[0] != 0

    def parts(self, number: Exact) -> tuple[Exact, Exact]:
        """The value and the slope of a number that it covers."""
        if not isinstance(number, RationalFunction):
            return number, ZERO
        top, top_slope = self._parts(number, number.numerator)
        bottom, bottom_slope = self._parts(number, number.denominator)
        value = top / bottom
        return value, (top_slope - value * bottom_slope) / bottom

    def line(self, value: Exact, slope: Exact) -> Exact:
        return value + slope * (exact(self.symbol) - self.value)

    def _parts(self, number: RationalFunction, polynomial: fmpz_mpoly) -> tuple[Exact, Exact]:
        ring, value, slope = number.ring, ZERO, ZERO
        chosen = [one == self.symbol for one in ring.generators]
        for powers, factor in group_terms(polynomial, chosen).items():
            power, coefficient = int(sum(powers)), ring.fraction(factor)
            value += coefficient * self.value**power
            slope += coefficient * power * self.value ** max(power - 1, 0)
        return value, slope


_CONTACT: ContextVar[Contact | None] = ContextVar("contact", default=None)


def to_first_order(contact: Contact | None) -> AbstractContextManager[None]:
    """Results made inside must not outlive it. None asks for whole formulas."""
    return holding(_CONTACT, contact)


def current_contact() -> Contact | None:
    return _CONTACT.get()


def at_contact(number: Number) -> Number:
    """What a calculation with tangents would cost as much as: the value, where there is one."""
    return parts[0] if (parts := _parts_in_force(number)) else number


def truncated(number: Number) -> Number:
    """Its tangent, where that will do. One that vanishes is kept whole, since it may cancel."""
    contact, parts = _CONTACT.get(), _parts_in_force(number)
    return contact.line(*parts) if contact and parts and parts[0] != 0 else number


def _parts_in_force(number: Number) -> tuple[Exact, Exact] | None:
    contact = _CONTACT.get()
    if contact and isinstance(number, RationalFunction) and contact.covers(number):
        return contact.parts(number)
    return None


def has_full_symbols(names: Iterable[str]) -> bool:
    """Whether some of a model's symbols is needed beyond first order, and so makes work long."""
    contact = _CONTACT.get()
    return any(contact is None or name != contact.symbol.name for name in names)
