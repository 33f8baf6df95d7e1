"""Where in its file a value of an input is. The file is read again, so a run keeps no lines."""

import warnings
from collections.abc import Sequence
from contextlib import ExitStack

from lucid.reading.columns import Column, excerpt
from lucid.reading.files import COLUMNAR, row_columns
from lucid.reading.source import Source, Spec


def place_of(spec: Spec, coordinates: Sequence[int]) -> str:
    """A line counts from the top of the file. A row counts only data, and both count from 1."""
    with ExitStack() as files, warnings.catch_warnings(action="ignore"):
        source = Source(spec.path, spec.options, files)
        if source.declared_format == "npy":
            place = f"element [{', '.join(map(str, coordinates))}]"
        else:
            row, *inner = coordinates
            has_lines = not (source.is_live or inner or source.declared_format in COLUMNAR)
            line = _line_of(row, source, spec.column) if has_lines else None
            parts = [f"row {row + 1}" + (f" (line {line})" if line else "")]
            place = ", ".join(parts + [f"item {at + 1}" for at in inner])
    return f"{source.name}, {place}" + (f", column {excerpt(spec.column)}" if spec.column else "")


def _line_of(row: int, source: Source, column: str | None) -> int | None:
    """None for JSON that is all one document, whose records' lines aren't known."""
    previous = None
    for (cells,) in row_columns(source, [Column(column)]).batches:
        if row < len(cells.lines):
            around = [previous, *cells.lines][row : row + 3]
            return cells.lines[row] if around.count(cells.lines[row]) == 1 else None
        row -= len(cells.lines)
        previous = cells.lines[-1] if cells.lines else previous
    return None
