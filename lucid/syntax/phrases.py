"""The decisions that need spacing or a look ahead, made between the lexer and the parser.

- `.i.j` and `.i,j` become one DIMENSIONS token.
- `is current` becomes one token, so that both words stay free as names.
- A word such as `hd` becomes a prefix operator where an operand follows it.
- In brackets, `for x in` and a later `, y in` become one FOR token, so both words stay free too.
  An `if` that follows their lists becomes ONLY_IF, since it has no `fi`.
- Field Lucid's `sby1` becomes `fby` and its dimension, and so on.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from eductor.errors import CompileError
from lucid.syntax.dialects import FIELD_OPERATORS
from lucid.syntax.lexer import ENDS_OPERAND, Token
from lucid.syntax.tree import Name

_PREFIX_WORDS = frozenset(
    "iseod iserror isnumber isatom islist isnull isword isstring hd tl".split()  # noqa: SIM905
)
_TAKE_A_DIMENSION = frozenset({"first", "next", "prev", "fby", "before"})


class _Group(NamedTuple):
    """A bracket or a clause that is open. After its `for`, a list counts as opened by that."""

    opener: str
    commas_separate: bool


def phrases(tokens: Sequence[Token]) -> Iterator[Token]:
    """The tokens as the parser wants them. The last one given must be the end of the text."""
    groups = [_Group("", commas_separate=False)]
    previous = ""
    position = 0
    while (token := tokens[position]).type != "$end":
        position += 1
        group = groups[-1]
        if token.type == ".":
            token, position = _dimensions(
                tokens, position, previous == "NAME", group.commas_separate
            )
        elif _is_current(tokens, position - 1):
            token = Token("IS_CURRENT", None, token.span.through(tokens[position].span))
            position += 1
        elif previous in ENDS_OPERAND and _is_generator(tokens, position - 1, group):
            name, last = tokens[position : position + 2]
            token = Token("FOR", Name(name.value, name.span), token.span.through(last.span))
            groups[-1] = group._replace(opener="FOR")
            position += 2
        elif token.type == "IF" and group.opener == "FOR" and previous in ENDS_OPERAND:
            token = token._replace(type="ONLY_IF")
        elif token.type in ("FOLLOW", "SHIFT") and token.value not in _TAKE_A_DIMENSION:
            if tokens[position].type == ".":
                message = f"`{token.value}` can't be given a dimension"
                raise CompileError(message, token.span, "write `first.d`, `next.d` or `fby.d`")
            if token.value in FIELD_OPERATORS:
                operator, space = FIELD_OPERATORS[token.value]
                yield token._replace(value=operator)
                previous = token.type
                token = Token("DIMENSIONS", [Name(space, token.span)], token.span)
        elif token.type == "NAME" and token.value in _PREFIX_WORDS:
            if _starts_operand(tokens, position) and not _is_generator(tokens, position, group):
                token = token._replace(type="WORD")
        elif token.type in ("[", "AT_BRACE", "(", "WHERE", "CASE", "COND"):
            is_call = token.type == "(" and previous == "NAME"
            groups.append(_Group(token.type, is_call or token.type in ("[", "AT_BRACE")))
        elif token.type in (")", "]", "}", "END") and len(groups) > 1:
            groups.pop()
        if token.type != "DIMENSIONS":
            previous = token.type
        yield token


def _is_generator(tokens: Sequence[Token], position: int, group: _Group) -> bool:
    token = tokens[position]
    is_for = token[:2] == ("NAME", "for")
    if not (is_for or (token.type == "," and group.opener == "FOR")):
        return False
    if tokens[position + 1].type != "NAME" or tokens[position + 2][:2] != ("NAME", "in"):
        return False
    if is_for and group.opener == "FOR":
        hints = "walk lists in step with `for x in xs, y in ys`", "for every pair, nest the lists"
        raise CompileError("a list has only one `for`", token.span, *hints)
    if is_for and group.opener != "[":
        raise CompileError("`for` goes in brackets", token.span, "write `[f(x) for x in xs]`")
    return True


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
