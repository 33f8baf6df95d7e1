"""Text and lists. A list's elements are never `eod` or errors, since these are all strict."""

from collections.abc import Callable, Sequence
from itertools import chain

from eductor.lists.forms import prepended, tail
from eductor.primitives.costs import size_of_operands, size_of_result
from eductor.primitives.limits import refuse_above_limit
from eductor.primitives.row import Fault, Primitive, at_least, exactly, expect, is_number
from eductor.primitives.shortcuts import shortcut
from eductor.primitives.spreading import list_of
from eductor.values import LIST_TYPES, NOTHING, Kind, Value, describe, is_list

ELEMENT = Kind.ANY & ~Kind.SPECIAL

_SEQUENCE_TYPES = LIST_TYPES | {str}


def _is_text(value: Value) -> bool:
    return type(value) is str


def is_sequence(value: Value) -> bool:
    return type(value) in _SEQUENCE_TYPES


def whole(name: str, what: str, number: Value) -> int:
    if type(number) is int or (type(number) is float and number.is_integer()):
        return int(number)
    raise Fault(f"`{name}` needs a whole number for {what}, but is given {describe(number)}")


def integers(name: str, start: int, stop: int, stride: int = 1) -> Value:
    length = max(0, -((start - stop) // stride))
    refuse_above_limit(name, length)
    members = range(start, stop, stride)
    return shortcut("integers", length, members) or tuple(members)


def concatenated(name: str, sequences: Sequence[Value]) -> Value:
    length = sum(map(len, sequences))
    refuse_above_limit(name, length)
    return shortcut("concatenate", length, sequences) or tuple(chain.from_iterable(sequences))


def _range(first: Value, last: Value) -> Value:
    return integers("..", whole("..", "a bound", first), whole("..", "a bound", last) + 1)


def _join_text(left: Value, right: Value) -> Value:
    if is_number(left) and is_number(right):
        raise Fault("`^` joins text; use `**` to raise a number to a power")
    expect("^", "two texts", _is_text, left, right)
    refuse_above_limit("^", len(left) + len(right))
    return left + right


def _append(left: Value, right: Value) -> Value:
    if not (_is_text(left) and _is_text(right)):
        expect("<>", "two lists", is_list, left, right)
        return concatenated("<>", (left, right))
    refuse_above_limit("<>", len(left) + len(right))
    return left + right


def _prepend(head: Value, rest: Value) -> Value:
    if not is_list(rest):
        raise Fault(f"`::` needs a list on its right side, but is given {describe(rest)}")
    return rest if head is NOTHING else prepended(head, rest)


def _element(sequence: Value, position: Value) -> Value:
    if type(sequence) not in _SEQUENCE_TYPES:
        raise Fault(f"`[...]` needs a list, but is given {describe(sequence)}")
    index = position if type(position) is int else whole("[...]", "a position", position)
    if not 0 <= index < len(sequence):
        raise Fault(f"{describe(position)} is not a position in {describe(sequence)}")
    return sequence[index]


def _nonempty(name: str, sequence: Value) -> Value:
    if not (type(sequence) in _SEQUENCE_TYPES and sequence):
        raise Fault(f"`{name}` needs a list with an element, but is given {describe(sequence)}")
    return sequence


def _tail(sequence: Value) -> Value:
    return sequence[1:] if _is_text(_nonempty("tl", sequence)) else tail(sequence)


def _length(sequence: Value) -> int:
    expect("length", "a list or text", is_sequence, sequence)
    return len(sequence)


def _substr(text: Value, first: Value, last: Value) -> Value:
    expect("substr", "text", _is_text, text)
    start, stop = whole("substr", "a position", first), whole("substr", "a position", last)
    if not 1 <= start <= stop + 1 <= len(text) + 1:
        raise Fault(f"`substr` is given positions that are not in {describe(text)}")
    return text[start - 1 : stop]


def _same_text(name: str) -> Primitive:
    def meaning(text: Value) -> Value:
        expect(name, "text", _is_text, text)
        return text

    return _row(name, 1, meaning)


def _row(
    name: str, arity: int, meaning: Callable[..., Value], gives: Kind = Kind.OTHER
) -> Primitive:
    return Primitive(name, exactly(arity), meaning, results=gives)


OPERATORS = {
    "^": Primitive("^", exactly(2), _join_text, results=Kind.OTHER, may_refuse=True),
    "<>": Primitive(
        "<>", exactly(2), _append, results=Kind.OTHER, may_refuse=True, cost=size_of_operands
    ),
    "..": Primitive(
        "..", exactly(2), _range, results=Kind.OTHER, may_refuse=True, cost=size_of_result
    ),
    "::": _row("::", 2, _prepend),
    "element": _row("[...]", 2, _element, ELEMENT),
    "list": Primitive("[...]", at_least(0), lambda *items: list_of(items), results=Kind.OTHER),
}
FUNCTIONS = [
    _row("hd", 1, lambda sequence: _nonempty("hd", sequence)[0], ELEMENT),
    _row("tl", 1, _tail),
    _row("length", 1, _length, Kind.INTEGER),
    _row("substr", 3, _substr),
    _same_text("mkword"),
    _same_text("mkstring"),
]
