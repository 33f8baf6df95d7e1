"""The primitives that stand behind control flow. No program names them."""

from functools import cache

from eductor.primitives.comparison import is_boolean
from eductor.primitives.maths import whole_to_integer
from eductor.primitives.row import Case, Fault, Machine, Primitive, exactly, expect, unchanged
from eductor.values import Kind, Value, describe


def _coordinate(value: Value) -> int:
    if type(value) is int or (type(value) is float and value.is_integer()):
        return int(value)
    raise Fault(f"a coordinate must be a whole number, but this is {describe(value)}")


def _llvm_coordinate(m: Machine, real: str) -> str:
    m.require(m.emit(f"fcmp oeq double {real}, {m.call('llvm.trunc.f64', real)}"))
    return whole_to_integer(m, real)


AS_COORDINATE = Primitive(
    "coordinate",
    exactly(1),
    _coordinate,
    (
        Case((Kind.INTEGER,), Kind.INTEGER, unchanged, "{0}"),
        Case((Kind.REAL,), Kind.INTEGER | Kind.ERROR, _llvm_coordinate),
    ),
)

# Strictness does all the work: `eod` if any operand is, else the leftmost error.
PROPAGATE = Primitive("propagate", range(2**31), lambda *values: values[0], results=Kind.NONE)


@cache
def undecided(name: str, arity: int) -> Primitive:
    """The result of `if`, `and` and the like, once it is known that an operand isn't a boolean."""

    def meaning(*values: Value) -> None:
        expect(name, "a boolean" if arity == 1 else "two booleans", is_boolean, *values)

    return Primitive(name, exactly(arity), meaning)
