"""Keeps a recurrence in registers while a fold runs along it, instead of in its table.

In `k asa.k x == 1`, each round wants `x` here, which wants `x` one back. So `x` is computed in
line, and carried to the next round. Nothing is computed early: a round that doesn't demand `x`
carries nothing, and the next then asks the warehouse as usual.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from eductor import core
from eductor.analysis.footprints import Footprint
from eductor.analysis.plan import Plan
from eductor.core import Variable
from eductor.primitives.comparison import SPECIAL_TESTS
from eductor.routines.expressions import Context, Expressions
from eductor.routines.steps import Copy, Demand, Is, Keep, Literal, Operand, Position, Register
from eductor.sources import CallableSource
from eductor.values import Kind

_MOST_NODES_IN_LINE = 300
_DEEPEST_IN_LINE = 32  # Python allows only so many levels of indentation


class _Carried(NamedTuple):
    """A value, and whether there is one."""

    value: Register
    is_set: Register


class Carrier:
    def __init__(self, out: Expressions, fold: core.Fold, context: Context) -> None:
        """The context is that of the loop's body."""
        self.out = out
        self.dimension = fold.dimension
        self.context = context
        self.room = _MOST_NODES_IN_LINE
        self.in_line = _worth_carrying(out.plan, fold, context) if out.has_tables else {}
        self.now = {variable: self._empty(variable) for variable in self.in_line}
        self.before = {variable: self._empty(variable) for variable in self.in_line}

    def demand(self, variable: Variable, coordinates: tuple[Position, ...]) -> Operand | None:
        """The variable's value, if it is one that is carried and is wanted here or one back."""
        out = self.out
        if variable in self.in_line and coordinates == self._coordinates(variable, -1):
            value, is_set = self.before[variable]
            result = out.register(value.kinds)
            ask = Demand(result, variable, coordinates)
            out.branch(Is(is_set, True), out.copier(result, value), lambda: out.write(ask))
            return result
        if variable in self.in_line and coordinates == self._coordinates(variable, 0):
            self.room -= self.in_line[variable]
            if self.room >= 0:
                computed = out.value(variable.body, self.context)
                value, is_set = self.now[variable]
                out.write(Copy(value, computed), Copy(is_set, Literal(True)))
                return computed
        return None

    def end_round(self) -> None:
        for variable, now in self.now.items():
            self.out.write(*map(Copy, self.before[variable], now), Copy(now.is_set, Literal(False)))

    def end_loop(self) -> None:
        """Leave the last values in the warehouse, since `x asa p` goes on to demand one."""
        for variable, (value, is_set) in self.now.items():
            keep = Keep(variable, self._coordinates(variable, 0), value)
            self.out.branch(Is(is_set, True), partial(self.out.write, keep))

    def _coordinates(self, variable: Variable, shift: int) -> tuple[Position, ...]:
        tag = self.out.plan.tags[variable]
        return tuple(self.context[d] + (shift if d is self.dimension else 0) for d in tag)

    def _empty(self, variable: Variable) -> _Carried:
        value = self.out.register(self.out.plan.kinds.of_variable[variable])
        is_set = self.out.register(Kind.BOOLEAN)
        self.out.write(Copy(value, Literal(False)), Copy(is_set, Literal(False)))
        return _Carried(value, is_set)


def _worth_carrying(plan: Plan, fold: core.Fold, context: Context) -> dict[Variable, int]:
    """The small variables that the fold reaches along its dimension, with their sizes.

    There are none unless one of them looks back a single step, and none looks further.
    """
    if (
        plan.is_explained
        or plan.fanning.may_wait(fold)
        or not isinstance(fold.start, core.Constant)
    ):
        return {}
    sizes: dict[Variable, int] = {}
    looks_back = False
    waiting = list(_referred_to_here(fold.body))
    while waiting:
        variable = waiting.pop()
        tag = plan.tags[variable]
        if variable in sizes or fold.dimension not in tag or not set(tag) <= context.keys():
            continue
        nodes = list(core.walk(variable.body))
        if variable in plan.cycle_watchers or not all(map(_is_cheap, nodes)):
            continue
        sizes[variable] = len(nodes)
        if sum(sizes.values()) > _MOST_NODES_IN_LINE:
            return {}
        for edge in Footprint(variable, plan.tags).edges:
            if fold.dimension in edge.shifts:
                along = edge.shifts.pop(fold.dimension)
                if along not in ((0, 0), (-1, -1)) or any(
                    s != (0, 0) for s in edge.shifts.values()
                ):
                    return {}
                looks_back |= along == (-1, -1)
                waiting.append(edge.read)
    is_shallow = sum(core.depth(variable.body) for variable in sizes) <= _DEEPEST_IN_LINE
    return sizes if looks_back and is_shallow else {}


def _referred_to_here(node: core.Node) -> Iterator[Variable]:
    if isinstance(node, core.Reference):
        yield node.variable
    parts = core.children(node)
    for part in parts[:-1] if isinstance(node, core.Move | core.Fold) else parts:
        yield from _referred_to_here(part)


def _is_cheap(node: core.Node) -> bool:
    match node:
        case core.Apply(primitive):
            return bool(primitive.cases) or primitive in SPECIAL_TESTS
        case core.Read(source):
            return not isinstance(source, CallableSource)
    return not isinstance(node, core.Fold)
