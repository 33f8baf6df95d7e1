"""The loop IR: typed instructions on scalars and vectors, in nested branches and loops.

A value is defined once, and can be used later in its own block and in the blocks inside it. What
must outlive a block goes in a register.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

BITS = {"i1": 1, "i8": 8, "i16": 16, "i32": 32, "i64": 64, "half": 16, "float": 32, "double": 64}
WORD = (-(2**63), 2**63 - 1)

_ON_INTEGERS = ("add", "sub", "mul", "sdiv", "srem", "and", "or", "xor", "shl", "ashr", "lshr")
ARITHMETIC = frozenset([*_ON_INTEGERS, "fadd", "fsub", "fmul", "fdiv", "frem"])
CASTS = frozenset(["sext", "zext", "trunc", "sitofp", "fptosi", "fpext", "bitcast"])
# These have no value, and are run for their effect.
EFFECTS = frozenset(["set", "store", "fail", "note", "count", "break", "return"])


@dataclass(eq=False, slots=True, repr=False)
class Value:
    """An instruction and its result. An integer lies in `range`, even if a real carries it.

    A vector whose lanes go up in equal steps has a `ramp`: its first lane, and the step.
    """

    operation: str
    type: str
    lanes: int
    operands: "tuple[Value, ...]"
    detail: Any
    block: "Block"
    range: tuple[int, int] = WORD
    ramp: "tuple[Value, int] | None" = None

    @property
    def constant(self) -> Any:
        return self.detail if self.operation == "constant" else None


@dataclass(eq=False, slots=True)
class Register:
    type: str
    lanes: int
    range: tuple[int, int]


@dataclass(eq=False, slots=True, repr=False)
class Block:
    """The body of a loop runs again and again, until a `break` in it.

    If it is sure to run at least once, it may say which memory it `changes`. Loads of any other can
    then be lifted out of it.
    """

    parent: "Block | None" = None
    is_loop: bool = False
    statements: "list[Statement]" = field(default_factory=list)
    depth: int = 0
    changes: Collection[object] | None = None

    def encloses(self, other: "Block | None") -> bool:
        while other and other.depth > self.depth:
            other = other.parent
        return other is self


@dataclass(eq=False, slots=True)
class Branch:
    condition: Value
    then: Block
    otherwise: Block
    is_rare: bool = False


Statement: TypeAlias = Value | Branch | Block


def instructions(block: Block) -> Iterator[Value | Branch]:
    for statement in block.statements:
        if isinstance(statement, Block):
            yield from instructions(statement)
            continue
        yield statement
        if isinstance(statement, Branch):
            yield from instructions(statement.then)
            yield from instructions(statement.otherwise)


def remove_dead_code(kernel: Block) -> None:
    """Drop each instruction that no effect and no branch depends on."""
    writes: dict[object, list[Value]] = {}  # to each register, and to each plane of scratch memory
    waiting: list[Value] = []
    for each in instructions(kernel):
        if isinstance(each, Branch):
            waiting.append(each.condition)
        elif each.operation == "set" or (each.operation == "store" and each.detail.is_scratch):
            writes.setdefault(each.detail, []).append(each)
        elif each.operation in EFFECTS:
            waiting.append(each)
    live = set()
    while waiting:
        if (value := waiting.pop()) not in live:
            live.add(value)
            waiting += value.operands
            waiting += writes.pop(value.detail, ()) if value.operation in ("get", "load") else ()

    def sweep(block: Block) -> None:
        block.statements = [s for s in block.statements if not isinstance(s, Value) or s in live]
        for inner in block.statements:
            if not isinstance(inner, Value):
                for each in (inner,) if isinstance(inner, Block) else (inner.then, inner.otherwise):
                    sweep(each)

    sweep(kernel)


def verify(block: Block, defined: set[Value] | None = None) -> None:
    """Check that each value is defined before its uses, and that their types agree."""
    defined = set(defined or ())
    for statement in block.statements:
        if isinstance(statement, Block):
            verify(statement, defined)
            continue
        used = statement.operands if isinstance(statement, Value) else (statement.condition,)
        if any(value not in defined and value.constant is None for value in used):
            raise AssertionError("a value is used outside the block that defines it")
        shapes = {(value.type, value.lanes) for value in used}
        if isinstance(statement, Branch):
            is_sound = shapes == {("i1", 1)}
            verify(statement.then, defined)
            verify(statement.otherwise, defined)
        else:
            defined.add(statement)
            shape = statement.detail if statement.operation == "set" else statement
            is_uniform = statement.operation in ARITHMETIC or statement.operation == "set"
            is_sound = not is_uniform or shapes == {(shape.type, shape.lanes)}
        if not is_sound:
            raise AssertionError(f"operands of the wrong types: {shapes}")


def show_kernel(kernel: Block) -> str:
    names: dict[Value | Register, str] = {}
    memories: dict[object, str] = {}

    def name(of: Value | Register) -> str:
        if isinstance(of, Value) and of.constant is not None:
            return str(of.constant)
        return names.setdefault(of, f"{'r' if isinstance(of, Register) else 'v'}{len(names)}")

    def lines(block: Block, indent: str) -> Iterator[str]:
        for each in block.statements:
            if isinstance(each, Block):
                yield from (f"{indent}loop", *lines(each, indent + "  "))
            elif isinstance(each, Branch):
                yield from (f"{indent}if {name(each.condition)}", *lines(each.then, indent + "  "))
                if each.otherwise.statements:
                    yield from (f"{indent}else", *lines(each.otherwise, indent + "  "))
            else:
                detail = name(each.detail) if isinstance(each.detail, Register) else each.detail
                if each.operation in ("load", "store"):
                    detail = memories.setdefault(each.detail, f"memory{len(memories)}")
                words = [each.operation, *([] if detail is None else [str(detail)])]
                shape = each.type + f" x {each.lanes}" * (each.lanes > 1)
                result = "" if each.operation in EFFECTS else f"{name(each)}: {shape} = "
                yield indent + result + " ".join([*words, *map(name, each.operands)])

    return "\n".join(lines(kernel, ""))
