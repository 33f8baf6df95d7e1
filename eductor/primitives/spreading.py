"""SequenceL's normalize-transpose: an operation goes down into lists that are too deep for it."""

from collections.abc import Callable, Iterator, Sequence
from itertools import repeat

from eductor.lists.packing import is_worth_packing
from eductor.lists.shape import is_deeper, is_flat
from eductor.primitives.limits import refuse_above_limit
from eductor.primitives.row import Fault, Primitive
from eductor.values import LIST_TYPES, NOTHING, Value

Row = Sequence[Value]


def list_of(elements: Sequence[Value]) -> tuple[Value, ...]:
    return tuple([element for element in elements if element is not NOTHING])


def common_length(name: str, lists: Sequence[Value]) -> int:
    lengths = [*map(len, lists)]
    if len(set(lengths)) > 1:
        raise Fault(f"`{name}` needs lists of one length, not {' and '.join(map(str, lengths))}")
    return lengths[0]


def spread(
    name: str,
    leaf: Callable[..., Value],
    operands: Row,
    depths: Sequence[int],
    at_once: Callable[[Row, int], Value | None] = lambda row, length: None,
) -> Value:
    """Apply `leaf` wherever no operand is deeper than its depth, repeating those that aren't.

    `at_once` is offered each row of operands that has to be taken apart, and may give its result.
    """
    levels: list[tuple[Iterator[Row], list[Value]]] = [(iter([operands]), [])]
    total = 0
    while True:
        rows, results = levels[-1]
        for row in rows:
            too_deep = [*map(is_deeper, row, depths)]
            if True not in too_deep:
                results.append(leaf(*row))
                continue
            length = common_length(name, [o for o, deep in zip(row, too_deep, strict=True) if deep])
            total += length
            refuse_above_limit(name, total)
            if (whole := at_once(row, length)) is not None:
                results.append(whole)
                continue
            columns = (o if deep else repeat(o) for o, deep in zip(row, too_deep, strict=True))
            levels.append((zip(*columns, strict=False), []))
            break
        else:
            levels.pop()
            if not levels:
                return results[0]
            levels[-1][1].append(list_of(results))


def spread_primitive(primitive: Primitive, operands: Row) -> Value:
    def flat(row: Row, length: int) -> Value | None:
        lists = [operand for operand in row if type(operand) in LIST_TYPES]
        if length and type(lists[0][0]) in (int, float, bool) and is_worth_packing(length):
            from eductor.primitives.vectors.arithmetic import elementwise

            if (result := elementwise(primitive.name, row)) is not None:
                return result
        if not all(map(is_flat, lists)):
            return None
        columns = (o if type(o) in LIST_TYPES else repeat(o) for o in row)
        return tuple(map(primitive.meaning, *columns))

    return spread(primitive.name, primitive.meaning, operands, [0] * len(operands), flat)
