"""The message for a variable that demands itself."""

from collections.abc import Hashable, Iterable
from itertools import groupby, takewhile
from typing import TypeAlias

from eductor.analysis.plan import Plan
from eductor.core import Variable
from eductor.errors import CycleError
from eductor.spans import annotate
from eductor.values import describe_context

Waiting: TypeAlias = tuple[Variable, tuple[Hashable, ...]]

_MOST_SHOWN = 12


def cycle_error(plan: Plan, repeated: Waiting, newest_first: Iterable[Waiting]) -> CycleError:
    between = list(takewhile(lambda demand: demand != repeated, newest_first))
    cycle = [repeated, *reversed(between)]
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


def _describe(plan: Plan, demand: Waiting) -> str:
    variable, coordinates = demand
    pairs = zip(plan.tags[variable], coordinates, strict=True)
    context = {d.name: at for d, at in pairs if d.name and isinstance(at, int)}
    return f"{variable.name} at {describe_context(context)}" if context else variable.name
