"""The decisions that need spacing or a look ahead, made between the lexer and the parser.

- `.i.j`, `.i,j` and the brackets of GIPSY's `f[i, j](x)` become one DIMENSIONS token.
- `is current` and `include "name"` become one token each, so that the words stay free as names.
- A word such as `hd` becomes a prefix operator where an operand follows it. A dialect has more of
  these, and infix ones, and may use some of our keywords as names.
- GIPSY's header is dropped. After one, `#d` is `#.d`.
- In brackets, `for x in` and a later `, y in` become one FOR token, so both words stay free too.
  An `if` that follows their lists becomes ONLY_IF, since it has no `fi`.
- Field Lucid's `sby1` becomes `fby` and its dimension, and so on.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from eductor.errors import CompileError
from lucid.syntax.dialects import INDEXICAL, Dialect
from lucid.syntax.lexer import ENDS_OPERAND, Token
from lucid.syntax.spaces import FIELD_OPERATORS
from lucid.syntax.tree import Name

_HEADERS = ("INDEXICALLUCID", "GIPL")
_STARTS_OPERAND = frozenset({"NAME", "LITERAL", "ERROR", "SHIFT", "#"})
# In a dialect only: ours has `[x for x in tl if p]`.
_ALSO_STARTS_OPERAND = frozenset({"IF", "CASE", "COND", "NOT"})
_TAKE_A_DIMENSION = frozenset({"first", "next", "prev", "fby", "before"})


class _Group(NamedTuple):
    """A bracket or a clause that is open. After its `for`, a list counts as opened by that."""

    opener: str
    commas_separate: bool


def phrases(tokens: Sequence[Token], dialect: Dialect) -> Iterator[Token]:
    """The tokens as the parser wants them. The last one given must be the end of the text."""
    groups = [_Group("", commas_separate=False)]
    previous = ""
    has_header = tokens[0].type == "#" and tokens[1].type == "NAME" and tokens[1].value in _HEADERS
    position = 2 if has_header else 0
    while (token := tokens[position]).type != "$end":
        position += 1
        group = groups[-1]
        if token.spelling in dialect.unreserved and _is_name(tokens, position, previous, dialect):
            token = Token("NAME", token.spelling, token.span)
        if token.type == ".":
            token, position = _dimensions(
                tokens, position, previous == "NAME", group.commas_separate
            )
        elif previous == "NAME" and (names := _bracketed_dimensions(tokens, position - 1)):
            position += 2 * len(names)
            token = Token("DIMENSIONS", names, token.span.through(tokens[position - 1].span))
        elif has_header and previous == "#" and token.type == "NAME":
            yield Token("DIMENSIONS", [Name(token.value, token.span)], token.span)
            previous = "LITERAL"
            continue
        elif previous in ("WHERE", "DEFINITIONS", ";") and _is_include(token, tokens[position]):
            span = token.span.through(tokens[position].span)
            token = Token("INCLUDE", Name(str(tokens[position].value), span), span)
            position += 1
        elif token.type == "+" and previous not in ENDS_OPERAND and dialect.string_quote == "`":
            continue  # pLucid's unary plus
        elif token.type == "NAME" and token.value in dialect.infixes and previous in ENDS_OPERAND:
            token = token._replace(type=dialect.infixes[token.value])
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
        elif token.type == "NAME" and token.value in dialect.prefixes:
            is_applied = _starts_operand(tokens, position, dialect)
            if is_applied and not _is_generator(tokens, position, group):
                token = token._replace(type=dialect.prefixes[token.value])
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


def _is_include(token: Token, following: Token) -> bool:
    is_text = following.type == "LITERAL" and isinstance(following.value, str)
    return is_text and token[:2] == ("NAME", "include")


def _starts_operand(tokens: Sequence[Token], position: int, dialect: Dialect) -> bool:
    before, token = tokens[position - 1], tokens[position]
    if token.type == "[":
        return token.spelling == "[%" or not _touch(before, token)
    if dialect is not INDEXICAL and token.type == "-":  # `abs -x`, but not `length - 1`
        return not _touch(before, token) and _touch(token, tokens[position + 1])
    if token.type == "NAME":
        is_infix = token.value in dialect.infixes and tokens[position + 1].type != "("
        return not (is_infix or _is_current(tokens, position))
    if dialect is not INDEXICAL and token.type in _ALSO_STARTS_OPERAND:
        return True
    is_name = (
        token.spelling in dialect.unreserved and tokens[position + 1].type not in _STARTS_OPERAND
    )
    return is_name or token.type in _STARTS_OPERAND


def _is_name(tokens: Sequence[Token], position: int, previous: str, dialect: Dialect) -> bool:
    """Whether the keyword before `position`, which the dialect doesn't reserve, is a name here."""
    if tokens[position - 1].type in ("SHIFT", "DIMENSION"):
        following = tokens[position].type
        return following == "-" or not (
            following == "." or _starts_operand(tokens, position, dialect)
        )
    return previous not in ENDS_OPERAND


def _bracketed_dimensions(tokens: Sequence[Token], position: int) -> list[Name]:
    """The names in `[i, j](`, which can't be an index, since a list's element is never called."""
    names: list[Name] = []
    while tokens[position].type == ("," if names else "[") and tokens[position + 1].type == "NAME":
        names.append(Name(tokens[position + 1].value, tokens[position + 1].span))
        position += 2
    is_call = names and tokens[position].type == "]" and tokens[position + 1].type == "("
    return names if is_call else []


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
