"""A tree for the terminal, in the order in which the demands were made.

A line is held back until its value is known. If too many are, they go out as they stand, and each
that had no value yet gets a second line when it has one.
"""

from collections.abc import Callable

from eductor.spans import Text
from eductor.tracing.demands import Demand
from lucid.explaining.formats.base import Format
from lucid.explaining.phrases import account_of, equation, title

_MOST_HELD = 10_000
_DEEPEST_INDENT = 24


class Tree(Format):
    def __init__(self, write: Callable[[str], object], program: Text) -> None:
        super().__init__(write, program)
        self._roots: dict[Demand, Demand] = {}  # of the demands that are open
        self._held: dict[Demand, list[Demand]] = {}  # by root, since tasks take turns
        self._held_count = 0
        self._written_early: set[Demand] = set()

    def began(self, demand: Demand) -> None:
        self._roots[demand] = self._roots[demand.parent] if demand.parent else demand
        self._hold(demand)

    def ended(self, demand: Demand) -> None:
        if demand in self._written_early:
            self._written_early.remove(demand)
            self._hold(demand)
        if self._roots.pop(demand) is demand:
            self._release(demand)
        elif self._held_count > _MOST_HELD:
            self._release_all()

    def close(self) -> None:
        self._release_all()

    def _hold(self, demand: Demand) -> None:
        if self._held_count > _MOST_HELD:
            self._release_all()
        self._held.setdefault(self._roots[demand], []).append(demand)
        self._held_count += 1

    def _release_all(self) -> None:
        for root in list(self._held):
            self._release(root)

    def _release(self, root: Demand) -> None:
        held = self._held.pop(root, [])
        self._held_count -= len(held)
        self.write("".join(map(self._line, held)))

    def _line(self, demand: Demand) -> str:
        level = demand.level
        indent = "│ " * min(level, _DEEPEST_INDENT) + (f"[{level}] " * (level > _DEEPEST_INDENT))
        if demand in self._roots:
            self._written_early.add(demand)
            return f"{indent}{title(demand.label)} …\n"
        is_known = demand.value is not None
        text = equation(demand.label, demand.value) if is_known else title(demand.label)
        return f"{indent}{text}   ({account_of(demand)})\n"
