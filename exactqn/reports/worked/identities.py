"""The last step to an answer: an operational law, or a sum over the states of a queue."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy

from exactqn.analysis.solution.solution import Solution
from exactqn.arithmetic.exact import exact
from exactqn.arithmetic.signs import is_zero
from exactqn.display.document import Inline, Math
from exactqn.errors import ExactQNError
from exactqn.model.layout import Layout
from exactqn.model.questions.question import Metric, Statistic
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.notation import LITTLE, Notation, added, enclosed, over, times

_MOST_SUMMANDS = 8


class Law(NamedTuple):
    """The formula in letters and perhaps in values, and the metrics that it `uses`."""

    sides: list[Inline]
    uses: dict[Metric, sympy.Expr]


class _Formula(NamedTuple):
    """A metric in terms of `uses`: `shown` writes it out, and `value` works it out."""

    uses: list[Metric]
    shown: Callable[..., Inline]
    value: Callable[..., sympy.Expr]
    givens: Sequence[tuple[Inline, sympy.Expr]] = ()
    """The model's own quantities that `shown` takes after those: a letter and a value each."""


def law_for(
    part: Metric,
    value: sympy.Expr,
    solution: Solution,
    notation: Notation,
    name: Callable[[Metric], Inline],
) -> Law | None:
    """How a metric follows from others. A law is given only if it yields this very value."""
    if not part.job_class and (part.metric, part.station) in notation.formulas:
        return Law([notation.formulas[part.metric, part.station or ""]], {})
    formula = _formula(part, notation)
    if formula is None or value.is_Float or value.is_infinite:
        return None
    try:
        uses = {one: solution._metric(*one) for one in formula.uses}
    except ExactQNError:
        return None
    values = list(uses.values())
    if any(one.is_infinite for one in values) or excerpts.is_long(value, 900):
        return None
    if not is_zero(exact(formula.value(*values) - value)):
        return None
    sides = [formula.shown(*map(name, uses), *(letter for letter, _ in formula.givens))]
    if all(map(excerpts.is_worth_working, values)):
        return Law([*sides, formula.shown(*values, *(one for _, one in formula.givens))], uses)
    return Law(sides, {one: known for one, known in uses.items() if known.is_number})


def _formula(part: Metric, notation: Notation) -> _Formula | None:
    layout = notation.layout
    center = layout.centers.get(part.station or "")
    flow = part._replace(metric="throughput")
    if part.metric in LITTLE:
        if center and center.patience and len(layout.centers) == 1:
            flow = flow._replace(station=None)
        jobs = part._replace(metric=LITTLE[part.metric])
        return _Formula([jobs, flow], over, lambda top, bottom: top / bottom)
    if (
        part.metric in LITTLE.values()
        and 1 < len(terms := _terms_of(part, layout)) <= _MOST_SUMMANDS
    ):
        return _Formula(terms, lambda *each: added(each), sympy.Add)
    if center is None:
        return None
    classes = [part.job_class] if part.job_class else list(center.service)
    if len(classes) != 1 or center.speed or center.server_speeds or center.is_delay:
        return None
    if classes[0] not in center.service:
        return None
    service, servers = notation.value(center.service[classes[0]].mean), center.servers
    letter = notation.symbol("S", center.name, part.job_class, service)
    time = [(Math("E[#1]", letter) if len(layout.centers) == 1 else letter, service)]
    if part.metric == "throughput" and len(layout.centers) > 1:
        visits = layout.visits(center.name, classes[0])
        letter = notation.symbol("V", center.name, part.job_class, visits)
        whole = flow._replace(station=None)
        return _Formula([whole], times, lambda rate: rate * visits, [(letter, visits)])
    if part.metric == "utilization":
        return _Formula(
            [flow],
            lambda rate, mean: over(times(rate, mean), servers),
            lambda rate: rate * service / servers,
            time,
        )
    if part.metric == "waiting_jobs" and not center.patience:
        return _Formula(
            [part._replace(metric="queue_length"), flow],
            lambda jobs, rate, mean: Math("#1 - #2", jobs, enclosed(times(rate, mean))),
            lambda jobs, rate: jobs - rate * service,
            time,
        )
    return None


def _terms_of(total: Metric, layout: Layout) -> list[Metric]:
    """The same metric at each station or, if there is only one, of each class there."""
    if total.station is None and len(layout.centers) > 1:
        return [
            total._replace(station=name)
            for name in layout.centers
            if total.job_class in (None, *layout.classes_at(name))
        ]
    if total.job_class or len(layout.centers) > 1:
        return []
    return [total._replace(job_class=name) for name in layout.classes]


def state_probability(jobs: object) -> Math:
    return Math(f"P_{{{jobs}}}")


def sums_over_states(
    part: Statistic, count: sympy.Symbol, shown: Inline, solution: Solution, station: str
) -> list[Inline]:
    """A statistic of the jobs at `station`, in their P_n. `shown` is its formula, written in n."""
    mean = Math(r"\sum_n #1 \, P_n", shown)
    if part.kind == "mean":
        return [mean]
    if part.kind == "variance" and part.formula == count:
        return [Math(r"\sum_n n^2 \, P_n - \left(#1\right)^2", mean)]
    event = part.formula
    if part.kind != "P":
        return []
    is_bound = event.is_Relational and event.rel_op not in ("==", "!=")
    is_bound = is_bound and event.lhs == count and event.rhs.is_Integer
    below = range(int(event.rhs) + (event.rel_op in ("<=", ">")) if is_bound else 0)
    if not 0 < len(below) <= _MOST_SUMMANDS:
        return [Math(r"\sum_{#1} P_n", shown)]
    values = [solution.marginal(station, jobs) for jobs in below]
    is_short = all(one.is_Rational and excerpts.is_worth_working(one) for one in values)
    sums = [added(map(state_probability, below)), *[added(values)] * is_short]
    if event.rel_op in ("<", "<="):
        return sums
    template = "1 - #1" if len(below) == 1 else r"1 - \left(#1\right)"
    return [Math(template, one) for one in sums]


def by_tail(
    event: sympy.Basic, at_least: Callable[[sympy.Expr], Inline | None], skipped: sympy.Expr
) -> Inline | None:
    """The chance of a comparison of the jobs past the first `skipped`, from their P(n ≥ k)."""
    if not (event.is_Relational and event.lhs.is_Symbol and event.rhs.is_integer):
        return None
    count = event.rhs + int(event.rel_op in (">", "<="))
    if skipped != 0 and count.is_zero is None:
        return None  # A count of 0 needs no job at all.
    bounds = [count, count + 1][: 2 if event.rel_op == "==" else 1]
    tails = [sympy.S.One if one == 0 else at_least(one + skipped) for one in bounds]
    if event.rel_op == "!=" or not count.is_nonnegative or None in tails:
        return None
    if event.rel_op in (">", ">="):
        return tails[0]
    return Math("#1 - #2", *([1, *tails][-2:]))
