"""The code for one primitive: each case that its operands can fall in, then the slow way."""

from collections.abc import Callable, Sequence

from eductor.analysis.kinds import cases_for
from eductor.native.assembler import Assembler
from eductor.native.words import MARKS, Mark, Pair
from eductor.primitives import Primitive
from eductor.primitives.row import Case
from eductor.values import Kind

_LARGEST_EXACT = 2**53


class BranchingMachine:
    """A `Machine` that jumps to a label as soon as something required fails."""

    def __init__(self, code: Assembler, failed: str) -> None:
        self.code = code
        self.failed = failed

    def emit(self, instruction: str) -> str:
        return self.code.emit(instruction)

    def require(self, condition: str) -> None:
        self.code.unless(condition, self.failed)

    def checked(self, operation: str, left: str, right: str) -> str:
        both = self.code.outside(
            "{i64, i1}", f"llvm.s{operation}.with.overflow.i64", "i64", left, right
        )
        self.require(self.emit(f"xor i1 {self.emit(f'extractvalue {{i64, i1}} {both}, 1')}, 1"))
        return self.emit(f"extractvalue {{i64, i1}} {both}, 0")

    def divisor(self, dividend: str, divisor: str) -> str:
        self.require(self.emit(f"icmp ne i64 {divisor}, 0"))
        is_small = self.emit(f"icmp ne i64 {dividend}, {-(2**63)}")
        self.require(self.emit(f"or i1 {is_small}, {self.emit(f'icmp ne i64 {divisor}, -1')}"))
        return divisor

    def call(self, function: str, *reals: str) -> str:
        return self.code.outside("double", function, "double", *reals)


def packed(code: Assembler, kind: Kind, machine_value: str) -> Pair:
    widen = {Kind.REAL: "bitcast double {} to i64", Kind.BOOLEAN: "zext i1 {} to i64"}.get(kind)
    word = code.emit(widen.format(machine_value)) if widen else machine_value
    return Pair(str(MARKS[kind].value), word)


def has_mark(code: Assembler, value: Pair, marks: Sequence[Mark]) -> str:
    if value.mark.isdigit():
        return str(int(value.mark) in marks).lower()
    result = "false"
    for mark in marks:
        result = code.emit(f"or i1 {result}, {code.emit(f'icmp eq i8 {value.mark}, {mark.value}')}")
    return result


def write_cases(
    code: Assembler,
    primitive: Primitive,
    operands: Sequence[tuple[Pair, Kind]],
    finish: Callable[[Pair], None],
) -> None:
    """`finish` takes a case's result and leaves the block. The code ends where no case served."""
    slow = code.label("slow")
    machine = BranchingMachine(code, slow)
    cases = cases_for(primitive, tuple(kinds for _, kinds in operands))
    for case in cases:
        otherwise = code.label("case")
        narrowed = [
            (value, kinds & wanted)
            for (value, kinds), wanted in zip(operands, case.operands, strict=True)
        ]
        tests = [
            has_mark(code, value, [MARKS[kind] for kind in kinds]) for value, kinds in narrowed
        ]
        code.unless(code.all_of(tests), otherwise, is_likely=case is cases[-1])
        unpacked = [
            _unpacked(machine, value, kinds, wanted, case)
            for (value, kinds), wanted in zip(narrowed, case.operands, strict=True)
        ]
        result = case.llvm(machine, *unpacked)
        if case.result:
            finish(packed(code, next(iter(case.result)), result))
        else:
            (first, _), (second, _) = operands
            mark = code.emit(f"select i1 {result}, i8 {second.mark}, i8 {first.mark}")
            finish(
                Pair(mark, code.emit(f"select i1 {result}, i64 {second.word}, i64 {first.word}"))
            )
        code.start(otherwise)
    code.fall_into(slow)


def _unpacked(machine: BranchingMachine, value: Pair, kinds: Kind, wanted: Kind, case: Case) -> str:
    """The value, known to be of these kinds, as the i64, double or i1 that the case wants."""
    if wanted is Kind.INTEGER:
        return value.word
    if wanted is Kind.BOOLEAN:
        return machine.emit(f"trunc i64 {value.word} to i1")
    as_real = machine.emit(f"bitcast i64 {value.word} to double")
    if kinds is Kind.REAL:
        return as_real
    is_real = has_mark(machine.code, value, [Mark.REAL]) if kinds == Kind.NUMBER else "false"
    if case.is_exact:
        shifted = machine.emit(f"add i64 {value.word}, {_LARGEST_EXACT}")
        is_small = machine.emit(f"icmp ule i64 {shifted}, {2 * _LARGEST_EXACT}")
        machine.require(machine.emit(f"or i1 {is_real}, {is_small}"))
    converted = machine.emit(f"sitofp i64 {value.word} to double")
    return machine.emit(f"select i1 {is_real}, double {as_real}, double {converted}")
