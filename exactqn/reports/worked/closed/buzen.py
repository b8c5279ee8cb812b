"""The table of the convolution algorithm, for one closed chain and for several."""

import math
from collections.abc import Iterator

from exactqn.arithmetic.exact import ONE, Number
from exactqn.budget.spending import spending
from exactqn.display.document import (
    Block,
    Cell,
    Equation,
    Heading,
    Math,
    Paragraph,
    WithDecimal,
    said,
)
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.model import speed_remark
from exactqn.reports.worked.notation import Notation, added, joined, times
from exactqn.solvers.closed.constants.assembly import Part, assemble
from exactqn.solvers.closed.constants.convolution import Convolution
from exactqn.solvers.closed.factor import Factor
from exactqn.solvers.closed.terms import Term
from exactqn.solvers.multiclass.constants import convolution_table

_MOST_COLUMNS = 10
_LARGEST_LATTICE = 2_000


def _counts(term: Term) -> tuple[int, ...]:
    return tuple(int(jobs or 0) for jobs in term.population)


def _single_demand(part: Part) -> Number | None:
    """The demand, if the part is one single server as the closed chain sees it."""
    factor = part.factor
    is_queue = len(factor.numerator) == 1 and factor.delay == 0 and len(factor.poles) == 1
    if is_queue and factor.poles[0][1] == 1 and part.copies == 1:
        return factor.poles[0][0] * part.demands[0]
    return None


def _one_step(term: str, notation: Notation) -> Math:
    room = ", unlimited room" * any(one.capacity for one in notation.layout.centers.values())
    return Math(rf"g(n, m - 1) + {term} \quad \text{{(single server{room})}}")


def buzen_steps(term: Term, notation: Notation) -> Iterator[Block]:
    """Each column is the solver's convolution of the stations so far."""
    (jobs,) = _counts(term)
    parts = [part._replace(copies=term.copies[name]) for name, (_, part) in term.views.items()]
    headings = list(term.views)
    demands = list(map(_single_demand, parts))
    if term.think_times[0] != 0:
        parts.insert(0, Part(Factor(delay=ONE), term.think_times))
        headings.insert(0, "think")
    first = len(parts) - len(demands)
    yield Heading("Buzen's algorithm")
    start = "$g(n, 0) = Z^n/n!$" if first else "$g(0, 0) = 1$ and the other entries are 0"
    single = ", which for a single server takes one step" * any(one is not None for one in demands)
    yield said(
        "Let $g(n, m)$ be the constant for $n$ jobs and the first $m$ stations. With no station, "
        f"{start}. Adding a station convolves the column with its factor{single}:"
    )
    yield Equation(Math("g(n, m)"), Math(r"\sum_{k=0}^{n} f_m(k) \, g(n - k, m - 1)"))
    if any(demand is not None for demand in demands):
        yield Equation(Math("g(n, m)"), _one_step(r"D_m \, g(n - 1, m)", notation))
    singles = (name for name, one in zip(term.views, demands, strict=True) if one is not None)
    yield from speed_remark(notation.layout, singles)
    chosen = excerpts.excerpt(range(len(parts)), _MOST_COLUMNS)
    columns = {
        index: Convolution(assemble(parts[: index + 1], 1, jobs), jobs)
        for index in chosen
        if index is not None
    }

    def entry(count: int, index: int) -> Cell:
        column = columns[index]
        return notation.value(column.scaled(column.function, (count,)) / column.scale)

    last = len(parts) - 1
    if last > 0 and jobs > 0 and demands[-1] is not None:
        count, stations = min(jobs, 2), len(demands)
        step = added(
            [entry(count, last - 1), times(notation.value(demands[-1]), entry(count - 1, last))]
        )
        if excerpts.is_worth_working(result := entry(count, last)):
            yield Paragraph("For example,")
            yield Equation(Math("g(#1, #2)", count, stations), step, WithDecimal(result))
    copies = " Copies of a station share a column." * any(part.copies != 1 for part in parts)
    shortened = f" It is shortened from {len(parts):,} columns." * (None in chosen)
    yield said(f"The last column of the table is $G(n)$.{copies}{shortened}")
    dots = Math(r"\cdots")
    yield from excerpts.growing_table(
        [Math("n"), *(dots if index is None else headings[index] for index in chosen)],
        range(jobs + 1),
        lambda count: [count, *(dots if one is None else entry(count, one) for one in chosen)],
    )


def lattice_steps(term: Term, notation: Notation) -> Iterator[Block]:
    population, names = _counts(term), notation.chains
    yield Heading("Convolution")
    yield said(
        "Let $g(n, m)$ be the constant for the population $n$ and the first $m$ stations, and "
        "$1_r$ one job of class $r$. Adding a station convolves with its factor, which for a "
        "single server takes one step:"
    )
    yield Equation(Math("g(n, m)"), Math(r"\sum_{k \le n} f_m(k) \, g(n - k, m - 1)"))
    yield Equation(Math("g(n, m)"), _one_step(r"\sum_r D_{mr} \, g(n - 1_r, m)", notation))
    size = math.prod(jobs + 1 for jobs in population)
    if size > _LARGEST_LATTICE:
        yield Paragraph(f"The table, of {size:,} populations, is left out.")
        return
    yield said("After the last station the table holds $G(n)$:")
    with spending(force=True):
        constants = convolution_table(term.function({}), population)
    counts = [notation.symbol("n", None, name) for name in names]
    is_grid = len(names) == 2 and population[1] < _MOST_COLUMNS and not notation.layout.symbols
    if is_grid:
        across = range(population[1] + 1)
        yield from excerpts.table(
            [counts[0], *(Math("#1 = #2", counts[1], jobs) for jobs in across)],
            range(population[0] + 1),
            lambda row: [row, *(notation.value(constants[row, jobs]) for jobs in across)],
        )
    else:
        yield from excerpts.growing_table(
            [joined(", ", counts), Math("G(n)")],
            sorted(constants, key=sum),
            lambda jobs: [joined(", ", jobs), notation.value(constants[jobs])],
        )
