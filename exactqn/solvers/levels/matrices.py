"""Small dense matrices, as lists of rows, over any field of numbers.

Rationals and balls go to flint's matrices. All else is done by Gauss–Jordan elimination, which
skips zeros: n³ operations at worst.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias, cast

from flint import arb, arb_mat, fmpq, fmpq_mat

from exactqn.arithmetic.exact import ONE, ZERO, Number
from exactqn.arithmetic.series import dot, is_plainly_zero
from exactqn.arithmetic.signs import is_zero

Row: TypeAlias = Sequence[Number]
Matrix: TypeAlias = Sequence[Row]

_LARGEST_INVERTED = 30


def identity(size: int) -> list[list[Number]]:
    return [[ONE if row == column else ZERO for column in range(size)] for row in range(size)]


def transposed(matrix: Matrix) -> list[list[Number]]:
    return [list(column) for column in zip(*matrix, strict=True)]


def combination(*terms: tuple[Number | int, Matrix]) -> list[list[Number]]:
    """The sum of the matrices, each times its factor."""
    factors = [factor for factor, _ in terms]
    return [
        [dot(entries, factors) for entries in zip(*rows, strict=True)]
        for rows in zip(*(matrix for _, matrix in terms), strict=True)
    ]


def row_times(row: Row, matrix: Matrix) -> list[Number]:
    used = [index for index, entry in enumerate(row) if not is_plainly_zero(entry)] or range(
        len(row)
    )
    factors = [row[index] for index in used]
    return [dot(factors, column) for column in zip(*(matrix[one] for one in used), strict=True)]


def times(left: Matrix, right: Matrix) -> list[list[Number]]:
    if left and right and (kind := _flint_kind(left, right)):
        return _rows(kind(left) * kind(right))
    return [row_times(row, right) for row in left]


def solve_right(matrix: Matrix, right: Matrix) -> list[list[Number]]:
    """X with matrix·X = right. Balls too wide to show that it exists give balls of NaN."""
    kind = _flint_kind(matrix, right) if matrix else None
    if kind is arb_mat:
        return _rows(ball_matrix(matrix).solve(ball_matrix(right), nonstop=True))
    if kind:
        return _rows(kind(matrix).solve(kind(right)))
    rows = [[*row, *more] for row, more in zip(matrix, right, strict=True)]
    if len(_eliminate(rows, len(rows))[0]) < len(rows):
        raise ZeroDivisionError
    return [row[len(rows) :] for row in rows]


class Inverse:
    """A matrix's inverse. That of many rationals is long, so it is not formed unless asked for."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        is_long = len(matrix) > _LARGEST_INVERTED and _flint_kind(matrix) is fmpq_mat
        self._turned = fmpq_mat(cast(list[list[fmpq]], matrix)).transpose() if is_long else None

    @cached_property
    def rows(self) -> list[list[Number]]:
        return solve_right(self._matrix, identity(len(self._matrix)))

    def after(self, row: Row) -> list[Number]:
        """The row times the inverse."""
        if self._turned is None:
            return row_times(row, self.rows)
        return [*self._turned.solve(fmpq_mat(len(row), 1, cast(list[fmpq], row))).entries()]


def determinant(matrix: Matrix) -> Number:
    if kind := _flint_kind(matrix):
        return cast(Number, kind(matrix).det())
    pivots, product = _eliminate(list(map(list, matrix)), len(matrix))
    return product if len(pivots) == len(matrix) else ZERO


def null_space(matrix: Matrix) -> list[list[Number]]:
    """A basis of the x with matrix·x = 0, for exact entries."""
    width = len(matrix[0])
    if _flint_kind(matrix) is fmpq_mat:
        reduced, rank = fmpq_mat(cast(list[list[fmpq]], matrix)).rref()
        rows = _rows(reduced)[:rank]
        pivots = [row.index(ONE) for row in rows]
    else:
        rows = list(map(list, matrix))
        pivots, _ = _eliminate(rows, width)
    basis = []
    for free in sorted(set(range(width)) - set(pivots)):
        known = {free: ONE} | {pivot: -row[free] for pivot, row in zip(pivots, rows, strict=False)}
        basis.append([known.get(column, ZERO) for column in range(width)])
    return basis


def ball_matrix(matrix: Matrix) -> arb_mat:
    """Of entries that are balls or rationals."""
    return arb_mat(cast(list[list[arb]], matrix))


def _eliminate(rows: list[list[Number]], width: int) -> tuple[list[int], Number]:
    """Reduce the first `width` columns in place. Gives the pivots' columns and signed product."""
    pivots: list[int] = []
    product: Number = ONE
    for column in range(width):
        done = len(pivots)
        usable = [index for index in range(done, len(rows)) if not is_zero(rows[index][column])]
        if not usable:
            continue
        # The emptiest row spreads the fewest new entries.
        best = max(usable, key=lambda index: sum(entry == 0 for entry in rows[index]))
        rows[done], rows[best] = rows[best], rows[done]
        chosen = rows[done]
        product = product * (chosen[column] if best == done else -chosen[column])
        scale = ONE / chosen[column]
        filled = [place for place, entry in enumerate(chosen) if not is_plainly_zero(entry)]
        for place in filled:
            chosen[place] = chosen[place] * scale
        for row in rows:
            if row is not chosen and not is_plainly_zero(factor := row[column]):
                for place in filled:
                    row[place] = row[place] - factor * chosen[place]
        pivots.append(column)
    return pivots, product


def _flint_kind(*matrices: Matrix) -> type | None:
    kinds = {type(entry) for matrix in matrices for row in matrix for entry in row}
    return fmpq_mat if kinds <= {fmpq} else arb_mat if kinds <= {fmpq, arb} else None


def _rows(matrix: arb_mat | fmpq_mat) -> list[list[Number]]:
    return cast(list[list[Number]], matrix.tolist())
