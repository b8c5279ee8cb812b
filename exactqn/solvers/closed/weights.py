"""The product-form weights of a station: of a given number of jobs, and all as its factor."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from operator import truediv

import sympy
from flint import arb, fmpq, fmpz

from exactqn.arithmetic import series
from exactqn.arithmetic.balls import to_ball
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, exact, opaque, product, to_sympy
from exactqn.arithmetic.series import ExactSeries
from exactqn.arithmetic.signs import sign
from exactqn.budget import closed as limits
from exactqn.distributions.setting import lift
from exactqn.errors import UnsupportedError
from exactqn.formulas.spelling import unused_name
from exactqn.formulas.tidy import symbolic_power
from exactqn.model.inputs.speed import JOBS
from exactqn.model.layout import Center
from exactqn.solvers.closed.factor import Factor, SummedFactor, at_most
from exactqn.solvers.generating import COUNT, Piece

_MOST_JOBS_BEFORE_BALLS = 1_000


def station_factor(center: Center, most: sympy.Expr = sympy.oo) -> Factor:
    """The station's factor; if it holds at `most` so many jobs, right up to that power only."""
    if center.capacity is not None and center.capacity.is_Integer:
        if not (most.is_Integer and center.capacity > limits.LISTED_SPEEDS.most):
            return Factor(_weights(center, int(center.capacity)))
        return Factor(_weights(center, int(min(center.capacity, most + 1))))
    if center.capacity is None and (factor := _closed_form(center, most)):
        return factor
    if most.is_Integer:
        factor = Factor(_weights(center, int(most)))
    elif not most.has(sympy.oo):
        factor = summed_factor(center)
    elif center.speed is None or center.capacity is not None:
        key = "servers" if center.capacity is None else "capacity"
        raise UnsupportedError(
            f"station '{center.name}' has a symbolic '{key}', which has no closed form in this "
            f"network; fix '{key}' to a number"
        )
    else:
        raise UnsupportedError(
            f"station '{center.name}' has a speed formula with no closed form here; give the "
            "speed as a list, or bound its jobs by a numeric population or window"
        )
    return factor if center.capacity is None else factor.below(center.capacity + 1)


def summed_factor(center: Center) -> SummedFactor:
    """The station's factor term by term, but for its capacity."""
    return SummedFactor(pieces=_pieces(center))


def _closed_form(center: Center, most: sympy.Expr) -> Factor | None:
    """A delay, or a polynomial times the series of one server at full speed."""
    has_a_server_each = not most.has(sympy.oo) and (center.servers - most).is_nonnegative
    if center.is_delay or (
        has_a_server_each and not center.is_single_server and center.speed is None
    ):
        return Factor(delay=ONE)
    if center.speed and center.speed.values is None:
        return _binomial_factor(center.speed.formula, whole_only=bool(most.is_Integer))
    settles = sympy.Integer(len(center.speed.values or ())) if center.speed else center.servers
    if not settles.is_Integer or (most.is_Integer and settles > most):
        return None
    limits.LISTED_SPEEDS.check(int(settles) - 1, f"the table of station '{center.name}'")
    if center.speed is None:
        return _of_servers(int(settles))
    return _settling(tuple(speed_at(center, jobs) for jobs in range(1, settles + 1)))


def _settling(speeds: tuple[Exact, ...]) -> Factor:
    weights = tuple(accumulate(speeds[:-1], truediv, initial=ONE))
    return Factor(
        series.multiply(weights, (ONE, -1 / speeds[-1]), len(speeds)), ((1 / speeds[-1], ONE),)
    )


@lru_cache(maxsize=8)
def _of_servers(servers: int) -> Factor:
    """Kept with its derivatives, since a sweep asks for the same at each population."""
    return _settling(tuple(fmpq(jobs) for jobs in range(1, servers + 1)))


def _pieces(center: Center) -> tuple[Piece, ...]:
    """The weight 1/(s(1)·…·s(k)) as formulas in k."""
    zero, servers = sympy.S.Zero, center.servers
    if center.is_delay:
        return (Piece(1 / sympy.factorial(COUNT), zero, sympy.oo),)
    if center.is_single_server:
        return (Piece(sympy.S.One, zero, sympy.oo),)
    if center.speed is None:
        all_busy = servers ** (servers - COUNT) / sympy.factorial(servers)
        return Piece(1 / sympy.factorial(COUNT), zero, servers - 1), Piece(
            all_busy, servers, sympy.oo
        )
    if center.speed.values is None:
        formula: sympy.Expr = center.speed.formula
        index = sympy.Symbol(unused_name("i", formula.free_symbols), integer=True, positive=True)
        slowness = 1 / formula.xreplace({JOBS: index})
        return (Piece(sympy.Product(slowness, (index, 1, COUNT)), zero, sympy.oo),)
    *early, last = map(to_sympy, _weights(center, len(center.speed.values) - 1))
    listed = (Piece(one, sympy.Integer(k), sympy.Integer(k)) for k, one in enumerate(early))
    tail = last * center.speed.values[-1] ** (len(early) - COUNT)
    return *listed, Piece(tail, sympy.Integer(len(early)), sympy.oo)


def speed_at(center: Center, jobs: int) -> Exact:
    """A formula's value such as 1 + log(3) is kept whole: a product of many would explode."""
    if center.speed is None and (center.is_delay or center.servers.is_Integer):
        return fmpq(jobs if center.is_delay else min(jobs, int(center.servers)))
    value = center.speed_at(jobs)
    speed = exact(value)
    if isinstance(speed, fmpq) or speed.ring.has_only_symbols:
        return speed
    if not center.speed or center.speed.values:
        return speed
    return opaque(value) if len(speed.numerator) + len(speed.denominator) > 2 else speed


def _weights(center: Center, last: int) -> ExactSeries:
    limits.LISTED_SPEEDS.check(last, f"the table of station '{center.name}'")
    speeds = (speed_at(center, jobs) for jobs in range(1, last + 1))
    return tuple(accumulate(speeds, truediv, initial=ONE))


def _binomial_factor(formula: sympy.Expr, whole_only: bool) -> Factor | None:
    """A speed of n/(slope·n + offset) is a delay, or a row of equal queues taken as one."""
    times = [count / formula.subs(JOBS, count) for count in (1, 2)]
    if times[1].has(sympy.zoo, sympy.nan):
        return None  # such a speed is still valid for a single job
    first, second = map(exact, times)
    slope = second - first
    if exact(JOBS / formula) != first + slope * (exact(JOBS) - 1):
        return None
    if slope == 0:
        return Factor(delay=first)
    count = to_sympy(first / slope)
    if sign(slope) == 1 and (count.is_Integer or count.is_Symbol or not whole_only):
        return Factor(poles=((slope, first / slope),))
    return None


def state_weight(center: Center, counts: Sequence[tuple[Exact, int]], in_balls: bool) -> Number:
    """n!/(s(1)·…·s(n)) · Π demand^count / count!, for n jobs in all and speeds s."""
    jobs = sum(count for _, count in counts)
    if any(demand == 0 and count for demand, count in counts):
        return ZERO
    in_balls = in_balls and jobs > _MOST_JOBS_BEFORE_BALLS
    if not in_balls:
        limits.EXACT_PROBABILITY_JOBS.check(jobs, "this exact probability")

    def power(base: Number, exponent: int) -> Number:
        return (to_ball(base) if in_balls else base) ** exponent if exponent else ONE

    def factorial(count: int) -> Number:
        return arb(count + 1).gamma() if in_balls else fmpq(fmpz.fac_ui(fmpz(count)))

    weight = product(power(demand, count) for demand, count in counts)
    if center.capacity is not None and not center.capacity.is_Integer:
        weight = weight * at_most(jobs, center.capacity)
    if len(counts) > 1:
        weight = weight * factorial(jobs) / product(factorial(count) for _, count in counts)
    if center.speed is None and (center.is_delay or center.servers.is_Integer):
        busy = int(min(jobs, center.servers))
        return weight / (factorial(busy) * power(fmpq(busy), jobs - busy))
    listed = min(jobs, len(center.speed.values)) if center.speed and center.speed.values else jobs
    limits.SPEED_EVALUATIONS.check(listed, "the speed formula")
    speeds = [speed_at(center, count) for count in range(1, listed + 1)] or [ONE]
    return weight / (product(speeds) * power(speeds[-1], jobs - listed))


def whole_power(base: Exact, jobs: sympy.Expr) -> Number:
    """base^jobs for a law: a ball where that will do, and a formula if the count is symbolic."""
    return lift(base) ** int(jobs) if jobs.is_Integer else symbolic_power(base, jobs)


def poisson_weight(time: Exact, jobs: sympy.Expr, in_balls: bool) -> Number:
    """time^jobs / jobs!, the weight of so many jobs at a delay."""
    if not jobs.is_Integer:
        return symbolic_power(time, jobs) / exact(sympy.factorial(jobs))
    if in_balls:
        return to_ball(time) ** int(jobs) / arb(int(jobs) + 1).gamma()
    return time ** int(jobs) / fmpz.fac_ui(fmpz(int(jobs)))


def symbolic_weights(center: Center, jobs: sympy.Expr) -> list[tuple[Number, sympy.Basic]]:
    """1/(s(1)·…·s(jobs)) for a symbolic count, as cases of which the first that applies holds."""
    cases: list[tuple[Number, sympy.Basic]] = []
    if center.capacity is not None:
        cases.append((ZERO, sympy.Gt(jobs, center.capacity, evaluate=False)))
    for term, _, high in _pieces(center):
        when = sympy.true if high is sympy.oo else sympy.Lt(jobs, high + 1, evaluate=False)
        cases.append((exact(term.subs(COUNT, jobs)), when))
    return cases
