"""One run of a plan: answers demands, and chooses the back end that does the work.

`_choose` is the one place that does so. It runs before a demand starts, and again at each poll
while points are at work on it. Its rule is to rent before buying: Python runs until it has spent
about what compiling would cost. Then loops are tried, and if they refuse, points are compiled.
"""

import sys
import threading
import warnings
from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial
from math import inf
from time import monotonic
from typing import TYPE_CHECKING, Any

from eductor.analysis.dependents import Dependents
from eductor.analysis.plan import Plan
from eductor.core import Variable
from eductor.demands import Box, Demand, Preempted, Scan
from eductor.errors import CycleError, InputError, LimitError, LucidError
from eductor.forks import guard_forks
from eductor.loops.cache import CodeCache
from eductor.loops.refusal import Refusal
from eductor.loops.replays import Replays
from eductor.monitor import Monitor
from eductor.pacing import Pacing
from eductor.python.backend import PythonBackend
from eductor.sources import NotYet, Source, StreamSource
from eductor.values import Value

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from eductor.hosts.calls import HostCalls
    from eductor.loops.backend import LoopBackend
    from eductor.native.backend import NativeBackend
    from eductor.recursion.backend import RecursionBackend
    from eductor.recursion.structure import Structure

ENGINES = ("auto", "python", "native")

# Effort is counted in steps of point eduction in Python, which take about 0.3 microseconds.
_STEPS_TO_COMPILE = 10_000
_STEPS_TO_COMPILE_A_VARIABLE = 500
_MORE_STEPS_TO_COMPILE_RECURSION = 30_000
_STEPS_FOR_AN_ELEMENT = 4  # that a recursion is expected to take, of a list that it is given
_STEPS_TO_LOAD_LLVM = 200_000
_STEPS_BESIDE_LOOPS = 300_000  # that Python takes while loops are running, before it is compiled
_STEPS_OF_A_CALL = 64  # into compiled code. A demand that takes fewer can gain nothing from it
_NATIVE_STEPS_PER_STEP = 32
_LOOK_AHEAD_SECONDS = 0.05

guard_forks()


class Engine:
    def __init__(
        self,
        plan: Plan,
        sources: list[Source],
        choice: str,
        memory: int,
        hosts: "HostCalls | None" = None,
        replays: Replays | None = None,
    ) -> None:
        self.plan = plan
        self.monitor = Monitor(memory)
        self.python = PythonBackend(plan, self.monitor, hosts)
        self.native: NativeBackend | None = None
        self.recursion: RecursionBackend | None = None
        self.loops: LoopBackend | None = None
        self.streams = [source for source in sources if isinstance(source, StreamSource)]
        # Looking ahead must not call the user's code, and gains nothing on a trickle.
        self.may_look_ahead = hosts is None and all(
            source.is_inert or (isinstance(source, StreamSource) and not source.is_trickle)
            for source in sources
        )
        self._choice = choice
        self._sources = sources
        self.replays = replays
        self._cache = replays.cache if replays else CodeCache()
        self._dependents: Dependents | None = None
        self._lock = threading.RLock()
        self._demand: Demand | None = None
        self._previous: dict[Variable, tuple[Box | None, Box]] = {}  # each one's last two boxes
        self._attempt: Generator[int, None, None] | None = None
        self._structures: dict[Variable, Structure | None] = {}  # None unless it suits recursion
        self._steps_on_lists = _STEPS_FOR_AN_ELEMENT * plan.longest_list_in_recursion()
        self._pacing: defaultdict[Variable, Pacing] = defaultdict(Pacing)
        self._foreseen = 0
        self._earlier_steps = self._cache.steps  # by other runs of the program
        self._idle_steps = 0  # Python's, in demands too short to gain from compiling
        self._was_idle = False  # whether the latest demand was such
        self._unreviewed: Scan | None = None  # one that gets its choice at the first poll
        self._steps_when_answered = 0  # Python's, when loops last gave an answer
        self._is_busy = self._is_choosing = self._has_tried_replay = False
        self._may_compile = choice != "python"
        self._python_reason = "it was asked for"
        if choice == "auto" and plan.fanning.waiting.issuperset(plan.variables):
            self._may_compile, self._python_reason = False, "it waits for host functions"
        elif choice == "auto":
            self._python_reason = "too little work to repay compiling"
        if self._may_compile:
            self.monitor.listeners.append(self._review)

    def scan(self, scan: Scan) -> None:
        with self._answering():
            while scan.left:
                try:
                    self._scan_some(scan)
                except Preempted:
                    self.python.abandon()

    def array(self, demand: Demand) -> "NDArray[Any] | None":
        """The values of a box straight from loops, or None if they must be scanned instead."""
        with self._answering():
            self._begin(demand)
            while self._may_compile and not self._is_held(demand):
                try:
                    self._choose()
                    if self._attempt is None and self._is_compiling_due(0):
                        break
                    for scan in demand.scans():
                        self._by_points(scan)
                    break
                except Preempted:
                    self.python.abandon()
            if (
                self.loops
                and demand.array is None
                and self.loops.blocks.covers(demand.variable, demand.box)
            ):
                held = self.loops.array(demand, self.loops.blocks.of[demand.variable])
                return None if held is None else held.copy()
            return demand.array

    def look_ahead(self, scan: Scan) -> None:
        """Do as much of the scan as comes quickly from the input that has already arrived.

        A failure is left for the demand that needs the value to meet.
        """
        with self._lock:
            if self.loops and scan.variable in self.loops.cursors:  # it looks ahead for itself
                if scan.left:
                    self.loops.blocks.serve(scan)
                return
            self.monitor.patience = monotonic() + _LOOK_AHEAD_SECONDS
            for stream in self.streams:
                stream.may_pull = False
            try:
                self.scan(scan)
            except (NotYet, LucidError):
                pass
            finally:
                self.monitor.patience = inf
                for stream in self.streams:
                    stream.may_pull = True

    def foresee(self, steps: int) -> None:
        """Choose the back end now for this much work, which would be costly to start again."""
        self._foreseen += steps

    def warm_up(self, variable: Variable) -> None:
        """Compile now, for work that is known to be long."""
        self.foresee(2**62)
        with self._answering():
            if self._may_compile and self._load_native() and self.native:
                self.native.warm_up(variable)

    def forget(self, source: Source, coordinates: tuple[int, ...]) -> None:
        """Drop every value that could depend on this one of an input."""
        with self._answering():
            self._dependents = self._dependents or Dependents(self.plan)
            stale = self._dependents.of(source, coordinates)
            for variable, table in self.python.tables.items():
                if variable in stale:
                    table.forget(stale[variable])
            if self.native:
                self.native.forget(stale)
            if self.recursion:
                self.recursion.give_up_all("an input was corrected")
            self._structures = dict.fromkeys(self.plan.variables)
            if self.loops:
                self.loops.forget(stale)
            self._previous.clear()
            for pacing in self._pacing.values():
                pacing.reset()

    def close(self) -> None:
        if self.recursion:
            self.recursion.close()
        for stream in self.streams:
            stream.spool.close()

    def why_in_python(self, variable: Variable) -> str | None:
        if self.recursion and self.recursion.covers(variable):
            return None
        if self.native:
            return self.native.placement.reasons.get(variable)
        if self.loops and self.loops.computed and not self.loops.refusals:
            return None
        return None if self.replays and self.replays.counts else self._python_reason

    @contextmanager
    def _answering(self) -> Iterator[None]:
        with self._lock:
            if self._is_busy:
                raise InputError("a run's own input or function can't make a demand of that run")
            self._is_busy, steps = True, self.python.steps
            if self.replays:
                self.replays.latest = None
            try:
                yield
            except BaseException as failure:
                self.python.abandon()
                if isinstance(failure, CycleError | LimitError):
                    failure.__context__ = None  # a back end's own signal, which can't be pickled
                if isinstance(failure, MemoryError):
                    raise LimitError("the run is out of memory") from None
                raise
            finally:
                self._is_busy = False
                self._end()
                taken = self.python.steps - steps
                self._unreviewed, self._was_idle = None, taken < _STEPS_OF_A_CALL
                if self._was_idle:
                    self._idle_steps += taken
                else:
                    self._cache.steps += taken

    def _scan_some(self, scan: Scan) -> None:
        """Go on with the scan, from a block if one has its next values, and otherwise by points."""
        done = len(scan.values)
        is_held = self.loops and scan.variable in self.loops.blocks.of
        lacking = self.loops.blocks.serve(scan) if self.loops and is_held else 0
        if lacking:
            self._end()
            count, scan.count = scan.count, len(scan.values) + lacking
            try:
                self._choose()
                self._by_points(scan)
            finally:
                scan.count = count
        elif len(scan.values) == done:
            if self._was_idle and self.streams and not self.loops and self._choice == "auto":
                self._unreviewed = scan  # choosing would cost more than such a demand does
            elif self._may_compile:
                self._begin_scan(scan)
                self._choose()
            self._by_points(scan)

    def _begin_scan(self, scan: Scan) -> None:
        if self._attempt is None and all(type(at) is int for at in scan.first):
            self._begin(Demand.of_scan(scan, self.plan))

    def _by_points(self, scan: Scan) -> None:
        if self.recursion and self.recursion.runs(scan.variable):
            self.recursion.scan(scan)
            return
        if self.native:
            for source in self._sources:
                source.settle()
        is_native = self.native and self.native.runs(scan.variable)
        (self.native if self.native and is_native else self.python).scan(scan)

    def _begin(self, demand: Demand) -> None:
        earlier, latest = self._previous.get(demand.variable, (None, None))
        self._previous[demand.variable] = (earlier if latest == demand.box else latest), demand.box
        if self._demand is None:
            self._pacing[demand.variable].begin(self._effort)
            self._has_tried_replay = False
        self._demand = demand

    def _end(self) -> None:
        attempt, self._attempt, self._demand = self._attempt, None, None
        if attempt:
            attempt.close()

    def _is_held(self, demand: Demand) -> bool:
        is_kept = self.loops and self.loops.blocks.covers(demand.variable, demand.box)
        return demand.array is not None or bool(is_kept)

    # The choice

    @property
    def _effort(self) -> int:
        compiled = sum(each.steps for each in (self.native, self.recursion) if each)
        return self.python.steps + compiled // _NATIVE_STEPS_PER_STEP

    @property
    def _steps_worth_compiling(self) -> int:
        """Python's, in all the program's runs, without those of demands too short to gain."""
        return self._earlier_steps + self.python.steps - self._idle_steps

    def _review(self) -> None:
        if self._is_busy and not self._is_choosing:
            scan, self._unreviewed, self._was_idle = self._unreviewed, None, False
            if scan and scan.left:
                self._begin_scan(scan)
            self._choose(is_under_way=True)

    def _choose(self, is_under_way: bool = False) -> None:
        """Raises `Preempted` if points should stop, because there is now a better way."""
        self._is_choosing = True
        try:
            structure = self._suited_to_recursion()
            is_past_loops = structure and not self._attempt and self._is_past_loops(structure)
            has_changed = not is_past_loops and (self._try_replay() or self._try_loops())
            if not has_changed and structure:
                has_changed = self._try_recursion(structure) and is_under_way
            elif not has_changed and not self.native and self._are_points_due():
                has_changed = self._load_native() and is_under_way
            elif not has_changed and self.native and is_under_way:
                has_changed = self.native.review(self.loops.computed.total() if self.loops else 0)
        finally:
            self._is_choosing = False
        if has_changed:
            raise Preempted

    def _try_replay(self) -> bool:
        """Answer the demand as an earlier run did, perhaps in another process. It is tried once."""
        demand = self._demand
        if not (demand and self.replays and self._may_compile) or self._has_tried_replay:
            return False
        # A look on disk takes some milliseconds, which a small run is spared.
        steps = self._steps_worth_compiling + demand.size * (not demand.is_endless)
        if self._choice == "native" or steps > _STEPS_TO_COMPILE:
            self._cache.look_on_disk()
        if not self._cache.has_code or self.loops or self.monitor.patience < inf:
            return False
        self._has_tried_replay = True
        with self._loading():
            return self.replays.answer(demand, self.monitor.poll)
        return False  # LLVM didn't load

    def _try_loops(self) -> bool:
        """Start an attempt if one is due, and go on with it until points' turn. True on success."""
        if not (demand := self._demand):
            return False
        pacing = self._pacing[demand.variable]
        if self._attempt is None:
            if not (self._are_loops_due(demand) and self._load_loops() and self.loops):
                return False
            if demand.scan and not demand.scan.left:
                return False
            if demand.scan and demand.scan.values:  # points have got further meanwhile
                self._begin(demand := Demand.of_scan(demand.scan, self.plan))
            self._attempt = self.loops.attempt(demand, self._previous[demand.variable][0])
            pacing.is_continuing = self.loops.is_under_way(demand)
        elif pacing.is_points_turn(self._effort):
            return False
        assert self.loops
        try:
            pacing.give_turn(self._effort, next(self._attempt))
            return False
        except StopIteration:
            self._attempt, self._steps_when_answered = None, self.python.steps
            pacing.succeeded(self.loops.work_in_steps)
            return True
        except Refusal as refusal:
            self._attempt = None
            pacing.refused(self._effort, refusal.has_helped)
            return refusal.has_helped

    def _suited_to_recursion(self) -> "Structure | None":
        """The demand's structure, if compiling is near and that back end is the one for it."""
        if not (self._demand and self._may_compile):
            return None
        variable = self._demand.variable
        if variable not in self._structures and self._is_compiling_due(self._steps_on_lists):
            from eductor.recursion.structure import Structure

            structure = Structure(self.plan, variable)
            self._structures[variable] = structure if structure.is_suited else None
        is_given_up = self.recursion and variable in self.recursion.reasons
        return None if is_given_up else self._structures.get(variable)

    def _is_past_loops(self, structure: "Structure") -> bool:
        """Whether loops have had their chance, in this run or an earlier one."""
        is_running = self.recursion and self.recursion.runs(structure.root)
        return bool(is_running or self._cache.find((structure.key, "has no loops")))

    def _try_recursion(self, structure: "Structure") -> bool:
        """True if there is now better code for the demand."""
        if self.recursion and self.recursion.runs(structure.root):
            return self.recursion.is_due_for_tuning
        margin = _MORE_STEPS_TO_COMPILE_RECURSION + self._steps_when_answered
        if self._attempt or (self.loops and self.loops.computed):  # it can't read their blocks
            if self.python.steps - self._steps_when_answered <= _STEPS_BESIDE_LOOPS:
                return False
        elif not self._is_compiling_due(self._steps_on_lists - margin):
            return False
        elif self.loops and self.loops.refusals and structure.is_irregular:
            self._cache.put((structure.key, "has no loops"), True)
        with self._loading():
            from eductor.recursion.backend import RecursionBackend

            self.recursion = self.recursion or RecursionBackend(
                self.monitor, self._cache, self._choice == "native"
            )
            self.recursion.take(structure)
            return True
        return False

    def _are_loops_due(self, demand: Demand) -> bool:
        pacing = self._pacing[demand.variable]
        if self.loops and self.loops.is_under_way(demand) and not pacing.is_backing_off:
            return True
        # A failed kernel can't be resumed, so none is started that impatience would cut short.
        if (
            self.monitor.patience < inf
            or not self._may_compile
            or (demand.scan and demand.scan.step != 1)
        ):
            return False
        size = 0 if demand.is_endless else demand.size
        is_loaded = self.loops or self._cache.has_code or self._is_compiling_due(size)
        return bool(is_loaded) and pacing.allows(self._effort, size)

    def _are_points_due(self) -> bool:
        steps = self.python.steps - self._steps_when_answered
        if self._attempt:
            return steps > _STEPS_BESIDE_LOOPS
        return self._may_compile and self._is_compiling_due(
            -self._earlier_steps - self._steps_when_answered
        )

    def _is_compiling_due(self, more_steps: int) -> bool:
        """Whether the work so far, by all the program's runs, and this much more would repay it."""
        cost = _STEPS_TO_COMPILE + _STEPS_TO_COMPILE_A_VARIABLE * len(self.plan.variables)
        if "llvmlite.binding" not in sys.modules:
            cost += _STEPS_TO_LOAD_LLVM
        steps = self._steps_worth_compiling + self._foreseen + more_steps
        return self._choice == "native" or steps > cost

    def _load_loops(self) -> bool:
        if self.loops is None:
            with self._loading():
                from eductor.loops.backend import LoopBackend

                self.loops = LoopBackend(
                    self.plan,
                    self.monitor,
                    self._cache,
                    self.replays,
                    self.streams,
                    self._constant,
                    self._offer,
                )
        return self.loops is not None

    def _load_native(self) -> bool:
        if self.native is None:
            with self._loading():
                from eductor.native.backend import NativeBackend

                self.native = NativeBackend(
                    self.plan, self.monitor, self.python, self._choice == "native", self._cache.get
                )
                self.native.foreseen = self._foreseen
        return self.native is not None

    @contextmanager
    def _loading(self) -> Iterator[None]:
        try:
            yield
        except (ImportError, OSError) as failure:
            self._may_compile, self._python_reason = False, "llvmlite can't be loaded"
            notice = f"running in Python, since llvmlite can't be loaded: {failure}"
            warnings.warn(notice, stacklevel=1)

    def _constant(self, variable: Variable) -> Value | None:
        table = self.python.tables.get(variable)
        value = table.values.get(()) if table else None
        return self.native.kept_constant(variable) if value is None and self.native else value

    def _offer(self, variable: Variable) -> None:
        assert self.loops
        self.python.offer(variable, partial(self.loops.blocks.value, variable))
