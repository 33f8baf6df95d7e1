"""Where a variable's demands lie, relative to its own context, and where its behaviour changes."""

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

BEHIND = "(behind)"  # names a primitive that gives its first operand only if that is the lesser

# For `a < b` and the rest: the values of a - b at which the outcome changes.
_TURNING_POINTS = {"<": [0], ">=": [0], "<=": [1], ">": [1], "==": [0, 1], "!=": [0, 1]}
_TURNING_POINTS |= {"min": [0], "max": [0]}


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
    """A cut at c means that the body may behave one way below c and another way from c on.

    `spans` bounds the number of rounds of each fold, where that is affine.
    """

    def __init__(self, variable: Variable, tags: Tags) -> None:
        self.edges: list[Edge] = []
        self.reads: list[tuple[Source, Edge]] = []  # of inputs; such an edge reads its reader
        self.cuts: dict[Dimension, set[int]] = {dimension: set() for dimension in tags[variable]}
        self.spans: dict[Fold, Affine | None] = {}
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
                for dimension, extent in zip(dimensions, source.shape, strict=False):
                    self._cut(context.get(dimension), 0, extent)
            case Move(body, targets):
                moved = {dimension: self._visit(to, context) for dimension, to in targets.items()}
                return self._visit(body, {**context, **moved})
            case Fold(_, dimension, body, start, stop):
                high = self._bound(stop, context, "min") if stop else None
                counter = _Counter(self._bound(start, context, "max"), high and high.shifted(-1))
                self._counters.append(counter)
                span = self._extreme(applied("-", [high, counter.low]), upwards=True)
                self.spans[node] = span if self.spans.get(node, span) == span else None
                self._fold_count += 1
                self._visit(body, {**context, dimension: symbolic(counter)})
                self._fold_count -= 1
            case Apply(primitive, operands):
                values = [self._visit(operand, context) for operand in operands]
                if primitive.name == BEHIND and values[1]:
                    self._counters.append(_Counter(None, values[1].shifted(-1)))
                    return symbolic(self._counters[-1])
                if operation := OPERATIONS.get(primitive):
                    self._cut_for(operation, values)
                    return applied(operation, values)
            case _:
                for part in children(node):
                    self._visit(part, context)
        return None

    def _edge(self, read: Variable, dimensions: Sequence[Dimension], context: _Context) -> Edge:
        coordinates = {dimension: context.get(dimension) for dimension in dimensions}
        shifts = {d: self._shift(at, d) for d, at in coordinates.items() if d in self.cuts}
        return Edge(self._variable, read, shifts, coordinates, self._fold_count)

    def _bound(self, node: Node, context: _Context, clamp: str) -> Affine | None:
        """A fold's bound. An operand of `max` bounds it from below, and of `min` from above."""
        if not (isinstance(node, Apply) and OPERATIONS.get(node.primitive) == clamp):
            return self._visit(node, context)
        values = [self._visit(operand, context) for operand in node.operands]
        self._cut_for(clamp, values)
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

    def _cut_for(self, operator: str, operands: Sequence[Affine | None]) -> None:
        if operator in _TURNING_POINTS:
            self._cut(applied("-", operands), *_TURNING_POINTS[operator])
        elif operator in ("%", "mod") and (modulus := operands[1]) and not modulus.terms:
            self._cut(operands[0], 0, modulus.constant)

    def _cut(self, value: Affine | None, *turning_points: int) -> None:
        for bound in (self._extreme(value, False), self._extreme(value, True)):
            if bound and len(bound.terms) == 1:
                ((dimension, coefficient),) = bound.terms.items()
                assert isinstance(dimension, Dimension)
                for point in turning_points:
                    gap = point - bound.constant
                    cut = -(-gap // coefficient) if coefficient > 0 else gap // coefficient + 1
                    self.cuts[dimension].add(cut)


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
