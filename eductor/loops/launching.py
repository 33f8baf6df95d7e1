"""Runs a compiled kernel: fills in its arguments, gives it memory and threads, and waits."""

import ctypes
import os
import struct
import sys
import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eductor.loops.codegen.arguments import Role
from eductor.loops.codegen.control import Word
from eductor.loops.codegen.kernel import Kernel
from eductor.loops.memory import MemoryPool
from eductor.loops.summary import Nest
from eductor.native.jit import Module

# In operations, of which vector code does about ten in a nanosecond.
LEAST_WORK_FOR_THREADS = 2**21  # starting one takes about 0.1 ms
LEAST_WORK_BETWEEN_BARRIERS = 2**16
_SECONDS_BETWEEN_POLLS = 0.01
_FIRST_PAUSE = 0.1  # seconds of running before the caller is first offered a turn
_CACHE_LINE = 64

_Function = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)


def thread_count() -> int:
    """LUCID_THREADS, or else the number of processors that this process may use."""
    if (asked := os.environ.get("LUCID_THREADS", "")).isdigit():
        return max(1, int(asked))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def repays_threads(nest: Nest, scale: float = 1) -> bool:
    """`scale` is how many times its estimate the nest will do."""
    is_coarse = nest.shared >= LEAST_WORK_BETWEEN_BARRIERS * nest.barriers or nest.barriers == 1
    return is_coarse and scale * nest.shared >= max(LEAST_WORK_FOR_THREADS, scale * nest.work / 4)


@dataclass(frozen=True, slots=True)
class Code:
    """Machine code, which can be called for as long as this object lives."""

    module: Module
    function: Callable[[int, int], None]

    @classmethod
    def of(cls, module: Module) -> "Code":
        return cls(module, _Function(module.address("kernel")))


class Launcher:
    """A kernel with its own memory, which lasts from one launch to the next."""

    def __init__(self, kernel: Kernel, code: Code, threads: int, memory: MemoryPool) -> None:
        self.kernel = kernel
        self.code = code
        self.threads = threads
        sizes = [a.size * (threads if a.is_private else 1) for a in kernel.allocations]
        self.scratch = memory.array([sum(sizes) + _CACHE_LINE], "u1")
        address = self.scratch.ctypes.data
        address += -address % _CACHE_LINE
        self._addresses = []
        for size in sizes:
            self._addresses.append(address)
            address += size

    def words(self, given: Mapping[tuple[Role, Any], int]) -> NDArray[np.int64]:
        """`given` has each argument that differs between launches, by its role and key."""
        words = [0] * Word.ARGUMENTS
        for role, key, number in self.kernel.arguments:
            if role is Role.SCRATCH:
                number += self._addresses[key]
            elif role is Role.YIELD:
                number = _yield_address()
            elif role is not Role.NUMBER:
                number += given[role, key]
            words.append((number + 2**63) % 2**64 - 2**63)
        return np.array(words, np.int64)

    def run(
        self, words: NDArray[np.int64], threads: int, poll: Callable[[], None] | None, alive: object
    ) -> Generator[float, None, None]:
        """Yields the seconds so far, each time that they double, while the kernel runs on.

        With no `poll` the kernel must be brief, since this thread runs it and can't be interrupted.
        `alive` has the arrays that the words point into.
        """
        address, function = words.ctypes.data, self.code.function
        started: list[threading.Thread] = []
        is_done = threading.Event()

        def work(thread: int, *_: object) -> None:
            """It holds the code and the memory, should a second Ctrl-C cut the last wait short."""
            function(address, thread)
            is_done.set()  # no thread returns before all the work is done, or has been given up

        try:
            for number in range(0 if poll else 1, threads):
                thread = threading.Thread(
                    target=work, args=(number, self, words, alive), daemon=True
                )
                thread.start()
                started.append(thread)
            if poll is None:
                function(address, 0)
            began, pause = monotonic(), _FIRST_PAUSE
            while poll and not is_done.wait(_SECONDS_BETWEEN_POLLS):
                poll()
                if monotonic() - began > pause:
                    yield pause
                    pause *= 2
        finally:
            words[Word.STOP] = 1
            for thread in started:
                thread.join()


def as_word(scalar: int | float | bool) -> int:
    return struct.unpack("q", struct.pack("d", scalar))[0] if type(scalar) is float else int(scalar)


def address_of(array: NDArray[Any], origin: Sequence[int] = ()) -> int:
    """Where the element at coordinates 0 would be, if the array's first is at `origin`."""
    offset = sum(at * stride for at, stride in zip(origin, array.strides, strict=False))
    return int(array.__array_interface__["data"][0]) - offset


@cache
def _yield_address() -> int:
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0
