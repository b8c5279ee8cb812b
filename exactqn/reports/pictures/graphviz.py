"""Networks and chains in Graphviz's DOT, and SVG made from that."""

import html
import shutil
import subprocess

import sympy

from exactqn.budget.output import GRAPHVIZ_TIME
from exactqn.display.escape import dot_text
from exactqn.errors import UnsupportedError
from exactqn.reports.pictures.chain_tikz import spacing
from exactqn.reports.pictures.labels import Lines, unicode_lines
from exactqn.reports.pictures.states import DOTS, ChainGraph
from exactqn.reports.pictures.stations import Arrows, Figure, in_columns

_INCHES_PER_CM = 0.8  # more than the true figure, since Graphviz's type is larger


def _label(lines: Lines) -> str:
    return '"' + "\\n".join(map(dot_text, unicode_lines(lines))) + '"'


def _graph(name: str, statements: list[str]) -> str:
    return "\n".join([f"digraph {name} {{", *(f"  {one};" for one in statements), "}\n"])


def network_dot(figures: list[Figure], arrows: Arrows) -> str:
    number = {figure: index for index, figure in enumerate(figures)}
    column = {
        figure: index for index, one in enumerate(in_columns(figures, arrows)) for figure in one
    }
    statements = [
        "rankdir=LR",
        "nodesep=0.4",
        "node [shape=plain, fontsize=11]",
        "edge [fontsize=11]",
    ]

    def end(figure: Figure, side: str) -> str:
        return f"p{number[figure]}" + (f":symbol:{side}" if figure.servers is not None else "")

    for figure, index in number.items():
        look = "shape=point" if figure.servers is None else f"label=<{_station(figure)}>"
        statements.append(f"p{index} [{look}]")
        if figure.arrivals is not None:
            statements.append(f"in{index} [label={_label(figure.arrivals)}]")
            statements.append(f"in{index} -> {end(figure, 'w')}")
        if figure.departures is not None:
            statements.append(f"out{index} [shape=point, style=invis]")
            statements.append(
                f"{end(figure, 'e')} -> out{index} [label={_label(figure.departures)}]"
            )
    for (source, target), label in arrows.items():
        if column[source] < column[target]:
            statements.append(f"{end(source, 'e')} -> {end(target, 'w')} [label={_label(label)}]")
        else:
            # Tied to ports, an arrow that leads back would wind round both stations.
            statements.append(f"p{number[source]} -> p{number[target]} [label={_label(label)}]")
    return _graph("network", statements)


def _station(figure: Figure) -> str:
    """A table that draws the waiting room and the servers, with the caption below."""
    room = '<td border="1" sides="TBR" width="{}" height="22" fixedsize="true"></td>'
    slots = "" if figure.servers is sympy.oo else room.format(20) + room.format(9) * 3
    if figure.servers == 1:
        servers = '<font point-size="26">◯</font>'
    else:
        servers = "<br/>".join("◯" * int(figure.servers) if figure.servers in (2, 3) else "◯⋮◯")
    table = '<table border="0" cellspacing="0" cellpadding="0">{}</table>'.format
    caption = unicode_lines([(figure.name,), *figure.details])
    # Graphviz expands \N and its like in these labels too.
    text = "<br/>".join(html.escape(line).replace("\\", "\\\\") for line in caption)
    symbol = table(f"<tr>{slots}<td>{servers}</td></tr>")
    size = f'width="{(78 if figure.servers == 1 else 64) if slots else 18}" height="46"'
    cell = f'<td port="symbol" fixedsize="true" {size}>{symbol}</td>'
    return table(f"<tr>{cell}</tr><tr><td>{text}</td></tr>")


def chain_dot(graph: ChainGraph) -> str:
    names, rates, placed, legend = graph
    across, down = (_INCHES_PER_CM * step for step in spacing(graph))
    statements = [
        "layout=neato",
        "splines=true",
        "node [shape=box, style=rounded, width=0.5]",
        "edge [fontsize=10, arrowsize=0.7]",
    ]
    if legend:
        statements.append(f"label={_label([(legend,)])}")
    for index, (name, (x, y)) in enumerate(zip(names, placed, strict=True)):
        position = f"{x * across:.2f},{y * down:.2f}!"
        look = ", color=transparent" * (name == DOTS)
        statements.append(f's{index} [label={_label([(name,)])}, pos="{position}"{look}]')
    for (source, target), rate in rates.items():
        # Graphviz may put both rates of a pair of arrows on one side; colour tells them apart.
        is_return = source > target and (target, source) in rates
        colour = ", color=blue, fontcolor=blue" * is_return
        statements.append(f"s{source} -> s{target} [label={_label([(rate,)])}{colour}]")
    return _graph("chain", statements)


def to_svg(dot: str) -> str:
    program = shutil.which("dot")
    if program is None:
        raise UnsupportedError(
            "SVG needs Graphviz, and its program 'dot' is not on the PATH; install Graphviz "
            "(graphviz.org), or ask for the format 'tikz' or 'dot'"
        )
    try:
        run = subprocess.run(
            [program, "-Tsvg"],
            input=dot,
            capture_output=True,
            encoding="utf-8",
            timeout=GRAPHVIZ_TIME.most,
        )
    except subprocess.TimeoutExpired:
        raise GRAPHVIZ_TIME.refusal("Graphviz took too long") from None
    if run.returncode:
        raise UnsupportedError(
            f"Graphviz failed ({run.stderr.strip()}); ask for the format 'tikz' or 'dot'"
        )
    return run.stdout
