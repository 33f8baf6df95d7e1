"""A system of equations, and what it costs to evaluate one."""

from dataclasses import dataclass, replace

from eductor.graphs import depth_first, strong_components
from eductor.loops.equations.algebra import DEFINED
from eductor.loops.equations.expressions import (
    Affine,
    Apply,
    Array,
    Const,
    Expr,
    Fold,
    Index,
    Scalar,
    loads,
    nodes,
)
from eductor.primitives import FUNCTIONS, OPERATORS
from eductor.values import Kind

# In additions. A fold of unknown length counts as long.
FOLD_COST = 1000
_LIBRARY_CALL_COST = 40
_COSTS = {
    **{OPERATORS[name]: 6 for name in ("/", "div", "mod", "%")},
    FUNCTIONS["sqrt"]: 8,
    DEFINED: 0,
}
_SQUARES = (Affine((), 2), Const(2.0))


@dataclass(frozen=True, slots=True)
class Result:
    """A part of the demanded box, which its array's equation writes in place.

    `axes` has an entry for each axis of the box: one of the array's indices, or a position.
    """

    array: Array
    axes: tuple[Index | int, ...]


@dataclass(frozen=True, slots=True)
class SearchLoop:
    """Arrays that advance together along `index`, until the array `stop` is decided.

    Each has the `shared` indices, and there is one search for each value of those.
    """

    stop: Array
    shared: tuple[Index, ...]
    index: Index
    members: tuple[Array, ...]


@dataclass(frozen=True, slots=True)
class System:
    """`equations` has what the results need, each after those that it loads, cycles aside."""

    equations: dict[Array, Expr]
    results: tuple[Result, ...]
    searches: tuple[SearchLoop, ...] = ()

    def reads(self, array: Array) -> list[Array]:
        return list(dict.fromkeys(load.array for load in loads(self.equations[array])))

    def with_equations(self, equations: dict[Array, Expr]) -> "System":
        """The system with these equations, put in order, and without those that nothing needs."""
        changed = replace(self, equations=equations)
        order, _ = depth_first((result.array for result in self.results), changed.reads)
        searches = tuple(
            replace(search, members=tuple(m for m in search.members if m in order))
            for search in self.searches
            if search.stop in order
        )
        return replace(self, equations={a: equations[a] for a in order}, searches=searches)

    def components(self) -> dict[Array, Array]:
        """For each array, the one that stands for all that it is in a cycle with."""
        return strong_components({array: self.reads(array) for array in self.equations})


def is_library_call(node: Expr) -> bool:
    """Whether it calls the C library, which takes one value at a time."""
    match node:
        case Apply(primitive, (_, exponent)) if primitive is OPERATORS["**"]:
            return node.operands[0].kind is not Kind.INTEGER and exponent not in _SQUARES
        case Apply(primitive, _) if primitive in (OPERATORS["mod"], OPERATORS["%"]):
            return Kind.REAL in node.kind
    return isinstance(node, Apply) and node.primitive.calls_library


def own_cost(node: Expr) -> int:
    if is_library_call(node):
        return _LIBRARY_CALL_COST
    match node:
        case Affine() | Const() | Scalar():
            return 0
        case Fold():
            return FOLD_COST
        case Apply(primitive):
            return _COSTS.get(primitive, 1)
    return 1


def cost(expr: Expr) -> int:
    return sum(map(own_cost, nodes(expr)))
