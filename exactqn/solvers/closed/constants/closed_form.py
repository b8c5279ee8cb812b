"""The normalizing constant of one closed chain as a formula in its population."""

from functools import reduce
from itertools import combinations

import sympy
from flint import fmpz_mpoly

from exactqn.arithmetic.exact import (
    ONE,
    ZERO,
    Exact,
    Number,
    RationalFunction,
    Ring,
    as_exact,
    exact,
    free_symbols,
    opaque,
    product,
    to_sympy,
)
from exactqn.arithmetic.polynomials import group_terms
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.signs import as_positive, is_rational, sign
from exactqn.budget import closed as limits
from exactqn.errors import UnsupportedError
from exactqn.formulas.tidy import add_condition, join_powers, present, symbolic_power
from exactqn.solvers.closed.constants.assembly import single_chain_demands, single_chain_numerator
from exactqn.solvers.closed.constants.binary_splitting import demand_unit
from exactqn.solvers.closed.constants.convolution import Convolution
from exactqn.solvers.closed.constants.partial_fractions import FromPoles, decompose
from exactqn.solvers.generating import Constants, GeneratingFunction

Cases = list[tuple[Number, sympy.Basic]]
"""Values, each with the condition under which it holds unless an earlier one does."""


class PoleFormula(FromPoles):
    """A sum over the distinct demands D of D^N times a polynomial in N (Harrison, 1985).

    With a delay Z, each D^N comes with the truncated exponential exp(x)·Γ(N + 1, x)/N! of
    x = Z/D. The cost is that of the partial fractions.
    """

    method = "closed form"

    def __init__(
        self, function: GeneratingFunction, population: sympy.Expr, conditions: list[sympy.Basic]
    ) -> None:
        self.function, self._population, self._conditions = function, population, conditions
        demands = single_chain_demands(function)
        symbolic = sum(bool(free_symbols(demand)) for demand in demands[1:])
        limits.FORMULA_QUEUES.check(function.queues, "a formula in the population")
        limits.FORMULA_SYMBOLIC_DEMANDS.check(symbolic, "a formula in the population")
        # In this unit the demands' numeric parts are whole, which gives 3^N − 2^N.
        self._unit: Exact = demand_unit(exact(present(one).as_coeff_Mul()[0]) for one in demands)
        self._distinct: set[frozenset[Exact]] = set()
        self._assume_distinct(function)
        self._least = self._least_population(function)
        enough = sympy.Ge(population, self._least, evaluate=False)
        if self._least > 1 and enough not in conditions:
            conditions.append(enough)
        # Past three symbolic poles a common denominator is far longer than the sum of fractions.
        self._keeps_fractions = len(demands) > 4 and any(map(free_symbols, demands[1:]))
        self._basis: set[sympy.Expr] = set()

    @property
    def scale(self) -> Exact:
        return 1 / self._power(self._unit, self._population)

    def _least_population(self, function: GeneratingFunction) -> int:
        return 1 if function.delay[0] != 0 else max(1, _degree(function) + 2)

    def scaled(self, function: GeneratingFunction, population: tuple[sympy.Expr, ...]) -> Number:
        shift = int(self._population - population[0])
        self._assume_distinct(function)
        fractions = decompose(function, shift, self._keeps_fractions)
        value = self.combine(fractions, exact(self._population))
        # Without a delay the polynomial part counts at a few small populations only.
        for jobs in range(self._least, len(fractions.polynomial) if fractions.delay == 0 else 0):
            above = jobs + 1 - self._population
            near = above if jobs == self._least else sympy.Min(above, 2 - above)
            only_there = opaque(sympy.Max(near, 0, evaluate=False))
            value = value + fractions.polynomial[jobs] * self._scale_at(jobs) * only_there
        return value

    def cases(self, function: GeneratingFunction, fewer: sympy.Expr) -> Cases:
        """`scaled` at any number of jobs fewer, even more than there may be."""
        if fewer.is_Integer and fewer <= 4 and self._holds_throughout(function, int(fewer)):
            return [(self.scaled(function, (self._population - fewer,)), sympy.true)]
        self._assume_distinct(function)
        jobs, fractions = self._population - fewer, decompose(function, 0, self._keeps_fractions)
        early = range(len(fractions.polynomial) if fractions.delay == 0 else 0)
        table = Convolution(function, len(early))
        return [
            *(
                (
                    table.unscaled(function, (count,)) * self._scale_at(fewer + count),
                    sympy.Eq(self._population, fewer + count),
                )
                for count in early
            ),
            (self.combine(fractions, exact(jobs)), sympy.Ge(self._population, fewer)),
        ]

    def _scale_at(self, jobs: sympy.Expr | int) -> Exact:
        """`scale` where the population is `jobs`, written so that a lone queue's power cancels."""
        demands = single_chain_demands(self.function)
        unit = demands[1] if len(demands) == 2 and demands[0] == 0 else self._unit
        return self.scale * self._power(unit, self._population - jobs)

    def _holds_throughout(self, function: GeneratingFunction, shift: int) -> bool:
        return function.delay[0] != 0 or _degree(function) + shift < self._least

    def _assume_distinct(self, function: GeneratingFunction) -> None:
        for one, other in combinations(single_chain_demands(function)[1:], 2):
            if frozenset((one, other)) not in self._distinct:
                self._distinct.add(frozenset((one, other)))
                if sign(one - other) is None:
                    add_condition(self._conditions, one - other, sympy.Ne)

    def _power(self, base: Exact, exponent: sympy.Expr) -> Exact:
        return symbolic_power(base, exponent, self._conditions)

    def _scaled_power(self, demand: Exact, jobs: sympy.Expr) -> Exact:
        return self._power(demand / self._unit, jobs) * self._power(
            self._unit, jobs - self._population
        )

    def delay_value(self, delay: Exact, jobs: Exact) -> Exact:
        count = to_sympy(jobs)
        return self._kept(self._scaled_power(delay, count) / exact(sympy.factorial(count)), None)

    def pole_value(self, delay: Exact, demand: Exact, jobs: Exact) -> Exact:
        count = to_sympy(jobs)
        value = self._scaled_power(demand, count)
        if delay != 0:
            ratio = present(delay / demand, self._conditions)
            tail = sympy.uppergamma(count + 1, ratio, evaluate=False)
            value = value * exact(sympy.exp(ratio)) * opaque(tail) / exact(sympy.factorial(count))
        return self._kept(value, demand)

    def _kept(self, value: Exact, demand: Exact | None) -> Exact:
        """The value; if fractions are kept, as one generator that holds its pole's denominator."""
        if not self._keeps_fractions:
            return value
        poles = self.function.poles
        gaps = [(demand - other, count) for (other,), count in poles if demand and other != demand]
        below = sympy.Mul(*(present(gap, self._conditions) ** count for gap, count in gaps))
        factorial = (
            sympy.factorial(self._population) if self.function.delay[0] != 0 else sympy.S.One
        )
        generator = present(value * exact(factorial), self._conditions) / below
        self._basis.add(generator)
        return opaque(generator) * product(gap**count for gap, count in gaps) / exact(factorial)

    def present(self, value: Number) -> sympy.Expr:
        if not isinstance(value, RationalFunction) or not self._basis & set(value.generators()):
            return present(_with_shorter_sums(value), self._conditions)
        ring = value.ring
        chosen = [generator in self._basis for generator in ring.generators]
        above, below = (group_terms(one, chosen) for one in (value.numerator, value.denominator))
        top, bottom = (reduce(lambda a, b: a.gcd(b), one.values()) for one in (above, below))

        def side(groups: dict[tuple[int, ...], fmpz_mpoly], divisor: fmpz_mpoly) -> sympy.Expr:
            return sympy.Add(
                *(
                    join_powers(
                        sympy.Mul(*map(pow, ring.generators, key))
                        * present(ring.fraction(part, divisor), self._conditions)
                    )
                    for key, part in track(groups.items(), "Writing out a formula")
                )
            )

        common = present(ring.fraction(top), self._conditions)
        return common * side(above, top * bottom) / side(below, bottom)


def _with_shorter_sums(value: Number) -> Number:
    if not isinstance(value, RationalFunction):
        return value
    above, below = (_shorter_sum(part, value.ring) for part in (value.numerator, value.denominator))
    return above / below


def _shorter_sum(polynomial: fmpz_mpoly, ring: Ring) -> Exact:
    """x^N·exp(−x) as Γ(N + 1, x) − N·Γ(N, x), beside one such Γ, if that makes no more terms."""
    plain = ring.fraction(polynomial)
    degrees = dict(zip(ring.generators, polynomial.degrees(), strict=True))
    tails = [one for one in degrees if isinstance(one, sympy.uppergamma) and degrees[one] > 0]
    if len(tails) != 1 or degrees[tails[0]] != 1:
        return plain
    jobs, ratio = tails[0].args[0] - 1, tails[0].args[1]
    if not as_positive(jobs).is_positive:
        return plain
    longer = opaque(tails[0])
    kept = ring.fraction(polynomial.derivative(ring.generators.index(tails[0]))) * longer
    last = symbolic_power(exact(ratio), jobs) * exact(sympy.exp(-ratio))
    difference = longer - exact(jobs) * opaque(sympy.uppergamma(jobs, ratio, evaluate=False))
    shorter = kept + (plain - kept) / last * difference
    if not isinstance(shorter, RationalFunction):
        return shorter
    # A power of x left below the line means that the rest was no multiple of the last term.
    is_whole = not any(
        degree > 0 and not one.is_Symbol
        for one, degree in zip(shorter.ring.generators, shorter.denominator.degrees(), strict=True)
    )
    return shorter if is_whole and len(shorter.numerator) <= len(polynomial) else plain


def _degree(function: GeneratingFunction) -> int:
    """The degree of the rational part: that of its numerator less that of its denominator."""
    return len(function.coefficients) - len(function.polynomials) - function.queues


class EqualQueues(Constants):
    """M queues of one demand D and no delay: G(N) = C(N + M − 1, N)·D^N, for symbolic M too."""

    method = "closed form"

    def __init__(self, function: GeneratingFunction, population: sympy.Expr) -> None:
        self.function, self._population = function, population
        self._demand, self._queues = self._only_pole(function)

    @property
    def scale(self) -> Exact:
        return 1 / self._term(self._queues, self._population)

    def _only_pole(self, function: GeneratingFunction) -> tuple[Exact, Exact]:
        if len(function.poles) != 1 or function.delay[0] != 0:
            raise UnsupportedError(
                "this measure has no closed form for so many equal queues in a symbolic "
                "population; fix the population to a number"
            )
        (((demand,), queues),) = function.poles
        return demand, ONE * queues

    def _term(self, queues: Exact, jobs: sympy.Expr) -> Exact:
        ways = sympy.binomial(jobs + to_sympy(queues) - 1, jobs, evaluate=False)
        return opaque(ways) * symbolic_power(self._demand, jobs)

    def scaled(self, function: GeneratingFunction, population: tuple[sympy.Expr, ...]) -> Exact:
        demand, queues = self._only_pole(function)
        extra = queues - self._queues
        if demand != self._demand or not is_rational(extra):
            raise UnsupportedError("this has no closed form; fix the copies to a number")
        jobs, shift = exact(self._population), int(self._population - population[0])
        total = ZERO
        for degree, coefficient in enumerate(
            single_chain_numerator(function, None, as_exact), shift
        ):
            ways = _rising(jobs + self._queues, int(extra) - degree) / _rising(jobs + 1, -degree)
            total = total + coefficient * ways / demand**degree
        return total / _rising(self._queues, int(extra))

    def cases(self, function: GeneratingFunction, fewer: sympy.Expr) -> Cases:
        if fewer == 0 and not function.polynomials:
            return [(self.scaled(function, (self._population,)), sympy.true)]
        _, queues = self._only_pole(function)
        terms = (
            coefficient * self._term(queues, self._population - fewer - degree)
            for degree, coefficient in enumerate(single_chain_numerator(function, None, as_exact))
        )
        return [(sum(terms, ZERO) * self.scale, sympy.Ge(self._population, fewer))]

    def present(self, value: Number) -> sympy.Expr:
        return present(value)


def _rising(start: Exact, steps: int) -> Exact:
    """Γ(start + steps)/Γ(start)."""
    if steps >= 0:
        return product(start + step for step in range(steps))
    return 1 / product(start + step for step in range(steps, 0))
