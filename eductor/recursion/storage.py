"""Decides where each variable's values are kept.

in line   It has no table. Either it is light, or one routine makes every demand for it, at that
          routine's own context, so a register holds it for as long as it is wanted.
paged     A stream. A page has a few coordinates along one axis, of variables that recur together.
constant  It varies in nothing, and has one place.
recalled  A call, or a part of one. Its result is kept only where that pays.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from eductor import core
from eductor.core import Dimension, Node, Rank, Variable
from eductor.graphs import strong_components
from eductor.primitives import FUNCTIONS, OPERATORS
from eductor.primitives.instances import LENGTH_IN_STEP
from eductor.recursion.structure import Structure
from eductor.values import Kind

_MOST_LIGHT_NODES, _MOST_LIGHT_DEMANDS = 40, 2
_MOST_PLACES = 8
_IN_CONSTANT_TIME = {
    LENGTH_IN_STEP,
    OPERATORS["element"],
    *(FUNCTIONS[name] for name in ("hd", "tl", "length", "isnull")),
}


class Paging(NamedTuple):
    tag: tuple[Dimension, ...]
    axis: int
    group: Variable  # one of the variables that demand each other, and so advance together


class _Place(NamedTuple):
    """Where a demand is made: in which routine, after which moves, and inside which folds."""

    home: Variable
    moved: Rank = frozenset()
    loops: tuple[Dimension, ...] = ()


class Storage:
    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._plan = structure.plan
        self._groups = strong_components(structure.demands)
        self._light: dict[Variable, tuple[int, int]] = {}  # each one's nodes and demands
        tabled = {structure.root, *structure.cycle_heads, *self._plan.recurrences}
        for variable in structure.variables:
            if variable not in tabled:
                self._weigh(variable)
        self.in_line: set[Variable] = set()
        self.pages: dict[Paging, list[Variable]] = defaultdict(list)
        self.paging: dict[Variable, Paging] = {}
        places: dict[Variable, set[_Place]] = defaultdict(set)
        for variable in reversed(structure.variables):
            own = places[variable]
            if variable not in tabled and (
                variable in self._light or self._is_local(variable, own)
            ):
                self.in_line.add(variable)
            else:
                own = {_Place(variable)}
                self._page(variable)
            for place in own:
                for demanded, there in _demands(structure.bodies[variable], place):
                    places[demanded].add(there)

    def is_light(self, variable: Variable) -> bool:
        return variable in self._light

    def _weigh(self, variable: Variable) -> None:
        nodes = list(core.walk(self._structure.bodies[variable]))
        read = [node.variable for node in nodes if isinstance(node, core.Reference)]
        size = len(nodes) + sum(self._light.get(each, (0, 1))[0] for each in read)
        demands = sum(self._light.get(each, (0, 1))[1] for each in set(read))
        is_small = size <= _MOST_LIGHT_NODES and demands <= _MOST_LIGHT_DEMANDS
        if is_small and all(map(self._takes_constant_time, nodes)):
            self._light[variable] = size, demands

    def _takes_constant_time(self, node: Node) -> bool:
        if not isinstance(node, core.Apply):
            return not isinstance(node, core.Fold)
        if node.primitive.cases:
            return not any(Kind.OTHER in self._plan.kinds.of(each) for each in node.operands)
        return node.primitive in _IN_CONSTANT_TIME or not node.primitive.is_strict

    def _is_local(self, variable: Variable, places: set[_Place]) -> bool:
        rank = self._plan.ranks.of_variable[variable]

        def is_wanted_once(place: _Place) -> bool:
            outer = self._plan.ranks.of_variable[place.home]
            nests = (outer.union(place.loops[:depth]) for depth in range(len(place.loops) + 1))
            return rank in nests and rank.isdisjoint(place.moved | outer.intersection(place.loops))

        has_one_home = len({place.home for place in places}) == 1
        return has_one_home and len(places) <= _MOST_PLACES and all(map(is_wanted_once, places))

    def _page(self, variable: Variable) -> None:
        tag, recurrence = self._plan.tags[variable], self._plan.recurrences.get(variable)
        axes = [recurrence.dimension] if recurrence else [d for d in tag if d.name]
        if axes:
            paging = self.paging[variable] = Paging(tag, tag.index(axes[0]), self._groups[variable])
            self.pages[paging].append(variable)


def _demands(node: Node, place: _Place) -> Iterator[tuple[Variable, _Place]]:
    if isinstance(node, core.Reference):
        yield node.variable, place
    parts, inside = core.children(node), place
    if isinstance(node, core.Move):
        inside = place._replace(moved=place.moved.union(node.targets))
    elif isinstance(node, core.Fold):
        again = {node.dimension}.intersection(place.loops)
        inside = _Place(place.home, place.moved | again, (*place.loops, node.dimension))
    for number, part in enumerate(parts, 1):
        yield from _demands(part, inside if number == len(parts) else place)
