"""The cost model: rough counts of operations, from a few sample points of each domain."""

from collections.abc import Mapping
from functools import cache
from math import prod

from eductor.loops.domains.accesses import Site
from eductor.loops.domains.domain import TYPICAL_SEARCH
from eductor.loops.domains.inference import Domains
from eductor.loops.domains.polyhedra import minus, unknown
from eductor.loops.equations.expressions import Array, Expr, Fold, Index, Input, Read, nodes
from eductor.loops.equations.folds import slides
from eductor.loops.equations.system import System, own_cost
from eductor.loops.layouts import Layout
from eductor.loops.schedule.partition import interior

_TYPICAL_FOLD = 16  # elements, where the bounds come from data
_SHORT_LOOP = 8  # rounds, below which starting a loop costs as much as its work
_WAITING_COST, _STRIDED_COST = 2, 3  # of a round that waits for the last, and of a far access
SLIDING_WINDOW = 24  # elements, from which a window that slides is worth keeping track of
_ENDLESS = 2**34
_LONGEST_WINDOW = 2**24


class Estimates:
    """`layouts` has those of the inputs and the results, which are given."""

    def __init__(
        self, system: System, domains: Domains, layouts: Mapping[Input | Array, Layout]
    ) -> None:
        self.system = system
        self.domains = domains
        self.layouts = layouts
        self.work = cache(self._work)
        self._extent = cache(lambda array, index: domains.of[array].extent(index))

    def extent(self, array: Array, index: Index) -> int:
        return self._extent(array, index)

    def executions(self, array: Array) -> int:
        domain = self.domains.of[array]
        keys = array.indices[len(array.loop_indices) :]
        return max(1, domain.volume // prod(len(domain.box[index]) for index in keys))

    def _work(self, array: Array) -> float:
        """The operations that computing the whole array takes."""
        return self.executions(array) * (1 + self._cost(array, self.system.equations[array]))

    def steady_work(self, array: Array, index: Index) -> float:
        """The same without the edges and base cases, whose cost most rounds don't have."""
        body, _ = interior(
            self.system.equations[array], index, self.domains.of[array], self.domains
        )
        return self.executions(array) * (1 + self._cost(array, body))

    def _cost(self, array: Array, root: Expr) -> float:
        total = 0.0
        for node in nodes(root, lambda node: not isinstance(node, Fold)):
            if isinstance(node, Fold):
                total += self.trips(array, node) * (1 + self._cost(array, node.body))
            else:
                total += own_cost(node)
        return total

    def trips(self, array: Array, fold: Fold) -> float:
        """The elements that the fold typically has."""
        if fold.stop is None:
            return self._input_length(fold) if not fold.start.free else _TYPICAL_FOLD
        form = self.domains.linearizer.form
        length = minus(form(fold.stop), form(fold.start))
        samples = self.domains.of[array].samples
        if all(number in samples[0] for number, _ in length.terms):
            return max(1, sum(max(0, length.value(point)) for point in samples) / len(samples))
        longest = self.longest(array, fold)
        return max(1, longest / 2) if fold.stop.is_static and longest < 2**50 else _TYPICAL_FOLD

    def is_sliding(self, array: Array, fold: Fold, index: Index) -> bool:
        """Whether the fold is a window that slides along the index, and is long enough to pay."""
        is_long = slides(fold, index) and self.trips(array, fold) >= SLIDING_WINDOW
        return is_long and self.longest(array, fold) <= _LONGEST_WINDOW

    def longest(self, array: Array, fold: Fold) -> float:
        """The most elements that the fold can have."""
        lengths = (
            region.maximum(minus(site.place[1], site.place[0])) if fold.stop else float("inf")
            for site in self.domains.sites[array]
            if isinstance(site.node, Fold) and site.node.index is fold.index
            for region in self.domains.regions(array, site)
        )
        return max(lengths, default=0)

    def _input_length(self, fold: Fold) -> int:
        lengths = (
            length
            for node in nodes(fold.body)
            if isinstance(node, Read)
            for coordinate, length in zip(node.place, self.layouts[node.input].shape, strict=True)
            if fold.index in coordinate.free
        )
        return max(lengths, default=TYPICAL_SEARCH)

    def cost_as_innermost(self, array: Array, index: Index, waits: bool) -> float:
        """What is lost if the array's innermost loop runs along this index."""
        volume = self.domains.of[array].volume
        total: float = volume * (_WAITING_COST * waits + _SHORT_LOOP // self.extent(array, index))
        if array in self.layouts and not self.layouts[array].is_unit(array.indices.index(index)):
            total += _STRIDED_COST * volume
        for site in self.domains.sites[array]:
            if isinstance(site.node, Read) and self._is_strided(site.node, index):
                total += _STRIDED_COST * self.visits(array, site)
        return total

    def stride(self, array: Array, index: Index) -> float:
        """The longest step through given memory that a step along the index makes."""
        own = (
            [self.layouts[array].strides[array.indices.index(index)]]
            if array in self.layouts
            else []
        )
        read = [
            stride
            for site in self.domains.sites[array]
            if isinstance(site.node, Read)
            for at, stride in zip(
                site.node.place, self.layouts[site.node.input].strides, strict=True
            )
            if index in at.free
        ]
        return max(map(abs, own + read), default=float("inf"))

    def _is_strided(self, read: Read, index: Index) -> bool:
        layout = self.layouts[read.input]
        moved = (axis for axis, coordinate in enumerate(read.place) if index in coordinate.free)
        return len(read.place) > 1 and not all(map(layout.is_unit, moved))

    def visits(self, array: Array, site: Site) -> float:
        """About how often the site is reached."""
        indices = dict.fromkeys([*array.indices, *sorted(site.node.free, key=lambda i: i.serial)])
        total = 0.0
        for region in self.domains.regions(array, site):
            points = 1.0
            for index in indices:  # the row through the middle of what has been passed
                form = unknown(index.serial)
                low, high = region.minimum(form), region.maximum(form)
                points *= high - low + 1 if high - low < _ENDLESS else TYPICAL_SEARCH
                if high - low < _ENDLESS:
                    offset = form.shifted(-int(low + high) // 2)
                    middle = region.where([offset, offset.negated()])
                    region = region if middle.is_empty else middle
            total += points
        return total
