# mypy: disable-error-code="no-untyped-call"
"""A Pygments lexer. Unlike the compiler's, it takes any text, however unfinished."""

import re
from collections.abc import Iterator
from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups
from pygments.token import (
    Comment,
    Keyword,
    Name,
    Number,
    Operator,
    Punctuation,
    String,
    Whitespace,
    _TokenType,
)

from lucid.editors import vocabulary

# `for` and `in` are ordinary names anywhere but in `[... for x in xs, y in ys]`.
_GENERATOR = rf"(\s*)({vocabulary.NAME_PATTERN})(\s+)(in)\b"


def _word(_: RegexLexer, match: re.Match[str]) -> Iterator[tuple[int, _TokenType, str]]:
    kinds = (
        (vocabulary.CONSTANT_WORDS, Keyword.Constant),
        (vocabulary.OPERATOR_WORDS, Operator.Word),
        (vocabulary.KEYWORDS, Keyword),
        (vocabulary.built_in_names(), Name.Builtin),
    )
    yield match.start(), next((kind for words, kind in kinds if match[0] in words), Name), match[0]


class LucidLexer(RegexLexer):
    """Indexical Lucid."""

    name = "Lucid"
    aliases = ("lucid", "ipl")
    filenames = ("*.ipl",)
    mimetypes = ("text/x-lucid",)

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (r"\s+", Whitespace),
            (r"//.*", Comment.Single),
            (r"/\*[\s\S]*?(?:\*/|\Z)", Comment.Multiline),
            (r'"(?:[^"\\\n]|\\.)*+"?', String.Double),
            (r"`(?:[^'\\\n]|\\.)*+'?", String.Backtick),
            (r"~?[0-9]+(?:\.[0-9]+(?:[eE][-+]?[0-9]+)?|[eE][-+]?[0-9]+)", Number.Float),
            (r"~?[0-9]+", Number.Integer),
            (r"include(?=\s*[\"`])", Keyword),
            (r"\A#(?:INDEXICALLUCID|GIPL)\b", Comment.Preproc),
            (r"(is)(\s+)(current)\b", bygroups(Keyword, Whitespace, Keyword)),
            (rf"(for\b){_GENERATOR}", bygroups(Keyword, Whitespace, Name, Whitespace, Keyword)),
            (rf"(,){_GENERATOR}", bygroups(Punctuation, Whitespace, Name, Whitespace, Keyword)),
            (vocabulary.NAME_PATTERN, _word),
            (r"\.\.", Operator),
            (rf"(\.)({vocabulary.NAME_PATTERN})", bygroups(Punctuation, Name.Attribute)),
            (r"\[%|%\]", Punctuation),
            (r"\|\||&&|[=!<>]=|::|<>|\+\+|\*\*|[-+*/%^!<>@=#]", Operator),
            (r"[.,:;()\[\]{}]", Punctuation),
        ]
    }
