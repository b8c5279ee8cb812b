"""Proving that a formula is 0 for all values of its symbols, region by region.

The values are split at each min, max and test, however far out it lies. In each region the
formula is one expression, which is put over a common denominator. If that leaves something, the
region may yet be so thin that it vanishes there, so short ranges are tried value by value.

Each step only widens a region or rewrites the formula, so a proof is sound; a doubt is no
refutation. The regions multiply with the borders, and a prover gives up after a fixed number.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy
from flint import fmpq_mpoly

from exactqn.arithmetic.exact import Exact, RationalFunction, exact, ring_of, to_sympy
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.signs import is_zero
from exactqn.errors import TooLargeError, UnsupportedError
from exactqn.verification.regions.cases import cases, has_cases, indicator
from exactqn.verification.regions.far_values import put, related
from exactqn.verification.regions.region import Region

LONGEST_RANGE_LISTED = 100
_DEEPEST_NESTING = 3


class Prover:
    """Proves under `conditions` on the symbols, in at most `most_regions` for all its work."""

    def __init__(self, most_regions: float, conditions: Sequence[sympy.Basic] = ()) -> None:
        self._regions_left = most_regions
        self._equations = [one.lhs - one.rhs for one in conditions if isinstance(one, sympy.Eq)]
        self._guards = [indicator(one) for one in conditions if _shapes_regions(one)]

    @property
    def is_spent(self) -> bool:
        return self._regions_left < 0

    def proves(self, formula: sympy.Expr, region: Region) -> bool:
        return next(self.doubts(formula, region), None) is None

    def doubts(self, formula: sympy.Expr, region: Region) -> Iterator[Region]:
        """The parts of the region in which the formula is not shown to be 0."""
        if formula == 0 or region.is_empty:
            return
        if self._equations and not has_cases(formula):
            with suppress(ZeroDivisionError, UnsupportedError, TooLargeError):
                if self._reduced(exact(formula)) == 0:
                    return
        for allowed, is_valid in cases(self._guard(formula), region):
            if is_valid != 0:
                yield from self._split(formula, allowed, _DEEPEST_NESTING)
            if self.is_spent:
                yield region
                return

    def _guard(self, formula: sympy.Expr) -> sympy.Expr:
        """The conditions that bear on the formula's symbols, directly or through others."""
        guard, symbols = sympy.S.One, set[sympy.Symbol]()
        while (wider := formula.free_symbols | guard.free_symbols) != symbols:
            symbols = wider
            guard = sympy.Mul(*(one for one in self._guards if one.has(*symbols)))
        return guard

    def _split(self, formula: sympy.Expr, region: Region, depth: int) -> Iterator[Region]:
        for part, value in track(cases(formula, region), "Proving, region by region"):
            self._regions_left -= 1
            if self.is_spent:
                return
            if value != 0 and not part.is_empty:
                yield from self._in_one(value, part, depth)

    def _in_one(self, formula: sympy.Expr, region: Region, depth: int) -> Iterator[Region]:
        try:
            value = related(put(formula, region.equalities))
            # A term taken out of a sum or product may have cases of its own.
            if has_cases(value) and value != formula and depth:
                yield from self._split(value, region, depth - 1)
                return
            if self._is_identity(value):
                return
        except (ZeroDivisionError, UnsupportedError, TooLargeError):
            value = formula
        short = shortest_range(region, value.free_symbols)
        if short is None:
            yield region
            return
        form, values = short
        for one in values:
            self._regions_left -= 1
            if self.is_spent:
                return
            if not (part := region.fixing(form, one)).is_empty:
                yield from self._in_one(formula, part, depth)

    def _is_identity(self, formula: sympy.Expr) -> bool:
        number = self._reduced(exact(formula))
        if not isinstance(number, RationalFunction) or number.ring.has_only_symbols:
            return number == 0
        # `is_zero` takes every symbol as positive, which a count need not be.
        top = to_sympy(number.ring.fraction(number.numerator))
        counts = (one for one in top.free_symbols if one.is_integer and not one.is_positive)
        top = top.xreplace({one: _in_positive_symbols(one) for one in counts})
        return is_zero(exact(sympy.expand_log(top)))

    def _reduced(self, number: Exact) -> Exact:
        """0 if the numerator is a combination of the equations among the conditions."""
        if not self._equations or not isinstance(number, RationalFunction):
            return number
        equations = [exact(one) for one in self._equations]
        ring = ring_of([number, *equations])
        rest, *divisors = (fmpq_mpoly(ring.polynomials(one)[0]) for one in (number, *equations))
        before = None
        while before is None or before != rest:
            before = rest
            for divisor in divisors:
                rest = rest if divisor.is_constant() else rest % divisor
        return exact(0) if rest.is_zero() else number


def _shapes_regions(condition: sympy.Basic) -> bool:
    """A "not equal", or an equation such as 3ˣ = 3, would only multiply the regions."""
    if isinstance(condition, sympy.Eq):
        return has_cases(condition) or all(side.is_polynomial() for side in condition.args)
    return not isinstance(condition, sympy.Ne)


def _in_positive_symbols(count: sympy.Symbol) -> sympy.Expr:
    above, below = (sympy.Dummy(integer=True, positive=True) for _ in range(2))
    return above - (1 if count.is_nonnegative else below)


def shortest_range(
    region: Region, symbols: set[sympy.Symbol]
) -> tuple[sympy.Expr, Sequence[int]] | None:
    """A sum of counts, not yet fixed, that bears on the symbols and has only a few values."""
    ranges = []
    for form in region.forms():
        rest = form.xreplace(region.equalities)
        if form.is_integer and rest.has(*symbols) and not rest.has(sympy.floor):
            low, high = region.range_of(form)
            if low is not None and high is not None and high - low < LONGEST_RANGE_LISTED:
                fixed = region.fixing(form, low).equalities
                if len(fixed) > len(region.equalities) or low > high:
                    ranges.append((form, range(int(low), int(high) + 1)))
    return min(ranges, key=lambda pair: len(pair[1]), default=None)
