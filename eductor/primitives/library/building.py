"""Functions that make lists, cut them and nest them."""

from itertools import accumulate, pairwise

from eductor.lists.forms import Tail, Vector, prepended
from eductor.lists.packing import from_array
from eductor.primitives.costs import size_of_result
from eductor.primitives.library.arguments import (
    all_of,
    count_of,
    like,
    position_in,
    row,
    sequence,
    through,
)
from eductor.primitives.limits import refuse_above_limit
from eductor.primitives.row import Fault
from eductor.primitives.sequences import ELEMENT, concatenated, integers, is_sequence, whole
from eductor.primitives.shortcuts import shortcut
from eductor.primitives.spreading import common_length, list_of
from eductor.values import NOTHING, Value, describe


def _sliceable(items: Value) -> Value:
    if type(items) is Tail:
        return items.alone()
    return items if type(items) in (str, Vector) else tuple(items)


def _slice(items: Value, start: int, stop: int) -> Value:
    if type(items) is Vector:
        return from_array(items.array[start:stop].copy())  # a view would keep it all alive
    return items[start:stop]


def _dist(name: str, value: Value, length: Value) -> Value:
    count = count_of(name, "a length", length)
    if value is NOTHING:
        return ()
    refuse_above_limit(name, count)
    return shortcut("dist", count, value, count) or (value,) * count


def _iota(name: str, length: Value) -> Value:
    return integers(name, 0, count_of(name, "a length", length))


def _iseq(name: str, start: Value, stride: Value, end: Value) -> Value:
    step = whole(name, "a stride", stride)
    if not step:
        raise Fault(f"`{name}` needs a stride other than 0")
    return integers(name, whole(name, "a start", start), whole(name, "an end", end), step)


def _elt(name: str, items: Value, index: Value) -> Value:
    return sequence(name, items)[position_in(name, items, index)]


def _rep(name: str, items: Value, value: Value, index: Value) -> Value:
    replaced = list(sequence(name, items))
    replaced[position_in(name, items, index)] = value
    return like(items, list_of(replaced))


def _joined(name: str, sequences: Value) -> Value:
    if sequences and all(type(part) is str for part in sequences):
        refuse_above_limit(name, sum(map(len, sequences)))
        return "".join(sequences)
    return concatenated(name, sequences)


def _append(name: str, left: Value, right: Value) -> Value:
    return _joined(name, (sequence(name, left), sequence(name, right)))


def _flatten(name: str, lists: Value) -> Value:
    return _joined(name, all_of(name, lists, "lists", is_sequence))


def _cons(name: str, head: Value, rest: Value) -> Value:
    if type(sequence(name, rest)) is str:
        return like(rest, list_of((head, *rest)))
    return rest if head is NOTHING else prepended(head, rest)


def _vsep(name: str, pair: Value) -> Value:
    if len(sequence(name, pair)) != 2:
        raise Fault(f"`{name}` needs a list of length 2, but is given {describe(pair)}")
    return tuple(pair)


def _subseq(name: str, items: Value, start: Value, end: Value) -> Value:
    stop = count_of(name, "an end", end, len(sequence(name, items)))
    return _slice(_sliceable(items), count_of(name, "a start", start, stop), stop)


def _drop(name: str, count: Value, items: Value) -> Value:
    length = len(sequence(name, items))
    return _slice(_sliceable(items), count_of(name, "a count", count, length), length)


def _take(name: str, count: Value, items: Value) -> Value:
    length = len(sequence(name, items))
    return _slice(_sliceable(items), 0, count_of(name, "a count", count, length))


def _partition(name: str, items: Value, counts: Value) -> Value:
    lengths = [count_of(name, "a count", n) for n in sequence(name, counts, "a list of counts")]
    if sum(lengths) != len(sequence(name, items)):
        raise Fault(
            f"`{name}` needs counts that add up to the list's length, {len(items)}, "
            f"but their sum is {describe(sum(lengths))}"
        )
    items = _sliceable(items)
    return tuple(_slice(items, *ends) for ends in pairwise(accumulate(lengths, initial=0)))


def _bottop(name: str, items: Value) -> Value:
    length = len(sequence(name, items))
    return _partition(name, items, ((length + 1) // 2, length // 2))


def _transpose(name: str, rows: Value) -> Value:
    if not all_of(name, rows, "lists", is_sequence):
        return ()
    refuse_above_limit(name, common_length(name, rows) * len(rows))
    return tuple(zip(*rows, strict=True))


FUNCTIONS = [
    row("dist", 2, _dist, cost=size_of_result, may_refuse=True),
    row("iota", 1, _iota, cost=size_of_result, may_refuse=True),
    row("iseq", 3, _iseq, cost=size_of_result, may_refuse=True),
    row("elt", 2, _elt, ELEMENT, cost=size_of_result),
    row("rep", 3, through("rep", _rep)),
    row("append", 2, _append, may_refuse=True),
    row("cons", 2, _cons),
    row("vtup", 2, lambda _, *pair: list_of(pair)),
    row("vsep", 1, _vsep),
    row("subseq", 3, _subseq),
    row("drop", 2, _drop),
    row("take", 2, _take),
    row("partition", 2, _partition),
    row("flatten", 1, _flatten, may_refuse=True),
    row("bottop", 1, _bottop),
    row("transpose", 1, _transpose, may_refuse=True),
]
