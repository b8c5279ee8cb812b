"""What the derivations of lone queues share: named values, stability, and Little's law."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import sympy

from exactqn.analysis.quantity import Quantity
from exactqn.arithmetic.exact import Number
from exactqn.display.document import (
    Block,
    Equation,
    Inline,
    Math,
    Paragraph,
    WithDecimal,
    for_people,
    said,
)
from exactqn.display.plain import plain
from exactqn.distributions.law import Law
from exactqn.model.layout import Layout
from exactqn.reports.results.distribution import apart, short_formula, variable_of
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.notation import LETTERS, LITTLE, RANDOM_LETTERS, Notation, over, times
from exactqn.reports.worked.results import SERVED_AT_ONCE
from exactqn.reports.worked.steps import EMPTY, Step, tail_of

_BELOW_FULL_LOAD = r"There is a steady state if $\rho < 1$."
_MEANS = {
    "waiting_jobs": "number of jobs waiting",
    "queue_length": "number of jobs present",
    "waiting_time": "wait",
    "response_time": "time at the station",
}


@dataclass
class Sheet:
    """Writes the lines of one station. `flow` and `service` are the letters for Little's law."""

    solution: Any
    """A solution, or an approximation."""
    notation: Notation
    station: str
    flow: str = r"\lambda"
    service: str = "E[S]"
    longest: int = 600
    """Past so many characters, a value is left to its general formula."""
    shown: Callable[[sympy.Expr], Inline] = WithDecimal

    def __post_init__(self) -> None:
        self.center = self.notation.layout.centers[self.station]
        if any(one.batch for each in self.notation.layout.chains for one in each.streams):
            self.flow = self.flow.replace(r"\lambda", r"\lambda \, E[B]")
        self.classes = self.notation.layout.classes_at(self.station)[: excerpts.MOST_EQUATIONS]

    def given(self, value: Number | sympy.Expr) -> sympy.Expr:
        """A value that the model states, or nearly so. It stays exact under `digits`."""
        return self.notation.value(value)

    def found(self, compute: Callable[[], Number]) -> sympy.Expr:
        """A value of the solver."""
        return self.solution._finished(compute)

    def metric(self, metric: str, job_class: str | None = None) -> sympy.Expr:
        return Quantity(metric, self.station, job_class or None).value(self.solution)

    def name(self, letter: str, job_class: str | None = None, value: sympy.Expr = None) -> Math:
        """With a subscript for the class only if the station has several."""
        own = job_class if len(self.classes) > 1 else None
        return self.notation.symbol(letter, None, own, value)

    def line(self, name: Inline, value: sympy.Expr, *steps: Inline | None) -> Equation:
        """name = steps = value. What is text is a general formula; None is left out."""
        sides = [Math(one) if isinstance(one, str) else one for one in (name, *steps)]
        sides = [one for one in sides if one is not None]
        is_left_out = len(sides) > 1 and excerpts.is_long(value, self.longest)
        return Equation(*sides, *([] if is_left_out else [self.shown(value)]))

    def result(self, metric: str, *steps: Inline | None, of: str | None = None) -> Equation:
        """The line of a metric, `of` one class or of all."""
        return self.line(self.name(LETTERS[metric], of), self.metric(metric, of), *steps)

    def step(self, metric: str, words: str, general: str, *needs: str) -> Step:
        """A metric by a general formula, after a sentence. It is computed only if it is shown."""
        return Step(metric, _later(lambda: [said(words), self.result(metric, general)]), needs)

    def empty(self, words: str, general: str, gives: str = EMPTY) -> Step:
        """The same for P₀."""

        def blocks() -> list[Block]:
            return [said(words), self.line("P_0", self.solution.marginal(self.station, 0), general)]

        return Step(gives, _later(blocks)).extra()

    def tail(self, time: str, words: str, general: str, *needs: str) -> Step:
        """The same for the tail of a time. #1 is its letter in `words`, and t in `general`."""

        def blocks() -> list[Block]:
            distribution = apart(self.solution.distribution(time, self.station))
            point, letter = variable_of(distribution), Math(RANDOM_LETTERS[time])
            formula = short_formula(distribution, point)
            values = [] if formula is None else [formula]
            name = Math("P(#1 > #2)", letter, point)
            return [said(words, letter), Equation(name, Math(general, point), *values)]

        return Step(tail_of(time), _later(blocks), needs).extra()

    def define(
        self, letter: str, value: Any, general: str | None = None, job_class: str | None = None
    ) -> list[Equation]:
        """An equation for a given value, unless the user has named it just so."""
        shown = self.given(value)
        name = self.name(letter, job_class, shown)
        is_idle = not general and plain(name) == plain(shown)
        return [] if is_idle else [self.line(name, shown, general)]

    def moment(self, letter: str, law: Law, order: int, job_class: str | None = None) -> Equation:
        name = self.name(letter, job_class)
        expectation = Math(r"E[#1]" if order == 1 else rf"E[#1^{order}]", name)
        return self.line(expectation, self.given(law.moment(order)))

    def put_in(self, step: Inline, *values: sympy.Expr) -> Inline | None:
        """The step with its values put in, where they are short numbers."""
        is_short = all(one.is_Rational and excerpts.is_worth_working(one) for one in values)
        return step if is_short else None

    def stability(self, rule: str = _BELOW_FULL_LOAD) -> Iterator[Block]:
        return stability_steps(rule, self.solution.conditions, self.notation.layout)

    def from_the_wait(self, classes: Sequence[str] | None = None) -> Iterator[Step]:
        yield self.follows("response_time", "waiting_time", classes)
        yield self.follows("waiting_jobs", "waiting_time", classes)
        yield self.follows("queue_length", "response_time", classes)

    def follows(self, metric: str, source: str, classes: Sequence[str] | None = None) -> Step:
        """A mean from its neighbour, by Little's law or the time in service. "" is all classes."""
        is_little = not {metric, source} <= LITTLE.keys()
        words = _MEANS[metric]
        if metric == "waiting_time" and self.center.discipline in SERVED_AT_ONCE:
            words = "time beyond a job's own service"
        lead = f"{'With' if metric == 'response_time' else 'Without'} the service,"
        lines = (self._from(metric, source, one) for one in classes or self.classes)
        sentence = Paragraph("By Little's law" if is_little else lead, f" the mean {words} is")
        needs = ["throughput"] * (is_little and self.flow == LETTERS["throughput"])
        return Step(metric, chain([sentence], lines), [source, *needs])

    def _of_class(self, template: str, letter: str, job_class: str) -> Math:
        named = [self.name(letter, job_class)] if letter in template else []
        return Math(template.replace(letter, "#1"), *named)

    def _from(self, metric: str, source: str, job_class: str) -> Equation:
        name, value = self.name(LETTERS[source], job_class), self.metric(source, job_class)
        law: Callable[[Any, Any], Inline]
        if {metric, source} <= LITTLE.keys():
            letter = self._of_class(self.service, "S", job_class)
            factor = self.metric("demand", job_class) / self.metric("visits", job_class)
            law = partial(Math, "#2 + #1" if metric == "response_time" else "#2 - #1")
        else:
            letter = self._of_class(self.flow, r"\lambda", job_class)
            factor = self.metric("throughput", job_class)
            law = times if source in LITTLE else lambda flow, jobs: over(jobs, flow)
        # Jobs that give up count in Little's law, but in no throughput or service.
        put_in = None if self.center.patience else self.put_in(law(factor, value), factor, value)
        return self.result(metric, law(letter, name), put_in, of=job_class)


def stability_steps(
    rule: str, conditions: Iterable[sympy.Basic], layout: Layout
) -> Iterator[Block]:
    """The sentence `rule`, and those bounds among the `conditions` that are not the model's own."""
    bounds = (one for one in conditions if not isinstance(one, sympy.Ne | sympy.Eq))
    own = [one for one in bounds if one not in layout.conditions]
    yield said(rule + (" From here on we assume" if own else " That holds here."))
    yield from map(Equation, for_people(own))


def _later(blocks: Callable[[], list[Block]]) -> Iterator[Block]:
    yield from blocks()
