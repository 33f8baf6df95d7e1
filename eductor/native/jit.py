"""LLVM IR, as text, to machine code in this process."""

import os
import re
import weakref
from collections.abc import Callable, Hashable, Iterable, Mapping
from enum import IntEnum
from functools import cache
from hashlib import sha256
from typing import Any

import llvmlite.binding as llvm

from eductor.native import disk

_ADDRESS = re.compile(r"inttoptr \(i64 (\d+) to ptr\)")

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


Memo = Callable[[Hashable, Callable[[], bytes]], bytes]  # gives what it has for a key, or makes it


class Module:
    """Compiled code. It can be called for as long as this object lives.

    Each address in the text is made a symbol, and put back when the code is loaded. So the machine
    code serves any run in any process. It is kept on disk under its `digest`, and in `memo`.
    """

    def __init__(self, source: str, effort: Effort, memo: Memo = lambda _, make: make()) -> None:
        source, addresses = _with_symbols(source)
        self.digest = digest = sha256(f"{effort}{source}".encode()).hexdigest()
        code = memo(
            digest, lambda: disk.read(digest, *_processor()) or _emit(source, effort, digest)
        )
        self._load(code, addresses)

    @classmethod
    def saved(cls, digest: str) -> "Module | None":
        """The module that had this digest, and no addresses, if it is still on disk."""
        if (code := disk.read(digest, *_processor())) is None:
            return None
        module = cls.__new__(cls)
        module.digest = digest
        module._load(code, {})
        return module

    def _load(self, code: bytes, addresses: Mapping[str, int]) -> None:
        context = llvm.create_context()
        symbols = llvm.parse_assembly(_declarations(addresses), context)
        self._engine = llvm.create_mcjit_compiler(symbols, _target_machine(Effort.QUICK))
        weakref.finalize(self, _close, self._engine, context).atexit = False
        for name, address in addresses.items():
            self._engine.add_global_mapping(symbols.get_global_variable(name), address)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, function: str) -> int:
        return int(self._engine.get_function_address(function))


def _with_symbols(source: str) -> tuple[str, dict[str, int]]:
    """LLVM assumes that no symbol is reached by an offset from another, and none is."""
    names: dict[str, str] = {}
    source = _ADDRESS.sub(lambda at: "@" + names.setdefault(at[1], f"place.{len(names)}"), source)
    addresses = {name: int(address) for address, name in names.items()}
    return source + _declarations(addresses), addresses


def _declarations(names: Iterable[str]) -> str:
    return "".join(f"\n@{name} = external global [0 x i8]" for name in names)


def _emit(source: str, effort: Effort, digest: str) -> bytes:
    machine = _target_machine(effort)
    # The global context would keep every constant for ever.
    with llvm.create_context() as own, _optimised(source, effort, machine, own) as module:
        code: bytes = machine.emit_object(module)
    disk.write(code, digest, *_processor())
    return code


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
