"""JSON values one at a time from text that is still arriving."""

import json
import re
from collections import Counter
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

from eductor.numerals import parse_integer
from lucid.reading.columns import BATCH_ROWS, Cells, excerpt
from lucid.reading.source import Source

# The record separator of RFC 7464 counts as space.
_SPACE = re.compile(r"[ \t\n\x1e]*")
_MORE_DIGITS = re.compile(r"[\d.eE+-]*\Z")
_LONGEST_TOKEN = len(r"\ud83d\ude00")
_LAST_COMMA = "JSON allows no comma after the last item"


class RepeatedKey(NamedTuple):
    """Stands for the values of a key that one object has twice. It is a fault only if read."""

    key: str
    has_array: bool

    @property
    def problem(self) -> str:
        return f"one object has the key {excerpt(self.key)} twice; rename or remove one of them"


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        with_arrays = {key for key, value in pairs if type(value) is list}
        counts = Counter(key for key, _ in pairs)
        members |= {key: RepeatedKey(key, key in with_arrays) for key in counts if counts[key] > 1}
    return members


_DECODER = json.JSONDecoder(parse_int=parse_integer, object_pairs_hook=_object)


class JsonScanner:
    """Gathers values into a batch, which it hands over before any read that might wait."""

    def __init__(self, chunks: Iterator[str], source: Source) -> None:
        self._chunks = chunks
        self._source = source
        self._text = ""
        self._at = 0
        self._has_ended = False
        self._line = 1
        self._counted = 0
        self._lines: list[int] = []
        self._values: list[Any] = []

    def sequence(self) -> Iterator[Cells]:
        """Values one after another, as in JSON Lines."""
        while (yield from self._peek()):
            yield from self._scan()
        yield from self._hand_over()

    def items(self) -> Iterator[Cells]:
        """The items of the one array that is the whole text."""
        yield from self._peek()
        self._at += 1
        mark = yield from self._peek()
        while mark != "]":
            yield from self._scan()
            mark = yield from self._peek()
            if mark == ",":
                self._at += 1
                if (yield from self._peek()) == "]":
                    yield from self._fail(self._at, _LAST_COMMA)
            elif mark != "]":
                yield from self._fail(self._at, "expected `,` or `]`")
        self._at += 1
        if (yield from self._peek()):
            yield from self._fail(
                self._at, "more follows the array; for one array a line use --input-format jsonl"
            )
        yield from self._hand_over()

    def _peek(self) -> Generator[Cells, None, str]:
        """The next character that isn't space, or nothing at the end."""
        while True:
            if space := _SPACE.match(self._text, self._at):
                self._at = space.end()
            if self._at < len(self._text) or self._has_ended:
                return self._text[self._at : self._at + 1]
            yield from self._read_more()

    def _scan(self) -> Iterator[Cells]:
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except RecursionError:
                yield from self._fail(self._at, "it nests too deeply")
            except json.JSONDecodeError as error:
                if self._has_ended or not self._may_be_cut_short(error):
                    yield from self._fail(error.pos, _explain(error))
            else:
                is_number = type(value) in (int, float)
                if self._has_ended or not (is_number and _MORE_DIGITS.match(self._text, end)):
                    break
            yield from self._read_more()
        self._lines.append(self._line_at(self._at))
        self._values.append(value)
        self._at = end
        if len(self._values) == BATCH_ROWS:
            yield from self._hand_over()

    def _may_be_cut_short(self, error: json.JSONDecodeError) -> bool:
        rest = self._text[error.pos :]
        return "Unterminated" in error.msg or (len(rest) <= _LONGEST_TOKEN and "\n" not in rest)

    def _read_more(self) -> Iterator[Cells]:
        yield from self._hand_over()
        self._line_at(self._at)
        parts = [self._text[self._at :]]
        # A value is parsed afresh after each read, so doubling keeps a long one linear.
        wanted = 1 if self._source.is_live else len(parts[0])
        for chunk in self._chunks:
            parts.append(chunk)
            if (wanted := wanted - len(chunk)) <= 0:
                break
        else:
            self._has_ended = True
        self._text, self._at, self._counted = "".join(parts), 0, 0

    def _hand_over(self) -> Iterator[Cells]:
        if self._values:
            batch = Cells(self._lines, self._values)
            self._lines, self._values = [], []
            yield batch

    def _line_at(self, position: int) -> int:
        self._line += self._text.count("\n", self._counted, position)
        self._counted = position
        return self._line

    def _fail(self, position: int, problem: str) -> Iterator[Cells]:
        yield from self._hand_over()
        start = self._line_at(self._at)
        if position == len(self._text):
            raise self._source.fault(start, "the JSON is cut short")
        line = self._line_at(position)
        within = f", in the value that starts on line {start}" if start < line else ""
        found = excerpt(self._text[position : position + 41].partition("\n")[0])
        raise self._source.fault(line, f"bad JSON at {found}{within}: {problem}")


def _explain(error: json.JSONDecodeError) -> str:
    found = error.doc[error.pos : error.pos + 1]
    if found in ("/", "#"):
        return "JSON has no comments"
    if found in ("]", "}") and error.doc[: error.pos].rstrip().endswith(","):
        return _LAST_COMMA
    if found in ("'", "\u201c", "\u201d"):
        return "JSON text goes in straight double quotes"
    message = error.msg.removesuffix(" at").removesuffix(" starting")
    return message[0].lower() + message[1:]
