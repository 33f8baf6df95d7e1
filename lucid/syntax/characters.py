"""What to say of a character that starts no token. Most come from pasting or from habit."""

import unicodedata

from eductor.errors import CompileError
from eductor.spans import Span

_CURLY_QUOTES = "\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb"
_LOOKALIKES = {
    "\u2010": "-",
    "\u2011": "-",
    "\u2013": "-",
    "\u2014": "-",
    "\u2212": "-",
    "\u00d7": "*",
    "\u00f7": "/",
    "\u2260": "!=",
    "\u2264": "<=",
    "\u2265": ">=",
    "\u037e": ";",
    "\uff1b": ";",
    "&": "and",
    "|": "or",
}
_HINTS = {
    "'": 'text goes in double quotes: "like this"',
    "~": "`~` only marks a negative number, as in `~3`; use `-` to negate",
    "{": "braces follow `@`, as in `x@{i: 0}`",
}


def stray_character(span: Span, string_quote: str | None) -> CompileError:
    character = span.text.content[span.start]
    name = f"U+{ord(character):04X} {unicodedata.name(character, '')}".strip()
    if character in ('"', "`", string_quote):
        closer = '"' if character == '"' else "'"
        return CompileError("this text never ends", span, f"close it on this line with {closer}")
    if character in _CURLY_QUOTES:
        return CompileError(f"this is a curly quote ({name})", span, 'use a straight one: "')
    if character in "\u00a0\u2007\u202f":
        return CompileError(f"this is a non-breaking space ({name})", span, "use a plain space")
    if not character.isprintable():
        hint = "use a plain space" if character.isspace() else "delete it"
        return CompileError(f"there is an invisible character here ({name})", span, hint)
    message = f"`{character}` ({name}) means nothing in Lucid"
    if character in _LOOKALIKES:
        return CompileError(message, span, f"did you mean `{_LOOKALIKES[character]}`?")
    return CompileError(message, span, *filter(None, [_HINTS.get(character)]))
