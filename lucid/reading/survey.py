"""Works out a text table's shape from its first lines: delimiter, header and start of data."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from eductor.amounts import marks_shown
from eductor.errors import InputError
from lucid.reading.cells import MISSING, Habits, is_datum
from lucid.reading.columns import MOST_COLUMNS, Column, excerpt, position_of, too_wide
from lucid.reading.comments import Comments, is_signed, signs_of, spellings, without_comments
from lucid.reading.delimiter import likely_delimiters, splits_most
from lucid.reading.header import below_title, has_data, likely_header, named_header, usual_width
from lucid.reading.preamble import more_header
from lucid.reading.rows import NO_DELIMITER, Lines, Passage, Row, sample_rows, trimmed
from lucid.reading.source import Source

_SAMPLE_LINES = 100  # apart from comments and blank lines
_SAMPLE_CHARACTERS = 2**21  # after which a few lines are enough
_MOST_SKIPPED = 2**21
# A number no larger than this is a column's position unless the header has it as a name.
_MAX_POSITION = 999
_UNIT = r"[(\[].*[)\]]|.*[°µ²³].*|[a-zA-Z]+/[a-zA-Z]+\d?|%|deg\w*|[kmc]?[msgVAW]|[hk]?Pa|ft|Hz|[CK]"


class Shape(NamedTuple):
    delimiter: str | None
    """None for one value a line, where quotes mean nothing."""
    header: Row | None
    names: list[str]
    """From the header, or else each column's number. Empty for a column with nothing in it."""
    first_line: int
    habits: Habits
    comments: Comments
    header_rows: frozenset[tuple[str, ...]]
    """The header with any titles and units, which are skipped wherever they come again."""

    @property
    def is_one_column(self) -> bool:
        return sum(map(bool, self.names)) <= 1


class Request(NamedTuple):
    source: Source
    format: str | None
    wanted: Sequence[Column]
    """The columns that were asked for, or none for a whole grid."""

    @property
    def columns(self) -> list[str | None]:
        """Those that must be there."""
        return [column.name for column in self.wanted if not column.is_optional]

    @property
    def names(self) -> list[str]:
        return [c for c in self.columns if c and position_of(c, _MAX_POSITION) is None]

    @property
    def wants_lines(self) -> bool:
        return self.format in (None, "lines") and set(self.columns) == {None}


def survey(passages: Iterator[Passage], request: Request) -> tuple[Shape, Iterator[Passage]]:
    """The shape, and all the text again. A pipe is read no further than its first row of data."""
    source, options = request.source, request.source.options
    start = options.header_line or (options.first_line if options.header_line == 0 else 1) or 1
    seen: list[Passage] = []
    sample = Lines(start, [])
    counted = characters = 0
    signs, counts_from = signs_of(source), max(start, options.first_line or 1)
    for passage in passages:
        seen.append(passage)
        for line, text in enumerate(passage.text.split("\n"), passage.first):
            if line < start:
                continue
            sample.texts.append(text)
            if line >= counts_from and text.strip() and not is_signed(text, signs):
                counted, characters = counted + 1, characters + len(text)
            if len(text) > MOST_COLUMNS and request.format != "lines":
                _refuse_width(text, source.place(line), request)
            is_enough = counted > (2 if characters > _SAMPLE_CHARACTERS else _SAMPLE_LINES)
            if is_enough or line == options.last_line or len(sample.texts) > _MOST_SKIPPED:
                return _shape(sample, request), chain(seen, passages)
        if source.is_live and _has_arrived(sample, request):
            break
    return _shape(sample, request), chain(seen, passages)


def _refuse_width(text: str, place: str, request: Request) -> None:
    delimiters = request.source.options.separator or ",;\t|"
    fields = max(map(text.count, delimiters)) + 1
    if max(fields, len(text.split(None, MOST_COLUMNS))) > MOST_COLUMNS:
        raise too_wide(place)


def _has_arrived(sample: Lines, request: Request) -> bool:
    """Whether the lines so far include a row of data."""
    _, rows, header = _divide(sample, request)
    first_line = request.source.options.first_line or 1
    body = [row for row in _body(rows, header) if row.line >= first_line]
    if request.names and header is None:
        return any(map(has_data, body)) and len(rows) > 1
    # Units can be told from data only by the numbers below them.
    return any(
        not all(re.fullmatch(_UNIT, cell) for cell in row.cells[1:] or ["?"]) for row in body
    )


def _shape(sample: Lines, request: Request) -> Shape:
    source, options = request.source, request.source.options
    delimiter, rows, header = _divide(sample, request)
    if request.names and options.header_line is None:
        # Some name is wrong. The message about it should list the likeliest names.
        header = header or likely_header(rows)
    body = [row for row in _body(rows, header) if row.line >= (options.first_line or 1)]
    if header:
        first_line = header.line + 1
    elif rows and (top := below_title(rows)[0]) is not rows[0]:
        first_line = top.line
    else:
        first_line = _after_comments(_after_directive(sample), rows, source).first
    first_line = max(first_line, options.first_line or 1)
    below = sample.between(first_line)
    signed = [
        row
        for line, text in enumerate(below.texts, below.first)
        if is_signed(text, signs_of(source)) and line not in {row.line for row in body}
        for row in sample_rows(Lines(line, [text]), delimiter)
    ]
    names = _names(header, body or (signed if header else []))
    comments = Comments.among([*body, *signed], delimiter, len(names), source)
    _refuse_doubts(header, body, delimiter, request)
    # Grouped thousands alone say too little about the other columns.
    shown = marks_shown(cell for row in body for cell in row.cells)
    marks = {mark for cell, mark in shown if mark in cell}
    habits = Habits(
        None if delimiter == NO_DELIMITER else delimiter, marks.pop() if len(marks) == 1 else None
    )
    header_rows: list[Row] = []
    if header and (len(names) > 1 or comments.has_numbers):
        units = more_header(_body(rows, header), MISSING | options.markers)
        above = [row for row in rows if row.line < header.line and not has_data(row)]
        header_rows = [header, *above, *(row for row in units if row.line < first_line)]
    repeats = frozenset(trimmed(row.cells) for row in header_rows)
    return Shape(delimiter, header, names, first_line, habits, comments, repeats)


def _after_comments(sample: Lines, rows: Sequence[Row], source: Source) -> Lines:
    """The sample below the comments at its top, if it has any."""
    above = sample.between(sample.first, rows[0].line - 1 if rows else None)
    has_comments = any(is_signed(text, signs_of(source)) for text in above.texts)
    return sample.between(above.numbers.stop) if has_comments else sample


def _divide(sample: Lines, request: Request) -> tuple[str | None, list[Row], Row | None]:
    """The delimiter, the sample's rows under it without comments, and the header."""
    stated = _stated_delimiter(sample, request)
    sample = _after_directive(sample)
    bare = without_comments(sample, request.source)
    if request.format == "lines":
        candidates = []
    elif stated:
        candidates = [stated]
    else:
        may_be_one = bool(request.columns) and set(request.columns) <= {None, *request.names}
        decimal = request.source.options.decimal
        judged = bare if any(map(str.strip, bare.texts)) or not request.names else sample
        candidates = likely_delimiters(judged, may_be_one, any(request.columns), decimal)
    tables = {delimiter: sample_rows(bare, delimiter) for delimiter in candidates}
    for delimiter, rows in tables.items():
        header = _header(rows, sample, delimiter, request) if request.names else None
        if header and len(header.cells) > 1 and named_header([header], request.names):
            return delimiter, rows, header
    alone = None if request.wants_lines or request.format == "lines" else NO_DELIMITER
    lines = sample_rows(bare, alone)
    if not (request.names and named_header(lines, request.names)):
        for delimiter, rows in tables.items():
            is_table = splits_most(rows) and (not request.wants_lines or any(map(has_data, rows)))
            if stated or is_table:
                return delimiter, rows, _header(rows, sample, delimiter, request)
    return alone, lines, _header(lines, sample, alone, request)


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


def _header(
    rows: Sequence[Row], sample: Lines, delimiter: str | None, request: Request
) -> Row | None:
    line = request.source.options.header_line
    if line is not None:
        stated = next((row for row in rows if row.line == line), None)
        return stated or next(
            _commented(rows, sample.between(line, line), delimiter, request), None
        )
    if request.names:
        above = sample.between(1, next((row.line for row in rows if has_data(row)), None))
        commented = _commented(rows, above, delimiter, request)
        return named_header(rows, request.names) or next(
            (row for row in commented if named_header([row], request.names)), None
        )
    header = likely_header(rows)
    if request.wants_lines and header and len(header.cells) == 1:
        # Among plain lines, only a label on top of nothing but numbers is a header.
        others = [row for row in rows if row is not header]
        is_label = all(has_data(row) or row.cells[0] in MISSING for row in others)
        return header if is_label and any(map(has_data, others)) else None
    return header


def _commented(
    rows: Sequence[Row], lines: Lines, delimiter: str | None, request: Request
) -> Iterator[Row]:
    """The comments that have a word for each column, from the last to the first."""
    signs = signs_of(request.source)
    for line, text in reversed(list(enumerate(lines.texts, lines.first))):
        below = [row for row in rows if row.line > line]
        widths = {usual_width(below), usual_width([Row(0, [*trimmed(r.cells)]) for r in below])}
        for row in spellings(line, text, delimiter) if is_signed(text, signs) else ():
            if not below or {len(row.cells), len(trimmed(row.cells))} & widths:
                yield row


def _body(rows: Sequence[Row], header: Row | None) -> list[Row]:
    if header:
        return [row for row in rows if row.line > header.line]
    return list(below_title(rows))


def _names(header: Row | None, body: Sequence[Row]) -> list[str]:
    width = len(header.cells) if header else max((len(row.cells) for row in body), default=1)
    used = {at for row in body for at, cell in enumerate(row.cells) if cell}
    given = header.cells if header else [""] * width
    return [name or (str(at + 1) if at in used else "") for at, name in enumerate(given)]


def _refuse_doubts(
    header: Row | None, body: Sequence[Row], delimiter: str | None, request: Request
) -> None:
    """Stops where a guess could turn names into data, or data into names."""
    source, options = request.source, request.source.options
    if options.header_line and header is None:
        raise InputError(f"{source.name} has nothing on line {options.header_line} (--header-line)")
    if not body:
        if (
            header is None
            and options.first_line is None
            and (request.format in ("csv", "tsv") or not request.wanted)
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
    is_table = header is not None or len(top.cells) > 1 or usual_width(body) > 1
    extra = more_header(body, MISSING | options.markers) if is_table else ()
    if extra and options.first_line is None:
        raise source.fault(
            body[0].line,
            f"{excerpt(', '.join(filter(None, body[0].cells)))} looks like units or more header; "
            f"skip it with --first-line {extra[-1].line + 1}, "
            f"or keep it with --first-line {body[0].line}",
        )
    widest = max(len(row.cells) for row in body)
    if header and delimiter == " " and request.names and len(header.cells) > widest:
        raise source.fault(
            header.line,
            f"the header has {len(header.cells)} words, but the rows have {widest} fields; choose "
            f"columns by number, with --header-line 0 --first-line {body[0].line}",
        )


def _may_be_either(top: Row, body: Sequence[Row], request: Request) -> bool:
    if top is not body[0]:
        # Words above words. Asking for one column of several is refused for that reason instead.
        is_refused_later = None in request.columns and len(top.cells) > 1
        return not any(map(has_data, body)) and not is_refused_later
    # pandas numbers the columns that have no names.
    if top.cells == ["", *map(str, range(max(1, len(top.cells) - 1)))]:
        return True
    years = [int(cell) for cell in top.cells[1:] if re.fullmatch(r"(19|20)\d\d", cell)]
    if len(years) > 1 and years == [*range(years[0], years[0] + len(years))]:
        return not is_datum(top.cells[0])
    is_counted = top.cells == list(map(str, range(len(top.cells))))
    has_label = not is_datum(top.cells[0]) and not any("." in cell for cell in top.cells[1:])
    return (
        (is_counted or has_label)
        and len(top.cells) > 1
        and any(
            column in top.cells and position_of(column, len(top.cells)) != top.cells.index(column)
            for column in filter(None, request.columns)
        )
    )
