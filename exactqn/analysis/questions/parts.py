"""Each part of a question as a formula in what a solution and its distributions give.

A variance, say, is a difference of two means. Leaving the subtraction to the caller lets it prove
the digits of the whole question at once.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise

import sympy
from sympy.core.relational import Relational

from exactqn.analysis.questions.answerer import Answerer
from exactqn.arithmetic.exact import exact
from exactqn.arithmetic.signs import sign, sign_at
from exactqn.budget.searching import EVENT_TERMS
from exactqn.errors import ModelError, UnsupportedError, quoted
from exactqn.formulas.counts import settled
from exactqn.formulas.text import to_text
from exactqn.formulas.tidy import typical_point
from exactqn.formulas.values import substitute
from exactqn.model.questions.question import TIMES, Count, Metric, Part, Question, count_symbol


class Parts:
    """Asks one solution. `values` has what it answered, under the placeholders in the formulas."""

    def __init__(self, question: Question, solution: Answerer, digits: int) -> None:
        self.values: dict[sympy.Symbol, sympy.Expr] = {}
        self._question = question
        self._solution = solution
        self._digits = digits

    def formula(self, part: Part) -> sympy.Expr:
        """`part` holds no other part."""
        if isinstance(part, Metric):
            if part.metric == "normalizing_constant":
                return self._kept(getattr(self._solution, part.metric)())
            return self._kept(self._solution._metric(*part))
        if part.kind == "quantile":
            return self._ask(part.formula, "quantile", part.level, self._digits)
        compute = {"P": self._chance, "mean": self._mean, "variance": self._variance}[part.kind]
        return compute(part.formula)

    def _kept(self, value: sympy.Expr) -> sympy.Symbol:
        placeholder = sympy.Dummy(real=True)
        self.values[placeholder] = value
        return placeholder

    def _variables(self, formula: sympy.Basic) -> list[sympy.Symbol]:
        return [one for one in self._question.variables if one in formula.free_symbols]

    def _ask(self, symbol: sympy.Symbol, call: str, *arguments: object) -> sympy.Expr:
        variable = self._question.variables[symbol]
        if isinstance(variable, Count):
            variable = Metric("queue_length", *variable)
        place = [variable] if isinstance(variable, str) else variable
        distribution = self._solution.distribution(*place)  # type: ignore[attr-defined]
        return self._kept(getattr(distribution, call)(*arguments))

    def _in_counts(
        self, formula: sympy.Basic, compute: Callable[[sympy.Basic], sympy.Expr]
    ) -> sympy.Expr:
        """What the solution itself makes of a formula in counts."""
        variables = {one: self._question.variables[one] for one in self._variables(formula)}
        if others := [one.name for one, kind in variables.items() if isinstance(kind, Metric)]:
            if len(variables) == 1:
                raise UnsupportedError(
                    f"{to_text(formula)} is too intricate in {others[0]}; compare that with a "
                    "value, or take the mean of a polynomial or an exponential in it"
                )
            raise UnsupportedError(
                f"the joint law of {quoted(one.name for one in variables)} is not known; only "
                "counts of jobs may stand together, so ask about each alone"
            )
        counts = {one: count_symbol(*of) for one, of in variables.items() if isinstance(of, Count)}
        return self._kept(compute(formula.xreplace(counts)))

    def _chance(self, event: sympy.Basic) -> sympy.Expr:
        variables = self._variables(event)
        if not variables:
            return sympy.Piecewise((1, event), (0, True))
        symbol, variable = variables[0], self._question.variables[variables[0]]
        may_be_negative = isinstance(variable, str) and not symbol.is_nonnegative
        if len(variables) == 1 and not may_be_negative and (bounds := _bounds(event, symbol)):
            is_numeric = all(bound.is_number for bound, _ in bounds.values())
            if isinstance(variable, Metric) or not is_numeric:
                return self._by_bounds(event, symbol, bounds)
            if isinstance(variable, Count):
                with suppress(UnsupportedError):
                    return self._by_bounds(event, symbol, bounds)
        return self._in_counts(event, self._solution._probability)

    def _by_bounds(
        self,
        event: sympy.Basic,
        symbol: sympy.Symbol,
        bounds: dict[Relational, tuple[sympy.Expr, int]],
    ) -> sympy.Expr:
        """An event in one quantity holds or fails at each bound, and between each two."""
        given = {bound for bound, _ in bounds.values()}
        points = self._ordered([one for one in given if not one.is_negative], event, bounds)

        def truth(position: float) -> int:
            return _holds_at(event, bounds, points, position)

        chance = sympy.Integer(truth(-0.5))
        for place, point in enumerate(points):
            below, at, above = (truth(place + step) for step in (-0.5, 0, 0.5))
            is_countable = symbol.is_integer and point.is_number
            if point == 0:
                chance, below = sympy.Integer(at), at
            elif is_countable and not point.is_Integer:
                point, at = sympy.floor(point), below
            elif is_countable and at == above:
                point, at = point - 1, below
            # As text, a new name stands for a whole number where a count needs one.
            argument = point if point.is_number else to_text(point)
            if at != below:
                mass = self._ask(symbol, "pmf" if symbol.is_integer else "_mass", argument)
                chance += (at - below) * mass
            if above > below:
                chance += self._ask(symbol, "survival", argument)
            elif above < below:
                call = "pmf" if is_countable and point == 0 else "cdf"
                chance += self._ask(symbol, call, argument) - 1
        return chance

    def _ordered(
        self,
        points: list[sympy.Expr],
        event: sympy.Basic,
        bounds: dict[Relational, tuple[sympy.Expr, int]],
    ) -> list[sympy.Expr]:
        """Ascending. Where symbols decide, an order is assumed in which the event can happen."""
        typical = typical_point(self._solution.conditions, points)
        ranks = {one: sum(sign_at(one - other, typical) == 1 for other in points) for one in points}
        points = sorted(points, key=lambda one: (ranks[one], to_text(one)))
        if len(points) == 2 and sign(exact(points[1] - points[0])) is None:
            cells = {_holds_at(event, bounds, points, place) for place in (-0.5, 0.5, 1.5)}
            points = points if len(cells) > 1 else points[::-1]
        open_pairs = [pair for pair in pairwise(points) if sign(exact(pair[1] - pair[0])) is None]
        self._solution._assume(sympy.Lt(*pair, evaluate=False) for pair in open_pairs)
        return points

    def _variance(self, formula: sympy.Expr) -> sympy.Expr:
        if formula in self._question.variables:
            with suppress(UnsupportedError):
                return self._ask(formula, "variance")
        return self._mean(formula**2) - self._mean(formula) ** 2

    def _mean(self, formula: sympy.Expr) -> sympy.Expr:
        variables = self._variables(formula)
        if not variables:
            return formula
        if formula.is_polynomial(*variables):
            terms = sympy.Poly(formula, *variables).terms()
            return sympy.Add(
                *(factor * self._moment(variables, powers) for powers, factor in terms)
            )
        if len(variables) == 1 and not isinstance(self._question.variables[variables[0]], str):
            try:
                if (mean := self._mean_of_one(formula, variables[0])) is not None:
                    return mean
            except UnsupportedError:
                if isinstance(self._question.variables[variables[0]], Metric):
                    raise
        return self._in_counts(formula, self._solution._mean)

    def _moment(self, variables: Sequence[sympy.Symbol], powers: Sequence[int]) -> sympy.Expr:
        monomial = sympy.Mul(*map(pow, variables, powers))
        symbol, power = monomial.as_base_exp()
        variable = self._question.variables.get(symbol)
        if monomial == 1:
            return monomial
        if isinstance(variable, Count) and power == 1:
            return self.formula(Metric("queue_length", *variable))
        if isinstance(variable, Metric):
            return self.formula(variable) if power == 1 else self._ask(symbol, "moment", int(power))
        if isinstance(variable, Count):
            with suppress(UnsupportedError):
                return self._ask(symbol, "moment", int(power))
        return self._in_counts(monomial, self._solution._mean)

    def _mean_of_one(self, formula: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr | None:
        """Of an exponential, of cases with constant values, or of what ends as a polynomial."""
        factor, rest = formula.as_independent(symbol, as_Add=False)
        base, exponent = rest.as_base_exp()
        if not base.has(symbol) and not (slope := exponent.diff(symbol)).has(symbol):
            variable = self._question.variables[symbol]
            is_time = isinstance(variable, Metric) and variable.metric in TIMES
            argument = -slope * sympy.log(base) if is_time else base**slope
            constant = factor * base ** exponent.xreplace({symbol: sympy.S.Zero})
            try:
                return constant * self._ask(symbol, "transform", argument)
            except ModelError:
                raise UnsupportedError(
                    f"the mean of {to_text(rest)} may be infinite; ask for that of an exponential "
                    "that falls"
                ) from None
        if rest.is_Add:
            return factor * sympy.Add(*map(self._mean, rest.args))
        if rest.is_Piecewise and not any(case.has(symbol) for case, _ in rest.args):
            if rest.args[-1].cond is not sympy.true:
                raise ModelError(f"end {to_text(rest)} with 'else' and a value")
            mean, earlier = sympy.S.Zero, sympy.false
            for case, test in rest.args:
                mean += case * self._chance(sympy.And(test, ~earlier).to_nnf()) if case != 0 else 0
                earlier |= test
            return factor * mean
        lasting = settled(formula, symbol) if symbol.is_integer else None
        if lasting is None or not lasting[1].is_polynomial(symbol):
            return None
        start, form = lasting
        EVENT_TERMS.check(start, "this mean")
        excess = [substitute(formula, {symbol: n}) - form.subs(symbol, n) for n in range(start)]
        return self._mean(form) + sympy.Add(
            *(one * self._ask(symbol, "pmf", n) for n, one in enumerate(excess) if one != 0)
        )


def _bounds(event: sympy.Basic, symbol: sympy.Symbol) -> dict[Relational, tuple[sympy.Expr, int]]:
    """For each comparison, where its sides are equal, and whether the left one gains from there.

    Empty unless all are linear in the symbol.
    """
    bounds = {}
    if event.has(sympy.Piecewise):
        return {}
    for relation in event.atoms(Relational):
        margin = relation.lhs - relation.rhs
        if not margin.has(symbol) or not margin.is_polynomial(symbol):
            return {}
        slope, *rest = sympy.Poly(margin, symbol).all_coeffs()
        if len(rest) != 1 or not (side := sign(exact(slope))):
            return {}
        bounds[relation] = -rest[0] / slope, side
    return bounds


def _holds_at(
    event: sympy.Basic,
    bounds: dict[Relational, tuple[sympy.Expr, int]],
    points: list[sympy.Expr],
    position: float,
) -> int:
    """1 or 0. A whole position is at that point, and a half is between two."""
    truths = {}
    for relation, (bound, slope) in bounds.items():
        place = points.index(bound) if bound in points else -1
        truths[relation] = relation.func(slope * ((position > place) - (position < place)), 0)
    return int(bool(event.xreplace(truths)))
