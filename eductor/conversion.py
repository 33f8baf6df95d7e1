"""Python's objects as Lucid's values, and back."""

import sys
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

from eductor.errors import InputError
from eductor.lists.forms import Vector
from eductor.lists.packing import SHORTEST_VECTOR, array_of, is_worth_packing
from eductor.lists.shape import is_flat
from eductor.values import EOD, LIST_TYPES, NOTHING, EndOfData, Error, Nothing, Value, Word

ALREADY_VALUES = frozenset({int, float, bool, str, Word, EndOfData, Error, Nothing})
_PLAIN_ELEMENTS = frozenset({int, float, bool, str})


def from_python(given: object, place: Callable[[], str]) -> Value:
    """A missing value becomes an error that names its place, as does a list that holds one."""
    if type(given) in ALREADY_VALUES:
        return given
    if not isinstance(given, list | tuple):
        return _atom(given, place)
    specials = []

    def element(item: object) -> Value:
        value = item if type(item) in ALREADY_VALUES else _atom(item, place)
        if value is EOD or type(value) is Error:
            specials.append(value)
        return value

    def build(items: list[Value]) -> Value:
        return tuple(item for item in items if item is not NOTHING)

    converted = _map_nested(given, (list, tuple), _plain_from_python, element, build)
    return converted if not specials else EOD if EOD in specials else specials[0]


def to_python(value: Value) -> Any:
    if type(value) not in LIST_TYPES:
        return str.__str__(value) if type(value) is Word else value
    return _map_nested(value, tuple(LIST_TYPES), _flat_to_python, to_python, list)


def _plain_from_python(given: Any) -> Value | None:
    kinds = set(map(type, given))
    if not kinds <= _PLAIN_ELEMENTS:
        return _short_rows(given) if kinds <= {list, tuple} else None
    is_packable = len(kinds) == 1 and str not in kinds and is_worth_packing(len(given))
    array = array_of(given, kinds.pop()) if is_packable else None
    return tuple(given) if array is None else Vector(array)


def _short_rows(rows: Any) -> Value | None:
    """Short lists of plain values, such as points, all at once."""
    if max(map(len, rows)) >= SHORTEST_VECTOR:
        return None
    is_plain = _PLAIN_ELEMENTS.issuperset(map(type, chain.from_iterable(rows)))
    return tuple(map(tuple, rows)) if is_plain else None


def _flat_to_python(items: Any) -> Any:
    if type(items) is Vector:
        return items.array.tolist()
    return list(items) if is_flat(items) and Word not in map(type, items) else None


def _atom(given: Any, place: Callable[[], str]) -> Value:
    numpy, pandas = sys.modules.get("numpy"), sys.modules.get("pandas")
    is_missing = (
        given is None
        or (pandas and (given is pandas.NA or given is pandas.NaT))
        or (numpy and isinstance(given, numpy.ndarray) and given is numpy.ma.masked)
    )
    if is_missing:
        return Error(f"{place()} is missing", is_missing=True)
    if numpy and isinstance(given, numpy.generic | numpy.ndarray) and given.ndim == 0:
        plain = {"b": bool, "i": int, "u": int, "f": float, "U": str}.get(given.dtype.kind)
        return plain(given) if plain else given
    if isinstance(given, str):
        return str.__str__(given)
    return (
        int(given)
        if isinstance(given, int)
        else float(given)
        if isinstance(given, float)
        else given
    )


def _map_nested(
    root: Any,
    nests: tuple[type, ...],
    at_once: Callable[[Any], Any],
    atom: Callable[[Any], Any],
    build: Callable[[Any], Any],
) -> Any:
    """Rebuild nested sequences without recursion, since a list can be nested to any depth.

    `at_once` converts a whole sequence where that is easy, and otherwise gives None.
    """
    if (whole := at_once(root)) is not None:
        return whole
    levels: list[tuple[Any, Iterator[Any], list[Any]]] = [(root, iter(root), [])]
    open_ids = {id(root)}
    while True:
        sequence, items, done = levels[-1]
        for item in items:
            if not isinstance(item, nests):
                done.append(atom(item))
                continue
            if (whole := at_once(item)) is not None:
                done.append(whole)
                continue
            if id(item) in open_ids:
                raise InputError("a list that contains itself can't be a value")
            open_ids.add(id(item))
            levels.append((item, iter(item), []))  # type: ignore[call-overload]
            break
        else:
            levels.pop()
            open_ids.remove(id(sequence))
            if not levels:
                return build(done)
            levels[-1][2].append(build(done))
