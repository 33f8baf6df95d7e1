"""What makes two calls the same call."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

from eductor.conversion import to_python
from eductor.values import Value
from warehouse.encoding import Unstorable, digest


class Remote:
    """A large result that is still on a cluster's worker: one item of what a job left there."""

    def __init__(self, holding: Any, position: int, content: bytes | None) -> None:
        self.holding = holding
        self.position = position
        self.content = content


class Shared:
    """A large argument of many calls. They are given `frozen`, whose hash is `content`."""

    def __init__(self, value: Value, frozen: object, content: bytes | None) -> None:
        self.frozen = frozen
        self.content = content
        self.key: Hashable = value if type(value) is str else content or _Identity(value)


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
    if isinstance(value, Remote | Shared):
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
    return value.key if type(value) is Shared else content_of(value) or _Identity(value)
