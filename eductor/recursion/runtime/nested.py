"""What goes down into nested lists: comparison, spreading, and calls that spread.

An `operation` is a primitive's own cases, compiled, so no rule of arithmetic is written here.
"""

from eductor.recursion.runtime.base import (
    BOOLEAN,
    EMPTY,
    INTEGER,
    NESTED,
    NOTHING,
    REAL,
    UNSETTLED,
    Binary,
    Value,
    boolean,
    descend,
    inline,
    integer,
    mark_of,
    memory,
    spend,
)
from eductor.recursion.runtime.lists import (
    at,
    flat,
    gather,
    is_list,
    is_text,
    pushed,
    size,
)

UNORDERED = 2


def spread(operation: Binary, left: Value, right: Value) -> Value:
    """An operation of one operand ignores its right one."""
    if not (is_list(left) or is_list(right)):
        return operation(left, right)
    if is_list(left) and is_list(right) and size(left) != size(right):
        return UNSETTLED
    descend()
    left = flat(left)
    right = flat(right)
    is_nested = (left.head | right.head) & NESTED
    built = EMPTY
    for position in range(size(left) if is_list(left) else size(right)):
        first = at(left, position) if is_list(left) else left
        second = at(right, position) if is_list(right) else right
        result = spread(operation, first, second) if is_nested else operation(first, second)
        if not result.head:
            return UNSETTLED
        built = pushed(built, result)
    return built


@inline
def text_order(left: Value, right: Value) -> int:
    """-1, 0 or 1."""
    for position in range(min(size(left), size(right))):
        difference = memory[left.word + 8 * position] - memory[right.word + 8 * position]
        if difference:
            return -1 if difference < 0 else 1
    return (size(left) > size(right)) - (size(left) < size(right))


@inline
def compare_texts(left: Value, right: Value, outcomes: int) -> Value:
    """`outcomes` has a bit each for less, equal and greater, set where the answer is true."""
    if not (is_text(left) and is_text(right)):
        return UNSETTLED
    return boolean(outcomes >> text_order(left, right) + 1 & 1)


@inline
def _is_comparable(value: Value) -> bool:
    return value.head <= BOOLEAN or mark_of(value) >= NOTHING


def equal(same_number: Binary, left: Value, right: Value) -> Value:
    if not (_is_comparable(left) and _is_comparable(right)):
        return UNSETTLED
    if left.head <= REAL and right.head <= REAL:
        return same_number(left, right)
    if mark_of(left) != mark_of(right) or size(left) != size(right):
        return boolean(False)
    if is_text(left):
        return boolean(text_order(left, right) == 0)
    if not is_list(left):
        return boolean(left.word == right.word)
    descend()
    left = flat(left)
    right = flat(right)
    position = size(left)
    while position:  # from the last, as the meaning goes, since a host value is an error
        position -= 1
        spend(1)
        result = equal(same_number, at(left, position), at(right, position))
        if not result.word:
            return result
    return boolean(True)


@inline
def negated(truth: Value) -> Value:
    return Value(truth.head, truth.word ^ 1)


@inline
def order(below: Binary, left: Value, right: Value) -> int:
    """-1, 0, 1 or UNORDERED. Lists go as in a dictionary."""
    if left.head == INTEGER and right.head == INTEGER:
        return (left.word > right.word) - (left.word < right.word)
    if left.head <= REAL and right.head <= REAL:
        is_less = below(left, right)
        if is_less.word:
            return -1
        if below(right, left).word:
            return 1
        return 0 if is_less.head and not (is_nan(left) or is_nan(right)) else UNORDERED
    return _order_of_sequences(below, left, right)


@inline
def is_nan(value: Value) -> bool:
    return value.head == REAL and value.word & (1 << 63) - 1 > 0x7FF << 52


def _order_of_sequences(below: Binary, left: Value, right: Value) -> int:
    if is_text(left) and is_text(right):
        return text_order(left, right)
    if not (is_list(left) and is_list(right)):
        return UNORDERED
    descend()
    left = flat(left)
    right = flat(right)
    for position in range(min(size(left), size(right))):
        result = order(below, at(left, position), at(right, position))
        if result:
            return result
    return (size(left) > size(right)) - (size(left) < size(right))


@inline
def is_deeper(value: Value, depth: int) -> bool:
    if not is_list(value) or not depth:
        return is_list(value)
    return value.head & NESTED != 0 and _has_deeper(value, depth - 1)


def _has_deeper(items: Value, depth: int) -> bool:
    descend()
    items = flat(items)
    position = 0
    while position < size(items) and not is_deeper(at(items, position), depth):
        position += 1
    spend(position >> 2)
    return position < size(items)


def instances(arguments: Value, depths: Value) -> Value:
    """The shape of a call that spreads, holding the numbers of its rows, and those rows."""
    return _taken_apart(arguments, depths, EMPTY)


def _taken_apart(arguments: Value, depths: Value, rows: Value) -> Value:
    """A pair of the shape, and the rows so far with these added."""
    descend()
    count = -1
    too_deep = 0
    for column in range(size(arguments)):
        argument = at(arguments, column)
        if is_deeper(argument, at(depths, column).word):
            if count >= 0 and count != size(argument):
                return UNSETTLED
            count = size(argument)
            too_deep |= 1 << column
    if not too_deep:
        return pushed(pushed(EMPTY, integer(size(rows))), pushed(rows, arguments))
    shape = EMPTY
    for position in range(count):
        row = EMPTY
        for column in range(size(arguments)):
            argument = at(arguments, column)
            row = pushed(row, at(flat(argument), position) if too_deep >> column & 1 else argument)
        inner = _taken_apart(row, depths, rows)
        if not inner.head:
            return UNSETTLED
        shape = pushed(shape, at(inner, 0))
        rows = at(inner, 1)
    return pushed(pushed(EMPTY, shape), rows)


def reassemble(shape: Value, results: Value) -> Value:
    if not is_list(shape):
        return at(results, shape.word)
    descend()
    built = EMPTY
    for position in range(size(shape)):
        built = gather(built, reassemble(at(shape, position), results))
    return built
