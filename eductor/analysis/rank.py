"""Rank analysis: the dimensions whose coordinates can change a value, and so make up its tag."""

from eductor.analysis.dependencies import Dependencies, FixedPoint
from eductor.core import (
    Argument,
    Call,
    Coordinate,
    Dimension,
    Fold,
    Move,
    Node,
    Rank,
    Read,
    Reference,
    children,
    position,
)

NO_DIMENSIONS: Rank = frozenset()


class Ranks(FixedPoint[Rank]):
    def __init__(self, dependencies: Dependencies) -> None:
        super().__init__(dependencies, NO_DIMENSIONS)

    def rule(self, node: Node) -> Rank:
        match node:
            case Coordinate(dimension):
                return frozenset({dimension})
            case Reference(variable):
                return self.of_variable[variable]
            case Read(_, dimensions):
                return frozenset(dimensions)
            case Move(body, targets):
                return (
                    self.of(body)
                    .difference(targets)
                    .union(*map(self.of, self.moves(node).values()))
                )
            case Fold(_, dimension, body):
                bounds = map(self.of, children(node)[:-1])
                return self.of(body).difference({dimension}).union(*bounds)
            case Call():
                return self._of_call(node)
            case Argument():
                return self._of_argument(node)
        return NO_DIMENSIONS.union(*map(self.of, children(node)))

    def moves(self, move: Move) -> dict[Dimension, Node]:
        """The targets that matter. One that the body ignores still does if it may be `eod`."""
        rank = self.of(move.body)
        return {d: to for d, to in move.targets.items() if d in rank or position(to) is None}

    def captured(self, site: Call, index: int) -> Rank:
        """The dimensions of an argument that the callee can't move, so an activation fixes them."""
        rank = self.of_variable.get(site.arguments[index], NO_DIMENSIONS)
        return rank.difference(site.function.moved, site.actuals)

    def _of_call(self, site: Call) -> Rank:
        function = site.function
        inner = self.of_variable[function.body]
        rank = set(inner) - {function.activation, *function.formals, *function.by_value.values()}
        rank.update(a for a, f in zip(site.actuals, function.formals, strict=True) if f in inner)
        for index, argument in enumerate(site.arguments):
            if index not in function.by_value and function.activation in inner:
                rank |= self.captured(site, index)
            elif function.by_value.get(index) in inner:
                rank |= self.of_variable[argument]
        return frozenset(rank)

    def _of_argument(self, argument: Argument) -> Rank:
        function, index = argument.function, argument.index
        if index in function.by_value:
            return frozenset({function.by_value[index]})
        rank = {function.activation}
        for site in function.sites:
            given = self.of_variable[site.arguments[index]]
            rank |= given & function.moved
            rank.update(
                f for a, f in zip(site.actuals, function.formals, strict=True) if a in given
            )
        return frozenset(rank)
