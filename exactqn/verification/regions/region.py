"""Sets of values given by linear inequalities.

An inequality is linear in its *terms*: symbols, or any other expressions, such as x·y or exp(x),
which are then taken as further unknowns. So a region may hold more than the true values, and never
less: that it is empty, or implies an inequality, is proved, while a point of it is only a guess.

Questions are answered by Fourier–Motzkin elimination, rounding each inequality in whole numbers
inwards (Pugh, 1991, "The Omega test"). That is exponential at worst, and quick for the few coupled
counts that a model has.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import sympy

from exactqn.arithmetic.balls import midpoint, to_ball, working_precision
from exactqn.arithmetic.exact import rational
from exactqn.errors import UnsupportedError

# Dropping inequalities only widens a region.
_MOST_INEQUALITIES_KEPT = 300
_VALUES_TRIED = 4
_MOST_DEAD_ENDS = 200

Slopes = frozenset[tuple[sympy.Expr, int]]
Bound = Fraction | None


class Inequality(NamedTuple):
    """The sum of slope·term, plus the offset, is at least 0, or above 0 if it is strict."""

    slopes: Slopes
    offset: Fraction
    is_strict: bool = False

    @staticmethod
    def of(margin: sympy.Expr, is_strict: bool = False) -> Inequality:
        """`margin` ≥ 0, for a sum that is multiplied out."""
        parts = {
            term: Fraction(one.p, one.q) for term, one in margin.as_coefficients_dict().items()
        }
        offset = parts.pop(sympy.S.One, Fraction(0))
        scale = math.lcm(*(slope.denominator for slope in parts.values()))
        slopes = {term: int(slope * scale) for term, slope in parts.items()}
        return _tightened(slopes, offset * scale, is_strict)

    def negated(self) -> Inequality:
        return _tightened(dict(_opposite(self.slopes)), -self.offset, not self.is_strict)

    @property
    def margin(self) -> sympy.Expr:
        return form_of(self.slopes) + sympy.Rational(self.offset)


class Region:
    """The values that meet some inequalities, and the signs that their terms have anyway."""

    def __init__(self, inequalities: Iterable[Inequality] = ()) -> None:
        given = list(inequalities)
        terms = {term for one in given for term, _ in one.slopes}
        self.inequalities = _strongest([*given, *(fact for term in terms for fact in _facts(term))])
        self._decisions: dict[Inequality, bool | None] = {}

    @staticmethod
    def where(*margins: sympy.Expr) -> Region:
        """Where all the margins are at least 0. One that is infinite says nothing."""
        finite = (sympy.expand(margin) for margin in margins if not margin.has(sympy.oo, -sympy.oo))
        return Region(map(Inequality.of, finite))

    def meet(self, *inequalities: Inequality) -> Region:
        return Region([*self.inequalities, *inequalities])

    def fixing(self, form: sympy.Expr, value: Fraction | int) -> Region:
        margin = form - sympy.Rational(value)
        return self.meet(Inequality.of(margin), Inequality.of(-margin))

    @cached_property
    def is_empty(self) -> bool:
        return _projected(self.inequalities, None) is None

    def decides(self, test: Inequality) -> bool | None:
        """Whether the test holds, if that is the same throughout."""
        if test not in self._decisions:
            near = self._linked(test.slopes)
            never, always = (
                _projected([*near, one], None) is None for one in (test, test.negated())
            )
            self._decisions[test] = True if always else False if never else None
        return self._decisions[test]

    def range_of(self, form: sympy.Expr) -> tuple[Bound, Bound]:
        """Bounds on a sum of terms with whole slopes; None where it has none."""
        ends = [Inequality.of(side * (form - _value(bool(form.is_integer)))) for side in (1, -1)]
        value = _value(bool(form.is_integer))
        near = self._linked(Inequality.of(form).slopes)
        rows = _projected([*near, *ends], value)
        if rows is None:
            return Fraction(1), Fraction(0)
        offsets = {slope: row.offset for row in rows for _, slope in row.slopes}
        return -offsets[1] if 1 in offsets else None, offsets.get(-1)

    def forms(self) -> list[sympy.Expr]:
        """Each term, and each sum that an inequality bounds, in a fixed order."""
        sums = {form_of(row.slopes) for row in self.inequalities if len(row.slopes) > 1}
        terms = {term for row in self.inequalities for term, _ in row.slopes}
        return [*sympy.ordered(terms), *sympy.ordered(sums)]

    @cached_property
    def equalities(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Symbols in terms of the others, from the inequalities that hold both ways."""
        rows = set(self.inequalities)
        flat = (row for row in rows if Inequality(_opposite(row.slopes), -row.offset) in rows)
        values: dict[sympy.Symbol, sympy.Expr] = {}
        for margin in sympy.ordered(row.margin for row in flat):
            margin = sympy.expand_mul(margin.xreplace(values))
            slopes = margin.as_coefficients_dict()
            inner = sympy.Tuple(*(term for term in slopes if not term.is_Symbol)).free_symbols
            if free := [term for term in slopes if term.is_Symbol and term not in inner]:
                symbol = min(
                    free, key=lambda one: (abs(slopes[one]), one.is_integer is True, one.name)
                )
                step = {symbol: symbol - margin / slopes[symbol]}
                values = {one: old.xreplace(step) for one, old in values.items()} | step
        return values

    def points(self, symbols: Iterable[sympy.Symbol]) -> Iterator[dict[sympy.Symbol, sympy.Expr]]:
        """A few values of the symbols, from the lowest corner inwards."""
        order = sorted(symbols, key=lambda one: (not one.is_integer, one.name))
        for depth in range(_VALUES_TRIED):
            point = self._point(order, depth, iter(range(_MOST_DEAD_ENDS)))
            if point is None:
                return
            yield point

    def _point(
        self, symbols: list[sympy.Symbol], depth: int, tries: Iterator[int]
    ) -> dict[sympy.Symbol, sympy.Expr] | None:
        if not symbols:
            return {}
        first, *rest = symbols
        values = _values_in(*self.range_of(first), bool(first.is_integer))
        for value in values[depth:] + values[:depth]:
            narrower = self.fixing(first, value)
            if not narrower.is_empty and (point := narrower._point(rest, depth, tries)) is not None:
                return {first: sympy.Rational(value), **point}
            if next(tries, None) is None:
                break
        return None

    def _linked(self, slopes: Slopes) -> list[Inequality]:
        """The inequalities that bear on these terms, directly or through others."""
        terms = {term for term, _ in slopes}
        found, others = [], [*self.inequalities, *(fact for term in terms for fact in _facts(term))]
        while near := [row for row in others if any(term in terms for term, _ in row.slopes)]:
            found += near
            others = [row for row in others if row not in near]
            terms.update(term for row in near for term, _ in row.slopes)
        return found


def as_relation(margin: sympy.Expr, relation: type = sympy.Le) -> sympy.Basic:
    """0 ≤ margin with no minus sign, and no lone number on the left: a + b <= K, n >= 1."""
    larger = sympy.Add(*(one for one in sympy.Add.make_args(margin) if one.as_coeff_Mul()[0] > 0))
    written = relation(larger - margin, larger, evaluate=False)
    return written.reversed if written.lhs.is_number else written


def form_of(slopes: Slopes) -> sympy.Expr:
    return sympy.Add(*(slope * term for term, slope in slopes))


@lru_cache(maxsize=2)
def _value(is_whole: bool) -> sympy.Symbol:
    return sympy.Dummy(integer=True) if is_whole else sympy.Dummy(real=True)


def _values_in(low: Bound, high: Bound, is_whole: bool) -> list[Fraction]:
    if low is not None and high is not None and not is_whole:
        return [low + (high - low) * Fraction(sixths, 6) for sixths in (3, 2, 4, 1)]
    start, step = (low, 1) if low is not None else (high, -1) if high is not None else (0, 1)
    values = (Fraction(start + step * (index + (not is_whole))) for index in range(_VALUES_TRIED))
    return [value for value in values if high is None or value <= high]


def _opposite(slopes: Slopes) -> Slopes:
    return frozenset((term, -slope) for term, slope in slopes)


def _tightened(slopes: Mapping[sympy.Expr, int], offset: Fraction, is_strict: bool) -> Inequality:
    divisor = math.gcd(*slopes.values()) or 1
    reduced = frozenset((term, slope // divisor) for term, slope in slopes.items() if slope)
    offset /= divisor
    if all(term.is_integer for term, _ in reduced):
        whole = math.ceil(offset) - 1 if is_strict else math.floor(offset)
        return Inequality(reduced, Fraction(whole))
    return Inequality(reduced, offset, is_strict)


@lru_cache(maxsize=4096)
def _facts(term: sympy.Expr) -> tuple[Inequality, ...]:
    """What holds of a term whatever the values."""
    facts = []
    if term.is_nonnegative:
        facts.append(Inequality.of(term, bool(term.is_positive)))
    if isinstance(term, sympy.floor):
        excess = sympy.expand(term.args[0]) - term
        facts += [Inequality.of(excess), Inequality.of(1 - excess, is_strict=True)]
    if term.is_number:
        with working_precision(128):
            try:
                ball = to_ball(term)
            except UnsupportedError:
                return tuple(facts)
            for side, end in ((1, ball.lower()), (-1, ball.upper())) if ball.is_finite() else ():
                if abs(end.man_exp()[1]) < 10**5:
                    facts.append(Inequality.of(side * (term - rational(midpoint(end)))))
    return tuple(facts)


def _strongest(rows: Iterable[Inequality]) -> list[Inequality]:
    """One inequality for each direction."""
    best: dict[Slopes, Inequality] = {}
    for row in rows:
        old = best.get(row.slopes)
        if old is None or (row.offset, not row.is_strict) < (old.offset, not old.is_strict):
            best[row.slopes] = row
    return list(best.values())


def _projected(rows: list[Inequality], kept: sympy.Expr | None) -> list[Inequality] | None:
    """What the inequalities imply of the kept term, or None if they contradict each other."""
    while True:
        rows = _strongest(rows)
        if any(not row.slopes and row.offset < 0 for row in rows):
            return None
        rows = sorted((row for row in rows if row.slopes), key=lambda row: len(row.slopes))
        del rows[_MOST_INEQUALITIES_KEPT:]
        sides: dict[sympy.Expr, tuple[list[Inequality], list[Inequality]]] = {}
        for row in rows:
            for term, slope in row.slopes:
                if term is not kept:
                    sides.setdefault(term, ([], []))[slope < 0].append(row)
        if not sides:
            return rows
        # Rounding sees the most if real terms go first, and then those of slope 1.
        term = min(sides, key=lambda one: _cost(one, *sides[one]))
        lower, upper = sides[term]
        rows = [row for row in rows if row not in lower and row not in upper]
        rows += [_without(term, *pair) for pair in product(lower, upper)]


def _cost(
    term: sympy.Expr, lower: list[Inequality], upper: list[Inequality]
) -> tuple[bool, int, int, str]:
    steepest = max(abs(slope) for row in lower + upper for one, slope in row.slopes if one == term)
    return bool(term.is_integer), steepest, len(lower) * len(upper), _name(term)


_name = lru_cache(maxsize=4096)(str)


def _without(term: sympy.Expr, lower: Inequality, upper: Inequality) -> Inequality:
    rising, falling = dict(lower.slopes), dict(upper.slopes)
    first, second = -falling[term], rising[term]
    slopes = {
        one: first * rising.get(one, 0) + second * falling.get(one, 0) for one in rising | falling
    }
    offset = first * lower.offset + second * upper.offset
    return _tightened(slopes, offset, lower.is_strict or upper.is_strict)
