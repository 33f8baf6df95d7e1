"""The stack that compiled demands run on, and the code that moves to it and back.

`@on_stack(top, left_at, function, argument)` gives `function(argument)`, called on the stack whose
top is given. First it pushes the callee-saved registers, where a sweep of the boxes will find the
handles among them, and stores the stack pointer in `left_at`. It is written in assembly, since LLVM
is free to address a frame by the stack pointer.

Windows checks the stack pointer against the thread's own limits. So there, and on any platform that
has no assembly here, demands stay on the thread's stack, and the deep ones go back to Python.
"""

import ctypes
import sys
from collections.abc import Callable

from eductor.native.jit import architecture
from warehouse.memory import Memory

_FIRST_SIZE = 16 * 2**20
_MARGIN = 2**18  # room below the floor, for one routine's frame and the C library
_BORROWED = 2**17  # of a thread's own stack, which on Windows has at least 1 MB

_X86_64 = """
    pushq %rbp
    movq %rsp, %rbp
    pushq %rbx
    pushq %r12
    pushq %r13
    pushq %r14
    pushq %r15
    movq %rsp, (%rsi)
    andq $$-16, %rdi
    movq %rdi, %rsp
    movq %rcx, %rdi
    callq *%rdx
    leave
    retq
"""
_ARM_64 = """
    stp x29, x30, [sp, #-160]!
    mov x29, sp
    stp x19, x20, [sp, #16]
    stp x21, x22, [sp, #32]
    stp x23, x24, [sp, #48]
    stp x25, x26, [sp, #64]
    stp x27, x28, [sp, #80]
    stp d8, d9, [sp, #96]
    stp d10, d11, [sp, #112]
    stp d12, d13, [sp, #128]
    stp d14, d15, [sp, #144]
    str x29, [x1]
    and sp, x0, #0xfffffffffffffff0
    mov x0, x3
    blr x2
    mov sp, x29
    ldp x29, x30, [sp], #160
    ret
"""
_SWITCHES = {"x86_64": _X86_64, "aarch64": _ARM_64, "arm64": _ARM_64}

_SWITCHING = """
define ptr @on_stack(ptr, ptr, ptr, ptr) naked noinline nounwind {{
  call void asm sideeffect "{}", ""()
  unreachable
}}
"""
_STAYING = """
declare void @llvm.eh.unwind.init()

define ptr @on_stack(ptr %top, ptr %left.at, ptr %function, ptr %argument) noinline optnone {
  call void @llvm.eh.unwind.init()
  %here = call ptr @llvm.stacksave.p0()
  store volatile ptr %here, ptr %left.at
  %result = call ptr %function(ptr %argument)
  ret ptr %result
}
"""


def can_switch() -> bool:
    return sys.platform in ("linux", "darwin") and architecture() in _SWITCHES


def on_stack_source() -> str:
    """LLVM IR for `@on_stack`."""
    return _SWITCHING.format(_SWITCHES[architecture()]) if can_switch() else _STAYING


class SeparateStack:
    """Memory of its own, which can grow to `limit` bytes."""

    def __init__(self, limit: int) -> None:
        self._limit = limit - limit % 4096
        self._memory = Memory(_FIRST_SIZE)

    def bounds(self) -> tuple[int, int]:
        """The lowest address at which a demand may start, and the top."""
        return self._memory.address + _MARGIN, self._memory.address + self._memory.size

    def grow(self) -> bool:
        if self._memory.size >= self._limit:
            return False
        self._memory = Memory(min(16 * self._memory.size, self._limit))
        return True

    def shrink(self) -> None:
        if self._memory.size > _FIRST_SIZE:
            self._memory = Memory(_FIRST_SIZE)

    def frames(self, native: int, python: int) -> memoryview:
        """The words of the compiled frames, given where each side last left the stack pointer."""
        return self._memory.words[(native - self._memory.address) // 8 :]


class ThreadStack:
    """A small part of the calling thread's stack, with the methods of `SeparateStack`."""

    def __init__(self, stack_pointer: Callable[[], int]) -> None:
        self._stack_pointer = stack_pointer

    def bounds(self) -> tuple[int, int]:
        top = self._stack_pointer()
        return top - _BORROWED, top

    def grow(self) -> bool:
        return False

    def shrink(self) -> None:
        """It holds no memory."""

    def frames(self, native: int, python: int) -> memoryview:
        return memoryview(ctypes.string_at(native, python - native)).cast("q")
