"""A network with closed chains or windows: its product form, and the ratios of its constants."""

from collections.abc import Iterable, Iterator
from functools import singledispatch

import sympy
from flint import arb

from exactqn.analysis.solution.solution import Solution
from exactqn.arithmetic.balls import working_precision
from exactqn.arithmetic.exact import Number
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
from exactqn.reports.style.constants import InTermsOfConstants
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.closed.constants import Steps, constant_steps
from exactqn.reports.worked.closed.mean_values import mva_steps
from exactqn.reports.worked.model import Place, indexed, places
from exactqn.reports.worked.notation import Notation, joined, one_minus, over, to_the
from exactqn.solvers.closed.by_constants import ProductFormSteadyState
from exactqn.solvers.closed.by_mva import MvaTerm
from exactqn.solvers.closed.terms import Term

_LONGEST_RATIO = 200  # characters; a longer throughput is left as the ratio of its named parts
_MOST_MARGINALS = 4
_MOST_JOBS_IN_A_WINDOW = 200


def closed_steps(
    solution: Solution, state: ProductFormSteadyState, notation: Notation
) -> Iterator[Block]:
    term = state.terms[-1]
    chains = [state.chains[index] for index in term.closed]
    for chain in chains:
        for name in (chain.classes[0], *[None] * (len(chains) == 1)):
            notation.symbol("N", None, name, meaning=chain.most_jobs)
            notation.symbol("Z", None, name, meaning=chain.think_time)
    names = notation.chains = [chain.classes[0] for chain in chains]
    if len(term.closed) < len(state.chains):
        yield from _open_load_steps(term, notation)
    if not chains:
        return
    if all(chain.is_closed for chain in chains):
        yield from _term_steps(term, notation, _ratio_steps(solution, state, names, notation))
        if len(chains) < len(state.chains) and notation.asked:
            yield said(
                "An open job finds the closed ones as they are on average. With $#1$ closed jobs "
                r"at a single server, the open ones number $\rho_i \, (1 + #1)/(1 - \rho_i)$.",
                Math("<queue_length>_i"),
            )
        return
    yield from _arrival_speed_steps()
    # Only then is there one closed network whose table tells the whole story.
    if (
        len(state.terms) == len(names) == 1
        and not (term.population[0] - _MOST_JOBS_IN_A_WINDOW).is_positive
    ):
        yield from _term_steps(term, notation, ())


@singledispatch
def _term_steps(term: Term, notation: Notation, ratios: Iterable[Block]) -> Steps:
    yield from _product_form_steps(term, notation)
    yield from constant_steps(term.constants, term, notation)
    yield from ratios


@_term_steps.register
def _(term: MvaTerm, notation: Notation, ratios: Iterable[Block]) -> Steps:
    return mva_steps(term, notation)


def _arrival_speed_steps() -> Iterator[Block]:
    yield Heading("Arrivals that depend on the jobs present")
    yield said(
        "Given that $n$ such jobs are present, the network is a closed one with that population. "
        "Multiply their demands by their arrival rate, and let $G(n)$ be its normalizing "
        "constant. With the arrival speeds $b(k)$, the probability of that population is in "
        "proportion to"
    )
    yield Equation(Math(r"b(0) \, b(1) \cdots b(n - 1) \, G(n)"))
    yield Paragraph(
        "Each mean is the average of those of the closed networks with these weights. "
        "The throughput is the arrival rate times the mean arrival speed."
    )


def _open_load_steps(term: Term, notation: Notation) -> Iterator[Block]:
    yield Heading("The open classes")
    yield said(
        r"Their arrival rates times their demands add up to the load $\rho_i$, which must stay "
        "below the station's full speed:"
    )

    def load(station: str) -> Equation:
        value = notation.value(term.open_load(term.loads[station].demands))
        return Equation(notation.symbol(r"\rho", station, meaning=value), WithDecimal(value))

    yield from excerpts.equations(list(term.loads), load)
    yield said(
        "Summing over the open jobs leaves a closed network of slower stations. A single server's "
        r"demands are divided by $1 - \rho_i$, and a delay is unchanged; any other station gets "
        "new load-dependent speeds. Demands and speeds have that meaning below."
    )
    layout = notation.layout
    closed = [chain for chain in layout.chains_with_jobs if chain.is_closed]
    single = [one for one in places(layout, closed) if layout.centers[one[0]].is_single_server]

    def slower(place: Place) -> Equation:
        demand = notation.value(layout.demand(*place))
        load = notation.value(term.open_load(term.loads[place[0]].demands))
        name = Math("#1/(1 - #2)", notation.symbol("D", *place), notation.symbol(r"\rho", place[0]))
        return Equation(
            name, over(demand, one_minus(load)), WithDecimal(notation.value(demand / (1 - load)))
        )

    if not any(chain.arrival_speed for chain in layout.chains):
        yield from excerpts.equations([one for one in single if one[0] in term.loads], slower)


def _product_form_steps(term: Term, notation: Notation) -> Iterator[Block]:
    centers = [notation.layout.centers[name] for name in term.loads]
    is_plain = all(center.is_single_server for center in centers)
    is_multiple = len(term.closed) > 1
    yield Heading("The product form")
    theorem = "BCMP theorem" if notation.layout.has_classes else "theorem of Gordon and Newell"
    yield Paragraph(
        f"By the {theorem} the probability of a state is a product with one factor for each "
        "station:"
    )
    weight = r"n! \prod_r \frac{D_{ir}^{n_r}}{n_r!}" if is_multiple else "D_i^n"
    if not is_plain:
        speeds = r"s_i(1) \cdots s_i(n)"
        weight = (
            weight.replace("n!", rf"\frac{{n!}}{{{speeds}}}", 1)
            if is_multiple
            else rf"\frac{{{weight}}}{{{speeds}}}"
        )
    yield Equation(Math(r"P(n_1, n_2, \ldots)"), Math(r"\frac{1}{G(N)} \prod_i f_i(n_i)"))
    yield Equation(Math("f_i(n)"), Math(weight))
    thinking = (r"Z_r", r"\prod_r Z_r^{n_r}/n_r!") if is_multiple else ("Z", "Z^n/n!")
    remarks = {
        "The population $N$ and the counts have an entry for each class $r$, and $n$ stands for "
        "their total in $n!$. ": is_multiple,
        "The speed $s_i(k)$ with $k$ jobs present is the number of busy servers, unless it is "
        "given. ": not is_plain,
        "A factor is 0 past the station's capacity. ": any(one.capacity for one in centers),
        "The thinking jobs, with the think time $#1$, bring the factor $#2$. ": any(
            one != 0 for one in term.think_times
        ),
    }
    yield said(
        "".join(words for words, is_needed in remarks.items() if is_needed)
        + "The normalizing constant $G(N)$ is the sum of the products over all the states of the "
        "population $N$.",
        *map(Math, thinking),
    )


def _ratio_steps(
    solution: Solution, state: ProductFormSteadyState, names: list[str], notation: Notation
) -> Iterator[Block]:
    (term,) = state.terms
    population = [state.chains[index].most_jobs for index in term.closed]
    is_multiple = len(names) > 1

    def constant(fewer: int | None) -> tuple[Math, sympy.Expr]:
        """G, with one job fewer in the chain of that position."""
        shift = tuple(int(position == fewer) for position in range(len(names)))
        counts = [jobs - gone for jobs, gone in zip(population, shift, strict=True)]

        def compute() -> Number:
            return term.coefficient({}, shift) / term.scale()

        with working_precision(64):
            number = compute()
        if solution.digits and isinstance(number, arb):
            value = state.certify(compute, solution.digits)
        else:
            value = state.present(number)
        return Math("G(#1)", joined(", ", counts)), value

    notation.shortened = InTermsOfConstants(solution).shortened
    yield Heading("From the constants to the means")
    whole, total = constant(None)
    shown = range(min(len(names), excerpts.MOST_EQUATIONS))
    before = [constant(position) for position in shown]
    yield Paragraph("In this model")
    yield Equation(whole, WithDecimal(total))
    if all(jobs.is_Integer for jobs in population):
        yield from (Equation(name, WithDecimal(value)) for name, value in before)
    yield Paragraph("The throughput is the constant with one job fewer over the constant itself:")
    for name, (top, _) in zip(names, before, strict=False):
        value = solution.throughput(None, name or None)
        last = [] if excerpts.is_long(value, _LONGEST_RATIO) else [WithDecimal(value)]
        yield Equation(
            notation.symbol("<throughput>", None, name), Math(r"\frac{#1}{#2}", top, whole), *last
        )
    layout = notation.layout
    centers = [layout.centers[name] for name in term.loads]
    if layout.is_closed and not layout.has_classes:
        for center in (one for one in centers if one.is_single_server and one.capacity is None):
            _name_by_constants(center.name, population[0], notation)
    if not notation.asked:
        return
    words = ""
    if layout.is_closed and all(one.capacity is None and one.speed is None for one in centers):
        words = "A station has #1 busy servers on average. "
    if not is_multiple and all(one.is_single_server and one.capacity is None for one in centers):
        words += (
            f"The mean number of {'closed ' * (not layout.is_closed)}jobs at a station is "
            r"$<queue_length>_i = \sum_{k=1}^{N} D_i^k \, G(N - k)/G(N)$."
        )
    else:
        words += (
            "With $G_{-i}$ the constant of the network without station $i$, the probability of $n$ "
            r"jobs there is $f_i(n) \, G_{-i}(N - n)/G(N)$, which gives the mean."
        )
    yield said(words, indexed(r"<throughput>_{@} \, D_{i@}", layout))
    if layout.is_closed and not is_multiple and population[0].is_Integer and not layout.symbols:
        yield from _marginal_steps(
            solution,
            [one for one in term.loads if one in notation.asked],
            int(population[0]),
            notation,
        )


def _name_by_constants(station: str, jobs: sympy.Expr, notation: Notation) -> None:
    """Buzen's formulas for a single server, by which the answers follow from G."""
    demand = notation.symbol("D", station)

    def at_least(count: sympy.Expr) -> Inline | None:
        ratio = Math(r"\frac{G(#1)}{G(#2)}", jobs - count, jobs)
        formula = Math(r"#1 \, #2", to_the(demand, count), ratio)
        return formula if count.is_Integer and (jobs - count).is_nonnegative else None

    notation.tails[station] = at_least
    total = r"\sum_{k=1}^{#2} #1^k \, \frac{G(#2 - k)}{G(#2)}"
    notation.formulas["queue_length", station] = Math(total, demand, jobs)


def _marginal_steps(
    solution: Solution, stations: list[str], jobs: int, notation: Notation
) -> list[Block]:
    """Those probabilities for a few jobs, at the stations whose means need them."""
    centers = [notation.layout.centers[name] for name in stations]
    names = [one.name for one in centers if not (one.is_single_server or one.is_delay)]
    if not 0 < len(names) <= _MOST_MARGINALS or jobs >= excerpts.MOST_ROWS:
        return []
    return excerpts.table(
        [Math("n"), *(Math("#1(n)", notation.symbol("P", name)) for name in names)],
        range(jobs + 1),
        lambda count: [sympy.Integer(count), *(solution.marginal(name, count) for name in names)],
    )
