"""One run's memory for one compiled demand, and the requests that the code makes of Python."""

import ctypes
import mmap
from array import array
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

from eductor.core import Constant
from eductor.demands import Scan
from eductor.monitor import Monitor
from eductor.primitives import Primitive
from eductor.primitives.evaluation import evaluator
from eductor.recursion.linking import address_of, entry_address
from eductor.recursion.marshalling import Image, Objects, Reader, Rows
from eductor.recursion.render import Rendering
from eductor.recursion.runtime import base, heap, scans, tables
from eductor.recursion.structure import Structure
from eductor.sources import ArraySource, ListSource, Source, StreamSource
from eductor.values import Value
from warehouse.budget import STRETCHED_BUDGET, Budget
from warehouse.memory import Memory

NURSERY = 2**21
FIRST_WINDOW = 2**22
_LEAST_HEAP = 2**30
_LONGEST_SCAN = 4096
_STEPS_PER_POLL = 2**17
_SHALLOW_STACK = 2**21  # what lies deeper is watched for cycles, and given back after each scan
_STACK_MARGIN = 2**18  # room below the floor, for one routine's frame and the C library
_HUGE_PAGE = 2**21
_CRAMPED_COLLECTIONS = 8  # the other back ends retire in finer steps
_CROSSINGS_TOLERATED = 2000
_STEPS_PER_CROSSING = 6  # what one costs, in the steps that Python would take instead
_ELEMENTS_PER_CROSSING = 16


class _Fields(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int64) for name in base.FIELDS]


class Unsuited(Exception):
    """The demand must go to another back end, for this reason."""


@cache
def _enter() -> Callable[[int, int, int], None]:
    # A PYFUNCTYPE keeps the interpreter's lock, and raises the exception that is pending.
    return ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * 3)(entry_address())


def _advise(memory: Memory, advice: str, start: int, stop: int) -> None:
    pages = memory.bytes.obj
    assert isinstance(pages, mmap.mmap)
    with suppress(AttributeError, OSError):  # it is only a hint
        pages.madvise(getattr(mmap, advice), start, stop - start)


def _value_of(argument: Constant | Primitive | Source) -> Value:
    match argument:
        case Constant(value):
            return value
        case Primitive(table=table):
            return Rows(np.asarray(table), 1)
        case ListSource():
            return Rows(argument.rows, len(argument.shape))
        case ArraySource():
            return Rows(argument.dense, len(argument.shape))
    return ()


class Machine:
    """It is a store of the run's budget, and keeps to that as it collects."""

    def __init__(self, structure: Structure, rendering: Rendering, monitor: Monitor) -> None:
        self._monitor = monitor
        self._arguments = list(structure.arguments)
        self._sites = rendering.sites
        self._objects = Objects()
        self._reply: Image | None = None
        self._crossings = 0
        self._memory = Memory(rendering.state_size + 16)
        state = self.state = _Fields.from_address(self._memory.address)
        state.roots_end = self._memory.address + rendering.state_size
        self._server = self._serve  # compiled code holds only its address
        state.server = id(self._server)
        for field, function in (("call", "PyObject_CallNoArgs"), ("release", "Py_DecRef")):
            setattr(state, field, ctypes.cast(ctypes.pythonapi[function], ctypes.c_void_p).value)
        self._stack = Memory(monitor.stack_limit & -_HUGE_PAGE)
        _advise(self._stack, "MADV_HUGEPAGE", 0, self._stack.size - _SHALLOW_STACK)
        state.stack_top = self._stack.address + self._stack.size
        state.stack_floor = self._stack.address + _STACK_MARGIN
        state.shallows = state.stack_top - _SHALLOW_STACK
        self._regions = self._make_heap(max(_LEAST_HEAP, self._stack.size))
        self._images = self._load_arguments()
        self._objects.size = 0  # those so far are the inputs' own

    def _make_heap(self, size: int) -> list[Memory]:
        """Each region is as large as it could ever need to be. Only what is touched takes room."""
        state = self.state
        state.most_entries = size // 128
        sizes = {
            "heap": size,
            "sizes": 8 * size // heap.BLOCK,
            "marks": size // 16,
            "mark_stack": size // 2,
            "log": 8 * state.most_entries,
            "buckets": 64 * state.most_entries,
            "ghosts": 8 * tables.GHOSTS,
        }
        regions = {name: Memory(length) for name, length in sizes.items()}
        for name, region in regions.items():
            setattr(state, name, region.address)
        for name in ("heap", "buckets"):
            _advise(regions[name], "MADV_HUGEPAGE", _HUGE_PAGE // 8, sizes[name])
        state.blocks, state.mask = size // heap.BLOCK, tables.FIRST_BUCKETS - 1
        state.collect_at = state.nursery = NURSERY
        state.window, state.collector = FIRST_WINDOW, address_of(tables.collect)
        self.tidy(self._monitor.budget)
        return list(regions.values())

    def _load_arguments(self) -> list[Image]:
        images: dict[int, tuple[Value, Image, base.Value]] = {}
        for number, argument in enumerate(self._arguments):
            value = _value_of(argument)
            if id(value) not in images:
                image = Image(value, self._objects, may_borrow=True)
                images[id(value)] = value, image, image.move_to(image.words.buffer_info()[0])
            place = base.ROOTS // 8 + 2 * number
            self._memory.words[place : place + 2] = memoryview(array("q", images[id(value)][2]))
        return [image for _, image, _ in images.values()]

    def scan(self, scan: Scan, entry: int) -> None:
        state, start = self.state, base.COORDINATES // 8
        _in_use = self._server, self._regions, self._images  # another thread may close the run
        state.entry, state.last_mark = entry, base.EOD if scan.ends_at_eod else 0
        state.axis, state.stride = (0, 0) if scan.axis is None else (scan.axis, scan.step)
        while scan.left:
            first = next(scan.remaining())
            if any(abs(at) + _LONGEST_SCAN * abs(scan.step) >= scans.FARTHEST for at in first):
                raise Unsuited("a coordinate outgrew 62 bits")
            self._memory.words[start : start + len(first)] = memoryview(array("q", first))
            state.count = min(scan.left, _LONGEST_SCAN)
            state.results_head, state.results_word = base.EMPTY
            state.suspect = state.suspect_depth = 0
            try:
                _enter()(self._memory.address, address_of(scans.run_scan), state.stack_top)
            finally:
                scan.values += Reader(self._objects).value(state.results_head, state.results_word)
                if state.suspect_depth:
                    _advise(self._stack, "MADV_DONTNEED", 0, self._stack.size)

    def close(self) -> None:
        """Give back all but the counts."""
        self._regions, self._images = [], []
        del self._server

    # Requests

    def _serve(self) -> None:
        state, mailbox = self.state, self._memory.words[base.MAILBOX // 8 :]
        match state.request:
            case base.POLL:
                state.poll_at = state.steps + _STEPS_PER_POLL
                self._monitor.poll()
                if state.cramped > _CRAMPED_COLLECTIONS:
                    raise Unsuited("its values don't fit the budget")
            case base.FILL:
                assert self._reply
                state.reply_head, state.reply_word = self._reply.move_to(state.reply_word)
            case base.PAGE:
                self._answer(self._page(*mailbox[:2]))
            case base.CYCLE:
                raise Unsuited("a value demands itself")
            case base.TOO_DEEP:
                raise Unsuited("its demands filled the stack")
            case base.TOO_FAR:
                raise Unsuited("a coordinate outgrew 62 bits")
            case base.TOO_LARGE:
                raise Unsuited("its values filled the heap")
            case site:
                self._answer(self._apply(site, mailbox))

    def _answer(self, value: Value) -> None:
        state, image = self.state, Image(value, self._objects)
        if self._objects.size > max(STRETCHED_BUDGET, state.limit // 16):
            raise Unsuited("many of its values are large integers, errors or host values")
        self._reply, state.reply_size = image, image.size if len(image.words) > 2 else 0
        state.reply_head, state.reply_word = image.words[:2]

    def _apply(self, number: int, mailbox: memoryview) -> Value:
        primitive, count, span, dimensions = self._sites[number]
        if isinstance(primitive, int):
            table = self._arguments[primitive]
            assert isinstance(table, Primitive)
            primitive = table
        self._monitor.check_time()
        reader = Reader(self._objects)
        given = [reader.value(*mailbox[2 * n : 2 * n + 2]) for n in range(count + len(dimensions))]
        self._cross(reader.work, f"it often needs Python for `{primitive.name}`")
        return evaluator(primitive, span, dimensions)(given[:count], *given[count:])

    def _page(self, number: int, position: int) -> Value:
        """The values around this position of a stream, as far as they have arrived."""
        source = self._arguments[number]
        assert isinstance(source, StreamSource)
        source.value(position)
        start = position >> scans.PAGE_SHIFT << scans.PAGE_SHIFT
        stop = min(start + (1 << scans.PAGE_SHIFT), source.spool.length)
        if stop == position + 1 and stop - start > 1:  # a trickle gains nothing here
            self._cross(stop - start, f"the input `{source.name}` comes a value at a time")
        return tuple(map(source.value, range(start, stop)))

    def _cross(self, elements: int, reason: str) -> None:
        self._crossings += 1 + elements // _ELEMENTS_PER_CROSSING
        if (self._crossings - _CROSSINGS_TOLERATED) * _STEPS_PER_CROSSING > self.state.steps:
            raise Unsuited(reason)

    # As a store

    @property
    def size(self) -> int:
        return int(self.state.live + self.state.allocated)

    @property
    def kept(self) -> int:
        return int(self.state.entries)

    @property
    def retired(self) -> int:
        return int(self.state.retired)

    def tidy(self, budget: Budget) -> None:
        others = sum(store.size for store in budget.stores if store is not self)
        self.state.limit = max(STRETCHED_BUDGET, min(budget.limit - others, self._stack.size))

    def shrink(self) -> bool:
        """It retires values only as it collects."""
        return False
