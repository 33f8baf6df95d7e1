"""The coordinates of opaque dimensions, and the primitives that make and read them."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache
from operator import attrgetter
from weakref import WeakValueDictionary

from eductor.primitives.row import Primitive, at_least, exactly
from eductor.values import Kind, Value, Word
from warehouse.sizes import size_of


class Held(str):
    """An argument's value as a coordinate. It tells `1` from `1.0` and `true`, unlike Python.

    It is a text that identifies the value, so that tables hash and compare it at the speed of C.
    """

    __slots__ = ("value",)
    value: Value

    @property
    def nbytes(self) -> int:
        return size_of(self.value)


def _hold(value: Value) -> int | Held:
    kind = type(value)
    if kind is int:
        return int(value)
    mark = "'" if kind is str else '"' if kind is Word else ""
    held = Held(value.hex() if kind is float else mark + value if mark else id(value))
    held.value = value
    return held


class Activation:
    """One call: its site, and those of the caller's coordinates that its arguments depend on."""

    __slots__ = ("__weakref__", "captured", "site")

    def __init__(self, site: int, captured: tuple[Hashable, ...]) -> None:
        self.site = site
        self.captured = captured


def _opaque(
    name: str, arities: range, meaning: Value, results: Kind, python: str = ""
) -> Primitive:
    return Primitive(name, arities, meaning, results=results, is_strict=False, inline=python)


HOLD = _opaque(
    "hold",
    exactly(1),
    _hold,
    Kind.OTHER,
    "{0} if type({0}) is int else {meaning}({0})",
)
RELEASE = _opaque(
    "release",
    exactly(1),
    lambda held: held if type(held) is int else held.value,
    Kind.ANY,
    "{0} if type({0}) is int else {0}.value",
)
SITE = _opaque("site", exactly(1), attrgetter("site"), Kind.INTEGER, "{0}.site")


def activator(site: int) -> Primitive:
    """Gives the one activation of this call site for the captured coordinates."""
    alive: WeakValueDictionary[tuple[Hashable, ...], Activation] = WeakValueDictionary()

    def activate(*captured: Hashable) -> Activation:
        activation = alive.get(captured)
        if activation is None:
            activation = alive[captured] = Activation(site, captured)
        return activation

    row = _opaque("activate", at_least(0), activate, Kind.OTHER)
    return replace(row, detail=("activate", site))


@cache
def captured_coordinate(position: int, is_opaque: bool) -> Primitive:
    row = _opaque(
        "captured",
        exactly(1),
        lambda activation: activation.captured[position],
        Kind.OTHER if is_opaque else Kind.INTEGER,
        f"{{0}}.captured[{position}]",
    )
    return replace(row, detail=("captured", position))
