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
from eductor.values import EOD, NOTHING, WORD_PATTERN, Value, word
from lucid.syntax import constants
from lucid.syntax.characters import stray_character
from lucid.syntax.dialects import INDEXICAL, PLUCID, Dialect
from lucid.syntax.spaces import FIELD_OPERATORS


class Token(NamedTuple):
    type: str
    value: Value
    span: Span

    @property
    def spelling(self) -> str:
        return self.span.spelling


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
    **{name: "FOLLOW" if name.startswith("sby") else "SHIFT" for name in FIELD_OPERATORS},
    "[%": "[",
    "%]": "]",
}
ENDS_OPERAND = frozenset({"NAME", "LITERAL", "ERROR", "END", "FI", ")", "]", "}", "#"})
_SYNONYMS = {"whenever": "wvr", "attime": "@", "||": "or", "&&": "and", "!": "not", "++": "<>"}
CONSTANTS = {"true": True, "false": False, "nil": (), "eod": EOD, "nothing": NOTHING}


class _Lexer(sly.Lexer):
    tokens: ClassVar = {"LITERAL", "NAME", "AT_BRACE", "SYMBOL", "TEXT", "OPEN_COMMENT"}
    ignore = " \t\r\n\f"
    ignore_line_comment = r"//[^\n]*"
    ignore_block_comment = r"/\*[\s\S]*?\*/"

    def __init__(self, source: Text, dialect: Dialect) -> None:
        self.source = source
        self.dialect = dialect
        self.previous: Value = None

    def span(self, token: SlyToken) -> Span:
        return Span(self.source, token.index, token.end)

    @_(r"/\*")
    def OPEN_COMMENT(self, token: SlyToken) -> NoReturn:
        raise CompileError("this comment never ends", self.span(token), "close it with `*/`")

    @_(constants.NUMBER_PATTERN)
    def LITERAL(self, token: SlyToken) -> SlyToken:
        if self.dialect is PLUCID:  # where `2.` is a number
            return self.literal(token, *constants.constant(self.source, token.index, self.dialect))
        return self.literal(token, constants.number(self.span(token)), token.end)

    @_(r'"(?:[^"\\\n]|\\.)*+"', r"[`'](?:[^'\\\n]|\\[\s\S])*+'")
    def TEXT(self, token: SlyToken) -> SlyToken:
        if token.value[0] == "'" != self.dialect.string_quote:
            self.error(token)
        if self.dialect.string_quote and (found := self.match(f'"({WORD_PATTERN})"', token)):
            return self.literal(token, word(found[1]), found.end())
        return self.literal(token, constants.quoted(self.span(token), self.dialect), token.end)

    # `\w` leaves out combining marks, without which many scripts can't spell a word.
    @_(r"[^\W\d](?:\w|[\u0300-\u036f\u0900-\u0dff\u0e31-\u0e4e])*")
    def NAME(self, token: SlyToken) -> SlyToken:
        if token.value in CONSTANTS:
            token.type, token.value = "LITERAL", CONSTANTS[token.value]
            return token
        return self.classified(token, "NAME")

    AT_BRACE = r"@\s*\{"

    @_(r"\[%|%\]|\|\||&&|[=!<>]=|::|<>|\+\+|\*\*|\.\.|[-+*/%^!<>@=#.,:;()\[\]}]")
    def SYMBOL(self, token: SlyToken) -> SlyToken:
        if self.dialect.string_quote and token.value == "[":
            return self.literal(token, *constants.constant(self.source, token.index, self.dialect))
        is_file_name = self.dialect is PLUCID and self.previous == "include"
        if is_file_name and (found := self.match(r'<([^<>"\n]+)>', token)):
            return self.literal(token, found[1], found.end())
        return self.classified(token, token.value)

    def error(self, token: SlyToken) -> NoReturn:
        span = Span(self.source, token.index, token.index + 1)
        raise stray_character(span, self.dialect.string_quote)

    def match(self, pattern: str, token: SlyToken) -> re.Match[str] | None:
        return re.compile(pattern).match(self.source.content, token.index)

    def literal(self, token: SlyToken, value: Value, end: int) -> SlyToken:
        token.type, token.value = "LITERAL", value
        token.end = self.index = end
        return token

    def classified(self, token: SlyToken, otherwise: str) -> SlyToken:
        spelling = token.value
        token.type = self.dialect.keywords.get(spelling) or TOKEN_TYPES.get(spelling, otherwise)
        token.value = _SYNONYMS.get(spelling, spelling)
        return token


def tokenize(source: Text, dialect: Dialect = INDEXICAL) -> Iterator[Token]:
    lexer = _Lexer(source, dialect)
    for token in lexer.tokenize(source.content):
        lexer.previous = token.value
        yield Token(token.type, token.value, lexer.span(token))
