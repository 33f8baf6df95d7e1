"""Chooses the loops whose rounds run side by side, in vector lanes or on threads."""

from collections.abc import Iterator, Sequence

from eductor.loops.equations.algebra import ADD, SUBTRACT, apply
from eductor.loops.equations.expressions import (
    Affine,
    Apply,
    Array,
    Expr,
    Fold,
    Index,
    Load,
    Read,
    nodes,
)
from eductor.loops.equations.folds import is_associative
from eductor.loops.equations.system import is_library_call
from eductor.loops.schedule.estimates import Estimates
from eductor.loops.schedule.partition import interior
from eductor.loops.schedule.tree import Loop, Node, loops_in, nests
from eductor.primitives.reductions import Median, Search
from eductor.values import Kind

LANES = 8  # reals in the widest registers. LLVM splits a vector that the processor's can't hold
_LANES_TO_HIDE_LATENCY = 32  # for a loop in which each round waits for the last
_FEWEST_LANES = 4


def choose_parallelism(tree: Sequence[Node], estimates: Estimates) -> None:
    around = nests(tree)
    for loop in loops_in(tree):
        if not loop.is_carried and all(axis.scale == 1 for axis in loop.axes.values()):
            loop.lanes = _lanes(loop, estimates, around)
    _choose_threads(tree, estimates)
    for loop in loops_in(tree):
        loop.strip = _strip(loop, estimates)


def _choose_threads(tree: Sequence[Node], estimates: Estimates, is_outermost: bool = True) -> None:
    for loop in (node for node in tree if isinstance(node, Loop)):
        if not loop.is_carried and _extent(loop, estimates) >= _FEWEST_LANES:
            loop.is_threaded = True
        # Threads learn of a search's end from one word, so such a search must run only once.
        elif loop.lanes == 1 and (is_outermost or not loop.search):
            _choose_threads(loop.body, estimates, False)


def _extent(loop: Loop, estimates: Estimates) -> int:
    return max(estimates.extent(array, axis.along) for array, axis in loop.axes.items())


def _lanes(loop: Loop, estimates: Estimates, around: dict[Array, tuple[Loop, ...]]) -> int:
    inner = [node for node in loop.body if isinstance(node, Loop)]
    if any(not (each.search and each.is_innermost) for each in inner):
        return 1
    if not inner and len(loop.body) > 1:
        return 1
    has_latency = bool(inner)
    for array, axis in loop.axes.items():
        index, domain = axis.along, estimates.domains.of[array]
        slanted = (face for face in domain.points.constraints if len(face.terms) > 1)
        if array.scattered or (inner and any(index.serial in dict(f.terms) for f in slanted)):
            return 1
        body = estimates.system.equations[array]
        body = body if inner else interior(body, index, domain, estimates.domains)[0]
        if not _suits_lanes(array, body, index, estimates, around):
            return 1
        has_latency |= body.has_fold and not any(_strided(body, index, estimates, around))
    extent = _extent(loop, estimates)
    most = _LANES_TO_HIDE_LATENCY if has_latency else LANES
    fitting = 1 << extent.bit_length() - 1
    return min(most, fitting) if extent >= _FEWEST_LANES else 1


def _suits_lanes(
    array: Array,
    body: Expr,
    index: Index,
    estimates: Estimates,
    around: dict[Array, tuple[Loop, ...]],
) -> bool:
    for node in nodes(body, lambda node: index in node.free):
        if index not in node.free:
            continue
        if is_library_call(node):
            return False
        if isinstance(node, Fold):
            if not has_even_length(node, index):
                return False
            if estimates.is_sliding(array, node, index):
                return False
            # Such a fold does better with its own elements in the lanes.
            if is_associative(node) and any(_strided(node.body, index, estimates, around)):
                return False
    return True


def has_even_length(fold: Fold, index: Index) -> bool:
    """Whether the fold takes as many rounds at every value of the index, whatever the data."""
    if fold.stop is None or isinstance(fold.reduction, Search | Median):
        return False
    return index not in apply(SUBTRACT, fold.stop, fold.start).free


def _strided(
    body: Expr, index: Index, estimates: Estimates, around: dict[Array, tuple[Loop, ...]]
) -> Iterator[Expr]:
    """The accesses whose neighbours along the index are not neighbours in memory."""
    for node in nodes(body, lambda node: index in node.free):
        if isinstance(node, Load | Read):
            for axis, coordinate in enumerate(node.place):
                if index not in coordinate.free:
                    continue
                if isinstance(node, Read):
                    is_unit = estimates.layouts[node.input].is_unit(axis)
                else:
                    is_unit = _can_be_fastest(node.array, axis, around)
                if not (is_unit and _steps_by_one(coordinate, index)):
                    yield node


def _can_be_fastest(array: Array, axis: int, around: dict[Array, tuple[Loop, ...]]) -> bool:
    """An array that no loop carries can be laid out to suit its readers."""
    loops = around.get(array, ())
    is_free = not any(loop.is_carried for loop in loops)
    return is_free or loops[-1].axes[array].along is array.indices[axis]


def _steps_by_one(coordinate: Expr, index: Index) -> bool:
    if isinstance(coordinate, Apply) and coordinate.primitive in (ADD, SUBTRACT):
        left, right = coordinate.operands
        if coordinate.primitive is ADD and index in right.free:
            left, right = right, left
        return index not in right.free and right.kind is Kind.INTEGER and _steps_by_one(left, index)
    return isinstance(coordinate, Affine) and coordinate.coefficient(index) == 1


def _strip(loop: Loop, estimates: Estimates) -> int:
    """The width of the strips, where a fold reads the same columns again for every row."""
    match loop.body:
        case [Loop(body=[Array() as array]) as inner] if inner.lanes > 1 and not loop.is_carried:
            row, column = loop.axes[array].along, inner.axes[array].along
            folds = (n for n in nodes(estimates.system.equations[array]) if isinstance(n, Fold))
            for fold in folds:
                for node in nodes(fold.body):
                    is_panel = {fold.index, column} <= node.free and row not in node.free
                    if isinstance(node, Load | Read) and is_panel:
                        return inner.lanes
    return 0
