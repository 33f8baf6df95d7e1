"""One run of a plan: answers demands, and chooses the back end that does the work."""

import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from math import inf, prod
from time import monotonic
from typing import TYPE_CHECKING, Any, TypeVar

from eductor.analysis.dependents import Dependents
from eductor.analysis.plan import Plan
from eductor.core import Dimension, Variable
from eductor.demands import Replan, Scan
from eductor.errors import CycleError, InputError, LimitError, LucidError
from eductor.forks import guard_forks
from eductor.monitor import Monitor
from eductor.python.backend import PythonBackend
from eductor.sources import NotYet, Source, StreamSource
from eductor.values import Value

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from eductor.blocks.backend import BlockBackend
    from eductor.hosts.calls import HostCalls
    from eductor.native.backend import NativeBackend

Answer = TypeVar("Answer")

ENGINES = ("auto", "python", "native")

# `auto` compiles once Python has worked for about as long as that would take, in Python's steps.
_STEPS_TO_COMPILE = 10_000
_STEPS_TO_COMPILE_A_VARIABLE = 500
_STEPS_TO_LOAD_LLVM = 200_000
# What a step of point eduction earns for blocks, in their operations on one point.
_EARNED_BY_PYTHON, _EARNED_BY_NATIVE = 60_000, 2_000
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
    ) -> None:
        self.plan = plan
        self.monitor = Monitor(memory)
        self.python = PythonBackend(plan, self.monitor, hosts)
        self.native: NativeBackend | None = None
        self.blocks: BlockBackend | None = None
        self.streams = [source for source in sources if isinstance(source, StreamSource)]
        # Looking ahead must not call the user's code, and gains nothing on a trickle.
        self.may_look_ahead = hosts is None and all(
            source.is_inert or (isinstance(source, StreamSource) and not source.is_trickle)
            for source in sources
        )
        self._choice = choice
        self._sources = sources
        self._dependents: Dependents | None = None
        self._python_steps_allowed = 0  # before points are compiled, once blocks have been
        self._foreseen = 0
        self._lock = threading.RLock()
        self._is_busy = False
        self._is_due_to_compile = choice == "native"
        self._may_yet_compile = choice == "auto"
        self._python_reason = "it was asked for"
        if choice == "auto" and plan.fanning.waiting.issuperset(plan.variables):
            self._may_yet_compile, self._python_reason = False, "it waits for host functions"
        elif choice == "auto":
            self._python_reason = "too little work to repay compiling"
            self.monitor.listeners.append(self._consider_compiling)

    def scan(self, scan: Scan) -> None:
        self._answer(partial(self._attempt_scan, scan))

    def array(
        self,
        variable: Variable,
        box: Mapping[Dimension, range],
        along: Dimension,
        ends_at_eod: bool,
    ) -> "NDArray[Any] | None":
        """The values of a box straight from blocks, or None if they must be scanned instead."""

        def attempt() -> "NDArray[Any] | None":
            array = self.blocks.array(variable, box, along, ends_at_eod) if self.blocks else None
            self._put_off_points()
            return array

        lengths = [self.plan.horizon(d) if ends_at_eod and d is along else len(box[d]) for d in box]
        self._expect(prod(lengths))
        return self._answer(attempt)

    def look_ahead(self, scan: Scan) -> None:
        """Do as much of the scan as comes quickly from the input that has already arrived.

        A failure is left for the demand that needs the value to meet.
        """
        with self._lock:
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
        self._expect(self._foreseen)

    def warm_up(self, variable: Variable) -> None:
        """Compile now, for work that is known to be long."""
        self._expect(2**62)
        self._answer(lambda: self.native.warm_up(variable) if self.native else None)

    def forget(self, source: Source, coordinates: tuple[int, ...]) -> None:
        """Drop every value that could depend on this one of an input."""

        def attempt() -> None:
            self._dependents = self._dependents or Dependents(self.plan)
            stale = self._dependents.of(source, coordinates)
            for variable, table in self.python.tables.items():
                if variable in stale:
                    table.forget(stale[variable])
            if self.native and self.blocks:
                self.native.forget(stale)
                self.blocks.forget(stale)

        self._answer(attempt)

    def close(self) -> None:
        for stream in self.streams:
            stream.spool.close()

    def why_in_python(self, variable: Variable) -> str | None:
        return self.native.placement.reasons.get(variable) if self.native else self._python_reason

    def _answer(self, attempt: Callable[[], Answer]) -> Answer:
        with self._lock:
            if self._is_busy:
                raise InputError("a run's own input or function can't make a demand of that run")
            self._is_busy = True
            if self.blocks:
                self.blocks.start_demand()
            try:
                while True:
                    try:
                        if self._is_due_to_compile:
                            self._compile()
                        return attempt()
                    except Replan:
                        self.python.abandon()
            except BaseException as failure:
                self.python.abandon()
                if isinstance(failure, CycleError | LimitError):
                    failure.__context__ = None  # a back end's own signal, which can't be pickled
                if isinstance(failure, MemoryError):
                    raise LimitError("the run is out of memory") from None
                raise
            finally:
                self._is_busy = False

    def _attempt_scan(self, scan: Scan) -> None:
        """Blocks if they will, else compiled points. Python does a little before those compile."""
        if self.blocks:
            self.blocks.scan(scan)
        if not scan.left:
            self._put_off_points()
            return
        if self.native and self.python.steps >= self._python_steps_allowed:
            self.native.take_over()
        if self.native and self.native.is_compiled:
            for source in self._sources:
                source.settle()
            if self.native.runs(scan.variable):
                self.native.scan(scan)
                return
        self.python.scan(scan)

    def _put_off_points(self) -> None:
        """Blocks did all the work, so what is left over may be too little to compile for."""
        if self._choice == "auto":
            self._python_steps_allowed = self.python.steps + _STEPS_TO_COMPILE

    def _earned(self) -> int:
        native_steps = self.native.steps if self.native else 0
        return self.python.steps * _EARNED_BY_PYTHON + native_steps * _EARNED_BY_NATIVE

    def _constant(self, variable: Variable) -> Value | None:
        table = self.python.tables.get(variable)
        value = table.values.get(()) if table else None
        return self.native.kept_constant(variable) if value is None and self.native else value

    def _consider_compiling(self) -> None:
        if self.native is None:
            if self._expect(0):
                raise Replan
        elif not self.native.is_compiled and self.python.steps > self._python_steps_allowed > 0:
            self._python_steps_allowed = 0
            raise Replan

    def _expect(self, more_steps: int) -> bool:
        """Resolve to compile, if `auto` has yet to and the work would repay it."""
        cost = _STEPS_TO_COMPILE + _STEPS_TO_COMPILE_A_VARIABLE * len(self.plan.variables)
        if "llvmlite.binding" not in sys.modules:
            cost += _STEPS_TO_LOAD_LLVM
        if not self._may_yet_compile or self.python.steps + more_steps <= cost:
            return False
        self._may_yet_compile, self._is_due_to_compile = False, True
        return True

    def _compile(self) -> None:
        try:
            from eductor.blocks.backend import BlockBackend
            from eductor.native.backend import NativeBackend
        except (ImportError, OSError) as failure:
            self._python_reason = "llvmlite can't be loaded"
            notice = f"running in Python, since llvmlite can't be loaded: {failure}"
            warnings.warn(notice, stacklevel=1)
        else:
            self.blocks = BlockBackend(self.plan, self.monitor, self._earned, self._constant)
            self.native = NativeBackend(
                self.plan, self.monitor, self.python, self.blocks, self._choice == "native"
            )
            self.native.foreseen = self._foreseen
        self._is_due_to_compile = False
