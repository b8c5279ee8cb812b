"""The least root of z = F(z), for a generating function F: the σ of G/M/c, and busy periods.

F rises and is convex on [0, 1], so it crosses the diagonal from above at most once. If F is
rational, the root is algebraic. In balls, Newton's method rises to it from 0, and a change of sign
around the last iterate proves the enclosure.
"""

import math

import sympy
from flint import arb

from exactqn.arithmetic import series
from exactqn.arithmetic.algebraic import factors, real_roots, reduced
from exactqn.arithmetic.balls import current_precision, to_ball
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, as_exact, exact, opaque, to_sympy
from exactqn.arithmetic.signs import sign_at
from exactqn.arithmetic.special import LeastRoot, allows_implicit_roots
from exactqn.arithmetic.variable import SYMBOL, VARIABLE
from exactqn.budget.general_queues import ROOT_DEGREE
from exactqn.distributions.setting import in_balls
from exactqn.errors import TooLargeError, UnsupportedError
from exactqn.formulas.tidy import Conditions, typical_point
from exactqn.solvers.general.transforms.jets import Formula, Jet, expand
from exactqn.solvers.general.transforms.ratios import in_variable, ratio_of

_DIGITS = "ask for digits (digits=30, or --digits 30), with numbers for all symbols"


def least_root(formula: Formula, conditions: Conditions, subject: str) -> Number:
    """The root between 0 and 1, which must exist. `subject` names it in a refusal."""
    if in_balls():
        return _enclosed_root(formula)
    value = in_variable(formula)
    try:
        return _exact_root(value, conditions, subject)
    except (UnsupportedError, TooLargeError):
        if not allows_implicit_roots():
            raise
    return opaque(LeastRoot.of(to_sympy(value), SYMBOL))


def _exact_root(value: Exact, conditions: Conditions, subject: str) -> Exact:
    # A gamma distribution of shape p/q makes a root, which its q-th power removes.
    written = to_sympy(value)
    roots = [one.exp for one in written.atoms(sympy.Pow) if one.base.has(SYMBOL)]
    index = math.lcm(*(one.q for one in roots if one.is_Rational))
    ROOT_DEGREE.check(index, subject)
    ratio = ratio_of((value if index == 1 else exact(written**index)) - VARIABLE**index)
    if ratio is None or not (polynomials := ratio.polynomials()):
        raise UnsupportedError(f"{subject} has no exact formula for these times; {_DIGITS}")
    ROOT_DEGREE.check(len(polynomials[0]) - 1, subject)
    point = typical_point(conditions, written.free_symbols - {SYMBOL})
    degree = 0
    for factor, _ in factors(polynomials[0]):
        try:
            candidates = real_roots(factor)
        except UnsupportedError:
            degree = max(degree, len(factor) - 1)
            continue
        for root in candidates:
            if root != 1 and sign_at(root, point) == 1 == sign_at(1 - root, point):
                return root
    raise UnsupportedError(
        f"{subject} is a root of a polynomial of degree {degree}, and a formula is given only up "
        "to degree 2; give the symbols rational values, or " + _DIGITS
    )


def _enclosed_root(formula: Formula) -> arb:
    bits, root = current_precision(), arb(0)
    for _ in range(2 * bits):
        value, slope = map(to_ball, expand(formula, root if root > 0 else ZERO, 2))
        step = (value - root) / (1 - slope)
        if not step > root * arb(2) ** -bits:
            break
        root = (root + step).mid()

    def excess(point: arb) -> arb:
        return to_ball(expand(formula, point, 1)[0]) - point

    for shift in range(bits - 8, 0, -16):
        low, high = ((root * (1 + side * arb(2) ** -shift)).mid() for side in (-1, 1))
        if high < 1 and excess(low) > 0 and excess(high) < 0:
            return low.union(high)
    return arb(0).union(arb(1))


def busy_period(work: Formula, rate: Exact, s: Jet, conditions: Conditions) -> Jet:
    """The transform G of the busy period of M/G/1: G = work(s + rate·(1 − G)) (Takács, 1962).

    Each step along the fixed slope at the root makes one more Taylor coefficient right.
    """
    if not s.terms:
        return s

    def at_start(z: Jet) -> Jet:
        return work((1 - z) * rate + s.terms[0])

    start = ONE if s.is_at(0) else least_root(at_start, conditions, "the busy period's transform")
    result = Jet.of((start,), len(s))
    if series.trimmed(s.change().terms):
        slope = expand(at_start, start, 2)[1]
        for _ in range(len(s) - 1):
            result += (work(s + (1 - result) * rate) - result).change() / (1 - slope)
            result = Jet(tuple(map(simplified, result.terms)))
    return result


def simplified(number: Number) -> Number:
    """Reduced by the equations of the roots in it, which keeps a long recursion small."""
    return number if isinstance(number, arb) else reduced(as_exact(number))
