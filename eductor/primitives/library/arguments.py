"""What the list functions share: the checks of their arguments, and the making of their rows.

A meaning here takes the function's name first, for its faults to give.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from eductor.primitives.costs import size_of_operands
from eductor.primitives.row import Fault, Primitive, exactly
from eductor.primitives.sequences import is_sequence, whole
from eductor.primitives.shortcuts import shortcut
from eductor.values import Kind, Value, describe, is_list


def row(
    name: str,
    arity: int,
    meaning: Callable[..., Value],
    gives: Kind = Kind.OTHER,
    cost: Callable[[Sequence[Value], Value], tuple[int, int]] = size_of_operands,
    may_refuse: bool = False,
) -> Primitive:
    named = partial(meaning, name)
    return Primitive(name, exactly(arity), named, results=gives, may_refuse=may_refuse, cost=cost)


def through(vector_function: str, meaning: Callable[..., Value]) -> Callable[..., Value]:
    """The meaning, with a shortcut that is tried first where a list is long."""

    def quickened(name: str, *operands: Value) -> Value:
        longest = max(map(len, filter(is_list, operands)), default=0)
        result = shortcut(vector_function, longest, *operands)
        return meaning(name, *operands) if result is None else result

    return quickened


def sequence(name: str, value: Value, what: str = "a list") -> Value:
    if not is_sequence(value):
        raise Fault(f"`{name}` needs {what}, but is given {describe(value)}")
    return value


def all_of(name: str, items: Value, what: str, accepts: Callable[[Value], bool]) -> Value:
    for position, item in enumerate(sequence(name, items, f"a list of {what}")):
        if not accepts(item):
            raise Fault(f"`{name}` needs {what}, but element {position} is {describe(item)}")
    return items


def flags_in(name: str, flags: Value) -> Value:
    return all_of(name, flags, "booleans", lambda flag: type(flag) is bool)


def count_of(name: str, what: str, number: Value, most: int | None = None) -> int:
    count = whole(name, what, number)
    if count < 0 or (most is not None and count > most):
        bounds = "of 0 or more" if most is None else f"from 0 to {most}"
        raise Fault(f"`{name}` needs {what} {bounds}, but is given {describe(number)}")
    return count


def position_in(name: str, items: Value, index: Value) -> int:
    position = whole(name, "an index", index)
    if not 0 <= position < len(items):
        problem = f"is out of range for {describe(items)}"
        raise Fault(f"`{name}` is given {describe(index)} as an index, which {problem}")
    return position


def like(original: Value, elements: Iterable[Value]) -> Value:
    """A list of the elements, or a text if the original is one and they are all characters."""
    items = tuple(elements)
    is_text = type(original) is str and all(type(c) is str and len(c) == 1 for c in items)
    return "".join(items) if is_text else items
