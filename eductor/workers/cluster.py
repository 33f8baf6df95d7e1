"""Workers of a Dask cluster. A large result stays on its worker until the generator needs it.

Dask recovers from a lost worker by itself. A restart cancels every future, so what was lost in one
is submitted again from here.
"""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from math import inf
from time import monotonic
from typing import Any
from weakref import WeakKeyDictionary, ref

from eductor.conversion import from_python, to_python
from eductor.errors import InputError, LucidError, WorkerError
from eductor.hosts.keys import Remote
from eductor.values import Value, is_list
from eductor.workers.crew import MOST_CRASHES, Crew, Job, Outdated, Parcel
from eductor.workers.errands import Made, held_item, perform, unpack_result, without_held

_SECONDS_TO_CONNECT = 4
_SECONDS_BETWEEN_COUNTS = 2.0


@contextmanager
def _log_levels_kept() -> Iterator[None]:
    """Importing Dask sets the levels of loggers, even of those that the application has set."""
    loggers = [*logging.root.manager.loggerDict.values()]
    levels = {each: each.level for each in loggers if isinstance(each, logging.Logger)}
    try:
        yield
    finally:
        for logger, level in levels.items():
            if level not in (logging.NOTSET, logger.level):
                logger.setLevel(level)


try:
    with _log_levels_kept():
        import distributed
except ImportError:
    raise InputError(
        'a cluster needs Dask: run `pip install ".[cluster]"` in the checkout'
    ) from None


class _Recipe:
    """How to do a job again. It keeps no future alive, so the cluster can let go of results."""

    def __init__(self, job: Job) -> None:
        self.errand, self.parcels, self.arguments = job.errand, job.parcels, job.arguments
        self.earlier: list[_Recipe] = [holding.recipe for holding in job.earlier]
        self.holding: Callable[[], _Holding | None] = lambda: None


class _Holding:
    """A job's whole result, on a worker."""

    def __init__(self, recipe: _Recipe, future: Any) -> None:
        self.recipe, self.future = recipe, future
        recipe.holding = ref(self)


class ClusterCrew(Crew):
    is_local = False

    def __init__(self, cluster: Any) -> None:
        """`cluster` is a scheduler's address, or a client, which stays open afterwards."""
        super().__init__()
        self._owns_client = not isinstance(cluster, distributed.Client)
        self._client: Any = _connect(cluster) if self._owns_client else cluster
        if self._client.scheduler is None:
            raise InputError("the Dask client is closed")
        self._address = self._client.scheduler.address
        self._pid = None if _is_inherited(self._client) else os.getpid()
        self._parcels: WeakKeyDictionary[Parcel, tuple[str, Any]] = WeakKeyDictionary()
        self._futures: dict[Job, Any] = {}
        self._threads, self._count_due = 0, 0.0

    @property
    def width(self) -> int:
        """Twice the threads that there are now, so that none waits for the network."""
        if monotonic() > self._count_due:
            self._count_due = monotonic() + _SECONDS_BETWEEN_COUNTS
            with self._explained("count its workers"):
                threads = self._client.sync(
                    self._client.scheduler.ncores, callback_timeout=self._seconds_left()
                )
            self._threads = sum(threads.values())
        return 2 * max(1, self._threads)

    def collect(self, waits: bool) -> None:
        if waits:
            self._check_connection()
        super().collect(waits)

    def fetch(self, value: Value) -> Value:
        if isinstance(value, Remote):
            with self._explained("give a result that it holds"):
                return unpack_result(self._awaited(partial(self._submit_fetch, value)))
        if not is_list(value):
            return value
        outer = to_python(value)
        waiting, is_changed = [outer], False
        while waiting:
            items = waiting.pop()
            for position, item in enumerate(items):
                if type(item) is list:
                    waiting.append(item)
                elif isinstance(item, Remote):
                    items[position], is_changed = self.fetch(item), True
        return from_python(outer, str) if is_changed else value

    def after_fork(self) -> None:
        self._check_connection()

    def close(self) -> None:
        if self._pid == os.getpid():
            super().close()
            self._parcels.clear()
            if self._owns_client:
                self._client.close()

    def _begin(self, job: Job, cancellations: int = 0) -> None:
        recipe = _Recipe(job)
        with self._explained("take a job"):
            earlier = [self._revived(holding) for holding in job.earlier]
            whole = self._submit(recipe, earlier)
            reply = self._futures[job] = self._client.submit(without_held, whole, pure=False)
        settle = partial(self._settle, job, _Holding(recipe, whole), cancellations)
        reply.add_done_callback(lambda _: self._reply(job, settle))

    def _settle(self, job: Job, holding: _Holding, cancellations: int) -> None:
        with self._explained("do a job"):
            try:
                result = self._futures.pop(job).result(self._seconds_left())
            except distributed.KilledWorker:  # Dask has tried it again already
                outcome = partial(job.crashed, MOST_CRASHES)
            except CancelledError:
                if cancellations + 1 >= MOST_CRASHES:
                    raise
                self._begin(job, cancellations + 1)
                self.running.add(job)
                return
            else:
                result = result._replace(held=holding) if type(result) is Made else result
                outcome = partial(self._deliver, job, result)
        outcome()

    def _submit(self, recipe: _Recipe, earlier: list[Any]) -> Any:
        tokens = [parcel.token for parcel in recipe.parcels]
        packed = [self._sent(parcel) for parcel in recipe.parcels]
        return self._client.submit(
            perform, recipe.errand, tokens, packed, *recipe.arguments, *earlier, pure=False
        )

    def _sent(self, parcel: Parcel) -> Any:
        """As a task, so that it outlives any one worker."""
        token, future = self._parcels.get(parcel, (None, None))
        if future is None or token != parcel.token or future.cancelled():
            future = self._client.submit(bytes, parcel.packed, pure=False)
            self._parcels[parcel] = parcel.token, future
        return future

    def _submit_fetch(self, remote: Remote) -> Any:
        future = self._revived(remote.holding)
        return self._client.submit(held_item, future, remote.position, pure=False)

    def _revived(self, wanted: _Holding) -> Any:
        """Its future, after doing again whichever of the jobs behind it have been lost."""
        alive: dict[_Recipe, _Holding] = {}
        waiting = [wanted.recipe]
        while waiting:
            recipe = waiting[-1]
            holding = alive.get(recipe) or recipe.holding()
            if holding is None or (recipe not in alive and holding.future.cancelled()):
                if needed := [other for other in recipe.earlier if other not in alive]:
                    waiting += needed
                    continue
                holding = holding or _Holding(recipe, None)
                holding.future = self._redone(recipe, [alive[r].future for r in recipe.earlier])
            alive[waiting.pop()] = holding
        return wanted.future

    def _redone(self, recipe: _Recipe, earlier: list[Any]) -> Any:
        while True:
            whole = self._submit(recipe, earlier)
            reply = self._client.submit(without_held, whole, pure=False)
            result = reply.result(self._seconds_left())
            if type(result) is not Outdated:
                return whole
            recipe.parcels[0].amend(result.places)

    def _awaited(self, submit: Callable[[], Any]) -> Any:
        for _ in range(MOST_CRASHES - 1):
            try:
                return submit().result(self._seconds_left())
            except CancelledError:
                self._check_connection()
        return submit().result(self._seconds_left())

    def _seconds_left(self) -> float | None:
        deadline = self.monitor.deadline if self.monitor else inf
        return None if deadline == inf else max(1e-3, deadline - monotonic())

    @contextmanager
    def _explained(self, task: str) -> Iterator[None]:
        self._check_connection()
        try:
            yield
        except LucidError:
            raise
        except Exception as failure:
            if self.monitor and isinstance(failure, TimeoutError):
                raise self.monitor.too_slow() from None
            self._check_connection()
            raise WorkerError(
                f"the cluster at {self._address} couldn't {task}: {failure!r}"
            ) from failure

    def _halt(self) -> None:
        if self._futures and self._client.status == "running" and self._pid == os.getpid():
            self._client.cancel(list(self._futures.values()))
        self._futures.clear()

    def _check_connection(self) -> None:
        if self._pid != os.getpid():
            raise WorkerError(
                f"the connection to {self._address} belongs to the process that this one was "
                "forked from; start a run here with the scheduler's address"
            )
        if self._client.status != "running":
            raise WorkerError(f"the connection to the scheduler at {self._address} is lost")


def _is_inherited(client: Any) -> bool:
    """Whether its event loop ran in a thread that a fork has left behind."""
    thread = getattr(client.loop.asyncio_loop, "_thread_id", None)
    return thread is not None and thread not in sys._current_frames()


def _connect(address: Any) -> Any:
    client: Any = distributed.Client
    try:
        return client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except Exception as failure:
        raise InputError(f"no Dask scheduler answers at {address}: {failure}") from None
