"""The regular part of a program, as stages, and what keeps each other variable out of it."""

from collections.abc import Iterator, Mapping
from itertools import product

from eductor.analysis.fanning import Fanning
from eductor.analysis.footprints import Edge, Footprint
from eductor.analysis.kinds import Kinds, case_for, union
from eductor.analysis.plan import Plan, analyse
from eductor.blocks.density import is_dense
from eductor.blocks.fusion import fused, is_unrolled
from eductor.blocks.hunches import assume_looks_back
from eductor.blocks.regions import Ranges
from eductor.blocks.schedule import Stage, Unordered, groups, order_loops
from eductor.core import Apply, Constant, Dimension, Fold, Node, Read, Reference, Variable, walk
from eductor.native.arrays import element_type
from eductor.native.placement import obstacle_in
from eductor.primitives.activations import HOLD, RELEASE
from eductor.sources import DealtSource, ListSource, Source, StreamSource
from eductor.values import Kind, Value, kind_of

_LARGEST_STAGE = 1500  # in nodes; past it, compiling vector loops takes too long


class BlockProgram:
    """`stages` has each after those that it reads. Its variables are the `copies` of the plan's.

    A stage may read a variable that has no dimensions and no stage, but it can't run until that
    value is among the `known` ones of a later BlockProgram.
    """

    def __init__(self, original: Plan, known: Mapping[Variable, Value]) -> None:
        self.plan, self.copies = fused(original, known)
        components = self._components()
        if unordered := [m for m, edges in components if not _can_be_ordered(m, edges, self.plan)]:
            for members in unordered:
                for member in members:
                    assume_looks_back(member, members, frozenset(self.plan.tags[member]))
            self.plan = analyse(self.plan.variables, Fanning())
            components = self._components()
        plan = self.plan
        self.ranges = Ranges(plan, self.footprints)
        self.reasons: dict[Variable, str] = {}
        self.stages: list[Stage] = []
        self.heavy: set[Variable] = set()  # those that are, or read, a recurrence or a long fold
        self.wide: set[Variable] = set()  # the same, but not for a recurrence along one dimension
        regular = [group for group in components if self._admit(*group)]
        inner: dict[Variable, Dimension] = {}
        for members, inside in reversed(regular):
            free = {
                m: tuple(sorted(plan.tags[m], key=lambda d: d is inner.get(m))) for m in members
            }
            self.stages.insert(0, Stage(members, inside, order_loops(members, inside, free)))
            self._pass_on_layouts(self.stages[0], inner)
        self.stage_of = {member: stage for stage in self.stages for member in stage.members}
        self.sparse = {
            member
            for member in self.stage_of
            if not is_dense(member, self.footprints[member], self.heavy)
        }
        self._likely = _LikelyKinds(plan.dependencies)

    def likely_kinds(self, of: Variable | Source) -> Kind:
        return self._likely.of_variable[of] if isinstance(of, Variable) else _likely_kinds(of)

    def usual_kind(self, of: Variable | Source) -> Kind:
        """The kind that its block takes for granted. A value of any other kind is marked."""
        kinds = self.likely_kinds(of)
        return next((kind for kind in (Kind.REAL, Kind.INTEGER) if kind in kinds), Kind.BOOLEAN)

    def cuts(self, stage: Stage, dimension: Dimension) -> set[int]:
        return {cut for m in stage.members for cut in self.footprints[m].cuts.get(dimension, ())}

    def reads(self, stage: Stage) -> Iterator[Variable | Source]:
        """What the stage reads from blocks, its own included."""
        for node in (node for member in stage.members for node in walk(member.body)):
            if isinstance(node, Reference):
                yield node.variable
            elif isinstance(node, Read) and not element_type(node.source):
                yield node.source

    def _components(self) -> list[tuple[list[Variable], list[Edge]]]:
        self.footprints = {v: Footprint(v, self.plan.tags) for v in self.plan.variables}
        edges = [edge for footprint in self.footprints.values() for edge in footprint.edges]
        return list(groups(self.plan.variables, edges))

    def _admit(self, members: list[Variable], edges: list[Edge]) -> bool:
        plan = self.plan
        nodes = [node for member in members for node in walk(member.body)]
        reason = next(filter(None, map(self._obstacle, nodes)), None)
        if not reason and len(nodes) > _LARGEST_STAGE:
            reason = "it is too large to compile as loops"
        if not reason and not _can_be_ordered(members, edges, plan):
            reason = "its demands on itself don't all go one way along some dimension"
        if reason:
            self.reasons |= dict.fromkeys(members, reason)
            return False
        self.ranges.solve(members)
        reads = [read for member in members for read in plan.dependencies.demands[member]]
        has_loop = any(isinstance(node, Fold) and not is_unrolled(node) for node in nodes)
        if edges or has_loop or not self.heavy.isdisjoint(reads):
            self.heavy.update(members)
        is_grid = edges and any(len(plan.tags[member]) > 1 for member in members)
        if is_grid or has_loop or not self.wide.isdisjoint(reads):
            self.wide.update(members)
        return True

    def _obstacle(self, node: Node) -> str | None:
        match node:
            case Fold(reduction, stop=None):
                return f"`{reduction.name}` searches with no upper bound"
            case Constant(value) if type(value) is int and not -(2**63) <= value < 2**63:
                return "it uses an integer of over 64 bits"
            case Reference(variable) if variable in self.reasons and self.plan.tags[variable]:
                return f"it reads `{variable.name}`, which can't run in blocks"
            case Apply(primitive) if primitive in (HOLD, RELEASE):
                return (
                    "it calls a function whose arguments aren't always integers, or is part of one"
                )
            case Read(DealtSource()):
                return "its elements are dealt to workers"
            case Read(StreamSource(is_trickle=True) as source):
                return f"the input `{source.name}` comes one value at a time"
        return obstacle_in(node)

    def _pass_on_layouts(self, stage: Stage, inner: dict[Variable, Dimension]) -> None:
        """Ask of each variable read that its rows lie along the reader's rows."""
        for member, layout in stage.layouts.items():
            for edge in self.footprints[member].edges if layout else ():
                for dimension, at in edge.coordinates.items():
                    if at and layout[-1] in at.terms:
                        inner.setdefault(edge.read, dimension)


def _can_be_ordered(members: list[Variable], edges: list[Edge], plan: Plan) -> bool:
    try:
        order_loops(members, edges, plan.tags)
    except Unordered:
        return False
    return True


class _LikelyKinds(Kinds):
    """The kinds that come about if each primitive takes its cases."""

    def rule(self, node: Node) -> Kind:
        match node:
            case Read(source):
                return _likely_kinds(source)
            case Apply(primitive, operands) if 0 < len(operands) <= 2 and primitive.cases:
                results = []
                for kinds in product(*(self.of(operand) for operand in operands)):
                    if case := case_for(primitive, kinds):
                        results.append(next(iter(case.result), union(kinds)))
                return union(results)
            case Fold(reduction, body=body) if reduction.name in ("sum", "product"):
                return self.of(body)
        return super().rule(node)


def _likely_kinds(source: Source) -> Kind:
    if element := element_type(source):
        return element[0]
    if isinstance(source, StreamSource) and source.spool.length:
        return union([kind_of(value) for value in source.spool.page(0)[1][:64]])
    return source.kinds if isinstance(source, ListSource) else Kind.REAL
