"""A dense block of values over a box of coordinates."""

from collections.abc import Sequence
from math import prod
from types import EllipsisType
from typing import Any

import numpy as np
from numpy.typing import NDArray

BYTES_PER_VALUE = 9
# Rows whose length is a multiple of this would all fall in the same few sets of the cache.
_ALIASING_LENGTH = 128


class Block:
    """A mark byte and a 64-bit word for each point. Marks start at 0, and cost nothing until used.

    Both arrays have their axes in the order of `box`. In memory they lie in the order `layout`,
    outermost first.
    """

    def __init__(self, box: Sequence[range], layout: Sequence[int]) -> None:
        self.box = tuple(box)
        self.layout = tuple(layout)
        shape = [len(box[axis]) for axis in layout]
        used: Any = (*(slice(length) for length in shape), ...)
        if len(shape) > 1 and shape[-1] % _ALIASING_LENGTH == 0:
            shape[-1] += 8
        axes = np.argsort(layout)
        self.words = _aligned(shape)[used].transpose(axes)
        self.marks = np.zeros(shape, np.uint8)[used].transpose(axes)
        self.is_marked = False  # false only if every mark is 0
        self.size = prod(shape) * BYTES_PER_VALUE

    def index(self, box: Sequence[range]) -> tuple[slice | EllipsisType, ...]:
        """Selects a box that the block covers, from `words` or `marks`."""
        pairs = zip(box, self.box, strict=True)
        return (*(slice(part.start - own.start, part.stop - own.start) for part, own in pairs), ...)

    def paste(self, source: "Block", box: Sequence[range], ring: int | None = None) -> None:
        """Copy a box from another block. Along the `ring` axis, coordinates wrap around."""
        index: list[Any] = [*self.index(box)]
        if ring is not None:
            index[ring] = self._wrapped(ring, box[ring])
        self.words[tuple(index)] = source.words[source.index(box)]
        if source.is_marked and (marks := source.marks[source.index(box)]).any():
            self.marks[tuple(index)] = marks
            self.is_marked = True

    def _wrapped(self, axis: int, coordinates: range) -> NDArray[np.int64]:
        ring = self.box[axis]
        return (np.arange(coordinates.start, coordinates.stop) - ring.start) % len(ring)

    def unwound(self, axis: int, wanted: range) -> "Block":
        """The last slices of a ring, in order. Coordinates wrapped around along the axis."""
        block = Block(
            [wanted if a == axis else extent for a, extent in enumerate(self.box)], self.layout
        )
        index: Any = (*[slice(None)] * axis, self._wrapped(axis, wanted))
        block.words[...] = self.words[index]
        if self.is_marked:
            block.marks[...] = self.marks[index]
            block.is_marked = bool(block.marks.any())
        return block


def _aligned(shape: Sequence[int]) -> NDArray[np.int64]:
    """Starting on a cache line, so that a vector load need not straddle two."""
    room = np.empty(prod(shape) + 8, np.int64)
    skipped = -room.ctypes.data % 64 // 8
    return room[skipped : skipped + prod(shape)].reshape(shape)
