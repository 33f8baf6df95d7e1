"""The files named by `--input`, as streams along `time` and as arrays."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

from eductor.errors import InputError
from eductor.values import Value
from lucid.reading.columns import Columns
from lucid.reading.fanout import Fanout
from lucid.reading.options import ReadOptions
from lucid.reading.source import STANDARD_INPUT, Source, split_spec
from lucid.reading.survey import Request
from lucid.reading.table import table_columns, table_grid

if TYPE_CHECKING:
    from numpy.typing import NDArray

__all__ = ["ReadOptions", "open_streams", "read_array"]


def open_streams(
    specs: Mapping[str, str], options: ReadOptions, files: ExitStack
) -> dict[str, Iterator[list[Value]] | NDArray[Any]]:
    """For each `FILE[:COLUMN]`, its values in batches as they arrive, or a mapped array.

    A regular file's header is checked now. A pipe isn't touched until a value is demanded.
    """
    wanted: dict[str, dict[str, str | None]] = {}
    spellings: dict[str, str] = {}
    for name, spec in specs.items():
        path, column = split_spec(spec)
        identity = path if path == STANDARD_INPUT else os.path.realpath(path)
        wanted.setdefault(spellings.setdefault(identity, path), {})[name] = column
    streams: dict[str, Iterator[list[Value]] | NDArray[Any]] = {}
    for path, columns in wanted.items():
        opened = _open(Source(path, options, files), list(columns.values()), files)
        streams.update(zip(columns, opened, strict=True))
    return {name: streams[name] for name in specs}


def read_array(spec: str, rank: int, options: ReadOptions) -> NDArray[Any] | list[Value]:
    """The whole of a file, as an array or as lists nested `rank` deep."""
    path, column = split_spec(spec)
    with ExitStack() as files:
        source = Source(path, options, files)
        if source.declared_format == "npy":
            from lucid.reading.npy import npy_array

            return npy_array(source, column, rank)
        if rank == 1:
            (stream,) = _open(source, [column], files)
            return [value for batch in stream for value in batch]
        if column is not None:
            raise InputError(f"a column of {source.name} has 1 dimension, not {rank}")
        format, chunks = source.open_text()
        if format in ("json", "jsonl"):
            from lucid.reading.json_data import json_array

            return json_array(source, format, chunks, rank)
        if rank > 2:
            raise InputError(f"{source.name} is a table; {rank} dimensions need JSON or .npy")
        return table_grid(Request(source, format, ()), chunks)


def _open(
    source: Source, columns: Sequence[str | None], files: ExitStack
) -> Sequence[Iterator[list[Value]] | NDArray[Any]]:
    if source.declared_format == "npy":
        from lucid.reading.npy import npy_array

        return [npy_array(source, column, 1) for column in columns]
    fanout = Fanout(partial(text_columns, source, columns), len(columns), files)
    if not source.is_live:
        fanout.open()
    return [fanout.stream(index) for index in range(len(columns))]


def text_columns(source: Source, columns: Sequence[str | None]) -> Columns:
    format, chunks = source.open_text()
    if format in ("json", "jsonl"):
        from lucid.reading.json_data import json_columns

        return json_columns(source, format, chunks, columns)
    return table_columns(Request(source, format, columns), chunks)
