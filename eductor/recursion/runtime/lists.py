"""The forms of a list or a text, and the operators on them.

A function that stands for a primitive gives UNSETTLED wherever the meaning might give an error.
"""

from eductor.primitives.limits import LONGEST_SEQUENCE
from eductor.recursion.runtime.base import (
    BOOLEAN,
    CELLS,
    CHAIN,
    CHARACTERS,
    EMPTY,
    FORM_SHIFT,
    INTEGER,
    LENGTH_SHIFT,
    LIST,
    MARK,
    NESTED,
    NOTHING,
    TEXT,
    TOO_LARGE,
    UNSETTLED,
    Value,
    ask,
    boolean,
    copy,
    inline,
    integer,
    mark_of,
    memory,
    read,
    spend,
    write,
)
from eductor.recursion.runtime.heap import allocate

ONE = 1 << LENGTH_SHIFT
_FLATTENED = NESTED << 1  # in a link's rest: the link's own element lies just before it
_LONGEST_WALK = 16  # down a chain, to an element
_FIRST_CAPACITY = 4


@inline
def size(items: Value) -> int:
    return items.head >> LENGTH_SHIFT


@inline
def form(items: Value) -> int:
    return items.head >> FORM_SHIFT & MARK


@inline
def width(items: Value) -> int:
    return 16 if form(items) == CELLS else 8


@inline
def is_list(value: Value) -> bool:
    return mark_of(value) == LIST


@inline
def is_text(value: Value) -> bool:
    return mark_of(value) == TEXT


@inline
def is_sequence(value: Value) -> bool:
    return is_list(value) or is_text(value)


@inline
def at(items: Value, position: int) -> Value:
    """An element of a sequence that is not a chain."""
    if form(items) == CELLS:
        return read(items.word + 16 * position)
    if is_text(items):
        return Value(CHARACTERS | ONE, items.word + 8 * position)
    return Value(form(items), memory[items.word + 8 * position])


@inline
def cut(items: Value, start: int, stop: int) -> Value:
    """A slice of a sequence that is not a chain."""
    if start == stop:
        return Value(CHARACTERS, 0) if is_text(items) else EMPTY
    return Value(items.head & ONE - 1 | (stop - start) * ONE, items.word + width(items) * start)


def blank(head: int, length: int) -> Value:
    """A sequence of the same form as this head's, whose elements the caller writes."""
    if length > LONGEST_SEQUENCE:
        ask(TOO_LARGE)
    made = Value(head & ONE - 1, 0)
    if not length:
        return cut(made, 0, 0)
    spend(1 + (length >> 2))
    return Value(made.head | length * ONE, allocate((width(made) * length + 15) & -16))


def pour(target: Value, start: int, items: Value) -> None:
    """Write the items from this position on. The target has their form, or is of cells."""
    if form(target) == form(items):
        copy(target.word + width(target) * start, items.word, width(target) * size(items))
    else:
        for position in range(size(items)):
            write(target.word + 16 * (start + position), at(items, position))


@inline
def pushed(built: Value, element: Value) -> Value:
    """Add to a list that is being built. Its capacity is its length, up to a power of two."""
    length = size(built)
    is_full = length & (length - 1) == 0 and (length >= _FIRST_CAPACITY or not length)
    if is_full or (form(built) != element.head and form(built) != CELLS):
        built = _with_room(built, element)
    if form(built) != CELLS:
        memory[built.word + 8 * length] = element.word
        return Value(built.head + ONE, built.word)
    write(built.word + 16 * length, element)
    return Value((built.head | NESTED if is_list(element) else built.head) + ONE, built.word)


def _with_room(built: Value, element: Value) -> Value:
    length = size(built)
    capacity = _FIRST_CAPACITY
    while capacity <= length:
        capacity *= 2
    is_packed = element.head <= BOOLEAN and (not length or form(built) == element.head)
    shape = element.head if is_packed else CELLS
    room = blank(LIST | built.head & NESTED | shape << FORM_SHIFT, capacity)
    pour(room, 0, built)
    return Value(room.head & ONE - 1 | length * ONE, room.word)


@inline
def gather(built: Value, element: Value) -> Value:
    return built if element.head == NOTHING else pushed(built, element)


@inline
def flat(items: Value) -> Value:
    """The same list, but not as a chain. Any other value is given back."""
    return _unchained(items) if form(items) == CHAIN else items


def _unchained(chain: Value) -> Value:
    """A long chain keeps the result, as its rest."""
    rest = read(chain.word + 16)
    if rest.head & _FLATTENED:
        return Value((rest.head & ~_FLATTENED) + ONE, rest.word - width(rest))
    built = EMPTY
    link = chain
    while form(link) == CHAIN:
        built = pushed(built, read(link.word))
        link = read(link.word + 16)
    for position in range(size(link)):
        built = pushed(built, at(link, position))
    if size(built) > _LONGEST_WALK:
        rest = cut(built, 1, size(built))
        write(chain.word + 16, Value(rest.head | _FLATTENED, rest.word))
    return built


@inline
def _rest(chain: Value) -> Value:
    rest = read(chain.word + 16)
    return Value(rest.head & ~_FLATTENED, rest.word)


@inline
def prepend(first: Value, rest: Value) -> Value:
    if not is_list(rest):
        return UNSETTLED
    if first.head == NOTHING:
        return rest
    link = allocate(32)
    write(link, first)
    write(link + 16, rest)
    nested = NESTED if is_list(first) else rest.head & NESTED
    return Value(LIST | CHAIN << FORM_SHIFT | nested | (size(rest) + 1) * ONE, link)


@inline
def hd(items: Value) -> Value:
    if not size(items):
        return UNSETTLED
    return read(items.word) if form(items) == CHAIN else at(items, 0)


@inline
def tl(items: Value) -> Value:
    if not size(items):
        return UNSETTLED
    return _rest(items) if form(items) == CHAIN else cut(items, 1, size(items))


@inline
def element(items: Value, position: Value) -> Value:
    if position.head != INTEGER or position.word < 0 or position.word >= size(items):
        return UNSETTLED
    return _in_chain(items, position.word) if form(items) == CHAIN else at(items, position.word)


def _in_chain(items: Value, position: int) -> Value:
    if position > _LONGEST_WALK:
        return at(flat(items), position)
    while position and form(items) == CHAIN:
        items = _rest(items)
        position -= 1
    return read(items.word) if form(items) == CHAIN else at(items, position)


@inline
def length(items: Value) -> Value:
    return integer(size(items)) if is_sequence(items) else UNSETTLED


@inline
def in_step(count: Value, items: Value) -> Value:
    """The length of the lists of an apply-to-each, given that of those before this one."""
    return count if is_sequence(items) and size(items) == count.word else UNSETTLED


@inline
def isnull(value: Value) -> Value:
    return boolean(is_list(value) and not size(value))


@inline
def islist(value: Value) -> Value:
    return boolean(is_list(value))


@inline
def isatom(value: Value) -> Value:
    return boolean(not is_list(value))


@inline
def isstring(value: Value) -> Value:
    return boolean(is_text(value))


@inline
def isnumber(value: Value) -> Value:
    """For what the primitive's cases leave. A large integer is Python's to tell."""
    return boolean(False) if mark_of(value) >= NOTHING else UNSETTLED


@inline
def common_head(first: int, second: int) -> int:
    """The head, with no length, of a sequence that can hold the elements of both."""
    if first < ONE or second < ONE:
        return max(first, second) & ONE - 1
    is_alike = (first ^ second) & NESTED - 1 == 0
    return (first | second) & ONE - 1 if is_alike else LIST | (first | second) & NESTED


def joined(left: Value, right: Value) -> Value:
    """Two lists, or two texts."""
    if not is_sequence(left) or mark_of(left) != mark_of(right):
        return UNSETTLED
    if not size(left) or not size(right):
        return left if size(left) else right
    if is_list(left) and size(left) <= _LONGEST_WALK and size(right) > 4 * _LONGEST_WALK:
        left = flat(left)
        for position in range(size(left)):
            right = prepend(at(left, size(left) - 1 - position), right)
        return right
    left = flat(left)
    right = flat(right)
    both = blank(common_head(left.head, right.head), size(left) + size(right))
    pour(both, 0, left)
    pour(both, size(left), right)
    return both


@inline
def joined_texts(left: Value, right: Value) -> Value:
    return joined(left, right) if is_text(left) else UNSETTLED


@inline
def is_small(value: Value) -> bool:
    """Whether it is an integer so small that a sum of a few can't overflow."""
    return value.head == INTEGER and -(1 << 60) < value.word < 1 << 60


def integers(start: int, stride: int, count: int) -> Value:
    if count > LONGEST_SEQUENCE:
        return UNSETTLED
    made = blank(LIST | INTEGER << FORM_SHIFT, max(0, count))
    for position in range(count):
        memory[made.word + 8 * position] = start + stride * position
    return made


def from_to(first: Value, last: Value) -> Value:
    if not (is_small(first) and is_small(last)):
        return UNSETTLED
    return integers(first.word, 1, last.word - first.word + 1)
