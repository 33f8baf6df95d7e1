"""Reads Parquet and Arrow IPC. Each column is read by itself, a page at a time."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from eductor.errors import InputError
from eductor.sources.packed import Packed, gap_marks
from eductor.values import Value
from lucid.arrow import PAGE_ROWS, Places, SharedBatches, pages_of, values_of
from lucid.reading.columns import MOST_COLUMNS, Column, excerpt, find_column, too_wide
from lucid.reading.encoding import compose
from lucid.reading.source import Source
from warehouse.paged_file import PagedFile

Stream = Iterator[Sequence[Value]] | PagedFile

_LARGEST_FOOTER = 2**25  # bytes, which take about twenty times as much memory to parse
_END_OF_STREAM = b"\0\0\0\0"


class Field(NamedTuple):
    """A column, or a member of a struct. `indexes` lead to it through the schema."""

    name: str
    indexes: tuple[int, ...]

    def of(self, outermost: Any) -> Any:
        for index in self.indexes[1:]:
            outermost = outermost.flatten()[index]
        return outermost


def columnar_streams(source: Source, columns: Sequence[Column] | None) -> list[Stream | None]:
    """A stream for each column, or None for an optional one that isn't there. None asks for all."""
    with _reading(source):
        file = _Parquet(source) if source.declared_format == "parquet" else _Ipc(source)
    if len(file.schema) > MOST_COLUMNS:
        raise too_wide(source.name)
    fields = list(_fields(file.schema))
    if columns is None:
        return [file.stream(f) for f in fields if not f.name.startswith("__index_level_")]
    names = [compose(field.name) for field in fields]
    return [
        None
        if column.is_absent(names)
        else file.stream(fields[find_column(column.name, names, source)])
        for column in columns
    ]


def _fields(
    members: Iterable[Any], prefix: str = "", path: tuple[int, ...] = ()
) -> Iterator[Field]:
    for index, member in enumerate(members):
        if pa.types.is_struct(member.type):
            yield from _fields(member.type, f"{prefix}{member.name}.", (*path, index))
        else:
            yield Field(prefix + member.name, (*path, index))


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{source.name} is damaged, or has a part too large for memory") from None
    except (pa.ArrowException, OSError, ValueError) as error:
        cause = str(error).strip().partition("\n")[0]
        if isinstance(error, pa.ArrowNotImplementedError):
            raise InputError(f"can't read {source.name}: {cause}") from None
        kind = "Parquet" if source.declared_format == "parquet" else "Arrow"
        raise InputError(f"{source.name} is cut short, damaged or not {kind}: {cause}") from None


def _places(source: Source, field: Field) -> Places:
    return Places(f"{source.name}, row ", f", column {excerpt(field.name)}: the value", 1)


def _tidied(values: Sequence[Value], source: Source, places: Places, first: int) -> Sequence[Value]:
    """With the markers of `--missing` as gaps, and accents joined to their letters."""
    markers = source.options.markers
    if type(values) is not Packed:
        return [
            (places.missing(row) if text in markers else compose(text))
            if type(text) is str
            else text
            for row, text in enumerate(values, first)
        ]
    if not source.options.numeric_markers or values.values.dtype.kind == "b":
        return values
    marks = gap_marks(source.options.is_marked(values.values))
    marks |= np.uint8(0) if values.marks is None else values.marks
    return Packed(values.values, marks, places.missing, first)


class _Parquet:
    def __init__(self, source: Source) -> None:
        from pyarrow.parquet import ParquetFile

        self._source = source
        file = source.seekable()
        if file.seek(0, io.SEEK_END) >= 12:
            file.seek(-8, io.SEEK_END)
            tail = file.read()
            if (
                tail[4:] == b"PAR1"
                and _LARGEST_FOOTER < int.from_bytes(tail[:4], "little") < file.tell()
            ):
                raise InputError(
                    f"{source.name} has too many columns or row groups: their description is over "
                    f"the limit of {_LARGEST_FOOTER >> 20} MB"
                )
        self._file = ParquetFile(
            file, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True
        )
        self.schema = self._file.schema_arrow
        metadata = self._file.metadata
        sizes = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
        if sum(sizes) != metadata.num_rows or min(sizes, default=0) < 0 or sum(sizes) > 2**36:
            raise ValueError("its counts of rows are wrong")
        self._pages: list[_Page] = []
        for group, size in enumerate(sizes):
            first = self._pages[-1].rows.stop if self._pages else 0
            rows = range(first, first + size)
            self._pages += [
                _Page(group, number, rows[start : start + PAGE_ROWS])
                for number, start in enumerate(range(0, size, PAGE_ROWS))
            ]
        self._cursors: dict[Field, tuple[int, int, Iterator[Any]]] = {}

    def stream(self, field: Field) -> Stream:
        lengths = (len(page.rows) for page in self._pages)
        return PagedFile(lengths, partial(self._load, field), self._source.options.memory)

    def _load(self, field: Field, number: int) -> Sequence[Value]:
        """A row group is decoded from its start, so each column keeps its place in the latest."""
        page, places = self._pages[number], _places(self._source, field)
        outermost = self.schema.field(field.indexes[0]).name
        group, following, batches = self._cursors.pop(field, (-1, 0, iter(())))
        with _reading(self._source):
            if group != page.group or following > page.number:
                following = 0
                batches = self._file.iter_batches(PAGE_ROWS, [page.group], [outermost], False)
            for _ in range(following, page.number + 1):
                batch = next(batches, None)
            if batch is None or len(batch) != len(page.rows):
                raise ValueError(f"row group {page.group + 1} lacks some of its rows")
            self._cursors[field] = page.group, page.number + 1, batches
            namesakes = self.schema.get_all_field_indices(outermost)
            at = batch.schema.get_all_field_indices(outermost)[namesakes.index(field.indexes[0])]
            batch.column(at).validate(full=True)
            values = values_of(field.of(batch.column(at)), places, page.rows.start)
        return _tidied(values, self._source, places, page.rows.start)


class _Page(NamedTuple):
    group: int
    number: int  # within its row group
    rows: range


class _Ipc:
    """Arrow's file format, which Feather is, or its streaming format."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._shared: SharedBatches | None = None
        arriving = _Arriving(source.read())
        if arriving.starts_with(b"FEA1"):
            raise InputError(f"{source.name} is in Feather's version 1; save it as version 2")
        if arriving.starts_with(b"ARROW1"):
            self._file = source.seekable(arriving.rest())
            self.schema = pa.ipc.open_file(self._file).schema
        else:
            reader = pa.ipc.open_stream(arriving)
            self.schema = reader.schema
            self._shared = SharedBatches(self._whole(reader, arriving), self.schema, source.name)

    def stream(self, field: Field) -> Iterator[Sequence[Value]]:
        places, first = _places(self._source, field), 0
        with _reading(self._source):
            for values in pages_of(map(field.of, self._parts(field.indexes[0])), places):
                yield _tidied(values, self._source, places, first)
                first += len(values)

    def _parts(self, index: int) -> Iterator[Any]:
        if self._shared:
            yield from (batch.column(index) for batch in self._shared)
            return
        options = pa.ipc.IpcReadOptions(included_fields=[index], use_threads=False)
        reader = pa.ipc.open_file(self._file, options=options)
        for number in range(reader.num_record_batches):
            batch = reader.get_batch(number)
            batch.validate(full=True)
            yield batch.column(0)

    def _whole(self, reader: Any, arriving: "_Arriving") -> Iterator[Any]:
        with _reading(self._source):
            for batch in reader:
                batch.validate(full=True)
                yield batch
            if arriving.latest != _END_OF_STREAM:
                raise ValueError("the stream stops with no mark of its end")


class _Arriving(io.RawIOBase):
    """Chunks as a file that pyarrow can read. `latest` is the end of what its last read gave."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._held = bytearray()
        self.latest = b""

    def readable(self) -> bool:
        return True

    def starts_with(self, signature: bytes) -> bool:
        self._hold(len(signature))
        return self._held.startswith(signature)

    def rest(self) -> Iterator[bytes]:
        yield bytes(self._held)
        yield from self._chunks

    def read(self, size: int = -1) -> bytes:
        self._hold(size)
        data = bytes(self._held[:size])
        del self._held[:size]
        self.latest = data[-len(_END_OF_STREAM) :]
        return data

    def _hold(self, size: int) -> None:
        while len(self._held) < size and (chunk := next(self._chunks, None)) is not None:
            self._held += chunk
