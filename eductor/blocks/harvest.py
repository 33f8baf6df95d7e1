"""Takes values out of blocks, as a list or as an array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eductor.blocks.intervals import Box
from eductor.native.descriptors import Descriptor
from eductor.native.words import MARKS, Boxes, Mark
from eductor.values import Kind, Value

_DTYPES: dict[Kind, type] = {Kind.REAL: float, Kind.INTEGER: np.int64, Kind.BOOLEAN: bool}


def _view(descriptor: Descriptor, box: Box) -> tuple[NDArray[Any], NDArray[Any]]:
    assert descriptor.block
    index = descriptor.block.index([side.as_range() for side in box.values()])
    return descriptor.block.marks[index], descriptor.block.words[index]


def block_values(descriptor: Descriptor, box: Box, ends_at_eod: bool) -> list[Value]:
    """The values before the first that point eduction must compute, or through the first `eod`."""
    marks, words = (array.ravel() for array in _view(descriptor, box))
    marks = marks ^ MARKS[descriptor.usual_kind].value
    stops = np.flatnonzero((marks < Mark.INTEGER) | (marks > Mark.EOD))
    count = int(stops[0]) if len(stops) else len(marks)
    if ends_at_eod and len(ends := np.flatnonzero(marks[:count] == Mark.EOD)):
        count = int(ends[0]) + 1
    return Boxes().decode_all(
        marks[:count].tobytes(), memoryview(words[:count].tobytes()).cast("q")
    )


class ArrayBuilder:
    """Joins chunks along one axis. `expected` is a guess at its final length."""

    def __init__(self, axis: int, expected: int, ends_at_eod: bool) -> None:
        self.has_ended = False
        self._axis = axis
        self._expected = expected
        self._ends_at_eod = ends_at_eod
        self._length = 0
        self._array: NDArray[Any] | None = None  # with the axis moved to the front

    def add(self, descriptor: Descriptor, box: Box) -> bool:
        """False if some value isn't of the block's usual kind."""
        marks, words = (np.moveaxis(array, self._axis, 0) for array in _view(descriptor, box))
        kind = descriptor.usual_kind
        if descriptor.block and descriptor.block.is_marked and marks.any():
            first = int(np.flatnonzero(marks)[0])
            if not (self._ends_at_eod and marks.flat[first] ^ MARKS[kind].value == Mark.EOD):
                return False
            words, self.has_ended = words[:first], True
        end = self._length + len(words)
        if self._array is None or len(self._array) < end:
            room = self._expected if self._expected >= end else 2 * end
            grown: NDArray[Any] = np.empty((room, *words.shape[1:]), _DTYPES[kind])
            if self._array is not None:
                grown[: self._length] = self._array[: self._length]
            self._array = grown
        self._array[self._length : end] = words.view(float) if kind is Kind.REAL else words
        self._length = end
        return True

    def result(self) -> NDArray[Any] | None:
        if self._array is None or not self._length:
            return None
        return np.moveaxis(self._array[: self._length], 0, self._axis)
