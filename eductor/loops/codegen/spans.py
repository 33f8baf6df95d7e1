"""The code that works out which positions a loop runs over."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from eductor.loops.codegen.arguments import Role
from eductor.loops.codegen.context import Context
from eductor.loops.codegen.ir import Value
from eductor.loops.equations.expressions import Affine, Array, Index, Size
from eductor.loops.schedule.tree import Loop, Node, nests

NEVER = 2**60  # a position past all others
POSITIONS = (-(2**61), 2**61)
_LITERAL_DELAY = 8


class Span(NamedTuple):
    """The positions from `low` to `high`, both included."""

    low: Value
    high: Value


class Spans:
    def __init__(self, context: Context, tree: Sequence[Node]) -> None:
        self.builder, self.arguments = context.builder, context.arguments
        self.tree = tree
        self.domains = context.estimates.domains
        self.around = nests(tree)
        self.results = {result.array for result in context.estimates.system.results}
        self.faces = {
            array: self.domains.of[array].bounds([loop.axes[array].along for loop in loops])
            for array, loops in self.around.items()
        }

    def of(self, array: Array, loop: Loop, outer: Mapping[Index, Value], is_active: Value) -> Span:
        """The positions at which the array has points, given its outer indices."""
        level = self.around[array].index(loop)
        serials = {index.serial: value for index, value in outer.items()}
        index, limits = loop.axes[array].along, []
        for terms, constant in self.faces[array][level]:
            rest = [(serials[n], factor) for n, factor in terms if n != index.serial]
            limits.append(
                (dict(terms)[index.serial], self._sum(self.arguments.number(constant), rest))
            )
        if loop is self.tree[-1] and array in self.results:
            first = self.arguments.shared(Role.WINDOW, "first", bounds=(-(2**56), 2**56))
            limits.append((1, self.builder.integer("mul", first, -1)))
        return self.only_if(is_active, self.where(array, loop, limits))

    def delay(self, delay: int) -> Value:
        """A long one follows from a size, which code must not depend on."""
        return (
            self.arguments.number(delay) if delay > _LITERAL_DELAY else self.builder.constant(delay)
        )

    def _sum(self, total: Value, multiples: list[tuple[Value, int]]) -> Value:
        for value, factor in multiples:
            total = self.builder.integer("add", total, self.builder.integer("mul", value, factor))
        return total

    def where(self, array: Array, loop: Loop, limits: list[tuple[int, Value]]) -> Span:
        """Where `factor * index + rest` is zero or more, for each factor and rest."""
        b, (_, scale, delay) = self.builder, loop.axes[array]
        lows, highs, tests = [b.constant(-NEVER)], [b.constant(NEVER)], []
        for factor, rest in limits:
            if not factor:
                tests.append(b.compare("sge", rest, 0))
                continue
            bound = b.integer(
                "mul", b.floor_divide(rest, abs(factor)), -scale if factor > 0 else scale
            )
            (lows if factor * scale > 0 else highs).append(
                b.integer("add", bound, self.delay(delay))
            )
        return self.only_if(
            b.all_of(*tests), Span(b.greatest(*lows[1:] or lows), b.least(*highs[1:] or highs))
        )

    def only_if(self, condition: Value, span: Span) -> Span:
        b = self.builder
        return Span(
            b.select(condition, span.low, b.constant(NEVER)),
            b.select(condition, span.high, b.constant(-NEVER)),
        )

    def meet(self, *spans: Span) -> Span:
        lows, highs = zip(*spans, strict=True)
        return Span(self.builder.greatest(*lows), self.builder.least(*highs))

    def rest(self, form: Affine, outer: Mapping[Index, Value]) -> Value:
        """The form's value, without its term in the loop's own index."""
        terms = [
            (self.arguments.size(s) if isinstance(s, Size) else outer[s], factor)  # type: ignore[index]
            for s, factor in form.terms
            if isinstance(s, Size) or s in outer
        ]
        return self._sum(self.builder.constant(form.constant), terms)

    def at_least(self, span: Span, length: int) -> Span:
        b = self.builder
        is_long = b.compare("sle", b.integer("add", span.low, length - 1), span.high)
        return self.only_if(is_long, span) if length > 1 else span
