"""What the runs of one program share: all that the loop compiler has made for it."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Made = TypeVar("Made")

_MOST_ENTRIES = 256


class CodeCache:
    """Keeps the most recently used entries. Threads that miss together each make their own."""

    def __init__(self) -> None:
        self.has_code = False
        self.steps = 0  # of point eduction in Python, by the runs that have been closed
        self._entries: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Made]) -> Made:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key]  # type: ignore[no-any-return]
        return self.put(key, make())

    def put(self, key: Hashable, made: Made) -> Made:
        with self._lock:
            self._entries[key] = made
            while len(self._entries) > _MOST_ENTRIES:
                self._entries.popitem(last=False)
        return made
