"""The loops over bands, phases and pieces that take the place of a loop with a `Tiling`."""

from collections.abc import Iterator
from contextlib import contextmanager

from eductor.loops.codegen.builder import Builder
from eductor.loops.codegen.context import Context
from eductor.loops.codegen.ir import Value
from eductor.loops.codegen.spans import POSITIONS, Span
from eductor.loops.codegen.teamwork import Teamwork
from eductor.loops.control import PARTS_PER_THREAD
from eductor.loops.schedule.tree import Loop


@contextmanager
def tiles(
    context: Context, teamwork: Teamwork, loop: Loop, whole: Span, is_shared: Value | None
) -> Iterator[tuple[Value, dict[Loop, Span]]]:
    """Code for one step of one piece, given the step and what each of its sweeps covers."""
    assert loop.tiling
    assert is_shared
    b = context.builder
    band, width, reach, first, pieces = map(context.arguments.number, loop.tiling)
    zero, one = b.constant(0), b.constant(1)
    parts = b.select(is_shared, b.integer("mul", teamwork.threads, PARTS_PER_THREAD), one)
    with (
        _counting(b, whole, band) as start,
        _counting(b, Span(zero, one), one) as phase,
        teamwork.task(parts, is_shared) as part,
        _counting(b, Span(part, pieces), parts) as piece,  # there is a wedge after the last, too
    ):
        edge = b.integer("add", first, b.integer("mul", piece, width))
        is_wedge = b.compare("eq", phase, 1)
        end = b.least(whole.high, b.integer("add", start, b.integer("sub", band, 1)))
        with _counting(b, Span(start, end), one) as step:
            context.poll()
            earlier, tile = b.integer("mul", b.integer("sub", step, start), len(loop.body)), {}
            for number, sweep in enumerate(loop.body):
                assert isinstance(sweep, Loop)
                cut = b.integer("mul", b.integer("add", earlier, number), reach)
                left, right = b.integer("sub", edge, cut), b.integer("add", edge, cut)
                low = b.select(is_wedge, left, right)
                stop = b.select(is_wedge, right, b.integer("add", left, width))
                ends = low, b.integer("sub", stop, 1)
                tile[sweep] = Span(*(b.within(position, POSITIONS) for position in ends))
            yield step, tile


@contextmanager
def _counting(b: Builder, span: Span, stride: Value) -> Iterator[Value]:
    counter = b.register(span.low, bounds=POSITIONS)
    with b.repeat():
        here = b.get(counter)
        b.break_if(b.compare("sgt", here, span.high))
        yield here
        b.set(counter, b.integer("add", here, stride))
