"""Writes the loops of a schedule.

A loop counts a *position* upwards, from which each of its arrays has its own index. Its rounds
come in two versions. The general one tests every edge, a point at a time. The one for the interior
tests none, and uses vectors or keeps a recurrence in registers.

Threads share out the rounds of a threaded loop. What lies between such loops is left to any one.
"""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

from eductor.loops.codegen.arguments import Role, magnitude
from eductor.loops.codegen.context import Context
from eductor.loops.codegen.evaluation import Evaluator
from eductor.loops.codegen.folds import evaluate_fold
from eductor.loops.codegen.forwarding import Forwarding
from eductor.loops.codegen.ir import BITS, Block, Register, Value
from eductor.loops.codegen.spans import NEVER, POSITIONS, Span, Spans
from eductor.loops.codegen.statements import compute
from eductor.loops.codegen.teamwork import Teamwork
from eductor.loops.codegen.tiles import tiles
from eductor.loops.codegen.values import Datum
from eductor.loops.control import PARTS_PER_THREAD, Word
from eductor.loops.equations.expressions import Array, Expr, Index
from eductor.loops.equations.searches import NOT_YET
from eductor.loops.schedule.parallelism import LANES
from eductor.loops.schedule.partition import interior
from eductor.loops.schedule.tree import Loop, Node, loops_in, nests

_ROUNDS_BETWEEN_POLLS = 2**18
_VECTOR_BYTES = 64


@dataclass(frozen=True, slots=True)
class _Scope:
    """Where code is being written: each array's indices so far, and whether it has points there."""

    indices: Mapping[Array, Mapping[Index, Value]]
    is_active: Mapping[Array, Value]
    mask: Value
    is_shared: Value | None  # whether several threads are running this code, if they may be
    strips: Mapping[Loop, Span] = field(default_factory=dict)
    tile: Mapping[Loop, Span] = field(default_factory=dict)
    row: Block | None = None
    is_hot: bool = True
    decided: Register | None = None  # the lanes whose search has ended in this round


class NestWriter:
    def __init__(
        self, context: Context, equations: Mapping[Array, Expr], tree: Sequence[Node]
    ) -> None:
        self.context = context
        self.builder, self.arguments = context.builder, context.arguments
        self.equations = equations
        self.tree = tree
        stops = (loop.search.stop for loop in loops_in(tree) if loop.search)
        self.rounds = {stop: self.builder.register(self.builder.constant(0)) for stop in stops}
        self.words = {stop: self.arguments.variable(0) for stop in self.rounds}
        self.teamwork = Teamwork(context)
        self.has_threads = any(map(_has_threads, tree))
        self.ends: dict[Array, int] = {}  # for a search that threads share: the word with its end
        self.domains = context.estimates.domains
        self.around = nests(tree)
        self.spans = Spans(context, tree)

    def write(self) -> dict[Array, int]:
        """Gives the word in which each search's rounds are counted."""
        b = self.builder
        top = _Scope({a: {} for a in self.around}, dict.fromkeys(self.around, b.true), b.true, None)
        for number, node in enumerate(self.tree):
            team = self.arguments.shared(Role.TEAM, number)
            is_split = b.compare("sgt", team, 1) if _has_threads(node) else b.false
            sharing = self.teamwork.nest(is_split) if self.has_threads else nullcontext()
            with b.when(b.compare("sgt", team, 0)), sharing:
                self.node(node, replace(top, is_shared=is_split if _has_threads(node) else None))
        for stop, word in self.words.items():
            b.effect("count", b.get(self.rounds[stop]), detail=word)
        return self.words

    def nodes(self, nodes: Sequence[Node], scope: _Scope) -> None:
        for has_threads, run in groupby(nodes, _has_threads):
            if scope.is_shared and not has_threads:
                with self.teamwork.task(self.builder.constant(1), scope.is_shared):
                    for node in run:
                        self.node(node, replace(scope, is_shared=None))
            else:
                for node in run:
                    self.node(node, scope)

    def node(self, node: Node, scope: _Scope) -> None:
        if isinstance(node, Array):
            with self.builder.when(scope.is_active[node]):
                self.point(node, self.equations[node], scope)
        else:
            self.loop(node, scope)

    def point(
        self,
        array: Array,
        body: Expr,
        scope: _Scope,
        known: Mapping[Expr, Datum] | None = None,
        is_stored: bool = True,
    ) -> Datum:
        b, indices = self.builder, scope.indices[array]
        row = (scope.row, self.around[array][-1].axes[array].along) if scope.row else None
        evaluator = Evaluator(self.context, array, indices, evaluate_fold)
        evaluator.mask, evaluator.row, evaluator.is_hot = scope.mask, row, scope.is_hot
        evaluator.known.update(known or {})
        datum = compute(evaluator, body, is_stored)
        if array.is_search and scope.decided:
            b.set(scope.decided, is_decided := self._is_decided(datum))
            if array in self.ends:
                with b.when(is_decided):
                    b.effect("note", indices[array.indices[-1]], detail=self.ends[array])
        return datum

    def _is_decided(self, stop: Datum) -> Value:
        b = self.builder
        is_found = b.compare("ne", stop.value, NOT_YET) if stop.kind else b.false
        return b.any_of(is_found, self.context.data.is_special(stop))

    def loop(self, loop: Loop, scope: _Scope) -> None:
        b = self.builder
        spans = {
            array: self.spans.of(array, loop, scope.indices[array], scope.is_active[array])
            for array in loop.axes
        }
        lows, highs = zip(*spans.values(), strict=True)
        whole = Span(b.least(*lows), b.greatest(*highs))
        if loop.search:  # nothing else would end it
            stop = spans[loop.search.stop]
            whole = self.spans.only_if(b.compare("sle", *stop), whole)
            expected = self.domains.of[loop.search.stop].length(loop.search.index)
            limit = b.integer("add", stop.low, self.arguments.patience(expected))
            whole = whole._replace(high=b.least(whole.high, limit))
        if loop is self.tree[-1]:
            window = (
                self.arguments.shared(Role.WINDOW, end, bounds=POSITIONS) for end in ("from", "to")
            )
            whole = self.spans.meet(whole, Span(*window))
        if loop.search and scope.is_shared:
            self.ends[loop.search.stop] = self.arguments.variable(NEVER)
        if loop in scope.tile:
            whole = self.spans.meet(whole, scope.tile[loop])
        if loop.tiling:
            with tiles(self.context, self.teamwork, loop, whole, scope.is_shared) as (step, tile):
                inner = self._entered(loop, step, scope, spans)
                self.nodes(loop.body, replace(inner, is_shared=None, tile=tile))
        elif loop.is_threaded and scope.is_shared:
            self._share(loop, spans, whole, scope)
        else:
            self._strips(loop, spans, whole, scope)

    def _share(self, loop: Loop, spans: Mapping[Array, Span], whole: Span, scope: _Scope) -> None:
        """In a loop that is run again and again, a thread's one part stays in its cache."""
        b = self.builder
        assert scope.is_shared
        parts = b.integer(
            "mul", self.teamwork.threads, PARTS_PER_THREAD if loop in self.tree else 1
        )
        length = b.greatest(b.integer("sub", whole.high, whole.low), b.constant(0))
        size = b.integer(
            "add", b.select(scope.is_shared, b.integer("sdiv", length, parts), length), 1
        )
        if loop.lanes > 1:
            size = b.integer("and", b.integer("add", size, _VECTOR_BYTES - 1), -_VECTOR_BYTES)
        with self.teamwork.task(parts, scope.is_shared) as part:
            low = b.within(b.integer("add", whole.low, b.integer("mul", part, size)), POSITIONS)
            high = b.least(whole.high, b.integer("sub", b.integer("add", low, size), 1))
            self._strips(loop, spans, Span(low, high), replace(scope, is_shared=None))

    def _strips(self, loop: Loop, spans: Mapping[Array, Span], whole: Span, scope: _Scope) -> None:
        b = self.builder
        if not loop.strip:
            self._rounds(loop, spans, whole, scope)
            return
        (inner,) = loops_in(loop.body)
        ((array, axis),) = inner.axes.items()
        side = self.domains.of[array].box[axis.along]
        start, stop = (self.arguments.number(end + axis.delay) for end in (side.start, side.stop))
        counter, width = b.register(start, bounds=POSITIONS), self._lanes(inner)
        with b.repeat():
            low = b.get(counter)
            b.break_if(b.compare("sge", low, stop))
            strip = Span(low, b.integer("add", low, width - 1))
            self._rounds(loop, spans, whole, replace(scope, strips={inner: strip}))
            b.set(counter, b.integer("add", low, width))

    def _rounds(self, loop: Loop, spans: Mapping[Array, Span], whole: Span, scope: _Scope) -> None:
        b = self.builder
        scope = replace(scope, row=b.block if loop.is_innermost else None)
        wanted = self.spans.meet(whole, scope.strips[loop]) if loop in scope.strips else whole
        position = b.register(wanted.low, bounds=POSITIONS)
        running = b.register(scope.mask, self._width(loop, scope)) if loop.search else None
        steady = self._interior(loop, spans, whole, scope)
        with b.repeat():
            here = b.get(position)
            b.break_if(b.compare("sgt", here, wanted.high))
            self.context.poll()
            general, is_inside = b.inner() if steady else b.block, b.false
            if steady:
                is_inside = b.all_of(
                    b.compare("sle", steady.span.low, here),
                    b.compare("sle", here, steady.span.high),
                )
                with b.at(inside := b.inner()):
                    self._steady_rounds(loop, steady, spans, position, wanted.high, scope, running)
            with b.at(general):
                sole = len(loop.axes) == 1 and not loop.search
                inner = self._entered(loop, here, scope, {} if sole else spans, running)
                self.nodes(loop.body, replace(inner, is_hot=scope.is_hot and not steady))
                b.set(position, b.integer("add", here, 1))
                self._end_search(loop, inner, running, position)
            if steady:
                b.branch(is_inside, inside, general)
        if running:
            has_run = b.compare("sle", whole.low, whole.high)
            self.context.fail_if(b.all_of(has_run, b.get(running)), Word.TOO_LONG)

    def _width(self, loop: Loop, scope: _Scope) -> int:
        return max((v.lanes for a in loop.axes for v in scope.indices[a].values()), default=1)

    def _entered(
        self,
        loop: Loop,
        position: Value,
        scope: _Scope,
        tested: Mapping[Array, Span],
        running: Register | None = None,
        lanes: int = 1,
    ) -> _Scope:
        """The scope of one round. Only the arrays that are `tested` may have no point in it."""
        b, indices, is_active = self.builder, dict(scope.indices), dict(scope.is_active)
        for array, (index, scale, delay) in loop.axes.items():
            side, moved = (
                self.domains.of[array].box[index],
                b.integer("sub", position, self.spans.delay(delay)),
            )
            bounds = magnitude(side[0], side[-1])
            value = (
                b.integer("mul", moved, scale)
                if abs(scale) == 1
                else b.integer("sdiv", moved, scale)
            )
            value = b.within(value, bounds)
            indices[array] = {
                **indices[array],
                index: b.ramp(value, lanes, bounds) if lanes > 1 else value,
            }
            tests = [b.compare("eq", b.integer("srem", moved, abs(scale)), 0)]
            if span := tested.get(array):
                tests += [
                    b.compare("sle", span.low, position),
                    b.compare("sle", position, span.high),
                ]
            is_active[array] = b.all_of(*tests)
        scope = replace(scope, indices=indices, is_active=is_active)
        if running:
            mask = b.get(running) if running.lanes > 1 else scope.mask
            return replace(scope, mask=mask, decided=b.register(b.false, running.lanes))
        return scope

    def _end_search(
        self, loop: Loop, scope: _Scope, running: Register | None, position: Register
    ) -> None:
        """Send the position past the end, once the search has ended in every lane."""
        b = self.builder
        if not (loop.search and running and scope.decided):
            return
        stop = loop.search.stop
        if stop in self.ends:  # only one thread has seen it, and another may be far behind
            end = b.effect("watch", type="i64", detail=self.ends[stop])
            b.set(scope.decided, b.compare("sge", scope.indices[stop][loop.search.index], end))
        left = b.unless(b.get(scope.decided), b.get(running))
        b.set(running, left)
        with b.when(b.negation(b.in_any_lane(left)), is_rare=True):
            start = self.arguments.number(self.domains.of[stop].box[loop.search.index].start - 1)
            length = b.integer("sub", scope.indices[stop][loop.search.index], start)
            taken = b.integer("mul", length, running.lanes)
            if stop in self.ends:
                b.effect("note", taken, detail=self.words[stop])
            else:
                b.set(self.rounds[stop], b.integer("add", b.get(self.rounds[stop]), taken))
            b.set(position, b.constant(NEVER + 1))

    def _lanes(self, loop: Loop) -> int:
        """More lanes fit a register where cells are narrow."""
        if loop.lanes != LANES or not loop.is_innermost:
            return loop.lanes
        ((array, axis),) = loop.axes.items()
        most = 8 * _VECTOR_BYTES // BITS[self.context.buffers[array].values.type]
        extent = self.context.estimates.extent(array, axis.along)
        return max(LANES, min(most, 1 << extent.bit_length() - 1))

    def _interior(
        self, loop: Loop, spans: Mapping[Array, Span], whole: Span, scope: _Scope
    ) -> "_Interior | None":
        b, lanes = self.builder, self._lanes(loop)
        if not loop.is_innermost:
            span = self.spans.at_least(self.spans.meet(whole, *spans.values()), lanes)
            return _Interior(span, {}, None) if lanes > 1 else None
        lengths = {a: len(self.domains.of[a].box[axis.along]) for a, axis in loop.axes.items()}
        longest = max(min(length, 2**40) for length in lengths.values())
        bodies, limits = {}, [whole]
        for array in (node for node in loop.body if isinstance(node, Array)):
            index, scale, _ = loop.axes[array]
            if abs(scale) == 1 and (loop.search or 2 * lengths[array] >= longest):
                outer = scope.indices[array]
                varying = [each for each, value in outer.items() if value.lanes > 1]
                body = self.equations[array]
                bodies[array], forms = interior(
                    body, index, self.domains.of[array], self.domains, varying
                )
                rests = [(form.coefficient(index), self.spans.rest(form, outer)) for form in forms]
                limits += [spans[array], self.spans.where(array, loop, rests)]
        forwarding = Forwarding(bodies, self.around[next(iter(loop.axes))])
        if max(lanes, self._width(loop, scope)) == 1 and not scope.is_shared:
            forwarding.defer_stores(self.context, self.equations)
        for array, depth in forwarding.depths.items():
            limits.append(spans[array]._replace(low=b.integer("add", spans[array].low, depth)))
        return _Interior(self.spans.at_least(self.spans.meet(*limits), lanes), bodies, forwarding)

    def _steady_rounds(
        self,
        loop: Loop,
        steady: "_Interior",
        spans: Mapping[Array, Span],
        position: Register,
        high: Value,
        scope: _Scope,
        running: Register | None,
    ) -> None:
        b, lanes, forwarding = self.builder, self._lanes(loop), steady.forwarding
        start = b.get(position)
        last = b.least(high, steady.span.high, b.integer("add", start, _ROUNDS_BETWEEN_POLLS))
        tested = {a: span for a, span in spans.items() if forwarding and a not in steady.bodies}
        if forwarding:
            forwarding.start(
                self.context, self._entered(loop, start, scope, {}).indices, scope.mask
            )
        latest = b.register(start, bounds=POSITIONS)
        if lanes > 1:  # go back to where vectors are aligned in memory
            array, axis = next(iter(loop.axes.items()))
            origin = self.arguments.number(
                self.domains.of[array].box[axis.along].start + axis.delay
            )
            past = b.integer("and", b.integer("sub", start, origin), lanes - 1)
            b.set(position, b.integer("sub", start, past))
        with b.repeat():
            if forwarding and not any(body.has_fold for body in steady.bodies.values()):
                written = (self.context.buffers[array] for array in loop.axes)
                b.block.changes = [plane for each in written for plane in (each.values, each.marks)]
            here = b.get(position)
            if any(body.has_fold for body in steady.bodies.values()):
                self.context.poll()
            first = here
            if lanes > 1:  # the first and the last vector overlap their neighbours, to need no mask
                first = b.least(
                    b.greatest(here, start), b.integer("sub", steady.span.high, lanes - 1)
                )
            inner = self._entered(loop, first, scope, tested, running, lanes)
            for node in loop.body:
                if forwarding and isinstance(node, Array) and node in steady.bodies:
                    known, is_stored = forwarding.known(node), node not in forwarding.deferred
                    forwarding.note(
                        node, self.point(node, steady.bodies[node], inner, known, is_stored)
                    )
                else:
                    self.node(node, inner)
            if forwarding:
                forwarding.end_round()
            b.set(position, b.integer("add", here, lanes))
            b.set(latest, here)
            self._end_search(loop, inner, running, position)
            b.break_if(b.compare("sgt", b.get(position), last))
        if forwarding:
            forwarding.finish(self.context, self._entered(loop, b.get(latest), scope, {}).indices)
        if lanes > 1:
            b.set(position, b.least(b.get(position), b.integer("add", steady.span.high, 1)))


class _Interior(NamedTuple):
    """`bodies` has the simplified equations of the arrays that have a point at every position."""

    span: Span
    bodies: dict[Array, Expr]
    forwarding: Forwarding | None


def _has_threads(node: Node) -> bool:
    return any(loop.is_threaded for loop in loops_in([node]))
