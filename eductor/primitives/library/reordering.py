"""Functions that move elements by indices, by flags or into order."""

import math
from collections.abc import Sequence
from functools import cmp_to_key
from itertools import compress
from operator import not_

from eductor.lists.shape import size
from eductor.primitives.comparison import expect_ordered
from eductor.primitives.costs import size_of_result
from eductor.primitives.library.arguments import (
    flags_in,
    like,
    position_in,
    row,
    sequence,
    through,
)
from eductor.primitives.row import Fault, is_number
from eductor.primitives.sequences import whole
from eductor.primitives.spreading import common_length, list_of
from eductor.values import Value, is_list

_IDENTITIES: dict[type, Value] = {float: 0.0, bool: False, str: ""}


def _indices(name: str, indices: Value) -> Value:
    return sequence(name, indices, "a list of indices")


def _get(name: str, values: Value, indices: Value) -> Value:
    sequence(name, values)
    return like(values, (values[position_in(name, values, i)] for i in _indices(name, indices)))


def _cond_get(name: str, values: Value, indices: Value, flags: Value) -> Value:
    example = values[0] if sequence(name, values) else 0
    identity = () if is_list(example) else _IDENTITIES.get(type(example), 0)
    common_length(name, (_indices(name, indices), flags_in(name, flags)))
    pairs = zip(indices, flags, strict=True)
    return like(values, (values[position_in(name, values, i)] if f else identity for i, f in pairs))


def _put(name: str, values: Value, indices: Value, defaults: Value) -> Value:
    """Of two values for one index, the later wins."""
    common_length(name, (sequence(name, values), _indices(name, indices)))
    result = list(sequence(name, defaults))
    for value, index in zip(values, indices, strict=True):
        result[position_in(name, defaults, index)] = value
    return like(defaults, list_of(result))


def _const_put(name: str, value: Value, indices: Value, defaults: Value) -> Value:
    return _put(name, (value,) * len(_indices(name, indices)), indices, defaults)


def _cond_put(name: str, values: Value, indices: Value, flags: Value, defaults: Value) -> Value:
    common_length(name, (sequence(name, values), _indices(name, indices), flags_in(name, flags)))
    return _put(name, tuple(compress(values, flags)), tuple(compress(indices, flags)), defaults)


def _permute(name: str, values: Value, indices: Value) -> Value:
    permuted = _put(name, values, indices, values)
    seen = set()
    for index in indices:
        if index in seen:
            raise Fault(f"`{name}` needs a permutation, but the index {index} is given twice")
        seen.add(index)
    return permuted


def _rotate(name: str, values: Value, by: Value) -> Value:
    items = tuple(sequence(name, values))
    cut = -whole(name, "a distance", by) % max(1, len(items))
    return like(values, items[cut:] + items[:cut])


def _pack(name: str, values: Value, flags: Value) -> Value:
    common_length(name, (sequence(name, values), flags_in(name, flags)))
    return like(values, compress(values, flags))


def _pack_index(name: str, flags: Value) -> Value:
    return tuple(compress(range(len(flags_in(name, flags))), flags))


def _split(name: str, values: Value, flags: Value) -> Value:
    chosen = _pack(name, values, flags)
    return like(values, compress(values, map(not_, flags))), chosen


def _order(name: str, left: Value, right: Value) -> int:
    """Negative, zero or positive. Lists go in dictionary order, at any depth."""
    pairs = [iter([(left, right)])]
    while pairs:
        for left, right in pairs[-1]:
            if is_list(left) and is_list(right):
                pairs += [iter([(len(left), len(right))]), zip(left, right, strict=False)]
                break
            expect_ordered(name, left, right)
            if left != left or right != right:
                raise Fault(f"`{name}` can't put NaN in order")
            if left != right:
                return -1 if left < right else 1
        else:
            pairs.pop()
    return 0


def _sort(name: str, values: Value) -> Value:
    sequence(name, values)
    is_plain = all(is_number(v) and v == v for v in values) or all(type(v) is str for v in values)
    key = None if is_plain else cmp_to_key(lambda left, right: _order(name, left, right))
    return like(values, sorted(values, key=key))


def _cost_of_sort(operands: Sequence[Value], _: Value) -> tuple[int, int]:
    """WT*'s: n log n work in log n steps."""
    steps = math.ceil(math.log2(max(2, len(operands[0]))))
    return size(operands[0]) * steps, steps


FUNCTIONS = [
    row("get", 2, through("get", _get), cost=size_of_result),
    row("cond_get", 3, _cond_get, cost=size_of_result),
    row("permute", 2, through("permute", _permute)),
    row("put", 3, through("put", _put)),
    row("const_put", 3, through("const_put", _const_put)),
    row("cond_put", 4, through("cond_put", _cond_put)),
    row("rotate", 2, through("rotate", _rotate)),
    row("pack", 2, through("pack", _pack)),
    row("pack_index", 1, through("pack_index", _pack_index)),
    row("split", 2, through("split", _split)),
    row("sort", 1, through("sort", _sort), cost=_cost_of_sort),
]
