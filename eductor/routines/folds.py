"""The loops of the folds.

Over a given range, an accumulation or a selection is strict: `eod` anywhere beats an error. With
no upper bound `eod` ends the range, and the first error is the result.
"""

from collections.abc import Callable

from eductor import core
from eductor.primitives import OPERATORS
from eductor.primitives.checks import undecided
from eductor.primitives.reductions import Accumulation, Search, Selection
from eductor.routines.carrying import Carrier
from eductor.routines.expressions import Context, Expressions
from eductor.routines.steps import Below, Break, Copy, Literal, OfKind, Operand, Position, Register
from eductor.values import EOD, Kind

_WINDOW = 2048  # elements spawned ahead: enough to fill batches of quick calls


def write_fold(out: Expressions, fold: core.Fold, context: Context) -> Operand:
    result = out.result_of(fold)

    def run(start: Position, stop: Position | None = None) -> None:
        loop = _FoldLoop(out, fold, context, start, stop)
        match fold.reduction:
            case Accumulation():
                out.write(Copy(result, loop.accumulate(fold.reduction)))
            case Selection():
                out.write(Copy(result, loop.select(fold.reduction)))
            case Search():
                out.write(Copy(result, loop.search(fold.reduction)))

    bounds = out.values(core.children(fold)[:-1], context)
    out.with_positions(bounds, fold, context, result, run)
    return result


class _FoldLoop:
    def __init__(
        self,
        out: Expressions,
        fold: core.Fold,
        context: Context,
        start: Position,
        stop: Position | None,
    ) -> None:
        self.out, self.fold, self.start, self.stop = out, fold, start, stop
        self.counter = out.coordinate(start)
        self.here = Position(self.counter)
        self.context = {**context, fold.dimension: self.here}
        self.result = out.result_of(fold)
        out.write(Copy(self.result, Literal(fold.reduction.empty)))

    def accumulate(self, reduction: Accumulation) -> Operand:
        out = self.out
        total = out.register(out.plan.kinds.total(self.fold))
        out.write(Copy(total, Literal(reduction.initial)))

        def take(element: Operand) -> None:
            out.write(
                Copy(total, out.compute(reduction.step, [total, element], self.fold, self.context))
            )
            self.stop_if_failed(total)

        def finish() -> None:
            assert reduction.finish
            count = out.compute(OPERATORS["-"], [self.here, self.start], self.fold, self.context)
            out.compute(reduction.finish, [total, count], self.fold, self.context, self.result)

        self.each(take, lambda: out.write(Copy(total, Literal(EOD))))
        if reduction.finish is None:
            return total
        out.branch(
            OfKind((total,), Kind.SPECIAL),
            out.copier(self.result, total),
            lambda: out.branch(Below(self.start, self.here), finish),
        )
        return self.result

    def select(self, reduction: Selection) -> Operand:
        out = self.out
        best = out.register(out.plan.kinds.of(self.fold.body) | self.result.kinds & Kind.ERROR)

        def take(element: Operand) -> None:
            def keep() -> None:
                chosen = self.here if reduction.gives_coordinate else element
                out.write(Copy(best, element), Copy(self.result, chosen))

            def fail() -> None:
                out.write(Copy(best, loses), Copy(self.result, loses))
                self.stop_if_failed(loses)

            out.branch(Below(self.start, self.here), lambda: None, keep)
            loses = out.compute(reduction.loses, [best, element], self.fold, self.context)
            out.on_truth(loses, True, keep, lambda: None, fail)

        self.each(take, out.copier(self.result, Literal(EOD)))
        return self.result

    def search(self, reduction: Search) -> Operand:
        out = self.out
        found = self.here if reduction.gives_coordinate else Literal(reduction.sought)

        def take(element: Operand) -> None:
            def fail() -> None:
                failure = undecided(reduction.name, 1)
                out.compute(failure, [element], self.fold, self.context, self.result)
                out.write(Break())

            def succeed() -> None:
                out.write(Copy(self.result, found), Break())

            out.on_truth(element, reduction.sought, succeed, lambda: None, fail)

        self.each(take, out.copier(self.result, Literal(EOD)))
        return self.result

    def each(self, take: Callable[[Operand], None], spoil: Callable[[], None]) -> None:
        """Loop over the elements. `spoil` makes the result `eod`, for one inside a given range."""
        out = self.out

        def at_eod() -> None:
            if self.stop:
                spoil()
            out.write(Break())

        def round() -> None:
            if self.stop:
                out.branch(Below(self.here, self.stop), lambda: None, lambda: out.write(Break()))
            if spawned:
                self.spawn_ahead(spawned)
            element = out.value(self.fold.body, self.context)
            out.branch(OfKind((element,), Kind.EOD), at_eod)
            take(element)
            carrier.end_round()
            out.write(Copy(self.counter, self.here + 1))

        is_fanned = out.plan.fanning.starts_elements_early(self.fold)
        spawned = out.coordinate(self.start + 1) if is_fanned else None
        carrier = Carrier(out, self.fold, self.context)
        out.shortcut = carrier.demand
        out.loop(round)
        out.shortcut = None
        carrier.end_loop()

    def spawn_ahead(self, counter: Register) -> None:
        """Keep a window of the next elements spawned. The counter is at the first that isn't."""
        out, there = self.out, Position(counter)
        fanning = out.plan.fanning
        window = fanning.search_window if isinstance(self.fold.reduction, Search) else _WINDOW

        def spawn() -> None:
            for limit in filter(None, (self.here + window, self.stop)):
                out.branch(Below(there, limit), lambda: None, lambda: out.write(Break()))
            out.spawn(self.fold.body, {**self.context, self.fold.dimension: there})
            out.write(Copy(counter, there + 1))

        out.loop(spawn)

    def stop_if_failed(self, value: Operand) -> None:
        if self.stop is None:
            self.out.branch(OfKind((value,), Kind.ERROR), lambda: self.out.write(Break()))
