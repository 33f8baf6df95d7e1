"""Dotted names, which reach into nested JSON."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from lucid.reading.columns import matching, position_of
from lucid.reading.json_scanner import RepeatedKey

Path: TypeAlias = tuple[str | int, ...]

_DEEPEST_LISTED = 4


def follow(value: Any, path: Path) -> Any:
    """None if the value has nothing there."""
    for step in path:
        if type(value) is dict:
            value = value.get(step)
        elif type(value) is list and type(step) is int and step < len(value):
            value = value[step]
        elif type(value) is not RepeatedKey:
            return None
    return value


def find_path(name: str, values: Sequence[Any]) -> Path | None:
    """The keys, and items of arrays by number, that a name spells. A key may have dots too."""
    keys = keys_of(values)
    width = max((len(value) for value in values if type(value) is list), default=0)
    for head, rest in _cuts(name):
        found = matching(head, keys)
        step = keys[found[0]] if len(found) == 1 else position_of(head, width)
        if step is not None:
            inner = () if rest is None else find_path(rest, [follow(v, (step,)) for v in values])
            if inner is not None:
                return step, *inner
    return None


def array_at(name: str, document: Any) -> list[Any] | None:
    """The items of the array that a name leads to, each followed along the rest of the name."""
    for head, rest in _cuts(name):
        path = find_path(head, [document])
        if path and type(items := follow(document, path)) is list and int not in map(type, path):
            inner = () if rest is None else find_path(rest, items)
            if inner is not None and (
                rest is None or not rest.isdecimal() or list in map(type, items)
            ):
                return [follow(item, inner) for item in items]
    return None


def keys_of(values: Iterable[Any]) -> list[str]:
    return list(dict.fromkeys(key for value in values if type(value) is dict for key in value))


def dotted_names(values: Sequence[Any], depth: int = _DEEPEST_LISTED) -> Iterator[str]:
    """For a message: the names of the innermost members."""
    for key in keys_of(values)[:100]:
        inner = depth and [*dotted_names([follow(value, (key,)) for value in values], depth - 1)]
        yield from [f"{key}.{name}" for name in inner] if inner else [key]


def _cuts(name: str) -> Iterator[tuple[str, str | None]]:
    yield name, None
    dots = [at for at, character in enumerate(name) if character == "."]
    yield from ((name[:at], name[at + 1 :]) for at in reversed(dots))
