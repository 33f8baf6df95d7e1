"""The core form to equations: an array for each variable, with every move done by substitution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eductor import core
from eductor.core import Dimension, Variable
from eductor.loops.equations.algebra import (
    apply,
    at,
    choose,
    if_defined,
    logic,
    number,
)
from eductor.loops.equations.expressions import (
    END,
    ERROR,
    MISSING,
    UNKNOWN,
    Apply,
    Array,
    Expr,
    Fold,
    Foreign,
    If,
    Index,
    Input,
    Load,
    Read,
    Scalar,
    Size,
)
from eductor.loops.equations.signature import Signature, is_size
from eductor.loops.equations.system import Result, System
from eductor.primitives import FUNCTIONS, OPERATORS, Primitive
from eductor.primitives.activations import HOLD, RELEASE
from eductor.primitives.checks import AS_COORDINATE
from eductor.primitives.comparison import ISEOD, ISERROR, SPECIAL_TESTS
from eductor.primitives.reductions import Accumulation, Median
from eductor.sources import Source
from eductor.sources.columns import Columns
from eductor.spans import Span
from eductor.values import EOD, Error, Kind, kind_of

_MACHINE_KINDS = Kind.NUMBER | Kind.BOOLEAN
_TEXT_OR_LISTS = "it works on text or lists"
_CALLS = "it calls a function that takes streams, lists, reals or lazy arguments"
# A row with the cases of another is the same on machine values, whatever its messages say.
_USUAL_ROWS = {row.cases: row for row in (*OPERATORS.values(), *FUNCTIONS.values()) if row.cases}

Context = Mapping[Dimension, Expr]


@dataclass(frozen=True, slots=True)
class Translation:
    """A system, and the symbols that stand for what differs from one demand to the next.

    `corner` has the first coordinate of the demanded box along each of its axes.
    """

    system: System
    scalars: dict[int, Size]
    inputs: tuple[Input, ...]
    dimensions: dict[Input, tuple[Dimension, ...]]
    corner: tuple[Size, ...]


def translate(signature: Signature, is_wide: Sequence[bool]) -> Translation:
    """`is_wide` says along which axes the last variable is demanded at several places."""
    return _Translator(signature).translation(is_wide)


class _Translator:
    def __init__(self, signature: Signature) -> None:
        self.signature = signature
        self.plan = signature.plan
        self.indices: dict[Dimension, Index] = {}
        self.sizes = {
            number: Size(f"${number}", value > 0)
            for number, value in enumerate(signature.scalars)
            if is_size(value)
        }
        self.inputs = {
            table: _input(table, number, signature.columns[table])
            for table, number in signature.tables.items()
        }
        self.dimensions: dict[Input, tuple[Dimension, ...]] = {}
        self.arrays = {variable: self.array(variable) for variable in signature.variables}
        self.variable = signature.variables[-1]  # the one that is being translated

    def translation(self, is_wide: Sequence[bool]) -> Translation:
        equations = {array: self.equation(variable) for variable, array in self.arrays.items()}
        root = self.signature.variables[-1]
        tag, demanded = self.plan.tags[root], self.arrays[root]
        corner = tuple(Size(f"{self.index(dimension).name}0") for dimension in tag)
        axes = tuple(self.index(d) if wide else 0 for d, wide in zip(tag, is_wide, strict=True))
        indices = tuple(axis for axis in axes if isinstance(axis, Index))
        result = Array(root.name, root.span, indices, demanded.kind)
        context = {
            dimension: at(axis if isinstance(axis, Index) else first)
            for dimension, axis, first in zip(tag, axes, corner, strict=True)
        }
        equations[result] = self.load(root, context)
        system = System({}, (Result(result, axes),)).with_equations(equations)
        return Translation(system, self.sizes, tuple(self.inputs.values()), self.dimensions, corner)

    def index(self, dimension: Dimension) -> Index:
        if dimension not in self.indices:
            name = dimension.name or f"{'argument' if dimension.holds else 'at'}{len(self.indices)}"
            self.indices[dimension] = Index(name, dimension)
        return self.indices[dimension]

    def array(self, variable: Variable) -> Array:
        indices = tuple(map(self.index, filter(_is_integral, self.plan.tags[variable])))
        kind = self.plan.kinds.of_variable[variable] & _MACHINE_KINDS
        return Array(variable.name, variable.span, indices, kind, self.signature.numbers[variable])

    def equation(self, variable: Variable) -> Expr:
        self.variable = variable
        if variable in self.signature.scalar_of:
            return self.scalar(variable)
        tag = self.plan.tags[variable]
        body = self.expr(variable.body, {d: at(self.index(d)) for d in tag if _is_integral(d)})
        return body if all(map(_is_integral, tag)) else Foreign(_CALLS, variable.span, (body,))

    def scalar(self, owner: core.Node | Variable) -> Expr:
        position = self.signature.scalar_of[owner]
        if position in self.sizes:
            return at(self.sizes[position])
        return Scalar(position, kind_of(self.signature.scalars[position]))

    def load(self, variable: Variable, context: Context) -> Expr:
        array = self.arrays[variable]
        return Load(array, tuple(context[index.dimension] for index in array.indices))

    def expr(self, node: core.Node, context: Context) -> Expr:
        if node in self.signature.scalar_of:
            return self.scalar(node)
        match node:
            case core.Constant(value):
                return self.constant(value)
            case core.Coordinate(dimension):
                return context.get(dimension) or Foreign(_CALLS, self.variable.span, ())
            case core.Reference(variable):
                return self.load(variable, context)
            case core.Read(source, dimensions):
                return self.read(source, dimensions, context)
            case core.Move():
                return self.move(node, context)
            case core.If(condition, then, otherwise, span):
                arms = self.expr(then, context), self.expr(otherwise, context)
                choice = choose(self.expr(condition, context), *arms)
                is_sound = not isinstance(choice, If) or _is_one_sort(choice.kind)
                return choice if is_sound else _mixed(choice, span)
            case core.Logic(decider, left, right):
                return logic(decider, self.expr(left, context), self.expr(right, context))
            case core.Apply(primitive, operands, span):
                return self.apply(primitive, [self.expr(n, context) for n in operands], span)
        assert isinstance(node, core.Fold)
        return self.fold(node, context)

    def constant(self, value: object) -> Expr:
        if value is EOD or isinstance(value, Error):
            return END if value is EOD else MISSING if value.is_missing else ERROR
        if not isinstance(value, int | float):
            return Foreign(_TEXT_OR_LISTS, self.variable.span, ())
        return UNKNOWN if isinstance(value, int) and abs(value) >= 2**63 else number(value)

    def read(self, source: Source, dimensions: tuple[Dimension, ...], context: Context) -> Expr:
        input = self.inputs[source]
        if not input.kind:
            reason = f"the input `{source.name}` is not an array or a stream of numbers"
            return Foreign(reason, self.variable.span, ())
        self.dimensions[input] = dimensions
        return Read(input, tuple(context[dimension] for dimension in dimensions))

    def move(self, node: core.Move, context: Context) -> Expr:
        targets = {d: self.expr(to, context) for d, to in self.plan.ranks.moves(node).items()}
        places = {d: apply(AS_COORDINATE, to) for d, to in targets.items() if _is_integral(d)}
        body = self.expr(node.body, {**context, **places})
        if len(places) < len(targets):
            return Foreign(_CALLS, node.span, (*targets.values(), body))
        return if_defined([*places.values()], body)

    def apply(self, primitive: Primitive, operands: list[Expr], span: Span) -> Expr:
        if primitive.table:
            place = apply(AS_COORDINATE, operands[0]) if operands[0].kind is Kind.INTEGER else None
            return Read(self.inputs[primitive], (place,)) if place else UNKNOWN
        if primitive is RELEASE:
            return operands[0]
        if primitive is HOLD:  # a call on `eod` or an error may well have a value
            is_sound = logic(True, Apply(ISEOD, (operands[0],)), Apply(ISERROR, (operands[0],)))
            return operands[0] if operands[0].is_static else If(is_sound, UNKNOWN, operands[0])
        if primitive.cases or primitive in SPECIAL_TESTS:
            return apply(_USUAL_ROWS.get(primitive.cases, primitive), *operands)
        if primitive.is_host:
            reason = f"it calls the host function `{primitive.name}`"
        else:
            reason = f"`{primitive.name}` runs only in Python" if primitive.is_strict else _CALLS
        return Foreign(reason, span, tuple(operands))

    def fold(self, node: core.Fold, context: Context) -> Expr:
        start, *stop = (
            apply(AS_COORDINATE, self.expr(n, context)) for n in core.children(node)[:-1]
        )
        name = self.index(node.dimension).name
        index = Index(
            f"{name}'" if node.dimension in context else name, node.dimension, self.variable.name
        )
        body = self.expr(node.body, {**context, node.dimension: at(index)})
        fold = Fold(node.reduction, index, body, start, stop[0] if stop else None, False)
        makes_list = isinstance(node.reduction, Accumulation) and not node.reduction.step.cases
        if makes_list and not isinstance(node.reduction, Median):
            return Foreign(_TEXT_OR_LISTS, node.span, (fold,))
        return fold


def _input(table: Source | Primitive, number: int, columns: Columns | None) -> Input:
    name, outside = ("list", ERROR) if isinstance(table, Primitive) else (table.name, END)
    rank = columns.values.ndim if columns else 0
    extents = tuple(Size(f"{name}.extent{axis}") for axis in range(rank))
    return Input(name, number, extents, columns.kind if columns else Kind.NONE, outside)


def _is_integral(dimension: Dimension) -> bool:
    """Whether its coordinates are integers, wherever they aren't `eod` or an error."""
    return dimension.holds is None or dimension.holds & ~Kind.SPECIAL == Kind.INTEGER


def _is_one_sort(kind: Kind) -> bool:
    return kind in Kind.NUMBER or kind is Kind.BOOLEAN


def _mixed(choice: Expr, span: Span) -> Expr:
    return Foreign("it may be a number or a boolean", span, (choice,))
