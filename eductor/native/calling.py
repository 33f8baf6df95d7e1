"""How compiled functions call one another, and how they call Python."""

from collections.abc import Sequence

from eductor.native.assembler import Assembler, pointer
from eductor.native.runtime import Runtime, State, library
from eductor.native.words import Mark, Pair

VALUE = "{i8, i64}"


def typed(coordinates: Sequence[str]) -> list[str]:
    return [f"i64 {coordinate}" for coordinate in coordinates]


def call(code: Assembler, function: str, arguments: Sequence[str]) -> Pair:
    value = code.emit(f"call {VALUE} {function}({', '.join(arguments)})")
    return Pair(*(code.emit(f"extractvalue {VALUE} {value}, {part}") for part in (0, 1)))


def give(code: Assembler, value: Pair) -> None:
    half = code.emit(f"insertvalue {VALUE} undef, i8 {value.mark}, 0")
    code.do(f"ret {VALUE} {code.emit(f'insertvalue {VALUE} {half}, i64 {value.word}, 1')}")


def ask(code: Assembler, runtime: Runtime, request: int | str, words: Sequence[str] = ()) -> Pair:
    for position, word in enumerate(words):
        code.store(word, runtime.address(State.MAILBOX + position))
    function = pointer(library().module.address("ask"))
    return call(code, function, [f"ptr {pointer(runtime.address())}", f"i64 {request}"])


def write_slow_way(
    code: Assembler, runtime: Runtime, operands: list[Pair], context: list[str], is_strict: bool
) -> None:
    """Give Python's reply to `%request`. If it is strict, `eod` comes first, and then an error."""
    for special in (Mark.EOD, Mark.ERROR) if is_strict else ():
        for operand in operands:
            found, onwards = code.label(), code.label()
            code.branch(code.emit(f"icmp eq i8 {operand.mark}, {special.value}"), found, onwards)
            code.start(found)
            give(code, operand)
            code.start(onwards)
    words = [
        part for mark, word in operands for part in (code.emit(f"zext i8 {mark} to i64"), word)
    ]
    give(code, ask(code, runtime, "%request", [*words, *context]))
