"""How given arrays lie in memory: the inputs, and the results."""

from typing import NamedTuple


class Layout(NamedTuple):
    """`dtype` is NumPy's code for an element, such as "<f8". Strides are in bytes.

    Integers lie in `range`, if that is known. With any `marks`, there is also an array of bytes of
    the same shape, in C order, in which those may be set. One that `is_open` is a stream: each
    launch is given the part that it reads, and the length so far.
    """

    dtype: str
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    range: tuple[int, int] | None = None
    marks: int = 0
    is_open: bool = False

    @property
    def item_size(self) -> int:
        return int(self.dtype[2:])

    def is_unit(self, axis: int) -> bool:
        return self.strides[axis] == self.item_size
