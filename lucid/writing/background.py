"""Work that a library does without Python's lock, done beside the run."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def in_order(jobs: Iterable[Callable[[], T]], threads: int) -> Iterator[T]:
    """Each job's result. Only a few are under way at once, so memory stays flat.

    If `jobs` fails, the results of those before the failure still come first.
    """
    pending: deque[Future[T]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        try:
            for job in jobs:
                pending.append(pool.submit(job))
                while pending and (pending[0].done() or len(pending) > threads):
                    yield pending.popleft().result()
        except Exception:
            yield from (future.result() for future in pending)
            raise
        yield from (future.result() for future in pending)
