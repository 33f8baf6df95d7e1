"""Values, the state of a machine, and the ways out of compiled code.

A value is two words. The low byte of its head is a mark. A list's or a text's head also has its
form and its length, and its word is the address of its first element, so a slice costs nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar

from eductor.native.words import Mark

Function = TypeVar("Function", bound=Callable[..., Any])


class Value(NamedTuple):
    head: int
    word: int


Binary: TypeAlias = Callable[[Value, Value], Value]

INTEGER, REAL, BOOLEAN = int(Mark.INTEGER), int(Mark.REAL), int(Mark.BOOLEAN)
EOD, ERROR = int(Mark.EOD), int(Mark.ERROR)
NOTHING, TEXT, LIST, ACTIVATION = range(Mark.OTHER + 1, Mark.OTHER + 5)
MARK = 0xFF

# A list's form. It is a mark where the elements all have that mark, and only their words are held.
CELLS = 0  # both words of each element
CHAIN = 0xFF  # the first element, and then the list of the others
FORM_SHIFT, LENGTH_SHIFT = 8, 24
NESTED = 1 << 16  # an element may be a list
CHARACTERS = TEXT | INTEGER << FORM_SHIFT

UNSETTLED = Value(0, 0)  # only the primitive's meaning, in Python, can say
EMPTY = Value(LIST, 0)
END = Value(EOD, 0)

# The requests that aren't for a primitive. Those have the numbers of their sites, from 0.
POLL, FILL, PAGE, TOO_DEEP, TOO_FAR, TOO_LARGE, CYCLE = range(-1, -8, -1)

# The parts of the state, in bytes from its start. `entry.ll` knows JUMP and the first fields.
JUMP, FREE_LISTS, COORDINATES, HINTS, MAILBOX, ROOTS = 512, 1536, 3072, 3584, 4096, 8192


class State:
    python_stack: int
    native_stack: int
    call: int  # PyObject_CallNoArgs
    release: int  # Py_DecRef
    server: int  # the Python callable that serves requests
    request: int
    reply_head: int
    reply_word: int
    reply_size: int  # in bytes, if the reply needs room in the heap
    stack_floor: int
    stack_top: int
    shallows: int  # the stack below this is watched for cycles
    suspect: int  # a demand that is still waiting there, or 0
    suspect_depth: int
    steps: int
    poll_at: int
    saved: int  # the steps whose results are in tables
    recalled: int  # the steps that hits have saved
    # The scan
    entry: int
    axis: int
    stride: int
    count: int
    last_mark: int
    results_head: int
    results_word: int
    # The heap
    roots_end: int
    heap: int
    blocks: int  # how many it has room for
    frontier: int  # the first block that has never been used
    cursor: int  # where the search for free blocks goes on
    sizes: int  # for each block: its objects' size, 0 if it is free, or minus its place in a run
    marks: int  # a byte for each 16 of the heap
    mark_stack: int
    allocated: int  # since the last collection
    collect_at: int
    nursery: int  # the least that is allocated between collections
    live: int
    window: int  # the size above which entries retire
    limit: int  # of the window
    collector: int
    # The tables
    log: int  # the entries, oldest first
    entries: int
    survivors: int  # of the last collection
    most_entries: int
    buckets: int
    mask: int
    ghosts: int
    regrets: int
    cramped: int  # collections that met regret, and could widen the window no more
    retired: int
    hits: int


FIELDS = {name: number for number, name in enumerate(State.__annotations__)}

state: State = State()
memory: dict[int, int] = {}  # the word at an address


def inline(function: Function) -> Function:
    function.__dict__["is_inline"] = True
    return function


def primitive(function: Function) -> Function:
    """The function is written in `primitives.ll`."""
    function.__dict__["is_primitive"] = True
    return function


@primitive
def state_address() -> int:
    raise NotImplementedError


@primitive
def stack_pointer() -> int:
    raise NotImplementedError


@primitive
def byte_at(address: int) -> int:
    raise NotImplementedError


@primitive
def set_byte(address: int, byte: int) -> None:
    raise NotImplementedError


@primitive
def copy(target: int, source: int, size: int) -> None:
    raise NotImplementedError


@primitive
def clear(address: int, size: int) -> None:
    raise NotImplementedError


@primitive
def on_python_stack(function: int) -> None:
    """Call it there, with every register of the native stack saved above `native_stack`."""
    raise NotImplementedError


@primitive
def ask(request: int) -> None:
    """If Python raises, the scan is left at once, with the exception pending."""
    raise NotImplementedError


@inline
def mark_of(value: Value) -> int:
    return value.head & MARK


@inline
def is_special(value: Value) -> bool:
    return value.head == EOD or value.head == ERROR


@inline
def integer(number: int) -> Value:
    return Value(INTEGER, number)


@inline
def boolean(truth: int) -> Value:
    return Value(BOOLEAN, truth)


@inline
def read(address: int) -> Value:
    return Value(memory[address], memory[address + 8])


@inline
def write(address: int, value: Value) -> None:
    memory[address] = value.head
    memory[address + 8] = value.word


@inline
def spend(steps: int) -> None:
    state.steps += steps
    if state.steps > state.poll_at:
        ask(POLL)


@inline
def descend() -> None:
    """Begins any function that may recur."""
    if stack_pointer() < state.stack_floor:
        ask(TOO_DEEP)
    spend(1)
