"""Workers of a Dask cluster. A large result stays on its worker until the generator needs it."""

import logging
from functools import partial
from time import monotonic
from typing import Any

from eductor.conversion import from_python, to_python
from eductor.errors import InputError, WorkerError
from eductor.hosts.keys import Remote
from eductor.values import Value, is_list
from eductor.workers.crew import MOST_CRASHES, Crew, Job
from eductor.workers.errands import held_item, make_calls, perform, without_held

try:
    import distributed
except ImportError:
    raise InputError(
        'a cluster needs Dask: run `pip install ".[cluster]"` in the checkout'
    ) from None

_SECONDS_TO_CONNECT = 4
_SECONDS_BETWEEN_COUNTS = 2.0


class ClusterCrew(Crew):
    holds_results = True

    def __init__(self, cluster: Any) -> None:
        """`cluster` is a scheduler's address, or a client, which stays open afterwards."""
        super().__init__()
        self._owns_client = not isinstance(cluster, distributed.Client)
        self._client: Any = _connect(cluster) if self._owns_client else cluster
        self._address = self._client.scheduler.address
        self._parcels: dict[str, Any] = {}
        self._futures: dict[Job, Any] = {}
        self._threads, self._count_due = 0, 0.0

    @property
    def width(self) -> int:
        """Twice the threads that there are now, so that none waits for the network."""
        if monotonic() > self._count_due:
            self._count_due = monotonic() + _SECONDS_BETWEEN_COUNTS
            self._check_connection()
            self._threads = sum(self._client.nthreads().values())
        return 2 * max(1, self._threads)

    def collect(self, waits: bool) -> None:
        if waits:
            self._check_connection()
        super().collect(waits)

    def fetch(self, value: Value) -> Value:
        if isinstance(value, Remote):
            return self._client.submit(held_item, value.future, value.position, pure=False).result()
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

    def close(self) -> None:
        super().close()
        self._parcels.clear()
        if self._owns_client:
            self._client.close()

    def _begin(self, job: Job) -> None:
        submit, parcel = partial(self._client.submit, pure=False), job.parcel
        if parcel.token not in self._parcels:  # as a task, so that it outlives any one worker
            self._parcels[parcel.token] = submit(bytes, parcel.packed)
        whole = submit(
            perform, job.errand, parcel.token, self._parcels[parcel.token], *job.arguments
        )
        reply = self._futures[job] = (
            submit(without_held, whole) if job.errand is make_calls else whole
        )
        reply.add_done_callback(lambda _: self._reply(job, partial(self._settle, job, whole)))

    def _settle(self, job: Job, whole: Any) -> None:
        try:
            result = self._futures.pop(job).result()
        except distributed.KilledWorker:  # Dask has tried it again already
            job.crashed(MOST_CRASHES)
        except Exception as failure:
            raise WorkerError(
                f"the cluster at {self._address} couldn't do a job: {failure!r}"
            ) from failure
        else:
            job.done(result._replace(held=whole) if job.errand is make_calls else result)

    def _halt(self) -> None:
        if self._futures and self._client.status == "running":
            self._client.cancel(list(self._futures.values()))
        self._futures.clear()

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise WorkerError(f"the connection to the scheduler at {self._address} is lost")


def _connect(address: Any) -> Any:
    client: Any = distributed.Client
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        return client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except Exception as failure:
        raise InputError(f"no Dask scheduler answers at {address}: {failure}") from None
