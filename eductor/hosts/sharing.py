"""Finds the large arguments that many calls share, so that each is hashed once and sent once."""

import sys
from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import islice

from cachetools import LRUCache

from eductor.hosts.images import Image
from eductor.hosts.keys import Shared, content_of
from eductor.lists.forms import Vector
from eductor.values import Value
from warehouse.sizes import size_of

_LARGE = 2**18  # bytes
_MOST_RECENT = 32
_SAMPLES = 16
_NUMBERS = frozenset({int, float, bool})
_SCALARS = _NUMBERS | {str}


@dataclass
class _Candidate:
    """Holding the value keeps its id from being used again."""

    value: Value
    weight: int
    is_wanted_again: bool
    shared: Shared | None = None


class Sharing:
    """A constant is shared from its first use. A result or an immutable value is, from its second.

    Anything else is hashed at every use, since an input may give one buffer with new contents.
    """

    def __init__(self, budget: int) -> None:
        self._constants: dict[int, _Candidate] = {}
        self._recent: LRUCache[int, _Candidate] = LRUCache(
            budget, lambda candidate: max(candidate.weight, budget // _MOST_RECENT)
        )

    def set_constants(self, values: Iterable[Value]) -> None:
        candidates = (_Candidate(value, _weight(value), True) for value in values)
        self._constants = {id(c.value): c for c in candidates if c.weight >= _LARGE}

    def add(self, value: Value, is_used: bool = False) -> None:
        """Whatever was known of the object is forgotten: a function may have filled it again."""
        if type(value) not in _NUMBERS and (weight := _weight(value)) >= _LARGE:
            self._recent.pop(id(value), None)
            if weight <= self._recent.maxsize:
                self._recent[id(value)] = _Candidate(value, weight, is_used)

    def arguments(self, operands: Sequence[Value]) -> Sequence[Value]:
        """The operands, with a `Shared` in place of each that is."""
        if _NUMBERS.issuperset(map(type, operands)):
            return operands
        return [*map(self._argument, operands)]

    def _argument(self, value: Value) -> Value:
        candidate = self._constants.get(id(value)) or self._recent.get(id(value))
        if candidate is None:
            if _is_immutable(value):
                self.add(value, is_used=True)
            return value
        if not candidate.is_wanted_again:
            candidate.is_wanted_again = True
            return value
        try:
            candidate.shared = candidate.shared or _frozen(value)
        except (OSError, RecursionError):  # no room for an image, or too deep to copy
            return value
        return candidate.shared


def _frozen(value: Value) -> Shared:
    """Contents that are hashed are copied too, so that the hash stays true of what calls get."""
    content, numpy = content_of(value), sys.modules.get("numpy")
    if content is None or _is_immutable(value):
        return Shared(value, value, content)
    is_array = numpy and type(value) is numpy.ndarray
    return Shared(value, Image.of(value) if is_array else deepcopy(value), content)


def _is_immutable(value: Value) -> bool:
    if type(value) is tuple:
        return _SCALARS.issuperset(map(type, value))
    return type(value) in (str, bytes, Vector)


def _weight(value: object, depth: int = 2) -> int:
    """Roughly its bytes, with those of a dict's values or of an object's attributes."""
    if type(value) is Vector:
        return int(value.array.nbytes)
    parts = value if isinstance(value, dict) else getattr(value, "__dict__", None)
    if not (depth and isinstance(parts, dict) and parts):
        return size_of(value)
    sample = [_weight(part, depth - 1) for part in islice(parts.values(), _SAMPLES)]
    return max(size_of(value), sum(sample) * len(parts) // len(sample))
