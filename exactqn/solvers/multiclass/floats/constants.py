"""Normalizing constants of several chains as balls, from floats whose error is bounded.

`recursion` gives the constants of the delays and poles near the population, and `numerators`
applies the polynomials of multi-server, load-dependent and windowed stations to them. Where a ball
is too wide the caller raises the working precision, as for any balls. Here that means two floats
in place of one, and after that the exact methods.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import Protocol

from flint import arb
from mpmath.libmp import dps_to_prec

from exactqn.arithmetic.balls import current_precision
from exactqn.arithmetic.exact import ZERO, Number
from exactqn.errors import TooLargeError
from exactqn.solvers.generating import Constants, GeneratingFunction, Population
from exactqn.solvers.multiclass.constants import MulticlassConstants
from exactqn.solvers.multiclass.floats.cost import Cost, Reach, Unproved, cost, lengths_for
from exactqn.solvers.multiclass.integer_function import minus

# The working precision starts less than this above the digits, and then rises by about as much.
_BITS_PER_ATTEMPT = 100
_JOBS_OUT_FOR_MEANS = 2
_EXTRA_RUNS_KEPT = 3
_MEGABYTES_TO_SPARE = 400


class _Run(Protocol):
    def coefficient(self, function: GeneratingFunction, population: Population) -> arb | None: ...


class FloatConstants(Constants):
    """One run gives all the means. Other variants, such as a marginal's, need runs of their own."""

    method = "convolution in floats"
    is_rounded = True

    def __init__(self, function: GeneratingFunction, population: Population, digits: int) -> None:
        self._chains = sorted(range(len(population)), key=lambda chain: -population[chain])
        self._function, self._population = self._ordered(function, population)
        self._digits = digits
        self._lengths = lengths_for(self._function, self._population, digits)
        nobody = (0,) * len(population)
        self._reach = Reach.of(self._function, self._population, nobody, _JOBS_OUT_FOR_MEANS)
        self._runs: dict[int, list[_Run]] = {}

    @property
    def cost(self) -> Cost | None:
        """Of all the means, or None if floats cannot prove the digits."""
        if not self._lengths:
            return None
        return cost(self._function, self._population, self._reach, self._lengths[0], True)

    def scaled(self, function: GeneratingFunction, population: Population) -> Number:
        if min(population) < 0 or not all(one.coefficients for one in function.polynomials):
            return ZERO
        function, population = self._ordered(function, population)
        attempt = max(0, current_precision() - dps_to_prec(self._digits)) // _BITS_PER_ATTEMPT
        for length in self._lengths[attempt:]:
            with suppress(Unproved):
                return self._in_floats(function, population, length)
        try:
            return self._exact.unscaled(function, population)
        except TooLargeError as error:
            raise TooLargeError(
                f"floats do not prove {self._digits} digits of this value, and exactly {error}"
            ) from None

    @cached_property
    def _exact(self) -> Constants:
        return MulticlassConstants(self._function, self._population)

    def _in_floats(self, function: GeneratingFunction, population: Population, length: int) -> arb:
        if length not in self._runs:
            self._runs[length] = []
            self._runs[length].append(self._run(self._function, self._reach, length, True))
        runs = self._runs[length]
        if not runs:
            raise Unproved
        for run in runs:
            if (value := run.coefficient(function, population)) is not None:
                return value
        runs[1:] = [self._extra_run(function, population, length), *runs[1:_EXTRA_RUNS_KEPT]]
        value = runs[1].coefficient(function, population)
        assert value is not None
        return value

    def _extra_run(self, function: GeneratingFunction, population: Population, length: int) -> _Run:
        """A marginal distribution asks for ever higher powers, so reach further if cheap."""
        missing = minus(self._population, population)
        least = Reach.of(function, self._population, missing)
        budget = 1 + 2 * cost(function, self._population, least, length, False).seconds
        spare = sum(self._population)
        while True:
            reach = Reach.of(function, self._population, missing, spare)
            needs = cost(function, self._population, reach, length, False)
            if not spare or (needs.seconds < budget and needs.megabytes < _MEGABYTES_TO_SPARE):
                return self._run(function, reach, length, False)
            spare //= 2

    def _run(self, function: GeneratingFunction, reach: Reach, length: int, raised: bool) -> _Run:
        from exactqn.solvers.multiclass.floats.run import FloatRun  # which imports numpy

        if not cost(function, self._population, reach, length, raised).is_allowed:
            raise Unproved
        return FloatRun(function, self._population, reach, length, raised)

    def _ordered(
        self, function: GeneratingFunction, population: Population
    ) -> tuple[GeneratingFunction, Population]:
        """With the largest chain first, since a level is an array over the others."""
        return function.of_chains(self._chains), tuple(population[one] for one in self._chains)
