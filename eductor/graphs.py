"""Two graph searches that every run needs. networkx takes longer to import than a small run."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)


def depth_first(
    roots: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]
) -> tuple[list[Vertex], set[Vertex]]:
    """What the roots reach, successors first, and enough vertices to cut every cycle."""
    order: list[Vertex] = []
    cycle_heads: set[Vertex] = set()
    is_open: dict[Vertex, bool] = {}
    path: list[Vertex] = []
    unvisited = [iter(roots)]
    while unvisited:
        for vertex in unvisited[-1]:
            if vertex not in is_open:
                is_open[vertex] = True
                path.append(vertex)
                unvisited.append(iter(successors(vertex)))
                break
            if is_open[vertex]:
                cycle_heads.add(vertex)
        else:
            unvisited.pop()
            if path:
                is_open[path[-1]] = False
                order.append(path.pop())
    return order, cycle_heads


def strong_components(successors: Mapping[Vertex, Sequence[Vertex]]) -> dict[Vertex, Vertex]:
    """For each vertex, the one that stands for its strongly connected component (Kosaraju).

    A component comes before those that it reaches.
    """
    predecessors: dict[Vertex, list[Vertex]] = {vertex: [] for vertex in successors}
    for vertex, targets in successors.items():
        for target in targets:
            predecessors[target].append(vertex)
    leaders: dict[Vertex, Vertex] = {}
    for leader in reversed(depth_first(successors, successors.__getitem__)[0]):
        waiting = [leader]
        while waiting:
            if (vertex := waiting.pop()) not in leaders:
                leaders[vertex] = leader
                waiting += predecessors[vertex]
    return leaders
