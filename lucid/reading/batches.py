"""The rows below a table's header, cut into batches of equal width."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from lucid.reading.columns import BATCH_ROWS, Cells
from lucid.reading.rows import Lines, Row, split_plain, split_rows
from lucid.reading.source import Source
from lucid.reading.survey import Shape

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal"}


class Batch(NamedTuple):
    """Rows of equal width, with their fields end to end."""

    lines: Sequence[int]
    fields: list[str]

    @property
    def width(self) -> int:
        return len(self.fields) // len(self.lines)

    def column(self, index: int) -> Cells:
        return Cells(self.lines, self.fields[index :: self.width])


def cut_batches(
    blocks: Iterable[Lines], shape: Shape, source: Source, blank_rows: str
) -> Iterator[Batch]:
    """`blank_rows` is the policy to follow if the options state none."""
    options = source.options
    cutter = _Cutter(shape, source, (options.blank_rows or blank_rows) == "missing")
    batches = cutter.cut(_within(blocks, shape.first_line, options.last_line))
    if shape.is_one_column or options.last_line is not None:
        return batches
    return _stop_at_totals(batches, source)


def _within(blocks: Iterable[Lines], first: int, last: int | None) -> Iterator[Lines]:
    for block in blocks:
        if (lines := block.between(first, last)).texts:
            yield lines
        if last is not None and block.numbers.stop > last:
            return


class _Cutter:
    """Cuts lines into batches, seeing to blank rows, ragged rows and quotes that span lines."""

    def __init__(self, shape: Shape, source: Source, keep_blanks: bool) -> None:
        self._delimiter = shape.delimiter
        self._width = len(shape.names)
        self._source = source
        self._keep_blanks = keep_blanks
        self._keep_empty_lines = shape.is_one_column or source.options.blank_rows == "missing"
        # Blank rows count only once a row follows them, since editors leave some at the end.
        self._blanks: list[int] = []

    def cut(self, blocks: Iterable[Lines]) -> Iterator[Batch]:
        unfinished = Lines(1, [])
        for lines in blocks:
            if unfinished.texts:
                lines = Lines(unfinished.first, unfinished.texts + lines.texts)
            if not self._blanks and (fields := split_plain(lines, self._delimiter, self._width)):
                yield Batch(lines.numbers, fields)
                continue
            rows, unfinished, problem = split_rows(lines, self._delimiter)
            yield from self._even(rows)
            if problem:
                raise self._source.fault(unfinished.first, problem)
        if unfinished.texts:
            raise self._source.fault(unfinished.first, "a quote is never closed")

    def _even(self, rows: Iterable[Row]) -> Iterator[Batch]:
        kept: list[Row] = []
        width = self._width
        for row in rows:
            line, cells = row
            # A lone "" is how a one-column table spells a missing value.
            if not "".join(cells).strip() and not (
                width == 1 and self._keep_blanks and cells == [""]
            ):
                if self._keep_blanks and (cells or self._keep_empty_lines):
                    self._blanks.append(line)
                continue
            if len(cells) > width and "".join(cells[width:]).strip():
                yield from self._pack(kept)
                raise self._source.fault(
                    line,
                    f"the row has {len(cells)} fields, but the table has {width}; quote any field "
                    "that holds the delimiter, or check --delimiter and --header-line",
                )
            if self._blanks:
                kept += [Row(blank, []) for blank in self._blanks]
                self._blanks.clear()
            kept.append(row)
        yield from self._pack(kept)

    def _pack(self, rows: list[Row]) -> Iterator[Batch]:
        width = self._width
        for start in range(0, len(rows), BATCH_ROWS):
            lines, ragged = zip(*rows[start : start + BATCH_ROWS], strict=True)
            even = (c if len(c) == width else (c + [""] * width)[:width] for c in ragged)
            yield Batch(lines, list(chain.from_iterable(even)))


def _stop_at_totals(batches: Iterator[Batch], source: Source) -> Iterator[Batch]:
    """A last row labelled "Total" is not data, unless other rows have that label too."""
    for batch in batches:
        labels = batch.column(0).contents
        if not _is_total(labels[-1]):
            yield batch
            continue
        if any(map(_is_total, labels[:-1])):
            yield batch
            break
        *above, line = batch.lines
        if above:
            yield Batch(above, batch.fields[: -batch.width])
        if (following := next(batches, None)) is None:
            raise source.fault(
                line,
                f"the last row looks like totals; leave it out with --last-line {line - 1}, "
                f"or keep it with --last-line {line}",
            )
        yield Batch([line], batch.fields[-batch.width :])
        yield following
        break
    yield from batches


def _is_total(label: str) -> bool:
    return label.strip(" :").lower() in _TOTALS
