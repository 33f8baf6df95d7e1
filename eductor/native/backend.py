"""Compiles what can be compiled, and takes back what turns out to run better in Python."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NoReturn

from eductor.analysis.dependents import Extent
from eductor.analysis.plan import Plan
from eductor.core import Variable
from eductor.demands import Preempted, Scan
from eductor.monitor import Monitor
from eductor.native.jit import Effort, Memo, Module
from eductor.native.module import ModuleWriter
from eductor.native.placement import Placement
from eductor.native.requests import Cycle, Requests
from eductor.native.runtime import Runtime, StackFull, State, TooFar
from eductor.native.stacks import can_switch
from eductor.native.tags import for_each_word
from eductor.native.words import Mark
from eductor.python.backend import PythonBackend
from eductor.sources import Source
from eductor.values import Value
from warehouse.pages import PagedTable

# Code is first compiled quickly. It is tuned once it has run for about as long as tuning takes.
STEPS_TO_TUNE_A_LINE = 1000
_MOST_LEVELS = 8
_CROSSINGS_TOLERATED = 1000
_STEPS_PER_CROSSING = 6  # what a crossing between the back ends costs, in Python's steps


class NativeBackend:
    def __init__(
        self,
        plan: Plan,
        monitor: Monitor,
        python: PythonBackend,
        is_insisted_on: bool,
        memo: Memo,
    ) -> None:
        """Unless it `is_insisted_on`, it gives up a variable that Python asks too little of."""
        self.plan = plan
        self.monitor = monitor
        self.python = python
        self.placement = Placement(plan)
        self.runtime = Runtime(monitor.stack_limit)
        self.effort = Effort.QUICK
        self.foreseen = 0  # steps that are known to be coming
        self._is_insisted_on = is_insisted_on
        self._requests = Requests(plan, self.runtime, monitor.poll, python.scan)
        self._memo = memo
        self._modules: dict[Effort, Module] = {}
        native, budget = self.placement.native, monitor.budget
        self._writer = ModuleWriter(plan, native, self._requests, budget.limit)
        self.tables = {each: self._writer.tables[each].table for each in native}
        self._all_tables = [code.table for code in self._writer.tables.values()]
        self._steps_to_tune = STEPS_TO_TUNE_A_LINE * self._writer.text().count("\n")
        budget.stores += self._all_tables
        for each in native:
            python.delegate(each, partial(self._value, each))
            if plan.tags[each]:  # compiled code can't read these values, and needs the room
                python.tables[each].clear()

    @property
    def demands(self) -> int:
        return self.runtime.state[State.DEMANDS]

    @property
    def steps(self) -> int:
        return self._requests.steps

    def runs(self, variable: Variable) -> bool:
        return variable not in self.placement.reasons

    def scan(self, scan: Scan) -> None:
        try:
            self.runtime.scan(scan, self.plan.tags[scan.variable], self._entry(scan.variable))
        except StackFull as full:
            if not can_switch():
                self._give_up(full.args[0], "its demands go deeper than the thread's stack allows")
            raise self.monitor.too_deep(full.args[0].name) from None
        except TooFar as far:
            self._give_up(far.args[0], "a coordinate outgrew 62 bits")
        except Cycle as cycle:
            self._explain(Scan(*cycle.args))

    def warm_up(self, variable: Variable) -> None:
        if self.runs(variable):
            self.effort = Effort.TUNED
            self._entry(variable)

    def forget(self, stale: Mapping[Variable | Source, Extent]) -> None:
        for of, table in self._writer.tables.items():
            if of in stale:
                tag = self.plan.tags[of] if isinstance(of, Variable) else ()
                table.forget(tuple(for_each_word(tag, stale[of])) if tag else stale[of])

    def kept_constant(self, variable: Variable) -> Value | None:
        """The value of a variable with no dimensions, if it has been computed here."""
        mark, word = (
            self.tables[variable].first_slot() if variable in self.tables else (Mark.NONE, 0)
        )
        return self.runtime.boxes.decode(mark, word) if mark > Mark.BUSY else None

    def _entry(self, variable: Variable) -> int:
        if self.steps + self.foreseen >= self._steps_to_tune:
            self.effort = Effort.TUNED
        if self.effort not in self._modules:
            self._modules[self.effort] = Module(self._writer.text(), self.effort, self._memo)
        return self._modules[self.effort].address(self._writer.entry_name(variable))

    def _value(self, variable: Variable, coordinates: Sequence[int]) -> Value:
        if self.runtime.depth >= _MOST_LEVELS:
            self._give_up(variable, "its demands cross between the back ends too many times")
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

    def review(self, other_work: int) -> bool:
        """Take stock, at a poll. True if the demand should start again, with better placed code.

        `other_work` counts the values that the run has computed elsewhere.
        """
        if self.runtime.boxes.needs_sweep:
            self._sweep()
        slow, work = self._requests.slow_calls, self.steps + other_work
        asked = {v: count for v, count in self.python.delegated.items() if self.runs(v)}
        if _are_too_many(slow.total(), work):
            culprit = slow.most_common(1)[0][0]
            slow.clear()
            self._demote(culprit, "many of its values are large integers, text or new errors")
        elif not self._is_insisted_on and _are_too_many(sum(asked.values()), work):
            self._demote(max(asked, key=asked.__getitem__), "Python asks for it a little at a time")
        else:
            is_hot = self.runtime.depth > 0 and self.steps >= self._steps_to_tune
            return is_hot and self.effort is Effort.QUICK
        return True

    def _sweep(self) -> None:
        slots = map(PagedTable.slots, self._all_tables)
        in_tables = (words[marks >= Mark.ERROR] for marks, words in slots)
        self.runtime.boxes.sweep([*in_tables, *self.runtime.words_in_flight()])

    def _give_up(self, variable: Variable, reason: str) -> NoReturn:
        """Leave a demand that compiled code can't finish."""
        self._demote(variable, reason)
        raise Preempted

    def _demote(self, variable: Variable, reason: str) -> None:
        """Hand a variable and its readers back to Python, with the room that they took here."""
        before = self.placement.native
        self.placement.demote(variable, reason)
        for demoted in before:
            if not self.runs(demoted):
                self.python.reclaim(demoted)
                if demoted in self.tables:
                    self.tables[demoted].clear()
        if self.runtime.boxes.size:
            self._sweep()


def _are_too_many(crossings: int, work: int) -> bool:
    # Against all the work so far, so that Python never has much to do again.
    return crossings > _CROSSINGS_TOLERATED and crossings * _STEPS_PER_CROSSING > work
