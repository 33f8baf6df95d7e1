"""Turns a search over a recurrence into one loop that advances both, and ends with the search.

In `u asa change < tolerance` nobody knows beforehand how far `u` is needed. So the search gets its
own copy of each array that it reads along its index, and all of them form a `SearchLoop`:

    stop[k] = if change[k] < tolerance then k else not yet
    result = u[stop[last]]

A fold until `eod` is a running total beside a search for the end. A search that doesn't fit this
shape stays a fold, and the extents of what it reads are guessed.
"""

from dataclasses import dataclass, field
from functools import partial

from eductor.loops.equations.algebra import (
    LARGEST_COORDINATE,
    NOT,
    apply,
    at,
    choose,
    compare,
    if_defined,
    logic,
    number,
    plus,
    rebuilt,
    replace,
    rewrite,
    shift_from,
    substitute,
)
from eductor.loops.equations.expressions import (
    ERROR,
    FALSE,
    TRUE,
    Affine,
    Array,
    Expr,
    Fold,
    Index,
    Last,
    Load,
    loads,
    nodes,
)
from eductor.loops.equations.folds import can_recur, in_order, partial_results, total, when_empty
from eductor.loops.equations.system import SearchLoop, System
from eductor.primitives.comparison import ISEOD, ISERROR
from eductor.primitives.reductions import Search
from eductor.values import Kind

NOT_YET = -LARGEST_COORDINATE
_MOST_COPIES = 200


class _Unfit(Exception):
    """The search can't have a copy of its own of some array that it reads."""


@dataclass
class _Loop:
    """A search loop in the making. `copies` are by the original and the coordinates put in it."""

    shared: tuple[Index, ...]
    index: Index
    outer: "_Loop | None"
    members: list[Array] = field(default_factory=list)
    copies: dict[tuple[Array, tuple[Expr | None, ...]], Array] = field(default_factory=dict)


def form_search_loops(system: System) -> System:
    return _Searches(system).rewritten()


class _Searches:
    def __init__(self, system: System) -> None:
        self.system = system
        self.equations = dict(system.equations)
        self.components = system.components()
        self.waiting = list(system.equations)
        self.loops: dict[Array, _Loop] = {}  # by the array that stops it
        self.homes: dict[Array, _Loop] = {}

    def rewritten(self) -> System:
        while self.waiting:  # readers first, so that they copy equations that are still plain
            array = self.waiting.pop()
            if self.equations[array].has_fold and not array.scattered:
                body = replace(self.equations[array], partial(self._promoted, array))
                self.equations[array] = body
        if not self.loops:
            return self.system
        for array in list(self.equations):
            self.equations[array] = rewrite(self.equations[array], self._read_at_the_end)
        for array, loop in self.homes.items():
            while loop.outer:
                loop = loop.outer
                loop.members.append(array)
        loops = (
            SearchLoop(stop, loop.shared, loop.index, tuple(loop.members))
            for stop, loop in self.loops.items()
        )
        return System({}, self.system.results, tuple(loops)).with_equations(self.equations)

    def _promoted(self, owner: Array, fold: Expr) -> Expr | None:
        if not (isinstance(fold, Fold) and _is_open_ended(fold)):
            return None
        outer = self.homes.get(owner)
        shared = in_order(fold.free.union((*outer.shared, outer.index) if outer else ()))
        loop = _Loop(shared, fold.index, outer)
        try:
            element = self._localised(loop, fold.body)
        except _Unfit:
            return None
        if isinstance(fold.reduction, Search):
            return self._search(owner, loop, fold, element)
        here = (*map(at, shared), at(fold.index))
        elements = Array(owner.name, owner.span, (*shared, fold.index), element.kind)
        self._add(loop, elements, element)
        element = Load(elements, here)
        failed = choose(apply(ISERROR, element), ERROR, FALSE)
        end = self._stop(owner, loop, fold.start, choose(apply(ISEOD, element), TRUE, failed))
        running = Fold(fold.reduction, fold.index, element, fold.start, None, False)
        totals = partial_results(owner, self.equations, running, shared)
        self._add(loop, totals, self.equations[totals])
        return total(fold, totals, shared, end)

    def _search(self, owner: Array, loop: _Loop, fold: Fold, element: Expr) -> Expr:
        assert isinstance(fold.reduction, Search)
        is_found = element if fold.reduction.sought else apply(NOT, element)
        if fold.stop:
            is_found = logic(True, compare(at(fold.index), ">=", fold.stop), is_found)
        end = self._stop(owner, loop, fold.start, is_found)
        found = end if fold.reduction.gives_coordinate else number(fold.reduction.sought)
        if fold.stop:
            return choose(compare(end, "<", fold.stop), found, when_empty(fold))
        if found is end:
            return end
        return choose(apply(ISEOD, end), when_empty(fold), if_defined([end], found))

    def _stop(self, owner: Array, loop: _Loop, start: Expr, is_over: Expr) -> Expr:
        """Add the array that ends the loop, and give the coordinate at which it does."""
        stop = Array(owner.name, owner.span, (*loop.shared, loop.index), Kind.INTEGER, None, True)
        here, not_yet = at(loop.index), number(NOT_YET)
        decided = choose(is_over, here, not_yet)
        self._add(loop, stop, choose(compare(here, ">=", start), decided, not_yet))
        self.loops[stop] = loop
        return Load(stop, (*map(at, loop.shared), Last(start)))

    def _add(self, loop: _Loop, array: Array, body: Expr) -> None:
        self.equations[array], self.homes[array] = body, loop
        loop.members.append(array)
        self.waiting.append(array)

    def _localised(self, loop: _Loop, root: Expr) -> Expr:
        """The expression, reading the loop's own copy of all that it reads along the index."""

        def visit(node: Expr) -> Expr | None:
            if not (isinstance(node, Load) and loop.index in node.free):
                return None
            load = rebuilt(node, lambda part: self._localised(loop, part))
            assert isinstance(load, Load)
            return self._own_load(loop, load)

        return replace(root, visit)

    def _own_load(self, loop: _Loop, load: Load) -> Load:
        array, axes = load.array, list(zip(load.array.indices, load.place, strict=True))
        along = [
            index
            for index, coordinate in axes
            if index.dimension is loop.index.dimension
            and shift_from(coordinate, at(loop.index)) is not None
        ]
        if array not in self.components or array.scattered or not along:
            raise _Unfit
        fixed = {
            index: coordinate
            for index, coordinate in axes
            if coordinate.is_static
            and coordinate.free.issubset(loop.shared)
            and self._is_pointwise(array, index)
        }
        own = {index: place for index, place in axes if index not in fixed and index != along[0]}
        covered = frozenset().union(*(coordinate.free for coordinate in fixed.values()))
        # A whole grid that is the same for many of the searches must not be run for each.
        is_common = own and not covered.issuperset(loop.shared)
        if is_common or any(not place.free.isdisjoint(loop.shared) for place in own.values()):
            raise _Unfit
        key = array, tuple(at(loop.index) if i is along[0] else fixed.get(i) for i in array.indices)
        if key not in loop.copies:
            if len(self.homes) + len(loop.copies) > _MOST_COPIES:
                raise _Unfit
            renamed = {index: Index(index.name, index.dimension) for index in own}
            indices = (*loop.shared, loop.index, *renamed.values())
            copy = loop.copies[key] = Array(array.name, array.span, indices, array.kind)
            values = {**fixed, along[0]: at(loop.index), **{i: at(r) for i, r in renamed.items()}}
            body = substitute(self.system.equations[array], values)
            self._add(loop, copy, self._localised(loop, body))
        place = (*map(at, loop.shared), dict(axes)[along[0]], *own.values())
        return Load(loop.copies[key], place)

    def _is_pointwise(self, array: Array, index: Index) -> bool:
        """Whether the array's recurrence never moves along the index."""
        cycle = [a for a, leader in self.components.items() if leader is self.components[array]]
        return all(
            dict(zip(load.array.indices, load.place, strict=True)).get(index) is at(index)
            for member in cycle
            for load in loads(self.system.equations[member])
            if load.array in cycle
        )

    def _read_at_the_end(self, node: Expr) -> Expr:
        """A load at the coordinate where a search ended, as a load of that search's own copy."""
        if not isinstance(node, Load) or node.array in self.homes:
            return node
        alias = self.equations[node.array]
        if isinstance(alias, Load) and alias.array.is_search:
            values = dict(zip(node.array.indices, node.place, strict=True))
            return if_defined(node.place, substitute(alias, values))
        ends = (n for part in node.place for n in nodes(part) if isinstance(n, Load))
        end = next((load for load in ends if load.array.is_search), None)
        if end is None:
            return node
        loop = self.loops[end.array]
        inside: dict[Expr, Expr] = dict(zip(end.place, map(at, loop.shared), strict=False))
        others = [c for c in node.place if c not in inside and shift_from(c, end) is None]
        if any(not coordinate.free.isdisjoint((*loop.shared, loop.index)) for coordinate in others):
            return node

        def within(coordinate: Expr) -> Expr:
            shift = shift_from(coordinate, end)
            return inside.get(coordinate, coordinate) if shift is None else at(loop.index, shift)

        before = dict(loop.copies), list(loop.members)
        try:
            own = self._own_load(loop, Load(node.array, tuple(map(within, node.place))))
        except _Unfit:
            loop.copies, loop.members = before
            return node
        shift = shift_from(own.place[len(loop.shared)], at(loop.index)) or 0
        place = (*end.place[:-1], plus(end, shift), *own.place[len(end.place) :])
        return Load(own.array, place)


def _is_open_ended(fold: Fold) -> bool:
    """Whether it may stop anywhere, and reads stored values as it goes."""
    if isinstance(fold.reduction, Search):
        bounds = (fold.start, fold.stop or fold.start)
        fits = fold.body.kind is Kind.BOOLEAN and all(isinstance(b, Affine) for b in bounds)
    else:
        fits = fold.stop is None and can_recur(fold)
    return fits and any(fold.index in load.free for load in loads(fold.body))
