"""The text form of a value."""

from collections.abc import Callable, Sequence

from eductor.numerals import format_integer
from eductor.values import LIST_TYPES, Error, Value

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"})


def show(value: Value) -> str:
    """`2`, `2.5`, `true`, `[1, 2]`. Text has quotes only inside a list."""
    return value if isinstance(value, str) else spell_nested(value, _spell_item)


def show_all(values: Sequence[Value]) -> list[str]:
    return spell_numbers(values) or list(map(show, values))


def spell_numbers(values: Sequence[Value]) -> list[str] | None:
    """The fast path of every writer: the text of a batch that holds only numbers, else None."""
    kinds = set(map(type, values))
    if kinds == {float}:
        return list(map(repr, values))
    if kinds <= {int, float}:
        # A NaN in first place fails this test, and so takes the slow path with long integers.
        is_short = max(map(abs, values), default=0) < 1e300
        return list(map(repr, values)) if is_short else None
    return None


def spell_nested(value: Value, spell_item: Callable[[Value], str]) -> str:
    """A value with its lists in brackets, however deeply they nest."""
    if type(value) not in LIST_TYPES:
        return spell_item(value)
    parts = ["["]
    open_lists = [enumerate(value)]
    while open_lists:
        for position, item in open_lists[-1]:
            if position:
                parts.append(", ")
            if type(item) in LIST_TYPES:
                parts.append("[")
                open_lists.append(enumerate(item))
                break
            parts.append(spell_item(item))
        else:
            parts.append("]")
            open_lists.pop()
    return "".join(parts)


def _spell_item(value: Value) -> str:
    match value:
        case bool():
            return "true" if value else "false"
        case int():
            return format_integer(value)
        case str():
            return f'"{value.translate(_ESCAPES)}"'
        case Error():
            return "error"
    return str(value)
