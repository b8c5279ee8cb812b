"""Where the times of closed networks get their transforms."""

from exactqn.display.document import Equation, Math, Paragraph, said
from exactqn.reports.worked.methods.distribution import origin
from exactqn.reports.worked.steps import Items, Step
from exactqn.solvers.closed.laws.cycle import AlongALine
from exactqn.solvers.closed.laws.visits import VisitByFactors


@origin.register
def _along_a_line(law: AlongALine) -> Items:
    yield said(
        "An arriving job finds the queues $n_i$ with the probabilities $p(n)$ of the network "
        "without itself. No job overtakes it on its way, so its visits add up as if it met all "
        "those queues at once (Schassberger and Daduna, 1983). Behind $n_i$ jobs at one server of "
        r"rate $\mu_i$ it stays for $n_i + 1$ services, which gives the transform"
    )
    yield Equation(Math(r"\sum_n p(n) \prod_i \left(\frac{\mu_i}{\mu_i + s}\right)^{n_i + 1}"))
    words = "A first or last station with several servers brings its own visit's transform."
    yield Step("servers", [Paragraph(words)])


@origin.register
def _visit(law: VisitByFactors) -> Items:
    return origin(law.summary)
