"""How much work blocks may take on for one demand.

A box may hold far more points than eduction would visit. So blocks get a little to begin with, a
few times the largest job that they have had, and a multiple of the work that has been done on the
present demand. A sparse demand is answered before it has earned a large block.
"""

from collections.abc import Callable
from math import inf
from typing import Any

from eductor.core import Variable

_FIRST_ALLOWANCE = 2**25  # in operations on one point
_TRUST = 4
_DENSE_BONUS = 1024


class Allowance:
    def __init__(self, earned_by_points: Callable[[], int]) -> None:
        self._spent = 0
        self._earned_by_points = earned_by_points
        self._spent_before = 0
        self._largest_job = 0
        self._refused: dict[Variable, Any] = {}  # the price of the last job refused for each

    @property
    def has_caught_up(self) -> bool:
        """Whether work that was refused would now be admitted."""
        return bool(min(self._refused.values(), default=inf) <= self._earned())

    def start_demand(self) -> None:
        self._spent_before = self._spent
        self.forget_refusals()

    def forget_refusals(self) -> None:
        self._refused.clear()

    def admits(self, variable: Variable, work: Any, is_dense: bool) -> bool:
        price = work / _DENSE_BONUS if is_dense else work
        if price > max(_FIRST_ALLOWANCE, self._earned()) and work > _TRUST * self._largest_job:
            self._refused[variable] = price
            return False
        self._refused.pop(variable, None)
        self._largest_job = max(self._largest_job, work)
        self._spent += work
        return True

    def _earned(self) -> int:
        return self._earned_by_points() + _TRUST * (self._spent - self._spent_before)
