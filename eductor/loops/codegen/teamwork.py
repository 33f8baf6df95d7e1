"""How threads share a kernel's work.

Every thread runs the outer loops, and so meets the same *tasks* in the same order. A task has
parts. A thread claims its own first, then any that nobody has claimed, and waits until all are
done. So nobody waits for a thread that isn't running, and one that falls behind passes over what
is finished.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from eductor.loops.codegen.arguments import Role
from eductor.loops.codegen.context import Context
from eductor.loops.codegen.ir import Value
from eductor.loops.control import CLAIM_BYTES, Word


class Teamwork:
    def __init__(self, context: Context) -> None:
        b = self.builder = context.builder
        self.arguments = context.arguments
        self.threads = self.arguments.shared(Role.THREADS, bounds=(1, 2**16))
        self._tasks = b.register(b.constant(0))  # that this thread has met
        self._parts = b.register(b.constant(0))  # of all those tasks

    @contextmanager
    def task(self, parts: Value, is_shared: Value) -> Iterator[Value]:
        """Code for one part, given its number. Unless the task `is_shared`, it just runs part 0."""
        b = self.builder
        parts = b.within(b.select(is_shared, parts, b.constant(1)), (1, 2**20))
        own = b.integer("sdiv", b.integer("mul", b.pure("thread", "i64"), parts), self.threads)
        step = b.register(b.constant(0))
        with b.repeat():
            taken = b.get(step)
            b.break_if(b.compare("sge", taken, parts))
            b.set(step, b.integer("add", taken, 1))
            part = b.integer("add", own, taken)
            part = b.select(b.compare("slt", part, parts), part, b.integer("sub", part, parts))
            with b.when(self._claim(part, is_shared)):
                yield b.within(part, (0, 2**20))
                with b.when(is_shared):
                    b.effect("count", b.constant(1), detail=Word.DONE)
        self._wait(parts, is_shared)

    @contextmanager
    def nest(self, is_split: Value) -> Iterator[None]:
        """Code that all threads run if it `is_split` into tasks, and otherwise just one."""
        b = self.builder
        is_task = b.unless(is_split, b.compare("sgt", self.threads, 1))
        with b.when(self._claim(b.constant(0), is_task)):
            yield
            with b.when(is_task):
                b.effect("count", b.constant(1), detail=Word.DONE)
        self._wait(b.constant(1), is_task)

    def _claim(self, part: Value, is_shared: Value) -> Value:
        b = self.builder
        is_mine = b.register(b.true)
        with b.when(is_shared):
            claims = self.arguments.shared(Role.CLAIMS, type="ptr")
            word = b.pure("offset", "ptr", claims, b.integer("mul", part, CLAIM_BYTES))
            number = b.integer("add", b.get(self._tasks), 1)
            b.set(is_mine, b.compare("slt", b.effect("claim", word, number, type="i64"), number))
        return b.get(is_mine)

    def _wait(self, parts: Value, is_shared: Value) -> None:
        b = self.builder
        with b.when(is_shared):
            b.set(self._tasks, b.integer("add", b.get(self._tasks), 1))
            b.set(self._parts, wanted := b.integer("add", b.get(self._parts), parts))
            pause = self.arguments.shared(Role.YIELD, type="ptr")
            with b.when(b.effect("await", wanted, pause, type="i1"), is_rare=True):
                b.effect("return")
