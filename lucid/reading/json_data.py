"""Reads JSON and JSON Lines, as columns or as nested arrays."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from math import inf, nan
from typing import Any

from eductor.amounts import is_number
from eductor.errors import InputError
from eductor.values import Error, Value
from lucid.reading.columns import (
    BATCH_ROWS,
    MOST_COLUMNS,
    Cells,
    Column,
    Columns,
    excerpt,
    find_column,
    matching,
    too_wide,
)
from lucid.reading.encoding import compose, find_undecoded
from lucid.reading.json_paths import Path, array_at, dotted_names, find_path, follow, keys_of
from lucid.reading.json_scanner import JsonScanner, RepeatedKey
from lucid.reading.source import Source

_MAX_DEPTH = 200
# JSON has no such numbers, so they travel as text.
_NOT_FINITE = {"NaN": nan, "Infinity": inf, "-Infinity": -inf}


def json_columns(
    source: Source, format: str, chunks: Iterator[str], columns: Sequence[Column]
) -> Columns:
    batches = _records(source, format, chunks, columns)
    first = next(batches, None)
    if first is None:
        return Columns(
            iter(()),
            [None if c.is_optional else _ValueReader(source, (), True).values for c in columns],
        )
    paths = [_find_path(column, first.contents, source) for column in columns]
    found = [path for path in paths if path is not None]
    return Columns(
        ([_select(batch, path) for path in found] for batch in chain([first], batches)),
        [
            None if path is None else _ValueReader(source, path, column.expects_text).values
            for path, column in zip(paths, columns, strict=True)
        ],
    )


def json_array(
    source: Source, format: str, chunks: Iterator[str], rank: int, expects_text: bool
) -> list[Value]:
    """Lists for the first `rank` levels of nesting. Anything deeper is a Lucid list."""
    reader = _ValueReader(source, (), expects_text, rank - 1)
    batches = _records(source, format, chunks, ())
    return [value for batch in batches for value in reader.values(batch)]


def _records(
    source: Source, format: str, chunks: Iterator[str], columns: Sequence[Column]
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


def _unwrap(source: Source, batches: Iterator[Cells], columns: Sequence[Column]) -> Iterator[Cells]:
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


def _records_within(document: dict[str, Any], columns: Sequence[Column]) -> list[Any]:
    arrays = {key: value for key, value in document.items() if type(value) is list}
    names = [column.name for column in columns if column.name and not column.is_optional]
    dotted = {name: array_at(name, document) for name in names if "." in name}
    reached = {name: items for name, items in dotted.items() if items is not None}
    if not (reached or any(matching(name, list(document)) for name in names)):
        of_objects = [items for items in arrays.values() if dict in map(type, items[:1])]
        for candidates in [*arrays.values()], of_objects:
            if len(candidates) == 1:
                return candidates[0]
    arrays |= reached
    rows = range(max(map(len, arrays.values()), default=0))
    by_column = [
        {key: items[row] for key, items in arrays.items() if row < len(items)} for row in rows
    ]
    return by_column if arrays else [document]


def _find_path(column: Column, records: Sequence[Any], source: Source) -> Path | None:
    """Empty for the whole record, and None for an optional column that is absent."""
    name, keys = column.name, keys_of(records)
    if len(keys) > MOST_COLUMNS:
        raise too_wide(source.name)
    if column.is_absent(keys):
        return None
    if name and "." in name and not matching(name, keys):
        if path := find_path(name, records):
            return path
        keys = list(dotted_names(records))
    if keys:
        return (keys[find_column(name, keys, source)],)
    if name is None:
        return ()
    width = max((len(record) for record in records if type(record) is list), default=0)
    numbers = [str(number + 1) for number in range(width)]
    hints = ["its records aren't objects with names"]
    if any(type(record) is list and dict in map(type, record) for record in records):
        hints.append("if the file is one array of objects, use --input-format json")
    return (find_column(name, numbers, source, *hints),)


def _select(batch: Cells, path: Path) -> Cells:
    if len(path) == 1 and type(key := path[0]) is str:
        return Cells(batch.lines, [r.get(key) if type(r) is dict else None for r in batch.contents])
    return Cells(batch.lines, [follow(record, path) for record in batch.contents])


class _ValueReader:
    """Converts one column, counting its records, since a whole file may be on one line."""

    def __init__(self, source: Source, path: Path, expects_text: bool, axes: int = 0) -> None:
        self._source = source
        name = ".".join(str(step + 1) if isinstance(step, int) else step for step in path)
        self._column = f", column {excerpt(name)}" if path else ""
        self._axes = axes
        self._record = 0
        self._line = 0
        options = source.options
        self._markers = options.markers | options.numeric_markers
        is_text = any(matching(column, [name]) for column in options.text_columns or ())
        self._may_warn = not (is_text or expects_text)

    def values(self, cells: Cells) -> Iterable[Value]:
        if not (self._axes or self._markers) and _are_scalars(cells.contents):
            self._record += len(cells.contents)
            return cells.contents
        return map(self._record_value, cells.contents, cells.lines)

    def _record_value(self, content: Any, line: int) -> Value:
        self._record += 1
        self._line = line
        return self._value(content, ())

    def _value(self, content: Any, path: tuple[int, ...]) -> Value:
        if type(content) is list:
            if len(path) == _MAX_DEPTH:
                raise InputError(f"{self._place(())}: lists nest over {_MAX_DEPTH} deep")
            if len(path) + 1 >= self._axes and not self._markers and _are_scalars(content):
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
                return Error(f"{self._place(path)}: the value is missing", is_missing=True)
            case str() | int() | float() if content in self._markers and type(content) is not bool:
                return Error(
                    f"{self._place(path)}: the value is missing ({content})", is_missing=True
                )
            case {"error": str(message)}:
                return Error(f"{self._place(path)}: {message}")
            case RepeatedKey():
                raise InputError(f"{self._place(path)}: {content.problem}")
            case dict():
                hint = "; reach into it with a dotted name" if self._column else ""
                return Error(f"{self._place(path)}: a JSON object is not a Lucid value{hint}")
            case str() if find_undecoded(content) is not None:
                raise InputError(f"{self._place(path)}: {self._source.code_page.advice}")
            case str() if content in _NOT_FINITE:
                return _NOT_FINITE[content]
            case str():
                if self._may_warn and is_number(content):
                    self._may_warn = False
                    warnings.warn(
                        f"{self._place(path)}: {excerpt(content)} is in quotes, so it is text; "
                        "convert it with `number(x)`, or say that it is text with --text-columns",
                        stacklevel=1,
                    )
                return compose(content)
        return content

    def _place(self, path: tuple[int, ...]) -> str:
        record = "" if self._record == self._line else f", record {self._record}"
        item = "".join(f", item {at + 1}" for at in path)
        return f"{self._source.name}, line {self._line}{record}{self._column}{item}"


def _are_scalars(contents: Sequence[Any]) -> bool:
    return set(map(type, contents)) <= {bool, int, float}
