"""Comparisons, `not`, and the tests of a value's kind."""

import math
import operator
from collections.abc import Callable
from dataclasses import replace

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
from eductor.values import EOD, LIST_TYPES, Error, Kind, Nothing, Value, Word, describe, is_list

INTEGER, NUMBER, BOOLEAN = Kind.INTEGER, Kind.NUMBER, Kind.BOOLEAN

_PREDICATES = {
    "==": ("eq", "oeq"),
    "!=": ("ne", "une"),
    "<": ("slt", "olt"),
    "<=": ("sle", "ole"),
    ">": ("sgt", "ogt"),
    ">=": ("sge", "oge"),
}
_COMPARABLE = LIST_TYPES | {int, float, bool, str, Word, Nothing}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def _comparison_cases(symbol: str) -> tuple[Case, Case]:
    python = f"{{0}} {symbol} {{1}}"
    on_integers, on_reals = _PREDICATES[symbol]
    icmp = instruction(f"icmp {on_integers} i64 {{0}}, {{1}}")
    fcmp = instruction(f"fcmp {on_reals} double {{0}}, {{1}}")
    return (
        Case((INTEGER, INTEGER), BOOLEAN, icmp, python),
        Case((NUMBER, NUMBER), BOOLEAN, fcmp, python, is_exact=True),
    )


def expect_ordered(name: str, left: Value, right: Value) -> None:
    if not ((is_number(left) and is_number(right)) or type(left) is type(right) is str):
        raise Fault(f"`{name}` can't put {describe(left)} and {describe(right)} in order")


def _ordering(name: str, symbol: str, spreads: bool) -> Primitive:
    holds = _ORDERS[symbol]

    def meaning(left: Value, right: Value) -> Value:
        expect_ordered(name, left, right)
        return holds(left, right)

    return Primitive(name, exactly(2), meaning, _comparison_cases(symbol), BOOLEAN, spreads=spreads)


def displacement(name: str, symbol: str) -> Primitive:
    """Whether a later value displaces the best so far: `best symbol later`, or it is the first NaN.

    This is the rule of every form of `min`, whose symbol is `>`, and of `max`, whose symbol is `<`.
    """
    holds = _ORDERS[symbol]

    def meaning(best: Value, later: Value) -> Value:
        expect_ordered(name, best, later)
        return holds(best, later) or (is_nan(later) and not is_nan(best))

    def llvm(m: Machine, best: str, later: str) -> str:
        holds_or_is_unordered = m.emit(f"fcmp u{holds.__name__} double {best}, {later}")
        return m.emit(f"and i1 {holds_or_is_unordered}, {m.emit(f'fcmp ord double {best}, 0.0')}")

    on_integers, on_reals = _comparison_cases(symbol)
    python = f"(not {{1}} {symbol}= {{0}} and {{0}} == {{0}})"
    cases = (on_integers, replace(on_reals, llvm=llvm, python=python))
    return Primitive(name, exactly(2), meaning, cases, BOOLEAN)


def is_nan(value: Value) -> bool:
    return type(value) is float and math.isnan(value)


def equal(left: Value, right: Value) -> bool:
    pairs = [(left, right)]
    while pairs:
        left, right = pairs.pop()
        if is_list(left) and is_list(right):
            if len(left) != len(right):
                return False
            pairs.extend(zip(left, right, strict=True))
        elif not _atoms_equal(left, right):
            return False
    return True


def _atoms_equal(left: Value, right: Value) -> bool:
    for atom in (left, right):
        if type(atom) not in _COMPARABLE:
            raise Fault(f"{describe(atom)} can't be compared")
    comparable = type(left) is type(right) or (is_number(left) and is_number(right))
    return comparable and bool(left == right)


def _equality(name: str, symbol: str, spreads: bool) -> Primitive:
    wanted = symbol == "=="
    python = f"{{0}} {symbol} {{1}}"
    on_booleans = instruction(f"icmp {_PREDICATES[symbol][0]} i1 {{0}}, {{1}}")
    cases = (
        *_comparison_cases(symbol),
        Case((BOOLEAN, BOOLEAN), BOOLEAN, on_booleans, python),
    )
    return Primitive(
        name, exactly(2), lambda a, b: equal(a, b) is wanted, cases, BOOLEAN, spreads=spreads
    )


def is_boolean(value: Value) -> bool:
    return type(value) is bool


def _not(value: Value) -> bool:
    expect("not", "a boolean", is_boolean, value)
    return not value


def _kind_test(name: str, test: Callable[[Value], bool]) -> Primitive:
    def case(kind: Kind, example: Value) -> Case:
        answer = test(example)
        return Case((kind,), BOOLEAN, lambda *_: str(answer).lower(), str(answer))

    return Primitive(name, exactly(1), test, (case(NUMBER, 0), case(BOOLEAN, True)), BOOLEAN)


def _is_text(value: Value) -> bool:
    return type(value) is str


ISEOD = Primitive("iseod", exactly(1), lambda value: value is EOD, (), BOOLEAN, is_strict=False)
ISERROR = Primitive(
    "iserror",
    exactly(1),
    lambda value: EOD if value is EOD else type(value) is Error,
    (),
    BOOLEAN | Kind.EOD,
    is_strict=False,
)
ISMISSING = Primitive(
    "ismissing",
    exactly(1),
    lambda value: EOD if value is EOD else type(value) is Error and value.is_missing,
    (),
    BOOLEAN | Kind.EOD,
    is_strict=False,
)
SPECIAL_TESTS = (ISEOD, ISERROR, ISMISSING)

_WORDS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
SYMBOLS = {**{symbol: symbol for symbol in _PREDICATES}, **_WORDS}

OPERATORS = {
    **{
        name: (_ordering if symbol in _ORDERS else _equality)(name, symbol, name == symbol)
        for name, symbol in SYMBOLS.items()
    },
    "not": Primitive(
        "not",
        exactly(1),
        _not,
        (Case((BOOLEAN,), BOOLEAN, instruction("xor i1 {0}, 1"), "not {0}"),),
    ),
}
FUNCTIONS = [
    ISEOD,
    ISERROR,
    ISMISSING,
    _kind_test("isnumber", is_number),
    _kind_test("isatom", lambda value: not is_list(value)),
    _kind_test("islist", is_list),
    _kind_test("isnull", lambda value: is_list(value) and not value),
    _kind_test("isword", _is_text),
    _kind_test("isstring", _is_text),
]
