"""The message for a variable that demands itself."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import groupby, takewhile
from typing import TypeAlias

from eductor.analysis.plan import Plan
from eductor.core import Move, Node, Reference, Variable, children, position
from eductor.errors import CycleError, LimitError, LucidError
from eductor.spans import annotate
from eductor.values import describe_context

Waiting: TypeAlias = tuple[Variable, tuple[Hashable, ...]]

_MOST_SHOWN = 12


def cycle_error(plan: Plan, repeated: Waiting, newest_first: Iterable[Waiting]) -> LucidError:
    between = list(takewhile(lambda demand: demand != repeated, newest_first))
    cycle = [repeated, *reversed(between)]
    members = {variable for variable, _ in cycle}
    for variable in dict.fromkeys(variable for variable, _ in cycle):
        if set(_drifts(plan, variable.body, members, False)) == {True}:
            message = f"`{variable.name}` never reaches a base case, so its demands have no end"
            return LimitError(annotate(message, variable.span))
    cycle = [demand for demand in cycle if demand[0].is_named] or cycle
    links = [link for link, _ in groupby(_describe(plan, demand) for demand in cycle)]
    if len(links) > _MOST_SHOWN:
        half = _MOST_SHOWN // 2
        links[half:-half] = [f"({len(links) - _MOST_SHOWN:,} more)"]
    variable = cycle[0][0]
    message = f"`{variable.name}` demands itself at the same context"
    chain = f"the cycle is {' -> '.join([*links, links[0]])}"
    hint = "a value can depend on an earlier one of its own, as in `x = 0 fby x + 1`"
    return CycleError(annotate(message, variable.span, chain, hint))


def _drifts(plan: Plan, node: Node, members: set[Variable], has_drifted: bool) -> Iterator[bool]:
    """For each mention of a member: whether it lies at a new context that its tag doesn't show.

    `x = next x` varies in nothing, so all its demands have one tag, though no two are the same.
    """
    parts = children(node)
    if isinstance(node, Reference) and node.variable in members:
        yield has_drifted
    elif isinstance(node, Move):
        unseen = (
            position(to) for d, to in node.targets.items() if d not in plan.ranks.of(node.body)
        )
        moves_on = not node.targets or any(to and to[0] and to[1] for to in unseen)
        yield from _drifts(plan, node.body, members, has_drifted or moves_on)
        parts = parts[:-1]
    for part in parts:
        yield from _drifts(plan, part, members, has_drifted)


def _describe(plan: Plan, demand: Waiting) -> str:
    variable, coordinates = demand
    pairs = zip(plan.tags[variable], coordinates, strict=True)
    context = {d.name: at for d, at in pairs if d.name and isinstance(at, int)}
    return f"{variable.name} at {describe_context(context)}" if context else variable.name
