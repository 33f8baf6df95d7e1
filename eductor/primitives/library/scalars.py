"""NESL's functions of scalars. All but `select` spread over lists."""

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from hashlib import shake_128

from eductor.primitives.arithmetic import OPERATORS, as_real, binary, refuse_long_integer
from eductor.primitives.comparison import is_boolean
from eductor.primitives.maths import llvm_abs, real_function, rounding
from eductor.primitives.row import (
    Case,
    Fault,
    Machine,
    Primitive,
    exactly,
    expect,
    instruction,
    is_number,
    unchanged,
)
from eductor.primitives.sequences import ELEMENT
from eductor.values import Kind, Value, describe

INTEGER, REAL, NUMBER, BOOLEAN = Kind.INTEGER, Kind.REAL, Kind.NUMBER, Kind.BOOLEAN

_SURROGATES = range(0xD800, 0xE000)


def _is_integer(value: Value) -> bool:
    return type(value) is int


def _is_natural(value: Value) -> bool:
    return type(value) is int and value >= 0


def _is_code(value: Value) -> bool:
    return type(value) is int and 0 <= value <= 0x10FFFF and value not in _SURROGATES


def _is_character(value: Value) -> bool:
    return type(value) is str and len(value) == 1


_DOMAINS: dict[Callable[[Value], bool], str] = {
    is_number: "a number",
    is_boolean: "a boolean",
    _is_integer: "an integer",
    _is_natural: "an integer of 0 or more",
    _is_code: "the code of a character",
    _is_character: "a text of one character",
}


def _row(
    name: str,
    domains: list[Callable[[Value], bool]],
    function: Callable[..., Value],
    gives: Kind,
    *cases: Case,
) -> Primitive:
    def meaning(*operands: Value) -> Value:
        for accepts, operand in zip(domains, operands, strict=True):
            expect(name, _DOMAINS[accepts], accepts, operand)
        return function(*operands)

    return Primitive(name, exactly(len(domains)), meaning, cases, gives, spreads=True)


def _another_name(name: str, operator: Primitive) -> Primitive:
    """An operator as a function, whose faults blame it by this name."""
    checked = _row(name, [is_number] * operator.arities[0], operator.meaning, operator.results)
    return replace(operator, name=name, meaning=checked.meaning)


def _logical(name: str, operation: str, is_inverted: bool) -> Primitive:
    """On booleans, or on the bits of integers."""
    function = getattr(operator, f"__{operation}__")

    def meaning(left: Value, right: Value) -> Value:
        accepts = _is_integer if _is_integer(left) else is_boolean
        expect(name, "two booleans or two integers", accepts, left, right)
        result = function(left, right)
        return result if not is_inverted else not result if is_boolean(result) else ~result

    def case(kind: Kind, type: str) -> Case:
        def llvm(m: Machine, left: str, right: str) -> str:
            result = m.emit(f"{operation} {type} {left}, {right}")
            return m.emit(f"xor {type} {result}, -1") if is_inverted else result

        return Case((kind, kind), kind, llvm)

    cases = (case(INTEGER, "i64"), case(BOOLEAN, "i1"))
    return Primitive(name, exactly(2), meaning, cases, spreads=True)


def _sign_test(name: str, symbol: str, holds: Callable[..., bool], predicate: str) -> Primitive:
    case = Case(
        (NUMBER,), BOOLEAN, instruction(f"fcmp {predicate} double {{0}}, 0.0"), f"{{0}} {symbol} 0"
    )
    return _row(name, [is_number], lambda number: holds(number, 0), Kind.NONE, case)


def _parity_test(name: str, remainder: int) -> Primitive:
    def llvm(m: Machine, integer: str) -> str:
        return m.emit(f"icmp eq i64 {m.emit(f'and i64 {integer}, 1')}, {remainder}")

    case = Case((INTEGER,), BOOLEAN, llvm, f"{{0}} & 1 == {remainder}")
    return _row(name, [_is_integer], lambda integer: integer & 1 == remainder, Kind.NONE, case)


def _select(flag: Value, if_true: Value, if_false: Value) -> Value:
    expect("select", "a boolean first", is_boolean, flag)
    return if_true if flag else if_false


def _lshift(integer: int, by: int) -> int:
    if not integer:
        return 0
    refuse_long_integer("lshift", integer.bit_length() + by)
    return integer << by


def _llvm_below(m: Machine, integer: str, bound: int) -> str:
    """The integer, which is required to be from 0 up to this power of two."""
    m.require(m.emit(f"icmp ult i64 {integer}, {bound}"))
    return m.emit(f"and i64 {integer}, {bound - 1}")


def _llvm_rshift(m: Machine, integer: str, by: str) -> str:
    return m.emit(f"ashr i64 {integer}, {_llvm_below(m, by, 64)}")


def _llvm_lshift(m: Machine, integer: str, by: str) -> str:
    shifted = m.emit(f"shl i64 {integer}, {_llvm_below(m, by, 64)}")
    m.require(m.emit(f"icmp eq i64 {_llvm_rshift(m, shifted, by)}, {integer}"))
    return shifted


def _llvm_isqrt(m: Machine, integer: str) -> str:
    # Below 2 ** 52, no root that falls short of a whole number is rounded up to it.
    real = m.emit(f"sitofp i64 {_llvm_below(m, integer, 2**52)} to double")
    return m.emit(f"fptosi double {m.call('llvm.sqrt.f64', real)} to i64")


def _on_integers(
    name: str, domains: list[Callable[[Value], bool]], function: Value, llvm: Callable[..., str]
) -> Primitive:
    case = Case((INTEGER,) * len(domains), INTEGER | Kind.ERROR, llvm)
    return _row(name, domains, function, INTEGER, case)


def _distance(left: Value, right: Value) -> Value:
    return abs(left - right)


def _llvm_distance(m: Machine, left: str, right: str) -> str:
    return llvm_abs(m, m.checked("sub", left, right))


def _llvm_real_distance(m: Machine, left: str, right: str) -> str:
    return m.call("llvm.fabs.f64", m.emit(f"fsub double {left}, {right}"))


def _rand(bound: int, seed: int) -> int:
    """From 0 up to the bound, by a hash, so that it is the same on every machine."""
    if bound < 1:
        raise Fault(f"`rand` needs a bound of 1 or more, but is given {describe(bound)}")
    # The bytes to spare make the bias of the remainder negligible.
    digest = shake_128(b"%x %x" % (bound, seed)).digest(bound.bit_length() // 8 + 9)
    return int.from_bytes(digest) % bound


FUNCTIONS = [
    _logical("xor", "xor", is_inverted=False),
    _logical("nor", "or", is_inverted=True),
    _logical("nand", "and", is_inverted=True),
    Primitive("select", exactly(3), _select, results=ELEMENT),
    _sign_test("plusp", ">", operator.gt, "ogt"),
    _sign_test("minusp", "<", operator.lt, "olt"),
    _sign_test("zerop", "==", operator.eq, "oeq"),
    _parity_test("oddp", 1),
    _parity_test("evenp", 0),
    _another_name("negate", OPERATORS["negate"]),
    _another_name("rem", OPERATORS["mod"]),
    _another_name("expt", OPERATORS["**"]),
    binary(
        "diff",
        _distance,
        _distance,
        Case((INTEGER, INTEGER), INTEGER, _llvm_distance),
        Case((NUMBER, NUMBER), REAL, _llvm_real_distance),
    ),
    replace(
        _on_integers("lshift", [_is_integer, _is_natural], _lshift, _llvm_lshift), may_refuse=True
    ),
    _on_integers("rshift", [_is_integer, _is_natural], operator.rshift, _llvm_rshift),
    _on_integers("isqrt", [_is_natural], math.isqrt, _llvm_isqrt),
    real_function("ln", in_c="log"),
    _row(
        "btoi",
        [is_boolean],
        int,
        Kind.NONE,
        Case((BOOLEAN,), INTEGER, instruction("zext i1 {0} to i64"), "int({0})"),
    ),
    _row("code_char", [_is_code], chr, Kind.OTHER),
    _row("char_code", [_is_character], ord, INTEGER),
    _row("float", [is_number], as_real, Kind.NONE, Case((NUMBER,), REAL, unchanged, "float({0})")),
    rounding("trunc", math.trunc, "trunc"),
    _row("rand", [_is_integer, _is_integer], _rand, INTEGER),
]
