"""Region inference: from a box of one variable to the boxes that it demands of others."""

from collections.abc import Mapping
from functools import cache
from math import inf
from typing import Any

from eductor.analysis.footprints import Footprint
from eductor.analysis.plan import Plan
from eductor.blocks.intervals import (
    ANYTHING,
    COORDINATES,
    EITHER,
    MIRRORED,
    NOTHING,
    OPPOSITES,
    Box,
    Interval,
    hull,
    satisfying,
    single,
    transfer,
)
from eductor.core import (
    Apply,
    Constant,
    Coordinate,
    Fold,
    If,
    Logic,
    Move,
    Node,
    Read,
    Reference,
    Variable,
    position,
)
from eductor.native.arrays import element_type
from eductor.primitives.comparison import SYMBOLS
from eductor.sources import PagedSource, Source
from eductor.values import Kind

_ROUNDS_BEFORE_WIDENING = 3
_LIBRARY_CALLS = {
    "exp",
    "log",
    "log2",
    "log10",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "atan2",
    "tanh",
}
_OPERATIONS_PER_CALL = 50


@cache
def _plain(kinds: Kind) -> Kind:
    return kinds & ~Kind.SPECIAL


class Ranges:
    """For each variable, a range that holds every integer or boolean value that it has in a block.

    These must be true, since overflow checks are left out on their word.
    """

    def __init__(self, plan: Plan, footprints: Mapping[Variable, Footprint]) -> None:
        self.plan = plan
        self.footprints = footprints
        self._of_variable: dict[Variable, Interval] = {}

    def of_variable(self, variable: Variable) -> Interval:
        return self._of_variable.get(variable, ANYTHING)

    def over(self, variable: Variable, box: Box) -> Interval:
        """Its range in this box, which for a formula in its coordinates may be much narrower."""
        if self.plan.dependencies.demands[variable] or not self.is_integer(variable.body):
            return self.of_variable(variable)
        return Reach(self, variable, box).value

    def of_source(self, source: Source) -> Interval:
        return Interval(*source.integer_range) if source.integer_range else ANYTHING

    def is_integer(self, node: Node) -> bool:
        return _plain(self.plan.kinds.of(node)) in (Kind.INTEGER, Kind.NONE)

    def is_boolean(self, node: Node) -> bool:
        return _plain(self.plan.kinds.of(node)) is Kind.BOOLEAN

    def solve(self, members: list[Variable]) -> None:
        """Find the ranges of variables that demand each other. Those that they read come first."""
        ranges = self._of_variable
        ranges.update(dict.fromkeys(members, NOTHING))
        rounds, is_changing = 0, True
        while is_changing:
            rounds, is_changing = rounds + 1, False
            for member in members:
                old = ranges[member]
                everywhere = dict.fromkeys(self.plan.tags[member], COORDINATES)
                new = old.hull(Reach(self, member, everywhere).value)
                if rounds > _ROUNDS_BEFORE_WIDENING and old.length:
                    new = Interval(
                        -inf if new.low < old.low else old.low,
                        inf if new.high > old.high else old.high,
                    )
                ranges[member] = new
                is_changing |= new != old


class Reach:
    """What a variable demands over a box, and about how many operations it takes at each point."""

    def __init__(self, ranges: Ranges, variable: Variable, box: Box) -> None:
        self.boxes: dict[Variable, Box] = {}
        self.streams: dict[PagedSource, Interval] = {}
        self.work: Any = 1
        self._ranges = ranges
        self._plan = ranges.plan
        self._variable = variable
        self._box = box
        self._repeats: Any = 1
        self._seen: dict[tuple[Node, int], tuple[Interval, Box]] = {}
        self.value = self._visit(variable.body, box)

    def _visit(self, node: Node, context: Box | None) -> Interval:
        """The range of the node's value. A context of None is one that can't arise."""
        if context is None:
            return NOTHING
        if (node, id(context)) not in self._seen:
            if operations := _operations(node):  # endless repeats of none would make a NaN
                self.work += self._repeats * operations
            value = self._value(node, context)
            if not self._ranges.is_integer(node):
                value = value.meet(EITHER) if self._ranges.is_boolean(node) else ANYTHING
            # The context is kept too, so that its id can't pass to another.
            self._seen[node, id(context)] = value, context
        return self._seen[node, id(context)][0]

    def _value(self, node: Node, context: Box) -> Interval:
        match node:
            case Constant(value):
                return single(value) if type(value) in (int, bool) else NOTHING
            case Coordinate(dimension):
                return context.get(dimension, ANYTHING)
            case Reference(variable):
                box = {dimension: context[dimension] for dimension in self._plan.tags[variable]}
                self.boxes[variable] = hull(self.boxes.get(variable, {}), box)
                return self._ranges.over(variable, box)
            case Read(source, dimensions):
                if isinstance(source, PagedSource) and not element_type(source):
                    extent = context[dimensions[0]]
                    self.streams[source] = extent.hull(self.streams.get(source, extent))
                return self._ranges.of_source(source)
            case Move(body):
                targets = self._plan.ranks.moves(node).items()
                moved = {dimension: self._visit(to, context) for dimension, to in targets}
                is_possible = all(side.length for side in moved.values())
                return self._visit(body, {**context, **moved}) if is_possible else NOTHING
            case If(condition, then, otherwise):
                self._visit(condition, context)
                if_true = self._visit(then, self._where(condition, True, context))
                return if_true.hull(self._visit(otherwise, self._where(condition, False, context)))
            case Logic():
                return self._logic(node, context)
            case Apply(primitive, operands):
                values = [self._visit(operand, context) for operand in operands]
                is_known = primitive.name == "not" or all(map(self._ranges.is_integer, operands))
                return (
                    transfer(primitive.name, values)
                    if is_known and primitive.is_strict
                    else ANYTHING
                )
            case Fold():
                return self._fold(node, context)
        return ANYTHING

    def _logic(self, node: Logic, context: Box) -> Interval:
        left = self._visit(node.left, context)
        if self._plan.kinds.of(node.left) != Kind.BOOLEAN:  # then the right side may run anywhere
            self._visit(node.right, context)
            return EITHER
        right = self._visit(node.right, self._where(node.left, not node.decider, context))
        return left.meet(single(node.decider)).hull(right)

    def _fold(self, fold: Fold, context: Box) -> Interval:
        start = self._visit(fold.start, context)
        stop = self._visit(fold.stop, context) if fold.stop else ANYTHING
        if not (start.length and stop.length):
            return NOTHING
        along = Interval(start.low, stop.high - 1)
        rounds = along.length
        if span := self._ranges.footprints[self._variable].spans.get(fold):
            most = span.constant + sum(
                self._box[d].times(c).high * abs(c) for d, c in span.terms.items()
            )
            rounds = min(rounds, max(0, most))
        outer, self._repeats = self._repeats, self._repeats * max(1, rounds)
        element = self._visit(
            fold.body, {**context, fold.dimension: along} if along.length else None
        )
        self._repeats = outer
        match fold.reduction.name:
            case "min" | "max":
                return element
            case "count":
                return Interval(0, rounds)
            case "sum":
                return transfer("*", [element, Interval(0, rounds)]).hull(single(0))
            case "argmin" | "argmax" | "find":
                return along
        return ANYTHING

    def _where(self, condition: Node, truth: bool, context: Box | None) -> Box | None:
        """A part of the context outside which the condition doesn't have this truth."""
        if context is None:
            return None
        match condition:
            case Logic(decider, left, right) if truth is not decider:
                return self._where(right, truth, self._where(left, truth, context))
            case Logic(_, left, right):
                sides = self._where(left, truth, context), self._where(right, truth, context)
                possible = [side for side in sides if side is not None]
                either = hull(possible[0], possible[-1]) if possible else None
                return context if either == context else either
            case Apply(primitive, (operand,)) if primitive.name == "not":
                return self._where(operand, not truth, context)
            case Apply(primitive, (left, right)) if primitive.name in SYMBOLS:
                if self._ranges.is_integer(left) and self._ranges.is_integer(right):
                    symbol = SYMBOLS[primitive.name]
                    symbol = symbol if truth else OPPOSITES[symbol]
                    a, b = self._visit(left, context), self._visit(right, context)
                    narrowed = _narrowed(context, left, satisfying(symbol, a, b))
                    return _narrowed(narrowed, right, satisfying(MIRRORED[symbol], b, a))
        return context if self._visit(condition, context).meet(single(truth)).length else None


def _operations(node: Node) -> int:
    match node:
        case Apply(primitive) if not position(node):
            return _OPERATIONS_PER_CALL if primitive.name in _LIBRARY_CALLS else 1
    return int(isinstance(node, Reference | Read | Fold))


def _narrowed(context: Box | None, node: Node, values: Interval) -> Box | None:
    """The part of the context in which the node can have these values."""
    dimension, offset = position(node) or (None, 0)
    if context is None or dimension is None:
        return context if values.length else None
    side = Interval(values.low - offset, values.high - offset).meet(context[dimension])
    return (
        None
        if not side.length
        else context
        if side == context[dimension]
        else {**context, dimension: side}
    )
