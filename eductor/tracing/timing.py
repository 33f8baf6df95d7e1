"""Runs a routine on a machine with unlimited processors, to see when each register is ready.

An operation starts once its operands are ready and the tests that lead to it are decided. The
rounds of a bounded fold all start together, and those of an unbounded one follow each other.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import TypeAlias

from eductor.core import Variable
from eductor.primitives.checks import AS_COORDINATE, PROPAGATE
from eductor.primitives.costs import cost_of
from eductor.routines import steps
from eductor.routines.steps import Operand, Position, Register, Routine, Step
from eductor.tracing.labels import Site
from eductor.tracing.moments import CALLED, START, Moment, later
from eductor.values import Value, kind_of


@dataclass(eq=False, slots=True)
class Timed:
    """A value in the warehouse."""

    value: Value
    ready: Moment
    readers: int = 0


Evaluator: TypeAlias = Callable[[Sequence[Value], Sequence[int]], Value]
# Whether it met a `Break`.
_Steps: TypeAlias = Generator[Site, Timed, bool]


class Script:
    """A routine, with what every evaluation of it shares. `tick` is called as loops go round."""

    def __init__(
        self,
        routine: Routine,
        evaluator: Callable[[steps.Compute], Evaluator],
        tick: Callable[[], None],
    ) -> None:
        self.routine, self.tick = routine, tick
        every = list(_flattened(routine.steps))
        self.evaluators = {id(s): evaluator(s) for s in every if isinstance(s, steps.Compute)}
        self.written = {
            id(loop): {s.target.number for s in _flattened(loop.body) if hasattr(s, "target")}
            for loop in every
            if isinstance(loop, steps.Loop)
        }


class Evaluation:
    """One value being computed. `work` is its own, without that of the values that it demands."""

    __slots__ = ("is_opaque", "latest", "ready", "script", "values", "work")

    def __init__(self, script: Script, site: Site, is_opaque: dict[Variable, list[bool]]) -> None:
        self.script, self.is_opaque = script, is_opaque
        self.work, self.latest = 0, START
        variable, coordinates = site
        others = len(script.routine.registers) - len(coordinates)
        self.values: list[Value] = [*coordinates, *[None] * others]
        # Every context exists from the start, but a call's arguments must be computed.
        self.ready = [CALLED if opaque else START for opaque in is_opaque[variable]]
        self.ready += [START] * others

    def result(self) -> tuple[Value, Moment]:
        return self.value(self.script.routine.result), self.when(self.script.routine.result)

    def value(self, operand: Operand) -> Value:
        if type(operand) is Register:
            return self.values[operand.number]
        if type(operand) is Position:
            base = self.values[operand.base.number] if operand.base else 0
            return base + operand.offset if operand.offset else base
        return operand.value  # type: ignore[union-attr]

    def when(self, operand: Operand) -> Moment:
        register = operand.base if type(operand) is Position else operand
        return self.ready[register.number] if type(register) is Register else START

    def after(self, operands: Sequence[Operand], moment: Moment) -> Moment:
        for operand in operands:
            moment = later(moment, self.when(operand))
        return moment

    def set(self, target: Register, value: Value, moment: Moment) -> None:
        self.values[target.number], self.ready[target.number] = value, moment
        self.latest = later(self.latest, moment)

    def run(self, body: list[Step], decided: Moment = START) -> _Steps:
        for step in body:
            match step:
                case steps.Branch():
                    holds, operands = self.test(step.test)
                    moment = self.after(operands, decided)
                    self.latest = later(self.latest, moment)
                    side = step.then if holds else step.otherwise
                    if side and (yield from self.run(side, moment)):
                        return True
                case steps.Copy():
                    moment = later(decided, self.when(step.source))
                    self.set(step.target, self.value(step.source), moment)
                case steps.Compute():
                    self.compute(step, decided)
                case steps.Demand():
                    site = Site(step.variable, tuple(map(self.value, step.coordinates)))
                    self.read(step, site, (yield site), decided)
                case steps.Fetch():
                    value = step.source.value(*map(self.value, step.coordinates))
                    self.set(step.target, value, self.after(step.coordinates, decided))
                case steps.Loop():
                    yield from self.loop(step, decided)
                case steps.Break():
                    return True
        return False

    def test(self, test: steps.Test) -> tuple[bool, Sequence[Operand]]:
        match test:
            case steps.OfKind(operands, kinds):
                return all(kind_of(self.value(o)) in kinds for o in operands), operands
            case steps.Is(operand, truth):
                return self.value(operand) is truth, (operand,)
            case steps.Below(low, high):
                return self.value(low) < self.value(high), (low, high)
        raise AssertionError("an explained plan never catches up")

    def compute(self, step: steps.Compute, decided: Moment) -> None:
        operands = [*map(self.value, step.operands)]
        context = [self.value(position) for _, position in step.context]
        value = self.script.evaluators[id(step)](operands, context)
        work, depth = (0, 0) if _is_free(step) else cost_of(step.primitive, operands, value)
        self.work += work
        self.set(step.target, value, self.after(step.operands, decided).after(depth))

    def read(self, step: steps.Demand, site: Site, timed: Timed, decided: Moment) -> None:
        """Reading one of the user's values is a step. Reading one of the compiler's is not."""
        is_named = step.variable.is_named
        self.work += is_named
        arguments = self.after([*compress(step.coordinates, self.is_opaque[step.variable])], START)
        ready = timed.ready.seen_by_caller(site if is_named else None, arguments)
        start = later(ready, self.after(step.coordinates, decided))
        self.set(step.target, timed.value, start.after(is_named))

    def loop(self, loop: steps.Loop, decided: Moment) -> Generator[Site, Timed, None]:
        written, is_bounded = self.script.written[id(loop)], _is_bounded(loop)
        before = self.latest
        for number in written:
            decided = later(decided, self.ready[number])
        self.latest = decided
        while not (yield from self.run(loop.body, decided)):
            if is_bounded:
                for number in written:
                    self.ready[number] = decided
            else:
                decided = self.latest
            self.script.tick()
        for number in written:
            self.ready[number] = self.latest
        self.latest = later(before, self.latest)


def _is_bounded(loop: steps.Loop) -> bool:
    """A fold with an upper bound starts each round by comparing its counter with it."""
    first = loop.body[0]
    return isinstance(first, steps.Branch) and isinstance(first.test, steps.Below)


def _is_free(step: steps.Compute) -> bool:
    """The compiler's own bookkeeping, of calls and of coordinates."""
    primitive = step.primitive
    return bool(primitive.inline) or primitive in (AS_COORDINATE, PROPAGATE)


def _flattened(body: list[Step]) -> Iterator[Step]:
    for step in body:
        yield step
        if isinstance(step, steps.Branch):
            yield from _flattened(step.then + step.otherwise)
        elif isinstance(step, steps.Loop):
            yield from _flattened(step.body)
