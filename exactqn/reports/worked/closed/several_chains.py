"""The ways to the constants of several chains that list no lattice, with the model's values."""

from collections.abc import Iterator

import sympy

from exactqn.arithmetic.exact import ONE, Exact
from exactqn.display.document import Block, Equation, Heading, Inline, Math, Paragraph, said
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.notation import Notation, added, joined, times
from exactqn.solvers.closed.terms import Term


def moment_steps(term: Term, notation: Notation) -> Iterator[Block]:
    yield Heading("The method of moments")
    yield from _neighbour_steps(term, notation)
    yield said(
        "These equations, and those of the networks with several queues more, tie together the "
        "constants of a few neighbouring populations. Each job that is added makes them a linear "
        "system for the new constants. So the classes are filled one after another, in #1 steps, "
        "without visiting the other mixes of classes.",
        sympy.Add(*term.population),
    )


def float_steps(term: Term, notation: Notation) -> Iterator[Block]:
    function = term.function({})
    yield Heading("Convolution in floating point")
    yield from _neighbour_steps(term, notation)
    per_job = len(term.population) + 5 + len(function.poles).bit_length()
    yield said(
        "Starting from $G(0) = G_k(0) = 1$, they give each population from those with one job "
        f"fewer. No term is negative, so nothing cancels: each job costs at most {per_job} "
        "roundings, and the relative error of these constants is at most that of "
        f"{per_job * int(sum(term.population)):,} roundings. This bound is carried through to the "
        "results, and proves their digits."
    )


def _neighbour_steps(term: Term, notation: Notation) -> Iterator[Block]:
    function = term.function({})
    speeds = (
        "A station with several servers or speeds counts as one server at its full speed; the rest "
        "of its factor is a polynomial, which is applied at the end. "
    )
    yield said(
        "Number the distinct queues by $k$, and the classes by $r$. Let $G_k$ be the constant "
        "with one more copy of queue $k$, and $1_r$ one job of class $r$. "
        f"{speeds * bool(function.polynomials)}Adding the copy is a convolution:"
    )

    def convolution(queue: int) -> Equation:
        demands = enumerate(function.poles[queue - 1].demands, 1)
        terms = (_scaled(demand, queue, chain, notation) for chain, demand in demands)
        return Equation(Math("G_{#1}(n)", queue), added([Math("G(n)"), *terms]))

    def population(chain: int) -> Equation:
        rows = [(ONE, function.delay), *((one.multiplicity, one.demands) for one in function.poles)]
        terms = (
            _scaled(copies * row[chain - 1], queue, chain, notation)
            for queue, (copies, row) in enumerate(rows)
        )
        return Equation(Math(r"n_{#1} \, G(n)", chain), added(terms))

    yield from excerpts.equations(range(1, len(function.poles) + 1), convolution)
    yield Paragraph("The mean jobs of each class, thinking or queueing, add up to its population:")
    yield from excerpts.equations(range(1, len(term.population) + 1), population)


def _scaled(demand: Exact, queue: int, chain: int, notation: Notation) -> Inline:
    constant = Math("G_{#1}(n - 1_{#2})", queue, chain) if queue else Math("G(n - 1_{#1})", chain)
    return times(notation.value(demand), constant) if demand != 0 else sympy.S.Zero


def expansion_steps(term: Term, notation: Notation) -> Iterator[Block]:
    centers = [notation.layout.centers[name] for name in term.loads]
    yield Heading("Polynomial expansion")
    yield said(
        "Give each station $k$ a variable $u_k$, and each job a bracket with its class's think "
        "time and demands:"
    )
    views = {name: part for name, (_, part) in term.views.items()}
    forms = [
        [
            notation.value(time),
            *(
                times(notation.value(part.demands[chain]), notation.symbol("u", name))
                for name, part in views.items()
                if part.demands[chain] != 0
            ),
        ]
        for chain, time in enumerate(term.think_times)
    ]
    brackets = [
        Math(r"\left(#1\right)^{#2}", added(form), jobs)
        for form, jobs in zip(forms, term.population, strict=True)
    ]
    shown = [Math(r"\cdots") if one is None else one for one in excerpts.excerpt(brackets, 8)]
    yield Equation(Math("p(u)"), joined(" ", shown))
    speeds = r", or $j!/(s_k(1) \cdots s_k(j))$ at a station with other speeds"
    copies = " Each copy of a station has a variable of its own, of which one is shown."
    yield said(
        "A term of $p(u)$ places every job, and the $j$ jobs at a single server can stand in $j!$ "
        "orders. So multiply out, and put $j!$ for each $u_k^j$"
        + speeds * any(not one.is_single_server for one in centers)
        + r". The jobs of a class are alike, so the sum is $G(N) \prod_r N_r!$."
        + copies * any(one.copies != 1 for one in centers)
    )
