"""Python's objects as Lucid's values, and back."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

from eductor.errors import InputError
from eductor.values import EOD, EndOfData, Error, Value

ALREADY_VALUES = frozenset({int, float, bool, str, EndOfData, Error})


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

    converted = _map_nested(given, (list, tuple), element, tuple)
    return converted if not specials else EOD if EOD in specials else specials[0]


def to_python(value: Value) -> Any:
    return _map_nested(value, (tuple,), lambda atom: atom, list) if type(value) is tuple else value


def _atom(given: Any, place: Callable[[], str]) -> Value:
    numpy, pandas = sys.modules.get("numpy"), sys.modules.get("pandas")
    is_missing = (
        given is None
        or (pandas and (given is pandas.NA or given is pandas.NaT))
        or (numpy and isinstance(given, numpy.ndarray) and given is numpy.ma.masked)
    )
    if is_missing:
        return Error(f"{place()} is missing")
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
    root: Any, nests: tuple[type, ...], atom: Callable[[Any], Any], build: Callable[[Any], Any]
) -> Any:
    """Rebuild nested sequences without recursion, since a list can be nested to any depth."""
    levels: list[tuple[Any, Iterator[Any], list[Any]]] = [(root, iter(root), [])]
    open_ids = {id(root)}
    while True:
        sequence, items, done = levels[-1]
        for item in items:
            if not isinstance(item, nests):
                done.append(atom(item))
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
