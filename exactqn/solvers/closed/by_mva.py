"""The measures of a network from mean value analysis."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import product as combinations

import sympy

from exactqn.arithmetic import series
from exactqn.arithmetic.exact import ONE, ZERO, Exact, Number, product
from exactqn.arithmetic.progress import track
from exactqn.budget import closed as limits
from exactqn.distributions.law import Value
from exactqn.errors import UnsupportedError, count_text
from exactqn.solvers.closed.constants.assembly import Part
from exactqn.solvers.closed.constants.choice import check_table, most_terms
from exactqn.solvers.closed.factor import Factor
from exactqn.solvers.closed.mva import MvaCenter, Step, mean_value_analysis
from exactqn.solvers.closed.terms import Term
from exactqn.solvers.closed.weights import state_weight
from exactqn.solvers.closed.with_laws import ClosedSteadyState
from exactqn.solvers.generating import Population

_SLOWER_THAN_CONVOLUTION = 20


class MvaTerm(Term):
    """Answers from MVA whatever concerns one station's total, up to two jobs below the population.

    A joint probability, or one by class, is the product form itself and has no counterpart in
    MVA: its numerator is summed by convolution.
    """

    @cached_property
    def counts(self) -> Population:
        return tuple(map(int, self.population))

    @cached_property
    def _runs(self) -> dict[str | None, dict[Population, Step]]:
        return {}

    def queues(self, detailed: str | None = None) -> list[MvaCenter]:
        """The stations. The `detailed` one carries all its marginal probabilities."""
        return [
            _queue(part, self.copies[name], sum(self.counts), name == detailed)
            for name, (_, part) in self.views.items()
        ]

    def steps(self, detailed: str | None = None) -> Iterator[Step]:
        return mean_value_analysis(self.queues(detailed), self.think_times, self.counts)

    def run(self, detailed: str | None = None) -> dict[Population, Step]:
        if detailed not in self._runs:
            lowest = [
                jobs - 1 - len(self.readings[index].source)
                for jobs, index in zip(self.counts, self.closed, strict=True)
            ]
            size = math.prod(jobs + 1 for jobs in self.counts)
            self._runs[detailed] = {
                step.population: step
                for step in track(self.steps(detailed), "mean value analysis", size)
                if all(jobs >= low for jobs, low in zip(step.population, lowest, strict=True))
            }
        return self._runs[detailed]

    def scale(self) -> Number:
        return ONE

    def coefficient(self, replaced: Mapping[str, Part], fewer: tuple[int, ...]) -> Number:
        same_jobs = all(
            name in self.views and part.demands == self.views[name][1].demands
            for name, part in replaced.items()
        )
        if len(replaced) > 1 or not same_jobs or max(fewer) > 2:
            return super().coefficient(replaced, fewer) / self.constants.scale
        total = ZERO
        for absent in combinations(*(enumerate(self.readings[one].source) for one in self.closed)):
            parts = zip(self.counts, fewer, absent, strict=True)
            counts = tuple(jobs - gone - away for jobs, gone, (away, _) in parts)
            if min(counts) >= 0:
                weight = product(weight for _, weight in absent) * self.run()[counts].constant
                total = total + weight * self._mean_change(replaced, counts)
        return total

    def _mean_change(self, replaced: Mapping[str, Part], counts: Population) -> Exact:
        """The mean over the station's jobs n of the new factor's coefficient over the old."""
        if not replaced:
            return ONE
        ((name, part),) = replaced.items()
        old, index = self.views[name][1].factor, list(self.views).index(name)
        if part.factor == old:
            return ONE
        first, derivative = old.derivative().around(ZERO)
        if part.factor == derivative:
            return self.run()[counts].stretches[index] / first
        marginals = self.run(name)[counts].marginals[index]
        new, weights = (one.coefficients(len(marginals)) for one in (part.factor, old))
        terms = zip(marginals, new, weights, strict=False)
        return sum((chance * above / below for chance, above, below in terms), ZERO)


def _queue(part: Part, copies: Exact, jobs: int, is_detailed: bool) -> MvaCenter:
    factor = part.factor
    is_delay = not factor.poles and len(factor.numerator) == 1
    if is_delay and not is_detailed:
        return MvaCenter(tuple(factor.delay * demand for demand in part.demands), (), copies)
    settles = factor.delay == 0 and [count for _, count in factor.poles] == [1] and not is_detailed
    length = len(factor.numerator) if settles else jobs + 2
    weights = factor.coefficients(length + 1)
    slowness = [series.coefficient(weights, count + 1) / one for count, one in enumerate(weights)]
    return MvaCenter(part.demands, tuple((slowness + [ZERO] * length)[:length]), copies)


class MvaSteadyState(ClosedSteadyState):
    """Closed and mixed networks by MVA. Open load enters as load-dependent speeds."""

    term_type = MvaTerm
    terms: list[MvaTerm]  # type: ignore[assignment]

    def _start(self) -> str:
        for term in self.terms:
            if term.closed:
                _check_size(term)
                try:
                    term.run()
                except ZeroDivisionError:
                    raise UnsupportedError(
                        "mva does not fit more jobs than the capacities can hold; use convolution"
                    ) from None
        return "mva"

    def marginal(self, station: str, jobs: sympy.Expr, job_class: str | None) -> Value:
        by_class = job_class is not None and len(self.demands[station]) > 1
        if by_class or not jobs.is_Integer or self._is_impossible(station, jobs):
            return super().marginal(station, jobs, job_class)
        weight = state_weight(self.layout.centers[station], [(ONE, int(jobs))], in_balls=False)
        return weight * self.ratio(self.with_factor(station, Factor().times_power(int(jobs))), {})


def _check_size(term: MvaTerm) -> None:
    points = math.prod(jobs + 1 for jobs in term.counts)
    per_point = sum(max(1, len(queue.slowness)) for queue in term.queues()) if points < 10**7 else 1
    work = f"mva over {count_text(points)} populations"
    limits.MVA_OPERATIONS.check(points * per_point * len(term.counts), work)
    if len(term.counts) == 1:
        check_table(term.function({}), term.counts[0], _SLOWER_THAN_CONVOLUTION)
    elif (terms := most_terms(term.function({}), term.counts)) > 1:
        limits.MVA_TERMS.check(terms * points, work)
