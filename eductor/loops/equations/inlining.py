"""Puts an array's expression in the place of its loads, wherever storing it would gain nothing.

An array stays if it cuts a cycle, or if its values would be computed many times over.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from eductor.graphs import depth_first
from eductor.loops.equations.algebra import if_defined, rewrite, substitute
from eductor.loops.equations.expressions import Affine, Array, Expr, Fold, Index, Load
from eductor.loops.equations.system import System, cost
from eductor.values import Kind

_DEEPEST = 80  # so that passes may recurse over an expression
_TRIVIAL_COST = 3
_INDEX_ARITHMETIC_COST = 4  # analysis must see this much, to know what a load or a guard means
_REPEATED_COST = 32  # about what a store and its loads cost


@dataclass(frozen=True, slots=True)
class _Use:
    """A load, the indices that vary around it, and the innermost fold that it is in."""

    reader: Array
    load: Load
    varying: frozenset[Index]
    fold: Fold | None

    @property
    def repeats(self) -> bool:
        """Whether it loads the same value again and again.

        A fold whose start comes from data is taken to have its own elements, as a sparse row has.
        """
        if self.fold and self.fold.index in self.load.free and not self.fold.start.is_static:
            return False
        moving = sum(bool(coordinate.free) for coordinate in self.load.place)
        return not self.varying <= self.load.free or moving < len(self.varying)

    @property
    def is_irregular(self) -> bool:
        """Whether there is no telling beforehand how far it reads."""
        is_endless = self.fold and not self.fold.stop and self.fold.index in self.load.free
        return bool(is_endless) or not all(place.is_static for place in self.load.place)


def inline(system: System, kept: Collection[Array] = ()) -> System:
    roots = [result.array for result in system.results]
    order, stored = depth_first(roots, system.reads)
    stored |= {*roots, *kept, *(array for array in order if array.is_search or array.scattered)}
    uses: defaultdict[Array, list[_Use]] = defaultdict(list)
    for array in order:
        for use in _uses(array, system.equations[array]):
            uses[use.load.array].append(use)
    inlined: dict[Array, Expr] = {}

    def expanded(node: Expr) -> Expr:
        if not (isinstance(node, Load) and node.array in inlined):
            return node
        values = dict(zip(node.array.indices, node.place, strict=True))
        return if_defined(node.place, substitute(inlined[node.array], values))

    equations = {}
    for array in order:
        body = equations[array] = rewrite(system.equations[array], expanded)
        if array not in stored and _is_better_inlined(array, body, uses[array]):
            inlined[array] = body
    return system.with_equations(equations)


def _is_better_inlined(array: Array, body: Expr, uses: list[_Use]) -> bool:
    work = cost(body)
    if body.depth > _DEEPEST:
        return False
    if work <= _TRIVIAL_COST or _is_index_arithmetic(body, work):
        return True
    if not array.indices:  # it may be a size, which must be known before the rest is planned
        return False
    if body.has_fold:
        # In a fold it needs a loop of the reader's around it, to be vectorised along.
        (use, *others) = uses
        has_room = not use.fold or not use.load.free.isdisjoint(use.reader.indices)
        return not others and not use.repeats and has_room
    if any(use.is_irregular and not use.repeats for use in uses):
        return True
    return not any(use.repeats for use in uses) and (len(uses) - 1) * work <= _REPEATED_COST


def _is_index_arithmetic(body: Expr, work: int) -> bool:
    if not body.is_static or Kind.REAL in body.kind:
        return False
    if body.kind is Kind.INTEGER:
        return work <= _INDEX_ARITHMETIC_COST or _is_shallow(body)
    return work <= _REPEATED_COST


def _is_shallow(body: Expr) -> bool:
    return all(isinstance(part, Affine) for part in body.parts)


def _uses(reader: Array, body: Expr) -> Iterator[_Use]:
    waiting: list[tuple[Expr, frozenset[Index], Fold | None]]
    waiting, seen = [(body, frozenset(reader.indices), None)], set()
    while waiting:
        node, varying, fold = item = waiting.pop()
        if item in seen or not node.has_access:
            continue
        seen.add(item)
        if isinstance(node, Load):
            yield _Use(reader, node, varying, fold)
        for part in node.parts:
            if isinstance(node, Fold) and part is node.body:
                waiting.append((part, varying | {node.index}, node))
            else:
                waiting.append((part, varying, fold))
