"""Compiled reads of an input that is a NumPy array, where it lies."""

from collections.abc import Sequence

from eductor.native.assembler import Assembler, pointer
from eductor.sources import Source
from eductor.values import Kind

# By NumPy's type code: the kind of value, the type in memory, and how it widens to 64 bits.
_ELEMENTS = {
    "b1": (Kind.BOOLEAN, "i8", "icmp ne i8 {}, 0"),
    "f4": (Kind.REAL, "float", "fpext float {} to double"),
    "f8": (Kind.REAL, "double", "bitcast double {} to double"),
    "i8": (Kind.INTEGER, "i64", "bitcast i64 {} to i64"),
    **{
        f"{code}{size}": (Kind.INTEGER, f"i{8 * size}", f"{widen} i{8 * size} {{}} to i64")
        for code, widen in (("i", "sext"), ("u", "zext"))
        for size in (1, 2, 4)
    },
}


def element_type(source: Source) -> tuple[Kind, str, str] | None:
    array = source.dense
    if array is None or not array.dtype.isnative:
        return None
    return _ELEMENTS.get(f"{array.dtype.kind}{array.dtype.itemsize}")


def is_inside(code: Assembler, source: Source, coordinates: Sequence[str]) -> str:
    assert source.dense is not None
    extents = zip(coordinates, source.dense.shape, strict=True)
    return code.all_of([code.emit(f"icmp ult i64 {at}, {extent}") for at, extent in extents])


def load_element(code: Assembler, source: Source, coordinates: Sequence[str]) -> tuple[Kind, str]:
    """The element's kind, and its value as an i64, a double or an i1."""
    element = element_type(source)
    assert element and source.dense is not None
    kind, stored_as, widen = element
    address = code.emit(f"load ptr, ptr {pointer(source.address_holder)}, !invariant.load !{{}}")
    for coordinate, stride in zip(coordinates, source.dense.strides, strict=True):
        address = code.offset(address, code.emit(f"mul i64 {coordinate}, {stride}"))
    return kind, code.emit(widen.format(code.emit(f"load {stored_as}, ptr {address}, align 1")))
