"""The counter of a fold, and the ways to step it over the elements."""

from collections.abc import Iterator
from contextlib import contextmanager

from eductor.loops.codegen.builder import hull
from eductor.loops.codegen.evaluation import Evaluator
from eductor.loops.codegen.ir import WORD, Value
from eductor.loops.codegen.values import Datum
from eductor.loops.control import Word
from eductor.loops.equations.algebra import LARGEST_COORDINATE, SUBTRACT, apply
from eductor.loops.equations.expressions import Affine, Expr, Fold, Load, Read, nodes
from eductor.loops.equations.system import is_library_call
from eductor.loops.schedule.partition import within_inputs

_LONGEST_UNPOLLED = 2**22  # elements: some milliseconds
_NEVER = 2**62
_FURTHEST = 2**52  # no loop gets this far from its start


class FoldLoop:
    """`first` has each lane's first coordinate. `start`, `stop` and `counter` are the first lane's.

    Coordinates lie in `range`. By their types there are at `most` so many, and by analysis
    `longest`. One that `is_limited` has no end of its own, and fails if it runs out of patience.
    """

    def __init__(self, evaluator: Evaluator, fold: Fold, bounds: list[Datum]) -> None:
        self.evaluator, self.fold = evaluator, fold
        self.context, self.data = evaluator.context, evaluator.data
        b = self.builder = evaluator.builder
        self.first = bounds[0].value
        self.start = self.first.ramp[0] if self.first.ramp else self.first
        self.is_limited = fold.stop is None and isinstance(fold.start, Affine)
        if self.is_limited:
            expected = int(self.context.estimates.trips(evaluator.array, fold))
            stop = b.integer("add", self.start, self.context.arguments.patience(expected))
        elif fold.stop is None:
            stop = b.constant(_NEVER)
        elif self.first.lanes > 1:
            length = evaluator(apply(SUBTRACT, fold.stop, fold.start))
            stop = b.integer("add", self.start, length.value)
        else:
            stop = bounds[1].value
        self.stop = b.select(b.any_of(*map(self.data.is_special, bounds)), self.start, stop)
        low, high = self.first.range
        end = self.stop.range[1] if fold.stop else min(WORD[1], max(high, 0) + _FURTHEST)
        self.range = hull(self.first.range, (low, end))
        self.most = min(max(1, self.stop.range[1] - self.start.range[0]), 2 * LARGEST_COORDINATE)
        self.longest = self.context.estimates.longest(evaluator.array, fold)
        self.counter = b.register(self.start, bounds=self.range)

    @contextmanager
    def rounds(self, lanes: int = 1) -> Iterator[Value]:
        """A loop that goes on from the counter, for as long as this many elements are left."""
        b = self.builder
        with b.repeat():
            here = b.get(self.counter)
            if self.is_limited:
                self.context.fail_if(b.compare("sge", here, self.stop), Word.TOO_LONG)
            else:
                b.break_if(b.compare("sge", here, self.stop))
            if lanes > 1:
                b.break_if(b.compare("ult", b.integer("sub", self.stop, here), lanes))
            if self.longest > _LONGEST_UNPOLLED or self.fold.body.has_fold:
                self.context.poll()
            if self.first.lanes > 1:
                yield b.integer("add", self.first, b.integer("sub", here, self.start))
            else:
                yield here
            b.set(self.counter, b.integer("add", here, lanes))

    def element(self, coordinate: Value) -> Datum:
        index = self.builder.within(coordinate, self.range)
        return self.evaluator.at(self.fold.index, index, self.fold.body)

    def sample(self) -> Datum:
        """An element in code that is never run, to show the elements' type."""
        b = self.builder
        with b.at(b.inner(is_loop=True)):
            return self.element(b.get(self.counter) if self.first.lanes == 1 else self.first)

    def inside_inputs(self, here: Value, lanes: int = 1) -> Expr:
        """The body with no tests for the inputs' ends. The loop is left where it needs them."""
        b, evaluator, index = self.builder, self.evaluator, self.fold.index
        body, forms = within_inputs(self.fold.body, index)
        for end in dict.fromkeys((here, b.integer("add", here, lanes - 1))):
            evaluator.indices[index] = end
            b.break_if(b.any_of(*(b.compare("slt", evaluator.affine(form), 0) for form in forms)))
        return body

    @property
    def suits_lanes(self) -> bool:
        """Whether elements that are next to each other can be computed in one vector."""
        fold, evaluator = self.fold, self.evaluator
        if not evaluator.is_hot or evaluator.mask.lanes > 1 or fold.body.has_fold:
            return False
        varying = [node for node in nodes(fold.body) if fold.index in node.free]
        accesses = (node for node in varying if isinstance(node, Load | Read))
        are_static = all(c.is_static for n in accesses for c in n.place if fold.index in c.free)
        return are_static and not any(map(is_library_call, varying))

    def elements(self, here: Value, lanes: int) -> Datum:
        """A vector of elements from here on. The loop is left if any is special, or may be."""
        b, evaluator, body = self.builder, self.evaluator, self.inside_inputs(here, lanes)
        with evaluator.scope():
            evaluator.indices[self.fold.index] = b.ramp(here, lanes, self.range)
            elements = evaluator.speculatively(body)
        b.break_if(b.in_any_lane(self.data.is_special(elements)))
        self.context.lanes[evaluator.array] = lanes
        return self.data.plain(elements.kind, elements.value)
