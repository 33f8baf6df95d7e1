"""Lucid's values in compiled code: a machine value, and a few bits beside it.

The bits say that it is really `eod`, an error, or unknown, or that it is an integer carried in a
real. Most are the constant false, and cost nothing. Unknown outranks `eod`, and that an error.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from eductor.loops.codegen.builder import Builder, Range, hull, meet, narrowest
from eductor.loops.codegen.ir import WORD, Register, Value
from eductor.loops.refusal import Refusal
from eductor.sources.columns import LARGEST_CARRIED, Mark
from eductor.values import Kind

CARRIED = (-LARGEST_CARRIED, LARGEST_CARRIED)


@dataclass(frozen=True, slots=True)
class Datum:
    """One of kind NUMBER is a real or, where `is_integer`, an integer. NONE has no value."""

    kind: Kind
    value: Value
    is_integer: Value
    eod: Value
    error: Value
    unknown: Value

    @property
    def bits(self) -> dict[Mark, Value]:
        return {
            Mark.INTEGER: self.is_integer,
            Mark.EOD: self.eod,
            Mark.ERROR: self.error,
            Mark.UNKNOWN: self.unknown,
        }

    @property
    def lanes(self) -> int:
        return max(part.lanes for part in (self.value, *self.bits.values()))

    @property
    def cell(self) -> "Cell":
        marks = sum(mark for mark, bit in self.bits.items() if bit.constant is not False)
        bounds = hull(self.value.range, (0, 0)) if Kind.INTEGER in self.kind else (0, 0)
        return Cell(self.kind, bounds, marks)


class Cell(NamedTuple):
    """The type of a place that holds data: their kind, their range if integers, and their marks."""

    kind: Kind = Kind.NONE
    range: Range = (0, 0)
    marks: int = 0

    def join(self, other: "Cell") -> "Cell":
        kind = self.kind | other.kind
        if Kind.BOOLEAN in kind and kind is not Kind.BOOLEAN:
            raise Refusal("a value may be a number or a boolean")
        bounds = hull(self.range, other.range)
        bounds = meet(bounds, CARRIED) if kind is Kind.NUMBER else bounds
        return Cell(kind, bounds, self.marks | other.marks | Mark.INTEGER * (kind is Kind.NUMBER))

    @property
    def stored_as(self) -> str:
        return "double" if Kind.REAL in self.kind else narrowest(self.range)


class Data:
    """Makes and combines data."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder

    def plain(self, kind: Kind, value: Value) -> Datum:
        false = self.builder.false
        return Datum(kind, value, false, false, false, false)

    def constant(self, number: int | float | bool) -> Datum:
        kinds = {bool: Kind.BOOLEAN, int: Kind.INTEGER, float: Kind.REAL}
        return self.plain(kinds[type(number)], self.builder.constant(number))

    def zero(self, kind: Kind) -> Value:
        return self.builder.constant(
            0.0 if Kind.REAL in kind else 0 if Kind.INTEGER in kind else False
        )

    def special(self, mark: Mark) -> Datum:
        bits = {each: self.builder.constant(each is mark) for each in Mark}
        return Datum(Kind.NONE, self.builder.false, *bits.values())

    def is_special(self, datum: Datum) -> Value:
        return self.builder.any_of(datum.eod, datum.error, datum.unknown)

    def after(self, operands: list[Datum], result: Datum) -> Datum:
        """The result, unless an operand is special: the strict rule."""
        b = self.builder
        eod = b.any_of(*(operand.eod for operand in operands))
        error = b.any_of(*(operand.error for operand in operands))
        unknown = b.any_of(*(operand.unknown for operand in operands))
        return replace(
            result,
            eod=b.any_of(eod, b.unless(error, result.eod)),
            error=b.any_of(error, result.error),
            unknown=b.any_of(unknown, b.unless(b.any_of(eod, error), result.unknown)),
        )

    def converted(self, datum: Datum, kind: Kind) -> Datum:
        """The datum in the form of a kind that includes its own."""
        b = self.builder
        if datum.kind is Kind.NONE:
            datum = replace(datum, kind=kind & Kind.REAL or kind, value=self.zero(kind))
        if kind is Kind.NUMBER and datum.kind is Kind.INTEGER:
            unknown = b.any_of(datum.unknown, b.is_outside(datum.value, CARRIED))
            real = b.carrying(b.to_real(datum.value), meet(datum.value.range, CARRIED))
            return Datum(kind, real, b.true, datum.eod, datum.error, unknown)
        if kind is Kind.NUMBER and datum.kind is Kind.REAL:
            return replace(datum, kind=kind, value=b.carrying(datum.value, (0, 0)))
        assert datum.kind is kind
        return datum

    def select(self, condition: Value, then: Datum, otherwise: Datum) -> Datum:
        if condition.constant is not None:
            return then if condition.constant else otherwise
        kind = then.cell.join(otherwise.cell).kind
        first, second = self.converted(then, kind), self.converted(otherwise, kind)
        if Kind.NONE in (then.kind, otherwise.kind):
            value = first.value if then.kind else second.value
        else:
            value = self.builder.select(condition, first.value, second.value)
        pairs = zip(first.bits.values(), second.bits.values(), strict=True)
        return Datum(kind, value, *(self.builder.select(condition, *pair) for pair in pairs))


class Slot:
    """Registers that hold a datum of one type."""

    def __init__(
        self, data: Data, cell: Cell, lanes: int = 1, initial: Datum | None = None
    ) -> None:
        self.data, self.cell, b = data, cell, data.builder
        bounds = cell.range if Kind.INTEGER in cell.kind else WORD
        self.value = b.register(data.zero(cell.kind), lanes, bounds)
        self.bits = {mark: b.register(b.false, lanes) for mark in Mark if mark & cell.marks}
        if initial:
            self.set(initial)

    def get(self) -> Datum:
        b = self.data.builder
        bits = (b.get(self.bits[mark]) if mark in self.bits else b.false for mark in Mark)
        return Datum(self.cell.kind, b.get(self.value), *bits)

    def set(self, datum: Datum) -> None:
        for register, value in self._assignments(self.data.converted(datum, self.cell.kind)):
            self.data.builder.set(register, value)

    def _assignments(self, datum: Datum) -> Iterator[tuple[Register, Value]]:
        yield self.value, datum.value
        for mark, bit in datum.bits.items():
            if mark in self.bits:
                yield self.bits[mark], bit
            else:
                assert bit.constant is False, "the slot has no room for a mark"
