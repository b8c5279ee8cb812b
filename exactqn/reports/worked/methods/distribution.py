"""A distribution from its transform: where that comes from, its inverse, and its moments."""

from collections.abc import Iterator
from functools import singledispatch

import sympy

from exactqn.analysis.distribution.distribution import Distribution
from exactqn.analysis.solution.distribution import NetworkDistribution
from exactqn.arithmetic.exact import exact
from exactqn.display.document import (
    Block,
    Equation,
    Heading,
    Inline,
    Math,
    Paragraph,
    WithDecimal,
    said,
)
from exactqn.distributions.combined import Mixture, Sum
from exactqn.distributions.law import Law
from exactqn.distributions.phase_type import ChainExit, DiscretePhaseType, PhaseType
from exactqn.distributions.setting import setting, tidy
from exactqn.distributions.transforms import RandomStages
from exactqn.model.features import features_of
from exactqn.reports.results.distribution import (
    apart,
    known,
    short_formula,
    short_transform,
    variable_of,
)
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.method import Options, Worked, worked
from exactqn.reports.worked.network import worked_network
from exactqn.reports.worked.notation import added
from exactqn.reports.worked.results import assumptions
from exactqn.reports.worked.steps import Items, Step, chosen


@worked.register
def _worked_distribution(distribution: Distribution, options: Options) -> Worked:
    shown = apart(distribution)
    name = Math("N" if shown.is_count else "T")
    topic = f"the distribution of the {shown.subject}"
    blocks = [*_steps(shown, name)]
    blocks += assumptions(shown.conditions, shown.notes)
    if isinstance(shown, NetworkDistribution):
        return worked_network(shown._network, topic, lambda _: blocks, options, shown.conditions)
    symbols = shown._basis.symbols.values()
    return Worked(topic[0].upper() + topic[1:], blocks, symbols, conditions=shown.conditions)


def distribution_steps(
    distribution: Distribution, name: Math, moments: bool = True
) -> Iterator[Block]:
    """The steps to the distribution of what `name` stands for, and to its `moments` if wanted."""
    shown = apart(distribution)
    yield from _steps(shown, name, moments)
    added_here = [one for one in shown.conditions if one not in distribution.conditions]
    if added_here:
        yield Paragraph("These formulas also assume")
        yield from map(Equation, added_here)


def _steps(distribution: Distribution, name: Math, moments: bool = True) -> Iterator[Block]:
    is_count = distribution.is_count
    yield Heading(f"The {distribution.subject}")
    yield Paragraph("Let ", name, f" be the {distribution.subject}.")
    reasons = distribution._ask(lambda law: list(origin(law)))
    yield from chosen(reasons, _topics(distribution))
    if any(isinstance(one, Step) for one in reasons):
        yield from _service_transform(distribution)
    point = variable_of(distribution, "z" if is_count else "s")
    transform = short_transform(distribution, point)
    inside = "#1^{#2}" if is_count else r"\exp(-#1 \, #2)"
    definition = Math(rf"\mathrm{{E}}\left[{inside}\right]", point, name)
    if transform is not None:
        kind = "generating function" if is_count else "Laplace transform"
        yield Paragraph(f"With the model's values, the {kind} is")
        yield Equation(Math("F(#1)", point), definition, transform)
    elif distribution.digits:
        yield Paragraph(
            "The values are computed in interval arithmetic, which proves their digits."
        )
    yield from _inverse(distribution, name, point, transform is not None)
    if moments:
        yield from _moments(distribution, name, transform is not None)


def _topics(distribution: Distribution) -> set[str]:
    if not isinstance(distribution, NetworkDistribution):
        return set()
    features = features_of(distribution._solution._layout)
    return {distribution._place[0], *(one.name for one in features)}


def _service_transform(distribution: Distribution) -> Iterator[Block]:
    """S*(s) of a model with one service time."""
    assert isinstance(distribution, NetworkDistribution)
    centers = distribution._solution._layout.centers.values()
    service, *others = (one for center in centers for one in center.service.values())
    point = variable_of(distribution, "s")
    with setting([]):
        value = None if others else known(lambda: tidy(service.law.transform(exact(point))))
    if value is not None and not excerpts.is_long(value):
        yield Paragraph("In this model")
        yield Equation(Math("S^*(#1)", point), value)


def _inverse(
    distribution: Distribution, name: Math, point: sympy.Symbol, has_transform: bool
) -> Iterator[Block]:
    variable = variable_of(distribution)
    if (formula := short_formula(distribution, variable)) is None:
        return
    if distribution.is_count:
        yield Paragraph("The probabilities", " are its coefficients:" if has_transform else " are")
        yield Equation(Math("P(#1 = #2)", name, variable), formula)
        return
    terms = distribution._ask(lambda law: _partial_fractions(law, point)) if has_transform else []
    if terms:
        yield Paragraph("The transform of the tail, in partial fractions, is")
        yield Equation(Math(r"\frac{1 - F(#1)}{#1}", point), added(terms))
        yield said(
            r"Each $1/(#1 + \beta)^{j + 1}$ is the transform of $#2^j \exp(-\beta \, #2)/j!$, so",
            point,
            variable,
        )
    elif has_transform:
        yield said("Inverting $(1 - F(#1))/#1$ gives the tail,", point)
    yield Equation(Math("P(#1 > #2)", name, variable), formula)
    if (atom := distribution.cdf(0)) != 0:
        yield Paragraph("What it lacks of 1 at the start is the chance of no time at all:")
        yield Equation(Math("P(#1 = 0)", name), WithDecimal(atom))


def _partial_fractions(law: Law, point: sympy.Symbol) -> list[Inline]:
    if law.fractions is None or law.fractions.conjugates:
        return []
    return [
        sympy.Mul(tidy(weight), (point + tidy(-place)) ** -power)
        for place, weights in law.fractions.poles
        for power, weight in enumerate(weights, start=1)
        if weight != 0
    ]


def _moments(distribution: Distribution, name: Math, has_transform: bool) -> Iterator[Block]:
    if distribution.is_count:
        formulas = "F'(1)", "F''(1) + F'(1) - F'(1)^2"
    else:
        formulas = "-F'(0)", "F''(0) - F'(0)^2"
    yield Paragraph("The derivatives give the moments:" if has_transform else "The moments are")
    values = known(distribution.mean), known(distribution.variance)
    for letter, formula, value in zip(("E", "Var"), formulas, values, strict=True):
        if value is not None:
            middle = [Math(formula)] if has_transform else []
            yield Equation(Math(rf"\mathrm{{{letter}}}[#1]", name), *middle, WithDecimal(value))


@singledispatch
def origin(law: Law) -> Items:
    """Why a law of this kind has the transform that it has. A solver may register its own.

    A `Step` among the reasons is shown only for the metric or the feature that it gives.
    """
    if law.is_count:
        yield Paragraph("Its law follows from the stationary probabilities of the states.")


@origin.register
def _stages(law: RandomStages) -> Iterator[Block]:
    yield said(
        r"A job that finds $n$ others at $c$ servers waits for $J = \max(n - c + 1, 0)$ "
        "departures, which come at the rate $r$ of all servers together. The chances of $n$ are "
        "those that an entering job meets, which need not be the shares of time. So the wait has "
        "the transform"
    )
    yield Equation(Math(r"\sum_j P(J = j) \left(\frac{r}{r + s}\right)^j"))


@origin.register
def _sum(law: Sum) -> Items:
    parts = "counts" if law.is_count else "times"
    stages = [part for part in law.laws if isinstance(part, RandomStages)]
    yield Paragraph(
        f"It is the sum of {len(law.laws)} independent {parts}, so transforms multiply.",
        " A visit is a wait and then a service." if stages else "",
    )
    if stages:
        yield from origin(stages[0])


@origin.register
def _mixture(law: Mixture) -> Iterator[Block]:
    yield Paragraph(
        f"There are {len(law.laws)} cases, and its transform is the mean of theirs, weighted by "
        "their probabilities."
    )


@origin.register(PhaseType)
@origin.register(ChainExit)
def _phases(law: Law) -> Iterator[Block]:
    yield said(
        f"It is the time until a Markov chain of {law.degree():,} states is left. With the "
        r"starting probabilities $\alpha$ and the generator $A$ on those states, its transform is "
        r"$1 - s \, \alpha \, (s I - A)^{-1} \mathbf{1}$."
    )


@origin.register
def _steps_in_phases(law: DiscretePhaseType) -> Iterator[Block]:
    yield said(
        r"With the starting probabilities $\alpha$ and the transition matrix $A$ on the states "
        r"short of the target, the chance of more than $k$ steps is $\alpha \, A^k \, \mathbf{1}$."
    )
