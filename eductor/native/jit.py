"""LLVM IR, as text, to machine code in this process."""

import os
from enum import IntEnum
from functools import cache
from typing import Any

import llvmlite.binding as llvm

# llvmlite takes one lock for each call. A fork waits for it, or the child would inherit it held.
if hasattr(os, "register_at_fork"):
    _lock = llvm.ffi.lib._lock
    os.register_at_fork(
        before=_lock.__enter__, after_in_parent=_lock.__exit__, after_in_child=_lock.__exit__
    )


class Effort(IntEnum):
    """QUICK compiles about five times as fast as TUNED.

    TIDY is for code that has been optimised already, and takes half as long as TUNED.
    """

    QUICK = 0
    TUNED = 1
    TIDY = 2


class Module:
    """Compiled code. It can be called for as long as this object lives."""

    def __init__(self, source: str, effort: Effort) -> None:
        machine = _target_machine(effort)
        self._context = llvm.create_context()  # the global one would keep every constant for ever
        self._engine = llvm.create_mcjit_compiler(
            _optimised(source, effort, machine, self._context), machine
        )
        self._engine.finalize_object()

    def address(self, function: str) -> int:
        return int(self._engine.get_function_address(function))

    def __del__(self) -> None:
        if hasattr(self, "_engine"):
            self._engine.close()  # before the context that its module lives in


def assembly(source: str, effort: Effort) -> str:
    """The instructions that `Module` would run."""
    machine = _target_machine(effort)
    return str(
        machine.emit_assembly(_optimised(source, effort, machine, llvm.get_global_context()))
    )


@cache
def architecture() -> str:
    return str(llvm.get_process_triple()).partition("-")[0]


@cache
def _host() -> tuple[Any, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.initialize_native_asmparser()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _target_machine(effort: Effort) -> Any:
    target, cpu, features = _host()
    return target.create_target_machine(
        cpu=cpu, features=features, opt=min(1, int(effort)), jit=True
    )


def _optimised(source: str, effort: Effort, machine: Any, context: Any) -> Any:
    module = llvm.parse_assembly(source, context)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_unrolling = False
    tuning.loop_vectorization = tuning.loop_interleaving = False
    builder = llvm.create_pass_builder(machine, tuning)
    if effort is Effort.TUNED:
        passes = builder.getModulePassManager()
    else:
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
    if effort is Effort.TIDY:
        passes.add_instruction_combine_pass()
        passes.add_jump_threading_pass()
        passes.add_simplify_cfg_pass()
        passes.add_loop_rotate_pass()
        passes.add_simplify_cfg_pass()
    try:
        passes.run(module, builder)
    finally:
        # `close` would leak it: llvmlite's empty `ObjectRef._dispose` hides the real one.
        llvm.NewPassManager._dispose(passes)
        passes.detach()
    return module
