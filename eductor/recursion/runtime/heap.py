"""A heap whose objects never move, with conservative marking.

A block holds small objects of one size, or is part of one large object. Any word that points into
an object keeps it, so compiled code needs no maps of its frames, and a slice keeps its list.
"""

from eductor.recursion.runtime.base import (
    FREE_LISTS,
    TOO_LARGE,
    ask,
    byte_at,
    clear,
    inline,
    memory,
    on_python_stack,
    set_byte,
    state,
    state_address,
)

BLOCK_SHIFT = 12
BLOCK = 1 << BLOCK_SHIFT
LARGEST_SMALL = 2048


@inline
def _free_list(size: int) -> int:
    return state_address() + FREE_LISTS + (size >> 1)


@inline
def allocate(wanted: int) -> int:
    """Room that isn't zeroed. `wanted` is a positive multiple of 16."""
    size = wanted if wanted <= 256 else (wanted + 63) & -64
    if size <= LARGEST_SMALL:
        found = memory[_free_list(size)]
        if found:
            memory[_free_list(size)] = memory[found]
            state.allocated += size
            return found
    return _allocate_afresh(size)


def _allocate_afresh(size: int) -> int:
    if state.allocated > state.collect_at:
        on_python_stack(state.collector)
    state.allocated += size
    if size > LARGEST_SMALL:
        return _take_blocks((size + BLOCK - 1) >> BLOCK_SHIFT, size)
    if not memory[_free_list(size)]:
        _free_unmarked(_take_blocks(1, size), size)
    found = memory[_free_list(size)]
    memory[_free_list(size)] = memory[found]
    return found


def _take_blocks(count: int, size: int) -> int:
    """The first run that is long enough."""
    while state.cursor < state.frontier and memory[state.sizes + 8 * state.cursor]:
        state.cursor += 1
    first = state.cursor
    block = first
    while block < first + count and block < state.frontier:
        taken = memory[state.sizes + 8 * block]
        block += max(1, (taken + BLOCK - 1) >> BLOCK_SHIFT)
        if taken:
            first = block
    if first - state.cursor > 1024:  # the gaps so far can wait for the next collection
        state.cursor = first
    if first + count > state.blocks:
        ask(TOO_LARGE)
    state.frontier = max(state.frontier, first + count)
    for place in range(count):
        memory[state.sizes + 8 * (first + place)] = -place if place else size
    return state.heap + (first << BLOCK_SHIFT)


@inline
def _mark_byte(address: int) -> int:
    return state.marks + ((address - state.heap) >> 4)


def _free_unmarked(block: int, size: int) -> None:
    following = memory[_free_list(size)]
    address = block + (BLOCK // size - 1) * size
    while address >= block:
        if not byte_at(_mark_byte(address)):
            memory[address] = following
            following = address
        address -= size
    memory[_free_list(size)] = following


@inline
def _is_in_heap(word: int) -> bool:
    return word >= state.heap and word < state.heap + (state.frontier << BLOCK_SHIFT)


@inline
def _size_at(address: int) -> int:
    return memory[state.sizes + 8 * ((address - state.heap) >> BLOCK_SHIFT)]


@inline
def _object_around(word: int) -> int:
    """Its start, or 0 if the word points at free room."""
    size = _size_at(word)
    block = word & -BLOCK
    if size < 0:
        return block + size * BLOCK
    if size > LARGEST_SMALL:
        return block
    if size == 0:
        return 0
    start = word - (word - block) % size
    return start if start + size <= block + BLOCK else 0


def is_alive(word: int) -> bool:
    """Whether it points outside the heap, or at an object that has been marked."""
    return not _is_in_heap(word) or byte_at(_mark_byte(_object_around(word))) != 0


def mark_from(start: int, stop: int) -> None:
    """Mark all that the words in this range lead to."""
    waiting = state.mark_stack
    low = state.heap
    high = low + (state.frontier << BLOCK_SHIFT)
    while True:
        while start < stop:
            word = memory[start]
            start += 8
            if word >= low and word < high:
                found = _object_around(word)
                if found and not byte_at(_mark_byte(found)):
                    set_byte(_mark_byte(found), 1)
                    memory[waiting] = found
                    waiting += 8
        if waiting == state.mark_stack:
            return
        waiting -= 8
        start = memory[waiting]
        stop = start + _size_at(start)
        state.live += stop - start


def sweep() -> None:
    clear(_free_list(0), (LARGEST_SMALL >> 1) + 8)
    for number in range(state.frontier):
        size = memory[state.sizes + 8 * number]
        block = state.heap + (number << BLOCK_SHIFT)
        if size > LARGEST_SMALL:
            if not byte_at(_mark_byte(block)):
                clear(state.sizes + 8 * number, 8 * ((size + BLOCK - 1) >> BLOCK_SHIFT))
            set_byte(_mark_byte(block), 0)
        elif size > 0:
            marked = 0
            for part in range(BLOCK >> 7):
                marked |= memory[_mark_byte(block) + 8 * part]
            if marked:
                _free_unmarked(block, size)
                clear(_mark_byte(block), BLOCK >> 4)
            else:
                memory[state.sizes + 8 * number] = 0
    state.cursor = 0
    state.allocated = 0
