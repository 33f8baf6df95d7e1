"""Comment lines, and how to tell them from rows that start with `#` or `%`, such as `#1,25`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from lucid.reading.cells import MISSING, is_datum
from lucid.reading.rows import Lines, Row, sample_rows
from lucid.reading.source import Source

_SIGNS = ("#", "%")
_FIELD = r'[^\s,;|"]+'


def signs_of(source: Source) -> tuple[str, ...]:
    stated = source.options.comments
    return _SIGNS if stated is None else () if stated == "none" else (stated,)


def is_signed(text: str, signs: tuple[str, ...]) -> bool:
    """A spreadsheet puts quotes around a comment that has a comma. `#N/A` is a missing value."""
    text = text.lstrip(' \t"')
    first = text.startswith(signs) and re.match(_FIELD, text)
    return bool(first and first[0] not in MISSING)


class Comments(NamedTuple):
    """Judges the signed lines of one table. `are_certain` if no row of it can start with a sign."""

    source: Source
    delimiter: str | None
    width: int
    are_certain: bool
    has_numbers: bool
    has_signed_rows: bool
    is_numbered: bool
    """Whether its first column has numbers or dates."""

    @classmethod
    def among(
        cls, rows: Sequence[Row], delimiter: str | None, width: int, source: Source
    ) -> "Comments":
        """From the first rows below the header, comments included."""
        signs = signs_of(source)
        plain = [row.cells for row in rows if not is_signed(row.cells[0], signs)]
        firsts = [cells[0] for cells in plain if cells[0] not in MISSING]
        numbered = sum(first[0].isdigit() or is_datum(first) for first in firsts)
        tight = [
            row
            for row in rows
            if len(row.cells) == width and re.match(r"[#%][^\s#%]", row.cells[0])
        ]
        has_numbers = any(is_datum(cell) for cells in plain for cell in cells)
        with_numbers = sum(any(map(is_datum, row.cells)) for row in tight)
        has_signed_rows = with_numbers >= max(1, len(plain))
        is_stated = source.options.comments is not None
        is_numbered = numbered > len(firsts) / 2 and not has_signed_rows
        are_certain = is_stated or is_numbered
        return cls(source, delimiter, width, are_certain, has_numbers, has_signed_rows, is_numbered)

    def includes(self, line: int, text: str) -> bool:
        if not is_signed(text, signs_of(self.source)):
            return False
        if self.are_certain or self.width == 1:
            return self.are_certain
        rows = sample_rows(Lines(line, [text]), self.delimiter)
        cells = rows[0].cells if rows else []
        if len(cells) != self.width or not any(cells[1:]):
            return True
        is_tight = not re.match(r"#[\s#]", cells[0])
        if not any(map(is_datum, cells)):
            return self.has_numbers or not is_tight
        if cells[0][:1] == "%" or cells[0] == "#" or (is_tight and self.has_signed_rows):
            return False
        raise self.source.fault(
            line, "this may be a comment or a row; say which with --comments '#' or --comments none"
        )


def without_comments(sample: Lines, source: Source) -> Lines:
    """The sample with each signed line made blank, but for those that may well be rows."""

    def is_prose(text: str) -> bool:
        is_tight = re.match(r'\s*"?[#%][^\s#%]', text) and source.options.comments is None
        return not (is_tight and any(map(is_datum, re.findall(_FIELD, text))) and not has_plain)

    signs = signs_of(source)
    signed = [is_signed(text, signs) for text in sample.texts]
    pairs = list(zip(sample.texts, signed, strict=True))
    has_plain = any(re.search(r"\d", text) for text, sign in pairs if not sign)
    return Lines(sample.first, ["" if sign and is_prose(text) else text for text, sign in pairs])


def spellings(line: int, text: str, delimiter: str | None) -> list[Row]:
    """The ways in which a comment may list the names of the columns."""
    bare = re.sub(r"^\s*[#%]+\s*", "", text)
    # Between delimiters, the sign may be part of the first name, as in `# of items` or `%change`.
    texts = [bare] if delimiter == " " else [bare, text] if "%" in text[:2] else [text, bare]
    texts.append(re.sub(r"^\w+:\s+", "", bare))  # `#Fields: date time`
    splits = [",", "\t", " "] if delimiter == " " else [delimiter, " "]
    ways = [(t, split) for split in splits for t in texts if split != " " or t is not text]
    return [row for t, split in ways for row in sample_rows(Lines(line, [t]), split)]
