"""Input files as pLucid and pyLucid have them: constants with space between, such as `~6 [a 2]`."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import tee

from eductor.errors import CompileError
from eductor.spans import Text
from eductor.values import Error, Value
from lucid.reading.encoding import decode, find_undecoded
from lucid.reading.source import Source, Spec
from lucid.syntax.constants import UnclosedListError, constant
from lucid.syntax.dialects import Dialect

_NOT_SPACE = re.compile(r"\S")


def open_constants(
    specs: Mapping[str, Spec], dialect: Dialect, files: ExitStack
) -> Iterator[tuple[str, Iterator[list[Value]]]]:
    """The streams among the inputs that no column, suffix or option marks as another format."""
    readers: dict[Spec, list[str]] = {}
    for name, spec in specs.items():
        if not (spec.column or spec.options.delimiter or spec.options.header_line):
            readers.setdefault(spec, []).append(name)
    for spec, names in readers.items():
        source = Source(spec.path, spec.options, files)
        if not source.declared_format:
            yield from zip(names, tee(_batches(source, dialect), len(names)), strict=True)


def _batches(source: Source, dialect: Dialect) -> Iterator[list[Value]]:
    """`?` is an error value, and `@` ends the data."""
    held, first_line = "", 1  # a list that isn't closed yet waits for more lines
    for lines in _whole_lines(
        decode(source.read(), source.name, source.options.encoding, source.code_page)
    ):
        text, position = Text(source.name, held + lines), 0
        if (bad := find_undecoded(text.content)) is not None:
            raise source.fault(
                first_line + text.content.count("\n", 0, bad), source.code_page.advice
            )
        batch: list[Value] = []
        try:
            while found := _NOT_SPACE.search(text.content, position):
                if found[0] == "@":
                    yield from filter(None, [batch])
                    return
                if found[0] == "?":
                    line = first_line + text.content.count("\n", 0, found.start())
                    value, position = Error(f"{source.name}, line {line}: it has `?`"), found.end()
                else:
                    value, position = constant(text, position, dialect)
                batch.append(value)
        except UnclosedListError:
            pass
        except CompileError as mistake:
            yield from filter(None, [batch])
            raise source.fault(first_line + mistake.line - 1, mistake.message) from None
        held = text.content[position:].lstrip()
        first_line += text.content.count("\n") - held.count("\n")
        yield from filter(None, [batch])
    if held:
        raise source.fault(first_line, "this list never ends")


def _whole_lines(chunks: Iterable[str]) -> Iterator[str]:
    rest = ""
    for chunk in chunks:
        lines, newline, rest = (rest + chunk).rpartition("\n")
        if newline:
            yield lines + newline
    yield rest
