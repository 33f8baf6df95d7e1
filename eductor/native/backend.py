"""Compiles what can be compiled, and takes back what turns out to run better in Python."""

from collections.abc import Sequence
from functools import partial
from typing import NoReturn

from eductor.analysis.plan import Plan
from eductor.core import Variable
from eductor.demands import Replan, Scan
from eductor.monitor import Monitor
from eductor.native.jit import Effort, Module
from eductor.native.module import ModuleWriter
from eductor.native.placement import Placement
from eductor.native.requests import Cycle, Requests
from eductor.native.runtime import Runtime, StackFull, State, TooFar
from eductor.native.words import Mark
from eductor.python.backend import PythonBackend
from eductor.values import Value
from warehouse.pages import PagedTable

_MOST_LEVELS = 8
_CROSSINGS_TOLERATED = 1000
# A crossing costs about as much as this many steps in Python.
_STEPS_PER_CROSSING = 6


class NativeBackend:
    def __init__(
        self, plan: Plan, monitor: Monitor, python: PythonBackend, is_insisted_on: bool
    ) -> None:
        """Unless it `is_insisted_on`, it gives up a variable that Python asks too little of."""
        self.monitor = monitor
        self.python = python
        self.placement = Placement(plan)
        self.runtime = Runtime(monitor.stack_limit)
        self._is_insisted_on = is_insisted_on
        self._requests = Requests(plan, self.runtime, monitor.poll, python.scan)
        self._entries: dict[Variable, int] = {}
        self.tables: dict[Variable, PagedTable] = {}
        self._all_tables: list[PagedTable] = []
        if native := self.placement.native:
            writer = ModuleWriter(plan, native, self._requests, monitor.budget.limit)
            self._module = Module(writer.text(), Effort.TUNED)
            self._entries = {v: self._module.address(writer.entry_name(v)) for v in native}
            self.tables = {variable: writer.tables[variable].table for variable in native}
            self._all_tables = [code.table for code in writer.tables.values()]
        monitor.budget.stores += self._all_tables
        monitor.listeners.append(self._review)
        for variable in native:
            python.delegate(variable, partial(self._value, variable))

    @property
    def demands(self) -> int:
        return self.runtime.state[State.DEMANDS]

    def runs(self, variable: Variable) -> bool:
        return variable in self._entries

    def scan(self, scan: Scan) -> None:
        try:
            self.runtime.scan(scan, self._entries[scan.variable])
        except StackFull as full:
            raise self.monitor.too_deep(full.args[0].name) from None
        except TooFar as far:
            self._demote(far.args[0], "a coordinate outgrew 62 bits")
        except Cycle as cycle:
            self._explain(Scan(*cycle.args))

    def _value(self, variable: Variable, coordinates: Sequence[int]) -> Value:
        if self.runtime.depth >= _MOST_LEVELS:
            self._demote(variable, "its demands cross between the back ends too many times")
        scan = Scan(variable, tuple(coordinates))
        self.scan(scan)
        return scan.values[0]

    def _explain(self, scan: Scan) -> None:
        """Python keeps the chain of demands, so let it meet the same cycle."""
        group = self.placement.cycle_through(scan.variable)
        try:
            for variable in group:
                self.python.reclaim(variable)
            self.python.scan(scan)
        finally:
            for variable in filter(self.runs, group):
                self.python.delegate(variable, partial(self._value, variable))
        raise AssertionError("the back ends disagree about a cycle")

    def _review(self) -> None:
        boxes = self.runtime.boxes
        if boxes.needs_sweep:
            in_tables = (
                words[marks >= Mark.ERROR]
                for marks, words in map(PagedTable.slots, self._all_tables)
            )
            boxes.sweep([*in_tables, *self.runtime.words_in_flight()])
        slow = self._requests.slow_calls
        if self._are_too_many(slow.total()):
            culprit = slow.most_common(1)[0][0]
            slow.clear()
            self._demote(culprit, "many of its values are large integers, text or new errors")
        asked = {v: count for v, count in self.python.delegated.items() if self.runs(v)}
        if not self._is_insisted_on and self._are_too_many(sum(asked.values())):
            self._demote(max(asked, key=asked.__getitem__), "Python asks for it a little at a time")

    def _are_too_many(self, crossings: int) -> bool:
        # Against all the work so far, so that Python never has much to do again.
        return (
            crossings > _CROSSINGS_TOLERATED
            and crossings * _STEPS_PER_CROSSING > self._requests.steps
        )

    def _demote(self, variable: Variable, reason: str) -> NoReturn:
        self.placement.demote(variable, reason)
        for demoted in self.placement.reasons.keys() & self._entries.keys():
            del self._entries[demoted]
            self.python.reclaim(demoted)
        raise Replan
