"""A dense block of values over a box of coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import EllipsisType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray


@dataclass(slots=True)
class Block:
    """`values` has an axis for each side of `box`. So have `marks`, one byte for each, if any."""

    box: tuple[range, ...]
    values: "NDArray[Any]"
    marks: "NDArray[Any] | None"

    @property
    def size(self) -> int:
        return self.values.nbytes + (0 if self.marks is None else self.marks.nbytes)

    def covers(self, box: Sequence[range]) -> bool:
        sides = zip(box, self.box, strict=True)
        return all(own.start <= side.start and side.stop <= own.stop for side, own in sides)

    def part(self, box: Sequence[range]) -> "Block":
        """A view of a box that the block covers."""
        sides = zip(box, self.box, strict=True)
        index: tuple[slice | EllipsisType, ...]
        index = (
            *(slice(side.start - own.start, side.stop - own.start) for side, own in sides),
            ...,
        )
        return Block(
            tuple(box), self.values[index], None if self.marks is None else self.marks[index]
        )
