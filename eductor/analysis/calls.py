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
from eductor.primitives import OPERATORS, activations


def eliminate_calls(roots: list[Variable]) -> None:
    dependencies = Dependencies(roots)
    sites = [
        n for variable in dependencies.order for n in walk(variable.body) if isinstance(n, Call)
    ]
    if not sites:
        return
    for site in sites:
        site.function.sites.append(site)
    dependencies = Dependencies(roots)
    choose_passing(list(dict.fromkeys(site.function for site in sites)), dependencies)
    rewriter = _Rewriter(Ranks(dependencies), sites)
    for variable in dependencies.order:
        variable.body = rewriter.rewritten(variable.body)


class _Rewriter:
    def __init__(self, ranks: Ranks, sites: list[Call]) -> None:
        self.ranks = ranks
        self.numbers = {site: number for number, site in enumerate(sites)}

    def rewritten(self, node: Node) -> Node:
        match node:
            case Call():
                return self.call(node)
            case Argument(function, index) if index in function.by_value:
                held = Coordinate(function.by_value[index])
                return Apply(activations.RELEASE, (held,), function.body.span)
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
            targets[dimension] = Apply(activations.HOLD, (argument,), site.span)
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
