"""An environment is one instance of a scope: each copy of a function's text has its own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from eductor.core import Dimension, Function, Node, Rank, Variable
from eductor.spans import Span
from lucid.scopes.resolver import Resolution
from lucid.scopes.scope import Scope, Symbol
from lucid.syntax import tree


@dataclass(eq=False, slots=True)
class Environment:
    """`function` is the called function that it is part of, and `entered` is the hidden dimension
    that holds the time at which a clause with `is current` was entered.

    In the prelude, `blame` is the user's call, and `caller` the user's definition that made it.
    """

    scope: Scope
    parent: "Environment | None"
    function: Function | None
    blame: Span | None = None
    caller: str | None = None
    calls: tuple[tuple[str, Span], ...] = ()
    entered: Dimension | None = None
    dimensions: dict[Symbol, Dimension] = field(default_factory=dict)
    variables: dict[Symbol, Variable] = field(default_factory=dict)
    functions: dict[tuple[Symbol, tuple[Dimension | int, ...]], Function] = field(
        default_factory=dict
    )

    def inner(self, scope: Scope) -> "Environment":
        return Environment(scope, self, self.function, self.blame, self.caller, self.calls)

    def home_of(self, symbol: Symbol) -> "Environment":
        """The environment, around this one, that declares the symbol."""
        environment = self
        while environment.scope is not symbol.scope:
            assert environment.parent
            environment = environment.parent
        return environment

    def visible_dimensions(self) -> Rank:
        visible: set[Dimension] = set()
        environment: Environment | None = self
        while environment:
            visible.update(environment.dimensions.values())
            environment = environment.parent
        return frozenset(visible)


class Place(NamedTuple):
    """Where an expression stands: its environment, the definition that it is in, and how deep."""

    environment: Environment
    owner: str
    depth: int = 0

    def deeper(self, by: int = 1) -> "Place":
        return Place(self.environment, self.owner, self.depth + by)

    def span(self, span: Span) -> Span:
        return self.environment.blame or span


class Lowerer(Protocol):
    """What the lowering of one construct asks of the lowering of the whole program."""

    resolution: Resolution
    is_explained: bool
    expression_count: int

    def lower(self, expression: tree.Expression, place: Place) -> Node: ...

    def dimension(self, name: tree.Name | None, place: Place) -> Dimension: ...

    def new_variable(self, span: Span, place: Place) -> Variable: ...

    def define(self, variable: Variable, build: Callable[[], Node]) -> None:
        """Give the variable its body once the present tree is done."""

    def later(self, span: Span, place: Place, build: Callable[[Place], Node]) -> Variable:
        """A new variable, defined in that way."""

    def delayed(self, expression: tree.Expression, place: Place) -> Variable: ...

    def named(
        self, variable: Variable, name: str, role: Literal["call", "parameter", "input"]
    ) -> Variable:
        """The variable, under a name of its own if the run is explained."""
