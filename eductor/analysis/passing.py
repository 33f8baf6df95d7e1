"""Chooses the parameters that can be passed by value with nobody the wiser.

A call is then tagged by those values, so the warehouse shares equal calls, and no chain of
unevaluated arguments builds up. The argument must not vary in a dimension that the callee moves,
and either the callee is sure to demand it, or it is too cheap and harmless to matter.

A parameter that is always an integer becomes a dimension like any other. Recursion on it is then a
recurrence, and runs as one.
"""

from collections.abc import Iterable, Sequence

from eductor.analysis.dependencies import Dependencies, FixedPoint
from eductor.analysis.kinds import Kinds
from eductor.analysis.rank import Ranks
from eductor.core import (
    Apply,
    Argument,
    Call,
    Constant,
    Dimension,
    Fold,
    Function,
    If,
    Logic,
    Move,
    Node,
    Read,
    Reference,
    Variable,
    calls_host,
    children,
    position,
    walk,
)
from eductor.primitives import OPERATORS, Primitive
from eductor.values import Kind

_SHORT_RANGE = 4096
_REMAINDERS = (OPERATORS["mod"], OPERATORS["%"])


def choose_passing(
    functions: list[Function], dependencies: Dependencies, is_explained: bool
) -> None:
    """Where a run `is_explained`, each such dimension is opaque, so that calls stay calls."""
    _find_moved_dimensions(functions, dependencies)
    ranks, kinds = Ranks(dependencies), Kinds(dependencies)
    demanded = _SurelyDemanded(dependencies, functions, kinds)
    small = _Small(dependencies, kinds)
    by_value = {
        parameter: (function, index)
        for function in functions
        for index, parameter in enumerate(function.parameters)
        if ranks.of_variable.get(parameter) == frozenset({function.activation})
    }
    while True:
        harmless = _harmless(dependencies, by_value, small, is_explained)
        refused = [
            parameter
            for parameter, (function, index) in by_value.items()
            if parameter not in demanded.of_variable[function.body]
            and not all(site.arguments[index] in harmless for site in function.sites)
        ]
        if not refused:
            break
        for parameter in refused:
            del by_value[parameter]
    for parameter, (function, index) in by_value.items():
        holds = Kind.ANY if is_explained else kinds.of_variable[parameter] or Kind.ANY
        function.by_value[index] = Dimension(None, holds)


def _find_moved_dimensions(functions: list[Function], dependencies: Dependencies) -> None:
    """For each function, the visible dimensions that may change on the way to a parameter."""
    moved: dict[Function, set[Dimension]] = {function: set() for function in functions}
    callees: dict[Function, set[Function]] = {function: set() for function in functions}
    for variable in dependencies.order:
        if variable.function in moved:
            for node in walk(variable.body):
                if isinstance(node, Move | Fold) and _may_reach_parameter(node.body):
                    moved[variable.function].update(
                        node.targets if isinstance(node, Move) else [node.dimension]
                    )
                elif isinstance(node, Call):
                    moved[variable.function].update(node.actuals)
                    callees[variable.function].add(node.function)
    is_changing = True
    while is_changing:
        is_changing = False
        for function in functions:
            reached = moved[function].union(*(callee.moved for callee in callees[function]))
            if function.visible & reached != function.moved:
                function.moved, is_changing = function.visible & reached, True


def _may_reach_parameter(tree: Node) -> bool:
    return any(
        isinstance(node, Call) or (isinstance(node, Reference) and node.variable.function)
        for node in walk(tree)
    )


class _SurelyDemanded(FixedPoint[frozenset[Variable]]):
    """The parameters that an expression can't be evaluated without.

    It starts from all of them, so an accumulator that a recursion only hands on is among them.
    """

    def __init__(self, dependencies: Dependencies, functions: list[Function], kinds: Kinds) -> None:
        self.kinds = kinds
        # An accumulator passed by name lets the host calls of all the steps start together.
        self.joins_branches = not any(calls_host(v.body) for v in dependencies.order)
        super().__init__(dependencies, frozenset(p for f in functions for p in f.parameters))

    def rule(self, node: Node) -> frozenset[Variable]:
        match node:
            case Argument(function, index):
                return frozenset({function.parameters[index]})
            case Reference(variable):
                return self.of_variable[variable]
            case Call(function, arguments):
                inner = self.of_variable[function.body]
                pairs = zip(function.parameters, arguments, strict=True)
                passed = (self.of_variable[given] for own, given in pairs if own in inner)
                return inner.difference(function.parameters).union(*passed)
            case If(first, then, otherwise) if self._takes_a_branch(first):
                return self.of(first) | self.of(then) & self.of(otherwise)
            case If(first) | Logic(left=first):
                return self.of(first)
            case Move(_, targets) if not all(map(position, targets.values())):
                return self._of_all(targets.values())
            case Fold():
                return self._of_all(children(node)[:-1])
        return self._of_all(children(node))

    def _takes_a_branch(self, condition: Node) -> bool:
        return self.joins_branches and self.kinds.of(condition) == Kind.BOOLEAN

    def _of_all(self, nodes: Iterable[Node]) -> frozenset[Variable]:
        return frozenset().union(*map(self.of, nodes))


class _Small(FixedPoint[bool]):
    """Whether an expression is never a large integer, so that no product with it is refused."""

    def __init__(self, dependencies: Dependencies, kinds: Kinds) -> None:
        self.kinds = kinds
        super().__init__(dependencies, True)

    def rule(self, node: Node) -> bool:
        match node:
            case Reference(variable):
                return self.of_variable[variable]
            case Argument(function, index):
                return all(self.of_variable[site.arguments[index]] for site in function.sites)
            case If(_, then, otherwise):
                return self.of(then) and self.of(otherwise)
            case Apply(primitive, (dividend, modulus)) if primitive in _REMAINDERS:
                return self.of(modulus) and Kind.OTHER not in self.kinds.of(dividend)
        return bool(position(node)) or not self.kinds.of(node) & (Kind.INTEGER | Kind.OTHER)


def _is_short_range(primitive: Primitive, operands: Sequence[Node]) -> bool:
    """Such as `[1..n]`, where a search starts."""
    bounds = [node.value for node in operands if isinstance(node, Constant)]
    is_known = len(bounds) == 2 and all(type(bound) is int for bound in bounds)
    return primitive is OPERATORS[".."] and is_known and bounds[1] - bounds[0] < _SHORT_RANGE


def _harmless(
    dependencies: Dependencies, by_value: Iterable[Variable], small: _Small, is_explained: bool
) -> set[Variable]:
    """The variables that take a few steps to evaluate, can't fail, and have no effect."""
    harmless = set(by_value)

    def is_harmless(node: Node) -> bool:
        match node:
            case Reference(variable):
                return variable in harmless
            case Read(source):
                return source.is_inert
            case Apply(primitive, operands) if _is_short_range(primitive, operands):
                return not is_explained
            case Apply(primitive) if primitive.is_host or primitive.cost:
                return False
            case Apply(primitive, operands):
                return not primitive.may_refuse or (
                    primitive is OPERATORS["*"] and any(map(small.of, operands))
                )
            case Move(body):
                return not any(isinstance(inner, Reference) for inner in walk(body))
        return not isinstance(node, Fold | Call | Argument)

    for variable in dependencies.order:
        if all(map(is_harmless, walk(variable.body))):
            harmless.add(variable)
    return harmless
