"""How large a coefficient will be, estimated before it is computed."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import exp, lgamma, log, log2, prod

from flint import fmpz_mat, fmpz_mpoly

from exactqn.arithmetic.exact import Element, Ring
from exactqn.solvers.multiclass.integer_function import Counts, IntegerFunction

# Counts are cut to this, far past every limit, so that no float overflows.
HUGE = 10**12


@dataclass(frozen=True)
class Size:
    """A polynomial of so many terms (1 for a number), each of so many 64-bit words."""

    terms: float
    words: float

    @property
    def bytes(self) -> float:
        return self.terms * (8 * self.words + 48)

    def on_the_way(self) -> "Size":
        """The mean size on the way up to this one: smaller populations have far fewer terms."""
        return Size(self.terms / (1 + log2(self.terms) / 4), self.words)


def simplex(depth: float, dimension: float) -> float:
    """C(depth + dimension, dimension): the vectors of counts that sum to at most `depth`."""
    return exp(min(200, lgamma(depth + dimension + 1) - lgamma(depth + 1) - lgamma(dimension + 1)))


def box(caps: Counts) -> float:
    return exp(min(200, sum(log(cap + 1) for cap in caps)))


def corner_size(caps: Counts, depth: int) -> float:
    """At least the number of `offsets(caps, depth)`."""
    return min(simplex(depth, len(caps)), box(tuple(min(cap, depth) for cap in caps)))


def weight(element: Element) -> int:
    """The sum of the coefficients' sizes."""
    coefficients = element.coeffs() if isinstance(element, fmpz_mpoly) else [element]
    return sum(abs(int(one)) for one in coefficients)


def bits(element: Element) -> int:
    return weight(element).bit_length()


def monomials_of(elements: Iterable[Element], ring: Ring) -> list[Counts]:
    """The exponents of all their terms, each once and in order."""
    return sorted(
        {tuple(map(int, key)) for one in elements for key in ring.polynomial(one).monoms()}
    )


def coefficient_size(function: IntegerFunction, population: Counts) -> Size:
    rows = [function.delay] + [factor.demands for factor in function.poles + function.polynomials]
    columns = list(zip(*rows, strict=True))
    total = 0.0
    for count, (delay, *demands) in zip(population, columns, strict=True):
        per_job = max(map(bits, demands), default=0) + 1.0
        if delay:
            per_job = max(per_job + log2(count + 1) - 1.4, bits(delay))
        total += count * per_job
    terms = _terms(function, columns, population) if function.ring.generators else 1.0
    return Size(terms, total / 64 + 1)


def _terms(
    function: IntegerFunction, columns: list[tuple[Element, ...]], population: Counts
) -> float:
    """The least of several bounds.

    Each term is a product of one monomial for each job, out of its chain's demands, and one for
    each polynomial, out of its coefficients.
    """
    draws = list(zip(population, columns, strict=True))
    draws += [(1, polynomial.coefficients) for polynomial in function.polynomials]
    choices = [
        (count, found) for count, one in draws if (found := monomials_of(one, function.ring))
    ]
    differences = [
        [a - b for a, b in zip(monomial, monomials[0], strict=True)]
        for _, monomials in choices
        for monomial in monomials[1:]
    ]
    if not differences:
        return 1.0
    # Where degrees are tied, as in a homogeneous polynomial, some exponents fix the others.
    echelon, _, rank = fmpz_mat(differences).rref()
    free = [next(i for i, entry in enumerate(row) if entry) for row in echelon.tolist()[:rank]]

    def spread(variables: list[int]) -> int:
        return sum(
            count * max(sum(monomial[i] for i in variables) for monomial in monomials)
            - count * sum(min(monomial[i] for monomial in monomials) for i in variables)
            for count, monomials in choices
        )

    distinct = len({monomial for _, monomials in choices for monomial in monomials})
    return min(
        prod(simplex(count, len(monomials) - 1) for count, monomials in choices),
        simplex(sum(count for count, _ in choices), distinct - 1),
        simplex(spread(free), rank),
        box(tuple(spread([variable]) for variable in free)),
    )
