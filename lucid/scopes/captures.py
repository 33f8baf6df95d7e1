"""Finds recursive functions that move the dimension which their own argument varies in.

    f(n) = if n <= 0 then 1 else sum.k(f(k) + n, n) fi;     with `k` declared outside `f`

Arguments are passed by name, so in the call `f(k)` the `n` inside the sum is the callee's `k`.
Much the same is right when a parameter stands for a stream or an array, as in a recursive sieve.
So there is a warning only for a parameter that is read where the dimension has moved, that is
never moved on its own, as in `n @.k 1`, and then

- its argument varies in the dimension, in a recursive call that is inside a fold along it; or
- it steers the recursion, as a single number does: it is in the bounds of a fold, or in the test
  that guards a recursive call. And either it is read at a coordinate that a fold, a search or `@`
  chose, while some call's argument varies; or a recursive call passes the coordinate in its place.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import IntEnum
from itertools import zip_longest
from typing import NamedTuple

from eductor.graphs import strong_components
from eductor.primitives import Reduction
from lucid.scopes.built_ins import Expansion
from lucid.scopes.cautions import Caution
from lucid.scopes.resolver import Free, Resolution
from lucid.scopes.scope import Role, Scope, Symbol
from lucid.syntax import tree

_DEEPEST_CALL = 20
_MOST_STEPS = 200_000  # a warning isn't worth a long wait


class Motion(IntEnum):
    """How a dimension has moved on the way to an expression. The greatest on the way counts."""

    NONE = 0
    SHIFTED = 1  # by `next`, `fby` or `wvr`, so it still depends on where it was
    FIRST = 2
    CHOSEN = 3  # by `@` or `asa`
    FOLDED = 4


_MOTIONS = {
    "first": [Motion.FIRST],
    "fby": [Motion.NONE, Motion.SHIFTED],
    "before": [Motion.SHIFTED, Motion.NONE],
    "asa": [Motion.CHOSEN] * 2,
}


class Visit(NamedTuple):
    expression: tree.Expression
    along: frozenset[Symbol]  # the dimension, under every name that it has here
    motion: Motion = Motion.NONE
    entered: Motion = Motion.NONE  # the motion at the innermost clause, for `is current`


def captures(
    resolution: Resolution, root: Scope, inputs: Mapping[str, Sequence[str]]
) -> Iterator[Caution]:
    """`inputs` has the dimensions of the inputs that are given. Any other lies along `time`."""
    functions = [s for scope in root.descendants() for s in scope.symbols.values() if s.inner]
    leaders = strong_components({function: function.callees for function in functions})
    search = _Search(resolution, root.symbols["time"], inputs, leaders)
    for function in functions:
        if any(leaders[callee] is leaders[function] for callee in function.callees):
            yield from search.cautions(function)


class _Search:
    def __init__(
        self,
        resolution: Resolution,
        time: Symbol,
        inputs: Mapping[str, Sequence[str]],
        leaders: Mapping[Symbol, Symbol],
    ) -> None:
        self.meanings, self.calls = resolution.meanings, resolution.calls
        self.time, self.inputs, self.leaders = time, inputs, leaders
        self.summaries: dict[tuple[Symbol, frozenset[Symbol]], dict[Symbol, set[Motion]]] = {}
        self.depth = self.steps = 0

    def cautions(self, function: Symbol) -> Iterator[Caution]:
        assert function.inner and function.definition
        visible = (s for scope in function.inner.outwards() for s in scope.symbols.values())
        outer = [s for s in visible if s.role is Role.DIMENSION and s.is_used]
        by_name = [p for p in _parameters(function) if not _is_by_value(p)]
        for dimension in outer:
            reads = {p: read for p in by_name if (read := self.captured(function, p, dimension))}
            if reads:
                yield _caution(function, dimension, reads)

    def captured(
        self, function: Symbol, parameter: Symbol, dimension: Symbol
    ) -> tree.Expression | None:
        """Where the parameter is read at another coordinate than its author meant, if anywhere."""
        assert function.definition
        visits = list(self.walk(function.definition.body, [dimension], function))
        reads = [v for v in visits if self.meaning(v.expression) is parameter]
        reads = [v for v in reads if v.motion not in (Motion.NONE, Motion.FIRST)]
        if not reads or any(self.moved_alone(visit) is parameter for visit in visits):
            return None
        read = max(reads, key=lambda visit: visit.motion)
        steers = any(self.steers(parameter, visit, function) for visit in visits)
        for call, _, motion, _ in visits:
            if isinstance(call, tree.Use) and self.meaning(call) is function:
                argument, along = self.argument(call, parameter, dimension)
                varies, others = self.variation(argument, along)
                if varies and (motion is Motion.FOLDED or (steers and parameter not in others)):
                    return read.expression
        is_chosen = steers and read.motion >= Motion.CHOSEN
        return read.expression if is_chosen and self.varies(parameter, dimension) else None

    def moved_alone(self, visit: Visit) -> object:
        """What `x` means in `x @.d n` or `sum.d(x, n)`. Its author knows that it varies."""
        match visit.expression:
            case tree.ContextOperation("@" | "first" | "next" | "prev", name, [operand, *_]):
                names = [name]
            case tree.At(operand, targets):
                names = [name for name, _ in targets]
            case tree.Use(_, [name], [operand, *_]) as use if isinstance(
                self.meaning(use), Reduction
            ):
                names = [name]
            case _:
                return None
        return None if visit.along.isdisjoint(map(self.dimension, names)) else self.meaning(operand)

    def steers(self, parameter: Symbol, visit: Visit, function: Symbol) -> bool:
        tests: Sequence[tree.Expression | None] = ()
        match visit.expression:
            case tree.Use(arguments=[_, *bounds]) as use if isinstance(
                self.meaning(use), Reduction
            ):
                tests = bounds
            case tree.Conditional(selector, arms) as choice:
                inside = (self.meaning(v.expression) for v in self.walk(choice, (), function))
                leader = self.leaders[function]
                if any(isinstance(m, Symbol) and self.leaders.get(m) is leader for m in inside):
                    tests = [selector, *(test for test, _ in arms)]
        return visit.motion is Motion.NONE and any(
            read.motion is Motion.NONE and self.meaning(read.expression) is parameter
            for test in filter(None, tests)
            for read in self.walk(test, visit.along, function)
        )

    def varies(self, parameter: Symbol, dimension: Symbol) -> bool:
        """Whether any call gives the parameter an argument that varies in the dimension."""
        waiting = [(parameter, dimension)]
        for parameter, dimension in waiting:
            function = parameter.scope.function
            if not function or function.inner is not parameter.scope or _is_by_value(parameter):
                continue  # it is bound by a `for`, or fixed at the call
            for call in self.calls.get(function, ()):
                argument, along = self.argument(call, parameter, dimension)
                varies, others = self.variation(argument, along)
                if varies:
                    return True
                waiting += [(other, along) for other in others if (other, along) not in waiting]
        return False

    def argument(
        self, call: tree.Use, parameter: Symbol, dimension: Symbol
    ) -> tuple[tree.Expression, Symbol]:
        """The call's argument for the parameter, and the caller's name for the dimension."""
        function = parameter.scope.function
        assert function and call.arguments
        actuals = dict(zip(_formals(function), map(self.dimension, call.dimensions), strict=True))
        return call.arguments[_parameters(function).index(parameter)], actuals.get(
            dimension, dimension
        )

    def variation(self, expression: tree.Expression, dimension: Symbol) -> tuple[bool, set[Symbol]]:
        """Whether it varies in the dimension of itself, and the parameters through which it may."""
        parameters = set()
        varies = False
        for part, along, motion, _ in self.walk(expression, [dimension], None):
            if motion > Motion.SHIFTED:
                continue
            match part, self.meaning(part):
                case tree.Locator(name) | tree.ContextOperation("fby" | "before", name), _:
                    varies |= self.dimension(name) in along
                case _, Free(name, is_function=False):
                    varies |= dimension.name.text in self.inputs.get(name.text, ["time"])
                case _, Symbol(role=Role.PARAMETER) as parameter:
                    parameters.add(parameter)
                case _, Symbol() as symbol:
                    varies |= symbol in along
        return varies, parameters

    # The walk

    def walk(
        self, start: tree.Expression, along: Collection[Symbol], within: Symbol | None
    ) -> Iterator[Visit]:
        """All that a demand of `start` may reach. It follows only definitions inside `within`."""
        waiting, seen = [Visit(start, frozenset(along))], set()
        while waiting and self.steps < _MOST_STEPS:
            self.steps += 1
            if (visit := waiting.pop()) not in seen:
                seen.add(visit)
                yield visit
                waiting += reversed(list(self.parts(visit, within)))

    def parts(self, visit: Visit, within: Symbol | None) -> Iterator[Visit]:
        def moved(part: tree.Expression, by: Motion = Motion.NONE) -> Visit:
            return visit._replace(expression=part, motion=max(visit.motion, by))

        match visit.expression:
            case tree.Use() as use:
                yield from (moved(*part) for part in self.arguments(use, visit.along))
                yield from self.definition(use, visit, within)
            case tree.ContextOperation("@", name, [body, target]):
                yield from (moved(body, self.jump(name, target, visit.along)), moved(target))
            case tree.ContextOperation(operator, name, operands):
                motions = _MOTIONS.get(operator, [Motion.SHIFTED] * 2)
                is_along = self.dimension(name) in visit.along
                yield from map(moved, operands, motions if is_along else [Motion.NONE] * 2)
            case tree.At(body, targets):
                yield moved(body, max(self.jump(name, to, visit.along) for name, to in targets))
                yield from (moved(to) for _, to in targets)
            case tree.Operation(_, operands):
                yield from map(moved, operands)
            case tree.Conditional(selector, arms, default):
                inside = (selector, *(part for arm in arms for part in arm), default)
                yield from map(moved, filter(None, inside))
            case tree.Each(body, generators, condition):
                yield from map(moved, filter(None, (body, condition, *dict(generators).values())))
            case tree.Where(subject):
                yield moved(subject)._replace(entered=visit.motion)

    def jump(self, name: tree.Name | None, to: tree.Expression, along: frozenset[Symbol]) -> Motion:
        """The motion of `@`. A target such as `k + 1` only shifts."""
        if self.dimension(name) not in along:
            return Motion.NONE
        if isinstance(to, tree.Literal):
            return Motion.FIRST
        terms: list[tree.Expression] = [to]
        for term in terms:
            match term:
                case tree.Operation(_, operands):
                    terms += operands
                case tree.Locator(own) if self.dimension(own) in along:
                    return Motion.SHIFTED
                case tree.Use(tree.Name("index")) if self.time in along:
                    return Motion.SHIFTED
                case tree.Use() if self.meaning(term) in tuple(along):
                    return Motion.SHIFTED
        return Motion.CHOSEN

    def arguments(
        self, use: tree.Use, along: frozenset[Symbol]
    ) -> Iterator[tuple[tree.Expression, Motion]]:
        arguments = use.arguments or []
        match self.meaning(use):
            case Expansion(expression):
                yield expression, Motion.NONE
            case fold if isinstance(fold, Reduction) and self.dimension(use.dimensions[0]) in along:
                yield arguments[0], Motion.FOLDED
                yield from ((bound, Motion.NONE) for bound in arguments[1:])
            case Symbol(role=Role.FUNCTION) as function if along:
                summary = self.summary(function, self.inside(use, function, along))
                for parameter, argument in zip(_parameters(function), arguments, strict=True):
                    yield from ((argument, by) for by in summary.get(parameter, [Motion.NONE]))
            case _:
                yield from ((argument, Motion.NONE) for argument in arguments)

    def definition(self, use: tree.Use, visit: Visit, within: Symbol | None) -> Iterator[Visit]:
        symbol = self.meaning(use)
        if not (isinstance(symbol, Symbol) and symbol.definition):
            return
        if within and not any(scope is within.inner for scope in symbol.scope.outwards()):
            return
        is_frozen = symbol.role is Role.CURRENT and self.time in visit.along
        along = self.inside(use, symbol, visit.along)
        motion = visit.entered if is_frozen else visit.motion
        if not (is_frozen and within is None):  # to an argument, a frozen value doesn't vary
            yield Visit(symbol.definition.body, along, motion, visit.entered)

    def summary(self, function: Symbol, along: frozenset[Symbol]) -> dict[Symbol, set[Motion]]:
        """How a function moves the dimension before it reads each parameter, unless it recurses."""
        assert function.definition
        leader = self.leaders[function]
        if self.depth >= _DEEPEST_CALL or any(self.leaders[c] is leader for c in function.callees):
            return {}
        if (function, along) not in self.summaries:
            self.depth += 1
            by_value = set(filter(_is_by_value, _parameters(function)))
            summary: dict[Symbol, set[Motion]] = {}
            for visit in self.walk(function.definition.body, along, function):
                read = self.meaning(visit.expression)
                if isinstance(read, Symbol) and read not in by_value:
                    summary.setdefault(read, set()).add(visit.motion)
            self.summaries[function, along] = summary
            self.depth -= 1
        return self.summaries[function, along]

    # Names

    def meaning(self, expression: tree.Expression) -> object:
        return self.meanings[expression.name] if isinstance(expression, tree.Use) else None

    def dimension(self, name: tree.Name | None) -> Symbol:
        symbol = self.meanings[name] if name else self.time
        assert isinstance(symbol, Symbol)
        return symbol

    def inside(self, call: tree.Use, callee: Symbol, along: frozenset[Symbol]) -> frozenset[Symbol]:
        pairs = zip_longest(_formals(callee), call.dimensions)  # a window may leave out `time`
        return along.union(formal for formal, name in pairs if self.dimension(name) in along)


def _formals(function: Symbol) -> list[Symbol]:
    symbols = function.inner.symbols.values() if function.inner else ()
    return [symbol for symbol in symbols if symbol.role is Role.DIMENSION]


def _parameters(function: Symbol) -> list[Symbol]:
    symbols = function.inner.symbols.values() if function.inner else ()
    return [symbol for symbol in symbols if symbol.role is Role.PARAMETER]


def _is_by_value(parameter: Symbol) -> bool:
    function = parameter.scope.function
    assert function and function.definition
    return _parameters(function).index(parameter) in function.definition.depths


def _caution(
    function: Symbol, dimension: Symbol, reads: Mapping[Symbol, tree.Expression]
) -> Caution:
    definition, d = function.definition, dimension.name.text
    assert definition
    depths = {at: 0 for at, p in enumerate(_parameters(function)) if p in reads} | definition.depths
    by_value = ", ".join(
        p.name.text + (f": {'[' * depths[at]}s{']' * depths[at]}" if at in depths else "")
        for at, p in enumerate(_parameters(function))
    )
    parameter, read = next(iter(reads.items()))
    heading, n = definition.heading, parameter.name.text
    name = heading.partition("(")[0]
    hints = (
        f"to pass a number by value, write `{name}({by_value}) = ...`; for a list, `[s]`",
        f"or freeze it in the clause that iterates: `{n}0 is current {n};`"
        if d == "time"
        else f"or give each call its own dimension: `{heading} = ... where dimension {d}; end`",
    )
    message = f"`{name}` moves along `{d}`, which its argument varies in, so `{n}` changes here too"
    return Caution(message, read.span, hints)
