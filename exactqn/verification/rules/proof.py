"""Proving that a candidate balances every state of a rule model, however many there are.

Let w be the candidate. In a state t, the flow in less the flow out is a sum with a term for each
rule and for each of its `Inflow`s, in which the variables are symbols. The `Prover` shows it to be
0 region by region. It also shows that w is defined, and that no rule leaves the states in question.

The regions would multiply with the variables. But once the sum is divided by w(t), each term of a
product form holds only the few variables of its rule. Such a sum is 0 on a box if it is 0 on those
faces through one corner that the terms' variables span, since its mixed differences in any other
set of variables vanish (the anchored ANOVA decomposition). So the cost grows with the rules.
"""

from collections.abc import Iterator, Sequence
from functools import cache

import sympy

from exactqn.arithmetic.exact import exact
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.signs import sign
from exactqn.budget.rules import REGIONS
from exactqn.budget.spending import is_forced
from exactqn.errors import UnsupportedError
from exactqn.formulas.tidy import add_value_conditions
from exactqn.model.rules.system import Rule, RuleSystem
from exactqn.verification.regions.cases import Holds, above_zero, cases, has_cases, indicator
from exactqn.verification.regions.far_values import put, related
from exactqn.verification.regions.prover import Prover, shortest_range
from exactqn.verification.regions.region import Region
from exactqn.verification.rules.inflows import inflows_of, range_margins, summed
from exactqn.verification.rules.weights import where_undefined, where_zero


def prover_for(conditions: Sequence[sympy.Basic]) -> Prover:
    return Prover(float("inf") if is_forced() else REGIONS.most, conditions)


def may_fire(rule: Rule, variables: Sequence[sympy.Symbol]) -> sympy.Expr:
    """Above 0 in each state where the rule may fire."""
    return indicator(rule.when) * (1 - Holds(where_zero(rule.rate, variables) - 1))


class Proof:
    """For the states within the ranges that meet the `invariants`, which no rule may break."""

    def __init__(
        self,
        system: RuleSystem,
        candidate: sympy.Expr,
        assumed: Sequence[sympy.Basic],
        invariants: Sequence[sympy.Basic] = (),
    ) -> None:
        self._system, self._candidate, self._invariants = system, candidate, invariants
        self._symbols = system.variable_symbols
        self._ranges = Region.where(*range_margins(system.variables))
        self._prover = prover_for([*assumed, *invariants])
        self.conditions: list[sympy.Basic] = []
        """What the proof has assumed of the symbols, beyond what it was given."""
        self.obstacle = ""
        """Why the equation could not even be written down, if so."""

    @property
    def is_spent(self) -> bool:
        return self._prover.is_spent

    def doubts(self) -> Iterator[Region]:
        """Where the proof breaks down. There are none if it holds."""
        for rule in self._system.rules:
            yield from self._doubts(may_fire(rule, self._symbols) * self._escape(rule))
            for value in (rule.rate, *rule.to.values()):
                yield from self._doubts(
                    indicator(rule.when) * where_undefined(value, self._symbols)
                )
        for factor in sympy.Mul.make_args(self._candidate):
            yield from self._doubts(where_undefined(factor, self._symbols))
        try:
            flows_in, flows_out = self.flows()
        except (UnsupportedError, ZeroDivisionError) as error:
            self.obstacle = str(error)
            yield self._ranges
            return
        terms = [*flows_in, *(-flow for flow in flows_out)]
        if self._invariants:
            yield from self._doubts(sympy.Add(*terms))
        else:
            yield from self._on_faces(terms)

    def negative_rates(self) -> Iterator[tuple[Rule, Region]]:
        """Where a rate may be negative. The sign of a constant factor becomes a condition."""
        for rule in self._system.rules:
            constant, rest = rule.rate.as_independent(*self._symbols, as_Add=False)
            is_open = sign(exact(constant)) is None
            fires = indicator(rule.when) * above_zero(-(rest if is_open else rule.rate))
            doubt = next(self._doubts(fires), None)
            if doubt is not None:
                yield rule, doubt
            elif is_open:
                add_value_conditions(self.conditions, exact(constant), sympy.LessThan)

    def by_region(self) -> Iterator[tuple[Region, list[sympy.Expr], list[sympy.Expr]]]:
        """Each region with its `flows`, for showing the proof."""
        flows_in, flows_out = self.flows()
        is_inside = sympy.Mul(*map(indicator, self._invariants))
        together = sympy.Function("flows")(*flows_in, *flows_out)
        stack = [cases(is_inside * together, self._ranges)]
        while stack:
            if (case := next(stack[-1], None)) is None:
                stack.pop()
            elif case[1].args:
                region, flows = case
                values = related(sympy.Tuple(*(put(one, region.equalities) for one in flows.args)))
                found, left = values[: len(flows_in)], values[len(flows_in) :]
                short = shortest_range(region, values.free_symbols)
                if has_cases(values) and values != sympy.Tuple(*flows.args):
                    stack.append(cases(flows.func(*values), region))
                elif short and exact(sum(found)) != exact(sum(left)):
                    stack.append(iter([(region.fixing(short[0], one), flows) for one in short[1]]))
                else:
                    yield (
                        region,
                        [one for one in found if one != 0],
                        [one for one in left if one != 0],
                    )

    def _doubts(self, formula: sympy.Expr) -> Iterator[Region]:
        return self._prover.doubts(formula, self._ranges)

    def _escape(self, rule: Rule) -> sympy.Expr:
        """Above 0 where the rule's new values are out of range, or not whole."""
        changed = [one for one in self._system.variables if one.symbol in rule.to]
        margins = [margin.xreplace(rule.to) for margin in range_margins(changed)]
        margins += [sympy.floor(one) - one for one in rule.to.values() if not one.is_integer]
        return sympy.Add(*(1 - Holds(margin) for margin in margins))

    def flows(self) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
        """The flows into a state and out of it, over those factors of w that are never 0."""
        factors = sympy.Mul.make_args(self._candidate)
        never_zero = [
            next(self._doubts(where_zero(f, self._symbols)), None) is None for f in factors
        ]
        divisors = [one if is_safe else 1 for one, is_safe in zip(factors, never_zero, strict=True)]

        def share(source: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
            pairs = zip(factors, divisors, strict=True)
            return sympy.Mul(*(_moved(one, source) / divisor for one, divisor in pairs))

        flows_in = []
        flows_out = [indicator(rule.when) * rule.rate * share({}) for rule in self._system.rules]
        is_inside = sympy.Mul(*map(indicator, self._invariants))
        for rule, source, guard, lost in inflows_of(self._system):
            flow = guard * _moved(is_inside * rule.rate, source) * share(source)
            for symbol in lost:
                flow = summed(flow, symbol, self.conditions)
            flows_in.append(flow)
        return flows_in, flows_out

    def _on_faces(self, terms: list[sympy.Expr]) -> Iterator[Region]:
        corner = {one.symbol: one.start for one in self._system.variables}
        spans = [frozenset(term.free_symbols & corner.keys()) for term in terms]
        faces = [one for one in dict.fromkeys(spans) if not any(one < other for other in spans)]

        @cache
        def restricted(number: int, fixed: frozenset[sympy.Symbol]) -> sympy.Expr:
            return put(terms[number], {one: corner[one] for one in fixed})

        for face in track(faces, "Proving the balance equations"):
            excess = sympy.Add(*(restricted(at, span - face) for at, span in enumerate(spans)))
            rest = [side * (one - corner[one]) for one in corner.keys() - face for side in (1, -1)]
            on_face = self._ranges.meet(*Region.where(*rest).inequalities)
            yield from self._prover.doubts(excess, on_face)


def _moved(formula: sympy.Expr, source: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    return put(formula, source) if formula.has(*source) else formula
