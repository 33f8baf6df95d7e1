"""The primitives that mean something else in pLucid or in pyLucid, by spelling or by name."""

import re
from collections.abc import Callable
from dataclasses import replace

from eductor.primitives import FUNCTIONS, OPERATIONS, OPERATORS
from eductor.primitives.arithmetic import INTEGERS, binary
from eductor.primitives.row import Case, Fault, Machine, Primitive, exactly, expect, is_number
from eductor.values import WORD_PATTERN, Kind, Value, Word, describe, is_list, word

_ROWS = OPERATORS | FUNCTIONS
_ON_NUMBERS = "+ - * / div mod ** negate < <= > >= abs sqrt sin cos tan log log10"


def _narrowed(name: str, wanted: str, accepts: Callable[[Value], bool]) -> Primitive:
    """The usual row, but an error for any other operands. It doesn't spread."""
    row = _ROWS[name]

    def meaning(*operands: Value) -> Value:
        expect(row.name, wanted, accepts, *operands)
        return row.meaning(*operands)

    cases = row.cases if accepts is is_number else ()
    narrowed = replace(row, meaning=meaning, cases=cases, spreads=False)
    OPERATIONS[narrowed] = OPERATIONS[row]  # so analyses see `n + 1` as they do in any program
    return narrowed


def _is_word(value: Value) -> bool:
    return type(value) in (Word, bool)


def _mkword(string: Value) -> Value:
    expect("mkword", "a string", lambda value: type(value) is str, string)
    if not re.fullmatch(WORD_PATTERN, string):
        raise Fault(f"`mkword` is given {describe(string)}, which doesn't spell a word")
    return word(string)


def _mkstring(given: Value) -> str:
    expect("mkstring", "a word", _is_word, given)
    return str(given).lower() if type(given) is bool else str.__str__(given)


def _length(value: Value) -> Value:
    return FUNCTIONS["length"].meaning(_mkstring(value) if _is_word(value) else value)


def _llvm_floor_divide(m: Machine, left: str, right: str) -> str:
    multiple = m.checked("sub", left, OPERATORS["%"].cases[0].llvm(m, left, right))
    return m.emit(f"sdiv i64 {multiple}, {m.divisor(multiple, right)}")


_WORDS = {
    "isword": Primitive("isword", exactly(1), _is_word, results=Kind.BOOLEAN),
    "mkword": Primitive("mkword", exactly(1), _mkword, results=Kind.OTHER | Kind.BOOLEAN),
    "mkstring": replace(FUNCTIONS["mkstring"], meaning=_mkstring),
    "length": replace(FUNCTIONS["length"], meaning=_length),
}
_FLOOR_CASE = Case(INTEGERS, Kind.INTEGER, _llvm_floor_divide, "{0} // {1}", "{1}")

REPLACEMENTS = {
    "plucid": {
        **_WORDS,
        **{name: _narrowed(name, "a number", is_number) for name in _ON_NUMBERS.split()},
        **{name: _narrowed(name, "a list", is_list) for name in ("hd", "tl", "isnull", "<>")},
    },
    "pylucid": {
        **_WORDS,
        "mod": OPERATORS["%"],
        "div": binary("div", int.__floordiv__, float.__floordiv__, _FLOOR_CASE, divides=True),
    },
}
