"""Reads CSV, TSV, one value a line, or a sheet, as columns or as a grid."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from eductor.errors import InputError
from eductor.values import Value
from lucid.reading.batches import Batch, cut_passages
from lucid.reading.cells import CellReader
from lucid.reading.columns import Cells, Column, Columns, Converter, find_column, matching
from lucid.reading.rows import split_passages
from lucid.reading.source import Source
from lucid.reading.survey import Request, Shape, survey


class Table:
    """A table whose header has been read, and in which the wanted columns have been found.

    `cut` gives the rows below, given the columns' indexes and what a blank row means by default.
    """

    def __init__(
        self,
        source: Source,
        shape: Shape,
        columns: Sequence[Column],
        cut: Callable[[Sequence[int], str], Iterator[Batch]],
        reader: type[CellReader] = CellReader,
    ) -> None:
        self.source = source
        self._shape = shape
        self._cut = cut
        self._reader = reader
        self._indexes = [None if c.is_absent(shape.names) else self._find(c.name) for c in columns]

    def columns(self) -> Columns:
        found = [index for index in self._indexes if index is not None]
        # With one column, a blank line is the only way that a spreadsheet can save an empty cell.
        batches = self._cut(found, "missing" if self._shape.is_one_column else "skip")
        return Columns(
            ([batch.column(index) for index in found] for batch in batches),
            [None if index is None else self._converter(index) for index in self._indexes],
        )

    def grid(self) -> list[Value]:
        """The table as a list of rows, without its header or its row labels."""
        names, header = self._shape.names, self._shape.header
        # A row's place is its coordinate, so a row of empty cells has to keep it.
        batches = list(self._cut(range(len(names)), "missing"))
        has_row_labels = header is not None and not header.cells[0]
        columns = [
            [cell for batch in batches for cell in batch.columns[index]]
            for index in range(len(names))
        ]
        while columns and not names[len(columns) - 1] and not any(map(str.strip, columns[-1])):
            columns.pop()
        lines = [line for batch in batches for line in batch.lines]
        values = [
            self._converter(index)(Cells(lines, columns[index]))
            for index in range(has_row_labels, len(columns))
        ]
        return list(map(list, zip(*values, strict=True)))

    def _find(self, column: str | None) -> int:
        shape, source = self._shape, self.source
        if shape.header:
            place = f"{source.unit} {shape.header.line}"
            hints = [f"{place} was read as the header; --header-line chooses another"]
        elif not any(shape.names):
            if column:
                raise InputError(f"{source.name} is empty, so it has no column `{column}`")
            return 0
        elif column:
            hints = [f"no {source.unit} was read as a header; --header-line chooses one"]
        else:
            hints = ["if each line is one value, use --input-format lines"]
            if shape.delimiter == ",":
                hints.append(
                    "if the commas are inside numbers, name the decimal mark with --decimal"
                )
        return find_column(column, shape.names, source, *hints)

    def _converter(self, index: int) -> Converter:
        shape, source = self._shape, self.source
        name = shape.names[index] or str(index + 1)
        is_named = shape.header is not None or len(shape.names) > 1
        is_table = shape.delimiter is not None or shape.header is not None
        reader = self._reader(source, name if is_named else None, shape.habits, is_table)
        as_text = source.options.text_columns or ()
        is_text = any(index in matching(c, shape.names) or c == str(index + 1) for c in as_text)
        return reader.texts if is_text else reader.values


def text_table(request: Request, chunks: Iterable[str]) -> Table:
    source = request.source
    shape, passages = survey(split_passages(chunks, source), request)
    return Table(source, shape, request.wanted, partial(cut_passages, passages, shape, source))
