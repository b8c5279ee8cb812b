"""An open network: traffic equations, stability, product form, and each station's queue."""

from collections.abc import Iterator

import sympy

from exactqn.analysis.solution.solution import Solution
from exactqn.display.document import Block, Equation, Heading, Math, Paragraph, WithDecimal, said
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.model import Place, has_routes, indexed, places, traffic_equations
from exactqn.reports.worked.notation import Notation, added, times
from exactqn.reports.worked.open.queues import load_letter, queue_steps
from exactqn.reports.worked.sheet import stability_steps
from exactqn.solvers.open.by_station import OpenSteadyState


def open_steps(solution: Solution, state: OpenSteadyState, notation: Notation) -> Iterator[Block]:
    layout = notation.layout
    at = places(layout, list(layout.chains))
    flows = {place: notation.value(state.queues[place[0]].flows[place[1]]) for place in at}
    for place, flow in flows.items():
        rate = notation.symbol(r"\lambda", *place, meaning=flow)
        is_free = layout.centers[place[0]].capacity is None and not layout.chains[0].arrival_speed
        if is_free and not layout.has_classes:
            notation.formulas["throughput", place[0]] = rate
    yield from _traffic(notation, flows)
    yield from _loads(state, notation, flows)
    if not notation.asked:
        return
    if len(state.queues) > 1 or any(queue.center.copies != 1 for queue in state.queues.values()):
        theorem = "the BCMP theorem" if layout.has_classes else "Jackson's theorem"
        yield Heading("The product form")
        yield Paragraph(
            f"By {theorem} the numbers of jobs at the stations are independent, and each has the "
            "distribution that it would have alone under Poisson arrivals:"
        )
        yield Equation(Math(r"P(n_1, n_2, \ldots)"), Math(r"\prod_i P_i(n_i)"))
    else:
        yield Heading("The queue")
    yield from queue_steps(solution, state, notation)


def _traffic(notation: Notation, flows: dict[Place, sympy.Expr]) -> Iterator[Block]:
    layout, at = notation.layout, list(flows)
    is_routed = any((layout.routing or {}).values()) and not has_routes(layout)
    yield Heading("Traffic equations" if is_routed else "Arrival rates")
    if is_routed:
        into, between = ("{js}", "{ir,js}") if layout.has_classes else ("j", "{ij}")
        source = r"\sum_{i,r} \lambda_{ir}" if layout.has_classes else r"\sum_i \lambda_i"
        yield said(
            rf"Jobs reach a station from outside, at the rate $\gamma_{into}$, or are routed to it "
            rf"with the probabilities $p_{between}$. So "
            rf"$\lambda_{into} = \gamma_{into} + {source} \, p_{between}$:"
        )
        outside = {
            node[:2]: rate
            for chain in layout.chains
            for node, rate in (chain.arrivals or {}).items()
        }
        yield from traffic_equations(notation, r"\lambda", at, outside)
        yield Paragraph("Their solution is")
    else:
        yield said(
            "Jobs reach station $i$ at their rate #1 from outside times their visits to it, #2:",
            indexed(r"\gamma_{@}", layout),
            indexed(r"\lambda_{i@} = \gamma_{@} \, V_{i@}", layout),
        )

    def flow(place: Place) -> Equation:
        visits = layout.visits(*place)
        product = [] if is_routed else [times(layout.chain_of(place[1]).arrival_rate, visits)]
        return Equation(notation.symbol(r"\lambda", *place), *product, WithDecimal(flows[place]))

    yield from excerpts.equations(at, flow)


def _loads(
    state: OpenSteadyState, notation: Notation, flows: dict[Place, sympy.Expr]
) -> Iterator[Block]:
    layout = notation.layout
    yield Heading("Loads and stability")
    total, letter = r"\sum_r " * layout.has_classes, load_letter(state)
    yield said(
        "With the mean service time #1, the work offered to a station per unit time is #2:",
        indexed("S_{i@}", layout),
        indexed(rf"{letter}_i = {total}\lambda_{{i@}} \, S_{{i@}}", layout),
    )

    def load(station: str) -> Equation:
        queue = state.queues[station]
        value = notation.value(queue.load)
        terms = [
            times(flows[station, name], queue.center.service[name].mean) for name in queue.flows
        ]
        symbol = notation.symbol(letter, station, meaning=value)
        return Equation(symbol, added(terms), WithDecimal(value))

    yield from excerpts.equations(list(state.queues), load)
    centers = [queue.center for queue in state.queues.values()]
    unbounded = [one for one in centers if one.capacity is None and not one.is_delay]
    if any(chain.arrival_speed for chain in layout.chains) or any(one.speed for one in unbounded):
        rule = "The network is stable if the weights of its states, given below, have a finite sum."
    elif unbounded:
        bound = "1" if all(one.servers == 1 for one in unbounded) else "its number of servers"
        rule = f"A queue with unlimited room is stable if its load is below {bound}."
    else:
        yield Paragraph("No queue can grow without bound, so any load is stable.")
        return
    yield from stability_steps(rule, state.conditions, layout)
