"""Skewing: runs a table by its diagonals, whose points don't wait for each other.

    for i                                    for d
      for j                        ->          for i  (vectorised)
        h[i, j] = f(h[i-1, j], h[i, j-1])        h[d, i] = f(h[d-1, i-1], h[d-1, i])

It is a change of variables in the equations, `d = i + j`, so all later steps are as usual.
"""

from dataclasses import replace as changed

from eductor.loops.domains.polyhedra import combine, minus, unknown
from eductor.loops.equations.algebra import (
    ADD,
    MULTIPLY,
    affine,
    apply,
    at,
    number,
    rewrite,
    substitute,
)
from eductor.loops.equations.expressions import (
    Affine,
    Array,
    Expr,
    Fold,
    Index,
    Load,
    Read,
    loads,
    nodes,
)
from eductor.loops.equations.folds import as_recurrence, can_recur, rewrite_folds
from eductor.loops.equations.system import System, is_library_call
from eductor.loops.schedule.estimates import Estimates
from eductor.loops.schedule.scheduler import Schedule
from eductor.loops.schedule.tree import Axis, Loop, nests

SHORTEST_DIAGONAL = 32  # points, below which vectors gain too little
_STEEPEST = 4


def skew(schedule: Schedule, estimates: Estimates) -> System | None:
    """The system with its heaviest table skewed, if that table has a serial innermost loop."""
    table = max(estimates.domains.of, key=estimates.work)
    loops = nests(schedule.nodes)[table]
    if len(loops) < 2 or not loops[-1].is_carried or loops[-1].search or loops[-2].search:
        return None
    row, column = (loop.axes[table] for loop in loops[-2:])
    slope = _slope(schedule, loops, row, column)
    if not slope or not _suits_diagonals(table, row.along, column.along, estimates):
        return None
    return _Skewer(row, column, slope).skewed(estimates.system)


def _suits_diagonals(table: Array, row: Index, column: Index, estimates: Estimates) -> bool:
    if min(estimates.extent(table, row), estimates.extent(table, column)) < SHORTEST_DIAGONAL:
        return False
    body, domain = estimates.system.equations[table], estimates.domains.of[table]
    if body.has_fold or any(map(is_library_call, nodes(body))) or domain.is_endless(row):
        return False
    # The diagonals of an input's own table would lie scattered in memory.
    reads = (site for site in estimates.domains.sites[table] if isinstance(site.node, Read))
    scattered = sum(
        estimates.visits(table, site) for site in reads if {row, column} <= site.node.free
    )
    return 8 * scattered < domain.volume


def _slope(schedule: Schedule, loops: tuple[Loop, ...], row: Axis, column: Axis) -> int:
    """How far each row must lag behind the last. 0 if no small lag will do."""
    slope, members = 1, loops[-1].axes
    for edge in schedule.dependences:
        if edge.reader not in members or edge.array not in members:
            continue
        if not {row.along, column.along} <= {*edge.reader.indices} & {*edge.array.indices}:
            return 0
        outer = [edge.distance(loop.axes) for loop in loops[:-2]]
        if edge.region.where(distance.negated() for distance in outer).is_empty:
            continue
        down, across = (
            combine([(axis.scale, minus(unknown(axis.along.serial), edge.coordinate(axis.along)))])
            for axis in (row, column)
        )
        if down.terms or across.terms or (down.constant <= 0 and across.constant < 0):
            return 0
        if down.constant > 0:
            slope = max(slope, -across.constant // down.constant + 1)
    return slope if slope <= _STEEPEST and abs(row.scale) == abs(column.scale) == 1 else 0


class _Skewer:
    """The diagonal is `rise * row + run * column`. It takes the place of the column."""

    def __init__(self, row: Axis, column: Axis, slope: int) -> None:
        self.row, self.column = row.along, column.along
        self.rise, self.run = slope * row.scale, column.scale
        self.diagonal = Index("diagonals", changed(self.column.dimension, name="diagonals"))
        self.skewed_arrays: dict[Array, Array] = {}

    def skewed(self, system: System) -> System | None:
        system = rewrite_folds(system, self._along_rows)
        fixed = {result.array for result in system.results}
        fixed.update(member for search in system.searches for member in search.members)
        for array in system.equations:
            if (pair := self._pair(array)) and array not in fixed and not array.scattered:
                others = (index for index in array.indices if index not in pair)
                self.skewed_arrays[array] = changed(
                    array, indices=(*others, self.diagonal, self.row)
                )
        column = affine((self.run, at(self.diagonal)), (-self.run * self.rise, at(self.row)))
        equations = {}
        for array, body in system.equations.items():
            if (pair := self._pair(array)) and array in self.skewed_arrays:
                body = substitute(body, dict(zip(pair, (at(self.row), column), strict=True)))
            equations[self.skewed_arrays.get(array, array)] = rewrite(body, self._moved)
        return system.with_equations(equations) if self.skewed_arrays else None

    def _pair(self, array: Array) -> tuple[Index, Index] | None:
        rows, columns = (
            [index for index in array.indices if index.dimension is own.dimension]
            for own in (self.row, self.column)
        )
        return (rows[0], columns[0]) if len(rows) == len(columns) == 1 and rows != columns else None

    def _along_rows(self, owner: Array, equations: dict[Array, Expr], fold: Fold) -> Expr:
        """A fold over a row or a column of the table becomes a table too, to keep up with it."""
        is_along = fold.index.dimension in (self.row.dimension, self.column.dimension)
        is_over = any(self._pair(n.array) and fold.index in n.free for n in loads(fold.body))
        fits = isinstance(fold.stop, Affine) and can_recur(fold) and not owner.scattered
        return (
            as_recurrence(owner, equations, fold)
            if is_along and is_over and fits and fold.free
            else fold
        )

    def _moved(self, node: Expr) -> Expr:
        if not (isinstance(node, Load) and node.array in self.skewed_arrays):
            return node
        place = dict(zip(node.array.indices, node.place, strict=True))
        row, column = (place.pop(index) for index in self._pair(node.array) or ())
        rise, run = (
            apply(MULTIPLY, number(f), c) for f, c in ((self.rise, row), (self.run, column))
        )
        return Load(self.skewed_arrays[node.array], (*place.values(), apply(ADD, rise, run), row))
