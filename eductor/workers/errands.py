"""What runs on a worker. Calls and results travel as bytes, so one that can't is named."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from io import BytesIO
from typing import Any, NamedTuple

import cloudpickle
from cachetools import LRUCache

from eductor.hosts.keys import content_of
from eductor.hosts.outcomes import Failure, call
from eductor.values import Value, is_list
from eductor.workers.crew import Outdated
from warehouse.sizes import size_of

LARGE_RESULT = 2**20  # bytes, past which a cluster leaves a result where it is

_ROOM = 2**29  # bytes of parcels that a worker keeps: but always 4 parcels, and never over 32

_parcels: LRUCache[str, tuple[Any, int]] = LRUCache(
    _ROOM, lambda parcel: min(max(parcel[1], _ROOM // 32), _ROOM // 4)
)
_parcels_lock = threading.Lock()


class Made(NamedTuple):
    """A batch's outcomes, pickled, with when each call began and ended.

    An outcome that is `Held` stands for an item of `held`, which stays on the worker.
    """

    lane: str
    outcomes: bytes
    times: list[tuple[float, float]]
    held: Any


class Held(NamedTuple):
    position: int
    type_name: str
    content: bytes | None


class Unsendable(NamedTuple):
    reason: str


class ParcelMissing(Exception):
    """The worker has dropped the parcel, or is new: loky replaces one that has grown."""


def become_worker(generator: int) -> None:
    """Ctrl-C is the generator's to handle. If the generator is killed, its workers must go too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == generator:
            time.sleep(0.2)
        os._exit(1)

    if os.getppid() == generator:  # on Windows a launcher may stand between them
        threading.Thread(target=watch, daemon=True).start()
    elif os.name == "posix":
        os._exit(1)


def perform(
    errand: Callable[..., Any], tokens: list[str], packed: list[bytes | None], *arguments: Any
) -> Any:
    """A parcel's bytes may be None if it was sent before."""
    with _parcels_lock:
        found = {token: _parcels[token] for token in tokens if token in _parcels}
        for token, data in zip(tokens, packed, strict=True):
            if token not in found:
                if data is None:
                    raise ParcelMissing
                found[token] = _parcels[token] = pickle.loads(data), len(data)
    return errand([found[token][0] for token in tokens], *arguments)


def make_calls(
    parcels: Sequence[Any], packed: bytes, may_hold: bool, *earlier: Made
) -> Made | Outdated:
    """The parcels are the host functions' mirror, and then the shared arguments."""

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int | tuple[int, int]) -> Value:
            return parcels[place] if isinstance(place, int) else earlier[place[0]].held[place[1]]

    outcomes, times, held = [], [], []
    with parcels[0].functions() as functions:
        if type(functions) is Outdated:
            return functions
        for name, arguments in Unpacker(BytesIO(packed)).load():
            began = time.time()
            outcome = call(name, functions[name], arguments)
            times.append((began, time.time()))
            if may_hold and _is_opaque(outcome) and size_of(outcome) > LARGE_RESULT:
                held.append(outcome)
                outcome = Held(len(held) - 1, type(outcome).__name__, content_of(outcome))
            outcomes.append(outcome)
    sys.stdout.flush()
    return Made(f"worker {os.getpid()}", _pickled(outcomes), times, held)


def without_held(reply: object) -> object:
    return reply._replace(held=[]) if type(reply) is Made else reply


def held_item(made: Made, position: int) -> bytes:
    return bytes(cloudpickle.dumps(made.held[position]))


def unpack_result(packed: bytes) -> Any:
    """cloudpickle would give the caller's own classes the worker's methods, and their globals."""

    class Unpacker(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            found = super().find_class(module, name)
            is_filler = module.startswith("cloudpickle") and name == "_class_setstate"
            return partial(_fill_if_new, found) if is_filler else found

    return Unpacker(BytesIO(packed)).load()


def _fill_if_new(fill: Callable[..., object], kind: type, state: Any) -> None:
    if state[0].keys() - vars(kind).keys() - {"__slotnames__", "__annotations__"}:  # mere caches
        fill(kind, state)


def _is_opaque(value: Value) -> bool:
    return not (isinstance(value, int | str | Failure) or is_list(value))


def _pickled(outcomes: list[Any]) -> bytes:
    try:
        return bytes(
            cloudpickle.dumps([_portable(o) if type(o) is Failure else o for o in outcomes])
        )
    except Exception:
        return bytes(cloudpickle.dumps([*map(_portable, outcomes)]))


def _portable(outcome: Any) -> Any:
    """Many exceptions can be pickled but not unpickled, so try the whole trip."""
    try:
        pickle.loads(cloudpickle.dumps(outcome))
    except Exception as failure:
        return (
            outcome._replace(exception=None)
            if type(outcome) is Failure
            else Unsendable(str(failure))
        )
    return outcome
