"""Indexical Lucid: equations over named dimensions, computed on demand.

>>> import lucid
>>> lucid.run("n where n = 0 fby n + 1; end", demand=3)
[0, 1, 2]

The names here are the public interface. The sub-packages are the stages of the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from eductor.errors import (
    CompileError,
    CycleError,
    EvaluationError,
    InputError,
    LimitError,
    LucidError,
    WorkerError,
)
from eductor.stats import Stats
from eductor.values import EOD, NOTHING, Error
from lucid.inputs import Feed, Input
from lucid.program import Program, compile, load, run
from lucid.runs import Run
from lucid.version import __version__ as __version__

_LAZY = {"Function": "lucid.function", "Trace": "lucid.explaining.request"}

if TYPE_CHECKING:
    from lucid.explaining.request import Trace
    from lucid.function import Function
else:

    def __getattr__(name):
        """A small run shouldn't wait for these imports."""
        if name not in _LAZY:
            raise AttributeError(f"module 'lucid' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)


__all__ = [
    "EOD",
    "NOTHING",
    "CompileError",
    "CycleError",
    "Error",
    "EvaluationError",
    "Feed",
    "Function",
    "Input",
    "InputError",
    "LimitError",
    "LucidError",
    "Program",
    "Run",
    "Stats",
    "Trace",
    "WorkerError",
    "compile",
    "load",
    "run",
]


def load_ipython_extension(ipython: object) -> None:
    """`%load_ext lucid` adds the `%%lucid` cell magic."""
    from lucid.notebook import register

    register(ipython)
