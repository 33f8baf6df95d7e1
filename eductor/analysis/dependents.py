"""From a changed input value to the contexts, of every variable, that could depend on it."""

from collections import Counter
from math import inf
from typing import TypeAlias

from eductor.analysis.footprints import Edge, Footprint
from eductor.analysis.plan import Plan
from eductor.core import Dimension, Variable
from eductor.sources import Source

# For each axis of a tag: the lowest and the highest coordinate, which may be infinite.
Extent: TypeAlias = tuple[tuple[float, float], ...]

_GROWTHS_BEFORE_WIDENING = 3


class Dependents:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._edges_to: dict[Variable | Source, list[Edge]] = {}
        for variable in plan.variables:
            footprint = Footprint(variable, plan.tags)
            for edge in footprint.edges:
                self._edges_to.setdefault(edge.read, []).append(edge)
            for source, edge in footprint.reads:
                self._edges_to.setdefault(source, []).append(edge)

    def of(self, source: Source, coordinates: tuple[int, ...]) -> dict[Variable | Source, Extent]:
        stale: dict[Variable | Source, Extent] = {source: tuple((at, at) for at in coordinates)}
        growths: Counter[Variable] = Counter()
        waiting: list[Variable | Source] = [source]
        while waiting:
            changed = waiting.pop()
            for edge in self._edges_to.get(changed, ()):
                reached = self._readers_of(edge, stale[changed])
                if reached is None:
                    continue
                old = stale.get(edge.reader)
                growths[edge.reader] += (
                    old is not None and edge.reader in self.plan.dependencies.cycle_heads
                )
                new = (
                    _joined(old, reached, growths[edge.reader] > _GROWTHS_BEFORE_WIDENING)
                    if old
                    else reached
                )
                if new != old:
                    stale[edge.reader] = new
                    waiting.append(edge.reader)
        return stale

    def _readers_of(self, edge: Edge, extent: Extent) -> Extent | None:
        """The reader's contexts at which this demand can fall in the extent."""
        sides: dict[Dimension, tuple[float, float]] = {}
        for (dimension, at), (low, high) in zip(edge.coordinates.items(), extent, strict=True):
            if at and not at.terms and not low <= at.constant <= high:
                return None
            if dimension in edge.shifts:
                back, ahead = edge.shifts[dimension]
                sides[dimension] = (low - ahead, high - back)
        return tuple(sides.get(dimension, (-inf, inf)) for dimension in self.plan.tags[edge.reader])


def _joined(old: Extent, new: Extent, widens: bool) -> Extent:
    return tuple(
        (
            low if low <= lower else -inf if widens else lower,
            high if high >= higher else inf if widens else higher,
        )
        for (low, high), (lower, higher) in zip(old, new, strict=True)
    )
