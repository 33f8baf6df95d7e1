"""How much work blocks may take on for one demand.

A box may hold far more points than eduction would visit. So blocks get a little to begin with, a
few times the largest job that they have had, and a multiple of the work that has been done on the
present demand. A sparse demand is answered before it has earned a large block.

A variable has only one block, so demands that go back in a recurrence restart it. After the first
few, each restart must be earned by point eduction, whose tables cope better with such demands.
One that is twice as large as any job before it is exempt, since there can be few of those.
"""

from collections.abc import Callable, Sequence
from math import inf
from typing import Any

from eductor.blocks.jobs import Job
from eductor.core import Variable

_FIRST_ALLOWANCE = 2**25  # in operations on one point
_TRUST = 4
_DENSE_BONUS = 1024
_FREE_RESTARTS = 3
_SCALAR_PENALTY = 64  # a recurrence along one dimension gains least from blocks


class Allowance:
    """`earned` gives all that point eduction has earned so far."""

    def __init__(self, earned: Callable[[], int]) -> None:
        self._earned = earned
        self._spent = 0
        self._largest_job = 0
        self._credit_at_start = 0
        self._restarts = 0
        self._earned_at_restart = 0
        self._due: dict[Variable, Any] = {}  # the credit at which each refused job is affordable

    @property
    def has_caught_up(self) -> bool:
        """Whether work that was refused would now be admitted."""
        return bool(min(self._due.values(), default=inf) <= self._credit())

    def start_demand(self) -> None:
        self._credit_at_start = self._credit()
        self.forget_refusals()

    def forget_refusals(self) -> None:
        self._due.clear()

    def admits(self, variable: Variable, jobs: Sequence[Job], is_dense: bool) -> bool:
        work, restarts = sum(job.work for job in jobs), [job for job in jobs if job.is_restart]
        price = work / _DENSE_BONUS if is_dense else work
        owed = price - (self._credit() - self._credit_at_start)
        if price <= _FIRST_ALLOWANCE or work <= _TRUST * self._largest_job:
            owed = 0
        if restarts and self._restarts >= _FREE_RESTARTS and work <= 2 * self._largest_job:
            penalty = sum(
                job.work * (_SCALAR_PENALTY if len(job.box) == 1 else 1) for job in restarts
            )
            owed = max(owed, penalty - (self._earned() - self._earned_at_restart))
        if owed > 0:
            self._due[variable] = self._credit() + owed
            return False
        if restarts:
            self._restarts, self._earned_at_restart = self._restarts + 1, self._earned()
        self._due.pop(variable, None)
        self._largest_job, self._spent = max(self._largest_job, work), self._spent + work
        return True

    def _credit(self) -> int:
        return self._earned() + _TRUST * self._spent
