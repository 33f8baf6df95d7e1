"""Field Lucid and Ferd Lucid, in terms of the context operators on `space0` to `space3`.

The dimensions are named as if the program had written them, so a clause may declare its own.
"""

from eductor.spans import Span
from lucid.syntax import tree
from lucid.syntax.tree import Expression, Name

SPACES = ("space0", "space1", "space2", "space3")

# Each spelling, with the operator that it stands for and its dimension.
FIELD_OPERATORS = {
    f"{word}{number}": (operator, space)
    for word, operator in (("initial", "first"), ("succ", "next"), ("sby", "fby"))
    for number, space in enumerate(SPACES)
} | {"sby": ("fby", SPACES[0])}


def initial(x: Expression, span: Span) -> Expression:
    return _at(x, [tree.Literal(0, span), *_coordinates(span)[:-1]], span)


def rest(x: Expression, span: Span) -> Expression:
    return tree.ContextOperation("next", Name(SPACES[0], span), [x], span)


def cby(x: Expression, y: Expression, span: Span) -> Expression:
    lowered = _at(x, [*_coordinates(span)[1:], tree.Literal(0, span)], span)
    return tree.ContextOperation("fby", Name(SPACES[0], span), [lowered, y], span)


FERD_FUNCTIONS = {"initial": initial, "rest": rest}


def _coordinates(span: Span) -> list[Expression]:
    return [tree.Locator(Name(space, span), span) for space in SPACES]


def _at(x: Expression, coordinates: list[Expression], span: Span) -> Expression:
    names = (Name(space, span) for space in SPACES)
    return tree.At(x, list(zip(names, coordinates, strict=True)), span)
