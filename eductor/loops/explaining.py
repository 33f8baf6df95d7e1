"""Says in words how the loops of a plan run, from the code that was really written for it."""

from typing import NamedTuple

from eductor.loops.codegen.kernel import Kernel
from eductor.loops.equations.expressions import Apply, Array, Fold, Index, nodes
from eductor.loops.equations.system import is_library_call
from eductor.loops.pipeline import LoopPlan
from eductor.loops.schedule.parallelism import has_even_length
from eductor.loops.schedule.tree import Loop, nests


class Note(NamedTuple):
    """How a variable runs, and what keeps it from running faster, if anything does."""

    how: str
    held_back: str = ""

    def __str__(self) -> str:
        return "; ".join(filter(None, self))


def describe(plan: LoopPlan, kernel: Kernel) -> dict[str, Note]:
    """By name. Where several arrays have one name, it is the one with the most work."""
    around = nests(plan.schedule.nodes)
    by_work = sorted(around, key=plan.estimates.work)
    return {array.name: _note(array, around[array], plan, kernel) for array in by_work}


def _note(array: Array, loops: tuple[Loop, ...], plan: LoopPlan, kernel: Kernel) -> Note:
    phrases = ["in blocks"]
    for loop in loops:
        along = _spoken(loop.axes[array].along)
        if loop.search:
            phrases.append(f"along {along} until its search ends")
        elif loop.is_carried:
            phrases.append(f"{'for' if loop.axes[array].scale > 0 else 'back'}wards along {along}")
            phrases += ["in tiles of several steps"] * bool(loop.tiling)
        elif loop.lanes > 1:
            phrases.append(f"vectorised along {along}")
    if array.scattered:
        return Note(", ".join([*phrases, "in one pass that scatters"]))
    if kernel.lanes.get(array, 1) > 1:
        is_across = any(loop.lanes > 1 for loop in loops)
        return Note(", ".join(phrases if is_across else [*phrases, "with its fold vectorised"]))
    reason = _why_scalar(array, loops[-1], plan) if loops else ""
    return Note(", ".join(phrases), reason and f"line {array.span.line}: {reason}")


def _why_scalar(array: Array, loop: Loop, plan: LoopPlan) -> str:
    index = loop.axes[array].along
    if loop.is_carried:
        return f"each value waits for an earlier one along {_spoken(index)}, so it isn't vectorised"
    for node in nodes(plan.equations[array]):
        if index in node.free and is_library_call(node) and isinstance(node, Apply):
            return f"`{node.primitive.name}` takes one value at a time, so it isn't vectorised"
        if index in node.free and isinstance(node, Fold) and not has_even_length(node, index):
            return f"the length of its fold varies along {_spoken(index)}, so it isn't vectorised"
    return ""


def _spoken(index: Index) -> str:
    return index.dimension.name or ("an argument" if index.dimension.holds else "a list")
