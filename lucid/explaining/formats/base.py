"""What every format is given, and what it may do."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from eductor.spans import Text
from eductor.tracing.demands import Demand


class Format(ABC):
    def __init__(self, write: Callable[[str], object], program: Text) -> None:
        self.write = write
        self.program = program

    def began(self, demand: Demand) -> None:  # noqa: B027
        """Nothing is known yet of its value."""

    @abstractmethod
    def ended(self, demand: Demand) -> None: ...

    def close(self) -> None:  # noqa: B027
        """No more demands will come."""
