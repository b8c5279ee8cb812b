"""Functions without a closed form, whose derivatives and enclosures are known all the same.

They let a search or a derivative work on a formula where the model has none to print. They stay
inside that work: a result that holds one is given to proved digits.
"""

from contextlib import AbstractContextManager
from contextvars import ContextVar
from functools import lru_cache, partial

import flint
import sympy
from flint import acb_series, arb

from exactqn.arithmetic.enclosures import Enclosed, Point, expression_ball
from exactqn.budget.spending import holding

_ARE_ALLOWED = ContextVar("implicit roots", default=False)
_WIDENINGS = 40


def implicit_roots(are_allowed: bool = True) -> AbstractContextManager[None]:
    """Inside, a solver gives a `LeastRoot` where it would refuse for want of a formula."""
    return holding(_ARE_ALLOWED, are_allowed)


def allows_implicit_roots() -> bool:
    return _ARE_ALLOWED.get()


class LeastRoot(Enclosed):
    """The z in (0, 1) with F(z, *parameters) = z, where F rises and is convex in z.

    The arguments are F, as a `sympy.Lambda`, and the parameters. F(z) > z holds only below the
    root, so two signs prove an enclosure for a whole ball of parameters.
    """

    is_positive = True

    @classmethod
    def of(cls, formula: sympy.Expr, variable: sympy.Symbol) -> "LeastRoot":
        symbols = sorted(formula.free_symbols - {variable}, key=str)
        bound = [sympy.Symbol(f"_{place}", positive=True) for place in range(len(symbols) + 1)]
        z, names = bound[0], dict(zip(symbols, bound[1:], strict=True))
        # Transforms are taken at multiples of 1 − z. Written in that, their terms hardly cancel.
        written = sympy.factor(formula.xreplace({variable: 1 - z, **names}).expand())
        if written.has(sympy.exp):
            written = sympy.powsimp(sympy.expand_mul(written))
        return cls(sympy.Lambda(tuple(bound), written.xreplace({z: 1 - z})), *symbols)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        (z, *bound), formula = self.args[0].args
        pairs = list(zip(bound, self.args[1:], strict=True))
        change = sympy.Add(*(formula.diff(one) * given.diff(symbol) for one, given in pairs))
        return (change / (1 - formula.diff(z))).xreplace({z: self, **dict(pairs)})

    def ball(self, point: Point) -> arb:
        balls = [expression_ball(one, point) for one in self.args[1:]]
        if not all(one.is_finite() for one in balls):
            return arb(0).union(1)
        parts = tuple((one.mid().man_exp(), one.rad().man_exp()) for one in balls)
        return _least_root(self.args[0], parts, flint.ctx.prec)


_Binary = tuple[flint.fmpz, flint.fmpz]


@lru_cache(maxsize=16)
def _slopes(function: sympy.Lambda) -> list[sympy.Expr]:
    return [function.expr.diff(one) for one in function.variables]


@lru_cache(maxsize=256)
def _least_root(
    function: sympy.Lambda, parts: tuple[tuple[_Binary, _Binary], ...], bits: int
) -> arb:
    """Newton's method rises to the root for the middle parameters; then the ends move outward."""
    (z, *bound), formula = function.args
    balls = {one: arb(*part) for one, part in zip(bound, parts, strict=True)}
    middles, (slope, *changes) = {one: ball.mid() for one, ball in balls.items()}, _slopes(function)
    root, fall = arb(0), arb(1)
    for _ in range(2 * bits):
        place = {**middles, z: root}
        fall = 1 - expression_ball(slope, place)
        step = (expression_ball(formula, place) - root) / fall
        if not step > root * arb(2) ** -bits or not root + step < 1:
            break
        root = (root + step).mid()

    def excess(place: arb) -> arb:
        """By the mean value theorem, which is far tighter where terms cancel."""
        value = expression_ball(formula, {**middles, z: place}) - place
        for one, change in zip(bound, changes, strict=True):
            value += expression_ball(change, {**balls, z: place}) * (balls[one] - middles[one])
        return value

    width = abs(excess(root) / fall.mid()).upper() + root * arb(2) ** (4 - bits)
    width = width if width < 1 - root else (1 - root) / 2
    ends = []
    for side, last in ((-1, arb(0)), (1, arb(1))):
        places = ((root + side * width * arb(1.25) ** k**2).mid() for k in range(1, _WIDENINGS))
        ends.append(next((one for one in places if 0 < one < 1 and side * excess(one) < 0), last))
    return ends[0].union(ends[1])


class GammaSeries(Enclosed):
    """The k-th derivative in y of Σ x^j/((y + 1)…(y + j)) over j ≥ 0, for arguments k, y, x.

    The sum is y·γ(y, x)·exp(x)/x^y. Each derivative keeps its sign, and its size falls with y and
    rises with x, so two corners enclose it.
    """

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        order, y, x = self.args
        if argindex == 2:
            return self.func(order + 1, y, x)
        lower = order * self.func(order - 1, y, x) if order else 0
        return self * (1 - y / x) + ({0: y, 1: 1}.get(int(order), 0) - lower) / x

    def ball(self, point: Point) -> arb:
        order, (y, x) = int(self.args[0]), (expression_ball(one, point) for one in self.args[1:])
        if not (y > -1 and x >= 0 and y.is_finite() and x.is_finite()):
            return arb.nan()
        return gamma_series(order, y.lower(), x.upper()).union(
            gamma_series(order, y.upper(), x.lower())
        )


def gamma_series(order: int, y: arb, x: arb) -> arb:
    series = partial(acb_series, prec=order + 1)
    terms = acb_series.hypgeom([series([1])], [series([y + 1, 1])], series([x])).coeffs()
    return terms[order].real * arb.fac_ui(order) if order < len(terms) else arb(0)


def with_gamma_series(formula: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """Each γ(y, x) whose order y holds the symbol, in a form that has a derivative."""
    return formula.replace(
        lambda part: isinstance(part, sympy.lowergamma) and part.args[0].has(symbol),
        lambda part: _as_series(*part.args),
    )


def _as_series(y: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
    return GammaSeries(0, y, x) * x**y * sympy.exp(-x) / y
