"""Gives a compiled kernel its memory, and fills in its arguments."""

import struct
from array import array
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from eductor.loops.codegen.arguments import Role
from eductor.loops.codegen.kernel import Kernel
from eductor.loops.control import Word
from eductor.loops.memory import MemoryPool
from eductor.loops.summary import Nest
from eductor.loops.threads import Code, yield_address

# In operations, of which vector code does about ten in a nanosecond.
LEAST_WORK_FOR_THREADS = 2**21  # starting one takes about 0.1 ms
LEAST_WORK_BETWEEN_BARRIERS = 2**16
_CACHE_LINE = 64


def repays_threads(nest: Nest, scale: float = 1) -> bool:
    """`scale` is how many times its estimate the nest will do."""
    is_coarse = nest.grain >= LEAST_WORK_BETWEEN_BARRIERS
    return is_coarse and scale * nest.shared >= max(LEAST_WORK_FOR_THREADS, scale * nest.work / 4)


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
        self.base, self._addresses = address, []
        for size in sizes:
            self._addresses.append(address)
            address += size

    def words(self, given: Mapping[tuple[Role, Any], int]) -> "array[int]":
        """`given` has each argument that differs between launches, by its role and key."""
        words = [0] * Word.ARGUMENTS
        for role, key, number in self.kernel.arguments:
            if role is Role.SCRATCH:
                number += self._addresses[key]
            elif role is Role.YIELD:
                number = yield_address()
            elif role is not Role.NUMBER:
                number += given[role, key]
            words.append((number + 2**63) % 2**64 - 2**63)
        return array("q", words)


def as_word(scalar: int | float | bool) -> int:
    return struct.unpack("q", struct.pack("d", scalar))[0] if type(scalar) is float else int(scalar)


def address_of(array: NDArray[Any], origin: Sequence[int] = ()) -> int:
    """Where the element at coordinates 0 would be, if the array's first is at `origin`."""
    offset = sum(at * stride for at, stride in zip(origin, array.strides, strict=False))
    return int(array.__array_interface__["data"][0]) - offset
