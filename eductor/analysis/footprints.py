"""Where a variable's demands lie, relative to its own context."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple, TypeAlias

from eductor.analysis.affine import Affine, applied, constant, symbolic
from eductor.core import (
    Apply,
    Constant,
    Coordinate,
    Dimension,
    Fold,
    Move,
    Node,
    Read,
    Reference,
    Variable,
    children,
)
from eductor.primitives import OPERATIONS
from eductor.sources import Source

Tags: TypeAlias = Mapping[Variable, tuple[Dimension, ...]]
_Context: TypeAlias = Mapping[Dimension, Affine | None]


class Edge(NamedTuple):
    """One demand. `shifts` bounds how far it lies from the reader, in each dimension they share."""

    reader: Variable
    read: Variable
    shifts: dict[Dimension, tuple[float, float]]
    coordinates: dict[Dimension, Affine | None]
    fold_count: int  # how many of the reader's folds it is inside


@dataclass(eq=False, slots=True)
class _Counter:
    """A coordinate, such as a fold's, of which only bounds are known. Both are included."""

    low: Affine | None
    high: Affine | None


class Footprint:
    """The demands that a variable's body makes, of variables and of inputs."""

    def __init__(self, variable: Variable, tags: Tags) -> None:
        self.edges: list[Edge] = []
        self.reads: list[tuple[Source, Edge]] = []  # of inputs; such an edge reads its reader
        self._fold_count = 0
        self._variable = variable
        self._tags = tags
        self._counters: list[_Counter] = []
        self._visit(variable.body, {dimension: symbolic(dimension) for dimension in tags[variable]})

    def _visit(self, node: Node, context: _Context) -> Affine | None:
        match node:
            case Constant(value) if type(value) is int:
                return constant(value)
            case Coordinate(dimension):
                return context.get(dimension)
            case Reference(variable):
                self.edges.append(self._edge(variable, self._tags[variable], context))
            case Read(source, dimensions):
                self.reads.append((source, self._edge(self._variable, dimensions, context)))
            case Move(body, targets):
                moved = {dimension: self._visit(to, context) for dimension, to in targets.items()}
                return self._visit(body, {**context, **moved})
            case Fold(_, dimension, body, start, stop):
                high = self._bound(stop, context, "min") if stop else None
                counter = _Counter(self._bound(start, context, "max"), high and high.shifted(-1))
                self._counters.append(counter)
                self._fold_count += 1
                self._visit(body, {**context, dimension: symbolic(counter)})
                self._fold_count -= 1
            case Apply(primitive, operands):
                values = [self._visit(operand, context) for operand in operands]
                if operation := OPERATIONS.get(primitive):
                    return applied(operation, values)
            case _:
                for part in children(node):
                    self._visit(part, context)
        return None

    def _edge(self, read: Variable, dimensions: Sequence[Dimension], context: _Context) -> Edge:
        coordinates = {dimension: context.get(dimension) for dimension in dimensions}
        own = self._tags[self._variable]
        shifts = {d: self._shift(at, d) for d, at in coordinates.items() if d in own}
        return Edge(self._variable, read, shifts, coordinates, self._fold_count)

    def _bound(self, node: Node, context: _Context, clamp: str) -> Affine | None:
        """A fold's bound. An operand of `max` bounds it from below, and of `min` from above."""
        if not (isinstance(node, Apply) and OPERATIONS.get(node.primitive) == clamp):
            return self._visit(node, context)
        values = [self._visit(operand, context) for operand in node.operands]
        return next((value for value in values if value and value.terms), None)

    def _extreme(self, value: Affine | None, upwards: bool) -> Affine | None:
        """A bound for the value in which no counter appears."""
        for counter in reversed(self._counters):
            if value and counter in value.terms:
                bound = counter.high if (value.terms[counter] > 0) == upwards else counter.low
                value = bound and value.replaced(counter, bound)
        return value

    def _shift(self, coordinate: Affine | None, dimension: Dimension) -> tuple[float, float]:
        distance = coordinate and coordinate.plus(symbolic(dimension), -1)
        low, high = self._extreme(distance, False), self._extreme(distance, True)
        return (
            low.constant if low and not low.terms else -inf,
            high.constant if high and not high.terms else inf,
        )


def directions(loop: Sequence[Edge]) -> Iterator[tuple[Dimension, int]]:
    """Each dimension along which no demand goes ahead and some go back, with the way ahead."""
    for dimension in loop[0].shifts:
        if all(dimension in edge.shifts for edge in loop):
            for step in (1, -1):
                leads = [lead(edge, dimension, step) for edge in loop]
                if max(leads) <= 0 and min(leads) < 0:
                    yield dimension, step


def lead(edge: Edge, dimension: Dimension, step: int) -> float:
    """How far ahead of its reader the demand can be. It is negative if it is always behind."""
    return max(step * shift for shift in edge.shifts[dimension])
