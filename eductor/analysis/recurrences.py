"""Finds the variables that are sure to demand their own earlier values.

A far demand for one can run forwards from the last value kept, in a loop and in flat memory,
instead of descending the whole chain. It computes only what the descent would have.
"""

from dataclasses import dataclass

from eductor.analysis.kinds import Kinds
from eductor.core import (
    Apply,
    Constant,
    Coordinate,
    Dimension,
    Fold,
    If,
    Logic,
    Move,
    Node,
    Reference,
    Variable,
    children,
    position,
)
from eductor.primitives import OPERATIONS
from eductor.primitives.comparison import SYMBOLS
from eductor.values import Kind

# The search gives up past this many variables, and the demand then takes the ordinary way.
_MOST_FOLLOWED = 64


@dataclass(frozen=True, slots=True)
class Recurrence:
    """At a coordinate above `floor`, the variable demands itself `stride` further back."""

    dimension: Dimension
    stride: int
    floor: int


def find_recurrences(
    candidates: set[Variable], tags: dict[Variable, tuple[Dimension, ...]], kinds: Kinds
) -> dict[Variable, Recurrence]:
    recurrences = {}
    for variable in candidates:
        for dimension in tags[variable]:
            found = not dimension.is_opaque and _Descent(variable, dimension, kinds).recurrence()
            if found:
                recurrences[variable] = found
                break
    return recurrences


class _Descent:
    """Follows the demands that are sure to be made when one coordinate is large."""

    def __init__(self, variable: Variable, dimension: Dimension, kinds: Kinds) -> None:
        self.variable = variable
        self.dimension = dimension
        self.kinds = kinds
        self.floor = 0

    def recurrence(self) -> Recurrence | None:
        reached = [(self.variable, 0)]
        for variable, shift in reached:
            demands = self.demands(variable.body, shift)
            strides = [-to for demanded, to in demands if demanded is self.variable and to < 0]
            if strides:
                return Recurrence(self.dimension, min(strides), self.floor)
            if len(reached) < _MOST_FOLLOWED:
                reached += [demand for demand in demands if demand not in reached]
        return None

    def demands(self, node: Node, shift: int) -> list[tuple[Variable, int]]:
        """The sure demands that differ from the first in this dimension alone, and by how much."""
        parts = children(node)
        match node:
            case Reference(variable):
                return [(variable, shift)]
            case If(condition, then, otherwise):
                decision = self.decision(condition, shift)
                if decision is not None:
                    return self.demands(then if decision else otherwise, shift)
                sure = self.demands(condition, shift)
                if self.kinds.of(condition) == Kind.BOOLEAN:
                    in_then = self.demands(then, shift)
                    sure += [
                        demand for demand in self.demands(otherwise, shift) if demand in in_then
                    ]
                return sure
            case Move(body, targets):
                to = position(targets[self.dimension]) if [*targets] == [self.dimension] else None
                if to and to[0] is self.dimension:
                    return self.demands(body, shift + to[1])
                parts = parts[:-1]
            case Logic() | Fold():
                parts = parts[:-1]
        return [demand for part in parts for demand in self.demands(part, shift)]

    def decision(self, condition: Node, shift: int) -> bool | None:
        """The outcome, for a large coordinate, of comparing it with a constant."""
        match condition:
            case Apply(primitive, (Coordinate(self.dimension), Constant(bound))):
                if OPERATIONS.get(primitive) in SYMBOLS and position(condition.operands[1]):
                    self.floor = max(self.floor, bound - shift)
                    return OPERATIONS[primitive] in (">", ">=", "!=")
        return None
