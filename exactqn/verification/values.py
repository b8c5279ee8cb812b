"""The values that symbols may take: proofs that hold at all of them, and points to refute with."""

import random
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, product

import sympy

from exactqn.arithmetic.exact import Number, RationalFunction, as_exact, exact, to_sympy
from exactqn.arithmetic.signs import is_zero, sign, sign_at
from exactqn.budget.rules import SMALL_PROOF
from exactqn.errors import ModelError, TooLargeError, UnsupportedError
from exactqn.formulas.tidy import typical_point
from exactqn.formulas.values import substitute
from exactqn.verification.borders import across_borders
from exactqn.verification.conditions import solved
from exactqn.verification.regions.cases import has_cases
from exactqn.verification.regions.prover import Prover
from exactqn.verification.regions.region import Inequality, Region

Values = dict[sympy.Symbol, sympy.Expr]

_MOST_DOUBTS = 40
_MOST_POINTS_MOVED_TWICE = 300
_MOST_SIMPLE_POINTS = 30
_MOST_RANDOM_POINTS = 3000
_MOST_WITNESSES_TRIED = 40
_SIMPLE_COUNTS = tuple(map(sympy.Integer, (2, 3, 1, 5, 10)))
_SIMPLE_VALUES = tuple(map(sympy.Rational, (1, 2, 3, "1/2", "1/4", 5)))


class ValidValues:
    """Those that meet the conditions. A symbol is positive, unless it is a count that may be 0."""

    def __init__(self, conditions: Sequence[sympy.Basic] = ()) -> None:
        self.conditions = list(conditions)
        equations = [one for one in conditions if isinstance(one, sympy.Eq)]
        self._dependent, unsolved = solved(equations, ())
        # Chance seldom meets an equation.
        self._random_points = _MOST_SIMPLE_POINTS if unsolved else _MOST_RANDOM_POINTS

    def is_zero(self, number: Number) -> bool:
        """Whether the number is proved 0 at all the values."""
        if not isinstance(number, RationalFunction):
            return is_zero(number)
        is_pinned = any(isinstance(one, sympy.Eq) for one in self.conditions)
        if not is_pinned and not any(map(has_cases, number.generators())):
            with suppress(UnsupportedError):
                return is_zero(number)
        return self.proves(to_sympy(number))

    def proves(self, formula: sympy.Expr) -> bool:
        """Whether the formula is proved 0 at all the values."""
        return next(self._doubts(formula), None) is None

    def witness(self, number: Number) -> Values | None:
        """Values at which the number is proved not to be 0, if a search finds any."""
        number = as_exact(number)
        if not isinstance(number, RationalFunction):
            return None if is_zero(number) else {}
        is_plain = number.ring.has_only_symbols
        formula = sympy.Tuple(*number.generators()) if is_plain else to_sympy(number)
        simple, *rest = self.points(formula)
        for point in chain(*(islice(one, _MOST_WITNESSES_TRIED) for one in (simple, *rest))):
            with suppress(ModelError, TooLargeError):
                if sign_at(number, point) if is_plain else sign_at(value_at(formula, point), {}):
                    return point
        return None

    def points(
        self, formula: sympy.Basic
    ) -> tuple[Iterator[Values], Iterator[Values], Iterator[Values]]:
        """Valid values of the formula's symbols, in three lots.

        The first are easy to check by hand. The second lie in each region where the formula may
        not be 0, and on both sides of its borders. The last are random.
        """
        if not formula.free_symbols:
            return iter([{}]), iter(()), iter(())
        known = sympy.Tuple(formula, *self.conditions).free_symbols
        symbols = sorted(known, key=str)
        lots = _simple(symbols), self._by_cases(formula, symbols), self._random(symbols)
        simple, by_cases, at_random = (self._valid(lot, formula.free_symbols) for lot in lots)
        return simple, by_cases, at_random

    def _valid(self, points: Iterable[Values], used: Collection[sympy.Symbol]) -> Iterator[Values]:
        seen = set()
        for point in points:
            with suppress(ModelError, TooLargeError, UnsupportedError):
                point |= {one: substitute(value, point) for one, value in self._dependent.items()}
                shown = {one: point[one] for one in sorted(used, key=str)}
                is_valid = all(map(_is_allowed, point, point.values()))
                is_new = tuple(shown.values()) not in seen
                if is_valid and is_new and all(_holds(one, point) for one in self.conditions):
                    seen.add(tuple(shown.values()))
                    yield shown

    def _doubts(self, formula: sympy.Expr) -> Iterator[Region]:
        try:
            formula = substitute(formula, self._dependent)
            conditions = [one.xreplace(self._dependent) for one in self.conditions]
            prover = Prover(SMALL_PROOF.most, conditions)
        except (ModelError, UnsupportedError):
            return iter([Region()])
        unsigned = (one for one in formula.free_symbols if not one.is_nonnegative)
        return prover.doubts(formula, Region(Inequality.of(one, True) for one in unsigned))

    def _by_cases(self, formula: sympy.Basic, symbols: list[sympy.Symbol]) -> Iterator[Values]:
        if not isinstance(formula, sympy.Expr) or not has_cases(formula):
            return
        regions = list(islice(self._doubts(formula), _MOST_DOUBTS))
        # One point of each region comes before the second of any.
        lots = [region.points(symbols) for region in regions]
        while found := [point for lot in lots for point in islice(lot, 1)]:
            yield from found
        starts = islice(self._valid(chain(_simple(symbols), self._random(symbols)), symbols), 3)
        moved = [point for start in starts for point in across_borders(formula, start)]
        yield from moved
        # A case may lie beyond two curved borders at once.
        moved = list(islice(self._valid(moved, symbols), _MOST_DOUBTS))
        twice = (point for start in moved for point in across_borders(formula, start))
        yield from islice(twice, _MOST_POINTS_MOVED_TWICE)

    def _random(self, symbols: list[sympy.Symbol]) -> Iterator[Values]:
        """Every other one lies near a point that meets the conditions, however narrow they are."""
        chance, typical = random.Random(0), typical_point(self.conditions, symbols)
        for _ in range(self._random_points // 2):
            reach = chance.choice((1, 3, 12))
            yield {symbol: _random_value(symbol, chance, reach) for symbol in symbols}
            nudges = (sympy.Rational(chance.randint(91, 109), 100) for _ in symbols)
            yield {one: typical[one] * (1 if one.is_integer else next(nudges)) for one in symbols}


def value_at(formula: sympy.Expr, point: Values) -> sympy.Expr:
    """The formula at the point, with finite sums and products worked out."""
    value = substitute(formula, point)
    return value.doit() if value.has(sympy.Sum, sympy.Product) else value


def _is_allowed(symbol: sympy.Symbol, value: sympy.Expr) -> bool:
    may_be_zero = symbol.is_nonnegative and not symbol.is_positive
    is_in_range = sign(exact(value)) in ((0, 1) if may_be_zero else (1,))
    return is_in_range and bool(value.is_Integer or not symbol.is_integer)


def _holds(condition: sympy.Basic, point: Values) -> bool:
    if not condition.is_Relational:
        return condition.xreplace(point) is sympy.true
    left, right = (value_at(side, point) for side in condition.args)
    if left.is_infinite or right.is_infinite:
        return condition.func(left, right) is sympy.true
    side = sign_at(left - right, {}) or sign(exact(left - right))
    return side is not None and condition.func(side, 0) is sympy.true


def _simple(symbols: list[sympy.Symbol]) -> Iterator[Values]:
    choices = [_SIMPLE_COUNTS if symbol.is_integer else _SIMPLE_VALUES for symbol in symbols]
    ranks = islice(product(*(range(len(row)) for row in choices)), 2000)
    for rank in sorted(ranks, key=sum)[:_MOST_SIMPLE_POINTS]:
        yield {one: row[index] for one, row, index in zip(symbols, choices, rank, strict=True)}
    for symbol in symbols:
        if symbol.is_nonnegative and not symbol.is_positive:
            for index in (0, 1):
                point = {one: row[index] for one, row in zip(symbols, choices, strict=True)}
                yield point | {symbol: sympy.S.Zero}


def _random_value(symbol: sympy.Symbol, chance: random.Random, reach: int) -> sympy.Rational:
    if symbol.is_integer:
        return sympy.Integer(chance.randint(1, 2 * reach**2 + 4))
    scale = sympy.Integer(2) ** chance.randint(-reach, reach)
    return sympy.Rational(chance.randint(1, 19), 10) * scale
