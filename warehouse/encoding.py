"""Plain data as bytes, exactly and without pickle, and the content hash that follows from it.

A value is a one-byte tag and a little-endian count. A container's count is of the values that
follow it; any other's is of the bytes that follow. This is part of the store's format.
"""

import sys
from collections.abc import Callable, Iterator
from hashlib import sha256
from itertools import chain
from struct import Struct
from struct import error as StructError
from typing import Any

_HEAD = Struct("<cQ")
_REAL = Struct("<d")
_COMPLEX = Struct("<dd")


class Unstorable(Exception):
    """The value is not plain data. The message says which part, in a few words."""


_ATOMS: dict[type, tuple[bytes, Callable[[Any], bytes]]] = {
    type(None): (b"n", lambda _: b""),
    bool: (b"?", lambda truth: bytes([truth])),
    int: (b"i", lambda n: n.to_bytes(n.bit_length() // 8 + 1, "little", signed=True)),
    float: (b"f", _REAL.pack),
    complex: (b"c", lambda z: _COMPLEX.pack(z.real, z.imag)),
    str: (b"s", lambda text: text.encode("utf-8", "surrogatepass")),
    bytes: (b"b", bytes),
}
_CONTAINERS: dict[type, bytes] = {list: b"[", tuple: b"(", dict: b"{"}

_READERS: dict[bytes, Callable[[memoryview], object]] = {
    b"n": lambda _: None,
    b"?": lambda data: bool(data[0]),
    b"i": lambda data: int.from_bytes(data, "little", signed=True),
    b"f": lambda data: _REAL.unpack(data)[0],
    b"c": lambda data: complex(*_COMPLEX.unpack(data)),
    b"s": lambda data: str(data, "utf-8", "surrogatepass"),
    b"b": bytes,
    b"A": lambda data: _read_array(data),
    b"S": lambda data: _read_array(data)[()],
}
_BUILDERS: dict[bytes, Callable[[list[object]], object]] = {
    b"[": list,
    b"(": tuple,
    b"{": lambda parts: dict(zip(parts[::2], parts[1::2], strict=True)),
}


def encode(value: object) -> bytes:
    pieces: list[bytes] = []
    _write(value, pieces.append)
    return b"".join(pieces)


def digest(value: object) -> bytes:
    """A hash that two values share only if their types and contents are the same."""
    hashed = sha256()
    _write(value, hashed.update)
    return hashed.digest()


def decode(data: bytes | memoryview) -> Any:
    """The value that `encode` was given. Raises ValueError for bytes that it didn't write."""
    try:
        value, end = _read(memoryview(data))
    except (StructError, LookupError, TypeError, OverflowError, RecursionError) as failure:
        raise ValueError("these bytes are not an encoded value") from failure
    if end != len(data):
        raise ValueError("these bytes are not exactly one encoded value")
    return value


def _write(value: object, emit: Callable[[Any], object]) -> None:
    # The containers being written, outermost first, by id. No recursion, so any depth will do.
    enclosing: dict[int, Iterator[Any]] = {}
    parts: Iterator[Any] = iter((value,))
    while True:
        for part in parts:
            kind = type(part)
            if atom := _ATOMS.get(kind):
                data = atom[1](part)
                emit(_HEAD.pack(atom[0], len(data)) + data)
            elif tag := _CONTAINERS.get(kind):
                if id(part) in enclosing:
                    raise Unstorable(f"a {kind.__name__} contains itself")
                emit(_HEAD.pack(tag, len(part) * (2 if kind is dict else 1)))
                enclosing[id(part)] = parts
                parts = chain.from_iterable(part.items()) if kind is dict else iter(part)
                break
            else:
                _write_array(part, emit)
        else:
            if not enclosing:
                return
            parts = enclosing.popitem()[1]


def _read(data: memoryview) -> tuple[Any, int]:
    """The first value, and the offset of its end."""
    unfinished: list[tuple[bytes, int, list[object]]] = []
    offset = 0
    while True:
        tag, count = _HEAD.unpack_from(data, offset)
        offset += _HEAD.size
        if tag not in _BUILDERS:
            value = _READERS[tag](data[offset : offset + count])
            offset += count
        elif count:
            unfinished.append((tag, count, []))
            continue
        else:
            value = _BUILDERS[tag]([])
        while unfinished:
            tag, count, parts = unfinished[-1]
            parts.append(value)
            if len(parts) < count:
                break
            unfinished.pop()
            value = _BUILDERS[tag](parts)
        else:
            return value, offset


def _write_array(value: Any, emit: Callable[[Any], object]) -> None:
    """An array or a NumPy scalar: its dtype and shape as a value, then its elements in C order."""
    numpy = sys.modules.get("numpy")  # Nothing is an array until someone has imported NumPy.
    if numpy is None or not (type(value) is numpy.ndarray or isinstance(value, numpy.generic)):
        raise Unstorable(f"a value of type {type(value).__name__} is not plain data")
    array = numpy.asarray(value)
    is_scalar = array is not value
    if is_scalar and (
        type(array[()]) is not type(value) or (array.dtype.kind in "SU" and array[()] != value)
    ):
        raise Unstorable(f"this {type(value).__name__} would not come back the same")
    header = encode((_description(array.dtype), array.shape))
    emit(_HEAD.pack(b"S" if is_scalar else b"A", len(header) + array.nbytes) + header)
    if array.nbytes:
        emit(numpy.ascontiguousarray(array).reshape(-1).view("u1").data)


def _description(dtype: Any) -> object:
    from numpy.lib.format import descr_to_dtype

    if dtype.hasobject:
        raise Unstorable("an array of objects is not plain data")
    try:
        # Only `char` tells long long from long where they have one size.
        for description in (dtype.descr if dtype.names else dtype.str, dtype.str[0] + dtype.char):
            rebuilt = descr_to_dtype(description)
            if rebuilt == dtype and rebuilt.type is dtype.type and not dtype.metadata:
                return description
    except (TypeError, ValueError):
        pass
    raise Unstorable(f"an array of dtype {dtype} would not come back the same")


def _read_array(data: memoryview) -> Any:
    import numpy
    from numpy.lib.format import descr_to_dtype

    (description, shape), start = _read(data)
    dtype = descr_to_dtype(description)
    if dtype.hasobject:
        raise ValueError("an array of objects is never encoded")
    if not dtype.itemsize:
        return numpy.ndarray(shape, dtype)
    return numpy.frombuffer(bytearray(data[start:]), dtype).reshape(shape)
