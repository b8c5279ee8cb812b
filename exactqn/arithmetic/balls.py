"""Ball arithmetic: enclosures of exact values, and decimals whose digits are proved."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import flint
import sympy
from flint import arb, fmpq
from mpmath.libmp import dps_to_prec

from exactqn.arithmetic.enclosures import Point, expression_ball
from exactqn.arithmetic.exact import Number, RationalFunction
from exactqn.arithmetic.sympy_internals import float_from_binary
from exactqn.budget.arithmetic import DIGITS, EXTRA_BITS
from exactqn.errors import ModelError, UnsupportedError, count_text

_GUARD_BITS = 12


# flint keeps one precision for the whole process.
_PRECISION_LOCK = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute balls with this many bits inside, and leave the precision as it was."""
    with _PRECISION_LOCK:
        before = flint.ctx.prec
        flint.ctx.prec = bits
        try:
            yield
        finally:
            flint.ctx.prec = before


def current_precision() -> int:
    """The bits in force. Whoever caches balls keys them by this."""
    return int(flint.ctx.prec)


def check_digits(digits: object) -> int:
    """The `digits` argument of a public call, validated."""
    if isinstance(digits, bool) or not hasattr(digits, "__index__") or digits.__index__() < 1:
        raise ModelError(f"digits must be a whole number of at least 1, not {digits!r}")
    count: int = digits.__index__()
    if not DIGITS.allows(count):
        raise DIGITS.refusal(f"{count_text(count)} digits were asked for")
    return count


def certify(compute: Callable[[], Number | sympy.Expr], digits: int) -> sympy.Expr:
    """A sympy Float of `digits` significant digits, right to one unit in its last place.

    Calls `compute` at rising precision until the ball that it gives is narrow enough. It may give
    an exact value instead. An exact zero comes back as the integer 0, as from `sympy.N`.
    """
    bits = dps_to_prec(digits)
    extra = 64
    while EXTRA_BITS.allows(extra):
        with working_precision(bits + extra):
            ball = to_ball(compute())
            if ball.is_zero():
                return sympy.S.Zero
            if ball.is_finite() and ball.rel_accuracy_bits() >= bits + _GUARD_BITS:
                mantissa, exponent = ball.mid().man_exp()
                return float_from_binary(int(mantissa), int(exponent), bits)
        extra = 2 * extra + bits // 2
    raise UnsupportedError(
        f"{digits} digits of this value could not be proved, even with {EXTRA_BITS.most:,} extra "
        "bits; it is 0, or a tiny difference of larger numbers. Solve without digits for the "
        "exact value"
    )


def midpoint(ball: arb) -> fmpq:
    """The middle of a ball, exactly."""
    mantissa, exponent = ball.mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def to_ball(value: Number | sympy.Expr, point: Point | None = None) -> arb:
    """An enclosure of the value at the working precision. `point` gives values to symbols."""
    if isinstance(value, RationalFunction):
        return value.ball(point)
    if isinstance(value, sympy.Basic):
        return expression_ball(value, point or {})
    return value if isinstance(value, arb) else arb(value)


def truncated_exponential(last: int, argument: arb) -> arb:
    """The sum of argument^k / k! for k = 0 … last, at a cost that does not grow with `last`."""
    if last < 0:
        return arb(0)
    if argument.is_zero():
        return arb(1)
    return argument.exp() * argument.gamma_upper(last + 1, regularized=1)
