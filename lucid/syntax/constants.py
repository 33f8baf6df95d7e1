"""Literals: numbers, quoted text, and the words and list constants of pLucid and pyLucid.

The lexer reads them in programs, and `lucid.reading.constants` in input files.
"""

import re

from eductor.errors import CompileError
from eductor.numerals import parse_integer
from eductor.spans import Span, Text
from eductor.values import WORD_PATTERN, Value, word
from lucid.syntax.dialects import Dialect

NUMBER_PATTERN = r"~?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?"

_LONGEST_INTEGER = 1_000_000
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f"} | {c: c for c in "\\\"'`"}
_ITEM = rf"""(?x) \s*+ (?:
    (?P<number> ~?[0-9]+\.(?![0-9]) | {NUMBER_PATTERN} )
  | (?P<word> {WORD_PATTERN} )
  | (?P<string> [`'] (?:[^'\\\n]|\\[\s\S])*+ ' )
  | (?P<other> \S )
)"""


class UnclosedListError(CompileError):
    """The text ends inside a list constant."""


def number(span: Span) -> int | float:
    digits = span.spelling.removeprefix("~")
    if len(digits) > _LONGEST_INTEGER:
        raise CompileError(f"this number has more than {_LONGEST_INTEGER:,} digits", span)
    magnitude = parse_integer(digits) if digits.isdigit() else float(digits)
    return -magnitude if span.spelling.startswith("~") else magnitude


def quoted(span: Span, dialect: Dialect) -> str:
    """The text between the quotes. pLucid's may have octal escapes, and escaped line ends."""
    is_plucid = dialect.string_quote == "`"

    def unescape(escape: re.Match[str]) -> str:
        octal, character = escape.groups()
        if is_plucid and (octal or character == "\n"):
            return chr(int(octal, 8)) if octal else ""
        if character in _ESCAPES:
            return _ESCAPES[character]
        start = span.start + 1 + escape.start()
        place, hint = Span(span.text, start, start + 2), "write `\\\\` for a backslash"
        if character == "\n":
            raise CompileError("this text never ends", span, "close it on this line")
        raise CompileError(f"`{place.spelling}` is not an escape", place, hint)

    return re.sub(r"\\(?:([0-7]{1,3})|([\s\S]))", unescape, span.spelling[1:-1])


def constant(text: Text, start: int, dialect: Dialect) -> tuple[Value, int]:
    """The number, word, string or list constant that comes next, and where it ends."""
    unclosed: list[tuple[Span, list[Value]]] = []
    pattern = re.compile(_ITEM)
    while item := pattern.match(text.content, start):
        kind, start = str(item.lastgroup), item.end()
        span = Span(text, *item.span(kind))
        value: Value
        if kind == "number":
            value = number(span)
        elif kind == "word":
            value = word(span.spelling)
        elif kind == "string":
            value = quoted(span, dialect)
        elif span.spelling == "[":
            unclosed.append((span, []))
            continue
        elif span.spelling == "]" and unclosed:
            value = tuple(unclosed.pop()[1])
        elif span.spelling in "`'":
            raise CompileError("this text never ends", span, "close it on this line with '")
        else:
            hint = "a constant is a number, a word, a string, or a list of those in brackets"
            shown = span.spelling if span.spelling.isprintable() else ascii(span.spelling)
            raise CompileError(f"no constant starts with `{shown}`", span, hint)
        if not unclosed:
            return value, start
        unclosed[-1][1].append(value)
    raise UnclosedListError("this list never ends", unclosed[-1][0], "close it with `]`")
