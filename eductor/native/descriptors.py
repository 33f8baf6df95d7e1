"""Where compiled code finds a variable's block: a few words at an address that never changes."""

from collections.abc import Sequence
from enum import IntEnum
from typing import TYPE_CHECKING

from eductor.native.assembler import Assembler, pointer
from eductor.native.words import MARKS, Mark, Pair
from eductor.values import Kind
from warehouse.memory import Memory

if TYPE_CHECKING:
    from warehouse.block import Block


class Field(IntEnum):
    """The first words. Each axis then has a START, a LENGTH, a STRIDE and a MASK."""

    IS_PRESENT = 0
    IS_MARKED = 1
    USUAL_MARK = 2
    WORDS = 3
    MARKS = 4
    USES = 5  # how many demands point eduction has answered from the block
    WAIT = 6  # how many more it must compute before it asks for a block again
    START = 7
    LENGTH = 8
    STRIDE = 9
    MASK = 10


class Descriptor:
    """A block stores each mark XOR the usual one, so a block of ordinary values has no marks."""

    def __init__(self, rank: int) -> None:
        self.rank = rank
        self.block: Block | None = None
        self.usual_kind = Kind.REAL
        self._memory = Memory(8 * (Field.START + 4 * rank))
        self.words = self._memory.words

    def address(self, field: Field, axis: int = 0) -> int:
        return self._memory.address + 8 * (field + 4 * axis)

    def drop(self) -> None:
        self.show(None, self.usual_kind)

    def show(
        self, block: "Block | None", usual_kind: Kind, ring: tuple[int, range] | None = None
    ) -> None:
        """With a `ring`, that axis takes all of these coordinates, wrapped around."""
        self.block, self.usual_kind = block, usual_kind
        words = self.words
        words[Field.IS_PRESENT] = block is not None
        if block is None:
            return
        words[Field.IS_MARKED], words[Field.USUAL_MARK] = block.is_marked, MARKS[usual_kind]
        words[Field.WORDS], words[Field.MARKS] = block.words.ctypes.data, block.marks.ctypes.data
        for axis, (stored, stride) in enumerate(zip(block.box, block.marks.strides, strict=True)):
            wraps = ring is not None and ring[0] == axis
            extent = ring[1] if ring and wraps else stored
            described = (extent.start, len(extent), stride, len(stored) - 1 if wraps else -1)
            for field, word in enumerate(described, Field.START + 4 * axis):
                words[field] = word


class DescriptorCode:
    """Inside a kernel a descriptor `is_fixed`, so LLVM may load its fields once."""

    def __init__(self, code: Assembler, descriptor: Descriptor, is_fixed: bool) -> None:
        self.code = code
        self.descriptor = descriptor
        self._suffix = ", !invariant.load !{}" if is_fixed else ""

    def field(self, field: Field, axis: int = 0, type: str = "i64") -> str:
        address = pointer(self.descriptor.address(field, axis))
        return self.code.emit(f"load {type}, ptr {address}{self._suffix}")

    def is_marked(self) -> str:
        flag = self.code.load(self.descriptor.address(Field.IS_MARKED))
        return self.code.emit(f"icmp ne i64 {flag}, 0")

    def is_inside(self, coordinates: Sequence[str]) -> str:
        code = self.code
        return code.all_of(
            [
                code.emit(
                    f"icmp ult i64 {self._from_start(at, axis)}, {self.field(Field.LENGTH, axis)}"
                )
                for axis, at in enumerate(coordinates)
            ]
        )

    def holds(self, coordinates: Sequence[str]) -> str:
        is_present = self.code.emit(f"icmp ne i64 {self.field(Field.IS_PRESENT)}, 0")
        return self.code.all_of([is_present, self.is_inside(coordinates)])

    def index(
        self, coordinates: Sequence[str], inner: int | None = None, ring: int | None = None
    ) -> str:
        """The number of a point. The stride of the `inner` axis is known to be 1."""
        code, index = self.code, "0"
        for axis, at in sorted(enumerate(coordinates), key=lambda pair: pair[0] == inner):
            steps = self._from_start(at, axis)
            if axis == ring:
                steps = code.emit(f"and i64 {steps}, {self.field(Field.MASK, axis)}")
            if axis != inner:
                steps = code.emit(f"mul i64 {steps}, {self.field(Field.STRIDE, axis)}")
            index = code.emit(f"add i64 {index}, {steps}")
        return index

    def word_at(self, index: str) -> str:
        return self.code.offset(self.field(Field.WORDS, type="ptr"), index, "i64")

    def mark_at(self, index: str) -> str:
        return self.code.offset(self.field(Field.MARKS, type="ptr"), index)

    def load(self, index: str, usual_mark: str) -> Pair:
        code = self.code
        stored = code.emit(f"load i8, ptr {self.mark_at(index)}")
        word = code.emit(f"load i64, ptr {self.word_at(index)}")
        return Pair(code.emit(f"xor i8 {stored}, {usual_mark}"), word)

    def served(self, coordinates: Sequence[str], miss: str) -> Pair:
        """The value for point eduction, or go to `miss`, as for an error: it has no message."""
        code = self.code
        code.unless(self.holds(coordinates), miss, is_likely=False)
        value = self.load(self.index(coordinates), self.field(Field.USUAL_MARK, type="i8"))
        above_integer = code.emit(f"sub i8 {value.mark}, {Mark.INTEGER.value}")
        code.unless(code.emit(f"icmp ule i8 {above_integer}, {Mark.EOD - Mark.INTEGER}"), miss)
        code.increase(self.descriptor.address(Field.USES), 1)
        return value

    def _from_start(self, coordinate: str, axis: int) -> str:
        return self.code.emit(f"sub i64 {coordinate}, {self.field(Field.START, axis)}")
