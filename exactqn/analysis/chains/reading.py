"""Reading a chain from its rates, its generator or its transition matrix."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import NamedTuple, cast

import sympy

from exactqn.analysis.chains.places import Events
from exactqn.analysis.chains.rounding import as_printed, is_rounding, roughest, warn_of_fractions
from exactqn.arithmetic.exact import ZERO, Exact
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.signs import is_zero, sign
from exactqn.errors import ModelError, located
from exactqn.linear.rate_matrix import RateMatrix
from exactqn.model.names import brief
from exactqn.model.ranges import Ranges, finite, shown
from exactqn.model.reading import Reader, is_list, name_of
from exactqn.model.symbols import symbols_by_name

Cell = tuple[int, int]


class Parts(NamedTuple):
    """What a chain is made of. For steps, `matrix` has the chances of moving to another state."""

    states: Sequence[Hashable]
    matrix: RateMatrix
    conditions: Sequence[sympy.Basic]
    notes: Sequence[str]
    start: int = 0
    """The number of the default start."""
    event: Events | None = None
    """In a model's chain, finds the states of an event."""
    parameters: Mapping[sympy.Symbol, sympy.Expr] | None = None
    """The model's values, which a time may name."""


def read_rates(rates: object) -> Parts:
    """From (from, to) → rate."""
    if not isinstance(rates, Mapping) or not rates:
        raise ModelError(
            f"a Markov chain is a mapping of (from, to) → rate with at least one entry, not "
            f"{brief(rates)}; for a matrix use MarkovChain.from_generator, or DiscreteChain"
        )
    for pair in rates:
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise ModelError(f"each key must be a pair (from, to), not {pair!r}")
    states = list(dict.fromkeys(state for pair in rates for state in pair))
    numbers = {state: number for number, state in enumerate(states)}
    cells = {(numbers[source], numbers[target]): rate for (source, target), rate in rates.items()}

    def place(cell: Cell) -> str:
        return f"the rate from {states[cell[0]]!r} to {states[cell[1]]!r}"

    values = _read_values(cells, place)
    conditions = _not_negative(values, place)
    notes = []
    if any(i == j and rate != 0 for (i, j), rate in values.items()):
        sums = [ZERO] * len(states)
        for (source, _), value in values.items():
            sums[source] += value
        if all(is_zero(total - 1) for total in sums):
            notes.append(
                "The values are taken as rates, so those from a state to itself have no effect. "
                "They sum to 1 for each state; if they are probabilities, use DiscreteChain."
            )
    return Parts(states, _matrix(values, len(states)), conditions, notes)


def read_generator(generator: object, states: Iterable[Hashable] | None) -> Parts:
    """From a square matrix whose rows sum to 0, or nearly so if they are in floats."""
    table = _Table(generator, states, "generator", 0)
    rates = {(i, j): rate for (i, j), rate in table.values.items() if i != j}
    conditions = _not_negative(rates, table.place)
    rounded = table.rounded_rows()
    warn_of_fractions([table.given[cell] for cell in rates])
    notes = [
        "The diagonal is taken as minus the sum of each row's rates, not as its rounded float."
    ]
    return Parts(table.states, _matrix(rates, table.size), conditions, notes * bool(rounded))


def read_transition_matrix(matrix: object, states: Iterable[Hashable] | None) -> Parts:
    """From a square matrix whose rows sum to 1, or nearly so if they are in floats."""
    table = _Table(matrix, states, "transition matrix", 1)
    rounded = table.rounded_rows()
    conditions = _not_negative(table.values, table.place)
    rows, changed = table.lines(axis=0), set()
    for row, excess in rounded.items():
        cell = rows[row][roughest([table.values[one] for one in rows[row]], excess)]
        table.values[cell] -= excess
        changed.add(cell)
    warn_of_fractions([one for cell, one in table.given.items() if cell not in changed])
    notes = [
        f"The floats of {len(rounded):,} row{'s' * (len(rounded) > 1)} of the matrix miss a sum "
        "of 1 by their rounding, so one entry in each is changed by that much."
    ]
    return Parts(table.states, _matrix(table.values, table.size), conditions, notes * bool(rounded))


class _Table:
    """A square matrix whose rows should sum to `total`. `values` leaves out most zeros."""

    def __init__(
        self, matrix: object, states: Iterable[Hashable] | None, kind: str, total: int
    ) -> None:
        self._kind, self._total = kind, total
        self.size, self.given = _entries(matrix, kind)
        try:
            self.states = list(range(self.size) if states is None else states)
            are_valid = len(self.states) == len(set(self.states)) == self.size
        except TypeError:
            are_valid = False
        if not are_valid:
            raise ModelError(
                f"the {kind} has {self.size} rows, so 'states' must list that many different "
                "states, each hashable, such as a string or a tuple"
            )
        cells = {cell: as_printed(value) for cell, value in self.given.items()}
        self.values = _read_values(cells, self.place)

    def place(self, cell: Cell) -> str:
        return f"row {cell[0]}, column {cell[1]} of the {self._kind}"

    def lines(self, axis: int) -> list[list[Cell]]:
        """The cells of each row, or for axis 1 of each column."""
        lines: list[list[Cell]] = [[] for _ in range(self.size)]
        for cell in self.values:
            lines[cell[axis]].append(cell)
        return lines

    def rounded_rows(self) -> dict[int, Exact]:
        """Row → its excess, where the rounding of floats explains that. Any other is an error."""
        excesses = {}
        for row, excess, is_explained in self._misses(self._total, axis=0):
            if not is_explained:
                raise ModelError(
                    f"row {row} of the {self._kind} (counting from 0, state {self.states[row]!r}) "
                    f"sums to {shown(excess + self._total)}, not {self._total}; {self._remedy()}"
                )
            excesses[row] = excess
        return excesses

    def _misses(self, total: int, axis: int) -> Iterator[tuple[int, Exact, bool]]:
        """The lines with another sum: by how much, and whether rounding explains it."""
        for number, cells in enumerate(self.lines(axis)):
            values = [self.values[cell] for cell in cells]
            if not is_zero(excess := sum(values, ZERO) - total):
                yield (
                    number,
                    excess,
                    is_rounding(excess, [self.given[one] for one in cells], values),
                )

    def _remedy(self) -> str:
        def sums_are(total: int, axis: int) -> bool:
            return all(is_explained for _, _, is_explained in self._misses(total, axis))

        if sums_are(1, 0):
            return (
                "every row sums to 1, so this is a transition matrix, of a chain that moves in "
                "steps; use DiscreteChain(matrix)"
            )
        if sums_are(0, 0):
            return (
                "every row sums to 0, so this is a generator, of a chain in continuous time; "
                "use MarkovChain.from_generator(matrix)"
            )
        if sums_are(self._total, 1):
            return (
                "its columns have that sum, but a row is for the state that is left; transpose it"
            )
        if sums_are(1 - self._total, 1):
            other = "MarkovChain.from_generator" if self._total else "DiscreteChain"
            return f"its columns sum to {1 - self._total}, so transpose it and use {other}"
        if self._total:
            return 'make each row sum to exactly 1, as "1/3" and "2/3" or "p" and "1 - p" do'
        return "its diagonal must be minus the sum of the others"


def _entries(matrix: object, kind: str) -> tuple[int, dict[Cell, object]]:
    shape: Sequence[int] = getattr(matrix, "shape", [])
    if hasattr(matrix, "todok") and len(shape) == 2 and shape[0] == shape[1] > 0:
        return shape[0], {(int(i), int(j)): one for (i, j), one in matrix.todok().items()}
    if hasattr(matrix, "__array__") and not isinstance(matrix, sympy.MatrixBase):
        import numpy as np

        array = np.asarray(matrix)
        if array.dtype.kind in "fiu" and array.ndim == 2 and shape[0] == shape[1] > 0:
            return shape[0], {(i, j): array[i, j] for i, j in np.argwhere(array).tolist()}
        matrix = array
    rows = cast(
        Sequence[Sequence[object]], matrix.tolist() if hasattr(matrix, "tolist") else matrix
    )
    if not is_list(rows) or hasattr(rows, "todok") or not len(rows):
        raise ModelError(f"a {kind} is a square matrix or a list of rows, not {brief(matrix)}")
    for index, row in enumerate(rows):
        if not is_list(row) or len(row) != len(rows):
            raise ModelError(
                f"the {kind} has {len(rows)} rows, so it must be square: row {index} "
                f"(counting from 0) needs {len(rows)} entries"
            )
    return len(rows), {
        (source, target): value
        for source, row in enumerate(rows)
        for target, value in enumerate(row)
        if type(value) not in (int, float) or value != 0
    }


def _read_values(given: Mapping[Cell, object], place: Callable[[Cell], str]) -> dict[Cell, Exact]:
    """Equal entries are read once. A name in a formula means the user's own symbol of that name."""
    reader = Reader()
    first: dict[tuple[type, object], Cell] = {}
    alike = {
        cell: first.setdefault(
            (type(value), value if isinstance(value, str | Real | sympy.Expr) else id(value)), cell
        )
        for cell, value in given.items()
    }
    read = {}
    for cell in track(first.values(), "Reading the chain"):
        with located(place(cell)):
            read[cell] = reader.value(given[cell])
    own = symbols_by_name(reader.own_symbols)
    numbers = {}
    for cell, value in read.items():
        with located(place(cell)):
            renamed = {one: own.get(name_of(one), one) for one in value.free_symbols}
            number = finite(value.xreplace(renamed))
            numbers[cell] = ZERO if is_zero(number) else number
    return {cell: numbers[example] for cell, example in alike.items()}


def _not_negative(values: Mapping[Cell, Exact], place: Callable[[Cell], str]) -> list[sympy.Basic]:
    """What that assumes of the symbols."""
    ranges, seen = Ranges(), set()
    for cell, value in values.items():
        if id(value) not in seen and sign(value) != 1:
            with located(place(cell)):
                ranges.require(value, f"{shown(value)} is negative; it must be at least 0")
        seen.add(id(value))
    return ranges.conditions


def _matrix(values: Mapping[Cell, Exact], size: int) -> RateMatrix:
    rows: list[dict[int, Exact]] = [{} for _ in range(size)]
    for (source, target), value in values.items():
        if source != target:
            rows[source][target] = value
    return RateMatrix.from_rows(rows)
