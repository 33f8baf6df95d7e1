"""The cells of a text file as Lucid values."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from eductor.errors import InputError
from eductor.values import Error, Value
from lucid.reading.columns import UNKNOWN_ENCODING, Cells, excerpt
from lucid.reading.encoding import compose, find_undecoded
from lucid.reading.numbers import is_number, marks_shown, parse_number, parse_plain_numbers
from lucid.reading.source import Source

MISSING = frozenset(
    {"", "NA", "N/A", "n/a", "<NA>", "null", "Null", "NULL", "None", "\\N"}
    | {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"}
)
_BOOLEANS = {"true": True, "false": False}
_VOTERS = 100
_STRETCH = 16
_UNIT = re.compile(r"(?<=\d)(?: ?[%°]\D?|\s[^\d\s]{1,4})\Z")


class Habits(NamedTuple):
    """What the file as a whole says about a number that its own column leaves ambiguous."""

    delimiter: str | None
    decimal_mark: str | None

    def mark_for(self, numeral: str) -> str | None:
        """The decimal mark for a numeral such as 1.234 or 1,234, or None if nothing tells."""
        if "," in numeral or self.delimiter == ";":
            return self.decimal_mark
        return None if self.decimal_mark == "," else "."


class CellReader:
    """Converts the cells of one column, and remembers how that column writes its numbers."""

    def __init__(self, source: Source, name: str | None, habits: Habits, is_table: bool) -> None:
        self._source = source
        self._column = f", column {excerpt(name)}" if name else ""
        self._habits = habits
        self._mark = source.options.decimal
        # Outside a table each line stands alone, so text among numbers is no mistake.
        self._is_numeric = None if is_table else False

    def values(self, cells: Cells) -> Iterator[Value]:
        if self._mark is None:
            self._mark = next((mark for _, mark in marks_shown(_marked(cells.contents))), None)
        if self._is_numeric is None:
            self._is_numeric = _is_mostly_numbers(cells.contents)
        if numbers := parse_plain_numbers(cells.contents, self._mark):
            return iter(numbers)
        return chain.from_iterable(self._stretches(cells))

    def texts(self, cells: Cells) -> Iterator[Value]:
        for cell, line in zip(map(str.strip, cells.contents), cells.lines, strict=True):
            yield self._text(cell, line) if cell else self._missing(cell, line)

    def _stretches(self, cells: Cells) -> Iterator[Iterable[Value]]:
        """A gap here and there sends only its neighbours down the slow path."""
        for start in range(0, len(cells.lines), _STRETCH):
            stretch = slice(start, start + _STRETCH)
            lines, contents = cells.lines[stretch], cells.contents[stretch]
            yield parse_plain_numbers(contents, self._mark) or map(self._value, contents, lines)

    def _value(self, cell: str, line: int) -> Value:
        cell = cell.strip().rstrip("\0")
        if cell in MISSING:
            return self._missing(cell, line)
        if (number := self._number(cell, line)) is not None:
            return number
        if (boolean := _BOOLEANS.get(cell.lower())) is not None:
            return boolean
        text = self._text(cell, line)
        if self._is_numeric:
            return Error(
                f"{self._place(line)}: {excerpt(text)} is not a plain number "
                "(--text-columns reads a column as text)"
            )
        return text

    def _number(self, cell: str, line: int) -> int | float | None:
        number = parse_number(cell, self._mark or ".")
        if "." not in cell and "," not in cell:
            return number
        if self._mark is None and number is not None:
            self._mark = self._habits.mark_for(cell)
            if self._mark is None:
                raise InputError(
                    f"{self._place(line)}: {excerpt(cell)} may be {number} or "
                    f"{parse_number(cell, ',')}; name the decimal mark with --decimal . "
                    "or --decimal ,"
                )
            return parse_number(cell, self._mark)
        if number is None and not self._source.options.decimal and is_number(cell):
            # The numbers above it may have been misread, so this is more than one bad value.
            raise InputError(
                f"{self._place(line)}: {excerpt(cell)} doesn't have the decimal mark "
                f"`{self._mark}` of the numbers above it; name the right one with --decimal, "
                "or use --text-columns"
            )
        return number

    def _text(self, cell: str, line: int) -> str:
        if find_undecoded(cell) is not None:
            raise InputError(f"{self._place(line)}: {UNKNOWN_ENCODING}")
        return compose(cell)

    def _missing(self, cell: str, line: int) -> Error:
        problem = f"{self._place(line)}: the value is missing"
        if not cell and self._habits.delimiter is None:
            return Error(f"{problem} (--blank-rows skip leaves out blank lines)")
        return Error(f"{problem} ({cell})" if cell else problem)

    def _place(self, line: int) -> str:
        return f"{self._source.name}, line {line}{self._column}"


def is_datum(cell: str) -> bool:
    """Whether a cell is something that a column's name hardly ever is."""
    return is_number(cell) or cell.lower() in _BOOLEANS


def _marked(cells: Sequence[str]) -> Sequence[str]:
    """The cells, or none if one look shows that they have no points or commas."""
    joined = "".join(cells)
    return cells if "." in joined or "," in joined else ()


def _is_mostly_numbers(cells: Sequence[str]) -> bool | None:
    """`12 kg` and `5%` count as numbers here, so that they are reported and not taken for text."""
    present = [cell for cell in map(str.strip, cells[:_VOTERS]) if cell not in MISSING]
    votes = [is_number(_UNIT.sub("", cell)) for cell in present]
    return sum(votes) > len(votes) / 2 if votes else None
