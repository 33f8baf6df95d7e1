"""Workers, wherever they are: they take jobs, and their replies come back to the generator."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from eductor.errors import InputError
from eductor.values import Value

MOST_CRASHES = 3
_LONGEST_WAIT = 0.05  # seconds between looks at the deadline


class Parcel:
    """What many jobs share, such as the host functions. A worker unpacks it once."""

    def __init__(self, contents: object, description: str) -> None:
        self.token = uuid4().hex
        self._contents = contents
        self._description = description

    @cached_property
    def packed(self) -> bytes:
        import cloudpickle

        try:
            return bytes(cloudpickle.dumps(self._contents))
        except Exception as failure:
            raise InputError(f"{self._description} can't be sent to workers: {failure}") from None


@dataclass(eq=False)
class Job:
    """The worker runs `errand(the parcel's contents, *arguments)`.

    `crashed` is told how many times that killed a worker.
    """

    errand: Callable[..., Any]
    parcel: Parcel
    arguments: Sequence[Any]
    done: Callable[[Any], None]
    crashed: Callable[[int], None]


class Crew(ABC):
    """Callbacks run on the generator's thread, inside `collect`."""

    holds_results = False  # whether large results stay on the workers

    def __init__(self) -> None:
        self.running: set[Job] = set()
        self.backlog: deque[Job] = deque()
        self._replies: SimpleQueue[tuple[Job, Callable[[], None]]] = SimpleQueue()

    @property
    @abstractmethod
    def width(self) -> int:
        """How many jobs it should be given at once."""

    @abstractmethod
    def _begin(self, job: Job) -> None:
        """Start the job, and see that `_reply` is called for it, from any thread."""

    @abstractmethod
    def _halt(self) -> None:
        """Stop whatever is running, and leave no process of ours behind."""

    def fetch(self, value: Value) -> Value:
        """The value, with any part of it that a worker still holds brought here."""
        return value

    def close(self) -> None:
        self.abandon()

    @property
    def is_busy(self) -> bool:
        return bool(self.running or self.backlog)

    @property
    def has_room(self) -> bool:
        return len(self.running) + len(self.backlog) < self.width

    def submit(self, job: Job) -> None:
        self.backlog.append(job)
        self._begin_backlog()

    def collect(self, waits: bool) -> None:
        while waits or not self._replies.empty():
            try:
                job, callback = self._replies.get(timeout=_LONGEST_WAIT)
            except Empty:
                return
            waits = False
            if job in self.running:
                self.running.remove(job)
                callback()
                self._begin_backlog()

    def abandon(self) -> None:
        self.running.clear()
        self.backlog.clear()
        self._halt()

    def _reply(self, job: Job, callback: Callable[[], None]) -> None:
        self._replies.put((job, callback))

    def _begin_backlog(self) -> None:
        while self.backlog and len(self.running) < self.width:
            job = self.backlog.popleft()
            self._begin(job)
            self.running.add(job)
