"""Worker processes on this machine.

Each has an executor of its own, so that a crash loses one job, and it is known which.
"""

import os
import signal
import threading
import warnings
import weakref
from concurrent.futures import Future
from contextlib import suppress
from importlib.util import find_spec
from multiprocessing import current_process
from multiprocessing.util import Finalize
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor
from loky.backend.context import LokyContext
from loky.backend.process import LokyProcess

from eductor.errors import WorkerError
from eductor.workers.crew import Crew, Job
from eductor.workers.errands import ParcelMissing, become_worker, perform

_LEAK = "LOKY_MAX_MEMORY_LEAK_SIZE"
_BEFORE_QUEUES_CLOSE = 30  # a priority among multiprocessing's finalizers

_starting = threading.Lock()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_starting._at_fork_reinit)  # type: ignore[attr-defined]


class _Process(LokyProcess):  # type: ignore[misc]
    """Starts even from a daemonic process, such as one of a `multiprocessing.Pool`.

    The ban is there to prevent orphans, and our workers exit when their generator does.
    """

    def start(self) -> None:
        generator, self.daemon = current_process(), False
        with _starting:
            is_daemon, generator.daemon = generator.daemon, False
            try:
                super().start()
            finally:
                generator.daemon = is_daemon

    def join(self, timeout: float | None = None) -> None:
        """A forked copy of the generator would try this as it exits, and fail."""
        if self._parent_pid == os.getpid():
            super().join(timeout)

    def kill(self) -> None:
        """loky falls back on this if it can't list a worker's children, but doesn't define it."""
        with suppress(ProcessLookupError):
            os.kill(self.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


class _Context(LokyContext):  # type: ignore[misc]
    Process = _Process


class _Lane:
    def __init__(self, threads: int) -> None:
        # The workers are the parallelism, so the libraries inside each shouldn't add their own.
        limits = ("LUCID_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
        environment = {name: os.environ.get(name, str(threads)) for name in limits}
        # loky takes growth of 300 MB for a leak, but a worker may keep more of shared arguments.
        environment[_LEAK] = os.environ.get(_LEAK, "4e9")
        self.executor = ProcessPoolExecutor(
            1,
            context=_Context(),
            initializer=become_worker,
            initargs=(os.getpid(),),
            env=environment,
        )
        self.tokens: set[str] = set()

    def stop(self) -> None:
        feeder = getattr(getattr(self.executor, "_call_queue", None), "_thread", None)
        self.executor.shutdown(wait=True, kill_workers=True)
        # loky doesn't wait for this thread, and warns if an exit cuts its clean-up short.
        if feeder:
            feeder.join(0.2)


class LocalCrew(Crew):
    """A process starts when it is first needed."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size = size
        if not find_spec("psutil"):  # loky then tries pgrep, and warns with a traceback without it
            warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")
        self._start_afresh()

    @property
    def width(self) -> int:
        return self._size

    def after_fork(self) -> None:
        """The workers are the parent's still, so this process gets its own."""
        self._start_afresh()
        super().after_fork()

    def _start_afresh(self) -> None:
        self._lanes: list[_Lane] = []
        self._idle: list[_Lane] = []
        self._pid = os.getpid()
        # Unlike weakref's, this is also run as a multiprocessing child exits, and not after a fork.
        Finalize(self, _stop, (self._lanes,), exitpriority=_BEFORE_QUEUES_CLOSE)

    def _begin(self, job: Job) -> None:
        packed = {parcel.token: parcel.packed for parcel in job.parcels}
        if not self._idle:
            self._lanes.append(_Lane(max(1, (os.cpu_count() or 1) // self._size)))
            self._idle.append(self._lanes[-1])
        lane = self._idle.pop()
        unsent = [None if token in lane.tokens else packed[token] for token in packed]
        lane.tokens.update(packed)
        try:
            future = lane.executor.submit(perform, job.errand, [*packed], unsent, *job.arguments)
        except BrokenProcessPool:  # it died while idle, which is no fault of this job's
            self._discard(lane)
            self._begin(job)
            return
        replies, crew = self._replies, weakref.proxy(self)
        future.add_done_callback(
            lambda done: replies.put((job, lambda: crew._settle(job, lane, done)))
        )

    def _settle(self, job: Job, lane: _Lane, future: Future[Any]) -> None:
        failure = future.exception()
        if isinstance(failure, BrokenProcessPool):
            self._discard(lane)
            job.crashed(1)
            return
        self._idle.append(lane)
        if isinstance(failure, ParcelMissing):
            lane.tokens.clear()
            self.backlog.appendleft(job)
        elif isinstance(failure, WorkerError):
            raise failure
        elif failure:
            raise WorkerError(f"a worker couldn't take its job: {failure!r}") from failure
        else:
            self._deliver(job, future.result())

    def _discard(self, lane: _Lane) -> None:
        self._lanes.remove(lane)
        lane.stop()

    def _halt(self) -> None:
        self._idle.clear()
        if self._pid == os.getpid():
            _stop(self._lanes)


def _stop(lanes: list[_Lane]) -> None:
    while lanes:
        lanes.pop().stop()
