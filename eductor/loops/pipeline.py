"""The steps of the loop compiler, in order. Each makes one form that can be printed."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from math import prod
from typing import NamedTuple

from eductor.core import Dimension
from eductor.loops.codegen.ir import show_kernel
from eductor.loops.codegen.kernel import Kernel, write_kernel
from eductor.loops.codegen.speculation import Speculation
from eductor.loops.domains.accesses import Linearizer, sizes_in
from eductor.loops.domains.checks import Checker
from eductor.loops.domains.inference import Domains, Guess, infer_domains, show_domains
from eductor.loops.domains.reshaping import stream_folds, unroll
from eductor.loops.equations.expressions import Array, Expr, Input, Size
from eductor.loops.equations.folds import simplify_folds
from eductor.loops.equations.foreign import frontier, sieve
from eductor.loops.equations.inlining import inline
from eductor.loops.equations.printing import show_system
from eductor.loops.equations.searches import form_search_loops
from eductor.loops.equations.signature import Signature
from eductor.loops.equations.system import System
from eductor.loops.equations.translation import Translation, translate
from eductor.loops.layouts import Layout
from eductor.loops.refusal import Refusal
from eductor.loops.schedule.estimates import Estimates
from eductor.loops.schedule.parallelism import choose_parallelism
from eductor.loops.schedule.scheduler import Schedule, make_schedule
from eductor.loops.schedule.skewing import skew
from eductor.loops.schedule.storage import Storage, cells, plan_storage, show_storage
from eductor.loops.schedule.tiling import tile_in_time
from eductor.loops.schedule.tree import nests, show_schedule

_SPARE_CELLS = 2**21
LONGEST_WHOLE_STREAM = 2**22  # rows. One that has ended within these is planned for as an array is

Printer = Callable[[str, Callable[[], str]], None]  # given a form's name, and a way to its text


def silent(name: str, text: Callable[[], str]) -> None:
    pass


class Shape(NamedTuple):
    """The numbers that a plan is made for.

    `order` has the axes of `box` as the result lies in memory, outermost first. For a stream, the
    outermost is the one that has no end. `sizes` are those scalars that are sizes.
    """

    box: tuple[range, ...]
    order: tuple[int, ...]
    is_stream: bool
    sizes: tuple[int | None, ...]
    layouts: tuple[Layout, ...]

    @property
    def strides(self) -> list[int]:
        """Those of the result, in elements."""
        inner = {axis: self.order[place + 1 :] for place, axis in enumerate(self.order)}
        return [prod(len(self.box[a]) for a in inner[axis]) for axis in range(len(self.box))]


@dataclass(frozen=True, slots=True, eq=False)
class Equations:
    """`alternatives` are equal systems, the best first.

    If only point eduction can compute the demand, `obstacle` says why, and `frontier` has the
    arrays that it would read and that loops can compute. Planning should wait for the values of
    `sizes`.
    """

    translation: Translation
    alternatives: list[System]
    obstacle: Refusal | None
    frontier: list[Array]
    sizes: list[Array]
    consulted: set[Size] = field(default_factory=set)  # those whose values have mattered to a plan


@dataclass(frozen=True, slots=True)
class LoopPlan:
    """All that is settled before code is written. `equations` have their accesses made safe."""

    estimates: Estimates
    schedule: Schedule
    storage: dict[Array, Storage]
    equations: dict[Array, Expr]

    @property
    def domains(self) -> Domains:
        return self.estimates.domains

    @property
    def kept(self) -> dict[Array, int]:
        """The cells of each array that the kernel keeps for itself."""
        results = {result.array for result in self.estimates.system.results}
        return {array: cells(axes) for array, axes in self.storage.items() if array not in results}


def make_equations(signature: Signature, is_wide: Sequence[bool]) -> Equations:
    translation = translate(signature, is_wide)
    obstacle, regular = frontier(translation.system)
    system = inline(translation.system, kept=regular)
    if obstacle:
        return Equations(translation, [system], obstacle, regular, sizes_in(system))
    system = inline(simplify_folds(system))
    searching = form_search_loops(system)
    alternatives = [system] if searching is system else [inline(searching), system]
    return Equations(
        translation, alternatives, sieve(alternatives[0]), [], sizes_in(alternatives[0])
    )


def make_plan(
    equations: Equations,
    shape: Shape,
    speculation: Speculation,
    check: Callable[[LoopPlan], object] = lambda _: None,
    show: Printer = silent,
) -> LoopPlan:
    """The plan for the first alternative that neither a step nor `check` refuses."""
    for system in equations.alternatives[:-1]:
        with suppress(Refusal):
            check(plan := _plan(equations, system, shape, speculation, show))
            return plan
    check(plan := _plan(equations, equations.alternatives[-1], shape, speculation, show))
    return plan


def _plan(
    equations: Equations, system: System, shape: Shape, speculation: Speculation, show: Printer
) -> LoopPlan:
    domains = make_domains(equations, system, shape, speculation)
    for rewrite in (unroll, stream_folds):
        if (rewritten := rewrite(system, domains)).equations != system.equations:
            system = inline(rewritten)
            domains = make_domains(equations, system, shape, speculation)
    plan = _scheduled(equations, system, domains, shape)
    if skewed := skew(plan.schedule, plan.estimates):
        with suppress(Refusal):
            domains = make_domains(equations, skewed, shape, speculation)
            by_diagonals = _scheduled(equations, skewed, domains, shape)
            plan = by_diagonals if _is_better(by_diagonals, plan) else plan
    show("equations", lambda: show_system(plan.estimates.system))
    show("domains", lambda: show_domains(plan.domains))
    show("schedule", lambda: show_schedule(plan.schedule.nodes))
    show("storage", lambda: show_storage(plan.storage))
    return plan


def _scheduled(equations: Equations, system: System, domains: Domains, shape: Shape) -> LoopPlan:
    estimates = Estimates(system, domains, _layouts(equations.translation, system, shape))
    schedule = make_schedule(system, domains, estimates)
    choose_parallelism(schedule.nodes, estimates)
    storage = plan_storage(schedule, domains)
    tile_in_time(schedule, storage, domains)
    checker = Checker(domains, schedule.assumptions, estimates.layouts)
    safe = {array: checker.checked(array, system.equations[array]) for array in domains.of}
    return LoopPlan(estimates, schedule, storage, safe)


def _is_better(skewed: LoopPlan, plain: LoopPlan) -> bool:
    """Whether skewing has vectorised the heaviest array, at no great cost in memory."""
    heaviest = max(skewed.domains.of, key=skewed.estimates.work)
    is_vectorised = any(loop.lanes > 1 for loop in nests(skewed.schedule.nodes)[heaviest])
    return is_vectorised and sum(skewed.kept.values()) <= max(
        _SPARE_CELLS, 4 * sum(plain.kept.values())
    )


def make_kernel(
    plan: LoopPlan, speculation: Speculation, sees_eod: bool, show: Printer = silent
) -> Kernel:
    """With `sees_eod`, the demand looks for the end of a stream."""
    nodes = plan.schedule.nodes
    kernel, code = write_kernel(
        plan.equations, nodes, plan.storage, plan.estimates, speculation, sees_eod
    )
    show("loop IR", lambda: show_kernel(code))
    show("LLVM IR", lambda: kernel.text)
    return kernel


def make_domains(
    equations: Equations, system: System, shape: Shape, speculation: Speculation
) -> Domains:
    translation = equations.translation
    sizes: dict[Size, int] = {size: shape.sizes[n] or 0 for n, size in translation.scalars.items()}
    sizes |= {first: side.start for first, side in zip(translation.corner, shape.box, strict=True)}
    horizons: dict[Dimension, int] = {}
    for input, layout in zip(translation.inputs, shape.layouts, strict=True):
        sizes |= zip(input.extents, layout.shape, strict=True)
        for dimension, length in zip(
            translation.dimensions.get(input, ()), layout.shape, strict=False
        ):
            is_known = not layout.is_open or length <= LONGEST_WHOLE_STREAM
            horizons[dimension] = max(horizons.get(dimension, 1), length if is_known else 0)
    boxes = {
        result.array: [shape.box[result.axes.index(index)] for index in result.array.indices]
        for result in system.results
    }
    guess = Guess(horizons, speculation.below, speculation.above)
    return infer_domains(
        system, boxes, Linearizer(sizes, equations.consulted), guess, shape.is_stream
    )


def _layouts(
    translation: Translation, system: System, shape: Shape
) -> Mapping[Input | Array, Layout]:
    layouts: dict[Input | Array, Layout] = dict(zip(translation.inputs, shape.layouts, strict=True))
    for result in system.results:
        axes = [result.axes.index(index) for index in result.array.indices]
        extents = tuple(len(shape.box[axis]) for axis in axes)
        layouts[result.array] = Layout("|u1", extents, tuple(shape.strides[axis] for axis in axes))
    return layouts
