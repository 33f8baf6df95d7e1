"""Places in a program's text, and the excerpts that show them in messages."""

from typing import NamedTuple
from unicodedata import combining, east_asian_width

_EXCERPT_WIDTH = 100


class Text(NamedTuple):
    """A program's source, with the name that messages call it by. Lines end in `\\n`.

    A library file has the place of the `include` that brought it in.
    """

    name: str
    content: str
    included_at: "Span | None" = None


class Span(NamedTuple):
    """The characters of a text from `start` up to, but not including, `end`."""

    text: Text
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.text.content.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.text.content.rfind("\n", 0, self.start)

    @property
    def place(self) -> str:
        return f"{self.text.name}:{self.line}:{self.column}"

    @property
    def line_name(self) -> str:
        """`line 3`, or in a library file `line 3 of lib/filters.ipl`."""
        return f"line {self.line}" + (f" of {self.text.name}" if self.text.included_at else "")

    @property
    def spelling(self) -> str:
        return self.text.content[self.start : self.end]

    @property
    def in_program(self) -> "Span":
        """Itself, or in a library file, the program's own `include` that led there."""
        span = self
        while span.text.included_at:
            span = span.text.included_at
        return span

    def through(self, last: "Span") -> "Span":
        return Span(self.text, self.start, last.end)

    def __repr__(self) -> str:
        return f"<{self.place}>"


def annotate(message: str, span: Span | None, *notes: str) -> str:
    """The message, then the line that it speaks of with the span marked, then the notes."""
    if span is None:
        return "\n".join([message, *(f"   = {note}" for note in notes)])
    before, marked, after = _excerpt(span)
    number = f"{span.line:>2}"
    margin = " " * len(number)
    return "\n".join(
        [
            message,
            f"{margin}--> {span.place}",
            f"{margin} |",
            f"{number} | {before}{marked}{after}",
            f"{margin} | {' ' * _width(before)}{'^' * max(1, _width(marked))}",
            *(f"{margin} = {note}" for note in notes),
        ]
    )


def _excerpt(span: Span) -> tuple[str, str, str]:
    """The span's first line in three parts, each cut to a width that a terminal can show."""
    content = span.text.content
    line_end = content.find("\n", span.start)
    if line_end < 0:
        line_end = len(content)
    mark_end = min(span.end, line_end, span.start + _EXCERPT_WIDTH)
    before = content[span.start - span.column + 1 : span.start]
    after = content[mark_end:line_end]
    if len(before) > _EXCERPT_WIDTH:
        before = "..." + before[-_EXCERPT_WIDTH // 2 :]
    if len(after) > _EXCERPT_WIDTH:
        after = after[: _EXCERPT_WIDTH // 2] + "..."
    return _printable(before), _printable(content[span.start : mark_end]), _printable(after)


def _printable(part: str) -> str:
    return "".join(c if c.isprintable() else " " for c in part.replace("\t", "    "))


def _width(part: str) -> int:
    return sum(2 if east_asian_width(c) in "WF" else 1 for c in part if not combining(c))
