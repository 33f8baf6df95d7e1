"""What the engine's caller asks of a back end."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product, repeat
from math import prod
from typing import TYPE_CHECKING, Any, TypeAlias

from eductor.core import Dimension, Variable
from eductor.values import EOD, Value

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from eductor.analysis.plan import Plan

ENDLESS = 2**61  # the length of a stream that only `eod` ends


Box: TypeAlias = tuple[range, ...]


class Preempted(Exception):
    """Point eduction must stop, since the engine has another way to go on with the demand."""


@dataclass(slots=True)
class Scan:
    """A variable's values at `count` contexts, stepping from `first` along one axis of its tag.

    With no axis the context stays the same. Answers are added to `values` as they come, so a scan
    that is cut short keeps them, and any back end can take it up again. `region` is a box
    around the scan, outermost dimension first, that later scans will go on to cover.
    """

    variable: Variable
    first: tuple[int, ...]
    axis: int | None = None
    count: int = 1
    ends_at_eod: bool = False
    region: Mapping[Dimension, range] = field(default_factory=dict)
    values: list[Value] = field(default_factory=list)
    step: int = 1

    @property
    def has_ended(self) -> bool:
        return self.ends_at_eod and bool(self.values) and self.values[-1] is EOD

    @property
    def left(self) -> int:
        return 0 if self.has_ended else self.count - len(self.values)

    def remaining(self) -> Iterator[tuple[int, ...]]:
        if self.axis is None:
            return repeat(self.first, self.left)
        start = self.first[self.axis] + len(self.values) * self.step
        along = range(start, start + self.left * self.step, self.step)
        axes = (along if axis == self.axis else repeat(at) for axis, at in enumerate(self.first))
        return zip(*axes, strict=False)


@dataclass(slots=True)
class Demand:
    """A box of one variable's values, with a side for each axis of its tag.

    They are wanted for a `scan`, or else as an `array` whose axes lie in memory in this `order`,
    the outermost first. With `ends_at_eod` they are wanted only up to the first `eod` along that.
    """

    variable: Variable
    box: Box
    order: tuple[int, ...]
    ends_at_eod: bool = False
    scan: Scan | None = None
    array: "NDArray[Any] | None" = None
    is_replayable: bool = False  # whether it is the caller's own, for one value or for an array

    @classmethod
    def of_scan(cls, scan: Scan, plan: "Plan") -> "Demand":
        """The rest of the scan, and of the region that later scans will cover."""
        tag, first = plan.tags[scan.variable], next(scan.remaining())
        box = [
            range(at, at + (scan.left if axis == scan.axis else 1)) for axis, at in enumerate(first)
        ]
        around = [tag.index(dimension) for dimension in scan.region if dimension in tag]
        for axis in around:
            side, own = scan.region[tag[axis]], box[axis]
            start = own.start if axis == around[0] else min(side.start, own.start)
            box[axis] = range(start, max(side.stop, own.stop))
        if scan.ends_at_eod and scan.axis is not None and scan.left > 1:
            side, horizon = box[scan.axis], plan.horizon(tag[scan.axis])
            box[scan.axis] = side[: horizon + 1 - side.start] if side.start < horizon else side
        box = [side[:ENDLESS] for side in box]
        order = tuple(dict.fromkeys([*around, *range(len(tag))]))
        is_single = all(len(side) == 1 for side in box)
        return cls(scan.variable, tuple(box), order, scan.ends_at_eod, scan, None, is_single)

    @property
    def size(self) -> int:
        return prod(map(len, self.box))

    @property
    def is_endless(self) -> bool:
        return any(side.stop - side.start >= ENDLESS // 2 for side in self.box)

    def scans(self) -> Iterator[Scan]:
        """One for each row of the box."""
        axis = [axis for axis in self.order if len(self.box[axis]) > 1 or axis == self.order[0]][-1]
        rows = (side[:1] if a == axis else side for a, side in enumerate(self.box))
        for first in product(*rows):
            yield Scan(self.variable, first, axis, len(self.box[axis]), self.ends_at_eod)


@dataclass(frozen=True, slots=True)
class Region:
    """A box of one variable's contexts, numbered in the order in which they will be demanded."""

    variable: Variable
    origin: tuple[int, ...]
    axes: tuple[tuple[int, range], ...]  # an axis of the tag and its extent, outermost first

    @classmethod
    def around(cls, scan: Scan, tag: Sequence[Dimension]) -> "Region":
        axes = [(tag.index(d), extent) for d, extent in scan.region.items() if d in tag]
        if scan.axis is not None and not axes and scan.count < ENDLESS:
            axes = [(scan.axis, range(scan.first[scan.axis], scan.first[scan.axis] + scan.count))]
        starts = {axis: extent.start for axis, extent in axes}
        origin = tuple(starts.get(axis, at) for axis, at in enumerate(scan.first))
        return cls(scan.variable, origin, tuple(axes))

    @property
    def size(self) -> int:
        return prod(extent.stop - extent.start for _, extent in self.axes)

    def coordinates(self, number: int) -> tuple[int, ...]:
        coordinates = list(self.origin)
        for axis, extent in reversed(self.axes):
            number, offset = divmod(number, extent.stop - extent.start)
            coordinates[axis] += offset
        return tuple(coordinates)

    def number(self, coordinates: Sequence[int]) -> int:
        number = 0
        for axis, extent in self.axes:
            number = number * (extent.stop - extent.start) + coordinates[axis] - extent.start
        return number

    def scans(self, numbers: range, ends_at_eod: bool) -> Iterator[Scan]:
        """The demands for these contexts: one for each row that they touch."""
        axis, row = self.axes[-1]
        while numbers:
            first = self.coordinates(numbers[0])
            count = min(len(numbers), len(range(first[axis], row.stop, numbers.step)))
            yield Scan(self.variable, first, axis, count, ends_at_eod, step=numbers.step)
            numbers = numbers[count:]
