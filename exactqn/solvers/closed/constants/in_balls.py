"""The constants of one closed chain as balls at the working precision, for proved digits."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from flint import arb

from exactqn.arithmetic import series
from exactqn.arithmetic.balls import current_precision, to_ball, truncated_exponential
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number
from exactqn.arithmetic.incomplete_gamma import lower_gamma
from exactqn.arithmetic.signs import sign
from exactqn.solvers.closed.constants.assembly import single_chain_numerator
from exactqn.solvers.closed.constants.binary_splitting import AtNumber, whole_number
from exactqn.solvers.closed.constants.partial_fractions import PartialFractions, decompose
from exactqn.solvers.generating import Constants, GeneratingFunction, Population

_HIGHEST_EXACT_DEGREE = 12


class ConvolutionInBalls(Constants):
    """The recursion of Buzen (1973) on balls, where the exact constants would be unwieldy.

    It costs N steps per queue, and one product of series per load-dependent station.
    """

    method = "convolution"

    def scaled(self, function: GeneratingFunction, population: Population) -> Number:
        (jobs,) = population
        if jobs < 0:
            return ZERO
        delay = series.exponential(to_ball(function.delay[0]), jobs + 1)
        column = [series.coefficient(delay, count) for count in range(jobs + 1)]
        for (demand,), multiplicity in function.poles:
            ball = to_ball(demand)
            for _ in range(multiplicity):
                for count in range(1, jobs + 1):
                    column[count] = column[count] + ball * column[count - 1]
        numerator = single_chain_numerator(function, jobs + 1, to_ball)
        return sum((one * column[jobs - degree] for degree, one in enumerate(numerator)), ZERO)


class InBalls(AtNumber):
    """Enclosures at the working precision, from partial fractions (Harrison, 1985), whose sums
    are values of the incomplete gamma function.

    The cost does not grow with the population. Nearly equal demands cancel, which shows as a
    wide ball, and the caller then raises the precision.
    """

    def __init__(self, function: GeneratingFunction, population: int) -> None:
        super().__init__(population)
        # Scaled by its only term, a function with one term stays exact, and so do its zeros.
        only_pole = function.poles[0].demands[0] if function.poles else None
        self._unit = (function.delay[0], only_pole if function.delay[0] == 0 else None)
        self._balls: dict[tuple[object, ...], arb] = {}
        self._function = function
        self._cancelled: list[Exact] = []

    @contextmanager
    def cancelling(self, demands: Sequence[Exact]) -> Iterator[None]:
        """Past the poles that stay, D^N·exp(Z/D) may be millions of digits above the sum."""
        staying = [self._function.delay[0] / self._population]
        staying += [
            demand
            for (demand,), order in self._function.poles
            if order > 1 or demand not in demands
        ]
        self._cancelled = [
            one for one in demands if all(sign(one - other) == 1 for other in staying)
        ]
        try:
            yield
        finally:
            self._cancelled = []

    @property
    def scale(self) -> Number:
        delay, demand = self._unit
        return (
            ONE
            if delay == 0 and demand is None
            else 1 / self._ball(delay, demand, self._population)
        )

    def _decompose(self, function: GeneratingFunction, shift: int) -> PartialFractions:
        # Past a low degree the exact coefficients cost more than all the rest.
        is_long = len(function.coefficients) > _HIGHEST_EXACT_DEGREE
        numerator = single_chain_numerator(function, None, to_ball) if is_long else None
        return decompose(function, shift, numerator=numerator)

    def delay_value(self, delay: Exact, jobs: Exact) -> Number:
        return self._relative(delay, None, whole_number(jobs))

    def pole_value(self, delay: Exact, demand: Exact, jobs: Exact) -> Number:
        count = whole_number(jobs)
        if demand in self._cancelled:
            ratio = to_ball(delay / demand)
            rest = ratio.exp() * lower_gamma(arb(count + 1), ratio) * arb(count + 1).rgamma()
            return -(to_ball(demand) ** count) * rest * self.scale if delay != 0 else ZERO
        return self._relative(delay, demand, count)

    def _relative(self, delay: Exact, demand: Exact | None, jobs: int) -> Number:
        if (delay, demand) == self._unit and jobs == self._population:
            return ONE
        return self._ball(delay, demand, jobs) * self.scale

    def _ball(self, delay: Exact, demand: Exact | None, jobs: int) -> arb:
        key = (delay, demand, jobs, current_precision())
        if key not in self._balls:
            if demand is None:
                ball = to_ball(delay) ** jobs / arb(jobs + 1).gamma()
            else:
                ball = to_ball(demand) ** jobs * truncated_exponential(
                    jobs, to_ball(delay / demand)
                )
            self._balls[key] = ball
        return self._balls[key]
