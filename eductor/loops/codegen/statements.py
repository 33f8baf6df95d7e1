"""The code that computes one point of an array, or one in each lane, and stores it."""

from dataclasses import replace

from eductor.loops.codegen.builder import holds
from eductor.loops.codegen.evaluation import Evaluator
from eductor.loops.codegen.folds.scattering import scatter
from eductor.loops.codegen.values import Datum
from eductor.loops.control import Word
from eductor.loops.equations.expressions import Expr, Fold
from eductor.values import Kind


def compute(evaluator: Evaluator, body: Expr, is_stored: bool) -> Datum:
    """Gives the value in the form that the array's cells have."""
    context, array, mask = evaluator.context, evaluator.array, evaluator.mask
    b, data, buffer = context.builder, context.data, context.buffers[array]
    cell, place = buffer.cell, [evaluator.indices[index] for index in array.loop_indices]
    context.lanes[array] = max([context.lanes.get(array, 1), *(at.lanes for at in place)])
    if array.scattered and isinstance(body, Fold):
        scatter(evaluator, body, place)
        return data.constant(0)
    datum = evaluator.narrowed(data.converted(evaluator(body), cell.kind), cell.marks)
    if Kind.INTEGER in cell.kind and not holds(cell.range, datum.value.range):
        if cell.kind is Kind.INTEGER:
            is_wide = b.is_outside(datum.value, cell.range)
        else:
            low, high = (b.constant(float(end)) for end in cell.range)
            is_wide = b.any_of(
                b.compare("olt", datum.value, low), b.compare("ogt", datum.value, high)
            )
            is_wide = b.all_of(is_wide, datum.is_integer)
        context.fail_if(b.all_of(mask, b.unless(data.is_special(datum), is_wide)), Word.TOO_WIDE)
        datum = replace(datum, value=b.within(datum.value, cell.range))
    if is_stored:
        buffer.store(place, datum, mask)
    return datum
