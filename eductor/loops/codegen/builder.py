"""Builds the loop IR, simplifying as it goes.

It folds constants, finds repeated instructions, and lifts them out of loops. It knows the range of
every integer, which settles many comparisons and lets vectors use the narrowest type that fits.
A scalar may stand wherever a vector does.
"""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

from eductor.loops.codegen.ir import BITS, WORD, Block, Branch, Register, Value
from eductor.loops.refusal import Refusal

Range = tuple[int, int]

_MOST_INSTRUCTIONS = 30_000  # about two seconds of compiling
_EXACT_IN_A_REAL = 2**52
_COMPARE: dict[str, Callable[[float, float], bool]] = {
    **dict.fromkeys(("eq", "oeq"), operator.eq),
    **dict.fromkeys(("ne", "une"), operator.ne),
    **dict.fromkeys(("slt", "olt"), operator.lt),
    **dict.fromkeys(("sle", "ole"), operator.le),
    **dict.fromkeys(("sgt", "ogt"), operator.gt),
    **dict.fromkeys(("sge", "oge"), operator.ge),
    "ord": lambda left, right: left == left and right == right,
    "uno": lambda left, right: left != left or right != right,
}


def hull(*ranges: Range) -> Range:
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def meet(bounds: Range, limits: Range) -> Range:
    """The part of a range that is within the limits, or (0, 0) if there is none."""
    low, high = max(bounds[0], limits[0]), min(bounds[1], limits[1])
    return (low, high) if low <= high else (0, 0)


def holds(outer: Range, inner: Range) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def range_of(type: str) -> Range:
    return -(2 ** (BITS[type] - 1)), 2 ** (BITS[type] - 1) - 1


def narrowest(bounds: Range) -> str:
    return next((t for t in ("i8", "i16", "i32") if holds(range_of(t), bounds)), "i64")


def exact_range(operation: str, left: Range, right: Range) -> Range:
    """The range of the result, had integers no limit."""
    (a, b), (c, d) = left, right
    match operation:
        case "add":
            return a + c, b + d
        case "sub":
            return a - d, b - c
        case "mul":
            return min(a * c, a * d, b * c, b * d), max(a * c, a * d, b * c, b * d)
        case "sdiv":
            least = max(1, c)
            return (min(0, -(-a // least)), max(0, b // least)) if c >= 0 else hull(left, (-b, -a))
        case "srem":
            most = max(1, -c, d) - 1
            return max(min(0, a), -most), min(max(0, b), most)
        case "and" if a >= 0 or c >= 0:
            return 0, min(high for low, high in (left, right) if low >= 0)
        case "and" | "or" | "xor":
            bound = 1 << max(b, d, -a - 1, -c - 1).bit_length()
            return -bound * (min(a, c) < 0), bound - 1
        case "ashr":
            return min(0, a), max(0, b)
        case "lshr" if c > 0:
            return 0, (b if a >= 0 else 2**64 - 1) >> min(c, 63)
    return WORD


class Builder:
    def __init__(self) -> None:
        self.kernel = self.block = Block()
        self._known: dict[tuple[Any, ...], Value] = {}
        self._count = 0
        self.true, self.false = self.constant(True), self.constant(False)

    # Blocks

    def inner(self, is_loop: bool = False) -> Block:
        """A block for `branch` or `repeat`, which take it once it has been filled."""
        outer = self.block
        return Block(outer, is_loop, [], outer.depth + 1)

    @contextmanager
    def at(self, block: Block) -> Iterator[None]:
        outer, self.block = self.block, block
        try:
            yield
        finally:
            self.block = outer

    def branch(
        self, condition: Value, then: Block, otherwise: Block, is_rare: bool = False
    ) -> None:
        self.block.statements.append(Branch(condition, then, otherwise, is_rare))

    @contextmanager
    def when(self, condition: Value, is_rare: bool = False) -> Iterator[None]:
        then = self.block if condition.constant else self.inner()
        with self.at(then):
            yield
        if condition.constant is None:
            self.branch(condition, then, self.inner(), is_rare)

    @contextmanager
    def repeat(self) -> Iterator[None]:
        with self.at(body := self.inner(is_loop=True)):
            yield
        self.block.statements.append(body)

    def break_if(self, condition: Value) -> None:
        with self.when(condition):
            self.effect("break")

    # Instructions

    def effect(
        self, operation: str, *operands: Value, type: str = "", lanes: int = 1, detail: Any = None
    ) -> Value:
        """An instruction that stays where it is put."""
        return self._add(Value(operation, type, lanes, operands, detail, self.block))

    def load(self, memory: object, type: str, lanes: int, address: Value, mask: Value) -> Value:
        home = self.block
        is_fixed = home.changes is not None and memory not in home.changes
        if is_fixed and home.parent and home not in (address.block, mask.block):
            home = home.parent
        return self._add(Value("load", type, lanes, (address, mask), memory, home))

    def pure(
        self, operation: str, type: str, *operands: Value, lanes: int = 0, detail: Any = None
    ) -> Value:
        """An instruction that can't fail, and whose value depends on its operands alone."""
        lanes = lanes or max((operand.lanes for operand in operands), default=1)
        key = operation, type, lanes, detail, *operands
        known = self._known.get(key)
        if known and known.block.encloses(self.block):
            return known
        needed = max((operand.block.depth for operand in operands), default=0)
        home = block = self.block
        is_costly = operation == "call" and not detail.startswith("llvm.")
        while block.parent and block.depth > needed and not is_costly:
            home = block.parent if block.is_loop or not needed else home
            block = block.parent
        value = self._known[key] = self._add(Value(operation, type, lanes, operands, detail, home))
        return value

    def _add(self, value: Value) -> Value:
        self._count += 1
        if self._count > _MOST_INSTRUCTIONS:
            raise Refusal("its loops would take too long to compile")
        value.block.statements.append(value)
        return value

    def constant(self, number: int | float | bool, type: str = "", lanes: int = 1) -> Value:
        type = type or {bool: "i1", int: "i64", float: "double"}[number.__class__]
        key = repr(number), type, lanes
        if key not in self._known:
            bounds = (number, number) if isinstance(number, int) else WORD
            self._known[key] = Value("constant", type, lanes, (), number, self.kernel, bounds)
        return self._known[key]

    def register(self, initial: Value, lanes: int = 0, bounds: Range = WORD) -> Register:
        lanes = lanes or initial.lanes
        is_integer = initial.type not in ("i1", "double")
        type = (narrowest(bounds) if lanes > 1 else "i64") if is_integer else initial.type
        self.set(register := Register(type, lanes, bounds), initial)
        return register

    def get(self, register: Register) -> Value:
        value = self.effect("get", type=register.type, lanes=register.lanes, detail=register)
        value.range = register.range
        return value

    def set(self, register: Register, value: Value) -> None:
        self.effect("set", self.shaped(value, register.type, register.lanes), detail=register)

    def within(self, value: Value, bounds: Range) -> Value:
        """The same integer, which the caller knows to lie in this range."""
        if holds(bounds, value.range):
            return value
        alias = self.pure("copy", value.type, value, detail=bounds)
        alias.range, alias.ramp = bounds, value.ramp
        return alias

    def carrying(self, real: Value, bounds: Range) -> Value:
        """The same real, which lies in this range wherever it carries an integer."""
        if real.constant is None:
            return self.within(real, bounds)
        return Value("constant", "double", real.lanes, (), real.constant, self.kernel, bounds)

    def shaped(self, value: Value, type: str, lanes: int) -> Value:
        """The value in another integer type, and in every lane if it is a scalar."""
        if value.constant is not None:
            return self.constant(value.constant, type, lanes)
        shaped = value
        if value.type != type:
            shaped = self.pure("sext" if BITS[type] > BITS[value.type] else "trunc", type, value)
        if value.lanes != lanes:
            shaped = self.pure("splat", type, shaped, lanes=lanes)
        if shaped is not value:
            shaped.range, shaped.ramp = value.range, value.ramp
        return shaped

    def _alike(self, *values: Value, bounds: Range | None = None, lanes: int = 1) -> list[Value]:
        """The values in one type, which also holds these bounds, and with one number of lanes."""
        lanes, type = max(lanes, *(value.lanes for value in values)), values[0].type
        if type not in ("i1", "double"):
            ranges = [value.range for value in values] + ([bounds] if bounds else [])
            type = narrowest(hull(*ranges)) if lanes > 1 else "i64"
        return [self.shaped(value, type, lanes) for value in values]

    def ramp(self, first: Value, lanes: int, bounds: Range) -> Value:
        """The vector of `first`, `first + 1` and so on."""
        steps = self.pure("steps", narrowest(hull(bounds, (0, lanes))), lanes=lanes)
        value = self.pure("add", steps.type, self.shaped(first, steps.type, lanes), steps)
        value.ramp = first, 1
        return self.within(value, bounds)

    def lane(self, vector: Value, number: int) -> Value:
        if vector.lanes == 1 or vector.constant is not None:
            return self.shaped(vector, vector.type, 1)
        value = self.pure("extract", vector.type, vector, lanes=1, detail=number)
        value.range = vector.range
        return value

    def reduce(self, operation: str, vector: Value, bounds: Range = WORD) -> Value:
        value = self.pure("reduce", vector.type, vector, lanes=1, detail=operation)
        value.range = bounds
        return self._alike(value)[0]

    # Integers

    def integer(self, operation: str, left: Value, right: Value | int) -> Value:
        """Arithmetic that wraps around. A divisor must not be zero."""
        right = self.constant(right) if isinstance(right, int) else right
        bounds = exact_range(operation, left.range, right.range)
        if bounds[0] == bounds[1] and holds(WORD, bounds):
            return self.constant(bounds[0])
        if (operation, right.constant) in (("add", 0), ("sub", 0), ("mul", 1), ("sdiv", 1)):
            return left
        if (operation, left.constant) in (("add", 0), ("mul", 1)):
            return right
        bounds = bounds if holds(WORD, bounds) else WORD
        is_divisible = holds((-_EXACT_IN_A_REAL, _EXACT_IN_A_REAL), left.range)
        is_vector = max(left.lanes, right.lanes) > 1
        # LLVM multiplies by the inverse of a constant, but has no way to do so in 64-bit lanes.
        is_by_inverse = right.constant is not None and (
            holds(range_of("i32"), left.range) or right.constant.bit_count() == 1
        )
        if operation in ("sdiv", "srem") and is_vector and is_divisible and not is_by_inverse:
            return self.within(self._divided_as_reals(operation, left, right), bounds)
        needs = WORD if operation in ("shl", "ashr", "lshr") else bounds
        operands = self._alike(left, right, bounds=needs)
        value = self.pure(operation, operands[0].type, *operands)
        value.range, value.ramp = bounds, self._ramp_of(operation, left, right)
        return value

    def _divided_as_reals(self, operation: str, left: Value, right: Value) -> Value:
        """Processors have no vector instruction that divides integers."""
        bounds = exact_range("sdiv", left.range, right.range)
        ratio = self.real("fdiv", self.to_real(left), self.to_real(right))
        quotient = self.within(self.pure("fptosi", narrowest(bounds), ratio), bounds)
        if operation == "sdiv":
            return quotient
        return self.integer("sub", left, self.integer("mul", quotient, right))

    def _ramp_of(self, operation: str, left: Value, right: Value) -> tuple[Value, int] | None:
        ramps = [(value, 0) if value.lanes == 1 else value.ramp for value in (left, right)]
        if not (ramps[0] and ramps[1]) or max(left.lanes, right.lanes) == 1:
            return None
        (a, left_step), (b, right_step) = ramps[0], ramps[1]
        if operation in ("add", "sub"):
            step = left_step + right_step * (1 if operation == "add" else -1)
        elif operation == "mul" and (a.constant or b.constant) and 0 in (left_step, right_step):
            factor = a.constant if left_step == 0 else b.constant
            step = factor and factor * (left_step + right_step)
        else:
            return None
        return None if step is None else (self.integer(operation, a, b), step)

    def overflows(self, operation: str, left: Value, right: Value) -> Value:
        """Whether `add`, `sub` or `mul` may have wrapped around."""
        if holds(WORD, exact_range(operation, left.range, right.range)):
            return self.false
        if (
            max(left.lanes, right.lanes) > 1
            and operation != "mul"
            and (ends := self._ends(left, right))
        ):
            return self.any_of(*(self.overflows(operation, *end) for end in ends))
        if max(left.lanes, right.lanes) == 1:
            return self.pure("overflows", "i1", *self._alike(left, right), detail=operation)
        if operation == "mul":
            size = self.call(
                "llvm.fabs", self.real("fmul", self.to_real(left), self.to_real(right))
            )
            return self.compare("oge", size, self.constant(0.999 * 2.0**63))
        result = self.integer(operation, left, right)
        other = self.integer("xor", right, result if operation == "add" else left)
        signs = self.integer("and", self.integer("xor", left, result), other)
        return self.compare("slt", signs, 0)

    def _ends(self, *values: Value) -> list[list[Value]] | None:
        """The values in the first lane and in the last, if each rises evenly between those."""
        lanes = max(value.lanes for value in values)
        scalars = (v.operands[0] if v.operation == "splat" else v for v in values)
        ramps = [
            (self._alike(self.lane(v, 0))[0], 0)
            if v.lanes == 1 or v.constant is not None
            else v.ramp
            for v in scalars
        ]
        even = [ramp for ramp in ramps if ramp]
        if len(even) < len(values):
            return None
        return [
            [self.integer("add", first, lane * step) for first, step in even]
            for lane in (0, lanes - 1)
        ]

    def is_outside(self, value: Value, bounds: Range) -> Value:
        if value.range[0] >= bounds[0] or value.range[1] <= bounds[1]:
            return self.any_of(*map(self.compare, ("slt", "sgt"), (value, value), bounds))
        return self.compare("ugt", self.integer("sub", value, bounds[0]), bounds[1] - bounds[0])

    def least(self, *values: Value) -> Value:
        return reduce(lambda a, b: self.select(self.compare("slt", b, a), b, a), values)

    def greatest(self, *values: Value) -> Value:
        return reduce(lambda a, b: self.select(self.compare("sgt", b, a), b, a), values)

    def floor_divide(self, value: Value, divisor: int) -> Value:
        if divisor == 1:
            return value
        lowered = self.integer("sub", value, divisor - 1)
        return self.integer(
            "sdiv", self.select(self.compare("slt", value, 0), lowered, value), divisor
        )

    # Reals

    def real(self, operation: str, left: Value, right: Value) -> Value:
        return self.pure(operation, "double", *self._alike(left, right))

    def to_real(self, integer: Value) -> Value:
        if integer.constant is not None:
            return self.constant(float(integer.constant))
        return self.pure("sitofp", "double", integer)

    def call(self, function: str, *reals: Value) -> Value:
        """A function of the C library, which is called for each lane, or an LLVM intrinsic."""
        operands = self._alike(*reals)
        if function.startswith("llvm.") or operands[0].lanes == 1:
            return self.pure("call", "double", *operands, detail=function)
        lanes = range(operands[0].lanes)
        results = [self.call(function, *(self.lane(o, lane) for o in operands)) for lane in lanes]
        return self.pure("vector", "double", *results, lanes=len(results))

    # Conditions

    def compare(self, predicate: str, left: Value, right: Value | int) -> Value:
        right = self.constant(right) if isinstance(right, int) else right
        if left.constant is not None and right.constant is not None and predicate in _COMPARE:
            return self.constant(bool(_COMPARE[predicate](left.constant, right.constant)))
        if left.type not in ("i1", "double") and predicate in _COMPARE:
            low, high = exact_range("sub", left.range, right.range)
            outcomes = {_COMPARE[predicate](d, 0) for d in (low, high, max(low, min(high, 0)))}
            if len(outcomes) == 1:
                return self.constant(outcomes.pop())
        is_unsigned = predicate.startswith("u") and left.type != "double"
        operands = self._alike(
            left, right, bounds=WORD if is_unsigned and right.range[0] < 0 else None
        )
        return self.pure("compare", "i1", *operands, detail=predicate)

    def select(self, condition: Value, then: Value, otherwise: Value) -> Value:
        if condition.constant is not None or then is otherwise:
            return otherwise if condition.constant is False else then
        if then.type == "i1":
            return self.any_of(self.all_of(condition, then), self.unless(condition, otherwise))
        operands = self._alike(then, otherwise, lanes=condition.lanes)
        value = self.pure("select", operands[0].type, condition, *operands)
        value.range = hull(then.range, otherwise.range)
        return value

    def negation(self, condition: Value) -> Value:
        if condition.constant is not None:
            return self.constant(not condition.constant)
        if condition.operation == "xor" and condition.operands[1].constant is True:
            return condition.operands[0]
        return self.pure("xor", "i1", *self._alike(condition, self.true))

    def differ(self, left: Value, right: Value) -> Value:
        return self.pure("xor", "i1", *self._alike(left, right))

    def all_of(self, *conditions: Value) -> Value:
        return self._connect("and", False, conditions)

    def any_of(self, *conditions: Value) -> Value:
        return self._connect("or", True, conditions)

    def unless(self, excluded: Value, condition: Value) -> Value:
        return (
            condition
            if condition is self.false
            else self.all_of(self.negation(excluded), condition)
        )

    def in_any_lane(self, condition: Value) -> Value:
        return condition if condition.lanes == 1 else self.reduce("or", condition)

    def in_every_lane(self, condition: Value) -> Value | None:
        """The same as a test on scalars, if it is made of bounds on even ramps."""
        if condition.lanes == 1:
            return condition
        if condition.operation in ("and", "splat"):
            parts = [part for each in condition.operands if (part := self.in_every_lane(each))]
            return self.all_of(*parts) if len(parts) == len(condition.operands) else None
        is_bound = condition.operation == "compare" and condition.detail in (
            "slt",
            "sle",
            "sgt",
            "sge",
        )
        ends = self._ends(*condition.operands) if is_bound else None
        return (
            self.all_of(*(self.compare(condition.detail, *end) for end in ends)) if ends else None
        )

    def _connect(self, operation: str, decider: bool, conditions: tuple[Value, ...]) -> Value:
        if any(condition.constant is decider for condition in conditions):
            return self.constant(decider)
        # Those of outer blocks come first, so that their combination can leave the loop.
        open = sorted(
            (condition for condition in dict.fromkeys(conditions) if condition.constant is None),
            key=lambda condition: condition.block.depth,
        )
        if not open:
            return self.constant(not decider)
        return reduce(lambda a, b: self.pure(operation, "i1", *self._alike(a, b)), open)
