"""A sequence that only grows, for values that can't be had again. Old pages spill to disk."""

import weakref
from array import array
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from io import SEEK_END
from sys import getsizeof
from typing import IO, Any

from warehouse.sizes import size_of

_PAGE_LENGTH = 1024
_PAGE_BYTES = 2**18
_RECENT_BYTES = 2**21


class Spool:
    """Values are in the open page, in a few recent pages, or in a temporary file of our own.

    A long batch that isn't a list, such as an array, is a page of its own and keeps its form.
    Pages that are read back stay in a cache, under a quarter of the budget.
    """

    def __init__(self, budget: int) -> None:
        from cachetools import LRUCache

        self.length = 0
        self.spilled = 0
        self._recent_limit = min(_RECENT_BYTES, budget // 4)
        self._open: list[Any] = []
        self._open_bytes = 0
        self._starts = array("q", [0])  # of every page, the open one too
        self._offsets = array("q")  # in the file, of every page that is no longer recent
        self._in_memory: dict[int, Sequence[Any]] = {}
        self._recent: deque[int] = deque()  # the bytes of each page that awaits its spill
        self._reread: LRUCache[int, Sequence[Any]] = LRUCache(max(1, budget // 4), size_of)
        self._file: IO[bytes] | None = None

    def extend(self, values: Sequence[Any]) -> None:
        if type(values) is not list and len(values) >= _PAGE_LENGTH:
            if self._open:
                self._close_page(self._open, self._open_bytes)
            self.length += len(values)
            self._close_page(values, size_of(values))
            self._spill_old_pages()
            return
        self._open += values
        self.length += len(values)
        last = values[-1]
        self._open_bytes += len(values) * (
            32 if type(last) is float else getsizeof(last) if type(last) is int else size_of(last)
        )
        if len(self._open) >= _PAGE_LENGTH or self._open_bytes >= _PAGE_BYTES:
            self._close_page(self._open, self._open_bytes)
            self._spill_old_pages()

    def page(self, position: int) -> tuple[int, Sequence[Any]]:
        """The page that holds a position, after the position of the page's first value."""
        if position >= self._starts[-1]:
            return self._starts[-1], self._open
        number = bisect_right(self._starts, position) - 1
        values = self._in_memory.get(number) or self._reread.get(number) or self._read(number)
        return self._starts[number], values

    def replace(self, position: int, value: Any) -> None:
        """A spilled page is written out again, or stays in memory if it can't be."""
        start, page = self.page(position)
        values = page if type(page) is list else list(page)
        values[position - start] = value
        number = bisect_right(self._starts, position) - 1
        if number in self._in_memory:
            self._in_memory[number] = values
        elif number < len(self._offsets):
            self._reread.pop(number, None)
            self._in_memory[number] = values
            self.spilled -= len(values)
            with suppress(OSError):
                self._offsets[number] = self._spill(number)

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _close_page(self, values: Sequence[Any], size: int) -> None:
        self._in_memory[len(self._starts) - 1] = values
        self._recent.append(size)
        self._starts.append(self.length)
        self._open, self._open_bytes = [], 0

    def _spill_old_pages(self) -> None:
        while len(self._recent) > 2 and sum(self._recent) > self._recent_limit:
            self._offsets.append(self._spill(len(self._offsets)))
            self._recent.popleft()

    def _spill(self, number: int) -> int:
        """Move a page to the end of the file, and give its offset there."""
        import pickle
        import tempfile

        try:
            pickled = pickle.dumps(self._in_memory[number], pickle.HIGHEST_PROTOCOL)
        except Exception:  # an object that can't be written down stays in memory
            return -1
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="lucid-spool-")  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        offset = self._file.seek(0, SEEK_END)
        self._file.write(pickled)
        self._file.flush()
        self.spilled += len(self._in_memory.pop(number))
        return offset

    def _read(self, number: int) -> Sequence[Any]:
        import pickle

        assert self._file
        self._file.seek(self._offsets[number])
        values: Sequence[Any] = pickle.load(self._file)
        if size_of(values) <= self._reread.maxsize:
            self._reread[number] = values
        return values
