"""The cells of a text file as Lucid values."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import chain, islice
from typing import NamedTuple

from eductor.amounts import (
    is_bank_negative,
    is_number,
    marks_shown,
    parse_number,
    parse_plain_numbers,
)
from eductor.errors import InputError
from eductor.values import Error, Value
from lucid.reading.columns import BATCH_ROWS, Cells, excerpt
from lucid.reading.encoding import compose, find_undecoded
from lucid.reading.source import Source

MISSING = frozenset(
    {"", "NA", "N/A", "n/a", "<NA>", "null", "Null", "NULL", "None", "\\N"}
    | {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
)
_BOOLEANS = {"true": True, "false": False}
_VOTERS = 100
_STRETCH = 16
_LONGEST_MARKER = 8
_PLACEHOLDER = re.compile(r"[$€£]? ?[-\u2010-\u2015\u2212]+|[._?*:…]+|[nN][./]?[aAdD]\.")
_CREDIT = re.compile(r"(.{0,40}\d.{0,4}?) ?(?:CR|Cr)")
# Lines that start as a word or a date does, and have no padding.
_PLAIN_TEXTS = re.compile(r"(?:(?!R\$)(?:[A-Za-z]|\d+[-/:]\d)[ -~]*+(?<! )\n)*+")
_SPECIAL_WORDS = {"nan", "inf", "infinity", *_BOOLEANS, *map(str.lower, MISSING)}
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
        self._has_debits = False
        self._markers = source.options.markers | source.options.numeric_markers

    def values(self, cells: Cells) -> Iterable[Value]:
        if type(cells.contents) is list:
            return self._listed(cells)
        if self._is_numeric or self._habits.delimiter is None:
            # A fault is met again below, after the values above it.
            with suppress(InputError):
                if numbers := self._native(cells):
                    return numbers
        blocks = (slice(at, at + BATCH_ROWS) for at in range(0, len(cells.lines), BATCH_ROWS))
        return chain.from_iterable(
            self._listed(Cells(cells.lines[rows], cells.contents[rows])) for rows in blocks
        )

    def texts(self, cells: Cells) -> Iterator[Value]:
        for cell, line in zip(map(str.strip, cells.contents), cells.lines, strict=True):
            is_missing = not cell or cell in self._markers
            yield self._missing(cell, line) if is_missing else self._text(cell, line)

    def _native(self, cells: Cells) -> Sequence[Value] | None:
        from lucid.reading.native import TextColumn

        assert isinstance(cells.contents, TextColumn)
        markers = self._source.options.numeric_markers
        return cells.contents.numbers(
            self._mark, markers, lambda at, cell: self._value(cell, cells.lines[at])
        )

    def _listed(self, cells: Cells) -> Iterable[Value]:
        self._learn(cells.contents, cells.contents)
        if self._is_numeric is False and self._are_plain_texts(cells.contents):
            return cells.contents
        return self._plain_numbers(cells.contents) or chain.from_iterable(self._stretches(cells))

    def _learn(self, cells: Sequence[str], texts: Sequence[str]) -> None:
        """Settle whether the column is of numbers, and from `texts` how it writes them."""
        if self._mark is None and not (self._is_numeric is False and self._are_plain_texts(texts)):
            self._mark = next((mark for _, mark in marks_shown(_marked(texts))), None)
        if self._is_numeric is None:
            self._is_numeric = _is_numeric(cells, self._source.options.markers)
        if not self._has_debits and "D" in (joined := "\n".join(texts)):
            self._has_debits = bool(re.search(r"(?m)\d ?(DR|Dr)\s*$", joined))

    def _are_plain_texts(self, cells: Sequence[str]) -> bool:
        joined = "\n".join(cells) + "\n"
        return (
            bool(_PLAIN_TEXTS.fullmatch(joined))
            and joined.count("\n") == len(cells)
            and _SPECIAL_WORDS.isdisjoint(joined.lower().split("\n")[:-1])
            and self._markers.isdisjoint(cells)
        )

    def _plain_numbers(self, cells: Sequence[str]) -> Sequence[Value] | None:
        numbers = parse_plain_numbers(cells, self._mark)
        return (
            None if numbers and self._markers and self._markers.intersection(numbers) else numbers
        )

    def _stretches(self, cells: Cells) -> Iterator[Iterable[Value]]:
        """A gap here and there sends only its neighbours down the slow path."""
        for start in range(0, len(cells.lines), _STRETCH):
            stretch = slice(start, start + _STRETCH)
            lines, contents = cells.lines[stretch], cells.contents[stretch]
            yield self._plain_numbers(contents) or map(self._value, contents, lines)

    def _value(self, cell: str, line: int) -> Value:
        cell = cell.strip().rstrip("\0")
        if cell in MISSING or cell in self._markers:
            return self._missing(cell, line)
        if self._is_numeric is not False and is_placeholder(cell):
            return self._missing(cell, line)
        # Beside debits, a credit is positive. Alone, as on a card's bill, it may be either.
        credit = self._has_debits and _CREDIT.fullmatch(cell)
        is_label = self._is_numeric is False and _is_label(cell)
        if (
            not is_label
            and (number := self._number(credit[1] if credit else cell, line)) is not None
        ):
            return self._missing(cell, line) if number in self._markers else number
        if (boolean := _BOOLEANS.get(cell.lower())) is not None:
            return boolean
        text = self._text(cell, line)
        if self._is_numeric:
            return Error(
                f"{self._place(line)}: {excerpt(text)} is not a plain number "
                "(--text-columns reads a column as text)",
                is_missing=True,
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
            raise InputError(f"{self._place(line)}: {self._source.code_page.advice}")
        return compose(cell)

    def _missing(self, cell: str, line: int) -> Error:
        problem = f"{self._place(line)}: the value is missing"
        if not cell and self._habits.delimiter is None:
            return Error(f"{problem} (--blank-rows skip leaves out blank lines)", is_missing=True)
        return Error(f"{problem} ({cell})" if cell else problem, is_missing=True)

    def _place(self, line: int) -> str:
        return f"{self._source.place(line)}{self._column}"


@lru_cache(maxsize=512)  # the search for a header asks of each cell many times
def is_datum(cell: str) -> bool:
    """Whether a cell is something that a column's name hardly ever is."""
    return is_number(cell) or cell.lower() in _BOOLEANS


def is_placeholder(cell: str) -> bool:
    """Whether a cell is a dash or the like, which among numbers stands for a missing one."""
    return bool(_PLACEHOLDER.fullmatch(cell))


def _is_label(cell: str) -> bool:
    """Among text, `(1)` and `1990-` are not negative amounts."""
    return is_bank_negative(cell) and cell.strip("()- ").isdigit()


def _marked(cells: Sequence[str]) -> Sequence[str]:
    """The cells, or none if one look shows that they have no points or commas."""
    joined = "".join(cells)
    return cells if "." in joined or "," in joined else ()


def _is_numeric(cells: Sequence[str], markers: frozenset[str]) -> bool | None:
    """Whether most of the first cells are numbers, or all but one short word such as `MM`.

    `12 kg` and `5%` count as numbers here, so that they are reported and not taken for text.
    """
    present = (
        cell
        for cell in map(str.strip, cells)
        if not (cell in MISSING or cell in markers or is_placeholder(cell))
    )
    voters = list(islice(present, _VOTERS))
    words = [cell for cell in voters if not is_number(_UNIT.sub("", cell))]
    if len(set(words)) == 1 and len(words[0]) <= _LONGEST_MARKER and len(words) * 2 >= len(voters):
        others = chain(voters, present)
        return is_number(next((cell for cell in others if cell != words[0]), ""))
    return len(words) < len(voters) / 2 if voters else None
