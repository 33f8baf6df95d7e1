"""Works out a text table's shape from its first lines: delimiter, header and start of data."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, dropwhile
from typing import NamedTuple

from eductor.errors import InputError
from lucid.reading.cells import MISSING, Habits, is_datum
from lucid.reading.columns import excerpt, position_of
from lucid.reading.delimiter import likely_delimiters, sample_rows, splits_most
from lucid.reading.header import below_title, has_data, is_comment, likely_header, named_header
from lucid.reading.numbers import marks_shown
from lucid.reading.rows import NO_DELIMITER, Lines, Row
from lucid.reading.source import Source

_SAMPLE_LINES = 100
# A number no larger than this is a column's position unless the header has it as a name.
_MAX_POSITION = 999


class Shape(NamedTuple):
    delimiter: str | None
    """None for one value a line, where quotes mean nothing."""
    header: Row | None
    names: list[str]
    """From the header, or else each column's number. Empty for a column with nothing in it."""
    first_line: int
    habits: Habits

    @property
    def is_one_column(self) -> bool:
        return sum(map(bool, self.names)) <= 1


class Request(NamedTuple):
    source: Source
    format: str | None
    columns: Sequence[str | None]
    """The columns that were asked for, or none for a whole grid."""

    @property
    def names(self) -> list[str]:
        return [c for c in self.columns if c and position_of(c, _MAX_POSITION) is None]

    @property
    def wants_lines(self) -> bool:
        return self.format in (None, "lines") and set(self.columns) == {None}


def survey(blocks: Iterator[Lines], request: Request) -> tuple[Shape, Iterator[Lines]]:
    """The shape, and all the lines again. A pipe is read no further than its first row of data."""
    options = request.source.options
    start = options.header_line or (options.first_line if options.header_line == 0 else 1) or 1
    enough = max(start, options.first_line or 1) + _SAMPLE_LINES
    seen: list[Lines] = []
    texts: list[str] = []
    for block in blocks:
        seen.append(block)
        texts += block.texts
        if len(texts) >= enough and any(map(str.strip, texts[start - 1 :])):
            break
        if request.source.is_live and _has_arrived(Lines(1, texts).between(start), request):
            break
    first = next((n for n, text in enumerate(texts, 1) if n >= start and text.strip()), start)
    last = max(enough, first + _SAMPLE_LINES)
    sample = Lines(1, texts).between(start, min(last, options.last_line or last))
    return _shape(sample, request), chain(seen, blocks)


def _has_arrived(sample: Lines, request: Request) -> bool:
    """Whether the lines so far include a row of data."""
    _, rows, header = _divide(sample, request)
    first_line = request.source.options.first_line or 1
    body = [row for row in _body(rows, header) if row.line >= first_line]
    if request.names and header is None:
        return any(map(has_data, body)) and len(rows) > 1
    return bool(body)


def _shape(sample: Lines, request: Request) -> Shape:
    options = request.source.options
    delimiter, rows, header = _divide(sample, request)
    if request.names and options.header_line is None:
        # Some name is wrong. The message about it should list the likeliest names.
        header = header or likely_header(rows)
    body = [row for row in _body(rows, header) if row.line >= (options.first_line or 1)]
    _refuse_doubts(header, body, request)
    if header:
        first_line = header.line + 1
    elif rows and (top := below_title(rows)[0]) is not rows[0]:
        first_line = top.line
    else:
        first_line = _after_directive(sample).first
    names = _names(header, body)
    # Grouped thousands alone say too little about the other columns.
    shown = marks_shown(cell for row in body for cell in row.cells)
    marks = {mark for cell, mark in shown if mark in cell}
    habits = Habits(
        None if delimiter == NO_DELIMITER else delimiter, marks.pop() if len(marks) == 1 else None
    )
    return Shape(delimiter, header, names, max(first_line, options.first_line or 1), habits)


def _divide(sample: Lines, request: Request) -> tuple[str | None, list[Row], Row | None]:
    """The delimiter, the sample's rows under it, and the header among them."""
    stated = _stated_delimiter(sample, request)
    sample = _after_directive(sample)
    if request.format == "lines":
        candidates = []
    elif stated:
        candidates = [stated]
    else:
        may_be_one = bool(request.columns) and set(request.columns) <= {None, *request.names}
        candidates = likely_delimiters(sample, may_be_one, request.source.options.decimal)
    tables = {delimiter: sample_rows(sample, delimiter) for delimiter in candidates}
    for delimiter, rows in tables.items():
        header = _header(rows, request) if request.names else None
        if header and len(header.cells) > 1 and named_header([header], request.names):
            return delimiter, rows, header
    alone = None if request.wants_lines or request.format == "lines" else NO_DELIMITER
    lines = sample_rows(sample, alone)
    if not (request.names and named_header(lines, request.names)):
        for delimiter, rows in tables.items():
            is_table = splits_most(rows) and (not request.wants_lines or any(map(has_data, rows)))
            if stated or is_table:
                return delimiter, rows, _header(rows, request)
    return alone, lines, _header(lines, request)


def _stated_delimiter(sample: Lines, request: Request) -> str | None:
    directive = _directive(sample)
    by_format = "\t" if request.format == "tsv" and "\t" in "".join(sample.texts) else None
    return request.source.options.separator or directive or by_format


def _directive(sample: Lines) -> str | None:
    """The delimiter that a first line such as `sep=;` tells Excel to use."""
    found = re.fullmatch(r'(?i)"?sep=([^"])"?[\s,;]*', "".join(sample.texts[:1]))
    return found[1] if found else None


def _after_directive(sample: Lines) -> Lines:
    return sample.between(sample.first + 1) if _directive(sample) else sample


def _header(rows: Sequence[Row], request: Request) -> Row | None:
    line = request.source.options.header_line
    if line is not None:
        return next((row for row in rows if row.line == line), None)
    if request.names:
        return named_header(rows, request.names)
    header = likely_header(rows)
    if request.wants_lines and header and len(header.cells) == 1:
        # Among plain lines, only a label on top of nothing but numbers is a header.
        others = [row for row in dropwhile(is_comment, rows) if row is not header]
        is_label = all(has_data(row) or row.cells[0] in MISSING for row in others)
        return header if is_label and any(map(has_data, others)) else None
    return header


def _body(rows: Sequence[Row], header: Row | None) -> list[Row]:
    if header:
        return [row for row in rows if row.line > header.line]
    return list(below_title(rows))


def _names(header: Row | None, body: Sequence[Row]) -> list[str]:
    width = len(header.cells) if header else max((len(row.cells) for row in body), default=1)
    used = {at for row in body for at, cell in enumerate(row.cells) if cell}
    given = header.cells if header else [""] * width
    return [name or (str(at + 1) if at in used else "") for at, name in enumerate(given)]


def _refuse_doubts(header: Row | None, body: Sequence[Row], request: Request) -> None:
    """Stops where a guess could turn names into data, or data into names."""
    source, options = request.source, request.source.options
    if options.header_line and header is None:
        raise InputError(f"{source.name} has nothing on line {options.header_line} (--header-line)")
    if not body:
        if (
            header is None
            and options.first_line is None
            and (request.format in ("csv", "tsv") or not request.columns)
        ):
            raise InputError(f"{source.name} is empty")
        return
    top = header or body[0]
    if options.header_line is None and not request.names and _may_be_either(top, body, request):
        raise source.fault(
            top.line,
            f"{excerpt(', '.join(top.cells))} may be a header or data; say which with "
            f"--header-line {top.line} or --header-line 0",
        )
    if header and options.first_line is None and len(body) > 1 and _is_units(body[0], body[1]):
        line = body[0].line
        raise source.fault(
            line,
            f"{excerpt(', '.join(filter(None, body[0].cells)))} looks like units or more header; "
            f"skip it with --first-line {line + 1}, or keep it with --first-line {line}",
        )


def _may_be_either(top: Row, body: Sequence[Row], request: Request) -> bool:
    if top is not body[0]:
        # Words above words. Asking for one column of several is refused for that reason instead.
        is_refused_later = None in request.columns and len(top.cells) > 1
        return not any(map(has_data, body)) and not is_refused_later
    # pandas numbers the columns that have no names.
    if top.cells == ["", *map(str, range(max(1, len(top.cells) - 1)))]:
        return True
    return len(top.cells) > 1 and any(
        column in top.cells and position_of(column, len(top.cells)) != top.cells.index(column)
        for column in filter(None, request.columns)
    )


def _is_units(row: Row, below: Row) -> bool:
    pairs = zip(row.cells, below.cells, strict=False)
    over_numbers = any(cell not in {*MISSING, "-"} and is_datum(under) for cell, under in pairs)
    return over_numbers and not has_data(row) and not any(c[:1].isdigit() for c in row.cells)
