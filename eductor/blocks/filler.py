"""Fills blocks, and keeps the latest one of each variable in the warehouse."""

import ctypes
from collections import Counter
from collections.abc import Mapping
from math import inf
from typing import Any

from cachetools import LRUCache

from eductor.analysis.dependents import Extent
from eductor.blocks.buffers import Buffer
from eductor.blocks.intervals import Box, Interval, of_range, volume
from eductor.blocks.jobs import Job, Needs, Planner, Refused
from eductor.blocks.kernel import KernelWriter
from eductor.blocks.launching import interior_of, launch
from eductor.blocks.program import BlockProgram
from eductor.blocks.schedule import Stage
from eductor.blocks.streams import check_arrived, stream_block
from eductor.core import Read, Variable, walk
from eductor.monitor import Monitor
from eductor.native.descriptors import Descriptor, Field
from eductor.native.jit import Effort, Module
from eductor.native.words import MARKS
from eductor.routines.build import build_routine
from eductor.routines.steps import Routine
from eductor.sources import Source
from warehouse.block import BYTES_PER_VALUE, Block
from warehouse.budget import Budget

# A long march goes in chunks of about this size, which keeps its memory flat.
CHUNK_BYTES = 2**23
_LEAST_CONE_STEPS = 16
LEAST_WORK_TO_OPTIMISE = 2**23


class Filler:
    """A store of the warehouse. `computed` counts the points of each variable, by its name."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.computed: Counter[str] = Counter()
        self.most_threads = 1
        self.descriptors: dict[Variable | Source, Descriptor] = {}
        self._routines: dict[Variable, Routine] = {}
        self._kernels: LRUCache[str, tuple[Effort, Module]] = LRUCache(64)
        self.is_filling = False
        self._work: Counter[Stage] = Counter()  # all that each has been given

    def adopt(self, program: BlockProgram, descriptors: dict[Variable, Descriptor]) -> None:
        """Work from this program now. Descriptors are given for the variables of the original."""
        self.program = program
        self.planner = Planner(program, self.kept_box)
        self.descriptors = {
            program.copies[variable]: given for variable, given in descriptors.items()
        }
        self._routines.clear()
        for descriptor in self.descriptors.values():
            descriptor.drop()

    def kept_box(self, variable: Variable) -> Box | None:
        block = self._descriptor(variable).block
        tag = self.program.plan.tags[variable]
        return dict(zip(tag, map(of_range, block.box), strict=True)) if block else None

    def forget(self, stale: Mapping[Variable, Extent]) -> None:
        """Mark these values unknown. A block that is stale from some point on is dropped."""
        originals = set(self.program.copies.values())
        for of, descriptor in self.descriptors.items():
            if of not in originals:  # a stream's or a hoisted expression's, which is soon remade
                descriptor.drop()
            elif isinstance(of, Variable) and of in stale and (block := descriptor.block):
                sides = [Interval(*side) for side in stale[of]]
                box = [side.meet(of_range(own)) for side, own in zip(sides, block.box, strict=True)]
                if not all(side.length for side in box):
                    continue
                if not sides or any(side.length == inf for side in sides):
                    descriptor.drop()
                    continue
                index = block.index([side.as_range() for side in box])
                block.marks[index], block.is_marked = MARKS[descriptor.usual_kind], True
                descriptor.show(block, descriptor.usual_kind)

    def survey(self, needs: Needs) -> list[Job]:
        """The jobs that it would take. May raise `Refused`."""
        jobs = self.planner.jobs(needs)
        for job in jobs:
            for source, extent in job.streams.items():
                check_arrived(source, extent)
        if not any(map(_is_long, jobs)):
            self._check_room(jobs)
        return jobs

    def fill(self, needs: Needs, survey: list[Job]) -> None:
        self._work.update({job.stage: job.work for job in survey})
        self.is_filling = True
        try:
            room = min(CHUNK_BYTES, self.monitor.budget.limit)
            is_compact = sum(map(_bytes, survey)) <= room and not any(job.trimmed for job in survey)
            if is_compact or not any(map(_is_long, survey)):
                for job in survey:
                    self._run(job)
            else:
                self._fill(needs, None)
        finally:
            self.is_filling = False

    def _fill(self, needs: Needs, chunked: Job | None) -> None:
        def is_long(job: Job) -> bool:
            return _is_long(job) and not (chunked and job.stage is chunked.stage)

        marched = set()
        while (jobs := self.planner.jobs(needs, is_long)) and is_long(jobs[0]):
            if jobs[0].stage in marched:
                raise Refused("two readers want one recurrence at distant times")
            marched.add(jobs[0].stage)
            self._march(jobs[0])
        self._check_room(jobs)
        for job in jobs:
            self._run(job)

    def _march(self, job: Job) -> None:
        """Bring a recurrence up to the first slice that is wanted, a chunk at a time."""
        stage, planner = job.stage, self.planner
        dimension, step = stage.march
        extent = job.box[dimension].times(step)
        goal = extent.low + job.lead_in - 1
        steps = job.lead_in
        for across, spread in (job.trimmed or {}).items():  # unknown values creep in from the sides
            steps = min(steps, max(_LEAST_CONE_STEPS, job.box[across].length // (16 * max(spread))))
        steps, reached = max(1, steps), extent.low - 1
        while reached < goal:
            last = min(goal, reached + steps)
            cone = planner.cone(stage, job.wanted, extent.high - last) if job.trimmed else job.box
            box = {d: job.box[d].meet(cone[d]) for d in job.box} | {
                dimension: Interval(last, last).times(step)
            }
            needs: Needs = {
                m: {d: box[d].meet(part[d]) for d in part} for m, part in job.needed.items()
            }
            needs = {member: part for member, part in needs.items() if volume(part)}
            jobs = planner.jobs(needs)
            if (
                jobs
                and jobs[-1].box[dimension].times(step).low <= reached
                and reached >= extent.low
            ):
                raise Refused("the recurrence can't resume from the slices that are kept")
            fresh = sum(_bytes(j) for j in jobs if j.stage is stage or not _is_long(j))
            slices = (
                (4 * stage.look_back + 8) * volume(job.box) // extent.length * len(stage.members)
            )
            if steps > 1 and fresh > min(
                self.monitor.budget.limit // 2, CHUNK_BYTES + slices * BYTES_PER_VALUE
            ):
                steps = max(1, (last - reached) // 4)
            else:
                self._fill(needs, job)
                reached = last

    def _check_room(self, jobs: list[Job]) -> None:
        if sum(map(_bytes, jobs)) > self.monitor.budget.limit:
            raise Refused("its blocks would not fit in the memory budget")

    def _descriptor(self, of: Variable | Source) -> Descriptor:
        if of not in self.descriptors:
            self.descriptors[of] = Descriptor(
                len(self.program.plan.tags[of]) if isinstance(of, Variable) else 1
            )
        return self.descriptors[of]

    def _run(self, job: Job) -> None:
        program, stage = self.program, job.stage
        self.planner.started.add(stage)
        for source, extent in job.streams.items():
            check_arrived(source, extent)
            kind = program.usual_kind(source)
            self._descriptor(source).show(stream_block(source, extent, kind), kind)
        for node in (node for member in stage.members for node in walk(member.body)):
            if isinstance(node, Read):
                node.source.settle()
        old = {member: self._descriptor(member).block for member in stage.members}
        try:
            buffers = {read: self._buffer(read) for read in program.reads(stage)}
            buffers |= {member: self._new_buffer(job, member) for member in stage.members}
            interior = interior_of(program, job)
            for member in stage.members:
                if member not in self._routines:
                    self._routines[member] = build_routine(program.plan, member, has_tables=False)
            writer = KernelWriter(program, stage, self._routines, buffers, interior)
            module = self._compiled(writer.text(), self._work[stage])
            kernel = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(module.address("kernel"))
            threads = launch(kernel, job, interior, writer.has_folds_ahead, self.monitor.poll)
            self.most_threads = max(self.most_threads, threads)
            old = {member: self._finished(job, member, buffers[member]) for member in stage.members}
        finally:
            for member, block in old.items():
                self.descriptors[member].show(block, program.usual_kind(member))

    def _compiled(self, source: str, work: int) -> Module:
        effort = Effort.VECTOR if work >= LEAST_WORK_TO_OPTIMISE else Effort.QUICK
        if source not in self._kernels or self._kernels[source][0] < effort:
            self._kernels[source] = effort, Module(source, effort)
        return self._kernels[source][1]

    def _buffer(self, of: Variable | Source) -> Buffer:
        descriptor, kind = self._descriptor(of), self.program.usual_kind(of)
        if block := descriptor.block:
            inner = block.layout[-1] if block.layout else None
            return Buffer(
                descriptor, kind, [*map(of_range, block.box)], inner, None, block.is_marked
            )
        return Buffer(descriptor, kind, None, None, None, False)

    def _new_buffer(self, job: Job, member: Variable) -> Buffer:
        tag, descriptor = self.program.plan.tags[member], self.descriptors[member]
        extents = [job.stored[dimension] for dimension in tag]
        box, ring = [extent.as_range() for extent in extents], None
        if job.tail:
            axis = tag.index(job.stage.march[0])
            ring, box[axis] = (
                (axis, box[axis]),
                range(box[axis].start, box[axis].start + _ring_length(job)),
            )
        block = Block(box, [tag.index(dimension) for dimension in job.stage.layouts[member]])
        if job.carried and descriptor.block:
            carried = {**job.box, job.stage.march[0]: job.carried}
            block.paste(descriptor.block, [carried[d].as_range() for d in tag], ring and ring[0])
        kind = self.program.usual_kind(member)
        descriptor.show(block, kind, ring)
        inner = block.layout[-1] if block.layout else None
        ring_axis = (
            tag.index(job.stage.march[0]) if job.stage.edges and job.stage.can_wrap else None
        )
        return Buffer(descriptor, kind, extents, inner, ring_axis, bool(job.stage.edges))

    def _finished(self, job: Job, member: Variable, buffer: Buffer) -> Block:
        block = buffer.descriptor.block
        assert block
        block.is_marked = bool(buffer.descriptor.words[Field.IS_MARKED])
        self.computed[member.name] += volume(self.planner.projected(job.box, member))
        if job.tail and buffer.ring is not None:
            return block.unwound(buffer.ring, job.tail.as_range())
        return block

    # As a store of the warehouse

    @property
    def size(self) -> int:
        return sum(
            descriptor.block.size for descriptor in self.descriptors.values() if descriptor.block
        )

    @property
    def kept(self) -> int:
        return sum(d.block.words.size for d in self.descriptors.values() if d.block)

    @property
    def retired(self) -> int:
        return max(0, self.computed.total() - self.kept)

    def tidy(self, budget: Budget) -> None:
        """Each block is replaced by its variable's next, so there is nothing to do."""

    def shrink(self) -> bool:
        held = [descriptor for descriptor in self.descriptors.values() if descriptor.block]
        if self.is_filling or not held:
            return False
        max(held, key=lambda descriptor: descriptor.block.size if descriptor.block else 0).drop()
        return True


def _ring_length(job: Job) -> int:
    assert job.tail
    return (
        1
        << int(
            max(job.tail.length - 1, job.stage.look_back, (job.carried or job.tail).length - 1)
        ).bit_length()
    )


def _bytes(job: Job) -> Any:
    stored = dict(job.stored)
    if job.tail:
        stored[job.stage.march[0]] = Interval(1, _ring_length(job) + job.tail.length)
    points = sum(volume({d: stored[d] for d in layout}) for layout in job.stage.layouts.values())
    return (points + sum(extent.length for extent in job.streams.values())) * BYTES_PER_VALUE


def _is_long(job: Job) -> bool:
    """Whether what comes before the wanted slices should be done apart, in chunks."""
    if job.lead_in < 2 or job.stage.look_back == inf:
        return False
    points = volume(job.box) // job.box[job.stage.march[0]].length * job.lead_in
    return bool(points * len(job.stage.members) * BYTES_PER_VALUE > CHUNK_BYTES)
