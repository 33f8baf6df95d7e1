"""On a worker: makes its modules hold what the caller's do, before it runs the host functions."""

import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module, invalidate_caches
from io import BytesIO
from typing import Any, NamedTuple
from uuid import uuid4

from eductor.errors import WorkerError
from eductor.hosts.loading import Origin, load_module
from eductor.hosts.provenance import release
from eductor.workers.crew import Outdated
from eductor.workers.places import Absent, Item, Place, contents_hash, members, outline_hash

_INTERPRETER = uuid4().hex


def this_process() -> tuple[str, int]:
    return _INTERPRETER, os.getpid()


class Expected(NamedTuple):
    """The hash of what a place holds for the caller: of its outline, if it can't be sent."""

    hashed: bytes | None
    is_sendable: bool


class _Modules:
    """A cluster worker's threads share its modules, so those change only while no job runs."""

    turns = threading.Condition()
    users = 0
    version = 0


@dataclass
class Mirror:
    """The host functions, with what they depend on. `amendments` has the values of `amended`."""

    caller: tuple[str, int]
    origin: Origin | None
    pickled: bytes
    libraries: Mapping[str, object]
    expected: Mapping[Place, Expected]
    classes: Mapping[Place, list[str]]
    assigned: frozenset[str]
    amended: frozenset[Place]
    amendments: bytes
    _version: int | None = None
    _functions: Any = None

    @contextmanager
    def functions(self) -> Iterator[Mapping[str, Callable[..., object]] | Outdated]:
        """The functions as the caller has them, or the places whose values it must send first."""
        with _Modules.turns:
            outdated = self._match()
            _Modules.users += 1
        try:
            yield outdated or self._functions
        finally:
            with _Modules.turns:
                _Modules.users -= 1
                _Modules.turns.notify_all()

    def _match(self) -> Outdated | None:
        while self._version != _Modules.version:
            if self.caller != this_process():  # a cluster may be threads of the caller
                differing, extra = self._compare()
                if not self.amended.issuperset(differing):
                    return Outdated(differing)
                if (differing or extra) and _Modules.users:
                    _Modules.turns.wait()
                    continue
                if differing or extra:
                    self._amend(extra)
            with _explained("it can't load them"):
                self._functions = pickle.loads(self.pickled)
            self._version = _Modules.version
        return None

    def _compare(self) -> tuple[frozenset[Place], list[Place]]:
        """The places that hold something else here, and class members that the caller hasn't."""
        self._import()
        differing = set()
        unmade: set[Place] = set()
        for place, (hashed, is_sendable) in self.expected.items():
            value, step = place.get(), place.steps[-1]
            if Place(place.module, place.steps[:-1]) in unmade:
                unmade.add(place)
            elif is_sendable:
                if contents_hash(value, place.module) != hashed:
                    differing.add(place)
            elif (value is None or value is Absent) and (
                type(step) is Item or step in self.assigned
            ):
                unmade.add(place)  # such as a connection, which the code makes at its first use
            elif outline_hash(value, place.module) != hashed:
                raise _unlike(
                    f"`{place}` is not what importing `{place.module}` gives, and can't be sent; "
                    "reload the module if it was edited, or set this up when it is imported"
                )
        extra = []
        for place, names in self.classes.items():
            if not isinstance(kind := place.get(), type):
                raise _unlike(f"importing `{place.module}` gives no class `{place}`")
            extra += [place.within(name) for name in members(kind) if name not in names]
        return frozenset(differing), extra

    def _import(self) -> None:
        invalidate_caches()
        if self.origin:
            with _explained(f"it can't load {self.origin.path}"):
                load_module(self.origin)
        for name in dict.fromkeys(place.module for place in self.expected):
            with _explained(f"it can't import `{name}`"):
                import_module(name)
        for name, theirs in self.libraries.items():
            with suppress(ImportError):  # a call that needs it will say so
                import_module(name)
            if name in sys.modules and theirs and (ours := release(name)) and ours != theirs:
                raise _unlike(f"it has {ours[1]!r} of `{name}`, and the caller has another release")

    def _amend(self, extra: list[Place]) -> None:
        class Unpacker(pickle.Unpickler):
            def persistent_load(self, place: Place) -> object:
                return place.get()

        _Modules.version += 1
        with _explained("it can't load the caller's definitions"):
            values = Unpacker(BytesIO(self.amendments)).load()
        for place, value in (values | dict.fromkeys(extra, Absent)).items():
            with _explained(f"`{place}` is not what importing gives, and can't be replaced"):
                place.set(value)
        for place, expected in self.expected.items():
            if not expected.is_sendable and hasattr(type(wrapper := place.get()), "cache_clear"):
                wrapper.cache_clear()  # it was filled under the old definitions


def _unlike(reason: str) -> WorkerError:
    return WorkerError(f"a worker can't run the host functions as the caller has them: {reason}")


@contextmanager
def _explained(reason: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as failure:
        raise _unlike(f"{reason}: {failure!r}") from failure
