"""What the engine's caller asks of a back end."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import repeat

from eductor.core import Dimension, Variable
from eductor.values import EOD, Value


class Replan(Exception):
    """Variables have changed back ends, so the demand in progress must start again."""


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

    @property
    def has_ended(self) -> bool:
        return self.ends_at_eod and bool(self.values) and self.values[-1] is EOD

    @property
    def left(self) -> int:
        return 0 if self.has_ended else self.count - len(self.values)

    def remaining(self) -> Iterator[tuple[int, ...]]:
        if self.axis is None:
            return repeat(self.first, self.left)
        start = self.first[self.axis] + len(self.values)
        along = range(start, start + self.left)
        axes = (along if axis == self.axis else repeat(at) for axis, at in enumerate(self.first))
        return zip(*axes, strict=False)
