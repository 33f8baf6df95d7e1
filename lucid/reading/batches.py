"""The rows below a table's header, cut into batches of columns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from lucid.extras import is_installed
from lucid.reading.cells import MISSING, is_datum
from lucid.reading.columns import BATCH_ROWS, Cells, excerpt
from lucid.reading.comments import signs_of
from lucid.reading.rows import Lines, Passage, Row, split_plain, split_rows, trimmed
from lucid.reading.source import Source
from lucid.reading.survey import Shape

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal"}
_MOST_BLANKS = 2**21  # in a row: twice as many as a spreadsheet can save
_LEAST_NATIVE_ROWS = 256


class Batch(NamedTuple):
    """Some rows, with the cells of the first column and of each wanted one, by its index."""

    lines: Sequence[int]
    columns: Mapping[int, Sequence[str]]

    def column(self, index: int) -> Cells:
        return Cells(self.lines, self.columns[index])

    def rows(self, part: slice) -> "Batch":
        return Batch(self.lines[part], {at: cells[part] for at, cells in self.columns.items()})


def cut_passages(
    passages: Iterable[Passage],
    shape: Shape,
    source: Source,
    wanted: Sequence[int],
    blank_rows: str,
) -> Iterator[Batch]:
    """`blank_rows` is the policy to follow if the options state none."""
    cutter = _Cutter(shape, source, wanted, blank_rows)
    return _stop_at_totals(cutter.cut(passages), shape, source)


def cut_rows(
    blocks: Iterable[list[Row]],
    shape: Shape,
    source: Source,
    wanted: Sequence[int],
    blank_rows: str,
) -> Iterator[Batch]:
    """The same, for rows that are in cells already."""
    cutter, last = _Cutter(shape, source, wanted, blank_rows), source.options.last_line

    def is_data(row: Row) -> bool:
        is_within = shape.first_line <= row.line <= (last or row.line)
        return is_within and not shape.comments.includes(row.line, "\t".join(row.cells))

    batches = (batch for rows in blocks for batch in cutter.even(filter(is_data, rows)))
    return _stop_at_totals(batches, shape, source)


class _Cutter:
    """Sees to comments, repeated headers, blank rows, ragged rows and quotes that span lines."""

    def __init__(
        self, shape: Shape, source: Source, wanted: Sequence[int], blank_rows: str
    ) -> None:
        self._shape = shape
        self._width = len(shape.names)
        self._source = source
        self._wanted = sorted({0, *wanted})
        self._keep_blanks = (source.options.blank_rows or blank_rows) == "missing"
        self._keep_empty_lines = shape.is_one_column or source.options.blank_rows == "missing"
        self._signs = signs_of(source)
        self._names = {name for name in shape.names if name and not is_datum(name)}
        self._header_starts = {cells[0] for cells in shape.header_rows}
        self._header_starts |= self._names if shape.header_rows else set()
        # Blank rows count only once a row follows them, since editors leave some at the end.
        self._blanks: list[int] = []
        self._blank_run = 0

    def cut(self, passages: Iterable[Passage]) -> Iterator[Batch]:
        first, last = self._shape.first_line, self._source.options.last_line
        unfinished = Lines(1, [])
        for passage in passages:
            numbers = passage.numbers
            is_whole = first <= numbers[0] and numbers[-1] <= (last or numbers[-1])
            if is_whole and not unfinished.texts and (batch := self._native(passage)):
                yield batch
                continue
            for block in passage.blocks():
                if not (lines := block.between(first, last)).texts:
                    continue
                if unfinished.texts:
                    lines = Lines(unfinished.first, unfinished.texts + lines.texts)
                elif batch := self._plain(lines):
                    yield batch
                    continue
                rows, unfinished, problem = split_rows(
                    lines, self._shape.delimiter, self._shape.comments.includes
                )
                yield from self.even(rows)
                if problem:
                    raise self._source.fault(unfinished.first, problem)
            if last is not None and numbers.stop > last:
                break
        if unfinished.texts:
            raise self._source.fault(unfinished.first, "a quote is never closed")

    def even(self, rows: Iterable[Row]) -> Iterator[Batch]:
        kept: list[Row] = []
        width = self._width
        for row in rows:
            line, cells = row
            # A lone "" is how a one-column table spells a missing value.
            if not "".join(cells).strip() and not (
                width == 1 and self._keep_blanks and cells == [""] and self._source.unit == "line"
            ):
                self._pass_blank(row)
                continue
            self._blank_run = 0
            starts_header = " ".join(cells[0].split()) in self._header_starts
            if starts_header and trimmed(cells) in self._shape.header_rows:
                self._blanks.clear()
                continue
            if problem := self._problem(cells, starts_header):
                yield from self._pack(kept)
                raise self._source.fault(line, problem)
            if self._blanks:
                kept += [Row(blank, []) for blank in self._blanks]
                self._blanks.clear()
            kept.append(row)
        yield from self._pack(kept)

    def _pass_blank(self, row: Row) -> None:
        self._blank_run += 1
        if self._blank_run > _MOST_BLANKS:
            raise self._source.fault(row.line, f"over {_MOST_BLANKS:,} rows in a row are blank")
        if self._keep_blanks and (row.cells or self._keep_empty_lines):
            self._blanks.append(row.line)

    def _problem(self, cells: list[str], starts_header: bool) -> str | None:
        if starts_header and self._is_another_header(trimmed(cells)):
            return "another header starts here, with other columns; stop above it with --last-line"
        is_ragged = len(cells) != self._width or not "".join(cells[1:]).strip()
        if is_ragged and self._width > 1 and self._is_note(trimmed(cells)):
            return (
                f"{excerpt(' '.join(trimmed(cells)))} looks like a note, not a row; stop above it "
                "with --last-line, or start it with # to make it a comment"
            )
        if len(cells) > self._width and "".join(cells[self._width :]).strip():
            return (
                f"the row has {len(cells)} fields, but the table has {self._width}; quote any "
                "field that holds the delimiter, or check --delimiter and --header-line"
            )
        return None

    def _is_another_header(self, cells: Sequence[str]) -> bool:
        shared = len(self._names.intersection(cells))
        least = 1 if self._shape.comments.has_numbers and len(cells) >= self._width else 2
        is_wordy = not any(map(is_datum, set(cells) - {*self._shape.names}))
        return is_wordy and shared >= max(least, len(self._names) / 2)

    def _is_note(self, cells: Sequence[str]) -> bool:
        """Whether a ragged row has words where the table's rows start with a number or a date."""
        first = cells[0] if cells else ""
        is_word = first[:1].isalpha() or first[:1] == "*"
        is_value = first in MISSING or first in self._source.options.markers or is_datum(first)
        is_wordy = sum(map(is_datum, cells)) < len(cells) / 2
        return self._shape.comments.is_numbered and is_word and not is_value and is_wordy

    def _plain(self, lines: Lines) -> Batch | None:
        fields = None if self._blanks else split_plain(lines, self._shape.delimiter, self._width)
        if not fields or self._needs_care(fields[:: self._width]):
            return None
        self._blank_run = 0
        return Batch(lines.numbers, {at: fields[at :: self._width] for at in self._wanted})

    def _native(self, passage: Passage) -> Batch | None:
        is_worthwhile = self._source.is_large and passage.length >= _LEAST_NATIVE_ROWS
        if self._blanks or not (is_worthwhile and self._may_go_native):
            return None
        from lucid.reading.native import split_columns

        columns = split_columns(passage, self._shape.delimiter, self._width, self._wanted)
        if columns is None:
            return None
        labels = columns[0].distinct_unless_numbered()
        if self._needs_care(labels) or any(map(_is_total, labels)):
            return None
        if any(start[:1].isdigit() and start in passage.text for start in self._header_starts):
            return None
        self._blank_run = 0
        return Batch(passage.numbers, columns)

    @cached_property
    def _may_go_native(self) -> bool:
        return is_installed("pyarrow")

    def _needs_care(self, firsts: Iterable[str]) -> bool:
        """Whether rows that start with these cells may include a blank, a comment or a header."""
        starts = list(map(str.strip, firsts))
        joined = "\n" + "\n".join(starts)
        return not (all(starts) and self._header_starts.isdisjoint(starts)) or any(
            f"\n{quote}{sign}" in joined for sign in self._signs for quote in ("", '"')
        )

    def _pack(self, rows: list[Row]) -> Iterator[Batch]:
        for start in range(0, len(rows), BATCH_ROWS):
            lines, ragged = zip(*rows[start : start + BATCH_ROWS], strict=True)
            columns = {at: [c[at] if at < len(c) else "" for c in ragged] for at in self._wanted}
            yield Batch(lines, columns)


def _stop_at_totals(batches: Iterator[Batch], shape: Shape, source: Source) -> Iterator[Batch]:
    """A last row labelled "Total" is not data, unless other rows have that label too."""
    for batch in () if shape.is_one_column or source.options.last_line is not None else batches:
        labels = batch.columns[0]
        if not _is_total(labels[-1]):
            yield batch
            continue
        if any(map(_is_total, labels[:-1])):
            yield batch
            break
        *above, line = batch.lines
        if above:
            yield batch.rows(slice(-1))
        if (following := next(batches, None)) is None:
            raise source.fault(
                line,
                f"the last row looks like totals; leave it out with --last-line {line - 1}, "
                f"or keep it with --last-line {line}",
            )
        yield batch.rows(slice(-1, None))
        yield following
        break
    yield from batches


def _is_total(label: str) -> bool:
    return label.strip(" :").lower() in _TOTALS
