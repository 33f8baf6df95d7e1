"""Inputs, as the engine reads them: a value at each tuple of coordinates, `eod` outside."""

import ctypes
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from operator import or_
from typing import TYPE_CHECKING, Any

from eductor.errors import InputError, LimitError, LucidError
from eductor.values import EOD, KINDS, Kind, Value
from warehouse.spool import Spool

if TYPE_CHECKING:
    from numpy.typing import NDArray

_MOST_SCANNED = 2**22


class NotYet(Exception):
    """The value has not arrived, and this demand is not one that may wait for it."""


class Source(ABC):
    """`is_inert` says that a read has no effect, so nobody can tell if one more is made."""

    kinds = Kind.ANY
    is_inert = False
    shape: tuple[int, ...] = ()  # the extent of each axis, as far as it is known

    def __init__(self, name: str) -> None:
        self.name = name

    @abstractmethod
    def value(self, *coordinates: int) -> Value: ...

    @property
    def dense(self) -> "NDArray[Any] | None":
        """All the values, if they can be had as an array of one machine type."""
        return None

    @cached_property
    def integer_range(self) -> tuple[int, int] | None:
        """The least and the greatest element of a dense array of integers that isn't huge."""
        array = self.dense
        if array is None or array.dtype.kind not in "iu" or not 0 < array.size <= _MOST_SCANNED:
            return None
        return int(array.min()), int(array.max())

    @cached_property
    def _address(self) -> ctypes.c_int64:
        assert self.dense is not None
        return ctypes.c_int64(self.dense.ctypes.data)

    @property
    def address_holder(self) -> int:
        """The address of a word that holds the dense array's address, which `settle` may change."""
        return ctypes.addressof(self._address)

    def correct(self, coordinates: tuple[int, ...], value: Value) -> "Source | None":
        """Change one value. If compiled code no longer suits, give a source to compile anew for."""
        raise InputError(f"the input `{self.name}` can't be corrected")

    def settle(self) -> None:  # noqa: B027 - most have nothing to do
        """Bring the dense array up to date with corrections, before native code reads it."""

    def _check_inside(self, coordinates: tuple[int, ...]) -> None:
        if self.value(*coordinates) is EOD:
            place = ", ".join(map(str, coordinates))
            raise InputError(f"the input `{self.name}` has no value at {place} to correct")

    def _fits(self, value: Value) -> bool:
        """Whether the dense array, if there is one, can hold the value as native code expects."""
        array = self.dense
        if array is None:
            return True
        if type(value) is not {"b": bool, "f": float}.get(array.dtype.kind, int):
            return False
        if type(value) is not int:
            return array.dtype.itemsize == 8 or type(value) is bool
        bits = 8 * array.dtype.itemsize
        widest = (
            (0, 2**bits - 1)
            if array.dtype.kind == "u"
            else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
        )
        low, high = self.__dict__.get("integer_range") or widest
        return low <= value <= high


class PagedSource(Source):
    """A source along one dimension that can hand over a run of values at once."""

    @abstractmethod
    def page(self, position: int) -> tuple[int, list[Value]] | None:
        """The first position and the values of a run that holds this one. None outside."""


class ArraySource(Source):
    """A NumPy array of booleans, integers or reals, read where it lies.

    It is the caller's, so it is copied before it is corrected, and that is put off while it can be.
    """

    is_inert = True

    def __init__(self, name: str, array: "NDArray[Any]") -> None:
        super().__init__(name)
        self._array = array
        self._is_ours = False
        self._corrections: dict[tuple[int, ...], Value] = {}
        self.shape = array.shape
        element = {"b": Kind.BOOLEAN, "f": Kind.REAL}.get(array.dtype.kind, Kind.INTEGER)
        self.kinds = element | Kind.EOD

    def value(self, *coordinates: int) -> Value:
        if coordinates in self._corrections:
            return self._corrections[coordinates]
        try:
            return self._array.item(coordinates) if min(coordinates) >= 0 else EOD
        except (IndexError, OverflowError, ValueError):
            return EOD

    @property
    def dense(self) -> "NDArray[Any]":
        return self._array

    def correct(self, coordinates: tuple[int, ...], value: Value) -> Source | None:
        self._check_inside(coordinates)
        if self._fits(value) and (self._array.flags.c_contiguous or self._array.flags.f_contiguous):
            self._corrections[coordinates] = value
            return None
        self.settle()
        lists = ListSource(self.name, self._array.tolist(), self._array.ndim)
        return lists.correct(coordinates, value) or lists

    def settle(self) -> None:
        if self._corrections and not self._is_ours:
            self._array, self._is_ours = self._array.copy(order="K"), True
            self._address.value = self._array.ctypes.data
        while self._corrections:
            coordinates, value = self._corrections.popitem()
            self._array[coordinates] = value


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
        self._check_inside(coordinates)
        row = self._rows
        for coordinate in coordinates[:-1]:
            row = row[coordinate]
        row[coordinates[-1]] = value
        array = self.__dict__.get("dense")
        if type(value) not in self._types or (array is not None and not self._fits(value)):
            return ListSource(self.name, self._rows, len(coordinates))
        if array is not None:
            array[coordinates] = value
        return None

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


class CallableSource(Source):
    def __init__(self, name: str, function: Callable[..., Value]) -> None:
        super().__init__(name)
        self._function = function
        self._corrections: dict[tuple[int, ...], Value] = {}

    def value(self, *coordinates: int) -> Value:
        if coordinates in self._corrections:
            return self._corrections[coordinates]
        return self._function(*coordinates)

    def correct(self, coordinates: tuple[int, ...], value: Value) -> None:
        self._corrections[coordinates] = value


class StreamSource(PagedSource):
    """Batches of values that come once, pulled only as far as demanded and then spooled.

    While `may_pull` is false, a read past what has arrived raises `NotYet`. A stream that
    `is_trickle` has batches of one value.
    """

    def __init__(
        self, name: str, batches: Iterator[list[Value]], budget: int, is_trickle: bool = False
    ) -> None:
        super().__init__(name)
        self.is_trickle = is_trickle
        self.may_pull = True
        self.spool = Spool(budget)
        self._batches: Iterator[list[Value]] | None = batches
        self._failure: LucidError | None = None
        self._start, self._page = self.spool.page(0)

    @property
    def has_ended(self) -> bool:
        return self._batches is None

    def value(self, *coordinates: int) -> Value:
        offset = coordinates[0] - self._start
        if 0 <= offset < len(self._page):
            return self._page[offset]
        if page := self.page(coordinates[0]):
            self._start, self._page = page
            return self._page[coordinates[0] - self._start]
        return EOD

    def page(self, position: int) -> tuple[int, list[Value]] | None:
        while position >= self.spool.length and self._batches:
            self._pull(self._batches)
        return self.spool.page(position) if 0 <= position < self.spool.length else None

    def correct(self, coordinates: tuple[int, ...], value: Value) -> None:
        self._check_inside(coordinates)
        self.spool.replace(coordinates[0], value)
        self._start, self._page = self.spool.page(coordinates[0])

    def _pull(self, batches: Iterator[list[Value]]) -> None:
        if not self.may_pull:
            raise NotYet
        if self._failure:
            raise self._failure
        try:
            batch = next(batches, None)
        except BaseException as failure:
            # A generator that has raised looks finished, which must not pass for `eod`.
            place = f"the input `{self.name}` failed at position {self.spool.length}"
            known = isinstance(failure, InputError)
            self._failure = InputError(str(failure) if known else f"{place}: {failure!r}")
            if known or not isinstance(failure, Exception) or isinstance(failure, LimitError):
                raise
            raise self._failure from failure
        if batch is None:
            self._batches = None
        else:
            self._keep(batch)

    def _keep(self, batch: list[Value]) -> None:
        try:
            self.spool.extend(batch)
        except OSError as fault:
            message = f"the input `{self.name}` can't spill to the temporary folder: {fault}"
            raise LimitError(message) from fault


class FedSource(StreamSource):
    """A stream whose owner pushes its values. One that hasn't been pushed is `NotYet`."""

    def __init__(self, name: str, budget: int) -> None:
        super().__init__(name, iter(()), budget)

    def push(self, value: Value) -> None:
        self._keep([value])

    def end(self) -> None:
        self._batches = None

    def _pull(self, batches: Iterator[list[Value]]) -> None:
        raise NotYet(self.name)


class DealtSource(PagedSource):
    """The elements of a long fold, which `supply` gets from workers if that pays."""

    supply: Callable[[int], tuple[int, list[Value]]]

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._start = 0
        self._page: list[Value] = []

    def value(self, *coordinates: int) -> Value:
        start, values = self.page(coordinates[0])
        return values[coordinates[0] - start]

    def page(self, position: int) -> tuple[int, list[Value]]:
        if not 0 <= position - self._start < len(self._page):
            self._start, self._page = self.supply(position)
        return self._start, self._page
