"""The transitions of a chain as arrays, with no Python object for each of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import sympy

from exactqn.arithmetic.exact import Exact, exact, quick_key, to_sympy
from exactqn.linear.graphs import closed_classes, reachable

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from scipy.sparse import csr_array

Indices: TypeAlias = "NDArray[np.intp]"
IndicesLike: TypeAlias = "Sequence[int] | NDArray[np.integer] | NDArray[np.bool_]"

_MOST_TRANSITIONS_WITHOUT_SCIPY = 30_000  # below this, importing it takes longer than the work


class RateMatrix:
    """Transition k leads from `sources[k]` to `targets[k]`, at the rate `rates[kinds[k]]`.

    The states are 0 … size − 1, and the target `size` stands for leaving the chain. The rates are
    positive. Transitions may come in any order; loops are dropped, and parallel ones add up.
    """

    def __init__(
        self,
        size: int,
        sources: IndicesLike,
        targets: IndicesLike,
        kinds: IndicesLike,
        rates: Sequence[Exact],
    ) -> None:
        import numpy as np

        columns = [np.asarray(column, dtype=np.intp) for column in (sources, targets, kinds)]
        is_move = columns[0] != columns[1]
        if not is_move.all():
            columns = [column[is_move] for column in columns]
        self.size, self.rates = size, rates
        self.sources, self.targets, self.kinds = columns

    @classmethod
    def from_rows(
        cls, rows: Sequence[Mapping[int, Exact]], exits: Iterable[Exact] = ()
    ) -> RateMatrix:
        """From `rows[i][j]`, the rate from i to j, and `exits[i]`, that of leaving from i."""
        moves = [(i, j, rate) for i, row in enumerate(rows) for j, rate in row.items()]
        moves += [(source, len(rows), rate) for source, rate in enumerate(exits)]
        moves = [move for move in moves if move[2] != 0]
        keys = quick_key(rate for _, _, rate in moves)
        rates = dict(zip(keys, (rate for _, _, rate in moves), strict=True))
        kinds = {key: kind for kind, key in enumerate(rates)}
        sources, targets = [move[0] for move in moves], [move[1] for move in moves]
        return cls(len(rows), sources, targets, [kinds[key] for key in keys], list(rates.values()))

    def moves(self) -> Iterator[tuple[int, int, int]]:
        """The source, target and kind of each transition."""
        return zip(self.sources.tolist(), self.targets.tolist(), self.kinds.tolist(), strict=True)

    def rows(self) -> list[dict[int, Exact]]:
        """For each state, target → rate."""
        rows: list[dict[int, Exact]] = [{} for _ in range(self.size)]
        for i, j, kind in self.moves():
            rows[i][j] = rows[i][j] + self.rates[kind] if j in rows[i] else self.rates[kind]
        return rows

    def within(self, states: IndicesLike) -> RateMatrix:
        """The chain on these states, numbered in the order given. Steps to others leave it."""
        import numpy as np

        chosen = indices(states)
        if np.array_equal(chosen, np.arange(self.size)):
            return self
        numbers = np.full(self.size + 1, len(chosen))
        numbers[chosen] = np.arange(len(chosen))
        kept = np.flatnonzero(numbers[self.sources] < len(chosen))
        sources, targets = numbers[self.sources[kept]], numbers[self.targets[kept]]
        is_used = np.bincount(self.kinds[kept], minlength=len(self.rates)) > 0
        rates = [self.rates[kind] for kind in np.flatnonzero(is_used).tolist()]
        kinds = (np.cumsum(is_used) - 1)[self.kinds[kept]]
        return RateMatrix(len(chosen), sources, targets, kinds, rates)

    def reachable(self, starts: IndicesLike) -> Indices:
        """The starts and the states that they lead to, in rising order."""
        import numpy as np

        if len(self.sources) <= _MOST_TRANSITIONS_WITHOUT_SCIPY:
            found = np.sort(indices(reachable(self._successors(), indices(starts).tolist())))
        else:
            from scipy.sparse.csgraph import dijkstra

            steps = dijkstra(self.graph(), indices=indices(starts), min_only=True, unweighted=True)
            found = np.flatnonzero(np.isfinite(steps))
        return found[found < self.size]

    def closed_sets(self) -> list[Indices]:
        """The sets of states that lead to each other and are never left, all in rising order."""
        import numpy as np

        if len(self.sources) <= _MOST_TRANSITIONS_WITHOUT_SCIPY:
            return [
                indices(one) for one in closed_classes(self._successors()) if one != [self.size]
            ]
        from scipy.sparse.csgraph import connected_components

        count, labels = connected_components(self.graph(), connection="strong")
        is_closed = np.ones(count, dtype=bool)
        before, after = labels[self.sources], labels[self.targets]
        is_closed[before[before != after]] = is_closed[labels[self.size]] = False
        members = np.flatnonzero(is_closed[labels])
        members = members[np.argsort(labels[members], kind="stable")]
        sets = np.split(members, np.flatnonzero(np.diff(labels[members])) + 1)
        return sorted(filter(len, sets), key=lambda one: one[0])

    def graph(self) -> csr_array:
        """Which transitions exist, for scipy's graph routines. The last vertex is the outside."""
        import numpy as np
        from scipy.sparse import csr_array

        ends = self.sources.astype(np.int32), self.targets.astype(np.int32)
        return csr_array((np.ones(len(self.sources)), ends), shape=(self.size + 1,) * 2)

    def __reduce__(self) -> tuple[object, ...]:
        arrays = self.sources, self.targets, self.kinds
        return _restored, (self.size, arrays, list(map(to_sympy, self.rates)))

    def _successors(self) -> dict[int, list[int]]:
        successors: dict[int, list[int]] = {state: [] for state in range(self.size + 1)}
        for source, target, _ in self.moves():
            successors[source].append(target)
        return successors


def _restored(
    size: int, arrays: tuple[Indices, Indices, Indices], rates: list[sympy.Expr]
) -> RateMatrix:
    return RateMatrix(size, *arrays, list(map(exact, rates)))


def indices(states: IndicesLike) -> Indices:
    """The numbers of states, given as numbers or as a mask."""
    import numpy as np

    array = np.asarray(states)
    return np.flatnonzero(array) if array.dtype == bool else array.astype(np.intp, copy=False)
