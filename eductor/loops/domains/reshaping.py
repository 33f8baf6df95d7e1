"""Rewrites that depend on how large the domains turned out to be."""

from collections.abc import Mapping
from dataclasses import replace as changed
from itertools import product
from math import prod

from eductor.loops.domains.inference import Domains
from eductor.loops.equations.algebra import (
    affine,
    apply,
    choose,
    compare,
    literal,
    number,
    rebuilt,
    replace,
    rewrite,
    substitute,
)
from eductor.loops.equations.expressions import (
    UNKNOWN,
    Affine,
    Array,
    Expr,
    Fold,
    Index,
    Load,
    Size,
    loads,
)
from eductor.loops.equations.folds import STEPS, as_recurrence, can_recur, rewrite_folds
from eductor.loops.equations.system import Result, System, cost
from eductor.primitives.reductions import Accumulation

TINY_EXTENT = 6
_MOST_COPIES = 16  # of one array, when it is unrolled
_MOST_UNROLLED_COST = 1500
CACHED_CELLS = 2**17  # about what a core's own cache holds


def stream_folds(system: System, domains: Domains) -> System:
    """Make a recurrence of each fold over a large array, so that both can run in one loop.

    The array then keeps only its latest values.
    """
    components = system.components()
    searching = {member for search in system.searches for member in search.members}

    def is_streamed(owner: Array, fold: Fold, load: Load) -> bool:
        if load.array not in domains.of or components.get(load.array) is components[owner]:
            return False
        moving = [c for c in load.place if c.free]
        are_plain = all(isinstance(c, Affine) and len(c.free) == 1 for c in moving)
        if not (are_plain and load.free == fold.free | {fold.index}):
            return False
        box = domains.of[load.array].box
        extents = [len(box[i]) for i, c in zip(load.array.indices, load.place, strict=True)]
        axis = next(a for a, c in enumerate(load.place) if fold.index in c.free)
        held = (n for n, c in zip(extents[axis:], load.place[axis:], strict=True) if not c.free)
        return extents[axis] * prod(held) > CACHED_CELLS

    def rule(owner: Array, equations: dict[Array, Expr], fold: Fold) -> Expr:
        fits = isinstance(fold.stop, Affine) and can_recur(fold) and not owner.scattered
        is_long = any(is_streamed(owner, fold, load) for load in loads(fold.body))
        if fits and is_long and owner not in searching:
            return as_recurrence(owner, equations, fold)
        return fold

    return rewrite_folds(system, rule)


def unroll(system: System, domains: Domains) -> System:
    """Give a recurrence one array for each coordinate of its tiny dimensions.

    Each is then a value that can stay in a register, and its guards are settled beforehand.
    """
    tiny = _tiny_indices(system, domains)
    if not tiny:
        return system
    unrolled = _Unroller(system, domains, tiny).unrolled()
    is_small = sum(map(cost, unrolled.equations.values())) <= _MOST_UNROLLED_COST
    return unrolled if is_small else system


def _tiny_indices(system: System, domains: Domains) -> set[Index]:
    components = system.components()
    longest: dict[Index, int] = {}
    for domain in domains.of.values():
        for index, side in domain.box.items():
            longest[index] = max(longest.get(index, 0), len(side))
    tiny = {
        index
        for array in domains.of
        if any(components[read] is components[array] for read in system.reads(array))
        and any(longest[index] > TINY_EXTENT for index in array.indices)
        for index in array.indices
        if 1 < longest[index] <= TINY_EXTENT
    }
    tiny -= {index for search in system.searches for index in (*search.shared, search.index)}
    tiny -= {index for array in domains.of if array.scattered for index in array.indices}
    copies = (prod(longest[i] for i in array.indices if i in tiny) for array in domains.of)
    return tiny if max(copies) <= _MOST_COPIES else set()


class _Unroller:
    def __init__(self, system: System, domains: Domains, tiny: set[Index]) -> None:
        self.system = system
        self.domains = domains
        self.tiny = tiny
        self.parts: dict[tuple[Array, tuple[int, ...]], Array] = {}
        self.waiting: list[tuple[Array, Array, Mapping[Index, Expr]]] = []

    def unrolled(self) -> System:
        results = []
        for result in self.system.results:
            box = self.domains.of[result.array].box
            split = [index for index in result.array.indices if index in self.tiny]
            for point in product(*(box[index] for index in split)):
                fixed = {i: at - box[i].start for i, at in zip(split, point, strict=True)}
                axes = tuple(fixed.get(axis, axis) for axis in result.axes)  # type: ignore[arg-type]
                results.append(Result(self.part(result.array, point), axes))
        equations = {}
        while self.waiting:
            part, array, values = self.waiting.pop()
            equations[part] = self.expanded(substitute(self.system.equations[array], values))
        searches = tuple(
            changed(
                search,
                stop=self.part(search.stop, ()),
                members=tuple(p for (a, _), p in self.parts.items() if a in search.members),
            )
            for search in self.system.searches
        )
        return System({}, tuple(results), searches).with_equations(equations)

    def part(self, array: Array, point: tuple[int, ...]) -> Array:
        if (array, point) not in self.parts:
            kept = tuple(index for index in array.indices if index not in self.tiny)
            split = (index for index in array.indices if index in self.tiny)
            part = self.parts[array, point] = changed(array, indices=kept)
            self.waiting.append((part, array, dict(zip(split, map(number, point), strict=True))))
        return self.parts[array, point]

    def expanded(self, root: Expr) -> Expr:
        def visit(node: Expr) -> Expr | None:
            if isinstance(node, Fold) and (elements := self.elements(node)):
                return self.expanded(_combined(node, elements))
            if not isinstance(node, Load):
                return None
            load = rebuilt(node, self.expanded)
            assert isinstance(load, Load)
            return self.load(load, ()) if load.array in self.domains.of else UNKNOWN

        return replace(root, visit)

    def load(self, load: Load, point: tuple[int, ...]) -> Expr:
        """The load from the right part. `point` has the tiny coordinates that are settled."""
        axes = list(zip(load.array.indices, load.place, strict=True))
        split = [(index, coordinate) for index, coordinate in axes if index in self.tiny]
        if len(point) == len(split):
            place = tuple(coordinate for index, coordinate in axes if index not in self.tiny)
            return Load(self.part(load.array, point), place)
        index, coordinate = split[len(point)]
        side, known = self.domains.of[load.array].box[index], self.value(coordinate)
        if known is not None:
            return self.load(load, (*point, known)) if known in side else UNKNOWN
        chosen: Expr = UNKNOWN
        for candidate in reversed(side):
            is_it = compare(coordinate, "==", number(candidate))
            chosen = choose(is_it, self.load(load, (*point, candidate)), chosen)
        return chosen

    def elements(self, fold: Fold) -> list[Expr]:
        if not (fold.stop and can_recur(fold)):
            return []
        start, stop = self.value(fold.start), self.value(fold.stop)
        if start is None or stop is None or stop - start > TINY_EXTENT:
            return []
        return [substitute(fold.body, {fold.index: number(k)}) for k in range(start, stop)]

    def value(self, expr: Expr) -> int | None:
        """The expression's value, if sizes alone settle it."""

        def with_sizes(node: Expr) -> Expr:
            if isinstance(node, Affine) and all(isinstance(s, Size) for s, _ in node.terms):
                return affine(constant=self.domains.linearizer.form(node).constant)
            return node

        return literal(rewrite(expr, with_sizes)) if expr.is_static and not expr.free else None


def _combined(fold: Fold, elements: list[Expr]) -> Expr:
    reduction = fold.reduction
    is_accumulation = isinstance(reduction, Accumulation)
    total, *rest = [number(reduction.initial), *elements] if is_accumulation else elements  # type: ignore[union-attr]
    for element in rest:
        total = apply(STEPS[reduction], total, element)
    finish = reduction.finish if isinstance(reduction, Accumulation) else None
    return apply(finish, total, number(len(elements))) if finish else total
