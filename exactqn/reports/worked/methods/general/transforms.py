"""Where the transforms of the M/G/1 queue come from."""

from collections.abc import Iterator

from exactqn.display.document import Block, Equation, Math, Paragraph, said
from exactqn.reports.worked.methods.distribution import origin
from exactqn.solvers.general.delay import DelayedJobs
from exactqn.solvers.general.transforms.laws import BusyPeriod, CountByFormula, TimeByFormula


def _plain_queue() -> Paragraph:
    return said(
        r"Take first one class of single jobs at a server that never rests, with the load $\rho$ "
        "and the transform $S^*$ of the service time."
    )


@origin.register
def _time(law: TimeByFormula) -> Iterator[Block]:
    yield _plain_queue()
    yield Paragraph("A job waits for the work that it finds. By Pollaczek and Khinchine that has")
    yield Equation(
        Math("<waiting_time>^*(s)"),
        Math(r"\frac{(1 - \rho) \, s}{s - \lambda + \lambda \, S^*(s)}"),
    )
    yield Paragraph(
        "Its own service, the jobs before it in a batch and a vacation each multiply this by their "
        "transform. Repairs, and jobs of a higher class, stretch each moment of work. Under a "
        "threshold, a job that finds the server off also waits for the jobs that will start it."
    )


@origin.register
def _count(law: CountByFormula) -> Iterator[Block]:
    yield _plain_queue()
    yield Paragraph(
        "A job leaves behind those that came during its stay, and departures leave what arrivals "
        "find. By Pollaczek and Khinchine the jobs present have"
    )
    during = r"S^*(\lambda - \lambda \, z)"
    yield Equation(
        Math("P(z)"), Math(rf"\frac{{(1 - \rho) \, (1 - z) \, {during}}}{{{during} - z}}")
    )
    yield Paragraph(
        "The same argument counts one class, or only the jobs that wait. A server that goes off "
        "adds the jobs present while it is off."
    )


@origin.register
def _delayed_jobs(law: DelayedJobs) -> Iterator[Block]:
    yield said(
        "Each batch is served apart from the others. So the numbers of batches that have $k$ jobs "
        "left are independent Poisson counts, and with their means $a_k$ the jobs present have"
    )
    yield Equation(Math("P(z)"), Math(r"\exp\left(-\sum_k a_k \, (1 - z^k)\right)"))


@origin.register
def _busy_period(law: BusyPeriod) -> Iterator[Block]:
    yield _plain_queue()
    yield Paragraph("Each job that comes during the first service starts a period of its own, so")
    yield Equation(Math("B^*(s)"), Math(r"S^*(s + \lambda - \lambda \, B^*(s))"))
    yield Paragraph(
        "So does each further job of a batch, and each that comes before service begins."
    )
