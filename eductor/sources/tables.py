"""Inputs that are all there already, and can be read in any order."""

from collections.abc import Callable
from functools import cached_property, reduce
from operator import or_
from typing import TYPE_CHECKING, Any

from eductor.sources.columns import Columns, columns_of, has_faults
from eductor.sources.source import PagedSource, Source
from eductor.values import EOD, KINDS, Error, Kind, Value

if TYPE_CHECKING:
    from numpy.typing import NDArray


def _key(coordinates: tuple[int, ...]) -> int | tuple[int, ...]:
    return coordinates[0] if len(coordinates) == 1 else coordinates


def element_kind(array: "NDArray[Any]") -> Kind:
    return {"b": Kind.BOOLEAN, "f": Kind.REAL}.get(array.dtype.kind, Kind.INTEGER)


def can_hold(array: "NDArray[Any]", value: Value) -> bool:
    """Whether the value would be read back from the array unchanged, in type too."""
    kind, bits = array.dtype.kind, 8 * array.dtype.itemsize
    if kind == "b":
        return type(value) is bool
    if kind == "f":
        return type(value) is float and bits == 64
    least = 0 if kind == "u" else -(2 ** (bits - 1))
    return type(value) is int and least <= value < least + 2**bits


class ArraySource(Source):
    """A NumPy array of booleans, integers or reals, read where it lies.

    It is the caller's, so it is copied before it is corrected, and that is put off while it can be.
    """

    is_inert = True

    def __init__(self, name: str, array: "NDArray[Any]", is_ours: bool = False) -> None:
        super().__init__(name)
        self._array = array
        self._is_ours = is_ours
        self._corrections: dict[int | tuple[int, ...], Value] = {}
        self.shape = array.shape
        self.kinds = element_kind(array) | Kind.EOD

    def value(self, *coordinates: int) -> Value:
        if self._corrections and _key(coordinates) in self._corrections:
            return self._corrections[_key(coordinates)]
        try:
            return self._array.item(coordinates) if min(coordinates) >= 0 else EOD
        except (IndexError, OverflowError, ValueError):
            return EOD

    @property
    def reader(self) -> Callable[..., Value]:
        if len(self.shape) != 1:
            return self.value
        length, corrections = self.shape[0], self._corrections

        def read(at: int) -> Value:
            if at in corrections:
                return corrections[at]
            return self._array.item(at) if 0 <= at < length else EOD

        return read

    @property
    def dense(self) -> "NDArray[Any]":
        self.settle()
        return self._array

    def correct(self, coordinates: tuple[int, ...], value: Value) -> Source | None:
        if not all(0 <= at < length for at, length in zip(coordinates, self.shape, strict=True)):
            raise self._outside(coordinates)
        if not can_hold(self._array, value):
            lists = ListSource(self.name, self.dense.tolist(), len(self.shape))
            return lists.correct(coordinates, value) or lists
        keeps_strides = self._array.flags.c_contiguous or self._array.flags.f_contiguous
        if keeps_strides:
            self._corrections[_key(coordinates)] = value
            return None
        copy = self.dense.copy(order="K")
        copy[coordinates] = value
        return ArraySource(self.name, copy, is_ours=True)

    def settle(self) -> None:
        if self._corrections and not self._is_ours:
            self._array, self._is_ours = self._array.copy(order="K"), True
            if "_address" in self.__dict__:
                self._address.value = self._array.ctypes.data
        for coordinates, value in self._corrections.items():
            self._array[coordinates] = value
        self._corrections.clear()


class ListSource(PagedSource):
    """Lists of values, nested `rank` deep. Rows may differ in length."""

    is_inert = True
    _PAGE_LENGTH = 4096

    def __init__(self, name: str, rows: list[Any], rank: int) -> None:
        super().__init__(name)
        self._rows = rows
        leaves = rows
        self.shape = (len(rows),)
        for _ in range(rank - 1):
            self.shape += (max(map(len, leaves), default=0),)
            leaves = [leaf for row in leaves for leaf in row]
        self._columns: Columns | None = None
        self._types = set(map(type, leaves))
        self.kinds = reduce(or_, (KINDS.get(type, Kind.OTHER) for type in self._types), Kind.EOD)

    def value(self, *coordinates: int) -> Value:
        found = self._rows
        for coordinate in coordinates:
            if not 0 <= coordinate < len(found):
                return EOD
            found = found[coordinate]
        return found

    def correct(self, coordinates: tuple[int, ...], value: Value) -> Source | None:
        row = found = self._rows
        for coordinate in coordinates:
            if not 0 <= coordinate < len(found):
                raise self._outside(coordinates)
            row, found = found, found[coordinate]
        row[coordinates[-1]] = value
        array = self.__dict__.get("dense")
        suits_array = array is None or can_hold(array, value)
        if not (suits_array and type(value) in self._types):
            return ListSource(self.name, self._rows, len(coordinates))
        if array is not None:
            array[coordinates] = value
        self._columns = None
        return None

    @property
    def rows(self) -> list[Any]:
        return self._rows

    def columns(self) -> Columns | None:
        if self.dense is not None or Kind.OTHER in self.kinds:
            return super().columns()
        if self._columns is None:
            leaves = self._rows
            for length in self.shape[1:]:
                if any(len(row) != length for row in leaves):
                    return None
                leaves = [leaf for row in leaves for leaf in row]
            if Error in self._types and has_faults(leaves):
                return None
            if flat := columns_of(leaves, self._types):
                marks = None if flat.marks is None else flat.marks.reshape(self.shape)
                self._columns = Columns(flat.values.reshape(self.shape), marks, flat.used)
        return self._columns

    def page(self, position: int) -> tuple[int, list[Value]] | None:
        start = position - position % self._PAGE_LENGTH
        inside = 0 <= position < len(self._rows)
        return (start, self._rows[start : start + self._PAGE_LENGTH]) if inside else None

    @cached_property
    def dense(self) -> "NDArray[Any] | None":
        import numpy as np

        if self._types not in ({int}, {float}, {bool}):
            return None
        try:
            return np.array(
                self._rows, {int: "i8", float: "f8", bool: "?"}[next(iter(self._types))]
            )
        except (OverflowError, ValueError):  # a large integer, or rows of unequal length
            return None
