"""Finds what keeps a system out of loops, and the parts of it that are regular all the same."""

from eductor.graphs import depth_first
from eductor.loops.equations.expressions import Array, Fold, Foreign, loads, nodes
from eductor.loops.equations.system import System
from eductor.loops.refusal import Refusal


def frontier(system: System) -> tuple[Refusal | None, list[Array]]:
    """The first obstacle, if any, and the costly regular arrays that the irregular ones load."""
    found = {
        array: min(foreign, key=lambda node: node.depth)
        for array, body in system.equations.items()
        if (foreign := [node for node in nodes(body) if isinstance(node, Foreign)])
    }
    if not found:
        return None, []
    reads = {array: system.reads(array) for array in system.equations}
    readers: dict[Array, list[Array]] = {array: [] for array in reads}
    for reader, arrays in reads.items():
        for array in arrays:
            readers[array].append(reader)
    irregular = set(depth_first(found, readers.__getitem__)[0])
    _, recurrent = depth_first(reads, reads.__getitem__)
    heavy = [a for a, body in system.equations.items() if body.has_fold or a in recurrent]
    costly = set(depth_first(heavy, readers.__getitem__)[0]) - irregular
    first = next(iter(found.values()))
    regular = [
        array for array in reads if array in costly and irregular.intersection(readers[array])
    ]
    return Refusal(first.reason, first.span), regular


def sieve(system: System) -> Refusal | None:
    """A search through a recurrence's own values, made again at each place along the way.

    Each step then needs more of the one before, and nothing tells how much.
    """
    components = system.components()
    for array, body in system.equations.items():
        for fold in (n for n in nodes(body) if isinstance(n, Fold) and n.stop is None):
            searched = (load.array for load in loads(fold.body) if fold.index in load.free)
            moves = any(index.dimension is fold.index.dimension for index in fold.free)
            if moves and any(components[other] is components[array] for other in searched):
                return Refusal(f"`{array.name}` searches its own earlier values", array.span)
    return None
