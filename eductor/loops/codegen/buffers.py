"""Loads and stores of data, in the arrays of inputs, of results and of the kernel's own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

from eductor.loops.codegen.arguments import Argument, Arguments, Role
from eductor.loops.codegen.builder import Builder, hull, range_of
from eductor.loops.codegen.ir import BITS, Value
from eductor.loops.codegen.values import CARRIED, Cell, Data, Datum
from eductor.loops.equations.expressions import Array, Index
from eductor.loops.layouts import Layout
from eductor.loops.schedule.storage import Extent, Keeps, Storage
from eductor.sources.columns import Mark
from eductor.values import Kind

_CACHE_LINE = 64
_ALIASING_BYTES = 1024  # rows that are a multiple of this apart share a few sets of the cache
_LITERAL_RING = 8  # a ring this short is a property of the program, and not of a size
_REALS = {2: "half", 4: "float", 8: "double"}


@dataclass(frozen=True, slots=True, eq=False)
class Plane:
    """Machine values in memory. `address` is that of coordinates 0, and strides are in bytes."""

    builder: Builder
    address: Value
    strides: Sequence[Value]
    type: str
    is_scratch: bool = False  # then a store is of no use unless something loads from it

    def load(self, place: Sequence[Value], mask: Value) -> Value:
        """A scalar mask that is false turns the load to harmless memory."""
        b, lanes = self.builder, max((coordinate.lanes for coordinate in place), default=1)
        if lanes == 1:
            address = self._address(place)
            if mask.lanes == 1 and mask is not b.true:
                address = b.pure("select", "ptr", mask, address, b.pure("words", "ptr"))
            return b.load(self, self.type, 1, address, b.true)
        if mask is b.true and (start := self._first_of_reversed(place, lanes)):
            vector = b.load(self, self.type, lanes, start, b.true)
            return b.pure("reverse", self.type, vector)
        addresses = self._addresses(place, lanes, mask)
        if len(addresses) == 1:
            mask = b.shaped(mask, "i1", lanes)
            return b.load(self, self.type, lanes, addresses[0], mask)
        each = (b.load(self, self.type, 1, a, b.true) for a in addresses)
        return b.pure("vector", self.type, *each, lanes=lanes)

    def store(self, place: Sequence[Value], value: Value, mask: Value) -> None:
        b, lanes = self.builder, max((coordinate.lanes for coordinate in place), default=1)
        value = b.shaped(value, self.type, lanes)
        addresses = self._addresses(place, lanes, mask) if lanes > 1 else [self._address(place)]
        if len(addresses) == 1:
            b.effect("store", *addresses, b.shaped(mask, "i1", lanes), value, detail=self)
        else:
            for lane, address in enumerate(addresses):
                b.effect("store", address, b.true, b.lane(value, lane), detail=self)

    def _address(self, place: Sequence[Value]) -> Value:
        b, address = self.builder, self.address
        steps = [b.integer("mul", *pair) for pair in zip(place, self.strides, strict=True)]
        for step in sorted(steps, key=lambda step: (step.lanes, step.block.depth)):
            if step.constant != 0:
                address = b.pure("offset", "ptr", address, b.shaped(step, "i64", step.lanes))
        return address

    def _line(self, place: Sequence[Value]) -> tuple[Value, Value] | None:
        """The first lane's address and the step to the next, if the steps are all the same."""
        b, step = self.builder, self.builder.constant(0)
        ramps = [ramp for at in place if (ramp := (at, 0) if at.lanes == 1 else at.ramp)]
        if len(ramps) < len(place):
            return None
        for (_, rise), stride in zip(ramps, self.strides, strict=True):
            step = b.integer("add", step, b.integer("mul", stride, rise))
        return self._address([start for start, _ in ramps]), step

    def _first_of_reversed(self, place: Sequence[Value], lanes: int) -> Value | None:
        """The lowest address, if the lanes lie side by side in the opposite order."""
        b, size, line = self.builder, BITS[self.type] // 8, self._line(place)
        if not line or line[1].constant != -size:
            return None
        return b.pure("offset", "ptr", line[0], b.constant(size * (1 - lanes)))

    def _addresses(self, place: Sequence[Value], lanes: int, mask: Value) -> list[Value]:
        """One address if the lanes lie side by side, or one for each, or else a vector of them."""
        b, line = self.builder, self._line(place)
        if line and line[1].constant == BITS[self.type] // 8:
            return [line[0]]
        if not line or mask is not b.true:
            return [self._address(place)]
        return [
            b.pure("offset", "ptr", line[0], b.integer("mul", line[1], n)) for n in range(lanes)
        ]


class Buffer:
    """A plane of values, and one of bytes for their marks if the cell has any."""

    def __init__(self, data: Data, cell: Cell, values: Plane, marks: Plane | None) -> None:
        self.data = data
        self.cell = cell
        self.values = values
        self.marks = marks

    def located(self, place: Sequence[Value]) -> Sequence[Value]:
        return place

    def ring_length(self, index: Index) -> int | None:
        """How many of the latest values along the index it keeps, if it doesn't keep all."""
        return None

    def decoded(self, raw: Value) -> Datum:
        b, cell = self.data.builder, self.cell
        if cell.kind is Kind.INTEGER:
            raw = b.within(raw, cell.range)
            return self.data.plain(cell.kind, raw if raw.lanes > 1 else b.shaped(raw, "i64", 1))
        if cell.kind is Kind.NUMBER:
            raw = b.within(raw, cell.range)
        elif cell.kind is not Kind.REAL:
            raw = b.compare("ne", b.within(raw, range_of("i8")), 0)
        return self.data.plain(cell.kind, raw)

    def load(self, place: Sequence[Value], mask: Value) -> Datum:
        b, place = self.data.builder, self.located(place)
        datum = self.decoded(self.values.load(place, mask))
        if self.marks is None:
            return datum
        byte = b.within(self.marks.load(place, mask), (0, sum(Mark)))
        bits = {
            mark: b.compare("ne", b.integer("and", byte, int(mark & self.cell.marks)), 0)
            for mark in Mark
        }
        bits[Mark.UNKNOWN] = b.any_of(bits[Mark.UNKNOWN], datum.unknown)
        return Datum(datum.kind, datum.value, *bits.values())

    def store(self, place: Sequence[Value], datum: Datum, mask: Value) -> None:
        b, place, value = self.data.builder, self.located(place), datum.value
        zero = b.constant(0)
        self.values.store(
            place, b.select(value, b.constant(1), zero) if value.type == "i1" else value, mask
        )
        if self.marks:
            byte = zero
            for mark, bit in datum.bits.items():
                byte = (
                    b.integer("or", b.select(bit, b.constant(int(mark)), zero), byte)
                    if bit is not b.false
                    else byte
                )
            self.marks.store(place, byte, mask)


class InputBuffer(Buffer):
    """An array of any of NumPy's types of number, in either byte order."""

    def __init__(self, data: Data, arguments: Arguments, number: int, layout: Layout) -> None:
        self.layout, code, size = layout, layout.dtype[1], layout.item_size
        self.is_swapped = layout.dtype[0] == ">" and size > 1
        stored_as = _REALS[size] if code == "f" and not self.is_swapped else f"i{8 * size}"
        kind = {"f": Kind.REAL, "b": Kind.BOOLEAN}.get(code, Kind.INTEGER)
        kind = Kind.NUMBER if layout.marks & Mark.INTEGER else kind
        planes = _given_planes(arguments, Role.INPUT, number, layout, stored_as)
        super().__init__(data, Cell(kind, (0, 0), layout.marks), *planes)

    def decoded(self, raw: Value) -> Datum:
        b, code, kind = self.data.builder, self.layout.dtype[1], self.cell.kind
        if self.is_swapped:
            raw = b.pure("call", raw.type, raw, detail="llvm.bswap")
        if code == "f":
            raw = b.pure("bitcast", _REALS[self.layout.item_size], raw) if self.is_swapped else raw
            real = raw if raw.type == "double" else b.pure("fpext", "double", raw)
            return self.data.plain(kind, b.within(real, CARRIED) if kind is Kind.NUMBER else real)
        if code == "b":
            return super().decoded(raw)
        bounds, is_large = range_of(raw.type), b.false
        if code == "u" and raw.type == "i64":
            is_large = b.compare("slt", raw, 0)
        elif code == "u":
            raw, bounds = b.pure("zext", "i64", raw), (0, 2 * bounds[1] + 1)
        value = b.within(raw, hull(self.layout.range or bounds, (0, 0)))
        value = value if value.lanes > 1 else b.shaped(value, "i64", 1)
        return replace(self.data.plain(kind, value), unknown=is_large)


def result_type(cell: Cell) -> str:
    """NumPy's code for the elements of a result."""
    return "<f8" if Kind.REAL in cell.kind else "|b1" if cell.kind is Kind.BOOLEAN else "<i8"


def result_buffer(
    data: Data, arguments: Arguments, number: int, cell: Cell, layout: Layout
) -> Buffer:
    """`layout` has its strides in elements. The address is moved to suit each demand's corner."""
    stored_as = {"<f8": "double", "|b1": "i8", "<i8": "i64"}[result_type(cell)]
    planes = [
        Plane(
            data.builder,
            arguments.take(Argument(Role.RESULT, (number, is_marks)), "ptr"),
            [_stride(arguments, stride * BITS[type] // 8, type) for stride in layout.strides],
            type,
        )
        for is_marks, type in [(False, stored_as), (True, "i8")][: 1 + bool(cell.marks)]
    ]
    return Buffer(data, cell, planes[0], planes[1] if cell.marks else None)


def _given_planes(
    arguments: Arguments, role: Role, number: int, layout: Layout, stored_as: str
) -> tuple[Plane, Plane | None]:
    def plane(is_marks: bool, strides: Sequence[int], type: str) -> Plane:
        address = arguments.take(Argument(role, (number, is_marks)), "ptr")
        return Plane(
            arguments.builder, address, [_stride(arguments, s, type) for s in strides], type
        )

    in_c_order = [prod(layout.shape[axis + 1 :]) for axis in range(len(layout.shape))]
    values = plane(False, layout.strides, stored_as)
    return values, plane(True, in_c_order, "i8") if layout.marks else None


def _stride(arguments: Arguments, stride: int, type: str) -> Value:
    is_unit = stride == BITS[type] // 8
    return arguments.builder.constant(stride) if is_unit else arguments.number(stride)


class ScratchBuffer(Buffer):
    """An array that the kernel keeps for itself, with its axes folded as its storage says."""

    def __init__(
        self,
        data: Data,
        arguments: Arguments,
        array: Array,
        cell: Cell,
        storage: Storage,
        is_private: bool = False,
    ) -> None:
        self.array = array
        self._rings = {e.index: e.length for e in storage if e.keeps is Keeps.LATEST}
        self.storage = [
            extent for extent in storage if extent.length > 1 or extent.keeps is Keeps.ALL
        ]
        self.is_private = is_private or any(e.loop and e.loop.is_threaded for e in storage)
        self.ring_masks = {
            extent: data.builder.constant(mask) if mask < _LITERAL_RING else arguments.number(mask)
            for extent in self.storage
            if extent.keeps is Keeps.LATEST
            for mask in [extent.length - 1]
        }
        marks = self._plane(arguments, "i8") if cell.marks else None
        super().__init__(data, cell, self._plane(arguments, cell.stored_as), marks)

    def _plane(self, arguments: Arguments, type: str) -> Plane:
        size, offset, is_literal = BITS[type] // 8, 0, True
        strides: list[Value] = []
        for extent in reversed(self.storage):
            strides.insert(
                0, arguments.builder.constant(size) if is_literal else arguments.number(size)
            )
            offset -= extent.first * size
            size *= extent.length
            is_literal &= extent.keeps is not Keeps.ALL and extent.length <= 4 * _LITERAL_RING
            if size > 4 * _CACHE_LINE:
                size += -size % _CACHE_LINE
                size += _CACHE_LINE * (size % _ALIASING_BYTES == 0)
        address = arguments.scratch(size, self.is_private, offset)
        return Plane(arguments.builder, address, strides, type, is_scratch=True)

    def located(self, place: Sequence[Value]) -> Sequence[Value]:
        coordinates = dict(zip(self.array.indices, place, strict=True))
        return [self._cell_of(extent, coordinates[extent.index]) for extent in self.storage]

    def ring_length(self, index: Index) -> int | None:
        return self._rings.get(index)

    def _cell_of(self, extent: Extent, coordinate: Value) -> Value:
        b = self.data.builder
        if extent.keeps is Keeps.OWN:
            zero = b.constant(0)
            return (
                zero if coordinate.lanes == 1 else b.ramp(zero, extent.length, (0, extent.length))
            )
        if extent.keeps is Keeps.LATEST:
            return b.integer("and", coordinate, self.ring_masks[extent])
        return coordinate
