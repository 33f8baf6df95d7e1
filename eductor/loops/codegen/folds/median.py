"""The loop of a median. A window that slides takes logarithmic time for each point."""

import math

from eductor.loops.codegen.folds.heaps import ABSENT, Heaps
from eductor.loops.codegen.folds.loop import FoldLoop
from eductor.loops.codegen.ir import Register, Value
from eductor.loops.codegen.values import Datum
from eductor.loops.control import Word
from eductor.loops.equations.folds import looks_for_gaps
from eductor.loops.refusal import Refusal
from eductor.sources.columns import Mark
from eductor.values import Kind

_LONGEST = 2**26  # elements that there can be room for
_LEAST_GUESS = 2**18  # at their number, where it comes from data
_NEVER = -(2**62)
_SPECIALS = (Mark.EOD, Mark.ERROR, Mark.UNKNOWN)


def median(loop: FoldLoop) -> tuple[Datum, Value]:
    """The result, and whether there were any elements."""
    b, evaluator, fold, sample = loop.builder, loop.evaluator, loop.fold, loop.sample()
    is_filled = b.compare("slt", loop.start, loop.stop)
    if max(sample.lanes, loop.first.lanes, loop.stop.lanes) > 1:
        raise Refusal("its medians would have to share vector lanes")
    if sample.kind not in Kind.NUMBER:
        return loop.data.special(Mark.UNKNOWN), is_filled
    row, index = evaluator.row or (b.block, None)
    is_steady = fold.body.free <= {fold.index, *evaluator.array.indices} - {index}
    with b.at(row if is_steady else b.block):
        window = _Window(loop, sample)
    with b.when(is_filled):
        window.move()
    return window.result(), is_filled


def _most_elements(loop: FoldLoop) -> int:
    if loop.longest <= _LONGEST:
        return max(1, int(loop.longest))
    lengths = (n for layout in loop.context.estimates.layouts.values() for n in layout.shape)
    return max([_LEAST_GUESS, *(n for n in lengths if n <= _LONGEST)])


class _Window:
    """The elements from `low` up to `top`. Of each special kind it keeps the latest coordinate."""

    def __init__(self, loop: FoldLoop, sample: Datum) -> None:
        b = self.builder = loop.builder
        self.loop, self.skips_gaps = loop, looks_for_gaps(loop.fold)
        most = _most_elements(loop)
        self.most = loop.context.arguments.number(most)
        # The new window comes in before all of the old has left.
        self.heaps = Heaps(loop.context.arguments, 1 << (2 * most - 1).bit_length())
        self.low, self.top, self.latest_nan = (b.register(b.constant(_NEVER)) for _ in range(3))
        self.marks = sample.cell.marks & ~Mark.INTEGER
        spoiling = self.marks & ~(Mark.ERROR * self.skips_gaps)
        self.latest = {mark: b.register(b.constant(_NEVER)) for mark in Mark if mark & spoiling}

    def move(self) -> None:
        """To the fold's bounds. If that isn't simply forwards, it starts afresh."""
        b, loop = self.builder, self.loop
        length = b.integer("sub", loop.stop, loop.start)
        loop.context.fail_if(b.compare("ugt", length, self.most), Word.HOPELESS)
        ends = b.get(self.low), loop.start, b.get(self.top), loop.stop
        has_slid = b.all_of(*map(b.compare, ["sle"] * 3, ends, ends[1:]))
        with b.when(b.negation(has_slid), is_rare=True):
            self.heaps.clear()
            for end in (self.low, self.top):
                b.set(end, loop.start)
            for latest in (self.latest_nan, *self.latest.values()):
                b.set(latest, b.constant(_NEVER))
        b.set(loop.counter, b.get(self.top))
        with loop.rounds() as here:
            self._take(here, loop.element(here))
        b.set(self.top, loop.stop)
        with b.repeat():
            b.break_if(b.compare("sge", b.get(self.low), loop.start))
            self.heaps.remove(self._leaving())

    def _leaving(self) -> Value:
        """The place of the oldest element, which leaves, if it is before the start."""
        b, low = self.builder, self.builder.get(self.low)
        leaves = b.compare("slt", low, self.loop.start)
        b.set(self.low, b.select(leaves, b.integer("add", low, 1), low))
        return b.select(leaves, self.heaps.place(self.heaps.slot(low)), b.constant(ABSENT))

    def _take(self, here: Value, element: Datum) -> None:
        b, data, slot = self.builder, self.loop.data, self.heaps.slot(here)
        element = data.converted(element, element.kind or Kind.REAL)
        real = b.to_real(element.value) if element.kind is Kind.INTEGER else element.value
        is_special = data.is_special(element)
        is_nan = b.unless(is_special, b.compare("uno", real, real))
        is_odd = b.any_of(is_special, is_nan)
        with b.at(odd := b.inner()):
            self.heaps.leave_out(slot)
            self._note(self.latest_nan, is_nan, here)
            for mark, latest in self.latest.items():
                self._note(latest, element.bits[mark], here)
        with b.at(usual := b.inner()):
            self.heaps.add(b.real("fadd", real, b.constant(0.0)), slot, self._leaving())
        b.branch(is_odd, odd, usual, is_rare=True)

    def _note(self, latest: Register, condition: Value, here: Value) -> None:
        self.builder.set(latest, self.builder.select(condition, here, self.builder.get(latest)))

    def result(self) -> Datum:
        b = self.builder

        def is_inside(latest: Register | None) -> Value:
            return b.compare("sge", b.get(latest), self.loop.start) if latest else b.false

        has_nan = is_inside(self.latest_nan)
        eod, error, unknown = map(is_inside, map(self.latest.get, _SPECIALS))
        if self.skips_gaps and self.marks & Mark.ERROR:
            error = b.unless(has_nan, self.heaps.is_empty)
        value = b.select(has_nan, b.constant(math.nan), self.heaps.median())
        return Datum(Kind.REAL, value, b.false, eod, error, unknown)
