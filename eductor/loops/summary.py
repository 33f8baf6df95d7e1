"""What the engine needs to know of a plan, to decide whether and how to run it."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from eductor.loops.domains.accesses import Site
from eductor.loops.domains.domain import TYPICAL_SEARCH
from eductor.loops.domains.inference import Domains
from eductor.loops.domains.polyhedra import Form, Polyhedron, combine, unknown
from eductor.loops.equations.expressions import Affine, Array, Expr, Fold, Index, Load, Read, nodes
from eductor.loops.pipeline import LoopPlan, Shape
from eductor.loops.refusal import Refusal
from eductor.loops.schedule.tree import Axis, Loop, Node, loops_in, nests

_WIDEST_STEP = 8  # a recurrence that looks further back may skip most of its points


class Nest(NamedTuple):
    """An outermost loop: its operations, those that threads share, and those between barriers."""

    work: float
    shared: float
    grain: float


class Tally(NamedTuple):
    """The points of a variable: in all, or for each round of a `search` or of the stream."""

    points: float
    search: Array | None = None
    is_streamed: bool = False


class Window(NamedTuple):
    """Part of an open input that is read: `place` over `region`, at the stream's `position`."""

    input: int
    region: Polyhedron
    place: Form
    position: Form | None
    is_sure: bool


@dataclass(frozen=True, slots=True)
class Summary:
    """For a stream, counts in the last nest are those of `TYPICAL_SEARCH` values.

    One that `is_dense` computes about what point eduction would. One that `is_bounded` takes a
    time that `work` foretells, and one that `is_limited` can be made to.
    `tallies` are by the name of each variable, and `size` counts nodes.
    `stream` is how the results follow the last nest, if that can be run a window at a time.
    """

    nests: list[Nest]
    tallies: dict[str, Tally]
    size: int
    is_dense: bool
    is_bounded: bool
    is_limited: bool
    stream: Axis | None
    windows: list[Window]
    parts: list[tuple[Index | int, ...]]

    @property
    def work(self) -> float:
        return sum(nest.work for nest in self.nests)

    @property
    def work_per_value(self) -> float:
        return self.nests[-1].work / TYPICAL_SEARCH


def summarise(plan: LoopPlan, shape: Shape) -> Summary:
    domains, system, tree = plan.domains, plan.estimates.system, plan.schedule.nodes
    stream = _stream_axis(plan, shape) if shape.is_stream else None
    sites = [(array, site) for array in domains.of for site in domains.sites[array]]
    reached = [(array, site) for array, site in sites if domains.regions(array, site)]
    folds = [(array, site.node) for array, site in reached if isinstance(site.node, Fold)]
    return Summary(
        nests=[_nest(node, plan) for node in tree],
        tallies=_tallies(plan, reached, stream is not None),
        size=sum(1 for body in plan.equations.values() for _ in nodes(body)),
        is_dense=not domains.guessed and all(_is_dense(a, site, domains) for a, site in reached),
        is_bounded=all(_is_foreseen(fold) for _, fold in folds) and not system.searches,
        is_limited=all(
            _is_foreseen(f) or (not f.stop and isinstance(f.start, Affine)) for _, f in folds
        ),
        stream=stream,
        windows=[w for array, site in reached for w in _windows(array, site, plan, shape)],
        parts=[result.axes for result in system.results],
    )


def _is_foreseen(fold: Fold) -> bool:
    return bool(fold.stop and fold.stop.is_static and fold.start.is_static)


def _tallies(plan: LoopPlan, sites: list[tuple[Array, Site]], is_stream: bool) -> dict[str, Tally]:
    """A variable that is a fold inside another's equation counts too."""
    domains, streamed = plan.domains.of, nests(plan.schedule.nodes[-1:]) if is_stream else {}
    searches = {m: search.stop for search in plan.estimates.system.searches for m in search.members}
    counts = [(array.name, array, float(domain.volume)) for array, domain in domains.items()]
    names = {array.name for array in domains}
    for array, site in sites:
        if isinstance(site.node, Fold) and site.node.index.owner not in names:
            counts.append((site.node.index.owner, array, plan.estimates.visits(array, site)))
    tallies = {}
    for name, array, points in sorted(counts, key=lambda count: count[2]):
        if searches.get(array) in domains:
            tallies[name] = Tally(points / domains[searches[array]].volume, searches[array])
        else:
            is_streamed = array in streamed and any(map(domains[array].is_endless, array.indices))
            tallies[name] = Tally(
                points / (TYPICAL_SEARCH if is_streamed else 1), None, is_streamed
            )
    return tallies


def _is_dense(array: Array, site: Site, domains: Domains) -> bool:
    if isinstance(site.node, Read):
        return True
    if isinstance(site.node, Fold) or site.node.array.is_search:  # type: ignore[attr-defined]
        return site.is_sure
    atoms = {n for n, atom in domains.linearizer.atoms.items() if not _is_end_of_search(atom)}
    are_steps = all(
        abs(factor) == 1 and number not in atoms and abs(form.constant) <= _WIDEST_STEP
        for form in site.place
        for number, factor in form.terms
    )
    return site.is_sure and are_steps


def _is_end_of_search(atom: Expr) -> bool:
    return isinstance(atom, Load) and atom.array.is_search


def _nest(node: Node, plan: LoopPlan) -> Nest:
    estimates, shared, steady, barriers = plan.estimates, 0.0, 0.0, 0.0
    around = nests([node])
    for loop in loops_in([node]):
        if loop.is_threaded:
            shared += sum(map(estimates.work, loop.axes))
            steady += sum(estimates.steady_work(a, axis.along) for a, axis in loop.axes.items())
            array, entries = next(iter(loop.axes)), 1
            for outer in around[array][: around[array].index(loop)]:
                entries *= estimates.domains.of[array].length(outer.axes[array].along)
            barriers += entries
    return Nest(
        sum(map(estimates.work, around)), shared, steady / barriers if barriers > 1 else inf
    )


def _stream_axis(plan: LoopPlan, shape: Shape) -> Axis:
    system, last = plan.estimates.system, plan.schedule.nodes[-1]
    searched = {search.index for search in system.searches}
    axes = last.axes if isinstance(last, Loop) else {}
    for array, domain in plan.domains.of.items():
        endless = [i for i in array.indices if domain.is_endless(i) and i not in searched]
        follows = array in axes and [axes[array].along] == endless and axes[array].scale > 0
        if endless and not follows:
            raise Refusal(f"`{array.name}` can't be computed as the stream goes on", array.span)
    followed = {axes[result.array] for result in system.results}
    if len(followed) > 1:
        raise Refusal("the parts of a value aren't computed in one round")
    return followed.pop()


def _windows(array: Array, site: Site, plan: LoopPlan, shape: Shape) -> list[Window]:
    if not (isinstance(site.node, Read) and plan.estimates.layouts[site.node.input].is_open):
        return []
    last, position = plan.schedule.nodes[-1], None
    if shape.is_stream and isinstance(last, Loop) and array in last.axes:
        along, scale, delay = last.axes[array]
        position = combine([(scale, unknown(along.serial))], delay)
    regions = plan.domains.regions(array, site)
    return [
        Window(site.node.input.number, region, site.place[0], position, site.is_sure)
        for region in regions
    ]
