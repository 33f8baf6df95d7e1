"""Tiles the steps of a stencil whose grid doesn't fit the cache (split tiling).

A *band* of steps is taken at a time. The grid is cut along its outermost dimension, and each piece
is taken through the whole band. A piece needs its neighbours' cells, so it shrinks at both ends
with each sweep. The wedges that this leaves between the pieces are filled in afterwards:

    sweep 2    w w A A w w w w B B w w
    sweep 1    w A A A A w w B B B B w       A and B run first, and then each wedge of w
    sweep 0    A A A A A A B B B B B B

A cell is read only from `reach` away, and is overwritten only in a later step than its last read.
So the rings of the untiled loops are enough, and the pieces of one phase can run on any threads.
"""

from collections.abc import Mapping

from eductor.loops.domains.inference import Domains
from eductor.loops.equations.expressions import Array
from eductor.loops.schedule.scheduler import Schedule
from eductor.loops.schedule.storage import Storage, cells
from eductor.loops.schedule.tree import Loop, Tiling

CELLS_IN_A_TILE = 2**17  # as reals, about what a core's own cache holds
LEAST_TILES = 4  # a smaller grid stays in the cores' caches as it is
FEWEST_STEPS, _MOST_STEPS = 4, 64  # in a band. Each band passes over the grid twice


def tile_in_time(schedule: Schedule, storage: Mapping[Array, Storage], domains: Domains) -> None:
    # The last nest has the results, and may be run a window at a time.
    for node in schedule.nodes[:-1]:
        if isinstance(node, Loop) and node.is_carried and not node.search:
            node.tiling = _tiling(node, schedule, storage, domains)


def _tiling(
    steps: Loop, schedule: Schedule, storage: Mapping[Array, Storage], domains: Domains
) -> Tiling | None:
    sweeps = [node for node in steps.body if isinstance(node, Loop) and node.is_threaded]
    axes = {array: axis for sweep in sweeps for array, axis in sweep.axes.items()}
    if sweeps != steps.body or any(array.scattered or axes[array].scale != 1 for array in axes):
        return None
    reach = 0.0
    for edge in schedule.dependences:
        if edge.reader in axes and edge.array in axes:
            distance = edge.distance(axes)
            reach = max(reach, edge.region.maximum(distance), -edge.region.minimum(distance))
    sides = [(domains.of[array].box[axis.along], axis.delay) for array, axis in axes.items()]
    first = min(side.start + delay for side, delay in sides)
    length = max(side.stop + delay for side, delay in sides) - first
    if 2 * max(domains.of[array].extent(axis.along) for array, axis in axes.items()) < length:
        return None  # a step covers little of the grid, so most pieces would be empty
    shrinking = 2 * reach * len(sweeps)  # of a piece, in each step
    fitting = CELLS_IN_A_TILE * length // sum(cells(storage[array]) for array in axes)
    width = max(1, fitting, shrinking * FEWEST_STEPS)
    if LEAST_TILES * width > length:
        return None
    band = min(_MOST_STEPS, width // shrinking) if shrinking else _MOST_STEPS
    return Tiling(int(band), int(width), int(reach), first, -(-length // int(width)))
