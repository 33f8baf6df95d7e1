"""What runs on a worker. Calls and results travel as bytes, so one that can't is named."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from io import BytesIO
from typing import Any, NamedTuple

import cloudpickle
from cachetools import LRUCache

from eductor.hosts.keys import Remote, content_of
from eductor.hosts.outcomes import Failure, call
from eductor.values import Value, is_list
from warehouse.sizes import size_of

LARGE_RESULT = 2**20  # bytes, past which a cluster leaves a result where it is

_parcels: LRUCache[str, Any] = LRUCache(8)
_parcels_lock = threading.Lock()


class Made(NamedTuple):
    """A batch's outcomes, pickled, with when each call began and ended.

    An outcome that is `Held` stands for an item of `held`, which stays on the worker.
    """

    lane: str
    outcomes: bytes
    times: list[tuple[float, float]]
    held: list[Value]


class Held(NamedTuple):
    position: int
    type_name: str
    content: bytes | None


class Unsendable(NamedTuple):
    reason: str


class ParcelMissing(Exception):
    """The process is not the one that was sent the parcel: loky replaces one that has grown."""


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


def perform(errand: Callable[..., Any], token: str, packed: bytes | None, *arguments: Any) -> Any:
    with _parcels_lock:
        if token not in _parcels:
            if packed is None:
                raise ParcelMissing
            _parcels[token] = pickle.loads(packed)
        contents = _parcels[token]
    return errand(contents, *arguments)


def pack_calls(calls: Sequence[tuple[str, Sequence[Value]]]) -> tuple[bytes, list[Any]]:
    """The calls as bytes, and the futures that hold those of their arguments that are remote."""
    futures: list[Any] = []

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: object) -> tuple[int, int] | None:
            if not isinstance(value, Remote):
                return None
            futures.append(value.future)
            return len(futures) - 1, value.position

    packed = BytesIO()
    Packer(packed).dump(calls)
    return packed.getvalue(), futures


def make_calls(
    functions: Mapping[str, Callable[..., object]], packed: bytes, may_hold: bool, *earlier: Made
) -> Made:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: tuple[int, int]) -> Value:
            return earlier[place[0]].held[place[1]]

    outcomes, times, held = [], [], []
    for name, operands in Unpacker(BytesIO(packed)).load():
        began = time.time()
        outcome = call(name, functions[name], operands)
        times.append((began, time.time()))
        if may_hold and _is_opaque(outcome) and size_of(outcome) > LARGE_RESULT:
            held.append(outcome)
            outcome = Held(len(held) - 1, type(outcome).__name__, content_of(outcome))
        outcomes.append(outcome)
    sys.stdout.flush()
    return Made(f"worker {os.getpid()}", _pickled(outcomes), times, held)


def without_held(made: Made) -> Made:
    return made._replace(held=[])


def held_item(made: Made, position: int) -> Value:
    return made.held[position]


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
