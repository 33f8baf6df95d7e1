"""Finds the row of column names among the first rows of a table, below any title."""

from collections import Counter
from collections.abc import Sequence

from lucid.reading.cells import MISSING, is_datum
from lucid.reading.columns import matching
from lucid.reading.rows import Row


def named_header(rows: Sequence[Row], names: Sequence[str]) -> Row | None:
    """The row with all these names, unless it is data that happens to spell them."""
    candidates = []
    widest = 0
    for at, row in enumerate(rows):
        if all(matching(name, row.cells) for name in names):
            starts_table = not has_data(row) and (
                _follows_gap(rows, at) or any(map(has_data, rows[at + 1 : at + 2]))
            )
            below = [other for other in rows[at + 1 : at + 2] if has_data(other)]
            fits_below = any(len(other.cells) == _filled(row) > 1 for other in below)
            is_below_prose = fits_below and not has_data(row) and _follows_gap(rows, at)
            if is_below_prose or _filled(row) > widest or (_filled(row) == widest and starts_table):
                if _filled(row) > 1:
                    return row
                candidates.append(row)
        widest = max(widest, _filled(row))
    return candidates[0] if candidates else None


def likely_header(rows: Sequence[Row]) -> Row | None:
    """The fullest row of words above the first row of numbers, or anywhere if there are none."""
    width = usual_width(rows)
    body = next((at for at, row in enumerate(rows) if _is_full_of_data(row, width)), len(rows))
    needed = _reach(rows[body]) if body < len(rows) else 0
    above = [at for at in range(body) if _is_wordy(rows[at]) and _reach(rows[at]) >= needed]
    above = [at for at in above if len(rows[at].cells) == width] or above
    if not above:
        return None

    def merit(at: int) -> tuple[int, bool]:
        return _filled(rows[at]), _follows_gap(rows, at)

    return rows[max(above, key=merit)]


def below_title(rows: Sequence[Row]) -> Sequence[Row]:
    """The data of a table that has no header: what follows a title that is set apart."""
    top = next((at for at, row in enumerate(rows) if has_data(row)), 0)
    is_set_apart = _follows_gap(rows, top) and _filled(rows[top]) > 1
    if is_set_apart and all(_is_wordy(row) and _filled(row) == 1 for row in rows[:top]):
        return rows[top:]
    return rows


def has_data(row: Row) -> bool:
    return any(map(is_datum, row.cells))


def usual_width(rows: Sequence[Row]) -> int:
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width), default=1)


def _is_full_of_data(row: Row, width: int) -> bool:
    """A title may have a number in it, but it is seldom as wide as the table."""
    is_title = len(row.cells) != width and sum(map(is_datum, row.cells)) <= len(row.cells) / 2
    return has_data(row) and not is_title and (width == 1 or sum(map(bool, row.cells)) > 1)


def _is_wordy(row: Row) -> bool:
    """Dates and missing values are no more a column's name than numbers are."""
    cells = filter(None, row.cells)
    return not any(c in MISSING or c[0].isdigit() or is_datum(c) for c in cells)


def _filled(row: Row) -> int:
    """The first cell always counts, since a table's corner is often left empty."""
    return 1 + sum(cell not in MISSING for cell in row.cells[1:])


def _reach(row: Row) -> int:
    return max(at for at, cell in enumerate(row.cells) if cell)


def _follows_gap(rows: Sequence[Row], at: int) -> bool:
    return at > 0 and rows[at].line > rows[at - 1].line + 1
