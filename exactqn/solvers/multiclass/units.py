"""From a generating function with fractions to one without."""

from exactqn.arithmetic.exact import ONE, ZERO, Element, Exact, Ring, clear_denominators, ring_of
from exactqn.solvers.generating import Demands, GeneratingFunction, Pole, Polynomial, Population
from exactqn.solvers.multiclass.integer_function import Counts, IntegerFunction, merge_poles

_FUNCTIONS_KEPT = 256


class Units:
    """A unit of time for each chain in which its demands are whole.

    Chains without jobs are left out, and the rest put in descending order of population.
    """

    def __init__(self, function: GeneratingFunction, population: Population) -> None:
        busy = [chain for chain, count in enumerate(population) if count]
        # With no jobs at all, any one chain will do.
        self.chains = sorted(busy, key=lambda chain: -population[chain]) or [0]
        self.population = self.counts(population)
        self.ring = self._ring_of(function)
        columns = [[row[chain] for row in function.forms] for chain in self.chains]
        self._denominators = [clear_denominators(column, self.ring)[1] for column in columns]
        self.multipliers = [self.ring.fraction(element) for element in self._denominators]
        self._converted: dict[GeneratingFunction, tuple[IntegerFunction, Exact] | None] = {}

    def counts(self, population: Population) -> Counts:
        return tuple(population[chain] for chain in self.chains)

    def convert(self, function: GeneratingFunction) -> tuple[IntegerFunction, Exact] | None:
        """The function without fractions, and the constant factor that was taken out of it.

        None if it has symbols or denominators that these units do not provide for.
        """
        if function not in self._converted:
            if len(self._converted) >= _FUNCTIONS_KEPT:
                self._converted.clear()
            self._converted[function] = self._convert(function) if self._fits(function) else None
        return self._converted[function]

    def _ring_of(self, function: GeneratingFunction) -> Ring:
        demands = [row[chain] for row in function.forms for chain in self.chains]
        return ring_of(demands + function.coefficients)

    def _fits(self, function: GeneratingFunction) -> bool:
        return set(self._ring_of(function).generators) <= set(self.ring.generators) and not any(
            denominator % self.ring.split(row[chain])[1]
            for row in function.forms
            for chain, denominator in zip(self.chains, self._denominators, strict=True)
        )

    def _convert(self, function: GeneratingFunction) -> tuple[IntegerFunction, Exact]:
        poles = [Pole(self._whole(pole.demands), pole.multiplicity) for pole in function.poles]
        polynomials: list[Polynomial[Element]] = []
        factor = ONE
        for polynomial in function.polynomials:
            demands = self._whole(polynomial.demands)
            jobs = sum(n for n, demand in zip(self.population, demands, strict=True) if demand)
            coefficients = list(polynomial.coefficients[: jobs + 1]) or [ZERO]
            while len(coefficients) > 1 and coefficients[-1] == 0:
                coefficients.pop()
            if len(coefficients) == 1:
                factor *= coefficients[0]
                continue
            elements, denominator = clear_denominators(coefficients, self.ring)
            polynomials.append(Polynomial(tuple(elements), demands))
            factor /= self.ring.fraction(denominator)
        delay = self._whole(function.delay)
        whole = IntegerFunction(self.ring, delay, merge_poles(poles), tuple(polynomials))
        return whole, factor

    def _whole(self, demands: Demands) -> tuple[Element, ...]:
        parts = [self.ring.split(demands[chain]) for chain in self.chains]
        pairs = zip(parts, self._denominators, strict=True)
        return tuple(top * (common / bottom) for (top, bottom), common in pairs)
