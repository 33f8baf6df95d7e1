"""Decides when a list is worth holding as an array, and makes the array.

NumPy is imported only once the work that it could have done would have repaid the import.
"""

import sys
from typing import TYPE_CHECKING, Any

from eductor.lists.forms import LIST_TYPES, List, Tail, Vector

if TYPE_CHECKING:
    from numpy.typing import NDArray

SHORTEST_VECTOR = 32
_ELEMENTS_TO_LOAD_NUMPY = 100_000
_ELEMENT_TYPES = {int: "int64", float: "float64", bool: "bool"}

_elements_forgone = 0


def is_worth_packing(length: int) -> bool:
    global _elements_forgone
    if length < SHORTEST_VECTOR:
        return False
    _elements_forgone += length
    return _elements_forgone > _ELEMENTS_TO_LOAD_NUMPY or "numpy" in sys.modules


def as_array(value: Any) -> "NDArray[Any] | None":
    """The elements, if the value is a list of one machine type that has any."""
    if type(value) is Tail:
        value = value.alone()
    if type(value) is Vector:
        return value.array
    if type(value) not in LIST_TYPES or not value or type(value[0]) not in _ELEMENT_TYPES:
        return None
    kinds = set(map(type, value))
    return array_of(value, kinds.pop()) if len(kinds) == 1 else None


def array_of(items: Any, kind: type) -> "NDArray[Any] | None":
    """Items that are all of this type. None if they don't fit a machine's."""
    if kind not in _ELEMENT_TYPES:
        return None
    import numpy as np

    try:
        return np.fromiter(items, _ELEMENT_TYPES[kind], len(items))
    except OverflowError:
        return None


def from_array(array: "NDArray[Any]") -> List:
    return Vector(array) if len(array) >= SHORTEST_VECTOR else tuple(array.tolist())


def compact(items: List) -> List:
    """The same list, as a vector if it can be one and that is worth it."""
    if type(items) is Vector or not is_worth_packing(len(items)):
        return items
    array = as_array(items)
    return items if array is None else Vector(array)
