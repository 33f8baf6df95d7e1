"""The dataflow graph of a program as it is written: each function once, and no inputs needed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from eductor.primitives import Reduction
from lucid.scopes.built_ins import Expansion
from lucid.scopes.checked import Checked
from lucid.scopes.resolver import Free
from lucid.scopes.scope import Role, Scope, Symbol
from lucid.syntax import tree

_LONGEST_QUOTE = 24
_STEPS = {"next": 1, "prev": -1}
_SHAPES = {Role.FUNCTION: "function", Role.PARAMETER: "parameter"}


@dataclass(eq=False)
class Node:
    number: int
    label: str
    kind: str  # "subject", "variable", "function", "parameter", "input" or "host"


@dataclass(eq=False)
class Cluster:
    number: int
    label: str
    parts: "list[Node | Cluster]" = field(default_factory=list)


class Dataflow(NamedTuple):
    """An edge runs from what is read to its reader, with a label for each place it is read at."""

    top: Cluster
    edges: dict[tuple[Node, Node], dict[str, None]]


class _Shift(NamedTuple):
    """A coordinate: an offset from the reader's own, or from a `base` that is spelt out."""

    base: str | None = None
    offset: int = 0

    def spelt(self, dimension: str) -> str:
        offset = f"{self.offset:+}" if self.offset else ""
        if self.base is None:
            return dimension + offset if offset else ""
        if self.base.lstrip("-").isdecimal():
            return f"{dimension}={int(self.base) + self.offset}"
        return f"{dimension}={self.base}{offset}"


_Shifts: TypeAlias = dict[str, _Shift]


class _Place(NamedTuple):
    """`through` is the function that the expression is an argument of."""

    reader: Node
    cluster: Cluster
    shifts: _Shifts
    through: str = ""

    def stepped(self, dimension: str, by: int) -> "_Place":
        base, offset = self.shifts.get(dimension, _Shift())
        return self._replace(shifts={**self.shifts, dimension: _Shift(base, offset + by)})

    def at(self, dimension: str, base: str) -> "_Place":
        return self._replace(shifts={**self.shifts, dimension: _Shift(base)})


_Parts: TypeAlias = Iterator[tuple[tree.Expression, _Place]]


def dataflow(checked: Checked) -> Dataflow:
    return _Builder(checked).built()


class _Builder:
    def __init__(self, checked: Checked) -> None:
        self.checked, self.resolution = checked, checked.resolution
        self.flow = Dataflow(Cluster(0, ""), {})
        self.nodes: dict[Symbol | Free, Node] = {}
        self.clusters = 0

    def built(self) -> Dataflow:
        top, subject = self.flow.top, Node(0, "the subject", "subject")
        top.parts.append(subject)
        for name, free in self.resolution.free.items():
            self.add(free, name, "host" if free.is_function else "input", top)
        waiting = [(self.checked.expression, _Place(subject, top, {}))]
        while waiting:
            waiting += reversed(list(self.parts(*waiting.pop())))
        return self.flow

    def add(self, meaning: Symbol | Free, label: str, kind: str, cluster: Cluster) -> Node:
        node = self.nodes[meaning] = Node(len(self.nodes) + 1, label, kind)
        cluster.parts.append(node)
        return node

    def cluster(self, label: str, outer: Cluster) -> Cluster:
        self.clusters += 1
        outer.parts.append(inner := Cluster(self.clusters, label))
        return inner

    def parts(self, expression: tree.Expression, place: _Place) -> _Parts:
        match expression:
            case tree.Use():
                yield from self.use(expression, place)
            case tree.Operation(_, operands):
                yield from ((operand, place) for operand in operands)
            case tree.ContextOperation():
                yield from self.context_operation(expression, place)
            case tree.At(body, targets):
                there = place
                for name, target in targets:
                    there = _moved(there, name.text, target)
                    yield target, place
                yield body, there
            case tree.Conditional(selector, arms, default):
                inside = (selector, *(part for arm in arms for part in arm), default)
                yield from ((part, place) for part in inside if part)
            case tree.Each(body, generators, condition):
                symbols = self.resolution.clauses[expression].symbols
                for name, items in generators:
                    node = self.add(symbols[name.text], name.text, "parameter", place.cluster)
                    yield items, _Place(node, place.cluster, {}, "for")
                yield from ((part, place) for part in (body, condition) if part)
            case tree.Where(subject):
                yield from self.clause(self.resolution.clauses[expression], subject, place)

    def clause(self, scope: Scope, subject: tree.Expression, place: _Place) -> _Parts:
        dimensions = [name for name, s in scope.symbols.items() if s.role is Role.DIMENSION]
        declared = f" dimension {', '.join(dimensions)}" if dimensions else ""
        cluster = self.cluster(f"where{declared}", place.cluster)
        inside = place._replace(cluster=cluster)
        # The outermost clause's coordinates are the caller's to choose.
        for dimension in dimensions if scope.symbols is not self.checked.outermost else ():
            inside = inside.at(dimension, "0")
        yield subject, inside
        for name, symbol in scope.symbols.items():
            if symbol.definition:
                home = self.cluster(symbol.definition.heading, cluster) if symbol.inner else cluster
                node = self.add(symbol, name, _SHAPES.get(symbol.role, "variable"), home)
                for parameter in symbol.inner.symbols.values() if symbol.inner else ():
                    if parameter.role is Role.PARAMETER:
                        self.add(parameter, parameter.name.text, "parameter", home)
                frozen = {"time": _Shift("current")} if symbol.role is Role.CURRENT else {}
                yield symbol.definition.body, _Place(node, home, frozen)

    def use(self, use: tree.Use, place: _Place) -> _Parts:
        meaning, arguments = self.resolution.meanings[use.name], use.arguments or []
        if isinstance(meaning, Expansion):
            yield meaning.expression, place
            return
        if isinstance(meaning, Free):
            self.connect(self.nodes[self.resolution.free[use.name.text]], place)
        elif isinstance(meaning, Symbol) and meaning in self.nodes:
            self.connect(self.nodes[meaning], place)
        if isinstance(meaning, Reduction):
            yield arguments[0], place.at(use.dimensions[0].text, f"({use.name.text})")
            arguments = arguments[1:]
        elif isinstance(meaning, Symbol):  # a function, which may move its arguments anywhere
            place = place._replace(through=".".join(n.text for n in (use.name, *use.dimensions)))
        yield from ((argument, place) for argument in arguments)

    def context_operation(self, operation: tree.ContextOperation, place: _Place) -> _Parts:
        dimension = operation.dimension.text if operation.dimension else "time"
        operator, operands = operation.operator, operation.operands
        if operator in _STEPS:
            places = [place.stepped(dimension, _STEPS[operator])]
        elif operator == "first":
            places = [place.at(dimension, "0")]
        elif operator == "fby":
            places = [place, place.stepped(dimension, -1)]
        elif operator == "before":
            places = [place.stepped(dimension, 1), place]
        elif operator == "@":
            places = [_moved(place, dimension, operands[1]), place]
        else:
            places = [place.at(dimension, f"({operator})")] * 2
        yield from zip(operands, places, strict=True)

    def connect(self, read: Node, place: _Place) -> None:
        words = [shift.spelt(dimension) for dimension, shift in place.shifts.items()]
        words.append(place.through and f"via {place.through}")
        labels = self.flow.edges.setdefault((read, place.reader), {})
        labels[", ".join(filter(None, words))] = None


def _moved(place: _Place, dimension: str, target: tree.Expression) -> _Place:
    match target:
        case tree.Operation("+" | "-" as sign, [tree.Use(name, [], None), tree.Literal(by)]):
            is_own = name.text == dimension or (name.text, dimension) == ("index", "time")
            if is_own and type(by) is int and abs(by) < 2**64:
                return place.stepped(dimension, by if sign == "+" else -by)
    span = target.span
    quote = " ".join(span.text.content[span.start : span.end].split())
    is_whole = len(quote) <= _LONGEST_QUOTE and quote.count("(") == quote.count(")")
    return place.at(dimension, quote if is_whole else "(…)")
