"""The loops of folds that stay inside an equation.

All lanes take the same number of rounds. Where only one point is being computed, a fold whose
grouping doesn't matter puts its own elements in the lanes, or slides a window.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from eductor.loops.codegen.buffers import ScratchBuffer
from eductor.loops.codegen.builder import exact_range, holds, hull
from eductor.loops.codegen.control import Word
from eductor.loops.codegen.evaluation import Evaluator
from eductor.loops.codegen.ir import WORD, Block, Value
from eductor.loops.codegen.values import CARRIED, Cell, Datum, Slot
from eductor.loops.equations.algebra import ADD, LARGEST_COORDINATE, MAX, MIN, SUBTRACT, apply
from eductor.loops.equations.expressions import Array, Fold, Keyed, Load, Read, loads, nodes
from eductor.loops.equations.folds import STEPS, is_associative, when_empty
from eductor.loops.equations.system import is_library_call
from eductor.loops.schedule.partition import within_inputs
from eductor.loops.schedule.storage import Extent, Keeps
from eductor.primitives import REDUCTIONS
from eductor.primitives.reductions import Accumulation, Search, Selection
from eductor.sources.columns import Mark
from eductor.values import Kind

LANES = 16
_TESTS_AT_ONCE = 32
_LONGEST_UNPOLLED = 2**22  # elements: some milliseconds


def evaluate_fold(evaluator: Evaluator, fold: Fold) -> Datum:
    bounds = [evaluator(bound) for bound in fold.parts[1:]]
    data, b = evaluator.data, evaluator.builder
    if any(bound.kind is not Kind.INTEGER for bound in bounds):
        return data.after(bounds, data.plain(Kind.NONE, b.false))
    loop = _FoldLoop(evaluator, fold, bounds)
    if isinstance(fold.reduction, Search):
        return data.after(bounds, loop.search(fold.reduction))
    result, is_filled = loop.reduce()
    if not fold.is_filled:
        result = data.select(is_filled, result, evaluator.speculatively(when_empty(fold)))
    return data.after(bounds, result)


def scatter(evaluator: Evaluator, fold: Fold, place: list[Value]) -> Cell:
    """Fill all the array's cells at this place. Gives the type that they need."""
    bounds = [evaluator(bound) for bound in fold.parts[1:]]
    are_special = evaluator.builder.any_of(*map(evaluator.data.is_special, bounds))
    evaluator.context.fail_if(are_special, Word.HOPELESS)
    if any(bound.kind is not Kind.INTEGER for bound in bounds):
        return Cell()
    return _FoldLoop(evaluator, fold, bounds).scatter(place)


class _FoldLoop:
    """`start` and `stop` are those of the first lane. Every lane has `length` elements."""

    def __init__(self, evaluator: Evaluator, fold: Fold, bounds: list[Datum]) -> None:
        self.evaluator, self.fold = evaluator, fold
        self.context, self.data = evaluator.context, evaluator.data
        b = self.builder = evaluator.builder
        self.first = bounds[0].value
        self.start = self.first.ramp[0] if self.first.ramp else self.first
        if fold.stop is None:
            self.stop = b.constant(2**62)
        elif self.first.lanes > 1:
            self.stop = b.integer(
                "add", self.start, evaluator(apply(SUBTRACT, fold.stop, fold.start)).value
            )
        else:
            self.stop = bounds[1].value
        are_special = b.any_of(*map(self.data.is_special, bounds))
        self.stop = b.select(are_special, self.start, self.stop)
        self.range = hull(self.first.range, (self.first.range[0], self.stop.range[1]))
        if fold.stop is None:  # no loop gets that far from its start
            self.range = self.range[0], min(WORD[1], max(self.first.range[1], 0) + 2**50)
        self.most = min(max(1, self.stop.range[1] - self.start.range[0]), 2 * LARGEST_COORDINATE)
        self.longest = self.context.estimates.longest(evaluator.array, fold)
        self.counter = b.register(self.start, bounds=self.range)

    @contextmanager
    def rounds(self, lanes: int = 1) -> Iterator[Value]:
        """A loop that goes on from the counter, for as long as this many elements are left."""
        b = self.builder
        with b.repeat():
            here = b.get(self.counter)
            last = b.integer("add", here, lanes - 1)
            b.break_if(b.compare("sge", last, self.stop))
            if self.longest > _LONGEST_UNPOLLED or self.fold.body.has_fold:
                self.context.poll()
            if self.first.lanes > 1:
                yield b.integer("add", self.first, b.integer("sub", here, self.start))
            else:
                yield here
            b.set(self.counter, b.integer("add", here, lanes))

    def element(self, coordinate: Value) -> Datum:
        return self.evaluator.at(
            self.fold.index, self.builder.within(coordinate, self.range), self.fold.body
        )

    def search(self, search: Search) -> Datum:
        b, data, outside = self.builder, self.data, self.builder.block
        empty = self.evaluator.speculatively(when_empty(self.fold))
        is_found = self._search_in_lanes(search)

        def outcome(here: Value) -> Datum:
            place = data.plain(Kind.INTEGER, b.within(here, self.range))
            return place if search.gives_coordinate else data.constant(search.sought)

        initial = data.select(is_found, outcome(b.get(self.counter)), empty)
        with b.when(b.negation(is_found), is_rare=True), self.rounds() as here:
            element = self.element(here)
            if element.kind is not Kind.BOOLEAN:
                wrong = data.special(Mark.UNKNOWN) if element.kind else data.constant(False)
                element = data.converted(data.after([element], wrong), Kind.BOOLEAN)
            matches = element.value if search.sought else b.negation(element.value)
            with b.at(ending := b.inner()):
                found = data.after([element], outcome(here))
                if self.fold.stop is None:
                    found = data.select(b.unless(element.unknown, element.eod), empty, found)
            with b.at(outside):
                result = Slot(data, found.cell.join(initial.cell), 1, initial)
            with b.at(ending):
                result.set(found)
                b.effect("break")
            b.branch(b.any_of(matches, data.is_special(element)), ending, b.inner())
        return result.get()

    def _search_in_lanes(self, search: Search) -> Value:
        """Move the counter on as far as vectors can. True if it is then at what is sought.

        The outcomes of a vector of tests are kept as the bits of a word. The next search along
        the row starts from those, so a filter takes no unpredictable branch.
        """
        b, evaluator, fold = self.builder, self.evaluator, self.fold
        if (
            fold.stop
            or fold.body.kind is not Kind.BOOLEAN
            or loads(fold.body)
            or not self._is_plain()
        ):
            return b.false
        row, index = evaluator.row or (b.block, None)
        is_steady = fold.body.free <= {fold.index, *evaluator.array.indices} - {index}
        with b.at(row if is_steady else b.block):
            base, outcomes = b.register(b.constant(-(2**62))), b.register(b.constant(0))
        is_found = b.register(b.false)
        with b.repeat():
            here = b.get(self.counter)
            b.break_if(b.compare("sge", here, self.stop))
            with b.when(b.compare("uge", b.integer("sub", here, b.get(base)), _TESTS_AT_ONCE)):
                self.context.poll()
                tests = self._plain_elements(here, _TESTS_AT_ONCE)
                matches = tests.value if search.sought else b.negation(tests.value)
                b.set(
                    outcomes,
                    b.pure("bits", "i64", b.shaped(matches, "i1", _TESTS_AT_ONCE), lanes=1),
                )
                b.set(base, here)
            rest = b.integer("lshr", b.get(outcomes), b.integer("sub", here, b.get(base)))
            with b.when(b.compare("ne", rest, 0)):
                b.set(self.counter, b.integer("add", here, b.pure("first_bit", "i64", rest)))
                b.set(is_found, b.true)
                b.effect("break")
            b.set(self.counter, b.integer("add", b.get(base), _TESTS_AT_ONCE))
        return b.get(is_found)

    def _plain_elements(self, here: Value, lanes: int) -> Datum:
        """A vector of elements from here on. It leaves the loop if any is special, or may be."""
        b, evaluator, index = self.builder, self.evaluator, self.fold.index
        body, forms = within_inputs(self.fold.body, index)
        for end in (here, b.integer("add", here, lanes - 1)):
            evaluator.indices[index] = end
            b.break_if(b.any_of(*(b.compare("slt", evaluator.affine(form), 0) for form in forms)))
        with evaluator.scope():
            evaluator.indices[index] = b.ramp(here, lanes, self.range)
            elements = evaluator.speculatively(body)
        b.break_if(b.in_any_lane(self.data.is_special(elements)))
        self.context.lanes[evaluator.array] = lanes
        return self.data.plain(elements.kind, elements.value)

    def _is_plain(self) -> bool:
        """Whether elements that are next to each other can be computed in one vector."""
        fold = self.fold
        varying = [node for node in nodes(fold.body) if fold.index in node.free]
        accesses = (node for node in varying if isinstance(node, Load | Read))
        are_static = all(c.is_static for n in accesses for c in n.place if fold.index in c.free)
        is_free = (
            self.evaluator.is_hot and self.evaluator.mask.lanes == 1 and not fold.body.has_fold
        )
        return is_free and are_static and not any(map(is_library_call, varying))

    def reduce(self) -> tuple[Datum, Value]:
        """The result, and whether there were any elements."""
        b, data, reduction = self.builder, self.data, self.fold.reduction
        with b.at(b.inner(is_loop=True)):  # never run: it only shows the elements' type
            sample = self.element(b.get(self.counter) if self.first.lanes == 1 else self.first)
        wanted = Kind.BOOLEAN if reduction is REDUCTIONS["count"] else Kind.NUMBER
        if sample.kind not in wanted:
            return data.special(Mark.UNKNOWN), b.compare("slt", self.start, self.stop)
        self.cell, self.lanes = self._total_type(sample.cell), sample.lanes
        if isinstance(reduction, Selection) and reduction.gives_coordinate:
            total = self._locate(reduction)
        elif row := self._sliding_row():
            is_invertible = STEPS[reduction] not in (MIN, MAX) and self.cell.range != WORD
            # Only an input's elements are sure to be there still, once the window has left them.
            can_subtract = is_invertible and not sample.cell.marks and not loads(self.fold.body)
            total = self._slide_by_subtracting(row) if can_subtract else self._slide(row)
        else:
            total = self._accumulate()
        end = self.stop if self.fold.stop else b.get(self.counter)
        is_filled = b.compare("slt", self.start, end)
        if isinstance(reduction, Accumulation) and reduction.finish:
            count = b.within(
                b.greatest(b.integer("sub", end, self.start), b.constant(1)), (1, self.most)
            )
            total = self.context.operations.apply(
                reduction.finish, total, data.plain(Kind.INTEGER, count)
            )
        # An error can end a fold until `eod` at its very first element.
        return total, is_filled if self.fold.stop else b.any_of(is_filled, data.is_special(total))

    def _total_type(self, element: Cell) -> Cell:
        marks = (element.marks | Mark.UNKNOWN) & ~(0 if self.fold.stop else Mark.EOD)
        if Kind.REAL in element.kind or isinstance(self.fold.reduction, Selection):
            grows = element.kind is Kind.NUMBER and isinstance(self.fold.reduction, Accumulation)
            return Cell(element.kind or Kind.INTEGER, CARRIED if grows else element.range, marks)
        each = (0, 1) if element.kind is Kind.BOOLEAN else element.range
        bounds = exact_range("mul", each, (0, self.most))
        is_bounded = self.fold.reduction is not REDUCTIONS["product"] and holds(
            (-(2**62), 2**62), bounds
        )
        return Cell(Kind.INTEGER, bounds if is_bounded else WORD, marks)

    def _identity(self) -> Datum:
        reduction, is_integer = self.fold.reduction, self.cell.kind is Kind.INTEGER
        if isinstance(reduction, Accumulation):
            return self.data.constant(
                float(reduction.initial) if self.cell.kind is Kind.REAL else reduction.initial
            )
        is_least = reduction in (REDUCTIONS["min"], REDUCTIONS["argmin"])
        return self.data.constant(
            (self.cell.range if is_integer else (-math.inf, math.inf))[is_least]
        )

    def _step(self, total: Datum, element: Datum) -> Datum:
        """The next total. Marks simply add up, since each rule for them is strict."""
        b, data = self.builder, self.data
        bare = [replace(d, eod=b.false, error=b.false, unknown=b.false) for d in (total, element)]
        step = (
            self.context.operations.apply(STEPS[self.fold.reduction], *bare)
            if element.kind
            else bare[0]
        )
        step = data.converted(step, self.cell.kind)
        value = b.within(step.value, self.cell.range) if step.kind is Kind.INTEGER else step.value
        marks = (
            b.any_of(*(d.bits[mark] for d in (total, element, step))) for mark in list(Mark)[1:]
        )
        return Datum(step.kind, value, step.is_integer, *marks)

    def _next_element(self, here: Value) -> Datum:
        """The element, unless it is the `eod` that ends the fold."""
        element, b = self.element(here), self.builder
        if self.fold.stop is None:
            b.break_if(b.unless(element.unknown, element.eod))
            return replace(element, eod=b.false)
        return element

    def _end_at_a_failure(self, total: Datum) -> None:
        if self.fold.stop is None:
            self.builder.break_if(self.data.is_special(total))

    def _accumulate(self) -> Datum:
        total = Slot(self.data, self.cell, self.lanes, self._identity())
        if self._suits_lanes():
            self._accumulate_in_lanes(total)
        with self.rounds() as here:
            total.set(new := self._step(total.get(), self._next_element(here)))
            self._end_at_a_failure(new)
        return total.get()

    def _suits_lanes(self) -> bool:
        fold = self.fold
        if self.lanes > 1 or not is_associative(fold):
            return False
        is_safe = (
            self.cell.kind is Kind.REAL
            or STEPS[fold.reduction] in (MIN, MAX)
            or self.cell.range != WORD
        )
        is_long = self.context.estimates.trips(self.evaluator.array, fold) >= LANES
        return self.cell.kind is not Kind.NUMBER and is_safe and is_long and self._is_plain()

    def _accumulate_in_lanes(self, total: Slot) -> None:
        """Take most of the elements, and leave the counter at the rest."""
        b, data = self.builder, self.data
        partial = Slot(data, self.cell._replace(marks=Mark.UNKNOWN), LANES, self._identity())
        with self.rounds(LANES) as here:
            partial.set(self._step(partial.get(), self._plain_elements(here, LANES)))
        each, step = partial.get(), STEPS[self.fold.reduction]
        is_real = self.cell.kind is Kind.REAL
        names = ("fminimum", "fmaximum") if is_real else ("smin", "smax")
        value = b.reduce(
            names[step is MAX] if step in (MIN, MAX) else "add", each.value, self.cell.range
        )
        reduced = Datum(each.kind, value, *map(b.in_any_lane, each.bits.values()))
        # Which of 0.0 and -0.0, or which NaN, is the result depends on the order.
        is_tied = b.compare("ueq", value, b.constant(0.0)) if is_real else b.false
        total.set(data.select(is_tied, self._identity(), reduced))
        b.set(self.counter, b.select(is_tied, self.start, b.get(self.counter)))

    def _locate(self, selection: Selection) -> Datum:
        b, data = self.builder, self.data
        best = Slot(data, self.cell, self.lanes, self._identity())
        where = b.register(self.first, max(self.lanes, self.first.lanes), self.range)
        with self.rounds() as here:
            old, element = best.get(), data.converted(self._next_element(here), self.cell.kind)
            loses = self.context.operations.apply(selection.loses, old, element)
            chosen = data.select(loses.value, element, old)
            best.set(
                new := replace(chosen, eod=loses.eod, error=loses.error, unknown=loses.unknown)
            )
            b.set(where, b.select(loses.value, here, b.get(where)))
            self._end_at_a_failure(new)
        return replace(best.get(), kind=Kind.INTEGER, value=b.get(where), is_integer=b.false)

    def _sliding_row(self) -> Block | None:
        """The block before the loop along which the window slides, if it does and it pays."""
        evaluator, fold = self.evaluator, self.fold
        if not evaluator.row or max(self.lanes, evaluator.mask.lanes) > 1:
            return None
        block, index = evaluator.row
        is_steady = fold.body.free <= {fold.index, *evaluator.array.indices}
        is_sliding = self.context.estimates.is_sliding(evaluator.array, fold, index)
        return block if is_steady and is_sliding and self.cell.kind is not Kind.NUMBER else None

    def _slide_by_subtracting(self, row: Block) -> Datum:
        """Add the integers that have come into the window, and take off those that have left."""
        b, data = self.builder, self.data
        with b.at(row):
            low, top = (b.register(b.constant(0), bounds=self.range) for _ in range(2))
            total = b.register(b.constant(0), bounds=self.cell.range)
        has_slid = b.all_of(
            b.compare("sle", b.get(low), self.start),
            b.compare("sle", self.start, b.get(top)),
            b.compare("sle", b.get(top), self.stop),
        )
        with b.when(b.negation(has_slid), is_rare=True):
            for register, value in ((low, self.start), (top, self.start), (total, b.constant(0))):
                b.set(register, value)
        for register, end, operation in ((low, self.start, "sub"), (top, self.stop, "add")):
            with b.repeat():
                here = b.get(register)
                b.break_if(b.compare("sge", here, end))
                element = self._alone(self.element(here))
                b.set(total, b.integer(operation, b.get(total), element.value))
                b.set(register, b.integer("add", here, 1))
        return data.plain(Kind.INTEGER, b.get(total))

    def _slide(self, row: Block) -> Datum:
        """A window is a suffix of one that was folded backwards, and the elements since then."""
        b, data, index = self.builder, self.data, self.fold.index
        array = Array("suffixes", self.evaluator.array.span, (index,), self.cell.kind)
        extent = Extent(index, Keeps.ALL, 0, max(1, int(self.longest)))
        suffixes = ScratchBuffer(data, self.context.arguments, array, self.cell, (extent,), True)
        with b.at(row):
            base, middle, top = (b.register(b.constant(0), bounds=self.range) for _ in range(3))
            since = Slot(data, self.cell, 1)
        result = Slot(data, self.cell, 1, self._identity())
        with b.when(b.compare("slt", self.start, self.stop)):
            has_slid = b.all_of(
                b.compare("sle", b.get(base), self.start),
                b.compare("slt", self.start, b.get(middle)),
                b.compare("sle", b.get(top), self.stop),
            )
            with b.when(b.negation(has_slid), is_rare=True):
                with self.rounds() as count:
                    offset = b.integer("sub", b.integer("sub", self.stop, 1), count)
                    element = self.element(b.integer("add", self.start, offset))
                    result.set(suffix := self._join(self._alone(element), result.get()))
                    suffixes.store([offset], suffix, b.true)
                for register, value in ((base, self.start), (middle, self.stop), (top, self.stop)):
                    b.set(register, value)
                since.set(self._identity())
            b.set(self.counter, b.get(top))
            with self.rounds() as here:
                since.set(self._step(since.get(), self.element(here)))
            b.set(top, self.stop)
            suffix = suffixes.load([b.integer("sub", self.start, b.get(base))], b.true)
            result.set(self._join(suffix, since.get()))
        return result.get()

    def _alone(self, element: Datum) -> Datum:
        is_count = element.kind is Kind.BOOLEAN
        return (
            self._step(self._identity(), element)
            if is_count
            else self.data.converted(element, self.cell.kind)
        )

    def _join(self, earlier: Datum, later: Datum) -> Datum:
        """The total of two runs of elements."""
        if self.fold.reduction is not REDUCTIONS["count"]:
            return self._step(earlier, later)
        total = self.context.operations.apply(ADD, earlier, later)
        return replace(total, value=self.builder.within(total.value, self.cell.range))

    def scatter(self, place: list[Value]) -> Cell:
        b, data, evaluator, keyed = self.builder, self.data, self.evaluator, self.fold.body
        assert isinstance(keyed, Keyed)
        array, fail_if = evaluator.array, self.context.fail_if
        buffer, box = self.context.buffers[array], self.context.estimates.domains.of[array].box
        sides = [box[index] for index in array.indices[len(place) :]]
        limits = [[self.context.arguments.number(end) for end in (s.start, s.stop)] for s in sides]
        zero = evaluator(keyed.zero)
        needed = zero.cell.join(buffer.cell)
        is_typed = needed == buffer.cell  # else this pass only finds the type
        if is_typed:
            self._clear(place, limits, data.converted(zero, needed.kind))
        with self.rounds() as here, evaluator.scope():
            evaluator.indices[self.fold.index] = here
            keys, condition = [evaluator(key) for key in keyed.keys], evaluator(keyed.condition)
            if any(key.kind is not Kind.INTEGER for key in keys) or not condition.kind:
                fail_if(b.true, Word.HOPELESS)
                return needed
            is_special = b.any_of(*map(data.is_special, (*keys, condition)))
            with b.when(is_special, is_rare=True):
                if self.fold.stop is None:
                    is_open = b.any_of(condition.value, condition.eod, condition.error)
                    is_unknown = b.any_of(*(datum.unknown for datum in (*keys, condition)))
                    b.break_if(b.unless(is_unknown, b.all_of(is_open, *(key.eod for key in keys))))
                fail_if(b.true, Word.HOPELESS)
            tests = [
                b.compare("sge", k.value, low) for k, (low, _) in zip(keys, limits, strict=True)
            ]
            tests += [
                b.compare("slt", k.value, top) for k, (_, top) in zip(keys, limits, strict=True)
            ]
            with b.when(b.all_of(condition.value, *tests)), evaluator.scope():
                value, cell = evaluator(keyed.value), [*place, *(key.value for key in keys)]
                self.cell = (
                    self._total_type(value.cell.join(zero.cell))._replace(marks=0).join(needed)
                )
                total = self._step(data.converted(buffer.load(cell, b.true), self.cell.kind), value)
                fail_if(data.is_special(total), Word.HOPELESS)
                if self.cell == buffer.cell:
                    buffer.store(cell, total, b.true)
        if zero.kind is Kind.REAL:  # a sum of no elements is an integer
            fail_if(b.compare("sle", b.get(self.counter), self.start), Word.HOPELESS)
        return self.cell

    def _clear(self, place: list[Value], limits: list[list[Value]], zero: Datum) -> None:
        b = self.builder
        if not limits:
            self.context.buffers[self.evaluator.array].store(place, zero, b.true)
            return
        counter = b.register(limits[0][0])
        with b.repeat():
            here = b.get(counter)
            b.break_if(b.compare("sge", here, limits[0][1]))
            self._clear([*place, here], limits[1:], zero)
            b.set(counter, b.integer("add", here, 1))
