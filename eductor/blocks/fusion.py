"""A copy of the program, shaped for loops.

A variable is fused into its reader where that repeats no work, or where it only tests coordinates,
so that guards can be seen. Costly expressions that vary less than their loop are hoisted out.
"""

from collections.abc import Mapping

from eductor.analysis.dependencies import Dependencies
from eductor.analysis.fanning import Fanning
from eductor.analysis.footprints import Footprint
from eductor.analysis.plan import Plan, analyse
from eductor.analysis.tabling import hoist
from eductor.core import (
    DEEPEST,
    Apply,
    Constant,
    Coordinate,
    Fold,
    If,
    Logic,
    Move,
    Node,
    Read,
    Reference,
    Variable,
    depth,
    position,
    rebuilt,
    walk,
)
from eductor.values import Value

LONGEST_UNROLLED = 8
_MOST_NODES_FUSED = 400
_MOST_READS_REPEATED = 3
_LARGEST_GUARD = 40
_CHEAP_OPERATORS = {
    "+",
    "-",
    "*",
    "not",
    "==",
    "!=",
    "<",
    "<=",
    ">",
    ">=",
    "eq",
    "ne",
    "lt",
    "le",
    "gt",
    "ge",
    "min",
    "max",
    "abs",
}


def fused(plan: Plan, known: Mapping[Variable, Value]) -> tuple[Plan, dict[Variable, Variable]]:
    """The new plan, and each old variable's copy in it. `known` values become constants."""
    copies = {
        v: Variable(v.name, v.span, v.is_named, stays_special=v.stays_special)
        for v in plan.variables
    }
    fusible: dict[Variable, Node] = {}

    def copied(node: Node, level: int) -> Node:
        if not isinstance(node, Reference):
            return rebuilt(node, lambda child: copied(child, level + 1))
        if node.variable in known:
            return Constant(known[node.variable])
        body = fusible.get(node.variable)
        return (
            body
            if body and level + depth(body) <= 2 * DEEPEST
            else Reference(copies[node.variable])
        )

    for variable, copy in copies.items():
        copy.body = copied(variable.body, 0)
        if (
            _is_guard(copy.body)
            or _is_light(plan, variable, copy.body)
            or _repeats_no_work(plan, variable, copy.body)
        ):
            fusible[variable] = copy.body
    roots = list(copies.values())
    hoist(Dependencies(roots), _is_worth_a_block, is_unrolled)
    return analyse(roots, Fanning()), copies


def is_unrolled(fold: Fold) -> bool:
    """Whether it is a short fold with constant bounds, such as a stencil's neighbourhood."""
    match fold.start, fold.stop:
        case Constant(start), Constant(stop) if type(start) is type(stop) is int:
            size = sum(1 for _ in walk(fold.body))
            inner = [n for n in walk(fold.body) if isinstance(n, Fold)]
            is_small = size <= _LARGEST_GUARD and len(inner) <= 2 and all(map(is_unrolled, inner))
            return 0 < stop - start <= (LONGEST_UNROLLED if len(inner) < 2 else 3) and is_small
    return False


def _is_guard(body: Node) -> bool:
    nodes = list(walk(body))
    return len(nodes) <= _LARGEST_GUARD and all(
        isinstance(node, Constant | Coordinate | Logic | If | Move)
        or (isinstance(node, Apply) and node.primitive.name in _CHEAP_OPERATORS)
        for node in nodes
    )


def _is_light(plan: Plan, variable: Variable, body: Node) -> bool:
    """Whether computing it again at each read costs about as little as storing and loading it."""
    nodes = list(walk(body))
    reads = sum(isinstance(node, Reference | Read) for node in nodes)
    is_small = len(nodes) * len(plan.dependencies.readers[variable]) <= _MOST_NODES_FUSED
    is_cheap = not _is_worth_a_block(body) and 0 < reads <= _MOST_READS_REPEATED
    ranks = {len(plan.tags[reader]) for reader in plan.dependencies.readers[variable]}
    is_in_loop = ranks == {len(plan.tags[variable])}
    return is_small and is_cheap and is_in_loop and variable not in plan.dependencies.cycle_heads


def _repeats_no_work(plan: Plan, variable: Variable, body: Node) -> bool:
    """Whether one reader demands it at one context, and at a different one for each of its own."""
    readers = [r for r in plan.dependencies.readers[variable] if plan.behind(r) is not variable]
    if len(set(readers)) != 1 or variable in plan.dependencies.cycle_heads:
        return False
    nodes = list(walk(body))
    has_loop = any(isinstance(node, Fold) and not is_unrolled(node) for node in nodes)
    if has_loop or len(nodes) * len(readers) > _MOST_NODES_FUSED:
        return False
    edges = [edge for edge in Footprint(readers[0], plan.tags).edges if edge.read is variable]
    coordinates = edges[0].coordinates.values()
    symbols = [symbol for at in coordinates if at for symbol in at.terms]
    is_one_to_one = len(symbols) == len(set(symbols)) and set(symbols) >= set(plan.tags[readers[0]])
    is_in_place = all(at and len(at.terms) <= 1 for at in coordinates)
    is_invariant = edges[0].fold_count > len(set(symbols) - set(plan.tags[readers[0]]))
    is_one_context = all(edge.coordinates == edges[0].coordinates for edge in edges)
    return is_one_to_one and is_in_place and is_one_context and not is_invariant


def _is_worth_a_block(tree: Node) -> bool:
    """Whether it takes longer to compute than to load, or might be laid out better than it is."""
    for node in walk(tree):
        match node:
            case Fold():
                return True
            case Apply(primitive) if primitive.name not in _CHEAP_OPERATORS and primitive.is_strict:
                # `cyclic` must stay where region inference and the interior can see it.
                if not (primitive.name in ("%", "mod") and position(node.operands[0])):
                    return True
            case Read(_, dimensions) if len(dimensions) > 1 and node is tree:
                return True
    return False
