"""Workers, wherever they are: they take jobs, and their replies come back to the generator."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple
from uuid import uuid4

from eductor.errors import InputError
from eductor.monitor import Monitor
from eductor.values import Value

MOST_CRASHES = 3
_LONGEST_WAIT = 0.05  # seconds between looks at the deadline


class Parcel:
    """What many jobs share, such as the host functions. A worker unpacks it once."""

    def __init__(self, contents: object, description: str) -> None:
        self.token = uuid4().hex
        self._contents = contents
        self._description = description
        self._packed: bytes | None = None

    @property
    def packed(self) -> bytes:
        if self._packed is None:
            try:
                self._packed = self._pack()
            except Exception as failure:
                raise InputError(
                    f"{self._description} can't be sent to workers: {failure}"
                ) from None
        return self._packed

    def amend(self, places: Collection[Any]) -> None:
        """Add what a worker asked for with `Outdated`."""
        raise NotImplementedError

    def renew(self) -> None:
        self.token, self._packed = uuid4().hex, None

    def _pack(self) -> bytes:
        import cloudpickle

        return bytes(cloudpickle.dumps(self._contents))


class Outdated(NamedTuple):
    """A worker's reply when it can't do a job until the job's first parcel is amended."""

    places: Collection[Any]


@dataclass(eq=False)
class Job:
    """The worker runs `errand(the parcels' contents, *arguments, *earlier jobs' held results)`.

    `crashed` is told how many times that killed a worker.
    """

    errand: Callable[..., Any]
    parcels: Sequence[Parcel]
    arguments: Sequence[Any]
    done: Callable[[Any], None]
    crashed: Callable[[int], None]
    earlier: Sequence[Any] = ()


class Crew(ABC):
    """Callbacks run on the generator's thread, inside `collect`."""

    is_local = True  # if not, large results stay on the workers

    def __init__(self) -> None:
        self.monitor: Monitor | None = None  # whose deadline ends any wait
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

    def after_fork(self) -> None:
        """No reply will come to this process for the jobs that were running."""
        self._replies = SimpleQueue()
        self.running.clear()
        self.backlog.clear()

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

    def _deliver(self, job: Job, result: object) -> None:
        if type(result) is Outdated:
            job.parcels[0].amend(result.places)
            self.backlog.appendleft(job)
        else:
            job.done(result)

    def _begin_backlog(self) -> None:
        while self.backlog and len(self.running) < self.width:
            job = self.backlog.popleft()
            self._begin(job)
            self.running.add(job)
