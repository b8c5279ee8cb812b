"""The transform of a finite chain's law in time: start·(sI − A)⁻¹, as ratios of polynomials.

The common denominator annihilates the start vector. Each set of states that all reach each other
brings its characteristic polynomial, and a factor is repeated only as often as one path meets it,
so a chain that moves on through many states, as a tagged job does, has a low degree. The numerators
then follow by Horner's rule, at one product with the sparse matrix for each degree.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from flint import fmpq, fmpq_mat

from exactqn.arithmetic import series
from exactqn.arithmetic.algebraic import factors, reduced
from exactqn.arithmetic.exact import ONE, ZERO, Exact, as_exact
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.series import ExactSeries, times_rows
from exactqn.budget.distributions import EXACT_PHASES, LINKED_PHASES, LINKED_SYMBOLIC_PHASES
from exactqn.linear.graphs import closed_classes, reachable
from exactqn.linear.systems import as_rational

Rows = Sequence[Mapping[int, Exact]]


def resolvent(start: Sequence[Exact], rows: Rows) -> tuple[list[ExactSeries], ExactSeries]:
    """A numerator for each state, and their denominator. `rows` are A's, with its diagonal."""
    denominator = _annihilator(start, rows)
    vectors: list[list[Exact]] = []
    for coefficient in track(denominator[:0:-1], "Transforming"):
        later = times_rows(vectors[-1], rows) if vectors else [ZERO] * len(rows)
        pairs = zip(later, start, strict=True)
        vectors.append([reduced(one + coefficient * first) for one, first in pairs])
    by_state = [[vector[state] for vector in reversed(vectors)] for state in range(len(rows))]
    return list(map(series.trimmed, by_state)), denominator


def generating(start: Sequence[Exact], rows: Rows) -> tuple[list[ExactSeries], ExactSeries]:
    """The same for start·(I − zP)⁻¹, whose coefficient of zⁿ is the law after n steps."""
    numerators, denominator = resolvent(start, rows)
    degree = len(denominator) - 1
    turned = [series.trimmed((ZERO,) * (degree - len(one)) + one[::-1]) for one in numerators]
    return turned, series.trimmed(denominator[::-1])


def _annihilator(start: Sequence[Exact], rows: Rows) -> ExactSeries:
    states = reachable(dict(enumerate(rows)), (at for at, one in enumerate(start) if one != 0))
    EXACT_PHASES.check(len(states), "an exact formula in time")
    needed: dict[int, Counter[ExactSeries]] = {}
    most: Counter[ExactSeries] = Counter()
    while left := [state for state in states if state not in needed]:
        graph = {state: [one for one in rows[state] if one not in needed] for state in left}
        for block in closed_classes(graph):
            later: Counter[ExactSeries] = Counter()
            for target in {one for state in block for one in rows[state] if one in needed}:
                later |= needed[target]
            own = later + Counter(dict(factors(_characteristic_polynomial(block, rows))))
            needed |= dict.fromkeys(block, own)
            most |= own
    return tuple(map(as_exact, series.product(list(most.elements()))))


def _characteristic_polynomial(block: list[int], rows: Rows) -> ExactSeries:
    size, places = len(block), {state: index for index, state in enumerate(block)}
    inner = [{places[to]: one for to, one in rows[at].items() if to in places} for at in block]
    is_rational = all(isinstance(one, fmpq) for row in inner for one in row.values())
    limit = LINKED_PHASES if is_rational else LINKED_SYMBOLIC_PHASES
    limit.check(size, "an exact formula in time")
    if is_rational:
        entries = [as_rational(row.get(index, ZERO)) for row in inner for index in range(size)]
        return tuple(fmpq_mat(size, size, entries).charpoly().coeffs())
    # The recurrence of Faddeev and LeVerrier.
    coefficients, matrix = [ONE], [[ZERO] * size for _ in block]
    for step in range(1, size + 1):
        for index in range(size):
            matrix[index][index] += coefficients[-1]
        matrix = [list(map(reduced, times_rows(row, inner))) for row in matrix]
        coefficients.append(-sum((matrix[index][index] for index in range(size)), ZERO) / step)
    return tuple(reversed(coefficients))
