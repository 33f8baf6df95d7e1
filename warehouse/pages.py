"""A table in native memory, which compiled code reads and writes directly.

A page holds 32 neighbouring slots, or 4 in a sparse table. Each is a mark byte (0 for empty) and a
64-bit word. A page's keys are the tag's coordinates, the last divided by the number of slots.

Pages are found through hashed buckets, and are handed out from a ring, so the oldest is the next to
be recycled. Links are offsets from the *empty page*, which comes first and matches no keys, so a
link of 0 ends a chain.

`epoch` changes whenever a pointer to a page may have gone stale.
"""

from collections.abc import Callable, Sequence
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING

from warehouse.budget import Budget
from warehouse.memory import Memory

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

KEYS_OFFSET = 16
_SLOTS, _SPARSE_SLOTS = 32, 4  # `pages_claim` clears 32 bytes, which must cover the marks
_FIRST_CAPACITY = 256
_SMALLEST_CAPACITY = 4
_WITNESSES = 256
_NO_KEY = -(2**63)


def runtime_source() -> str:
    """LLVM IR for `pages_find`, `pages_claim` and `pages_relink`."""
    return Path(__file__).with_suffix(".ll").read_text(encoding="utf-8")


class Field(IntEnum):
    """The words of a table's header, as `pages.ll` has them."""

    BUCKETS = 0
    SHIFT = 1
    EPOCH = 2
    PAGES = 3
    STORED = 4
    CAPACITY = 5
    CURSOR = 6
    USED = 7
    PAGE_BYTES = 8
    KEY_COUNT = 9
    REGRET = 10
    WANTS_ROOM = 11
    RECYCLED = 12
    WEIGHT = 13
    SOUGHT = 14 + 2 * _WITNESSES


class PagedTable:
    def __init__(
        self, key_count: int, share: int, relink: Callable[[int], None], is_sparse: bool
    ) -> None:
        """It starts no larger than `share` bytes. `relink` is the compiled `pages_relink`."""
        self.key_count = key_count
        self.marks_offset = KEYS_OFFSET + 8 * key_count
        self.page_slots = _SPARSE_SLOTS if is_sparse else _SLOTS
        self.words_offset = self.marks_offset + max(8, self.page_slots)
        self._page_bytes = self.words_offset + 8 * self.page_slots
        self._relink = relink
        self._header_memory = Memory(8 * (Field.SOUGHT + key_count))
        self._header = self._header_memory.words
        self._header[Field.PAGE_BYTES] = self._page_bytes
        self._header[Field.KEY_COUNT] = key_count
        self._header[Field.WEIGHT] = 1
        self._pages = Memory(self._page_bytes)
        self._resize(max(_SMALLEST_CAPACITY, min(_FIRST_CAPACITY, share // self._page_bytes)))

    def address(self, field: int = 0) -> int:
        return self._header_memory.address + 8 * field

    @property
    def slot_count(self) -> int:
        return self._header[Field.CAPACITY] * self.page_slots

    @property
    def size(self) -> int:
        """Pages that were never used take up no memory."""
        return self._header[Field.USED] * self._page_bytes + self._buckets.size

    @property
    def stored(self) -> int:
        return self._header[Field.STORED]

    @property
    def kept(self) -> int:
        return int((self.slots()[0] != 0).sum())

    @property
    def retired(self) -> int:
        return max(0, self.stored - self.kept)

    def first_slot(self) -> tuple[int, int]:
        """The mark and the word of a table that has only ever had one tag, of zeros."""
        page = self._pages.bytes[self._page_bytes :]
        return page[self.marks_offset], page.cast("q")[self.words_offset // 8]

    def slots(self) -> "tuple[NDArray[np.uint8], NDArray[np.int64]]":
        """The marks and the words of the pages in use, a row for each."""
        import numpy as np

        pages = np.frombuffer(self._pages.bytes, np.uint8).reshape(-1, self._page_bytes)
        pages = pages[1 : 1 + self._header[Field.USED]]
        words = pages.view(np.int64)[:, self.words_offset // 8 :]
        return pages[:, self.marks_offset : self.marks_offset + self.page_slots], words

    def forget(self, extent: Sequence[tuple[float, float]]) -> None:
        """Empty the slots in these ranges: one for each key, and the last in slots, not pages."""
        import numpy as np

        marks, _ = self.slots()
        pages = np.frombuffer(self._pages.bytes, np.int64).reshape(-1, self._page_bytes // 8)
        keys = pages[1 : 1 + len(marks), KEYS_OFFSET // 8 : self.marks_offset // 8]
        *outer, (low, high) = extent or [(0, 0)]
        starts = keys[:, -1] * self.page_slots
        chosen = (starts + (self.page_slots - 1) >= low) & (starts <= high)
        for key, (least, most) in enumerate(outer):
            chosen &= (least <= keys[:, key]) & (keys[:, key] <= most)
        places = starts[chosen, None] + np.arange(self.page_slots)
        marks[chosen] *= (places < low) | (places > high)

    def tidy(self, budget: Budget) -> None:
        header = self._header
        header[Field.WEIGHT] = 1 << (header[Field.RECYCLED] // _WITNESSES).bit_length()
        if header[Field.WANTS_ROOM]:
            header[Field.WANTS_ROOM] = 0
            capacity = header[Field.CAPACITY]
            extra = capacity * budget.grant(self.size) // self.size
            if extra > capacity // 8:  # less would not repay the move
                self._resize(capacity + extra)

    def shrink(self) -> bool:
        capacity = self._header[Field.CAPACITY] // 2
        if capacity >= _SMALLEST_CAPACITY:
            self._resize(capacity)
        return capacity >= _SMALLEST_CAPACITY

    def clear(self) -> None:
        """Retire every value, and give up the room."""
        self._header[Field.USED] = self._header[Field.CURSOR] = 0
        self._resize(_SMALLEST_CAPACITY)

    def _resize(self, capacity: int) -> None:
        """Move the newest pages, oldest first, to a new ring."""
        header, size = self._header, self._page_bytes
        used, cursor = header[Field.USED], header[Field.CURSOR]
        bucket_bits = capacity.bit_length() + 1
        pages, buckets = Memory((capacity + 1) * size), Memory(8 << bucket_bits)
        pages.words[KEYS_OFFSET // 8 + self.key_count - 1] = _NO_KEY
        newer = min(cursor, capacity)
        older = min(used - cursor, capacity - newer)
        old, new = self._pages.bytes[size:], pages.bytes[size:]
        new[: older * size] = old[(used - older) * size : used * size]
        new[older * size : (older + newer) * size] = old[(cursor - newer) * size : cursor * size]
        self._pages, self._buckets = pages, buckets
        header[Field.PAGES], header[Field.BUCKETS] = pages.address, buckets.address
        header[Field.SHIFT] = 64 - bucket_bits
        header[Field.CAPACITY], header[Field.USED] = capacity, older + newer
        header[Field.CURSOR] = (older + newer) % capacity
        header[Field.REGRET] = 0
        header[Field.EPOCH] += 1
        self._relink(self.address())
