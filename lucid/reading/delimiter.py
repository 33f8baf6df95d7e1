"""Finds what separates the fields of a table, from its first lines."""

from collections.abc import Sequence

from eductor.amounts import is_number
from lucid.reading.header import has_data, usual_width
from lucid.reading.rows import Lines, Row, sample_rows

# Commas come last, since files that use another delimiter often have them in their numbers.
_DELIMITERS = "\t;|,"


def likely_delimiters(
    sample: Lines, may_be_one_column: bool, has_columns: bool, decimal: str | None
) -> list[str]:
    """Every delimiter that splits some line, the most regular first.

    If the caller `has_columns` in mind, spaces count wherever they split every line alike.
    """
    splits = {d: sample_rows(sample, d) for d in _DELIMITERS if any(d in t for t in sample.texts)}
    if may_be_one_column and _has_commas_only_in_numbers(sample, decimal):
        splits.pop(",", None)
    scores = {delimiter: _regularity(rows) for delimiter, rows in splits.items()}
    ranked = sorted((d for d in scores if scores[d][0]), key=scores.__getitem__, reverse=True)
    spaced = sample_rows(sample, " ")
    is_even = len({len(row.cells) for row in spaced}) == 1 and any(map(has_data, spaced))
    if _is_grid_of_numbers(spaced) or (has_columns and is_even and len(spaced[0].cells) > 1):
        ranked.append(" ")
    return ranked


def splits_most(rows: Sequence[Row]) -> bool:
    """Whether the rows look like a table rather than lines that have the odd separator."""
    body = [row for row in rows if has_data(row)] or rows
    return usual_width(body) > 1 or sum(len(row.cells) > 1 for row in body) > len(body) / 2


def _regularity(rows: Sequence[Row]) -> tuple[int, int]:
    split = [row for row in rows if len(row.cells) > 1]
    width = usual_width(split)
    return len(split), sum(len(row.cells) == width for row in split)


def _has_commas_only_in_numbers(sample: Lines, decimal: str | None) -> bool:
    """`1,5` is two fields or one number. A line with no comma, such as a header, settles it."""
    rows = sample_rows(sample, None)
    with_commas = [row.cells[0] for row in rows if "," in row.cells[0]]
    is_settled = decimal is not None or len(with_commas) < len(rows)
    return is_settled and all(map(is_number, with_commas))


def _is_grid_of_numbers(rows: Sequence[Row]) -> bool:
    body = [row.cells for row in rows if has_data(row)]
    return (
        sum(sum(map(is_number, cells)) > max(1, len(cells) / 2) for cells in body) > len(body) / 2
    )
