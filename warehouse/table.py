"""A table of Python values by tag."""

from collections.abc import Hashable, Sequence
from itertools import islice, product
from math import inf, prod
from typing import Any

from warehouse.budget import Budget
from warehouse.sizes import size_of

FIRST_WINDOW = 4096
_SMALLEST_WINDOW = 16
_MOST_WITNESSES = 256
_PARTS_WHEN_CRAMPED = 8
_DICT_ENTRY_BYTES = 60


class Table:
    """Its owner reads and writes `values` directly. The order of insertion is the order of age.

    Regret is seen through *witnesses*: a sample of the retired tags, each standing for `weight`
    of them. A witness that is back in the table was computed again.

    It retires half of its values at a time, which is cheap. Once the budget has refused it room,
    it retires an eighth, since each value that it loses may take many others to compute again.
    """

    def __init__(self) -> None:
        self.values: dict[Any, Any] = {}
        self.retired = 0
        self.window = FIRST_WINDOW
        self._entry_bytes = _DICT_ENTRY_BYTES
        self._measured_length = 0
        self._witnesses: list[Hashable] = []
        self._weight = 1
        self._parts = 2  # it retires one of these at a time

    @property
    def kept(self) -> int:
        return len(self.values)

    @property
    def size(self) -> int:
        return len(self.values) * self._entry_bytes

    def tidy(self, budget: Budget) -> None:
        length = len(self.values)
        if length == self._measured_length:
            return
        self._measure(length)
        if length < 2 * self.window:
            return
        if self._regret() * 4 * self._parts >= self.window:
            wanted = 2 * length * self._entry_bytes
            granted = budget.grant(wanted)
            self.window += granted // (2 * self._entry_bytes)
            self._parts = 2 if granted == wanted else _PARTS_WHEN_CRAMPED
        if length >= 2 * self.window:
            self._retire(length - 2 * self.window + 2 * self.window // self._parts)

    def shrink(self) -> bool:
        length = len(self.values)
        if length < 2 * _SMALLEST_WINDOW:
            return False
        self._retire(length // self._parts)
        self.window = max(_SMALLEST_WINDOW, len(self.values) // 2)
        return True

    def clear(self) -> None:
        """Retire every value. The window stays as wide as it has had to become."""
        self.retired += len(self.values)
        self.values.clear()
        self._witnesses = []
        self._measured_length = 0

    def forget(self, extent: Sequence[tuple[float, float]]) -> None:
        """Drop the values whose tags lie in these ranges. A tag of one coordinate is no tuple."""
        values, is_bare = self.values, len(extent) == 1
        if prod(high - low + 1 for low, high in extent) <= len(values):
            tags = product(*(range(int(low), int(high) + 1) for low, high in extent))
            stale: list[Any] = [tag[0] if is_bare else tag for tag in tags]
        else:
            bounded = [(axis, *side) for axis, side in enumerate(extent) if side != (-inf, inf)]
            stale = [
                tag
                for tag in values
                if all(
                    low <= (tag if is_bare else tag[axis]) <= high for axis, low, high in bounded
                )
            ]
        for tag in stale:
            self.retired += values.pop(tag, None) is not None

    def _measure(self, length: int) -> None:
        """Blend in the size of the newest entry, which stands for all that came since last time."""
        if length:
            tag, value = next(reversed(self.values.items()))
            newest = _DICT_ENTRY_BYTES + size_of(tag) + size_of(value)
            old = min(self._measured_length, length - 1)
            self._entry_bytes = (self._entry_bytes * old + newest * (length - old)) // length + 1
        self._measured_length = length

    def _regret(self) -> int:
        """About how many retired values have been computed again."""
        before = len(self._witnesses)
        self._witnesses = [tag for tag in self._witnesses if tag not in self.values]
        return (before - len(self._witnesses)) * self._weight

    def _retire(self, count: int) -> None:
        tags = list(self.values)
        while len(self._witnesses) + count // self._weight > _MOST_WITNESSES:
            self._witnesses = self._witnesses[::2]
            self._weight = 2 * self._weight + 1  # odd, so as not to fall in step with a program
        self._witnesses += tags[-self.retired % self._weight : count : self._weight]
        # Refilling is quicker than deleting, and generated code holds this very dict.
        survivors = list(islice(self.values.values(), count, None))
        self.values.clear()
        self.values.update(zip(islice(tags, count, None), survivors, strict=True))
        self.retired += count
        self._measured_length = len(self.values)
