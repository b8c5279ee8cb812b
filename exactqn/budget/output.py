"""Diagrams and PDF."""

from exactqn.budget.spending import Limit

TYPESETTING = Limit("a run of pdflatex", 120, "seconds", "write a .tex file", is_fixed=True)


NODES = Limit("the stations or states of a diagram", 200, "nodes", "draw a smaller model")
ARROWS = Limit("the arrows of a diagram", 1_000, "arrows", "draw a smaller model")
GRAPHVIZ_TIME = Limit(
    "making SVG with Graphviz", 60, "seconds", "ask for the format 'dot' instead", is_fixed=True
)
