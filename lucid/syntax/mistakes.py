"""From a token that the parser can't take to the mistake that most likely put it there."""

import re

from eductor.errors import CompileError, suggest
from eductor.spans import Span
from lucid.syntax.lexer import ENDS_OPERAND, TOKEN_TYPES, Token

NOT_FROM_PLUCID = {
    "filter": "pLucid's `filter` is left out: a program never starts a process",
    "arg": "pLucid's `arg` is left out: a program never reads the command line or opens a file",
}
DEPTHS_HINT = "write `s` for a scalar, `[s]` for a list, or `[[s]]` for a list of lists"
_DEFAULT_HINT = "a default is a variable: `default rate = 0.1;`"
_DIVISION_AS_IN_PYTHON = re.compile(r" *//[^\n;]{1,30};")
_CLOSERS = {
    "(": ")",
    "[": "]",
    "AT_BRACE": "}",
    "IF": "fi",
    "CASE": "end",
    "COND": "end",
    "WHERE": "end",
}
_STARTS_OPERAND = {"NAME", "WORD", "LITERAL", "ERROR", "SHIFT", "IF", "CASE", "COND", "("}
_CLOSES = {"$end", "END", "FI", ";", ")", "]", "}"}


def diagnose(found: Token, previous: Token | None, stack: list[Token]) -> CompileError:
    """`stack` holds the tokens of the constructs that are not yet complete, outermost first."""
    if stack and stack[0].type == "DEFINITIONS":
        return _in_library(found, previous, stack)
    opener = _innermost_open(stack)
    what = "the end of the program" if found.type == "$end" else f"`{_brief(found)}`"
    if previous and previous.type == "NAME" and previous.value in NOT_FROM_PLUCID:
        return CompileError(NOT_FROM_PLUCID[previous.value], previous.span)
    if previous and previous.type == "DEFAULT" and opener and opener.type == "WHERE":
        if found.type == "=":
            return CompileError("expected a name to define", previous.span, *_reserved(previous))
        return CompileError(f"expected a name, but found {what}", found.span, _DEFAULT_HINT)
    if _in_heading(stack) and stack[-2:-1] and stack[-2].type == "DEFAULT":
        return CompileError(f"expected `=`, but found {what}", found.span, _DEFAULT_HINT)
    if previous and previous.type == "INCLUDE" and found.type not in _CLOSES:
        return CompileError("expected `;`", _just_after(previous), "add `;` here")
    if previous and previous[:2] == ("NAME", "include") and found.type not in _CLOSES:
        hint = 'write `include "name";` among the definitions of a clause'
        return CompileError(f"{what} doesn't belong here", found.span, hint)
    if previous and previous.type == "#" and found.type == "NAME":
        hints = f"a coordinate is `#.{found.value}`", "a comment starts with `//`"
        return CompileError(f"expected an operator, but found {what}", found.span, *hints)
    if found.type == "#":
        return CompileError("`#` doesn't belong here", found.span, "a comment starts with `//`")
    if found.type == "=" and previous and previous.type == "SHIFT" and _in_heading(stack):
        return CompileError("expected a name to define", previous.span, *_reserved(previous))
    if found.type == "=":
        return _stray_equals(found, opener)
    if found.type == "THROUGH":
        return CompileError("`..` doesn't belong here", found.span, "a range is written `[a..b]`")
    if previous and previous.type in (":", "[") and _in_heading(stack):
        return CompileError(f"expected a depth, but found {what}", found.span, DEPTHS_HINT)
    if opener and opener.type == "WHERE" and previous and previous.type in ("WHERE", ";"):
        if found.type in _CLOSES - {";"}:
            return _unclosed(opener, previous)
        return CompileError(
            f"expected a definition, but found {what}", found.span, *_reserved(found)
        )
    if previous is None or not _ends_operand(previous, stack):
        if previous and previous.type == ";" and opener is None:
            hint = "a program is one expression; definitions go in `where ... end`"
            return CompileError(f"found {what} after the end of the program", found.span, hint)
        if previous and previous.type == ";" and opener and found.type in _CLOSES - {";"}:
            return _unclosed(opener, previous)
        naming = stack and (stack[-1].type == "DIMENSION" or _in_heading(stack))
        expected = "a name" if naming else "an expression"
        return CompileError(f"expected {expected}, but found {what}", found.span, *_reserved(found))
    if found.type == "COMPARE" and not _in_heading(stack):
        return CompileError("comparisons don't chain", found.span, "write `a < b and b < c`")
    return _after_operand(found, what, previous, opener, stack)


def _in_library(found: Token, previous: Token | None, stack: list[Token]) -> CompileError:
    """A library file is diagnosed as a clause that has no `where` and needs no `end`."""
    clause = stack[0]._replace(type="WHERE")
    previous, stack = clause if previous is stack[0] else previous, [clause, *stack[1:]]
    if _innermost_open(stack) is clause:
        if found.type in _CLOSES - {";", "$end"}:
            return CompileError(f"`{found.spelling}` has nothing to close", found.span)
        if _in_heading(stack) and found.type not in _STARTS_OPERAND | {",", ":", "="}:
            hint = "a library file holds only definitions, such as `twice(x) = 2 * x;`"
            return CompileError("expected a definition", found.span, hint)
    return diagnose(found, previous, stack)


def _after_operand(
    found: Token, what: str, previous: Token, opener: Token | None, stack: list[Token]
) -> CompileError:
    inside = opener.type if opener else None
    starts_line = found.span.line > previous.span.line
    if inside == "WHERE" and _in_heading(stack) and stack[-1].type not in ("DIMENSION", "WHERE"):
        return CompileError(f"expected `=`, but found {what}", found.span, *_misspelt(previous))
    if opener and found.type in _CLOSES:
        if inside == "IF" and not any(t.type == "ELSE" for t in stack[stack.index(opener) :]):
            hint = "write `if a then b else c fi`"
            return CompileError("this `if` has no `else`", opener.span, hint)
        return _unclosed(opener, previous)
    if found.type in _STARTS_OPERAND | {"DIMENSION", "DEFAULT"}:
        misspelt = _misspelt(found)
        if inside in ("WHERE", "CASE", "COND") and (starts_line or not misspelt):
            hint = f"add `;` here, or an operator before {what}"
            if _DIVISION_AS_IN_PYTHON.match(previous.span.text.content, previous.span.end):
                hint = "`//` starts a comment; for whole division use `div`"
            return CompileError("expected `;`", _just_after(previous), hint, *misspelt)
        if inside == "[" and "for" in (found.spelling, previous.spelling):
            hint = "write `[f(x) for x in xs]`"
            return CompileError("expected a name and `in` after `for`", found.span, hint)
        if inside == "[" and not misspelt:
            hint = "write `[1, 2, 3]`"
            return CompileError("expected `,` between a list's elements", found.span, hint)
        if opener and starts_line and not misspelt:
            return _unclosed(opener, previous)
        return CompileError(f"expected an operator, but found {what}", found.span, *misspelt)
    if opener is None and found.type in _CLOSES:
        return CompileError(f"{what} has nothing to close", found.span)
    hints = ["write `if a then b else c fi`"] if inside == "IF" else []
    return CompileError(f"{what} doesn't belong here", found.span, *hints)


def _innermost_open(stack: list[Token]) -> Token | None:
    depth = 0  # a construct that has just closed may not have been reduced yet
    for token in reversed(stack):
        if token.type in _CLOSES - {";"}:
            depth += 1
        elif token.type in _CLOSERS:
            if not depth:
                return token
            depth -= 1
    return None


def _ends_operand(previous: Token, stack: list[Token]) -> bool:
    if previous.type == "DIMENSIONS" and stack[-1:] == [previous]:
        return any(token.type in ("NAME", "#") for token in stack[-2:-1])
    return previous.type in ENDS_OPERAND | {"DIMENSIONS", "INCLUDE"}


def _in_heading(stack: list[Token]) -> bool:
    """Whether the parser is in a clause, to the left of a definition's `=`."""
    for token in reversed(stack):
        if token.type in ("=", "IS_CURRENT", "END", "INCLUDE"):
            return False
        if token.type == "WHERE":
            return not any(later.type == "DIMENSION" for later in stack[stack.index(token) :])
    return False


def _stray_equals(found: Token, opener: Token | None) -> CompileError:
    hints = ["use `==` to compare"]
    if opener is None:
        hints.append("a definition goes in a clause: `x where x = 1; end`")
    return CompileError("`=` defines a name, and can't be used here", found.span, *hints)


def _unclosed(opener: Token, previous: Token) -> CompileError:
    closer = _CLOSERS[opener.type]
    hint = f"add `{closer}` to close the `{opener.spelling}` on line {opener.span.line}"
    return CompileError(f"expected `{closer}`", _just_after(previous), hint)


def _just_after(token: Token) -> Span:
    return Span(token.span.text, token.span.end, token.span.end)


def _misspelt(token: Token) -> list[str]:
    if token.type != "NAME" or len(token.value) < 2:
        return []
    return suggest(token.value, (word for word in TOKEN_TYPES if word.isalpha()))


def _reserved(token: Token) -> list[str]:
    is_word = token.spelling.isalpha() and token.type not in ("NAME", "WORD")
    return [f"`{token.spelling}` is a reserved word, so it can't be a name"] if is_word else []


def _brief(token: Token) -> str:
    return token.spelling if len(token.spelling) <= 30 else token.spelling[:27] + "..."
