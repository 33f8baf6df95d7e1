"""The loop of a scatter, which adds each element to the cell that its keys give.

An element that is special would have to change every cell, so it leaves the demand to points.
"""

from eductor.loops.codegen.evaluation import Evaluator
from eductor.loops.codegen.folds.loop import FoldLoop
from eductor.loops.codegen.folds.totals import Totals
from eductor.loops.codegen.ir import Value
from eductor.loops.codegen.values import Cell, Datum
from eductor.loops.control import Word
from eductor.loops.equations.expressions import Expr, Fold, Keyed
from eductor.values import Kind


def scatter(evaluator: Evaluator, fold: Fold, place: list[Value]) -> Cell:
    """Fill all the array's cells at this place, if they have the type that they need. Gives it."""
    bounds = [evaluator(bound) for bound in fold.parts[1:]]
    are_special = evaluator.builder.any_of(*map(evaluator.data.is_special, bounds))
    evaluator.context.fail_if(are_special, Word.HOPELESS)
    if any(bound.kind is not Kind.INTEGER for bound in bounds):
        return Cell()
    return _Scatter(FoldLoop(evaluator, fold, bounds), place).write()


class _Scatter:
    def __init__(self, loop: FoldLoop, place: list[Value]) -> None:
        self.loop, self.place = loop, place
        self.builder, self.evaluator, self.context = loop.builder, loop.evaluator, loop.context
        array = loop.evaluator.array
        self.buffer = self.context.buffers[array]
        box, number = self.context.estimates.domains.of[array].box, self.context.arguments.number
        sides = (box[index] for index in array.indices[len(place) :])
        self.sides = [(number(side.start), number(len(side))) for side in sides]
        assert isinstance(loop.fold.body, Keyed)
        self.zero = loop.evaluator(loop.fold.body.zero)
        self.cell = self.zero.cell.join(self.buffer.cell)

    def write(self) -> Cell:
        b, loop = self.builder, self.loop
        if self.cell == self.buffer.cell:
            self._clear(self.place, loop.data.converted(self.zero, self.cell.kind))
        if loop.fold.stop is None:
            with loop.rounds() as here:
                self._add(here, loop.inside_inputs(here))
        with loop.rounds() as here:
            self._add(here, loop.fold.body)
        if self.zero.kind is Kind.REAL:  # a sum of no elements is an integer
            self.context.fail_if(b.compare("sle", b.get(loop.counter), loop.start), Word.HOPELESS)
        return self.cell

    def _clear(self, place: list[Value], zero: Datum) -> None:
        b, sides = self.builder, self.sides[len(place) - len(self.place) :]
        if not sides:
            self.buffer.store(place, zero, b.true)
            return
        (first, length), counter = sides[0], b.register(b.constant(0))
        with b.repeat():
            step = b.get(counter)
            b.break_if(b.compare("sge", step, length))
            self._clear([*place, b.integer("add", first, step)], zero)
            b.set(counter, b.integer("add", step, 1))

    def _add(self, here: Value, element: Expr) -> None:
        assert isinstance(element, Keyed)
        b, data, evaluator = self.builder, self.loop.data, self.evaluator
        with evaluator.scope():
            evaluator.indices[self.loop.fold.index] = here
            keys = [data.converted(evaluator(key), Kind.INTEGER) for key in element.keys]
            condition = data.converted(evaluator(element.condition), Kind.BOOLEAN)
            self._stop_if_special(keys, condition)
            inside = (
                b.compare("ult", b.integer("sub", key.value, first), length)
                for key, (first, length) in zip(keys, self.sides, strict=True)
            )
            with b.when(b.all_of(condition.value, *inside)), evaluator.scope():
                value, place = evaluator(element.value), [*self.place, *(k.value for k in keys)]
                totals = Totals(self.loop, value.cell.join(self.zero.cell))
                self.cell = totals.cell = totals.cell._replace(marks=0).join(self.cell)
                so_far = data.converted(self.buffer.load(place, b.true), self.cell.kind)
                total = totals.step(so_far, value)
                self.context.fail_if(data.is_special(total), Word.HOPELESS)
                if self.cell == self.buffer.cell:
                    self.buffer.store(place, total, b.true)

    def _stop_if_special(self, keys: list[Datum], condition: Datum) -> None:
        """The fold ends where its test is `eod` for every cell."""
        b, parts = self.builder, (*keys, condition)
        with b.when(b.any_of(*map(self.loop.data.is_special, parts)), is_rare=True):
            if self.loop.fold.stop is None:
                is_undecided = b.any_of(condition.value, condition.eod, condition.error)
                has_ended = b.all_of(is_undecided, *(key.eod for key in keys))
                b.break_if(b.unless(b.any_of(*(part.unknown for part in parts)), has_ended))
            self.context.fail_if(b.true, Word.HOPELESS)
