"""The first steps of a derivation: the model, its traffic equations and its demands."""

from collections.abc import Iterable, Iterator

import sympy

from exactqn.arithmetic.exact import exact
from exactqn.display.document import (
    Block,
    Equation,
    Heading,
    Inline,
    Math,
    Paragraph,
    Picture,
    Table,
    WithDecimal,
    listed,
    said,
)
from exactqn.display.plain import as_typed
from exactqn.model.layout import Layout, RoutingChain
from exactqn.model.network import Network
from exactqn.model.stated import with_defaults
from exactqn.reports import diagram
from exactqn.reports.results.network import describe
from exactqn.reports.style.rewriting import with_parts
from exactqn.reports.worked import excerpts
from exactqn.reports.worked.notation import Notation, added, times

Place = tuple[str, str]
"""A station and a class."""

MODEL_HEADING = "The model"

_MOST_STATIONS_DRAWN = 8
_MOST_ARROWS_DRAWN = 20


def model_steps(network: Network, notation: Notation) -> Iterator[Block]:
    yield Heading(MODEL_HEADING)
    summary, *tables = with_parts(list(describe(with_defaults(network)).blocks), as_typed)
    yield summary
    stations, arrows = diagram.size(network)
    if stations <= _MOST_STATIONS_DRAWN and arrows <= _MOST_ARROWS_DRAWN:
        yield Picture(diagram.tikz(network))
    for one in tables:
        if isinstance(one, Table) and len(one.rows) > excerpts.MOST_ROWS:
            yield from excerpts.table(one.columns, one.rows, list, one.key_columns)
        else:
            yield one


def subscript_key(notation: Notation) -> Iterator[Block]:
    for kind, subscripts in (("stations", notation.stations), ("classes", notation.classes)):
        if any(subscript and name != subscript for name, subscript in subscripts.items()):
            pairs = excerpts.excerpt([f"{index} for {name}" for name, index in subscripts.items()])
            key = listed(pair or "..." for pair in pairs)
            yield Paragraph(f"In subscripts the {kind} are numbered: ", *key, ".")


def places(layout: Layout, chains: list[RoutingChain]) -> list[Place]:
    """Where the jobs of these chains really go."""
    classes = {name for chain in chains for name in chain.classes}
    return [
        (station, name)
        for station in layout.centers
        for name in layout.classes_at(station)
        if name in classes
    ]


def indexed(template: str, layout: Layout) -> Math:
    """A general formula, in which `@` marks the class's subscript and is dropped for one class."""
    return Math(template.replace("@", "r" if layout.has_classes else "").replace("_{}", ""))


def has_routes(layout: Layout) -> bool:
    return any(node.stage for node in layout.routing or ())


def traffic_equations(
    notation: Notation, letter: str, at: list[Place], sources: dict[Place, sympy.Expr]
) -> Iterator[Block]:
    """What flows into each place, with the unknowns written by `letter`."""
    inflows: dict[Place, list[Inline]] = {place: [sources.get(place, 0)] for place in at}
    for node, row in (notation.layout.routing or {}).items():
        for target, probability in row.items():
            if node[:2] in inflows and target[:2] in inflows:
                inflows[target[:2]].append(times(probability, notation.symbol(letter, *node[:2])))
    yield from excerpts.equations(
        at, lambda place: Equation(notation.symbol(letter, *place), added(inflows[place]))
    )


def demand_steps(notation: Notation) -> Iterator[Block]:
    """Visit ratios and demands, for a network with closed chains or with a window."""
    layout = notation.layout
    chains = layout.chains_with_jobs
    at = places(layout, chains)
    if layout.routing is not None and len(at) > len(chains):
        yield from _visit_steps(notation, chains)
    yield Heading("Demands")
    yield said(
        f"The demand of a job{' of class $r$' * layout.has_classes} at station $i$ is its visits "
        "times its mean service time, #1:",
        indexed(r"D_{i@} = V_{i@} \, S_{i@}", layout),
    )

    def demand(place: Place) -> Equation:
        visits, mean = layout.visits(*place), layout.centers[place[0]].service[place[1]].mean
        value = notation.value(layout.demand(*place))
        notation.symbol("V", *place, meaning=visits)
        notation.symbol("S", *place, meaning=mean)
        symbol = notation.symbol("D", *place, meaning=value)
        return Equation(symbol, times(visits, mean), WithDecimal(value))

    yield from excerpts.equations(at, demand)
    for chain in chains:
        if len(chain.classes) > 1:
            yield Paragraph(
                "The classes ",
                *listed(chain.classes),
                f" switch into each other. From here on they count as one, {chain.classes[0]}, "
                "whose demands are the sums of theirs.",
            )


def speed_remark(layout: Layout, stations: Iterable[str]) -> Iterator[Block]:
    """For stations that follow the formula of a single server or a delay, which has no speed."""
    speeds = {name: layout.centers[name].speed for name in stations}
    scaled = [name for name, speed in speeds.items() if speed and speed.at(1) != 1]
    if scaled:
        yield said(
            "At #1 the given speed only scales the service, so the short formula holds with the "
            "demand divided by $s_i(1)$, the speed with one job.",
            listed(name or "..." for name in excerpts.excerpt(scaled)),
        )


def _visit_steps(notation: Notation, chains: list[RoutingChain]) -> Iterator[Block]:
    layout = notation.layout
    at = places(layout, chains)
    yield Heading("Visit ratios")
    if has_routes(layout):
        yield Paragraph("The visits to a station are the times that it stands in the route:")
    else:
        sources = {
            node[:2]: notation.value(exact(rate) / exact(chain.arrival_rate))
            for chain in chains
            for node, rate in (chain.arrivals or {}).items()
        }
        flows = r"\sum_{i,r} V_{ir} \, p_{ir,js}" if layout.has_classes else r"\sum_i V_i \, p_{ij}"
        yield said(
            "Jobs enter each station as often as they are sent to it, so the visits obey #1#2:",
            Math(("V_{js} = " if layout.has_classes else "V_j = ") + flows),
            ", plus the share of an open class's arrivals that start there" * bool(sources),
        )
        yield from traffic_equations(notation, "V", at, sources)
        references = [
            Math("#1 = 1", added(notation.symbol("V", *node[:2]) for node in chain.reference))
            for chain in chains
            if chain.is_closed
        ]
        if references and all(layout.visits(*place) == 1 for place in at):
            yield Paragraph("With ", *listed(references), " for one cycle, all the visits are 1.")
            return
        if references:
            yield Paragraph("Counting one cycle by ", *listed(references), " gives")
        else:
            yield Paragraph("Their solution is")
    yield from excerpts.equations(
        at, lambda place: Equation(notation.symbol("V", *place), WithDecimal(layout.visits(*place)))
    )
