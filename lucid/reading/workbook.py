"""Reads a sheet of a workbook as a table, with the same search for its header as a text file."""

import pickle
import re
import subprocess
import sys
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from copy import copy
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from eductor.errors import InputError, suggest
from eductor.values import Value
from lucid.extras import require
from lucid.reading import compression
from lucid.reading.batches import Batch, cut_rows
from lucid.reading.cells import CellReader
from lucid.reading.columns import Cells, Column, excerpt, matching, position_of
from lucid.reading.rows import Passage, Row
from lucid.reading.source import Source
from lucid.reading.survey import Request, survey
from lucid.reading.table import Table

_LEAST_MEMORY = 2**28
_AS_TSV = str.maketrans('\t\n\r"', "   '")


class Typed(str):
    """A cell that isn't text, spelled as a text file would have it."""

    value: Value


class SheetCellReader(CellReader):
    """A cell keeps its type. Text is read as in a text file, since sheets often hold numbers so."""

    _has_codes = False

    def values(self, cells: Cells) -> Iterable[Value]:
        texts = [cell for cell in cells.contents if type(cell) is str]
        self._learn(cells.contents, texts)
        self._has_codes |= any(re.fullmatch(r"0\d+", text) for text in texts)
        return map(self._typed, cells.contents, cells.lines)

    def _typed(self, cell: str, line: int) -> Value:
        if type(cell) is Typed and cell.value not in self._markers:
            return cell.value
        return (
            self._text(cell, line)
            if self._has_codes and cell.isdigit()
            else self._value(cell, line)
        )


def sheet_table(source: Source, columns: Sequence[Column]) -> Table:
    """The sheet that `--sheet` names, or else the first visible one that has the columns."""
    book = _Workbook(source)
    if source.options.sheet is not None:
        return book.table(book.find(source.options.sheet), columns)
    filled = (
        number
        for number, (_, is_shown) in enumerate(book.sheets)
        if is_shown and book.has_rows(number)
    )
    failures = []
    for number in filled:
        try:
            table = book.table(number, columns)
        except InputError as failure:
            failures.append(failure)
            if "has no column" in str(failure):
                continue
            break
        if next(filled, None) is not None:
            notice = f"reading {table.source.name}; --sheet chooses among {book.listed}"
            warnings.warn(notice, stacklevel=1)
        return table
    if not failures:
        raise InputError(f"{source.name} is empty")
    cause = failures[0] if "has no column" in str(failures[-1]) else failures[-1]
    others = f"\n   = --sheet chooses among {book.listed}" if len(book.sheets) > 1 else ""
    raise InputError(f"{cause}{others}")


class _Workbook:
    def __init__(self, source: Source) -> None:
        require("python_calamine", f"the workbook {source.name}")
        self._source = source
        self._file = source.seekable()
        if self._file.read(2) == b"PK":
            archive = compression.open_zip(self._file, source.name)
            compression.check_expansion(archive.infolist(), source.name)
            for member in archive.infolist():  # their sizes and checksums must be as stated
                deque(compression.unzip(archive, member, source.name), maxlen=0)
        with closing(self._messages(-1)) as messages:
            self.sheets: list[tuple[str, bool]] = next(messages)
        self._opened: dict[int, Iterator[list[Row]] | None] = {}

    @property
    def listed(self) -> str:
        return ", ".join(excerpt(name) for name, _ in self.sheets[:30])

    def find(self, wanted: str) -> int:
        names = [name for name, _ in self.sheets]
        found = matching(wanted, names)
        if (number := found[0] if found else position_of(wanted, len(names))) is None:
            hints = [f"its sheets are {self.listed}", *suggest(wanted, names)]
            problem = f"{self._source.name} has no sheet `{wanted}`"
            raise InputError("\n   = ".join([problem, *hints]))
        return number

    def has_rows(self, number: int) -> bool:
        if number not in self._opened:
            batches = self._rows(number)
            first = next(batches, None)
            self._opened[number] = None if first is None else chain([first], batches)
        return self._opened[number] is not None

    def table(self, number: int, columns: Sequence[Column]) -> Table:
        source = copy(self._source)
        source.name, source.unit = f"{source.name}, sheet {excerpt(self.sheets[number][0])}", "row"
        source.options, source.is_live = replace(source.options, delimiter="\t"), False
        if not self.has_rows(number):
            raise InputError(f"{source.name} is empty")
        batches = self._opened.pop(number) or iter(())
        seen: list[list[Row]] = []

        def passages() -> Iterator[Passage]:
            for rows in batches:
                seen.append(rows)
                lines = ("\t".join(cell.translate(_AS_TSV) for cell in row.cells) for row in rows)
                yield Passage(rows[0].line, len(rows), "\n".join(lines))

        shape, _ = survey(passages(), Request(source, "tsv", columns))
        # The numbers in it say nothing of how its text would write one.
        shape = shape._replace(habits=shape.habits._replace(decimal_mark=None))

        def cut(wanted: Sequence[int], blank_rows: str) -> Iterator[Batch]:
            return cut_rows(chain(seen, batches), shape, source, wanted, blank_rows)

        return Table(source, shape, columns, cut, SheetCellReader)

    def _rows(self, number: int) -> Iterator[list[Row]]:
        messages = self._source.files.enter_context(closing(self._messages(number)))
        next(messages)
        line = 1
        for batch in messages:
            yield [Row(at, list(map(_cell, cells))) for at, cells in enumerate(batch, line)]
            line += len(batch)

    def _messages(self, number: int) -> Generator[Any, None, None]:
        name, limit = self._source.name, max(_LEAST_MEMORY, self._source.options.memory)
        program = Path(__file__).with_name("sheet_process.py")
        command = [sys.executable, "-P", str(program), str(limit), str(number)]
        with subprocess.Popen(
            command, stdin=self._file, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            assert process.stdout
            try:
                while (message := pickle.load(process.stdout)) is not None:
                    if isinstance(message, str):
                        raise InputError(
                            f"{name} is damaged, locked, too large or no workbook: {message}"
                        )
                    yield message
            except (EOFError, pickle.UnpicklingError):
                raise InputError(
                    f"{name} has a sheet that takes over {limit >> 20:,} MB to read, which is the "
                    "limit; delete any stray cells far from its table, or raise --memory"
                ) from None
            finally:
                process.kill()


def _cell(value: Any) -> str:
    if type(value) is str:
        return value
    # A sheet has only one type of number, and shows a whole one with no point.
    is_whole = type(value) is float and value.is_integer() and abs(value) < 2**53
    value = int(value) if is_whole else value
    cell = Typed(value)
    cell.value = value
    return cell
