"""Large tables through Arrow's CSV parser.

It takes only passages, and cells, that the careful reader is sure to read in the same way. The rest
are left to that.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, overload

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute, csv

from eductor.sources.columns import LARGEST_CARRIED, Mark
from eductor.sources.packed import Packed
from eductor.values import Error, Value
from lucid.arrow import array_of, buffer_of, texts_of
from lucid.reading.rows import NO_DELIMITER, Passage

_DIGITS = b"0123456789"


class TextColumn(Sequence[str]):
    """The cells of one column, in an Arrow array."""

    def __init__(self, array: Any) -> None:
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    def __iter__(self) -> Iterator[str]:
        yield from self._array.to_pylist()

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> Any:
        found = self._array[index]
        return found.to_pylist() if isinstance(index, slice) else found.as_py()

    def distinct_unless_numbered(self) -> list[str]:
        """The different cells, apart from those that start with a digit."""
        offsets, data = _parts(self._array)
        starts = np.frombuffer(data + b" ", np.uint8)[offsets[:-1]]
        others = (starts - np.uint8(ord("0")) > 9) | (offsets[1:] == offsets[:-1])
        return self._array.filter(array_of(others)).unique().to_pylist() if others.any() else []

    def numbers(
        self, mark: str | None, markers: Collection[float], careful: Callable[[int, str], Value]
    ) -> Sequence[Value] | None:
        """The values, or None. `careful` reads each cell that is no plain number, at its index."""
        array = self._array
        offsets, data = _parts(array)
        if b" " in data:
            offsets, data = _parts(array := compute.ascii_trim(array, " "))
        if mark is None and (b"." in data or b"," in data):
            return None
        point = (mark or ".").encode()
        is_odd = _odd_cells(offsets, data, _DIGITS + point + b"-eE")
        is_real = _cells_with(offsets, data, point + b"eE") & ~is_odd
        if point == b",":
            array = compute.replace_substring(array, ",", ".")
        if is_odd.any():
            array = compute.if_else(array_of(is_odd), texts_of(["0"])[0], array)
        try:
            values = buffer_of(array.cast(pa.float64() if is_real.any() else pa.int64()))
        except pa.ArrowInvalid:
            return None
        marks = np.zeros(len(values), np.uint8)
        if is_real.any() and (is_integer := ~(is_real | is_odd)).any():
            if np.abs(values[is_integer]).max() > LARGEST_CARRIED:
                return None
            values = np.where(is_integer, values + 0.0, values)  # the integer -0 is 0
            marks[is_integer] = Mark.INTEGER
        for marker in markers:
            is_odd |= values == marker
        odd = np.flatnonzero(is_odd)
        cells = self._array.take(array_of(odd)).to_pylist() if len(odd) else []
        others = {at: careful(at, cell) for at, cell in zip(odd.tolist(), cells, strict=True)}
        marks[is_odd] = Mark.ERROR
        packed = Packed(values, marks, others.__getitem__)
        return packed if set(map(type, others.values())) <= {Error} else packed.tolist()


def split_columns(
    passage: Passage, delimiter: str | None, width: int, wanted: Collection[int]
) -> dict[int, TextColumn] | None:
    """The wanted columns, if each line is one full row whose quotes are all in order."""
    separator = delimiter or NO_DELIMITER
    if separator == " " or not separator.isascii() or passage.text.startswith("\ufeff"):
        return None
    has_quotes = delimiter is not None and '"' in passage.text
    names = [str(index) for index in range(width)]
    try:
        data = (passage.text + "\n").encode()
        if has_quotes and not _is_well_quoted(passage.text, separator):
            return None
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
            csv.ParseOptions(
                delimiter=separator,
                quote_char='"' if has_quotes else False,
                ignore_empty_lines=False,
            ),
            csv.ConvertOptions(
                check_utf8=False,
                column_types={names[index]: pa.string() for index in wanted},
                include_columns=[names[index] for index in wanted],
            ),
        )
    except (pa.ArrowInvalid, UnicodeEncodeError):
        return None
    if len(table) != passage.length or table.column(0).num_chunks != 1:
        return None
    return {index: TextColumn(table[names[index]].chunk(0)) for index in wanted}


def _is_well_quoted(text: str, delimiter: str) -> bool:
    separator = f"\\x{ord(delimiter):02x}"
    field = f'(?:"(?:[^"\\n]|"")*"|[^"\\n{separator}]*)'
    pattern = f"\\A{field}(?:[{separator}\\n]{field})*\\z"
    return bool(compute.match_substring_regex(texts_of([text]), pattern)[0].as_py())


def _parts(array: Any) -> tuple[NDArray[np.int32], bytes]:
    """Where each cell starts and the last ends, and the cells end to end."""
    _, offsets, data = array.buffers()
    ends = np.frombuffer(offsets, np.int32, len(array) + 1)
    return ends, data.slice(0, int(ends[-1])).to_pybytes() if data else b""


def _cells_with(offsets: NDArray[np.int32], data: bytes, wanted: bytes) -> NDArray[np.bool_]:
    table = bytes(byte in wanted for byte in range(256))
    places = np.flatnonzero(np.frombuffer(data.translate(table), np.bool_))
    if (
        len(places) == len(offsets) - 1
        and ((offsets[:-1] <= places) & (places < offsets[1:])).all()
    ):
        return np.ones(len(places), np.bool_)
    found = np.zeros(len(offsets) - 1, np.bool_)
    found[np.searchsorted(offsets, places, "right") - 1] = True
    return found


def _odd_cells(offsets: NDArray[np.int32], data: bytes, usual: bytes) -> NDArray[np.bool_]:
    """Those that have an unusual character, or that don't end in a digit."""
    last = np.frombuffer(b" " + data, np.uint8)[offsets[1:]]
    is_odd: NDArray[np.bool_] = (last - np.uint8(ord("0")) > 9) | (offsets[1:] == offsets[:-1])
    if unusual := data.translate(None, usual):
        is_odd |= _cells_with(offsets, data, bytes(set(unusual)))
    return is_odd
