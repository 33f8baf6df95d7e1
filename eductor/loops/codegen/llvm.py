"""Renders the loop IR as LLVM's, as the function `kernel(words, thread)`."""

import struct
from functools import cache
from importlib.resources import files

from eductor.loops.codegen.ir import (
    ARITHMETIC,
    CASTS,
    Block,
    Branch,
    Register,
    Value,
)
from eductor.loops.control import Word

_PREFETCH_BYTES = 2048
_SUFFIXES = {"double": "f64", "float": "f32", "half": "f16"}
_RARE = '!{!"branch_weights", i32 1, i32 2000}'
# `nobuiltin` keeps LLVM from replacing a call with arithmetic that rounds differently.
_LIBRARY_TRAITS = " nobuiltin nounwind willreturn memory(none)"


def render(kernel: Block) -> str:
    return _Renderer().module(kernel)


@cache
def _waiting() -> str:
    return (files(__package__) / "waiting.ll").read_text()


def _type(of: Value | Register) -> str:
    return of.type if of.lanes == 1 else f"<{of.lanes} x {of.type}>"


def _suffix(of: Value) -> str:
    return f"v{of.lanes}" * (of.lanes > 1) + _SUFFIXES.get(of.type, of.type)


def _literal(number: int | float | bool) -> str:
    if isinstance(number, float):
        return "0x" + struct.pack(">d", number).hex()
    return str(number).lower()


class _Renderer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.names: dict[Value, str] = {}
        self.registers: dict[Register, str] = {}
        self.declarations: dict[str, str] = {}
        self.regions: dict[object, int] = {}  # of memory. No two of them overlap
        self.exits: list[str] = []
        self.failures: set[int] = set()

    def module(self, kernel: Block) -> str:
        self.block(kernel)
        for reason in sorted(self.failures):
            self.lines += ["br label %end", f"fail{reason}:"]
            for word in (reason, Word.STOP):
                self.do(f"store volatile i64 1, ptr {self.word(word)}")
        slots = [f"{name} = alloca {_type(register)}" for register, name in self.registers.items()]
        aliasing = ['!0 = !{!"memory"}']
        for number in self.regions.values():
            aliasing += [
                f'!{number - 1} = !{{!"region {number}", !0}}',
                f"!{number} = !{{!{number - 1}, !{number - 1}, i64 0}}",
            ]
        head = "define void @kernel(ptr %words, i64 %thread) nounwind {"
        body = [head, *slots, *self.lines, "br label %end", "end:", "ret void", "}"]
        return "\n".join([*body, *self.declarations.values(), *aliasing])

    def block(self, block: Block) -> None:
        for statement in block.statements:
            if isinstance(statement, Value):
                self.names[statement] = self.instruction(statement)
                continue
            label = f"b{len(self.lines)}"
            if isinstance(statement, Branch):
                weights = f", !prof {_RARE}" * statement.is_rare
                condition = self.typed(statement.condition)
                self.lines.append(f"br {condition}, label %{label}.1, label %{label}.0{weights}")
                for suffix, arm in (("1", statement.then), ("0", statement.otherwise)):
                    self.lines.append(f"{label}.{suffix}:")
                    self.block(arm)
                    self.lines.append(f"br label %{label}.end")
            else:
                self.lines += [f"br label %{label}", f"{label}:"]
                self.exits.append(f"{label}.end")
                self.block(statement)
                self.exits.pop()
                self.lines.append(f"br label %{label}")
            self.lines.append(f"{label}.end:")

    def name(self, value: Value) -> str:
        if value.constant is None:
            return self.names[value]
        literal = _literal(value.constant)
        return literal if value.lanes == 1 else f"splat ({value.type} {literal})"

    def typed(self, value: Value) -> str:
        return f"{_type(value)} {self.name(value)}"

    def emit(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def do(self, *lines: str) -> str:
        self.lines += lines
        return ""

    def call(self, returns: str, function: str, *arguments: tuple[str, str], tail: str = "") -> str:
        traits = "" if function.startswith("llvm.") else _LIBRARY_TRAITS
        types = ", ".join(type for type, _ in arguments)
        self.declarations[function] = f"declare {returns} @{function}({types}){traits}"
        call = f"call {returns} @{function}({', '.join(map(' '.join, arguments))}){tail}"
        return self.do(call) if returns == "void" else self.emit(call)

    def word(self, number: int) -> str:
        return self.emit(f"getelementptr i64, ptr %words, i64 {number}")

    def instruction(self, value: Value) -> str:
        operation, type, detail = value.operation, _type(value), value.detail
        typed, names = list(map(self.typed, value.operands)), list(map(self.name, value.operands))
        pairs = [(_type(operand), self.name(operand)) for operand in value.operands]
        if operation in ARITHMETIC:
            return self.emit(f"{operation} {typed[0]}, {names[1]}")
        if operation in CASTS:
            cast = self.emit(f"{operation} {typed[0]} to {type}")
            return self.emit(f"freeze {type} {cast}") if operation == "fptosi" else cast
        match operation:
            case "copy":
                return names[0]
            case "fneg" | "select":
                return self.emit(f"{operation} {', '.join(typed)}")
            case "compare":
                family = "fcmp" if value.operands[0].type == "double" else "icmp"
                return self.emit(f"{family} {detail} {typed[0]}, {names[1]}")
            case "overflows":
                both = self.call("{i64, i1}", f"llvm.s{detail}.with.overflow.i64", *pairs)
                return self.emit(f"extractvalue {{i64, i1}} {both}, 1")
            case "call":
                name = f"{detail}.{_suffix(value)}" if detail.startswith("llvm.") else detail
                return self.call(type, name, *pairs)
            case "offset":
                return self.emit(f"getelementptr i8, {typed[0]}, {typed[1]}")
            case "get":
                return self.emit(f"load {type}, ptr {self.register(detail)}")
            case "set":
                return self.do(f"store {typed[0]}, ptr {self.register(detail)}")
            case "load" | "store":
                return self.access(value)
            case "break":
                return self.jump(self.exits[-1])
            case "return":
                return self.jump("end")
            case "fail":
                self.failures.add(detail)
                return self.jump(f"fail{detail}")
            case "first_bit":
                return self.call("i64", "llvm.cttz.i64", *pairs, ("i1", "false"))
            case "steps" | "splat" | "vector" | "extract" | "reduce" | "reverse" | "bits":
                return self.on_lanes(value)
        return self.on_words(value)

    def jump(self, label: str) -> str:
        return self.do(f"br label %{label}", f"dead{len(self.lines)}:")

    def register(self, register: Register) -> str:
        return self.registers.setdefault(register, f"%r{len(self.registers)}")

    def on_lanes(self, value: Value) -> str:
        type, typed = _type(value), list(map(self.typed, value.operands))
        match value.operation:
            case "steps":
                return f"<{', '.join(f'{value.type} {lane}' for lane in range(value.lanes))}>"
            case "splat":
                first = self.emit(f"insertelement {type} poison, {typed[0]}, i32 0")
                zeros = f"<{value.lanes} x i32> zeroinitializer"
                return self.emit(f"shufflevector {type} {first}, {type} poison, {zeros}")
            case "vector":
                vector = "poison"
                for lane, element in enumerate(typed):
                    vector = self.emit(f"insertelement {type} {vector}, {element}, i32 {lane}")
                return vector
            case "reverse":
                order = ", ".join(f"i32 {lane}" for lane in reversed(range(value.lanes)))
                return self.emit(
                    f"shufflevector {typed[0]}, {type} poison, <{value.lanes} x i32> <{order}>"
                )
            case "bits":
                packed = f"i{value.operands[0].lanes}"
                return self.emit(
                    f"zext {packed} {self.emit(f'bitcast {typed[0]} to {packed}')} to i64"
                )
            case "extract":
                return self.emit(f"extractelement {typed[0]}, i32 {value.detail}")
        (reduced,) = value.operands
        function = f"llvm.vector.reduce.{value.detail}.{_suffix(reduced)}"
        return self.call(type, function, (_type(reduced), self.name(reduced)))

    def access(self, value: Value) -> str:
        """Its operands are an address or a vector of them, a mask, and for a store the value."""
        place, mask, *stored = value.operands
        moved = stored[0] if stored else value
        region = self.regions.setdefault(value.detail, 2 * len(self.regions) + 2)
        tail, type = f", !tbaa !{region}", _type(moved)
        if mask.constant and place.lanes == 1:
            if stored:
                return self.do(f"store {self.typed(moved)}, {self.typed(place)}, align 1{tail}")
            return self.emit(f"load {type}, {self.typed(place)}, align 1{tail}")
        if place.lanes == 1:  # the processor's own prefetching doesn't follow masked accesses
            ahead = self.emit(f"getelementptr i8, {self.typed(place)}, i64 {_PREFETCH_BYTES}")
            hints = (("i32", str(hint)) for hint in (int(bool(stored)), 3, 1))
            self.call("void", "llvm.prefetch.p0", ("ptr", ahead), *hints)
        verb = [["load", "store"], ["gather", "scatter"]][place.lanes > 1][bool(stored)]
        function = f"llvm.masked.{verb}.{_suffix(moved)}.{f'v{place.lanes}' * (place.lanes > 1)}p0"
        where = [(_type(place), self.name(place)), ("i32", "1"), (_type(mask), self.name(mask))]
        if stored:
            return self.call("void", function, (type, self.name(moved)), *where, tail=tail)
        return self.call(type, function, *where, (type, "zeroinitializer"), tail=tail)

    def on_words(self, value: Value) -> str:
        typed = list(map(self.typed, value.operands))
        match value.operation:
            case "words" | "thread":
                return f"%{value.operation}"
            case "argument":
                return self.emit(f"load {value.type}, ptr {self.word(value.detail)}")
            case "watch":
                return self.emit(f"load volatile i64, ptr {self.word(value.detail)}")
            case "note":
                return self.do(f"store volatile {typed[0]}, ptr {self.word(value.detail)}")
            case "claim":
                return self.emit(f"atomicrmw max {typed[0]}, {typed[1]} monotonic")
            case "count":
                return self.emit(f"atomicrmw add ptr {self.word(value.detail)}, {typed[0]} release")
        assert value.operation == "await"
        self.declarations["await"] = _waiting()
        words = [f"ptr {self.word(word)}" for word in (Word.STOP, Word.DONE)]
        return self.emit(f"call i1 @await({', '.join([*words, *typed])})")
