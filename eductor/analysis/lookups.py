"""Turns `xs[k]` on a constant list of numbers into a load, so that native code can do it.

Characters of constant texts that are only compared become their code points in the same way.
That is what lets a dynamic program over two texts run in loops.
"""

from array import array
from functools import partial

from eductor.analysis.dependencies import Dependencies
from eductor.core import Apply, Constant, Node, Reference, depth, rebuilt, walk
from eductor.primitives import OPERATIONS, OPERATORS, Primitive
from eductor.primitives.comparison import SYMBOLS
from eductor.primitives.row import Case, Machine, exactly
from eductor.values import Kind, Value, is_list

_ELEMENT = OPERATORS["element"]
_DEEPEST_INDEX = 4
_LONGEST = 10**6  # it is copied, whether or not it is ever compiled


def make_lookups(dependencies: Dependencies) -> None:
    lookups: dict[int, tuple[Value, Primitive | None]] = {}  # by the id of a sequence held here

    def lookup(sequence: Value) -> Primitive | None:
        if id(sequence) not in lookups:
            lookups[id(sequence)] = sequence, _lookup(sequence)
        return lookups[id(sequence)][1]

    def code_point(node: Node) -> Node | None:
        match node.variable.body if isinstance(node, Reference) else node:
            case Constant(str() as character) if len(character) == 1:
                return Constant(ord(character))
            case Apply(primitive, (Constant(str() as text), index), span) if primitive is _ELEMENT:
                is_shallow = depth(index) <= _DEEPEST_INDEX  # it may be copied from a variable
                found = lookup(text) if is_shallow else None
                return Apply(found, (index,), span) if found else None
        return None

    def rewritten(node: Node) -> Node:
        match node := rebuilt(node, rewritten):
            case Apply(primitive, (Constant(items), index), span) if primitive is _ELEMENT:
                found = lookup(items) if is_list(items) else None
                return Apply(found, (index,), span) if found else node
            case Apply(primitive, operands, span) if OPERATIONS.get(primitive) in SYMBOLS:
                points = tuple(filter(None, map(code_point, operands)))
                return Apply(primitive, points, span) if len(points) == 2 else node
        return node

    nodes = (node for variable in dependencies.order for node in walk(variable.body))
    if any(isinstance(node, Apply) and node.primitive is _ELEMENT for node in nodes):
        for variable in dependencies.order:
            variable.body = rewritten(variable.body)


def _lookup(sequence: Value) -> Primitive | None:
    """A primitive of the index alone. On text it gives code points."""
    if not 0 < len(sequence) <= _LONGEST:
        return None
    is_text = type(sequence) is str
    types = {int} if is_text else set(map(type, sequence))
    if types not in ({int}, {float}):
        return None
    kind, code, stored_as = (
        (Kind.INTEGER, "q", "i64") if int in types else (Kind.REAL, "d", "double")
    )
    try:
        table = array(code, map(ord, sequence) if is_text else sequence)
    except OverflowError:
        return None

    def meaning(index: Value) -> Value:
        element = _ELEMENT.meaning(sequence, index)
        return ord(element) if is_text else element

    case = Case((Kind.INTEGER,), kind | Kind.ERROR, partial(_load, table, stored_as))
    return Primitive(_ELEMENT.name, exactly(1), meaning, (case,), kind, table=table)


def _load(table: "array[Value]", stored_as: str, m: Machine, index: str) -> str:
    address, length = table.buffer_info()
    is_inside = m.emit(f"icmp ult i64 {index}, {length}")
    m.require(is_inside)
    safe = m.emit(f"select i1 {is_inside}, i64 {index}, i64 0")
    place = m.emit(f"getelementptr {stored_as}, ptr inttoptr (i64 {address} to ptr), i64 {safe}")
    return m.emit(f"load {stored_as}, ptr {place}")
