"""Worker processes on this machine.

Each has an executor of its own, so that a crash loses one job, and it is known which.
"""

import os
import weakref
from concurrent.futures import Future
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor

from eductor.errors import WorkerError
from eductor.workers.crew import Crew, Job
from eductor.workers.errands import ParcelMissing, become_worker, perform


class _Lane:
    def __init__(self, threads: int) -> None:
        # The workers are the parallelism, so the libraries inside each shouldn't add their own.
        limits = ("LUCID_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
        environment = {name: os.environ.get(name, str(threads)) for name in limits}
        self.executor = ProcessPoolExecutor(
            1, initializer=become_worker, initargs=(os.getpid(),), env=environment
        )
        self.tokens: set[str] = set()


class LocalCrew(Crew):
    """A process starts when it is first needed."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size = size
        self._lanes: list[_Lane] = []
        self._idle: list[_Lane] = []
        weakref.finalize(self, _stop, self._lanes)

    @property
    def width(self) -> int:
        return self._size

    def _begin(self, job: Job) -> None:
        packed = job.parcel.packed
        if not self._idle:
            self._lanes.append(_Lane(max(1, (os.cpu_count() or 1) // self._size)))
            self._idle.append(self._lanes[-1])
        lane = self._idle.pop()
        first_time = job.parcel.token not in lane.tokens
        lane.tokens.add(job.parcel.token)
        try:
            future = lane.executor.submit(
                perform,
                job.errand,
                job.parcel.token,
                packed if first_time else None,
                *job.arguments,
            )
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
        elif failure:
            raise WorkerError(f"a worker couldn't take its job: {failure!r}") from failure
        else:
            job.done(future.result())

    def _discard(self, lane: _Lane) -> None:
        self._lanes.remove(lane)
        _stop([lane])

    def _halt(self) -> None:
        self._idle.clear()
        _stop(self._lanes)


def _stop(lanes: list[_Lane]) -> None:
    while lanes:
        lanes.pop().executor.shutdown(wait=True, kill_workers=True)
