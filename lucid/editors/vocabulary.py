"""The words that Lucid gives a meaning to, gathered from the compiler's own tables."""

from functools import cache

from eductor.primitives import REDUCTIONS
from eductor.spans import Text
from lucid.scopes.built_ins import FUNCTION_NAMES, WINDOW_FOLDS
from lucid.scopes.checked import Checked, check
from lucid.syntax.lexer import CONSTANTS, TOKEN_TYPES

# `\w` leaves out combining marks, which the compiler's lexer lets a name have.
NAME_PATTERN = r"[^\W\d][\w\u0300-\u036f\u0900-\u0dff\u0e31-\u0e4e]*"

CONSTANT_WORDS = frozenset({*CONSTANTS, "error"})
KEYWORDS = frozenset(filter(str.isidentifier, TOKEN_TYPES)) - CONSTANT_WORDS
# A keyword is a token type of its own, where operators share one for each precedence.
OPERATOR_WORDS = frozenset(word for word in KEYWORDS if TOKEN_TYPES[word] != word.upper())
PRIMITIVE_NAMES = frozenset({*FUNCTION_NAMES, *REDUCTIONS, *WINDOW_FOLDS})


@cache
def empty_program() -> Checked:
    """A program that declares nothing, so that its scopes hold just what is built in."""
    return check(Text("<empty>", "nil"))


@cache
def built_in_names() -> frozenset[str]:
    scopes = empty_program().prelude.outwards()
    return PRIMITIVE_NAMES.union(*(scope.symbols for scope in scopes))
