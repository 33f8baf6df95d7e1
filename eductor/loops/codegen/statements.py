"""The code that computes one point of an array, or one in each lane, and stores it."""

from collections.abc import Mapping
from dataclasses import replace

from eductor.loops.codegen.builder import holds
from eductor.loops.codegen.context import Context
from eductor.loops.codegen.control import Word
from eductor.loops.codegen.evaluation import Evaluator
from eductor.loops.codegen.ir import Block, Value
from eductor.loops.codegen.reductions import evaluate_fold, scatter
from eductor.loops.codegen.values import Datum
from eductor.loops.equations.expressions import Array, Expr, Fold, Index
from eductor.values import Kind


def compute(
    context: Context,
    array: Array,
    body: Expr,
    indices: Mapping[Index, Value],
    mask: Value,
    row: tuple[Block, Index] | None = None,
    known: Mapping[Expr, Datum] | None = None,
    is_hot: bool = True,
) -> Datum:
    """Gives the value as it was stored. `known` has loads whose values are in registers."""
    b, buffer = context.builder, context.buffers[array]
    evaluator = Evaluator(context, array, indices, evaluate_fold)
    evaluator.mask, evaluator.row, evaluator.is_hot = mask, row, is_hot
    evaluator.known.update(known or {})
    place = [indices[index] for index in array.loop_indices]
    context.lanes[array] = max([context.lanes.get(array, 1), *(at.lanes for at in place)])
    if array.scattered and isinstance(body, Fold):
        scatter(evaluator, body, place)
        return context.data.constant(0)
    datum = context.data.converted(evaluator(body), buffer.cell.kind)
    lost = [bit for mark, bit in datum.bits.items() if not mark & buffer.cell.marks]
    context.fail_if(b.all_of(mask, b.any_of(*lost)), Word.UNUSUAL)
    kept = (bit if mark & buffer.cell.marks else b.false for mark, bit in datum.bits.items())
    datum = Datum(datum.kind, datum.value, *kept)
    if datum.kind is Kind.INTEGER and not holds(buffer.cell.range, datum.value.range):
        is_wide = b.unless(
            context.data.is_special(datum), b.is_outside(datum.value, buffer.cell.range)
        )
        context.fail_if(b.all_of(mask, is_wide), Word.TOO_WIDE)
        datum = replace(datum, value=b.within(datum.value, buffer.cell.range))
    buffer.store(place, datum, mask)
    return datum
