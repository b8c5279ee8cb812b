"""Solving a model at many values of its symbols."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial

from exactqn.analysis.quantity import Quantity
from exactqn.analysis.sweep.point import SweepPoint, described
from exactqn.analysis.sweep.running import Group, read_axes, settings_of, solutions_at, spread
from exactqn.analysis.sweep.table import Sweep, usual_quantities
from exactqn.arithmetic.balls import check_digits
from exactqn.budget.searching import SWEEP_POINTS
from exactqn.budget.spending import spending
from exactqn.errors import ModelError, UnstableError, located
from exactqn.model.kinds import Model
from exactqn.model.stated import vocabulary_of


def sweep(
    network: Model,
    values: Mapping[str, Iterable[object]],
    digits: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> Sweep:
    """Solve at every combination of some values. Unstable points are marked, and passed over.

    Args:
        network: A network or a rule model.
        values: Symbol → its values; the last varies fastest. Points that differ only in population
            share one recursion.
        digits: Give proved digits instead of exact values.
        executor: Any `concurrent.futures` executor. It is left running.
        force: Lift the limits on the size of the work.

    >>> import exactqn as qn
    >>> points = qn.sweep(qn.queue("M/M/1", service_rate=3), {"lambda": [1, 2, 3]})
    >>> [point.evaluate("lambda*W") for point in points if point.status == "solved"]
    [1/2, 2]
    """
    vocabulary = vocabulary_of(network)
    if not isinstance(values, Mapping) or not values:
        raise ModelError('give the values as a mapping, such as {"N": range(1, 21)}')
    with spending(force):
        settings = settings_of(read_axes(vocabulary, values, SWEEP_POINTS))
    digits = None if digits is None else check_digits(digits)
    work = partial(_solved, network, usual_quantities(vocabulary), digits, force)
    return Sweep(network, spread(network, work, settings, executor, "Sweeping"))


def _solved(
    model: Model,
    quantities: Sequence[Quantity],
    digits: int | None,
    force: bool,
    groups: list[Group],
) -> Iterator[SweepPoint]:
    for setting, solution in solutions_at(model, groups, digits, force):
        with located(f"at {described(setting)}"):
            try:
                if isinstance(solution, Exception):
                    raise solution
                point = SweepPoint(setting, solution)
                # A solution keeps its values, so a worker sends them back with it.
                for quantity in quantities:
                    point._value(quantity)
            except UnstableError as error:
                point = SweepPoint(setting, None, str(error))
        yield point
