"""Buzen's convolution algorithm for one closed chain, free of fractions."""

import copy
import math
from collections import Counter, deque

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import (
    ZERO,
    Element,
    Exact,
    Ring,
    as_exact,
    clear_denominators,
    ring_of,
)
from exactqn.arithmetic.progress import track
from exactqn.solvers.closed.constants.assembly import single_chain_demands, single_chain_numerator
from exactqn.solvers.generating import Constants, GeneratingFunction, Population

_MOST_VARIANTS_KEPT = 32

_Numerator = tuple[Ring, list[Element], Element]


class Convolution(Constants):
    """G(0), …, G(N) by g(n, m) = g(n, m − 1) + D_m·g(n − 1, m) (Buzen, 1973).

    Demands are multiplied by their common denominator L, and with a delay the column holds
    n!·g(n), so that every entry is an integer or an integer polynomial. A station with c servers
    or listed speeds is a single queue times a polynomial of degree c − 1, which is applied last:
    that is the short recursion. The cost is N steps per queue on entries of O(N log N) bits. A
    function with one queue more or less costs one more column.
    """

    method = "convolution"

    def __init__(self, function: GeneratingFunction, population: int) -> None:
        self.function = function
        self._population = population
        demands = single_chain_demands(function)
        self._ring = ring_of(demands)
        whole, denominator = clear_denominators(demands, self._ring)
        self._whole = dict(zip(demands, whole, strict=True))
        self._denominator = self._ring.fraction(denominator)
        self._has_delay = demands[0] != 0
        self._column = self._delay_column(whole[0])
        self._queues = _queues(function)
        for demand in track(list(self._queues.elements()), "convolution"):
            self._column = self._with_queue(self._column, self._whole[demand])
        self._variants: dict[frozenset[tuple[Exact, int]], list[Element]] = {}
        self._variants_kept = 1
        self._numerators: deque[tuple[object, _Numerator]] = deque(maxlen=_MOST_VARIANTS_KEPT)

    @property
    def scale(self) -> Exact:
        return self._rescaling(0)

    def up_to(self, population: int) -> "Convolution":
        """The same recursion, read at a population that it has passed."""
        view = copy.copy(self)
        view._population = population
        # Each population will ask for the same few columns.
        view._variants_kept = _MOST_VARIANTS_KEPT
        return view

    def scaled(self, function: GeneratingFunction, population: Population) -> Exact:
        (jobs,) = population
        if jobs < 0:
            return ZERO
        queues = _queues(function)
        if function.delay != self.function.delay or not queues.keys() <= self._whole.keys():
            return as_exact(Convolution(function, jobs).unscaled(function, population)) * self.scale
        column = self._column_of(queues)
        ring, coefficients, denominator = self._numerator(function)
        total = ring.constant(0)
        for degree in reversed(range(min(len(coefficients), jobs + 1))):
            total *= jobs - degree if self._has_delay else 1
            if coefficients[degree] != 0:
                entry = column[jobs - degree]
                if ring is not self._ring:
                    entry, _ = ring.split(self._ring.fraction(entry))
                total += coefficients[degree] * entry
        return ring.fraction(total, denominator) * self._rescaling(jobs)

    def _numerator(self, function: GeneratingFunction) -> _Numerator:
        """The product of the polynomials, without fractions. Each population asks for the same."""
        for polynomials, known in self._numerators:
            if polynomials == function.polynomials:
                return known
        listed = single_chain_numerator(function, len(self._column), as_exact)
        numerator = series.stretched(listed, self._denominator)
        ring = ring_of([*numerator, *self._whole])
        self._numerators.append(
            (function.polynomials, (ring, *clear_denominators(numerator, ring)))
        )
        return self._numerators[-1][1]

    def _rescaling(self, jobs: int) -> Exact:
        """From the scale of the entry for `jobs` to that of the last entry."""
        steps = self._population - jobs
        factorials = math.perm(self._population, steps) if self._has_delay else 1
        return self._denominator**steps * factorials

    def _column_of(self, queues: Counter[Exact]) -> list[Element]:
        if queues == self._queues:
            return self._column
        key = frozenset(queues.items())
        if key not in self._variants:
            column = self._column
            for demand in (self._queues - queues).elements():
                column = self._without_queue(column, self._whole[demand])
            for demand in (queues - self._queues).elements():
                column = self._with_queue(column, self._whole[demand])
            if len(self._variants) >= self._variants_kept:
                self._variants.popitem()
            self._variants[key] = column
        return self._variants[key]

    def _delay_column(self, delay: Element) -> list[Element]:
        column = [self._ring.constant(1)]
        for _ in range(self._population):
            column.append(self._ring.reduce(column[-1] * delay))
        return column

    def _with_queue(self, column: list[Element], demand: Element) -> list[Element]:
        result = column[:1]
        for jobs in range(1, len(column)):
            step = demand * jobs if self._has_delay else demand
            result.append(self._ring.reduce(column[jobs] + step * result[-1]))
        return result

    def _without_queue(self, column: list[Element], demand: Element) -> list[Element]:
        return column[:1] + [
            column[jobs] - (demand * jobs if self._has_delay else demand) * column[jobs - 1]
            for jobs in range(1, len(column))
        ]


def _queues(function: GeneratingFunction) -> Counter[Exact]:
    return Counter({pole.demands[0]: pole.multiplicity for pole in function.poles})
