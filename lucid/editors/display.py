"""Results as a notebook shows them: HTML, with plain text beside it for a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import islice

from eductor.values import Error, Value
from lucid.writing.layout import Layout, Strip
from lucid.writing.text import show

MOST_ROWS = 100
_MOST_COLUMNS = 40
_MOST_EXPLAINED = 5
_MORE = "..."
# Without these classes, Jupyter would typeset the text between two dollar signs.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"


class Preformatted:
    def __init__(self, text: str) -> None:
        self._text = text

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self._text)}</pre>"


class Table:
    """A grid for one variable over two dimensions, and otherwise a row for each point.

    Under it come the notes, and the explanations of the errors among the values.
    """

    def __init__(self, strips: Sequence[Strip], layout: Layout, notes: Sequence[str]) -> None:
        is_grid = len(layout.axes) == 2 and len(layout.columns) == 1
        self._labels = 1 if is_grid else len(layout.axes)
        rows = list(islice((_grid if is_grid else _points)(strips, layout), MOST_ROWS + 2))
        if len(rows) > MOST_ROWS + 1:
            rows[-1] = [_MORE] * len(rows[0])
        self._rows = [list(map(show, _narrowed(row))) for row in rows]
        self._notes = [*notes, *(f"error: {error.explain()}" for error in _errors(strips))]

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self._rows, strict=False)]
        lines = ("  ".join(map(str.rjust, row, widths)) for row in self._rows)
        return "\n".join([*lines, *self._notes])

    def _repr_html_(self) -> str:
        def cells(tag: str, texts: Iterable[str]) -> str:
            return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

        heading, *rows = self._rows
        body = "".join(
            f"<tr>{cells('th', row[: self._labels])}{cells('td', row[self._labels :])}</tr>"
            for row in rows
        )
        table = f"<thead><tr>{cells('th', heading)}</tr></thead><tbody>{body}</tbody>"
        return f'<table class="{_NO_MATHS}">{table}</table>' + cells("pre", self._notes)


def _points(strips: Sequence[Strip], layout: Layout) -> Iterator[list[Value]]:
    yield [*layout.axes, *layout.columns]
    for strip in strips:
        for position, *values in zip(strip.positions, *strip.columns, strict=True):
            yield [*strip.outer, position, *values] if layout.axes else values


def _grid(strips: Sequence[Strip], layout: Layout) -> Iterator[list[Value]]:
    rows: dict[tuple[int, ...], list[Value]] = {}
    for strip in strips:
        rows.setdefault(strip.outer, []).extend(strip.columns[0])
    across = (at for strip in strips if strip.outer == strips[0].outer for at in strip.positions)
    yield [" \\ ".join(layout.axes), *across]
    for outer, values in rows.items():
        yield [*outer, *values]


def _narrowed(row: list[Value]) -> list[Value]:
    return [*row[: _MOST_COLUMNS + 1], _MORE] if len(row) > _MOST_COLUMNS + 1 else row


def _errors(strips: Sequence[Strip]) -> list[Error]:
    values = (value for strip in strips for column in strip.columns for value in column)
    return list(dict.fromkeys(v for v in values if type(v) is Error))[:_MOST_EXPLAINED]
