"""Where the transforms of the M/G/1 queue come from."""

from collections.abc import Iterator, Mapping

from exactqn.display.document import Block, Equation, Math, said
from exactqn.reports.worked.methods.distribution import origin
from exactqn.reports.worked.steps import Items, Step
from exactqn.solvers.general.delay import DelayedJobs
from exactqn.solvers.general.transforms.laws import BusyPeriod, CountByFormula, TimeByFormula

_REPAIRS = (
    r"Repairs stretch each service. So $\rho$ includes them, and $S^*(s)$ is replaced by "
    r"$S^*(s + f - f \, F^*(s))$, with the rate $f$ of failures and a repair's transform $F^*$."
)
_IN_A_TIME = {
    "batch": "The jobs before it in its batch multiply this by the transform of their work.",
    "vacation": "The rest of a vacation multiplies this by its transform.",
    "setup": "A job that finds the server off, or setting up, also waits for the setup.",
    "threshold": "A job that finds the server off also waits for the jobs that will start it.",
    "breakdown": f"{_REPAIRS} The repairs during a job's own service count as part of its wait.",
    "priority": (
        "That is the queue without priorities. With them, a job waits only for the work that is "
        "served before it, and higher jobs that come meanwhile stretch that work. In its "
        r"transform, $s$ becomes $s + \lambda_H \, (1 - B_H^*(s))$, with their arrival rate "
        r"$\lambda_H$ and the transform $B_H^*$ of their busy period."
    ),
}
_OFF = "A server that goes off adds the jobs that are present while it is off."
_IN_A_COUNT = {
    "classes": (
        r"By the same argument, the jobs of one class $r$ have the transform of their own response "
        r"time, at $\lambda_r - \lambda_r \, z$."
    ),
    "priority": "That time depends on the priorities, which the formula above leaves out.",
    "breakdown": _REPAIRS,
    "batch": r"With batches, their generating function stands for $z$ in $S^*$.",
    **dict.fromkeys(("vacation", "setup", "threshold"), _OFF),
}
_LATER = "So does each job that comes before service begins."
_IN_A_BUSY_PERIOD = {
    "batch": "So does each further job of a batch.",
    "breakdown": _REPAIRS,
    **dict.fromkeys(("vacation", "setup", "threshold"), _LATER),
}


def _plain_queue(remarks: Mapping[str, str], words: str, formula: Equation) -> Items:
    """The formula for M/G/1, and a remark on each feature by which a model differs from that."""
    first = said("Take first one class of single jobs, at a server that never rests.")
    yield Step("plain", [first])
    yield said(rf"Let $\rho$ be the load, and $S^*$ the transform of the service time. {words}")
    yield formula
    yield from (Step(sentence, [said(sentence)]) for sentence in dict.fromkeys(remarks.values()))
    yield from (Step(feature, (), ["plain", sentence]) for feature, sentence in remarks.items())


@origin.register
def _time(law: TimeByFormula) -> Items:
    words = "A job waits for the work that it finds. By Pollaczek and Khinchine that has"
    formula = Math(r"\frac{(1 - \rho) \, s}{s - \lambda + \lambda \, S^*(s)}")
    yield from _plain_queue(_IN_A_TIME, words, Equation(Math("<waiting_time>^*(s)"), formula))
    yield Step("response_time", [said("Its own service multiplies this by $S^*(s)$.")])


@origin.register
def _count(law: CountByFormula) -> Items:
    words = (
        "A job leaves behind those that came during its stay, and departures leave what arrivals "
        "find. By Pollaczek and Khinchine the jobs present have"
    )
    during = r"S^*(\lambda - \lambda \, z)"
    formula = Math(rf"\frac{{(1 - \rho) \, (1 - z) \, {during}}}{{{during} - z}}")
    yield from _plain_queue(_IN_A_COUNT, words, Equation(Math("P(z)"), formula))
    yield Step("waiting_jobs", [said("The same argument counts only the jobs that wait.")])


@origin.register
def _delayed_jobs(law: DelayedJobs) -> Iterator[Block]:
    yield said(
        "Each batch is served apart from the others. So the numbers of batches that have $k$ jobs "
        "left are independent Poisson counts, and with their means $a_k$ the jobs present have"
    )
    yield Equation(Math("P(z)"), Math(r"\exp\left(-\sum_k a_k \, (1 - z^k)\right)"))


@origin.register
def _busy_period(law: BusyPeriod) -> Items:
    words = "Each job that comes during the first service starts a period of its own, so"
    formula = Math(r"S^*(s + \lambda - \lambda \, B^*(s))")
    return _plain_queue(_IN_A_BUSY_PERIOD, words, Equation(Math("B^*(s)"), formula))
