"""Routines as LLVM functions. A register holds both words of a value."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from eductor.core import Variable
from eductor.native.words import MARKS, Mark
from eductor.primitives import Primitive
from eductor.recursion.inlining import Given, Inliner
from eductor.recursion.linking import linked
from eductor.recursion.operations import Operations
from eductor.recursion.runtime import base, lists, scans
from eductor.recursion.runtime.base import BOOLEAN, INTEGER, MAILBOX, ROOTS, UNSETTLED, Value
from eductor.recursion.storage import Paging, Storage
from eductor.recursion.structure import Structure, fits_a_word
from eductor.recursion.subset import VALUE, WORD, Builder, Function, Term, constant, word
from eductor.recursion.warehousing import Warehousing, listed, parameters, watched
from eductor.routines import steps
from eductor.routines.steps import Literal, Operand, Position, Register
from eductor.sources import StreamSource
from eductor.spans import Span
from eductor.values import EOD, NOTHING, Kind

_MARKS_OF = {
    **{kind: [int(mark)] for kind, mark in MARKS.items()},
    Kind.INTEGER: [INTEGER, int(Mark.LARGE_INTEGER)],
}


class Site(NamedTuple):
    """A place where Python may be asked to apply a primitive, or the table with this number."""

    primitive: Primitive | int
    operands: int
    span: Span
    dimensions: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Rendering:
    """`@entry` gives the root's value at the state's coordinates."""

    text: str
    sites: list[Site]
    state_size: int


def render(structure: Structure) -> Rendering:
    module = _Module(structure)
    code, tag = (
        module.define(f"{VALUE} @entry(ptr %state)", ""),
        structure.plan.tags[structure.root],
    )
    at = [code.get(WORD, code.offset("%state", base.COORDINATES + 8 * n)) for n in range(len(tag))]
    code.do(f"ret {module.demand(code, structure.root, at, None)}")
    for variable in module.wanted:
        _Routine(module, variable)
    text = "\n".join([*module.declarations.values(), *(each.text() for each in module.functions)])
    return Rendering(linked(text, module.used), module.sites, module.warehousing.roots_end)


class _Module:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.storage = Storage(structure)
        self.functions: list[Builder] = []
        self.declarations: dict[str, str] = {}
        self.used: set[Function] = set()
        self.sites: list[Site] = []
        self.wanted: list[Variable] = []
        self.warehousing = Warehousing(self.storage, len(structure.arguments), self.define)
        self.operations = Operations(self.define, self.warehousing.activation)
        self.stream_caches = {
            source: self.warehousing.reserve(32 * scans.CACHED_PAGES)
            for source in structure.arguments
            if isinstance(source, StreamSource)
        }

    def define(self, heading: str, linkage: str = "internal ") -> Builder:
        self.functions.append(Builder(f"{linkage}{heading} nounwind", self.declarations, self.used))
        return self.functions[-1]

    def name(self, variable: Variable) -> str:
        if variable not in self.wanted:
            self.wanted.append(variable)
        return f"@educe{self.structure.numbers[variable]}"

    def demand(self, code: Builder, variable: Variable, at: list[Term], page: Term | None) -> Term:
        """A stream's reader looks in its page, and calls its routine only for a missing value."""
        paging = self.storage.paging.get(variable)
        if paging is None:
            return code.call_named(VALUE, self.name(variable), at)
        page = page or self.warehousing.page(code, paging, at)
        kept = code.call(base.read, self.warehousing.cell(code, variable, page, at))
        result, missing, done = code.local(VALUE), code.label(), code.label()
        code.put(kept, result)
        code.branch(code.is_true(word(code.head(kept))), done, missing)
        code.start(missing)
        code.put(code.call_named(VALUE, self.name(variable), [page, *at]), result)
        code.fall_into(done)
        return code.get(VALUE, result)


class _Routine:
    def __init__(self, module: _Module, variable: Variable) -> None:
        self.module, self.variable, self.warehousing = module, variable, module.warehousing
        inliner = Inliner(module.structure, module.storage, variable)
        self.routine, self.flags = inliner.routine, inliner.flags
        self.tags = module.structure.plan.tags
        self.at = parameters(self.tags[variable])
        self.paging = module.storage.paging.get(variable)
        given = listed([word("%page"), *self.at] if self.paging else self.at)
        code = self.code = module.define(
            f"{VALUE} {module.name(variable)}(ptr %state{given}) noinline"
        )
        self.places = {register: code.local(VALUE) for register in self.routine.registers}
        self.loop_ends: list[str] = []
        if self.paging:
            cell = self.warehousing.cell(code, variable, word("%page"), self.at)
            result = watched(code, cell, self.computed)
            code.call(base.write, cell, result)
            code.do(f"ret {result}")
        elif self.at:
            self.warehousing.recalled(code, self.tags[variable], self.computed)
        else:
            self.warehousing.constant(code, self.computed)

    def computed(self) -> Term:
        for flag in dict.fromkeys(self.routine.registers):
            if flag.kinds is Kind.BOOLEAN:
                self.code.put(constant(UNSETTLED), self.places[flag])
        for register, given in zip(self.routine.parameters, self.at, strict=True):
            value = given if given.type == VALUE else self.code.pair(INTEGER, given.name)
            self.code.put(value, self.places[register])
        self.block(self.routine.steps)
        return self.value(self.routine.result)

    # Operands

    def value(self, operand: Operand) -> Term:
        code = self.code
        match operand:
            case Register():
                return code.get(VALUE, self.places[operand])
            case Position(None, offset):
                return constant(Value(INTEGER, offset))
            case Position(Register(is_coordinate=True) as register, offset):
                return code.pair(
                    INTEGER, code.plus(word(code.word(self.value(register))), offset).name
                )
            case Position(Register() as register):
                return self.value(register)
            case Given(given, number):
                loaded = self.argument(number)
                is_word = fits_a_word(given)
                return (
                    code.pair(int(MARKS[operand.kinds]), code.word(loaded)) if is_word else loaded
                )
        assert isinstance(operand, Literal)
        return constant(_literal(operand.value))

    def argument(self, number: int) -> Term:
        return self.code.get(VALUE, self.code.offset("%state", ROOTS + 16 * number))

    def number(self, position: Position) -> Term:
        return word(self.code.word(self.value(position)))

    def coordinates(self, variable: Variable, positions: Sequence[Position]) -> list[Term]:
        pairs = zip(self.tags[variable], positions, strict=True)
        return [self.value(at) if d.is_opaque else self.number(at) for d, at in pairs]

    def assign(self, register: Register, value: Term) -> None:
        self.code.put(value, self.places[register])
        for flag in self.flags.get(register, ()):
            self.code.put(constant(UNSETTLED), self.places[flag])

    # Steps

    def block(self, block: Sequence[steps.Step]) -> None:
        for step in block:
            self.step(step)

    def step(self, step: steps.Step) -> None:
        code = self.code
        match step:
            case steps.Copy(target, source) if target.is_coordinate:
                value = self.value(source)
                if not isinstance(source, Position):
                    value = code.pair(INTEGER, code.call(scans.coordinate, value).name)
                self.assign(target, value)
            case steps.Copy(target, source):
                self.assign(target, self.value(source))
            case steps.Compute():
                self.compute(step)
            case steps.Demand(target, variable, positions):
                at = self.coordinates(variable, positions)
                page = self.page(variable, positions, at)
                self.assign(target, self.module.demand(code, variable, at, page))
            case steps.Keep(variable, positions, kept):
                code.call(base.write, self.cell(variable, positions), self.value(kept))
            case steps.Fetch():
                self.assign(step.target, self.fetched(step))
            case steps.Branch(test, then, otherwise):
                code.choose(
                    self.test(test), lambda: self.block(then), lambda: self.block(otherwise)
                )
            case steps.Loop(body):
                top = code.label("loop")
                self.loop_ends.append(code.label("end"))
                code.fall_into(top)
                code.call(base.spend, 1)
                self.block(body)
                code.jump(top)
                code.start(self.loop_ends.pop())
            case steps.Break():
                code.leave(f"br label %{self.loop_ends[-1]}")

    def test(self, test: steps.Test) -> str:
        code = self.code
        match test:
            case steps.Is(operand, truth):
                value = self.value(operand)
                parts = (code.head(value), BOOLEAN), (code.word(value), int(truth))
                return code.all_of([code.emit(f"icmp eq i64 {a}, {b}") for a, b in parts])
            case steps.OfKind(operands, kinds):
                return code.all_of([self.is_of(operand, kinds) for operand in operands])
            case steps.Below(low, high):
                return code.emit(f"icmp slt {self.number(low)}, {self.number(high).name}")
        return self.is_kept(self.coordinates(self.variable, test.coordinates))

    def is_kept(self, at: list[Term]) -> str:
        """Of the routine's own variable, in its own row."""
        code, paging, truth = self.code, self.paging, self.code.local("i1")
        assert paging

        def look_here() -> None:
            kept = code.call(
                base.read, self.warehousing.cell(code, self.variable, word("%page"), at)
            )
            code.put(Term("i1", code.is_true(word(code.head(kept)))), truth)

        def look_up() -> None:
            code.put(Term("i1", self.warehousing.is_kept(code, self.variable, at)), truth)

        code.choose(self.is_in_own_page(paging, at), look_here, look_up)
        return code.get("i1", truth).name

    def is_in_own_page(self, paging: Paging, at: list[Term]) -> str:
        here, there = (self.warehousing.page_number(self.code, paging, x) for x in (self.at, at))
        return self.code.emit(f"icmp eq {here}, {there.name}")

    def is_of(self, operand: Operand, kinds: Kind) -> str:
        code, truth = self.code, "false"
        head = code.head(self.value(operand))
        for kind in kinds:
            for mark in _MARKS_OF[kind]:
                truth = code.emit(f"or i1 {truth}, {code.emit(f'icmp eq i64 {head}, {mark}')}")
        return truth

    def page(
        self, variable: Variable, positions: Sequence[Position], at: list[Term]
    ) -> Term | None:
        """The page that has a stream's value. Near the routine's own context, it is its own."""
        code, paging = self.code, self.module.storage.paging.get(variable)
        if paging is None:
            return None
        pairs = enumerate(zip(positions, self.routine.parameters, strict=False))
        moved = {axis for axis, (position, own) in pairs if position != Position(own)}
        if paging != self.paging or not moved <= {paging.axis}:
            reader = self.variable, paging, *positions[: paging.axis], *positions[paging.axis + 1 :]
            hint = self.paging and self.warehousing.hint(code, self.paging, word("%page"), reader)
            return self.warehousing.page(code, paging, at, hint)
        if not moved:
            return word("%page")
        page = code.local(WORD)
        code.choose(
            self.is_in_own_page(paging, at),
            lambda: code.put(word("%page"), page),
            lambda: code.put(self.warehousing.page(code, paging, at), page),
        )
        return code.get(WORD, page)

    def cell(self, variable: Variable, positions: Sequence[Position]) -> Term:
        at = self.coordinates(variable, positions)
        page = self.page(variable, positions, at)
        assert page
        return self.warehousing.cell(self.code, variable, page, at)

    def fetched(self, step: steps.Fetch) -> Term:
        code, number = self.code, self.module.structure.arguments[step.source]
        at = [*map(self.number, step.coordinates)]
        if isinstance(step.source, StreamSource):
            cache = self.warehousing.root(code, self.module.stream_caches[step.source])
            return code.call(scans.fetch_from_stream, number, cache, *at)
        found = self.argument(number)
        for position in at:
            found = code.call(scans.fetch, found, position)
        return found

    def compute(self, step: steps.Compute) -> None:
        code, done = self.code, self.code.label("done")
        operands = [(self.value(operand), operand.kinds) for operand in step.operands]
        primitive: Primitive | int = step.primitive

        def give(result: Term) -> None:
            self.assign(step.target, result)
            code.jump(done)

        if step.primitive.table:
            primitive, outside = self.module.structure.arguments[step.primitive], code.label()
            found = code.call(lists.element, self.argument(primitive), operands[0][0])
            code.unless(code.is_true(word(code.head(found))), outside)
            give(found)
            code.start(outside)
        else:
            self.module.operations.write(code, step.primitive, operands, give)
        if step.primitive.is_strict:
            shown = [self.value(position) for _, position in step.context]
            for number, value in enumerate([*(value for value, _ in operands), *shown]):
                code.put(value, code.offset("%state", MAILBOX + 16 * number))
            names = tuple(name for name, _ in step.context)
            self.module.sites.append(Site(primitive, len(operands), step.span, names))
            give(code.call(scans.settle, len(self.module.sites) - 1, len(operands)))
        else:
            code.do("unreachable")
        code.start(done)


def _literal(value: object) -> Value:
    match value:
        case bool():
            return Value(BOOLEAN, int(value))
        case int():
            return Value(INTEGER, value)
        case float():
            return Value(base.REAL, struct.unpack("q", struct.pack("d", value))[0])
    return {EOD: base.END, NOTHING: Value(base.NOTHING, 0), (): base.EMPTY}[value]
