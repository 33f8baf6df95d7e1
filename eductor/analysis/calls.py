"""Turns calls into moves, so that no back end has to know about functions.

A call moves the callee's `activation` dimension to a coordinate that stands for the call: its
site, and the caller's coordinates that the arguments depend on. A parameter looks at that
coordinate to pick the site's argument, and moves back to the caller's context to evaluate it.
"""

from eductor.analysis.dependencies import Dependencies
from eductor.analysis.passing import choose_passing
from eductor.analysis.rank import NO_DIMENSIONS, Ranks
from eductor.core import (
    Apply,
    Argument,
    Call,
    Constant,
    Coordinate,
    Dimension,
    Function,
    If,
    Move,
    Node,
    Reference,
    Variable,
    in_order,
    rebuilt,
    walk,
)
from eductor.primitives import OPERATORS, Primitive, activations
from eductor.spans import Span


def eliminate_calls(roots: list[Variable], is_explained: bool) -> None:
    dependencies = Dependencies(roots)
    sites = [
        n for variable in dependencies.order for n in walk(variable.body) if isinstance(n, Call)
    ]
    if not sites:
        return
    for site in sites:
        site.function.sites.append(site)
    dependencies = Dependencies(roots)
    functions = list(dict.fromkeys(site.function for site in sites))
    choose_passing(functions, dependencies, is_explained)
    rewriter = _Rewriter(Ranks(dependencies), sites)
    for variable in dependencies.order:
        variable.body = rewriter.rewritten(variable.body)


def _converted(conversion: Primitive, node: Node, dimension: Dimension, span: Span) -> Node:
    return Apply(conversion, (node,), span) if dimension.is_opaque else node


class _Rewriter:
    def __init__(self, ranks: Ranks, sites: list[Call]) -> None:
        self.ranks = ranks
        self.numbers = {site: number for number, site in enumerate(sites)}
        # A parameter passed by value is only a coordinate, so it needs no table unless it is shown.
        self.in_line = {
            parameter: parameter.body
            for site in sites
            for index, parameter in enumerate(site.function.parameters)
            if index in site.function.by_value and not parameter.is_named
        }

    def rewritten(self, node: Node) -> Node:
        match node:
            case Call():
                return self.call(node)
            case Reference(variable) if variable in self.in_line:
                return self.rewritten(self.in_line[variable])
            case Argument(function, index) if index in function.by_value:
                dimension, span = function.by_value[index], function.body.span
                return _converted(activations.RELEASE, Coordinate(dimension), dimension, span)
            case Argument(function, index):
                return self.dispatch(function, index, function.sites)
        return rebuilt(node, self.rewritten)

    def captured(self, site: Call) -> tuple[Dimension, ...]:
        by_name = (i for i in range(len(site.arguments)) if i not in site.function.by_value)
        return in_order(NO_DIMENSIONS.union(*(self.ranks.captured(site, i) for i in by_name)))

    def call(self, site: Call) -> Node:
        function = site.function
        captured = tuple(map(Coordinate, self.captured(site)))
        targets: dict[Dimension, Node] = {
            function.activation: Apply(
                activations.activator(self.numbers[site]), captured, site.span
            )
        }
        for formal, actual in zip(function.formals, site.actuals, strict=True):
            targets[formal] = Coordinate(actual)
        for index, dimension in function.by_value.items():
            argument = Reference(site.arguments[index])
            targets[dimension] = _converted(activations.HOLD, argument, dimension, site.span)
        needed = self.ranks.of_variable[function.body]
        targets = {dimension: to for dimension, to in targets.items() if dimension in needed}
        return Move(Reference(function.body), targets, site.span)

    def dispatch(self, function: Function, index: int, sites: list[Call]) -> Node:
        """A binary search for the active site among these, down to its argument."""
        if len(sites) == 1:
            return self.argument(sites[0], index)
        span, middle = function.body.span, len(sites) // 2
        active = Apply(activations.SITE, (Coordinate(function.activation),), span)
        is_early = Apply(OPERATORS["<"], (active, Constant(self.numbers[sites[middle]])), span)
        halves = (self.dispatch(function, index, half) for half in (sites[:middle], sites[middle:]))
        return If(is_early, next(halves), next(halves), span)

    def argument(self, site: Call, index: int) -> Node:
        function, argument = site.function, site.arguments[index]
        activation = (Coordinate(function.activation),)
        targets: dict[Dimension, Node] = {
            dimension: Apply(
                activations.captured_coordinate(i, dimension.is_opaque), activation, site.span
            )
            for i, dimension in enumerate(self.captured(site))
        }
        for formal, actual in zip(function.formals, site.actuals, strict=True):
            targets[actual] = Coordinate(formal)
        needed = self.ranks.of_variable[argument]
        targets = {dimension: to for dimension, to in targets.items() if dimension in needed}
        return Move(Reference(argument), targets, site.span)
