"""Finds the replay for a demand: among the program's own, or else on disk."""

import marshal
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from eductor.demands import Demand
from eductor.loops.cache import CodeCache

if TYPE_CHECKING:
    from eductor.loops.replay import Replay


class Given(NamedTuple):
    """A run's inputs, if all are numbers or NumPy arrays of them. `key` has their types."""

    key: Hashable
    inputs: Mapping[str, Any]

    @classmethod
    def of(cls, inputs: Mapping[str, Any], dimensions: Mapping[str, tuple[str, ...]]) -> "Given":
        key = [
            (name, dimensions[name], data.dtype.str, data.shape, data.strides)
            if name in dimensions
            else (name, type(data).__name__)
            for name, data in inputs.items()
        ]
        return cls(tuple(sorted(key)), inputs)


class Shortcut(NamedTuple):
    """A replay that answers a caller's request: one value, or an array with so many `axes`."""

    replay: "Replay"
    axes: int = 0
    ends_at_eod: bool = False

    def take(
        self, inputs: Mapping[str, Any], poll: Callable[[], None], counts: dict[str, int] | None
    ) -> Any:
        """None if it doesn't apply to these inputs."""
        if not self.axes:
            return self.replay.value(inputs, poll, counts)
        array = self.replay.array(inputs, poll, counts, self.ends_at_eod)
        return None if array is None else array.reshape(array.shape[: self.axes])


class Replays:
    """Those of one run. `given` gives its inputs as they are now, if a replay can take them.

    `latest` is the one that would answer the latest demand again. The other fields say what replays
    have done.
    """

    def __init__(self, cache: CodeCache, given: Callable[[], Given | None], memory: int) -> None:
        self.cache = cache
        self.given = given
        self.memory = memory
        self.counts: dict[str, int] = {}
        self.notes: dict[str, str] = {}
        self.threads = 1
        self.peak_bytes = 0
        self.latest: Replay | None = None

    def answer(self, demand: Demand, poll: Callable[[], None]) -> bool:
        """Answer the demand, if that has been done before for such inputs."""
        given = self.given() if demand.is_replayable else None
        if not (given and (replay := self._find(self._key(demand, given)))):
            return False
        if demand.scan:
            if (value := replay.value(given.inputs, poll, self.counts)) is None:
                return False
            demand.scan.values += [value] * demand.scan.left
        else:
            array = replay.array(given.inputs, poll, self.counts, demand.ends_at_eod)
            if array is None:
                return False
            demand.array = array.transpose([demand.order.index(a) for a in range(array.ndim)])
        self.note(replay)
        return True

    def note(self, replay: "Replay") -> None:
        self.latest, self.threads = replay, max(self.threads, replay.recipe.threads)
        self.peak_bytes = max(self.peak_bytes, replay.recipe.scratch_size)
        self.notes.update(replay.recipe.notes)

    def keep(self, demand: Demand, replay: "Replay") -> None:
        from eductor.native import disk

        if demand.is_replayable and (given := self.given()):
            key = self._key(demand, given)
            self.latest = self.cache.put(key, replay)
            if self.cache.program:
                disk.write(marshal.dumps(tuple(replay.recipe)), self.cache.program, key)

    def _key(self, demand: Demand, given: Given) -> Hashable:
        from eductor.loops.threads import thread_count

        variable, is_single = demand.variable, demand.scan is not None
        where = variable.name, variable.span.start, demand.box, demand.order, demand.ends_at_eod
        return "replay", given.key, where, is_single, self.memory, thread_count()

    def _find(self, key: Hashable) -> "Replay | None":
        return self.cache.get(key, lambda: self._load(key))

    def _load(self, key: Hashable) -> "Replay | None":
        from eductor.native import disk

        if not (self.cache.program and (saved := disk.read(self.cache.program, key))):
            return None
        from eductor.loops.replay import Recipe, Replay
        from eductor.loops.threads import Code
        from eductor.native.jit import Module

        recipe = Recipe(*marshal.loads(saved))
        module = Module.saved(recipe.code)
        return Replay(recipe, Code(module), None) if module else None
