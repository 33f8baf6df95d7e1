"""Reads JSON and JSON Lines, as columns or as nested arrays."""

from collections.abc import Iterator, Sequence
from itertools import chain
from math import inf, nan
from typing import Any

from eductor.errors import InputError
from eductor.values import Error, Value
from lucid.reading.columns import (
    BATCH_ROWS,
    UNKNOWN_ENCODING,
    Cells,
    Columns,
    excerpt,
    find_column,
    matching,
)
from lucid.reading.encoding import compose, find_undecoded
from lucid.reading.json_scanner import JsonScanner, RepeatedKey
from lucid.reading.source import Source

_MAX_DEPTH = 200
# JSON has no such numbers, so they travel as text.
_NOT_FINITE = {"NaN": nan, "Infinity": inf, "-Infinity": -inf}


def json_columns(
    source: Source, format: str, chunks: Iterator[str], columns: Sequence[str | None]
) -> Columns:
    batches = _records(source, format, chunks, columns)
    first = next(batches, None)
    if first is None:
        return Columns(iter(()), [_ValueReader(source, None).values for _ in columns])
    keys = [_find_key(column, first.contents, source) for column in columns]
    return Columns(
        ([_select(batch, key) for key in keys] for batch in chain([first], batches)),
        [_ValueReader(source, key).values for key in keys],
    )


def json_array(source: Source, format: str, chunks: Iterator[str], rank: int) -> list[Value]:
    """Lists for the first `rank` levels of nesting. Anything deeper is a Lucid list."""
    reader = _ValueReader(source, None, rank - 1)
    batches = _records(source, format, chunks, ())
    return [value for batch in batches for value in reader.values(batch)]


def _records(
    source: Source, format: str, chunks: Iterator[str], columns: Sequence[str | None]
) -> Iterator[Cells]:
    start = ""
    for chunk in chunks:
        start += chunk
        if chunk.strip():
            break
    if format == "json" and not start.strip():
        raise InputError(f"{source.name} is empty")
    scanner = JsonScanner(chain([start], chunks), source)
    if format == "json" and start.lstrip().startswith("["):
        return scanner.items()
    return _unwrap(source, scanner.sequence(), columns) if format == "json" else scanner.sequence()


def _unwrap(
    source: Source, batches: Iterator[Cells], columns: Sequence[str | None]
) -> Iterator[Cells]:
    """The records inside a document that is one object. Several objects are records themselves."""
    first = next(batches)
    following = next(batches, None) if len(first.contents) == 1 else None
    document = first.contents[0]
    if following or len(first.contents) > 1 or type(document) is not dict:
        yield from chain([first], [following] if following else [], batches)
        return
    for member in document.values():
        if type(member) is RepeatedKey and member.has_array:  # it might hold the records
            raise source.fault(first.lines[0], member.problem)
    records = _records_within(document, columns)
    for start in range(0, len(records), BATCH_ROWS):
        part = records[start : start + BATCH_ROWS]
        yield Cells([first.lines[0]] * len(part), part)


def _records_within(document: dict[str, Any], columns: Sequence[str | None]) -> list[Any]:
    arrays = {key: value for key, value in document.items() if type(value) is list}
    is_asked_for = any(column and matching(column, list(document)) for column in columns)
    if len(arrays) == 1 and not is_asked_for:
        return next(iter(arrays.values()))
    rows = range(max(map(len, arrays.values()), default=0))
    by_column = [
        {key: items[row] for key, items in arrays.items() if row < len(items)} for row in rows
    ]
    return by_column if arrays else [document]


def _find_key(column: str | None, records: Sequence[Any], source: Source) -> str | int | None:
    """An object's key or an array's index, or None for the whole record."""
    keys: list[str] = list(
        dict.fromkeys(key for record in records if type(record) is dict for key in record)
    )
    if keys:
        return keys[find_column(column, keys, source.name)]
    if column is None:
        return None
    width = max((len(record) for record in records if type(record) is list), default=0)
    numbers = [str(number + 1) for number in range(width)]
    hints = ["its records aren't objects with names"]
    if any(type(record) is list and dict in map(type, record) for record in records):
        hints.append("if the file is one array of objects, use --input-format json")
    return find_column(column, numbers, source.name, *hints)


def _select(batch: Cells, key: str | int | None) -> Cells:
    records = batch.contents
    if isinstance(key, str):
        records = [r.get(key) if type(r) is dict else None for r in records]
    elif key is not None:
        records = [r[key] if type(r) is list and key < len(r) else None for r in records]
    return Cells(batch.lines, records)


class _ValueReader:
    """Converts one column, counting its records, since a whole file may be on one line."""

    def __init__(self, source: Source, key: str | int | None, axes: int = 0) -> None:
        self._source = source
        name = str(key + 1) if isinstance(key, int) else key
        self._column = "" if name is None else f", column {excerpt(name)}"
        self._axes = axes
        self._record = 0
        self._line = 0

    def values(self, cells: Cells) -> Iterator[Value]:
        if not self._axes and _are_scalars(cells.contents):
            self._record += len(cells.contents)
            return iter(cells.contents)
        return map(self._record_value, cells.contents, cells.lines)

    def _record_value(self, content: Any, line: int) -> Value:
        self._record += 1
        self._line = line
        return self._value(content, ())

    def _value(self, content: Any, path: tuple[int, ...]) -> Value:
        if type(content) is list:
            if len(path) == _MAX_DEPTH:
                raise InputError(f"{self._place(())}: lists nest over {_MAX_DEPTH} deep")
            if len(path) + 1 >= self._axes and _are_scalars(content):
                items = content
            else:
                items = [self._value(item, (*path, at)) for at, item in enumerate(content)]
            return items if len(path) < self._axes else tuple(items)
        if len(path) < self._axes:
            raise InputError(
                f"{self._place(path)}: expected an array, "
                f"since the input has {self._axes + 1} dimensions"
            )
        match content:
            case None:
                return Error(f"{self._place(path)}: the value is missing")
            case {"error": str(message)}:
                return Error(f"{self._place(path)}: {message}")
            case RepeatedKey():
                raise InputError(f"{self._place(path)}: {content.problem}")
            case dict():
                return Error(f"{self._place(path)}: a JSON object is not a Lucid value")
            case str() if find_undecoded(content) is not None:
                raise InputError(f"{self._place(path)}: {UNKNOWN_ENCODING}")
            case str():
                return _NOT_FINITE.get(content, compose(content))
        return content

    def _place(self, path: tuple[int, ...]) -> str:
        record = "" if self._record == self._line else f", record {self._record}"
        item = "".join(f", item {at + 1}" for at in path)
        return f"{self._source.name}, line {self._line}{record}{self._column}{item}"


def _are_scalars(contents: Sequence[Any]) -> bool:
    return set(map(type, contents)) <= {bool, int, float}
