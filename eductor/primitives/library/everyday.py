"""Everyday functions of numbers and of the bits of integers. All spread over lists."""

import math
import operator
from collections.abc import Callable

from eductor.amounts import parse_number
from eductor.primitives.arithmetic import as_real
from eductor.primitives.maths import real_function
from eductor.primitives.row import (
    Case,
    Fault,
    Machine,
    Primitive,
    exactly,
    expect,
    instruction,
    is_number,
    real_literal,
)
from eductor.primitives.sequences import whole
from eductor.values import Kind, Value, describe

INTEGER, REAL, NUMBER = Kind.INTEGER, Kind.REAL, Kind.NUMBER

# Between these, a sum of two squares has neither overflowed nor lost digits to underflow.
_SAFE_SQUARES = 2.0**-900, 2.0**900


def _number(text: Value) -> Value:
    if is_number(text):
        return text
    expect("number", "text or a number", lambda value: type(value) is str, text)
    with_point, with_comma = (parse_number(text.strip(), mark) for mark in ".,")
    if with_point is None and with_comma is None:
        raise Fault(f"`number` can't read {describe(text)} as a number")
    if "," in text and None not in (with_point, with_comma):
        raise Fault(f"`number` can't tell whether {describe(text)} is {with_point} or {with_comma}")
    return with_comma if with_point is None else with_point


def _round(number: Value, digits: Value) -> Value:
    expect("round", "a number", is_number, number)
    places = whole("round", "its digits", digits)
    if type(number) is int and -places > number.bit_length():
        return 0  # Python would first work out 10 ** -places
    try:
        return round(number, places)
    except OverflowError:
        return math.copysign(math.inf, number)


def _llvm_round(m: Machine, real: str, digits: str) -> str:
    """Scale, round and scale back. A product rounded onto a tie is settled by its error."""
    m.require(m.emit(f"icmp ult i64 {digits}, 16"))
    scale = "1.0"
    for bit in (1, 2, 4, 8):
        is_set = m.emit(f"icmp ne i64 {m.emit(f'and i64 {digits}, {bit}')}, 0")
        factor = m.emit(f"select i1 {is_set}, double {10**bit}.0, double 1.0")
        scale = m.emit(f"fmul double {scale}, {factor}")
    scaled = m.emit(f"fmul double {real}, {scale}")
    m.require(m.emit(f"fcmp olt double {m.call('llvm.fabs.f64', scaled)}, {2**50}.0"))
    error = _llvm_product_error(m, real, scale, scaled)
    off = m.emit(f"fsub double {scaled}, {m.call('llvm.rint.f64', scaled)}")
    is_tie = m.emit(f"fcmp oeq double {m.call('llvm.fabs.f64', off)}, 0.5")
    is_false_tie = m.emit(f"and i1 {is_tie}, {m.emit(f'fcmp one double {error}, 0.0')}")
    nudged = m.emit(f"fadd double {scaled}, {m.call('llvm.copysign.f64', '0.25', error)}")
    settled = m.emit(f"select i1 {is_false_tie}, double {nudged}, double {scaled}")
    return m.emit(f"fdiv double {m.call('llvm.rint.f64', settled)}, {scale}")


def _llvm_product_error(m: Machine, left: str, right: str, product: str) -> str:
    """Exactly what rounding took from a product, by Dekker's method."""

    def halves(real: str) -> tuple[str, str]:
        spread = m.emit(f"fmul double {real}, {2**27 + 1}.0")
        high = m.emit(f"fsub double {spread}, {m.emit(f'fsub double {spread}, {real}')}")
        return high, m.emit(f"fsub double {real}, {high}")

    error, lefts, rights = m.emit(f"fneg double {product}"), halves(left), halves(right)
    for a in lefts:
        for b in rights:
            error = m.emit(f"fadd double {error}, {m.emit(f'fmul double {a}, {b}')}")
    return error


def _llvm_round_integer(m: Machine, integer: str, digits: str) -> str:
    m.require(m.emit(f"icmp sge i64 {digits}, 0"))
    return integer


def _sign(number: Value) -> Value:
    expect("sign", "a number", is_number, number)
    return type(number)(1 if number > 0 else -1) if number > 0 or number < 0 else number


def _llvm_sign(m: Machine, integer: str) -> str:
    is_positive = m.emit(f"icmp sgt i64 {integer}, 0")
    return m.emit(f"select i1 {is_positive}, i64 1, i64 {m.emit(f'ashr i64 {integer}, 63')}")


def _llvm_real_sign(m: Machine, real: str) -> str:
    has_sign, unit = (
        m.emit(f"fcmp one double {real}, 0.0"),
        m.call("llvm.copysign.f64", "1.0", real),
    )
    return m.emit(f"select i1 {has_sign}, double {unit}, double {real}")


def _hypot(*sides: Value) -> float:
    expect("hypot", "a number", is_number, *sides)
    x, y = map(as_real, sides)
    squares = x * x + y * y
    return math.sqrt(squares) if _SAFE_SQUARES[0] < squares < _SAFE_SQUARES[1] else math.hypot(x, y)


def _llvm_hypot(m: Machine, x: str, y: str) -> str:
    squares = m.emit(
        "fadd double {}, {}".format(*(m.emit(f"fmul double {s}, {s}") for s in (x, y)))
    )
    least, most = map(real_literal, _SAFE_SQUARES)
    is_origin = m.emit(
        "and i1 {}, {}".format(*(m.emit(f"fcmp oeq double {s}, 0.0") for s in (x, y)))
    )
    m.require(m.emit(f"or i1 {is_origin}, {m.emit(f'fcmp ogt double {squares}, {least}')}"))
    m.require(m.emit(f"fcmp olt double {squares}, {most}"))
    return m.call("llvm.sqrt.f64", squares)


def _llvm_bit_count(m: Machine, integer: str) -> str:
    """Adds neighbouring fields of 1 bit, then of 2, and so on."""
    sign = m.emit(f"ashr i64 {integer}, 63")
    counts = m.emit(f"sub i64 {m.emit(f'xor i64 {integer}, {sign}')}, {sign}")
    for width in (1, 2, 4, 8, 16, 32):
        mask = (2**64 - 1) // (2**width + 1)
        low = m.emit(f"and i64 {counts}, {mask}")
        high = m.emit(f"and i64 {m.emit(f'lshr i64 {counts}, {width}')}, {mask}")
        counts = m.emit(f"add i64 {low}, {high}")
    return counts


def _on_bits(
    name: str, arity: int, function: Callable[..., int], llvm: Callable[..., str], python: str
) -> Primitive:
    def meaning(*integers: Value) -> int:
        expect(name, "an integer", lambda value: type(value) is int, *integers)
        return function(*integers)

    case = Case((INTEGER,) * arity, INTEGER, llvm, python)
    return Primitive(name, exactly(arity), meaning, (case,), spreads=True)


FUNCTIONS = [
    Primitive("number", exactly(1), _number, (), NUMBER, spreads=True),
    Primitive(
        "round",
        exactly(2),
        _round,
        (
            Case((REAL, INTEGER), REAL, _llvm_round),
            Case((INTEGER, INTEGER), INTEGER, _llvm_round_integer),
        ),
        NUMBER,
        spreads=True,
    ),
    Primitive(
        "sign",
        exactly(1),
        _sign,
        (Case((INTEGER,), INTEGER, _llvm_sign), Case((REAL,), REAL, _llvm_real_sign)),
        spreads=True,
    ),
    Primitive(
        "hypot", exactly(2), _hypot, (Case((NUMBER, NUMBER), REAL, _llvm_hypot),), spreads=True
    ),
    *(real_function(name, is_total=True) for name in ("erf", "erfc", "expm1")),
    real_function("log1p"),
    _on_bits("bit_and", 2, operator.and_, instruction("and i64 {0}, {1}"), "({0} & {1})"),
    _on_bits("bit_or", 2, operator.or_, instruction("or i64 {0}, {1}"), "({0} | {1})"),
    _on_bits("bit_xor", 2, operator.xor, instruction("xor i64 {0}, {1}"), "({0} ^ {1})"),
    _on_bits("bit_not", 1, operator.invert, instruction("xor i64 {0}, -1"), "(~{0})"),
    _on_bits("bit_count", 1, int.bit_count, _llvm_bit_count, "({0}).bit_count()"),
]
