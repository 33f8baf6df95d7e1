"""Results as Parquet or Arrow IPC: a row for each point, with a null for `eod` or an error."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
import pyarrow as pa

from eductor.errors import InputError
from lucid.arrow import array_of, column_of
from lucid.writing.background import in_order
from lucid.writing.layout import Layout, Strip

_GROUP_ROWS = 2**18
_GROUP_BYTES = 2**24


def write_columnar(strips: Iterable[Strip], layout: Layout, format: str, file: IO[bytes]) -> None:
    """`format` is `parquet`, `arrow`, or `arrows` for Arrow's streaming format."""
    if not (file.readable() and file.seekable()):
        with TemporaryFile() as draft:
            write_columnar(strips, layout, format, draft)
            draft.seek(0)
            shutil.copyfileobj(draft, file)
        return
    writer = _Writer(file, format, layout)
    try:
        groups = _groups(_table(strip, layout) for strip in strips)
        for _ in in_order((partial(writer.write, group) for group in groups), threads=1):
            pass
    except BaseException:
        with suppress(Exception):
            writer.close()
        raise
    writer.close()


class _Writer:
    """A column has one type. If later values need a wider one, what is written is written again."""

    def __init__(self, file: IO[bytes], format: str, layout: Layout) -> None:
        self._file = file
        self._format = format
        self._layout = layout
        self._schema: Any = None
        self._writer: Any = None

    def write(self, tables: list[Any]) -> None:
        schemas = [table.schema for table in tables] + ([self._schema] if self._writer else [])
        schema = pa.schema(map(_widest, zip(*schemas, strict=True)))
        if self._writer is None:
            self._open(schema)
        elif schema != self._schema:
            self._widen(schema)
        whole = pa.concat_tables(_cast(table, schema) for table in tables)
        self._writer.write_table(whole if self._format == "parquet" else whole.combine_chunks())

    def close(self) -> None:
        if self._writer is None:
            coordinates = [(name, pa.int64()) for name in self._layout.coordinates]
            self._open(pa.schema([*coordinates, *((n, pa.null()) for n in self._layout.columns)]))
        self._writer.close()

    def _open(self, schema: Any) -> None:
        self._schema = schema
        if self._format != "parquet":
            start = pa.ipc.new_file if self._format == "arrow" else pa.ipc.new_stream
            self._writer = start(self._file, schema)
            return
        from pyarrow.parquet import ParquetWriter

        self._writer = ParquetWriter(
            self._file,
            schema,
            use_dictionary=[field.name for field in schema if pa.types.is_string(field.type)],
            column_encoding=dict.fromkeys(self._layout.coordinates, "DELTA_BINARY_PACKED"),
            write_page_checksum=True,
        )

    def _widen(self, schema: Any) -> None:
        self._writer.close()
        with TemporaryFile() as old:
            self._file.seek(0)
            shutil.copyfileobj(self._file, old)
            self._file.seek(0)
            self._file.truncate()
            self._open(schema)
            old.seek(0)
            for table in self._read(old):
                self._writer.write_table(_cast(table, schema))

    def _read(self, file: IO[bytes]) -> Iterator[Any]:
        if self._format == "parquet":
            from pyarrow.parquet import ParquetFile

            groups = ParquetFile(file)
            return map(groups.read_row_group, range(groups.num_row_groups))
        if self._format == "arrow":
            reader = pa.ipc.open_file(file)
            batches = map(reader.get_batch, range(reader.num_record_batches))
        else:
            batches = pa.ipc.open_stream(file)
        return (pa.Table.from_batches([batch]) for batch in batches)


def _table(strip: Strip, layout: Layout) -> Any:
    try:
        coordinates = [
            array_of(
                np.arange(at.start, at.stop, dtype=np.int64)
                if isinstance(at, range)
                else np.full(len(strip.positions), at, np.int64)
            )
            for at in layout.coordinates_of(strip)
        ]
    except OverflowError:
        raise _refusal("a coordinate", "is too long for 64 bits") from None
    columns = [
        column_of(values, partial(_refusal, f"`{name}`"))
        for name, values in zip(layout.columns, strip.columns, strict=True)
    ]
    return pa.Table.from_arrays([*coordinates, *columns], [*layout.coordinates, *layout.columns])


def _groups(tables: Iterable[Any]) -> Iterator[list[Any]]:
    group: list[Any] = []
    rows = size = 0
    for table in tables:
        group.append(table)
        rows, size = rows + len(table), size + table.get_total_buffer_size() + 2**12
        if rows >= _GROUP_ROWS or size >= _GROUP_BYTES:
            yield group
            group, rows, size = [], 0, 0
    if group:
        yield group


def _widest(fields: tuple[Any, ...]) -> Any:
    name, kinds = fields[0].name, {field.type for field in fields}
    if any(map(pa.types.is_timestamp, kinds)):
        kinds.discard(pa.date32())
    try:
        schemas = [pa.schema([(name, kind)]) for kind in kinds]
        return pa.unify_schemas(schemas, promote_options="permissive").field(0)
    except pa.ArrowException:
        mixed = " and ".join(sorted(str(kind) for kind in kinds - {pa.null()}))
        raise _refusal(f"`{name}`", f"mixes {mixed}") from None


def _cast(table: Any, schema: Any) -> Any:
    if table.schema == schema:
        return table
    try:
        return table.cast(schema)
    except pa.ArrowInvalid as error:
        raise _refusal("an integer among reals", f"would be rounded ({error})") from None


def _refusal(subject: str, problem: str) -> InputError:
    return InputError(
        f"a column of Parquet or Arrow has one type, but {subject} {problem}; "
        "CSV and JSON Lines hold any values"
    )
