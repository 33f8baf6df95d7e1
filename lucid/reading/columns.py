"""Columns: finding one by its name, and what a reader hands over for each."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias
from unicodedata import normalize

from eductor.errors import InputError, suggest
from eductor.values import Value
from lucid.reading.encoding import find_undecoded
from lucid.reading.source import Source

BATCH_ROWS = 4096
MOST_COLUMNS = 200_000

_LISTED = 30
_PUNCTUATION = dict.fromkeys(map(ord, " \t\n_-#"))


class Column(NamedTuple):
    """One that is asked for, by its name or number. None stands for a file's only one."""

    name: str | None
    is_optional: bool = False
    expects_text: bool = False

    def is_absent(self, names: Sequence[str]) -> bool:
        return self.is_optional and not matching(self.name or "", names)


class Cells(NamedTuple):
    """A stretch of one column as the file has it, with the line of each cell."""

    lines: Sequence[int]
    contents: Sequence[Any]


Converter: TypeAlias = Callable[[Cells], Iterable[Value]]


class Columns(NamedTuple):
    """The columns that were asked for. Conversion waits until a column's values are demanded.

    An optional column that is absent has None for a converter, and no place in the batches.
    """

    batches: Iterator[Sequence[Cells]]
    converters: Sequence[Converter | None]


def matching(column: str, names: Sequence[str]) -> list[int]:
    """Where the name is: exactly, or failing that, apart from case, spaces and underscores."""
    exact = [at for at, name in enumerate(names) if name == column]
    folded = "" if exact else _fold(column)
    return exact or [at for at, name in enumerate(names) if folded and _fold(name) == folded]


def position_of(column: str, width: int) -> int | None:
    """The index that a column's number, counted from 1, stands for."""
    is_number = column.isdecimal() and len(column) < 10 and 1 <= int(column) <= width
    return int(column) - 1 if is_number else None


def find_column(column: str | None, names: Sequence[str], source: Source, *hints: str) -> int:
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
        hints = (source.code_page.advice, *hints)
    notes = [f"its columns are {listed(names)}", *hints] if any(names) else hints
    raise InputError("\n   = ".join([f"{source.name} {problem}", *notes]))


def too_wide(place: str) -> InputError:
    return InputError(f"{place}: the table is over the limit of {MOST_COLUMNS:,} columns")


def excerpt(text: str) -> str:
    """Text from a file, made safe and short for a message."""
    safe = "".join(c if c.isprintable() else "?" for c in text[:40])
    return f"`{safe}...`" if len(text) > 40 else f"`{safe}`"


def listed(names: Sequence[str]) -> str:
    named = list(filter(None, names))
    more = f" and {len(named) - _LISTED:,} more" if len(named) > _LISTED else ""
    return ", ".join(map(excerpt, named[:_LISTED])) + more


def _fold(name: str) -> str:
    return normalize("NFKC", name).casefold().translate(_PUNCTUATION)
