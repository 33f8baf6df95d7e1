"""The warehouse: one hash table of entries in the heap, and the collector that retires them.

An entry is a call's result, a page of streams' values, or an activation. It has a hash, a word
that describes it, its keys, and then what it holds. A list is a key by its identity, so an entry
goes when its list does. Others retire if they weren't used since the last collection, once the heap
is over its window. A retired entry leaves a ghost, and the window widens if ghosts come back.
"""

from eductor.recursion.runtime.base import (
    ACTIVATION,
    HINTS,
    JUMP,
    LENGTH_SHIFT,
    LIST,
    MAILBOX,
    TEXT,
    TOO_LARGE,
    Value,
    ask,
    byte_at,
    clear,
    inline,
    mark_of,
    memory,
    read,
    set_byte,
    state,
    state_address,
    write,
)
from eductor.recursion.runtime.heap import allocate, is_alive, mark_from, sweep

# Where an entry's keys start. The word before has a byte that says it was used, the numbers of its
# keys and of the hints that follow them, and its table.
KEYS = 16
GHOSTS = 1 << 18
_MADE_FOR_A_REGRET = 16  # the window widens if more than one new entry in so many had a ghost
FIRST_BUCKETS = 1 << 14
_LONGEST_TEXT_KEY = 256  # a longer text is a key by its identity
_ADDRESS = (1 << 48) - 1  # a bucket has the top of the hash above this
_MULTIPLIER = 0x2545F4914F6CDD1D

# A call's result is kept if it took this many steps, not counting those of calls that were kept.
# So no result costs more than that to compute again. A cheaper one is kept while the table has
# credit, which each hit earns by the steps that it saves.
_STEPS_WORTH_KEEPING = 512
_STEPS_TO_KEEP = 16
_FIRST_CREDIT = 128 * _STEPS_TO_KEEP
_MOST_CREDIT = 1 << 22


@inline
def _is_known_by_content(key: Value) -> bool:
    return mark_of(key) == TEXT and key.head >> LENGTH_SHIFT <= _LONGEST_TEXT_KEY


@inline
def mixed(hash: int, word: int) -> int:
    product = (hash ^ word) * _MULTIPLIER
    return product ^ (product >> 32 & 0xFFFFFFFF)


@inline
def hashed_atom(hash: int, key: Value) -> int:
    return mixed(hash + key.head * _MULTIPLIER, key.word)


@inline
def hashed(hash: int, key: Value) -> int:
    word = _hash_of_text(key) if _is_known_by_content(key) else key.word
    return hashed_atom(hash, Value(key.head, word))


def _hash_of_text(text: Value) -> int:
    hash = _MULTIPLIER
    place = text.word
    end = place + 8 * (text.head >> LENGTH_SHIFT)
    while place + 24 <= end:  # a code point has 21 bits
        hash = mixed(hash, memory[place] | memory[place + 8] << 21 | memory[place + 16] << 42)
        place += 24
    while place < end:
        hash = mixed(hash, memory[place])
        place += 8
    return hash


@inline
def has_key(address: int, key: Value) -> bool:
    held = read(address)
    return held.head == key.head and (held.word == key.word or _is_same_text(held, key))


def _is_same_text(held: Value, key: Value) -> bool:
    if not _is_known_by_content(key):
        return False
    position = key.head >> LENGTH_SHIFT
    while position and memory[held.word + 8 * position - 8] == memory[key.word + 8 * position - 8]:
        position -= 1
    return position == 0


@inline
def lookup(hash: int, description: int) -> int:
    """The entry with this hash, or 0. The caller compares the keys."""
    place = hash
    while True:
        bucket = memory[state.buckets + 8 * (place & state.mask)]
        if not bucket:
            return 0
        entry = bucket & _ADDRESS
        if (bucket ^ hash) >> 48 == 0 and memory[entry] == hash:
            if memory[entry + 8] | 1 != description | 1:
                return 0
            memory[entry + 8] = description | 1
            return entry
        place += 1


@inline
def hinted(hint: int, description: int) -> int:
    """The entry that was noted here since the last collection, or 0."""
    entry = -memory[hint]
    return entry if entry and memory[entry + 8] == description | 1 else 0


@inline
def note(hint: int, entry: int) -> None:
    """The word is no address, so a hint doesn't keep its entry. A collection clears them all."""
    memory[hint] = -entry


@inline
def _index(entry: int) -> None:
    place = memory[entry]
    while memory[state.buckets + 8 * (place & state.mask)]:
        place += 1
    memory[state.buckets + 8 * (place & state.mask)] = memory[entry] & ~_ADDRESS | entry


def _index_all() -> None:
    buckets = FIRST_BUCKETS
    while buckets < 4 * state.entries:
        buckets *= 2
    state.mask = buckets - 1
    clear(state.buckets, 8 * buckets)
    for number in range(state.entries):
        _index(memory[state.log + 8 * number])


@inline
def _ghost(hash: int) -> int:
    return state.ghosts + 8 * (hash & GHOSTS - 1)


def insert(hash: int, description: int, size: int) -> int:
    """A new entry, zeroed. The caller writes the keys."""
    entry = allocate(size)
    if state.entries == state.most_entries:
        ask(TOO_LARGE)
    clear(entry, size)
    write(entry, Value(hash, description | 1))
    if state.retired and memory[_ghost(hash)] == hash:
        state.regrets += 1
    memory[state.log + 8 * state.entries] = entry
    state.entries += 1
    if 2 * state.entries > state.mask:
        _index_all()
    else:
        _index(entry)
    return entry


@inline
def steps_without_tables() -> int:
    return state.steps + state.recalled


@inline
def keep(place: int, result: Value, steps_before: int) -> None:
    """A call's result, and then the steps that it would take to compute again."""
    write(place, result)
    memory[place + 16] = min(steps_without_tables() - steps_before, _STEPS_WORTH_KEEPING)


@inline
def recall(place: int, credit: int) -> Value:
    earned = max(0, memory[place + 16] - _STEPS_TO_KEEP)
    memory[credit] = min(memory[credit] + earned, _MOST_CREDIT)
    state.recalled += memory[place + 16]
    state.hits += 1
    return read(place)


@inline
def unsaved_steps() -> int:
    return state.steps - state.saved


@inline
def is_worth_keeping(unsaved_before: int, credit: int) -> bool:
    steps = unsaved_steps() - unsaved_before
    if steps < _STEPS_WORTH_KEEPING:
        if memory[credit] <= -_FIRST_CREDIT:
            return False
        memory[credit] -= _STEPS_TO_KEEP
    state.saved += steps
    return True


def _may_be_found(entry: int) -> bool:
    """Whether a later demand could have these keys."""
    for number in range(byte_at(entry + 9)):
        key = read(entry + KEYS + 16 * number)
        is_weak = mark_of(key) == LIST or (mark_of(key) == TEXT and not _is_known_by_content(key))
        is_weak = is_weak or (key.head == ACTIVATION and not byte_at(entry + 8))
        if is_weak and not is_alive(key.word):
            return False
    return True


def collect() -> None:
    if _MADE_FOR_A_REGRET * state.regrets > state.entries - state.survivors:
        state.cramped += state.window >= state.limit
        state.window = min(state.limit, 4 * max(state.window, state.live))
    is_retiring = state.live > state.window or 3 * state.live > 2 * state.limit
    state.regrets = 0
    state.live = 0
    mark_from(state.native_stack, state.stack_top)
    mark_from(state_address(), state_address() + JUMP)
    mark_from(state_address() + MAILBOX, state.roots_end)
    # An entry's keys are older than it is, so one pass finds nearly all that can still be found.
    for number in range(state.entries):
        place = state.log + 8 * number
        if _may_be_found(memory[place]):
            if byte_at(memory[place] + 8) or not is_retiring:
                mark_from(place, place + 8)
            else:
                memory[_ghost(memory[memory[place]])] = memory[memory[place]]
    kept = 0
    for number in range(state.entries):
        entry = memory[state.log + 8 * number]
        if is_alive(entry):
            set_byte(entry + 8, 0)
            clear(entry + KEYS + 16 * byte_at(entry + 9), 8 * byte_at(entry + 10))
            memory[state.log + 8 * kept] = entry
            kept += 1
    state.retired += state.entries - kept
    state.entries = kept
    state.survivors = kept
    clear(state_address() + HINTS, MAILBOX - HINTS)
    _index_all()
    sweep()
    room = min(2 * state.live, state.window - state.live)
    depth = state.stack_top - state.native_stack
    state.collect_at = max(state.nursery, max(room, state.live >> 1) + depth)
