"""The context operators, in terms of moves, conditions and searches."""

from collections.abc import Callable

from eductor.core import (
    Apply,
    Constant,
    Coordinate,
    Dimension,
    Fold,
    If,
    Move,
    Node,
    Reference,
    Variable,
)
from eductor.primitives import OPERATORS
from eductor.primitives.reductions import search
from eductor.spans import Span
from eductor.values import EOD


class Along:
    """Builds the operators along one dimension, for one place in the source."""

    def __init__(
        self, dimension: Dimension, span: Span, new_variable: Callable[[], Variable]
    ) -> None:
        self.dimension = dimension
        self.span = span
        self.new_variable = new_variable

    def operator(self, name: str, *operands: Node) -> Node:
        builders: dict[str, Callable[..., Node]] = {
            "@": self.at,
            "first": lambda x: self.at(x, Constant(0)),
            "next": lambda x: self.shifted(x, 1),
            "prev": lambda x: self.shifted(x, -1),
            "before": self.before,
            "asa": self.asa,
            "wvr": self.wvr,
            "upon": self.upon,
        }
        return builders[name](*operands)

    def at(self, x: Node, coordinate: Node) -> Node:
        return Move(x, {self.dimension: coordinate}, self.span)

    def shifted(self, x: Node, by: int) -> Node:
        return self.at(x, self._with("+", Coordinate(self.dimension), by))

    def fby(self, x: Node, y: Node, length: int = 1) -> Node:
        """The first `length` values of x, followed by y."""
        return self._if("<=", length - 1, x, self.shifted(y, -length))

    def before(self, x: Node, y: Node) -> Node:
        return self._if(">=", 0, y, self.shifted(x, 1))

    def asa(self, x: Node, p: Node) -> Node:
        return self.at(x, Fold(search("asa"), self.dimension, p, Constant(0), None, self.span))

    def wvr(self, x: Node, p: Node) -> Node:
        # Each search starts after the last one's find, so a whole stream takes linear time.
        found = self._counter()
        start = self.fby(Constant(0), self._with("+", Reference(found), 1))
        onwards = Fold(search("wvr"), self.dimension, p, start, None, self.span)
        found.body = self._if("<", 0, Constant(EOD), onwards)
        return self.at(x, Reference(found))

    def upon(self, x: Node, p: Node) -> Node:
        counter = self._counter()
        count = Reference(counter)
        stepped = If(p, self._with("+", count, 1), count, self.span, "upon")
        # Once the count is eod or an error, this test passes that on, and p is not demanded.
        guarded = If(self._with(">=", count, 0), stepped, count, self.span)
        counter.body = self.fby(Constant(0), guarded)
        return self.at(x, count)

    def _counter(self) -> Variable:
        counter = self.new_variable()
        counter.stays_special = True
        return counter

    def _if(self, comparison: str, bound: int, then: Node, otherwise: Node) -> Node:
        return If(
            self._with(comparison, Coordinate(self.dimension), bound), then, otherwise, self.span
        )

    def _with(self, operator: str, left: Node, right: int) -> Node:
        return Apply(OPERATORS[operator], (left, Constant(right)), self.span)
