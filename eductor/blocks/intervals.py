"""Ranges of integers, boxes of them, and what the primitives do to them."""

from collections.abc import Mapping, Sequence
from math import inf, prod
from typing import Any, NamedTuple, TypeAlias

from eductor.analysis.footprints import BEHIND
from eductor.core import Dimension
from eductor.primitives.comparison import SYMBOLS


class Interval(NamedTuple):
    """Both ends are included. Each is an integer or infinite. False is 0 and true is 1."""

    low: Any
    high: Any

    @property
    def length(self) -> Any:
        return max(0, self.high - self.low + 1)

    @property
    def truth(self) -> bool | None:
        """The boolean that it must be, if there is only one."""
        return bool(self.low) if self.low == self.high else None

    def as_range(self) -> range:
        return range(self.low, self.high + 1)

    def hull(self, other: "Interval") -> "Interval":
        if not (self.length and other.length):
            return self if self.length else other
        return Interval(min(self.low, other.low), max(self.high, other.high))

    def meet(self, other: "Interval") -> "Interval":
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def holds(self, other: "Interval") -> bool:
        return bool(self.low <= other.low and other.high <= self.high)

    def times(self, sign: int) -> "Interval":
        return self if sign > 0 else Interval(-self.high, -self.low)


Box: TypeAlias = Mapping[Dimension, Interval]

ANYTHING = Interval(-inf, inf)
NOTHING = Interval(1, 0)
EITHER = Interval(0, 1)
WORD = Interval(-(2**63), 2**63 - 1)
# No block lies outside this, so sums and small multiples of coordinates can't overflow.
COORDINATES = Interval(-(2**40), 2**40)


def single(value: int) -> Interval:
    return Interval(int(value), int(value))


def volume(box: Box) -> Any:
    lengths = [interval.length for interval in box.values()]
    return prod(lengths) if all(lengths) else 0


def hull(first: Box, second: Box) -> dict[Dimension, Interval]:
    return {**first, **{d: first.get(d, NOTHING).hull(interval) for d, interval in second.items()}}


def of_range(extent: range) -> Interval:
    return Interval(extent.start, extent.stop - 1)


def transfer(operator: str, operands: Sequence[Interval]) -> Interval:
    """What a primitive, by its name, can give for integer operands in these ranges."""
    if not all(operand.length for operand in operands):
        return NOTHING
    result = _transfer(operator, operands)
    # Ends that large bound nothing useful, and left alone they would outgrow a float.
    return Interval(
        *(end if abs(end) < 2**100 else far for end, far in zip(result, ANYTHING, strict=True))
    )


def _transfer(operator: str, operands: Sequence[Interval]) -> Interval:
    match operator, operands:
        case "-", [a]:
            return a.times(-1)
        case "not", [a]:
            return Interval(1 - a.high, 1 - a.low)
        case "abs", [a]:
            return Interval(max(0, a.low, -a.high), max(a.high, -a.low))
        case "+", [a, b]:
            return Interval(a.low + b.low, a.high + b.high)
        case "-", [a, b]:
            return Interval(a.low - b.high, a.high - b.low)
        case "*", [a, b]:
            corners = [x * y if x and y else 0 for x in a for y in b]
            return Interval(min(corners), max(corners))
        case name, [a, b] if name == BEHIND:
            return Interval(a.low, min(a.high, b.high - 1))
        case "min" | "max", [a, b]:
            return Interval(*map(min if operator == "min" else max, a, b))
        case "div", [a, b] if b.low > 0 and a.low >= 0:
            return Interval(
                a.low // b.high if b.high < inf else 0, a.high // b.low if a.high < inf else inf
            )
        case "div", [a, _]:
            return Interval(min(a.low, -a.high), max(a.high, -a.low))
        case "mod" | "%", [a, b] if b.low > 0:
            if leaves_alone(a, b):
                return a
            return Interval(0 if a.low >= 0 or operator == "%" else 1 - b.high, b.high - 1)
        case _, [a, b] if operator in SYMBOLS:
            return _compared(SYMBOLS[operator], _transfer("-", [a, b]))
    return ANYTHING


def leaves_alone(dividend: Interval, modulus: Interval) -> bool:
    return bool(dividend.low >= 0 and dividend.high < modulus.low)


def satisfying(symbol: str, values: Interval, other: Interval) -> Interval:
    """The values for which `value symbol other` can be true."""
    if symbol == "!=":
        if other.low != other.high:
            return values
        return Interval(
            values.low + (values.low == other.low), values.high - (values.high == other.low)
        )
    low = {">": other.low + 1, ">=": other.low, "==": other.low}.get(symbol, -inf)
    high = {"<": other.high - 1, "<=": other.high, "==": other.high}.get(symbol, inf)
    return values.meet(Interval(low, high))


OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def _compared(symbol: str, difference: Interval) -> Interval:
    can_hold, can_fail = (
        satisfying(s, difference, single(0)).length for s in (symbol, OPPOSITES[symbol])
    )
    return Interval(0 if can_fail else 1, 1 if can_hold else 0)
