"""Whether eduction would visit most of the box that region inference finds.

It would if reads are near one another and don't hang on data. This only sets how soon blocks are
tried, so a wrong guess costs time and nothing else.
"""

from collections.abc import Iterator

from eductor.analysis.footprints import Footprint
from eductor.core import (
    Apply,
    Constant,
    Coordinate,
    Fold,
    If,
    Logic,
    Move,
    Node,
    Reference,
    Variable,
    children,
    position,
    walk,
)
from eductor.primitives.comparison import SYMBOLS
from eductor.primitives.reductions import Search

_WIDEST_GAP = 16
_STEPPING = {"+", "-", "%", "mod", "min", "max"}


def is_dense(variable: Variable, footprint: Footprint, heavy: set[Variable]) -> bool:
    """Only its reads of `heavy` variables count."""
    if variable.stays_special:  # points stop where it ends
        return False
    edges = [edge for edge in footprint.edges if edge.read in heavy]
    if not {edge.read for edge in edges} <= set(_steadily_read(variable.body)):
        return False
    offsets: dict[object, list[int]] = {}
    for edge in edges:
        moving = [at for at in edge.coordinates.values() if at and at.terms]
        if len({symbol for at in moving for symbol in at.terms}) < len(moving):  # a diagonal
            return False
        for dimension, at in edge.coordinates.items():
            if at:
                own = [0] if edge.read is variable and at.terms else []
                offsets.setdefault((edge.read, dimension), own).append(at.constant)
    return all(max(found) - min(found) <= _WIDEST_GAP for found in offsets.values())


def _steadily_read(node: Node) -> Iterator[Variable]:
    """The variables that it reads, a step at a time, everywhere but at some edges."""
    parts = children(node)
    match node:
        case Reference(variable):
            yield variable
        case If(condition) | Logic(left=condition) if not _is_edge_test(condition):
            parts = parts[:1]
        case Move(_, targets) if not all(map(_steps, targets.values())):
            parts = parts[:-1]
        case Fold(Search()):
            parts = parts[:-1]
    for part in parts:
        yield from _steadily_read(part)


def _is_edge_test(node: Node) -> bool:
    match node:
        case Logic(_, left, right):
            return _is_edge_test(left) and _is_edge_test(right)
        case Apply(primitive, (left, right)) if primitive.name in SYMBOLS:
            return bool(position(left) and position(right)) and Constant in (
                type(left),
                type(right),
            )
    return False


def _steps(target: Node) -> bool:
    return all(
        isinstance(node, Constant | Coordinate)
        or (isinstance(node, Apply) and node.primitive.name in _STEPPING)
        for node in walk(target)
    )
