"""A lone variable that moves by 1, solved as a birth–death chain.

Balance across each cut makes the weight of the next level that of the last times a ratio. On each
stretch that ratio has one formula, and the sums of the weights go to the solver of open queues,
which knows their closed forms. A polynomial is summed by its binomial moments, and any other
positive formula by making it part of the ratio.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NoReturn, cast

import sympy

from exactqn.arithmetic.exact import ONE, ZERO, Number, exact
from exactqn.budget.spending import Limit
from exactqn.distributions.counts import CountLaw
from exactqn.distributions.law import Law, Value
from exactqn.errors import UnstableError, UnsupportedError
from exactqn.formulas.text import to_text
from exactqn.formulas.tidy import wholeness
from exactqn.model.inputs.speed import JOBS
from exactqn.model.rules.system import Variable
from exactqn.solvers.open.birth_death.domain import Domain, per_precision
from exactqn.solvers.open.birth_death.law import BirthDeath
from exactqn.solvers.open.birth_death.rates import CONSTANT, Rate
from exactqn.solvers.rules.interface import RuleSteadyState
from exactqn.solvers.rules.lone_variable import LoneVariable
from exactqn.solvers.rules.pieces import Piece

_MOST_LEVELS_LISTED = 8


class _Domain(Domain):
    """Its messages speak of a variable and its rates, not of a station and its speeds."""

    def refuse(self, reason: str) -> NoReturn:
        raise UnsupportedError(
            f"no closed form or proof of convergence is known for the sum over '{self.station}' "
            "with these rates; end its range at a number"
            + ("" if self.in_balls else ", or give every symbol a number and ask for digits")
        )

    def limit(self, limit: Limit, size: int, work: str, way_on: str = "") -> None:
        limit.check(size, f"summing over '{self.station}'", way_on)


class ByBirthDeath(RuleSteadyState):
    """`runs` are the stretches of levels, each with the ratio of its weights as its form."""

    method = "birth–death chain"

    def __init__(self, chain: LoneVariable, digits: int | None) -> None:
        super().__init__(chain.system)
        self.chain, self.conditions = chain, chain.line.conditions
        self._level = chain.level
        self.domain = _Domain(chain.variable.name, self.conditions, self.notes, digits is not None)
        self._series: dict[tuple[sympy.Expr, ...], BirthDeath] = {}
        name = chain.variable.name
        if chain.bottom is sympy.oo:
            raise UnstableError(f"the chain is unstable: once '{name}' is large, it never returns")
        *earlier, last = chain.ratios or [Piece(chain.top, chain.top, sympy.S.One)]
        self.runs = [*earlier, last._replace(end=last.end + 1)]
        stated = sympy.Tuple(chain.variable.low, chain.variable.high).free_symbols
        borders = sympy.Tuple(*(run.end for run in self.runs)).free_symbols - stated
        self.notes += [f"{one} is taken to be a whole number." for one in sorted(borders, key=str)]
        self.conditions += map(wholeness, sorted(borders, key=str))
        try:
            self._run_of(last.form, last.start, self.runs[-1].end)
        except UnstableError:
            far = chain.line.pieces(sympy.Tuple(chain.birth, chain.death), last.start, sympy.oo)[-1]
            rises, falls = map(to_text, far.form)
            raise UnstableError(
                f"the chain is unstable: once '{name}' is large, it rises at the rate {rises} and "
                f"falls at the rate {falls}, but it must fall faster than it rises"
            ) from None
        if digits is None:
            # Whatever cannot be summed is refused now, and every condition is known from the start.
            self.total()

    @per_precision
    def total(self) -> Number:
        """The sum of the weights, that of the lowest level being 1."""
        return sum((self._sum(run, run._replace(form=sympy.S.One)) for run in self.runs), ZERO)

    def _mean(self, formula: sympy.Expr) -> Number:
        own = self.chain.upright(formula)
        total: Number = ZERO
        try:
            for run in self.runs:
                for piece in self.chain.line.pieces(own, run.start, run.end):
                    total = total + self._sum(run, piece)
        except UnstableError:
            raise UnsupportedError(f"{to_text(formula)} has no finite mean") from None
        return total if total == 0 else total / self.total()

    def distribution(self, variable: Variable) -> Law:
        symbol = variable.symbol

        def pmf(count: sympy.Expr) -> Value:
            if count.is_Integer:
                return self.probability(sympy.Eq(symbol, count))
            return self._by_cases(count, ZERO, self.weight)

        def survival(count: sympy.Expr) -> Value:
            if count.is_Integer:
                return self.probability(symbol > count)
            return self._by_cases(count, ONE, self._weight_above)

        def binomial_moment(order: int) -> Number:
            factors = ((symbol - step) / (step + 1) for step in range(order))
            return self.expectation(sympy.Mul(*factors))

        most = self.chain.value(self.chain.top)
        return CountLaw(pmf, most, binomial_moment, partial(self._transform, symbol), survival)

    def weight(self, run: Piece, level: sympy.Expr) -> Number:
        """Of a level in the run, or just past it."""
        index = self.runs.index(run)
        first = self.weight(self.runs[index - 1], run.start) if index else ONE
        if level == run.start:
            return first
        # The last run holds no ratio out of its last level; each other holds that into the next.
        end = run.end + int(index + 1 < len(self.runs))
        return first * self._run_of(run.form, run.start, end).segments[0].weight(level - run.start)

    def _transform(self, symbol: sympy.Symbol, point: Number) -> Number:
        if point == 0:
            return self.probability(sympy.Eq(symbol, 0))
        origin, total = self.chain.axis.origin, cast(Number, ZERO)
        for run in self.runs:
            series = self._run_of(run.form, run.start, run.end).taylor(sympy.S.Zero, point)
            first = self.domain.power(point, origin + run.start) * self.weight(run, run.start)
            total = total + first * series
        return total / self.total()

    def _weight_above(self, run: Piece, level: sympy.Expr) -> Number:
        later = self.runs[self.runs.index(run) + 1 :]
        own = self._sum(run, Piece(level + 1, run.end, sympy.S.One))
        return sum((self._sum(one, one._replace(form=sympy.S.One)) for one in later), own)

    def _by_cases(
        self, count: sympy.Expr, below: Number, value: Callable[[Piece, sympy.Expr], Number]
    ) -> sympy.Expr:
        """`value` over the total, as one formula in a symbolic count; `below` under the bottom."""
        level, known = count - self.chain.axis.origin, len(self.conditions)
        spans: list[tuple[sympy.Expr, Callable[[], Number]]] = [
            (self.chain.bottom, lambda: below * self.total())
        ]
        for run in self.runs:
            length = run.end - run.start
            if length == 1 or (_is_short(length) and run.form.has(self._level)):
                levels = [run.start + step for step in range(length)]
                spans += [(one + 1, partial(value, run, one)) for one in levels]
            elif self._run_of(run.form, run.start, run.end).segments[0].has_formula:
                spans.append((run.end, partial(value, run, level)))
            else:
                raise UnsupportedError(f"these rates give no formula in '{count}'; give a number")
        cases = []
        for end, weight in [*spans, (sympy.oo, lambda: ZERO)]:
            is_below = end is sympy.oo or bool((end - level).is_positive)
            if is_below or not ((end - level).is_nonpositive or self.chain.value(end) == 0):
                test = is_below or sympy.Lt(count, self.chain.value(end), evaluate=False)
                cases.append((self.domain.tidy(weight() / self.total()), test))
            if is_below:
                break
        # The cases say where the count lies, so that need not be assumed as well.
        own = count.free_symbols - set(self.system.symbols.values())
        self.conditions[known:] = [one for one in self.conditions[known:] if not one.has(*own)]
        return sympy.Piecewise(*cases, evaluate=False) if len(cases) > 1 else cases[0][0]

    def _run_of(self, ratio: sympy.Expr, start: sympy.Expr, end: sympy.Expr) -> BirthDeath:
        """The weights of the levels from `start` and below `end`, the first being 1."""
        if (ratio, start, end) not in self._series:
            load, shape = sympy.factor_terms(ratio).as_independent(self._level, as_Add=False)
            rate = Rate(shape.xreplace({self._level: JOBS + start}))
            last = sympy.expand(end - start - 1)
            self._series[ratio, start, end] = BirthDeath(
                exact(load), rate, CONSTANT, last, self.domain
            )
        return self._series[ratio, start, end]

    def _sum(self, run: Piece, piece: Piece) -> Number:
        """Weight × form, summed over a piece of the run."""
        start, end, form = piece
        level, at = self._level, self.chain.line.at
        if form == 0 or start == end:
            return ZERO
        if _is_short(end - start):
            levels = (start + step for step in range(end - start))
            values = ((one, exact(at(form, one))) for one in levels)
            return sum((self.weight(run, one) * value for one, value in values if value != 0), ZERO)
        if not form.is_polynomial(level):
            return self._sum_of_terms(run, piece)
        if not (self.domain.in_balls or level not in run.form.free_symbols):
            # From the run's own ends, so that its closed form is reused and cancels.
            if start != run.start:
                whole = self._sum(run, piece._replace(start=run.start))
                return whole - self._sum(run, Piece(run.start, start, form))
            if end != run.end and _is_short(run.end - end):
                whole = self._sum(run, piece._replace(end=run.end))
                return whole - self._sum(run, Piece(end, run.end, form))
        series = self._run_of(run.form, start, end)
        differences = [
            exact(at(form, start + step)) for step in range(sympy.degree(form, level) + 1)
        ]
        total: Number = ZERO
        for order in map(sympy.Integer, range(len(differences))):
            if differences[0] != 0:
                total = total + differences[0] * series.taylor(order, ONE)
            differences = [later - earlier for earlier, later in pairwise(differences)]
        return self.weight(run, start) * total

    def _sum_of_terms(self, run: Piece, piece: Piece) -> Number:
        """Where a formula keeps its sign, its products with the weights are weights too."""
        level, line = self._level, self.chain.line
        if piece.form.is_Add:
            return sum((self._sum(run, piece._replace(form=one)) for one in piece.form.args), ZERO)
        factor, form = piece.form.as_independent(level, as_Add=False)
        growth = sympy.combsimp(sympy.powsimp(form.xreplace({level: level + 1}) / form))
        total: Number = ZERO
        for start, end, side in line.walk(lambda part: sympy.S(part.sign(form)), *piece[:2]):
            if side != 0:
                series = self._run_of(run.form * growth, start, end)
                total = (
                    total + self.weight(run, start) * exact(line.at(form, start)) * series.total()
                )
        return exact(factor) * total


def _is_short(length: sympy.Expr) -> bool:
    return bool(length.is_Integer and length <= _MOST_LEVELS_LISTED)
