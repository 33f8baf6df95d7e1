"""Columns: finding one by its name, and what a reader hands over for each."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias
from unicodedata import normalize

from eductor.errors import InputError, suggest
from eductor.values import Value
from lucid.reading.encoding import find_undecoded

BATCH_ROWS = 4096
UNKNOWN_ENCODING = (
    "the text is neither Unicode nor Windows-1252; "
    "name its encoding, as in --encoding cp1251 or --encoding gbk"
)

_LISTED = 30
_PUNCTUATION = dict.fromkeys(map(ord, " \t\n_-#"))


class Cells(NamedTuple):
    """A stretch of one column as the file has it, with the line of each cell."""

    lines: Sequence[int]
    contents: Sequence[Any]


Converter: TypeAlias = Callable[[Cells], Iterator[Value]]


class Columns(NamedTuple):
    """The columns that were asked for. Conversion waits until a column's values are demanded."""

    batches: Iterator[Sequence[Cells]]
    converters: Sequence[Converter]


def matching(column: str, names: Sequence[str]) -> list[int]:
    """Where the name is: exactly, or failing that, apart from case, spaces and underscores."""
    exact = [at for at, name in enumerate(names) if name == column]
    folded = _fold(column)
    return exact or [at for at, name in enumerate(names) if folded and _fold(name) == folded]


def position_of(column: str, width: int) -> int | None:
    """The index that a column's number, counted from 1, stands for."""
    is_number = column.isdecimal() and len(column) < 10 and 1 <= int(column) <= width
    return int(column) - 1 if is_number else None


def find_column(column: str | None, names: Sequence[str], file: str, *hints: str) -> int:
    """The index of a column given by name or by number, or of the only one."""
    if column is None:
        named = [at for at, name in enumerate(names) if name]
        if len(named) == 1:
            return named[0]
        problem = "has several columns; choose one with FILE:COLUMN"
    elif len(found := matching(column, names)) == 1:
        return found[0]
    elif found:
        numbers = " and ".join(str(at + 1) for at in found)
        problem = f"has `{column}` as columns {numbers}; choose one by its number"
    elif (position := position_of(column, len(names))) is not None:
        return position
    else:
        problem = f"has no column `{column}`"
        hints = (*suggest(column, names), *hints)
    if any(find_undecoded(name) is not None for name in names):
        hints = (UNKNOWN_ENCODING, *hints)
    notes = [f"its columns are {_list(names)}", *hints] if any(names) else hints
    raise InputError("\n   = ".join([f"{file} {problem}", *notes]))


def excerpt(text: str) -> str:
    """Text from a file, made safe and short for a message."""
    safe = "".join(c if c.isprintable() else "?" for c in text[:40])
    return f"`{safe}...`" if len(text) > 40 else f"`{safe}`"


def _list(names: Sequence[str]) -> str:
    listed = [excerpt(name) for name in names if name]
    more = f" and {len(listed) - _LISTED:,} more" if len(listed) > _LISTED else ""
    return ", ".join(listed[:_LISTED]) + more


def _fold(name: str) -> str:
    return normalize("NFKC", name).casefold().translate(_PUNCTUATION)
