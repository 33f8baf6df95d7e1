"""What every input offers the engine."""

import ctypes
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from eductor.errors import InputError
from eductor.values import Kind, Value

if TYPE_CHECKING:
    from numpy.typing import NDArray


_MOST_SCANNED = 2**22


class Source(ABC):
    """`is_inert` says that a read has no effect, so nobody can tell if one more is made.

    `kinds`, `shape`, `integer_range` and the type and strides of `dense` take every correction so
    far into account, and stay true for the source's life. A correction that would falsify one
    gives a new source.
    """

    kinds = Kind.ANY
    is_inert = False
    shape: tuple[int, ...] = ()  # the extent of each axis, as far as it is known

    def __init__(self, name: str) -> None:
        self.name = name

    @abstractmethod
    def value(self, *coordinates: int) -> Value: ...

    @property
    def reader(self) -> Callable[..., Value]:
        """The quickest function that does what `value` does."""
        return self.value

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
        """Change one value, or give a new source that has it, for which to compile again."""
        raise InputError(f"the input `{self.name}` can't be corrected")

    def settle(self) -> None:  # noqa: B027 - most have nothing to do
        """Apply pending corrections, before code that has the dense array's address reads it."""

    def _outside(self, coordinates: tuple[int, ...]) -> InputError:
        place = ", ".join(map(str, coordinates))
        return InputError(f"the input `{self.name}` has no value at {place} to correct")

    def _keeps_range(self, value: Value) -> bool:
        """Whether `integer_range`, if anything has asked for it, still holds with this value."""
        known = self.__dict__.get("integer_range")
        return known is None or known[0] <= value <= known[1]


class PagedSource(Source):
    """A source along one dimension that can hand over a run of values at once."""

    @abstractmethod
    def page(self, position: int) -> tuple[int, list[Value]] | None:
        """The first position and the values of a run that holds this one. None outside."""
