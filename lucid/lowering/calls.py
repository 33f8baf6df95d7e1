"""Calls of defined functions: each is a copy of the function's text, or a call of one instance."""

from functools import partial

from eductor import core
from eductor.core import Dimension, Node, Reference, Variable
from eductor.spans import Span
from lucid.lowering.environment import Environment, Lowerer, Place
from lucid.lowering.inlining import called_functions
from lucid.lowering.spreading import spreading_call
from lucid.scopes.checked import Checked
from lucid.scopes.scope import Symbol
from lucid.syntax import tree

_MOST_EXPRESSIONS_FOR_COPYING = 100_000


class Calls:
    def __init__(self, lowerer: Lowerer, checked: Checked) -> None:
        self.lowerer = lowerer
        self.checked = checked
        self.called = called_functions(checked.root)

    def call(self, symbol: Symbol, use: tree.Use, place: Place) -> Node:
        assert symbol.definition
        arguments = [self.lowerer.delayed(argument, place) for argument in use.arguments or []]
        by_name = partial(self.call_by_name, symbol, use)
        if depths := symbol.definition.depths:
            return spreading_call(self.lowerer, use, depths, arguments, by_name, place)
        return by_name(arguments, place)

    def call_by_name(
        self, symbol: Symbol, use: tree.Use, arguments: list[Variable], place: Place
    ) -> Node:
        assert symbol.definition
        dimensions = [self.lowerer.dimension(name, place) for name in use.dimensions]
        home, span = self.home_of(symbol, place), place.span(use.span)
        if symbol.definition.dimensions and not dimensions:  # only a window may leave out `time`
            dimensions = [self.lowerer.dimension(None, place)]
        is_built_in = not self.checked.owns(symbol.name.span)
        has_room = (
            is_built_in
            or symbol.call_count == 1
            or self.lowerer.expression_count < _MOST_EXPRESSIONS_FOR_COPYING
        )
        is_window = symbol.scope is self.checked.resolution.windows
        if (symbol in self.called and not is_window) or not has_room:
            return self.shared_call(symbol, home, dimensions, arguments, span)
        environment = _bound(symbol, home, place.environment.function, dimensions, arguments)
        if is_built_in:
            environment.blame, environment.caller = span, place.owner
        inner = Place(environment, environment.caller or symbol.name.text, place.depth + 1)
        if is_built_in or not self.lowerer.is_explained:
            return self.lowerer.lower(symbol.definition.body, inner)
        environment.calls = (*place.environment.calls, (symbol.name.text, span))
        for parameter, argument in environment.variables.items():
            self.lowerer.named(argument, parameter.name.text, "parameter").calls = environment.calls
        return Reference(
            self.lowerer.named(
                self.lowerer.delayed(symbol.definition.body, inner), symbol.name.text, "call"
            )
        )

    def home_of(self, symbol: Symbol, place: Place) -> Environment:
        """The windows' scope is beside the program's, and not around it."""
        if symbol.scope is not self.checked.resolution.windows:
            return place.environment.home_of(symbol)
        prelude = place.environment
        while prelude.scope is not self.checked.prelude:
            assert prelude.parent
            prelude = prelude.parent
        return prelude.inner(symbol.scope)

    def shared_call(
        self,
        symbol: Symbol,
        home: Environment,
        dimensions: list[Dimension],
        arguments: list[Variable],
        span: Span,
    ) -> Node:
        """A call of the one instance of the function that there is for these dimensions."""
        assert symbol.definition
        visible = home.visible_dimensions()
        actuals = list(dict.fromkeys(d for d in dimensions if d not in visible))
        pattern = tuple(d if d in visible else actuals.index(d) for d in dimensions)
        if (symbol, pattern) not in home.functions:
            name, text = symbol.name, symbol.definition.body
            formals = [Dimension(actual.name) for actual in actuals]
            function = core.Function(Variable(name.text, name.span), visible, formals)
            function.body.function = home.functions[symbol, pattern] = function
            for index, parameter in enumerate(symbol.definition.parameters or []):
                function.parameters.append(Variable(name.text, parameter.span, function=function))
                function.parameters[-1].body = core.Argument(function, index)
                self.lowerer.named(function.parameters[-1], parameter.text, "parameter")
            self.lowerer.named(function.body, name.text, "call")
            given = [formals[d] if isinstance(d, int) else d for d in pattern]
            place = Place(_bound(symbol, home, function, given, function.parameters), name.text)
            self.lowerer.define(function.body, lambda: self.lowerer.lower(text, place))
        return core.Call(home.functions[symbol, pattern], arguments, actuals, span)


def _bound(
    symbol: Symbol,
    home: Environment,
    function: core.Function | None,
    dimensions: list[Dimension],
    arguments: list[Variable],
) -> Environment:
    """The environment of a function's body, with its parameters bound."""
    assert symbol.inner
    environment = Environment(symbol.inner, home, function)
    parameters = list(symbol.inner.symbols.values())
    environment.dimensions.update(zip(parameters[: len(dimensions)], dimensions, strict=True))
    environment.variables.update(zip(parameters[len(dimensions) :], arguments, strict=True))
    return environment
