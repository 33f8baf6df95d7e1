"""An input that isn't an array of one machine type, copied into a block."""

from eductor.blocks.intervals import Interval
from eductor.blocks.jobs import Refused
from eductor.native.words import MARKS, Boxes, Mark
from eductor.sources import PagedSource, StreamSource
from eductor.values import Kind
from warehouse.block import Block


def check_arrived(source: PagedSource, extent: Interval) -> None:
    """A block pulls nothing, so it must wait for a stream to come by demand."""
    if (
        isinstance(source, StreamSource)
        and not source.has_ended
        and extent.high >= source.spool.length
    ):
        raise Refused(f"the input `{source.name}` hasn't all arrived")


def stream_block(source: PagedSource, extent: Interval, usual_kind: Kind) -> Block:
    block = Block([extent.as_range()], [0])
    block.marks[:] = Mark.EOD
    position = max(0, extent.low)
    while position <= extent.high and (page := source.page(position)):
        values = page[1][position - page[0] : extent.high + 1 - page[0]]
        marks, words = (array[position - extent.low :] for array in (block.marks, block.words))
        Boxes().encode_all(values, marks.data, words.data.cast("B").cast("q"))
        position += len(values)
    block.marks[block.marks > Mark.ERROR] = Mark.NONE  # text and large integers
    block.marks ^= MARKS[usual_kind].value
    block.is_marked = bool(block.marks.any())
    return block
