"""The syntax tree. Nodes compare by identity, so later stages can key tables on them."""

from dataclasses import dataclass, field
from typing import TypeAlias

from eductor.spans import Span
from eductor.values import Value


@dataclass(eq=False, slots=True)
class Name:
    text: str
    span: Span


@dataclass(eq=False, slots=True)
class Literal:
    value: Value
    span: Span


@dataclass(eq=False, slots=True)
class Use:
    """`x`, `m.i,j`, `f(a)` or `g.i(a)`. `arguments` is None where there are no parentheses."""

    name: Name
    dimensions: list[Name]
    arguments: "list[Expression] | None"
    span: Span


@dataclass(eq=False, slots=True)
class Locator:
    """`#.i`, or `#` alone for `time`."""

    dimension: Name | None
    span: Span


@dataclass(eq=False, slots=True)
class Operation:
    """A pointwise operator, by its canonical spelling."""

    operator: str
    operands: "list[Expression]"
    span: Span


@dataclass(eq=False, slots=True)
class ContextOperation:
    """`first.d x`, `x fby.d y` and their kin. With no dimension it is `time`."""

    operator: str
    dimension: Name | None
    operands: "list[Expression]"
    span: Span


@dataclass(eq=False, slots=True)
class At:
    """`body@{i: a, j: b}`."""

    body: "Expression"
    targets: "list[tuple[Name, Expression]]"
    span: Span


@dataclass(eq=False, slots=True)
class Conditional:
    """`if` and `cond`, or `case` when there is a selector to compare with each arm's test."""

    selector: "Expression | None"
    arms: "list[tuple[Expression, Expression]]"
    default: "Expression | None"
    span: Span


@dataclass(eq=False, slots=True)
class Each:
    """`[body for x in xs, y in ys if condition]`."""

    body: "Expression"
    generators: "list[tuple[Name, Expression]]"
    condition: "Expression | None"
    span: Span


@dataclass(eq=False, slots=True)
class Where:
    subject: "Expression"
    declarations: "list[Declaration]"
    span: Span


@dataclass(eq=False, slots=True)
class DimensionDeclaration:
    name: Name


@dataclass(eq=False, slots=True)
class CurrentDeclaration:
    name: Name
    body: "Expression"


@dataclass(eq=False, slots=True)
class Definition:
    """A variable, or a function if it has parameters of either sort.

    `depths` has the depth that a parameter states, by the parameter's position. A variable that
    `is_default` gives way to an input of its name.
    """

    name: Name
    dimensions: list[Name]
    parameters: list[Name] | None
    body: "Expression"
    depths: dict[int, int] = field(default_factory=dict)
    is_default: bool = False

    @property
    def is_function(self) -> bool:
        return bool(self.dimensions) or self.parameters is not None

    @property
    def heading(self) -> str:
        """`f.d(a, b)`."""
        dotted = ".".join(name.text for name in (self.name, *self.dimensions))
        if self.parameters is None:
            return dotted
        return f"{dotted}({', '.join(name.text for name in self.parameters)})"


@dataclass(eq=False, slots=True)
class HalfDefinition:
    """`first y = e` or `next y = e`."""

    name: Name
    half: str
    dimension: Name | None
    body: "Expression"


@dataclass(eq=False, slots=True)
class Include:
    """`include "name"`."""

    name: Name


Expression: TypeAlias = (
    Literal | Use | Locator | Operation | ContextOperation | At | Conditional | Each | Where
)
Declaration: TypeAlias = (
    DimensionDeclaration | CurrentDeclaration | Definition | HalfDefinition | Include
)
