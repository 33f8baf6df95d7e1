"""The code that finds a slot in a paged table."""

from collections.abc import Sequence
from typing import NamedTuple

from eductor.analysis.dependencies import mentions
from eductor.analysis.dependents import Extent
from eductor.analysis.footprints import Edge, Footprint
from eductor.analysis.plan import Plan
from eductor.core import Dimension, Fold, Variable, walk
from eductor.native.assembler import Assembler, pointer
from eductor.native.runtime import library
from eductor.native.words import Pair
from warehouse.pages import KEYS_OFFSET, Field, PagedTable

_GOLDEN_RATIO = 0x9E3779B97F4A7C15
_MIXER = 0xD6E8FEB86659FD93


class Slot(NamedTuple):
    """Pointers to a slot's mark and to its word."""

    mark: str
    word: str

    def load(self, code: Assembler) -> Pair:
        return Pair(code.emit(f"load i8, ptr {self.mark}"), code.emit(f"load i64, ptr {self.word}"))

    def store(self, code: Assembler, value: Pair) -> None:
        code.do(f"store i8 {value.mark}, ptr {self.mark}")
        code.do(f"store i64 {value.word}, ptr {self.word}")


class TableCode:
    """`inner` is the word of the tag along which a page's slots lie."""

    def __init__(self, inner: int, share: int, width: int = 1, is_sparse: bool = False) -> None:
        self.table = PagedTable(width, share, library().relink, is_sparse)
        self.inner = inner

    def forget(self, extent: Extent) -> None:
        inner = extent[self.inner : self.inner + 1]
        self.table.forget([*extent[: self.inner], *extent[self.inner + 1 :], *inner])

    def first_probe(self, code: Assembler, coordinates: Sequence[str], miss: str) -> Slot:
        """The slot, if its page is the first in its bucket. Otherwise go to `miss`."""
        table = self.table
        keys, hash = self._keys(code, coordinates)
        bucket = code.emit(f"lshr i64 {hash}, {code.load(table.address(Field.SHIFT))}")
        link = code.offset(code.load(table.address(Field.BUCKETS), "ptr"), bucket, "i64")
        offset = code.emit(f"load i64, ptr {link}")
        page = code.offset(code.load(table.address(Field.PAGES), "ptr"), offset)
        for number, key in enumerate(keys):
            held = code.emit(f"load i64, ptr {code.offset(page, KEYS_OFFSET + 8 * number)}")
            code.unless(code.emit(f"icmp eq i64 {held}, {key}"), miss)
        return self._slot(code, page, coordinates)

    def search(self, code: Assembler, coordinates: Sequence[str], function: str) -> Slot:
        """The slot in the page that `pages_find` or `pages_claim` gives."""
        keys, hash = self._keys(code, coordinates)
        for number, key in enumerate(keys):
            code.store(key, self.table.address(Field.SOUGHT + number))
        callee = pointer(library().module.address(function))
        page = code.emit(f"call ptr {callee}(ptr {pointer(self.table.address())}, i64 {hash})")
        return self._slot(code, page, coordinates)

    def reclaim(self, code: Assembler, coordinates: Sequence[str]) -> Slot:
        """The slot of a value that is just finished. A page lost on the way is no regret."""
        counts = [self.table.address(field) for field in (Field.REGRET, Field.WANTS_ROOM)]
        before = [code.load(address) for address in counts]
        slot = self.search(code, coordinates, "pages_claim")
        for count, address in zip(before, counts, strict=True):
            code.store(count, address)
        return slot

    def lookup(self, code: Assembler, coordinates: Sequence[str], function: str) -> Slot:
        miss, found = code.label("miss"), code.label("found")
        quick, probed = self.first_probe(code, coordinates, miss), code.block
        code.jump(found)
        code.start(miss)
        slow = self.search(code, coordinates, function)
        code.fall_into(found)
        ways = zip(quick, slow, strict=True)
        return Slot(*(code.emit(f"phi ptr [{a}, %{probed}], [{b}, %{miss}]") for a, b in ways))

    def _keys(self, code: Assembler, coordinates: Sequence[str]) -> tuple[list[str], str]:
        keys = list(coordinates) or ["0"]
        slot_bits = self.table.page_slots.bit_length() - 1
        keys.append(code.emit(f"ashr i64 {keys.pop(self.inner)}, {slot_bits}"))
        mixed = keys[0]
        for key in keys[1:]:
            mixed = code.emit(f"add i64 {code.emit(f'mul i64 {mixed}, {_MIXER}')}, {key}")
        return keys, code.emit(f"mul i64 {mixed}, {_GOLDEN_RATIO}")

    def _slot(self, code: Assembler, page: str, coordinates: Sequence[str]) -> Slot:
        last = self.table.page_slots - 1
        number = code.emit(f"and i64 {coordinates[self.inner]}, {last}") if coordinates else "0"
        marks, words = (
            code.offset(page, by) for by in (self.table.marks_offset, self.table.words_offset)
        )
        return Slot(code.offset(marks, number), code.offset(words, number, "i64"))


def inner_dimensions(plan: Plan) -> dict[Variable, Dimension]:
    """For each variable, the dimension that its demands most likely run along."""
    inner: dict[Variable, Dimension] = {}
    for variable in reversed(plan.variables):
        readers = plan.dependencies.readers[variable]
        nodes = (node for reader in dict.fromkeys(readers) for node in walk(reader.body))
        guesses = [
            n.dimension for n in nodes if isinstance(n, Fold) and variable in mentions(n.body)
        ]
        guesses += [inner[reader] for reader in readers if reader in inner]
        if variable in plan.recurrences:
            guesses.append(plan.recurrences[variable].dimension)
        tag = plan.tags[variable]
        if tag:
            inner[variable] = next((guess for guess in guesses if guess in tag), tag[-1])
    return inner


def scattered_dimensions(plan: Plan) -> set[Dimension]:
    """The parameters of the recursions that take no fixed steps, and so would fill few slots."""
    scattered: set[Dimension] = set()
    stepped: set[Dimension] = set()
    for variable in plan.variables:
        if parameters := [dimension for dimension in plan.tags[variable] if dimension.holds]:
            scattered.update(parameters)
            if any(map(_is_fixed_step, Footprint(variable, plan.tags).edges)):
                stepped.update(parameters)
    return scattered - stepped


def _is_fixed_step(edge: Edge) -> bool:
    shifts = edge.shifts.values()
    return all(low == high for low, high in shifts) and any(low for low, _ in shifts)
