"""Says how long point eduction has a demand to itself, before loops are tried on it.

Planning loops takes milliseconds, and a kernel starts a recurrence from its beginning. Points have
neither cost, and keep what they find. So they get a longer start after each refusal, and whenever
loops have spent long doing the same work again. All counts are in steps of point eduction.
"""

from dataclasses import dataclass
from time import monotonic

_STEPS_TO_PLAN = 10_000
_FREE_RESTARTS = 3
_SLOW_STEP = 1e-6  # seconds


@dataclass(slots=True)
class Pacing:
    is_continuing: bool = False  # whether the attempt takes up a stream where it left off
    _turn_ends: tuple[int, float] = 0, 0.0  # the effort, and the time, that points have until
    _began: int = 0  # the effort at the start of the demand
    _due: int = 0  # the effort before which no attempt is made
    _backoff: int = 0
    _largest_job: int = 0
    _restarts: int = 0
    _repeated: int = 0  # what loops have spent on jobs that were no larger than earlier ones
    _next_trial: int = 0  # of `_repeated`, at which points get as long to show that they do better

    @property
    def is_backing_off(self) -> bool:
        return self._backoff > 0

    def give_turn(self, effort: int, steps: int) -> None:
        """A step can be slow, so the turn ends by the clock too."""
        self._turn_ends = effort + steps, monotonic() + steps * _SLOW_STEP

    def is_points_turn(self, effort: int) -> bool:
        return effort < self._turn_ends[0] and monotonic() < self._turn_ends[1]

    def begin(self, effort: int) -> None:
        self._began = effort

    def allows(self, effort: int, size: int) -> bool:
        """`size` is the number of values that are demanded, each of which takes a step or more."""
        is_on_trial = self._repeated > self._next_trial
        has_had_trial = not is_on_trial or effort - self._began + size >= self._repeated
        is_fresh = effort == self._began
        return has_had_trial and effort + size * is_fresh >= self._due

    def refused(self, effort: int, has_helped: bool) -> None:
        self._backoff = _STEPS_TO_PLAN if has_helped else max(_STEPS_TO_PLAN, 2 * self._backoff)
        self._due, self._began = effort + self._backoff, -1

    def succeeded(self, job: int) -> None:
        self._backoff = self._due = 0
        if self.is_continuing:
            return
        if self._repeated > self._next_trial:
            self._next_trial = 2 * self._repeated
        self._restarts = 0 if job > 2 * self._largest_job else self._restarts + 1
        self._largest_job = max(self._largest_job, job)
        if self._restarts > _FREE_RESTARTS:
            self._repeated += job + _STEPS_TO_PLAN

    def reset(self) -> None:
        """After a correction, work that is done again isn't wasted."""
        self._restarts = self._repeated = self._next_trial = 0
