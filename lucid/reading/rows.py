"""Text to lines, and lines to rows of fields."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from typing import NamedTuple

from lucid.reading.columns import BATCH_ROWS
from lucid.reading.source import Source

# Stands for the delimiter of a one-column table, whose fields may still be quoted.
NO_DELIMITER = "\x1f"

_MAX_LINE = 64 * 2**20
_TOO_LONG = f"a quote is never closed, or a field is over {csv.field_size_limit():,} characters"
_STRAY_QUOTE = 'a quoted field has text after its closing quote; a quote inside one is written ""'


class Lines(NamedTuple):
    first: int
    """The number of the first line, counting from 1."""
    texts: list[str]

    @property
    def numbers(self) -> range:
        return range(self.first, self.first + len(self.texts))

    def between(self, first: int, last: int | None = None) -> "Lines":
        skipped = min(max(first - self.first, 0), len(self.texts))
        stop = None if last is None else max(last + 1 - self.first, 0)
        return Lines(self.first + skipped, self.texts[skipped:stop])


class Row(NamedTuple):
    line: int
    cells: list[str]


class Split(NamedTuple):
    rows: list[Row]
    rest: Lines
    """The lines from the first row that is unfinished or faulty."""
    problem: str | None = None


def split_lines(chunks: Iterable[str], source: Source) -> Iterator[Lines]:
    """The whole lines of each chunk, as soon as it arrives."""
    number = 1
    unfinished: list[str] = []
    length = 0
    for chunk in chunks:
        *texts, tail = chunk.split("\n")
        if texts:
            texts[0] = "".join([*unfinished, texts[0]])
            unfinished, length = [], 0
            for start in range(0, len(texts), BATCH_ROWS):
                yield Lines(number + start, texts[start : start + BATCH_ROWS])
            number += len(texts)
        unfinished.append(tail)
        length += len(tail)
        if length > _MAX_LINE:
            raise source.fault(number, f"the line is over the limit of {_MAX_LINE >> 20} MB")
    # DOS programs end a file with Ctrl-Z.
    if last := "".join(unfinished).removesuffix("\x1a"):
        yield Lines(number, [last])


def split_plain(lines: Lines, delimiter: str | None, width: int) -> list[str] | None:
    """The fast path: every field in order, if each line is a full row that isn't blank."""
    fields = lines.texts if delimiter is None else _even_fields(lines.texts, delimiter, width)
    if fields is None:
        return None
    firsts = fields if delimiter == " " else fields[::width]
    return fields if all(map(str.strip, firsts)) else None


def split_rows(lines: Lines, delimiter: str | None) -> Split:
    """With no delimiter, each line is one field and quotes mean nothing. Empty lines have none."""
    if delimiter is not None and any('"' in text for text in lines.texts):
        return _split_quoted(lines, delimiter)
    rows = [_split_unquoted(text, delimiter) for text in lines.texts]
    return Split(list(map(Row, lines.numbers, rows)), Lines(lines.numbers.stop, []))


def _even_fields(texts: list[str], delimiter: str, width: int) -> list[str] | None:
    joined = delimiter.join(texts)
    if '"' not in joined:
        is_even = set(map(str.count, texts, repeat(delimiter))) == {width - 1}
        return joined.split(delimiter) if is_even else None
    try:
        rows = list(csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
    is_even = len(rows) == len(texts) and set(map(len, rows)) == {width}
    return list(chain.from_iterable(rows)) if is_even else None


def _split_unquoted(text: str, delimiter: str | None) -> list[str]:
    if not text.strip(" "):
        return []
    return [text] if delimiter is None else text.split(None if delimiter == " " else delimiter)


def _split_quoted(lines: Lines, delimiter: str) -> Split:
    text = "\n".join(lines.texts) + "\n"
    if delimiter != " " and '" ' in text:
        # A strict reader catches stray quotes, but it also refuses padding after a closing one.
        text = re.sub(rf'(?<![^{re.escape(delimiter)}\n]) *+("(?:[^"]|"")*+") *', r"\1", text)
    padding = " " if delimiter == " " else ""
    ended = (line.rstrip(padding) + "\n" for line in text.split("\n")[:-1])
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows = []
    line = lines.first
    try:
        for cells in reader:
            rows.append(Row(line, cells))
            line = lines.first + reader.line_num
    except csv.Error as error:
        if "end of data" not in str(error):
            problem = _TOO_LONG if "field limit" in str(error) else _STRAY_QUOTE
            return Split(rows, lines.between(line), problem)
    return Split(rows, lines.between(line))
