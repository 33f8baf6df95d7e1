"""Keeps a recurrence's latest values in registers, so that the next round needn't load them."""

from collections.abc import Mapping

from eductor.loops.codegen.context import Context
from eductor.loops.codegen.ir import Value
from eductor.loops.codegen.values import Datum, Slot
from eductor.loops.equations.algebra import at, shift_from
from eductor.loops.equations.expressions import Array, Expr, Index, Load, loads
from eductor.loops.schedule.tree import Loop

_FURTHEST = 4  # rounds back


class Forwarding:
    """For the arrays that every round of an innermost loop computes, given with their bodies."""

    def __init__(self, bodies: Mapping[Array, Expr], loops: tuple[Loop, ...]) -> None:
        self.loop = loops[-1]
        self._bodies = bodies
        self.ages: dict[Array, dict[Load, int]] = {reader: {} for reader in bodies}
        self.depths: dict[Array, int] = {}
        for reader, body in bodies.items():
            for load in loads(body):
                age = _age(reader, load, loops) if load.array in bodies else None
                if age is not None:
                    self.ages[reader][load] = age
                    self.depths[load.array] = max(age, self.depths.get(load.array, 0))
        self.deferred: set[Array] = set()
        self._history: dict[Array, list[Slot]] = {}
        self._current: dict[Array, Datum] = {}

    def defer_stores(self, context: Context, equations: Mapping[Array, Expr]) -> None:
        """Keep short rings in registers alone until the loop ends, if nothing in it loads them."""
        loaded = {
            load.array
            for reader in self.loop.axes
            for load in loads(self._bodies.get(reader, equations[reader]))
            if load not in self.ages.get(reader, ())
        }
        for array in self._bodies.keys() - loaded:
            length = context.buffers[array].ring_length(self.loop.axes[array].along)
            if length and length <= _FURTHEST and not array.scattered:
                self.deferred.add(array)
                self.depths[array] = max(length, self.depths.get(array, 0))
        self.depths = {array: self.depths[array] for array in self._bodies if array in self.depths}

    def finish(self, context: Context, indices: Mapping[Array, Mapping[Index, Value]]) -> None:
        """After the loop: make the stores that were put off. `indices` are the last round's."""
        for array in filter(self.deferred.__contains__, self.depths):
            for age, slot in reversed(list(enumerate(self._history[array]))):
                place = self._place(context, array, indices[array], age)
                context.buffers[array].store(place, slot.get(), context.builder.true)

    def _place(
        self, context: Context, array: Array, indices: Mapping[Index, Value], age: int
    ) -> list[Value]:
        along, scale, _ = self.loop.axes[array]
        earlier = context.builder.integer("sub", indices[along], age * scale)
        return [earlier if index is along else indices[index] for index in array.indices]

    def start(
        self, context: Context, indices: Mapping[Array, Mapping[Index, Value]], mask: Value
    ) -> None:
        """Before the loop: load what its first round needs. `indices` are that round's."""
        for array, depth in self.depths.items():
            buffer = context.buffers[array]
            lanes = max(value.lanes for value in indices[array].values())
            places = (self._place(context, array, indices[array], 1 + age) for age in range(depth))
            self._history[array] = [
                Slot(context.data, buffer.cell, lanes, buffer.load(place, mask)) for place in places
            ]

    def known(self, reader: Array) -> dict[Expr, Datum]:
        return {
            load: self._history[load.array][age - 1].get() if age else self._current[load.array]
            for load, age in self.ages.get(reader, {}).items()
            if age or load.array in self._current
        }

    def note(self, array: Array, datum: Datum) -> None:
        self._current[array] = datum

    def end_round(self) -> None:
        for array, slots in self._history.items():
            newer = [self._current[array], *(slot.get() for slot in slots)]
            for slot, datum in zip(slots, newer, strict=False):
                slot.set(datum)


def _age(reader: Array, load: Load, loops: tuple[Loop, ...]) -> int | None:
    """How many rounds of the innermost loop ago the value was stored, if only a few."""
    ages, place = [], dict(zip(load.array.indices, load.place, strict=True))
    for loop in loops:
        own, other = loop.axes[reader], loop.axes[load.array]
        shift = shift_from(place[other.along], at(own.along))
        if shift is None or own.scale != other.scale or load.array.scattered:
            return None
        ages.append(own.delay - other.delay - shift * own.scale)
    return ages[-1] if not any(ages[:-1]) and 0 <= ages[-1] <= _FURTHEST else None
