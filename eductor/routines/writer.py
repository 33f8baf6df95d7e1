"""Writes nested steps in order, and remembers the demands that are already answered."""

from collections import ChainMap
from collections.abc import Callable, Hashable

from eductor.routines.steps import Branch, Copy, Is, Loop, OfKind, Operand, Register, Step, Test
from eductor.values import Kind


class Writer:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.registers: list[Register] = []
        # Only what was written on the way to this point, since a branch may not have run.
        self.answered: ChainMap[Hashable, Operand] = ChainMap()

    def register(self, kinds: Kind, is_coordinate: bool = False) -> Register:
        self.registers.append(Register(len(self.registers), kinds, is_coordinate))
        return self.registers[-1]

    def write(self, *steps: Step) -> None:
        self.steps += steps

    def coordinate(self, source: Operand) -> Register:
        register = self.register(Kind.INTEGER, is_coordinate=True)
        self.write(Copy(register, source))
        return register

    def branch(
        self, test: Test, then: Callable[[], object], otherwise: Callable[[], object] = lambda: None
    ) -> None:
        """Write a choice, or only one side of it where the operands' kinds decide."""
        decision = _decision(test)
        if decision is None:
            self.write(Branch(test, self._nested(then), self._nested(otherwise)))
        else:
            (then if decision else otherwise)()

    def on_truth(
        self,
        value: Operand,
        truth: bool,
        same: Callable[[], object],
        opposite: Callable[[], object],
        neither: Callable[[], object],
    ) -> None:
        def not_same() -> None:
            self.branch(OfKind((value,), Kind.BOOLEAN), opposite, neither)

        self.branch(Is(value, truth), same, not_same)

    def loop(self, body: Callable[[], object]) -> None:
        self.write(Loop(self._nested(body)))

    def _nested(self, write: Callable[[], object]) -> list[Step]:
        outer = self.steps, self.answered
        nested = self.steps = []
        self.answered = self.answered.new_child()
        write()
        self.steps, self.answered = outer
        return nested


def _decision(test: Test) -> bool | None:
    match test:
        case Is(operand) if Kind.BOOLEAN not in operand.kinds:
            return False
        case OfKind(operands, kinds) if not all(operand.kinds & kinds for operand in operands):
            return False
        case OfKind(operands, kinds) if all(operand.kinds in kinds for operand in operands):
            return True
    return None
