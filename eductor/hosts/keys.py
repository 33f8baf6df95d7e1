"""What makes two calls the same call."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

from eductor.conversion import to_python
from eductor.values import Value
from warehouse.encoding import Unstorable, digest


class Remote:
    """A large result that is still on a cluster's worker: one item of a future's list."""

    def __init__(self, future: Any, position: int, content: bytes | None) -> None:
        self.future = future
        self.position = position
        self.content = content


class _Identity:
    """Stands for an object whose contents can't be read. It keeps the object alive."""

    __slots__ = ("value",)

    def __init__(self, value: Value) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return type(other) is _Identity and self.value is other.value


def content_of(value: Value) -> bytes | None:
    if isinstance(value, Remote):
        return value.content
    with suppress(Unstorable):
        return digest(to_python(value))
    return None


def call_key(name: str, operands: Sequence[Value]) -> Hashable:
    """It tells `1` from `1.0` and `true`, and `0.0` from `-0.0`, as Python's equality doesn't."""
    return (
        name,
        *(operand if type(operand) in (int, str) else _key(operand) for operand in operands),
    )


def _key(value: Value) -> Hashable:
    if type(value) in (float, bool):
        return (repr(value),)
    return content_of(value) or _Identity(value)
