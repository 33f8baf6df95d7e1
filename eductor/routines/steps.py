"""The steps of a routine, and what they work on."""

from dataclasses import dataclass
from typing import TypeAlias

from eductor.core import Variable
from eductor.primitives import Primitive
from eductor.sources import Source
from eductor.spans import Span
from eductor.values import Kind, Value, kind_of


@dataclass(eq=False, slots=True)
class Register:
    """Holds a value of these kinds. One that `is_coordinate` holds a machine integer natively."""

    number: int
    kinds: Kind
    is_coordinate: bool = False


@dataclass(frozen=True, slots=True)
class Position:
    """A coordinate: a register's, if any, plus a constant."""

    base: Register | None
    offset: int = 0

    @property
    def kinds(self) -> Kind:
        return self.base.kinds if self.base else Kind.INTEGER

    def __add__(self, by: int) -> "Position":
        return Position(self.base, self.offset + by)


@dataclass(eq=False, slots=True)
class Literal:
    value: Value

    @property
    def kinds(self) -> Kind:
        return kind_of(self.value)


Operand: TypeAlias = Register | Position | Literal


@dataclass(slots=True)
class Is:
    operand: Operand
    truth: bool


@dataclass(slots=True)
class OfKind:
    """Whether every operand is of one of these kinds."""

    operands: tuple[Operand, ...]
    kinds: Kind


@dataclass(slots=True)
class Below:
    low: Position
    high: Position


@dataclass(slots=True)
class IsKept:
    """Whether the warehouse has the routine's own variable at these coordinates."""

    coordinates: tuple[Position, ...]


Test: TypeAlias = Is | OfKind | Below | IsKept


@dataclass(slots=True)
class Copy:
    """Where the target is a coordinate, the source is known to be an integer."""

    target: Register
    source: Operand


@dataclass(slots=True)
class Compute:
    """`context` is what an error that arises here should show."""

    target: Register
    primitive: Primitive
    operands: tuple[Operand, ...]
    span: Span
    context: tuple[tuple[str, Position], ...]


@dataclass(slots=True)
class Demand:
    target: Register
    variable: Variable
    coordinates: tuple[Position, ...]


@dataclass(slots=True)
class Keep:
    """Puts a value of another variable in the warehouse."""

    variable: Variable
    coordinates: tuple[Position, ...]
    value: Operand


@dataclass(slots=True)
class Spawn:
    """Says that this demand will be made, so that it can start now if there are workers."""

    variable: Variable
    coordinates: tuple[Position, ...]


@dataclass(slots=True)
class Fetch:
    target: Register
    source: Source
    coordinates: tuple[Position, ...]


@dataclass(slots=True)
class Branch:
    test: Test
    then: "list[Step]"
    otherwise: "list[Step]"


@dataclass(slots=True)
class Loop:
    """Repeats until a `Break`."""

    body: "list[Step]"


@dataclass(slots=True)
class Break:
    pass


Step: TypeAlias = Copy | Compute | Demand | Keep | Spawn | Fetch | Branch | Loop | Break


@dataclass(slots=True)
class Routine:
    variable: Variable
    parameters: tuple[Register, ...]
    registers: list[Register]
    steps: list[Step]
    result: Operand
