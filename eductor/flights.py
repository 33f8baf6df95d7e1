"""How a frame waits for a value that something else is computing."""

from collections.abc import Callable
from typing import NoReturn

from eductor.values import Value


class Blocked(Exception):
    """Holds the flight that the newest frame has yielded."""


class Flight:
    """A value that is on its way. A frame waits for it by yielding it."""

    __slots__ = ("has_landed", "value", "waiters")

    def __init__(self) -> None:
        self.has_landed = False
        self.value: Value = None
        self.waiters: list[Callable[[], None]] = []

    def land(self, value: Value) -> None:
        """A value of None tells those who wait that they must compute it themselves."""
        self.has_landed, self.value = True, value
        for wake in self.waiters:
            wake()

    def on_landing(self, wake: Callable[[], None]) -> None:
        if self.has_landed:
            wake()
        else:
            self.waiters.append(wake)

    def __iter__(self) -> NoReturn:
        # Raising here spares the driver a test of every frame that it is handed.
        raise Blocked(self)
