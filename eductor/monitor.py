"""What a back end reports to every few milliseconds, however long a demand takes."""

from collections.abc import Callable
from math import inf
from time import monotonic

from eductor.errors import LimitError
from eductor.sources import NotYet
from warehouse.budget import Budget

# The stack of waiting demands can't be retired, so it is not held to a small budget.
_LEAST_STACK = 512 * 2**20


def _too_slow(timeout: float) -> LimitError:
    return LimitError(f"no answer came within the timeout of {timeout:g} s")


class Deadline:
    """The timeout of a demand that is answered with no engine."""

    def __init__(self, timeout: float | None) -> None:
        self._timeout = timeout or inf
        self._end = monotonic() + self._timeout

    def check(self) -> None:
        if monotonic() > self._end:
            raise _too_slow(self._timeout)


class Monitor:
    """`deadline` ends the run, and `patience` ends a look ahead. Both are monotonic times."""

    def __init__(self, memory: int) -> None:
        self.budget = Budget(memory)
        self.stack_limit = max(_LEAST_STACK, 2 * memory)
        self.timeout = inf
        self.deadline = inf
        self.patience = inf
        self.listeners: list[Callable[[], None]] = []

    def allow(self, seconds: float) -> None:
        self.timeout, self.deadline = seconds, monotonic() + seconds

    def check_time(self) -> None:
        now = monotonic()
        if now > self.deadline:
            raise self.too_slow()
        if now > self.patience:
            raise NotYet

    def poll(self) -> None:
        self.check_time()
        self.budget.tidy()
        for listener in self.listeners:
            listener()

    def too_slow(self) -> LimitError:
        return _too_slow(self.timeout)

    def too_deep(self, name: str) -> LimitError:
        return LimitError(
            f"the demands waiting on `{name}` have filled {self.stack_limit // 2**20:,} MB\n"
            "   = its definition may never reach a base case; if it does, allow more memory"
        )
