"""Exact numbers: rationals, and ratios of integer polynomials in symbols and irrational parts.

Whatever is not built from rationals by + - * / becomes a generator of a polynomial ring: a symbol,
sqrt(2), D**N, exp(x). Treating those as independent is sound for arithmetic, since putting their
values back is a homomorphism. Only a test for zero needs more care; see `signs.is_zero`.
"""

from __future__ import annotations

import math
import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import lru_cache, partial, reduce
from typing import Protocol, TypeAlias, cast, overload

import sympy
from flint import arb, fmpq, fmpz, fmpz_mpoly, fmpz_mpoly_ctx

from exactqn.arithmetic.enclosures import Point, expression_ball, polynomial_ball
from exactqn.arithmetic.polynomials import polynomial_to_sympy
from exactqn.budget.arithmetic import PRODUCT_BYTES, VALUE_SIZE
from exactqn.errors import UnsupportedError

Element: TypeAlias = fmpz | fmpz_mpoly
"""A member of a `Ring`: an `fmpz` if it has no generators, else an `fmpz_mpoly`."""

ZERO: Exact = fmpq(0)
ONE: Exact = fmpq(1)

_LARGEST_FACTORIAL_SHIFT = 50
_TOO_LONG = "a formula would have too many terms when multiplied out"


class Ring:
    """Integer polynomials in some generators. Get one from `ring_of`."""

    def __init__(self, generators: tuple[sympy.Expr, ...]) -> None:
        self.generators = generators
        self.context = fmpz_mpoly_ctx.get(("x", len(generators)), "lex") if generators else None
        self.has_only_symbols = all(generator.is_Symbol for generator in generators)
        self._relations = [
            self.context.gen(index) ** generator.exp.q - int(generator.base)
            for index, generator in enumerate(generators)
            if self.context and is_integer_root(generator)
        ]

    def constant(self, integer: int | fmpz) -> Element:
        return self.context.constant(integer) if self.context else fmpz(integer)

    def polynomial(self, element: Element | int) -> fmpz_mpoly:
        """The element as a polynomial, in a ring that has generators."""
        assert self.context
        return element if isinstance(element, fmpz_mpoly) else self.context.constant(element)

    def reduce(self, element: Element) -> Element:
        """The same value with sqrt(2)² written as 2, which keeps long products small."""
        for relation in self._relations:
            element = self.polynomial(element) % relation
        return element

    def fraction(self, numerator: Element | int, denominator: Element | int = 1) -> Exact:
        """The ratio of two elements, in lowest terms."""
        if self.context is None:
            return fmpq(cast(fmpz, numerator), cast(fmpz, denominator))
        top, bottom = self.polynomial(numerator), self.polynomial(denominator)
        for relation in self._relations:
            top, bottom = top % relation, bottom % relation
        if bottom.is_zero():
            raise ZeroDivisionError
        if not bottom.is_one():
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common
        return self.coprime_fraction(top, bottom)

    def coprime_fraction(self, numerator: fmpz_mpoly, denominator: fmpz_mpoly) -> Exact:
        """As `fraction`, for polynomials known to have no common factor."""
        if numerator.is_zero():
            return ZERO
        if numerator.is_constant() and denominator.is_constant():
            return fmpq(numerator.leading_coefficient(), denominator.leading_coefficient())
        if denominator.leading_coefficient() < 0:
            numerator, denominator = -numerator, -denominator
        return RationalFunction(self, numerator, denominator)

    def split(self, number: Exact | fmpz | int) -> tuple[Element, Element]:
        """The numerator and denominator of a number whose generators are all in this ring."""
        if self.context or isinstance(number, RationalFunction):
            return self.polynomials(number)
        rational = fmpq(number)
        return rational.p, rational.q

    def polynomials(self, number: Exact | fmpz | int) -> tuple[fmpz_mpoly, fmpz_mpoly]:
        """As `split`, in a ring that has generators."""
        assert self.context
        if not isinstance(number, RationalFunction):
            rational = fmpq(number)
            return self.context.constant(rational.p), self.context.constant(rational.q)
        if number.ring.generators == self.generators:
            return number.numerator, number.denominator
        mapping: dict[int | str, int | str] = dict(
            enumerate(map(self.generators.index, number.ring.generators))
        )
        return (
            number.numerator.project_to_context(self.context, mapping),
            number.denominator.project_to_context(self.context, mapping),
        )


def gcd(left: Element, right: Element) -> Element:
    """Of two elements of one ring."""
    return left.gcd(right)  # type: ignore[arg-type]


def is_integer_root(generator: sympy.Expr) -> bool:
    """Whether the generator is n^(1/q), whose q-th power is n. That of 2^(2/3) is not 2."""
    is_power = generator.is_Pow and generator.base.is_Integer and generator.exp.is_Rational
    return bool(is_power and generator.exp.p == 1)


@lru_cache(maxsize=4096)
def _ring(generators: frozenset[sympy.Expr]) -> Ring:
    return Ring(tuple(sorted(generators, key=sympy.default_sort_key)))


def ring_of(numbers: Iterable[Operand]) -> Ring:
    """The smallest ring that holds the numerators and denominators of these numbers."""
    rings = {number.ring for number in numbers if isinstance(number, RationalFunction)}
    if len(rings) == 1:
        return rings.pop()
    return _ring(frozenset(generator for ring in rings for generator in ring.generators))


def clear_denominators(
    numbers: Sequence[Exact], ring: Ring | None = None
) -> tuple[list[Element], Element]:
    """Ring elements and their least common denominator, whose ratios are `numbers`."""
    ring = ring or ring_of(numbers)
    parts = [ring.split(number) for number in numbers]
    common = ring.constant(1)
    for _, denominator in parts:
        common *= denominator / gcd(common, denominator)
    return [numerator * (common / denominator) for numerator, denominator in parts], common


class _Operator(Protocol):
    """Exact with exact stays exact, and a ball makes a ball."""

    @overload
    def __call__(self, other: Exact | fmpz | int, /) -> Exact: ...
    @overload
    def __call__(self, other: arb, /) -> arb: ...


def _operator(method: Callable[[RationalFunction, Operand], Number]) -> _Operator:
    return cast(_Operator, method)


class RationalFunction:
    """A ratio of coprime polynomials that is not constant. Constant results become `fmpq`."""

    __slots__ = ("_hash", "denominator", "numerator", "ring")

    def __init__(self, ring: Ring, numerator: fmpz_mpoly, denominator: fmpz_mpoly) -> None:
        self.ring = ring
        self.numerator = numerator
        self.denominator = denominator
        self._hash: int | None = None

    def _plus(self, other: Operand) -> Number:
        if not isinstance(other, _EXACT):
            return self.ball() + other if isinstance(other, arb) else NotImplemented
        ring = ring_of((self, other))
        (top, bottom), (other_top, other_bottom) = ring.polynomials(self), ring.polynomials(other)
        common = bottom.gcd(other_bottom)
        cofactor = other_bottom / common
        top = _times(top, cofactor) + _times(other_top, bottom / common)
        return ring.fraction(top, _times(bottom, cofactor))

    def _times(self, other: Operand) -> Number:
        if not isinstance(other, _EXACT):
            return self.ball() * other if isinstance(other, arb) else NotImplemented
        ring = ring_of((self, other))
        (top, bottom), (other_top, other_bottom) = ring.polynomials(self), ring.polynomials(other)
        # Cancelling crosswise first keeps the products small.
        first, second = top.gcd(other_bottom), other_top.gcd(bottom)
        top = _times(top / first, other_top / second)
        bottom = _times(bottom / second, other_bottom / first)
        return (ring.coprime_fraction if ring.has_only_symbols else ring.fraction)(top, bottom)

    def _inverse(self) -> Exact:
        return self.ring.coprime_fraction(self.denominator, self.numerator)

    __add__ = __radd__ = _operator(_plus)
    __mul__ = __rmul__ = _operator(_times)
    __sub__ = _operator(lambda self, other: self + -other)
    __rsub__ = _operator(lambda self, other: -self + other)
    __truediv__: _Operator = _operator(lambda self, other: self * (ONE / other))
    __rtruediv__: _Operator = _operator(lambda self, other: self._inverse() * other)

    def __neg__(self) -> RationalFunction:
        return RationalFunction(self.ring, -self.numerator, self.denominator)

    def __pow__(self, exponent: int) -> Exact:
        if exponent < 0:
            return ONE / self**-exponent
        if self.ring.has_only_symbols or exponent < 2:
            return self.ring.coprime_fraction(self.numerator**exponent, self.denominator**exponent)
        # By squaring, so that roots are reduced on the way.
        half = self ** (exponent // 2)
        return half * half * self ** (exponent % 2)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RationalFunction):
            return False
        ring = ring_of((self, other))
        (top, bottom), (other_top, other_bottom) = ring.polynomials(self), ring.polynomials(other)
        return bool(top == other_top and bottom == other_bottom)

    def __hash__(self) -> int:
        if self._hash is None:
            # Equal numbers may lie in different rings, so exponents cannot be hashed by position.
            coefficients = (*self.numerator.coeffs(), *self.denominator.coeffs())
            degrees = self.numerator.total_degree(), self.denominator.total_degree()
            self._hash = hash((*self.generators(), *degrees, *coefficients))
        return self._hash

    def __repr__(self) -> str:
        return f"RationalFunction({to_sympy(self)})"

    def generators(self) -> list[sympy.Expr]:
        """The generators that really occur."""
        degrees = zip(self.numerator.degrees(), self.denominator.degrees(), strict=True)
        pairs = zip(self.ring.generators, degrees, strict=True)
        return [generator for generator, (top, bottom) in pairs if top > 0 or bottom > 0]

    def ball(self, point: Point | None = None) -> arb:
        """An enclosure at the working precision. `point` gives values to symbols."""
        used, generators = set(self.generators()), self.ring.generators
        balls = [expression_ball(one, point or {}) if one in used else arb(0) for one in generators]
        return polynomial_ball(self.numerator, balls) / polynomial_ball(self.denominator, balls)


Exact: TypeAlias = fmpq | RationalFunction
"""A rational, or a ratio of polynomials."""

Number: TypeAlias = Exact | arb
"""An exact number or, where digits are asked for, a ball. A sympy value is not one."""

Operand: TypeAlias = Number | fmpz | int

_EXACT = (RationalFunction, fmpq, fmpz, int)


def _times(left: fmpz_mpoly, right: fmpz_mpoly) -> fmpz_mpoly:
    """The product, unless it would exhaust the memory: flint would then end the process."""
    generators = left.context().nvars()
    most = PRODUCT_BYTES.most // (generators + 16)
    if len(left) * len(right) > most:
        box = math.prod(
            int(a + b + 1) for a, b in zip(left.degrees(), right.degrees(), strict=True)
        )
        degree = int(left.total_degree() + right.total_degree())
        if min(box, math.comb(degree + generators, generators)) > most:
            raise PRODUCT_BYTES.refusal(_TOO_LONG)
    return left * right


def _combined(operation: Callable[[Exact, Exact], Exact], left: Exact, right: Exact) -> Exact:
    """One step of multiplying out a given value, which gets far less room than a result."""
    if isinstance(left, RationalFunction) and isinstance(right, RationalFunction):
        pairs = [(left.denominator, right.denominator), (left.numerator, right.numerator)]
        if operation is operator.add:
            pairs[1:] = [(left.numerator, right.denominator), (left.denominator, right.numerator)]
        most = VALUE_SIZE.most // len({*left.ring.generators, *right.ring.generators})
        if sum(len(one) * len(other) for one, other in pairs) > most:
            raise VALUE_SIZE.refusal(_TOO_LONG)
    return operation(left, right)


def quick_key(numbers: Iterable[Number]) -> tuple[Hashable, ...]:
    """The numbers as a dictionary key. An `fmpq` itself hashes through `Fraction`, slowly."""
    return tuple([(int(one.p), int(one.q)) if type(one) is fmpq else one for one in numbers])


def as_exact(number: Number) -> Exact:
    """A number from a place that balls never reach, typed accordingly."""
    assert not isinstance(number, arb)
    return number


def free_symbols(number: Number) -> set[sympy.Symbol]:
    if not isinstance(number, RationalFunction):
        return set()
    return set().union(*(generator.free_symbols for generator in number.generators()))


def opaque(expression: sympy.Expr) -> Exact:
    """The expression as a generator of its own, whatever is inside it."""
    ring = _ring(frozenset([expression]))
    assert ring.context
    return RationalFunction(ring, ring.context.gen(0), ring.polynomial(1))


def exact(expression: sympy.Expr | int) -> Exact:
    """A finite sympy value as an exact number."""
    if isinstance(expression, int):
        return fmpq(expression)
    if expression.is_Rational:
        return fmpq(expression.p, expression.q)
    if expression.is_Add:
        polynomial = _polynomial(expression.args)
        return _balanced_sum(expression.args) if polynomial is None else polynomial
    if expression.is_Mul:
        return reduce(partial(_combined, operator.mul), map(exact, expression.args))
    if expression.is_Pow:
        return _power(expression.base, expression.exp)
    if isinstance(expression, sympy.exp):
        return product(map(_exponential, sympy.Add.make_args(sympy.expand_mul(expression.exp))))
    if isinstance(expression, sympy.factorial):
        return _factorial(expression.args[0])
    if isinstance(expression, sympy.gamma) and expression.args[0].is_integer:
        return _factorial(expression.args[0] - 1)
    if expression in (sympy.oo, -sympy.oo, sympy.zoo, sympy.nan) or expression.is_Float:
        raise UnsupportedError(f"{expression} is not a finite exact value")
    return opaque(expression)


@overload
def product(factors: Iterable[Exact]) -> Exact: ...
@overload
def product(factors: Iterable[Number]) -> Number: ...
def product(factors: Iterable[Number]) -> Number:
    result: Number = ONE
    for factor in factors:
        result = result * factor
    return result


def _polynomial(terms: Sequence[sympy.Expr]) -> Exact | None:
    """A sum of monomials in symbols, built at once; None for any other sum."""
    monomials = []
    for term in terms:
        coefficient, powers = fmpq(1), Counter[sympy.Expr]()
        for factor in sympy.Mul.make_args(term):
            if factor.is_Rational:
                coefficient *= fmpq(factor.p, factor.q)
            elif factor.is_Symbol:
                powers[factor] += 1
            elif factor.is_Pow and factor.base.is_Symbol and factor.exp.is_Integer:
                powers[factor.base] += factor.exp.p
            else:
                return None
        if min(powers.values(), default=0) < 0:
            return None
        monomials.append((coefficient, powers))
    symbols = frozenset(symbol for _, powers in monomials for symbol in powers)
    if not symbols or len(terms) * len(symbols) > VALUE_SIZE.most:
        return None
    ring, scale = _ring(symbols), reduce(fmpz.lcm, (one.q for one, _ in monomials))
    assert ring.context
    coefficients: dict[tuple[int, ...], fmpz] = defaultdict(fmpz)
    for coefficient, powers in monomials:
        coefficients[tuple(powers[one] for one in ring.generators)] += (coefficient * scale).p
    return ring.fraction(ring.context.from_dict(coefficients), ring.constant(scale))


def _balanced_sum(terms: Sequence[sympy.Expr]) -> Exact:
    if len(terms) == 1:
        return exact(terms[0])
    middle = len(terms) // 2
    return _combined(operator.add, _balanced_sum(terms[:middle]), _balanced_sum(terms[middle:]))


def _power(base: sympy.Expr, exponent: sympy.Expr) -> Exact:
    if exponent.is_Integer:
        return exact(base) ** int(exponent)
    result = ONE
    for term in sympy.Add.make_args(sympy.expand_mul(exponent)):
        coefficient, rest = term.as_coeff_Mul(rational=True)
        if term.is_Integer:
            result = result * exact(base) ** int(term)
        elif term.is_Rational and base.is_Rational and base > 0:
            # Roots of distinct primes are independent; sqrt(2), sqrt(3) and sqrt(6) are not.
            for prime, count in _small_factors(base):
                whole, part = divmod(count * term.p, term.q)
                root = sympy.Pow(prime, sympy.Rational(1, term.q), evaluate=False)
                result = result * fmpq(prime) ** whole * opaque(root) ** part
        else:
            result = result * opaque(sympy.Pow(base, rest / coefficient.q)) ** coefficient.p
    return result


def _small_factors(number: sympy.Rational) -> list[tuple[int, int]]:
    """Primes with their counts, negative in the denominator. A hard cofactor is left whole."""
    return [
        (int(factor), side * count)
        for part, side in ((number.p, 1), (number.q, -1))
        for factor, count in fmpz(part).factor_smooth(bits=20, proved=0)
    ]


def _exponential(term: sympy.Expr) -> Exact:
    if term.could_extract_minus_sign():
        return ONE / opaque(sympy.exp(-term))
    return opaque(sympy.exp(term))


def _factorial(argument: sympy.Expr) -> Exact:
    """(n + 1)! as (n + 1)·n!, so that neighbouring factorials cancel."""
    shift, rest = argument.as_coeff_Add()
    if not shift.is_Integer or abs(shift) > _LARGEST_FACTORIAL_SHIFT or rest == 0:
        return opaque(sympy.factorial(argument))
    # Both factorials must exist wherever the first does: (n − k)! does not at k = n + 1.
    may_be_negative = any(term.could_extract_minus_sign() for term in sympy.Add.make_args(rest))
    if may_be_negative or (shift < 0 and not (rest + shift + 1).is_positive):
        return opaque(sympy.factorial(argument))
    start = exact(rest)
    above = product(start + step for step in range(1, shift + 1))
    below = product(start - step for step in range(-shift))
    return opaque(sympy.factorial(rest)) * above / below


def rational(number: fmpq) -> sympy.Rational:
    return sympy.Rational.from_coprime_ints(int(number.p), int(number.q))


def to_sympy(number: Exact) -> sympy.Expr:
    """The number as it stands. For a formula that people will read, use `tidy.present`."""
    if not isinstance(number, RationalFunction):
        return rational(fmpq(number))
    generators = number.ring.generators
    return polynomial_to_sympy(number.numerator, generators) / polynomial_to_sympy(
        number.denominator, generators
    )
