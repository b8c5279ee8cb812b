"""A network whose stations are fed only from outside."""

from collections.abc import Iterator

from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import Block, Heading, Paragraph
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.method import method_steps
from exactqn.reports.worked.methods.solution import solver_steps
from exactqn.reports.worked.notation import Notation
from exactqn.reports.worked.steps import chosen
from exactqn.solvers.general.apart import SeparateStations


@method_steps.register
def _steps(state: SeparateStations, solution: Solution, notation: Notation) -> Iterator[Block]:
    yield Heading("Independent stations")
    yield Paragraph(
        "No job goes from one station to another, so each is a single queue. Under each heading, "
        "the letters are that station's own."
    )
    parts = [pair for pair in state.parts.items() if pair[0] in (notation.asked or state.parts)]
    for station, part in parts[: excerpts.MOST_EQUATIONS]:
        yield Heading(f"Station {station}")
        own = Notation(part.layout)
        own.meanings = notation.meanings
        steps = chosen(solver_steps(solution._of_part(part), own, None), None)
        yield from (block for block in steps if not isinstance(block, Heading))
