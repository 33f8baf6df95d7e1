"""Calls a compiled kernel on its threads, and waits for them."""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Generator
from functools import cache
from time import monotonic
from typing import TYPE_CHECKING

from eductor.loops.control import Word

if TYPE_CHECKING:
    from array import array

    from eductor.native.jit import Module

_SECONDS_BETWEEN_POLLS = 0.01
_FIRST_PAUSE = 0.1  # seconds of running before the caller is first offered a turn
_Function = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)


def thread_count() -> int:
    """LUCID_THREADS, or else the number of processors that this process may use."""
    if (asked := os.environ.get("LUCID_THREADS", "")).isdigit():
        return max(1, int(asked))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Code:
    """A kernel's machine code, which can be called for as long as this object lives."""

    def __init__(self, module: "Module") -> None:
        self.module = module
        self.function = _Function(module.address("kernel"))

    def run(
        self, words: "array[int]", threads: int, poll: Callable[[], None] | None, alive: object
    ) -> Generator[float, None, None]:
        """Yields the seconds so far, each time that they double, while the kernel runs on.

        With no `poll` the kernel must be brief, since this thread runs it and can't be interrupted.
        `alive` has the memory that the words point into.
        """
        address, _ = words.buffer_info()
        started: list[threading.Thread] = []
        is_done = threading.Event()

        def work(thread: int, *_: object) -> None:
            """It holds the code and the memory, should a second Ctrl-C cut the last wait short."""
            self.function(address, thread)
            is_done.set()  # no thread returns before all the work is done, or has been given up

        try:
            for number in range(0 if poll else 1, threads):
                thread = threading.Thread(target=work, args=(number, words, alive), daemon=True)
                thread.start()
                started.append(thread)
            if poll is None:
                self.function(address, 0)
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


@cache
def yield_address() -> int:
    """That of the system's function which gives up the rest of a time slice."""
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0
