"""What a code object does and which globals it reads, apart from where it was written."""

import dis
from collections.abc import Iterator
from itertools import takewhile
from types import CodeType

_GLOBAL_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"}
_ATTRIBUTE_LOADS = {"LOAD_ATTR", "LOAD_METHOD"}
# A class statement records its place by storing to these.
_PLACES = {"__module__", "__firstlineno__"}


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
    steps = _instructions(code)
    for index, step in enumerate(steps):
        if step.opname in _GLOBAL_LOADS:
            following = (steps[later] for later in range(index + 1, len(steps)))
            attributes = takewhile(lambda after: after.opname in _ATTRIBUTE_LOADS, following)
            yield (step.argval, *(attribute.argval for attribute in attributes))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from global_paths(constant)


def _instructions(code: CodeType) -> list[dis.Instruction]:
    steps: list[dis.Instruction] = []
    for step in dis.get_instructions(code):
        if step.opname == "STORE_NAME" and step.argval in _PLACES:
            steps.pop()
        elif step.opname != "EXTENDED_ARG":
            steps.append(step)
    return steps
