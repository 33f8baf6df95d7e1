"""The forms of a list other than a plain tuple.

Each has a length, can be iterated, and can be indexed from 0 within its length. They compare by
identity: `comparison.equal` is what compares lists. None is ever empty. `nbytes` is the memory that
a value holds and is unlikely to share, and `depth_bound` is a depth that it is known not to exceed.
"""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Final, TypeAlias

from warehouse.sizes import size_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

_UNKNOWN = sys.maxsize
_LONGEST_COPY = 16  # a tuple this short is quicker to copy than to share
_CELL_BYTES = 64


class Vector:
    """A flat list of 64-bit integers, of reals or of booleans, in an array that never changes."""

    __slots__ = ("array",)
    depth_bound = 1

    def __init__(self, array: "NDArray[Any]") -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.array.data)  # which gives Python's own numbers, unlike the array

    def __getitem__(self, position: int) -> Any:
        return self.array.item(position)

    def __reduce__(self) -> tuple[Any, ...]:
        return Vector, (self.array,)

    @property
    def nbytes(self) -> int:
        return self.array.nbytes


class Tail:
    """What `tl` gives: the elements of another list from `start` on."""

    __slots__ = ("depth_bound", "start", "whole")

    def __init__(self, whole: tuple[Any, ...] | Vector, start: int, depth_bound: int) -> None:
        self.whole = whole
        self.start = start
        self.depth_bound = depth_bound

    def __len__(self) -> int:
        return len(self.whole) - self.start

    def __iter__(self) -> Iterator[Any]:
        return iter(self.alone())

    def __getitem__(self, position: int) -> Any:
        return self.whole[self.start + position]

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)

    def alone(self) -> tuple[Any, ...] | Vector:
        if isinstance(self.whole, Vector):
            return Vector(self.whole.array[self.start :])
        return self.whole[self.start :]

    @property
    def nbytes(self) -> int:
        return _CELL_BYTES * (len(self) if self.start == 1 else 1)


class Chain:
    """What `::` gives: one element before another list, which it shares."""

    __slots__ = ("depth_bound", "head", "length", "rest", "walked")

    def __init__(self, head: Any, rest: "List") -> None:
        self.head = head
        self.rest = rest
        self.length: int = len(rest) + 1
        self.depth_bound = _UNKNOWN
        self.walked = 0

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[Any]:
        link: List = self
        while type(link) is Chain:
            yield link.head
            link = link.rest
        yield from link

    def __getitem__(self, position: int) -> Any:
        self.walked += position
        if self.walked > self.length and type(self.rest) is Chain:
            self.rest = tuple(self.rest)  # walking has now cost as much as this copy does
        link: List = self
        while type(link) is Chain:
            if not position:
                return link.head
            link, position = link.rest, position - 1
        return link[position]

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)

    @property
    def nbytes(self) -> int:
        head = _CELL_BYTES * len(self.head) if is_list(self.head) else size_of(self.head)
        return head + _CELL_BYTES * (1 if type(self.rest) is Chain else self.length)


List: TypeAlias = tuple[Any, ...] | Vector | Tail | Chain
LIST_TYPES: Final[frozenset[type]] = frozenset({tuple, Vector, Tail, Chain})


def is_list(value: object) -> bool:
    return type(value) in LIST_TYPES


def prepended(head: Any, rest: List) -> List:
    return (head, *rest) if len(rest) < _LONGEST_COPY else Chain(head, rest)


def tail(items: List) -> List:
    """All but the first element of a list that has one, in constant time."""
    if isinstance(items, Chain):
        return items.rest
    if len(items) <= _LONGEST_COPY:
        return tuple(items)[1:]
    if isinstance(items, Tail):
        return Tail(items.whole, items.start + 1, items.depth_bound)
    return Tail(items, 1, getattr(items, "depth_bound", _UNKNOWN))
