"""Reads CSV, TSV and one value a line, as columns or as a grid."""

from collections.abc import Iterable

from eductor.errors import InputError
from eductor.values import Value
from lucid.reading.batches import cut_batches
from lucid.reading.cells import CellReader
from lucid.reading.columns import Cells, Columns, Converter, find_column, matching
from lucid.reading.rows import split_lines
from lucid.reading.source import Source
from lucid.reading.survey import Request, Shape, survey


def table_columns(request: Request, chunks: Iterable[str]) -> Columns:
    source = request.source
    shape, blocks = survey(split_lines(chunks, source), request)
    indexes = [_find(column, shape, source) for column in request.columns]
    # With one column, a blank line is the only way that a spreadsheet can save an empty cell.
    batches = cut_batches(blocks, shape, source, "missing" if shape.is_one_column else "skip")
    return Columns(
        ([batch.column(index) for index in indexes] for batch in batches),
        [_converter(index, shape, source) for index in indexes],
    )


def table_grid(request: Request, chunks: Iterable[str]) -> list[Value]:
    """The table as a list of rows, without its header or its row labels."""
    source = request.source
    shape, blocks = survey(split_lines(chunks, source), request)
    # A row's place is its coordinate, so a row of empty cells has to keep it.
    batches = list(cut_batches(blocks, shape, source, "missing"))
    has_row_labels = shape.header is not None and not shape.header.cells[0]
    columns = [
        [cell for batch in batches for cell in batch.column(index).contents]
        for index in range(len(shape.names))
    ]
    while columns and not shape.names[len(columns) - 1] and not any(map(str.strip, columns[-1])):
        columns.pop()
    lines = [line for batch in batches for line in batch.lines]
    values = [
        _converter(index, shape, source)(Cells(lines, columns[index]))
        for index in range(has_row_labels, len(columns))
    ]
    return list(map(list, zip(*values, strict=True)))


def _find(column: str | None, shape: Shape, source: Source) -> int:
    if shape.header:
        hints = [f"line {shape.header.line} was read as the header; --header-line chooses another"]
    elif not any(shape.names):
        if column:
            raise InputError(f"{source.name} is empty, so it has no column `{column}`")
        return 0
    elif column:
        hints = ["no line was read as a header; --header-line chooses one"]
    else:
        hints = ["if each line is one value, use --input-format lines"]
        if shape.delimiter == ",":
            hints.append("if the commas are inside numbers, name the decimal mark with --decimal")
    return find_column(column, shape.names, source.name, *hints)


def _converter(index: int, shape: Shape, source: Source) -> Converter:
    name = shape.names[index] or str(index + 1)
    is_named = shape.header is not None or len(shape.names) > 1
    is_table = shape.delimiter is not None or shape.header is not None
    reader = CellReader(source, name if is_named else None, shape.habits, is_table)
    as_text = source.options.text_columns or ()
    is_text = any(index in matching(c, shape.names) or c == str(index + 1) for c in as_text)
    return reader.texts if is_text else reader.values
