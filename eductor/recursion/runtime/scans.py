"""Where compiled code meets Python: a scan, a read of an input, and a primitive's meaning."""

from collections.abc import Callable

from eductor.recursion.runtime.base import (
    COORDINATES,
    CYCLE,
    END,
    EOD,
    ERROR,
    FILL,
    INTEGER,
    MAILBOX,
    PAGE,
    TOO_DEEP,
    TOO_FAR,
    Value,
    ask,
    inline,
    memory,
    read,
    spend,
    stack_pointer,
    state,
    state_address,
    write,
)
from eductor.recursion.runtime.heap import allocate
from eductor.recursion.runtime.lists import at, pushed, size

PAGE_SHIFT = 8
CACHED_PAGES = 16  # of each stream. Each has its list, and then its number
FARTHEST = 1 << 62


def run_scan() -> None:
    _run(state.entry)  # type: ignore[arg-type]


def _run(entry: Callable[[], Value]) -> None:
    for _ in range(state.count):
        spend(1)
        value = entry()
        results = pushed(Value(state.results_head, state.results_word), value)
        state.results_head = results.head
        state.results_word = results.word
        if value.head == state.last_mark:
            return
        memory[state_address() + COORDINATES + 8 * state.axis] += state.stride


@inline
def begin(demand: int) -> None:
    """`demand` is a word that tells it from all others, or from nearly all."""
    if stack_pointer() < state.shallows:
        _watch(demand)
    spend(1)


@inline
def end(demand: int) -> None:
    if state.suspect == demand:
        state.suspect = 0


def _watch(demand: int) -> None:
    """Brent's search for a cycle: each time that the depth doubles, there is a new suspect."""
    if stack_pointer() < state.stack_floor:
        ask(TOO_DEEP)
    if demand == state.suspect:
        ask(CYCLE)
    depth = state.stack_top - stack_pointer()
    if not state.suspect or depth > 2 * state.suspect_depth:
        state.suspect = demand
        state.suspect_depth = depth


def _reply(request: int) -> Value:
    ask(request)
    if state.reply_size:
        state.reply_word = allocate(state.reply_size)
        ask(FILL)
    return Value(state.reply_head, state.reply_word)


def settle(site: int, operands: int) -> Value:
    """`eod` if any operand in the mailbox is, else the leftmost error, else the meaning."""
    failure = END
    for number in range(operands):
        operand = read(state_address() + MAILBOX + 16 * number)
        if operand.head == EOD:
            return operand
        if operand.head == ERROR and failure.head == EOD:
            failure = operand
    return failure if failure.head == ERROR else _reply(site)


@inline
def coordinate(value: Value) -> int:
    if value.head != INTEGER or not -FARTHEST < value.word < FARTHEST:
        ask(TOO_FAR)
    return value.word


@inline
def fetch(rows: Value, position: int) -> Value:
    """One step into an input that is held as nested lists."""
    return at(rows, position) if 0 <= position < size(rows) else END


def fetch_from_stream(source: int, cache: int, position: int) -> Value:
    if position < 0:
        return END
    number = position >> PAGE_SHIFT
    offset = position - (number << PAGE_SHIFT)
    place = cache + 32 * (number & CACHED_PAGES - 1)
    if memory[place + 16] != number or offset >= size(read(place)):
        write(state_address() + MAILBOX, Value(source, position))
        write(place, _reply(PAGE))
        memory[place + 16] = number
    return fetch(read(place), offset)
