"""Splits what a variable needs into its structure and its arguments.

Two runs of a program whose signatures have the same `key` can share all that is compiled. They
differ only in their `scalars` and `tables`, which compiled code takes as arguments.
"""

from collections.abc import Hashable, Mapping

import numpy as np

from eductor import core
from eductor.analysis.plan import Plan
from eductor.core import Dimension, Variable
from eductor.graphs import depth_first
from eductor.loops.equations.algebra import LARGEST_COORDINATE
from eductor.primitives import FUNCTIONS, Primitive
from eductor.sources import Source
from eductor.sources.columns import Columns
from eductor.values import Error, Kind, Value, is_list, kind_of

_MACHINE_KINDS = Kind.NUMBER | Kind.BOOLEAN


def is_size(value: Value) -> bool:
    return type(value) is int and abs(value) <= LARGEST_COORDINATE


class Signature:
    """`known` has values of variables with no dimensions, which then count as arguments.

    Variables, scalars and tables are numbered in the order in which they are met.
    """

    def __init__(self, plan: Plan, root: Variable, known: Mapping[Variable, Value]) -> None:
        self.plan = plan
        self.scalars: list[int | float | bool] = []
        self.origins: list[Hashable] = []
        self.is_general = True  # whether nothing of the inputs is in the structure itself
        self.scalar_of: dict[core.Node | Variable, int] = {}
        self.tables: dict[Source | Primitive, int] = {}
        self.columns: dict[Source | Primitive, Columns | None] = {}
        self._dimensions: dict[Dimension, int] = {}
        self._origins: dict[Hashable, int] = {}
        demands = plan.dependencies.demands
        self.variables, _ = depth_first([root], lambda v: () if v in known else demands[v])
        self.numbers = {variable: number for number, variable in enumerate(self.variables)}
        tokens: list[Hashable] = []
        for variable in self.variables:
            tokens.append((variable.name, *map(self._dimension, plan.tags[variable])))
            if variable in known:
                tokens.append(self._scalar(variable, variable, known[variable]))
            else:
                tokens += map(self._token, core.walk(variable.body))
        self.key = tuple(tokens)

    def _token(self, node: core.Node) -> Hashable:
        match node:
            case core.Constant(value, origin) if origin and _fits_a_word(value):
                return self._scalar(node, origin, value)
            case core.Constant(value, origin):
                self.is_general &= not origin
                if type(value) is Error:
                    return Kind.ERROR, value.is_missing
                return repr(value) if _fits_a_word(value) else kind_of(value)
            case core.Apply(primitive, (core.Constant(value),)) if _is_length(primitive, value):
                return self._scalar(node, id(value), len(value))
            case core.Apply(primitive) if primitive.table:
                return self._table(primitive)
            case core.Apply(primitive, operands):
                is_compiled = bool(primitive.cases)
                return primitive if is_compiled else primitive.name, len(operands)
            case core.Read(source, dimensions):
                return self._table(source), source.kinds, *map(self._dimension, dimensions)
            case core.Coordinate(dimension):
                return "coordinate", self._dimension(dimension)
            case core.Reference(variable):
                return "variable", self.numbers[variable]
            case core.Move(_, targets):
                return "move", *map(self._dimension, targets)
            case core.Fold(reduction, dimension, stop=stop):
                return reduction.name, self._dimension(dimension), stop is None
            case core.Logic(decider):
                return "logic", decider
        return type(node).__name__

    def _table(self, table: Source | Primitive) -> Hashable:
        if table not in self.tables:
            self.tables[table] = len(self.tables)
            self.columns[table] = (
                table.columns() if isinstance(table, Source) else Columns(np.asarray(table.table))
            )
        columns = self.columns[table]
        return isinstance(table, Primitive), self.tables[table], columns and columns.kind

    def _dimension(self, dimension: Dimension) -> Hashable:
        return self._dimensions.setdefault(dimension, len(self._dimensions)), dimension.holds

    def _scalar(self, owner: core.Node | Variable, origin: Hashable, value: Value) -> Hashable:
        if origin not in self._origins:
            self._origins[origin] = len(self.scalars)
            self.scalars.append(value)
            self.origins.append(origin)
        number = self.scalar_of[owner] = self._origins[origin]
        return "scalar", number, kind_of(value), is_size(value), is_size(value) and value > 0


def _fits_a_word(value: Value) -> bool:
    return kind_of(value) in _MACHINE_KINDS and (type(value) is not int or abs(value) < 2**63)


def _is_length(primitive: Primitive, value: Value) -> bool:
    return primitive is FUNCTIONS["length"] and (type(value) is str or is_list(value))
