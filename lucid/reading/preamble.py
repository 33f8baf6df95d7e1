"""Rows that belong to a table's header rather than to its data: units, and more rows of names."""

import re
from collections.abc import Container, Sequence
from itertools import dropwhile

from lucid.reading.cells import is_datum, is_placeholder
from lucid.reading.header import usual_width
from lucid.reading.rows import Row

_MOST_ROWS = 10


def more_header(
    body: Sequence[Row], missing: Container[str], most: int = _MOST_ROWS
) -> Sequence[Row]:
    """The leading rows that have words, and no data, over the columns of numbers or dates."""

    def is_present(cell: str) -> bool:
        return cell not in missing and not is_placeholder(cell)

    for count, row in enumerate(body[:most]):
        below = [other for other in body[count + 1 :] if other.cells != row.cells]
        verdicts = [
            _is_like(cell, [c for r in below if is_present(c := _cell(r, at))], at)
            for at, cell in enumerate(row.cells)
            if is_present(cell)
        ]
        is_ragged = len(row.cells) != usual_width(below)
        is_prose = is_ragged and verdicts.count(False) > verdicts.count(True)
        if True in verdicts and not (is_prose or _numbers_the_columns(row)):
            break
        if False in verdicts or _numbers_the_columns(row):
            rest = more_header(body[count + 1 :], missing, most - count - 1)
            return body[: count + 1 + len(rest)]
        if any(is_datum(cell) for cell in row.cells):
            break
    return ()


def _cell(row: Row, at: int) -> str:
    return row.cells[at] if at < len(row.cells) else ""


def _is_like(cell: str, below: Sequence[str], column: int) -> bool | None:
    """Whether a cell is of the same sort as those below it. None if that tells nothing."""
    words = {each for each in below if not is_datum(each)}
    if sum(map(is_datum, below)) >= max(1, len(words)):
        # A word that comes again among the numbers stands for no reading, as `MM` does.
        is_marker = cell in dropwhile(lambda each: not is_datum(each), below)
        is_unit_one = cell == "1" and column > 0
        return None if is_unit_one or (is_marker and not is_datum(cell)) else is_datum(cell)
    dates = {_pattern(each) for each in below if each[0].isdigit()}
    if sum(each[0].isdigit() for each in below) * 2 > len(below):
        return _pattern(cell) in dates or bool(re.match(r"\d+[-/.:]\d", cell))
    return None


def _pattern(cell: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", cell))


def _numbers_the_columns(row: Row) -> bool:
    """`(1) (2) (3)`, which would otherwise be negative amounts."""
    cells = list(filter(None, row.cells))
    return len(cells) > 1 and cells == [f"({at + 1})" for at in range(len(cells))]
