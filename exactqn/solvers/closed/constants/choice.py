"""Which algorithm gives the normalizing constants, and what is too large for all of them."""

import math
from functools import partial

import sympy

from exactqn.arithmetic.exact import Exact, clear_denominators, free_symbols, ring_of
from exactqn.arithmetic.signs import is_rational
from exactqn.arithmetic.tangent import current_contact
from exactqn.budget import closed as limits
from exactqn.errors import TooLargeError, count_text
from exactqn.solvers.closed.constants.assembly import single_chain_demands
from exactqn.solvers.closed.constants.beside_fixed import BesideFixedChains
from exactqn.solvers.closed.constants.binary_splitting import BinarySplitting, demand_unit
from exactqn.solvers.closed.constants.convolution import Convolution
from exactqn.solvers.closed.constants.in_balls import ConvolutionInBalls, InBalls
from exactqn.solvers.closed.constants.tangent import TangentConstants, suits_tangent
from exactqn.solvers.generating import Constants, GeneratingFunction, Population
from exactqn.solvers.multiclass.constants import MulticlassConstants, exact_seconds
from exactqn.solvers.multiclass.floats.constants import FloatConstants
from exactqn.solvers.multiclass.sizes import monomials_of, weight

_HIGHEST_POLE_ORDER = 2_000
_MANY_QUEUES = 200
_JOBS_WORTH_SPLITTING = 250
_SECONDS_NOT_WORTH_SAVING = 0.05
_JOBS_OF_A_LARGE_CHAIN = 5_000
_MOST_WORK_BESIDE = 50_000


def choose_constants(
    function: GeneratingFunction,
    population: tuple[sympy.Expr, ...],
    digits: int | None,
    plain: bool,
) -> Constants:
    counts, contact = tuple(map(int, population)), current_contact()
    if contact and _has_symbols(function) and suits_tangent(function, contact):
        return TangentConstants(
            function, counts, contact, partial(_chosen, digits=None, plain=plain)
        )
    return _chosen(function, counts, digits, plain)


def _chosen(
    function: GeneratingFunction, counts: Population, digits: int | None, plain: bool
) -> Constants:
    if len(counts) > 1:
        if plain:
            return MulticlassConstants(function, counts, lattice_only=True)
        return _of_several_chains(function, counts, digits)
    (jobs,) = counts
    if digits is not None and not plain:
        if _poles_are_quicker(function, jobs):
            return InBalls(function, jobs)
        if _is_unwieldy(function, jobs):
            return ConvolutionInBalls()
    check_exact(function, jobs, plain)
    return (BinarySplitting if _is_split(function, jobs, plain) else Convolution)(function, jobs)


def _of_several_chains(
    function: GeneratingFunction, population: Population, digits: int | None
) -> Constants:
    """The quickest of the exact methods and, with `digits`, of floats and partial fractions."""
    if digits is not None:
        seconds = exact_seconds(function, population)
        largest = population.index(max(population))
        if seconds > _SECONDS_NOT_WORTH_SAVING and _is_lopsided(function, population):
            return BesideFixedChains(
                function, population, largest, partial(InBalls, population=population[largest])
            )
        in_floats = FloatConstants(function, population, digits)
        cost = in_floats.cost
        if cost and cost.is_allowed and cost.seconds + _SECONDS_NOT_WORTH_SAVING < seconds:
            return in_floats
    try:
        return MulticlassConstants(function, population)
    except TooLargeError as error:
        for fewer in (25, 10):
            cost = FloatConstants(function, population, fewer).cost
            if cost and cost.is_allowed and not _has_symbols(function):
                way_on = (
                    f"; floats would prove {fewer} digits (digits={fewer}, or --digits {fewer})"
                )
                raise TooLargeError(f"{error}{way_on}") from None
        raise


def _has_symbols(function: GeneratingFunction) -> bool:
    return any(free_symbols(one) for row in (*function.forms, function.coefficients) for one in row)


def _is_lopsided(function: GeneratingFunction, population: Population) -> bool:
    """Whether one chain has nearly all the jobs, so that the others only raise its poles' order."""
    *others, largest = sorted(population)
    order = sum(pole.multiplicity + sum(others) for pole in function.poles)
    work = math.prod(jobs + 1 for jobs in others) * (order + len(function.coefficients))
    return largest > max(_JOBS_OF_A_LARGE_CHAIN, 2 * work) and work < _MOST_WORK_BESIDE


def check_exact(function: GeneratingFunction, jobs: int, plain: bool) -> None:
    """Refuse an exact coefficient of one chain that is past the limit of its algorithm."""
    if _is_split(function, jobs, plain):
        digits = _entry_bits(single_chain_demands(function), jobs) * 3 // 10
        limits.EXACT_DIGITS.check(digits, f"with {count_text(jobs)} jobs each exact answer")
    else:
        check_table(function, jobs)


def _is_split(function: GeneratingFunction, jobs: int, plain: bool) -> bool:
    is_numeric = all(map(is_rational, single_chain_demands(function)))
    return is_numeric and not plain and _poles_are_quicker(function, jobs)


def _poles_are_quicker(function: GeneratingFunction, jobs: int) -> bool:
    """Partial fractions cost about the square of the queues, and a table queues × jobs."""
    order, degree = function.queues, len(function.coefficients)
    return jobs > max(_JOBS_WORTH_SPLITTING, 4 * order, 4 * degree) and order <= _HIGHEST_POLE_ORDER


def _is_unwieldy(function: GeneratingFunction, jobs: int) -> bool:
    """Whether the exact table is long or holds many roots, while one of balls is affordable."""
    roots = len(ring_of([*single_chain_demands(function), *function.coefficients]).generators)
    steps = jobs * (1 + function.queues)
    return (roots > 1 or jobs > _JOBS_WORTH_SPLITTING) and steps <= limits.TABLE_STEPS.most


def _entry_bits(demands: list[Exact], jobs: int) -> int:
    """About the size of the largest integer in the scaled G(jobs)."""
    unit = demand_unit(demands) if all(map(is_rational, demands)) else 1
    whole, _ = clear_denominators([demand / unit for demand in demands])
    delay, queue = weight(whole[0]), max(map(weight, whole[1:]), default=0)
    largest = max(delay, queue * jobs // 3) if delay else queue
    return jobs * round(100 * math.log2(max(largest, 1))) // 100 + 1


def check_table(function: GeneratingFunction, jobs: int, slowness: int = 1) -> None:
    """Refuse a recursion over 0 … jobs that would be too large, or `slowness` times that."""
    demands = single_chain_demands(function)
    bits = _entry_bits(demands, jobs) + 64
    terms = most_terms(function, (jobs,))
    recursion = f"a recursion over {count_text(jobs)} jobs"
    limits.ONE_CHAIN_TERMS.check(terms * slowness if terms > 1 else 1, recursion)
    queues = function.queues
    if queues > _MANY_QUEUES:
        limits.TABLE_STEPS.check(jobs * queues, f"{recursion} at {count_text(queues)} queues")
    limits.TABLE_BITS.check(jobs * bits * terms * max(1, queues // 20) * slowness, recursion)


def most_terms(function: GeneratingFunction, population: tuple[int, ...]) -> int:
    """A bound on the terms of G(population): by its degree in the symbols, and by its stations."""
    by_chain = [[one for one in column if one != 0] for column in zip(*function.forms, strict=True)]
    together = _terms([demand for demands in by_chain for demand in demands], sum(population))
    return min(together, math.prod(map(_terms, by_chain, population)))


def _terms(demands: list[Exact], jobs: int) -> int:
    symbols = set().union(*map(free_symbols, demands))
    if not symbols:
        return 1
    ring = ring_of(demands)
    whole, _ = clear_denominators(demands, ring)
    monomials = monomials_of(whole, ring)
    degree = max(map(sum, monomials)) * jobs
    by_monomials = math.comb(jobs + len(monomials) - 1, len(monomials) - 1)
    box = math.prod(max(column) * jobs + 1 for column in zip(*monomials, strict=True))
    generators = len(ring.generators)
    return min(by_monomials, box, math.comb(degree + generators, generators))
