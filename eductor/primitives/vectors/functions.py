"""The list functions on flat lists. `SHORTCUTS` has each under the name of its primitive."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from eductor.lists.forms import Vector, prepended
from eductor.lists.packing import as_array, from_array
from eductor.primitives.vectors.arithmetic import INTEGER_LIMIT, Array, as_scalar, magnitude
from eductor.values import Value, is_list

_ANY, _NUMBERS, _INTEGERS, _FLAGS = "bif", "if", "i", "b"
_MOST_PACKED_FOR_EACH_GOT = 8


def _on(function: Callable[..., Any], *wanted: str | None) -> Callable[..., Value | None]:
    """Hands on each operand as an array of a wanted kind, or as it is where None is wanted."""

    def shortcut(*operands: Value) -> Value | None:
        given = []
        for operand, kinds in zip(operands, wanted, strict=True):
            array = as_array(operand) if kinds else operand
            if kinds and (array is None or array.dtype.kind not in kinds):
                return None
            given.append(array)
        with np.errstate(all="ignore"):
            result = function(*given)
        return from_array(result) if isinstance(result, np.ndarray) else result

    return shortcut


def _are_positions(indices: Array, length: int) -> bool:
    # Seen as unsigned, a negative index is a huge one, so one pass checks both ends.
    return not len(indices) or bool(indices.view(np.uint64).max() < length)


def _fits_summed(numbers: Array) -> bool:
    return numbers.dtype.kind == "f" or magnitude(numbers) * len(numbers) < INTEGER_LIMIT


def _is_ordered(numbers: Array) -> bool:
    return numbers.dtype.kind == "i" or not np.isnan(numbers).any()


def _integers(integers: range) -> Any:
    first, stride = integers.start, integers.step
    if max(abs(first), abs(integers.stop), abs(stride)) >= 2**53:  # `arange` counts with reals
        return None
    return np.arange(first, integers[-1] + stride, stride, dtype=np.int64)


def _dist(value: Value, length: int) -> Any:
    scalar = as_scalar(value)
    return None if scalar is None else np.full(length, scalar)


def _sum(numbers: Array) -> Any:
    if numbers.dtype.kind == "f":
        # Only a running sum keeps the order. One that starts from 0 is never -0.0.
        return np.add.accumulate(numbers).item(-1) + 0.0
    return int(numbers.sum()) if _fits_summed(numbers) else sum(numbers.data)


def _product(numbers: Array) -> Any:
    return np.multiply.accumulate(numbers).item(-1) if numbers.dtype.kind == "f" else None


def _plus_scan(numbers: Array) -> Any:
    if not _fits_summed(numbers):
        return None
    return np.add.accumulate(np.concatenate((np.zeros(1, numbers.dtype), numbers[:-1])))


def _extreme_scan(choose: np.ufunc, identity: float, numbers: Array) -> Any:
    # Of 0.0 and -0.0, NumPy may choose either.
    if np.signbit(numbers[numbers == 0]).any():
        return None
    return prepended(identity, from_array(choose.accumulate(numbers[:-1])))


def _best_index(choose: Callable[[Array], Any], numbers: Array) -> Any:
    return int(choose(numbers))  # which is that of the first NaN, if there is one


def _best(choose: Callable[[Array], Any], numbers: Array) -> Any:
    return numbers.item(choose(numbers))


def _sort(numbers: Array) -> Any:
    # Stability shows only between 0.0 and -0.0, and it is several times slower.
    has_ties = np.signbit(numbers[numbers == 0]).any()
    return np.sort(numbers, kind="stable" if has_ties else None) if _is_ordered(numbers) else None


def _get(values: Value, indices: Array) -> Any:
    if not is_list(values):
        return None
    is_cheap = type(values) is Vector or len(values) <= _MOST_PACKED_FOR_EACH_GOT * len(indices)
    array = as_array(values) if is_cheap else None
    return array[indices] if array is not None and _are_positions(indices, len(array)) else None


def _put(values: Array, indices: Array, defaults: Array) -> Any:
    matches = values.dtype == defaults.dtype and values.shape in ((), indices.shape)
    if not (matches and _are_positions(indices, len(defaults))):
        return None
    result = defaults.copy()
    result[indices] = values
    return result


def _const_put(value: Value, indices: Array, defaults: Array) -> Any:
    scalar = as_scalar(value)
    return None if scalar is None else _put(scalar, indices, defaults)


def _cond_put(values: Array, indices: Array, flags: Array, defaults: Array) -> Any:
    is_aligned = len(values) == len(indices) == len(flags)
    return _put(values[flags], indices[flags], defaults) if is_aligned else None


def _rep(values: Array, value: Value, index: Value) -> Any:
    is_position = type(index) is int and 0 <= index < len(values)
    return _const_put(value, np.array([index], np.int64), values) if is_position else None


def _permute(values: Array, indices: Array) -> Any:
    hit = _const_put(True, indices, np.zeros(len(indices), bool))
    is_permutation = hit is not None and hit.all() and len(values) == len(indices)
    return _put(values, indices, values) if is_permutation else None


def _rotate(values: Array, by: Value) -> Any:
    return np.roll(values, by % len(values)) if type(by) is int else None


def _pack(values: Array, flags: Array) -> Any:
    return np.compress(flags, values) if len(values) == len(flags) else None


def _split(values: Array, flags: Array) -> Any:
    if len(values) != len(flags):
        return None
    return tuple(from_array(np.compress(side, values)) for side in (~flags, flags))


def _concatenate(lists: Any) -> Any:
    arrays: list[Array] = []
    for items in filter(len, lists):
        array = as_array(items)
        if array is None or (arrays and array.dtype != arrays[0].dtype):
            return None
        arrays.append(array)
    return np.concatenate(arrays)


SHORTCUTS: dict[str, Callable[..., Value | None]] = {
    "integers": _on(_integers, None),
    "concatenate": _on(_concatenate, None),
    "dist": _on(_dist, None, None),
    "sum": _on(_sum, _NUMBERS),
    "product": _on(_product, _NUMBERS),
    "max": _on(partial(_best, np.argmax), _NUMBERS),
    "min": _on(partial(_best, np.argmin), _NUMBERS),
    "max_index": _on(partial(_best_index, np.argmax), _NUMBERS),
    "min_index": _on(partial(_best_index, np.argmin), _NUMBERS),
    "count": _on(lambda flags: int(np.count_nonzero(flags)), _FLAGS),
    "all": _on(lambda flags: bool(flags.all()), _FLAGS),
    "any": _on(lambda flags: bool(flags.any()), _FLAGS),
    "plus_scan": _on(_plus_scan, _NUMBERS),
    "max_scan": _on(partial(_extreme_scan, np.maximum, -math.inf), _NUMBERS),
    "min_scan": _on(partial(_extreme_scan, np.minimum, math.inf), _NUMBERS),
    "sort": _on(_sort, _NUMBERS),
    "get": _on(_get, None, _INTEGERS),
    "put": _on(_put, _ANY, _INTEGERS, _ANY),
    "const_put": _on(_const_put, None, _INTEGERS, _ANY),
    "cond_put": _on(_cond_put, _ANY, _INTEGERS, _FLAGS, _ANY),
    "rep": _on(_rep, _ANY, None, None),
    "permute": _on(_permute, _ANY, _INTEGERS),
    "rotate": _on(_rotate, _ANY, None),
    "pack": _on(_pack, _ANY, _FLAGS),
    "pack_index": _on(lambda flags: np.flatnonzero(flags).astype(np.int64, copy=False), _FLAGS),
    "split": _on(_split, _ANY, _FLAGS),
}
