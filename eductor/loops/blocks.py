"""The blocks that loops have filled, and reading values back out of them."""

from collections.abc import Callable, Mapping, Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eductor.analysis.dependents import Extent
from eductor.core import Variable
from eductor.demands import Scan
from eductor.sources import Source
from eductor.sources.columns import Mark, first_true
from eductor.sources.packed import Packed
from eductor.values import EOD, Value
from warehouse.block import Block
from warehouse.budget import Budget

_FEW_STALE = 64  # times fewer than a block's values, and points can make them good
_LEFT_TO_POINTS = Mark.ERROR | Mark.UNKNOWN  # only they can say where an error came from


class Blocks:
    """A store of the warehouse, which keeps the latest block of each variable."""

    def __init__(self) -> None:
        self.of: dict[Variable, Block] = {}
        self.stored = 0

    def keep(self, variable: Variable, block: Block) -> None:
        self.of[variable] = block
        self.stored += block.values.size

    def covers(self, variable: Variable, box: Sequence[range]) -> bool:
        return variable in self.of and self.of[variable].covers(box)

    def value(self, variable: Variable, coordinates: Sequence[int]) -> Value | None:
        scan = Scan(variable, tuple(coordinates))
        self.serve(scan)
        return scan.values[0] if scan.values else None

    def serve(self, scan: Scan) -> int:
        """Add what a block has to the scan. Gives how many values after those it lacks."""
        if (row := self._row(scan)) is None:
            return 0
        values, marks = row
        found, lacking = _leading_values(values, marks, scan.ends_at_eod)
        repeats = (
            scan.left if scan.axis is None and not (scan.ends_at_eod and found == [EOD]) else 1
        )
        scan.values += found * repeats
        return lacking * repeats

    def packed(self, scan: Scan, error: Callable[[int], Value]) -> Packed | None:
        """What a block has of the scan, up to any `eod` or unknown value, with no list made.

        `error` must find the error at a coordinate along the scan.
        """
        if scan.axis is None or (row := self._row(scan)) is None:
            return None
        values, marks = row
        if marks is not None:
            values = values[: first_true(marks & (Mark.EOD | Mark.UNKNOWN) != 0)]
            marks = marks[: len(values)]
            marks = np.where(marks & Mark.ERROR, np.uint8(Mark.ERROR), marks)
        return Packed(values, marks, error, scan.first[scan.axis])

    def _row(self, scan: Scan) -> tuple[NDArray[Any], NDArray[Any] | None] | None:
        """The values and marks that a block has for the rest of the scan."""
        box = [range(at, at + 1) for at in next(scan.remaining())]
        if not self.covers(scan.variable, box):
            return None
        block = self.of[scan.variable]
        if scan.axis is not None:
            start = box[scan.axis].start
            box[scan.axis] = range(
                start, min(start + scan.left * scan.step, block.box[scan.axis].stop)
            )
        part = block.part(box)
        marks = None if part.marks is None else part.marks.reshape(-1)[:: scan.step]
        return part.values.reshape(-1)[:: scan.step], marks

    def forget(self, stale: Mapping[Variable | Source, Extent]) -> None:
        for variable in [variable for variable in self.of if variable in stale]:
            block = self.of[variable]
            box = [
                range(int(max(low, own.start)), int(min(high + 1, own.stop)))
                for (low, high), own in zip(stale[variable], block.box, strict=True)
            ]
            if prod(map(len, box)) * _FEW_STALE > block.values.size:
                del self.of[variable]
            elif all(box):
                if block.marks is None:
                    block.marks = np.zeros(block.values.shape, np.uint8)
                block.part(box).marks[...] = Mark.UNKNOWN  # type: ignore[index]

    @property
    def size(self) -> int:
        return sum(block.size for block in self.of.values())

    @property
    def kept(self) -> int:
        return sum(block.values.size for block in self.of.values())

    @property
    def retired(self) -> int:
        return self.stored - self.kept

    def tidy(self, budget: Budget) -> None:
        """Each block is replaced by its variable's next, so there is nothing to do."""

    def shrink(self) -> bool:
        largest = max(self.of, key=lambda variable: self.of[variable].size, default=None)
        return bool(largest and self.of.pop(largest))


def _leading_values(
    values: NDArray[Any], marks: NDArray[Any] | None, ends_at_eod: bool
) -> tuple[list[Value], int]:
    """The values up to the first that is left to points, and how many in a row are."""
    if marks is None or not marks.any():
        return values.tolist(), 0
    is_eod = marks & (Mark.EOD | Mark.UNKNOWN) == Mark.EOD
    is_lacking = (marks & _LEFT_TO_POINTS != 0) & ~is_eod
    count = first_true(is_lacking)
    lacking = first_true(~is_lacking[count:])
    if ends_at_eod and (end := first_true(is_eod[:count])) < count:
        count, lacking = end + 1, 0
    found = values[:count].tolist()
    for position in np.flatnonzero(marks[:count]).tolist():
        found[position] = EOD if is_eod[position] else int(found[position])
    return found, lacking


def has_unknowns(block: Block) -> bool:
    return block.marks is not None and bool(block.marks.max() >= Mark.UNKNOWN)
