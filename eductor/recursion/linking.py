"""Compiles the runtime, a file at a time as it is needed, and links modules to it by name."""

import os
import sys
import threading
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import llvmlite.binding as llvm

from eductor.native.jit import Effort, Module
from eductor.native.stacks import on_stack_source
from eductor.recursion.subset import Function, heading, symbol, translate

_RUNTIME = Path(__file__).parent / "runtime"

_modules: dict[str, Module] = {}
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_lock._at_fork_reinit)  # type: ignore[attr-defined]


@cache
def _source(name: str) -> str:
    return (_RUNTIME / name).read_text(encoding="utf-8")


def _is_inline(function: Function) -> bool:
    return hasattr(function, "is_inline")


def _publish(name: str, text: str, symbols: Iterable[str]) -> None:
    module = Module(text, Effort.TUNED)
    for each in symbols:
        llvm.add_symbol(each, module.address(each))
    _modules[name] = module


@cache
def entry_address() -> int:
    with _lock:
        if "entry" not in _modules:
            switch = on_stack_source().replace("@on_stack", "@lucid.on_stack")
            _publish("entry", _source("entry.ll") + switch, ["lucid.ask", "lucid.on_stack"])
        return _modules["entry"].address("lucid.enter")


@cache
def address_of(function: Function) -> int:
    """Compiles the file that it is in, the first time."""
    name = function.__module__
    with _lock:
        if name not in _modules:
            own = [
                each
                for each in vars(sys.modules[name]).values()
                if callable(each) and each.__module__ == name and not _is_inline(each)
            ]
            _publish(name, linked("", own, own), map(symbol, own))
        return _modules[name].address(symbol(function))


def linked(text: str, used: Iterable[Function], own: Iterable[Function] = ()) -> str:
    """The text with all that it calls: defined if it is inline or its `own`, or else declared."""
    entry_address()
    parts: dict[str, str] = {}
    waiting, defined = list(used), set(own)
    while waiting:
        function = waiting.pop()
        if symbol(function) in parts:
            continue
        if function in defined or _is_inline(function):
            definition, callees = translate(function)
            linkage = "define " if function in defined else "define internal "
            parts[symbol(function)] = definition.replace("define ", linkage, 1)
            waiting += callees
        else:
            address_of(function)
            parts[symbol(function)] = f"declare {heading(function)} nounwind"
    return "\n".join([_source("primitives.ll"), *(parts[name] for name in sorted(parts)), text])
