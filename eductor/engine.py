"""One run of a plan: answers demands, and chooses the back end that does the work."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from time import monotonic
from typing import TYPE_CHECKING

from eductor.analysis.plan import Plan
from eductor.core import Variable
from eductor.demands import Replan, Scan
from eductor.errors import InputError, LimitError, LucidError
from eductor.monitor import Monitor
from eductor.python.backend import PythonBackend
from eductor.sources import NotYet, Source, StreamSource
from eductor.stats import Stats

if TYPE_CHECKING:
    from eductor.native.backend import NativeBackend

ENGINES = ("auto", "python", "native")

# `auto` compiles once Python has worked for about as long as that would take, in Python's steps.
_STEPS_TO_COMPILE = 30_000
_STEPS_TO_COMPILE_A_VARIABLE = 2_000
_STEPS_TO_LOAD_LLVM = 400_000
_LOOK_AHEAD_SECONDS = 0.05


class Engine:
    def __init__(self, plan: Plan, sources: list[Source], choice: str, memory: int) -> None:
        self.plan = plan
        self.monitor = Monitor(memory)
        self.python = PythonBackend(plan, self.monitor)
        self.native: NativeBackend | None = None
        self._choice = choice
        self._streams = [source for source in sources if isinstance(source, StreamSource)]
        # Looking ahead must not call the user's code, and gains nothing on a trickle.
        self.may_look_ahead = all(
            source.is_inert or (isinstance(source, StreamSource) and not source.is_trickle)
            for source in sources
        )
        self._lock = threading.RLock()
        self._is_busy = False
        self._is_due_to_compile = choice == "native"
        self._python_reason = "it was asked for"
        if choice == "auto":
            self._python_reason = "too little work to repay compiling"
            self.monitor.listeners.append(self._consider_compiling)

    def scan(self, scan: Scan) -> None:
        with self._exclusive():
            while scan.left:
                try:
                    self._attempt(scan)
                except Replan:
                    self.python.abandon()
                except BaseException as failure:
                    self.python.abandon()
                    if isinstance(failure, MemoryError):
                        raise LimitError("the run is out of memory") from None
                    raise

    def look_ahead(self, scan: Scan) -> None:
        """Do as much of the scan as comes quickly from the input that has already arrived.

        A failure is left for the demand that needs the value to meet.
        """
        with self._lock:
            self.monitor.patience = monotonic() + _LOOK_AHEAD_SECONDS
            for stream in self._streams:
                stream.may_pull = False
            try:
                self.scan(scan)
            except (NotYet, LucidError):
                pass
            finally:
                self.monitor.patience = inf
                for stream in self._streams:
                    stream.may_pull = True

    def close(self) -> None:
        for stream in self._streams:
            stream.spool.close()

    def stats(self) -> Stats:
        python, native = self.python, self.native
        in_python = {
            variable: table.kept + table.retired - python.delegated.get(variable, 0)
            for variable, table in python.tables.items()
        }
        in_native = {v: table.stored for v, table in native.tables.items()} if native else {}
        engines: dict[str, set[str]] = {}
        reasons: dict[str, str] = {}
        for variable in self.plan.variables:
            if in_native.get(variable):
                engines.setdefault(variable.name, set()).add("native")
            if in_python.get(variable) and not (native and native.runs(variable)):
                engines.setdefault(variable.name, set()).add("python")
                reasons.setdefault(variable.name, self.why_in_python(variable))
            elif in_python.get(variable) and not in_native.get(variable):
                engines.setdefault(variable.name, set()).add("python")
        computed = sum(in_python.values()) + sum(in_native.values())
        demands = (
            python.demands + (native.demands if native else 0) - sum(python.delegated.values())
        )
        tables = [*python.tables.values(), *(native.tables.values() if native else ())]
        budget = self.monitor.budget
        return Stats(
            demands=max(demands, computed),
            hits=max(0, demands - computed),
            computed=computed,
            kept=sum(table.kept for table in tables),
            retired=sum(table.retired for table in tables),
            peak_bytes=max(budget.peak, budget.size),
            spilled=sum(stream.spool.spilled for stream in self._streams),
            engines={name: " and ".join(sorted(used)) for name, used in engines.items()},
            reasons=reasons,
        )

    def why_in_python(self, variable: Variable) -> str:
        return self.native.placement.reasons[variable] if self.native else self._python_reason

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        with self._lock:
            if self._is_busy:
                raise InputError("a run's own input or function can't make a demand of that run")
            self._is_busy = True
            try:
                yield
            finally:
                self._is_busy = False

    def _attempt(self, scan: Scan) -> None:
        if self._is_due_to_compile:
            self._compile()
        if self.native and self.native.runs(scan.variable):
            self.native.scan(scan)
        else:
            self.python.scan(scan)

    def _consider_compiling(self) -> None:
        cost = _STEPS_TO_COMPILE + _STEPS_TO_COMPILE_A_VARIABLE * len(self.plan.variables)
        if "llvmlite.binding" not in sys.modules:
            cost += _STEPS_TO_LOAD_LLVM
        if self.python.steps > cost:
            self.monitor.listeners.remove(self._consider_compiling)
            self._is_due_to_compile = True
            raise Replan

    def _compile(self) -> None:
        try:
            from eductor.native.backend import NativeBackend
        except (ImportError, OSError) as failure:
            self._python_reason = "llvmlite can't be loaded"
            warnings.warn(
                f"running in Python, since llvmlite can't be loaded: {failure}", stacklevel=1
            )
        else:
            self.native = NativeBackend(
                self.plan, self.monitor, self.python, self._choice == "native"
            )
        self._is_due_to_compile = False
