"""Polynomials and truncated power series in one variable, as tuples of numbers, lowest first."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import zip_longest
from operator import mul
from typing import TypeVar

from flint import arb, arb_poly, fmpq, fmpq_poly

from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number

Series = tuple[Number, ...]
ExactSeries = tuple[Exact, ...]
Scalar = TypeVar("Scalar", Exact, Number)
"""Exact series give exact ones."""

_LONGEST_DIVIDED_TERM_BY_TERM = 32


def is_plainly_zero(number: Number) -> bool:
    """Not the opposite of `!= 0`, which is false too for a ball that merely contains 0."""
    return bool(number == 0)


def as_rational_polynomial(series: Sequence[Number]) -> fmpq_poly | None:
    """flint's far quicker form, if all coefficients are rational."""
    rationals = [one for one in series if isinstance(one, fmpq)]
    return fmpq_poly(rationals) if len(rationals) == len(series) else None


def trimmed(series: Sequence[Scalar]) -> tuple[Scalar, ...]:
    """Without trailing zeros; the zero polynomial is ()."""
    end = len(series)
    while end and series[end - 1] == 0:
        end -= 1
    return tuple(series[:end])


def dot(left: Iterable[Scalar], right: Iterable[Scalar | int]) -> Scalar:
    """The sum of the products. An exact zero in either factor stays one, whatever the other."""
    pairs = zip(left, right, strict=True)
    return sum((one * other for one, other in pairs if not (one == 0 or other == 0)), ZERO)


def times_rows(vector: Sequence[Scalar], rows: Sequence[Mapping[int, Scalar]]) -> list[Scalar]:
    """A row vector times a square matrix, whose rows map columns to entries."""
    result: list[Scalar] = [ZERO] * len(rows)
    for weight, row in zip(vector, rows, strict=True):
        for target, entry in () if weight == 0 else row.items():
            result[target] = result[target] + weight * entry
    return result


def add(left: tuple[Scalar, ...], right: tuple[Scalar, ...]) -> tuple[Scalar, ...]:
    return trimmed([one + other for one, other in zip_longest(left, right, fillvalue=ZERO)])


def subtract(left: tuple[Scalar, ...], right: tuple[Scalar, ...]) -> tuple[Scalar, ...]:
    return trimmed([one - other for one, other in zip_longest(left, right, fillvalue=ZERO)])


def times(series: tuple[Scalar, ...], factor: Scalar) -> tuple[Scalar, ...]:
    return trimmed([factor * coefficient for coefficient in series])


def multiply(
    left: tuple[Scalar, ...], right: tuple[Scalar, ...], length: int | None = None
) -> tuple[Scalar, ...]:
    """The product, cut to `length` coefficients."""
    left, right = left[:length], right[:length]
    if min(len(left), len(right)) > 4:
        kinds = set(map(type, left + right))
        if kinds <= {fmpq, arb}:
            kind: Callable[..., arb_poly | fmpq_poly] = arb_poly if arb in kinds else fmpq_poly
            return trimmed(mul(kind(list(left)), kind(list(right))).coeffs()[:length])
    result: list[Scalar] = [ZERO] * (len(left) + len(right) - 1)
    result = result[:length]
    for start, one in enumerate(left):
        if not is_plainly_zero(one):
            for index, other in enumerate(right[: len(result) - start], start):
                result[index] = result[index] + one * other
    return trimmed(result)


def product(factors: Sequence[Series], length: int | None = None) -> Series:
    result: Series = (ONE,)
    for factor in factors:
        result = multiply(result, factor, length)
    return result


def power(series: tuple[Scalar, ...], exponent: Scalar | int, length: int) -> tuple[Scalar, ...]:
    """The first `length` coefficients of any power of a series that starts with 1.

    J. C. P. Miller's recurrence, from f·g′ = exponent·f′·g for g = f^exponent.
    """
    result: list[Scalar] = [ONE]
    for index in range(1, length):
        steps = range(1, min(index, len(series) - 1) + 1)
        terms = (((exponent + 1) * k - index) * series[k] * result[index - k] for k in steps)
        result.append(sum(terms, ZERO) / index)
    return trimmed(result)


def exponential(rate: Scalar, length: int) -> tuple[Scalar, ...]:
    result: list[Scalar] = [ONE]
    for index in range(1, length):
        result.append(result[-1] * rate / index)
    return trimmed(result)


def derivative(series: tuple[Scalar, ...]) -> tuple[Scalar, ...]:
    return tuple(index * coefficient for index, coefficient in enumerate(series))[1:]


def stretched(series: tuple[Scalar, ...], factor: Scalar) -> tuple[Scalar, ...]:
    """f(factor·x)."""
    result = []
    scale: Scalar = ONE
    for coefficient in series:
        result.append(coefficient * scale)
        scale = scale * factor
    return trimmed(result)


def shifted(
    series: tuple[Scalar, ...], offset: Scalar, length: int | None = None
) -> tuple[Scalar, ...]:
    """f(offset + x), cut to `length` coefficients, by repeated synthetic division."""
    if offset == 0:
        return series[:length]
    if isinstance(offset, fmpq) and (rational := as_rational_polynomial(series)) is not None:
        return trimmed(rational(fmpq_poly([offset, 1])).coeffs()[:length])
    rest = list(series)
    for start in range(len(rest[:length])):
        for index in range(len(rest) - 2, start - 1, -1):
            rest[index] = rest[index] + offset * rest[index + 1]
    return trimmed(rest[:length])


def coefficient(series: tuple[Scalar, ...], index: int) -> Scalar:
    return series[index] if 0 <= index < len(series) else ZERO


def value_at(series: Sequence[Scalar], point: Scalar) -> Scalar:
    total: Scalar = ZERO
    for one in reversed(series):
        total = total * point + one
    return total


def divide(top: Sequence[Scalar], bottom: Sequence[Scalar], length: int) -> tuple[Scalar, ...]:
    """The first `length` coefficients of a ratio, zeros included. `bottom[0]` is not 0."""
    is_long = min(len(bottom), length) > _LONGEST_DIVIDED_TERM_BY_TERM
    if is_long and set(map(type, (*top, *bottom))) <= {fmpq, arb}:
        ratio = multiply(tuple(top), _reciprocal(tuple(bottom), length), length)
        return ratio + (ZERO,) * (length - len(ratio))
    result: list[Scalar] = []
    for index in range(length):
        rest: Scalar = top[index] if index < len(top) else ZERO
        for step in range(1, min(index + 1, len(bottom))):
            rest = rest - bottom[step] * result[index - step]
        result.append(rest / bottom[0])
    return tuple(result)


def _reciprocal(series: tuple[Scalar, ...], length: int) -> tuple[Scalar, ...]:
    """By Newton's iteration, which doubles the coefficients known with two of flint's products."""
    result = divide((ONE,), series, _LONGEST_DIVIDED_TERM_BY_TERM)
    while (known := len(result)) < length:
        more = min(known, length - known)
        later = times(multiply(result, multiply(series, result, known + more)[known:], more), -ONE)
        result += later + (ZERO,) * (more - len(later))
    return result


def compose(
    outer: tuple[Scalar, ...], inner: tuple[Scalar, ...], length: int | None = None
) -> tuple[Scalar, ...]:
    """outer(inner(x)), cut to `length` coefficients. If `outer` is cut, `inner` starts with 0."""
    result: tuple[Scalar, ...] = ()
    for one in reversed(outer):
        result = add(multiply(result, inner, length), (one,))
    return result


def quotient_and_remainder(
    top: tuple[Scalar, ...], bottom: tuple[Scalar, ...]
) -> tuple[tuple[Scalar, ...], tuple[Scalar, ...]]:
    """Long division of polynomials. `bottom` has no trailing zero."""
    above, below = as_rational_polynomial(top), as_rational_polynomial(bottom)
    if above is not None and below is not None:
        whole, rest = divmod(above, below)
        return tuple(whole.coeffs()), tuple(rest.coeffs())
    degree = len(bottom) - 1
    quotient = divide(top[::-1], bottom[::-1], len(top) - degree)[::-1]
    return quotient, subtract(top[:degree], multiply(quotient, bottom, degree))


def balanced_value_at(series: Sequence[Exact], point: Exact) -> Exact:
    """As `value_at`, by halves, which keeps the operands of a long polynomial of one size."""
    if len(series) < 8:
        return value_at(series, point)
    half = len(series) // 2
    low, high = balanced_value_at(series[:half], point), balanced_value_at(series[half:], point)
    return low + high * point**half
