"""Chooses the parameters that can be passed by value with nobody the wiser.

A call is then tagged by those values, so the warehouse shares equal calls, and no chain of
unevaluated arguments builds up. The argument must not vary in a dimension that the callee moves,
and either the callee is sure to demand it, or it is too cheap and harmless to matter.
"""

from collections.abc import Iterable

from eductor.analysis.dependencies import Dependencies, FixedPoint
from eductor.analysis.rank import Ranks
from eductor.core import (
    Apply,
    Argument,
    Call,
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
    children,
    position,
    walk,
)


def choose_passing(functions: list[Function], dependencies: Dependencies) -> None:
    _find_moved_dimensions(functions, dependencies)
    ranks = Ranks(dependencies)
    demanded = _SurelyDemanded(dependencies)
    by_value = {
        parameter: (function, index)
        for function in functions
        for index, parameter in enumerate(function.parameters)
        if ranks.of_variable.get(parameter) == frozenset({function.activation})
    }
    while True:
        harmless = _harmless(dependencies, by_value)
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
    for function, index in by_value.values():
        function.by_value[index] = Dimension(None, is_opaque=True)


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
    """The parameters that an expression can't be evaluated without."""

    def __init__(self, dependencies: Dependencies) -> None:
        super().__init__(dependencies, frozenset())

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
            case If(first) | Logic(left=first):
                return self.of(first)
            case Move(_, targets) if not all(map(position, targets.values())):
                return self._of_all(targets.values())
            case Fold():
                return self._of_all(children(node)[:-1])
        return self._of_all(children(node))

    def _of_all(self, nodes: Iterable[Node]) -> frozenset[Variable]:
        return frozenset().union(*map(self.of, nodes))


def _harmless(dependencies: Dependencies, by_value: Iterable[Variable]) -> set[Variable]:
    """The variables that take a few steps to evaluate, can't fail, and have no effect."""
    harmless = set(by_value)

    def is_harmless(node: Node) -> bool:
        match node:
            case Reference(variable):
                return variable in harmless
            case Read(source):
                return source.is_inert
            case Apply(primitive) if primitive.is_host or primitive.cost:
                return False
            case Apply(primitive, operands):
                return not primitive.may_refuse or (
                    primitive.name == "*" and any(map(position, operands))
                )
            case Move(body):
                return not any(isinstance(inner, Reference) for inner in walk(body))
        return not isinstance(node, Fold | Call | Argument)

    for variable in dependencies.order:
        if all(map(is_harmless, walk(variable.body))):
            harmless.add(variable)
    return harmless
