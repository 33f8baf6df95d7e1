"""Results as text to read: one value a line, or an aligned table."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat, zip_longest
from unicodedata import combining, east_asian_width

from eductor.values import Value, describe_context
from lucid.writing.layout import Layout, Strip
from lucid.writing.text import show_all

# A table is aligned a page at a time, so that a long one needs little memory.
_PAGE_CELLS = 100_000
_GAP = "  "
_LINE_BREAKS = str.maketrans({"\n": "\\n", "\r": "\\r", "\t": "\\t"})


def render_text(strips: Iterable[Strip], layout: Layout) -> Iterator[str]:
    if len(layout.columns) == 1 and len(layout.axes) <= 1:
        return ("\n".join(show_all(strip.columns[0])) + "\n" for strip in strips)
    # Only `time` can be endless, or wait for input.
    can_wait = layout.finite or layout.axes[:1] != ("time",)
    pages = _pages(strips, _PAGE_CELLS if can_wait else 0)
    if len(layout.columns) > 1:
        return _columns(pages, layout)
    return _end_last_line(_grids(pages, layout))


def _pages(strips: Iterable[Strip], size: int) -> Iterator[list[Strip]]:
    page: list[Strip] = []
    cells = 0
    try:
        for strip in strips:
            page.append(strip)
            cells += len(strip.positions) * len(strip.columns)
            if cells >= size:
                yield page
                page, cells = [], 0
    except (Exception, KeyboardInterrupt):
        # What was computed before a run stopped is still shown.
        if page:
            yield page
        raise
    if page:
        yield page


def _columns(pages: Iterable[list[Strip]], layout: Layout) -> Iterator[str]:
    """A line for each point under a line of names, with coordinates if there are several axes."""
    axes = layout.axes if len(layout.axes) > 1 else ()
    table = [[name] for name in (*axes, *layout.columns)]
    widths = [0] * len(table)
    for page in pages:
        for strip in page:
            outer = [[coordinate] * len(strip.positions) for coordinate in strip.outer]
            columns = [*outer, strip.positions, *strip.columns] if axes else strip.columns
            for cells, values in zip(table, columns, strict=True):
                cells += _cells(values)
        widths = [
            max(width, *map(_width, cells)) for width, cells in zip(widths, table, strict=True)
        ]
        aligned = map(_align, table, map(repeat, widths))
        yield "\n".join(map(_GAP.join, zip(*aligned, strict=True))) + "\n"
        table = [[] for _ in table]


def _grids(pages: Iterable[list[Strip]], layout: Layout) -> Iterator[str]:
    """The last two axes as rows and columns, with a heading for each point on the other axes."""
    widths: list[int] = []
    row: tuple[int, ...] | None = None
    is_line_open = False
    for page in pages:
        placed = []
        for strip in page:
            if not widths:
                origin = strip.start
            cells, offset = _cells(strip.columns[0]), strip.start - origin
            stop = offset + len(cells)
            widths[offset:stop] = map(
                max, zip_longest(widths[offset:stop], map(_width, cells), fillvalue=0)
            )
            placed.append((strip.outer, cells, offset, stop))
        parts = []
        for outer, cells, offset, stop in placed:
            if is_line_open:
                parts.append(_GAP if outer == row else "\n")
            parts.append(_heading(layout, outer, row))
            parts.append(_GAP.join(_align(cells, widths[offset:stop])))
            row, is_line_open = outer, stop != layout.row_length
            if not is_line_open:
                parts.append("\n")
        yield "".join(parts)


def _end_last_line(texts: Iterable[str]) -> Iterator[str]:
    text = "\n"
    try:
        for text in texts:
            yield text
    except (Exception, KeyboardInterrupt):
        yield "" if text.endswith("\n") else "\n"
        raise
    yield "" if text.endswith("\n") else "\n"


def _heading(layout: Layout, row: tuple[int, ...], previous: tuple[int, ...] | None) -> str:
    if row[:-1] == (previous or ())[:-1]:
        return ""
    heading = describe_context(dict(zip(layout.axes[:-2], row[:-1], strict=True)))
    return f"\n{heading}\n" if previous else f"{heading}\n"


def _cells(values: Sequence[Value]) -> list[str]:
    return [c if c.isprintable() else c.translate(_LINE_BREAKS) for c in show_all(values)]


def _align(cells: Iterable[str], widths: Iterable[int]) -> list[str]:
    return [" " * (width - _width(cell)) + cell for cell, width in zip(cells, widths, strict=False)]


def _width(cell: str) -> int:
    if cell.isascii():
        return len(cell)
    return sum(2 if east_asian_width(c) in "WF" else 1 for c in cell if not combining(c))
