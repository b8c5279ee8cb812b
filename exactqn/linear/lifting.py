"""Sparse integer equations Ax = b, by p-adic lifting (Dixon, 1982)."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, chain, islice, pairwise
from operator import itemgetter, mul, sub

from flint import fmpz, fmpz_poly, nmod_mat

from exactqn.arithmetic.progress import track

Equations = Sequence[Mapping[int, int]]
"""A square matrix: `equations[i][j]` is the factor of unknown j in equation i."""

_PRIME_BITS = 63
_PRIMES_TO_TRY = 5
_SMALLEST_BLOCK = 24  # below this, a call into flint costs more than its arithmetic
_MARGIN = 40  # spare bits that tell a true reconstruction from a chance one


class SingularBlockError(ZeroDivisionError):
    """A leading block is singular modulo each prime that was tried."""


class Lifting:
    """Solves Ax = b for the integer matrix `equations` and the vector `right`.

    The matrix is block tridiagonal once the unknowns are sorted by their distance from one that
    lies far out. It is factored once, modulo a prime p. Each further base-p digit of the solution
    then costs three products of a block and a vector. The leading blocks must be regular, as they
    are for the balance equations of a chain with one weight fixed.

    With n unknowns in blocks of b, and answers of h bits, the factoring takes n·b² word operations
    and the lifting n·b·h/32. Lifting stops as soon as the digits determine the answer, so h is
    the true size, not the bound.
    """

    def __init__(self, equations: Equations, right: Sequence[int]) -> None:
        levels = _levels(equations)
        self.is_narrow = max(map(len, levels)) <= 2
        order = list(chain.from_iterable(levels))
        self._places = places = sorted(range(len(order)), key=order.__getitem__)
        self._cuts = [0]
        for end in accumulate(map(len, levels)):
            if end - self._cuts[-1] >= _SMALLEST_BLOCK or end == len(order):
                self._cuts.append(end)
        self._equations = [{places[j]: one for j, one in equations[i].items()} for i in order]
        self._right_side = [right[unknown] for unknown in order]
        columns: list[list[int]] = [[] for _ in order]
        for equation in equations:
            for column, entry in equation.items():
                columns[column].append(entry)
        # By Hadamard's inequality no determinant exceeds the product of the columns' lengths.
        bits = int(sum(map(_length_bits, [*columns, right])) + len(order).bit_length()) + 1
        self._words = bits // 64
        self.most_digits = (2 * bits + _MARGIN) // (_PRIME_BITS - 1) + 2

    def seconds(self, digits: int) -> float:
        """A rough time for the factoring and that many digits, on one core."""
        widths = [end - start for start, end in pairwise(self._cuts)]
        digit = 2.5e-9 * sum(width**2 for width in widths) + 1.6e-6 * sum(widths)
        digit += 2e-7 * self._words
        joining = 2e-8 * sum(widths) * digits**1.4
        return 3e-9 * sum(width**3 for width in widths) + digit * digits + joining

    def solution(self, most_digits: int) -> tuple[list[fmpz], fmpz] | None:
        """Numerators and their denominator, checked against the equations.

        None if they need more digits, which they do not from `self.most_digits` on.
        """
        prime, blocks = self._factor()
        product = _SparseProduct(self._equations)
        residual = self._right_side
        digits = array("Q")
        sums = []
        next_attempt = 2
        for count in track(range(1, most_digits + 1), "Solving the balance equations"):
            digit = self._solve(blocks, residual, prime)
            residual = [value // prime for value in map(sub, residual, product(digit))]
            digits.extend(digit)
            sums.append(sum(digit))
            if count in (next_attempt, most_digits):
                # Answers are either very short or close to the bound.
                next_attempt += count if 3 * count < self.most_digits else 1 + count // 12
                fractions = _common_denominator(digits, sums, fmpz(prime))
                if fractions and self._holds(*fractions):
                    return [fractions[0][place] for place in self._places], fractions[1]
        return None

    def _holds(self, numerators: list[fmpz], denominator: fmpz) -> bool:
        return all(
            sum(entry * numerators[column] for column, entry in row.items()) == denominator * right
            for row, right in zip(self._equations, self._right_side, strict=True)
        )

    def _factor(self) -> tuple[int, list[tuple[nmod_mat, nmod_mat, nmod_mat]]]:
        primes = (one for one in range(2**_PRIME_BITS - 1, 0, -2) if fmpz(one).is_prime())
        for prime in islice(primes, _PRIMES_TO_TRY):
            try:
                return prime, self._blocks(prime)
            except ZeroDivisionError:
                continue  # the prime may divide a leading minor by chance
        raise SingularBlockError

    def _blocks(self, prime: int) -> list[tuple[nmod_mat, nmod_mat, nmod_mat]]:
        """Of each block row: the left block, the inverted pivot, and that times the right block."""
        cuts = [0, *self._cuts, self._cuts[-1]]
        blocks = []
        carried = nmod_mat(0, cuts[2], prime)
        for index in track(range(len(cuts) - 3), "Factoring the equations"):
            before, start, end, after = cuts[index : index + 4]
            left, middle, right = (
                nmod_mat(end - start, width, prime)
                for width in (start - before, end - start, after - end)
            )
            for row, equation in enumerate(self._equations[start:end]):
                for column, value in equation.items():
                    if column < start:
                        left[row, column - before] = value % prime
                    elif column < end:
                        middle[row, column - start] = value % prime
                    else:
                        right[row, column - end] = value % prime
            inverse = (middle - left * carried).inv()
            carried = inverse * right
            blocks.append((left, inverse, carried))
        return blocks

    def _solve(
        self, blocks: list[tuple[nmod_mat, nmod_mat, nmod_mat]], residual: list[int], prime: int
    ) -> list[int]:
        parts = []
        part = nmod_mat(0, 1, prime)
        for (left, inverse, _), (start, end) in zip(blocks, pairwise(self._cuts), strict=True):
            part = inverse * (nmod_mat(end - start, 1, residual[start:end], prime) - left * part)
            parts.append(part)
        for index in reversed(range(len(parts) - 1)):
            parts[index] -= blocks[index][2] * parts[index + 1]
        return list(map(int, chain.from_iterable(part.entries() for part in parts)))


class _SparseProduct:
    """A sparse matrix laid out so that multiplying by it runs no Python bytecode per entry."""

    def __init__(self, rows: list[dict[int, int]]) -> None:
        self._values = [value for row in rows for value in row.values()]
        self._pick = itemgetter(*chain.from_iterable(rows), 0)
        ends = accumulate(map(len, rows), initial=0)
        self._slices = [slice(start, end) for start, end in pairwise(ends)]

    def __call__(self, vector: list[int]) -> Iterator[int]:
        terms = list(map(mul, self._values, self._pick(vector)))
        return map(sum, map(terms.__getitem__, self._slices))


def _length_bits(vector: Iterable[int]) -> float:
    return math.log2(max(sum(entry * entry for entry in vector), 1)) / 2


def _levels(equations: Equations) -> list[list[int]]:
    """Unknowns by their distance, ignoring direction, from one far out (Cuthill–McKee)."""
    neighbours = [list(row) for row in equations]
    for row, equation in enumerate(equations):
        for column in equation:
            neighbours[column].append(row)

    def around(root: int) -> list[list[int]]:
        levels, seen = [[root]], {root}
        while level := {other for one in levels[-1] for other in neighbours[one]} - seen:
            seen |= level
            levels.append(sorted(level))
        return levels

    levels: list[list[int]] = []
    placed: set[int] = set()
    for root in range(len(equations)):
        if root not in placed:
            choices = [around(root)]
            for _ in range(2):
                choices.append(around(min(choices[-1][-1], key=lambda one: len(neighbours[one]))))
            levels += min(choices, key=lambda choice: sum(len(level) ** 2 for level in choice))
            placed.update(*choices[0])
    return levels


def _common_denominator(
    digits: Sequence[int], sums: list[int], prime: fmpz
) -> tuple[list[fmpz], fmpz] | None:
    """The numerators and the denominator of fractions, given their base-`prime` digits.

    Their sum nearly always has the whole denominator, and if they are positive it bounds each. So
    only the sum needs a rational reconstruction; the others need a product with half their digits.
    """
    size = len(digits) // len(sums)
    modulus = prime ** len(sums)
    total = _reconstruct(fmpz_poly(sums)(prime), modulus)
    if total is None:
        return None
    bound, denominator = abs(total[0]), total[1]
    numerators: list[fmpz] = []
    length = 0
    for index in range(size):
        if not length:
            length = min(len(sums), (bound.bit_length() + _MARGIN) // (_PRIME_BITS - 1) + 1)
            short_modulus = prime**length
        residue = fmpz_poly(list(digits[index : length * size : size]))(prime)
        numerator = (residue * denominator + bound) % short_modulus - bound
        if numerator > bound:
            residue = fmpz_poly(list(digits[index::size]))(prime)
            fraction = _reconstruct(residue * denominator, modulus)
            if fraction is None:
                return None
            numerator, missing = fraction
            if missing > 1:
                numerators = [earlier * missing for earlier in numerators]
            denominator *= missing
            bound, length = max(bound * missing, abs(numerator)), 0
        numerators.append(numerator)
    return numerators, denominator


def _reconstruct(residue: fmpz, modulus: fmpz) -> tuple[fmpz, fmpz] | None:
    """The fraction that is congruent to `residue` and has `_MARGIN` bits to spare.

    Such a fraction shows as a huge quotient in Euclid's algorithm (Monagan, 2004). Long numbers
    take the steps in batches found from their leading bits (Lehmer, 1938).
    """
    above, below = modulus, residue % modulus
    previous, denominator = fmpz(0), fmpz(1)
    if not below:
        return below, denominator
    while below:
        if above.bit_length() - below.bit_length() >= _MARGIN - 2:
            return (below, denominator) if denominator > 0 else (-below, -denominator)
        shift = max(above.bit_length() - 1000, 0)
        a, b, c, d = _euclid_steps(int(above >> shift), int(below >> shift), 600 if shift else 0)
        if b == 0 or not a * above + b * below > c * above + d * below >= 0:
            a, b, c, d = 0, 1, 1, -int(above // below)
        above, below = a * above + b * below, c * above + d * below
        previous, denominator = a * previous + b * denominator, c * previous + d * denominator
    return None


def _euclid_steps(above: int, below: int, floor_bits: int) -> tuple[int, int, int, int]:
    """The matrix of Euclid's steps down to that size, stopping before any huge quotient."""
    a, b, c, d = 1, 0, 0, 1
    while below >> floor_bits:
        quotient, rest = divmod(above, below)
        if quotient >> (_MARGIN - 4):
            break
        above, below, a, b, c, d = below, rest, c, d, a - quotient * c, b - quotient * d
    return a, b, c, d
