"""Lowers expressions to the core form.

A variable's body is lowered only once something refers to it, and from a queue. An expression
that lies too deep in its tree gets a variable too, so lowering never recurses far.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, Protocol

from eductor import core
from eductor.core import Constant, Coordinate, Dimension, Move, Node, Reference, Variable
from eductor.errors import CompileError
from eductor.primitives import OPERATORS, Primitive
from eductor.spans import Span
from eductor.values import Error
from lucid.lowering.calls import Calls
from lucid.lowering.each import lower_each
from lucid.lowering.environment import Environment, Place
from lucid.lowering.operators import Along
from lucid.scopes.built_ins import Expansion, replacements
from lucid.scopes.checked import Checked
from lucid.scopes.resolver import Free
from lucid.scopes.scope import Role, Symbol
from lucid.syntax import tree

SUBJECT = "the subject"
_MOST_EXPRESSIONS = 2_000_000


class Bindings(Protocol):
    """What the caller supplies for the program's free names."""

    def input(self, free: Free, dimension_named: Callable[[str], Dimension | None]) -> Node: ...

    def function(self, free: Free) -> Primitive: ...

    def has(self, name: str) -> bool:
        """Whether the caller gives an input of this name."""


@dataclass(frozen=True, slots=True)
class Lowered:
    """What a caller can ask for, and the dimensions that a caller can give coordinates in."""

    subject: Variable
    variables: dict[str, Variable]
    dimensions: dict[str, Dimension]
    definitions: list[tuple[Symbol, Variable]]


def lower(checked: Checked, bindings: Bindings, is_explained: bool = False) -> Lowered:
    """Where a run `is_explained`, the user's calls, parameters and inputs are named variables."""
    return _Lowerer(checked, bindings, is_explained).program()


class _Lowerer:
    def __init__(self, checked: Checked, bindings: Bindings, is_explained: bool) -> None:
        self.is_explained = is_explained
        self.checked = checked
        self.resolution = checked.resolution
        self.meanings = checked.resolution.meanings
        self.bindings = bindings
        self.operators = {**OPERATORS, **replacements(checked.resolution.dialect)}
        self.calls = Calls(self, checked)
        self.waiting: deque[tuple[Variable, Callable[[], Node]]] = deque()
        self.expression_count = 0
        self.definitions: list[tuple[Symbol, Variable]] = []
        self.inputs: dict[tuple[str, tuple[Dimension, ...]], Variable] = {}
        self.root = Environment(checked.root, None, None)
        self.root.dimensions = {
            symbol: Dimension(name) for name, symbol in checked.root.symbols.items()
        }
        self.dimensions = {s.name.text: dimension for s, dimension in self.root.dimensions.items()}
        self.time = self.dimensions["time"]

    def program(self) -> Lowered:
        expression = self.checked.expression
        environment = Environment(self.checked.prelude, self.root, None)
        if isinstance(expression, tree.Where):
            # The caller's coordinates stand in for this clause's origin.
            environment = self.entered(expression, environment)
            expression = expression.subject
            self.dimensions |= {s.name.text: d for s, d in environment.dimensions.items()}
        variables = {
            name: self.entry(self.variable(symbol, environment), environment)
            for name, symbol in self.checked.outermost.items()
            if symbol.role in (Role.VARIABLE, Role.CURRENT)
        }
        subject = self.entry(self.delayed(expression, Place(environment, SUBJECT)), environment)
        while self.waiting:
            variable, build = self.waiting.popleft()
            variable.body = build()
        outermost = set(self.dimensions.values())
        for (name, dimensions), given in self.inputs.items():  # an input can be asked for too
            if outermost.issuperset(dimensions):
                variables.setdefault(name, given)
        return Lowered(subject, variables, self.dimensions, self.definitions)

    def entry(self, variable: Variable, outermost: Environment) -> Variable:
        if outermost.entered is None:
            return variable
        entry = Variable(variable.name, variable.span)
        entry.body = Move(
            Reference(variable), {outermost.entered: Coordinate(self.time)}, variable.span
        )
        return entry

    # Variables

    def new_variable(self, span: Span, place: Place) -> Variable:
        environment = place.environment
        return Variable(
            place.owner, place.span(span), False, environment.function, environment.calls
        )

    def named(
        self, variable: Variable, name: str, role: Literal["call", "parameter", "input"]
    ) -> Variable:
        if self.is_explained:
            variable.name, variable.role, variable.is_named = name, role, True
        return variable

    def later(self, span: Span, place: Place, build: Callable[[Place], Node]) -> Variable:
        variable = self.new_variable(span, place)
        self.define(variable, lambda: build(place._replace(depth=0)))
        return variable

    def define(self, variable: Variable, build: Callable[[], Node]) -> None:
        self.waiting.append((variable, build))

    def delayed(self, expression: tree.Expression, place: Place) -> Variable:
        return self.later(expression.span, place, lambda top: self.lower(expression, top))

    def variable(self, symbol: Symbol, environment: Environment) -> Variable:
        home = environment.home_of(symbol)
        if symbol not in home.variables:
            assert symbol.definition
            place = Place(home, home.caller or symbol.name.text)
            body, span = symbol.definition.body, symbol.name.span
            lower = self.frozen if symbol.role is Role.CURRENT else self.lower
            if symbol.definition.is_default and self.bindings.has(symbol.name.text):
                variable = self.named(self.new_variable(span, place), symbol.name.text, "input")
                variable.body = self.given(self.resolution.defaults[symbol.name.text], home)
            else:
                variable = self.later(span, place, lambda top: lower(body, top))
            home.variables[symbol] = variable
            if self.checked.owns(span):
                variable.is_named = True
                self.definitions.append((symbol, variable))
        return home.variables[symbol]

    def frozen(self, expression: tree.Expression, place: Place) -> Node:
        entered = place.environment.entered
        assert entered
        value = self.lower(expression, place.deeper())
        return Move(value, {self.time: Coordinate(entered)}, expression.span)

    def given(self, free: Free, environment: Environment) -> Node:
        def dimension_named(name: str) -> Dimension | None:
            symbol = free.scope.lookup(name)
            if name not in self.dimensions and symbol and symbol.role is Role.DIMENSION:
                return environment.home_of(symbol).dimensions[symbol]
            return self.dimensions.get(name)

        return self.bindings.input(free, dimension_named)

    def input(self, free: Free, environment: Environment) -> Variable:
        body = self.given(free, environment)
        key = (free.name.text, body.dimensions if isinstance(body, core.Read) else ())
        if key not in self.inputs:
            variable = Variable(free.name.text, free.name.span)
            self.inputs[key] = self.named(variable, free.name.text, "input")
            self.inputs[key].body = body
        return self.inputs[key]

    def dimension(self, name: tree.Name | None, place: Place) -> Dimension:
        if name is None:
            return self.time
        symbol = self.meanings[name]
        assert isinstance(symbol, Symbol)
        return place.environment.home_of(symbol).dimensions[symbol]

    # Expressions

    def lower(self, expression: tree.Expression, place: Place) -> Node:
        if place.depth >= core.DEEPEST and not isinstance(expression, tree.Literal):
            return Reference(self.delayed(expression, place))
        self.expression_count += 1
        if self.expression_count > _MOST_EXPRESSIONS:
            message = f"the program expands to more than {_MOST_EXPRESSIONS:,} expressions"
            raise CompileError(message, place.span(expression.span))
        span, inner = place.span(expression.span), place.deeper()
        match expression:
            case tree.Literal(value):
                return Constant(value)
            case tree.Locator(dimension):
                return Coordinate(self.dimension(dimension, place))
            case tree.Use():
                return self.use(expression, place)
            case tree.Operation("and" | "or" as operator, [left, right]):
                sides = self.lower(left, place.deeper(2)), self.lower(right, place.deeper(2))
                return core.Logic(operator == "or", *sides, span)
            case tree.Operation(operator, operands):
                return core.Apply(self.operators[operator], self.each(operands, inner), span)
            case tree.ContextOperation("fby"):
                return self.fby_chain(expression, place)
            case tree.ContextOperation(operator, _, operands):
                along = self.along(expression, place)
                return along.operator(operator, *self.each(operands, place.deeper(2)))
            case tree.At(body, targets):
                moves = {self.dimension(name, place): self.lower(to, inner) for name, to in targets}
                return Move(self.lower(body, inner), moves, span)
            case tree.Conditional(selector):
                chosen = Reference(self.delayed(selector, place)) if selector else None
                return self.arms(expression, chosen, 0, place)
            case tree.Each():
                return lower_each(self, expression, place)
            case tree.Where():
                return self.clause(expression, place)

    def each(self, expressions: Sequence[tree.Expression], place: Place) -> tuple[Node, ...]:
        return tuple(self.lower(expression, place) for expression in expressions)

    def along(self, operation: tree.ContextOperation, place: Place) -> Along:
        dimension, span = self.dimension(operation.dimension, place), place.span(operation.span)
        return Along(dimension, span, lambda: self.new_variable(span, place))

    def fby_chain(self, first: tree.ContextOperation, place: Place) -> Node:
        """`a fby b fby c ...` as a balanced tree, so that no value of a long chain is far away."""
        along = self.along(first, place)
        links = []
        rest: tree.Expression = first
        while (
            isinstance(rest, tree.ContextOperation)
            and rest.operator == "fby"
            and self.dimension(rest.dimension, place) is along.dimension
        ):
            link, rest = rest.operands
            links.append(link)

        def joined(links: list[tree.Expression], place: Place) -> Node:
            if len(links) == 1:
                return self.lower(links[0], place)
            if place.depth >= core.DEEPEST:
                return Reference(self.later(first.span, place, lambda top: joined(links, top)))
            middle, inner = len(links) // 2, place.deeper(3)
            return along.fby(joined(links[:middle], inner), joined(links[middle:], inner), middle)

        return joined([*links, rest], place)

    def arms(
        self, choice: tree.Conditional, selector: Node | None, start: int, place: Place
    ) -> Node:
        if start == len(choice.arms):
            if choice.default:
                return self.lower(choice.default, place)
            return Constant(Error("no arm matches, and there is no `default`", choice.span))
        if place.depth >= core.DEEPEST:
            rest = self.later(
                choice.span, place, lambda top: self.arms(choice, selector, start, top)
            )
            return Reference(rest)
        test, result = choice.arms[start]
        inner, span = place.deeper(), place.span(test.span)
        condition = self.lower(test, inner)
        if selector:
            condition = core.Apply(OPERATORS["eq"], (selector, condition), span)
        then = self.lower(result, inner)
        return core.If(condition, then, self.arms(choice, selector, start + 1, inner), span)

    def entered(self, clause: tree.Where, outer: Environment) -> Environment:
        scope = self.resolution.clauses[clause]
        environment = outer.inner(scope)
        for name, symbol in scope.symbols.items():
            if symbol.role is Role.DIMENSION:
                environment.dimensions[symbol] = Dimension(name)
            elif symbol.role is Role.CURRENT:
                environment.entered = environment.entered or Dimension(None)
        return environment

    def clause(self, clause: tree.Where, place: Place) -> Node:
        environment = self.entered(clause, place.environment)
        subject = self.lower(clause.subject, place.deeper()._replace(environment=environment))
        origin: dict[Dimension, Node] = dict.fromkeys(environment.dimensions.values(), Constant(0))
        if environment.entered:
            origin[environment.entered] = Coordinate(self.time)
        return Move(subject, origin, place.span(clause.span)) if origin else subject

    def use(self, use: tree.Use, place: Place) -> Node:
        meaning, span = self.meanings[use.name], place.span(use.span)
        arguments = use.arguments or []
        match meaning:
            case Symbol(role=Role.DIMENSION):
                return Coordinate(self.dimension(use.name, place))
            case Symbol(role=Role.FUNCTION):
                return self.calls.call(meaning, use, place)
            case Symbol():
                return Reference(self.variable(meaning, place.environment))
            case Free(is_function=True):
                return core.Apply(
                    self.bindings.function(meaning), self.each(arguments, place.deeper()), span
                )
            case Free():
                return Reference(self.input(meaning, place.environment))
            case Expansion(expression):
                return self.lower(expression, place)
            case Primitive(name="min" | "max") if len(arguments) > 2:
                return self.two_at_a_time(meaning, use, len(arguments), place)
            case Primitive():
                return core.Apply(meaning, self.each(arguments, place.deeper()), span)
        body, *bounds = self.each(arguments, place.deeper())
        start = bounds[0] if len(bounds) == 2 else Constant(0)
        dimension = self.dimension(use.dimensions[0], place)
        return core.Fold(meaning, dimension, body, start, bounds[-1] if bounds else None, span)

    def two_at_a_time(self, primitive: Primitive, use: tree.Use, count: int, place: Place) -> Node:
        """The first `count` arguments, combined from the left."""
        assert use.arguments
        if count == 1:
            return self.lower(use.arguments[0], place)
        if place.depth >= core.DEEPEST:
            rest = partial(self.two_at_a_time, primitive, use, count)
            return Reference(self.later(use.span, place, rest))
        earlier = self.two_at_a_time(primitive, use, count - 1, place.deeper())
        last = self.lower(use.arguments[count - 1], place.deeper())
        return core.Apply(primitive, (earlier, last), place.span(use.span))
