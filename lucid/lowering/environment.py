"""An environment is one instance of a scope: each copy of a function's text has its own."""

from dataclasses import dataclass, field
from typing import NamedTuple

from eductor.core import Dimension, Function, Rank, Variable
from eductor.spans import Span
from lucid.scopes.scope import Scope, Symbol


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
