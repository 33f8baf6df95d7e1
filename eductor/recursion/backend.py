"""Compiles each demanded variable that suits it, and runs its scans until one proves not to."""

from dataclasses import dataclass, field

from eductor.core import Variable
from eductor.demands import Preempted, Scan
from eductor.loops.cache import CodeCache
from eductor.monitor import Monitor
from eductor.native.jit import Effort, Module
from eductor.native.stacks import can_switch
from eductor.recursion.machine import Machine, Unsuited
from eductor.recursion.render import Rendering, render
from eductor.recursion.structure import Structure

# Code that is insisted on is first compiled quickly, and is tuned once it has run this long.
STEPS_TO_TUNE = 2**18


@dataclass(slots=True)
class Code:
    """What the runs of a program share."""

    rendering: Rendering
    modules: dict[Effort, tuple[Module, int]] = field(default_factory=dict)

    def entry(self, effort: Effort) -> int:
        if effort not in self.modules:
            module = Module(self.rendering.text, effort)
            self.modules.setdefault(effort, (module, module.address("entry")))
        return self.modules[effort][1]


class RecursionBackend:
    """`reasons` says why a variable that it had taken was given up."""

    def __init__(self, monitor: Monitor, cache: CodeCache, is_insisted_on: bool) -> None:
        self.machines: dict[Variable, Machine] = {}
        self.structures: dict[Variable, Structure] = {}
        self.reasons: dict[Variable, str] = {}
        self._monitor = monitor
        self._cache = cache
        self._codes: dict[Variable, Code] = {}
        self._is_insisted_on = is_insisted_on
        self._effort: Effort | None = None  # of the code that is running

    @property
    def steps(self) -> int:
        return sum(machine.state.steps for machine in self.machines.values())

    @property
    def is_due_for_tuning(self) -> bool:
        return self._effort is Effort.QUICK and self.steps >= STEPS_TO_TUNE

    def runs(self, variable: Variable) -> bool:
        return variable in self._codes

    def covers(self, variable: Variable) -> bool:
        """Whether it is part of a demand that hasn't been given up."""
        kept = (each for root, each in self.structures.items() if root not in self.reasons)
        return any(variable in structure.numbers for structure in kept)

    def take(self, structure: Structure) -> None:
        variable = structure.root
        self.structures[variable] = structure
        if not can_switch():
            self.reasons[variable] = "this platform has no separate stack"
            return
        code = self._cache.get(structure.key, lambda: Code(render(structure)))
        try:
            machine = self.machines[variable] = Machine(structure, code.rendering, self._monitor)
        except MemoryError:
            self.reasons[variable] = "there is no room for a heap"
            return
        self._codes[variable] = code
        self._monitor.budget.stores.append(machine)

    def scan(self, scan: Scan) -> None:
        code = self._codes[scan.variable]
        is_brief = self._is_insisted_on and self.steps < STEPS_TO_TUNE
        self._effort = (
            Effort.QUICK if is_brief and Effort.TUNED not in code.modules else Effort.TUNED
        )
        try:
            self.machines[scan.variable].scan(scan, code.entry(self._effort))
        except Unsuited as unsuited:
            self._give_up(scan.variable, str(unsuited))
            raise Preempted from None
        finally:
            self._effort = None

    def give_up_all(self, reason: str) -> None:
        for variable in list(self._codes):
            self._give_up(variable, reason)

    def close(self) -> None:
        while self._codes:
            self.machines[self._codes.popitem()[0]].close()

    def _give_up(self, variable: Variable, reason: str) -> None:
        self.reasons[variable] = reason
        del self._codes[variable]
        self._monitor.budget.stores.remove(self.machines[variable])
        self.machines[variable].close()
