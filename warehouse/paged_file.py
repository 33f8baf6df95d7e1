"""A sequence whose pages can be loaded at any time, so that none has to be kept or spilled."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Any

from warehouse.sizes import size_of

_RECENT_VALUES = 2**18


class PagedFile:
    """It is read as a `Spool` is. `load` gives a page by its number.

    The latest few pages are kept. One that is loaded twice stays in a cache, under a quarter of the
    budget, so a single pass takes flat memory.
    """

    spilled = 0

    def __init__(
        self, lengths: Iterable[int], load: Callable[[int], Sequence[Any]], budget: int
    ) -> None:
        from cachetools import LRUCache

        self._starts = list(accumulate(lengths, initial=0))
        self.length = self._starts[-1]
        self._load = load
        self._loaded: set[int] = set()
        self._replaced: dict[int, Sequence[Any]] = {}
        self._recent: LRUCache[int, Sequence[Any]] = LRUCache(_RECENT_VALUES, _capped_length)
        self._reread: LRUCache[int, Sequence[Any]] = LRUCache(max(1, budget // 4), size_of)

    def page(self, position: int) -> tuple[int, Sequence[Any]]:
        """The page that holds a position, after the position of the page's first value."""
        number = bisect_right(self._starts, position) - 1
        values = self._replaced.get(number) or self._recent.get(number) or self._reread.get(number)
        if values is None:
            values = self._recent[number] = self._load(number)
            if number in self._loaded and size_of(values) <= self._reread.maxsize:
                self._reread[number] = values
            self._loaded.add(number)
        return self._starts[number], values

    def __iter__(self) -> Iterator[Sequence[Any]]:
        return (self.page(start)[1] for start in self._starts[:-1])

    def replace(self, position: int, value: Any) -> None:
        start, page = self.page(position)
        values = list(page)
        values[position - start] = value
        self._replaced[bisect_right(self._starts, position) - 1] = values

    def close(self) -> None:
        self._recent.clear()
        self._reread.clear()


def _capped_length(page: Sequence[Any]) -> int:
    return min(len(page), _RECENT_VALUES // 2)
