"""A stage's loops, as one LLVM module.

`@kernel` is given four words for each of the stage's dimensions: the first and last coordinates to
compute, and those of the interior. Along a row it takes the longest run that is in the interior
and reads no marked value, tries the interior's code on that, and does the rest a point at a time.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from eductor.blocks.buffers import Buffer
from eductor.blocks.general import write_point
from eductor.blocks.interior import Interior, evaluated
from eductor.blocks.intervals import Box
from eductor.blocks.loops import LONGEST_RUN
from eductor.blocks.program import BlockProgram
from eductor.blocks.schedule import Loops, Row, Stage, Sweep
from eductor.blocks.typed import Untypable
from eductor.core import Dimension, Variable
from eductor.native.assembler import Assembler
from eductor.native.calling import typed
from eductor.routines.steps import Routine
from eductor.sources import Source


class KernelWriter:
    """`plain` are the members for which no interior code could be written."""

    def __init__(
        self,
        program: BlockProgram,
        stage: Stage,
        routines: Mapping[Variable, Routine],
        buffers: Mapping[Variable | Source, Buffer],
        interior: Box,
    ) -> None:
        self.program = program
        self.stage = stage
        self.buffers = buffers
        self.interior = interior
        self.plain = set(stage.members)
        self.has_folds_ahead = False
        self._declarations: dict[str, str] = {}
        self._functions: list[Assembler] = []
        for number, member in enumerate(stage.members):
            coordinates = [f"%c{axis}" for axis in range(len(program.plan.tags[member]))]
            code = self._function(
                f"internal void @point{number}({_listed(coordinates)}) noinline nounwind"
            )
            write_point(code, routines[member], buffers, coordinates)
            self._functions.append(code)
        code = self.code = self._function("void @kernel(ptr %bounds) nounwind")
        self._bounds = {
            dimension: [
                code.emit(f"load i64, ptr {code.offset('%bounds', 4 * n + k, 'i64')}")
                for k in range(4)
            ]
            for n, dimension in enumerate(stage.dimensions)
        }
        self._loops(stage.loops, {})
        code.do("ret void")

    def text(self) -> str:
        functions = (function.text() for function in (*self._functions, self.code))
        return "\n".join([_marks_source(), *self._declarations.values(), *functions])

    def _function(self, heading: str) -> Assembler:
        return Assembler(heading, self._declarations)

    def _loops(self, loops: Loops, at: dict[Dimension, str]) -> None:
        if isinstance(loops, Variable):
            self._unmark(loops, at, "1")
            self._point(loops, at)
        elif isinstance(loops, Sweep):
            with self.code.counting(self._length(loops.dimension)) as number:
                here = {**at, loops.dimension: self._coordinate(loops, number)}
                for part in loops.parts:
                    self._loops(part, here)
        else:
            self._row(loops, at)

    def _length(self, dimension: Dimension) -> str:
        low, high = self._bounds[dimension][:2]
        return self.code.emit(f"add i64 {self.code.emit(f'sub i64 {high}, {low}')}, 1")

    def _coordinate(self, loop: Sweep | Row, number: str) -> str:
        low, high = self._bounds[loop.dimension][:2]
        return self.code.emit(
            f"add i64 {low}, {number}" if loop.step > 0 else f"sub i64 {high}, {number}"
        )

    def _point(self, variable: Variable, at: Mapping[Dimension, str]) -> None:
        coordinates = [at[dimension] for dimension in self.program.plan.tags[variable]]
        self.code.do(
            f"call void @point{self.stage.members.index(variable)}({_listed(coordinates)})"
        )

    def _unmark(self, variable: Variable, at: Mapping[Dimension, str], length: str) -> None:
        """A ring's slices are used again, so the marks of their last use must go."""
        code, buffer = self.code, self.buffers[variable]
        if buffer.ring is not None:
            access, done = buffer.access(code), code.label("unmarked")
            code.unless(access.is_marked(), done, is_likely=False)
            marks = access.mark_at(
                buffer.index(code, [at[d] for d in self.program.plan.tags[variable]])
            )
            code.do(f"call void @llvm.memset.p0.i64(ptr {marks}, i8 0, i64 {length}, i1 false)")
            code.fall_into(done)

    def _row(self, row: Row, outer: dict[Dimension, str]) -> None:
        code, length = self.code, self._length(row.dimension)
        for variable in row.variables:
            self._unmark(variable, {**outer, row.dimension: self._bounds[row.dimension][0]}, length)
        done, run = code.local("i64"), code.local("i64")
        more, singly, onwards, end = (
            code.label(hint) for hint in ("more", "singly", "onwards", "end")
        )
        code.do(f"store i64 0, ptr {done}")
        code.fall_into(more)
        number = code.emit(f"load i64, ptr {done}")
        code.unless(code.emit(f"icmp slt i64 {number}, {length}"), end, is_likely=False)
        code.do(f"store i64 1, ptr {run}")
        at = {**outer, row.dimension: self._coordinate(row, number)}
        if interior := self._interior(row, [*outer]):
            self._try_run(*interior, at, run, singly)
            code.jump(onwards)
        else:
            code.jump(singly)
        code.start(singly)
        with code.counting(code.emit(f"load i64, ptr {run}")) as offset:
            here = self._coordinate(row, code.emit(f"add i64 {number}, {offset}"))
            for variable in row.variables:
                self._point(variable, {**outer, row.dimension: here})
        code.fall_into(onwards)
        code.do(f"store i64 {code.emit(f'add i64 {number}, {code.emit(_load(run))}')}, ptr {done}")
        code.jump(more)
        code.start(end)

    def _interior(self, row: Row, outer: list[Dimension]) -> tuple[str, Interior] | None:
        name = f"@interior{len(self._functions)}"
        names = {dimension: f"%c{number}" for number, dimension in enumerate(outer)}
        parameters = _listed([*names.values(), "%first", "%count"])
        code = self._function(f"internal i1 {name}({parameters}) nounwind")
        interior = Interior(code, self.program, self.buffers, row, self.interior, names)
        try:
            interior.write()
        except Untypable:
            return None
        self._functions.append(code)
        self.plain -= set(row.variables)
        self.has_folds_ahead |= interior.has_folds_ahead
        return name, interior

    def _try_run(
        self, name: str, interior: Interior, at: dict[Dimension, str], run: str, singly: str
    ) -> None:
        """Leave the run's length in `run`. Go to `singly` if general code must do it."""
        code, row = self.code, interior.row
        tests = []
        for dimension, coordinate in at.items():
            low, high = self._bounds[dimension][2:]
            tests += [
                code.emit(f"icmp sle i64 {a}, {b}")
                for a, b in ((low, coordinate), (coordinate, high))
            ]
        code.unless(code.all_of(tests), singly, is_likely=False)
        low, high = self._bounds[row.dimension][2:]
        ahead = f"{high}, {at[row.dimension]}" if row.step > 0 else f"{at[row.dimension]}, {low}"
        left = code.emit(f"add i64 {code.emit(f'sub i64 {ahead}')}, 1")
        length = code.local("i64")
        longest = code.outside("i64", "llvm.smin.i64", "i64", left, str(LONGEST_RUN))
        code.do(f"store i64 {longest}, ptr {length}")
        for of, coordinates, stride in interior.watched:
            buffer, clear = self.buffers[of], code.label("clear")
            access = buffer.access(code)
            code.unless(access.is_marked(), clear, is_likely=False)
            marks = access.mark_at(
                buffer.index(code, [evaluated(code, affine, at) for affine in coordinates])
            )
            limit = code.emit(_load(length))
            found = code.emit(
                f"call i64 @unmarked_run(ptr {marks}, i64 {stride * row.step}, i64 {limit})"
            )
            code.do(f"store i64 {found}, ptr {length}")
            code.fall_into(clear)
        count = code.emit(_load(length))
        code.unless(code.emit(f"icmp sgt i64 {count}, 0"), singly, is_likely=False)
        code.do(f"store i64 {count}, ptr {run}")
        code.unless(code.emit(f"call i1 {name}({_listed([*at.values(), count])})"), singly)


def _load(local: str) -> str:
    return f"load i64, ptr {local}"


def _listed(words: Sequence[str]) -> str:
    return ", ".join(typed(words))


@cache
def _marks_source() -> str:
    return Path(__file__).with_name("marks.ll").read_text(encoding="utf-8")
