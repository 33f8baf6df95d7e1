"""Applies primitives to data, by the cases in their rows, without a branch."""

import re
import struct
from dataclasses import replace

from eductor.analysis.kinds import case_for
from eductor.loops.codegen.builder import Builder, Range, exact_range, holds, hull, meet
from eductor.loops.codegen.ir import ARITHMETIC, Value
from eductor.loops.codegen.values import CARRIED, Data, Datum
from eductor.loops.equations.algebra import ABS, ADD, MAX, MIN, MULTIPLY, NEGATE, SUBTRACT
from eductor.primitives import OPERATORS, Primitive
from eductor.primitives.comparison import ISEOD, ISERROR, ISMISSING
from eductor.primitives.row import Case
from eductor.sources.columns import LARGEST_CARRIED, Mark
from eductor.values import Kind

# On small integers that are carried in reals, these give the integer's answer.
_EXACT_ON_REALS = (ADD, SUBTRACT, MULTIPLY, NEGATE, ABS)
_EXACT_IN_A_REAL = (-(2**53), 2**53)
_SHIFTS = (0, 62)
_TYPES = frozenset({"i1", "i64", "double", "to"})


class Operations:
    """Unless it `expects_nan`, `min` and `max` leave a NaN unknown, and are one instruction.

    `fault` is the mark of a division by zero.
    """

    def __init__(self, data: Data, expects_nan: bool, fault: Mark) -> None:
        self.data = data
        self.builder = data.builder
        self.expects_nan = expects_nan
        self.fault = fault
        self._logarithms: dict[Value, Value] = {}  # of the values that are known powers of two

    def apply(self, primitive: Primitive, *operands: Datum) -> Datum:
        b, data = self.builder, self.data
        if primitive is ISEOD:
            return replace(data.plain(Kind.BOOLEAN, operands[0].eod), unknown=operands[0].unknown)
        if primitive in (ISERROR, ISMISSING):
            return replace(
                operands[0],
                kind=Kind.BOOLEAN,
                value=operands[0].error,
                error=b.false,
                is_integer=b.false,
            )
        if not all(operand.kind for operand in operands):
            return data.after([*operands], data.plain(Kind.NONE, b.false))
        bare = [replace(data.plain(o.kind, o.value), is_integer=o.is_integer) for o in operands]
        return data.after([*operands], self._on_numbers(primitive, bare))

    def _on_numbers(self, primitive: Primitive, operands: list[Datum]) -> Datum:
        b = self.builder
        as_reals, as_integers = (
            case_for(primitive, [kind if o.kind is Kind.NUMBER else o.kind for o in operands])
            for kind in (Kind.REAL, Kind.INTEGER)
        )
        result = self._by_case(primitive, as_reals, operands)
        if as_integers is as_reals or (as_reals and as_reals.is_exact):
            return result
        are_integers = b.all_of(*(o.is_integer for o in operands if o.kind is Kind.NUMBER))
        if primitive not in _EXACT_ON_REALS:
            integers = [self._as_integer(operand) for operand in operands]
            return self.data.select(
                are_integers, self._by_case(primitive, as_integers, integers), result
            )
        value = result.value
        is_scaled = any(o.kind is Kind.INTEGER and o.value.range[0] > 0 for o in operands)
        if primitive is NEGATE or (primitive is MULTIPLY and not is_scaled):  # an integer has no -0
            value = b.real("fadd", value, b.select(are_integers, b.constant(0.0), b.constant(-0.0)))
        bounds, unknown = _exact_range(primitive, [o.value.range for o in operands]), b.false
        if not holds(CARRIED, bounds):
            size, limit = b.call("llvm.fabs", value), b.constant(float(LARGEST_CARRIED))
            unknown = b.all_of(are_integers, b.compare("oge", size, limit))
        value = b.carrying(value, meet(bounds, CARRIED))
        return Datum(Kind.NUMBER, value, are_integers, b.false, b.false, unknown)

    def _as_integer(self, datum: Datum) -> Datum:
        if datum.kind is not Kind.NUMBER:
            return datum
        b = self.builder
        integer = b.pure("fptosi", "i64", b.select(datum.is_integer, datum.value, b.constant(1.0)))
        return self.data.plain(
            Kind.INTEGER, b.within(integer, hull(meet(datum.value.range, CARRIED), (1, 1)))
        )

    def _by_case(self, primitive: Primitive, case: Case | None, operands: list[Datum]) -> Datum:
        b, data = self.builder, self.data
        if case is None:
            return data.special(Mark.UNKNOWN)
        machine, values = _Machine(b), []
        for operand, wanted in zip(operands, case.operands, strict=True):
            is_converted = operand.kind is Kind.INTEGER and wanted is not Kind.INTEGER
            values.append(b.to_real(operand.value) if is_converted else operand.value)
            if is_converted and case.is_exact:
                machine.failures.append(b.is_outside(operand.value, _EXACT_IN_A_REAL))
        is_zero = b.false
        if primitive.divides:
            divisor = operands[-1].value
            is_nonzero = b.compare(
                "une" if divisor.type == "double" else "ne", divisor, data.zero(operands[-1].kind)
            )
            is_zero = b.negation(is_nonzero)
            if values[-1].type == "double":
                machine.granted = b.compare("une", values[-1], b.constant(0.0))
        value = self._shortcut(primitive, values, machine) or machine.run(case, values)
        if case.result:
            result = data.plain(next(iter(case.result)), value)
        else:
            result = data.select(value, operands[1], operands[0])
            if result.kind is Kind.INTEGER:
                pick = min if primitive is MIN else max
                bounds = [pick(o.value.range[side] for o in operands) for side in (0, 1)]
                result = replace(result, value=b.within(result.value, (bounds[0], bounds[1])))
        unknown = b.any_of(result.unknown, b.unless(is_zero, b.any_of(*machine.failures)))
        if self.fault is Mark.UNKNOWN:
            return replace(result, unknown=b.any_of(unknown, is_zero))
        return replace(result, error=is_zero, unknown=unknown)

    def _shortcut(
        self, primitive: Primitive, values: list[Value], machine: "_Machine"
    ) -> Value | None:
        b = self.builder
        if primitive in (MIN, MAX) and values[0].type == "double" and not self.expects_nan:
            machine.failures.append(b.compare("uno", values[1], values[1]))
            return b.compare("ogt" if primitive is MIN else "olt", *values)
        if primitive is ABS and values[0].type != "double" and values[0].range[0] > -(2**63):
            (low, high), negated = values[0].range, b.integer("sub", b.constant(0), values[0])
            return b.within(b.greatest(values[0], negated), (0, max(-low, high)))
        if primitive is OPERATORS["**"] and values[0].type != "double" and values[0].constant == 2:
            machine.failures.append(b.is_outside(values[1], _SHIFTS))
            shift = b.least(b.greatest(values[1], b.constant(0)), b.constant(_SHIFTS[1]))
            most = max(0, min(values[1].range[1], _SHIFTS[1]))
            power = b.within(b.integer("shl", b.constant(1), shift), (1, 2**most))
            self._logarithms[power] = shift
            return power
        if primitive is OPERATORS["div"] and values[1] in self._logarithms:
            dividend, power = values
            towards_zero = b.integer("add", dividend, b.integer("sub", power, 1))
            raised = b.select(b.compare("slt", dividend, 0), towards_zero, dividend)
            quotient = b.integer("ashr", raised, self._logarithms[power])
            return b.within(quotient, hull(dividend.range, (0, 0)))
        if primitive is OPERATORS["%"] and values[1].type != "double" and values[1].range[0] > 0:
            rest = b.integer("srem", values[0], machine.safe_divisor(*values))
            floored = b.select(b.compare("slt", rest, 0), b.integer("add", rest, values[1]), rest)
            return b.within(floored, (0, values[1].range[1] - 1))
        return None


def _exact_range(primitive: Primitive, ranges: list[Range]) -> Range:
    if primitive in (NEGATE, ABS):
        return hull(ranges[0], exact_range("sub", (0, 0), ranges[0]))
    return exact_range({ADD: "add", SUBTRACT: "sub", MULTIPLY: "mul"}[primitive], *ranges)


class _Machine:
    """Reads the LLVM text that a case writes, and builds the same in the loop IR, for any lanes.

    What the case requires is collected in `failures`, apart from the condition that is `granted`.
    """

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.failures: list[Value] = []
        self.granted: Value | None = None
        self._values: list[Value] = []

    def run(self, case: Case, operands: list[Value]) -> Value:
        type = (
            "i1"
            if case.result in Kind.BOOLEAN | Kind.ERROR
            else "double"
            if Kind.INTEGER not in case.result
            else "i64"
        )
        return self._value(case.llvm(self, *map(self._name, operands)), type)

    def _name(self, value: Value) -> str:
        if type(value.constant) is int:  # a case may do better with a literal
            return str(value.constant)
        self._values.append(value)
        return f"%{len(self._values) - 1}"

    def _value(self, name: str, type: str) -> Value:
        if name.startswith("%"):
            return self._values[int(name[1:])]
        if type == "double":
            is_bits = name.startswith("0x")
            number = struct.unpack(">d", bytes.fromhex(name[2:]))[0] if is_bits else float(name)
            return self.builder.constant(number)
        return self.builder.constant(name not in ("0", "false") if type == "i1" else int(name))

    def emit(self, instruction: str) -> str:
        b, (operation, *words) = self.builder, re.split(r",? ", instruction)
        predicate = words.pop(0) if operation in ("icmp", "fcmp") else ""
        operands, type = [], ""
        for word in words:
            if word in _TYPES:
                type = word
            else:
                operands.append(self._value(word, type))
        if predicate:
            return self._name(b.compare(predicate, *operands))
        if operation == "select":
            # What is given when a requirement fails doesn't matter.
            is_required = operands[0].constant is None and b.negation(operands[0]) in self.failures
            return self._name(operands[1] if is_required else b.select(*operands))
        if operation in ARITHMETIC:
            return self._name(self._arithmetic(operation, type, *operands))
        (operand,) = operands
        if operation == "zext":
            return self._name(b.select(operand, b.constant(1), b.constant(0)))
        if operation == "sitofp":
            return self._name(b.to_real(operand))
        return self._name(b.pure(operation, type, b.shaped(operand, words[0], operand.lanes)))

    def _arithmetic(self, operation: str, type: str, left: Value, right: Value) -> Value:
        b = self.builder
        if type == "i1":
            if operation == "xor":
                return b.negation(left) if right is b.true else b.differ(left, right)
            return (b.all_of if operation == "and" else b.any_of)(left, right)
        return (b.real if type == "double" else b.integer)(operation, left, right)

    def require(self, condition: str) -> None:
        if (value := self._value(condition, "i1")) is not self.granted:
            self.failures.append(self.builder.negation(value))

    def checked(self, operation: str, left: str, right: str) -> str:
        operands = self._value(left, "i64"), self._value(right, "i64")
        self.failures.append(self.builder.overflows(operation, *operands))
        return self._name(self.builder.integer(operation, *operands))

    def divisor(self, dividend: str, divisor: str) -> str:
        return self._name(
            self.safe_divisor(self._value(dividend, "i64"), self._value(divisor, "i64"))
        )

    def safe_divisor(self, dividend: Value, divisor: Value) -> Value:
        """The caller reports a zero. Ranges aren't trusted, since the code may be hoisted."""
        b = self.builder
        if divisor.constant not in (None, 0, -1) or (
            divisor.operation == "argument" and divisor.range[0] > 0
        ):
            return divisor
        overflows = b.all_of(b.compare("eq", dividend, -(2**63)), b.compare("eq", divisor, -1))
        self.failures.append(overflows)
        is_zero = b.pure(
            "compare", "i1", divisor, b.constant(0, divisor.type, divisor.lanes), detail="eq"
        )
        return b.select(b.any_of(is_zero, overflows), b.constant(1), divisor)

    def call(self, function: str, *reals: str) -> str:
        values = (self._value(real, "double") for real in reals)
        return self._name(self.builder.call(function.removesuffix(".f64"), *values))
