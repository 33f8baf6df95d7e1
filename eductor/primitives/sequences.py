"""Text and lists. A list's elements are never `eod` or errors, since these are all strict."""

from collections.abc import Callable

from eductor.errors import LimitError
from eductor.primitives.row import Fault, Primitive, at_least, exactly, expect, is_number
from eductor.values import Kind, Value, describe

LONGEST_SEQUENCE = 10**8

_ELEMENT = Kind.ANY & ~Kind.SPECIAL


def refuse_above_limit(name: str, length: int) -> None:
    if length > LONGEST_SEQUENCE:
        raise LimitError(f"`{name}` would give a list or text longer than {LONGEST_SEQUENCE:,}")


def _is_text(value: Value) -> bool:
    return type(value) is str


def _is_list(value: Value) -> bool:
    return type(value) is tuple


def _is_sequence(value: Value) -> bool:
    return type(value) in (tuple, str)


def _whole(name: str, position: Value) -> int:
    if type(position) is int or (type(position) is float and position.is_integer()):
        return int(position)
    raise Fault(f"{name} needs a whole number for a position, but is given {describe(position)}")


def _join_text(left: Value, right: Value) -> Value:
    if is_number(left) and is_number(right):
        raise Fault("`^` joins text; use `**` to raise a number to a power")
    expect("^", "two texts", _is_text, left, right)
    refuse_above_limit("^", len(left) + len(right))
    return left + right


def _append(left: Value, right: Value) -> Value:
    if not (_is_text(left) and _is_text(right)):
        expect("<>", "two lists", _is_list, left, right)
    refuse_above_limit("<>", len(left) + len(right))
    return left + right


def _prepend(head: Value, rest: Value) -> Value:
    if not _is_list(rest):
        raise Fault(f"`::` needs a list on its right side, but is given {describe(rest)}")
    return (head, *rest)


def _element(sequence: Value, position: Value) -> Value:
    if not _is_sequence(sequence):
        raise Fault(f"`[...]` needs a list, but is given {describe(sequence)}")
    if not 0 <= (index := _whole("`[...]`", position)) < len(sequence):
        raise Fault(f"{describe(position)} is not a position in {describe(sequence)}")
    return sequence[index]


def _nonempty(name: str, sequence: Value) -> Value:
    expect(name, "a list with an element", lambda s: _is_sequence(s) and len(s) > 0, sequence)
    return sequence


def _length(sequence: Value) -> int:
    expect("length", "a list or text", _is_sequence, sequence)
    return len(sequence)


def _substr(text: Value, first: Value, last: Value) -> Value:
    expect("substr", "text", _is_text, text)
    start, stop = _whole("`substr`", first), _whole("`substr`", last)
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
    "<>": Primitive("<>", exactly(2), _append, results=Kind.OTHER, may_refuse=True),
    "::": _row("::", 2, _prepend),
    "element": _row("[...]", 2, _element, _ELEMENT),
    "list": Primitive("[...]", at_least(0), lambda *elements: elements, results=Kind.OTHER),
}
FUNCTIONS = [
    _row("hd", 1, lambda sequence: _nonempty("hd", sequence)[0], _ELEMENT),
    _row("tl", 1, lambda sequence: _nonempty("tl", sequence)[1:]),
    _row("length", 1, _length, Kind.INTEGER),
    _row("substr", 3, _substr),
    _same_text("mkword"),
    _same_text("mkstring"),
]
