"""What all the code for one kernel shares: its builder, its arguments and its buffers."""

from eductor.loops.codegen.arguments import Arguments
from eductor.loops.codegen.buffers import Buffer, InputBuffer
from eductor.loops.codegen.builder import Builder
from eductor.loops.codegen.ir import Value
from eductor.loops.codegen.primitives import Operations
from eductor.loops.codegen.speculation import Speculation
from eductor.loops.codegen.values import Data
from eductor.loops.control import Word
from eductor.loops.equations.expressions import Array, Input, nodes
from eductor.loops.equations.folds import looks_for_gaps
from eductor.loops.schedule.estimates import Estimates
from eductor.sources.columns import Mark


class Context:
    """A value with a mark that isn't `expected` stops the kernel, once it is sure to be used.

    In a kernel that looks for gaps, the mark of an error means a missing value. Any other error
    has the mark `fault`, which is then that of an unknown value.
    """

    def __init__(self, estimates: Estimates, speculation: Speculation, expected: int) -> None:
        self.expected = expected
        self.estimates = estimates
        self.speculation = speculation
        self.builder = Builder()
        self.data = Data(self.builder)
        parts = (node for body in estimates.system.equations.values() for node in nodes(body))
        self.fault = Mark.UNKNOWN if any(map(looks_for_gaps, parts)) else Mark.ERROR
        self.operations = Operations(self.data, speculation.keeps_marks, self.fault)
        self.arguments = Arguments(self.builder, estimates.domains.linearizer.sizes)
        self.buffers: dict[Array, Buffer] = {}
        self.lanes: dict[Array, int] = {}
        self._inputs: dict[Input, Buffer] = {}

    def input(self, input: Input) -> Buffer:
        if input not in self._inputs:
            layout = self.estimates.layouts[input]
            self._inputs[input] = InputBuffer(self.data, self.arguments, input.number, layout)
        return self._inputs[input]

    def fail_if(self, condition: Value, reason: Word) -> None:
        """Stop the whole kernel, if the condition holds in any lane."""
        b = self.builder
        with b.when(b.in_any_lane(condition), is_rare=True):
            b.effect("fail", detail=reason)

    def poll(self) -> None:
        """Return if the kernel has been told to stop."""
        b = self.builder
        is_stopped = b.compare("ne", b.effect("watch", type="i64", detail=Word.STOP), 0)
        with b.when(is_stopped, is_rare=True):
            b.effect("return")
