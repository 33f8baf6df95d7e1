"""Guesses the box that a run of point demands is working through."""

from eductor.blocks.intervals import Box, Interval, hull, single, volume

LARGEST_CHUNK = 2**20  # in points


def extended(box: Box, point: Box) -> Box:
    """The box, doubled towards a point that is near it. Past a size it slides instead."""
    if volume(hull(box, point)) > 8 * volume(box) + 1024:
        return point
    grown, slid = dict(box), dict(box)
    for dimension, side in box.items():
        at = point[dimension].low
        if at > side.high:
            grown[dimension] = Interval(side.low, max(at, side.high + side.length))
            slid[dimension] = single(at).hull(single(at + side.length - 1))
        elif at < side.low:
            grown[dimension] = Interval(min(at, side.low - side.length), side.high)
            slid[dimension] = single(at).hull(single(at - side.length + 1))
    return grown if volume(grown) <= LARGEST_CHUNK else slid
