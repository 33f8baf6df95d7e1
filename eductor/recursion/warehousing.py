"""The code that finds and keeps each variable's values, around the code that computes them."""

from collections.abc import Callable, Hashable, Sequence
from itertools import cycle
from typing import TypeAlias

from eductor.core import Dimension, Variable
from eductor.recursion.runtime import base, scans, tables
from eductor.recursion.runtime.base import ACTIVATION, HINTS, INTEGER, MAILBOX, ROOTS
from eductor.recursion.storage import Paging, Storage
from eductor.recursion.subset import VALUE, WORD, Builder, Term, word
from eductor.values import Kind

Keys: TypeAlias = Sequence[tuple[Term, bool]]  # each, and whether it may be a text

_HINTS = 6  # in a page: where its routines last found the pages of other rows
_PAGE_SHIFT = 3
_LONE_PAGE_SHIFT = 5  # where nothing but the axis is in the tag, so there are no short rows


def parameters(tag: Sequence[Dimension]) -> list[Term]:
    return [Term(VALUE if d.is_opaque else WORD, f"%at{n}") for n, d in enumerate(tag)]


def listed(terms: Sequence[Term]) -> str:
    return "".join(f", {term}" for term in terms)


def watched(code: Builder, demand: Term, compute: Callable[[], Term]) -> Term:
    """Compute a value, with an eye on the stack, the clock and cycles."""
    code.call(scans.begin, demand)
    result = compute()
    code.call(scans.end, demand)
    return result


def _keys(code: Builder, tag: Sequence[Dimension], coordinates: Sequence[Term]) -> Keys:
    return [
        (at, Kind.OTHER in (d.holds or Kind.NONE))
        if d.is_opaque
        else (code.pair(INTEGER, at.name), False)
        for d, at in zip(tag, coordinates, strict=True)
    ]


def _description(table: int, keys: Keys, hints: int) -> int:
    return table << 24 | hints << 16 | len(keys) << 8


def _match(code: Builder, entry: Term, keys: Keys, otherwise: str) -> None:
    code.unless(code.is_true(entry), otherwise, is_likely=False)
    for number, (key, _) in enumerate(keys):
        place = code.plus(entry, tables.KEYS + 16 * number)
        code.unless(code.is_true(code.call(tables.has_key, place, key)), otherwise)


class _Search:
    """A look-up in one table. `entry` is good where the code goes on, and it jumps to `missing`."""

    def __init__(self, code: Builder, table: int, keys: Keys, hints: int, missing: str) -> None:
        self.code, self.keys = code, keys
        self.description = _description(table, keys, hints)
        self.held = tables.KEYS + 16 * len(keys)  # where an entry's contents start
        self.hash = word(table * 0x9E3779B97F4A7C15 % 2**63)
        for key, may_be_text in keys:
            self.hash = code.call(
                tables.hashed if may_be_text else tables.hashed_atom, self.hash, key
            )
        self.entry = code.call(tables.lookup, self.hash, self.description)
        _match(code, self.entry, keys, missing)

    def insert(self, size: int) -> Term:
        code = self.code
        entry = code.call(tables.insert, self.hash, self.description, self.held + size)
        for number, (key, _) in enumerate(self.keys):
            code.call(base.write, code.plus(entry, tables.KEYS + 16 * number), key)
        return entry


class Warehousing:
    """`roots_end` is where the state's room for arguments, constants and counters ends so far."""

    def __init__(self, storage: Storage, arguments: int, define: Callable[[str], Builder]) -> None:
        self.roots_end = ROOTS + 16 * arguments
        self._storage = storage
        self._define = define
        self._finders: dict[Paging | int, str] = {}
        self._readers: dict[Paging, dict[Hashable, int]] = {}
        self._own_hints = cycle(range(HINTS, MAILBOX, 8))  # for readers that have no page
        self._tables: dict[Hashable, int] = {}

    def reserve(self, size: int) -> int:
        self.roots_end += size
        return self.roots_end - size

    def root(self, code: Builder, offset: int) -> Term:
        return code.plus(code.call(base.state_address), offset)

    def activation(self, code: Builder, keys: Sequence[Term]) -> Term:
        if len(keys) not in self._finders:
            given = [Term(VALUE, f"%key{number}") for number in range(len(keys))]
            finder = self._finder(len(keys), given)
            self._find_or_insert(
                finder,
                len(keys),
                [(key, True) for key in given],
                0,
                lambda found: finder.do(f"ret {found}"),
            )
        return code.pair(ACTIVATION, code.call_named(WORD, self._finders[len(keys)], keys).name)

    def page(
        self, code: Builder, paging: Paging, coordinates: Sequence[Term], hint: Term | None = None
    ) -> Term:
        """`hint` is a place that remembers the page that was last found through it."""
        if paging not in self._finders:
            self._write_page_finder(paging)
        hint = hint or self.root(code, next(self._own_hints))
        return code.call_named(WORD, self._finders[paging], [hint, *coordinates])

    def is_kept(self, code: Builder, variable: Variable, at: Sequence[Term]) -> str:
        """Looks for a stream's value without making its page."""
        paging, head = self._storage.paging[variable], code.local(WORD)
        numbered, done = list(at), code.label()
        numbered[paging.axis] = self.page_number(code, paging, at)
        code.put(word(0), head)
        page = _Search(
            code, self._table(paging), _keys(code, paging.tag, numbered), _hints(paging), done
        ).entry
        code.put(word(code.head(code.call(base.read, self.cell(code, variable, page, at)))), head)
        code.fall_into(done)
        return code.is_true(code.get(WORD, head))

    def hint(self, code: Builder, paging: Paging, page: Term, reader: Hashable) -> Term | None:
        """A place in this page, for the demands of one reader of other rows."""
        if not _hints(paging):
            return None
        readers = self._readers.setdefault(paging, {})
        number = readers.setdefault(reader, len(readers)) % _HINTS
        return code.plus(page, tables.KEYS + 16 * len(paging.tag) + 8 * number)

    def page_number(self, code: Builder, paging: Paging, coordinates: Sequence[Term]) -> Term:
        return word(code.emit(f"ashr {coordinates[paging.axis]}, {_shift(paging)}"))

    def cell(self, code: Builder, variable: Variable, page: Term, at: Sequence[Term]) -> Term:
        paging = self._storage.paging[variable]
        sharers = self._storage.pages[paging]
        row = code.emit(f"and {at[paging.axis]}, {(1 << _shift(paging)) - 1}")
        start = tables.KEYS + 16 * len(at) + 8 * _hints(paging)
        first = code.plus(page, start + 16 * sharers.index(variable))
        return code.plus(first, code.emit(f"mul i64 {row}, {16 * len(sharers)}"))

    def constant(self, code: Builder, compute: Callable[[], Term]) -> None:
        place = self.root(code, self.reserve(16))
        kept, missing = code.call(base.read, place), code.label()
        code.unless(code.is_true(word(code.head(kept))), missing)
        code.do(f"ret {kept}")
        code.start(missing)
        result = watched(code, place, compute)
        code.call(base.write, place, result)
        code.do(f"ret {result}")

    def recalled(
        self, code: Builder, tag: Sequence[Dimension], compute: Callable[[], Term]
    ) -> None:
        credit, missing, done = self.root(code, self.reserve(16)), code.label(), code.label()
        search = _Search(code, self._table(code), _keys(code, tag, parameters(tag)), 0, missing)
        code.do(f"ret {code.call(tables.recall, code.plus(search.entry, search.held), credit)}")
        code.start(missing)
        unsaved, worth = code.call(tables.unsaved_steps), code.call(tables.steps_without_tables)
        result = watched(code, search.hash, compute)
        is_kept = code.is_true(code.call(tables.is_worth_keeping, unsaved, credit))
        code.unless(is_kept, done, is_likely=False)
        code.call(tables.keep, code.plus(search.insert(32), search.held), result, worth)
        code.fall_into(done)
        code.do(f"ret {result}")

    def _table(self, of: Hashable) -> int:
        return self._tables.setdefault(of, len(self._tables) + 1)

    def _finder(self, of: Paging | int, given: list[Term]) -> Builder:
        name = self._finders[of] = f"@find{len(self._finders)}"
        return self._define(f"i64 {name}(ptr %state{listed(given)}) noinline")

    def _find_or_insert(
        self,
        code: Builder,
        of: Paging | int,
        keys: Keys,
        size: int,
        give: Callable[[Term], None],
        hints: int = 0,
    ) -> None:
        missing = code.label()
        search = _Search(code, self._table(of), keys, hints, missing)
        give(search.entry)
        code.start(missing)
        give(search.insert(8 * hints + size))

    def _write_page_finder(self, paging: Paging) -> None:
        hint, at = word("%hint"), parameters(paging.tag)
        code = self._finder(paging, [hint, *at])
        at[paging.axis] = self.page_number(code, paging, at)
        keys, unhinted = _keys(code, paging.tag, at), code.label()
        noted = code.call(
            tables.hinted, hint, _description(self._table(paging), keys, _hints(paging))
        )
        _match(code, noted, keys, unhinted)
        code.do(f"ret {noted}")
        code.start(unhinted)

        def give(page: Term) -> None:
            code.call(tables.note, hint, page)
            code.do(f"ret {page}")

        cells = len(self._storage.pages[paging]) << _shift(paging)
        self._find_or_insert(code, paging, keys, 16 * cells, give, _hints(paging))


def _hints(paging: Paging) -> int:
    return _HINTS if len(paging.tag) > 1 else 0


def _shift(paging: Paging) -> int:
    return _PAGE_SHIFT if len(paging.tag) > 1 else _LONE_PAGE_SHIFT
