"""What compiled code can ask of Python. Each method gives the number to ask by."""

from collections import Counter
from collections.abc import Callable
from typing import NoReturn

from eductor.analysis.plan import Plan
from eductor.core import Variable
from eductor.demands import Scan
from eductor.native.runtime import Runtime, StackFull, State, TooFar
from eductor.native.tags import decoded
from eductor.primitives.evaluation import evaluator
from eductor.routines.steps import Compute
from eductor.sources import PagedSource, Source
from eductor.values import EOD, Value
from warehouse.memory import Memory
from warehouse.pages import PagedTable

_FUEL = 2**17  # steps between polls: about a millisecond
_FUEL_PER_CROSSING = 64
_FUEL_PER_PRIMITIVE = 1024  # more, since one on huge integers can be slow
_FUEL_FIELD = State.FUEL.value
_LONGEST_RUN = 1024


class Cycle(Exception):
    """Holds a variable that demands itself, and the coordinates at which it does."""


class Staging:
    def __init__(self) -> None:
        self.marks, self.words = Memory(_LONGEST_RUN), Memory(8 * _LONGEST_RUN)


class Requests:
    """`slow_calls` counts, for each variable, the operations that it has left to Python."""

    def __init__(
        self,
        plan: Plan,
        runtime: Runtime,
        poll: Callable[[], None],
        python: Callable[[Scan], None],
    ) -> None:
        self.plan = plan
        self.runtime = runtime
        self.staging = Staging()
        self.slow_calls: Counter[Variable] = Counter()
        self._poll = poll
        self._python = python
        self._steps = 0
        runtime.state[State.FUEL] = _FUEL
        self.refuel = runtime.request(self._refuel)

    @property
    def steps(self) -> int:
        """How many values and rounds of loops compiled code has done."""
        return self._steps + _FUEL - self.runtime.state[State.FUEL]

    def primitive(self, variable: Variable, step: Compute) -> int:
        evaluate = evaluator(step.primitive, step.span, [name for name, _ in step.context])
        decode, split = self.runtime.boxes.decode, 2 * len(step.operands)
        end = split + len(step.context)

        def serve(words: memoryview) -> Value:
            operands = list(map(decode, words[:split:2], words[1:split:2]))
            coordinates = words[split:end].tolist()
            self.slow_calls[variable] += 1
            self._cross(_FUEL_PER_PRIMITIVE)
            return evaluate(operands, *coordinates)

        return self.runtime.request(serve)

    def python_variable(self, variable: Variable) -> int:
        def serve(words: memoryview) -> Value:
            scan = Scan(variable, self._coordinates(variable, words))
            self._cross()
            self._python(scan)
            return scan.values[0]

        return self.runtime.request(serve)

    def read(self, source: Source, rank: int) -> int:
        def serve(words: memoryview) -> Value:
            self._cross()
            return source.value(*words[:rank])

        return self.runtime.request(serve)

    def stream(self, source: PagedSource, table: PagedTable) -> int:
        """Also stages a run of values, and leaves its start and length in the mailbox."""
        boxes, marks, staged = (
            self.runtime.boxes,
            self.staging.marks.bytes,
            self.staging.words.words,
        )

        def serve(words: memoryview) -> Value:
            position = words[0]
            self._cross()
            page = source.page(position)
            words[1] = 0
            if page is None:
                return EOD
            start, values = page
            # The newest value's neighbours came one at a time, and are in the table already.
            if position - start + 1 < len(values):
                length = min(_LONGEST_RUN, table.slot_count // 4)
                first = position - position % length - start
                run = values[max(0, first) : first + length]
                boxes.encode_all(run, marks, staged)
                words[0], words[1] = start + max(0, first), len(run)
            return values[position - start]

        return self.runtime.request(serve)

    def cycle(self, variable: Variable) -> int:
        return self._raising(lambda words: Cycle(variable, self._coordinates(variable, words)))

    def too_deep(self, variable: Variable) -> int:
        return self._raising(lambda _: StackFull(variable))

    def too_far(self, variable: Variable) -> int:
        return self._raising(lambda _: TooFar(variable))

    def _coordinates(self, variable: Variable, words: memoryview) -> tuple[Value, ...]:
        return decoded(self.plan.tags[variable], words, self.runtime.boxes)

    def _raising(self, exception: Callable[[memoryview], Exception]) -> int:
        def serve(words: memoryview) -> NoReturn:
            raise exception(words)

        return self.runtime.request(serve)

    def _cross(self, fuel: int = _FUEL_PER_CROSSING) -> None:
        """A crossing takes as long as many steps, so it brings the next poll nearer."""
        self.runtime.state[_FUEL_FIELD] -= fuel
        self._steps -= fuel

    def _refuel(self, _: memoryview) -> bool:
        self._steps = self.steps
        self.runtime.state[State.FUEL] = _FUEL
        self._poll()
        return True
