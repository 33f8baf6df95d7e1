"""How deep and how large a value is. Text is an atom here."""

from collections.abc import Iterable
from typing import Any

from eductor.lists.forms import LIST_TYPES, Chain, Tail, Vector


def is_flat(items: Iterable[Any]) -> bool:
    return type(items) is Vector or LIST_TYPES.isdisjoint(map(type, items))


def is_deeper(value: Any, depth: int) -> bool:
    """Whether lists nest in the value to more than this depth.

    A chain or a tail remembers a no, so that a recursion down a list doesn't look at it all again.
    """
    if type(value) not in LIST_TYPES:
        return False
    if not depth:
        return True
    rest = value
    checked: list[Chain | Tail] = []
    while type(rest) is Chain and rest.depth_bound > depth:
        if is_deeper(rest.head, depth - 1):
            return True
        checked.append(rest)
        rest = rest.rest
    if type(rest) is tuple or rest.depth_bound > depth:
        if not is_flat(rest) and any(is_deeper(item, depth - 1) for item in rest):
            return True
        checked += [rest] if type(rest) is Tail else []
    for part in checked:
        part.depth_bound = depth
    return False


def size(value: Any) -> int:
    """NESL's measure: 1 for a scalar, and for a list or a text 1 more than its elements have."""
    sizes: dict[int, int] = {}  # by identity, since a small list can hold one large one many times

    def known(item: Any) -> int:
        if type(item) in LIST_TYPES:
            return sizes[id(item)]
        return 1 + len(item) if type(item) is str and len(item) != 1 else 1

    waiting = [value] if type(value) in LIST_TYPES else []
    while waiting:
        items = waiting[-1]
        if type(items) is Vector:
            sizes[id(items)] = 1 + len(items)
        elif id(items) not in sizes:
            if inner := [i for i in items if type(i) in LIST_TYPES and id(i) not in sizes]:
                waiting += inner
                continue
            sizes[id(items)] = 1 + sum(map(known, items))
        waiting.pop()
    return known(value)
