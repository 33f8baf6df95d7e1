"""Results as NumPy arrays: a `.npy` file of any length, and the numbers behind a plot."""

from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from math import nan, prod
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eductor.errors import InputError
from eductor.values import EOD, Error, Value, describe, describe_context
from lucid.writing.layout import Layout, Strip

_SPOOL_BYTES = 16 * 2**20
_EXACT_IN_A_REAL = 2**53


class Extent:
    """The range that strips cover on each axis."""

    def __init__(self, axes: Sequence[str]) -> None:
        self.ranges = [range(0)] * len(axes)

    def include(self, strip: Strip) -> None:
        spans = [*(range(k, k + 1) for k in strip.outer), strip.positions]
        self.ranges = [
            range(min(old.start, new.start), max(old.stop, new.stop)) if old else new
            for old, new in zip(self.ranges, spans, strict=False)
        ]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.ranges))


def to_numbers(strip: Strip, layout: Layout, purpose: str) -> list[Sequence[Value]]:
    """The strip's columns, with NaN for `eod` and errors. Anything else but a number is refused."""
    columns = []
    for name, values in zip(layout.columns, strip.columns, strict=True):
        if not set(map(type, values)) <= {bool, int, float}:
            values = [nan if value is EOD or type(value) is Error else value for value in values]
            for position, value in zip(strip.positions, values, strict=True):
                if type(value) not in (bool, int, float):
                    point = dict(zip(layout.axes, (*strip.outer, position), strict=False))
                    place = f" at {describe_context(point)}" if point else ""
                    raise InputError(
                        f"{purpose} holds only numbers and booleans, "
                        f"but `{name}`{place} is {describe(value)}"
                    )
        columns.append(values)
    return columns


def render_npy(strips: Iterable[Strip], layout: Layout) -> Iterator[bytes]:
    """An axis for each of the layout's, then one for its columns if there are several."""
    extent = Extent(layout.axes)
    pieces: list[tuple[np.dtype[Any], int]] = []
    # The header names the shape and the type, and those are known only at the end.
    with SpooledTemporaryFile(_SPOOL_BYTES) as spool:
        for strip in strips:
            extent.include(strip)
            piece = _exact_array(_interleave(to_numbers(strip, layout, "a .npy file")))
            spool.write(piece.tobytes())
            pieces.append((piece.dtype, piece.size))
        shape = extent.shape + ((len(layout.columns),) if len(layout.columns) > 1 else ())
        if prod(shape) != sum(size for _, size in pieces):
            raise InputError("the rows differ in length, so they don't make a .npy array")
        dtype = np.result_type(*({kind for kind, _ in pieces} or {np.dtype(float)}))
        yield _header(dtype, shape)
        spool.seek(0)
        for kind, size in pieces:
            piece = np.frombuffer(spool.read(size * kind.itemsize), kind)
            if kind.kind == "i" and dtype.kind == "f":
                _refuse_rounding(piece.tolist())
            yield piece.astype(dtype).tobytes()


def _interleave(columns: Sequence[Sequence[Value]]) -> Sequence[Value]:
    if len(columns) == 1:
        return columns[0]
    return [value for point in zip(*columns, strict=True) for value in point]


def _exact_array(values: Sequence[Value]) -> NDArray[Any]:
    kinds = set(map(type, values))
    try:
        array = np.array(values, float if float in kinds else np.int64 if int in kinds else bool)
    except OverflowError:
        raise InputError(
            "an integer is too long for the 64 bits of a .npy file; CSV and JSON Lines hold any"
        ) from None
    if {int, float} <= kinds:
        _refuse_rounding(values)
    return array


def _refuse_rounding(values: Sequence[Value]) -> None:
    for value in values:
        if abs(value) > _EXACT_IN_A_REAL and float(value) != value:
            raise InputError(
                f"{describe(value)} would be rounded among the reals of a .npy file; "
                "CSV and JSON Lines hold it exactly"
            )


def _header(dtype: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    header = BytesIO()
    fields = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()
