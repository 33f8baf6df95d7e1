"""The primitives behind apply-to-each, and behind a call that spreads. No program names them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from eductor.lists.forms import Vector
from eductor.lists.packing import compact
from eductor.lists.shape import is_deeper
from eductor.primitives.costs import size_of_result
from eductor.primitives.row import Primitive, at_least, exactly, expect, is_number
from eductor.primitives.sequences import is_sequence
from eductor.primitives.spreading import common_length, spread
from eductor.values import Kind, Value, is_list


def _length_in_step(*lists: Value) -> int:
    expect("for", "a list", is_sequence, *lists)
    return common_length("for", lists)


def _are_vectors(*lists: Value) -> bool:
    return all(type(items) is Vector for items in lists) and len(set(map(len, lists))) == 1


def _scalar(value: Value) -> Value:
    expect("for", "a number", is_number, value)
    return value


def _probe(name: str, meaning: Value) -> Primitive:
    """A test that `eod` and errors simply fail."""
    return Primitive(name, at_least(1), meaning, results=Kind.BOOLEAN, is_strict=False)


LENGTH_IN_STEP = Primitive("for", at_least(1), _length_in_step, results=Kind.INTEGER)
COMPACT = Primitive(
    "for", exactly(1), lambda value: compact(value) if is_list(value) else value, results=Kind.ANY
)
SCALAR = Primitive("for", exactly(1), _scalar, results=Kind.NUMBER)
ARE_VECTORS = _probe("for", _are_vectors)
HAS_ELEMENTS = _probe("for", lambda value: is_list(value) and len(value) > 0)


class Spreading(NamedTuple):
    """What takes a call's arguments apart, for parameters of some stated depths.

    `instances` gives a list whose first element is the shape of the result, holding the instances'
    numbers, and whose second has the arguments of each instance.
    """

    is_needed: Primitive
    instances: Primitive


@lru_cache(maxsize=256)
def spreading(name: str, depths: tuple[int, ...]) -> Spreading:
    def is_needed(*arguments: Value) -> bool:
        return any(map(is_deeper, arguments, depths))

    def instances(*arguments: Value) -> Value:
        rows: list[Sequence[Value]] = []

        def numbered(*row: Value) -> int:
            rows.append(row)
            return len(rows) - 1

        return spread(name, numbered, arguments, depths), tuple(rows)

    arity = exactly(len(depths))
    return Spreading(
        Primitive(name, arity, is_needed, results=Kind.BOOLEAN, detail=("is deeper", depths)),
        Primitive(
            name,
            arity,
            instances,
            results=Kind.OTHER,
            may_refuse=True,
            cost=_cost,
            detail=("instances", depths),
        ),
    )


def _cost(_: Sequence[Value], instances: Value) -> tuple[int, int]:
    return size_of_result((), instances[0])


def _reassemble(shape: Value, results: Value) -> Value:
    return compact(spread("for", results.__getitem__, (shape,), (0,)))


REASSEMBLE = Primitive("for", exactly(2), _reassemble, results=Kind.OTHER)
