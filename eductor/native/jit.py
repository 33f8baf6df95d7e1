"""LLVM IR, as text, to machine code in this process."""

from functools import cache
from typing import Any

import llvmlite.binding as llvm


class Module:
    """Compiled code. It can be called for as long as this object lives."""

    def __init__(self, source: str) -> None:
        machine = _target_machine()
        self._context = llvm.create_context()  # the global one would keep every constant for ever
        module = llvm.parse_assembly(source, self._context)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        _optimise(module, machine)
        self._engine = llvm.create_mcjit_compiler(module, machine)
        self._engine.finalize_object()

    def address(self, function: str) -> int:
        return int(self._engine.get_function_address(function))

    def __del__(self) -> None:
        if hasattr(self, "_engine"):
            self._engine.close()  # before the context that its module lives in


@cache
def _host() -> tuple[Any, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _target_machine() -> Any:
    target, cpu, features = _host()
    return target.create_target_machine(cpu=cpu, features=features, opt=1, jit=True)


def _optimise(module: Any, machine: Any) -> None:
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
    builder.getModulePassManager().run(module, builder)
