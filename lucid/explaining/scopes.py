"""What the user's names mean where a demand is stopped: its scope, and the variables in it."""

from collections.abc import Iterable

from eductor.core import Variable
from lucid.explaining.names import declared
from lucid.scopes.scope import Role, Scope, Symbol
from lucid.session import Session
from lucid.syntax import tree


def scope_of(variable: Variable, session: Session) -> Scope:
    """The scope of its definition, or of the clause that its definition is."""
    checked = session.checked
    if variable.calls and variable.role != "variable" and not _declaration(variable, session):
        called_at = variable.calls[-1][1].start
        symbol = next(
            meaning
            for name, meaning in checked.resolution.meanings.items()
            if name.span.text is checked.text and name.span.start == called_at
            if isinstance(meaning, Symbol)
        )
    elif found := _declaration(variable, session):
        symbol = found
    else:
        is_clause = isinstance(checked.expression, tree.Where)
        return checked.prelude.children[0] if is_clause else checked.prelude
    body = symbol.definition.body if symbol.definition else None
    if isinstance(body, tree.Where) and variable.role != "parameter":
        clause = checked.resolution.clauses[body]
        if all(
            inner.role not in (Role.DIMENSION, Role.CURRENT) for inner in clause.symbols.values()
        ):
            return clause
    return symbol.inner or symbol.scope


def _declaration(variable: Variable, session: Session) -> Symbol | None:
    """None for a copied call and its parameters, whose spans are at the call, and for an input."""
    return next((s for s in declared(session.checked) if s.name.span == variable.span), None)


def instance_of(symbol: Symbol, stopped: Variable, session: Session) -> Variable | None:
    """Of the copies of a variable or a parameter, the one in the same calls as the stopped one."""
    name, function = symbol.name, symbol.scope.function

    def is_copy(variable: Variable) -> bool:
        if variable.span == name.span:
            return True
        return (
            (variable.role, symbol.role) == ("parameter", Role.PARAMETER)
            and function is not None
            and function.inner is symbol.scope
            and [called for called, _ in variable.calls[-1:]] == [function.name.text]
            and _declaration(variable, session) is None
        )

    copies = (v for v in session.plan.variables if v.is_named and v.name == name.text)
    return _nearest(filter(is_copy, copies), stopped)


def input_named(name: str, session: Session) -> Variable | None:
    return next((v for v in session.plan.variables if (v.role, v.name) == ("input", name)), None)


def _nearest(copies: Iterable[Variable], stopped: Variable) -> Variable | None:
    def closeness(copy: Variable) -> tuple[bool, bool, int]:
        is_around = stopped.calls[: len(copy.calls)] == copy.calls
        return is_around, copy.function is stopped.function, len(copy.calls)

    return max(copies, key=closeness, default=None)
