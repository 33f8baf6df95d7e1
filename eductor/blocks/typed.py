"""Branch-free operations on values whose kind is known, as vector loops need.

Where something goes wrong, they set a flag and carry on. The run is then redone by general code.
"""

from collections.abc import Sequence
from typing import NamedTuple

from eductor.analysis.affine import Affine, applied, constant
from eductor.analysis.kinds import case_for
from eductor.blocks.intervals import (
    ANYTHING,
    EITHER,
    WORD,
    Interval,
    leaves_alone,
    single,
    transfer,
)
from eductor.native.assembler import Assembler, real
from eductor.primitives import Primitive
from eductor.values import Kind, Value, kind_of

TYPES = {Kind.INTEGER: "i64", Kind.REAL: "double", Kind.NUMBER: "double", Kind.BOOLEAN: "i1"}
_AS_OPERATOR = {"sum": "+", "mean": "+", "product": "*"}
_EXACT = Interval(-(2**53), 2**53)


class Typed(NamedTuple):
    """A NUMBER may be an integer or a real, and is held exactly, as a real.

    NONE is no value at all: the code that would give it has failed.
    """

    kind: Kind
    name: str
    interval: Interval = ANYTHING
    affine: Affine | None = None


FAILED = Typed(Kind.NONE, "")


class Untypable(Exception):
    """The expression's kind changes from point to point."""


def truth(value: bool) -> Typed:
    return Typed(Kind.BOOLEAN, str(value).lower(), single(value))


class FlaggingMachine:
    """A `Machine` that notes a failure and carries on. Only points where `mask` holds count."""

    def __init__(self, code: Assembler) -> None:
        self.code = code
        self.mask = "true"
        self._cannot_overflow = False
        self._failed = code.local("i1")
        code.do(f"store i1 false, ptr {self._failed}")

    def is_sound(self) -> str:
        """Whether nothing has failed so far."""
        return self.emit(f"xor i1 {self.emit(f'load i1, ptr {self._failed}')}, true")

    def emit(self, instruction: str) -> str:
        return self.code.emit(instruction)

    def require(self, condition: str) -> None:
        fails = self.emit(f"and i1 {self.mask}, {self.emit(f'xor i1 {condition}, true')}")
        failed = self.emit(f"or i1 {self.emit(f'load i1, ptr {self._failed}')}, {fails}")
        self.code.do(f"store i1 {failed}, ptr {self._failed}")

    def checked(self, operation: str, left: str, right: str) -> str:
        emit = self.emit
        result = emit(f"{operation} i64 {left}, {right}")
        if self._cannot_overflow:
            return result
        if operation == "mul":  # an estimate, since no vector instruction reports overflow
            estimate = emit(
                "fmul double {}, {}".format(
                    *(emit(f"sitofp i64 {x} to double") for x in (left, right))
                )
            )
            size = self.call("llvm.fabs.f64", estimate)
            self.require(emit(f"fcmp olt double {size}, {real(0.99 * 2.0**63)}"))
        else:
            total, part = (result, left) if operation == "add" else (left, result)
            changes = [emit(f"xor i64 {total}, {x}") for x in (part, right)]
            self.require(emit(f"icmp sge i64 {emit('and i64 {}, {}'.format(*changes))}, 0"))
        return result

    def divisor(self, dividend: str, divisor: str) -> str:
        if divisor.isdigit() and int(divisor):
            return divisor
        is_unsafe = self.emit(f"icmp ult i64 {self.emit(f'add i64 {divisor}, 1')}, 2")  # 0 or -1
        self.require(self.emit(f"xor i1 {is_unsafe}, true"))
        return self.emit(f"select i1 {is_unsafe}, i64 1, i64 {divisor}")

    def call(self, function: str, *reals: str) -> str:
        return self.code.outside("double", function, "double", *reals)

    def fail(self) -> Typed:
        self.require("false")
        return FAILED

    def constant(self, value: Value) -> Typed:
        if type(value) is int:
            return Typed(Kind.INTEGER, str(value), single(value), constant(value))
        if type(value) is bool:
            return truth(value)
        return Typed(Kind.REAL, real(value)) if kind_of(value) is Kind.REAL else self.fail()

    def apply(self, primitive: Primitive, operands: Sequence[Typed]) -> Typed:
        kinds = [operand.kind for operand in operands]
        if Kind.NONE in kinds:
            return FAILED
        case = case_for(primitive, kinds)
        if case is None:
            raise Untypable
        # Taking a NUMBER as a real is right only where its being an integer would change nothing.
        is_real_anyway = Kind.REAL in kinds or case.is_exact or len(primitive.cases) == 1
        if Kind.NUMBER in kinds and not (is_real_anyway or case.result == Kind.BOOLEAN):
            raise Untypable
        interval, operator = ANYTHING, _AS_OPERATOR.get(primitive.name, primitive.name)
        if case.result == Kind.BOOLEAN and operator in ("min", "max"):  # a fold's comparison
            operator = ""
        if all(kind is Kind.INTEGER for kind in kinds) or operator == "not":
            interval = transfer(operator, [operand.interval for operand in operands])
            if unchanged := self._unchanged(operator, operands):
                return unchanged
        if case.result == Kind.BOOLEAN and (decided := interval.truth) is not None:
            return truth(decided)
        self._cannot_overflow = WORD.holds(interval)
        names = (
            self.as_real(operand, case.is_exact) if wanted is Kind.NUMBER else operand.name
            for operand, wanted in zip(operands, case.operands, strict=True)
        )
        name = case.llvm(self, *names)
        if not case.result:
            return self.select(name, operands[1], operands[0])
        kind = next(iter(case.result))
        if kind is not Kind.INTEGER:
            return Typed(kind, name, EITHER if kind is Kind.BOOLEAN else ANYTHING)
        affine = applied(operator, [operand.affine for operand in operands])
        return Typed(kind, name, interval, affine if self._cannot_overflow else None)

    def select(self, condition: str, then: Typed, otherwise: Typed) -> Typed:
        if Kind.NONE in (then.kind, otherwise.kind):
            return (then if then.kind else otherwise)._replace(affine=None)
        kind = self.common_kind(then.kind, otherwise.kind)
        type, names = TYPES[kind], [self.as_kind(value, kind) for value in (then, otherwise)]
        name = self.emit(f"select i1 {condition}, {type} {names[0]}, {type} {names[1]}")
        return Typed(kind, name, then.interval.hull(otherwise.interval))

    def common_kind(self, first: Kind, second: Kind) -> Kind:
        if first | second not in TYPES:
            raise Untypable
        return first | second

    def as_kind(self, value: Typed, kind: Kind) -> str:
        return self.as_real(value, is_exact=True) if kind is Kind.NUMBER else value.name

    def as_real(self, value: Typed, is_exact: bool) -> str:
        if value.kind is not Kind.INTEGER:
            return value.name
        if is_exact and not _EXACT.holds(value.interval):
            shifted = self.emit(f"add i64 {value.name}, {_EXACT.high}")
            self.require(self.emit(f"icmp ule i64 {shifted}, {2 * _EXACT.high}"))
        return self.emit(f"sitofp i64 {value.name} to double")

    def _unchanged(self, operator: str, operands: Sequence[Typed]) -> Typed | None:
        """The operand that the result must equal, as away from the edges of `cyclic` or a clamp."""
        match operator, operands:
            case "%" | "mod", [dividend, modulus] if leaves_alone(
                dividend.interval, modulus.interval
            ):
                return dividend
            case "min" | "max", [first, second]:
                low, high = sorted((first, second), key=lambda operand: operand.interval)
                if low.interval.high <= high.interval.low:
                    return low if operator == "min" else high
        return None
