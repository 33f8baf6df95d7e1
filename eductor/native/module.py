"""Puts a program's native variables together as one LLVM module.

For each variable N, `@demandN` looks in its table and calls `@educeN` on a miss, and `@entryN` is
the way in from Python. A variable that is in Python, or a stream, has a table too: its `@educeN`
asks Python.
"""

from collections.abc import Callable, Sequence

from eductor.analysis.plan import Plan
from eductor.core import Variable
from eductor.native.assembler import Assembler, pointer
from eductor.native.calling import VALUE, ask, call, give, typed, write_slow_way
from eductor.native.render import Renderer
from eductor.native.requests import Requests
from eductor.native.runtime import State
from eductor.native.tables import Slot, TableCode, inner_dimensions, scattered_dimensions
from eductor.native.tags import width
from eductor.native.words import Mark, Pair
from eductor.routines.build import build_routine
from eductor.routines.steps import Compute
from eductor.sources import PagedSource, Source
from eductor.values import Value
from warehouse.pages import Field

_NOTHING = Pair(str(Mark.NONE.value), "0")


class ModuleWriter:
    def __init__(self, plan: Plan, native: list[Variable], requests: Requests, budget: int) -> None:
        self.plan = plan
        self.requests = requests
        self.runtime = requests.runtime
        self.tables: dict[Variable | Source, TableCode] = {}
        self._native = set(native)
        self._share = budget // (4 * len(plan.variables))
        self._inner_dimensions = inner_dimensions(plan)
        self._scattered = scattered_dimensions(plan)
        self._numbers: dict[Variable | Source, int] = {}
        self._unwritten: list[Variable | Source] = []
        self._functions: dict[str, Assembler] = {}
        self._declarations = {"frame": "declare ptr @llvm.frameaddress.p0(i32)"}
        for variable in native:
            self._write_entry(variable)
        while self._unwritten:
            self._write_functions(self._unwritten.pop())

    def text(self) -> str:
        functions = (function.text() for function in self._functions.values())
        return "\n".join([*self._declarations.values(), *functions])

    def entry_name(self, variable: Variable) -> str:
        return f"entry{self._number(variable)}"

    # What a routine needs

    def constant(self, value: Value) -> Pair:
        mark, word = self.runtime.boxes.constant(value)
        return Pair(str(int(mark)), str(word))

    def demand(self, code: Assembler, of: Variable | Source, coordinates: Sequence[str]) -> Pair:
        if isinstance(of, Variable):
            code.increase(self.runtime.address(State.DEMANDS), 1)
        elif not isinstance(of, PagedSource) or len(coordinates) > 1:
            return ask(code, self.runtime, self.requests.read(of, len(coordinates)), coordinates)
        return call(code, f"@demand{self._number(of)}", typed(coordinates))

    def keep(
        self, code: Assembler, variable: Variable, coordinates: Sequence[str], value: Pair
    ) -> None:
        self._number(variable)
        table = self.tables[variable]
        table.lookup(code, coordinates, "pages_claim").store(code, value)
        code.increase(table.table.address(Field.STORED), 1)

    def is_kept(self, code: Assembler, variable: Variable, coordinates: Sequence[str]) -> str:
        mark = self.tables[variable].lookup(code, coordinates, "pages_find").load(code).mark
        return code.emit(f"icmp ugt i8 {mark}, {Mark.BUSY.value}")

    def slow_way(
        self,
        code: Assembler,
        variable: Variable,
        step: Compute,
        operands: list[Pair],
        context: list[str],
    ) -> Pair:
        request = self.requests.primitive(variable, step)
        arguments = [f"i8 {mark}, i64 {word}" for mark, word in operands]
        function = self._slow_function(len(operands), len(context), step.primitive.is_strict)
        return call(code, function, [f"i64 {request}", *arguments, *typed(context)])

    def burn_fuel(self, code: Assembler, give_up: str) -> None:
        fuel = code.increase(self.runtime.address(State.FUEL), -1)
        onwards, empty = code.label(), code.label("refuel")
        code.branch(code.emit(f"icmp sgt i64 {fuel}, 0"), onwards, empty, is_likely=True)
        code.start(empty)
        reply = ask(code, self.runtime, self.requests.refuel)
        code.branch(code.emit(f"icmp ne i8 {reply.mark}, 0"), onwards, give_up)
        code.start(onwards)

    def too_far(self, code: Assembler, variable: Variable) -> None:
        ask(code, self.runtime, self.requests.too_far(variable))

    # The functions

    def _number(self, of: Variable | Source) -> int:
        if of not in self._numbers:
            self._numbers[of] = len(self._numbers)
            self._unwritten.append(of)
            self.tables[of] = self._new_table(of)
        return self._numbers[of]

    def _new_table(self, of: Variable | Source) -> TableCode:
        if isinstance(of, Source) or not (tag := self.plan.tags[of]):
            return TableCode(0, self._share)
        inner = self._inner_dimensions[of]
        axis = width(tag[: tag.index(inner) + 1]) - 1
        return TableCode(axis, self._share, width(tag), inner in self._scattered)

    def _function(self, name: str, parameters: Sequence[str], traits: str = "") -> Assembler:
        heading = f"internal {VALUE} {name}({', '.join(parameters)}) nounwind {traits}"
        self._functions[name] = Assembler(heading, self._declarations)
        return self._functions[name]

    def _write_entry(self, variable: Variable) -> None:
        name = f"@{self.entry_name(variable)}"
        code = self._functions[name] = Assembler(f"{VALUE} {name}(ptr %at)", self._declarations)
        axes = range(width(self.plan.tags[variable]))
        coordinates = [code.emit(f"load i64, ptr {code.offset('%at', 8 * axis)}") for axis in axes]
        code.increase(self.runtime.address(State.DEMANDS), 1)
        give(code, call(code, f"@educe{self._number(variable)}", typed(coordinates)))

    def _write_functions(self, of: Variable | Source) -> None:
        number, table = self._numbers[of], self.tables[of]
        rank = width(self.plan.tags[of]) if isinstance(of, Variable) else 1
        coordinates = [f"%c{axis}" for axis in range(rank)]

        code = self._function(f"@demand{number}", typed(coordinates), "alwaysinline")
        value = table.first_probe(code, coordinates, "miss").load(code)
        code.unless(code.emit(f"icmp ugt i8 {value.mark}, {Mark.BUSY.value}"), "miss", False)
        give(code, value)
        code.start("miss")
        give(code, call(code, f"@educe{number}", typed(coordinates)))

        code = self._function(f"@educe{number}", typed(coordinates), "noinline")
        if isinstance(of, Source):
            assert isinstance(of, PagedSource)
            self._write_stream(code, of, coordinates[0])
        elif of in self._native:
            renderer = Renderer(code, build_routine(self.plan, of), self, coordinates)
            self._write_educe(code, of, coordinates, renderer.body, renderer.give_up)
        else:
            request = self.requests.python_variable(of)
            self._write_educe(
                code, of, coordinates, lambda: ask(code, self.runtime, request, coordinates), "stop"
            )

    def _claim(
        self, code: Assembler, of: Variable | Source, coordinates: list[str]
    ) -> tuple[Slot, str]:
        """Return the value if it is kept. Otherwise go on, with its slot and the slot's mark."""
        slot = self.tables[of].lookup(code, coordinates, "pages_claim")
        value = slot.load(code)
        code.branch(code.emit(f"icmp ugt i8 {value.mark}, {Mark.BUSY.value}"), "kept", "missing")
        code.start("kept")
        give(code, value)
        code.start("missing")
        return slot, value.mark

    def _write_educe(
        self,
        code: Assembler,
        variable: Variable,
        coordinates: list[str],
        body: Callable[[], Pair],
        give_up: str,
    ) -> None:
        table = self.tables[variable]
        slot, mark = self._claim(code, variable, coordinates)
        epoch = code.load(table.table.address(Field.EPOCH))
        may_cycle = variable in self.plan.cycle_watchers
        if may_cycle:
            code.unless(code.emit(f"icmp ne i8 {mark}, {Mark.BUSY.value}"), "cycle")
            code.do(f"store i8 {Mark.BUSY.value}, ptr {slot.mark}")
        here = code.emit(
            f"ptrtoint ptr {code.emit('call ptr @llvm.frameaddress.p0(i32 0)')} to i64"
        )
        floor = code.load(self.runtime.address(State.STACK_FLOOR))
        code.unless(code.emit(f"icmp ugt i64 {here}, {floor}"), "too_deep")
        self.burn_fuel(code, give_up)
        result = body()
        code.increase(table.table.address(Field.STORED), 1)
        now = code.load(table.table.address(Field.EPOCH))
        code.unless(code.emit(f"icmp eq i64 {epoch}, {now}"), "moved")
        slot.store(code, result)
        give(code, result)
        code.start("moved")
        table.reclaim(code, coordinates).store(code, result)
        give(code, result)
        if may_cycle:
            code.start("cycle")
            give(code, ask(code, self.runtime, self.requests.cycle(variable), coordinates))
        code.start("too_deep")
        ask(code, self.runtime, self.requests.too_deep(variable))
        code.fall_into(give_up)
        table.search(code, coordinates, "pages_find").store(code, _NOTHING)
        give(code, _NOTHING)

    def _write_stream(self, code: Assembler, source: PagedSource, coordinate: str) -> None:
        """Python replies with the value, and stages a run of its neighbours for the table."""
        table, staging = self.tables[source], self.requests.staging
        self._claim(code, source, [coordinate])
        value = ask(code, self.runtime, self.requests.stream(source, table.table), [coordinate])
        code.unless(code.emit(f"icmp ne i8 {value.mark}, 0"), "done")
        table.lookup(code, [coordinate], "pages_claim").store(code, value)
        start, count = (code.load(self.runtime.address(State.MAILBOX + n)) for n in (0, 1))
        before = code.block
        code.fall_into("test")
        index = code.emit(f"phi i64 [0, %{before}], [%next, %stored]")
        code.unless(code.emit(f"icmp slt i64 {index}, {count}"), "done")
        marks, words = pointer(staging.marks.address), pointer(staging.words.address)
        staged = Slot(code.offset(marks, index), code.offset(words, index, "i64")).load(code)
        table.lookup(code, [code.emit(f"add i64 {start}, {index}")], "pages_claim").store(
            code, staged
        )
        code.fall_into("stored")
        code.do(f"%next = add i64 {index}, 1")
        code.jump("test")
        code.start("done")
        give(code, value)

    def _slow_function(self, operand_count: int, context_size: int, is_strict: bool) -> str:
        name = f"@slow{operand_count}_{context_size}_{is_strict:d}"
        if name not in self._functions:
            operands = [Pair(f"%m{n}", f"%w{n}") for n in range(operand_count)]
            context = [f"%c{axis}" for axis in range(context_size)]
            parameters = [
                "i64 %request",
                *(f"i8 {m}, i64 {w}" for m, w in operands),
                *typed(context),
            ]
            write_slow_way(
                self._function(name, parameters, "noinline cold"),
                self.runtime,
                operands,
                context,
                is_strict,
            )
        return name
