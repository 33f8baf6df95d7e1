"""What a kernel takes from its caller: sizes, scalars and addresses, one word each."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from eductor.loops.codegen.builder import Builder, Range
from eductor.loops.codegen.ir import WORD, Value
from eductor.loops.control import Word
from eductor.loops.equations.expressions import Size

_WORDS_IN_A_CACHE_LINE = 8


class Role(Enum):
    NUMBER = auto()  # known since planning
    SIZE = auto()
    SCALAR = auto()
    INPUT = auto()  # an address. `key` is the input's number, and whether it is that of its marks
    RESULT = auto()  # likewise, with the number of the result
    SCRATCH = auto()  # an address. `key` numbers the allocation
    TEAM = auto()  # how many threads run a nest. None do, if it was run before
    THREADS = auto()
    CLAIMS = auto()  # the address of zeroed memory, in which threads claim their parts
    YIELD = auto()  # the address of a function that gives up the time slice
    PATIENCE = (
        auto()
    )  # nothing, or a great deal, which is added to the rounds that a search may take
    WINDOW = auto()  # "from" and "to" for the last nest, and "first" for its results


class Argument(NamedTuple):
    """`number` is added to whatever the role and the key stand for."""

    role: Role
    key: Any = None
    number: int = 0


@dataclass(frozen=True, slots=True)
class Allocation:
    size: int  # in bytes, for each thread if it is private
    is_private: bool


def magnitude(low: int, high: int) -> Range:
    """One of a few ranges that holds this one, so that code seldom depends on a size."""
    bound = 2**30 if max(-low, high) < 2**30 else 2**46
    return (0 if low >= 0 else -bound), bound


class Arguments:
    def __init__(self, builder: Builder, sizes: Mapping[Size, int]) -> None:
        self.builder = builder
        self.sizes = sizes
        self.words: list[Argument] = []
        self.allocations: list[Allocation] = []
        self._shared: dict[Hashable, Value] = {}

    def take(self, argument: Argument, type: str = "i64", bounds: Range = WORD) -> Value:
        """A new word. Equal numbers get one each, since next time they may differ."""
        self.words.append(argument)
        value = self.builder.pure("argument", type, detail=Word.ARGUMENTS + len(self.words) - 1)
        value.range = bounds
        return value

    def shared(
        self, role: Role, key: Hashable = None, type: str = "i64", bounds: Range = WORD
    ) -> Value:
        if (role, key) not in self._shared:
            self._shared[role, key] = self.take(Argument(role, key), type, bounds)
        return self._shared[role, key]

    def number(self, number: int) -> Value:
        return self.take(Argument(Role.NUMBER, None, number), bounds=(-(2**56), 2**56))

    def patience(self, expected: int) -> Value:
        """How many rounds a search may take that is expected to take so many."""
        return self.take(Argument(Role.PATIENCE, None, 2 * expected + 64), bounds=(0, 2**51))

    def size(self, size: Size) -> Value:
        _, bound = magnitude(self.sizes[size], self.sizes[size])
        return self.shared(Role.SIZE, size, bounds=(1 if size.is_positive else -bound, bound))

    def scratch(self, size: int, is_private: bool, offset: int = 0) -> Value:
        """The address of new memory, plus an offset. If it is private, each thread has its own."""
        b = self.builder
        size += -size % (16 * _WORDS_IN_A_CACHE_LINE)
        self.allocations.append(Allocation(size, is_private))
        address = self.take(Argument(Role.SCRATCH, len(self.allocations) - 1, offset), "ptr")
        if not is_private:
            return address
        own = b.integer(
            "mul", b.pure("thread", "i64"), self.take(Argument(Role.NUMBER, None, size))
        )
        return b.pure("offset", "ptr", address, own)

    def variable(self, initial: int) -> int:
        """The place of a word that the kernel may change."""
        self.words.append(Argument(Role.NUMBER, None, initial))
        return Word.ARGUMENTS + len(self.words) - 1
