"""The arithmetic operators. Integers are unbounded, and reals overflow to infinity."""

import math
import operator
from collections.abc import Callable
from functools import partial

from eductor.errors import LimitError
from eductor.primitives.row import (
    Case,
    Fault,
    Machine,
    Primitive,
    exactly,
    expect,
    instruction,
    is_number,
)
from eductor.values import Kind, Value

LARGEST_INTEGER_BITS = 2**22
_INFINITY = "0x7FF0000000000000"

INTEGER, REAL, NUMBER, ERROR = Kind.INTEGER, Kind.REAL, Kind.NUMBER, Kind.ERROR
INTEGERS, NUMBERS = (INTEGER, INTEGER), (NUMBER, NUMBER)


def as_real(number: int | float) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def binary(
    name: str,
    on_integers: Callable[[int, int], Value],
    on_reals: Callable[[float, float], Value],
    *cases: Case,
    divides: bool = False,
    may_refuse: bool = False,
) -> Primitive:
    def meaning(left: Value, right: Value) -> Value:
        try:
            if type(left) is int and type(right) is int:
                return on_integers(left, right)
            if not (is_number(left) and is_number(right)):
                expect(name, "two numbers", is_number, left, right)
            return on_reals(as_real(left), as_real(right))
        except ZeroDivisionError:
            raise Fault("division by zero") from None

    return Primitive(
        name, exactly(2), meaning, cases, spreads=True, divides=divides, may_refuse=may_refuse
    )


def refuse_long_integer(name: str, bits: int) -> None:
    if bits > LARGEST_INTEGER_BITS:
        raise LimitError(f"`{name}` would give an integer of over {LARGEST_INTEGER_BITS:,} bits")


def _multiply(left: int, right: int) -> int:
    # A one-word factor adds too little to matter, which spares the fast case a check.
    if min(left.bit_length(), right.bit_length()) > 64:
        refuse_long_integer("*", left.bit_length() + right.bit_length())
    return left * right


def _divide(left: int, right: int) -> float:
    try:
        return left / right
    except OverflowError:
        return math.inf if (left > 0) == (right > 0) else -math.inf


def _quotient(left: int, right: int) -> int:
    return left // right if (left < 0) == (right < 0) else -(-left // right)


def _remainder(left: int, right: int) -> int:
    return left % abs(right) if left >= 0 else -(-left % abs(right))


def _real_quotient(left: float, right: float) -> float:
    return math.modf(left / right)[1]


def _real_remainder(left: float, right: float) -> float:
    if right == 0:
        raise ZeroDivisionError
    return math.nan if math.isinf(left) else math.fmod(left, right)


def _power(base: int, exponent: int) -> int | float:
    if exponent < 0:
        return _real_power(as_real(base), as_real(exponent))
    if abs(base) > 1:
        refuse_long_integer("**", int(math.log2(abs(base)) * min(exponent, 2**32)))
    return int(base**exponent)


def _real_power(base: float, exponent: float) -> float:
    if exponent == 2:  # correctly rounded, which the C library's result is only nearly
        return base * base
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -math.inf if base < 0 and exponent % 2 == 1 else math.inf
    except ValueError:
        if base == 0:
            raise ZeroDivisionError from None
        raise Fault("a negative number has no fractional power") from None


def _negate(number: Value) -> Value:
    expect("-", "a number", is_number, number)
    return -number


def _checked(operation: str, m: Machine, left: str, right: str) -> str:
    return m.checked(operation, left, right)


def _integer_division(operation: str, m: Machine, left: str, right: str) -> str:
    return m.emit(f"{operation} i64 {left}, {m.divisor(left, right)}")


def _real_division(operation: str, m: Machine, left: str, right: str) -> str:
    m.require(m.emit(f"fcmp une double {right}, 0.0"))
    return m.emit(f"{operation} double {left}, {right}")


def _llvm_real_quotient(m: Machine, left: str, right: str) -> str:
    return m.call("llvm.trunc.f64", _real_division("fdiv", m, left, right))


def _llvm_modulo(m: Machine, left: str, right: str) -> str:
    rest = _integer_division("srem", m, left, right)
    signs_differ = m.emit(f"icmp slt i64 {m.emit(f'xor i64 {rest}, {right}')}, 0")
    wraps = m.emit(f"and i1 {signs_differ}, {m.emit(f'icmp ne i64 {rest}, 0')}")
    return m.emit(f"add i64 {rest}, {m.emit(f'select i1 {wraps}, i64 {right}, i64 0')}")


def _llvm_real_modulo(m: Machine, left: str, right: str) -> str:
    rest = _real_division("frem", m, left, right)
    signs = (m.emit(f"fcmp olt double {real}, 0.0") for real in (rest, right))
    signs_differ = m.emit("xor i1 {}, {}".format(*signs))
    wrapped = m.emit(f"fadd double {rest}, {right}")
    floored = m.emit(f"select i1 {signs_differ}, double {wrapped}, double {rest}")
    is_zero = m.emit(f"fcmp oeq double {rest}, 0.0")
    zero = m.call("llvm.copysign.f64", "0.0", right)
    return m.emit(f"select i1 {is_zero}, double {zero}, double {floored}")


def _llvm_power(m: Machine, base: str, exponent: str) -> str:
    if exponent.isdigit() and int(exponent) <= 4:
        result = "1"
        for _ in range(int(exponent)):
            result = m.checked("mul", result, base)
        return result
    m.require(m.emit(f"icmp ult i64 {exponent}, 64"))
    result = "1"
    for bit in (32, 16, 8, 4, 2, 1):
        is_set = m.emit(f"icmp ne i64 {m.emit(f'and i64 {exponent}, {bit}')}, 0")
        factor = m.emit(f"select i1 {is_set}, i64 {base}, i64 1")
        result = m.checked("mul", m.checked("mul", result, result), factor)
    return result


def _llvm_real_power(m: Machine, base: str, exponent: str) -> str:
    is_square = m.emit(f"fcmp oeq double {exponent}, 2.0")
    square, other = m.emit(f"fmul double {base}, {base}"), m.call("pow", base, exponent)
    size = m.call("llvm.fabs.f64", other)
    m.require(m.emit(f"or i1 {is_square}, {m.emit(f'fcmp one double {size}, {_INFINITY}')}"))
    return m.emit(f"select i1 {is_square}, double {square}, double {other}")


def finite_call(function: str, m: Machine, *reals: str) -> str:
    """A C function's result, unless it is infinite or NaN: then the meaning decides."""
    result = m.call(function, *reals)
    size = m.call("llvm.fabs.f64", result)
    m.require(m.emit(f"fcmp one double {size}, {_INFINITY}"))
    return result


def ring_operator(name: str, symbol: str) -> Primitive:
    """`+`, `-` or `*`, under the name that its faults should give."""
    operation = {"+": "add", "-": "sub", "*": "mul"}[symbol]
    on_reals = getattr(operator, operation)
    python = f"{{0}} {symbol} {{1}}"
    guard = "{1}.bit_length() <= 64" if symbol == "*" else None
    return binary(
        name,
        _multiply if symbol == "*" else on_reals,
        on_reals,
        Case(INTEGERS, INTEGER, partial(_checked, operation), python, guard),
        Case(NUMBERS, REAL, instruction(f"f{operation} double {{0}}, {{1}}"), python),
        may_refuse=symbol == "*",
    )


OPERATORS = {
    **{symbol: ring_operator(symbol, symbol) for symbol in "+-*"},
    "/": binary(
        "/",
        _divide,
        operator.truediv,
        Case(NUMBERS, REAL, partial(_real_division, "fdiv"), "{0} / {1}", "{1}", is_exact=True),
        divides=True,
    ),
    "div": binary(
        "div",
        _quotient,
        _real_quotient,
        Case(INTEGERS, INTEGER, partial(_integer_division, "sdiv"), "{0} // {1}", "{0} >= 0 < {1}"),
        Case(NUMBERS, REAL, _llvm_real_quotient),
        divides=True,
    ),
    "mod": binary(
        "mod",
        _remainder,
        _real_remainder,
        Case(INTEGERS, INTEGER, partial(_integer_division, "srem"), "{0} % {1}", "{0} >= 0 < {1}"),
        Case(NUMBERS, REAL, partial(_real_division, "frem")),
        divides=True,
    ),
    "%": binary(
        "%",
        operator.mod,
        operator.mod,
        Case(INTEGERS, INTEGER, _llvm_modulo, "{0} % {1}", "{1}"),
        Case(NUMBERS, REAL, _llvm_real_modulo, "{0} % {1}", "{1}"),
        divides=True,
    ),
    "**": binary(
        "**",
        _power,
        _real_power,
        Case(INTEGERS, NUMBER | ERROR, _llvm_power),
        Case(NUMBERS, REAL | ERROR, _llvm_real_power),
        may_refuse=True,
    ),
    "negate": Primitive(
        "-",
        exactly(1),
        _negate,
        (
            Case((INTEGER,), INTEGER, lambda m, number: m.checked("sub", "0", number), "-{0}"),
            Case((REAL,), REAL, instruction("fneg double {0}"), "-{0}"),
        ),
        spreads=True,
    ),
}
FUNCTIONS: list[Primitive] = []
