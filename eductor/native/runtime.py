"""The Python side of `runtime.ll`: entering compiled code, and serving its requests."""

import ctypes
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from eductor.core import Dimension
from eductor.demands import Scan
from eductor.native import stacks
from eductor.native.jit import Effort, Module
from eductor.native.tags import encoded, width
from eductor.native.words import FARTHEST_COORDINATE, Boxes, Mark
from eductor.values import Value
from warehouse import pages
from warehouse.memory import Memory

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# Given the words that compiled code left in the mailbox, it gives the reply.
Server: TypeAlias = Callable[[memoryview], Value]

MAILBOX_WORDS = 1024
_LONGEST_SCAN = 4096


class State(IntEnum):
    FUEL = 0
    STACK_FLOOR = 1
    DEMANDS = 2
    PYTHON_STACK = 3
    NATIVE_STACK = 4
    CALL = 5
    RELEASE = 6
    SERVER = 7
    REQUEST = 8
    REPLY_MARK = 9
    REPLY_WORD = 10
    MAILBOX = 11


# As plain integers, since every request uses them and an enum is slow to look up.
_REQUEST, _REPLY_MARK, _REPLY_WORD = map(int, (State.REQUEST, State.REPLY_MARK, State.REPLY_WORD))


class StackFull(Exception):
    """Holds the variable that found no room."""


class TooFar(Exception):
    """Holds the variable that met a coordinate too large for native code."""


class Library:
    """The compiled code that every run shares."""

    def __init__(self) -> None:
        source = Path(__file__).with_suffix(".ll").read_text(encoding="utf-8")
        self.module = Module(
            source + stacks.on_stack_source() + pages.runtime_source(), Effort.TUNED
        )
        # A PYFUNCTYPE keeps the interpreter's lock, and raises the exception that is pending.
        words = [ctypes.c_void_p] * 3
        self.enter = ctypes.PYFUNCTYPE(None, *words)(self.module.address("enter"))
        self.relink = ctypes.PYFUNCTYPE(None, words[0])(self.module.address("pages_relink"))
        self.stack_pointer = ctypes.PYFUNCTYPE(words[0])(self.module.address("stack_pointer"))


_libraries: list[Library] = []


@cache
def library() -> Library:
    # Threads may race to be first. All must use one copy, since compiled code holds its addresses.
    _libraries.append(Library())
    return _libraries[0]


class _Level:
    """One entry into compiled code. A request can lead to another entry, on the next level."""

    _COORDINATES = 9  # where they start, in words, after the fields of a %Scan

    def __init__(self, stack_limit: int) -> None:
        self.stack = (
            stacks.SeparateStack(stack_limit)
            if stacks.can_switch()
            else stacks.ThreadStack(library().stack_pointer)
        )
        self.fields = Memory(8 * (self._COORDINATES + MAILBOX_WORDS))
        self.marks, self.words = Memory(_LONGEST_SCAN), Memory(8 * _LONGEST_SCAN)
        self.left_at = 0, 0  # the native and Python stack pointers, while a deeper level runs

    def describe(self, scan: Scan, tag: Sequence[Dimension], entry: int, boxes: Boxes) -> None:
        first = next(scan.remaining())
        pairs = zip(tag, first, strict=True)
        if any(not d.is_opaque and abs(at) >= FARTHEST_COORDINATE for d, at in pairs):
            raise TooFar(scan.variable)
        coordinates = list(encoded(tag, first, boxes))
        start = self.fields.address + 8 * self._COORDINATES
        stepping = start + 8 * width(tag[: scan.axis])
        count = min(scan.left, _LONGEST_SCAN)
        last_mark = Mark.EOD if scan.ends_at_eod else Mark.NONE
        fields = (
            entry,
            start,
            stepping,
            count,
            last_mark,
            0,
            self.marks.address,
            self.words.address,
        )
        for position, word in enumerate((*fields, scan.step, *coordinates)):
            self.fields.words[position] = word

    def results(self, boxes: Boxes) -> list[Value]:
        done = self.fields.words[5]
        return boxes.decode_all(self.marks.bytes[:done].tobytes(), self.words.words)


class Runtime:
    def __init__(self, stack_limit: int) -> None:
        self.boxes = Boxes()
        self.depth = 0
        self._stack_limit = stack_limit
        self._levels: list[_Level] = []
        self._servers: list[Server] = []
        self._memory = Memory(8 * (State.MAILBOX + MAILBOX_WORDS))
        self.state = self._memory.words
        self._mailbox = self.state[State.MAILBOX :]
        self._server = self._serve  # compiled code holds only its address
        for field, function in ((State.CALL, "PyObject_CallNoArgs"), (State.RELEASE, "Py_DecRef")):
            self.state[field] = ctypes.cast(ctypes.pythonapi[function], ctypes.c_void_p).value or 0
        self.state[State.SERVER] = id(self._server)

    def address(self, field: int = 0) -> int:
        return self._memory.address + 8 * field

    def request(self, server: Server) -> int:
        """The number by which compiled code can ask for this service."""
        self._servers.append(server)
        return len(self._servers) - 1

    def scan(self, scan: Scan, tag: Sequence[Dimension], entry: int) -> None:
        if self.depth == len(self._levels):
            self._levels.append(_Level(self._stack_limit))
        level = self._levels[self.depth]
        try:
            while scan.left:
                level.describe(scan, tag, entry, self.boxes)
                try:
                    self._enter(level, scan)
                except StackFull:
                    if not level.stack.grow():
                        raise
        finally:
            level.stack.shrink()

    def words_in_flight(self) -> "Iterator[NDArray[np.int64]]":
        """Everywhere outside the tables that a handle can be."""
        import numpy as np

        yield np.asarray(self.state)
        for depth, level in enumerate(self._levels[: self.depth], 1):
            left_at = self._left_at() if depth == self.depth else level.left_at
            yield np.asarray(level.stack.frames(*left_at))
            yield np.asarray(level.words.words)

    def _left_at(self) -> tuple[int, int]:
        return self.state[State.NATIVE_STACK], self.state[State.PYTHON_STACK]

    def _enter(self, level: _Level, scan: Scan) -> None:
        state = self.state
        outer = state[State.STACK_FLOOR], state[State.PYTHON_STACK], state[State.NATIVE_STACK]
        if self.depth:
            self._levels[self.depth - 1].left_at = self._left_at()
        floor, top = level.stack.bounds()
        # Levels that share the thread's stack share one floor.
        if not self.depth or isinstance(level.stack, stacks.SeparateStack):
            state[State.STACK_FLOOR] = floor
        state[State.NATIVE_STACK] = state[State.PYTHON_STACK] = top
        self.depth += 1
        try:
            library().enter(self._memory.address, level.fields.address, top)
        finally:
            self.depth -= 1
            state[State.STACK_FLOOR], state[State.PYTHON_STACK], state[State.NATIVE_STACK] = outer
            scan.values += level.results(self.boxes)

    def _serve(self) -> None:
        state = self.state
        reply = self._servers[state[_REQUEST]](self._mailbox)
        state[_REPLY_MARK], state[_REPLY_WORD] = self.boxes.encode(reply)
