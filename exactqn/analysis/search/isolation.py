"""Every zero of a smooth function on an open interval, proved by ball arithmetic.

The interval is halved until, on each part, a ball shows that the function has no zero, or that its
derivative has none, so that a change of sign is the one zero there (Moore, Interval Analysis,
1966). That cannot reach an end where the function vanishes, is singular, or is at infinity, so a
stretch beside each end is first shown to be free of zeros:

- if the first k derivatives vanish exactly at the end, and the next keeps its sign on the stretch;
- or if one term outweighs all the others, and their ratios to it only fall toward the end;
- or, at infinity, by `tails`.

A zero at which the sign does not change cannot be proved, and is refused.
"""

from itertools import count

import sympy
from flint import arb, arb_poly, fmpq

from exactqn.analysis.questions.derivative import differentiate
from exactqn.analysis.search.points import Point, Zero, between, value_at
from exactqn.analysis.search.tails import has_no_zero_from
from exactqn.arithmetic.balls import midpoint, to_ball, working_precision
from exactqn.arithmetic.enclosures import Enclosed
from exactqn.arithmetic.exact import ZERO, Exact, RationalFunction, exact, to_sympy
from exactqn.arithmetic.polynomials import group_terms
from exactqn.arithmetic.progress import track
from exactqn.budget.searching import SEARCH_INTERVALS
from exactqn.errors import UnsupportedError
from exactqn.formulas.values import substitute

_MOST_HALVINGS = 200
_MOST_QUADRUPLINGS = 20
_MOST_VANISHING_DERIVATIVES = 12
_SHARES = (fmpq(1, 2), fmpq(15, 32), fmpq(35, 64))


def isolated_zeros(
    function: RationalFunction, variable: sympy.Symbol, low: Point, high: Point
) -> list[Point]:
    """Ascending. `function` is a polynomial in its generators, and `low` is at least 0."""
    formula = to_sympy(function)
    if formula.has(sympy.floor, sympy.ceiling, sympy.Mod):
        raise UnsupportedError(f"the question is not smooth in '{variable.name}'")
    curve, middle = _Curve(function, variable), between(low, high).value
    assert middle is not None
    first, last = (curve.clear_of(end, fmpq(middle.p, middle.q)) for end in (low, high))
    parts, zeros = [(first, last, 0)], []
    for number in track(count(), "Searching"):
        if not parts:
            break
        start, end, depth = parts.pop()
        if not SEARCH_INTERVALS.allows(number):
            raise SEARCH_INTERVALS.refusal(f"the search in '{variable.name}' is too long")
        with working_precision(curve.bits + 4 * depth):
            if curve.keeps_sign(0, start, end):
                continue
            is_monotone = curve.keeps_sign(1, start, end)
        if is_monotone:
            if curve.sign(start) != curve.sign(end):
                zeros.append(Zero(formula, variable, start, end))
        elif depth > _MOST_HALVINGS:
            raise curve.refusal(Point(to_sympy(start)))
        else:
            cut = curve.cut(start, end)
            parts += [(cut, end, depth + 1), (start, cut, depth + 1)]
    return list(zeros)


class _Curve:
    def __init__(self, function: RationalFunction, variable: sympy.Symbol) -> None:
        self._function, self._variable = function, variable
        self._derivatives: list[Exact] = [function]
        self.bits = 128 + 4 * int(max(function.numerator.degrees()))

    def derivative(self, order: int) -> Exact:
        while len(self._derivatives) <= order:
            self._derivatives.append(differentiate(self._derivatives[-1], self._variable))
        return self._derivatives[order]

    def ball(self, order: int, place: arb) -> arb:
        return to_ball(self.derivative(order), {self._variable: place})

    def sign(self, place: fmpq) -> int:
        """0 if it cannot be told."""
        ball = value_at(self.derivative(0), self._variable, place)
        return (ball > 0) - (ball < 0)

    def keeps_sign(self, order: int, start: fmpq, end: fmpq) -> bool:
        """By plain balls, or by Taylor's formula about the middle, where terms cancel."""
        whole, middle = arb(start).union(arb(end)), arb((start + end) / 2)
        if _is_off_zero(self.ball(order, whole)):
            return True
        step = whole - middle
        slope = self.ball(order + 1, middle) + self.ball(order + 2, whole) * step / 2
        return _is_off_zero(self.ball(order, middle) + slope * step)

    def cut(self, start: fmpq, end: fmpq) -> fmpq:
        """A place of known sign, near the middle; by ratio if the ends are far apart."""
        if end > 16 * start:
            end = start * 2 ** ((end / start).floor().bit_length() // 2 + 1)
        for share in _SHARES:
            if self.sign(place := start + (end - start) * share):
                return place
        raise self.refusal(Point(to_sympy(start)))

    def refusal(self, near: Point) -> UnsupportedError:
        where = "toward inf" if near.is_infinite else "near one value"
        return near.refusal(f"how the question behaves {where} could not be proved")

    def clear_of(self, end: Point, inner: fmpq) -> fmpq:
        """A place between `inner` and the end, with no zero from it up to the end."""
        order = None if end.is_infinite else self._vanishing(end)
        if order is None:
            return self._by_dominance(end, inner)
        for halvings in range(_MOST_HALVINGS):
            with working_precision(self.bits + 4 * halvings):
                place = midpoint(end.ball() + (inner - end.ball()) / 2**halvings)
                if _is_off_zero(self.ball(order, end.ball().union(arb(place)))):
                    return place
        raise self.refusal(end)

    def _vanishing(self, end: Point) -> int | None:
        """The order of the first derivative that is not 0 at the end; None if it is singular."""
        for order in range(_MOST_VANISHING_DERIVATIVES):
            with working_precision(self.bits):
                if not self.ball(order, end.ball()).is_finite():
                    return None
            if end.sign(to_sympy(self.derivative(order)), self._variable):
                return order
        raise self.refusal(end)

    def _by_dominance(self, end: Point, inner: fmpq) -> fmpq:
        """A finite end is first moved to infinity, by x = end ± 1/u."""
        function, variable = self.derivative(0), self._variable
        if end.is_infinite:
            starts = (inner * 4**power for power in range(_MOST_QUADRUPLINGS))
            start = _dominated_from(function, variable, inner) or next(
                (one for one in starts if has_no_zero_from(self._function, variable, one)), None
            )
            if start is None:
                raise self.refusal(end)
            return start
        if end.value is None or not end.value.is_Rational:
            raise self.refusal(end)
        origin = fmpq(end.value.p, end.value.q)
        moved = substitute(
            to_sympy(function), {variable: end.value + to_sympy(inner - origin) / variable}
        )
        moved = moved.replace(sympy.exp, lambda power: sympy.exp(sympy.cancel(power)))
        start = _dominated_from(exact(moved), variable, fmpq(1))
        if start is None:
            raise self.refusal(end)
        return origin + (inner - origin) / start


def _is_off_zero(ball: arb) -> bool:
    return ball > 0 or ball < 0


def _dominated_from(function: Exact, variable: sympy.Symbol, least: fmpq) -> fmpq | None:
    """A place from which on one term of the numerator outweighs the rest."""
    if not isinstance(function, RationalFunction):
        return least if function else None
    ring, used = function.ring, function.generators()
    if any(one.has(Enclosed) for one in used):
        return None
    varies = [one in used and one.has(variable) for one in ring.generators]
    growths = [
        exact(sympy.powsimp(one.diff(variable) / one)) if is_in else ZERO
        for one, is_in in zip(ring.generators, varies, strict=True)
    ]
    factors = {
        key: ring.fraction(part) for key, part in group_terms(function.numerator, varies).items()
    }
    for doublings in range(_MOST_HALVINGS):
        start = least * 2**doublings
        with working_precision(128 + 4 * doublings):
            place = {variable: arb(start)}
            values = [
                to_ball(one, place) if is_in else arb(1)
                for one, is_in in zip(ring.generators, varies, strict=True)
            ]
            sizes = {key: abs(to_ball(factor)) for key, factor in factors.items()}
            for key in sizes:
                for value, power in zip(values, key, strict=True):
                    sizes[key] *= abs(value) ** power
            leader = max(sizes, key=lambda key: sizes[key].mid())
            if not sizes.pop(leader) > sum(sizes.values(), arb(0)):
                continue
            # The logarithmic derivative of each term's ratio to the leader.
            trends = (
                sum((one * (a - b) for one, a, b in zip(growths, key, leader, strict=True)), ZERO)
                for key in sizes
            )
            if all(_lasting_sign(one, variable, start) is not None for one in growths) and all(
                _lasting_sign(one, variable, start) in (-1, 0) for one in trends
            ):
                return start
    return None


def _lasting_sign(number: Exact, variable: sympy.Symbol, start: fmpq) -> int | None:
    """Of a rational function from `start` on, if its coefficients about that place show it."""
    if not isinstance(number, RationalFunction):
        return (number > 0) - (number < 0)
    ring, side = number.ring, 1
    if any(one != variable and one.has(variable) for one in number.generators()):
        return None
    for polynomial in (number.numerator, number.denominator):
        groups = group_terms(polynomial, [one == variable for one in ring.generators])
        terms = {sum(key): to_ball(ring.fraction(part)) for key, part in groups.items()}
        plain = arb_poly([terms.get(power, 0) for power in range(max(terms) + 1)])
        shifted = plain(arb_poly([start, 1])).coeffs()
        if not (all(one > 0 for one in shifted) or all(one < 0 for one in shifted)):
            return None
        side *= 1 if shifted[0] > 0 else -1
    return side
