"""Python's values as compiled code holds them, and back."""

import ctypes
import struct
from array import array
from collections.abc import Hashable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eductor import values
from eductor.lists.forms import Tail, Vector
from eductor.lists.packing import SHORTEST_VECTOR
from eductor.lists.shape import is_flat
from eductor.native.words import Mark
from eductor.recursion.runtime import base
from eductor.recursion.runtime.base import FORM_SHIFT, LENGTH_SHIFT, LIST, MARK, NESTED, Value
from warehouse.sizes import size_of

_MARKS = {int: base.INTEGER, float: base.REAL, bool: base.BOOLEAN}
_MARKS_OF_ARRAYS = {"i": base.INTEGER, "u": base.INTEGER, "f": base.REAL, "b": base.BOOLEAN}
_REAL, _WORD, _LINK = struct.Struct("d"), struct.Struct("q"), struct.Struct("4q")


def _head(form: int, length: Any, mark: int = LIST) -> Any:
    return mark | form << FORM_SHIFT | length << LENGTH_SHIFT


def _packed(items: Any) -> tuple[int, bytes] | None:
    """The mark and the words of items that all have one mark."""
    kinds = set(map(type, items))
    if len(kinds) == 1 and (mark := _MARKS.get(kinds.pop())):
        with suppress(OverflowError):
            return mark, array("d" if mark == base.REAL else "q", items).tobytes()
    return None


def _code_points(text: str) -> tuple[int, bytes]:
    codes = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4")
    return base.INTEGER, codes.astype(np.int64).tobytes()


class Objects:
    """What compiled code knows only by number: errors, large integers, words and host values."""

    def __init__(self) -> None:
        self.held: list[values.Value] = []
        self.size = 0
        self._numbers: dict[Hashable, int] = {}

    def atom(self, value: values.Value) -> Value:
        kind = type(value)
        if kind is float:
            return Value(base.REAL, _WORD.unpack(_REAL.pack(value))[0])
        if kind is bool or (kind is int and -(2**63) <= value < 2**63):
            return Value(_MARKS[kind], int(value))
        if value is values.EOD or value is values.NOTHING:
            return base.END if value is values.EOD else Value(base.NOTHING, 0)
        key: Hashable = (kind is int, value) if kind in (int, values.Word) else id(value)
        if key not in self._numbers:
            self._numbers[key] = len(self.held)
            self.held.append(value)
            self.size += size_of(value) + 200
        marks = {int: Mark.LARGE_INTEGER, values.Error: Mark.ERROR}
        return Value(marks.get(kind, Mark.OTHER), self._numbers[key])


class Rows:
    """An input's values, as nested lists or an array, with this many axes."""

    __slots__ = ("items", "rank")

    def __init__(self, items: Any, rank: int) -> None:
        self.items, self.rank = items, rank


class Image:
    """A value laid out in words, the first two of which are its own. They can go to any address.

    With `may_borrow` it points into NumPy's arrays, and so must outlive the code that reads it.
    """

    def __init__(self, value: values.Value, objects: Objects, may_borrow: bool = False) -> None:
        self.words = array("q", (0, 0))
        self._may_borrow = may_borrow
        self._links: set[int] = set()  # the words that hold addresses, as yet from the start
        self._runs_of_links: list[slice] = []
        self._borrowed: list[NDArray[Any]] = []
        self._waiting = [(0, value)]
        done: dict[int, tuple[int, values.Value]] = {}  # a list can hold another many times
        while self._waiting:
            place, item = self._waiting.pop()
            if type(item) not in (str, Rows) and not values.is_list(item):
                self.words[place], self.words[place + 1] = objects.atom(item)
            elif (first := done.setdefault(id(item), (place, item))[0]) == place:
                self._sequence(place, item)
            else:
                self.words[place : place + 2] = self.words[first : first + 2]
                self._links.update([place + 1] if first + 1 in self._links else [])

    @property
    def size(self) -> int:
        return 8 * len(self.words) + 15 & -16

    def move_to(self, address: int) -> Value:
        """It can be moved only once."""
        if len(self.words) > 2:
            words = np.frombuffer(self.words, np.int64)
            words[list(self._links)] += address
            for run in self._runs_of_links:
                words[run] += address
            ctypes.memmove(address, self.words.buffer_info()[0], 8 * len(self.words))
        return Value(*self.words[:2])

    def _sequence(self, place: int, items: Any) -> None:
        if type(items) is Rows:
            rank, items = items.rank, items.items
            if rank > 1:
                self._cells(place, [Rows(row, rank - 1) for row in items], NESTED)
                return
        items = items.alone() if type(items) is Tail else items
        items = items.array if type(items) is Vector else items
        if not len(items):
            self.words[place] = base.CHARACTERS if type(items) is str else LIST
        elif type(items) is str:
            self._add(place, _head(base.INTEGER, len(items), base.TEXT), _code_points(items)[1])
        elif isinstance(items, np.ndarray):
            self._array(place, items)
        elif packed := _packed(items):
            self._add(place, _head(packed[0], len(items)), packed[1])
        elif not self._short_rows(place, items):
            self._cells(place, items, 0 if is_flat(items) else NESTED)

    def _add(self, place: int, head: int, contents: bytes) -> None:
        self.words[place], self.words[place + 1] = head, 8 * len(self.words)
        self._links.add(place + 1)
        self.words.frombytes(contents)

    def _array(self, place: int, items: NDArray[Any]) -> None:
        if items.dtype.kind == "u" and items.max() >= 2**63:
            self._sequence(place, items.tolist())
            return
        mark = _MARKS_OF_ARRAYS[items.dtype.kind]
        items = np.require(items, "f8" if mark == base.REAL else "i8", ["C", "A"])
        if not self._may_borrow:
            self._add(place, _head(mark, len(items)), items.tobytes())
            return
        self._borrowed.append(items)
        self.words[place], self.words[place + 1] = _head(mark, len(items)), items.ctypes.data

    def _cells(self, place: int, items: Any, nesting: int) -> None:
        start = len(self.words)
        self._add(place, _head(base.CELLS, len(items)) | nesting, bytes(16 * len(items)))
        self._waiting += zip(range(start, len(self.words), 2), items, strict=True)

    def _short_rows(self, place: int, rows: Any) -> bool:
        """Many short texts, or short tuples of one kind of number, are laid out at once."""
        kinds = set(map(type, rows))
        if len(rows) < SHORTEST_VECTOR or kinds not in ({tuple}, {str}):
            return False
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        if lengths.mean() > SHORTEST_VECTOR:  # long ones may be one list many times
            return False
        is_text = str in kinds
        packed = _code_points("".join(rows)) if is_text else _packed([*chain.from_iterable(rows)])
        if not packed or not (is_text or lengths.min()):
            return False
        start, stop = len(self.words), len(self.words) + 2 * len(rows)
        heads = _head(packed[0], lengths, base.TEXT if is_text else LIST)
        cells = np.stack([heads, 8 * (stop + lengths.cumsum() - lengths)], axis=1).tobytes()
        self._add(place, _head(base.CELLS, len(rows)) | NESTED * (not is_text), cells + packed[1])
        self._runs_of_links.append(slice(start + 1, stop, 2))
        return True


class Reader:
    """Makes Python's values. `work` counts the elements that it has read."""

    def __init__(self, objects: Objects) -> None:
        self.work = 0
        self._objects = objects
        self._done: dict[tuple[int, int], values.Value] = {}

    def value(self, head: int, word: int) -> values.Value:
        levels: list[tuple[tuple[int, int], Iterator[tuple[int, int]], list[values.Value]]] = []
        key, cells, done = (0, 0), iter([(head, word)]), list[values.Value]()
        while True:
            for cell in cells:
                if cell[0] & MARK != LIST:
                    done.append(self._atom(*cell))
                elif cell in self._done:
                    done.append(self._done[cell])
                elif cell[0] >> FORM_SHIFT & MARK in (base.CELLS, base.CHAIN):
                    levels.append((key, cells, done))
                    key, cells, done = cell, self._cells(*cell), []
                    break
                else:
                    done.append(self._done.setdefault(cell, self._packed(*cell)))
            else:
                if not levels:
                    return done[0]
                self.work += len(done)
                whole = self._done[key] = tuple(done)
                key, cells, done = levels.pop()
                done.append(whole)

    def _atom(self, head: int, word: int) -> values.Value:
        if head == base.INTEGER:
            return word
        if head == base.REAL:
            return _REAL.unpack(_WORD.pack(word))[0]
        if head == base.BOOLEAN:
            return word != 0
        if head & MARK == base.TEXT:
            self.work += head >> LENGTH_SHIFT + 2
            return "".join(map(chr, _words(word, head >> LENGTH_SHIFT)))
        if head in (base.EOD, base.NOTHING):
            return values.EOD if head == base.EOD else values.NOTHING
        return self._objects.held[word]

    def _cells(self, head: int, word: int) -> Iterator[tuple[int, int]]:
        while (form := head >> FORM_SHIFT & MARK) == base.CHAIN:
            first, low, head, word = _LINK.unpack(ctypes.string_at(word, _LINK.size))
            yield first, low
        if form == base.CELLS:
            words = _words(word, 2 * (head >> LENGTH_SHIFT))
            yield from zip(words[::2], words[1::2], strict=True)
        else:
            yield from ((form, each) for each in _words(word, head >> LENGTH_SHIFT))

    def _packed(self, head: int, word: int) -> values.Value:
        form, length = head >> FORM_SHIFT & MARK, head >> LENGTH_SHIFT
        self.work += 1 + length // 64
        words = _words(word, length, "d" if form == base.REAL else "q")
        if length < SHORTEST_VECTOR:
            return tuple(map(bool, words) if form == base.BOOLEAN else words)
        items = np.frombuffer(words, "f8" if form == base.REAL else "i8")
        return Vector(items.astype(bool) if form == base.BOOLEAN else items)


def _words(address: int, count: int, code: str = "q") -> "array[Any]":
    words = array(code)
    if count:
        words.frombytes((ctypes.c_char * (8 * count)).from_address(address))
    return words
