"""Results as records for other programs: a row of CSV or a JSON object for each point."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from math import isfinite

from eductor.errors import InputError
from eductor.values import EOD, NOTHING, Error, Value
from lucid.writing.layout import Layout, Strip
from lucid.writing.text import show, spell_nested, spell_numbers

_FORMULA_STARTS = ("=", "+", "-", "@")
_NOT_FINITE = {"nan": '"NaN"', "inf": '"Infinity"', "-inf": '"-Infinity"'}


def render_csv(strips: Iterable[Strip], layout: Layout, delimiter: str = ",") -> Iterator[str]:
    # The header waits for the first strip, so a run that fails at once prints nothing.
    header = delimiter.join(_csv_cell(name) for name in _field_names(layout)) + "\n"
    for strip in strips:
        cells = [spell_numbers(column) or map(_csv_cell, column) for column in strip.columns]
        rows = zip(*_coordinates(strip, layout), *cells, strict=False)
        yield header + "\n".join(map(delimiter.join, rows)) + "\n"
        header = ""
    yield header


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
    names = [*layout.fixed, *layout.axes, *layout.columns]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"the output would have two columns named `{name}`")
    return names


def _coordinates(strip: Strip, layout: Layout) -> list[Iterable[str]]:
    constant = [repeat(show(coordinate)) for coordinate in (*layout.fixed.values(), *strip.outer)]
    return [*constant, map(repr, strip.positions)] if layout.axes else [*constant]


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
