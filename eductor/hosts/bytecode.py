"""What a code object does, and the globals and modules it uses, apart from where it is."""

import dis
from collections.abc import Container, Iterator
from itertools import takewhile
from types import CodeType
from typing import NamedTuple

_GLOBAL_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"}
_ATTRIBUTE_LOADS = {"LOAD_ATTR", "LOAD_METHOD"}
_CONSTANT_LOADS = {"LOAD_CONST", "LOAD_SMALL_INT", "LOAD_COMMON_CONSTANT"}
_CALL_PREPARATIONS = {"PUSH_NULL", "KW_NAMES", "PRECALL"}
# A class statement records its place by storing to these.
_PLACES = {"__module__", "__firstlineno__"}


class Import(NamedTuple):
    """`from ..a.b import c` is ("a.b", ("c",), 2)."""

    module: str
    names: tuple[str, ...]
    level: int


class Global(NamedTuple):
    name: str


def behaviour(code: CodeType) -> tuple[object, ...]:
    """The signature and instructions, with constants in place, and no file or line."""
    return (
        (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags),
        (code.co_varnames, code.co_cellvars, code.co_freevars, code.co_names),
        code.co_exceptiontable,
        tuple(
            (
                step.opname,
                code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.arg,
            )
            for step in _instructions(code)
        ),
    )


def global_paths(code: CodeType) -> Iterator[tuple[str, ...]]:
    """Each global that is read, here or in nested code, with the attributes then taken from it:
    `np.linalg.inv(m)` gives ("np", "linalg", "inv")."""
    for steps in map(_instructions, _nested(code)):
        for index, step in enumerate(steps):
            if step.opname in _GLOBAL_LOADS:
                following = (steps[later] for later in range(index + 1, len(steps)))
                attributes = takewhile(lambda after: after.opname in _ATTRIBUTE_LOADS, following)
                yield (step.argval, *(attribute.argval for attribute in attributes))


def names_in(code: CodeType) -> set[str]:
    """The names of the globals, attributes and modules that are used, here or in nested code."""
    return {name for inner in _nested(code) for name in inner.co_names}


def imports(code: CodeType) -> Iterator[Import]:
    for steps in map(_instructions, _nested(code)):
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                yield Import(step.argval, names.argval or (), level.argval)


def uses(
    code: CodeType, names: Container[str], with_globals: bool = False
) -> Iterator[tuple[str, list[object] | None]]:
    """Each use of an attribute with one of these names, or `with_globals` of a global too.

    It comes with its arguments if it is a call on constants and globals alone, or else with None.
    """
    loads = _ATTRIBUTE_LOADS | {"IMPORT_FROM"} | (_GLOBAL_LOADS if with_globals else set())
    for steps in map(_instructions, _nested(code)):
        for index, step in enumerate(steps):
            if step.opname in loads and step.argval in names:
                yield step.argval, _arguments(steps[index + 1 :])


def _arguments(steps: list[dis.Instruction]) -> list[object] | None:
    arguments: list[object] = []
    for step in steps:
        if step.opname in _CONSTANT_LOADS:
            arguments.append(step.argval)
        elif step.opname == "LOAD_GLOBAL":
            arguments.append(Global(step.argval))
        elif step.opname not in _CALL_PREPARATIONS:
            if step.opname == "CALL_KW":
                del arguments[-1:]  # the keywords' names
            is_call = step.opname in ("CALL", "CALL_KW") and step.arg == len(arguments)
            return arguments if is_call else None
    return None


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _instructions(code: CodeType) -> list[dis.Instruction]:
    steps: list[dis.Instruction] = []
    for step in dis.get_instructions(code):
        if step.opname == "STORE_NAME" and step.argval in _PLACES:
            steps.pop()
        elif step.opname != "EXTENDED_ARG":
            steps.append(step)
    return steps
