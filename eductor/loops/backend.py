"""Answers demands with compiled loops.

An attempt is a generator. Loops may compute far more than a demand needs, so wherever that is
possible the attempt yields a number of steps, for which point eduction may run meanwhile. If that
finds the answer first, the attempt is closed, and its kernel stops.
"""

from collections import Counter
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from math import prod
from typing import Any, NoReturn, TypeAlias

from numpy.typing import NDArray

from eductor.analysis.dependents import Extent
from eductor.analysis.plan import Plan
from eductor.core import Variable
from eductor.demands import Box, Demand
from eductor.loops.blocks import Blocks, has_unknowns
from eductor.loops.cache import CodeCache
from eductor.loops.codegen.speculation import Speculation
from eductor.loops.compiling import Compiled, Compiler
from eductor.loops.domains.domain import STREAM_LENGTH
from eductor.loops.equations.algebra import LARGEST_COORDINATE
from eductor.loops.equations.signature import Signature, is_size
from eductor.loops.execution import Execution, InputChanged
from eductor.loops.explaining import Note
from eductor.loops.memory import MemoryPool
from eductor.loops.pipeline import Shape, make_domains
from eductor.loops.recording import record
from eductor.loops.refusal import Refusal
from eductor.loops.replay import Replay
from eductor.loops.replays import Replays
from eductor.monitor import Monitor
from eductor.sources import FedSource, Source, StreamSource
from eductor.sources.columns import as_array
from eductor.values import Value
from warehouse.block import Block

Turns: TypeAlias = Generator[int, None, None]
Filling: TypeAlias = Generator[int, None, Block]

# Work is in a kernel's operations. A step of point eduction in Python takes as long as this many.
WORK_PER_STEP = 3000
LEAST_WORK = 2**17  # that repays compiling
LARGEST_BLOCK = 2**20  # values that are computed at once, to be handed out as a list
LARGEST_WINDOW = 2**16  # values of a stream, likewise
_STEPS_PER_SECOND = 3_000_000
_POINTS_SHARE = 32  # they get this many times less time than loops that may be wasteful
_SHORTEST_TURN = 20_000  # steps. Less would only pay for starting point eduction
_WORK_AHEAD = 2**26  # that a stream may do before it is asked
_DRIFTS = "what it reads runs ever further ahead of its own values"
_ALWAYS_KEPT = 2**21  # bytes of an array that is handed over, whose copy is kept
_NODES_PER_COMPILE = 100  # of equations, that take as long to compile as the least kernel does
_WORK_PER_SEARCH_STEP = 16


@dataclass(slots=True)
class Cursor:
    """A stream under way: the place of its `next` value, and the `length` of its last window."""

    execution: Execution
    next: int
    length: int = 0

    @property
    def axis(self) -> int:
        return self.execution.shape.order[0]

    def leads_to(self, box: Box) -> bool:
        planned = self.execution.shape.box
        others = (side == planned[axis] for axis, side in enumerate(box) if axis != self.axis)
        return all(others) and self.next <= box[self.axis].start < planned[self.axis].stop


class LoopBackend:
    """`constant` gives the value of a variable with no dimensions, if points have found it.

    `offer` is told of each variable whose blocks point eduction should look in.
    """

    def __init__(
        self,
        plan: Plan,
        monitor: Monitor,
        cache: CodeCache,
        replays: Replays | None,
        streams: list[StreamSource],
        constant: Callable[[Variable], Value | None],
        offer: Callable[[Variable], None],
    ) -> None:
        self.plan = plan
        self.monitor = monitor
        self.cache = cache
        self.blocks = Blocks()
        self.cursors: dict[Variable, Cursor] = {}
        self._drifting: set[Variable] = set()  # streams that have outrun the widest guess
        self.computed: Counter[str] = Counter()
        self.notes: dict[str, Note] = {}
        self.refusals: dict[str, str] = {}
        self.most_threads = 1
        self.work = 0.0  # of the latest kernel that started from the beginning
        self._replays = replays
        self._streams = streams
        self._constant = constant
        self._offer = offer
        self._known: dict[Variable, Value] = {}
        self._previous: dict[Variable, Box] = {}  # the latest box of each that was asked for
        monitor.budget.stores.append(self.blocks)

    @property
    def work_in_steps(self) -> int:
        return int(self.work) // WORK_PER_STEP

    @property
    def _is_waiting_for_input(self) -> bool:
        return not all(stream.has_ended for stream in self._streams)

    def is_under_way(self, demand: Demand) -> bool:
        cursor = self.cursors.get(demand.variable)
        return bool(cursor and cursor.leads_to(demand.box))

    def attempt(self, demand: Demand, previous: Box | None) -> Turns:
        """Put the demand's next values in a block, or else the regular values that they need.

        `previous` is the box that was last asked for. Raises `Refusal`.
        """
        try:
            block = yield from self._fill(demand, previous)
        except Refusal as refusal:
            self.refusals[demand.variable.name] = str(refusal)
            raise
        except MemoryError:
            raise Refusal("its arrays would not fit in memory") from None
        self.refusals.pop(demand.variable.name, None)
        is_worth_a_copy = block.size <= max(_ALWAYS_KEPT, self.work / 8)
        if demand.scan is None and block.covers(demand.box):
            demand.array = self.array(demand, block)
        if demand.array is None:
            self.blocks.keep(demand.variable, block)
        elif is_worth_a_copy and 2 * block.size <= self.monitor.budget.limit:
            self.blocks.keep(demand.variable, replace(block, values=block.values.copy("K")))

    def array(self, demand: Demand, block: Block) -> NDArray[Any] | None:
        part = block.part(demand.box)
        return as_array(part.values, part.marks, demand.order[0] if demand.ends_at_eod else None)

    def forget(self, stale: Mapping[Variable | Source, Extent]) -> None:
        self.blocks.forget(stale)
        self.cursors = {v: cursor for v, cursor in self.cursors.items() if v not in stale}
        self._known = {v: value for v, value in self._known.items() if v not in stale}

    def _fill(self, demand: Demand, previous: Box | None, is_sure: bool = True) -> Filling:
        """A block that starts where the demand does. Unless it `is_sure`, nobody may want it."""
        if any(max(-side.start, side.start) > LARGEST_COORDINATE // 2 for side in demand.box):
            raise Refusal("its coordinates are too large")
        if demand.variable in self._drifting:
            raise Refusal(_DRIFTS, is_final=True)
        while True:
            try:
                return (yield from self._fill_as_planned(demand, previous, is_sure))
            except InputChanged:
                self.cursors.pop(demand.variable, None)

    def _fill_as_planned(self, demand: Demand, previous: Box | None, is_sure: bool) -> Filling:
        variable, box = demand.variable, demand.box
        axis = _axis_stepped(previous, box)
        if self.is_under_way(demand):
            cursor = self.cursors.pop(variable)  # a kernel that is cut short leaves it unsound
            if block := (yield from self._advance(demand, cursor, is_sure)):
                return block
            axis = cursor.axis
        room = min(LARGEST_BLOCK, max(1, self.monitor.budget.limit // 32))
        is_piecemeal = prod(map(len, box)) > (1 if self._is_waiting_for_input else room)
        if demand.scan and is_piecemeal:
            axis = next(axis for axis in demand.order if len(box[axis]) > 1)
        if axis is None:
            return (yield from self._compute(demand, box, None, is_sure))
        start = box[axis].start
        try:
            stream = _with_side(box, axis, range(start, start + STREAM_LENGTH))
            return (yield from self._compute(demand, stream, axis, is_sure))
        except Refusal as refusal:
            if refusal.is_final:
                raise
        # Each block starts from the beginning, so it is as long as all before it.
        most = max(1, room * len(box[axis]) // prod(map(len, box)))
        length = len(box[axis]) if demand.scan is None else min(most, max(len(box[axis]), start))
        if start > 16 * most:
            raise Refusal("each part of the stream would have to start from the beginning")
        return (
            yield from self._compute(
                demand, _with_side(box, axis, range(start, start + length)), None, is_sure
            )
        )

    def _compute(self, demand: Demand, box: Box, stream: int | None, is_sure: bool) -> Filling:
        """Run a plan for the box, with ever less speculation until it holds."""
        order = (
            demand.order if stream is None else (stream, *(a for a in demand.order if a != stream))
        )
        compiler = yield from self._compiler(demand.variable, box)
        shape = compiler.shape(box, order, stream is not None)
        if compiler.equations.obstacle:
            refusal = Refusal(compiler.equations.obstacle.reason, compiler.equations.obstacle.span)
            stored = self.blocks.stored
            if stream is None:
                yield from self._fill_frontier(compiler, shape)
            refusal.has_helped = self.blocks.stored > stored
            raise refusal
        # Points pass over the rest of a filter that has ended, where loops would count on.
        is_sure &= not any(variable.stays_special for variable in compiler.signature.variables)
        speculation = compiler.speculation(shape)
        sees_eod, block = demand.ends_at_eod or stream is not None, None
        for attempt in count():
            try:
                compiled = compiler.planned(shape, speculation, sees_eod, self.monitor.budget.limit)
            except Refusal:
                if not attempt:
                    raise
                if stream is not None and speculation.above:
                    self._give_up_stream(demand.variable)
                if speculation.keeps_marks:
                    break
                speculation = Speculation(speculation.is_narrow, keeps_marks=True)
                continue
            if not attempt:
                yield from self._consider(compiled, shape, demand.box, is_sure)
            execution = Execution(compiler, compiled, shape, self.monitor)
            if stream is None:
                execution.gather(may_pull=compiled.summary.is_dense and is_sure)
                block = yield from self._run(execution, box, is_sure)
            else:
                cursor = Cursor(execution, box[stream].start)
                block = yield from self._advance(demand, cursor, is_sure)
            is_whole = block and not (execution.signals and has_unknowns(block))
            if is_whole or not (weaker := speculation.weakened(execution.signals)):
                compiler.remember(shape, speculation)
                if block and stream is None and box == demand.box and not execution.signals:
                    self._record(demand, execution, block)
                break
            if stream is not None and weaker.above < speculation.above:
                self._give_up_stream(demand.variable)
            speculation = weaker
        if block is None:
            raise Refusal("its values are too unusual for loops", is_final=True)
        return block

    def _give_up_stream(self, variable: Variable) -> NoReturn:
        """No guess would last, and each new one would start the stream again."""
        self._drifting.add(variable)
        raise Refusal(_DRIFTS, is_final=True)

    def _record(self, demand: Demand, execution: Execution, block: Block) -> None:
        if self._replays and demand.is_replayable and (recipe := record(execution, block)):
            pool = self.cache.get("memory", MemoryPool)
            self._replays.keep(demand, Replay(recipe, execution.launcher.code, pool.array))

    def _consider(self, compiled: Compiled, shape: Shape, box: Box, is_sure: bool) -> Turns:
        """Refuse too little work, and let points try first where they may do far less."""
        summary = compiled.summary
        least = LEAST_WORK * (1 + summary.size // _NODES_PER_COMPILE)
        before = work = summary.work
        if shape.is_stream:
            wanted = box[shape.order[0]]
            before += summary.work_per_value * wanted.start
            work += summary.work_per_value * min(wanted.stop, STREAM_LENGTH)
        is_small = work * compiled.uses < least and not compiled.code
        singly = (s for s in self._streams if s.is_trickle or isinstance(s, FedSource))
        if shape.is_stream and summary.windows and not all(stream.has_ended for stream in singly):
            is_small = summary.work_per_value < LEAST_WORK  # each value takes a launch
        if is_small and (summary.is_bounded or summary.windows):
            raise Refusal("there is too little work to repay compiling", is_final=True)
        self.work = work
        turn = int(before) // (WORK_PER_STEP * _POINTS_SHARE)
        if not (summary.is_dense and is_sure) and turn >= _SHORTEST_TURN:
            yield turn
        elif is_small:  # a search, which may well be short
            yield least // _WORK_PER_SEARCH_STEP

    def _advance(
        self, demand: Demand, cursor: Cursor, is_sure: bool
    ) -> Generator[int, None, Block | None]:
        """The stream's next window. None if the kernel's speculation failed."""
        execution, wanted = cursor.execution, demand.box[cursor.axis]
        cross_section = prod(map(len, demand.box)) // len(wanted)
        most = max(1, min(LARGEST_WINDOW, self.monitor.budget.limit // 32) // cross_section)
        ahead = min(max(16, 4 * cursor.length), int(_WORK_AHEAD / execution.summary.work_per_value))
        length = (
            max(len(wanted), min(most, ahead))
            if demand.scan is None
            else min(most, max(len(wanted), ahead))
        )
        if execution.summary.is_dense and is_sure:
            execution.pull(wanted.start if demand.scan else wanted[-1])
        if execution.read_ahead(wanted.start):
            raise InputChanged
        last = execution.reach(wanted.start, wanted.start + length - 1)
        if last < wanted.start:
            self.cursors[demand.variable] = cursor
            raise Refusal("its input hasn't all arrived", is_final=True)
        window = range(wanted.start, last + 1)
        before = execution.position
        block = yield from self._run(
            execution, _with_side(demand.box, cursor.axis, window), is_sure
        )
        if block and not (execution.signals and before is not None):
            self.cursors[demand.variable] = Cursor(execution, window.stop, len(window))
            return block
        return None

    def _run(
        self, execution: Execution, box: Box, is_sure: bool
    ) -> Generator[int, None, Block | None]:
        summary, budget = execution.summary, self.monitor.budget
        budget.peak = max(budget.peak, budget.size + execution.launcher.scratch.nbytes)
        running = execution.run(box)
        try:
            while True:
                seconds = next(running)
                if not (summary.is_dense and is_sure):
                    yield int(seconds * _STEPS_PER_SECOND) // _POINTS_SHARE
        except StopIteration as finished:
            block: Block = finished.value
        finally:
            running.close()
        if execution.has_failed:
            return None
        self.computed += execution.take_counts()
        self.notes |= execution.compiled.notes
        self.most_threads = max(self.most_threads, execution.most_threads)
        return block

    def _compiler(self, variable: Variable, box: Box) -> Generator[int, None, Compiler]:
        """One for which each size that the program computes is known, if it can be."""
        is_wide, tried = [len(side) > 1 for side in box], {variable}
        while True:
            compiler = Compiler(self.cache, Signature(self.plan, variable, self._known), is_wide)
            variables = (
                compiler.signature.variables[a.variable or 0] for a in compiler.equations.sizes
            )
            sizes = [size for size in variables if size not in tried and not self.plan.tags[size]]
            if not sizes:
                return compiler
            tried.update(sizes)
            for size in sizes:
                if is_size(value := (yield from self._size(size))):
                    self._known[size] = value

    def _size(self, variable: Variable) -> Generator[int, None, Value]:
        if self._constant(variable) is None:
            yield _SHORTEST_TURN
        if self._constant(variable) is None and not self.blocks.covers(variable, ()):
            try:
                self.blocks.keep(
                    variable, (yield from self._fill(Demand(variable, (), ()), None, False))
                )
            except Refusal:
                return None
        found = self._constant(variable)
        return self.blocks.value(variable, ()) if found is None else found

    def _fill_frontier(self, compiler: Compiler, shape: Shape) -> Turns:
        """Compute the regular variables that points will read, wherever they may read them."""
        equations = compiler.equations
        if not equations.frontier:
            return
        try:
            domains = make_domains(equations, equations.alternatives[0], shape, Speculation())
        except Refusal:
            return
        for array in filter(domains.of.__contains__, equations.frontier):
            variable = compiler.signature.variables[array.variable or 0]
            box = tuple(domains.of[array].box.values())
            if (
                self.blocks.covers(variable, box)
                or 16 * prod(map(len, box)) > self.monitor.budget.limit
            ):
                continue
            previous, self._previous[variable] = self._previous.get(variable), box
            try:
                block = yield from self._fill(
                    Demand(variable, box, tuple(range(len(box)))), previous, False
                )
            except Refusal as refusal:
                self.refusals[variable.name] = str(refusal)
                continue
            self.blocks.keep(variable, block)
            self._offer(variable)


def _with_side(box: Box, axis: int, side: range) -> Box:
    return (*box[:axis], side, *box[axis + 1 :])


def _axis_stepped(previous: Box | None, box: Box) -> int | None:
    """The axis along which the box is further on than the previous one, if that is all."""
    moved = [axis for axis, side in enumerate(previous or ()) if side != box[axis]]
    is_onwards = previous and len(moved) == 1 and previous[moved[0]].start < box[moved[0]].start
    return moved[0] if is_onwards else None
