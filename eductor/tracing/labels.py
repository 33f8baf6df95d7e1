"""A value's identity, as the engine knows it and as the user does."""

from collections.abc import Container, Hashable, Sequence
from typing import NamedTuple

from eductor.analysis.plan import Plan
from eductor.core import Apply, Coordinate, Dimension, Fold, Move, Read, Reference, Variable, walk
from eductor.primitives.activations import RELEASE
from eductor.spans import Span
from eductor.values import Value


class Site(NamedTuple):
    """A variable at the coordinates of its tag."""

    variable: Variable
    coordinates: tuple[Hashable, ...]


class Label(NamedTuple):
    """`role` is a variable's, or "host". A call has `arguments` as far as their values are known.

    `hidden` has the coordinates that the context leaves out. They are for telling values apart.
    """

    name: str
    role: str
    span: Span
    context: dict[str, int]
    arguments: tuple[tuple[str | None, Value], ...] = ()
    hidden: tuple[Hashable, ...] = ()


def host_label(name: str, span: Span, operands: Sequence[Value], context: dict[str, int]) -> Label:
    return Label(name, "host", span, context, tuple((None, operand) for operand in operands))


def dimension_names(
    tag: Sequence[Dimension], entry_times: Container[Dimension] = ()
) -> dict[Dimension, str]:
    """Where two clauses' dimensions share a name, the later one gets a prime."""
    names: dict[Dimension, str] = {}
    for dimension in tag:
        if name := "current" if dimension in entry_times else dimension.name:
            while name in names.values():
                name += "'"
            names[dimension] = name
    return names


class Labeller:
    def __init__(self, plan: Plan) -> None:
        self._axes: dict[Variable, list[tuple[str, int]]] = {}
        self._hidden: dict[Variable, list[int]] = {}
        entry_times = _entry_times(plan)
        for variable, tag in plan.tags.items():
            names = dimension_names(_as_written(variable, tag), entry_times)
            self._axes[variable] = [(name, tag.index(d)) for d, name in names.items()]
            self._hidden[variable] = [axis for axis, d in enumerate(tag) if d not in names]
        self._held = {
            variable: [
                (function.parameters[index].name, tag.index(dimension))
                for index, dimension in function.by_value.items()
                if dimension in tag
            ]
            for variable, tag in plan.tags.items()
            if (function := variable.function) and variable is function.body
        }

    def __call__(self, variable: Variable, coordinates: Sequence[Value]) -> Label:
        context = {name: coordinates[axis] for name, axis in self._axes[variable]}
        if len(context) == len(coordinates):
            return Label(variable.name, variable.role, variable.span, context)
        held = self._held.get(variable, ())
        arguments = tuple((name, RELEASE.meaning(coordinates[axis])) for name, axis in held)
        hidden = tuple(coordinates[axis] for axis in self._hidden[variable])
        return Label(variable.name, variable.role, variable.span, context, arguments, hidden)


def _entry_times(plan: Plan) -> set[Dimension]:
    """The dimensions that hold the time at which a clause with `is current` was entered."""
    moves = (n for variable in plan.variables for n in walk(variable.body) if isinstance(n, Move))
    return {
        dimension
        for move in moves
        for dimension, to in move.targets.items()
        if not dimension.name and isinstance(to, Coordinate) and to.dimension.name == "time"
    }


def _as_written(variable: Variable, tag: Sequence[Dimension]) -> Sequence[Dimension]:
    """An input's dimensions go in the order of its axes."""
    return variable.body.dimensions if isinstance(variable.body, Read) else tag


def is_only_a_look_up(variable: Variable) -> bool:
    """Whether it is the compiler's, and does no more than a little arithmetic on named values.

    Such a variable is better not kept, so that each of its readers is seen to read those values.
    """
    return not variable.is_named and not any(
        isinstance(node, Fold | Read)
        or (isinstance(node, Apply) and (node.primitive.is_host or not node.primitive.cases))
        or (isinstance(node, Reference) and not node.variable.is_named)
        for node in walk(variable.body)
    )
