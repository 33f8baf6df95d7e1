"""Evaluates an expression of the user's where a demand is stopped.

The expression becomes a small program of its own. It has copies of the functions that it calls,
and each variable in scope is one of its inputs, which an oracle answers inside the stopped call.
"""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain, islice

from eductor.core import Dimension, Variable
from eductor.errors import LucidError
from eductor.spans import Text
from eductor.tracing.demands import Demand
from eductor.tracing.labels import Site, dimension_names
from eductor.tracing.oracle import Oracle
from eductor.values import Error, Value
from lucid.editors.vocabulary import NAME_PATTERN
from lucid.explaining.scopes import input_named, instance_of, scope_of
from lucid.inputs import Input
from lucid.scopes.checked import check
from lucid.scopes.libraries import Includer, Library
from lucid.scopes.resolver import resolve
from lucid.scopes.scope import Role, Scope, Symbol
from lucid.session import Session
from lucid.syntax import tree
from lucid.syntax.parser import parse

_MOST_SEARCHED = 200  # demands on the stack, for a coordinate that the stopped one doesn't have


class Probe:
    """An expression, compiled for the demands of one variable."""

    def __init__(
        self,
        text: str,
        stopped: Variable,
        session: Session,
        functions: Mapping[str, Callable[..., object]],
        oracle: Oracle,
    ) -> None:
        self._stopped, self._session, self._oracle = stopped, session, oracle
        self._inputs: dict[str, object] = {}
        self._demand: Demand | None = None
        dialect = session.checked.resolution.dialect
        checked = check(Text("<expression>", "nil"), dialect=dialect)
        expression = self._in_scope(parse(Text("<expression>", text), dialect), text)
        includer = Includer(Library(files=session.checked.included), dialect)
        resolve(expression, checked.prelude, checked.resolution, functions, includer)
        checked = replace(checked, text=session.checked.text, expression=expression)
        used = {name: functions[name] for name in checked.resolution.free if name in functions}
        options = replace(session.options, engine="python")
        self._own = Session(checked, self._inputs, used, options)

    def value(self, demand: Demand, moved: Mapping[str, int]) -> Value:
        """At the demand's context, with some coordinates `moved`."""
        self._demand = demand
        for table in self._own.engine.python.tables.values():
            table.values.clear()  # its values may be of another call
        tag = self._own.plan.tags[self._own.variable(None)]
        wanted = {dimension.name for dimension in tag if dimension.name}
        context: dict[str, int] = {}
        for around in _surroundings(demand):
            if wanted <= context.keys():
                break
            context = {**around.label.context, **context}
        return self._own.values(None, {d: context.get(d, 0) for d in wanted} | dict(moved))[0]

    def close(self) -> None:
        self._own.close()

    def _in_scope(self, expression: tree.Expression, text: str) -> tree.Expression:
        """The expression inside a clause for each scope, and those inside one of dimensions."""
        session, span = self._session, expression.span
        scopes = [*scope_of(self._stopped, session).outwards()][:-2]  # not the built-in ones
        words = set(re.findall(NAME_PATTERN, text))
        called = [s for scope in scopes for name, s in scope.symbols.items() if name in words]
        for symbol in called:
            nested = (s for at in _scopes_in(symbol) for s in at.symbols.values())
            called += {*symbol.callees, *nested}.difference(called)
        for scope in scopes:
            declarations: list[tree.Declaration] = []
            for symbol in scope.symbols.values():
                if symbol.role is Role.FUNCTION and symbol.definition and symbol in called:
                    declarations.append(symbol.definition)
                elif symbol.role not in (Role.FUNCTION, Role.DIMENSION):
                    variable = instance_of(symbol, self._stopped, session)
                    declarations.append(self._alias(symbol.name, variable))
            expression = tree.Where(expression, declarations, span)
        inputs: list[tree.Declaration] = [
            self._alias(free.name, input_named(name, session))
            for name, free in session.checked.resolution.free.items()
            if not free.is_function
        ]
        in_use = (d.name for tag in session.plan.tags.values() for d in tag)
        names = dict.fromkeys(filter(None, chain(session.lowered.dimensions, in_use)))
        dimensions: list[tree.Declaration] = [
            tree.DimensionDeclaration(tree.Name(name, span))
            for name in names
            if name not in session.checked.root.symbols
        ]
        return tree.Where(tree.Where(expression, inputs, span), dimensions, span)

    def _alias(self, name: tree.Name, variable: Variable | None) -> tree.Definition:
        """Defines the name as an input, whose own name no program can write."""
        hidden = f"{name.text} #{len(self._inputs)}"
        if variable is None:
            unused = Error(f"the program never uses `{name.text}`, so it has no value", name.span)
            self._inputs[hidden] = Input(unused, ())
        else:
            names = dimension_names(self._session.plan.tags[variable])
            movable = [dimension for dimension, shown in names.items() if shown == dimension.name]
            axes = [names[dimension] for dimension in movable] or ["time"]
            self._inputs[hidden] = Input(partial(self._read, variable, movable), axes)
        body = tree.Use(tree.Name(hidden, name.span), [], None, name.span)
        return tree.Definition(name, [], None, body)

    def _read(self, variable: Variable, movable: list[Dimension], *coordinates: int) -> Value:
        given: dict[Dimension, Hashable] = dict(zip(movable, coordinates, strict=False))
        tags = self._session.plan.tags
        assert self._demand
        for around in _surroundings(self._demand):
            if given.keys() >= set(tags[variable]):
                break
            if around.site:
                known = zip(tags[around.site.variable], around.site.coordinates, strict=True)
                given = {**dict(known), **given}
        if not given.keys() >= set(tags[variable]):
            return Error(f"`{variable.name}` has no one value here", variable.span)
        try:
            return self._oracle.value(Site(variable, tuple(given[d] for d in tags[variable])))
        except LucidError as failure:
            return Error(str(failure))


def _scopes_in(symbol: Symbol) -> Iterator[Scope]:
    return symbol.inner.descendants() if symbol.inner else iter(())


def _surroundings(demand: Demand) -> Iterator[Demand]:
    """The demand, those that wait for it within the same call, that call, and then the rest."""
    made = (call.made for call in demand.call.outwards() if call.made) if demand.call else iter(())
    own = next(made, None)
    for asker in islice(demand.askers(), _MOST_SEARCHED):
        calls = asker.call.outwards() if asker.call else ()
        if next((call.made for call in calls if call.made), None) is own:
            yield asker
    yield from islice(chain([own] if own else [], made), _MOST_SEARCHED)
    yield from islice(demand.askers(), _MOST_SEARCHED)
