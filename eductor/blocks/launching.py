"""Runs a job's kernel: in pieces short enough for the monitor, and on threads where that pays."""

import ctypes
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

from eductor.blocks.intervals import Box, Interval
from eductor.blocks.jobs import Job
from eductor.blocks.program import BlockProgram
from eductor.core import Dimension

# In operations on one point, of which vector code does several in a nanosecond.
WORK_PER_LAUNCH = 2**28
LEAST_WORK_FOR_THREADS = 2**23
_STRIP_WIDTH = 128  # so that what a fold reads for one row is still in the cache for the next
_LEAST_MARGIN = 4


def thread_count() -> int:
    """LUCID_THREADS, or else the number of processors that this process may use."""
    if (asked := os.environ.get("LUCID_THREADS", "")).isdigit():
        return max(1, int(asked))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def interior_of(program: BlockProgram, job: Job) -> Box:
    """The job's box without the narrow cells that guards cut from its edges."""
    interior = {}
    for dimension, extent in job.box.items():
        for needed in job.needed.values():  # elsewhere a member may read outside the box
            extent = (
                common if (common := extent.meet(needed.get(dimension, extent))).length else extent
            )
        cuts = sorted(
            cut for cut in program.cuts(job.stage, dimension) if extent.low < cut <= extent.high
        )
        cells = [
            Interval(low, stop - 1) for low, stop in pairwise([extent.low, *cuts, extent.high + 1])
        ]
        widest = max(cells, key=lambda cell: cell.length)
        margin = max(_LEAST_MARGIN, extent.length // 8)
        low = max(cell.low for cell in cells if cell.low <= min(widest.low, extent.low + margin))
        high = min(
            cell.high for cell in cells if cell.high >= max(widest.high, extent.high - margin)
        )
        down, up = (job.trimmed or {}).get(dimension, (0, 0))
        trimmed = Interval(low, high).meet(Interval(extent.low + down, extent.high - up))
        interior[dimension] = trimmed if trimmed.length else Interval(low, high)
    return interior


def launch(
    kernel: Callable[[Any], None],
    job: Job,
    interior: Box,
    in_strips: bool,
    poll: Callable[[], None],
) -> int:
    """Gives the most threads that ran at once."""

    def run(box: Box) -> None:
        bounds = [end for d in job.stage.dimensions for end in (*box[d], *interior[d].meet(box[d]))]
        kernel((ctypes.c_int64 * len(bounds))(*bounds))

    threads = thread_count() if job.work >= LEAST_WORK_FOR_THREADS else 1
    widest = 1
    with ThreadPoolExecutor(threads, "lucid") as pool:
        for wave in _waves(job, threads, in_strips):
            others = [pool.submit(run, box) for box in wave[1:]]
            run(wave[0])
            for other in others:
                other.result()
            widest = max(widest, len(wave))
            poll()
    return widest


def _waves(job: Job, threads: int, in_strips: bool) -> Iterator[list[Box]]:
    """Boxes to compute. Those of one wave are independent, and each wave waits for the last."""
    stage = job.stage
    if not stage.dimensions:
        yield [job.box]
        return
    along, step = stage.march
    pieces = -(-job.work // WORK_PER_LAUNCH)
    across = stage.independent_dimension(within_step=False)
    if not stage.edges:
        strips = [job.box]
        if in_strips and len(stage.dimensions) > 1:
            strips = _split(
                job.box,
                stage.dimensions[-1],
                -(-job.box[stage.dimensions[-1]].length // _STRIP_WIDTH),
            )
        along = max(stage.dimensions, key=lambda d: min(strips[0][d].length, pieces * threads))
        count = -(-max(pieces, threads) // len(strips))
        boxes = [box for strip in strips for box in _split(strip, along, count)]
        yield from (boxes[start : start + threads] for start in range(0, len(boxes), threads))
        return
    if (
        across is None
        and threads > 1
        and job.work // job.box[along].length >= LEAST_WORK_FOR_THREADS
    ):
        across = stage.independent_dimension(within_step=True)
        pieces = job.box[along].length if across else pieces
    for piece in _split(job.box, along, pieces)[::step]:
        yield _split(piece, across, threads) if across else [piece]


def _split(box: Box, dimension: Dimension, count: int) -> list[Box]:
    extent = box[dimension]
    count = max(1, min(count, extent.length))
    ends = [extent.low + extent.length * part // count for part in range(count + 1)]
    return [{**box, dimension: Interval(low, stop - 1)} for low, stop in pairwise(ends)]
