"""How much work blocks may take on for one demand.

A box may hold far more points than eduction would visit. So blocks get a little to begin with, a
few times the largest job that they have had, and a multiple of the work that point eduction has
done on the present demand. A sparse demand is answered before it has earned a large block.
"""

from collections.abc import Callable
from math import inf
from typing import Any

_FIRST_ALLOWANCE = 2**26  # in operations on one point
_TRUST = 4
_DENSE_BONUS = 64


class Allowance:
    def __init__(self, earned: Callable[[], int]) -> None:
        self.spent = 0
        self._earned = earned
        self._largest_job = 0
        self._cheapest_refused: Any = inf

    @property
    def has_caught_up(self) -> bool:
        """Whether work that was refused would now be admitted."""
        return bool(self._cheapest_refused <= self._earned())

    def forget_refusals(self) -> None:
        self._cheapest_refused = inf

    def admits(self, work: Any, is_dense: bool) -> bool:
        price = work / _DENSE_BONUS if is_dense else work
        if price > max(_FIRST_ALLOWANCE, self._earned()) and work > _TRUST * self._largest_job:
            self._cheapest_refused = min(self._cheapest_refused, price)
            return False
        self._largest_job = max(self._largest_job, work)
        self.spent += work
        self.forget_refusals()
        return True
