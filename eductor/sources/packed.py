"""A run of numbers or booleans that stays in machine arrays, on its way in or out."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from eductor.sources.columns import LARGEST_CARRIED, Columns, Mark, columns_of, format_for
from eductor.values import EOD, EndOfData, Error, Value

_TYPES = {"b": bool, "i": int, "u": int, "f": float}
_MARKED_TYPES = {Mark.INTEGER: int, Mark.EOD: EndOfData, Mark.ERROR: Error}


class Packed(Sequence[Value]):
    """It reads as a list of values. `marks` has 0, `INTEGER`, `EOD` or `ERROR` for each, if any.

    An error is made only when it is read, by `error(first + index)`.
    """

    def __init__(
        self,
        values: NDArray[Any],
        marks: NDArray[np.uint8] | None = None,
        error: Callable[[int], Value] | None = None,
        first: int = 0,
    ) -> None:
        self.values = values
        self.marks = marks if marks is not None and marks.any() else None
        self._error = error
        self._first = first

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + (0 if self.marks is None else self.marks.nbytes)

    @property
    def types(self) -> set[type]:
        if self.marks is None:
            return {_TYPES[self.values.dtype.kind]}
        used = int(np.bitwise_or.reduce(self.marks))
        marked: set[type] = {each for mark, each in _MARKED_TYPES.items() if used & mark}
        return marked if self.marks.all() else marked | {_TYPES[self.values.dtype.kind]}

    def positions_of(self, mark: Mark) -> NDArray[np.intp]:
        return np.flatnonzero(() if self.marks is None else self.marks == mark.value)

    def unmarked(self) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
        """The values, as integers if all of them are, and which are `eod` or errors, if any."""
        if self.marks is None:
            return self.values, None
        is_null = self.marks > Mark.INTEGER.value
        values = np.where(is_null, 0, self.values).astype(self.values.dtype)
        is_whole = self.types & {int, float} == {int} and values.dtype.kind == "f"
        return values.astype(np.int64) if is_whole else values, is_null if is_null.any() else None

    def tolist(self) -> list[Value]:
        items: list[Value] = self.values.tolist()
        if self.marks is not None:
            for index in self.positions_of(Mark.INTEGER).tolist():
                items[index] = int(items[index])
            for index in np.flatnonzero(self.marks > Mark.INTEGER.value).tolist():
                items[index] = self[index]
        return items

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Value]:
        return iter(self.tolist())

    @overload
    def __getitem__(self, index: int) -> Value: ...
    @overload
    def __getitem__(self, index: slice) -> "Packed": ...
    def __getitem__(self, index: int | slice) -> Value:
        at = range(len(self))[index]
        if isinstance(at, range):
            assert at.step == 1
            marks = None if self.marks is None else self.marks[index]
            return Packed(self.values[index], marks, self._error, self._first + at.start)
        mark = 0 if self.marks is None else self.marks.item(at)
        if mark == Mark.ERROR:
            assert self._error
            return self._error(self._first + at)
        item = self.values.item(at)
        return EOD if mark == Mark.EOD else int(item) if mark else item


def types_in(values: Sequence[Value]) -> set[type]:
    return values.types if type(values) is Packed else set(map(type, values))


def gap_marks(is_gap: NDArray[np.bool_]) -> NDArray[np.uint8]:
    return np.multiply(is_gap, np.uint8(Mark.ERROR), dtype=np.uint8, order="C")


def joined(parts: Sequence[Sequence[Value]], types: set[type]) -> Columns | None:
    """Lists and packed runs end to end, in the format that suits values of these `types`."""
    pieces = []
    for part in parts or [[]]:
        piece = _widened(part, types) if type(part) is Packed else columns_of(list(part), types)
        if piece is None:
            return None
        pieces.append(piece)
    if len(pieces) == 1:
        return pieces[0]
    marks = [piece.marks for piece in pieces if piece.marks is not None]
    values = np.concatenate([piece.values for piece in pieces])
    return Columns(values, np.concatenate(marks) if marks else None, pieces[0].used)


def _widened(run: Packed, types: set[type]) -> Columns | None:
    if (format := format_for(types)) is None:
        return None
    dtype, used = format[0], sum(format[1].values())
    values, marks = run.values, np.zeros(len(run), np.uint8) if run.marks is None else run.marks
    if values.dtype.kind in "iu" and (dtype == "f8" or values.dtype == np.uint64):
        largest = LARGEST_CARRIED if dtype == "f8" else 2**63 - 1
        present = values[marks == 0]
        if len(present) and max(int(present.max()), -int(present.min())) > largest:
            return None
        if used & Mark.INTEGER:
            marks = np.where(marks == 0, np.uint8(Mark.INTEGER), marks)
    elif dtype != "f8" and run.marks is not None and values.dtype.kind == "f":
        values, marks = np.where(marks > Mark.INTEGER, 0, values), marks & ~np.uint8(Mark.INTEGER)
    return Columns(np.ascontiguousarray(values, dtype), marks if used else None, used)
