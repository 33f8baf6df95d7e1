"""An input's values as machine arrays, which is how compiled loops read them."""

from enum import IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple

from eductor.values import EndOfData, Error, Kind, Value

if TYPE_CHECKING:
    from numpy.typing import NDArray

# An integer among reals is kept below this, so that a sum of two is still exact.
LARGEST_CARRIED = 2**52


class Mark(IntEnum):
    """The bits of the byte that goes with a machine value."""

    INTEGER = 1  # it is carried in a real
    EOD = 2
    ERROR = 4
    UNKNOWN = 8  # only point eduction can say what it is


class Columns(NamedTuple):
    """`marks`, in C order, has a byte for each value, in which only the bits `used` may be set."""

    values: "NDArray[Any]"
    marks: "NDArray[Any] | None" = None
    used: int = 0

    @property
    def kind(self) -> Kind:
        kinds = {"b": Kind.BOOLEAN, "f": Kind.NUMBER if self.used & Mark.INTEGER else Kind.REAL}
        return kinds.get(self.values.dtype.kind, Kind.INTEGER)


_SPECIAL_MARKS = {EndOfData: Mark.EOD, Error: Mark.ERROR}


def format_for(types: set[type]) -> tuple[str, dict[type, int]] | None:
    """The dtype that holds values of these types, and the mark of each type that needs one."""
    plain = types - _SPECIAL_MARKS.keys()
    if not (plain <= {int, float} or plain == {bool}):
        return None
    marks: dict[type, int] = {each: _SPECIAL_MARKS[each] for each in types - plain}
    marks |= {int: Mark.INTEGER} if len(plain) > 1 else {}
    return "?" if plain == {bool} else "i8" if plain == {int} else "f8", marks


def has_faults(values: list[Value]) -> bool:
    """Whether any is an error other than a gap. Loops take all of an input's errors for gaps."""
    return any(type(value) is Error and not value.is_missing for value in values)


def columns_of(values: list[Value], types: set[type]) -> Columns | None:
    """`types` has at least those of the values. None if they aren't all numbers, or booleans."""
    import numpy as np

    if (format := format_for(types)) is None:
        return None
    dtype, marks = format
    if marks:
        codes = np.fromiter((marks.get(type(value), 0) for value in values), "u1", len(values))
        values = list(values)
        for position in np.flatnonzero(codes > Mark.INTEGER).tolist():
            values[position] = 0
    try:
        array = np.array(values, dtype)
    except OverflowError:
        return None
    if not marks:
        return Columns(array)
    if (abs(array[codes == Mark.INTEGER]) > LARGEST_CARRIED).any():
        return None
    return Columns(array, codes, sum(marks.values()))


def as_array(
    values: "NDArray[Any]", marks: "NDArray[Any] | None", ends_along: int | None
) -> "NDArray[Any] | None":
    """The values that loops have given, if all are numbers or booleans.

    Along the axis `ends_along`, which is then the only long one, they must end with `eod`.
    """
    if marks is None:
        return values if ends_along is None else None
    if ends_along is not None:
        marks = marks.reshape(-1)
        end = first_true(marks > Mark.INTEGER)
        if end in (0, len(marks)) or marks[end] & (Mark.EOD | Mark.UNKNOWN) != Mark.EOD:
            return None
        values, marks = values[(*[slice(None)] * ends_along, slice(end))], marks[:end]
    elif marks.max() > Mark.INTEGER:
        return None
    return values.astype("i8") if marks.flat[0] and marks.flat[-1] and marks.all() else values


def first_true(flags: "NDArray[Any]") -> int:
    """Its position, or else the length."""
    position = int(flags.argmax()) if len(flags) else 0
    return position if len(flags) and flags[position] else len(flags)
