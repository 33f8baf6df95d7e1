"""LLVM IR, as text, to machine code in this process."""

import os
import weakref
from enum import IntEnum
from functools import cache
from hashlib import sha256
from typing import Any

import llvmlite.binding as llvm

from eductor.native import disk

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
    """Compiled code. It can be called for as long as this object lives.

    TIDY code holds no address of this process, so it is kept on disk, under its text's `digest`.
    So is any other that `is_portable`.
    """

    def __init__(self, source: str, effort: Effort, is_portable: bool = False) -> None:
        is_kept = is_portable or effort is Effort.TIDY
        self.digest = sha256(source.encode()).hexdigest() if is_kept else ""
        machine, code = _target_machine(effort), _saved_code(self.digest)
        if code is None:
            # The global context would keep every constant for ever.
            with llvm.create_context() as own, _optimised(source, effort, machine, own) as module:
                code = machine.emit_object(module)
            if self.digest:
                disk.write(code, self.digest, *_processor())
        self._load(code, machine)

    @classmethod
    def saved(cls, digest: str) -> "Module | None":
        if (code := _saved_code(digest)) is None:
            return None
        module = cls.__new__(cls)
        module.digest = digest
        module._load(code, _target_machine(Effort.TIDY))
        return module

    def _load(self, code: bytes, machine: Any) -> None:
        context = llvm.create_context()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", context), machine)
        weakref.finalize(self, _close, self._engine, context).atexit = False
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, function: str) -> int:
        return int(self._engine.get_function_address(function))


def _close(engine: Any, context: Any) -> None:
    engine.close()  # before the context that its module lives in
    context.close()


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


def _processor() -> tuple[object, ...]:
    return llvm.llvm_version_info, llvm.get_process_triple(), *_host()[1:]


def _saved_code(digest: str) -> bytes | None:
    return disk.read(digest, *_processor()) if digest else None


def _target_machine(effort: Effort) -> Any:
    target, cpu, features = _host()
    return target.create_target_machine(
        cpu=cpu, features=features, opt=min(1, int(effort)), jit=True
    )


def _optimised(source: str, effort: Effort, machine: Any, context: Any) -> Any:
    module = llvm.parse_assembly(source, context)
    try:
        return _optimise(module, effort, machine)
    except BaseException:  # such as Ctrl-C, whose traceback would keep it longer than its context
        module.close()
        raise


def _optimise(module: Any, effort: Effort, machine: Any) -> Any:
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
