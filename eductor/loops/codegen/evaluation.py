"""The code that evaluates an expression at one point, or at one point in each lane."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from eductor.loops.codegen.arguments import Role
from eductor.loops.codegen.buffers import Buffer
from eductor.loops.codegen.context import Context
from eductor.loops.codegen.ir import Block, Value
from eductor.loops.codegen.values import Cell, Datum, Slot
from eductor.loops.control import Word
from eductor.loops.equations.expressions import (
    Affine,
    Apply,
    Array,
    Const,
    Expr,
    Fold,
    Guard,
    If,
    Index,
    Last,
    Load,
    Logic,
    Read,
    Scalar,
    Size,
    Special,
    Test,
    nodes,
)
from eductor.loops.equations.system import own_cost
from eductor.primitives.comparison import ISEOD
from eductor.sources.columns import Mark
from eductor.values import Kind

_SPECULATED_COST = 16  # of an arm that is cheaper to compute than to branch around
_MARKS = {Special.EOD: Mark.EOD, Special.MISSING: Mark.ERROR}
_MISSES = {Special.BELOW: Word.BELOW, Special.ABOVE: Word.ABOVE}


class Evaluator:
    """Evaluates parts of one array's equation. `mask` has the lanes whose values matter.

    `known` has the values that are at hand. `row` is the block around the array's innermost loop,
    with that loop's index, and is where a fold keeps what it carries from one point to the next.
    Code that isn't `is_hot` runs only at edges, and is kept short.
    """

    def __init__(
        self,
        context: Context,
        array: Array,
        indices: Mapping[Index, Value],
        fold: "Callable[[Evaluator, Fold], Datum]",
    ) -> None:
        self.context = context
        self.builder, self.data = context.builder, context.data
        self.array = array
        self.indices = dict(indices)
        self.mask = self.builder.true
        self.known: ChainMap[Expr, Datum] = ChainMap()
        self.row: tuple[Block, Index] | None = None
        self.is_hot = True
        self._fold = fold
        self._is_speculating = False

    @contextmanager
    def scope(self, mask: Value | None = None) -> Iterator[None]:
        """What is evaluated inside is forgotten afterwards."""
        before = self.mask, self.known
        self.mask = self.builder.all_of(self.mask, mask) if mask else self.mask
        self.known = self.known.new_child()
        yield
        self.mask, self.known = before

    def at(self, index: Index, coordinate: Value, node: Expr) -> Datum:
        with self.scope():
            self.indices[index] = coordinate
            return self(node)

    def __call__(self, node: Expr) -> Datum:
        if node not in self.known:
            datum = self._evaluate(node)
            # To stop at once for an unexpected mark costs less than to carry it along.
            is_used = not self._is_speculating
            self.known[node] = self.narrowed(datum, self.context.expected) if is_used else datum
        return self.known[node]

    def speculatively(self, node: Expr) -> Datum:
        """Evaluate a node whose value may not be used."""
        before, self._is_speculating = self._is_speculating, True
        datum = self(node)
        self._is_speculating = before
        return datum

    def narrowed(self, datum: Datum, marks: int) -> Datum:
        """The datum with only these marks. Any other stops the kernel."""
        b = self.builder
        others = [bit for mark, bit in datum.bits.items() if not mark & marks]
        self.context.fail_if(b.any_of(*(bit for bit in others if bit.lanes == 1)), Word.UNUSUAL)
        if varying := [bit for bit in others if bit.lanes > 1]:
            self.context.fail_if(b.all_of(self.mask, b.any_of(*varying)), Word.UNUSUAL)
        bits = (bit if mark & marks else b.false for mark, bit in datum.bits.items())
        return Datum(datum.kind, datum.value, *bits)

    def _evaluate(self, node: Expr) -> Datum:
        b, data = self.builder, self.data
        match node:
            case Affine():
                return data.plain(Kind.INTEGER, self.affine(node))
            case Test(form):
                return data.plain(Kind.BOOLEAN, b.compare("sge", self.affine(form), 0))
            case Const(Special.ERROR):
                return data.special(self.context.fault)
            case Const(Special() as special):
                if special in _MISSES:
                    with b.when(b.in_any_lane(self.mask)):
                        b.effect("note", b.constant(1), detail=_MISSES[special])
                return data.special(_MARKS.get(special, Mark.UNKNOWN))
            case Const(int() | float() as value):
                return data.constant(value)
            case Scalar(number, kind):
                type = "double" if kind is Kind.REAL else "i64"
                word = self.context.arguments.shared(Role.SCALAR, number, type)
                return data.plain(kind, b.compare("ne", word, 0) if kind is Kind.BOOLEAN else word)
            case Last():
                return data.constant(0)  # a search's array has one cell along that axis
            case Load(array, place):
                return self._access(self.context.buffers[array], place)
            case Read(input, place):
                return self._access(self.context.input(input), place)
            case If(Apply(test, (tested,)), Const() | Affine() as default, otherwise) if (
                test is ISEOD and otherwise is tested
            ):
                return self._unless_eod(self(tested), self.speculatively(default))
            case If():
                return self._choice(node)
            case Logic():
                return self._logic(node)
            case Apply(primitive, operands):
                return self.context.operations.apply(primitive, *map(self, operands))
        assert isinstance(node, Fold)
        return self._fold(self, node)

    def affine(self, form: Affine) -> Value:
        b, size = self.builder, self.context.arguments.size
        terms = [
            b.integer("mul", size(s) if isinstance(s, Size) else self.indices[s], factor)  # type: ignore[index]
            for s, factor in form.terms
        ]
        total = b.constant(0)
        for term in sorted(terms, key=lambda term: term.block.depth):
            total = b.integer("add", total, term)
        return b.integer("add", total, form.constant)

    def _access(self, buffer: Buffer, place: tuple[Expr, ...]) -> Datum:
        b, data = self.builder, self.data
        coordinates = [self(coordinate) for coordinate in place]
        if any(coordinate.kind is not Kind.INTEGER for coordinate in coordinates):
            return self._rejected(coordinates)
        is_special = b.any_of(*map(data.is_special, coordinates))
        at = [coordinate.value for coordinate in coordinates]
        # Some lane is in use wherever code runs, so a place that all lanes share is a safe one.
        is_shared = all(value.lanes == 1 for value in buffer.located(at))
        if is_shared and is_special.lanes > 1:
            is_special = b.negation(b.in_any_lane(b.negation(is_special)))
        mask = b.unless(is_special, b.true if is_shared else self.mask)
        changes = b.block.changes
        if not all(isinstance(coordinate, Affine) for coordinate in place):
            b.block.changes = None  # it must stay behind the tests of its coordinates
        datum = buffer.load(at, mask)
        b.block.changes = changes
        return data.after(coordinates, datum)

    def _rejected(self, operands: list[Datum]) -> Datum:
        """The result of operands that are special, or of a kind that makes an error."""
        are_special = not all(operand.kind for operand in operands)
        nothing = self.data.plain(Kind.NONE, self.builder.false)
        return self.data.after(
            operands, nothing if are_special else self.data.special(Mark.UNKNOWN)
        )

    def _unless_eod(self, datum: Datum, default: Datum) -> Datum:
        """`if_eod` with a constant, whose result needs no mark for `eod`."""
        is_eod = self.builder.unless(datum.unknown, datum.eod)
        return self.data.select(is_eod, default, replace(datum, eod=self.builder.false))

    def _choice(self, node: If) -> Datum:
        b, data, condition = self.builder, self.data, self(node.condition)
        if condition.kind is not Kind.BOOLEAN:
            return self._rejected([condition])
        holds, is_special = condition.value, data.is_special(condition)
        arms = node.then, node.otherwise
        if isinstance(node, Guard):
            may_speculate = holds.constant is not None and is_special is b.false
        else:
            is_predictable = node.condition.is_static and holds.lanes == 1
            cost = sum(map(self._remaining_cost, arms))
            may_speculate = holds.constant is not None or cost <= (
                0 if is_predictable else _SPECULATED_COST
            )
        if may_speculate and holds.constant is not None:
            evaluate = self if is_special is b.false else self.speculatively
            result = evaluate(node.then if holds.constant else node.otherwise)
        elif may_speculate:
            result = data.select(holds, *map(self.speculatively, arms))
        elif holds.lanes == 1 and is_special is b.false:
            result = self._either(holds, *(partial(self, arm) for arm in arms))
        elif (
            is_special is b.false and not node.otherwise.kind and (usual := b.in_every_lane(holds))
        ):
            # A test of bounds seldom fails, and a few scalars can show that it doesn't.
            result = self._either(usual, partial(self, node.then), partial(self._by_lane, node))
        else:
            result = self._by_lane(node)
        return data.after([condition], result)

    def _by_lane(self, node: If) -> Datum:
        b, condition = self.builder, self(node.condition)
        is_special = self.data.is_special(condition)
        masks = (
            b.unless(is_special, side) for side in (condition.value, b.negation(condition.value))
        )
        result = self.data.select(
            condition.value, *map(self.only_where, masks, (node.then, node.otherwise))
        )
        is_used = not self._is_speculating and is_special is b.false
        return self.narrowed(result, self.context.expected) if is_used else result

    def _remaining_cost(self, root: Expr) -> int:
        fresh = (n for n in nodes(root, lambda n: n not in self.known) if n not in self.known)
        return sum(_SPECULATED_COST + 1 if _is_miss(node) else own_cost(node) for node in fresh)

    def _either(
        self, condition: Value, then: Callable[[], Datum], otherwise: Callable[[], Datum]
    ) -> Datum:
        b, results = self.builder, {}
        for arm in (then, otherwise):
            with b.at(block := b.inner()), self.scope():
                results[block] = arm()
        first, second = results.values()
        kind = first.cell.join(second.cell).kind
        for block, result in results.items():
            with b.at(block):
                results[block] = self.data.converted(result, kind)
        first, second = results.values()
        slot = Slot(self.data, first.cell.join(second.cell), max(first.lanes, second.lanes))
        for block, result in results.items():
            with b.at(block):
                slot.set(result)
        then_block, otherwise_block = results
        b.branch(condition, then_block, otherwise_block)
        return slot.get()

    def only_where(self, mask: Value, node: Expr) -> Datum:
        """The node's value in the lanes of the mask. It isn't evaluated if there are none."""
        b = self.builder
        if mask is b.false:
            return self.data.plain(Kind.NONE, b.false)
        if mask is b.true:
            return self(node)
        if not (node.has_access or self._remaining_cost(node) > _SPECULATED_COST):
            return self.speculatively(node)
        is_wanted = b.in_any_lane(b.all_of(self.mask, mask) if mask.lanes > 1 else mask)
        with b.at(block := b.inner()), self.scope(mask if mask.lanes > 1 else None):
            result = self(node)
        slot = Slot(self.data, result.cell.join(Cell()), result.lanes)
        with b.at(block):
            slot.set(result)
        b.branch(is_wanted, block, b.inner())
        return slot.get()

    def _logic(self, node: Logic) -> Datum:
        b, data = self.builder, self.data

        def as_boolean(side: Datum) -> tuple[Datum, Value]:
            """The side, and whether it decides."""
            if side.kind is not Kind.BOOLEAN:
                side = data.converted(self._rejected([side]), Kind.BOOLEAN)
            matches = side.value if node.decider else b.negation(side.value)
            return side, b.unless(data.is_special(side), matches)

        left, left_decides = as_boolean(self(node.left))
        may_guard = node.left.is_static and node.right.has_access
        if may_guard or self._remaining_cost(node.right) > _SPECULATED_COST:
            right, right_decides = as_boolean(self.only_where(b.negation(left_decides), node.right))
        else:
            right, right_decides = as_boolean(self.speculatively(node.right))
        if all(data.is_special(side) is b.false for side in (left, right)):
            connect = b.any_of if node.decider else b.all_of
            return data.plain(Kind.BOOLEAN, connect(left.value, right.value))
        decided = b.any_of(left_decides, right_decides)
        return replace(
            data.plain(Kind.BOOLEAN, decided if node.decider else b.negation(decided)),
            eod=b.unless(decided, b.any_of(left.eod, right.eod)),
            error=b.unless(decided, b.any_of(left.error, right.error)),
            unknown=b.any_of(left.unknown, b.unless(left_decides, right.unknown)),
        )


def _is_miss(node: Expr) -> bool:
    return isinstance(node, Const) and node.value in _MISSES
