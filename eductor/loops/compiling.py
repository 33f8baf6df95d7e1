"""Gets the plan and the code for a demand, from the program's cache or by making them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import prod

from eductor.loops.cache import CodeCache
from eductor.loops.codegen.arguments import magnitude
from eductor.loops.codegen.kernel import Kernel
from eductor.loops.codegen.speculation import Speculation
from eductor.loops.equations.algebra import LARGEST_COORDINATE
from eductor.loops.equations.signature import Signature, is_size
from eductor.loops.explaining import Note, describe
from eductor.loops.layouts import Layout
from eductor.loops.pipeline import (
    LoopPlan,
    Shape,
    make_equations,
    make_kernel,
    make_plan,
)
from eductor.loops.refusal import Refusal
from eductor.loops.summary import Summary, summarise
from eductor.loops.threads import Code
from eductor.native.jit import Effort, Module
from eductor.sources import StreamSource
from eductor.sources.columns import Columns

_ALWAYS_SCANNED = 2**16  # integers. A larger input is scanned only if it is read many times over
_BYTES_PER_CELL = 8
_GUESSED_CELLS = 2**20  # and as many more as the inputs and the result have, a few times over


@dataclass(slots=True)
class Compiled:
    """A plan, and its code once that has been asked for. `uses` counts the demands for it.

    It is right only for the values that the `relevant` scalars had. One that `runs_long` has had a
    search that took far longer than was expected.
    """

    plan: LoopPlan
    summary: Summary
    speculation: Speculation
    sees_eod: bool
    uses: int = 0
    relevant: set[int] = field(default_factory=set)
    runs_long: bool = False
    kernel: Kernel | None = None
    code: Code | None = None
    notes: dict[str, Note] = field(default_factory=dict)


class Compiler:
    """For one variable of one run, demanded over boxes that are wide along the same axes."""

    def __init__(self, cache: CodeCache, signature: Signature, is_wide: Sequence[bool]) -> None:
        self.cache = cache
        self.signature = signature
        self.equations = cache.get(
            (signature.key, *is_wide), lambda: make_equations(signature, is_wide)
        )
        self.key: Hashable = self.equations  # its symbols are in every plan

    def shape(self, box: tuple[range, ...], order: tuple[int, ...], is_stream: bool) -> Shape:
        rank = max(len(array.indices) for array in self.equations.alternatives[0].equations)
        layouts = []
        for table, columns in self.signature.columns.items():
            if columns is None:
                layouts.append(Layout("|u1", (), ()))
                continue
            is_open = isinstance(table, StreamSource) and not table.has_ended
            is_reused = columns.values.ndim < rank or columns.values.size <= _ALWAYS_SCANNED
            is_fixed = not (is_stream or isinstance(table, StreamSource))
            layout = layout_of(columns, is_reused and is_fixed)
            if isinstance(table, StreamSource):
                length = LARGEST_COORDINATE if is_open else table.spool.length
                layout = layout._replace(shape=(length,), strides=(layout.item_size,), is_open=True)
            layouts.append(layout)
        sizes = tuple(int(value) if is_size(value) else None for value in self.signature.scalars)
        return Shape(box, order, is_stream, sizes, tuple(layouts))

    def speculation(self, shape: Shape) -> Speculation:
        """The one that last held."""
        return self.cache.get(self._speculation_key(shape), Speculation)

    def remember(self, shape: Shape, speculation: Speculation) -> None:
        self.cache.put(self._speculation_key(shape), speculation)

    def _speculation_key(self, shape: Shape) -> Hashable:
        return "speculation", self.key, *((layout.dtype, layout.marks) for layout in shape.layouts)

    def planned(
        self, shape: Shape, speculation: Speculation, sees_eod: bool, memory: int
    ) -> Compiled:
        def plan() -> Compiled | Refusal:
            try:
                made = make_plan(
                    self.equations,
                    shape,
                    speculation,
                    partial(_check_room, shape, speculation, memory),
                )
                return Compiled(made, summarise(made, shape), speculation, sees_eod)
            except Refusal as refusal:
                return Refusal(refusal.reason, refusal.span)  # without its frames

        def key() -> Hashable:
            return "plan", self.key, self._blurred(shape), speculation, sees_eod, memory

        made: Compiled | Refusal | None = self.cache.find(key())
        if made is None:
            made = plan()
            self.cache.put(key(), made)  # planning may have looked at more sizes
        if isinstance(made, Refusal):
            raise Refusal(made.reason, made.span)
        made.uses += 1
        made.relevant = self._relevant()
        return made

    def _relevant(self) -> set[int]:
        """The scalars that planning has looked at."""
        scalars = self.equations.translation.scalars
        return {number for number, size in scalars.items() if size in self.equations.consulted}

    def _blurred(self, shape: Shape) -> Hashable:
        """The shape, with only the magnitude of each size that is just data, such as a seed."""
        relevant = self._relevant()
        sizes = (
            size if n in relevant or size is None else magnitude(size, size)
            for n, size in enumerate(shape.sizes)
        )
        return *shape._replace(sizes=()), *sizes

    def compile(self, compiled: Compiled) -> tuple[Kernel, Code]:
        if not (compiled.kernel and compiled.code):
            kernel = make_kernel(compiled.plan, compiled.speculation, compiled.sees_eod)
            code = self.cache.get(kernel.text, lambda: Code(Module(kernel.text, Effort.TIDY)))
            compiled.notes = describe(compiled.plan, kernel)
            compiled.kernel, compiled.code = kernel, code
            self.cache.note_code()
        return compiled.kernel, compiled.code


def _check_room(shape: Shape, speculation: Speculation, memory: int, plan: LoopPlan) -> None:
    kept = plan.kept
    if sum(kept.values()) * _BYTES_PER_CELL > memory:
        largest = max(kept, key=kept.__getitem__)
        raise Refusal(
            f"what must be kept of `{largest.name}` would not fit in memory", largest.span
        )
    given = sum(prod(layout.shape) for layout in shape.layouts if not layout.is_open)
    given += 0 if shape.is_stream else prod(map(len, shape.box))
    if (
        max(speculation.below, speculation.above) > 1
        and sum(kept.values()) > _GUESSED_CELLS + 8 * given
    ):
        raise Refusal("there is no telling how much of a stream it must keep")


def layout_of(columns: Columns, is_scanned: bool = False) -> Layout:
    values, bounds = columns.values, None
    if is_scanned and values.dtype.kind in "iu" and values.size:
        # Rounded outwards, so that other data of the same sort gets the same code.
        low, high = int(values.min()), int(values.max())
        bound = 1 << max(-low - 1, high).bit_length()
        bounds = (-bound * (low < 0), bound - 1) if bound <= 2**63 else None
    return Layout(values.dtype.str, values.shape, values.strides, bounds, columns.used)
