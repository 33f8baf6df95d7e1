"""A block as one kernel sees it."""

from collections.abc import Sequence
from dataclasses import dataclass

from eductor.blocks.intervals import Interval
from eductor.native.assembler import Assembler
from eductor.native.descriptors import Descriptor, DescriptorCode
from eductor.native.words import MARKS
from eductor.values import Kind


@dataclass(frozen=True)
class Buffer:
    """`inner` is the axis along which it is contiguous, and `ring` the one that may wrap around.

    It has no `extents` if there is no block, since guards keep the job from reading it.
    """

    descriptor: Descriptor
    kind: Kind
    extents: Sequence[Interval] | None
    inner: int | None
    ring: int | None
    may_be_marked: bool

    @property
    def usual_mark(self) -> str:
        return str(MARKS[self.kind].value)

    def access(self, code: Assembler) -> DescriptorCode:
        return DescriptorCode(code, self.descriptor, is_fixed=True)

    def index(self, code: Assembler, coordinates: Sequence[str]) -> str:
        return self.access(code).index(coordinates, self.inner, self.ring)
