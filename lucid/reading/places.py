"""Where in its file a value of an input is. The file is read again, so a run keeps no lines."""

from collections.abc import Sequence
from contextlib import ExitStack

from lucid.reading.columns import excerpt
from lucid.reading.files import text_columns
from lucid.reading.options import ReadOptions
from lucid.reading.source import Source, split_spec


def place_of(spec: str, coordinates: Sequence[int], options: ReadOptions) -> str:
    """A line counts from the top of the file. A row counts only data, and both count from 1."""
    path, column = split_spec(spec)
    with ExitStack() as files:
        source = Source(path, options, files)
        if source.declared_format == "npy":
            place = f"element [{', '.join(map(str, coordinates))}]"
        else:
            row, *inner = coordinates
            line = None if source.is_live or inner else _line_of(row, source, column)
            parts = [f"row {row + 1}" + (f" (line {line})" if line else "")]
            place = ", ".join(parts + [f"item {at + 1}" for at in inner])
    return f"{source.name}, {place}" + (f", column {excerpt(column)}" if column else "")


def _line_of(row: int, source: Source, column: str | None) -> int | None:
    """None for JSON that is all one document, whose records' lines aren't known."""
    previous = None
    for (cells,) in text_columns(source, [column]).batches:
        if row < len(cells.lines):
            around = [previous, *cells.lines][row : row + 3]
            return cells.lines[row] if around.count(cells.lines[row]) == 1 else None
        row -= len(cells.lines)
        previous = cells.lines[-1] if cells.lines else previous
    return None
