"""What the runs of one program share: all that the loop compiler has made for it."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakSet

Made = TypeVar("Made")

_MOST_ENTRIES = 256
_CACHES: "WeakSet[CodeCache]" = WeakSet()


class CodeCache:
    """Keeps the most recently used entries. Threads that miss together each make their own.

    `program` is text that tells the program from any other, under which entries can go on disk.
    """

    def __init__(self, program: str = "") -> None:
        self.program = program
        self.has_code = self.has_shortcuts = False
        self.steps = 0  # of point eduction in Python, by all the runs
        self._has_looked = False
        self._entries: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()
        _CACHES.add(self)

    def note_code(self) -> None:
        from eductor.native import disk

        if not self.has_code and self.program:
            disk.write(b"", self.program)
        self.has_code = True

    def look_on_disk(self) -> None:
        """Find out, once, whether an earlier process had code for the program."""
        if self.program and not (self.has_code or self._has_looked):
            from eductor.native import disk

            self._has_looked, self.has_code = True, disk.read(self.program) is not None

    def find(self, key: Hashable) -> Any:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
            return self._entries.get(key)

    def get(self, key: Hashable, make: Callable[[], Made]) -> Made:
        found: Made | None = self.find(key)
        return self.put(key, make()) if found is None else found

    def put(self, key: Hashable, made: Made) -> Made:
        with self._lock:
            self._entries[key] = made
            while len(self._entries) > _MOST_ENTRIES:
                self._entries.popitem(last=False)
        return made


def _unlock() -> None:
    """A forked child has only one thread, which may not be the one that held a lock."""
    for cache in _CACHES:
        cache._lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock)
