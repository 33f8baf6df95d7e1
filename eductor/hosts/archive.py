"""Finished calls, kept on disk across runs."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path
from time import monotonic

from eductor.conversion import from_python, to_python
from eductor.errors import InputError, LimitError
from eductor.hosts.fingerprint import fingerprints
from eductor.hosts.keys import content_of
from eductor.values import Value
from warehouse.encoding import digest
from warehouse.store import Store, StoreError

# The key that a call is stored under, then any that an earlier release may have used.
Keys = tuple[bytes, ...]


class Archive:
    """A call's key covers its function's code and its arguments, but not the function's name."""

    def __init__(
        self, folder: Path, functions: Mapping[str, Callable[..., object]], timeout: float
    ) -> None:
        self._folder, self._timeout = folder, timeout
        self.start_clock()
        with _as_input_error():
            self._store = Store(folder, self._check_time)
        # Results stay here if a timeout or Ctrl-C ends the wait for the store's lock.
        self._unwritten: list[tuple[bytes, str, object]] = []
        self._fingerprints = {name: fingerprints(function) for name, function in functions.items()}
        self._warned: set[str] = set()

    def start_clock(self) -> None:
        self._deadline = monotonic() + self._timeout

    def key(self, name: str, operands: Sequence[Value]) -> Keys | None:
        codes, contents = self._fingerprints[name], [*map(content_of, operands)]
        if not codes or None in contents:
            self._warn(
                name,
                "its code can't be identified" if not codes else "an argument can't be identified",
            )
            return None
        return tuple(digest([code, *contents]) for code in codes)

    def get(self, name: str, keys: Keys) -> Value | None:
        with _as_input_error():
            for stored in map(self._store.get, keys):
                if stored is not None:
                    return from_python(stored, lambda: f"the result of `{name}`")
        return None

    def put(self, calls: Sequence[tuple[Keys, str, Value]]) -> None:
        self._unwritten += [(keys[0], name, to_python(value)) for keys, name, value in calls]
        with _as_input_error():
            refusals = self._store.put_many(self._unwritten)
        self._unwritten = []
        for name, reason in refusals:
            self._warn(name, reason)

    def close(self) -> None:
        self._deadline = -inf  # One more try, with no waiting.
        with suppress(LimitError, InputError):
            self.put([])
        self._store.close()

    def _check_time(self) -> None:
        if monotonic() > self._deadline:
            raise LimitError(
                f"no answer came within the timeout of {self._timeout:g} s\n"
                f"   = the warehouse in {self._folder} is kept locked by another process"
            )

    def _warn(self, name: str, reason: str) -> None:
        if name not in self._warned:
            self._warned.add(name)
            warnings.warn(
                f"a call of `{name}` isn't stored, and will be made again next time: {reason}",
                stacklevel=1,
            )


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except StoreError as failure:
        raise InputError(str(failure)) from None
