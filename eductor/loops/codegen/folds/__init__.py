"""The loops of folds that stay inside an equation.

All lanes take the same number of rounds. Where only one point is being computed, a fold whose
grouping doesn't matter puts its own elements in the lanes, or slides a window.
"""

from eductor.loops.codegen.evaluation import Evaluator
from eductor.loops.codegen.folds.loop import FoldLoop
from eductor.loops.codegen.folds.median import median
from eductor.loops.codegen.folds.reducing import reduce
from eductor.loops.codegen.folds.searching import search
from eductor.loops.codegen.values import Datum
from eductor.loops.equations.expressions import Fold
from eductor.loops.equations.folds import when_empty
from eductor.primitives.reductions import Median, Search
from eductor.values import Kind


def evaluate_fold(evaluator: Evaluator, fold: Fold) -> Datum:
    bounds, data = [evaluator(bound) for bound in fold.parts[1:]], evaluator.data
    if any(bound.kind is not Kind.INTEGER for bound in bounds):
        return data.after(bounds, data.plain(Kind.NONE, evaluator.builder.false))
    loop, empty = FoldLoop(evaluator, fold, bounds), evaluator.speculatively(when_empty(fold))
    if isinstance(fold.reduction, Search):
        return data.after(bounds, search(loop, fold.reduction, empty))
    result, is_filled = median(loop) if isinstance(fold.reduction, Median) else reduce(loop)
    return data.after(bounds, result if fold.is_filled else data.select(is_filled, result, empty))
