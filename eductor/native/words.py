"""Values as compiled code holds them: a mark, and a word of 64 bits."""

import struct
from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from enum import IntEnum
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from eductor.values import EOD, Error, Kind, Value
from warehouse.sizes import size_of

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Mark(IntEnum):
    """NONE is an empty slot, or a demand cut short. From ERROR on, the word is a box's handle."""

    NONE = 0
    BUSY = 1
    INTEGER = 2
    REAL = 3
    BOOLEAN = 4
    EOD = 5
    ERROR = 6
    LARGE_INTEGER = 7
    OTHER = 8


MARKS = {
    Kind.INTEGER: Mark.INTEGER,
    Kind.REAL: Mark.REAL,
    Kind.BOOLEAN: Mark.BOOLEAN,
    Kind.EOD: Mark.EOD,
    Kind.ERROR: Mark.ERROR,
}
# Far enough inside 64 bits that adding small offsets can't overflow in any run that ends.
FARTHEST_COORDINATE = 2**62


class Pair(NamedTuple):
    """A value in LLVM IR: the names of an i8 and an i64."""

    mark: str
    word: str


_REAL, _WORD = struct.Struct("d"), struct.Struct("q")
_HANDLE_SHIFT = 48
_HANDLE_SIGN = 0x5B0C  # so that few other words look like a handle
_BYTES_BESIDE_BOX = 400
_LEAST_SWEEP = 2**20


class Boxes:
    """Holds the Python objects that native memory has handles to."""

    def __init__(self) -> None:
        self._objects: dict[int, Value] = {}
        self._handles = count(_HANDLE_SIGN << _HANDLE_SHIFT)
        self._constants: list[int] = []
        self._bytes = 0
        self._sweep_at = _LEAST_SWEEP

    def encode(self, value: Value) -> tuple[int, int]:
        kind = type(value)
        if kind is float:
            return Mark.REAL, _WORD.unpack(_REAL.pack(value))[0]
        if kind is int and -(2**63) <= value < 2**63:
            return Mark.INTEGER, value
        if kind is bool:
            return Mark.BOOLEAN, int(value)
        if value is EOD:
            return Mark.EOD, 0
        handle = next(self._handles)
        self._objects[handle] = value
        self._bytes += size_of(value) + _BYTES_BESIDE_BOX
        return {Error: Mark.ERROR, int: Mark.LARGE_INTEGER}.get(kind, Mark.OTHER), handle

    def constant(self, value: Value) -> tuple[int, int]:
        mark, word = self.encode(value)
        self._constants.append(word)
        return mark, word

    def decode(self, mark: int, word: int) -> Value:
        if mark == Mark.INTEGER:
            return word
        if mark == Mark.REAL:
            return _REAL.unpack(_WORD.pack(word))[0]
        if mark == Mark.BOOLEAN:
            return word != 0
        return EOD if mark == Mark.EOD else self._objects[word]

    def encode_all(self, values: Sequence[Value], marks: memoryview, words: memoryview) -> None:
        length = len(values)
        kinds = set(map(type, values))
        if kinds in ({float}, {int}):
            mark, code = (Mark.REAL, "d") if float in kinds else (Mark.INTEGER, "q")
            with suppress(OverflowError):
                words.cast("B")[: 8 * length] = array(code, values).tobytes()
                marks[:length] = bytes([mark]) * length
                return
        for position, value in enumerate(values):
            marks[position], words[position] = self.encode(value)

    def decode_all(self, marks: bytes, words: memoryview) -> list[Value]:
        words = words[: len(marks)]
        if marks.count(Mark.INTEGER) == len(marks):
            return words.tolist()
        if marks.count(Mark.REAL) == len(marks):
            return words.cast("B").cast("d").tolist()
        return list(map(self.decode, marks, words))

    @property
    def size(self) -> int:
        return self._bytes

    @property
    def needs_sweep(self) -> bool:
        return self._bytes > self._sweep_at

    def sweep(self, roots: "Iterable[NDArray[np.int64]]") -> None:
        """Drop each box whose handle is nowhere among these words."""
        alive = set(self._constants)
        searched = 0
        for words in roots:
            alive.update(words[words >> _HANDLE_SHIFT == _HANDLE_SIGN].tolist())
            searched += words.nbytes
        self._objects = {h: value for h, value in self._objects.items() if h in alive}
        self._bytes = sum(size_of(value) + _BYTES_BESIDE_BOX for value in self._objects.values())
        self._sweep_at = 2 * self._bytes + max(_LEAST_SWEEP, searched // 8)
