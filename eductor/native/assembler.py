"""Writes the text of one LLVM function."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import TypeAlias

# The weights of a branch whose first way is almost always taken.
LIKELY = '!{!"branch_weights", i32 2000, i32 1}'


# Predication gives one masked vector loop, which compiles sooner than a loop and its remainders.
_PARALLEL_LOOP = """\
!0 = distinct !{}
!1 = distinct !{!1, !{!"llvm.loop.parallel_accesses", !0}, !2}
!2 = !{!"llvm.loop.vectorize.predicate.enable", i1 true}"""

Gap: TypeAlias = "list[str | Gap]"


def _flattened(gap: Gap) -> Iterator[str]:
    for line in gap:
        if isinstance(line, str):
            yield line
        else:
            yield from _flattened(line)


def pointer(address: int) -> str:
    return f"inttoptr (i64 {address} to ptr)"


def real(value: float) -> str:
    return "0x" + struct.pack(">d", value).hex()


class Assembler:
    def __init__(self, heading: str, declarations: dict[str, str]) -> None:
        """`declarations` gathers, for the whole module, the outside functions that it calls."""
        self._all: Gap = [f"define {heading} {{"]
        self._lines = self._all
        self._access_group = ""
        self._declarations = declarations
        self._numbers = count()
        self.block = ""
        self.start("entry")
        self._locals = self.gap()

    def text(self) -> str:
        return "\n".join([*_flattened(self._all), "}"])

    def gap(self) -> Gap:
        """A place for code that can only be written later. No `phi` may span it."""
        gap: Gap = []
        self._lines.append(gap)
        return gap

    @contextmanager
    def filling(self, gap: Gap) -> Iterator[None]:
        outer = self._lines, self.block, self._access_group
        self._lines, self._access_group = gap, ""
        try:
            yield
        finally:
            self._lines, self.block, self._access_group = outer

    def local(self, type: str) -> str:
        with self.filling(self._locals):
            return self.emit(f"alloca {type}" + (", align 64" if type.startswith("[") else ""))

    @contextmanager
    def counting(self, count: str, is_parallel: bool = False) -> Iterator[str]:
        """A loop from 0 up to `count`. In a parallel one, no round reads what another wrote."""
        counter, test, done = self.local("i64"), self.label("test"), self.label("done")
        self.do(f"store i64 0, ptr {counter}")
        self.fall_into(test)
        number = self.emit(f"load i64, ptr {counter}")
        self.unless(self.emit(f"icmp slt i64 {number}, {count}"), done, is_likely=False)
        outer = self._access_group
        if is_parallel:
            self._declarations["parallel"] = _PARALLEL_LOOP
            self._access_group = ", !llvm.access.group !0"
        yield number
        self._access_group = outer
        self.do(f"store i64 {self.emit(f'add nuw nsw i64 {number}, 1')}, ptr {counter}")
        self.do(f"br label %{test}{', !llvm.loop !1' if is_parallel else ''}")
        self.start(done)

    def label(self, hint: str = "block") -> str:
        return f"{hint}{next(self._numbers)}"

    def start(self, label: str) -> None:
        self._lines.append(f"{label}:")
        self.block = label

    def do(self, instruction: str) -> None:
        is_access = self._access_group and instruction.startswith("store ")
        self._lines.append(f"  {instruction}{self._access_group if is_access else ''}")

    def emit(self, instruction: str) -> str:
        name = f"%v{next(self._numbers)}"
        is_access = self._access_group and instruction.startswith("load ")
        self._lines.append(f"  {name} = {instruction}{self._access_group if is_access else ''}")
        return name

    def load_if(self, condition: str, type: str, pointer: str) -> str:
        """Zero, with no access, where the condition fails. It vectorises as a masked load."""
        if condition == "true":
            return self.emit(f"load {type}, ptr {pointer}")
        result, loading, done = self.local(type), self.label(), self.label()
        self.do(f"store {type} zeroinitializer, ptr {result}")
        self.branch(condition, loading, done)
        self.start(loading)
        self.do(f"store {type} {self.emit(f'load {type}, ptr {pointer}')}, ptr {result}")
        self.fall_into(done)
        return self.emit(f"load {type}, ptr {result}")

    def jump(self, label: str) -> None:
        self.do(f"br label %{label}")

    def fall_into(self, label: str) -> None:
        self.jump(label)
        self.start(label)

    def branch(self, condition: str, then: str, otherwise: str, is_likely: bool = False) -> None:
        weights = f", !prof {LIKELY}" if is_likely else ""
        self.do(f"br i1 {condition}, label %{then}, label %{otherwise}{weights}")

    def unless(self, condition: str, label: str, is_likely: bool = True) -> None:
        """Go on if the condition holds, else to the label."""
        if condition != "true":
            onwards = self.label()
            self.branch(condition, onwards, label, is_likely)
            self.start(onwards)

    def all_of(self, conditions: list[str]) -> str:
        result = "true"
        for condition in conditions:
            if condition != "true":
                result = (
                    condition if result == "true" else self.emit(f"and i1 {result}, {condition}")
                )
        return result

    def load(self, address: int, type: str = "i64") -> str:
        return self.emit(f"load {type}, ptr {pointer(address)}")

    def store(self, value: str, address: int, type: str = "i64") -> None:
        self.do(f"store {type} {value}, ptr {pointer(address)}")

    def increase(self, address: int, by: int | str) -> str:
        total = self.emit(f"add i64 {self.load(address)}, {by}")
        self.store(total, address)
        return total

    def offset(self, base: str, by: int | str, type: str = "i8") -> str:
        return self.emit(f"getelementptr {type}, ptr {base}, i64 {by}")

    def outside(self, returns: str, function: str, type: str, *arguments: str) -> str:
        """Call a C function or an intrinsic, all of whose arguments are of one type."""
        # `nobuiltin` keeps LLVM from replacing a call with arithmetic that rounds differently.
        traits = (
            "" if function.startswith("llvm.") else " nobuiltin nounwind willreturn memory(none)"
        )
        types = ", ".join([type] * len(arguments))
        self._declarations[function] = f"declare {returns} @{function}({types}){traits}"
        return self.emit(
            f"call {returns} @{function}({', '.join(f'{type} {a}' for a in arguments)})"
        )
