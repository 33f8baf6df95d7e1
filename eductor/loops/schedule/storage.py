"""Storage by liveness: an array keeps only the values that some load has yet to read.

Along each of its loops, from the outermost, an array needs as many cells as can be written between
a value's store and its last load. Where that is much less than its extent, the axis becomes a ring
(Lefebvre and Feautrier's successive modulo).
"""

from dataclasses import dataclass
from enum import Enum, auto
from math import prod

from eductor.loops.domains.inference import Domains
from eductor.loops.domains.polyhedra import combine, minus, unknown
from eductor.loops.equations.expressions import Array, Index, Symbol
from eductor.loops.schedule.scheduler import Schedule, read_after
from eductor.loops.schedule.tree import Dependence, Loop, nests

_LATER = unknown(Symbol("later").serial)  # a coordinate that is stored after the one that is read


class Keeps(Enum):
    ALL = auto()
    LATEST = auto()  # a ring, whose length is a power of two
    OWN = auto()  # one cell for each thread and lane, since no round needs another's


@dataclass(frozen=True, slots=True)
class Extent:
    """One axis of an array's buffer. `length` leaves out the threads of one that keeps its own."""

    index: Index
    keeps: Keeps
    first: int
    length: int
    loop: Loop | None = None


Storage = tuple[Extent, ...]  # outermost in memory first


def plan_storage(schedule: Schedule, domains: Domains) -> dict[Array, Storage]:
    around = nests(schedule.nodes)
    reads: dict[Array, list[Dependence]] = {array: [] for array in around}
    for edge in schedule.dependences:
        reads[edge.array].append(edge)
    return {array: _storage(array, reads[array], around, domains) for array in around}


def cells(storage: Storage) -> int:
    return prod(extent.length for extent in storage)


def show_storage(storage: dict[Array, Storage]) -> str:
    def side(extent: Extent) -> str:
        return f"{extent.index.name}: {extent.keeps.name.lower()} {extent.length}"

    return "\n".join(f"{a.name}[{', '.join(map(side, sides))}]" for a, sides in storage.items())


def _storage(
    array: Array, reads: list[Dependence], around: dict[Array, tuple[Loop, ...]], domains: Domains
) -> Storage:
    box, loops, extents = domains.of[array].box, around[array], []
    in_step = dict.fromkeys(reads, 0)  # how many outer loops are at the same round
    for edge in reads:
        for own, other in zip(loops, around[edge.reader], strict=False):
            if own is not other or edge.region.maximum(edge.distance(own.axes)) > 0:
                break
            in_step[edge] += 1
    for level, loop in enumerate(loops):
        index = loop.axes[array].along
        whole = Extent(index, Keeps.ALL, box[index].start, len(box[index]))
        if loop.is_threaded or loop.lanes > 1:
            is_private = all(depth > level for depth in in_step.values())
            extents.append(Extent(index, Keeps.OWN, 0, loop.lanes, loop) if is_private else whole)
            continue
        spans = (_span(edge, level, in_step[edge], loops, domains) for edge in reads)
        ring = 1 << int(max(0, min(max(spans, default=0), whole.length))).bit_length()
        if loop.search and array is loop.search.stop:
            ring = 1
        extents.append(Extent(index, Keeps.LATEST, 0, ring) if 2 * ring <= whole.length else whole)
    keys = array.indices[len(loops) :]
    extents += [Extent(index, Keeps.ALL, box[index].start, len(box[index])) for index in keys]
    fastest = _fastest_index(array, extents, reads, around, domains)
    return tuple(sorted(extents, key=lambda extent: extent.index is fastest))


def _span(
    edge: Dependence, level: int, in_step: int, loops: tuple[Loop, ...], domains: Domains
) -> float:
    """How far along this loop the array may have been stored, past the value that is read."""
    array, loop = edge.array, loops[level]
    axis = loop.axes[array]
    if in_step >= level and edge.reader in loop.axes:
        return edge.region.maximum(edge.distance(loop.axes)) // abs(axis.scale)
    if loop.search and in_step >= level:
        shift = read_after(edge, loop.search) or 0
        return loop.axes[loop.search.stop].delay - axis.delay - shift
    place = [
        edge.coordinate(index)
        if any(outer.axes[array].along is index for outer in loops[:level])
        else _LATER
        if index is axis.along
        else unknown(_LATER.terms[0][0] - 2**40 + index.serial)
        for index in array.indices
    ]
    region = edge.region.where(domains.of[array].at(place))
    ahead = combine([(1 if axis.scale > 0 else -1, minus(_LATER, edge.coordinate(axis.along)))])
    return 0 if region.is_empty else region.maximum(ahead)


def _fastest_index(
    array: Array,
    extents: list[Extent],
    reads: list[Dependence],
    around: dict[Array, tuple[Loop, ...]],
    domains: Domains,
) -> Index | None:
    """The index whose cells should lie side by side: that along which vectors are most moved."""
    votes = dict.fromkeys((extent.index for extent in extents), 0)
    for loop in around[array]:
        votes[loop.axes[array].along] += domains.of[array].volume * (loop.lanes > 1)
    for edge in reads:
        for loop in around[edge.reader]:
            moved = unknown(loop.axes[edge.reader].along.serial).terms[0]
            for index in votes:
                if loop.lanes > 1 and moved in edge.coordinate(index).terms:
                    in_fold = len(edge.site.node.free - set(edge.reader.indices))
                    votes[index] += domains.of[edge.reader].volume * (1 + 100 * in_fold)
    best = max(votes, key=votes.__getitem__, default=None)
    return best if best and votes[best] else None
