"""Splits what a variable needs into its structure and its arguments.

Runs whose structures have one `key` share their code. An argument is a constant that comes from the
inputs or is too large for a word, a table to look in, or an input.
"""

from collections.abc import Hashable

from eductor import core
from eductor.analysis.dependencies import mentions
from eductor.analysis.plan import Plan
from eductor.core import Apply, Constant, If, Logic, Node, Variable
from eductor.graphs import depth_first
from eductor.primitives import Primitive
from eductor.primitives.activations import HOLD, RELEASE, SITE
from eductor.primitives.comparison import ISEOD, ISERROR
from eductor.primitives.instances import ARE_VECTORS
from eductor.primitives.reductions import Median
from eductor.sources import ArraySource, ListSource, Source, StreamSource
from eductor.values import EOD, NOTHING, Kind, Value, kind_of

_MOST_NODES = 4_000  # beyond which compiling takes longer than anyone expects
_MOST_OPERANDS = 128
_LONGEST_TEST = 6  # the steps from an apply-to-each's test to its first part, which may be hoisted
_NOT_STRICT = (ISEOD, ISERROR, HOLD, RELEASE, SITE)
_MOST_DIMENSIONS = 32


def fits_a_word(value: Value) -> bool:
    return type(value) in (float, bool) or (type(value) is int and -(2**63) <= value < 2**63)


def _one_by_one(node: Node) -> Node:
    """An apply-to-each is compiled as its instances, and not as operations on whole vectors."""
    if isinstance(node, If):
        test = node.condition
        for _ in range(_LONGEST_TEST):
            if isinstance(test, core.Reference):
                test = test.variable.body
            elif isinstance(test, Logic) and not test.decider:
                test = test.left
        if isinstance(test, Apply) and test.primitive is ARE_VECTORS:
            return _one_by_one(node.otherwise)
    return core.rebuilt(node, _one_by_one)


class Structure:
    def __init__(self, plan: Plan, root: Variable) -> None:
        self.plan = plan
        self.root = root
        self.bodies: dict[Variable, Node] = {}
        self.demands: dict[Variable, list[Variable]] = {}
        self.variables, self.cycle_heads = depth_first([root], self._demands)
        self.numbers = {variable: number for number, variable in enumerate(self.variables)}
        self.nodes = [node for each in self.variables for node in core.walk(self.bodies[each])]
        self.arguments: dict[Constant | Primitive | Source, int] = {}
        self._dimensions: dict[core.Dimension, int] = {}
        self.key = ("recursion", *map(self._heading, self.variables), *map(self._token, self.nodes))

    @property
    def is_irregular(self) -> bool:
        """Whether it has lists, text, calls on more than integers, or a grid of filters."""
        tags = self.plan.tags
        return any(map(_handles_objects, self.nodes)) or any(
            any(dimension.is_opaque for dimension in tags[each])
            or (each.stays_special and len(tags[each]) > 2)
            for each in self.variables
        )

    @property
    def is_suited(self) -> bool:
        """Whether it is irregular or has calls, and nothing is in the way."""
        tags = self.plan.tags
        is_wanted = self.is_irregular or any(d.holds for each in self.variables for d in tags[each])
        is_small = len(self.nodes) <= _MOST_NODES and all(
            len(tags[each]) <= _MOST_DIMENSIONS for each in self.variables
        )
        is_outermost = not any(dimension.is_opaque for dimension in tags[self.root])
        return is_wanted and is_outermost and is_small and not any(map(_is_obstacle, self.nodes))

    def _demands(self, variable: Variable) -> list[Variable]:
        self.bodies[variable] = _one_by_one(variable.body)
        self.demands[variable] = list(mentions(self.bodies[variable]))
        return self.demands[variable]

    def _heading(self, variable: Variable) -> Hashable:
        recurrence = self.plan.recurrences.get(variable)
        return (
            variable.span,
            self.plan.kinds.of_variable[variable],
            recurrence and (self._dimension(recurrence.dimension), recurrence.stride),
            recurrence and recurrence.floor,
            *map(self._dimension, self.plan.tags[variable]),
        )

    def _token(self, node: Node) -> Hashable:
        match node:
            case Constant(value) if value is EOD or value is NOTHING:
                return value
            case Constant(value, origin) if fits_a_word(value) and not origin:
                return repr(value)
            case Constant(value):
                return "argument", self._argument(node), kind_of(value), fits_a_word(value)
            case Apply(primitive, _, span) if primitive.table:
                return "table", self._argument(primitive), primitive.results, span
            case Apply(primitive, operands, span):
                return primitive.detail or primitive, len(operands), span, self.plan.kinds.of(node)
            case core.Read(source, dimensions):
                form = isinstance(source, StreamSource), source.kinds
                return self._argument(source), form, *map(self._dimension, dimensions)
            case core.Coordinate(dimension):
                return "coordinate", self._dimension(dimension)
            case core.Reference(variable):
                return "variable", self.numbers[variable]
            case core.Move(_, targets, span):
                moved = self.plan.ranks.moves(node)
                return "move", span, *((self._dimension(d), d in moved) for d in targets)
            case core.Fold(reduction, dimension, _, _, stop, span):
                return reduction, self._dimension(dimension), stop is None, span
            case Logic(decider, span=span):
                return "logic", decider, span
        assert isinstance(node, If)
        return node.written_as, node.span

    def _argument(self, argument: Constant | Primitive | Source) -> int:
        return self.arguments.setdefault(argument, len(self.arguments))

    def _dimension(self, dimension: core.Dimension) -> Hashable:
        number = self._dimensions.setdefault(dimension, len(self._dimensions))
        return number, dimension.name, dimension.holds


def _handles_objects(node: Node) -> bool:
    match node:
        case Constant(value):
            return kind_of(value) is Kind.OTHER
        case core.Read(source):
            return isinstance(source, ListSource) and Kind.OTHER in source.kinds
        case core.Fold(reduction):
            return reduction.name == "collect"
    return isinstance(node, Apply) and node.primitive.is_strict and not node.primitive.cases


def _is_obstacle(node: Node) -> bool:
    """Starting again in another back end must not call the user's code twice."""
    if isinstance(node, core.Read):
        return not isinstance(node.source, ArraySource | ListSource | StreamSource)
    if not isinstance(node, Apply):
        return isinstance(node, core.Fold) and isinstance(node.reduction, Median)
    primitive = node.primitive
    is_known = primitive.is_strict or primitive.detail or primitive in _NOT_STRICT
    return primitive.is_host or not is_known or len(node.operands) > _MOST_OPERANDS
