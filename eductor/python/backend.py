"""Holds the generated functions and their tables, and drives demands to their answers."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import lru_cache, partial
from sys import getsizeof
from time import monotonic
from types import CodeType
from typing import TYPE_CHECKING, Any, TypeAlias

from eductor.analysis.plan import Plan
from eductor.core import Variable
from eductor.cycles import cycle_error
from eductor.demands import Scan
from eductor.flights import Blocked
from eductor.monitor import Monitor
from eductor.python.render import render
from eductor.routines.build import build_routine
from eductor.routines.steps import Compute
from eductor.values import EOD, Error, Value
from warehouse.table import Table

if TYPE_CHECKING:
    from eductor.hosts.calls import HostCalls

Frame: TypeAlias = Iterator[Any]
Educer: TypeAlias = Callable[..., Frame]

DONE: Frame = iter(())
_QUANTUM = 256  # steps between looks at the clock
_SHORTEST_QUANTUM = 4
_MOST_STEPS_PER_POLL = 4096
_SECONDS_PER_POLL = 0.005
_BYTES_BESIDE_FRAME = 100  # its coordinates, its tag, and its place in the stack


class _Cycle(Exception):
    """Holds the number and coordinates of a variable that an older frame is still computing."""


@lru_cache(maxsize=1024)
def _compiled(source: str) -> CodeType:
    """Generated source holds none of a run's values, so its runs all generate the same."""
    return compile(source, "<lucid>", "exec")


def tag_of(coordinates: Sequence[Hashable]) -> Hashable:
    return coordinates[0] if len(coordinates) == 1 else tuple(coordinates)


class PythonBackend:
    """Each of the `wrappers` may put a frame of its own around those that compute a variable.

    A scheduler replaces `drive` and `spawn`, to run many stacks in turn.
    """

    def __init__(self, plan: Plan, monitor: Monitor, hosts: "HostCalls | None") -> None:
        self.plan = plan
        self.hosts = hosts
        self.wrappers: list[Callable[[Variable, Educer], Educer]] = []
        self.drive: Callable[[Frame, Scan], None] = lambda frame, _: self.run([frame])
        self.spawn: Callable[..., None] = lambda *_: None
        self.monitor = monitor
        self.steps = 0
        self.tables: dict[Variable, Table] = {}
        self.delegated: dict[Variable, int] = {}  # how many of its values came from elsewhere
        self._offers: dict[Variable, Callable[[Sequence[int]], Value | None]] = {}
        self._numbers: dict[Variable, int] = {}
        self._variables: dict[CodeType, Variable] = {}
        self._busy: list[set[Hashable]] = []
        self.answer: list[Value] = [None]
        self._globals: dict[str, Any] = {
            "__builtins__": {f.__name__: f for f in (type, int, float, bool, abs, OverflowError)},
            "EOD": EOD,
            "Error": Error,
            "Cycle": _Cycle,
            "DONE": DONE,
            "pause": self._pause,
            "answer": self.answer,
            "demands": 0,
        }
        # Polls keep the tables to the budget, so a small one needs them more often.
        steps_per_poll = max(4, min(_MOST_STEPS_PER_POLL, monitor.budget.limit // 512))
        self._steps_per_poll = max(steps_per_poll, len(plan.variables))
        self._longest_quantum = min(_QUANTUM, steps_per_poll)
        self._quantum = _SHORTEST_QUANTUM
        self._poll_step = self._steps_per_poll
        self._poll_time = 0.0

    @property
    def demands(self) -> int:
        return int(self._globals["demands"])

    def constant(self, value: object) -> str:
        name = f"k{len(self._globals)}"
        self._globals[name] = value
        return name

    def number(self, variable: Variable) -> int:
        if variable not in self._numbers:
            number = self._numbers[variable] = len(self._numbers)
            table = self.tables[variable] = Table()
            self.monitor.budget.stores.append(table)
            self._globals[f"table{number}"] = table.values
            self._globals[f"get{number}"] = table.values.get
            self.reclaim(variable)
        return self._numbers[variable]

    def delegate(self, variable: Variable, educe: Callable[[Sequence[int]], Value]) -> None:
        """From now on, get the variable's missing values from another back end."""
        self.number(variable)
        values = self.tables[variable].values
        self.delegated.setdefault(variable, 0)

        def ask(*coordinates: int) -> Frame:
            self.answer[0] = values[tag_of(coordinates)] = educe(coordinates)
            self.delegated[variable] += 1
            return DONE

        self._install(variable, ask)

    def reclaim(self, variable: Variable) -> None:
        """From now on, compute the variable here. Its code is generated when it is first needed."""
        self._install(variable, partial(self._compile_and_call, variable))

    def offer(self, variable: Variable, find: Callable[[Sequence[int]], Value | None]) -> None:
        """From now on, look here for the variable's missing values before computing them."""
        name = f"educe{self.number(variable)}"
        if variable not in self._offers:
            self._offers[variable] = find
            self._install(variable, self._globals[name])

    def _install(self, variable: Variable, educe: Educer) -> None:
        name, find = f"educe{self.number(variable)}", self._offers.get(variable)

        def find_or_educe(*coordinates: int) -> Frame:
            assert find
            if (value := find(coordinates)) is None:
                return educe(*coordinates)
            self.answer[0] = value
            return DONE

        self._globals[name] = find_or_educe if find else educe

    def scan(self, scan: Scan) -> None:
        self._count(0, [])  # a scan that ends in an exception, as each push does, hasn't polled
        self.drive(self._scanning(scan), scan)

    def educe(self, variable: Variable, coordinates: Sequence[Hashable]) -> Frame:
        """A frame that computes the value, keeps it, and leaves it in `answer`."""
        return self._globals[f"educe{self.number(variable)}"](*coordinates)  # type: ignore[no-any-return]

    def host_call(self, step: Compute) -> str:
        assert self.hosts
        return self.constant(self.hosts.invoker(step, self.answer))

    def spawner(self, variable: Variable) -> str:
        return self.constant(partial(self.spawn, variable))

    def abandon(self) -> None:
        """Forget the demands that an exception left unfinished."""
        for busy in self._busy:
            busy.clear()

    def _compile_and_call(self, variable: Variable, *coordinates: Hashable) -> Frame:
        number = self._numbers[variable]
        may_cycle = variable in self.plan.cycle_watchers
        if may_cycle:
            self._busy.append(self._globals.setdefault(f"busy{number}", set()))
        source = render(build_routine(self.plan, variable), self, may_cycle)
        exec(_compiled(source), self._globals)
        function = self._globals[f"educe{number}"]
        self._variables[function.__code__] = variable
        for wrap in self.wrappers:
            function = wrap(variable, function)
        self._install(variable, function)
        return function(*coordinates)  # type: ignore[no-any-return]

    def _scanning(self, scan: Scan) -> Frame:
        name = f"educe{self.number(scan.variable)}"
        get, globals, answer = self.tables[scan.variable].values.get, self._globals, self.answer
        values, ends_at_eod = scan.values, scan.ends_at_eod
        for coordinates in scan.remaining():
            globals["demands"] += 1
            value = get(coordinates[0] if len(coordinates) == 1 else coordinates)
            if value is None:
                yield globals[name](*coordinates)
                value = answer[0]
            values.append(value)
            if value is EOD and ends_at_eod:
                return

    def run(self, stack: list[Frame]) -> None:
        """Run the frames to the end. After `Blocked`, the stack can be run again."""
        push, pop = stack.append, stack.pop
        top, step = pop(), 0
        try:
            while True:
                for step in range(self._quantum):
                    for missing in top:  # quicker than a call of `next`
                        push(top)
                        top = missing
                        break
                    else:
                        if not stack:
                            self._count(step + 1, stack)
                            return
                        top = pop()
                self._count(self._quantum, stack)
        except Blocked:
            self.steps += step
            raise
        except _Cycle as cycle:
            number, coordinates = cycle.args[0], cycle.args[1:]
            repeated = (list(self._numbers)[number], coordinates)
            failure = cycle_error(self.plan, repeated, self._waiting(stack))
            stack.clear()
            raise failure from None
        except BaseException:
            self._poll_step -= step  # not in `steps`: so short a stint wouldn't repay compiling
            stack.clear()  # a traceback must not keep millions of frames alive
            raise

    def _pause(self, rounds: int) -> Frame:
        """A loop yields this now and then, to have its rounds counted and to be interruptible."""
        self.steps += rounds
        return DONE

    def _count(self, steps: int, stack: list[Frame]) -> None:
        self.steps += steps
        lateness = monotonic() - self._poll_time
        # Steps on huge values are slow, and must not keep the monitor waiting.
        is_slow = lateness > _SECONDS_PER_POLL
        self._quantum = (
            _SHORTEST_QUANTUM if is_slow else min(2 * self._quantum, self._longest_quantum)
        )
        if self.steps < self._poll_step and lateness < 0:
            return
        frame_bytes = getsizeof(stack[-1]) + _BYTES_BESIDE_FRAME if stack else 0
        if len(stack) * frame_bytes > self.monitor.stack_limit:
            raise self.monitor.too_deep(next(self._waiting(stack))[0].name)
        self._poll_step = self.steps + self._steps_per_poll
        self.monitor.poll()
        self._poll_time = monotonic() + _SECONDS_PER_POLL

    def _waiting(self, stack: list[Frame]) -> Iterator[tuple[Variable, tuple[Hashable, ...]]]:
        """The demands on the stack, newest first."""
        for generator in reversed(stack):
            frame = generator.gi_frame  # type: ignore[attr-defined]
            if variable := self._variables.get(frame.f_code):
                locals = frame.f_locals
                yield variable, tuple(locals[f"r{n}"] for n in range(frame.f_code.co_argcount))
