"""Folds over a window that slides, in constant time for each point.

What is kept from one point to the next is checked against the new bounds as the code runs. If the
window hasn't simply moved forwards, it is folded afresh.
"""

from eductor.loops.codegen.buffers import ScratchBuffer
from eductor.loops.codegen.folds.loop import FoldLoop
from eductor.loops.codegen.folds.totals import Totals
from eductor.loops.codegen.ir import Block, Value
from eductor.loops.codegen.values import Cell, Datum
from eductor.loops.equations.expressions import Array, loads
from eductor.loops.schedule.storage import Extent, Keeps
from eductor.primitives.reductions import Accumulation
from eductor.values import Kind


def sliding_row(loop: FoldLoop) -> Block | None:
    """The block before the loop along which the window slides, if it does and it pays."""
    evaluator, fold = loop.evaluator, loop.fold
    if not evaluator.row or evaluator.mask.lanes > 1:
        return None
    block, index = evaluator.row
    is_steady = fold.body.free <= {fold.index, *evaluator.array.indices}
    is_sliding = loop.context.estimates.is_sliding(evaluator.array, fold, index)
    return block if is_steady and is_sliding else None


def slide(loop: FoldLoop, totals: Totals, row: Block, element: Cell) -> Datum:
    is_invertible = isinstance(totals.reduction, Accumulation) and not totals.may_overflow
    # Only an input's elements are sure to be there still, once the window has left them.
    if is_invertible and element.kind and not element.marks and not loads(loop.fold.body):
        return _by_subtracting(loop, totals, row)
    return _by_two_stacks(loop, totals, row)


def _are_in_order(loop: FoldLoop, *positions: Value) -> Value:
    b = loop.builder
    return b.all_of(*map(b.compare, ["sle"] * len(positions), positions, positions[1:]))


def _by_subtracting(loop: FoldLoop, totals: Totals, row: Block) -> Datum:
    """Add the integers that have come into the window, and take off those that have left."""
    b = loop.builder
    with b.at(row):
        low, top = (b.register(b.constant(0), bounds=loop.range) for _ in range(2))
        total = b.register(b.constant(0), bounds=totals.cell.range)
    has_slid = _are_in_order(loop, b.get(low), loop.start, b.get(top), loop.stop)
    with b.when(b.negation(has_slid), is_rare=True):
        for register, value in ((low, loop.start), (top, loop.start), (total, b.constant(0))):
            b.set(register, value)
    for register, end, operation in ((low, loop.start, "sub"), (top, loop.stop, "add")):
        with b.repeat():
            here = b.get(register)
            b.break_if(b.compare("sge", here, end))
            element = totals.alone(loop.element(here))
            b.set(total, b.integer(operation, b.get(total), element.value))
            b.set(register, b.integer("add", here, 1))
    return loop.data.plain(Kind.INTEGER, b.get(total))


def _by_two_stacks(loop: FoldLoop, totals: Totals, row: Block) -> Datum:
    """A window is a suffix of one that was folded backwards, and the elements since then."""
    b, index, cell = loop.builder, loop.fold.index, totals.cell
    array = Array("suffixes", loop.evaluator.array.span, (index,), cell.kind)
    extent = Extent(index, Keeps.ALL, 0, max(1, int(loop.longest)))
    suffixes = ScratchBuffer(loop.data, loop.context.arguments, array, cell, (extent,), True)
    with b.at(row):
        base, middle, top = (b.register(b.constant(0), bounds=loop.range) for _ in range(3))
        since = totals.slot()
    result = totals.slot()
    with b.when(b.compare("slt", loop.start, loop.stop)):
        is_a_suffix = b.all_of(
            b.compare("sle", b.get(base), loop.start), b.compare("slt", loop.start, b.get(middle))
        )
        with b.when(
            b.negation(b.all_of(is_a_suffix, _are_in_order(loop, b.get(top), loop.stop))),
            is_rare=True,
        ):
            with loop.rounds() as count:
                offset = b.integer("sub", b.integer("sub", loop.stop, 1), count)
                element = loop.element(b.integer("add", loop.start, offset))
                result.set(suffix := totals.join(totals.alone(element), result.get()))
                suffixes.store([offset], suffix, b.true)
            for register, value in ((base, loop.start), (middle, loop.stop), (top, loop.stop)):
                b.set(register, value)
            since.set(totals.identity())
        b.set(loop.counter, b.get(top))
        with loop.rounds() as here:
            since.set(totals.step(since.get(), loop.element(here)))
        b.set(top, loop.stop)
        suffix = suffixes.load([b.integer("sub", loop.start, b.get(base))], b.true)
        result.set(totals.join(suffix, since.get()))
    return result.get()
