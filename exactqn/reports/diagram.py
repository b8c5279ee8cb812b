"""The picture of a network, a rule model or a Markov chain."""

import shutil
from typing import TypeAlias

from exactqn.analysis.chains.finite import FiniteChain
from exactqn.budget.output import ARROWS, NODES
from exactqn.budget.spending import spending
from exactqn.display.tex.document import wrapped
from exactqn.errors import ModelError
from exactqn.model.names import read_keyword
from exactqn.model.network import Network, layout_of
from exactqn.model.rules.rules import Rules, system_of
from exactqn.reports.pictures.chain_tikz import chain_tikz
from exactqn.reports.pictures.graphviz import chain_dot, network_dot, to_svg
from exactqn.reports.pictures.network_tikz import network_tikz
from exactqn.reports.pictures.rules import rules_graph
from exactqn.reports.pictures.states import ChainGraph, chain_graph
from exactqn.reports.pictures.stations import network_graph

Subject: TypeAlias = Network | Rules | FiniteChain

FORMATS = ("tikz", "dot", "svg")
# A page of the picture's own size, which a slide or a paper can include as it is.
_OWN_PAGE = r"""\setbox0=\hbox{%s}
\pdfpagewidth=\dimexpr\wd0+4mm\relax \pdfpageheight=\dimexpr\ht0+\dp0+4mm\relax
\hoffset=\dimexpr2mm-1in\relax \voffset=\hoffset
\shipout\box0"""


class Diagram(str):
    """The text of a picture. Jupyter shows the picture itself, where Graphviz is installed."""

    _subject: Subject

    def _repr_svg_(self) -> str | None:
        return draw(self._subject, "svg") if shutil.which("dot") else None


def diagram(
    thing: Subject,
    format: str = "tikz",
    *,
    standalone: bool = False,
    force: bool = False,
) -> Diagram:
    r"""The picture of `thing`: a network's stations and routing, or a chain's states and rates.

    An unbounded rule model is drawn to where it repeats, with dots for the rest.

    `format` is "tikz" (a fragment for `\input`, or with `standalone` a whole LaTeX document),
    "dot", or "svg", which needs Graphviz. `force=True` lifts the limit on the size.

    >>> import exactqn as qn
    >>> chain = qn.MarkovChain({("up", "down"): "lambda", ("down", "up"): 3})
    >>> 's0 -> s1 [label="λ"]' in qn.diagram(chain, "dot")
    True
    """
    format = read_keyword(format, FORMATS, "format")
    if not isinstance(thing, Subject):
        raise ModelError(
            f"a diagram needs Rules, a Network or a MarkovChain, not a {type(thing).__name__}"
        )
    kind = "stations" if isinstance(thing, Network) else "states"
    with spending(force):
        nodes, arrows = size(thing)
        for limit, count in ((NODES, nodes), (ARROWS, arrows)):
            if not limit.allows(count):
                raise limit.refusal(f"the picture has {nodes:,} {kind} and {arrows:,} arrows")
        picture = Diagram(draw(thing, format, standalone))
    picture._subject = thing
    return picture


def size(thing: Subject) -> tuple[int, int]:
    """About how many nodes and arrows the picture has."""
    if isinstance(thing, FiniteChain):
        matrix = thing._matrix
        return matrix.size, len(thing._entries if matrix.size <= NODES.most else matrix.sources)
    if isinstance(thing, Rules):
        graph = _graph(thing)
        return len(graph.names), len(graph.rates)
    rows = (layout_of(thing).routing or {}).items()
    pairs = {(source.station, target.station) for source, row in rows for target in row}
    return len(thing.stations), len(pairs) or 2 * len(thing.stations)


def tikz(thing: Subject) -> str:
    if isinstance(thing, Network):
        return network_tikz(*network_graph(thing))
    return chain_tikz(_graph(thing))


def draw(thing: Subject, format: str, standalone: bool = False) -> str:
    if format == "tikz":
        frame = _OWN_PAGE if standalone else "\\begin{center}\n%s\n\\end{center}"
        return wrapped(frame % tikz(thing), standalone)
    if isinstance(thing, Network):
        dot = network_dot(*network_graph(thing))
    else:
        dot = chain_dot(_graph(thing))
    return to_svg(dot) if format == "svg" else dot


def _graph(thing: Rules | FiniteChain) -> ChainGraph:
    return rules_graph(system_of(thing)) if isinstance(thing, Rules) else chain_graph(thing)
