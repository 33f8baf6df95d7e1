"""The files named by `--input` and `--table`, as streams along `time` and as arrays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeAlias

from eductor.errors import InputError
from eductor.values import Value
from lucid.extras import require
from lucid.reading.columns import Column, Columns
from lucid.reading.fanout import Fanout
from lucid.reading.options import ReadOptions
from lucid.reading.source import WORKBOOK, Source, Spec, identity
from lucid.reading.survey import Request
from lucid.reading.table import text_table
from warehouse.paged_file import PagedFile

if TYPE_CHECKING:
    from numpy.typing import NDArray

Stream: TypeAlias = "Iterator[Sequence[Value]] | PagedFile | NDArray[Any]"

COLUMNAR = ("parquet", "arrow")


def open_streams(specs: Mapping[str, Spec], files: ExitStack) -> dict[str, Stream]:
    """Each input's values: in batches as they arrive, in pages, or as a mapped array.

    A regular file's header is checked now. A pipe of text isn't touched until a value is demanded,
    unless only its header can say whether it has an optional column.
    """
    wanted: dict[tuple[str, ReadOptions], dict[str, Spec]] = {}
    for name, spec in specs.items():
        wanted.setdefault((identity(spec.path), spec.options), {})[name] = spec
    streams: dict[str, Stream | None] = {}
    for group in wanted.values():
        path, _, options, *_ = next(iter(group.values()))
        columns = list(map(_column, group.values()))
        streams.update(zip(group, _open(Source(path, options, files), columns), strict=True))
    return {name: stream for name in specs if (stream := streams[name]) is not None}


def read_array(spec: Spec, rank: int) -> NDArray[Any] | list[Value]:
    """The whole of a file, as an array or as lists nested `rank` deep."""
    with ExitStack() as files:
        source = Source(spec.path, spec.options, files)
        format = source.declared_format
        if format == "npy":
            from lucid.reading.npy import npy_array

            return npy_array(source, spec.column, rank)
        if rank == 1:
            return _listed(_open(source, [_column(spec)])[0])
        if spec.column is not None:
            raise InputError(f"a column of {source.name} has 1 dimension, not {rank}")
        if format not in (*COLUMNAR, WORKBOOK):
            format, chunks = source.open_text()
        if format in ("json", "jsonl"):
            from lucid.reading.json_data import json_array

            return json_array(source, format, chunks, rank, spec.expects_text)
        if rank > 2:
            raise InputError(f"{source.name} is a table; {rank} dimensions need JSON or .npy")
        if format in COLUMNAR:
            return list(map(list, zip(*map(_listed, _columnar(source, None)), strict=True)))
        if format == WORKBOOK:
            from lucid.reading.workbook import sheet_table

            return sheet_table(source, ()).grid()
        return text_table(Request(source, format, ()), chunks).grid()


def row_columns(source: Source, columns: Sequence[Column]) -> Columns:
    """The columns of a file that is stored row by row."""
    if source.declared_format == WORKBOOK:
        from lucid.reading.workbook import sheet_table

        return sheet_table(source, columns).columns()
    format, chunks = source.open_text()
    if format in ("json", "jsonl"):
        from lucid.reading.json_data import json_columns

        return json_columns(source, format, chunks, columns)
    return text_table(Request(source, format, columns), chunks).columns()


def _column(spec: Spec) -> Column:
    return Column(spec.column, spec.is_optional, spec.expects_text)


def _open(source: Source, columns: Sequence[Column]) -> Sequence[Stream | None]:
    if source.declared_format == "npy":
        from lucid.reading.npy import npy_columns

        return npy_columns(source, columns)
    if source.declared_format in COLUMNAR:
        return _columnar(source, columns)
    fanout = Fanout(partial(row_columns, source, columns), source.files)
    if source.is_live and not any(column.is_optional for column in columns):
        return [fanout.stream(index) for index in range(len(columns))]
    return [c and fanout.stream(index) for index, c in enumerate(fanout.open().converters)]


def _columnar(source: Source, columns: Sequence[Column] | None) -> Sequence[Stream | None]:
    require("pyarrow", f"reading {source.name}")
    from lucid.reading.columnar import columnar_streams

    return columnar_streams(source, columns)


def _listed(stream: Stream | None) -> list[Value]:
    assert stream is not None
    return list(chain.from_iterable(stream))
