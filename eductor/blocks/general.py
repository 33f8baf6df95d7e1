"""The general code for one point of a block: the variable's own routine, reading from blocks.

It serves at edges, and wherever the interior's code meets something unusual.
"""

from collections.abc import Mapping, Sequence

from eductor.blocks.buffers import Buffer
from eductor.core import Variable
from eductor.native.assembler import Assembler
from eductor.native.descriptors import Field
from eductor.native.render import Renderer
from eductor.native.words import Boxes, Mark, Pair
from eductor.routines.steps import Compute, Routine
from eductor.sources import Source
from eductor.values import Error, Value

_UNKNOWN = Pair(str(Mark.NONE.value), "0")


def write_point(
    code: Assembler,
    routine: Routine,
    buffers: Mapping[Variable | Source, Buffer],
    coordinates: Sequence[str],
) -> None:
    """The body of a function that stores the variable's value at these coordinates."""
    renderer = Renderer(code, routine, _BlockLinker(buffers), coordinates)
    result, computed = renderer.body(), code.block
    code.jump("store")
    code.start(renderer.give_up)
    code.fall_into("store")
    mark, word = (
        code.emit(f"phi {type} [{value}, %{computed}], [{unknown}, %{renderer.give_up}]")
        for type, value, unknown in zip(("i8", "i64"), result, _UNKNOWN, strict=True)
    )
    buffer = buffers[routine.variable]
    access, index = buffer.access(code), buffer.index(code, coordinates)
    code.do(f"store i64 {word}, ptr {access.word_at(index)}")
    stored = code.emit(f"xor i8 {mark}, {buffer.usual_mark}")
    code.branch(code.emit(f"icmp eq i8 {stored}, 0"), "done", "mark", is_likely=True)
    code.start("mark")
    code.do(f"store i8 {stored}, ptr {access.mark_at(index)}")
    code.store("1", buffer.descriptor.address(Field.IS_MARKED))
    code.fall_into("done")
    code.do("ret void")


class _BlockLinker:
    """Never asks Python. An error is a mark with no message, and anything harder is unknown."""

    def __init__(self, buffers: Mapping[Variable | Source, Buffer]) -> None:
        self.buffers = buffers

    def constant(self, value: Value) -> Pair:
        mark, word = (Mark.ERROR, 0) if type(value) is Error else Boxes().encode(value)
        return Pair(str(int(mark)), str(word))

    def demand(self, code: Assembler, of: Variable | Source, coordinates: Sequence[str]) -> Pair:
        buffer = self.buffers[of]
        if buffer.extents is None:
            return _UNKNOWN
        access, outside, done = buffer.access(code), code.label("outside"), code.label("done")
        code.unless(access.is_inside(coordinates), outside)
        index = buffer.index(code, coordinates)
        if buffer.may_be_marked:
            value = access.load(index, buffer.usual_mark)
        else:
            value = Pair(buffer.usual_mark, code.emit(f"load i64, ptr {access.word_at(index)}"))
        inside = code.block
        code.jump(done)
        code.start(outside)
        code.fall_into(done)
        ways = zip(("i8", "i64"), value, _UNKNOWN, strict=True)
        return Pair(
            *(code.emit(f"phi {t} [{a}, %{inside}], [{b}, %{outside}]") for t, a, b in ways)
        )

    def slow_way(
        self,
        code: Assembler,
        variable: Variable,
        step: Compute,
        operands: list[Pair],
        context: list[str],
    ) -> Pair:
        # A primitive with no cases is here only to report a wrong type.
        mark = str((Mark.NONE if step.primitive.cases else Mark.ERROR).value)
        outcomes = [(f"i64 {operands[-1].word}, 0", Mark.ERROR)] if step.primitive.divides else []
        for special in (Mark.ERROR, Mark.EOD):
            outcomes += [(f"i8 {operand.mark}, {special.value}", special) for operand in operands]
        for comparison, outcome in outcomes:
            mark = code.emit(
                f"select i1 {code.emit(f'icmp eq {comparison}')}, i8 {outcome.value}, i8 {mark}"
            )
        return Pair(mark, "0")

    def keep(
        self, code: Assembler, variable: Variable, coordinates: Sequence[str], value: Pair
    ) -> None:
        raise AssertionError("a block's routine keeps nothing")

    def is_kept(self, code: Assembler, variable: Variable, coordinates: Sequence[str]) -> str:
        raise AssertionError("a block's routine never catches up")

    def burn_fuel(self, code: Assembler, give_up: str) -> None:
        """A launch is short enough as it is."""

    def too_far(self, code: Assembler, variable: Variable) -> None:
        """Giving up is all it takes."""
