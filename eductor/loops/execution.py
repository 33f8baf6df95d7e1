"""Runs one plan on one run's inputs: all at once, or a window of a stream at a time."""

from array import array
from collections import Counter
from collections.abc import Generator
from math import inf
from typing import Any

import numpy as np

from eductor.loops.codegen.arguments import Role
from eductor.loops.compiling import Compiled, Compiler, layout_of
from eductor.loops.control import CLAIM_BYTES, FAILURES, PARTS_PER_THREAD, Word
from eductor.loops.domains.domain import TYPICAL_SEARCH
from eductor.loops.equations.expressions import Index
from eductor.loops.launching import Launcher, address_of, as_word, repays_threads
from eductor.loops.memory import MemoryPool
from eductor.loops.pipeline import LONGEST_WHOLE_STREAM, Shape
from eductor.loops.refusal import Refusal
from eductor.loops.threads import thread_count
from eductor.monitor import Monitor
from eductor.sources import FedSource, StreamSource
from eductor.sources.columns import Columns
from warehouse.block import Block

BRIEF_WORK = 2**26  # operations: at most a tenth of a second, so it needn't be interruptible
_EVERYWHERE = range(-(2**55), 2**55)
_LONGEST_WINDOW = 2**20  # rows of a stream that one launch may read
_ENDLESS_PATIENCE = 2**50
_FAR = 2**34  # rows. A read that reaches further has no known end
_ROUNDS_PER_CATCH_UP = 2**16  # of a stream whose input must be read back from its spool

Given = dict[tuple[Role, Any], int]


class InputChanged(Exception):
    """A stream has turned out to hold another type of value than it was planned for, or to end."""


class Execution:
    """`signals` are those that the kernel has raised. A stream's next round is at `position`."""

    def __init__(
        self, compiler: Compiler, compiled: Compiled, shape: Shape, monitor: Monitor
    ) -> None:
        self.signature = compiler.signature
        self.translation = compiler.equations.translation
        self.compiled = compiled
        self.summary = compiled.summary
        self.shape = shape
        self.monitor = monitor
        self._compiler = compiler
        self._memory = compiler.cache.get("memory", MemoryPool)
        self._counts: Counter[str] = Counter()
        self._launcher: Launcher | None = None
        self.signals: set[Word] = set()
        self.position: int | None = None
        self.most_threads = 1
        self.given: Given = {}  # to the latest launch
        self.is_brief = False

    @property
    def launcher(self) -> Launcher:
        """Compiling waits until the input is known to be there."""
        if self._launcher is None:
            is_open = self.shape.is_stream or not self.summary.is_bounded
            has_use = any(repays_threads(n, 2**20 if is_open else 1) for n in self.summary.nests)
            code = self._compiler.compile(self.compiled)
            self._launcher = Launcher(*code, thread_count() if has_use else 1, self._memory)
        return self._launcher

    def gather(self, may_pull: bool) -> None:
        """See that all the input of a single launch is there. Raises `Refusal`."""
        for source, rows in self._windows(_EVERYWHERE).items():
            length = len(rows[: source.spool.length] if source.has_ended else rows)
            if length > min(_LONGEST_WINDOW, self.monitor.budget.limit // 32):
                raise Refusal(f"too much of the input `{source.name}` would be held at once")
        if may_pull:
            self.pull(None)
        if self._missing(_EVERYWHERE):
            raise Refusal("its input hasn't all arrived")

    def reach(self, first: int, last: int) -> int:
        """The last value of a stream, up to this one, whose input has arrived."""
        while (missing := self._missing(self._rounds(last))) and last >= first:
            last = first - 1 if missing > _FAR else last - missing
        return last

    def pull(self, last: int | None) -> None:
        """Take from each stream what is sure to be read: up to this value, or else in all."""
        rounds = _EVERYWHERE if last is None else self._rounds(last)
        for source, rows in self._windows(rounds, only_sure=True).items():
            if 0 < rows.stop < _FAR and source.may_pull and not isinstance(source, FedSource):
                source.page(rows.stop - 1)

    def read_ahead(self, last: int) -> bool:
        """Take from files what may be read up to this value of a stream, within reason.

        True if that was the whole of one, whose length a new plan can then use.
        """
        is_whole = False
        most = min(LONGEST_WHOLE_STREAM, self.monitor.budget.limit // 32)
        for source, rows in self._windows(self._rounds(last)).items():
            if not source.has_ended:
                source.read_ahead(min(rows.stop, rows.start + most) - 1)
                is_whole |= source.has_ended and rows.stop > _FAR
        return is_whole

    def _rounds(self, last: int) -> range:
        assert self.summary.stream
        start = _EVERYWHERE.start if self.position is None else self.position
        return range(start, self.summary.stream.scale * last + self.summary.stream.delay + 1)

    def _missing(self, rounds: range) -> int:
        windows = self._windows(rounds).items()
        lacks = (rows.stop - s.spool.length for s, rows in windows if rows and not s.has_ended)
        return max([0, *lacks])

    def _windows(self, rounds: range, only_sure: bool = False) -> dict[StreamSource, range]:
        """The rows of each open input that these rounds read."""
        tables = list(self.signature.tables)
        ends: dict[object, tuple[float, float]] = {}
        for number, region, place, position, is_sure in self.summary.windows:
            if only_sure and not is_sure:
                continue
            if position:
                before = position.negated().shifted(rounds.stop - 1)
                region = region.where([position.shifted(-rounds.start), before])
            elif self.position is not None:
                continue
            if not region.is_empty:
                low, high = ends.get(tables[number], (inf, -inf))
                ends[tables[number]] = (
                    min(low, region.minimum(place)),
                    max(high, region.maximum(place)),
                )
        return {
            source: range(int(max(0, low)), int(min(high + 1, 2**50)))
            for source, (low, high) in ends.items()
            if isinstance(source, StreamSource)
        }

    def run(self, box: tuple[range, ...]) -> Generator[float, None, Block]:
        """The box must be the planned one, or for a stream a later part of it."""
        order = self.shape.order
        lengths, axes = [len(box[axis]) for axis in order], np.argsort(order).tolist()
        values = self._memory.array(lengths, self.launcher.kernel.dtype).transpose(axes)
        marks = (
            self._memory.array(lengths, "u1").transpose(axes)
            if self.launcher.kernel.has_marks
            else None
        )
        block = Block(box, values, marks)
        if not self.shape.is_stream:
            yield from self._launch(block, _EVERYWHERE, 1)
            return block
        rounds = self._rounds(box[order[0]][-1])
        stops = range(
            max(0, rounds.start) + _ROUNDS_PER_CATCH_UP, rounds.stop, _ROUNDS_PER_CATCH_UP
        )
        for stop in (*(stops if self.summary.windows else ()), rounds.stop):
            rounds = range(rounds.start, stop)
            yield from self._launch(block, rounds, (stop - max(0, rounds.start)) / TYPICAL_SEARCH)
            self.position = stop
            rounds = range(stop, stop)
            if self.has_failed:
                break
        return block

    @property
    def has_failed(self) -> bool:
        return not self.signals <= {Word.BELOW, Word.ABOVE}

    def _launch(self, block: Block, rounds: range, scale: float) -> Generator[float, None, None]:
        """`scale` is how many times its estimate the last nest will do."""
        given, alive = self._inputs(rounds)
        given |= self._results(block)
        nests, threads = self.summary.nests, self.launcher.threads
        scales = [*[float(self.position is None)] * (len(nests) - 1), scale]
        unforeseen = 1 if self.summary.is_bounded else 16
        teams = [
            (threads if repays_threads(nest, share * unforeseen) else 1)
            if share or nest is nests[-1]
            else 0
            for nest, share in zip(nests, scales, strict=True)
        ]
        given |= {(Role.TEAM, number): team for number, team in enumerate(teams)}
        first = block.box[self.shape.order[0]].start if self.shape.is_stream else _EVERYWHERE.start
        claims = np.zeros(CLAIM_BYTES * PARTS_PER_THREAD * threads, np.uint8)
        given |= {
            (Role.THREADS, None): max(teams),
            (Role.CLAIMS, None): address_of(claims),
            (Role.WINDOW, "from"): rounds.start,
            (Role.WINDOW, "to"): rounds.stop - 1,
            (Role.WINDOW, "first"): first,
        }
        work = sum(nest.work * share for nest, share in zip(nests, scales, strict=True))
        # A search that is expected to be brief is run at once, but may take only so many rounds.
        is_hoped = self.summary.is_limited and not (self.shape.is_stream or self.compiled.runs_long)
        self.is_brief = (self.summary.is_bounded or is_hoped) and work < BRIEF_WORK
        self.given = given | {(Role.PATIENCE, None): 0 if self.is_brief else _ENDLESS_PATIENCE}
        words, poll = self.launcher.words(self.given), None if self.is_brief else self.monitor.poll
        self.most_threads = max(self.most_threads, *teams)
        yield from self.launcher.code.run(
            words, max(teams), poll, (alive, claims, block, self.launcher)
        )
        if words[Word.TOO_LONG]:
            self.compiled.runs_long = True
            yield from self._launch(block, rounds, scale)
            return
        self._count(words, rounds)
        self.signals.update(word for word in FAILURES if words[word])

    def take_counts(self) -> Counter[str]:
        """The points of each variable that have been computed since the last time."""
        counts, self._counts = self._counts, Counter()
        return counts

    def _count(self, words: "array[int]", rounds: range) -> None:
        for name, (points, search, is_streamed) in self.summary.tallies.items():
            if search:
                times = int(words[self.launcher.kernel.rounds[search]])
            else:
                times = rounds.stop - max(0, rounds.start) if is_streamed else self.position is None
            self._counts[name] += round(points * times)

    def _inputs(self, rounds: range) -> tuple[Given, list[Columns]]:
        """The arguments that come from the run, and the arrays that they point into."""
        sizes = self.compiled.plan.domains.linearizer.sizes
        given: Given = {(Role.SIZE, size): value for size, value in sizes.items()}
        scalars = self.signature.scalars
        given |= {
            (Role.SIZE, size): int(scalars[n]) for n, size in self.translation.scalars.items()
        }
        given |= {
            (Role.SCALAR, n): as_word(value) for n, value in enumerate(self.signature.scalars)
        }
        windows, alive = self._windows(rounds), []
        parts = zip(
            self.signature.columns.items(), self.translation.inputs, self.shape.layouts, strict=True
        )
        for (table, columns), input, layout in parts:
            origin: tuple[int, ...] = ()
            if isinstance(table, StreamSource):
                rows = windows.get(table, range(0))
                if rows and rows.stop > table.spool.length and not table.has_ended:
                    raise Refusal(f"the input `{table.name}` hasn't all arrived")
                given[Role.SIZE, input.extents[0]] = min(table.spool.length, rows.stop)
                columns, origin = table.columns(rows), (rows.start,)
                found = columns and layout_of(columns)
                if not found or (found.dtype, found.marks) != (layout.dtype, layout.marks):
                    raise InputChanged
            assert columns
            alive.append(columns)
            given[Role.INPUT, (input.number, False)] = address_of(columns.values, origin)
            if columns.marks is not None:
                given[Role.INPUT, (input.number, True)] = address_of(columns.marks, origin)
        return given, alive

    def _results(self, block: Block) -> Given:
        given: Given = {}
        for number, axes in enumerate(self.summary.parts):
            sides = zip(axes, block.box, strict=True)
            origin = [side.start if isinstance(axis, Index) else -axis for axis, side in sides]
            for is_marks, plane in ((False, block.values), (True, block.marks)):
                if plane is not None:
                    given[Role.RESULT, (number, is_marks)] = address_of(plane, origin)
        return given
