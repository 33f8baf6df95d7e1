"""Works out what is constant, and puts a variable's body in its place where that is free."""

from eductor.analysis.dependencies import Dependencies
from eductor.core import (
    Apply,
    Constant,
    Coordinate,
    If,
    Logic,
    Move,
    Node,
    Read,
    Reference,
    Variable,
    position,
    rebuilt,
)
from eductor.errors import LimitError
from eductor.primitives import OPERATORS
from eductor.primitives.activations import HOLD
from eductor.primitives.evaluation import evaluator
from eductor.sources import CallableSource
from eductor.values import is_list


def propagate_constants(dependencies: Dependencies) -> list[Constant]:
    """Gives the constants from the inputs that were tested, and so have shaped the program."""
    copyable: dict[Variable, Node] = {}
    decisions: list[Constant] = []

    def simplified(node: Node) -> Node:
        if isinstance(node, Reference):
            return copyable.get(node.variable, node)
        match node := rebuilt(node, simplified):
            case If(Constant() as test) | Logic(left=Constant() as test) if test.origin:
                decisions.append(test)
        return _folded(node)

    for variable in dependencies.order:
        variable.body = simplified(variable.body)
        if _is_free_to_copy(variable):
            copyable[variable] = variable.body
    return decisions


def _is_free_to_copy(variable: Variable) -> bool:
    match variable.body:
        case Constant() | Coordinate():
            return True
        case Read(source):
            return not isinstance(source, CallableSource)
        case Reference():
            return not variable.is_named  # a cycle's message should show every name in it
    return False


def _folded(node: Node) -> Node:
    match node:
        case Apply(primitive) if primitive.is_host or primitive.cost or primitive is HOLD:
            # Work on lists can be long, so it waits to be demanded, under the run's limits.
            return node
        case Apply(primitive, operands, span) if all(isinstance(o, Constant) for o in operands):
            values = [operand.value for operand in operands if isinstance(operand, Constant)]
            if primitive.spreads and any(map(is_list, values)):
                return node
            try:
                is_given = any(isinstance(o, Constant) and o.origin for o in operands)
                return Constant(evaluator(primitive, span, ())(values), node if is_given else None)
            except LimitError:  # it is only a fault if it is demanded
                return node
        case Apply(primitive, (Constant(by) as constant, Coordinate() as coordinate), span):
            if primitive is OPERATORS["+"] and type(by) is int:
                return Apply(primitive, (coordinate, constant), span)
        case If(Constant(condition), then, otherwise) if type(condition) is bool:
            return then if condition else otherwise
        case Logic(decider, Constant(value) as left) if value is decider:
            return left
        case Move(Constant() as body, targets) if all(map(position, targets.values())):
            return body
    return node
