"""Spells a routine's steps as LLVM IR. Registers are stack slots, which LLVM then promotes."""

from collections.abc import Sequence
from typing import Protocol

from eductor.core import Variable
from eductor.native.arrays import element_type, is_inside, load_element
from eductor.native.assembler import Assembler
from eductor.native.operations import has_mark, packed, write_cases
from eductor.native.words import FARTHEST_COORDINATE, MARKS, Mark, Pair
from eductor.primitives.activations import HOLD, RELEASE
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
    Step,
    Test,
)
from eductor.sources import Source
from eductor.values import Kind, Value

_INTEGER = str(Mark.INTEGER.value)


class Linker(Protocol):
    """What a routine needs from outside itself. A mark of NONE means that it must give up."""

    def constant(self, value: Value) -> Pair: ...

    def demand(
        self, code: Assembler, of: Variable | Source, coordinates: Sequence[str]
    ) -> Pair: ...

    def keep(
        self, code: Assembler, variable: Variable, coordinates: Sequence[str], value: Pair
    ) -> None: ...

    def is_kept(self, code: Assembler, variable: Variable, coordinates: Sequence[str]) -> str: ...

    def slow_way(
        self,
        code: Assembler,
        variable: Variable,
        step: Compute,
        operands: list[Pair],
        context: list[str],
    ) -> Pair: ...

    def burn_fuel(self, code: Assembler, give_up: str) -> None: ...

    def too_far(self, code: Assembler, variable: Variable) -> None: ...


class Renderer:
    def __init__(
        self, code: Assembler, routine: Routine, linker: Linker, coordinates: Sequence[str]
    ) -> None:
        """The code must be in its entry block."""
        self.code = code
        self.routine = routine
        self.linker = linker
        self.give_up = code.label("give_up")
        self._loop_ends: list[str] = []
        for register in routine.registers:
            code.do(f"%mark{register.number} = alloca i8")
            code.do(f"%word{register.number} = alloca i64")
        words = iter(coordinates)
        for parameter in routine.parameters:
            is_opaque = _is_opaque(parameter)
            mark = code.emit(f"trunc i64 {next(words)} to i8") if is_opaque else _INTEGER
            self.assign(parameter, Pair(mark, next(words)))

    def body(self) -> Pair:
        """The routine's result. On the way, the code may go to the label `give_up`."""
        self.steps(self.routine.steps)
        return self.value(self.routine.result)

    def steps(self, steps: list[Step]) -> None:
        for step in steps:
            self.step(step)

    def step(self, step: Step) -> None:
        code = self.code
        match step:
            case Copy(target, source):
                value = self.value(source)
                if target.is_coordinate and not isinstance(source, Position):
                    self.check_coordinate(value)
                self.assign(target, value)
            case Compute(target, primitive, (operand,)) if primitive in (HOLD, RELEASE):
                self.assign(target, self.value(operand))
            case Compute():
                self.compute(step)
            case Fetch(target, source, coordinates) if element_type(source):
                self.read_array(target, source, self.coordinates(coordinates))
            case Demand(target, of, coordinates) | Fetch(target, of, coordinates):
                self.accept(target, self.linker.demand(code, of, self.coordinates(coordinates)))
            case Keep(variable, coordinates, kept):
                self.linker.keep(code, variable, self.coordinates(coordinates), self.value(kept))
            case Branch(test, then, otherwise):
                yes, no, after = code.label("then"), code.label("else"), code.label("after")
                code.branch(self.test(test), yes, no)
                for label, steps in ((yes, then), (no, otherwise)):
                    code.start(label)
                    self.steps(steps)
                    code.jump(after)
                code.start(after)
            case Loop(body):
                head = code.label("loop")
                self._loop_ends.append(code.label("end"))
                code.fall_into(head)
                self.steps(body)
                self.linker.burn_fuel(code, self.give_up)
                code.jump(head)
                code.start(self._loop_ends.pop())
            case Break():
                code.jump(self._loop_ends[-1])
                code.start(code.label("unreached"))

    def compute(self, step: Compute) -> None:
        code, done = self.code, self.code.label("done")
        values = [self.value(operand) for operand in step.operands]

        def finish(result: Pair) -> None:
            self.assign(step.target, result)
            code.jump(done)

        kinds = (operand.kinds for operand in step.operands)
        write_cases(code, step.primitive, list(zip(values, kinds, strict=True)), finish)
        context = self.coordinates([position for _, position in step.context])
        self.accept(
            step.target, self.linker.slow_way(code, self.routine.variable, step, values, context)
        )
        code.fall_into(done)

    def read_array(self, target: Register, source: Source, coordinates: list[str]) -> None:
        code, done = self.code, self.code.label("done")
        self.assign(target, Pair(str(Mark.EOD.value), "0"))
        code.unless(is_inside(code, source, coordinates), done)
        self.assign(target, packed(code, *load_element(code, source, coordinates)))
        code.fall_into(done)

    def check_coordinate(self, value: Pair) -> None:
        code = self.code
        shifted = code.emit(f"add i64 {value.word}, {FARTHEST_COORDINATE}")
        is_near = code.emit(f"icmp sgt i64 {shifted}, 0")
        near, far = code.label("near"), code.label("far")
        code.branch(code.all_of([has_mark(code, value, [Mark.INTEGER]), is_near]), near, far, True)
        code.start(far)
        self.linker.too_far(code, self.routine.variable)
        code.jump(self.give_up)
        code.start(near)

    def test(self, test: Test) -> str:
        code = self.code
        match test:
            case Is(operand, truth):
                value = self.value(operand)
                is_same = code.emit(f"icmp eq i64 {value.word}, {int(truth)}")
                return code.all_of([has_mark(code, value, [Mark.BOOLEAN]), is_same])
            case OfKind(operands, kinds):
                marks = [MARKS[kind] for kind in kinds]
                marks += [Mark.LARGE_INTEGER] if Kind.INTEGER in kinds else []
                return code.all_of([has_mark(code, self.value(o), marks) for o in operands])
            case Below(low, high):
                return code.emit("icmp slt i64 {}, {}".format(*self.coordinates([low, high])))
            case IsKept(coordinates):
                return self.linker.is_kept(
                    code, self.routine.variable, self.coordinates(coordinates)
                )

    def accept(self, target: Register, value: Pair) -> None:
        self.code.unless(
            self.code.emit(f"icmp ne i8 {value.mark}, {Mark.NONE.value}"), self.give_up
        )
        self.assign(target, value)

    def assign(self, target: Register, value: Pair) -> None:
        self.code.do(f"store i8 {value.mark}, ptr %mark{target.number}")
        self.code.do(f"store i64 {value.word}, ptr %word{target.number}")

    def value(self, operand: Operand) -> Pair:
        code = self.code
        match operand:
            case Literal(value):
                return self.linker.constant(value)
            case Position(Register() as base) if _is_opaque(base):
                return self.value(base)
            case Position(base, offset):
                word = (
                    code.emit(f"add i64 {self.value(base).word}, {offset}") if base else str(offset)
                )
                return packed(code, Kind.INTEGER, word)
        word = code.emit(f"load i64, ptr %word{operand.number}")
        # An integer's mark isn't known, since it may have outgrown its word.
        if operand.kinds in (Kind.REAL, Kind.BOOLEAN):
            return Pair(str(MARKS[operand.kinds].value), word)
        return Pair(code.emit(f"load i8, ptr %mark{operand.number}"), word)

    def coordinates(self, positions: Sequence[Position]) -> list[str]:
        words = []
        for position in positions:
            value = self.value(position)
            if _is_opaque(position):
                words.append(self.code.emit(f"zext i8 {value.mark} to i64"))
            words.append(value.word)
        return words


def _is_opaque(coordinate: Register | Position) -> bool:
    return Kind.OTHER in coordinate.kinds
