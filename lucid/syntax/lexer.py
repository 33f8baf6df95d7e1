# ruff: noqa: F821 - SLY supplies `_` and the token names while it builds the class.
# mypy: disable-error-code="name-defined, untyped-decorator, misc"
"""Characters to tokens.

Operators of one precedence share a token type. That keeps the grammar small.
"""

import re
from collections.abc import Iterator
from typing import ClassVar, NamedTuple, NoReturn

import sly
from sly.lex import Token as SlyToken

from eductor.errors import CompileError
from eductor.spans import Span, Text
from eductor.values import EOD, NOTHING, Value
from lucid.numerals import parse_integer
from lucid.syntax.characters import stray_character
from lucid.syntax.dialects import FIELD_OPERATORS


class Token(NamedTuple):
    type: str
    value: Value
    span: Span

    @property
    def spelling(self) -> str:
        return self.span.text.content[self.span.start : self.span.end]


_SPELLINGS = {
    "FOLLOW": "fby before cby",
    "FILTER": "asa wvr whenever upon @ attime",
    "OR": "or ||",
    "AND": "and &&",
    "NOT": "not !",
    "COMPARE": "== != < <= > >= eq ne lt le gt ge",
    "JOIN": ":: <> ++",
    "MULTIPLY": "* / div mod %",
    "POWER": "** ^",
    "SHIFT": "first next prev",
    "ERROR": "error",
    "THROUGH": "..",
}
_KEYWORDS = "where end dimension if then elseif else fi case of cond default"
TOKEN_TYPES = {
    **{spelling: type for type, spellings in _SPELLINGS.items() for spelling in spellings.split()},
    **{keyword: keyword.upper() for keyword in _KEYWORDS.split()},
    **{word: "FOLLOW" if word.startswith("sby") else "SHIFT" for word in FIELD_OPERATORS},
    "[%": "[",
    "%]": "]",
}
ENDS_OPERAND = frozenset({"NAME", "LITERAL", "ERROR", "END", "FI", ")", "]", "}", "#"})
_SYNONYMS = {"whenever": "wvr", "attime": "@", "||": "or", "&&": "and", "!": "not", "++": "<>"}
CONSTANTS = {"true": True, "false": False, "nil": (), "eod": EOD, "nothing": NOTHING}
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f"} | {c: c for c in "\\\"'`"}
_LONGEST_INTEGER = 1_000_000


class _Lexer(sly.Lexer):
    tokens: ClassVar = {"LITERAL", "NAME", "AT_BRACE", "SYMBOL", "TEXT", "OPEN_COMMENT"}
    ignore = " \t\r\n\f"
    ignore_line_comment = r"//[^\n]*"
    ignore_block_comment = r"/\*[\s\S]*?\*/"

    def __init__(self, source: Text) -> None:
        self.source = source

    def span(self, token: SlyToken) -> Span:
        return Span(self.source, token.index, token.end)

    @_(r"/\*")
    def OPEN_COMMENT(self, token: SlyToken) -> NoReturn:
        raise CompileError("this comment never ends", self.span(token), "close it with `*/`")

    @_(r"~?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")
    def LITERAL(self, token: SlyToken) -> SlyToken:
        digits = token.value.removeprefix("~")
        if len(digits) > _LONGEST_INTEGER:
            message = f"this number has more than {_LONGEST_INTEGER:,} digits"
            raise CompileError(message, self.span(token))
        number = parse_integer(digits) if digits.isdigit() else float(digits)
        token.value = -number if token.value.startswith("~") else number
        return token

    @_(r'"(?:[^"\\\n]|\\.)*+"', r"`(?:[^'\\\n]|\\.)*+'")
    def TEXT(self, token: SlyToken) -> SlyToken:
        def unescape(escape: re.Match[str]) -> str:
            if escape[1] in _ESCAPES:
                return _ESCAPES[escape[1]]
            start = token.index + 1 + escape.start()
            raise CompileError(
                f"`{escape[0]}` is not an escape",
                Span(self.source, start, start + 2),
                "write `\\\\` for a backslash",
            )

        token.type = "LITERAL"
        token.value = re.sub(r"\\(.)", unescape, token.value[1:-1])
        return token

    # `\w` leaves out combining marks, without which many scripts can't spell a word.
    @_(r"[^\W\d](?:\w|[\u0300-\u036f\u0900-\u0dff\u0e31-\u0e4e])*")
    def NAME(self, token: SlyToken) -> SlyToken:
        if token.value in CONSTANTS:
            token.type, token.value = "LITERAL", CONSTANTS[token.value]
            return token
        return _classified(token, "NAME")

    AT_BRACE = r"@\s*\{"

    @_(r"\[%|%\]|\|\||&&|[=!<>]=|::|<>|\+\+|\*\*|\.\.|[-+*/%^!<>@=#.,:;()\[\]}]")
    def SYMBOL(self, token: SlyToken) -> SlyToken:
        return _classified(token, token.value)

    def error(self, token: SlyToken) -> NoReturn:
        raise stray_character(Span(self.source, token.index, token.index + 1))


def _classified(token: SlyToken, otherwise: str) -> SlyToken:
    token.type = TOKEN_TYPES.get(token.value, otherwise)
    token.value = _SYNONYMS.get(token.value, token.value)
    return token


def tokenize(source: Text) -> Iterator[Token]:
    lexer = _Lexer(source)
    for token in lexer.tokenize(source.content):
        yield Token(token.type, token.value, lexer.span(token))
