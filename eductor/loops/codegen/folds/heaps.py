"""Two heaps that hold the lower and the upper half of some reals, any of which can be replaced."""

from eductor.loops.codegen.arguments import Arguments
from eductor.loops.codegen.buffers import Plane
from eductor.loops.codegen.ir import BITS, Value

ABSENT = 0  # the place of an element that is in neither heap
_LOWER, _UPPER = 2, 3  # the places of the roots


class Heaps:
    """Both are min-heaps, since the lower has its keys negated. It is the larger, if either is.

    They are interleaved: node `i` of a heap, counting from 1, is at the place `2 * i + side`. So
    the places in use are those from 2 up to `end`. An element is known by its slot, in a ring of
    `room` slots, which is a power of two.
    """

    def __init__(self, arguments: Arguments, room: int) -> None:
        b = self.builder = arguments.builder

        def plane(type: str) -> Plane:
            size = BITS[type] // 8
            address = arguments.scratch(size * (room + _UPPER + 2), is_private=True)
            return Plane(b, address, [b.constant(size)], type, is_scratch=True)

        self._keys, self._slots, self._places = plane("double"), plane("i32"), plane("i32")
        self._last_slot = arguments.number(room - 1)
        self._end = b.register(b.constant(_LOWER))

    @property
    def is_empty(self) -> Value:
        return self.builder.compare("eq", self.builder.get(self._end), _LOWER)

    def clear(self) -> None:
        self.builder.set(self._end, self.builder.constant(_LOWER))

    def slot(self, coordinate: Value) -> Value:
        return self.builder.integer("and", coordinate, self._last_slot)

    def place(self, slot: Value) -> Value:
        return self._load(self._places, slot)

    def leave_out(self, slot: Value) -> None:
        self._places.store([slot], self.builder.constant(ABSENT), self.builder.true)

    def median(self) -> Value:
        b, half = self.builder, self.builder.constant(0.5)
        lower, upper = (self._real(b.constant(root)) for root in (_LOWER, _UPPER))
        mean = b.real("fadd", b.real("fmul", half, lower), b.real("fmul", half, upper))
        return b.select(self._is_upper(b.get(self._end)), lower, mean)

    def add(self, real: Value, slot: Value, instead_of: Value) -> None:
        """In the place of another element, unless that is `ABSENT`."""
        b, end = self.builder, self.builder.get(self._end)
        grows = b.compare("eq", instead_of, ABSENT)
        b.set(self._end, b.select(grows, b.integer("add", end, 1), end))
        self._fill(b.select(grows, end, instead_of), real, slot)

    def remove(self, place: Value) -> None:
        b = self.builder
        with b.when(b.compare("ne", place, ABSENT)):
            b.set(self._end, last := b.integer("sub", b.get(self._end), 1))
            with b.when(b.compare("ne", place, last)):
                self._fill(place, self._real(last), self._load(self._slots, last))

    def _fill(self, hole: Value, real: Value, slot: Value) -> None:
        """If the real belongs in the other half, it changes places with that half's root."""
        b = self.builder
        key = self._signed(hole, real)
        other = b.integer("sub", b.constant(_UPPER), b.integer("and", hole, 1))
        rival = self._negated(self._load(self._keys, other))
        crosses = b.all_of(b.compare("slt", other, b.get(self._end)), b.compare("olt", key, rival))
        rival_slot = self._load(self._slots, other)
        self._settle(hole, b.select(crosses, rival, key), b.select(crosses, rival_slot, slot))
        with b.when(crosses):
            self._settle(other, self._negated(key), slot)

    def _settle(self, start: Value, key: Value, slot: Value) -> None:
        """Move a hole up or down its heap until the key fits there."""
        b = self.builder
        hole, side, end = b.register(start), b.integer("and", start, 1), b.get(self._end)
        with b.repeat():
            here = b.get(hole)
            b.break_if(b.compare("sle", here, _UPPER))
            parent = b.integer("or", b.integer("and", b.integer("ashr", here, 1), -2), side)
            above = self._load(self._keys, parent)
            b.break_if(b.compare("ole", above, key))
            self._put(here, above, self._load(self._slots, parent))
            b.set(hole, parent)
        with b.when(b.compare("eq", b.get(hole), start)), b.repeat():
            here = b.get(hole)
            left = b.integer("sub", b.integer("add", here, here), side)
            b.break_if(b.compare("sge", left, end))
            right = b.integer("add", left, 2)
            right = b.select(b.compare("slt", right, end), right, left)
            keys = [self._load(self._keys, child) for child in (right, left)]
            is_right = b.compare("olt", *keys)
            child, below = b.select(is_right, right, left), b.select(is_right, *keys)
            b.break_if(b.compare("ole", key, below))
            self._put(here, below, self._load(self._slots, child))
            b.set(hole, child)
        self._put(b.get(hole), key, slot)

    def _put(self, place: Value, key: Value, slot: Value) -> None:
        true = self.builder.true
        self._keys.store([place], key, true)
        self._slots.store([place], slot, true)
        self._places.store([slot], place, true)

    def _load(self, plane: Plane, at: Value) -> Value:
        value = plane.load([at], self.builder.true)
        return value if plane is self._keys else self.builder.shaped(value, "i64", 1)

    def _real(self, place: Value) -> Value:
        return self._signed(place, self._load(self._keys, place))

    def _signed(self, place: Value, real: Value) -> Value:
        return self.builder.select(self._is_upper(place), real, self._negated(real))

    def _is_upper(self, place: Value) -> Value:
        return self.builder.compare("ne", self.builder.integer("and", place, 1), 0)

    def _negated(self, real: Value) -> Value:
        return self.builder.real("fsub", self.builder.constant(-0.0), real)
