"""M/G/1/K, by the chain at departures."""

from exactqn.analysis.solution.solution import Solution
from exactqn.arithmetic.exact import Number
from exactqn.display.document import Cell, Equation, Heading, Math, said
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.method import method_steps
from exactqn.reports.worked.methods.general.poisson import givens, load
from exactqn.reports.worked.notation import LETTERS, Notation
from exactqn.reports.worked.sheet import Sheet
from exactqn.reports.worked.steps import Items
from exactqn.solvers.general.poisson.finite import FinitePoissonQueue


@method_steps.register
def _finite_steps(state: FinitePoissonQueue, solution: Solution, notation: Notation) -> Items:
    sheet, server, capacity = Sheet(solution, notation, state.station), state.server, state.capacity
    yield from givens(sheet, state, (1,))
    yield from load(sheet, server, (1,))
    yield Heading("The chain at departures")
    time = "completion" if state.center.breakdown else "service"
    restarts = ", and $Y$ the jobs present when the server starts again" * state.center.switches_off
    yield said(
        f"The jobs that a departure leaves behind, fewer than $K = {capacity}$, form a Markov "
        f"chain. Let $A$ be the number of arrivals during a {time}{restarts}. The chain falls from "
        "$n + 1$ to $n$ as often as it rises past $n$, so its weights follow from one another:"
    )
    first = "P(Y + A > n + 1)" if state.center.switches_off else "P(A > n)"
    yield Equation(
        Math(r"w_{n+1} \, P(A = 0)"),
        Math(rf"w_0 \, {first} + \sum_{{i=1}}^{{n}} w_i \, P(A > n + 1 - i)"),
    )
    restart = "E[Y]" if state.center.switches_off else "1"
    yield said(
        "Take $w_0 = 1$, and let $G$ be the sum of the weights. Jobs that enter find what "
        "departures leave, and Poisson arrivals see the steady state. So"
    )
    yield Equation(Math("P_n"), Math(rf"\frac{{w_n}}{{{restart} + \rho \, G}} \quad (n < K)"))

    def row(jobs: int) -> list[Cell]:
        def weight() -> Number:
            return state.weights()[0][jobs] / state.weights()[0][0]

        return [
            jobs,
            sheet.found(weight) if jobs < capacity else None,
            solution.marginal(state.station, jobs),
        ]

    yield from excerpts.growing_table(
        [Math("n"), Math("w_n"), Math("P_n")], range(capacity + 1), row
    )
    yield Heading("The means")
    total = r"\sum_r \lambda_r" if len(sheet.classes) > 1 else r"\lambda"
    words = "The share of the arrivals that are lost is"
    yield sheet.step("loss_probability", words, r"P_K = 1 - \sum_{n < K} P_n")
    words = "so jobs enter at the rate"
    yield sheet.step("throughput", words, total + r" \, (1 - P_K)", "loss_probability")
    yield sheet.step("queue_length", "The mean number of jobs present is", r"\sum_n n \, P_n")
    sheet.flow, whole = LETTERS["throughput"], [""] * (len(sheet.classes) > 1)
    yield sheet.follows("response_time", "queue_length", whole)
    yield sheet.follows("waiting_time", "response_time", whole)
    yield sheet.follows("waiting_jobs", "waiting_time", whole)
