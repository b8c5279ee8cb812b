"""Reachability in directed graphs, given as vertex → its successors."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)


def reachable(graph: Mapping[Vertex, Iterable[Vertex]], starts: Iterable[Vertex]) -> list[Vertex]:
    """The starts and all that they lead to, in breadth-first order."""
    return _sweep(graph, list(dict.fromkeys(starts)), set())


def _sweep(
    graph: Mapping[Vertex, Iterable[Vertex]], found: list[Vertex], seen: set[Vertex]
) -> list[Vertex]:
    """Add to `found` all that it leads to without passing `seen`, and mark it as seen."""
    seen.update(found)
    for vertex in found:
        for successor in graph.get(vertex, ()):
            if successor not in seen:
                seen.add(successor)
                found.append(successor)
    return found


def reverse(graph: Mapping[Vertex, Iterable[Vertex]]) -> dict[Vertex, list[Vertex]]:
    """The graph with every edge turned round."""
    predecessors: dict[Vertex, list[Vertex]] = {vertex: [] for vertex in graph}
    for vertex, successors in graph.items():
        for successor in successors:
            predecessors.setdefault(successor, []).append(vertex)
    return predecessors


def closed_classes(graph: Mapping[Vertex, Iterable[Vertex]]) -> list[list[Vertex]]:
    """The strongly connected components that no edge leaves, in the graph's own order.

    Linear time. Sweep the reversed graph from each vertex not yet swept: the last root reaches
    only its own class, and so does each earlier root that leads to no class found before it.
    """
    predecessors = reverse(graph)
    swept: set[Vertex] = set()
    roots = []
    for vertex in predecessors:
        if vertex not in swept:
            roots.append(vertex)
            _sweep(predecessors, [vertex], swept)
    order = {vertex: index for index, vertex in enumerate(predecessors)}
    drained: set[Vertex] = set()
    classes = []
    for root in reversed(roots):
        if root not in drained:
            classes.append(sorted(reachable(graph, [root]), key=order.__getitem__))
            _sweep(predecessors, [root], drained)
    return sorted(classes, key=lambda members: order[members[0]])
