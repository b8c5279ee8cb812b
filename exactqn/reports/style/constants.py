"""The long formulas of a closed network, written in terms of its normalizing constant G."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import sympy

from exactqn.analysis.solution.solution import Solution
from exactqn.arithmetic.exact import ZERO, Exact, RationalFunction, exact
from exactqn.display.document import Block, Cell, Equation, Table, said
from exactqn.display.forms.readable import Constant, has_more_parts, readable
from exactqn.errors import ExactQNError
from exactqn.formulas.text import to_text
from exactqn.formulas.tidy import present
from exactqn.model.features import product_form_obstacle
from exactqn.reports.style.rewriting import value_of

_LONGEST_AS_IT_IS = 70  # characters
_MOST_STATIONS = 5
_MOST_PARTS = 20_000  # of the expression tree
_MOST_TERMS_OF_A_FORM = 100  # of a form worth printing


def with_constants(solution: Solution, blocks: Iterable[Block]) -> list[Block]:
    """`blocks` with G in the formulas that it shortens, and then what G stands for."""
    writer = InTermsOfConstants(solution)
    result = list(map(writer.block, blocks))
    return [*result, *writer.definitions()] if writer.is_used else result


class _Form(NamedTuple):
    """factor·named + shift, where `named` is written in G."""

    factor: Exact
    named: sympy.Expr
    shift: Exact = ZERO


class InTermsOfConstants:
    """Divides a value by the solver's own G(N), throughput and mean jobs, to see what is left."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._jobs = solution._layout.chains[0].most_jobs
        self._known: dict[sympy.Expr, sympy.Expr] = {}
        self.is_used = False

    def block(self, block: Block) -> Block:
        if isinstance(block, Table):
            return replace(block, rows=[list(map(self._cell, row)) for row in block.rows])
        if isinstance(block, Equation):
            return Equation(*block.sides[:-1], self._cell(block.sides[-1]))
        return block

    def definitions(self) -> Iterator[Block]:
        assert self._constants
        whole, fewer = (present(one, self._solution.conditions) for one in self._constants)
        yield said("Here $G$ is the normalizing constant:")
        yield Equation(Constant(self._jobs), whole)
        if not self._jobs.is_Symbol:
            yield Equation(Constant(self._jobs - 1), fewer)

    @cached_property
    def _constants(self) -> tuple[Exact, Exact] | None:
        """G(N), and G(N − 1) as the throughput times that. None where they are not so related."""
        layout = self._solution._layout
        if len(layout.chains) > 1 or not layout.is_closed or self._jobs in (0, sympy.oo):
            return None
        has_capacity = any(one.capacity for one in layout.centers.values())
        if "G" in layout.symbols or has_capacity or product_form_obstacle(layout):
            return None
        try:
            whole = exact(self._solution.normalizing_constant())
            return whole, whole * exact(self._solution.throughput())
        except ExactQNError:
            return None

    @cached_property
    def _sums(self) -> list[tuple[Exact, sympy.Expr]]:
        """Σ Dᵏ·G(N − k) of each single server: G(N) times its jobs, or from k = 2 those waiting."""
        solution, layout = self._solution, self._solution._layout
        centers = [one for one in layout.centers.values() if not one.is_delay]
        is_plain = all(one.is_single_server for one in centers) and not layout.has_classes
        if (
            not (is_plain and self._jobs.is_Symbol)
            or "k" in layout.symbols
            or len(centers) > _MOST_STATIONS
        ):
            return []
        index = sympy.Symbol("k", integer=True)
        assert self._constants
        sums = []
        for name in (one.name for one in centers if solution.demand(one.name) != 0):
            term = solution.demand(name) ** index * Constant(self._jobs - index)
            for first, metric in enumerate((solution.queue_length, solution.waiting_jobs), 1):
                total = exact(metric(name)) * self._constants[0]
                sums.append((total, sympy.Sum(term, (index, first, self._jobs))))
        return sums

    def _cell(self, cell: Cell) -> Any:
        value = value_of(cell)
        return self.shortened(value) if isinstance(value, sympy.Expr) else cell

    def shortened(self, value: sympy.Expr) -> sympy.Expr:
        """The value itself, unless G makes it much shorter."""
        if value not in self._known:
            self._known[value] = self._shortened(value)
        return self._known[value]

    def _shortened(self, value: sympy.Expr) -> sympy.Expr:
        if value.is_number or value.has(sympy.Piecewise, sympy.oo, sympy.Sum):
            return value
        if has_more_parts(value, _MOST_PARTS):
            return value
        is_small = not has_more_parts(value, _MOST_TERMS_OF_A_FORM)
        if (is_small and _length(value) <= _LONGEST_AS_IT_IS) or not self._constants:
            return value
        number = exact(value)
        # Tidying is the slow part, so the forms are ranked by their terms first.
        form = min(self._forms(number), key=lambda one: _terms(one.factor), default=None)
        if form is None or _terms(form.factor) >= min(_terms(number), _MOST_TERMS_OF_A_FORM):
            return value
        factor, shift = (
            present(one, self._solution.conditions) for one in (form.factor, form.shift)
        )
        best = factor * form.named + shift
        # Erlang's functions, or a term for each power, may do as well without G.
        length = _length(value) if _terms(number) < _MOST_TERMS_OF_A_FORM else math.inf
        if length <= _LONGEST_AS_IT_IS or _length(best) > 0.8 * length:
            return value
        self.is_used = True
        return best

    def _forms(self, value: Exact) -> Iterator[_Form]:
        """Over G(N) or G(N − 1): the other of them, a station's sum, or whatever is left."""
        assert self._constants
        named = list(zip(self._constants, map(Constant, (self._jobs, self._jobs - 1)), strict=True))
        think_time = exact(self._solution._layout.chains[0].think_time)
        demand = exact(self._solution.demand())
        shifts = dict.fromkeys((ZERO, exact(self._jobs), -think_time, -think_time - demand))
        for (top, top_name), (bottom, bottom_name) in (named, named[::-1]):
            if not isinstance(bottom, RationalFunction):
                continue
            over = value * bottom
            if _terms(over) > _terms(value) + _terms(bottom) // 2:
                continue  # This constant does not divide the denominator.
            for shift in shifts:
                yield _Form((over - shift * bottom) / top, top_name / bottom_name, shift)
            for total, series in self._sums:
                yield _Form(over / total, series / bottom_name)
            yield _Form(over, 1 / bottom_name)


def _terms(number: Exact) -> int:
    if isinstance(number, RationalFunction):
        return len(number.numerator) + len(number.denominator)
    return 2


def _length(value: sympy.Expr) -> int:
    return len(to_text(readable(value)))
