"""Putting a candidate into the balance equations of single states of a rule model."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import islice

import sympy

from exactqn.arithmetic.exact import ZERO, Exact
from exactqn.arithmetic.progress import track
from exactqn.arithmetic.series import dot
from exactqn.arithmetic.signs import sign
from exactqn.errors import UnsupportedError
from exactqn.formulas.tidy import present
from exactqn.formulas.values import substitute
from exactqn.linear.graphs import closed_classes
from exactqn.model.rules.state import RuleState
from exactqn.model.rules.system import RuleSystem
from exactqn.solvers.rules.moves import Mover, State
from exactqn.verification.borders import across_borders
from exactqn.verification.findings import Findings
from exactqn.verification.regions.cases import cases
from exactqn.verification.regions.region import Region
from exactqn.verification.rules.inflows import Inflow, inflows_of, range_margins
from exactqn.verification.rules.paths import Paths
from exactqn.verification.rules.weights import Weights
from exactqn.verification.values import ValidValues
from exactqn.verification.verdict import Balance

_STATES_EXPLORED = 250
_MOST_SOURCES = 500


class Examiner:
    """For a system that has numbers for its counts. `findings` gathers what it examines."""

    def __init__(self, system: RuleSystem, candidate: sympy.Expr, assumed: Sequence[sympy.Basic]):
        self._system, self._mover = system, Mover(system)
        self._candidate, self._weights = candidate, Weights(system, candidate)
        self.paths = Paths(self._mover, _STATES_EXPLORED)
        # Far out, a residual is judged over a weight, which must not be 0.
        bases = (one.base for one in candidate.atoms(sympy.Pow) if not one.exp.is_number)
        constants = {one for one in bases if not one.has(*system.variable_symbols)}
        self._assumed = [*assumed, *(sympy.Ne(one, 0) for one in constants if one.free_symbols)]
        self._values = ValidValues()
        self.findings = Findings()
        self.shares: dict[State, Exact] = {}
        """The residual of each state examined, over its weight if that cannot be 0."""

    def examine_all(self, states: Sequence[State]) -> int:
        """All the states of a finite chain that last. The number of the others is returned."""
        graph = {one: [target for _, target, _ in self.paths.moves(one)] for one in states}
        lasting, *others = closed_classes(graph)
        if others:
            one, other = (self._system.state_text(members[0]) for members in (lasting, others[0]))
            raise UnsupportedError(
                f"the chain has {len(others) + 1} closed sets of states, such as those of {one} "
                f"and of {other}, so it has no one stationary law; give a 'start' in one of them"
            )
        sources: dict[State, list[State]] = {state: [] for state in lasting}
        for state in lasting:
            for target in dict.fromkeys(graph[state]):
                sources[target].append(state)
        values = self._valid_values()
        for state in track(lasting, "Checking the balance equations"):
            self._examine(state, sources[state], values)
        return len(states) - len(lasting)

    def examine(self, states: Iterable[State], invariants: Sequence[sympy.Basic] = ()) -> None:
        """Those of the states whose equation is known: they are reached, as is all that may lead
        to them. No state that breaks an invariant is."""
        for state in track(states, "Checking the balance equations"):
            if state in self.shares or not self._meets(state, invariants):
                continue
            if self.paths.reaches(state):
                self.paths.moves(state)
                sources = self._sources(state, invariants)
                if sources is not None and all(map(self.paths.reaches, sources)):
                    self._examine(state, sources, self._valid_values())

    def border_states(self) -> Iterator[State]:
        """Those beside the borders of the rules and the candidate, which may be curved."""
        parts = ((rule.when, rule.rate, *rule.to.values()) for rule in self._system.rules)
        formulas = sympy.Tuple(self._candidate, *parts)
        margins = range_margins(self._system.variables)
        for start in (self.paths.origin, self.paths.near[-1]):
            for point in across_borders(formulas, self._system.point(start)):
                is_whole = all(value.is_Integer for value in point.values())
                if is_whole and all(margin.xreplace(point) >= 0 for margin in margins):
                    yield tuple(map(int, point.values()))

    def _valid_values(self) -> ValidValues:
        self.findings.conditions = list(self._mover.ranges.conditions)
        conditions = [*self._assumed, *self.findings.conditions]
        if conditions != self._values.conditions:
            self._values = ValidValues(conditions)
        return self._values

    def _examine(self, state: State, sources: Sequence[State], values: ValidValues) -> None:
        sources = [source for source in sources if source != state]
        (weight, *weights), unit = self._weights.near([state, *sources])
        rates = [
            sum((rate for _, target, rate in self.paths.moves(source) if target == state), ZERO)
            for source in sources
        ]
        rate_out = sum(
            (rate for _, target, rate in self.paths.moves(state) if target != state), ZERO
        )
        residual = dot(weights, rates) - weight * rate_out
        findings = self.findings
        self.shares[state] = residual / weight if residual != 0 and sign(weight) else residual
        findings.states += 1
        findings.has_weight = findings.has_weight or not values.is_zero(weight)
        shown = findings.balance.inflows if findings.balance else None
        is_richer = shown is None or (len(sources) > len(shown) and findings.states < 20)
        if findings.judge(residual, values) or (is_richer and not findings.residuals):
            written = partial(present, conditions=values.conditions)
            inflows = [
                (self._named(source), written(one), written(rate))
                for source, one, rate in zip(sources, weights, rates, strict=True)
            ]
            own, out = written(weight), written(rate_out)
            scale = sympy.S.One if unit is None else self._weights.written(unit)
            findings.balance = Balance(self._named(state), own, out, inflows, scale)

    def _sources(self, state: State, invariants: Sequence[sympy.Basic]) -> list[State] | None:
        """The states that lead to this one, if they are few; None otherwise."""
        found = (
            one for inflow in self._inflows for one in self._by(inflow, self._system.point(state))
        )
        sources = list(islice(found, _MOST_SOURCES + 1))
        if len(sources) > _MOST_SOURCES or None in sources:
            return None
        return [one for one in dict.fromkeys(sources) if one and self._meets(one, invariants)]

    def _by(
        self, inflow: Inflow, point: Mapping[sympy.Symbol, sympy.Expr]
    ) -> Iterator[State | None]:
        """None stands for infinitely many."""
        guard = inflow.guard.xreplace(point)
        lost = [one for one in inflow.lost if one not in point]
        if not lost and guard != 0:
            source = {**point, **{one: now.xreplace(point) for one, now in inflow.source.items()}}
            if inflow.rule.rate.xreplace(source) != 0:
                yield tuple(int(source[one]) for one in self._system.variable_symbols)
        for region, value in cases(guard, Region()) if lost else ():
            low, high = region.range_of(lost[0])
            if value != 0 and (low is None or high is None):
                yield None
            elif value != 0:
                for one in range(int(low or 0), int(high or 0) + 1):
                    yield from self._by(inflow, {**point, lost[0]: sympy.Integer(one)})

    @cached_property
    def _inflows(self) -> list[Inflow]:
        return inflows_of(self._system)

    def _meets(self, state: State, invariants: Sequence[sympy.Basic]) -> bool:
        return all(
            substitute(one, self._system.point(state)) is not sympy.false for one in invariants
        )

    def _named(self, state: State) -> RuleState:
        return RuleState(state, tuple(one.name for one in self._system.variables))
