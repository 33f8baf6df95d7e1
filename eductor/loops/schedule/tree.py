"""The schedule tree, and the dependences that it must respect."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from eductor.loops.domains.accesses import Site
from eductor.loops.domains.polyhedra import Form, Polyhedron, combine, unknown
from eductor.loops.equations.expressions import Array, Index
from eductor.loops.equations.printing import show_array
from eductor.loops.equations.system import SearchLoop


class Axis(NamedTuple):
    """How an array follows a loop: it is at `index` when the loop is at `scale * index + delay`.

    The scale is negative in a loop that runs backwards.
    """

    along: Index
    scale: int = 1
    delay: int = 0


@dataclass(frozen=True, slots=True, eq=False)
class Dependence:
    """Within `region`, the reader loads the array at the site's place."""

    reader: Array
    array: Array
    site: Site
    region: Polyhedron

    def coordinate(self, index: Index) -> Form:
        return self.site.place[self.array.indices.index(index)]

    def distance(self, axes: dict[Array, Axis]) -> Form:
        """How many rounds of the loop earlier the value was computed."""
        own, other = axes[self.reader], axes[self.array]
        ends = (own.scale, unknown(own.along.serial)), (-other.scale, self.coordinate(other.along))
        return combine(ends, own.delay - other.delay)


class Tiling(NamedTuple):
    """`band` rounds at a time, over so many `pieces` of the inner loops: see `tiling.py`."""

    band: int
    width: int
    reach: int
    first: int  # the position at which the first piece starts
    pieces: int


@dataclass(eq=False, slots=True)
class Loop:
    """`is_carried` says that some round loads what an earlier round stored.

    Otherwise rounds may run side by side: `lanes` at a time in vector registers, or on several
    threads if it `is_threaded`. One that has a `strip` runs that many rounds of its inner loop for
    all of its own rounds, before the next strip.
    """

    axes: dict[Array, Axis]
    body: "list[Node]" = field(default_factory=list)
    is_carried: bool = False
    search: SearchLoop | None = None
    lanes: int = 1
    is_threaded: bool = False
    strip: int = 0
    tiling: Tiling | None = None

    @property
    def is_innermost(self) -> bool:
        return all(isinstance(node, Array) for node in self.body)


Node: TypeAlias = Loop | Array


def loops_in(nodes: Sequence[Node]) -> Iterator[Loop]:
    for node in nodes:
        if isinstance(node, Loop):
            yield node
            yield from loops_in(node.body)


def nests(nodes: Sequence[Node], around: tuple[Loop, ...] = ()) -> dict[Array, tuple[Loop, ...]]:
    """Each array in the order of execution, with the loops around it from the outermost."""
    found: dict[Array, tuple[Loop, ...]] = {}
    for node in nodes:
        found |= nests(node.body, (*around, node)) if isinstance(node, Loop) else {node: around}
    return found


def show_schedule(nodes: Sequence[Node], indent: str = "") -> str:
    lines = []
    for node in nodes:
        if isinstance(node, Array):
            lines.append(indent + show_array(node))
            continue
        first = next(iter(node.axes.values()))
        notes = {
            "backwards": first.scale < 0,
            "until decided": node.search,
            f"{node.lanes} lanes": node.lanes > 1,
            "threads": node.is_threaded,
            f"in strips of {node.strip}": node.strip,
        }
        remarks = [note for note, holds in notes.items() if holds]
        remarks += [f"tiles of {t.band} by {t.width}" for t in [node.tiling] if t]
        remarks += [f"{a.name} {x.delay} later" for a, x in node.axes.items() if x.delay]
        remark = f"  ({', '.join(remarks)})" if remarks else ""
        lines += [
            f"{indent}for {first.along.name}{remark}",
            show_schedule(node.body, indent + "  "),
        ]
    return "\n".join(lines)
