"""Text to lines, and lines to rows of fields."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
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


class Passage(NamedTuple):
    """Whole lines that haven't been split apart, with no line end after the last."""

    first: int
    length: int
    text: str

    @property
    def numbers(self) -> range:
        return range(self.first, self.first + self.length)

    def blocks(self) -> Iterator[Lines]:
        texts = self.text.split("\n")
        for start in range(0, len(texts), BATCH_ROWS):
            yield Lines(self.first + start, texts[start : start + BATCH_ROWS])


class Row(NamedTuple):
    line: int
    cells: list[str]


class Split(NamedTuple):
    rows: list[Row]
    rest: Lines
    """The lines from the first row that is unfinished or faulty."""
    problem: str | None = None


def split_passages(chunks: Iterable[str], source: Source) -> Iterator[Passage]:
    """The whole lines of each chunk, as soon as it arrives."""
    number = 1
    unfinished: list[str] = []
    length = 0
    for chunk in chunks:
        whole, line_end, tail = chunk.rpartition("\n")
        if line_end:
            passage = Passage(number, whole.count("\n") + 1, "".join([*unfinished, whole]))
            unfinished, length, number = [], 0, passage.numbers.stop
            yield passage
        unfinished.append(tail)
        length += len(tail)
        if length > _MAX_LINE:
            raise source.fault(number, f"the line is over the limit of {_MAX_LINE >> 20} MB")
    # DOS programs end a file with Ctrl-Z.
    if last := "".join(unfinished).removesuffix("\x1a"):
        yield Passage(number, 1, last)


def split_plain(lines: Lines, delimiter: str | None, width: int) -> list[str] | None:
    """The fast path: every field in order, if each line is a full row."""
    fields = lines.texts if delimiter is None else _even_fields(lines.texts, delimiter, width)
    return None if delimiter == " " and fields and not all(fields) else fields


def split_rows(
    lines: Lines, delimiter: str | None, is_comment: Callable[[int, str], bool] = lambda *_: False
) -> Split:
    """With no delimiter, each line is one field and quotes mean nothing. Empty lines have none."""
    if delimiter is not None and any('"' in text for text in lines.texts):
        return _split_quoted(lines, delimiter, is_comment)
    rows = [
        Row(line, _split_unquoted(text, delimiter))
        for line, text in enumerate(lines.texts, lines.first)
        if not is_comment(line, text)
    ]
    return Split(rows, Lines(lines.numbers.stop, []))


def sample_rows(sample: Lines, delimiter: str | None) -> list[Row]:
    """The rows that aren't blank, trimmed. A line with faulty quotes counts as one field."""
    rows: list[Row] = []
    while sample.texts:
        good, rest, problem = split_rows(sample, delimiter)
        rows += good
        if problem is None:
            break
        rows.append(Row(rest.first, rest.texts[:1]))
        sample = rest.between(rest.first + 1)
    stripped = (Row(line, [cell.strip() for cell in cells]) for line, cells in rows)
    return [row for row in stripped if any(row.cells)]


def trimmed(cells: Iterable[str]) -> tuple[str, ...]:
    """A row as it is compared with another: with no padding, and no empty cells at its end."""
    tidy = [" ".join(cell.split()) for cell in cells]
    while tidy and not tidy[-1]:
        tidy.pop()
    return tuple(tidy)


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


def _split_quoted(lines: Lines, delimiter: str, is_comment: Callable[[int, str], bool]) -> Split:
    text = "\n".join(lines.texts) + "\n"
    if delimiter != " " and '" ' in text:
        # A strict reader catches stray quotes, but it also refuses padding after a closing one.
        text = re.sub(rf'(?<![^{re.escape(delimiter)}\n]) *+("(?:[^"]|"")*+") *', r"\1", text)
    padding = " " if delimiter == " " else ""
    rows = []
    line = read_to = lines.first  # where the row that is being read starts, and has got to

    def outside_comments() -> Iterator[str]:
        nonlocal line, read_to
        for number, each in enumerate(text.split("\n")[:-1], lines.first):
            read_to = number + 1
            if number == line and is_comment(number, each):
                line = read_to
            else:
                yield each.rstrip(padding) + "\n"

    reader = csv.reader(outside_comments(), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            rows.append(Row(line, cells))
            line = read_to
    except csv.Error as error:
        if "end of data" not in str(error):
            problem = _TOO_LONG if "field limit" in str(error) else _STRAY_QUOTE
            return Split(rows, lines.between(line), problem)
    return Split(rows, lines.between(line))
