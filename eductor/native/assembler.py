"""Writes the text of one LLVM function."""

import struct
from itertools import count

# The weights of a branch whose first way is almost always taken.
LIKELY = '!{!"branch_weights", i32 2000, i32 1}'


def pointer(address: int) -> str:
    return f"inttoptr (i64 {address} to ptr)"


def real(value: float) -> str:
    return "0x" + struct.pack(">d", value).hex()


class Assembler:
    def __init__(self, heading: str, declarations: dict[str, str]) -> None:
        """`declarations` gathers, for the whole module, the outside functions that it calls."""
        self._lines = [f"define {heading} {{"]
        self._declarations = declarations
        self._numbers = count()
        self.block = ""
        self.start("entry")

    def text(self) -> str:
        return "\n".join([*self._lines, "}"])

    def label(self, hint: str = "block") -> str:
        return f"{hint}{next(self._numbers)}"

    def start(self, label: str) -> None:
        self._lines.append(f"{label}:")
        self.block = label

    def do(self, instruction: str) -> None:
        self._lines.append(f"  {instruction}")

    def emit(self, instruction: str) -> str:
        name = f"%v{next(self._numbers)}"
        self._lines.append(f"  {name} = {instruction}")
        return name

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
