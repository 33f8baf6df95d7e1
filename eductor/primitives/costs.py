"""The work and the depth of applying a primitive, in NESL's model of a vector machine."""

from collections.abc import Sequence

from eductor.lists.shape import size
from eductor.primitives.row import Primitive
from eductor.values import EOD, Error, Value, is_list


def cost_of(primitive: Primitive, operands: Sequence[Value], result: Value) -> tuple[int, int]:
    """An application that gives `eod` or an error counts as one step."""
    if result is EOD or type(result) is Error:
        return 1, 1
    if primitive.cost:
        return primitive.cost(operands, result)
    return (size(result), 1) if primitive.spreads and is_list(result) else (1, 1)


def size_of_result(_: Sequence[Value], result: Value) -> tuple[int, int]:
    return size(result), 1


def size_of_operands(operands: Sequence[Value], _: Value) -> tuple[int, int]:
    return sum(map(size, operands)), 1
