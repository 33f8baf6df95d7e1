"""Decides when a demand is worth blocks, and hands their values out."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from eductor.analysis.dependents import Extent
from eductor.analysis.plan import Plan
from eductor.blocks.allowance import Allowance
from eductor.blocks.guessing import LARGEST_CHUNK, extended
from eductor.blocks.intervals import COORDINATES, Box, Interval, hull, of_range, single, volume
from eductor.blocks.jobs import Refused
from eductor.blocks.program import BlockProgram
from eductor.core import Dimension, Variable
from eductor.demands import ENDLESS, Replan, Scan
from eductor.monitor import Monitor
from eductor.native.descriptors import Descriptor, Field
from eductor.sources import Source
from eductor.values import EOD, Value

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from eductor.blocks.filler import Filler

# In operations on one point. Less would not repay a kernel, the more so once points are compiled.
LEAST_WORK = 2**17
LEAST_WORK_FOR_A_MISS = 2**21
_SHORTEST_WAIT, _LONGEST_WAIT = 16, 2**24
_MOST_SCANS_SKIPPED = 4096


class BlockBackend:
    """`constant` gives the value of a variable with no dimensions, if points have found it."""

    def __init__(
        self,
        plan: Plan,
        monitor: Monitor,
        earned: Callable[[], int],
        constant: Callable[[Variable], Value | None],
    ) -> None:
        self.plan = plan
        self.monitor = monitor
        self.filler: Filler | None = None
        self.program = program = BlockProgram(plan, {})
        regular = (
            variable for variable, copy in program.copies.items() if copy in program.stage_of
        )
        self.descriptors = {variable: Descriptor(len(plan.tags[variable])) for variable in regular}
        heavy = (v for v in self.descriptors if program.copies[v] in program.heavy)
        self.offered = {v: self.descriptors[v] for v in heavy if v not in plan.cycle_watchers}
        self._allowance = Allowance(earned)
        self._constant = constant
        self._constants: dict[Variable, Value] = {}
        self._unknown = [
            variable
            for variable in plan.variables
            if not plan.tags[variable]
            and any(plan.tags[r] or r in self.offered for r in plan.dependencies.readers[variable])
        ]
        self._was_refused = False
        self._streaks: dict[Variable, tuple[Box, int]] = {}
        self._too_small: dict[Variable, tuple[int, int, int]] = {}
        monitor.listeners.append(self._review)

    @property
    def points(self) -> int:
        return self.filler.computed.total() if self.filler else 0

    def start_demand(self) -> None:
        self._allowance.start_demand()
        self._was_refused = False

    def scan(self, scan: Scan) -> None:
        """Answer as much of the scan as blocks can, from its start."""
        if scan.variable not in self.descriptors or scan.step != 1 or self._skips(scan):
            return
        tag = self.plan.tags[scan.variable]
        along = None if scan.axis is None else tag[scan.axis]
        region = {d: of_range(extent) for d, extent in scan.region.items() if d in tag}
        while scan.left:
            box = dict(zip(tag, map(single, next(scan.remaining())), strict=True))
            if along:
                box[along] = Interval(box[along].low, box[along].low + scan.left - 1)
            if (chunk := self._first_chunk(scan.variable, box, along, region)) is None:
                self._skip_more(scan)
                return
            from eductor.blocks.harvest import block_values

            self._too_small.pop(scan.variable, None)
            values = block_values(self.descriptors[scan.variable], chunk, scan.ends_at_eod)
            repeats = 1 if along or (scan.ends_at_eod and EOD in values) else scan.left
            scan.values += values * repeats
            if len(values) < volume(chunk):
                return

    def array(
        self,
        variable: Variable,
        box: Mapping[Dimension, range],
        along: Dimension,
        ends_at_eod: bool,
    ) -> "NDArray[Any] | None":
        """The box's values, with an axis for each dimension of the tag, if all are of one kind."""
        from eductor.blocks.harvest import ArrayBuilder

        if variable not in self.descriptors:
            return None
        tag = self.plan.tags[variable]
        rest = {dimension: of_range(box[dimension]) for dimension in tag}
        expected = self.plan.horizon(along) - rest[along].low if ends_at_eod else rest[along].length
        builder = ArrayBuilder(tag.index(along), expected, ends_at_eod)
        while rest[along].length and not builder.has_ended:
            chunk = self._first_chunk(variable, rest, along, {})
            if chunk is None or not builder.add(self.descriptors[variable], chunk):
                return None
            rest[along] = Interval(chunk[along].high + 1, rest[along].high)
        return builder.result()

    def miss(self, variable: Variable, coordinates: tuple[int, ...]) -> None:
        """Point eduction lacks this value. Perhaps fill a block around it, by a guess."""
        words = self.descriptors[variable].words
        if self.program.copies[variable] not in self.program.wide:  # points do about as well
            words[Field.WAIT] = ENDLESS
            return
        point = dict(zip(self.plan.tags[variable], map(single, coordinates), strict=True))
        before, waited = self._streaks.get(variable, (point, 0))
        was_used = 8 * (words[Field.USES] + waited) >= volume(before)
        box = extended(before, point) if was_used else point
        filled = (
            None
            if self._holds(variable, point)
            else self._offer(variable, box, LEAST_WORK_FOR_A_MISS)
        )
        if filled is False and volume(box) > 1:
            box, filled = point, self._offer(variable, point, LEAST_WORK_FOR_A_MISS)
        wait = 0 if filled else min(_LONGEST_WAIT, max(_SHORTEST_WAIT, volume(box), 2 * waited))
        self._streaks[variable] = box, wait
        words[Field.USES], words[Field.WAIT] = 0, wait

    def forget(self, stale: Mapping[Variable | Source, Extent]) -> None:
        if not self._constants.keys().isdisjoint(stale):
            self._unknown += self._constants
            self._constants = {}
            self._adopt()
        elif self.filler:
            self.filler.forget(
                {self.program.copies[v]: stale[v] for v in self.descriptors if v in stale}
            )

    def _adopt(self) -> None:
        assert self.filler
        self.program = BlockProgram(self.plan, self._constants)
        self.filler.adopt(self.program, self.descriptors)

    def _skips(self, scan: Scan) -> bool:
        """Planning takes a millisecond, so after a few scans in vain, the like go without."""
        size, left, streak = self._too_small.get(scan.variable, (0, 0, 0))
        if left and scan.left <= size:
            self._too_small[scan.variable] = size, left - 1, streak
        return bool(left) and scan.left <= size

    def _skip_more(self, scan: Scan) -> None:
        size, _, streak = self._too_small.get(scan.variable, (0, 0, 0))
        skipped = min(_MOST_SCANS_SKIPPED, 2**streak // 8)
        self._too_small[scan.variable] = max(size, scan.left), skipped, min(streak + 1, 16)

    def _review(self) -> None:
        """Start the demand again if what was refused may now be accepted."""
        if self.filler and self.filler.is_filling:
            return
        if self._was_refused and (self._allowance.has_caught_up or self._learn_constants()):
            self._allowance.forget_refusals()
            self._was_refused = False
            self._too_small.clear()
            for descriptor in self.descriptors.values():
                descriptor.words[Field.WAIT] = 0
            raise Replan

    def _learn_constants(self) -> bool:
        """Work from a new program if values have been found that blocks can take as constants."""
        found = {variable: self._constant(variable) for variable in self._unknown}
        found = {v: value for v, value in found.items() if type(value) in (int, float, bool)}
        if not (found and self.filler):
            return False
        self._unknown = [variable for variable in self._unknown if variable not in found]
        self._constants |= found
        self._adopt()
        return True

    def _first_chunk(
        self, variable: Variable, box: Box, along: Dimension | None, region: Box
    ) -> Box | None:
        """As much of the box, from its start along one dimension, as a block can hold."""
        start = {d: single(side.low) if d is along else side for d, side in box.items()}
        if not self._holds(variable, start):
            outcomes = (
                self._offer(variable, c, LEAST_WORK) for c in self._candidates(box, along, region)
            )
            if not next((outcome for outcome in outcomes if outcome is not False), False):
                return None
        kept = self._kept(variable)
        assert kept is not None
        return {dimension: side.meet(kept[dimension]) for dimension, side in box.items()}

    def _candidates(self, box: Box, along: Dimension | None, region: Box) -> Iterator[Box]:
        """Ever smaller boxes that start where this one does. The region around it comes first."""
        wide = hull(box, region)
        outer = next((dimension for dimension in region if wide[dimension].length > 1), along)
        for candidate, dimension in ((wide, outer), (box, along))[wide == box :]:
            if dimension is None:
                yield candidate
                continue
            start, slice = box[dimension].low, volume({**candidate, dimension: single(0)})
            count = min(max(1, LARGEST_CHUNK // slice), candidate[dimension].high - start + 1)
            if start < (horizon := self.plan.horizon(dimension)):
                count = min(count, horizon + 1 - start)  # so that the input's end is at an edge
            while count:
                yield {**candidate, dimension: Interval(start, start + count - 1)}
                count = max(count // 8, int(count > 1))

    def _kept(self, variable: Variable) -> Box | None:
        return self.filler.kept_box(self.program.copies[variable]) if self.filler else None

    def _holds(self, variable: Variable, box: Box) -> bool:
        kept = self._kept(variable)
        return kept is not None and all(kept[d].holds(side) for d, side in box.items())

    def _offer(self, variable: Variable, box: Box, least_work: int) -> bool | None:
        """True if the box was filled, false if it was too much, and None if it was too little."""
        if self.filler is None:
            from eductor.blocks.filler import Filler

            self.filler = Filler(self.monitor)
            self.filler.adopt(self.program, self.descriptors)
            self.monitor.budget.stores.append(self.filler)
        copy = self.program.copies[variable]
        try:
            if copy not in self.program.stage_of or not all(map(COORDINATES.holds, box.values())):
                return None
            survey = self.filler.survey({copy: box})
            work = sum(job.work for job in survey)
            is_dense = all(self.program.sparse.isdisjoint(job.stage.members) for job in survey)
            if work < least_work:
                return None
            if self._allowance.admits(variable, survey, is_dense):
                self.filler.fill({copy: box}, survey)
                return True
        except (Refused, MemoryError):
            pass
        self._was_refused = True
        return self._learn_constants() and self._offer(variable, box, least_work)
