"""The core form: a graph of variables, each defined by a tree of a few kinds of node.

No tree is more than about `DEEPEST` nodes deep. What lies deeper goes in a variable of its own,
so a pass may recurse over a tree, but must not recurse from one variable into the next.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Literal, TypeAlias

from eductor.primitives import OPERATORS, Primitive, Reduction
from eductor.sources import Source
from eductor.spans import Span
from eductor.values import Kind, Value

DEEPEST = 24

_serial_numbers = count()


@dataclass(eq=False, slots=True)
class Dimension:
    """A dimension with no name is the compiler's own, and no message shows it.

    One that belongs to a function `holds` calls, or an argument's values, of these kinds. Unless
    they are all integers it is opaque: a value must be wrapped to serve as its coordinate.
    """

    name: str | None
    holds: Kind | None = None
    serial: int = field(default_factory=_serial_numbers.__next__)

    @property
    def is_opaque(self) -> bool:
        return self.holds not in (None, Kind.INTEGER)


Rank: TypeAlias = frozenset[Dimension]


def in_order(rank: Rank) -> tuple[Dimension, ...]:
    return tuple(sorted(rank, key=lambda dimension: dimension.serial))


@dataclass(eq=False, slots=True, repr=False)
class Variable:
    """What the warehouse keeps values of.

    One that the compiler made is not `is_named`, and takes its name from the definition it is in.
    `function` is the called function that it is part of, if any. `calls` are the copied calls that
    it is inside, outermost first: each function's name, and where it was called. One that
    `stays_special` is a recurrence that repeats its first `eod` or error, and demands no more.
    """

    name: str
    span: Span
    is_named: bool = False
    function: "Function | None" = None
    calls: tuple[tuple[str, Span], ...] = ()
    role: Literal["variable", "call", "parameter", "input"] = "variable"
    stays_special: bool = False
    body: "Node" = field(init=False)


@dataclass(eq=False, slots=True, repr=False)
class Function:
    """A function that stays a call, because it is recursive or too large to copy.

    It can name the dimensions in `visible`. Any other that a caller hands it goes by one of its
    `formals`. `activation` tells its calls apart, and each parameter in `by_value` has a dimension
    whose coordinate is the argument's value.
    """

    body: Variable
    visible: Rank
    formals: list[Dimension]
    parameters: list[Variable] = field(default_factory=list)
    sites: "list[Call]" = field(default_factory=list)
    activation: Dimension = field(default_factory=lambda: Dimension(None, Kind.OTHER))
    by_value: dict[int, Dimension] = field(default_factory=dict)
    moved: Rank = frozenset()


@dataclass(eq=False, slots=True)
class Constant:
    """One that comes from the run's inputs has an `origin`, which equal copies of it share."""

    value: Value
    origin: Hashable = None


@dataclass(eq=False, slots=True)
class Coordinate:
    dimension: Dimension


@dataclass(eq=False, slots=True)
class Reference:
    variable: Variable


@dataclass(eq=False, slots=True)
class Read:
    """An input, with a dimension for each of its axes."""

    source: Source
    dimensions: tuple[Dimension, ...]


@dataclass(eq=False, slots=True)
class Move:
    """The body at another context. Every target is evaluated before any dimension changes."""

    body: "Node"
    targets: "dict[Dimension, Node]"
    span: Span


@dataclass(eq=False, slots=True)
class If:
    condition: "Node"
    then: "Node"
    otherwise: "Node"
    span: Span
    written_as: str = "if"


@dataclass(eq=False, slots=True)
class Logic:
    """`or` when `decider` is true, `and` when it is false: either side can decide."""

    decider: bool
    left: "Node"
    right: "Node"
    span: Span


@dataclass(eq=False, slots=True)
class Apply:
    primitive: Primitive
    operands: "tuple[Node, ...]"
    span: Span


@dataclass(eq=False, slots=True)
class Fold:
    """The body reduced along a dimension, from `start` up to `stop`, or else until `eod`."""

    reduction: Reduction
    dimension: Dimension
    body: "Node"
    start: "Node"
    stop: "Node | None"
    span: Span


@dataclass(eq=False, slots=True)
class Call:
    """A call by name. `actuals` are the dimensions that the function's formals stand for."""

    function: Function
    arguments: list[Variable]
    actuals: list[Dimension]
    span: Span


@dataclass(eq=False, slots=True)
class Argument:
    """The body of a function's parameter: the argument of whichever call is active."""

    function: Function
    index: int


Node: TypeAlias = (
    Constant | Coordinate | Reference | Read | Move | If | Logic | Apply | Fold | Call | Argument
)


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Apply(_, operands):
            return operands
        case Move(body, targets):
            return (*targets.values(), body)
        case If(condition, then, otherwise):
            return (condition, then, otherwise)
        case Logic(_, left, right):
            return (left, right)
        case Fold(_, _, body, start, stop):
            return (start, body) if stop is None else (start, stop, body)
    return ()


def rebuilt(node: Node, change: Callable[[Node], Node]) -> Node:
    """A node like this one, with each child changed."""
    match node:
        case Apply(primitive, operands, span):
            return Apply(primitive, tuple(map(change, operands)), span)
        case Move(body, targets, span):
            return Move(change(body), {d: change(target) for d, target in targets.items()}, span)
        case If(condition, then, otherwise, span, written_as):
            return If(change(condition), change(then), change(otherwise), span, written_as)
        case Logic(decider, left, right, span):
            return Logic(decider, change(left), change(right), span)
        case Fold(reduction, dimension, body, start, stop, span):
            stop = stop and change(stop)
            return Fold(reduction, dimension, change(body), change(start), stop, span)
    return node


def walk(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        node = waiting.pop()
        yield node
        waiting.extend(children(node))


def calls_host(tree: Node) -> bool:
    return any(isinstance(node, Apply) and node.primitive.is_host for node in walk(tree))


def position(node: Node) -> tuple[Dimension | None, int] | None:
    """The node as a dimension's coordinate, if any, plus a small constant. None if it isn't one."""
    match node:
        case Coordinate(dimension):
            return dimension, 0
        case Constant(value) if type(value) is int and abs(value) < 2**40:
            return None, value
        case Apply(primitive, (Coordinate(dimension), Constant(by))) if type(by) is int:
            if primitive in (OPERATORS["+"], OPERATORS["-"]) and abs(by) < 2**20:
                return dimension, by if primitive is OPERATORS["+"] else -by
    return None


def depth(node: Node) -> int:
    return 1 + max(map(depth, children(node)), default=0)
