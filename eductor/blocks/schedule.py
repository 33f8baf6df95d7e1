"""The order of loops in which every value is computed before it is read.

Variables that demand each other form a stage. Its outermost loop runs along a dimension in which
no demand goes ahead. Inside one round of it, what remains of the stage is ordered in the same way.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, TypeAlias

import networkx as nx

from eductor.analysis.footprints import Edge, Tags, directions, lead
from eductor.core import Dimension, Variable


@dataclass(frozen=True)
class Sweep:
    """A loop around other loops."""

    dimension: Dimension
    step: int
    parts: "tuple[Loops, ...]"


@dataclass(frozen=True, eq=False)
class Row:
    """An innermost loop. Unless it `is_recurrent`, its points are independent."""

    dimension: Dimension
    step: int
    variables: tuple[Variable, ...]
    is_recurrent: bool = False


# A variable stands for one point of it, where the loops around have fixed all its coordinates.
Loops: TypeAlias = Sweep | Row | Variable


class Unordered(Exception):
    """No order of loops is sure to suit these demands."""


@dataclass(eq=False)
class Stage:
    """`edges` are the demands among the members. With none, the stage is one plain variable."""

    members: list[Variable]
    edges: list[Edge]
    loops: Loops

    @cached_property
    def layouts(self) -> dict[Variable, tuple[Dimension, ...]]:
        """For each member, its loops' dimensions, outermost first. Its block lies the same way."""
        return {v: path for leaf, path in leaves(self.loops) for v in variables_of(leaf)}

    @cached_property
    def dimensions(self) -> list[Dimension]:
        return list(dict.fromkeys(d for layout in self.layouts.values() for d in layout))

    @property
    def march(self) -> tuple[Dimension, int]:
        """The dimension and the direction of the outermost loop."""
        assert not isinstance(self.loops, Variable)
        return self.loops.dimension, self.loops.step

    @cached_property
    def look_back(self) -> Any:
        dimension, step = self.march
        return max(lead(edge, dimension, -step) for edge in self.edges)

    @cached_property
    def can_wrap(self) -> bool:
        """Whether the march can go round a ring of slices. A row can't, as it is contiguous."""
        rows = (leaf for leaf, _ in leaves(self.loops) if isinstance(leaf, Row))
        return self.look_back < inf and all(row.dimension is not self.march[0] for row in rows)

    @cached_property
    def spreads(self) -> dict[Dimension, tuple[Any, Any]]:
        """How far demands can get, down and up each dimension, for each step back in the march."""
        return {dimension: self._spread(dimension) for dimension in self.dimensions}

    def _spread(self, dimension: Dimension) -> tuple[Any, Any]:
        shifts = [edge.shifts.get(dimension, (-inf, inf)) for edge in self.edges]
        in_step = [edge for edge in self.edges if lead(edge, *self.march) == 0]
        repeated = (edge for _, loop in groups(self.members, in_step) for edge in loop)
        if any(edge.shifts.get(dimension) != (0, 0) for edge in repeated):
            return inf, inf
        hops = len(self.members)
        return max(0, *(-low for low, _ in shifts)) * hops, max(
            0, *(high for _, high in shifts)
        ) * hops

    def independent_dimension(self, within_step: bool) -> Dimension | None:
        """One that threads can share out: for the whole march, or for a single step of it."""
        edges = [edge for edge in self.edges if not within_step or lead(edge, *self.march) == 0]
        for dimension in self.dimensions[bool(self.edges) :]:
            is_shared = all(dimension in layout for layout in self.layouts.values())
            if is_shared and all(edge.shifts.get(dimension) == (0, 0) for edge in edges):
                return dimension
        return None


def leaves(
    loops: Loops, path: tuple[Dimension, ...] = ()
) -> Iterator[tuple[Row | Variable, tuple[Dimension, ...]]]:
    if isinstance(loops, Sweep):
        for part in loops.parts:
            yield from leaves(part, (*path, loops.dimension))
    else:
        yield loops, (*path, loops.dimension) if isinstance(loops, Row) else path


def variables_of(leaf: Row | Variable) -> tuple[Variable, ...]:
    return leaf.variables if isinstance(leaf, Row) else (leaf,)


def groups(
    variables: Sequence[Variable], edges: Sequence[Edge]
) -> Iterator[tuple[list[Variable], list[Edge]]]:
    """The strongly connected components, each after those that it reads, with their own edges."""
    graph: nx.DiGraph[Variable] = nx.DiGraph()
    graph.add_nodes_from(variables)
    graph.add_edges_from((edge.read, edge.reader) for edge in edges)
    components = nx.condensation(graph)
    number_of: Mapping[Variable, int] = components.graph["mapping"]
    members: dict[int, list[Variable]] = {number: [] for number in components}
    inside: dict[int, list[Edge]] = {number: [] for number in components}
    for variable in variables:
        members[number_of[variable]].append(variable)
    for edge in edges:
        if number_of[edge.read] == number_of[edge.reader]:
            inside[number_of[edge.read]].append(edge)
    return ((members[number], inside[number]) for number in nx.topological_sort(components))


def order_loops(members: list[Variable], edges: list[Edge], free: Tags) -> Loops:
    """`free` gives the dimensions that each member has yet to loop over, the innermost last."""
    if not edges:
        (variable,) = members
        loops: Loops = variable
        for dimension in reversed(free[variable]):
            loops = (
                Row(dimension, 1, (variable,))
                if loops is variable
                else Sweep(dimension, 1, (loops,))
            )
        return loops
    usable = (direction for direction in directions(edges) if direction[0] in free[members[0]])
    if (direction := next(usable, None)) is None:
        raise Unordered
    dimension, step = direction
    rest = {member: tuple(d for d in free[member] if d is not dimension) for member in members}
    in_step = [edge for edge in edges if lead(edge, dimension, step) == 0]
    parts = tuple(order_loops(*group, rest) for group in groups(members, in_step))
    points = tuple(part for part in parts if isinstance(part, Variable))
    if len(points) == len(parts):
        return Row(dimension, step, points, is_recurrent=True)
    return Sweep(dimension, step, parts)
