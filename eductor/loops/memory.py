"""Large arrays for kernels, made from memory that the program's earlier runs have let go of.

Touching a new page can cost more than a light loop's work on it. The system may take back a spare
block's pages whenever it needs them.
"""

import mmap
import weakref
from collections.abc import Sequence
from contextlib import suppress
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SMALLEST = 2**20  # bytes. The C library reuses smaller blocks by itself
_MOST_SPARE = 2**28


class MemoryPool:
    """It takes no lock, since a block may come back during a collection in any thread."""

    def __init__(self) -> None:
        self._spare: list[mmap.mmap] = []

    def array(self, shape: Sequence[int], dtype: str) -> NDArray[Any]:
        """An array whose elements aren't set."""
        size = prod(shape) * np.dtype(dtype).itemsize
        if not (_SMALLEST <= size <= _MOST_SPARE and hasattr(mmap, "MADV_FREE")):
            return np.empty(shape, dtype)
        block = self._reused(size) or _new_block(size)
        array = np.frombuffer(block, dtype, prod(shape))
        weakref.finalize(array, _give_back, weakref.ref(self), block).atexit = False
        return array.reshape(shape)

    def _reused(self, size: int) -> mmap.mmap | None:
        for block in self._spare[::-1]:
            if size <= len(block) <= 1.25 * size:
                with suppress(ValueError):  # another thread has taken it
                    self._spare.remove(block)
                    return block
        return None

    def keep(self, block: mmap.mmap) -> None:
        block.madvise(mmap.MADV_FREE)
        self._spare.append(block)
        with suppress(IndexError):
            while sum(map(len, self._spare)) > _MOST_SPARE:
                self._spare.pop(0)


def _new_block(size: int) -> mmap.mmap:
    try:
        block = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    except OSError as failure:
        raise MemoryError from failure
    with suppress(AttributeError, OSError):
        block.madvise(mmap.MADV_HUGEPAGE)
    return block


def _give_back(pool: "weakref.ref[MemoryPool]", block: mmap.mmap) -> None:
    with suppress(OSError):
        if owner := pool():
            owner.keep(block)
