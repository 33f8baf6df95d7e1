"""Puts a whole kernel together: the types of its arrays, their buffers, and the loops."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

from eductor.loops.codegen.arguments import Allocation, Argument
from eductor.loops.codegen.buffers import ScratchBuffer, result_buffer, result_type
from eductor.loops.codegen.cells import infer_cells
from eductor.loops.codegen.context import Context
from eductor.loops.codegen.ir import WORD, Block, remove_dead_code, verify
from eductor.loops.codegen.llvm import render
from eductor.loops.codegen.nests import NestWriter
from eductor.loops.codegen.speculation import Speculation
from eductor.loops.codegen.values import CARRIED, Cell
from eductor.loops.equations.expressions import Apply, Array, Expr, Fold, nodes
from eductor.loops.equations.folds import looks_for_gaps
from eductor.loops.schedule.estimates import Estimates
from eductor.loops.schedule.storage import Storage
from eductor.loops.schedule.tree import Node
from eductor.primitives.comparison import ISEOD, ISERROR, ISMISSING
from eductor.sources.columns import Mark
from eductor.values import Kind


@dataclass(frozen=True, slots=True)
class Kernel:
    """LLVM text, and how to call it. The result has elements of `dtype`, and maybe marks.

    `lanes` has the most points of each array, or elements of its folds, that are taken at once.
    `rounds` has the word in which each search's rounds are counted.
    """

    text: str
    arguments: list[Argument]
    allocations: list[Allocation]
    dtype: str
    has_marks: bool
    lanes: dict[Array, int]
    rounds: dict[Array, int]


def write_kernel(
    equations: Mapping[Array, Expr],
    tree: Sequence[Node],
    storage: Mapping[Array, Storage],
    estimates: Estimates,
    speculation: Speculation,
    sees_eod: bool,
) -> tuple[Kernel, Block]:
    expected = sum(Mark) if speculation.keeps_marks else Mark.INTEGER | Mark.EOD * sees_eod
    for node in (node for body in equations.values() for node in nodes(body)):
        expected |= _marks_tested(node)
    cells = infer_cells(equations, estimates, speculation, expected)
    results = [result.array for result in estimates.system.results]
    cell = reduce(Cell.join, (cells[array] for array in results))
    cell = cell._replace(range={Kind.INTEGER: WORD, Kind.NUMBER: CARRIED}.get(cell.kind, (0, 0)))
    context = Context(estimates, speculation, expected)
    data, arguments = context.data, context.arguments
    for array in equations:
        if array in results:
            layout = estimates.layouts[array]
            buffer = result_buffer(data, arguments, results.index(array), cell, layout)
        else:
            buffer = ScratchBuffer(data, arguments, array, cells[array], storage[array])
        context.buffers[array] = buffer
    rounds = NestWriter(context, equations, tree).write()
    code = context.builder.kernel
    remove_dead_code(code)
    verify(code)
    how_to_call = arguments.words, arguments.allocations, result_type(cell), bool(cell.marks)
    return Kernel(render(code), *how_to_call, context.lanes, rounds), code


def _marks_tested(node: Expr) -> int:
    """The marks that are ordinary values to this node."""
    if isinstance(node, Apply):
        return {ISEOD: Mark.EOD, ISERROR: Mark.ERROR, ISMISSING: Mark.ERROR}.get(node.primitive, 0)
    if looks_for_gaps(node):
        return Mark.ERROR
    return Mark.EOD if isinstance(node, Fold) and node.stop is None else 0
