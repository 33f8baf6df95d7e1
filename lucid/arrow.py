"""Arrow's arrays as Lucid's values, and back.

Numbers go by their buffers: pyarrow's own conversions import pandas, which takes longer than a run.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, time
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eductor.conversion import ALREADY_VALUES, from_python, to_python
from eductor.errors import InputError, LimitError
from eductor.sources.columns import columns_of
from eductor.sources.packed import Packed, gap_marks
from eductor.values import EOD, NOTHING, Error, Value
from warehouse.spool import Spool

PAGE_ROWS = 2**16

types = pa.types


class Places(NamedTuple):
    """Spells where a row is: its number, counted from `origin`, between two texts."""

    before: str
    after: str
    origin: int

    def of(self, row: int) -> str:
        return f"{self.before}{row + self.origin}{self.after}"

    def missing(self, row: int) -> Error:
        return Error(f"{self.of(row)} is missing", is_missing=True)


def simplified(array: Any) -> Any:
    """One array, with its encoding undone and its decimals as numbers."""
    if isinstance(array, pa.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    if types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if not types.is_decimal(array.type):
        return array
    # By way of text, since Arrow's own cast doesn't give the nearest real.
    digits = array.cast(pa.string())
    try:
        return digits.cast(pa.float64() if array.type.scale else pa.int64())
    except pa.ArrowInvalid:
        return array


def numbers_of(array: Any) -> tuple[NDArray[Any], NDArray[np.bool_] | None] | None:
    """The values where they lie, and which are null. None unless they are numbers or booleans."""
    kind = array.type
    if not (types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind)):
        return None
    values = _bits(array, 1) if types.is_boolean(kind) else buffer_of(array)
    return values, ~_bits(array, 0) if array.null_count else None


def buffer_of(array: Any) -> NDArray[Any]:
    kind = array.type
    code = "f" if types.is_floating(kind) else "i" if types.is_signed_integer(kind) else "u"
    size = kind.bit_width // 8
    if not len(array):
        return np.zeros(0, f"{code}{size}")
    return np.frombuffer(array.buffers()[1], f"{code}{size}", len(array), array.offset * size)


def objects_of(array: Any) -> list[Any]:
    """Python's objects, with None for a null."""
    if types.is_decimal(array.type):  # integers too long for 64 bits
        return [None if item is None else int(item) for item in array.to_pylist()]
    try:
        return array.to_pylist()  # type: ignore[no-any-return]
    except (ValueError, OverflowError):  # a time that Python's own types can't hold
        return array.cast(pa.string()).to_pylist()  # type: ignore[no-any-return]


def values_of(array: Any, places: Places, first: int) -> Sequence[Value]:
    """A column's values from the row `first`. A null is an error that names its place."""
    array = simplified(array)
    if numbers := numbers_of(array):
        values, is_null = numbers
        return Packed(
            values, None if is_null is None else gap_marks(is_null), places.missing, first
        )
    items = objects_of(array)
    if ALREADY_VALUES.issuperset(map(type, items)):
        return items
    return [from_python(item, partial(places.of, row)) for row, item in enumerate(items, first)]


def pages_of(columns: Iterable[Any], places: Places) -> Iterator[Sequence[Value]]:
    """The values of consecutive parts of a column, at most a page at a time."""
    first = 0
    for column in columns:
        for start in range(0, len(column), PAGE_ROWS):
            yield values_of(column.slice(start, PAGE_ROWS), places, first + start)
        first += len(column)


class SharedBatches:
    """Record batches that come once, for any number of readers. Old ones wait in a spool."""

    def __init__(self, batches: Iterable[Any], schema: Any, name: str) -> None:
        self.schema = schema
        self._batches = iter(batches)
        self._name = name
        self._failure: InputError | None = None
        self._spool = Spool(budget=2**23)

    def __iter__(self) -> Iterator[Any]:
        position = 0
        while position < self._spool.length or self._pull():
            start, page = self._spool.page(position)
            yield pa.ipc.open_stream(page[position - start]).read_next_batch()
            position += 1

    def _pull(self) -> bool:
        if self._failure is None:
            try:
                batch = next(self._batches, None)
            except InputError as failure:
                self._failure = failure
            except BaseException as failure:
                # Whatever stopped it, the batches that are left must not pass for its end.
                self._failure = InputError(f"{self._name} failed: {failure!r}")
                if isinstance(failure, LimitError) or not isinstance(failure, Exception):
                    raise
            else:
                if batch is not None:
                    self._spool.extend([_serialized(batch)])
                return batch is not None
        raise self._failure


def _serialized(batch: Any) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()  # type: ignore[no-any-return]


def _bits(array: Any, buffer: int) -> NDArray[np.bool_]:
    packed = np.frombuffer(array.buffers()[buffer] or b"", np.uint8)[array.offset // 8 :]
    skipped = array.offset % 8
    return np.unpackbits(packed, count=skipped + len(array), bitorder="little")[skipped:].view("?")


def array_of(values: NDArray[Any], is_null: NDArray[np.bool_] | None = None) -> Any:
    def bits(flags: NDArray[Any]) -> Any:
        return pa.py_buffer(np.packbits(flags, bitorder="little"))

    data = bits(values) if values.dtype.kind == "b" else pa.py_buffer(np.ascontiguousarray(values))
    validity = None if is_null is None else bits(~is_null)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [validity, data])


def texts_of(texts: Sequence[str | None]) -> Any:
    encoded = [(text or "").encode("utf-8", "backslashreplace") for text in texts]
    offsets = np.fromiter(accumulate(map(len, encoded), initial=0), np.int32)
    present = array_of(np.array([text is not None for text in texts], bool)).buffers()[1]
    buffers = [present, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def column_of(values: Sequence[Value], refuse: Callable[[str], Exception]) -> Any:
    """An Arrow array with nulls for errors and `eod`. `refuse` makes the error for a problem."""
    if type(values) is not Packed:
        items = [None if v is EOD or v is NOTHING or type(v) is Error else v for v in values]
        kinds = set(map(type, items)) - {type(None)}
        if not kinds:
            return pa.nulls(len(items))
        if kinds == {str}:
            return texts_of(items)
        items_or_eod = [EOD if v is None else v for v in items]
        numbers = columns_of(items_or_eod, set(map(type, items_or_eod)))
        if numbers is None:
            return _inferred(items, kinds, refuse)
        values = Packed(numbers.values, numbers.marks)
    numbers_only, is_null = values.unmarked()
    return array_of(numbers_only, is_null)


def _inferred(items: list[Any], kinds: set[type], refuse: Callable[[str], Exception]) -> Any:
    if kinds == {date, datetime}:
        items = [datetime.combine(v, time()) if type(v) is date else v for v in items]
    elif len(kinds) > 1 and not kinds <= {int, float} and kinds & {bool, int, float, str}:
        raise refuse(f"mixes {' and '.join(sorted(_KINDS.get(k, k.__name__) for k in kinds))}")
    try:
        return pa.array(list(map(to_python, items)))
    except OverflowError:
        raise refuse("has an integer that is too long for 64 bits") from None
    except pa.ArrowException as error:
        raise refuse(f"has values that no one type holds ({error})") from None


_KINDS = {bool: "booleans", int: "integers", float: "reals", str: "text", tuple: "lists"}
