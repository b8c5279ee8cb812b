"""Formulas in the population of one closed chain, and finite sums for a symbolic station size."""

from functools import partial

import sympy

from exactqn.arithmetic.exact import ONE, Number, exact
from exactqn.arithmetic.signs import sign
from exactqn.budget import closed as limits
from exactqn.errors import UnsupportedError, quoted
from exactqn.formulas.tidy import symbolic_power
from exactqn.solvers.closed.constants.beside_fixed import BesideFixedChains
from exactqn.solvers.closed.constants.closed_form import Cases, EqualQueues, PoleFormula
from exactqn.solvers.closed.constants.finite_sums import FiniteSums
from exactqn.solvers.closed.factor import Factor
from exactqn.solvers.closed.long_formulas import has_symbolic_size, has_too_many_servers, needs_sums
from exactqn.solvers.closed.terms import Changes, Shift, Term
from exactqn.solvers.closed.weights import station_factor, summed_factor, symbolic_weights
from exactqn.solvers.closed.with_laws import ClosedSteadyState
from exactqn.solvers.generating import Constants, GeneratingFunction
from exactqn.solvers.interface import absent_marginal
from exactqn.solvers.multiclass.sizes import box


class SymbolicPopulationSteadyState(ClosedSteadyState):
    """Every measure as a formula in the population. Other chains must have numeric ones."""

    formula: PoleFormula | EqualQueues

    def _factor(self, station: str) -> Factor:
        center = self.layout.centers[station]
        if has_too_many_servers(self.layout, center):
            return summed_factor(center)
        if has_symbolic_size(center) and needs_sums(self.layout):
            return station_factor(center, sympy.Dummy(integer=True, positive=True))
        return super()._factor(station)

    def _make_constants(
        self, function: GeneratingFunction, population: tuple[sympy.Expr, ...]
    ) -> Constants:
        chain, *more = [place for place, one in enumerate(population) if not one.is_Integer] or [0]
        if more:
            symbolic = [population[index] for index in (chain, *more)]
            raise UnsupportedError(
                "a formula in the population takes one symbolic population; fix all but one of "
                f"{quoted(symbolic)} to a number"
            )
        make_formula = partial(self._make_formula, population[chain])
        if len(population) == 1:
            return make_formula(function)
        others = tuple(int(jobs) for jobs in population if jobs.is_Integer)
        work = box(others) * (1 + sum(others)) * (1 + len(function.poles))
        limits.FIXED_CHAINS_WORK.check(work, "a formula in one population beside the others")
        return BesideFixedChains(function, population, chain, make_formula)

    def _make_formula(
        self, population: sympy.Expr, function: GeneratingFunction
    ) -> PoleFormula | EqualQueues:
        has_delay, orders = function.delay[0] != 0, [one.multiplicity for one in function.poles]
        if not (orders or has_delay or function.sums):
            raise UnsupportedError(
                f"every station has a capacity, so fix '{population}' to a number"
            )
        if not population.is_Symbol and sign(exact(population)) != 1:
            self.assume([sympy.Ge(population, 1, evaluate=False)])
        is_whole = all(isinstance(order, int) for order in orders)
        is_one_pole = len(orders) == 1 and not has_delay and not function.sums
        if is_one_pole and not (is_whole and orders[0] <= limits.FORMULA_QUEUES.most):
            self.formula = EqualQueues(function, population)
        elif function.sums or not is_whole:
            self.formula = FiniteSums(function, population, self.conditions, self.layout.symbols)
        else:
            self.formula = PoleFormula(function, population, self.conditions)
        return self.formula

    def present(self, value: Number | sympy.Expr) -> sympy.Expr:
        return value if isinstance(value, sympy.Basic) else self.formula.present(value)

    @property
    def _symbolic_chain(self) -> int:
        jobs = [chain.population for chain in self.chains]
        return next((index for index, one in enumerate(jobs) if one and not one.is_Integer), 0)

    def marginal(
        self, station: str, jobs: sympy.Expr, job_class: str | None
    ) -> Number | sympy.Expr:
        is_short = self.layout.most_held_at(station).is_Integer and not needs_sums(self.layout)
        if jobs.is_Integer or is_short:
            return super().marginal(station, jobs, job_class)
        load, chain = self.loads[station], self._symbolic_chain
        is_shared = any(one != 0 for index, one in enumerate(load.demands) if index != chain)
        if is_shared or (job_class and len(self.demands[station]) > 1):
            raise UnsupportedError(
                f"this marginal of station '{station}' has no formula in '{jobs}', since other "
                "classes share the station; fix the jobs to a number"
            )
        if load.demands[chain] == 0:
            return absent_marginal(jobs)
        power = symbolic_power(load.demands[chain], jobs, self.conditions)
        weights = symbolic_weights(self.layout.centers[station], jobs)
        changes = self.with_factor(station, Factor())
        return self._by_cases([(power * one, when) for one, when in weights], changes, {}, jobs)

    def chance(self, weight: Number, changes: Changes, shift: Shift) -> Number | sympy.Expr:
        fewer = sympy.S(shift.get(self._symbolic_chain, 0))
        return self._by_cases([(weight, sympy.true)], changes, shift, fewer)

    def _by_cases(
        self, weights: Cases, changes: Changes, shift: Shift, fewer: sympy.Expr
    ) -> sympy.Expr:
        """The probability, with a case of its own wherever the general formula would be wrong."""
        return sympy.Add(
            *(self._of_term(term, weights, changes, shift, fewer) for term in self.terms)
        )

    def _of_term(
        self, term: Term, weights: Cases, changes: Changes, shift: Shift, fewer: sympy.Expr
    ) -> sympy.Expr:
        constant, replaced = term.reduce(changes, shift)
        if constant == 0:
            return sympy.S.Zero
        function, formula = term.function(replaced), term.constants
        if isinstance(formula, BesideFixedChains):
            pairs = zip(term.population, term.closed, strict=True)
            left = [jobs - shift.get(index, 0) for jobs, index in pairs]
            function, formula = formula.reduced(function, left), formula.single
        assert isinstance(formula, PoleFormula | EqualQueues)
        share = constant * (term.unit() if len(self.terms) > 1 else ONE) / self.whole()
        cases = [
            (self.present(share * weight * rest), _both(when, where))
            for rest, where in formula.cases(function, fewer)
            for weight, when in weights
            if where is not sympy.false
        ]
        while cases and cases[-1][0] == 0:
            cases.pop()
        if not cases or cases[-1][1] is not sympy.true:
            cases.append((sympy.S.Zero, sympy.true))
        return cases[0][0] if cases[0][1] is sympy.true else sympy.Piecewise(*cases, evaluate=False)


def _both(one: sympy.Basic, other: sympy.Basic) -> sympy.Basic:
    return other if one is sympy.true else one if other is sympy.true else sympy.And(one, other)
