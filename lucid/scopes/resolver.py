"""Builds the scope tree and ties each use of a name to its meaning.

Expressions wait in a list, not on Python's stack, so a chain of 10,000 operators is ordinary.
"""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from eductor.errors import CompileError, suggest
from eductor.primitives import REDUCTIONS, Primitive, Reduction
from eductor.spans import Span
from lucid.scopes.built_ins import (
    ADDED_SINCE_RELEASE,
    FUNCTION_NAMES,
    WINDOW_FOLDS,
    WINDOW_FUNCTIONS,
    Expansion,
    built_in,
    check_count,
)
from lucid.scopes.cautions import Caution, misreadings
from lucid.scopes.halves import join_halves
from lucid.scopes.libraries import NO_LIBRARY, Includer
from lucid.scopes.scope import Role, Scope, Symbol
from lucid.syntax import tree
from lucid.syntax.dialects import DIALECTS, INDEXICAL, Dialect
from lucid.syntax.lexer import CONSTANTS
from lucid.syntax.mistakes import NOT_FROM_PLUCID

DEEPEST_SCOPE = 1_000
_VALUES = (Role.VARIABLE, Role.CURRENT, Role.PARAMETER, Role.DIMENSION)


@dataclass(eq=False, slots=True)
class Free:
    """A name that the program leaves to its caller: an input, or a host function."""

    name: tree.Name
    scope: Scope
    is_function: bool
    has_default: bool = False

    def visible_dimensions(self) -> list[str]:
        return self.scope.visible(Role.DIMENSION)

    def suggestions(self, bound: list[str]) -> list[str]:
        roles = (Role.FUNCTION,) if self.is_function else _VALUES
        supplied = FUNCTION_NAMES if self.is_function else CONSTANTS
        name, known = self.name.text, [*self.scope.visible(*roles), *supplied, *bound]
        if name in ADDED_SINCE_RELEASE and self.is_function:
            return [f"the built-in `{name}` takes other arguments; see `lucid doc {name}`"]
        for dialect in DIALECTS.values():
            if dialect.defines(name):
                return [*suggest(name, known), f"if this is {dialect.title}, {dialect.advice}"]
        # An abbreviation is likelier than a slip: `len` is `length`, though `ln` is closer.
        longer = [other for other in known if len(name) > 2 and other.startswith(name)]
        return suggest(name, longer) or suggest(name, known)


Meaning: TypeAlias = Symbol | Primitive | Reduction | Free | Expansion


@dataclass(slots=True)
class Resolution:
    """A run warns of the `cautions`, and a check of the `lints` too.

    `windows` has the definitions of `windows.ipl`, once the program has called one.
    """

    dialect: Dialect = INDEXICAL
    meanings: dict[tree.Name, Meaning] = field(default_factory=dict)
    clauses: dict[tree.Where | tree.Each, Scope] = field(default_factory=dict)
    free: dict[str, Free] = field(default_factory=dict)
    defaults: dict[str, Free] = field(default_factory=dict)
    calls: dict[Symbol, list[tree.Use]] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)
    lints: list[Caution] = field(default_factory=list)
    windows: Scope | None = None


def resolve(
    expression: tree.Expression,
    scope: Scope,
    resolution: Resolution,
    hosts: Container[str] = (),
    includer: Includer | None = None,
) -> None:
    """Add what the expression's names mean to the resolution, and its clauses to the scope.

    A name among the `hosts` hides a built-in function, so a new one never captures a caller's own.
    """
    includer = includer or Includer(NO_LIBRARY, resolution.dialect)
    _Resolver(resolution, hosts, includer, {}).resolve(expression, scope)


class _Resolver:
    def __init__(
        self,
        resolution: Resolution,
        hosts: Container[str],
        includer: Includer,
        intrinsics: Mapping[str, Meaning],
    ) -> None:
        self.intrinsics = intrinsics
        self.includer = includer
        self.program: tree.Expression | None = None
        self.resolution = resolution
        self.hosts = hosts
        self.outermost_depth = 0

    def resolve(self, expression: tree.Expression, scope: Scope) -> None:
        self.program, self.outermost_depth = expression, scope.depth
        waiting = [(expression, scope)]
        while waiting:
            expression, scope = waiting.pop()
            if scope.function:
                scope.function.size += 1
            self.resolution.cautions += misreadings(expression, self.resolution.dialect)
            if isinstance(expression, tree.Where):
                parts = self.clause(expression, scope)
            elif isinstance(expression, tree.Each):
                parts = self.each(expression, scope)
            else:
                parts = [(part, scope) for part in self.parts(expression, scope)]
            waiting.extend(reversed(parts))

    def parts(self, expression: tree.Expression, scope: Scope) -> list[tree.Expression]:
        """Resolve the expression's own names, and give the expressions inside it."""
        match expression:
            case tree.Use(arguments=arguments):
                meaning = self.use(expression, scope)
                return [meaning.expression] if isinstance(meaning, Expansion) else arguments or []
            case tree.Locator(dimension):
                self.dimension(dimension, scope)
            case tree.Operation(operator, operands):
                if operator == "^":
                    self.warn_of_numbers(operands, expression.span)
                return operands
            case tree.ContextOperation(_, dimension, operands):
                self.dimension(dimension, scope)
                return operands
            case tree.At(body, targets):
                moved = set()
                for name, _ in targets:
                    self.dimension(name, scope)
                    if name.text in moved:
                        raise CompileError(f"`{name.text}` is given two coordinates", name.span)
                    moved.add(name.text)
                return [body, *(target for _, target in targets)]
            case tree.Conditional(selector, arms, default):
                return [
                    p for p in (selector, *(part for arm in arms for part in arm), default) if p
                ]
        return []

    def opened(self, clause: tree.Where | tree.Each, outer: Scope) -> Scope:
        scope = self.resolution.clauses[clause] = Scope(outer)
        if scope.depth - self.outermost_depth > DEEPEST_SCOPE:
            message = f"clauses and functions are nested more than {DEEPEST_SCOPE:,} deep"
            raise CompileError(message, clause.span)
        return scope

    def each(self, each: tree.Each, outer: Scope) -> list[tuple[tree.Expression, Scope]]:
        scope = self.opened(each, outer)
        for name, _ in each.generators:
            scope.declare(name, Role.PARAMETER)
        inside = [(part, scope) for part in (each.body, each.condition) if part]
        return [*inside, *((items, outer) for _, items in each.generators)]

    def clause(self, clause: tree.Where, outer: Scope) -> list[tuple[tree.Expression, Scope]]:
        scope = self.opened(clause, outer)
        parts = [(clause.subject, scope)]
        for declaration in join_halves(self.includer.expanded(clause.declarations)):
            match declaration:
                case tree.DimensionDeclaration(name):
                    if name.text == "time":
                        raise CompileError("`time` is always declared", name.span, "remove it here")
                    scope.declare(name, Role.DIMENSION)
                case tree.CurrentDeclaration(name, body):
                    scope.declare(name, Role.CURRENT, tree.Definition(name, [], None, body))
                    parts.append((body, outer))
                case tree.Definition(name, body=body) if declaration.is_function:
                    function = scope.declare(name, Role.FUNCTION, declaration)
                    inner = function.inner = Scope(scope, function)
                    for dimension in declaration.dimensions:
                        inner.declare(dimension, Role.DIMENSION)
                    for parameter in declaration.parameters or []:
                        inner.declare(parameter, Role.PARAMETER)
                    parts.append((body, inner))
                case tree.Definition(name, body=body):
                    scope.declare(name, Role.VARIABLE, declaration)
                    parts.append((body, scope))
                    if declaration.is_default:
                        self.default(name, clause, scope)
        return parts

    def default(self, name: tree.Name, clause: tree.Where, scope: Scope) -> None:
        if clause is not self.program:
            hint = "move it there, or remove `default`"
            raise CompileError("a default belongs in the outermost clause", name.span, hint)
        self.resolution.defaults[name.text] = Free(name, scope, is_function=False, has_default=True)

    def dimension(self, name: tree.Name | None, scope: Scope) -> None:
        if name is None:
            return
        symbol = scope.lookup(name.text)
        if symbol is None:
            hints = suggest(name.text, scope.visible(Role.DIMENSION))
            hints = hints or [f"add `dimension {name.text};` to a clause around it"]
            raise CompileError(f"no dimension `{name.text}` is declared", name.span, *hints)
        if symbol.role is not Role.DIMENSION:
            raise CompileError(f"`{name.text}` is {symbol.role.value}, not a dimension", name.span)
        symbol.is_used = True
        self.resolution.meanings[name] = symbol

    def use(self, use: tree.Use, scope: Scope) -> Meaning:
        symbol = scope.lookup(use.name.text)
        if symbol and symbol.role is Role.FUNCTION and self.skips_built_ins(use):
            symbol = symbol if symbol.scope.depth > self.outermost_depth else None
        meaning = self.declared(use, symbol, scope) if symbol else self.undeclared(use, scope)
        self.resolution.meanings[use.name] = meaning
        for dimension in use.dimensions:
            self.dimension(dimension, scope)
        return meaning

    def skips_built_ins(self, use: tree.Use) -> bool:
        """The name of a built-in function is free to be an input's, or a host function's."""
        name, count = use.name.text, len(use.arguments or [])
        is_hosts = name in self.hosts or count not in ADDED_SINCE_RELEASE.get(name, [count])
        return _is_bare(use) or (is_hosts and not use.dimensions)

    def declared(self, use: tree.Use, symbol: Symbol, scope: Scope) -> Symbol:
        symbol.is_used = True
        if symbol.role is not Role.FUNCTION:
            if not _is_bare(use):
                message = f"`{use.name.text}` is {symbol.role.value}, not a function"
                hints = [f"for its value at another context, write `{use.name.text} @.d n`"]
                raise CompileError(message, use.span, *hints)
            return symbol
        assert symbol.definition
        dimensions, parameters = symbol.definition.dimensions, symbol.definition.parameters
        hint = f"it is defined as `{symbol.definition.heading}`"
        check_count(use, "dimension", len(use.dimensions), [len(dimensions)], hint)
        check_count(use, "argument", len(use.arguments or []), [len(parameters or [])], hint)
        symbol.call_count += 1
        self.resolution.calls.setdefault(symbol, []).append(use)
        if scope.function:
            scope.function.callees.append(symbol)
        return symbol

    def undeclared(self, use: tree.Use, scope: Scope) -> Meaning:
        name = use.name.text
        if self.skips_built_ins(use):
            return self.free(use, scope)
        if name in WINDOW_FUNCTIONS or (name in WINDOW_FOLDS and use.dimensions):
            return self.window(use, scope)
        if meaning := self.intrinsics.get(name) or built_in(use, self.resolution.dialect):
            return meaning
        if name in NOT_FROM_PLUCID:
            raise CompileError(NOT_FROM_PLUCID[name], use.span)
        if use.dimensions:
            hints = suggest(name, [*scope.visible(Role.FUNCTION), *REDUCTIONS, *WINDOW_FOLDS])
            raise CompileError(f"no function `{name}` takes dimensions", use.name.span, *hints)
        return self.free(use, scope)

    def window(self, use: tree.Use, scope: Scope) -> Symbol:
        from lucid.scopes.windows import CLAUSE, INTRINSICS, definition_for

        if self.resolution.windows is None:
            *_, prelude, _root = scope.outwards()
            _Resolver(self.resolution, (), self.includer, INTRINSICS).resolve(CLAUSE, prelude)
            self.resolution.windows = prelude.children[-1]
        return self.resolution.windows.symbols[definition_for(use)]

    def free(self, use: tree.Use, scope: Scope) -> Free:
        this = Free(use.name, scope, is_function=use.arguments is not None)
        first = self.resolution.free.setdefault(use.name.text, this)
        if first.is_function != this.is_function:
            message = (
                f"`{use.name.text}` is not defined, and is used as both an input and a function"
            )
            hint = f"the other use is on {first.name.span.line_name}"
            raise CompileError(message, use.name.span, hint)
        return this

    def warn_of_numbers(self, operands: list[tree.Expression], span: Span) -> None:
        if any(isinstance(o, tree.Literal) and type(o.value) in (int, float) for o in operands):
            message = "`^` joins text, so with a number it is an error"
            self.resolution.lints.append(Caution(message, span, ("use `**` for a power",)))


def _is_bare(use: tree.Use) -> bool:
    return use.arguments is None and not use.dimensions
