"""Spells a routine as Python source.

The source holds only numbers and names of our own making. Everything of the user's, a name or a
text, reaches it as an object through `Linker.constant`.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

from eductor.analysis.kinds import cases_for
from eductor.core import Variable
from eductor.primitives.evaluation import evaluator
from eductor.routines.steps import (
    Below,
    Branch,
    Break,
    Compute,
    Copy,
    Demand,
    Fetch,
    Is,
    IsKept,
    Keep,
    Literal,
    Loop,
    OfKind,
    Operand,
    Position,
    Register,
    Routine,
    Spawn,
    Step,
    Test,
)
from eductor.values import Kind

_KIND_TESTS = {
    Kind.REAL: "type({}) is float",
    Kind.INTEGER: "type({}) is int",
    Kind.BOOLEAN: "type({}) is bool",
    Kind.EOD: "{} is EOD",
    Kind.ERROR: "type({}) is Error",
}


class Linker(Protocol):
    def constant(self, value: object) -> str:
        """A global name for the value."""

    def number(self, variable: Variable) -> int:
        """The N of the variable's globals: `educeN`, `tableN`, `getN` and `busyN`."""

    def host_call(self, step: Compute) -> str:
        """A global that makes a frame from the call's operands and context."""

    def spawner(self, variable: Variable) -> str: ...


def render(routine: Routine, linker: Linker, may_cycle: bool) -> str:
    return "\n".join(_Renderer(routine, linker).function(may_cycle))


def _indented(lines: Sequence[str] | Iterator[str]) -> list[str]:
    return [f" {line}" for line in lines] or [" pass"]


class _Renderer:
    def __init__(self, routine: Routine, linker: Linker) -> None:
        self.routine = routine
        self.linker = linker
        self.own = linker.number(routine.variable)

    def function(self, may_cycle: bool) -> list[str]:
        parameters, body = self.routine.parameters, self.steps(self.routine.steps)
        is_generator = any("yield " in line for line in body)
        if may_cycle:
            busy = f"busy{self.own}"
            check = f"if tag in {busy}: raise Cycle({self.own}, {self.listed(parameters)})"
            body = [check, f"{busy}.add(tag)", *body, f"{busy}.remove(tag)"]
        lines = [
            "global demands",
            f"tag = {self.tag(parameters)}",
            *body,
            f"answer[0] = table{self.own}[tag] = {self.operand(self.routine.result)}",
            *([] if is_generator else ["return DONE"]),
        ]
        return [f"def educe{self.own}({self.listed(parameters)}):", *_indented(lines)]

    def steps(self, steps: list[Step]) -> list[str]:
        lines = []
        uncounted = 0
        for step in steps:
            uncounted += isinstance(step, Demand)
            if uncounted and isinstance(step, Branch | Loop | Break):
                lines.append(f"demands += {uncounted}")
                uncounted = 0
            lines += self.step(step)
        return [*lines, f"demands += {uncounted}"] if uncounted else lines

    def step(self, step: Step) -> list[str]:
        match step:
            case Copy(target, source):
                return [f"{self.operand(target)} = {self.operand(source)}"]
            case Compute():
                return self.compute(step)
            case Demand(target, variable, coordinates):
                name, number = self.operand(target), self.linker.number(variable)
                return [
                    f"{name} = get{number}({self.tag(coordinates)})",
                    f"if {name} is None:",
                    f" yield educe{number}({self.listed(coordinates)})",
                    f" {name} = answer[0]",
                ]
            case Keep(variable, coordinates, value):
                table = f"table{self.linker.number(variable)}"
                return [f"{table}[{self.tag(coordinates)}] = {self.operand(value)}"]
            case Spawn(variable, coordinates):
                return [f"{self.linker.spawner(variable)}({self.listed(coordinates)})"]
            case Fetch(target, source, coordinates):
                read = self.linker.constant(source.reader)
                return [f"{self.operand(target)} = {read}({self.listed(coordinates)})"]
            case Branch(test, then, otherwise):
                lines = [f"if {self.test(test)}:", *_indented(self.steps(then))]
                rest = self.steps(otherwise)
                if len(otherwise) == 1 and isinstance(otherwise[0], Branch):
                    return [*lines, f"el{rest[0]}", *rest[1:]]
                return [*lines, "else:", *_indented(rest)] if rest else lines
            case Loop(body):
                # A loop that finds all it needs would otherwise never let the monitor in.
                pause = "if not (rounds := rounds + 1) & 31: yield pause(31)"
                return ["rounds = 0", "while True:", *_indented([*self.steps(body), pause])]
            case Break():
                return ["break"]

    def compute(self, step: Compute) -> list[str]:
        target, operands = self.operand(step.target), [*map(self.operand, step.operands)]
        primitive = step.primitive
        if primitive.inline:
            meaning = self.linker.constant(primitive.meaning)
            return [f"{target} = {primitive.inline.format(*operands, meaning=meaning)}"]
        names = [name for name, _ in step.context]
        arguments = [f"({''.join(f'{operand},' for operand in operands)})"]
        arguments += [self.operand(position) for _, position in step.context]
        if primitive.is_host:
            return [
                f"yield {self.linker.host_call(step)}({', '.join(arguments)})",
                f"{target} = answer[0]",
            ]
        evaluate = self.linker.constant(evaluator(primitive, step.span, names))
        code = slow = f"{evaluate}({', '.join(arguments)})"
        converts = False
        for case in reversed(cases_for(primitive, tuple(o.kinds for o in step.operands))):
            fast = case.python.format(*operands) if case.python else slow
            if case.python and case.guard:
                fast = f"({fast} if {case.guard.format(*operands)} else {slow})"
            tests = map(self.kind_test, step.operands, case.operands)
            test = " and ".join(filter(None, tests))
            code = f"{fast} if {test} else {code}" if test and fast != code else fast
            converts |= Kind.NUMBER in case.operands
        if converts:  # Python won't take a huge integer as an infinite real
            return [f"try: {target} = {code}", f"except OverflowError: {target} = {slow}"]
        return [f"{target} = {code}"]

    def test(self, test: Test) -> str:
        match test:
            case Is(operand, truth):
                return f"{self.operand(operand)} is {truth}"
            case OfKind(operands, kinds):
                return " and ".join(filter(None, (self.kind_test(o, kinds) for o in operands)))
            case Below(low, high):
                return f"{self.operand(low)} < {self.operand(high)}"
            case IsKept(coordinates):
                return f"{self.tag(coordinates)} in table{self.own}"

    def kind_test(self, operand: Operand, kinds: Kind) -> str:
        """Empty where the operand is sure to pass."""
        if operand.kinds in kinds:
            return ""
        tests = (test for kind, test in _KIND_TESTS.items() if kind in kinds & operand.kinds)
        return f"({' or '.join(tests)})".replace("{}", self.operand(operand))

    def operand(self, operand: Operand) -> str:
        match operand:
            case Register(number):
                return f"r{number}"
            case Position(None, offset):
                return f"({offset})"
            case Position(Register(number), offset):
                return f"(r{number} + {offset})" if offset else f"r{number}"
        assert isinstance(operand, Literal)
        return (
            str(operand.value)
            if type(operand.value) is bool
            else self.linker.constant(operand.value)
        )

    def listed(self, operands: Sequence[Operand]) -> str:
        return ", ".join(map(self.operand, operands))

    def tag(self, coordinates: Sequence[Operand]) -> str:
        return f"({self.listed(coordinates)})"
