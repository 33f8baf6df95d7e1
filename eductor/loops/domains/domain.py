"""One array's domain, and the questions that later passes ask of it."""

from collections.abc import Mapping, Sequence
from math import prod

from eductor.loops.domains.polyhedra import Form, Polyhedron, combine, unknown
from eductor.loops.equations.expressions import Index

# An index that runs until a search ends is taken to run this far, in every estimate.
TYPICAL_SEARCH = 256
STREAM_LENGTH = 2**36  # values that the plan for a stream provides for
# Where samples lie along each axis. They avoid the edges, the middle and the diagonals.
_FRACTIONS = (0.53, 0.13, 0.87, 0.31, 0.69, 0.22, 0.78)


class Domain:
    """A bounded polyhedron, whose unknowns are the serial numbers of the indices.

    An index that runs past `endless` stands for one with no end, and is taken to have its
    `typical` length, if it has one. `samples` are a few points that are spread
    over the inside. `volume` is exact for a box, and is otherwise estimated.
    """

    def __init__(
        self,
        indices: Sequence[Index],
        points: Polyhedron,
        endless: int,
        typical: Mapping[Index, int],
    ) -> None:
        self.indices = tuple(indices)
        self.points = points
        self._endless = endless
        self._typical = typical
        forms = {index: unknown(index.serial) for index in indices}
        self.box = {
            index: range(int(points.minimum(form)), int(points.maximum(form)) + 1)
            for index, form in forms.items()
        }
        samples = self._samples(indices)
        self.samples = [point for point, _ in samples]
        self.volume = max(1, sum(prod(lengths) for _, lengths in samples) // len(samples))

    def __str__(self) -> str:
        names = {index.serial: index.name for index in self.indices}
        sides = [f"{side.start} <= {i.name} < {side.stop}" for i, side in self.box.items()]
        for terms, constant in self.points.constraints:
            if len(terms) > 1:
                total = " + ".join(f"{factor}*{names[number]}" for number, factor in terms)
                sides.append(f"{total} >= {-constant}")
        return ", ".join(sides) or "one point"

    def is_endless(self, index: Index) -> bool:
        return len(self.box[index]) > self._endless

    def length(self, index: Index) -> int:
        """How many values the index takes in all."""
        return (
            self._typical.get(index, TYPICAL_SEARCH)
            if self.is_endless(index)
            else len(self.box[index])
        )

    def extent(self, index: Index) -> int:
        """How many values the index typically takes, when the others are held still."""
        order = [*(other for other in self.indices if other is not index), index]
        return max(1, sum(lengths[-1] for _, lengths in self._samples(order)) // len(_FRACTIONS))

    def at(self, place: Sequence[Form]) -> list[Form]:
        """The constraints that put this place inside the domain."""
        forms = {index.serial: form for index, form in zip(self.indices, place, strict=False)}
        return [
            combine(((factor, forms[number]) for number, factor in terms), constant)
            for terms, constant in self.points.constraints
        ]

    def bounds(self, order: Sequence[Index]) -> list[list[Form]]:
        """For loops in this order, the constraints on each index in terms of those outside it."""
        levels: list[list[Form]] = []
        inner = (index.serial for index in self.indices if index not in order)
        points = self.points.without(inner)
        for index in reversed(order):
            faces = points.reduced().constraints
            levels.insert(0, [f for f in faces if any(n == index.serial for n, _ in f.terms)])
            points = points.without([index.serial])
        return levels

    def _samples(self, order: Sequence[Index]) -> list[tuple[dict[int, int], list[int]]]:
        """Points, each with the length of every row on the way to it."""
        samples, levels = [], self.bounds(order)
        for number in range(len(_FRACTIONS)):
            point: dict[int, int] = {}
            lengths = []
            for axis, (index, faces) in enumerate(zip(order, levels, strict=True)):
                row = _row(index.serial, faces, point)
                length = self.length(index) if self.is_endless(index) else len(row)
                fraction = _FRACTIONS[(number * (axis + 1) + 3 * axis) % len(_FRACTIONS)]
                point[index.serial] = row.start + int(fraction * length)
                lengths.append(length)
            samples.append((point, lengths))
        return samples


def _row(serial: int, faces: list[Form], point: dict[int, int]) -> range:
    lows, highs = [], []
    for face in faces:
        factor, rest = dict(face.terms)[serial], face.value({**point, serial: 0})
        if factor > 0:
            lows.append(-(rest // factor))
        else:
            highs.append(rest // -factor)
    return range(max(lows), min(highs) + 1)
