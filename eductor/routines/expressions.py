"""The steps that evaluate an expression at a context."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from eductor import core
from eductor.analysis.kinds import result_kinds
from eductor.analysis.plan import Plan
from eductor.core import Dimension, Node
from eductor.primitives import Primitive
from eductor.primitives.checks import AS_COORDINATE, PROPAGATE, undecided
from eductor.primitives.comparison import ISEOD, ISMISSING, SPECIAL_TESTS
from eductor.routines.steps import (
    Compute,
    Copy,
    Demand,
    Fetch,
    Is,
    Literal,
    OfKind,
    Operand,
    Position,
    Register,
    Spawn,
)
from eductor.routines.writer import Writer
from eductor.values import EOD, Kind

Context: TypeAlias = Mapping[Dimension, Position]
Spanned: TypeAlias = core.Move | core.If | core.Logic | core.Apply | core.Fold


class Expressions(Writer):
    """While `shortcut` is set, it is offered each demand before the warehouse is."""

    def __init__(
        self,
        plan: Plan,
        fold: "Callable[[Expressions, core.Fold, Context], Operand]",
        has_tables: bool,
    ) -> None:
        super().__init__()
        self.plan = plan
        self.has_tables = has_tables
        self.shortcut: Callable[[core.Variable, tuple[Position, ...]], Operand | None] | None = None
        self._fold = fold

    def value(self, node: Node, context: Context) -> Operand:
        if position := core.position(node):
            dimension, offset = position
            return context[dimension] + offset if dimension else Position(None, offset)
        if isinstance(node, core.Constant):
            return Literal(node.value)
        if self._is_temporary(node):
            return self._evaluate(node, context)
        # A fused body is one node in several places, and each mention of a variable is a node.
        what = node.variable if isinstance(node, core.Reference) else node
        key = (what, *(context[dimension] for dimension in core.in_order(self.plan.ranks.of(node))))
        if key not in self.answered:
            self.answered[key] = self._evaluate(node, context)
        return self.answered[key]

    def _is_temporary(self, node: Node) -> bool:
        """Whether it is arithmetic that may make a long list, which should be let go once read."""
        is_arithmetic = isinstance(node, core.Apply) and node.primitive.spreads
        is_free = self.has_tables and not self.plan.is_explained
        return is_arithmetic and is_free and Kind.OTHER in self.plan.kinds.of(node)

    def _evaluate(self, node: Node, context: Context) -> Operand:
        match node:
            case core.Reference(variable):
                return self.demand(node, tuple(context[d] for d in self.plan.tags[variable]))
            case core.Read(source, dimensions):
                target = self.result_of(node)
                self.write(Fetch(target, source, tuple(context[d] for d in dimensions)))
                return target
            case core.Apply(primitive, (operand,)) if primitive in SPECIAL_TESTS:
                return self.kind_test(node, self.value(operand, context), context)
            case core.Apply(primitive, operands):
                values = self.values(operands, context)
                target = self._target(node, values)
                return self.compute(primitive, values, node, context, target)
            case core.Move():
                return self.move(node, context)
            case core.If():
                return self.choice(node, context)
            case core.Logic():
                return self.logic(node, context)
            case core.Fold():
                return self._fold(self, node, context)
        raise AssertionError(f"{node} should have been rewritten")

    def _target(self, node: core.Apply, values: Sequence[Operand]) -> Register:
        """A temporary operand's register, if one will do."""
        for operand, value in zip(node.operands, values, strict=True):
            if self._is_temporary(operand) and value.kinds == self.plan.kinds.of(node):
                assert isinstance(value, Register)
                return value
        return self.result_of(node)

    def values(self, operands: Sequence[Node], context: Context) -> list[Operand]:
        """Operands that are all sure to be demanded."""
        for operand in self.plan.fanning.early_operands(operands):
            self.spawn(operand, context)
        return [self.value(operand, context) for operand in operands]

    def spawn(self, node: Node, context: Context) -> None:
        assert isinstance(node, core.Reference)
        self.write(Spawn(node.variable, tuple(context[d] for d in self.plan.tags[node.variable])))

    def demand(self, node: core.Reference, coordinates: tuple[Position, ...]) -> Operand:
        if self.shortcut and (value := self.shortcut(node.variable, coordinates)):
            return value
        target = self.result_of(node)
        self.write(Demand(target, node.variable, coordinates))
        return target

    def result_of(self, node: Node) -> Register:
        return self.register(self.plan.kinds.of(node))

    def compute(
        self,
        primitive: Primitive,
        operands: Sequence[Operand],
        node: Spanned,
        context: Context,
        target: Register | None = None,
    ) -> Register:
        """Apply a primitive. An error that comes of it is blamed on the node."""
        target = target or self.register(result_kinds(primitive, tuple(o.kinds for o in operands)))
        dimensions = core.in_order(self.plan.ranks.of(node))
        if isinstance(node, core.Fold) and node.dimension in context:
            dimensions = core.in_order(frozenset({*dimensions, node.dimension}))
        shown = tuple((d.name, context[d]) for d in dimensions if d.name)
        self.write(Compute(target, primitive, tuple(operands), node.span, shown))
        return target

    def copier(self, target: Register, source: Operand) -> Callable[[], None]:
        return lambda: self.write(Copy(target, source))

    def kind_test(self, node: core.Apply, value: Operand, context: Context) -> Operand:
        result = self.result_of(node)
        yes, no, eod = (self.copier(result, Literal(answer)) for answer in (True, False, EOD))
        if node.primitive is ISEOD:
            self.branch(OfKind((value,), Kind.EOD), yes, no)
        elif node.primitive is ISMISSING:
            self.branch(
                OfKind((value,), Kind.SPECIAL),
                lambda: self.compute(ISMISSING, [value], node, context, result),
                no,
            )
        else:
            is_error = OfKind((value,), Kind.ERROR)
            self.branch(OfKind((value,), Kind.EOD), eod, lambda: self.branch(is_error, yes, no))
        return result

    def choice(self, node: core.If, context: Context) -> Operand:
        condition, result = self.value(node.condition, context), self.result_of(node)
        self.on_truth(
            condition,
            True,
            lambda: self.write(Copy(result, self.value(node.then, context))),
            lambda: self.write(Copy(result, self.value(node.otherwise, context))),
            lambda: self.compute(undecided(node.written_as, 1), [condition], node, context, result),
        )
        return result

    def logic(self, node: core.Logic, context: Context) -> Operand:
        left, result = self.value(node.left, context), self.result_of(node)
        decided = self.copier(result, Literal(node.decider))
        failure = undecided("or" if node.decider else "and", 2)

        def ask_right() -> None:
            right = self.value(node.right, context)

            def not_decided() -> None:
                self.branch(
                    OfKind((left, right), Kind.BOOLEAN),
                    self.copier(result, Literal(not node.decider)),
                    lambda: self.compute(failure, [left, right], node, context, result),
                )

            self.branch(Is(right, node.decider), decided, not_decided)

        self.branch(Is(left, node.decider), decided, ask_right)
        return result

    def move(self, node: core.Move, context: Context) -> Operand:
        targets = self.plan.ranks.moves(node)
        values = dict(zip(targets, self.values([*targets.values()], context), strict=True))
        known = {d: v for d, v in values.items() if isinstance(v, Position)}
        known |= {
            d: Position(v) for d, v in values.items() if d.is_opaque and isinstance(v, Register)
        }
        unknown = {d: value for d, value in values.items() if d not in known}
        if not unknown:
            return self.value(node.body, {**context, **known})
        result = self.result_of(node)

        def arrive(*positions: Position) -> None:
            there = {**context, **known, **dict(zip(unknown, positions, strict=True))}
            self.write(Copy(result, self.value(node.body, there)))

        self.with_positions(list(unknown.values()), node, context, result, arrive)
        return result

    def with_positions(
        self,
        values: Sequence[Operand],
        node: Spanned,
        context: Context,
        result: Register,
        then: Callable[..., None],
    ) -> None:
        """Go on with the values as coordinates, or make the result say why they can't be."""
        checked = [
            value
            if value.kinds in Kind.INTEGER | Kind.SPECIAL
            else self.compute(AS_COORDINATE, [value], node, context)
            for value in values
        ]

        def proceed() -> None:
            then(*(v if isinstance(v, Position) else Position(self.coordinate(v)) for v in checked))

        def fail() -> None:
            self.compute(PROPAGATE, checked, node, context, result)

        self.branch(OfKind(tuple(checked), Kind.INTEGER), proceed, fail)
