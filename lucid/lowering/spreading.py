"""A call of a function whose parameters state their depth.

Such a parameter reads its value from the coordinate of an opaque dimension, which no operator of
the callee can move. The call is lowered once, and then reached at one set of such coordinates, or
at one for each instance that spreading makes.
"""

from collections.abc import Callable

from eductor.core import (
    Apply,
    Constant,
    Coordinate,
    Dimension,
    Fold,
    If,
    Move,
    Node,
    Reference,
    Variable,
)
from eductor.primitives import FUNCTIONS, OPERATORS, Primitive
from eductor.primitives.activations import HOLD, RELEASE
from eductor.primitives.instances import REASSEMBLE, spreading
from eductor.primitives.reductions import COLLECT_ALL
from eductor.values import Kind
from lucid.lowering.environment import Lowerer, Place
from lucid.syntax import tree


def spreading_call(
    lowerer: Lowerer,
    use: tree.Use,
    depths: dict[int, int],
    arguments: list[Variable],
    call: Callable[[list[Variable], Place], Node],
    place: Place,
) -> Node:
    """`depths` is by the position of the parameter. `call` lowers the call with given arguments."""
    span = place.span(use.span)

    def apply(primitive: Primitive, *operands: Node) -> Node:
        return Apply(primitive, operands, span)

    def element(items: Node, position: Node) -> Node:
        return apply(OPERATORS["element"], items, position)

    def variable(body: Node) -> Variable:
        return lowerer.later(use.span, place, lambda _: body)

    holders = {position: Dimension(None, Kind.ANY) for position in depths}
    passed = [
        variable(apply(RELEASE, Coordinate(holders[position]))) if position in holders else argument
        for position, argument in enumerate(arguments)
    ]
    instance = Reference(lowerer.later(use.span, place, lambda top: call(passed, top)))

    def called_with(values: list[Node]) -> Node:
        held = (apply(HOLD, value) for value in values)
        return Move(instance, dict(zip(holders.values(), held, strict=True)), span)

    given: list[Node] = [Reference(arguments[position]) for position in depths]
    is_needed, instances = spreading(use.name.text, tuple(depths.values()))
    taken_apart = Reference(variable(apply(instances, *given)))
    shape, rows = (element(taken_apart, Constant(part)) for part in range(2))
    number = Dimension(None)
    row = element(rows, Coordinate(number))
    each = called_with([element(row, Constant(column)) for column in range(len(given))])
    results = Fold(COLLECT_ALL, number, each, Constant(0), apply(FUNCTIONS["length"], rows), span)
    spread = apply(REASSEMBLE, shape, results)
    return Reference(variable(If(apply(is_needed, *given), spread, called_with(given), span)))
