"""The decisions that need spacing or a look ahead, made between the lexer and the parser.

- `.i.j` and `.i,j` become one DIMENSIONS token.
- `is current` becomes one token, so that both words stay free as names.
- A word such as `hd` becomes a prefix operator where an operand follows it.
"""

from collections.abc import Iterator, Sequence

from eductor.errors import CompileError
from lucid.syntax.lexer import Token
from lucid.syntax.tree import Name

_PREFIX_WORDS = frozenset(
    "iseod iserror isnumber isatom islist isnull isword isstring hd tl".split()  # noqa: SIM905
)


def phrases(tokens: Sequence[Token]) -> Iterator[Token]:
    """The tokens as the parser wants them. The last one given must be the end of the text."""
    commas_separate = [False]  # for each bracket or clause that is open
    previous = ""
    position = 0
    while (token := tokens[position]).type != "$end":
        position += 1
        if token.type == ".":
            token, position = _dimensions(tokens, position, previous == "NAME", commas_separate[-1])
        elif _is_current(tokens, position - 1):
            token = Token("IS_CURRENT", None, token.span.through(tokens[position].span))
            position += 1
        elif token.type == "NAME" and token.value in _PREFIX_WORDS:
            if _starts_operand(tokens, position):
                token = token._replace(type="WORD")
        elif token.type in ("[", "AT_BRACE"):
            commas_separate.append(True)
        elif token.type in ("(", "WHERE", "CASE", "COND"):
            commas_separate.append(token.type == "(" and previous == "NAME")
        elif token.type in (")", "]", "}", "END") and len(commas_separate) > 1:
            commas_separate.pop()
        if token.type != "DIMENSIONS":
            previous = token.type
        yield token


def _is_current(tokens: Sequence[Token], position: int) -> bool:
    return tokens[position][:2] == ("NAME", "is") and tokens[position + 1][:2] == (
        "NAME",
        "current",
    )


def _starts_operand(tokens: Sequence[Token], position: int) -> bool:
    token = tokens[position]
    if token.type == "[":
        return token.spelling == "[%" or not _touch(tokens[position - 1], token)
    starts = token.type in ("NAME", "LITERAL", "ERROR", "SHIFT", "#")
    return starts and not _is_current(tokens, position)


def _touch(left: Token, right: Token) -> bool:
    return left.span.end == right.span.start


def _dimensions(
    tokens: Sequence[Token], position: int, several: bool, commas_separate: bool
) -> tuple[Token, int]:
    """The dimension names that start at `position`, after a dot, and the position after them."""
    dot = tokens[position - 1]
    names = []
    while True:
        name = tokens[position]
        if name.type != "NAME":
            raise _no_dimension(tokens, position)
        names.append(Name(name.value, name.span))
        position += 1
        joiner = tokens[position]
        joins = joiner.type == "." or (
            joiner.type == ","
            and tokens[position + 1].type == "NAME"
            and (
                not commas_separate
                or (_touch(name, joiner) and _touch(joiner, tokens[position + 1]))
            )
        )
        if not (several and joins):
            return Token("DIMENSIONS", names, dot.span.through(name.span)), position
        position += 1


def _no_dimension(tokens: Sequence[Token], position: int) -> CompileError:
    before, dot, after = tokens[position - 2], tokens[position - 1], tokens[position]
    in_number = "LITERAL" in (before.type, after.type)
    hints = ["a real has digits on both sides of its point: `0.5`, `2.0`"] if in_number else []
    return CompileError("expected a dimension's name after `.`", dot.span, *hints)
