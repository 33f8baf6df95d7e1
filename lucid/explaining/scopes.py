"""What the user's names mean where a demand is stopped: its scope, and the variables in it."""

from collections.abc import Iterable

from eductor.core import Variable
from eductor.spans import Span
from lucid.explaining.names import declared
from lucid.scopes.checked import Checked
from lucid.scopes.scope import Role, Scope, Symbol
from lucid.session import Session
from lucid.syntax import tree


def scope_of(variable: Variable, session: Session) -> Scope:
    """The scope of its definition, or of the clause that its definition is."""
    checked = session.checked
    symbol = _declaration(variable, session)
    if symbol is None and variable.calls:
        symbol = _function_called(variable.calls[-1][1], checked)
    if symbol is None:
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


def _function_called(call: Span, checked: Checked) -> Symbol | None:
    """Its name is the first one in the call."""
    meanings = checked.resolution.meanings
    names = (n for n in meanings if n.span.text is call.text and n.span.start >= call.start)
    meaning = meanings[min(names, key=lambda name: name.span.start)]
    return meaning if isinstance(meaning, Symbol) else None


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
