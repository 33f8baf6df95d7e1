"""Bounds inference: from the demanded box, backwards through every load, to a fixed point.

A domain is kept as its extent in each of a fixed set of directions: the axes, the diagonals, and
those that the equations' guards and shifts suggest. A bound that keeps growing is widened to the
nearest value that a guard would stop it at, or else dropped.

A coordinate that comes from data has no bound of its own. It is *guessed* to stay within the
inputs' extents and what is needed anyway, and the load is checked as it runs.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from math import gcd, inf
from typing import TypeAlias

from eductor.core import Dimension
from eductor.loops.domains.accesses import Linearizer, Site
from eductor.loops.domains.domain import STREAM_LENGTH, Domain
from eductor.loops.domains.polyhedra import Form, Polyhedron, combine, unknown
from eductor.loops.equations.algebra import LARGEST_COORDINATE
from eductor.loops.equations.expressions import Array, Expr, Index, Load
from eductor.loops.equations.system import System
from eductor.loops.refusal import Refusal

Direction: TypeAlias = tuple[int, ...]

_MOST_AXES_WITH_DIAGONALS = 4
_ROUNDS_BEFORE_DROPPING = 3
_MOST_ROUNDS = 60


@dataclass(frozen=True, slots=True)
class Guess:
    """Where coordinates from data are taken to lie: from `-below`, to `above` past the horizon.

    While `above` is 0, an array that is needed over a stretch anyway isn't lengthened at all.
    """

    horizons: Mapping[Dimension, int]
    below: int = 0
    above: int = 0


@dataclass(slots=True)
class Domains:
    """The arrays that are needed at all, with their domains and their sites.

    `guessed` has the axes of each load along which it may leave its array's domain.
    """

    of: dict[Array, Domain]
    sites: dict[Array, list[Site]]
    guessed: dict[tuple[Array, Expr], set[int]]
    linearizer: Linearizer
    _regions: dict[tuple[Array, int], list[Polyhedron]] = field(default_factory=dict)

    def regions(self, array: Array, site: Site) -> list[Polyhedron]:
        """The pieces of the array's domain in which the site is reached."""
        key = array, id(site.pieces)
        if key not in self._regions:
            self._regions[key] = _meet(self.of[array].points, site)
        return self._regions[key]


def infer_domains(
    system: System,
    boxes: Mapping[Array, list[range]],
    linearizer: Linearizer,
    guess: Guess,
    is_stream: bool,
) -> Domains:
    return _Inference(system, linearizer, guess).solve(boxes, is_stream)


def show_domains(domains: Domains) -> str:
    return "\n".join(f"{array.name}: {domain}" for array, domain in domains.of.items())


def _meet(points: Polyhedron, site: Site) -> list[Polyhedron]:
    regions = (piece.where(points.constraints) for piece in site.pieces)
    return [region for region in regions if not region.is_empty]


class _Inference:
    def __init__(self, system: System, linearizer: Linearizer, guess: Guess) -> None:
        self.system = system
        self.linearizer = linearizer
        self.guess = guess
        self.sites = {array: linearizer.sites(body) for array, body in system.equations.items()}
        self.loads = {
            array: [(site, site.node.array) for site in sites if isinstance(site.node, Load)]
            for array, sites in self.sites.items()
        }
        self.components = system.components()
        self.directions = {array: self._directions(array) for array in system.equations}
        self.bounds: dict[Array, dict[Direction, float]] = {}
        self.thresholds: defaultdict[tuple[Array, Direction], set[float]] = defaultdict(set)
        self.open_sides: dict[Site, list[tuple[int, int]]] = {}
        self.objectives: dict[Site, list[Form]] = {}

    def solve(self, boxes: Mapping[Array, list[range]], is_stream: bool) -> Domains:
        for array, box in boxes.items():
            self.bounds[array] = {
                d: sum(f * (side[-1] if f > 0 else side[0]) for f, side in zip(d, box, strict=True))
                for d in self.directions[array]
            }
        groups: dict[Array, list[Array]] = {}
        for array in reversed(self.system.equations):
            groups.setdefault(self.components[array], []).append(array)
        for group in groups.values():
            self._saturate(group)
        needed = [array for array in self.system.equations if array in self.bounds]
        guessed: dict[tuple[Array, Expr], set[int]] = {}
        for array in needed:
            for site, _ in self.loads[array]:
                if sides := self.open_sides.get(site):
                    guessed.setdefault((array, site.node), set()).update(a for a, _ in sides)
        domains = {array: self._domain(array, is_stream) for array in needed}
        return Domains(domains, {a: self.sites[a] for a in needed}, guessed, self.linearizer)

    def _saturate(self, group: list[Array]) -> None:
        """Grow the domains of a cycle until they hold all that it loads, then those it leads to."""
        inner = {a: [load for load in self.loads[a] if load[1] in group] for a in group}
        for reader in group:
            for site, array in inner[reader]:
                self._note_thresholds(site, array)
        waiting, calm = {array for array in group if array in self.bounds}, 0
        for round in range(_MOST_ROUNDS + len(group)):
            calm += 1
            for reader in group:
                if reader in waiting:
                    waiting.remove(reader)
                    for array, grown in self._images(reader, inner[reader]):
                        waiting.add(array)
                        if round and self._widen(array, grown, calm - (len(group) > 1)):
                            calm = 0
            if not waiting:
                break
        else:
            raise Refusal(f"the points of `{group[0].name}` that are needed can't be bounded")
        for reader in group:
            if reader in self.bounds:
                outer = [load for load in self.loads[reader] if load[1] not in group]
                for _ in self._images(reader, outer):
                    pass

    def _widen(self, array: Array, grown: list[Direction], calm: int) -> bool:
        """Move each bound out to its next threshold, or drop it after this many calm rounds.

        Slanted bounds go first, since they may be all that holds another back. True if any moved.
        """
        bounds, before = self.bounds[array], dict(self.bounds[array])
        for direction in grown:
            stops = [t for t in self.thresholds[array, direction] if t >= bounds[direction]]
            is_slanted = sum(map(bool, direction)) > 1
            may_drop = calm >= _ROUNDS_BEFORE_DROPPING - is_slanted
            bounds[direction] = min(stops, default=inf if may_drop else bounds[direction])
        return bounds != before

    def _images(
        self, reader: Array, loads: list[tuple[Site, Array]]
    ) -> Iterator[tuple[Array, list[Direction]]]:
        """Add what the reader loads to the domains, and give the directions in which each grew."""
        points = self._polyhedron(reader)
        regions: dict[int, list[Polyhedron]] = {}
        grown: dict[Array, list[Direction]] = {}
        for site, array in loads:
            if id(site.pieces) not in regions:
                regions[id(site.pieces)] = _meet(points, site)
            limits = self._guessed_limits(reader, site, array)
            for region in regions[id(site.pieces)]:
                region = region.where(limits) if limits else region
                if region.is_empty:
                    continue
                if array not in self.bounds:
                    self.bounds[array], grown[array] = {}, []
                bounds = self.bounds[array]
                for d, form in zip(self.directions[array], self._objectives(site), strict=True):
                    if bounds.get(d) != inf and (most := region.maximum(form)) > bounds.get(
                        d, -inf
                    ):
                        bounds[d] = most
                        grown.setdefault(array, []).append(d)
        yield from grown.items()

    def _objectives(self, site: Site) -> list[Form]:
        """How far the loaded place lies in each direction of its array."""
        if site not in self.objectives:
            assert isinstance(site.node, Load)
            directions = self.directions[site.node.array]
            self.objectives[site] = [combine(zip(d, site.place, strict=True)) for d in directions]
        return self.objectives[site]

    def _note_thresholds(self, site: Site, array: Array) -> None:
        for direction, form in zip(self.directions[array], self._objectives(site), strict=True):
            stops = (piece.maximum(form) for piece in site.pieces)
            self.thresholds[array, direction].update(stop for stop in stops if stop != inf)

    def _guessed_limits(self, reader: Array, site: Site, array: Array) -> list[Form]:
        if site not in self.open_sides:
            self.open_sides[site] = self._open_sides(reader, site)
        limits = []
        for axis, sign in self.open_sides[site]:
            direction = tuple(sign * (a == axis) for a in range(len(array.indices)))
            horizon = self.guess.horizons.get(array.indices[axis].dimension, 1)
            bounds = self.bounds.get(array, {})
            needed = bounds.get(direction, -inf)
            is_stretch = needed + bounds.get(tuple(-factor for factor in direction), -inf) > 0
            guessed = self.guess.below if sign < 0 else horizon - 1 + max(0, self.guess.above - 1)
            limit = (
                needed if sign > 0 and is_stretch and not self.guess.above else max(guessed, needed)
            )
            if limit != inf:
                limits.append(combine([(-sign, site.place[axis])], int(limit)))
        return limits

    def _open_sides(self, reader: Array, site: Site) -> list[tuple[int, int]]:
        """The axes and signs in which the place is unbounded even for one point of the reader."""
        own = {index.serial for index in reader.indices}
        if all(number in own for form in site.place for number, _ in form.terms):
            return []
        box = [Form(((n, sign),), LARGEST_COORDINATE) for n in own for sign in (1, -1)]
        regions = _meet(Polyhedron(box), site)
        return [
            (axis, sign)
            for axis, form in enumerate(site.place)
            for sign in (1, -1)
            if any(region.maximum(combine([(sign, form)])) == inf for region in regions)
        ]

    def _directions(self, array: Array) -> list[Direction]:
        rank = len(array.indices)
        axes = {index.serial: axis for axis, index in enumerate(array.indices)}
        wanted: list[dict[int, int]] = [{axis: 1} for axis in range(rank)]
        if rank <= _MOST_AXES_WITH_DIAGONALS:
            wanted += [{a: 1, b: sign} for a, b in combinations(range(rank), 2) for sign in (1, -1)]
        for site, loaded in self.loads[array]:
            if self.components[loaded] is not self.components[array]:
                continue
            guards = (
                terms
                for piece in site.pieces
                for terms in piece.without(piece.unknowns - axes.keys()).rows
            )
            wanted += [{axes[n]: f for n, f in t} for t in guards if all(n in axes for n, _ in t)]
            shifts = {
                axes[form.terms[0][0]]: form.constant
                for form, index in zip(site.place, loaded.indices, strict=True)
                if form.terms == unknown(index.serial).terms and index.serial in axes
            }
            for (a, along_a), (b, along_b) in combinations(shifts.items(), 2):
                if along_a and along_b:  # the edge of the cone that this shift sweeps
                    divisor = gcd(along_a, along_b)
                    wanted.append({a: along_b // divisor, b: -along_a // divisor})
        signed = (
            tuple(sign * factors.get(axis, 0) for axis in range(rank))
            for factors in wanted
            if factors and max(map(abs, factors.values())) <= 16
            for sign in (1, -1)
        )
        return list(dict.fromkeys(signed))

    def _polyhedron(self, array: Array) -> Polyhedron:
        """The bounds so far, without the slanted ones that its box implies."""
        indices = [unknown(index.serial) for index in array.indices]
        faces = [
            combine(
                ((-factor, index) for factor, index in zip(d, indices, strict=True)), int(bound)
            )
            for d, bound in self.bounds[array].items()
            if bound != inf
        ]
        box = Polyhedron(face for face in faces if len(face.terms) == 1)
        return box.where(f for f in faces if len(f.terms) > 1 and box.minimum(f) < 0).reduced()

    def _domain(self, array: Array, is_stream: bool) -> Domain:
        points = self._polyhedron(array)
        for index in array.indices:
            if max(map(abs, _span(points, index))) > 2 * LARGEST_COORDINATE:
                reason = f"nothing bounds where `{array.name}` is needed along `{index.name}`"
                raise Refusal(reason, array.span)
        typical = {
            i: n
            for i in array.indices
            if (n := self.guess.horizons.get(i.dimension, 0)) > 1 and not is_stream
        }
        return Domain(
            array.indices,
            points,
            (STREAM_LENGTH if is_stream else LARGEST_COORDINATE) // 2,
            typical,
        )


def _span(points: Polyhedron, index: Index) -> tuple[float, float]:
    return points.minimum(unknown(index.serial)), points.maximum(unknown(index.serial))
