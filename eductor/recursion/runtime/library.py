"""The library's functions on lists and texts. Each has the name of the primitive that it serves."""

from eductor.primitives.limits import LONGEST_SEQUENCE
from eductor.recursion.runtime.base import (
    BOOLEAN,
    CHARACTERS,
    EMPTY,
    END,
    FORM_SHIFT,
    INTEGER,
    LIST,
    NESTED,
    NOTHING,
    REAL,
    UNSETTLED,
    Binary,
    Value,
    boolean,
    inline,
    integer,
    memory,
    spend,
    write,
)
from eductor.recursion.runtime.lists import (
    ONE,
    at,
    blank,
    common_head,
    cut,
    flat,
    gather,
    integers,
    is_list,
    is_sequence,
    is_small,
    is_text,
    joined,
    pour,
    prepend,
    pushed,
    size,
    tl,
    width,
)
from eductor.recursion.runtime.nested import UNORDERED, order, spread


@inline
def _is_within(number: Value, most: int) -> bool:
    return number.head == INTEGER and 0 <= number.word <= most


@inline
def _head_to_hold(element: Value) -> int:
    """That of a list of this one element."""
    shape = element.head << FORM_SHIFT if element.head <= BOOLEAN else 0
    return LIST | ONE | shape | (NESTED if is_list(element) else 0)


@inline
def _move(target: Value, to: int, items: Value, position: int) -> None:
    """Between sequences of one form."""
    source = items.word + width(items) * position
    memory[target.word + width(items) * to] = memory[source]
    if width(items) == 16:
        memory[target.word + 16 * to + 8] = memory[source + 8]


@inline
def _set(target: Value, position: int, element: Value) -> None:
    if width(target) == 16:
        write(target.word + 16 * position, element)
    else:
        memory[target.word + 8 * position] = element.word


# Making and cutting


def dist(element: Value, count: Value) -> Value:
    if not _is_within(count, LONGEST_SEQUENCE) or element.head == NOTHING:
        return UNSETTLED
    made = blank(_head_to_hold(element), count.word)
    for position in range(count.word):
        _set(made, position, element)
    return made


def iota(count: Value) -> Value:
    return integers(0, 1, count.word) if _is_within(count, LONGEST_SEQUENCE) else UNSETTLED


def iseq(start: Value, stride: Value, end: Value) -> Value:
    if not (is_small(start) and is_small(stride) and is_small(end) and stride.word):
        return UNSETTLED
    distance = end.word - start.word if stride.word > 0 else start.word - end.word
    step = max(stride.word, -stride.word)
    return integers(start.word, stride.word, (max(0, distance) + step - 1) // step)


def rep(items: Value, element: Value, position: Value) -> Value:
    if not _is_within(position, size(items) - 1) or element.head == NOTHING:
        return UNSETTLED
    if is_text(items):
        if not (is_text(element) and size(element) == 1):
            return UNSETTLED
        before = joined(cut(items, 0, position.word), element)
        return joined(before, cut(items, position.word + 1, size(items)))
    items = flat(items)
    made = blank(common_head(items.head, _head_to_hold(element)), size(items))
    pour(made, 0, items)
    _set(made, position.word, element)
    return made


def cons(first: Value, rest: Value) -> Value:
    is_character = is_text(first) and size(first) == 1
    return joined(first, rest) if is_text(rest) and is_character else prepend(first, rest)


def vtup(first: Value, second: Value) -> Value:
    return gather(gather(EMPTY, first), second)


def vsep(pair: Value) -> Value:
    return pair if is_list(pair) and size(pair) == 2 else UNSETTLED


def subseq(items: Value, start: Value, end: Value) -> Value:
    if is_sequence(items) and _is_within(end, size(items)) and _is_within(start, end.word):
        return cut(flat(items), start.word, end.word)
    return UNSETTLED


def take(count: Value, items: Value) -> Value:
    return subseq(items, integer(0), count)


def drop(count: Value, items: Value) -> Value:
    if _is_within(count, min(4, size(items))) and is_sequence(items):
        for _ in range(count.word):
            items = tl(items)
        return items
    return subseq(items, count, integer(size(items)))


def substr(text: Value, first: Value, last: Value) -> Value:
    is_good = is_text(text) and is_small(first)
    return subseq(text, integer(first.word - 1), last) if is_good else UNSETTLED


def partition(items: Value, counts: Value) -> Value:
    if not (is_sequence(items) and is_list(counts)):
        return UNSETTLED
    items = flat(items)
    counts = flat(counts)
    built = EMPTY
    start = 0
    for position in range(size(counts)):
        count = at(counts, position)
        if not _is_within(count, size(items) - start):
            return UNSETTLED
        built = pushed(built, cut(items, start, start + count.word))
        start += count.word
    return built if start == size(items) else UNSETTLED


def bottop(items: Value) -> Value:
    return partition(items, vtup(integer(size(items) + 1 >> 1), integer(size(items) >> 1)))


def flatten(lists: Value) -> Value:
    if not is_list(lists):
        return UNSETTLED
    lists = flat(lists)
    is_of_texts = size(lists) > 0 and is_text(at(lists, 0))
    head = CHARACTERS if is_of_texts else LIST
    total = 0
    for position in range(size(lists)):
        part = flat(at(lists, position))
        if not (is_text(part) if is_of_texts else is_list(part)):
            return UNSETTLED
        if size(part):
            head = common_head(head, part.head) | ONE
            total += size(part)
    if total > LONGEST_SEQUENCE:
        return UNSETTLED
    made = blank(head, total)
    total = 0
    for position in range(size(lists)):
        part = flat(at(lists, position))
        pour(made, total, part)
        total += size(part)
    return made


def transpose(rows: Value) -> Value:
    if not (is_list(rows) and size(rows)):
        return UNSETTLED
    rows = flat(rows)
    count = size(at(rows, 0))
    for row in range(size(rows)):
        if not is_sequence(at(rows, row)) or size(at(rows, row)) != count:
            return UNSETTLED
    if count * size(rows) > LONGEST_SEQUENCE:
        return UNSETTLED
    columns = EMPTY
    for position in range(count):
        column = EMPTY
        for row in range(size(rows)):
            column = pushed(column, at(flat(at(rows, row)), position))
        columns = pushed(columns, column)
    return columns


# Moving


def get(items: Value, positions: Value) -> Value:
    if not (is_sequence(items) and is_list(positions)):
        return UNSETTLED
    items = flat(items)
    positions = flat(positions)
    made = blank(items.head, size(positions))
    for to in range(size(positions)):
        position = at(positions, to)
        if not _is_within(position, size(items) - 1):
            return UNSETTLED
        _move(made, to, items, position.word)
    return made


def put(items: Value, positions: Value, defaults: Value) -> Value:
    is_good = is_list(items) and is_list(positions) and is_list(defaults)
    if not is_good or size(items) != size(positions):
        return UNSETTLED
    items = flat(items)
    positions = flat(positions)
    defaults = flat(defaults)
    made = blank(common_head(items.head, defaults.head), size(defaults))
    pour(made, 0, defaults)
    for number in range(size(items)):
        position = at(positions, number)
        if not _is_within(position, size(made) - 1):
            return UNSETTLED
        _set(made, position.word, at(items, number))
    return made


def const_put(element: Value, positions: Value, defaults: Value) -> Value:
    return put(dist(element, integer(size(positions))), positions, defaults)


def cond_put(items: Value, positions: Value, flags: Value, defaults: Value) -> Value:
    return put(pack(items, flags), pack(positions, flags), defaults)


def permute(items: Value, positions: Value) -> Value:
    taken = const_put(boolean(True), positions, dist(boolean(False), integer(size(items))))
    return put(items, positions, items) if count(taken).word == size(items) else UNSETTLED


def rotate(items: Value, distance: Value) -> Value:
    if not (size(items) and is_small(distance)):
        return UNSETTLED
    items = flat(items)
    start = (size(items) - distance.word % size(items)) % size(items)
    return joined(cut(items, start, size(items)), cut(items, 0, start))


def _selected(items: Value, flags: Value, wanted: int) -> Value:
    trues = count(flags)
    if not (trues.head and is_sequence(items)) or size(items) != size(flags):
        return UNSETTLED
    items = flat(items)
    flags = flat(flags)
    made = blank(items.head, trues.word if wanted else size(items) - trues.word)
    to = 0
    for position in range(size(items)):
        if at(flags, position).word == wanted:
            _move(made, to, items, position)
            to += 1
    return made


def pack(items: Value, flags: Value) -> Value:
    return _selected(items, flags, 1)


def pack_index(flags: Value) -> Value:
    return pack(integers(0, 1, size(flags)), flags)


def split(items: Value, flags: Value) -> Value:
    chosen = pack(items, flags)
    return vtup(_selected(items, flags, 0), chosen) if chosen.head else UNSETTLED


def sort(below: Binary, items: Value) -> Value:
    """A merge sort, from the bottom up."""
    if not is_sequence(items):
        return UNSETTLED
    items = flat(items)
    total = size(items)
    source = blank(items.head, total)
    target = blank(items.head, total)
    pour(source, 0, items)
    run = 1
    while run < total:
        start = 0
        while start < total:
            middle = min(start + run, total)
            stop = min(middle + run, total)
            left = start
            right = middle
            for to in range(start, stop):
                spend(1)
                result = -1 if left < middle else 1
                if left < middle and right < stop:
                    result = order(below, at(source, left), at(source, right))
                if result == UNORDERED:
                    return UNSETTLED
                _move(target, to, source, right if result > 0 else left)
                right += result > 0
                left += result <= 0
            start = stop
        merged = target
        target = source
        source = merged
        run *= 2
    return source


# Summing up


def reduce(operation: Binary, items: Value, total: Value) -> Value:
    if not is_list(items):
        return UNSETTLED
    items = flat(items)
    spend(size(items) >> 2)
    for position in range(size(items)):
        item = at(items, position)
        total = spread(operation, total, item) if items.head & NESTED else operation(total, item)
        if not total.head:
            return UNSETTLED
    return total


def mean(add: Binary, divide: Binary, items: Value) -> Value:
    total = reduce(add, items, integer(0))
    if not total.head:
        return UNSETTLED
    return spread(divide, total, integer(size(items))) if size(items) else END


def plus_scan(add: Binary, items: Value) -> Value:
    if not is_list(items):
        return UNSETTLED
    items = flat(items)
    total = Value(REAL if size(items) and at(items, 0).head == REAL else INTEGER, 0)
    built = EMPTY
    for position in range(size(items)):
        built = pushed(built, total)
        total = add(total, at(items, position))
        if not total.head:
            return UNSETTLED
    return built


def best_index(below: Binary, items: Value, wanted: int) -> Value:
    """The first position of the least element, if -1 is `wanted`, or of the greatest."""
    if not is_sequence(items):
        return UNSETTLED
    items = flat(items)
    spend(size(items) >> 2)
    best = 0
    for position in range(size(items)):
        item = at(items, position)
        result = order(below, item, at(items, best))
        if result == UNORDERED or is_list(item):
            return UNSETTLED
        if result == wanted:
            best = position
    return integer(best) if size(items) else END


def best(below: Binary, items: Value, wanted: int) -> Value:
    position = best_index(below, items, wanted)
    return at(flat(items), position.word) if position.head == INTEGER else position


def count(flags: Value) -> Value:
    if not is_list(flags):
        return UNSETTLED
    flags = flat(flags)
    spend(size(flags) >> 2)
    total = 0
    for position in range(size(flags)):
        if at(flags, position).head != BOOLEAN:
            return UNSETTLED
        total += at(flags, position).word
    return integer(total)


def any_of(flags: Value) -> Value:
    trues = count(flags)
    return Value(BOOLEAN if trues.head else 0, trues.word > 0)


def all_of(flags: Value) -> Value:
    trues = count(flags)
    return Value(BOOLEAN if trues.head else 0, trues.word == size(flags))


# Scalars


def select(flag: Value, if_true: Value, if_false: Value) -> Value:
    if flag.head != BOOLEAN:
        return UNSETTLED
    return if_true if flag.word else if_false


def char_code(text: Value) -> Value:
    return integer(memory[text.word]) if is_text(text) and size(text) == 1 else UNSETTLED


def code_char(code: Value) -> Value:
    if not _is_within(code, 0xD7FF):
        return UNSETTLED
    made = blank(CHARACTERS, 1)
    memory[made.word] = code.word
    return made
