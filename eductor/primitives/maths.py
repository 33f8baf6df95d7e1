"""The functions of numbers. Both back ends call one C library, so reals agree to the bit."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from eductor.primitives.arithmetic import as_real, finite_call
from eductor.primitives.comparison import displacement, is_nan
from eductor.primitives.row import (
    Case,
    Fault,
    Machine,
    Primitive,
    at_least,
    exactly,
    expect,
    instruction,
    is_number,
    unchanged,
)
from eductor.values import Kind, Value, describe

INTEGER, REAL, NUMBER, ERROR = Kind.INTEGER, Kind.REAL, Kind.NUMBER, Kind.ERROR


def real_function(name: str, arity: int = 1, is_total: bool = False, in_c: str = "") -> Primitive:
    in_c = in_c or name
    function = getattr(math, in_c)
    takes_any_integer = in_c in ("log", "log2", "log10")

    def meaning(*numbers: Value) -> Value:
        expect(name, "a number", is_number, *numbers)
        try:
            return function(*(numbers if takes_any_integer else map(as_real, numbers)))
        except OverflowError:
            return math.inf
        except ValueError:
            raise Fault(f"`{name}` is not defined for {describe(numbers[0])}") from None

    llvm = partial(finite_call, "llvm.sqrt.f64" if name == "sqrt" else in_c)
    case = Case((NUMBER,) * arity, REAL if is_total else REAL | ERROR, llvm)
    return Primitive(
        name, exactly(arity), meaning, (case,), spreads=True, calls_library=name != "sqrt"
    )


def rounding(name: str, function: Callable[[float], int], intrinsic: str) -> Primitive:
    def meaning(number: Value) -> int:
        expect(name, "a number", is_number, number)
        if type(number) is float and not math.isfinite(number):
            raise Fault(f"`{name}` is not defined for {describe(number)}")
        return function(number)

    def llvm(m: Machine, real: str) -> str:
        return whole_to_integer(m, m.call(f"llvm.{intrinsic}.f64", real))

    cases = (Case((INTEGER,), INTEGER, unchanged, "{0}"), Case((REAL,), INTEGER | ERROR, llvm))
    return Primitive(name, exactly(1), meaning, cases, spreads=True)


def whole_to_integer(m: Machine, real: str) -> str:
    fits = m.emit(f"fcmp olt double {m.call('llvm.fabs.f64', real)}, {2**62}.0")
    m.require(fits)
    return m.emit(f"fptosi double {m.emit(f'select i1 {fits}, double {real}, double 0.0')} to i64")


def _abs(number: Value) -> Value:
    expect("abs", "a number", is_number, number)
    return abs(number)


def llvm_abs(m: Machine, integer: str) -> str:
    is_negative = m.emit(f"icmp slt i64 {integer}, 0")
    negated = m.checked("sub", "0", integer)
    return m.emit(f"select i1 {is_negative}, i64 {negated}, i64 {integer}")


def _isnan(number: Value) -> bool:
    expect("isnan", "a number", is_number, number)
    return is_nan(number)


def _extreme(name: str, symbol: str) -> Primitive:
    """`min` or `max`. Lowering gives it a longer list of arguments two at a time."""
    displaces = displacement(name, symbol)

    def meaning(earlier: Value, later: Value) -> Value:
        return later if displaces.meaning(earlier, later) else earlier

    cases = tuple(
        replace(case, result=Kind.NONE, python=f"({{1}} if {case.python} else {{0}})")
        for case in displaces.cases
    )
    return Primitive(name, at_least(2), meaning, cases, NUMBER | Kind.OTHER, spreads=True)


OPERATORS: dict[str, Primitive] = {}
FUNCTIONS = [
    *map(real_function, ("sqrt", "log", "log2", "log10", "sin", "cos", "tan", "asin", "acos")),
    *(real_function(name, is_total=True) for name in ("exp", "atan", "tanh")),
    real_function("atan2", arity=2, is_total=True),
    rounding("floor", math.floor, "floor"),
    rounding("ceil", math.ceil, "ceil"),
    rounding("round", round, "rint"),
    Primitive(
        "abs",
        exactly(1),
        _abs,
        (
            Case((INTEGER,), INTEGER, llvm_abs, "abs({0})"),
            Case((REAL,), REAL, lambda m, real: m.call("llvm.fabs.f64", real), "abs({0})"),
        ),
        spreads=True,
    ),
    Primitive(
        "isnan",
        exactly(1),
        _isnan,
        (Case((NUMBER,), Kind.BOOLEAN, instruction("fcmp uno double {0}, 0.0"), "{0} != {0}"),),
        spreads=True,
    ),
    _extreme("min", ">"),
    _extreme("max", "<"),
]
