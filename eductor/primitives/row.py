"""What a row of the table of primitives holds.

`meaning` is the definition, on any values. The cases are shortcuts for machine values, which a
back end may take when it likes. Whatever no case covers goes to the meaning.
"""

import struct
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from eductor.values import Kind, Value, describe

if TYPE_CHECKING:
    from array import array

ANY_NUMBER_OF = 2**31


class Fault(Exception):
    """Raised by a meaning to give an error value. The caller adds the place and the context."""


class Machine(Protocol):
    """What a case needs to write LLVM instructions. Operands are i64, double or i1."""

    def emit(self, instruction: str) -> str:
        """Add an instruction, and give the name of its result."""

    def require(self, condition: str) -> None:
        """Leave the operation to the meaning unless this i1 is true."""

    def checked(self, operation: str, left: str, right: str) -> str:
        """`add`, `sub` or `mul` on integers, which is required not to overflow."""

    def divisor(self, dividend: str, divisor: str) -> str:
        """A divisor that is safe to divide by, and is required to be the one given."""

    def call(self, function: str, *reals: str) -> str:
        """A function of the C maths library, or an LLVM intrinsic, on reals."""


@dataclass(frozen=True, slots=True)
class Case:
    """A shortcut for operands of these kinds. An operand listed as NUMBER is taken as a real.

    `python` is an expression over `{0}`, `{1}`, good where `guard` is true. `result` must cover
    what the meaning can give for such operands. Where the result is NONE the case picks one of two
    operands, and `llvm` says whether it is the second. With `is_exact`, an integer is taken as a
    real only if that loses nothing.
    """

    operands: tuple[Kind, ...]
    result: Kind
    llvm: Callable[..., str]
    python: str | None = None
    guard: str | None = None
    is_exact: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class Primitive:
    """A pointwise operation.

    `results` covers what the meaning gives where no case applies, apart from errors. A strict
    primitive never sees `eod` or an error, and one that spreads never sees a list. One that
    `divides` fails, within its cases, only when its last operand is zero. One that `may_refuse`
    can raise LimitError. `inline` is a Python expression that is as good as the meaning
    for any operands. One that `is_host` is the caller's own function, so it is never applied unless
    it is demanded. `cost` gives the work and the depth of one application, from its operands and
    its result, where they aren't both 1. One that `calls_library` has cases that call a C function.
    One with a `table` gives the element of it at its operand. One of a family that is made as
    needed has a `detail`: the family's name, and what tells it from the others.
    """

    name: str
    arities: range
    meaning: Callable[..., Value]
    cases: tuple[Case, ...] = ()
    results: Kind = Kind.NONE
    is_strict: bool = True
    spreads: bool = False
    divides: bool = False
    may_refuse: bool = False
    inline: str = ""
    is_host: bool = False
    cost: Callable[[Sequence[Value], Value], tuple[int, int]] | None = None
    calls_library: bool = False
    table: "array[Any] | None" = None
    detail: tuple[str, Hashable] | None = None


def exactly(count: int) -> range:
    return range(count, count + 1)


def at_least(count: int) -> range:
    return range(count, ANY_NUMBER_OF)


def host_primitive(name: str) -> Primitive:
    """Stands for a host function, which the back end looks up by name and calls for itself."""
    return Primitive(name, at_least(0), lambda *operands: operands, results=Kind.ANY, is_host=True)


def instruction(template: str) -> Callable[..., str]:
    """The `llvm` of a case that is one instruction."""
    return lambda machine, *operands: machine.emit(template.format(*operands))


def real_literal(real: float) -> str:
    """A real as an LLVM operand, to the bit."""
    return f"0x{struct.pack('>d', real).hex().upper()}"


def unchanged(_: Machine, operand: str) -> str:
    return operand


def is_number(value: Value) -> bool:
    return type(value) is int or type(value) is float


def expect(name: str, wanted: str, accepts: Callable[[Value], bool], *operands: Value) -> None:
    """Raise a fault that names the first operand that isn't acceptable."""
    for position, operand in enumerate(operands):
        if not accepts(operand):
            which = _which(name, position, operands)
            raise Fault(f"`{name}` needs {wanted}, but {which} {describe(operand)}")


def _which(name: str, position: int, operands: Sequence[Value]) -> str:
    if len(operands) == 1:
        return "is given"
    is_infix = not name.isidentifier() or name in (
        "div",
        "mod",
        "and",
        "or",
        "lt",
        "le",
        "gt",
        "ge",
    )
    return f"its {('left', 'right')[position]} side is" if is_infix else "is given"
