"""Warnings of expressions that are legal, but that their author most likely read otherwise."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from eductor.spans import Span, annotate
from lucid.syntax import tree
from lucid.syntax.dialects import INDEXICAL, PLUCID, PYLUCID, Dialect

_LONGEST_QUOTE = 30
_PLUCID_FILTERS = re.compile(r"\b(?:asa|wvr|whenever|upon|attime)\b")
# The operators after which it matters whether a chain groups to the left or to the right.
_PRODUCTS = ("*", "/", "div", "mod")
_REGROUPED_BY = {"-": ("+", "-"), "*": ("div", "mod")} | dict.fromkeys(_PRODUCTS[1:], _PRODUCTS)


class Caution(NamedTuple):
    message: str
    span: Span
    hints: tuple[str, ...] = ()

    def __str__(self) -> str:
        return annotate(self.message, self.span, *self.hints)


def misreadings(expression: tree.Expression, dialect: Dialect) -> Iterator[Caution]:
    """The warnings about this expression itself, and not those inside it."""
    match expression:
        case tree.ContextOperation("fby", _, [tree.ContextOperation() as left, _]):
            if dialect is INDEXICAL:
                yield from _filter_before_fby(left, expression)
        case tree.Operation("list", [tree.Operation("element") as element]):
            yield from _list_of_lists(element, expression.span)
        case tree.Operation(operator, [tree.Operation(inner, [a, b]) as left, c]):
            is_regrouped = operator in _REGROUPED_BY.get(inner, ()) and _is_bare(left, a)
            if dialect is PYLUCID and is_regrouped:
                x, y, z = map(_quote, (a, b, c))
                hints = (
                    f"here it means `({x} {inner} {y}) {operator} {z}`; write that to say so",
                    f"for pyLucid's reading, write `{x} {inner} ({y} {operator} {z})`",
                )
                yield Caution(
                    "pyLucid's own parser groups this to the right", expression.span, hints
                )
        case tree.Operation("+" | "-", [tree.Use(tree.Name("abs", name), _, [x]) as call, _]):
            if dialect is PYLUCID and name.start == call.span.start:
                hint = f"here it takes only `{_quote(x)}`; write `({_quote(call)})` to say so"
                yield Caution("in pyLucid, `abs` takes this whole sum", expression.span, (hint,))


def _filter_before_fby(
    left: tree.ContextOperation, fby: tree.ContextOperation
) -> Iterator[Caution]:
    if len(left.operands) != 2 or not _is_bare(left, left.operands[0]):
        return
    (a, b), c = left.operands, fby.operands[1]
    along = {operation.dimension and operation.dimension.text for operation in (left, fby)}
    if len(along) > 1 or fby.span.start > a.span.start or c.span == fby.span:
        return  # no pLucid is written so; the last two are the halves of a definition
    if filter := _PLUCID_FILTERS.search(a.span.text.content, a.span.end, b.span.start):
        dot = f".{name}" if (name := along.pop()) else ""
        head, x, y = f"{_quote(a)} {filter[0]}{dot}", _quote(b), f"fby{dot} {_quote(c)}"
        hints = (
            f"here it means `({head} {x}) {y}`; write that to say so",
            f"for pLucid's reading, write `{head} ({x} {y})`, or use `--dialect plucid`",
        )
        yield Caution(f"pLucid groups `{filter[0]}` and `fby` the other way", fby.span, hints)


def _list_of_lists(element: tree.Expression, span: Span) -> Iterator[Caution]:
    items: list[tree.Expression] = []
    while isinstance(element, tree.Operation) and element.operator == "element":
        element, position = element.operands
        items.append(position)
    match element:
        case tree.Operation("list", [] | [_]) | tree.Literal(int() | float()):
            listed = ", ".join(
                [_quote(element), *(f"[{_quote(item)}]" for item in reversed(items))]
            )
            hint = f"for a list of lists, write `[{listed}]`; or for pLucid, {PLUCID.advice}"
            yield Caution("the later brackets here are an index, not a list", span, (hint,))


def _is_bare(operation: tree.Expression, first_operand: tree.Expression) -> bool:
    """Whether it has no parentheses, which its span would take in."""
    return operation.span.start == first_operand.span.start


def _quote(expression: tree.Expression) -> str:
    span = expression.span
    return " ".join(span.spelling.split()) if span.end - span.start <= _LONGEST_QUOTE else "..."
