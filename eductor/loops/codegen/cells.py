"""Finds the type of each array's cells, by writing its code until no type changes."""

from collections import Counter
from collections.abc import Mapping

from eductor.loops.codegen.arguments import magnitude
from eductor.loops.codegen.buffers import ScratchBuffer
from eductor.loops.codegen.builder import Range, holds
from eductor.loops.codegen.context import Context
from eductor.loops.codegen.evaluation import Evaluator
from eductor.loops.codegen.folds import evaluate_fold
from eductor.loops.codegen.folds.scattering import scatter
from eductor.loops.codegen.ir import WORD
from eductor.loops.codegen.speculation import Speculation
from eductor.loops.codegen.values import CARRIED, Cell
from eductor.loops.equations.expressions import Array, Expr, Fold, loads
from eductor.loops.schedule.estimates import Estimates
from eductor.sources.columns import Mark
from eductor.values import Kind

# What a table's integers are assumed to stay within: a few of them can be added with no check.
_NARROW_BOUNDS = (2**29, 2**60)
_CHANGES_BEFORE_WIDENING = 2


def infer_cells(
    equations: Mapping[Array, Expr], estimates: Estimates, speculation: Speculation, expected: int
) -> dict[Array, Cell]:
    """`expected` has the marks that need not stop the kernel."""
    # An error is usually tested for at once, if at all, so it is stored only if it must be.
    kept = expected if speculation.keeps_marks else expected & ~Mark.ERROR
    cells = dict.fromkeys(equations, Cell())
    reads = {array: {load.array for load in loads(body)} for array, body in equations.items()}
    limits: dict[Array, Range] = {}
    changes: Counter[Array] = Counter()
    waiting = set(equations)

    def needed(array: Array) -> Cell:
        context = Context(estimates, speculation, expected)
        for read in (*reads[array], array):
            context.buffers[read] = ScratchBuffer(
                context.data, context.arguments, read, cells[read], ()
            )
        cell = _cell_of(array, equations[array], context, cells[array])
        is_assumed = cell.kind is Kind.INTEGER
        low, high = limits.get(array, WORD) if is_assumed else WORD
        bounds = max(low, cell.range[0]), min(high, cell.range[1])
        return Cell(cell.kind, bounds, cell.marks & kept)

    while waiting:
        for array in filter(waiting.__contains__, equations):
            waiting.remove(array)
            old, new = cells[array], cells[array].join(needed(array))
            if new.kind is old.kind and new.range != old.range:
                changes[array] += 1
                if changes[array] > _CHANGES_BEFORE_WIDENING:
                    is_carried = new.kind is Kind.NUMBER
                    limits[array] = CARRIED if is_carried else _limit(array, new.range, speculation)
                    ends = zip(old.range, new.range, limits[array], strict=True)
                    low, high = (was if was == now else most for was, now, most in ends)
                    new = new._replace(range=(low, high))
            if new != old:
                cells[array] = new
                waiting.update(
                    r for r in equations if array in reads[r] or (r is array and r.scattered)
                )
    for array in limits:  # widening may have gone further than it had to
        if cells[array].kind is Kind.INTEGER and not array.scattered:
            cells[array] = cells[array]._replace(range=needed(array).range)
    return cells


def _limit(array: Array, so_far: Range, speculation: Speculation) -> Range:
    is_table = speculation.is_narrow and len(array.indices) > 1 and not array.scattered
    fitting = ((-bound, bound) for bound in _NARROW_BOUNDS if holds((-bound, bound), so_far))
    return next(fitting, WORD) if is_table else WORD


def _cell_of(array: Array, body: Expr, context: Context, so_far: Cell) -> Cell:
    b, box = context.builder, context.estimates.domains.of[array].box
    indices = {
        index: b.within(b.effect("watch", type="i64"), magnitude(box[index][0], box[index][-1]))
        for index in array.loop_indices
    }
    evaluator = Evaluator(context, array, indices, evaluate_fold)
    if array.scattered and isinstance(body, Fold):
        return scatter(evaluator, body, [*indices.values()])
    datum = evaluator(body)
    return context.data.converted(datum, so_far.join(datum.cell).kind).cell
