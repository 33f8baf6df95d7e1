"""The code for a run of points away from the edges, where every value is of its usual kind.

Guards on coordinates are decided by the interior's box, so what is left is straight-line code that
LLVM can vectorise. The function gives false if any point needs the general code after all.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

from eductor.analysis.affine import Affine, applied, symbolic
from eductor.blocks.buffers import Buffer
from eductor.blocks.fusion import is_unrolled
from eductor.blocks.intervals import EITHER, Box, Interval
from eductor.blocks.loops import Context, looped, unrolled
from eductor.blocks.program import BlockProgram
from eductor.blocks.schedule import Row
from eductor.blocks.typed import FAILED, TYPES, FlaggingMachine, Typed, Untypable, truth
from eductor.core import (
    Apply,
    Constant,
    Coordinate,
    Dimension,
    Fold,
    If,
    Logic,
    Move,
    Node,
    Read,
    Reference,
    Variable,
)
from eductor.native import arrays
from eductor.native.assembler import Assembler
from eductor.primitives import OPERATORS
from eductor.primitives.checks import AS_COORDINATE
from eductor.primitives.comparison import ISEOD, ISERROR
from eductor.sources import Source
from eductor.values import Kind

_MOST_CARRIED = 4


class Watched(NamedTuple):
    """A read whose marks are looked at before a run. It moves along the row by `stride`."""

    of: Variable | Source
    coordinates: tuple[Affine, ...]
    stride: int


class Interior:
    """Writes a function of the outer loops' coordinates, `%first` and `%count`."""

    def __init__(
        self,
        code: Assembler,
        program: BlockProgram,
        buffers: Mapping[Variable | Source, Buffer],
        row: Row,
        box: Box,
        outer: Mapping[Dimension, str],
    ) -> None:
        self.code = code
        self.machine = FlaggingMachine(code)
        self.program = program
        self.buffers = buffers
        self.row = row
        self.box = box
        self.outer = {
            d: Typed(Kind.INTEGER, name, box[d], symbolic(d)) for d, name in outer.items()
        }
        self.watched: list[Watched] = []
        self.is_strided = False  # whether a read has stepped through memory by more than a word
        self.has_folds_ahead = False
        self._in_hand: dict[Variable, Typed] = {}
        self._carried: dict[Variable, list[str]] = {}
        self._bases = code.gap()  # LLVM won't lift a block's address out of a conditional load
        self._invariants = code.gap()  # for the reads that are the same all along the run
        self._ahead = code.gap()  # for what is done once, before the loop over the run
        self._number = ""

    def write(self) -> None:
        code = self.code
        with self._along_row() as (context, self._number):
            for variable in self.row.variables:
                self._in_hand[variable] = self._store(variable, context)
            for variable, registers in self._carried.items():
                type, value = TYPES[self._in_hand[variable].kind], self._in_hand[variable].name
                for register in registers:
                    older = code.emit(f"load {type}, ptr {register}")
                    code.do(f"store {type} {value}, ptr {register}")
                    value = older
        code.do(f"ret i1 {self.machine.is_sound()}")

    @contextmanager
    def _along_row(self) -> Iterator[tuple[Context, str]]:
        """A loop over the run. It gives the context, and the number of the point in the run."""
        code, row = self.code, self.row
        with code.counting("%count", is_parallel=not row.is_recurrent) as number:
            at = code.emit(f"{'add' if row.step > 0 else 'sub'} nsw i64 %first, {number}")
            yield {**self.outer, row.dimension: self._at(at)}, number

    def value(self, node: Node, context: Context) -> Typed:
        machine = self.machine
        match node:
            case Constant(value):
                return machine.constant(value)
            case Coordinate(dimension):
                return context[dimension]
            case Reference(variable):
                return self._read(variable, [context[d] for d in self.program.plan.tags[variable]])
            case Read(source, dimensions):
                return self._read(source, [context[d] for d in dimensions])
            case Apply(primitive, (operand,)) if primitive in (ISEOD, ISERROR):
                return truth(False) if self.value(operand, context).kind else FAILED
            case Apply(primitive, operands):
                return machine.apply(
                    primitive, [self.value(operand, context) for operand in operands]
                )
            case Move(body):
                targets = self.program.plan.ranks.moves(node).items()
                moved = {dimension: self.coordinate(to, context) for dimension, to in targets}
                return (
                    FAILED if FAILED in moved.values() else self.value(body, {**context, **moved})
                )
            case If(condition, then, otherwise):
                return self._choice(self.value(condition, context), then, otherwise, context)
            case Logic(True, left, right):
                return self._choice(
                    self.value(left, context), Constant(True), right, context, Kind.BOOLEAN
                )
            case Logic(False, left, right):
                return self._choice(
                    self.value(left, context), right, Constant(False), context, Kind.BOOLEAN
                )
        assert isinstance(node, Fold)
        return self._fold(node, context)

    def _fold(self, fold: Fold, context: Context) -> Typed:
        machine, code = self.machine, self.code
        assert fold.stop
        start, stop = self.coordinate(fold.start, context), self.coordinate(fold.stop, context)
        if not (start.kind and stop.kind):
            return FAILED
        if is_unrolled(fold):
            return unrolled(self, fold, context, start.interval.low, stop.interval.low)
        count = machine.apply(OPERATORS["-"], [stop, start])
        machine.require(code.emit(f"icmp sgt i64 {count.name}, 0"))
        if ahead := self._fold_ahead(fold, context, start, stop):
            return ahead(self._number)
        # After a failure the bounds may be anything at all.
        runs = code.emit(f"and i1 {machine.mask}, {machine.is_sound()}")
        count = count._replace(name=code.emit(f"select i1 {runs}, i64 {count.name}, i64 0"))
        return looped(self, fold, count, lambda: nullcontext((context, start, stop, "0")), False)(
            "0"
        )

    def _fold_ahead(
        self, fold: Fold, context: Context, start: Typed, stop: Typed
    ) -> Callable[[str], Typed] | None:
        """Run the fold for the whole run at once, if its length is the same all along the row."""
        code, row = self.code, self.row
        count = applied("-", [stop.affine, start.affine])
        if (
            row.is_recurrent
            or self.machine.mask != "true"
            or not count
            or row.dimension in count.terms
        ):
            return None
        if not all(self._is_in_loop_terms(at) for at in (*context.values(), start, stop)):
            return None

        @contextmanager
        def each_point() -> Iterator[tuple[Context, Typed, Typed, str]]:
            with self._along_row() as (loops, number):
                names = {dimension: at.name for dimension, at in loops.items()}

                def again(at: Typed) -> Typed:
                    assert at.affine
                    return at._replace(name=evaluated(code, at.affine, names))

                yield {d: again(at) for d, at in context.items()}, again(start), again(stop), number

        self.is_strided = False
        with code.filling(self._ahead):
            attempt = code.gap()
        with code.filling(attempt):
            names = {dimension: at.name for dimension, at in self.outer.items()}
            result = looped(
                self, fold, Typed(Kind.INTEGER, evaluated(code, count, names)), each_point, True
            )
        if self.is_strided:
            attempt.clear()
            return None
        self.has_folds_ahead = True
        return result

    def _is_in_loop_terms(self, at: Typed) -> bool:
        return at.affine is not None and at.affine.terms.keys() <= self.box.keys()

    def coordinate(self, node: Node, context: Context) -> Typed:
        value = self.value(node, context)
        return value if value.kind is Kind.INTEGER else self.machine.apply(AS_COORDINATE, [value])

    def _at(self, name: str) -> Typed:
        return Typed(Kind.INTEGER, name, self.box[self.row.dimension], symbolic(self.row.dimension))

    def _choice(
        self,
        condition: Typed,
        then: Node,
        otherwise: Node,
        context: Context,
        allowed: Kind = Kind.ANY,
    ) -> Typed:
        machine = self.machine
        if not condition.kind:
            return FAILED
        if condition.kind is not Kind.BOOLEAN:
            raise Untypable
        if (decided := condition.interval.truth) is not None:
            result = self.value(then if decided else otherwise, context)
        else:
            mask, arms = machine.mask, []
            for arm, holds in (
                (then, condition.name),
                (otherwise, machine.emit(f"xor i1 {condition.name}, true")),
            ):
                machine.mask = machine.emit(f"and i1 {mask}, {holds}")
                arms.append(self.value(arm, context))
            machine.mask = mask
            result = machine.select(condition.name, *arms)
        if result.kind not in allowed:
            raise Untypable
        return result

    def _read(self, of: Variable | Source, coordinates: Sequence[Typed]) -> Typed:
        names, ranges = [at.name for at in coordinates], self.program.ranges
        interval = ranges.of_variable(of) if isinstance(of, Variable) else ranges.of_source(of)
        if isinstance(of, Source) and arrays.element_type(of):
            value = self._read_array(of, coordinates)
        else:
            buffer = self.buffers[of]
            if buffer.extents is None:
                return self.machine.fail()
            is_inside = _are_inside(coordinates, buffer.extents)
            stride = self._stride(
                coordinates, [int(axis == buffer.inner) for axis in range(len(names))]
            )
            affines = tuple(
                at.affine for at in coordinates if at.affine and self._is_in_loop_terms(at)
            )
            is_watched = is_inside and stride is not None and len(affines) == len(names)
            if (
                is_watched
                and buffer.may_be_marked
                and Watched(of, affines, stride or 0) not in self.watched
            ):
                self.watched.append(Watched(of, affines, stride or 0))
            in_hand = (
                self._from_this_run(of, coordinates)
                if is_watched and isinstance(of, Variable)
                else None
            )
            if is_watched and of not in self.row.variables:
                in_hand = self._invariant(coordinates, lambda at: self._load(of, at, "true", False))
            inside = "true" if is_inside else buffer.access(self.code).is_inside(names)
            value = in_hand or self._load(
                of, names, inside, buffer.may_be_marked and not is_watched
            )
        if value.kind is Kind.REAL or not interval.length:
            return value
        return value._replace(
            interval=interval.meet(EITHER) if value.kind is Kind.BOOLEAN else interval
        )

    def _invariant(
        self, coordinates: Sequence[Typed], load: Callable[[list[str]], Typed]
    ) -> Typed | None:
        """Load before the loop, so that LLVM can see that an index built on it moves evenly."""
        affines = [at.affine for at in coordinates if at.affine]
        if not all(affine.terms.keys() <= self.outer.keys() for affine in affines):
            return None
        outer = {dimension: at.name for dimension, at in self.outer.items()}
        with self.code.filling(self._invariants):
            return load([evaluated(self.code, affine, outer) for affine in affines])

    def _read_array(self, source: Source, coordinates: Sequence[Typed]) -> Typed:
        assert source.dense is not None
        names = [at.name for at in coordinates]
        self._stride(
            coordinates,
            [int(abs(stride) == source.dense.itemsize) for stride in source.dense.strides],
        )
        if not source.dense.size:
            return self.machine.fail()

        def load(at: list[str]) -> Typed:
            return Typed(*arrays.load_element(self.code, source, at))

        if _are_inside(coordinates, [Interval(0, length - 1) for length in source.shape]):
            return self._invariant(coordinates, load) or load(names)
        inside = arrays.is_inside(self.code, source, names)
        self.machine.require(inside)
        return load([self.code.emit(f"select i1 {inside}, i64 {name}, i64 0") for name in names])

    def _stride(self, coordinates: Sequence[Typed], is_contiguous: Sequence[int]) -> int | None:
        """How a read moves through memory along the row, if that is by -1, 0 or 1."""
        stride = 0
        for at, contiguous in zip(coordinates, is_contiguous, strict=True):
            slope = at.affine.terms.get(self.row.dimension, 0) if at.affine else None
            if slope is None or abs(slope) > contiguous:
                self.is_strided = True
                return None
            stride += slope
        return stride

    def _load(
        self, of: Variable | Source, names: Sequence[str], inside: str, checks_mark: bool
    ) -> Typed:
        code, buffer = self.code, self.buffers[of]
        access, index = buffer.access(code), buffer.index(code, names)
        with code.filling(self._bases):
            marks, words = access.mark_at("0"), access.word_at("0")
        if inside != "true":
            self.machine.require(inside)
        if checks_mark:
            mark = code.load_if(inside, "i8", code.offset(marks, index))
            self.machine.require(code.emit(f"icmp eq i8 {mark}, 0"))
        type = "double" if buffer.kind is Kind.REAL else "i64"
        word = code.load_if(inside, type, code.offset(words, index, "i64"))
        return Typed(
            buffer.kind,
            code.emit(f"trunc i64 {word} to i1") if buffer.kind is Kind.BOOLEAN else word,
        )

    def _from_this_run(self, variable: Variable, coordinates: Sequence[Typed]) -> Typed | None:
        """A value of this row from a register, if it is the present one or a few points back."""
        if variable not in self.row.variables:
            return None
        back = 0
        for dimension, at in zip(self.program.plan.tags[variable], coordinates, strict=True):
            assert at.affine
            shift = at.affine.plus(symbolic(dimension), -1)
            if shift.terms or (shift.constant and dimension is not self.row.dimension):
                return None
            back -= shift.constant * self.row.step
        if back == 0:
            return self._in_hand[variable]._replace(affine=None)
        if back > _MOST_CARRIED:
            return None
        kind, registers = self.buffers[variable].kind, self._carried.setdefault(variable, [])
        while len(registers) < back:
            registers.append(self.code.local(TYPES[kind]))
            with self.code.filling(self._ahead):
                self._preload(variable, len(registers), registers[-1])
        return Typed(kind, self.code.emit(f"load {TYPES[kind]}, ptr {registers[back - 1]}"))

    def _preload(self, variable: Variable, back: int, register: str) -> None:
        code, buffer = self.code, self.buffers[variable]
        at = {d: coordinate.name for d, coordinate in self.outer.items()}
        at[self.row.dimension] = code.emit(f"sub i64 %first, {back * self.row.step}")
        value = self._load(
            variable, [at[d] for d in self.program.plan.tags[variable]], "true", False
        )
        code.do(f"store {TYPES[buffer.kind]} {value.name}, ptr {register}")

    def _store(self, variable: Variable, context: Context) -> Typed:
        code, buffer = self.code, self.buffers[variable]
        value = self.value(variable.body, context)
        if value.kind is not buffer.kind:
            raise Untypable
        index = buffer.index(code, [context[d].name for d in self.program.plan.tags[variable]])
        word = (
            f"i64 {code.emit(f'zext i1 {value.name} to i64')}"
            if value.kind is Kind.BOOLEAN
            else f"{TYPES[value.kind]} {value.name}"
        )
        code.do(f"store {word}, ptr {buffer.access(code).word_at(index)}")
        return value


def _are_inside(coordinates: Sequence[Typed], extents: Sequence[Interval]) -> bool:
    """Only an affine coordinate is sure to keep to its interval after something has failed."""
    pairs = zip(coordinates, extents, strict=True)
    return all(at.affine and extent.holds(at.interval) for at, extent in pairs)


def evaluated(code: Assembler, affine: Affine, names: Mapping[Any, str]) -> str:
    total = str(affine.constant)
    for symbol, coefficient in affine.terms.items():
        total = code.emit(
            f"add nsw i64 {total}, {code.emit(f'mul nsw i64 {names[symbol]}, {coefficient}')}"
        )
    return total
