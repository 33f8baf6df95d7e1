"""The scope tree: a scope for each clause, each `for` and each function's parameters."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum

from eductor.errors import CompileError
from lucid.syntax import tree


class Role(Enum):
    DIMENSION = "a dimension"
    VARIABLE = "a variable"
    CURRENT = "a frozen variable"
    PARAMETER = "a parameter"
    FUNCTION = "a function"


@dataclass(eq=False, slots=True)
class Symbol:
    """A declared name. Variables and functions have a definition."""

    name: tree.Name
    role: Role
    scope: "Scope"
    definition: tree.Definition | None = None
    is_used: bool = False
    # For a function: the scope of its parameters, the number of expressions written in it,
    # and the functions that it calls, once for each call.
    inner: "Scope | None" = None
    size: int = 0
    callees: "list[Symbol]" = field(default_factory=list)
    call_count: int = 0


class Scope:
    def __init__(self, parent: "Scope | None", function: Symbol | None = None) -> None:
        self.parent = parent
        self.depth: int = parent.depth + 1 if parent else 0
        # The innermost function whose text holds this scope.
        self.function: Symbol | None = function or (parent.function if parent else None)
        self.symbols: dict[str, Symbol] = {}
        self.children: list[Scope] = []
        if parent:
            parent.children.append(self)

    def declare(
        self, name: tree.Name, role: Role, definition: tree.Definition | None = None
    ) -> Symbol:
        if earlier := self.symbols.get(name.text):
            problem = (
                "twice" if earlier.role is role else f"as {earlier.role.value} and {role.value}"
            )
            # The program's own text is the easier to change, so it takes the blame.
            first, second = sorted(
                (earlier.name.span, name.span),
                key=lambda span: (not span.text.included_at, span.in_program.start),
            )
            raise CompileError(
                f"`{name.text}` is defined {problem}",
                second,
                f"the other definition is on {first.line_name}; rename or remove one",
            )
        symbol = self.symbols[name.text] = Symbol(name, role, self, definition)
        return symbol

    def lookup(self, name: str) -> Symbol | None:
        return next(
            (scope.symbols[name] for scope in self.outwards() if name in scope.symbols), None
        )

    def outwards(self) -> "Iterator[Scope]":
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def visible(self, *roles: Role) -> list[str]:
        return [
            name
            for scope in self.outwards()
            for name, symbol in scope.symbols.items()
            if symbol.role in roles
        ]

    def descendants(self) -> "Iterator[Scope]":
        """This scope and all within it, in the order of the text."""
        waiting = [self]
        while waiting:
            scope = waiting.pop()
            yield scope
            waiting.extend(reversed(scope.children))
