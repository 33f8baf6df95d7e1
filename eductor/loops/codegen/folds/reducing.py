"""The loops of sums, counts, extremes and their places."""

from dataclasses import replace

from eductor.loops.codegen.folds.loop import FoldLoop
from eductor.loops.codegen.folds.sliding import slide, sliding_row
from eductor.loops.codegen.folds.totals import Totals
from eductor.loops.codegen.ir import Value
from eductor.loops.codegen.values import Datum, Slot
from eductor.loops.equations.algebra import MAX, MIN
from eductor.loops.equations.folds import STEPS, is_associative
from eductor.primitives import REDUCTIONS
from eductor.primitives.reductions import Accumulation, Selection
from eductor.sources.columns import Mark
from eductor.values import Kind

LANES = 16
_ACROSS_LANES = {MIN: ("smin", "fminimum"), MAX: ("smax", "fmaximum")}


def reduce(loop: FoldLoop) -> tuple[Datum, Value]:
    """The result, and whether there were any elements."""
    b, data, fold, sample = loop.builder, loop.data, loop.fold, loop.sample()
    reduction, totals = fold.reduction, Totals(loop, sample.cell)
    if sample.kind not in (Kind.BOOLEAN if reduction is REDUCTIONS["count"] else Kind.NUMBER):
        return data.special(Mark.UNKNOWN), b.compare("slt", loop.start, loop.stop)
    if isinstance(reduction, Selection) and reduction.gives_coordinate:
        total = _locate(loop, totals, reduction, sample.lanes)
    elif sample.lanes == 1 and (row := sliding_row(loop)):
        total = slide(loop, totals, row, sample.cell)
    else:
        total = _accumulate(loop, totals, sample.lanes)
    if not sample.kind:
        total = replace(total, kind=Kind.NONE, value=b.false)
    end = loop.stop if fold.stop else b.get(loop.counter)
    if isinstance(reduction, Accumulation) and reduction.finish:
        count = b.greatest(b.integer("sub", end, loop.start), b.constant(1))
        divisor = data.plain(Kind.INTEGER, b.within(count, (1, loop.most)))
        total = loop.context.operations.apply(reduction.finish, total, divisor)
    is_filled = b.compare("slt", loop.start, end)
    # An error can end a fold until `eod` at its very first element.
    return total, is_filled if fold.stop else b.any_of(is_filled, data.is_special(total))


def _next_element(loop: FoldLoop, here: Value) -> Datum:
    """The element, unless it is the `eod` that ends the fold."""
    element, b = loop.element(here), loop.builder
    if loop.fold.stop:
        return element
    b.break_if(b.unless(element.unknown, element.eod))
    return replace(element, eod=b.false)


def _end_at_a_failure(loop: FoldLoop, total: Datum) -> None:
    if loop.fold.stop is None:
        loop.builder.break_if(loop.data.is_special(total))


def _accumulate(loop: FoldLoop, totals: Totals, lanes: int) -> Datum:
    total = totals.slot(lanes)
    is_exact = is_associative(loop.fold) and totals.cell.kind is not Kind.NUMBER
    is_long = loop.context.estimates.trips(loop.evaluator.array, loop.fold) >= LANES
    if lanes == 1 and is_exact and is_long and not totals.may_overflow and loop.suits_lanes:
        total.set(_accumulate_in_lanes(loop, totals))
    with loop.rounds() as here:
        total.set(new := totals.step(total.get(), _next_element(loop, here)))
        _end_at_a_failure(loop, new)
    return total.get()


def _accumulate_in_lanes(loop: FoldLoop, totals: Totals) -> Datum:
    """The total of most of the elements. The counter is left at the rest."""
    b, data, cell = loop.builder, loop.data, totals.cell
    partial = Slot(data, cell._replace(marks=Mark.UNKNOWN), LANES, totals.identity())
    with loop.rounds(LANES) as here:
        partial.set(totals.step(partial.get(), loop.elements(here, LANES)))
    each, is_real = partial.get(), cell.kind is Kind.REAL
    operation = _ACROSS_LANES.get(STEPS[loop.fold.reduction], ("add", "add"))[is_real]
    value = b.reduce(operation, each.value, cell.range)
    total = Datum(each.kind, value, *map(b.in_any_lane, each.bits.values()))
    # Which of 0.0 and -0.0, or which NaN, is the result depends on the order.
    is_tied = b.compare("ueq", value, b.constant(0.0)) if is_real else b.false
    b.set(loop.counter, b.select(is_tied, loop.start, b.get(loop.counter)))
    return data.select(is_tied, totals.identity(), total)


def _locate(loop: FoldLoop, totals: Totals, selection: Selection, lanes: int) -> Datum:
    b, data, best = loop.builder, loop.data, totals.slot(lanes)
    where = b.register(loop.first, max(lanes, loop.first.lanes), loop.range)
    with loop.rounds() as here:
        old, element = best.get(), data.converted(_next_element(loop, here), totals.cell.kind)
        loses = loop.context.operations.apply(selection.loses, old, element)
        chosen = data.select(loses.value, element, old)
        best.set(new := replace(chosen, eod=loses.eod, error=loses.error, unknown=loses.unknown))
        b.set(where, b.select(loses.value, here, b.get(where)))
        _end_at_a_failure(loop, new)
    return replace(best.get(), kind=Kind.INTEGER, value=b.get(where), is_integer=b.false)
