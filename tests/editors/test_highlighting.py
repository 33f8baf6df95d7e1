"""The Pygments lexer agrees with the compiler's, and takes anything."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pygments.lexers import get_lexer_by_name, get_lexer_for_filename
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, String

from eductor.spans import Text
from lucid.editors.highlighting import LucidLexer
from lucid.syntax.lexer import tokenize

SAMPLES = sorted((Path(__file__).parents[2] / "samples").glob("*.ipl"))


def test_pygments_finds_it():
    assert type(get_lexer_by_name("lucid")) is type(get_lexer_for_filename("a.ipl")) is LucidLexer


def test_kinds_of_token():
    source = 'größe fby.x sqrt(~2e3) where X is current `a\' ^ "//"; y = pi + 1 // end\neod end'
    kinds = {text: kind for kind, text in LucidLexer().get_tokens(source)}
    expected = {
        "größe": Name,
        "fby": Operator.Word,
        "x": Name.Attribute,
        "sqrt": Name.Builtin,
        "pi": Name.Builtin,
        "~2e3": Number.Float,
        "1": Number.Integer,
        "where": Keyword,
        "current": Keyword,
        "eod": Keyword.Constant,
        "`a'": String.Backtick,
        '"//"': String.Double,
        "// end": Comment.Single,
    }
    assert {text: kinds[text] for text in expected} == expected


def test_for_and_in_are_keywords_only_in_a_generator():
    tokens = LucidLexer().get_tokens("[for + in for x in [1..2], y in in]")
    assert [kind is Keyword for kind, text in tokens if text in ("for", "in")] == [
        *(False, False),
        *(True, True, True),
        False,
    ]


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_samples_split_where_the_compiler_splits_them(path):
    source = path.read_text(encoding="utf-8")
    tokens = list(LucidLexer().get_tokens_unprocessed(source))
    assert Error not in {kind for _, kind, _ in tokens}
    starts = {token.span.start for token in tokenize(Text("", source))}
    assert starts <= {start for start, _, _ in tokens}


@given(st.text("a1.~e\"`'\\/*\n [%]@{é😀"))
@settings(deadline=None, database=None)
def test_no_text_is_lost(source):
    assert "".join(text for _, _, text in LucidLexer().get_tokens_unprocessed(source)) == source
