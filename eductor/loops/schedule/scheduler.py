"""Orders the arrays into nested loops, one level at a time (Allen and Kennedy's method).

At each level the arrays fall into strongly connected components. A component gets a loop along an
index in which no load looks ahead, once each array is delayed as far as it must be. Neighbouring
components are fused where that lets a large array keep only its latest values. A dependence that
the loop carries is then settled, and the rest go on to the next level.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf, prod

from eductor.graphs import depth_first, strong_components
from eductor.loops.domains.inference import Domains
from eductor.loops.domains.polyhedra import minus, unknown
from eductor.loops.equations.algebra import MULTIPLY, apply, at, compare, number, plus, shift_from
from eductor.loops.equations.expressions import Array, Expr, Index, Load, nodes
from eductor.loops.equations.system import SearchLoop, System
from eductor.loops.refusal import Refusal
from eductor.loops.schedule.estimates import Estimates
from eductor.loops.schedule.tree import Axis, Dependence, Loop, Node

Axes = dict[Array, Axis]
Placed = Mapping[Array, tuple[Index, ...]]

# An array is fused with its reader once it has this many cells: more if that costs parallelism.
CELLS_WORTH_FUSING = 2**12
CELLS_WORTH_SERIALISING = 2**20


@dataclass(frozen=True, slots=True)
class Schedule:
    """`assumptions` has the tests that a load must pass, where its direction comes from data."""

    nodes: list[Node]
    dependences: list[Dependence]
    assumptions: dict[tuple[Array, Expr], list[Expr]]


@dataclass(eq=False, slots=True)
class _Group:
    """Arrays that will share a loop. With no axes it is one array, whose loops are all placed."""

    arrays: list[Array]
    axes: Axes


def make_schedule(system: System, domains: Domains, estimates: Estimates) -> Schedule:
    return _Scheduler(system, domains, estimates).schedule()


def read_after(dependence: Dependence, search: SearchLoop) -> int | None:
    """How far past the end of the search it reads, if its place follows that end."""
    load = dependence.site.node
    assert isinstance(load, Load)
    coordinate = load.place[load.array.indices.index(search.index)]
    ends = (n for n in nodes(coordinate) if isinstance(n, Load) and n.array is search.stop)
    return next((shift_from(coordinate, end) for end in ends), None)


class _Scheduler:
    def __init__(self, system: System, domains: Domains, estimates: Estimates) -> None:
        self.domains = domains
        self.estimates = estimates
        self.searches = [search for search in system.searches if search.stop in domains.of]
        self.dependences = list(self._dependences())
        self.assumptions: defaultdict[tuple[Array, Expr], list[Expr]] = defaultdict(list)

    def schedule(self) -> Schedule:
        arrays = list(self.domains.of)
        tree = self._level(arrays, self.dependences, dict.fromkeys(arrays, ()), set())
        return Schedule(tree, self.dependences, dict(self.assumptions))

    def _dependences(self) -> Iterator[Dependence]:
        for reader, sites in self.domains.sites.items():
            for site in sites:
                if isinstance(site.node, Load) and (array := site.node.array) in self.domains.of:
                    is_guessed = (reader, site.node) in self.domains.guessed
                    inside = self.domains.of[array].at(site.place) if is_guessed else ()
                    for region in self.domains.regions(reader, site):
                        if not (region := region.where(inside) if inside else region).is_empty:
                            yield Dependence(reader, array, site, region)

    def _level(
        self, arrays: list[Array], edges: list[Dependence], placed: Placed, carried: set[Array]
    ) -> list[Node]:
        """`carried` has the arrays that a later round of an outer loop loads."""
        groups = [
            self._group(component, _within(component, edges), placed)
            for component in self._components(arrays, edges, placed)
        ]
        groups = self._fused(groups, edges, placed, carried)
        return [
            self._loop(group, _within(group.arrays, edges), placed, carried)
            if group.axes
            else group.arrays[0]
            for group in groups
        ]

    def _loop(
        self, group: _Group, edges: list[Dependence], placed: Placed, carried: set[Array]
    ) -> Loop:
        loop, remaining, carried = Loop(group.axes), [], set(carried)
        for edge in edges:
            distance = edge.distance(group.axes)
            if edge.region.maximum(distance) > 0:
                loop.is_carried = True
                carried.add(edge.array)
            if self._is_assumed(edge, group.axes):
                self._assume(edge, group.axes)
            elif edge.region.minimum(distance) <= 0:
                region = edge.region.where([distance, distance.negated()])
                if not region.is_empty:
                    remaining.append(Dependence(edge.reader, edge.array, edge.site, region))
        for search in self._open_searches(group.arrays, placed):
            if group.axes[search.stop].along is search.index:
                loop.search, loop.is_carried = search, True
        inner = {array: (*placed[array], axis.along) for array, axis in group.axes.items()}
        loop.body = self._level(group.arrays, remaining, inner, carried)
        return loop

    def _open_searches(self, arrays: list[Array], placed: Placed) -> list[SearchLoop]:
        return [s for s in self.searches if s.stop in arrays and s.index not in placed[s.stop]]

    def _components(
        self, arrays: list[Array], edges: list[Dependence], placed: Placed
    ) -> list[list[Array]]:
        """The strongly connected components, each after those that it loads."""
        graph: dict[Array, list[Array]] = {array: [] for array in arrays}
        for edge in edges:
            graph[edge.reader].append(edge.array)
        for search in self._open_searches(arrays, placed):
            for member in filter(graph.__contains__, search.members):
                graph[member].append(search.stop)
                graph[search.stop].append(member)
        leaders = strong_components(graph)
        components: dict[Array, list[Array]] = {}
        for array in reversed(depth_first(arrays, graph.__getitem__)[0]):
            components.setdefault(leaders[array], []).insert(0, array)
        return [*reversed(components.values())]

    def _group(self, arrays: list[Array], edges: list[Dependence], placed: Placed) -> _Group:
        lead = max(arrays, key=self.estimates.work)
        free = [index for index in lead.loop_indices if index not in placed[lead]]
        if not (free or edges or len(arrays) > 1):
            return _Group(arrays, {})
        free.sort(key=lambda index: self._cost_as_innermost(arrays, edges, index), reverse=True)
        for may_assume in (False, True):
            for index in free:
                for step in (1, -1):
                    seed = {lead: Axis(index, step)}
                    if axes := self._aligned(seed, arrays, edges, placed, may_assume):
                        return _Group(arrays, axes)
        reason = f"no order of loops computes `{lead.name}` before it is read"
        raise Refusal(reason, lead.span)

    def _cost_as_innermost(
        self, arrays: list[Array], edges: list[Dependence], index: Index
    ) -> tuple[float, ...]:
        having = [array for array in arrays if index in array.indices]
        if any(self.domains.of[array].is_endless(index) for array in having):
            return (inf,)
        waits = shifts = False
        for edge in edges:
            if edge.reader in having and edge.array in having:
                gaps = {
                    other: minus(unknown(other.serial), edge.coordinate(other))
                    for other in edge.array.indices
                    if other in edge.reader.indices
                }
                if any(gaps.pop(index)):
                    level = [side for gap in gaps.values() for side in (gap, gap.negated())]
                    shifts, waits = True, waits or not edge.region.where(level).is_empty
        total = sum(self.estimates.cost_as_innermost(array, index, waits) for array in having)
        return total, shifts, max(self.estimates.stride(array, index) for array in having)

    def _aligned(
        self,
        seed: Axes,
        arrays: list[Array],
        edges: list[Dependence],
        placed: Placed,
        may_assume: bool = False,
    ) -> Axes | None:
        """An axis for each array that goes with the seed's, such that no load looks ahead."""
        axes = {array: Axis(axis.along, axis.scale) for array, axis in seed.items()}
        first = next(iter(axes.values()))
        while missing := [array for array in arrays if array not in axes]:
            found = (match for edge in edges for match in _following(edge, axes))
            fresh = (m for m in found if m[0] not in axes and _is_free(m[0], m[1].along, placed))
            alike = ((array, first) for array in missing if _is_free(array, first.along, placed))
            if not (match := next(fresh, None) or next(alike, None)):
                return None
            axes[match[0]] = match[1]
        gaps = [
            (edge.array, edge.reader, least)
            for edge in edges
            for least in [edge.region.minimum(edge.distance(axes))]
            if not (may_assume and self._is_assumed(edge, axes))
        ]
        for search in self._open_searches(arrays, placed):
            if (ties := self._ties(search, axes, placed)) is None:
                return None
            gaps += ties
        return _delayed(axes, gaps)

    def _ties(
        self, search: SearchLoop, axes: Axes, placed: Placed
    ) -> list[tuple[Array, Array, float]] | None:
        """What keeps a search's members in step. None if the axes can't."""
        stop, members = search.stop, [member for member in search.members if member in axes]
        if any(axes[member] != axes[stop] for member in members):
            return None
        if axes[stop].along is not search.index:
            return [tie for m in members for tie in ((m, stop, 0), (stop, m, 0))]
        is_ready = set(search.shared) <= set(placed[stop]) and len(members) == len(axes)
        if not is_ready or axes[stop].scale != 1:
            return None
        ties: list[tuple[Array, Array, float]] = []
        for edge in self.dependences:
            if edge.array in members and edge.array is not stop and edge.reader not in members:
                if (shift := read_after(edge, search)) is None:
                    return None
                ties.append((edge.array, stop, -shift))
        return ties

    def _is_assumed(self, edge: Dependence, axes: Axes) -> bool:
        """Whether the load's place isn't linear, and for all that is known may lie ahead."""
        terms, _ = edge.coordinate(axes[edge.array].along)
        is_irregular = any(number in self.domains.linearizer.atoms for number, _ in terms)
        return is_irregular and edge.region.minimum(edge.distance(axes)) < 0

    def _assume(self, edge: Dependence, axes: Axes) -> None:
        load, own, other = edge.site.node, axes[edge.reader], axes[edge.array]
        assert isinstance(load, Load)
        coordinate = load.place[load.array.indices.index(other.along)]
        stored = apply(MULTIPLY, number(other.scale), coordinate)
        now = plus(apply(MULTIPLY, number(own.scale), at(own.along)), own.delay - other.delay)
        if (test := compare(stored, "<", now)) not in self.assumptions[edge.reader, load]:
            self.assumptions[edge.reader, load].append(test)

    def _fused(
        self, groups: list[_Group], edges: list[Dependence], placed: Placed, carried: set[Array]
    ) -> list[_Group]:
        home = {array: group for group in groups for array in group.arrays}

        def producers(group: _Group) -> list[_Group]:
            found = (home[edge.array] for edge in edges if home[edge.reader] is group)
            return [other for other in dict.fromkeys(found) if other is not group]

        for original in groups:
            tried: set[_Group] = set()
            while untried := [p for p in producers(home[original.arrays[0]]) if p not in tried]:
                consumer, producer = home[original.arrays[0]], untried[0]
                tried.add(producer)
                others = [group for group in producers(consumer) if group is not producer]
                if producer in depth_first(others, producers)[0]:  # another must run between
                    continue
                if fused := self._fuse(producer, consumer, edges, placed, carried):
                    home |= dict.fromkeys(fused.arrays, fused)
                    tried.clear()
        return depth_first(dict.fromkeys(home.values()), producers)[0]

    def _fuse(
        self,
        producer: _Group,
        consumer: _Group,
        edges: list[Dependence],
        placed: Placed,
        carried: set[Array],
    ) -> _Group | None:
        arrays = producer.arrays + consumer.arrays
        edges = _within(arrays, edges)
        links = [e for e in edges if e.array in producer.arrays and e.reader in consumer.arrays]
        shrinking = {edge.array for edge in links} - carried
        if not (producer.axes and consumer.axes and shrinking):
            return None
        seed = producer.axes
        may_assume = any(self._is_assumed(e, seed) for e in _within(producer.arrays, edges))
        if not (axes := self._aligned(seed, arrays, edges, placed, may_assume)):
            return None
        if any(self._is_assumed(edge, axes) for edge in edges if edge.reader in consumer.arrays):
            return None
        for edge in links:
            domain, along = self.domains.of[edge.array], axes[edge.array].along
            if 2 * edge.region.maximum(edge.distance(axes)) > len(domain.box[along]):
                shrinking.discard(edge.array)
        fused = _Group(arrays, axes)
        cells = sum(self._cells(array, placed) for array in shrinking)
        kept, lost = 0.0, 0.0
        for part in (producer, consumer):
            work = sum(map(self.estimates.work, part.arrays))
            was_parallel = _is_parallel(part, edges)
            was_vector = was_parallel and len(part.arrays) == 1 and _is_innermost(part, placed)
            if was_vector or (was_parallel and not _is_parallel(fused, edges)):
                lost += work
            else:
                kept += work
        least = CELLS_WORTH_SERIALISING if lost > kept else CELLS_WORTH_FUSING
        is_serial = _is_innermost(fused, placed) and lost <= kept
        return fused if cells > least or (cells and is_serial) else None

    def _cells(self, array: Array, placed: Placed) -> int:
        """The cells that one run of this level's loop stores, a search's rounds aside."""
        searched = {search.index for search in self.searches if array in search.members}
        box = self.domains.of[array].box
        return prod(len(box[i]) for i in box if i not in placed[array] and i not in searched)


def _within(arrays: list[Array], edges: list[Dependence]) -> list[Dependence]:
    members = set(arrays)
    return [edge for edge in edges if edge.reader in members and edge.array in members]


def _is_parallel(group: _Group, edges: list[Dependence]) -> bool:
    inner = _within(group.arrays, edges)
    return all(edge.region.maximum(edge.distance(group.axes)) <= 0 for edge in inner)


def _is_innermost(group: _Group, placed: Placed) -> bool:
    return all(len(placed[array]) + 1 == len(array.loop_indices) for array in group.arrays)


def _is_free(array: Array, index: Index, placed: Placed) -> bool:
    return index in array.loop_indices and index not in placed[array]


def _following(edge: Dependence, axes: Axes) -> Iterator[tuple[Array, Axis]]:
    """An axis for either end of the dependence, at a constant distance from the other end's."""
    indices = {index.serial: index for index in edge.reader.indices}
    for index, (terms, _) in zip(edge.array.indices, edge.site.place, strict=True):
        if len(terms) == 1 and terms[0][0] in indices and terms[0][1] > 0:
            own, factor = indices[terms[0][0]], terms[0][1]
            if edge.array in axes and axes[edge.array].along is index:
                yield edge.reader, Axis(own, factor * axes[edge.array].scale)
            axis = axes.get(edge.reader)
            if axis and axis.along is own and axis.scale % factor == 0:
                yield edge.array, Axis(index, axis.scale // factor)


def _delayed(axes: Axes, gaps: list[tuple[Array, Array, float]]) -> Axes | None:
    """The least delays that make no gap negative (Bellman and Ford). None if there are none."""
    delays = dict.fromkeys(axes, 0.0)
    for _ in range(len(axes) + 1):
        late = [(to, delays[of] - gap) for of, to, gap in gaps if delays[of] - gap > delays[to]]
        if not late:
            return {array: axis._replace(delay=int(delays[array])) for array, axis in axes.items()}
        for array, delay in late:
            delays[array] = max(delays[array], delay)
        if max(delays.values()) > 2**32:
            break
    return None
