"""Arithmetic on sympy values that refuses, before starting, what is undefined or absurdly large.

sympy evaluates eagerly, so `9^9^9` must be stopped before it is built. Every value that comes
from outside is put together here, one operation at a time.
"""

import math
from collections.abc import Sequence

import sympy
from flint import fmpq, fmpz

from exactqn.arithmetic.exact import rational
from exactqn.budget import formulas as limits
from exactqn.budget.spending import Limit
from exactqn.errors import ModelError
from exactqn.formulas.size import Size, magnitude, size_of, terms_of_power

_DIGITS_PER_BIT = math.log10(2)


def _is_infinite(value: sympy.Expr) -> bool:
    return value is sympy.oo or value is sympy.S.NegativeInfinity


class Calculator:
    """The operations of the formula language, with one allowance of work for them all."""

    def __init__(self, room: int = 1) -> None:
        """`room` multiplies the limits on powers."""
        self._power_digits, self._all_digits, self._irrational_power = (
            one.times(room)
            for one in (limits.POWER_DIGITS, limits.ALL_DIGITS, limits.IRRATIONAL_POWER)
        )
        self._spent = 0.0
        self._sizes: dict[sympy.Basic, Size] = {}

    def decimal(self, digits: str, exponent: int) -> sympy.Rational:
        """The integer written as `digits`, times 10^exponent."""
        # Digits that were written out are paid for by the limit on length.
        self._admit(abs(exponent) - len(digits), "a power of ten")
        if exponent == 0:
            return sympy.Integer(int(fmpz(digits)))
        return rational(fmpz(digits) * fmpq(10) ** exponent)

    def add(self, terms: Sequence[sympy.Expr]) -> sympy.Expr:
        if len(terms) == 1:
            return terms[0]
        alike: dict[sympy.Expr, list[sympy.Expr]] = {}
        for term in terms:
            for part in sympy.Add.make_args(term):
                alike.setdefault(part.as_coeff_Mul(rational=True)[1], []).append(part)
        self.spend(len(alike))
        collected = [self._collect(rest, parts) for rest, parts in alike.items()]
        return self.checked(sympy.Add(*collected))

    def multiply(self, factors: Sequence[sympy.Expr]) -> sympy.Expr:
        if len(factors) == 1:
            return factors[0]
        coefficient = fmpq(1)
        rest = []
        for factor in factors:
            for part in sympy.Mul.make_args(factor):
                if part.is_Rational:
                    coefficient = self._paid(coefficient * fmpq(part.p, part.q))
                else:
                    rest.append(part)
        self._admit_roots([part.as_base_exp() for part in rest if part.is_Pow])
        if len(rest) == 1 and rest[0].is_Add:
            self.spend(len(rest[0].args) * (10 + coefficient.height_bits() * _DIGITS_PER_BIT / 50))
        return self.checked(sympy.Mul(rational(coefficient), *rest))

    def reciprocal(self, value: sympy.Expr) -> sympy.Expr:
        if value is sympy.S.Zero:
            raise ModelError("it divides by zero")
        if value.is_Rational:
            sign = 1 if value.p > 0 else -1
            return sympy.Rational.from_coprime_ints(sign * value.q, abs(value.p))
        self._admit_roots(
            [part.as_base_exp() for part in sympy.Mul.make_args(value) if part.is_Pow]
        )
        return self.checked(sympy.Pow(value, -1))

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        if exponent is sympy.S.NegativeOne:
            return self.reciprocal(base)
        self.require_finite(base, exponent)
        if base is sympy.S.Zero and exponent.is_negative:
            raise ModelError("it divides by zero")
        if base.is_Rational and base.q == 1 and abs(base.p) <= 1 and exponent.is_Integer:
            return base**exponent
        factors = [factor.as_base_exp() for factor in sympy.Mul.make_args(base)]
        for root, inner in factors:
            if root is sympy.E:
                self.admit_exponential(inner * exponent)
        is_computed = any(root.is_Rational for root, _ in factors)
        self._admit(self._digits(base) * magnitude(exponent), "a power", paid=is_computed)
        if exponent.is_number and not base.is_Atom:
            terms = 10 ** min(300, terms_of_power(base, magnitude(exponent)))
            limits.POWER_TERMS.check(terms, "a power of a sum, multiplied out,")
        if base.is_Add and base.is_number and magnitude(exponent) > self._irrational_power.most:
            raise self._irrational_power.refusal("a power of an irrational sum is too large")
        if exponent.is_Integer and base.is_Rational:
            return rational(fmpq(base.p, base.q) ** exponent.p)
        if not exponent.is_Integer and base.is_Add:
            self._admit_comparison(base)
        if not exponent.is_Integer and exponent.is_number and base.is_negative:
            raise ModelError("a root of a negative number is not real")
        self._admit_roots([(root, inner * exponent) for root, inner in factors])
        return self.checked(sympy.Pow(base, exponent))

    def sqrt(self, value: sympy.Expr) -> sympy.Expr:
        return self.power(value, sympy.S.Half)

    def exp(self, value: sympy.Expr) -> sympy.Expr:
        self.require_finite(value)
        self.admit_exponential(value)
        return self.checked(sympy.exp(value))

    def log(self, value: sympy.Expr) -> sympy.Expr:
        self.require_finite(value)
        if value.is_Add:
            self._admit_comparison(value)
        if value.is_nonpositive:
            raise ModelError("log needs a positive argument")
        return self.checked(sympy.log(value))

    def min(self, *values: sympy.Expr) -> sympy.Expr:
        return self._extreme(sympy.Min, values)

    def max(self, *values: sympy.Expr) -> sympy.Expr:
        return self._extreme(sympy.Max, values)

    def factorial(self, value: sympy.Expr) -> sympy.Expr:
        self.require_finite(value)
        if value.is_Integer and value.p < 0:
            raise ModelError("a negative integer has no factorial")
        size = magnitude(value)
        self._admit(size * math.log10(max(size / math.e, 1)), "a factorial")
        if value.is_Integer:
            return sympy.Integer(int(fmpz.fac_ui(value.p)))
        return self.checked(sympy.factorial(value))

    def binomial(self, top: sympy.Expr, bottom: sympy.Expr) -> sympy.Expr:
        self.require_finite(top, bottom)
        if top.is_Integer and bottom.is_Integer and top.p >= 0:
            count = min(bottom.p, top.p - bottom.p)
            if count <= 0:
                return sympy.Integer(count == 0)
            ratio = math.log10(top.p) - math.log10(count) + math.log10(math.e)
            self._admit(magnitude(sympy.Integer(count)) * ratio, "a binomial coefficient")
            return sympy.Integer(math.comb(top.p, count))
        if bottom.is_number:
            if not bottom.is_Integer:
                raise ModelError("the second argument of binomial must be a whole number")
            self._admit(magnitude(bottom) * self._digits(top), "a binomial coefficient")
            if top.is_Rational:
                self.admit_expansion(bottom, top, "binomial", limits.EXPANDED_TERMS)
            elif top.is_number:
                self.admit_expansion(bottom, top, "binomial")
        return self.checked(sympy.binomial(top, bottom))

    def uppergamma(self, order: sympy.Expr, start: sympy.Expr) -> sympy.Expr:
        self.require_finite(order, start)
        self.admit_exponential(start)
        if order.is_Integer and order.p > 0:
            size = magnitude(order)
            self._admit(size * (math.log10(size) + self._digits(start)), "uppergamma")
            if start.is_Rational:
                return rational(_scaled_upper_gamma(order.p, start)) * sympy.exp(-start)
            # sympy would write the same sum by recursion, one level for each term.
            self.admit_expansion(order, start, "uppergamma", limits.EXPANDED_TERMS)
            last = order.p - 1
            terms = [math.perm(last, last - k) * start**k for k in range(order.p)]
            return self.multiply([self.add(terms), self.exp(-start)])
        if start == 0 and not order.is_number:
            return self.factorial(order - 1)
        if start.is_negative:
            raise ModelError("uppergamma is not real at a negative second argument")
        if order.is_number:
            self.admit_expansion(order, start, "uppergamma")
            if not order.is_Integer:
                self.sqrt(start)
        return self.checked(sympy.uppergamma(order, start))

    def besseli(self, order: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
        self.require_finite(order, value)
        self._admit(magnitude(order) + magnitude(value), "a Bessel function")
        return self.checked(sympy.besseli(order, value))

    def compare(self, relation: type, left: sympy.Expr, right: sympy.Expr) -> sympy.Basic:
        self._admit_comparison(left, right)
        self.spend(1000)
        return self.apply(relation, (left, right))

    def cases(self, cases: Sequence[tuple[sympy.Expr, sympy.Basic]]) -> sympy.Expr:
        """The value of the first case whose test holds."""
        possible = []
        for value, test in cases:
            if test is not sympy.false:
                possible.append((value, test))
            if test is sympy.true:
                break
        if not possible:
            raise ModelError("none of its cases holds; end it with 'else' and a value")
        if possible[0][1] is sympy.true:
            return possible[0][0]
        return self.checked(sympy.Piecewise(*possible, evaluate=False))

    def apply(self, function: type, arguments: Sequence[sympy.Basic]) -> sympy.Basic:
        """Any sympy function that needs no guard of its own."""
        try:
            return self.checked(function(*arguments))
        except (TypeError, ValueError) as error:
            raise ModelError(f"{function.__name__} is undefined there ({error})") from None

    def _collect(self, rest: sympy.Expr, parts: list[sympy.Expr]) -> sympy.Expr:
        if len(parts) == 1:
            return parts[0]
        if any(_is_infinite(part) for part in parts):
            return sympy.Add(*parts)
        total = fmpq(0)
        for part in parts:
            coefficient = part.as_coeff_Mul(rational=True)[0]
            total = self._paid(total + fmpq(coefficient.p, coefficient.q))
        return rational(total) * rest

    def _extreme(
        self, function: type[sympy.Min | sympy.Max], values: Sequence[sympy.Expr]
    ) -> sympy.Expr:
        choices = {choice for value in values for choice in function.make_args(value)}
        numbers = [choice for choice in choices if choice.is_Rational]
        others = [choice for choice in choices if not choice.is_Rational]
        limits.CHOICES.check(len(others), "a min or max")
        self.spend(500 * len(others) ** 2)
        self._admit_comparison(*others)
        if numbers:
            others.append(min(numbers) if function is sympy.Min else max(numbers))
        return others[0] if len(others) == 1 else self.apply(function, others)

    def _digits(self, value: sympy.Basic) -> float:
        return size_of(value, self._sizes).digits

    def checked(self, value: sympy.Basic) -> sympy.Basic:
        parts = [value, *value.args]
        # sympy works a power of cases out case by case.
        parts += [case.expr for part in parts if part.is_Piecewise for case in part.args]
        if any(part is sympy.nan or part is sympy.zoo for part in parts):
            raise ModelError("it is undefined, as 0/0 and inf - inf are")
        if any(part is sympy.I for part in parts):
            raise ModelError("it is not a real number")
        size = size_of(value, self._sizes)
        limits.PARTS.check(size.nodes, "writing it out")
        limits.DEPTH.check(size.depth, "nesting its operations")
        return value

    def require_finite(self, *values: sympy.Expr) -> None:
        if any(_is_infinite(part) for value in values for part in (value, *value.args)):
            raise ModelError("inf cannot be used in a power or in this function")

    def _admit(self, digits: float, what: str, paid: bool = True) -> None:
        self._power_digits.check(digits, f"{what} in it")
        if paid:
            self.spend(max(digits, 0))

    def _admit_roots(self, powers: Sequence[tuple[sympy.Expr, sympy.Expr]]) -> None:
        """sympy factorizes radicands, and raises them to the roots' common index."""
        digits, index = 0.0, 1
        for base, exponent in powers:
            if base.is_Rational and exponent.is_Rational and exponent.q > 1:
                digits += self._digits(base)
                index = math.lcm(index, exponent.q)
        if digits:
            limits.RADICAND.check(digits, "a number under a root in it")
            limits.ROOT_SIZE.check(digits * min(index, 10**100), "raising that to the root's index")
            self.spend(200 * digits + 10 * digits * index)

    def _admit_comparison(self, *values: sympy.Expr) -> None:
        """sympy finds the sign of a polynomial from the roots of all its derivatives."""
        for power in set().union(*(value.atoms(sympy.Pow) for value in values)):
            if power.free_symbols and power.exp.is_Integer:
                work = "a power in a root, log, min, max or comparison"
                limits.COMPARED_POWER.check(abs(power.exp.p), work)

    def admit_exponential(self, value: sympy.Expr) -> None:
        if not limits.EXPONENT.allows(magnitude(value)):
            raise limits.EXPONENT.refusal("an argument of exp or uppergamma is too large")
        # sympy turns exp(c*log(x)) into x^c.
        powers = []
        for term in sympy.Add.make_args(value):
            for factor in sympy.Mul.make_args(term):
                for logarithm in factor.atoms(sympy.log):
                    base, exponent = logarithm.args[0], term / logarithm
                    self._admit(self._digits(base) * magnitude(exponent), "a power")
                    parts = (part.as_base_exp() for part in sympy.Mul.make_args(base))
                    powers += [(root, inner * exponent) for root, inner in parts]
        self._admit_roots(powers)

    def admit_expansion(
        self, terms: sympy.Expr, variable: sympy.Expr, name: str, limit: Limit = limits.HARD_TERMS
    ) -> None:
        count = magnitude(terms)
        limit.check(count, f"writing {name} out")
        self._admit(count * self._digits(variable), name)
        self.spend(1000 * count)

    def _paid(self, number: fmpq) -> fmpq:
        # One step of a sum or product is far cheaper than a power of the same length.
        self.spend(number.height_bits() * _DIGITS_PER_BIT / 50)
        return number

    def spend(self, digits: float) -> None:
        self._spent += digits
        if self._spent > self._all_digits.most:
            raise self._all_digits.refusal("its operations together are too large")


def _scaled_upper_gamma(order: int, start: sympy.Rational) -> fmpq:
    """e^z·Γ(order, z) at z = start, by Γ(k + 1, z) = k·Γ(k, z) + z^k·e^(−z) on integers."""
    numerator, denominator = fmpz(start.p), fmpz(start.q)
    total = power = fmpz(1)
    for count in range(1, order):
        power *= numerator
        total = total * (count * denominator) + power
    return fmpq(total, denominator ** (order - 1))
