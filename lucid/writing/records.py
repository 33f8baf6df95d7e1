"""Results as records for other programs: a row of CSV or a JSON object for each point."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, repeat
from math import isfinite
from typing import Any

from eductor.values import EOD, NOTHING, Error, Value
from lucid.extras import is_installed
from lucid.writing.layout import Layout, Strip
from lucid.writing.text import show, spell_nested, spell_numbers

_FORMULA_STARTS = ("=", "+", "-", "@")
_NEEDS_CARE = re.compile(r'[",;\t\r\n]|\0[\s=+@-]')  # in texts that each follow a NUL
_ROWS_TO_LOAD_ARROW = 200_000
_NOT_FINITE = {"nan": '"NaN"', "inf": '"Infinity"', "-inf": '"-Infinity"'}


def render_csv(strips: Iterable[Strip], layout: Layout, delimiter: str = ",") -> Iterator[bytes]:
    # The header waits for the first strip, so a run that fails at once prints nothing.
    header = _encoded(delimiter.join(map(_csv_cell, _field_names(layout))) + "\n")
    for rows in _csv_strips(iter(strips), layout, delimiter):
        yield header + rows
        header = b""
    yield header


def _csv_strips(strips: Iterator[Strip], layout: Layout, delimiter: str) -> Iterator[bytes]:
    """In Python, until the output has proved long enough to repay loading Arrow."""
    written = 0
    for strip in strips:
        is_due = written > _ROWS_TO_LOAD_ARROW or "pyarrow" in sys.modules
        if is_due and _is_packed(strip) and is_installed("pyarrow"):
            from lucid.writing.background import in_order

            jobs = (_csv_job(each, layout, delimiter) for each in chain([strip], strips))
            yield from (job() for job in jobs) if layout.is_live else in_order(jobs, threads=2)
            return
        written += len(strip.positions)
        yield _csv_rows(strip, layout, delimiter)


def _csv_job(strip: Strip, layout: Layout, delimiter: str) -> Callable[[], bytes]:
    """What is left to do for a strip, once all that needs Python is done."""
    if not _is_packed(strip):
        return partial(bytes, _csv_rows(strip, layout, delimiter))
    from lucid.writing.native import csv_rows

    coordinates = [at if type(at) is range else show(at) for at in layout.coordinates_of(strip)]
    columns: list[Any] = [
        _csv_cells(c) if isinstance(c, list | tuple) else c for c in strip.columns
    ]
    return partial(csv_rows, [*coordinates, *columns], delimiter)


def _csv_rows(strip: Strip, layout: Layout, delimiter: str) -> bytes:
    cells = map(_csv_cells, strip.listed().columns)
    rows = zip(*_coordinates(strip, layout), *cells, strict=False)
    return _encoded("\n".join(map(delimiter.join, rows)) + "\n")


def _is_packed(strip: Strip) -> bool:
    return not all(isinstance(column, list | tuple) for column in strip.columns)


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def render_json_lines(strips: Iterable[Strip], layout: Layout) -> Iterator[str]:
    for objects in _json_objects(strips, layout):
        yield "\n".join(objects) + "\n"


def render_json(strips: Iterable[Strip], layout: Layout) -> Iterator[str]:
    yield "["
    separators = chain(["\n"], repeat(",\n"))
    for objects, separator in zip(_json_objects(strips, layout), separators, strict=False):
        yield separator + ",\n".join(objects)
    yield "\n]\n"


def _field_names(layout: Layout) -> list[str]:
    return [*layout.coordinates, *layout.columns]


def _coordinates(strip: Strip, layout: Layout) -> list[Iterable[str]]:
    extents = layout.coordinates_of(strip)
    return [map(repr, at) if type(at) is range else repeat(show(at)) for at in extents]


def _csv_cells(values: Sequence[Value]) -> list[str]:
    is_text = set(map(type, values)) == {str}
    if is_text and all(values) and not _NEEDS_CARE.search("\0" + "\0".join(values)):
        return list(values)
    return spell_numbers(values) or list(map(_csv_cell, values))


def _csv_cell(value: Value) -> str:
    if type(value) in (int, float, bool):
        return show(value)
    text = "" if value is EOD or value is NOTHING else show(value)
    if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")):
        # A spreadsheet would run it. The apostrophe is its own mark for "this is text".
        text = "'" + text
    # Semicolons and tabs too, since spreadsheets in many locales split on them.
    if any(special in text for special in '",;\t\r\n') or not text:
        return '"' + text.replace('"', '""') + '"'
    return text


def _json_objects(strips: Iterable[Strip], layout: Layout) -> Iterator[Iterable[str]]:
    keys = [
        json.dumps(name, ensure_ascii=False).replace("%", "%%") for name in _field_names(layout)
    ]
    template = "{" + ", ".join(f"{key}: %s" for key in keys) + "}"
    for strip in strips:
        fields = zip(*_coordinates(strip, layout), *map(_json_column, strip.columns), strict=False)
        yield map(template.__mod__, fields)


def _json_column(values: Sequence[Value]) -> Iterable[str]:
    if numbers := spell_numbers(values):
        return map(_NOT_FINITE.get, numbers, numbers)
    return (spell_nested(value, _json_item) for value in values)


def _json_item(value: Value) -> str:
    match value:
        case float() if not isfinite(value):
            return _NOT_FINITE[show(value)]
        case int() | float():
            return show(value)
        case Error():
            return json.dumps({"error": value.message}, ensure_ascii=False)
    is_absent = value is EOD or value is NOTHING
    return "null" if is_absent else json.dumps(show(value), ensure_ascii=False)
