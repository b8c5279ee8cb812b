"""Coefficients of a generating function in several chains, by the cheapest exact method."""

from collections import deque
from contextlib import suppress
from dataclasses import replace
from math import inf

from exactqn.arithmetic.exact import ONE, ZERO, Exact, as_exact, product
from exactqn.errors import TooLargeError
from exactqn.solvers.generating import Constants, GeneratingFunction, Population
from exactqn.solvers.multiclass.integer_function import minus, offsets
from exactqn.solvers.multiclass.plans import Run, Task, all_plans, allowed_plans
from exactqn.solvers.multiclass.stepper import Underdetermined
from exactqn.solvers.multiclass.units import Units

_EXTRA_RUNS_KEPT = 4


def exact_seconds(function: GeneratingFunction, population: Population) -> float:
    """The estimated time of `MulticlassConstants`; infinite if it would be refused."""
    units = Units(function, population)
    converted = units.convert(function)
    assert converted
    try:
        return next(allowed_plans(Task(converted[0], units.population, True), False)).seconds
    except TooLargeError:
        return inf


def convolution_table(
    function: GeneratingFunction, population: Population
) -> dict[Population, Exact]:
    """G(n) for every n up to `population`, by convolution, in lexicographic order."""
    jobs = sum(population)
    constants = MulticlassConstants(function, population, True, spare=jobs)
    return {one: as_exact(constants.unscaled(function, one)) for one in offsets(population, jobs)}


class MulticlassConstants(Constants):
    """Runs the method that is estimated to be quickest, or with `lattice_only` the convolution.

    That `run` gives the function at the population and at one job less, also with one more of a
    pole and with a station's polynomial replaced. Each variant that it does not reach gets another.
    """

    def __init__(
        self,
        function: GeneratingFunction,
        population: Population,
        lattice_only: bool = False,
        spare: int = 0,
    ) -> None:
        self._lattice_only = lattice_only
        self._first = _Solved(function, population, lattice_only, shared=True, spare=spare)
        self._extra: deque[_Solved] = deque(maxlen=_EXTRA_RUNS_KEPT)
        self.method, self.run = self._first.method, self._first.run

    @property
    def scale(self) -> Exact:
        return self._first.scale

    def scaled(self, function: GeneratingFunction, population: Population) -> Exact:
        if min(population) < 0:
            return ZERO
        for solved in (self._first, *self._extra):
            if (value := solved.scaled(function, population)) is not None:
                break
        else:
            solved = _Solved(function, population, self._lattice_only, shared=False)
            self._extra.appendleft(solved)
            value = solved.scaled(function, population)
            assert value is not None
        return value if solved is self._first else value * (self.scale / solved.scale)


class _Solved:
    """One run, with the units in which it was made."""

    def __init__(
        self,
        function: GeneratingFunction,
        population: Population,
        lattice_only: bool,
        shared: bool,
        spare: int = 0,
    ) -> None:
        self._units = units = Units(function, population)
        converted = units.convert(function)
        assert converted
        whole, factor = converted
        task = Task(whole, units.population, shared, spare)
        if not shared:
            task = _with_room_to_spare(task, lattice_only)
        self.method, self.run = _run(task, lattice_only)
        self._common = ONE / factor if factor != 0 else ONE
        self.scale = self._common * whole.factorials(units.population)
        self.scale *= product(map(pow, units.multipliers, units.population))

    def scaled(self, function: GeneratingFunction, population: Population) -> Exact | None:
        """The coefficient times this run's scale, or None if it is out of reach."""
        units = self._units
        counts = units.counts(population)
        if sum(counts) < sum(population) or not (converted := units.convert(function)):
            return None
        whole, factor = converted
        element = self.run.coefficient(whole, counts)
        if element is None:
            return None
        missing = product(map(pow, units.multipliers, minus(units.population, counts)))
        return units.ring.fraction(element) * (missing * factor * self._common)


def _with_room_to_spare(task: Task, lattice_only: bool) -> Task:
    """A marginal distribution asks for ever higher powers, so reach further while that is cheap."""

    def seconds(task: Task) -> float:
        plans = all_plans(task, lattice_only)
        return next((plan.seconds for plan in plans if plan.excess <= 1), inf)

    budget = 3 * seconds(task)
    for spare in (sum(task.population), task.function.degree + 2, 1):
        if seconds(deeper := replace(task, spare=spare)) < budget:
            return deeper
    return task


def _run(task: Task, lattice_only: bool) -> tuple[str, Run]:
    plans = allowed_plans(task, lattice_only)
    while True:
        plan = next(plans)
        with suppress(Underdetermined):
            return plan.method, plan.start()
