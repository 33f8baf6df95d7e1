"""The options that say which files a program's inputs are in, and how each file is read."""

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

from eductor.errors import InputError
from eductor.primitives import Primitive
from lucid.inputs import Batches, Input, Shown
from lucid.options import checked_options
from lucid.reading.options import ReadOptions
from lucid.reading.source import STANDARD_INPUT, Spec, identity, split_spec
from lucid.scopes.checked import Checked
from lucid.scopes.resolver import Free

_NUMBERS = ("header_line", "first_line", "last_line")
_LISTS = ("text_columns", "missing")
_WORDS = ("input_format", "encoding", "decimal", "blank_rows")
_TEXTS = ("delimiter", "comments", "sheet")


def input_specs(
    streams: Sequence[tuple[str, str]],
    bound: Collection[str],
    checked: Checked,
    given: dict[str, Any],
) -> dict[str, Spec]:
    """Those of `--input`, by `NAME` or `NAME.i.j`, and of `--table` for the names not `bound`."""
    places = {name: split_spec(spec) for name, spec in streams}
    optional = set(checked.resolution.defaults) - set(bound)
    table = given["table"] and os.path.expanduser(given["table"])
    if table:
        free = [name for name, use in checked.bindable.items() if not use.is_function]
        shown = [name for name in given.get("show", ()) if name not in checked.outermost]
        places |= {name: (table, name) for name in (*free, *shown) if name not in bound}
    paths = {identity(path) for path, _ in places.values()} | {identity(table or "-")}
    settings = list(_settings(given, paths, {name.partition(".")[0] for name in places}))
    memory, converted = checked_options(memory=given.get("memory")).memory, _converted(checked)

    def options(name: str, path: str) -> ReadOptions:
        chosen: dict[str, Any] = {}
        for owner in (None, identity(path), name.partition(".")[0]):  # the most specific wins
            for _, field, value in filter(lambda setting: setting[0] == owner, settings):
                chosen[field] = (*chosen.get(field, ()), value) if field in _LISTS else value
        return ReadOptions(**chosen, memory=memory)

    return {
        name: Spec(
            path,
            column,
            options(name, path),
            name in optional,
            name.partition(".")[0] in converted or name.partition(".")[0] not in checked.bindable,
        )
        for name, (path, column) in places.items()
    }


def open_inputs(specs: Mapping[str, Spec], checked: Checked, files: ExitStack) -> dict[str, object]:
    from lucid.reading.files import open_streams, read_array

    arrays = {n: spec for n, spec in specs.items() if "." in n and n != spec.column}
    piped = [name for name, spec in specs.items() if spec.path == STANDARD_INPUT]
    if len(piped) > 1 and arrays.keys() & piped:
        raise InputError("an array takes all of standard input, so no other input can share it")
    if len({specs[name].options for name in piped}) > 1:
        raise InputError("standard input can be read only once, so it can give only one sheet")
    wanted = {name: spec for name, spec in specs.items() if name not in arrays}
    streams: dict[str, Any] = {}
    if (dialect := checked.resolution.dialect).string_quote:
        from lucid.reading.constants import open_constants

        streams |= open_constants(wanted, dialect, files)
    streams |= open_streams({n: spec for n, spec in wanted.items() if n not in streams}, files)
    inputs: dict[str, object] = {}
    for name, stream in streams.items():
        data = Batches(stream, _rows_in(specs[name])) if isinstance(stream, Iterator) else stream
        is_column = name not in checked.bindable and name not in checked.outermost
        inputs[name] = Shown(data) if is_column and name == specs[name].column else data
    for dotted, spec in arrays.items():
        name, *dimensions = dotted.split(".")
        inputs[name] = Input(read_array(spec, len(dimensions)), dimensions)
    return inputs


def _rows_in(spec: Spec) -> int:
    """A guess, from the file's size."""
    return os.path.getsize(spec.path) // 32 if os.path.isfile(spec.path) else 0


def _settings(
    given: dict[str, Any], paths: Collection[str], names: Collection[str]
) -> Iterator[tuple[str | None, str, object]]:
    """Whom each reading option is for, with its field and its value. None is for every file."""
    for field in (*_NUMBERS, *_LISTS, *_WORDS, *_TEXTS):
        flag = "--" + field.replace("_", "-")
        for text in given[field]:
            cuts = [(text[: at.start()], text[at.end() :]) for at in re.finditer("(?<=.)=", text)]
            owned = [(identity(owner), value) for owner, value in cuts if identity(owner) in paths]
            owned += [cut for cut in cuts if field == "sheet" and cut[0] in names]
            is_free_text = field in (*_LISTS, *_TEXTS)
            if cuts and not owned and (not is_free_text or re.search(r"\.[a-z]\w+=", text)):
                raise InputError(
                    f"{flag} {text} is for `{cuts[0][0]}`, which is not an input's file"
                )
            owner, value = owned[0] if owned else (None, text)
            if field in _NUMBERS and not re.fullmatch(r"\s*[-+]?\d{1,18}\s*", value):
                raise InputError(f"{flag} takes N or FILE=N, with an integer, not `{text}`")
            yield owner, field, int(value) if field in _NUMBERS else value


def _converted(checked: Checked) -> Collection[str]:
    """The inputs that may reach a call of `number`."""
    meanings, names = checked.resolution.meanings, set[str]()
    for call, meaning in meanings.items():
        if not (isinstance(meaning, Primitive) and call.text == "number"):
            continue
        text, depth, end = call.span.text, 0, call.span.start
        for bracket in re.compile("[()]").finditer(text.content, end):
            depth, end = depth + (1 if bracket[0] == "(" else -1), bracket.end()
            if not depth:
                break
        for name, inner in meanings.items():
            if name.span.text is text and call.span.start < name.span.start < end:
                names |= {name.text} if isinstance(inner, Free | Primitive) else {*checked.bindable}
    return names
