"""One budget of bytes, shared by every store of a run.

A store starts with a small window and retires its oldest values as new ones come, so a program
that looks back a bounded distance runs in flat memory. A store that sees retired values being
computed again *regrets*, and asks for a wider window. The budget grants that while there is room,
and takes room back from the largest store, so the small ones keep all that they hold.

None of this is on the path of a look-up: the owner calls `tidy` now and then.
"""

from typing import Protocol

# A budget below what a program needs at once can make it exponential. Regret may therefore
# stretch a budget, but only to a size that is small beside the process itself.
STRETCHED_BUDGET = 8 * 2**20


class Store(Protocol):
    @property
    def size(self) -> int:
        """The bytes that it holds."""

    @property
    def kept(self) -> int: ...

    @property
    def retired(self) -> int: ...

    def tidy(self, budget: "Budget") -> None:
        """Keep to the window, or ask the budget to widen it."""

    def shrink(self) -> bool:
        """Retire up to half of what it holds. False if it has nothing to spare."""


class Budget:
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.stores: list[Store] = []
        self.peak = 0

    @property
    def size(self) -> int:
        return sum(store.size for store in self.stores)

    def grant(self, wanted: int) -> int:
        """How many of the bytes that a store's regret calls for it may take."""
        used = self.size
        self.limit = max(self.limit, min(used + wanted, STRETCHED_BUDGET))
        return max(0, min(wanted, self.limit - used))

    def tidy(self) -> None:
        for store in self.stores:
            store.tidy(self)
        used = self.size
        self.peak = max(self.peak, used)
        able = list(self.stores) if used > self.limit else []
        while able and used > self.limit:
            largest = max(able, key=lambda store: store.size)
            before = largest.size
            if not largest.shrink():
                able.remove(largest)
            used -= before - largest.size
