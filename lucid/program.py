"""A compiled program, and the functions that make one."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eductor.errors import InputError
from eductor.spans import Text
from lucid.options import checked_options, expect_one_of
from lucid.reading.encoding import read_program
from lucid.runs import Run
from lucid.scopes.checked import check
from lucid.session import Session

if TYPE_CHECKING:
    from lucid.explaining.request import Destination, Trace


class Program:
    """Checked source text. It is immutable and picklable, and its runs are independent."""

    __slots__ = ("_checked", "_hosts")

    def __init__(self, source: str, name: str = "<program>", hosts: Iterable[str] = ()) -> None:
        if not isinstance(source, str):
            raise InputError(f"a program is text, not {type(source).__name__}; a file needs `load`")
        self._hosts = tuple(hosts)
        self._checked = check(Text(name, source), self._hosts)

    @property
    def source(self) -> str:
        return self._checked.text.content

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names that `start` needs values for."""
        return tuple(n for n, free in self._checked.resolution.free.items() if not free.is_function)

    @property
    def functions(self) -> tuple[str, ...]:
        """The host functions that `start` needs."""
        return tuple(n for n, free in self._checked.resolution.free.items() if free.is_function)

    def start(
        self,
        inputs: Mapping[str, object] | None = None,
        functions: Mapping[str, Callable[..., object]] | None = None,
        *,
        engine: str = "auto",
        workers: int | None = None,
        cluster: object = None,
        distribution: str | None = None,
        warehouse: str | os.PathLike[str] | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        trace: "Trace | Destination | bool | None" = None,
        errors: str = "raise",
    ) -> Run:
        """A new run. `timeout` is in seconds, and holds for each demand that is made of it.

        `trace` is a `Trace`, or just its destination, or True for a tree on standard error.
        """
        expect_one_of("errors", errors, ("raise", "keep"))
        inputs, functions = _mapping("inputs", inputs), _mapping("functions", functions)
        for name in inputs:
            if name in self._checked.outermost and name not in self.inputs:
                warnings.warn(
                    f"the program defines `{name}`, so that input is unused", stacklevel=2
                )
        options = checked_options(
            engine, memory, timeout, workers, cluster, distribution, warehouse
        )
        parts = self._checked, dict(inputs), functions, options
        if trace is None or trace is False:
            return Run(Session(*parts), keeps_errors=errors == "keep")
        from lucid.explaining.tracing import start_traced

        return Run(start_traced(*parts, trace), keeps_errors=errors == "keep")

    def __reduce__(self) -> tuple[type["Program"], tuple[str, str, tuple[str, ...]]]:
        return Program, (self.source, self._checked.text.name, self._hosts)

    def __repr__(self) -> str:
        return f"<lucid.Program {self._checked.text.name}>"


def compile(source: str, functions: Iterable[str] = ()) -> Program:
    """Check a program's text. Raises `CompileError`.

    `functions` need only name the host functions that hide a built-in with other arguments.
    """
    return Program(source, hosts=functions)


def load(path: str | os.PathLike[str], functions: Iterable[str] = ()) -> Program:
    """Read and check a program file."""
    return Program(read_program(Path(path)), os.fspath(path), functions)


def run(source: str, demand: int | None = None, **options: Any) -> list[Any]:
    """The first `demand` values along `time`, given the keywords of `Program.start`.

    With no `demand`: the values until `eod`, or the one value if it doesn't vary in `time`.
    """
    with compile(source, _mapping("functions", options.get("functions"))).start(
        **options
    ) as started:
        return started._until_eod() if demand is None else started.take(demand)


def _mapping(keyword: str, given: object) -> Mapping[str, Any]:
    if not (given is None or isinstance(given, Mapping)):
        raise InputError(f"`{keyword}` must be a dict by name, not {type(given).__name__}")
    return given or {}
