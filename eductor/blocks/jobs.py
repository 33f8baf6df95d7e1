"""From the boxes that are wanted to the box that each stage must compute."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from math import inf
from typing import Any, TypeAlias

from eductor.blocks.intervals import (
    ANYTHING,
    COORDINATES,
    Box,
    Interval,
    hull,
    single,
    volume,
)
from eductor.blocks.program import BlockProgram
from eductor.blocks.regions import Reach
from eductor.blocks.schedule import Stage
from eductor.core import Dimension, Variable
from eductor.sources import PagedSource

Needs: TypeAlias = dict[Variable, Box]

_MOST_WORK_FOR_A_POINT = 2**26
_MOST_ROUNDS = 60
_ROUNDS_BETWEEN_WIDENINGS = 3
# A whole slice is worth this many times the work of a cone, since later demands can reuse it.
_WHOLE_SLICE_BONUS = 8


class Refused(Exception):
    """Blocks can't, or shouldn't, take this demand."""


@dataclass(frozen=True)
class Job:
    """A stage must compute `box` for the sake of `wanted`. Of that, each member `needed` a part.

    A recurrence that resumes takes its first slices, `carried`, from the block that is kept. In a
    cone, `trimmed` says how far from each side the reads stay inside the box. `streams` is what it
    reads of the inputs that must be copied into blocks.
    """

    stage: Stage
    wanted: Box
    box: Box
    carried: Interval | None = None
    needed: Needs = field(default_factory=dict)
    trimmed: Mapping[Dimension, tuple[int, int]] | None = None
    streams: dict[PagedSource, Interval] = field(default_factory=dict)
    is_restart: bool = False  # whether it goes over ground that its stage has been over before
    work: Any = 0  # in operations on one point

    @property
    def stored(self) -> Box:
        return hull(self.box, {self.stage.march[0]: self.carried}) if self.carried else self.box

    @property
    def lead_in(self) -> int:
        """How many steps of the march come before the first that is wanted."""
        if not self.stage.edges:
            return 0
        dimension, step = self.stage.march
        return int(
            max(0, self.wanted[dimension].times(step).low - self.box[dimension].times(step).low)
        )

    @property
    def tail(self) -> Interval | None:
        """The slices to keep, if that is few enough for the march to go round a ring."""
        stage = self.stage
        if not (stage.edges and stage.can_wrap):
            return None
        dimension, step = stage.march
        last = self.box[dimension].times(step).high
        first = min(self.wanted[dimension].times(step).low, last - stage.look_back + 1)
        is_short = 4 * (last - first + 2) <= self.stored[dimension].length
        return Interval(first, last).times(step) if is_short else None


class Planner:
    def __init__(self, program: BlockProgram, kept: Callable[[Variable], Box | None]) -> None:
        self.program = program
        self.kept = kept
        self.started: set[Stage] = set()

    def jobs(self, needs: Needs, stops_at: Callable[[Job], bool] = lambda _: False) -> list[Job]:
        """The jobs, in the order to run them.

        If `stops_at` picks one, it is the only job given.
        """
        program, needs, jobs = self.program, dict(needs), []
        for stage in reversed(program.stages):
            demanded = {member: needs[member] for member in stage.members if member in needs}
            if all(self._is_kept(*pair) for pair in demanded.items()):
                continue
            job = self._job(stage, demanded)
            work = 0
            for member in stage.members:
                own = self.projected(job.box, member)
                own = {d: own[d].meet(side) for d, side in job.needed.get(member, own).items()}
                reach = Reach(program.ranges, member, own)
                if reach.work > _MOST_WORK_FOR_A_POINT:
                    raise Refused(f"one value of `{member.name}` would take too long to interrupt")
                work += reach.work * volume(own)
                for source, extent in reach.streams.items():
                    job.streams[source] = extent.hull(job.streams.get(source, extent))
                    if not COORDINATES.holds(extent):
                        raise Refused(f"no bound can be found for the reads of `{source.name}`")
                for read, box in reach.boxes.items():
                    if read not in program.stage_of:
                        raise Refused(f"the value of `{read.name}` isn't known yet")
                    needs[read] = hull(needs.get(read, {}), box)
            jobs.append(replace(job, work=work))
            if stops_at(job):
                return jobs[-1:]
        return jobs[::-1]

    def projected(self, box: Box, variable: Variable) -> Box:
        return {dimension: box[dimension] for dimension in self.program.plan.tags[variable]}

    def _job(self, stage: Stage, demanded: Needs) -> Job:
        wanted = reduce(hull, demanded.values())
        job = self._marching(stage, demanded) if stage.edges else Job(stage, wanted, wanted)
        if not all(map(COORDINATES.holds, job.box.values())):
            raise Refused(f"no bound can be found for the region of `{stage.members[0].name}`")
        return job

    def cone(self, stage: Stage, wanted: Box, steps: Any) -> Box:
        """All that the wanted box can come to demand, across the march, in so many steps back."""
        cone = {}
        for dimension, interval in wanted.items():
            down, up = (
                reach * steps if reach and steps else 0 for reach in stage.spreads[dimension]
            )
            is_across = dimension is not stage.march[0] and inf not in stage.spreads[dimension]
            cone[dimension] = (
                Interval(interval.low - down, interval.high + up) if is_across else ANYTHING
            )
        return cone

    def _marching(self, stage: Stage, demanded: Needs) -> Job:
        dimension, step = stage.march
        needed = self._closure(stage, demanded)
        closed = dict.fromkeys(stage.dimensions, single(0)) | dict(reduce(hull, needed.values()))
        wanted = closed | dict(reduce(hull, demanded.values()))
        needed = {member: {**box, dimension: ANYTHING} for member, box in needed.items()}
        if closed[dimension].times(step).low == -inf and step > 0:
            # A guard such as `i == j` is beyond intervals. Most recurrences start from 0.
            closed[dimension] = closed[dimension].meet(Interval(min(0, wanted[dimension].low), inf))
        floor, last = closed[dimension].times(step).low, wanted[dimension].times(step).high
        first_wanted = wanted[dimension].times(step).low

        def from_(first: Any, carried: Interval | None) -> list[Job]:
            """The job over whole slices and the job over a cone, the better one first."""
            whole = {**closed, dimension: Interval(first, last).times(step)}
            cone = {
                d: whole[d].meet(side) for d, side in self.cone(stage, wanted, last - first).items()
            }
            trimmed = {d: stage.spreads[d] for d in cone if cone[d] != whole[d]}
            jobs = [
                Job(stage, wanted, whole, carried, needed),
                Job(stage, wanted, cone, carried, needed, trimmed),
            ]
            return jobs if volume(whole) <= _WHOLE_SLICE_BONUS * volume(cone) < inf else jobs[1:]

        kept = [self.kept(member) for member in stage.members]
        along = ANYTHING
        for box in kept:
            along = along.meet(box[dimension].times(step) if box else Interval(inf, -inf))
        first_carried = max(floor, min(first_wanted, along.high + 1 - stage.look_back))
        if floor <= along.high < last and along.low <= first_carried <= along.high:
            for job in from_(along.high + 1, Interval(first_carried, along.high).times(step)):
                # The first step reads one spread further out than it computes.
                read = {
                    d: closed[d].meet(side)
                    for d, side in self.cone(stage, wanted, last - along.high).items()
                }
                box = hull(job.box, {d: side for d, side in read.items() if d is not dimension})
                if all(
                    have[d].holds(box[d])
                    for have in kept
                    if have
                    for d in have
                    if d is not dimension
                ):
                    return replace(job, box=box)
        return replace(
            from_(floor, None)[0], is_restart=stage in self.started and floor < first_wanted
        )

    def _closure(self, stage: Stage, demanded: Needs) -> Needs:
        """For each member, a box of all that the demands come to demand. It may be endless."""
        boxes = demanded
        for round in range(1, _MOST_ROUNDS):
            grown = self._demanded_by(stage, boxes, boxes)
            if grown == boxes:  # widening may have overshot, and one more round takes that back
                return self._demanded_by(stage, boxes, demanded)
            for member, box in boxes.items() if round % _ROUNDS_BETWEEN_WIDENINGS == 0 else ():
                grown[member] = {d: self._widened(stage, d, box[d], grown[member][d]) for d in box}
            boxes = grown
        raise Refused(f"no bound can be found for the region of `{stage.members[0].name}`")

    def _demanded_by(self, stage: Stage, boxes: Needs, besides: Needs) -> Needs:
        grown = dict(besides)
        for member in reversed(stage.members):
            if member in boxes or member in grown:
                box = hull(boxes.get(member, {}), grown.get(member, {}))
                for read, demanded in Reach(self.program.ranges, member, box).boxes.items():
                    if read in stage.layouts:
                        grown[read] = hull(grown.get(read, {}), demanded)
        return grown

    def _widened(
        self, stage: Stage, dimension: Dimension, old: Interval, new: Interval
    ) -> Interval:
        """An end that is still moving jumps to the next place where a guard might stop it."""
        cuts = {0, *self.program.cuts(stage, dimension)}
        low = max((cut for cut in cuts if cut <= new.low), default=-inf)
        high = min((cut - 1 for cut in cuts if cut > new.high), default=inf)
        return Interval(
            low if new.low < old.low else old.low, high if new.high > old.high else old.high
        )

    def _is_kept(self, variable: Variable, box: Box) -> bool:
        kept = self.kept(variable)
        return kept is not None and all(kept[dimension].holds(box[dimension]) for dimension in box)
