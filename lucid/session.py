"""A program bound to its inputs, asked for in the user's names. The API and the CLI share it."""

import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from copy import copy
from dataclasses import replace
from operator import index
from time import monotonic
from typing import TYPE_CHECKING, Any

from eductor.core import Read, Variable
from eductor.demands import ENDLESS, Demand, Scan
from eductor.engine import Engine
from eductor.errors import InputError, LimitError, suggest
from eductor.loops.cache import CodeCache
from eductor.loops.replays import Given, Replays, Shortcut
from eductor.monitor import Deadline
from eductor.sources import FedSource, StreamSource
from eductor.stats import Stats, gather_stats, replay_stats
from eductor.values import EOD, Value
from lucid.assembly import hide_built_ins, host_calls, identity_of, plan_of, replica_of
from lucid.inputs import InputBindings, input_value
from lucid.options import Options
from lucid.scopes.checked import Checked

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from eductor.workers.crew import Crew
    from eductor.workers.workforce import Replica, Workforce

_LONGEST_BATCH = 8192
_SECONDS_PER_BATCH = 0.01
_STEPS_PER_ROW = 4  # the least that Python spends on a row, with reading and writing it
_SHORTEST_PACKED = 256
_LONGEST_PACKED = 2**16


class Session:
    """A name of None means the program's subject. Values are in the engine's own form."""

    def __init__(
        self,
        checked: Checked,
        inputs: Mapping[str, object],
        functions: Mapping[str, Callable[..., object]],
        options: Options,
        is_explained: bool = False,
        cache: CodeCache | None = None,
    ) -> None:
        """A session that `is_explained` runs in Python, and keeps every one of the user's names.

        `cache` is shared with the program's other runs. If it has a shortcut for such inputs, the
        program isn't lowered until `assemble` is called, which must come before any other use.
        """
        self.checked = checked = hide_built_ins(checked, functions)
        self.inputs = inputs
        self._is_long = False  # whether a stream is known to be about to run through a long file
        self.options = options
        self._bindings = InputBindings(inputs, functions, checked.bindable.values(), options.memory)
        self.sources = self._bindings.sources
        self.feeds = {n: s for n, s in self.sources.items() if isinstance(s, FedSource)}
        can_replay = not (functions or options.width or is_explained or options.engine == "python")
        given = self._bindings.given if can_replay else lambda: None
        self.replays = Replays(cache or CodeCache(identity_of(checked)), given, options.memory)
        self._given = given() if self.replays.cache.has_shortcuts else None
        self._is_assembled = False
        self._crew: Crew | None = None
        self._replica: Replica | None = None
        with ExitStack() as closing:
            self._hosts = host_calls(checked, functions, options, closing)
            if options.width:
                from eductor.workers.workforce import start_crew

                self._crew = start_crew(options.workers, options.cluster)
                closing.callback(self._crew.close)
                if not is_explained and all(source.is_inert for source in self.sources.values()):
                    self._replica = replica_of(checked, inputs, functions, options)
            if not (self._given and self.replays.cache.find(("shortcuts", self._given.key))):
                self._assemble(is_explained)
            self._closing = closing.pop_all()

    def assemble(self) -> None:
        if not self._is_assembled:
            self._assemble(is_explained=False)

    def take_shortcut(self, request: Hashable) -> tuple[Any, Shortcut] | None:
        """The answer to a request that an earlier run has answered in loops, and the way to it."""
        if self._is_assembled or not self._given:
            return None
        key, replays = self._shortcut_key(self._given, request), self.replays
        if shortcut := replays.cache.find(key):
            deadline = Deadline(self.options.timeout)
            if (
                answer := shortcut.take(self._given.inputs, deadline.check, replays.counts)
            ) is not None:
                replays.note(shortcut.replay)
                return answer, shortcut
        return None

    def keep_shortcut(self, request: Hashable, axes: int, ends_at_eod: bool) -> Shortcut | None:
        """Let later runs answer the request as the latest demand was answered, if they can."""
        replay, cache = self.replays.latest, self.replays.cache
        if not (replay and (given := self.replays.given())):
            return None
        cache.has_shortcuts = cache.put(("shortcuts", given.key), True)
        return cache.put(self._shortcut_key(given, request), Shortcut(replay, axes, ends_at_eod))

    def _shortcut_key(self, given: Given, request: Hashable) -> Hashable:
        from eductor.loops.threads import thread_count

        return "shortcut", given.key, request, self.options.memory, thread_count()

    def _assemble(self, is_explained: bool) -> None:
        options, may_deal = self.options, self._replica is not None
        self.lowered, self.plan = plan_of(
            self.checked, self._bindings, options, may_deal, is_explained
        )
        if self._hosts:
            self._hosts.sharing.set_constants(self._bindings.constants)
        choice = "python" if is_explained else options.engine
        self.engine = Engine(
            self.plan, [*self.sources.values()], choice, options.memory, self._hosts, self.replays
        )
        self.workforce: Workforce | None = None
        if self._crew:
            from eductor.workers import workforce

            self.workforce = workforce.Workforce(
                self.engine, self._crew, self._replica, options.distribution
            )
        self.scanner = self.workforce or self.engine
        self._is_assembled = True

    def explained(self) -> "Session":
        """An explained twin, with the same inputs and the same memory of host calls.

        It needs no closing, and is good until an input is corrected.
        """
        twin = copy(self)
        twin._replica, twin._closing = None, ExitStack()
        twin._hosts = self._hosts and self._hosts.in_this_process()
        twin._crew, twin.options = None, replace(self.options, workers=None, cluster=None)
        twin._assemble(is_explained=True)
        return twin

    def update(self, name: str, value: object, context: Mapping[str, int]) -> None:
        context = {d: whole(at, f"the coordinate of `{d}`") for d, at in context.items()}
        corrected = self._bindings.correct(name, value, context)
        if corrected and self._replica is None:
            try:
                self.engine.forget(*corrected)
            except BaseException:  # such as Ctrl-C, which must leave no stale value behind
                self._start_afresh()
                raise
        else:
            self._start_afresh()

    def _start_afresh(self) -> None:
        if self.workforce:
            self.workforce.abandon()
        self._replica = None  # workers would rebuild the inputs as they were first given
        self._assemble(self.plan.is_explained)

    def push(self, given: Mapping[str, object]) -> None:
        """Give each named feed its next value. Either all of them get theirs, or none does."""
        values = []
        for name, value in given.items():
            feed = self.feeds.get(name)
            if feed is None:
                hints = suggest(name, self.feeds)
                hint = hints[0] if hints else f"give it as inputs={{{name!r}: lucid.Feed()}}"
                raise InputError(f"`{name}` is not a fed input; {hint}")
            if feed.has_ended:
                raise InputError(f"the input `{name}` has been finished")
            values.append((feed, input_value(value, name, ["position"], [feed.spool.length])))
        full_disk = None
        for feed, value in values:
            try:
                feed.push(value)
            except LimitError as failure:  # the value is kept in memory all the same
                full_disk = failure
        if full_disk:
            raise full_disk

    def after_fork(self) -> None:
        """Stop using what this process shares with its parent, or say why it can't."""
        for stream in self.engine.streams:
            if stream.spool.spilled:
                raise InputError(
                    f"the input `{stream.name}` is kept in a file of the process that this one "
                    "was forked from; start the program again here"
                )
        if self.workforce:
            self.workforce.after_fork()
        if self._hosts and self._hosts.archive:
            self._hosts.archive = None
            warnings.warn(
                "a run's warehouse can't be used after a fork, so its calls here aren't stored; "
                "start the program again in this process",
                stacklevel=1,
            )

    def close(self) -> None:
        try:
            if self._is_assembled:
                self.engine.close()
        finally:
            self._closing.close()

    def stats(self) -> Stats:
        if not self._is_assembled:
            return replay_stats(self.replays)
        return gather_stats(self.engine, self.workforce.dealt if self.workforce else 0)

    def stream_extent(self, start: int) -> dict[str, range]:
        """The region of a stream that runs until `eod`, if workers or loops may run ahead in it.

        Workers may if only the end of an input can end it, since no call is then made in vain.
        """
        may_run_ahead = self.plan.fanning.waiting and self.plan.ends_only_with_input()
        return {"time": range(start, ENDLESS)} if may_run_ahead or self._is_long else {}

    def foresee_inputs(self) -> None:
        """Every input will be read to its end, so choose the back end now for that much work."""
        rows = self._bindings.expected_rows
        self.engine.foresee(rows * _STEPS_PER_ROW)
        self._is_long = rows > _LONGEST_BATCH and self.engine.may_look_ahead and not self.workforce

    def start_clock(self) -> None:
        self.engine.monitor.allow(self.options.timeout)
        if self._hosts and self._hosts.archive:
            self._hosts.archive.start_clock()

    def variable(self, name: str | None) -> Variable:
        variables = self.lowered.variables
        if name is None:
            return self.plan.behind(self.lowered.subject)
        if not isinstance(name, str) or name not in variables:
            hints = suggest(str(name), variables) or [f"it has: {', '.join(variables) or 'none'}"]
            raise InputError(f"the outermost clause has no variable `{name}`; {hints[0]}")
        return self.plan.behind(variables[name])

    def varies_in(self, name: str | None, dimension: str) -> bool:
        return self.lowered.dimensions[dimension] in self.plan.tags[self.variable(name)]

    def check_dimensions(self, names: Sequence[str]) -> None:
        known = self.lowered.dimensions
        for name in names:
            if name not in known:
                hints = suggest(name, known) or [f"it has: {', '.join(known)}"]
                raise InputError(f"the outermost clause has no dimension `{name}`; {hints[0]}")

    def scan(
        self,
        name: str | None,
        context: Mapping[str, int],
        along: str = "time",
        count: int = 1,
        ends_at_eod: bool = False,
        region: Mapping[str, range] | None = None,
    ) -> Scan:
        """A demand that starts at the context, where a dimension that is left out is at 0."""
        self.check_dimensions([*context])
        variable, dimensions = self.variable(name), self.lowered.dimensions
        given = {dimensions[d]: whole(at, f"the coordinate of `{d}`") for d, at in context.items()}
        tag = self.plan.tags[variable]
        axis = tag.index(dimensions[along]) if dimensions[along] in tag else None
        around = {dimensions[d]: extent for d, extent in (region or {}).items()}
        return Scan(variable, tuple(given.get(d, 0) for d in tag), axis, count, ends_at_eod, around)

    def dense(
        self,
        name: str | None,
        fixed: Mapping[str, int],
        ranges: Mapping[str, range],
        ends_at_eod: bool,
    ) -> "NDArray[Any] | None":
        """An array with an axis for each range, straight from loops, if they can give it."""
        scan, dimensions = self.scan(name, fixed), self.lowered.dimensions
        tag, axes = self.plan.tags[scan.variable], [dimensions[d] for d in ranges]
        if not (
            ranges and set(axes) <= set(tag) and all(r and r.step == 1 for r in ranges.values())
        ):
            return None
        box = {d: range(at, at + 1) for d, at in zip(tag, scan.first, strict=True)}
        box.update(zip(axes, ranges.values(), strict=True))
        if ends_at_eod:  # the longest input's end is where it is looked for
            box[axes[0]] = box[axes[0]][: self.plan.horizon(axes[0]) + 1]
        order = (*map(tag.index, axes), *(axis for axis, d in enumerate(tag) if d not in axes))
        demand = Demand(scan.variable, tuple(box.values()), order, ends_at_eod, is_replayable=True)
        array = self.engine.array(demand)
        if array is None:
            return None
        array = array.transpose(order)
        return array.reshape(array.shape[: len(axes)])

    def values(
        self,
        name: str | None,
        context: Mapping[str, int],
        along: str = "time",
        count: int = 1,
        ends_at_eod: bool = False,
        region: Mapping[str, range] | None = None,
    ) -> list[Value]:
        scan = self.scan(name, context, along, count, ends_at_eod, region)
        self.scanner.scan(scan)
        return scan.values[:-1] if scan.has_ended else scan.values

    def until_eod(self, name: str | None, context: Mapping[str, int]) -> list[Value]:
        """The values along `time` until `eod`, or the one value if it doesn't vary in `time`."""
        if not self.varies_in(name, "time"):
            return self.values(name, context, ends_at_eod=True)
        return self.values(name, context, "time", ENDLESS, True, self.stream_extent(0))

    def batches(
        self,
        names: Sequence[str | None],
        context: Mapping[str, int],
        along: str,
        stop: int | None,
        ends_at_eod: bool,
        region: Mapping[str, range] | None = None,
        packs: bool = False,
    ) -> Iterator[list[Sequence[Value]]]:
        """A column for each name, a few rows at a time. `eod` in every column ends them.

        A batch waits only for its first row. The rest are those that came quickly after it. If it
        `packs`, a column that loops have computed is `Packed`, whose errors take a demand to read.
        """
        position, size = context.get(along, 0), 1
        may_look_ahead = self.engine.may_look_ahead
        while stop is None or position < stop:
            here, left = {**context, along: position}, ENDLESS if stop is None else stop - position
            scans = [self.scan(name, here, along, region=region) for name in names]
            packed = [self._read_directly(scan) if packs else None for scan in scans]
            for at, (name, scan) in enumerate(zip(names, scans, strict=True)):
                if not packed[at]:
                    self.scanner.scan(scan)
                    packed[at] = self._packed(name, here, along, left) if packs else None
            listed = [scan for scan, run in zip(scans, packed, strict=True) if not run]
            if may_look_ahead and listed:
                size = self._look_ahead(listed, min(size, left), ends_at_eod and len(scans) == 1)
            runs = [run or scan.values for scan, run in zip(scans, packed, strict=True)]
            length = min(left, *map(len, runs))
            columns = [run[:length] for run in runs]
            end = _first_row_of_eod(columns) if ends_at_eod and not any(packed) else None
            if end != 0:
                yield columns if end is None else [column[:end] for column in columns]
            if end is not None:
                return
            position += length

    def _read_directly(self, scan: Scan) -> Sequence[Value] | None:
        """The next values of a file's column that is only shown, which need no engine."""
        read = scan.variable.body
        if not (isinstance(read, Read) and scan.axis is not None and not self.workforce):
            return None
        source = read.source
        if not isinstance(source, StreamSource) or source.is_trickle or source.name in self.feeds:
            return None
        return source.run_from(scan.first[0])

    def _packed(
        self, name: str | None, context: Mapping[str, int], along: str, most: int
    ) -> Sequence[Value] | None:
        if self.engine.loops is None or self.workforce:
            return None
        run = self.engine.loops.blocks.packed(
            self.scan(name, context, along, min(most, _LONGEST_PACKED)),
            lambda at: self.values(name, {**context, along: at})[0],
        )
        return run if run and len(run) >= _SHORTEST_PACKED else None

    def _look_ahead(self, scans: list[Scan], size: int, ends_at_eod: bool) -> int:
        """Lengthen the scans towards the size, and give the size to try next."""
        began = monotonic()
        for scan in scans:
            scan.count, scan.ends_at_eod = size, ends_at_eod
            self.scanner.look_ahead(scan)
        is_quick = monotonic() - began < _SECONDS_PER_BATCH
        return min(4 * size, _LONGEST_BATCH) if is_quick else max(1, size // 2)


def whole(number: object, what: str) -> int:
    try:
        if not isinstance(number, bool):
            return index(number)  # type: ignore[arg-type]
    except TypeError:
        pass
    raise InputError(f"{what} must be an integer, not {number!r}")


def _first_row_of_eod(columns: list[Sequence[Value]]) -> int | None:
    if type(EOD) not in set(map(type, columns[0])):
        return None
    rows = enumerate(zip(*columns, strict=True))
    return next((number for number, row in rows if all(value is EOD for value in row)), None)
