"""What every input offers the engine."""

import ctypes
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from eductor.errors import InputError
from eductor.sources.columns import Columns
from eductor.values import Kind, Value

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Source(ABC):
    """`is_inert` says that a read has no effect, so nobody can tell if one more is made.

    `kinds`, `shape`, and the type and strides of `dense` take every correction so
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

    def columns(self) -> Columns | None:
        """The values as loops read them, if they can be had that way."""
        array = self.dense
        return None if array is None else Columns(array)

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


class PagedSource(Source):
    """A source along one dimension that can hand over a run of values at once."""

    @abstractmethod
    def page(self, position: int) -> tuple[int, list[Value]] | None:
        """The first position and the values of a run that holds this one. None outside."""
