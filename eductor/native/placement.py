"""Which variables native code can take, and why each of the others stays in Python."""

from eductor.analysis.footprints import Footprint
from eductor.analysis.plan import Plan
from eductor.core import Apply, Constant, Dimension, Fold, Move, Node, Read, Variable, walk
from eductor.graphs import strong_components
from eductor.native.arrays import element_type
from eductor.native.runtime import MAILBOX_WORDS
from eductor.primitives.activations import HOLD, RELEASE
from eductor.primitives.comparison import SPECIAL_TESTS
from eductor.primitives.reductions import Accumulation
from eductor.sources import DealtSource, PagedSource, StreamSource
from eductor.values import Kind, kind_of

_MOST_NODES = 8_000  # beyond which compiling takes longer than anyone expects
_MOST_OPERANDS = 64
_CALLS = "it is part of, or calls, a function that takes streams, lists or lazy arguments"
_TEXT_OR_LISTS = "it works on text or lists"
_NATIVE_THOUGH_NOT_STRICT = (*SPECIAL_TESTS, HOLD, RELEASE)


class Placement:
    """A variable is native unless `reasons` says why not.

    Native code may read a Python variable that varies in fewer dimensions than the reader, since
    one slow crossing then serves many values. Variables that demand each other stay together.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.reads = {reader: [*plan.dependencies.demands[reader]] for reader in plan.variables}
        self.reasons: dict[Variable, str] = {}
        self._leaders = strong_components(self.reads)
        groups: dict[Variable, list[Variable]] = {}
        for variable, leader in self._leaders.items():
            groups.setdefault(leader, []).append(variable)
        room = _MOST_NODES
        for members in reversed(groups.values()):
            size = sum(1 for member in members for _ in walk(member.body))
            obstacles = {member: found for member in members if (found := self._obstacle(member))}
            if obstacles:
                culprit = min(obstacles, key=lambda member: member.span.start)
                self.reasons |= dict.fromkeys(members, self._because_of(culprit)) | obstacles
            elif size > room:
                self.reasons |= dict.fromkeys(members, "the program is too large to compile whole")
            else:
                room -= size

    @property
    def native(self) -> list[Variable]:
        return [variable for variable in self.plan.variables if variable not in self.reasons]

    def demote(self, variable: Variable, reason: str) -> None:
        """Hand a variable back to Python, with all that depend on it."""
        import networkx as nx

        self.reasons[variable] = reason
        graph: nx.DiGraph[Variable] = nx.DiGraph()
        graph.add_nodes_from(self.reads)
        graph.add_edges_from((each, read) for each, reads in self.reads.items() for read in reads)
        for reader in nx.ancestors(graph, variable):
            self.reasons.setdefault(reader, self._because_of(variable))

    def cycle_through(self, variable: Variable) -> set[Variable]:
        """The variables that both demand this one and are demanded by it."""
        return {each for each, leader in self._leaders.items() if leader is self._leaders[variable]}

    def _because_of(self, variable: Variable) -> str:
        return f"it depends on `{variable.name}`, which is in Python"

    def _obstacle(self, variable: Variable) -> str | None:
        tag = self.plan.tags[variable]
        if any(map(_holds_objects, tag)):
            return _CALLS
        if len(tag) > MAILBOX_WORDS // 4:
            return "it varies in too many dimensions"
        if obstacle := next(filter(None, map(obstacle_in, walk(variable.body))), None):
            return obstacle
        if self.reasons.keys().isdisjoint(self.reads[variable]):
            return None
        for _, read, _, _, fold_count in Footprint(variable, self.plan.tags).edges:
            # Native code can't wait for a call and get on with others.
            is_near = (
                len(self.plan.tags[read]) >= len(tag) + fold_count
                or read in self.plan.fanning.waiting
            )
            if read in self.reasons and is_near:
                return self.reasons[read] if read.name == variable.name else self._because_of(read)
        return None


def _holds_objects(dimension: Dimension) -> bool:
    return dimension.holds is not None and not dimension.holds & (Kind.NUMBER | Kind.BOOLEAN)


def obstacle_in(node: Node) -> str | None:
    match node:
        case Move(_, targets) if any(map(_holds_objects, targets)):
            return _CALLS
        case Constant(value) if kind_of(value) is Kind.OTHER:
            return _TEXT_OR_LISTS
        case Apply(primitive) if primitive.is_host:
            return f"it calls the host function `{primitive.name}`"
        case Apply(primitive) if (
            not primitive.is_strict and primitive not in _NATIVE_THOUGH_NOT_STRICT
        ):
            return _CALLS
        case Apply(primitive) if primitive.is_strict and not primitive.cases:
            return (
                f"it uses `{primitive.name}`, which like all work on text or lists runs in Python"
            )
        case Apply(primitive, operands) if len(operands) > _MOST_OPERANDS:
            return f"it gives `{primitive.name}` too many arguments"
        case Fold(reduction) if reduction.name == "collect":
            return _TEXT_OR_LISTS
        case Fold(Accumulation(step=step)) if not step.cases:
            return f"it uses `{step.name}`, which outside loops runs in Python"
        case Read(source, dimensions) if not isinstance(source, StreamSource | DealtSource):
            is_paged = isinstance(source, PagedSource) and len(dimensions) == 1
            if Kind.OTHER in source.kinds or not (is_paged or element_type(source)):
                return f"the input `{source.name}` is not an array or a stream of numbers"
    return None
