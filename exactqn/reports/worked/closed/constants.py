"""The steps to the normalizing constant, by the kind of computation that gave it."""

from collections.abc import Callable, Iterator
from functools import singledispatch

from exactqn.display.document import Block, Equation, Heading, Math, Paragraph, said
from exactqn.errors import UnsupportedError
from exactqn.reports.worked.closed.buzen import buzen_steps, lattice_steps
from exactqn.reports.worked.closed.poles import pole_steps
from exactqn.reports.worked.closed.several_chains import expansion_steps, float_steps, moment_steps
from exactqn.reports.worked.notation import Notation, joined
from exactqn.solvers.closed.constants.beside_fixed import BesideFixedChains
from exactqn.solvers.closed.constants.closed_form import EqualQueues
from exactqn.solvers.closed.constants.convolution import Convolution
from exactqn.solvers.closed.constants.finite_sums import FiniteSums
from exactqn.solvers.closed.constants.in_balls import ConvolutionInBalls
from exactqn.solvers.closed.constants.partial_fractions import FromPoles
from exactqn.solvers.closed.terms import Term
from exactqn.solvers.generating import COUNT
from exactqn.solvers.multiclass.constants import MulticlassConstants
from exactqn.solvers.multiclass.corner import Corners
from exactqn.solvers.multiclass.expansion import Expansion
from exactqn.solvers.multiclass.floats.constants import FloatConstants
from exactqn.solvers.multiclass.moments import MomentCorners

Steps = Iterator[Block]


@singledispatch
def constant_steps(computation: object, term: Term, notation: Notation) -> Steps:
    """`computation` is the term's `Constants`, or the run inside them."""
    raise UnsupportedError(f"there are no worked steps for {type(computation).__name__}")


def _of_the_term(steps: Callable[[Term, Notation], Steps]) -> Callable[..., Steps]:
    return lambda _, term, notation: steps(term, notation)


constant_steps.register(Convolution | ConvolutionInBalls, _of_the_term(buzen_steps))
constant_steps.register(Corners, _of_the_term(lattice_steps))
constant_steps.register(MomentCorners, _of_the_term(moment_steps))
constant_steps.register(Expansion, _of_the_term(expansion_steps))
constant_steps.register(FloatConstants, _of_the_term(float_steps))


@constant_steps.register
def _(one: FromPoles | EqualQueues, term: Term, notation: Notation) -> Steps:
    return pole_steps(term.function({}), term.population[0], isinstance(one, EqualQueues), notation)


@constant_steps.register
def _(constants: MulticlassConstants, term: Term, notation: Notation) -> Steps:
    return constant_steps(constants.run, term, notation)


@constant_steps.register
def _(constants: BesideFixedChains, term: Term, notation: Notation) -> Steps:
    others = [jobs for chain, jobs in enumerate(term.population) if chain != constants.chain]
    notation.symbol("N", meaning=term.population[constants.chain])
    yield Heading("One class beside a few other jobs")
    yield said(
        "Sum over the places of the jobs outside class #1, which number #2. To that class, each "
        "such job at a queue is one more copy of the queue, so what is left is a sum of networks "
        "with one class. Below, $g(z)$ is their generating function over a common denominator.",
        notation.chains[constants.chain],
        joined(", ", others),
    )
    if isinstance(constants.single, FiniteSums):
        yield from constant_steps(constants.single, term, notation)
    else:
        function = constants.reduced(term.function({}), term.population)
        is_equal = isinstance(constants.single, EqualQueues)
        yield from pole_steps(function, term.population[constants.chain], is_equal, notation)


@constant_steps.register
def _(constants: FiniteSums, term: Term, notation: Notation) -> Steps:
    yield Heading("A finite sum")
    yield said(
        "Where a station's factor has no closed form, sum over its count $j$, with the constant "
        "$H$ of the rest of the network for the jobs that are left:"
    )
    yield Equation(Math("G(N)"), Math(r"\sum_{j=0}^{N} w(j) \, D^j \, H(N - j)"))
    count = constants.indices(term.population[0], 1)[0]
    for station in constants.function.sums:
        yield Paragraph("At the station with the demand ", notation.value(station.demands[0]), ":")
        for piece in station.pieces:
            end = Math("") if piece.high.is_infinite else Math(r" \le #1", piece.high)
            formula = piece.term.subs(COUNT, count)
            where = Math(r"#1 \quad (#2 \le #3#4)", formula, piece.low, count, end)
            yield Equation(Math("w(#1)", count), where)
