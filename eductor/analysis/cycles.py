"""Finds the variables that might demand themselves at one context, and so must watch for it.

Most recursion plainly can't. If no demand around a loop goes ahead in some dimension, those that
go back can't be part of a cycle. They are set aside, and the rest are tried again.
"""

from collections.abc import Iterator

from eductor.analysis.dependencies import Dependencies
from eductor.analysis.footprints import Edge, Footprint, Tags, directions, lead
from eductor.core import Variable
from eductor.graphs import depth_first, strong_components


def find_watchers(dependencies: Dependencies, tags: Tags) -> set[Variable]:
    """Enough variables that every possible cycle passes through one."""
    if not dependencies.cycle_heads:
        return set()
    watchers: set[Variable] = set()
    waiting = [[edge for reader in dependencies.order for edge in Footprint(reader, tags).edges]]
    while waiting:
        for loop in _loops(waiting.pop()):
            if direction := next(directions(loop), None):
                waiting.append([edge for edge in loop if lead(edge, *direction) == 0])
            else:
                successors = _successors(loop)
                watchers |= depth_first(successors, successors.__getitem__)[1]
    return watchers


def _successors(edges: list[Edge]) -> dict[Variable, list[Variable]]:
    successors: dict[Variable, list[Variable]] = {}
    for edge in edges:
        successors.setdefault(edge.reader, []).append(edge.read)
        successors.setdefault(edge.read, [])
    return successors


def _loops(edges: list[Edge]) -> Iterator[list[Edge]]:
    """The edges inside each strongly connected component."""
    component = strong_components(_successors(edges))
    loops: dict[Variable, list[Edge]] = {}
    for edge in edges:
        if component[edge.reader] is component[edge.read]:
            loops.setdefault(component[edge.reader], []).append(edge)
    return iter(loops.values())
