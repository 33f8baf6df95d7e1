"""The state of a sum, a count or an extreme: its type, its first value, and how it grows."""

import math
from dataclasses import replace

from eductor.loops.codegen.builder import exact_range, holds
from eductor.loops.codegen.folds.loop import FoldLoop
from eductor.loops.codegen.ir import WORD
from eductor.loops.codegen.values import CARRIED, Cell, Datum, Slot
from eductor.loops.equations.algebra import ADD
from eductor.loops.equations.folds import STEPS
from eductor.primitives import REDUCTIONS, Primitive
from eductor.primitives.reductions import Accumulation, Selection
from eductor.sources.columns import Mark
from eductor.values import Kind

_SAFE_SUMS = (-(2**62), 2**62)


class Totals:
    """For a fold whose elements have this type."""

    def __init__(self, loop: FoldLoop, element: Cell) -> None:
        self.data, self.builder = loop.data, loop.builder
        self.operations = loop.context.operations
        self.reduction = reduction = loop.fold.reduction
        marks = (element.marks | Mark.UNKNOWN) & ~(0 if loop.fold.stop else Mark.EOD)
        if isinstance(reduction, Selection):
            self.cell = Cell(element.kind or Kind.INTEGER, element.range, marks)
        elif Kind.REAL in element.kind:
            self.cell = Cell(
                element.kind, CARRIED if Kind.INTEGER in element.kind else (0, 0), marks
            )
        else:
            each = (0, 1) if element.kind is Kind.BOOLEAN else element.range
            bounds = exact_range("mul", each, (0, loop.most))
            is_safe = reduction is not REDUCTIONS["product"] and holds(_SAFE_SUMS, bounds)
            self.cell = Cell(Kind.INTEGER, bounds if is_safe else WORD, marks)

    @property
    def may_overflow(self) -> bool:
        return isinstance(self.reduction, Accumulation) and self.cell.range == WORD

    def identity(self) -> Datum:
        reduction, cell = self.reduction, self.cell
        if isinstance(reduction, Accumulation):
            initial = reduction.initial
            return self.data.constant(float(initial) if cell.kind is Kind.REAL else initial)
        low, high = cell.range if cell.kind is Kind.INTEGER else (-math.inf, math.inf)
        is_least = reduction in (REDUCTIONS["min"], REDUCTIONS["argmin"])
        return self.data.constant(high if is_least else low)

    def slot(self, lanes: int = 1) -> Slot:
        return Slot(self.data, self.cell, lanes, self.identity())

    def step(self, total: Datum, element: Datum) -> Datum:
        """The total with one more element."""
        return self._combined(STEPS[self.reduction], total, element)

    def alone(self, element: Datum) -> Datum:
        """The total of one element."""
        if element.kind is Kind.BOOLEAN:
            return self.step(self.identity(), element)
        return self.data.converted(element, self.cell.kind)

    def join(self, earlier: Datum, later: Datum) -> Datum:
        """The total of two runs of elements."""
        is_count = self.reduction is REDUCTIONS["count"]
        return self._combined(ADD if is_count else STEPS[self.reduction], earlier, later)

    def _combined(self, primitive: Primitive, left: Datum, right: Datum) -> Datum:
        """Marks simply add up, since each rule for them is strict."""
        b = self.builder
        bare = [replace(d, eod=b.false, error=b.false, unknown=b.false) for d in (left, right)]
        new = self.operations.apply(primitive, *bare) if right.kind else bare[0]
        new = self.data.converted(new, self.cell.kind)
        value = b.within(new.value, self.cell.range) if new.kind is Kind.INTEGER else new.value
        specials = (Mark.EOD, Mark.ERROR, Mark.UNKNOWN)
        marks = (b.any_of(*(each.bits[mark] for each in (left, right, new))) for mark in specials)
        return Datum(new.kind, value, new.is_integer, *marks)
