"""An array frozen in a file, from which any number of private copies can be had cheaply."""

import mmap
import os
from collections import deque
from contextlib import suppress
from functools import cache
from typing import IO, Any
from weakref import WeakSet, finalize

_MOST_MAPPINGS = 32  # each holds a file descriptor for as long as any view of it lives

# The flags of a page in Linux's /proc/self/pagemap.
_PRESENT, _SWAPPED, _OF_A_FILE = 1 << 63, 1 << 62, 1 << 61

_mappings: WeakSet[mmap.mmap] = WeakSet()


class Image:
    """`layout` is the array's shape, dtype and strides."""

    def __init__(self, file: IO[bytes], layout: tuple[Any, Any, Any]) -> None:
        self._file, self._layout = file, layout
        self._spare: deque[mmap.mmap] = deque(maxlen=1)  # a mapping that no array uses now
        finalize(self, file.close)

    @classmethod
    def of(cls, array: Any) -> "Image":
        dense = array if array.flags.forc else array.copy(order="K")
        file = _nameless_file()
        image = cls(file, (dense.shape, dense.dtype, dense.strides))
        file.write(dense.ravel(order="K").view("u1").data)
        file.flush()
        return image

    def array(self) -> Any:
        """A writable copy. The system copies only the pages that are written to."""
        import numpy as np

        shape, dtype, strides = self._layout
        mapping = self._mapping()
        array = np.ndarray(shape, dtype, mapping, strides=strides)
        finalize(array, self._spare.append, mapping)
        if mapping not in _mappings and len(_mappings) >= _MOST_MAPPINGS:
            return array.copy(order="K")
        _mappings.add(mapping)
        return array

    def link(self) -> object:
        """Unpickles as this image on this machine, without its bytes if the system allows that."""
        path = f"/proc/{os.getpid()}/fd/{self._file.fileno()}"
        is_open_to_us = os.path.exists(path) and os.lstat(path).st_uid == os.geteuid()
        return _Link(path, self._layout) if is_open_to_us else self

    def __reduce__(self) -> tuple[Any, ...]:
        return Image.of, (self.array(),)

    def _mapping(self) -> mmap.mmap:
        """Faulting pages in costs more than reading them, so an unwritten mapping is used again."""
        with suppress(IndexError):
            spare = self._spare.pop()
            if _can_see_writes() and not _is_written(spare):
                return spare
        return mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_COPY)


class _Link:
    def __init__(self, path: str, layout: tuple[Any, Any, Any]) -> None:
        self._arguments = path, layout

    def __reduce__(self) -> tuple[Any, ...]:
        return _opened, self._arguments


def _opened(path: str, layout: tuple[Any, Any, Any]) -> Image:
    return Image(open(path, "rb"), layout)


def _is_written(mapping: mmap.mmap) -> bool:
    """Whether it may have a page of its own, in place of the file's."""
    import numpy as np

    first = np.frombuffer(mapping, "u1").ctypes.data // mmap.PAGESIZE
    count = -(-len(mapping) // mmap.PAGESIZE)
    try:
        with open("/proc/self/pagemap", "rb", buffering=0) as table:
            pages = np.frombuffer(os.pread(table.fileno(), 8 * count, 8 * first), np.uint64)
    except OSError:
        return True
    is_own = (pages & np.uint64(_PRESENT | _SWAPPED) != 0) & (pages & np.uint64(_OF_A_FILE) == 0)
    return len(pages) < count or bool(is_own.any())


@cache
def _can_see_writes() -> bool:
    """Some sandboxes give a page map that is all zeros."""
    with _nameless_file() as file:
        file.write(b"0")
        file.flush()
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) as probe:
            was_written = _is_written(probe)
            probe[0] = 1
            return _is_written(probe) and not was_written


def _nameless_file() -> IO[bytes]:
    """It goes when it is closed, even if the process is killed."""
    if hasattr(os, "memfd_create"):
        return open(os.memfd_create("lucid-array"), "w+b")
    import tempfile

    return tempfile.TemporaryFile(prefix="lucid-array-")
