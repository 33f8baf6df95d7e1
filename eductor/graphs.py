"""A depth-first order of a graph, for the runs too small to be worth importing networkx."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)


def depth_first(
    roots: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]
) -> tuple[list[Vertex], set[Vertex]]:
    """What the roots reach, successors first, and some vertices that between them cut each cycle."""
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
