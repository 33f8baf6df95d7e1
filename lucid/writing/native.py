"""Long strips as CSV, spelled by Arrow exactly as `records` spells them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute

from eductor.sources.columns import Mark
from eductor.sources.packed import Packed
from lucid.arrow import array_of, texts_of

# Between these, Arrow and Python write a real that isn't whole in the same way.
_LEAST, _GREATEST = 1e-4, 1e10


def csv_rows(columns: Sequence[Packed | range | list[str] | str], delimiter: str) -> bytes:
    """Each column is values, coordinates, cells that are spelled already, or one for all rows."""
    separator, line_end, nothing = texts_of([delimiter, "\n", ""])
    parts = [part for column in columns for part in (_spelled(column), separator)]
    rows = compute.binary_join_element_wise(*parts[:-1], line_end, nothing)
    _, offsets, data = rows.buffers()
    return bytes(data.slice(0, int(np.frombuffer(offsets, np.int32)[len(rows)])))


def _spelled(column: Packed | range | list[str] | str) -> Any:
    if isinstance(column, str):
        return texts_of([column])[0]
    if isinstance(column, range):
        return array_of(np.arange(column.start, column.stop)).cast(pa.string())
    if isinstance(column, list):
        return texts_of(column)
    values = column.values
    marks = np.zeros(len(values), np.uint8) if column.marks is None else column.marks
    is_gap, is_integer = marks > Mark.INTEGER.value, marks == Mark.INTEGER.value
    if values.dtype.kind == "f":
        cells = _reals(values.astype(float, copy=False), is_integer, is_gap)
    else:
        cells = array_of(values).cast(pa.string())
    for mark, word in (Mark.ERROR, "error"), (Mark.EOD, '""'):
        if is_gap.any():
            cells = compute.if_else(array_of(marks == mark.value), texts_of([word])[0], cells)
    return cells


def _reals(values: Any, is_integer: Any, is_gap: Any) -> Any:
    cells = array_of(values).cast(pa.string())
    size = np.abs(values)
    is_whole = (size < 1e16) & (np.floor(size) == size) & ~is_gap
    if is_whole.any():
        digits = array_of(size[is_whole].astype(np.int64)).cast(pa.string())
        words = texts_of(["", "-", ".0"])
        is_negative = np.where(is_integer, values < 0, np.signbit(values))[is_whole]
        signs = words.take(array_of(is_negative.astype(np.int8)))
        points = words.take(array_of(np.where(is_integer[is_whole], 0, 2)))
        whole = compute.binary_join_element_wise(signs, digits, points, words[0])
        cells = compute.replace_with_mask(cells, array_of(is_whole), whole)
    is_other = ~(is_whole | is_gap | ((size >= _LEAST) & (size < _GREATEST)))
    if is_other.any():
        others = texts_of(list(map(repr, values[is_other].tolist())))
        cells = compute.replace_with_mask(cells, array_of(is_other), others)
    return cells
