"""A compiled program, and the functions that make one."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eductor.errors import InputError
from eductor.loops.cache import CodeCache
from eductor.spans import Text
from lucid.assembly import identity_of
from lucid.options import checked_options, expect_one_of
from lucid.reading.encoding import read_program
from lucid.runs import Run
from lucid.scopes.checked import Sources, check
from lucid.scopes.libraries import Folders, library_in
from lucid.session import Session
from lucid.syntax.dialects import dialect_named

if TYPE_CHECKING:
    from lucid.explaining.request import Destination, Trace
    from lucid.function import Function


class Program:
    """Checked source text. It is immutable and picklable, and its runs are independent."""

    __slots__ = ("_cache", "_checked", "_hosts")

    def __init__(
        self,
        source: str,
        name: str = "<program>",
        hosts: Iterable[str] = (),
        *,
        library: Folders = None,
        dialect: str | None = None,
    ) -> None:
        if not isinstance(source, str):
            raise InputError(f"a program is text, not {type(source).__name__}; a file needs `load`")
        self._hosts = tuple(hosts)
        self._checked = check(
            Text(name, source), self._hosts, dialect_named(dialect), library_in(library)
        )
        self._cache = CodeCache(identity_of(self._checked))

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

    @property
    def defaults(self) -> tuple[str, ...]:
        """The variables that an input of the same name replaces."""
        return tuple(self._checked.resolution.defaults)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What `lucid check` would warn of."""
        return tuple(map(str, self._checked.warnings()))

    def start(
        self,
        inputs: Mapping[str, object] | object = None,
        functions: Mapping[str, Callable[..., object]] | None = None,
        *,
        table: object = None,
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
        `table` is a data frame or an Arrow stream, whose columns are the inputs that `inputs`
        leaves out. It may be given as `inputs` itself.
        """
        expect_one_of("errors", errors, ("raise", "keep"))
        columns = None
        if table is None and not isinstance(inputs, Mapping):
            inputs, table = None, inputs
        if table is not None:
            from lucid.tables import table_of

            if (columns := table_of(table)) is None:
                raise InputError(
                    "`inputs` must be a dict by name, and a table a data frame or an Arrow stream, "
                    f"not {type(table).__name__}"
                )
        inputs, functions = _mapping("inputs", inputs), _mapping("functions", functions)
        for name in inputs:
            if name in self._checked.outermost and name not in self._checked.bindable:
                warnings.warn(
                    f"the program defines `{name}`, so that input is unused", stacklevel=2
                )
        options = checked_options(
            engine, memory, timeout, workers, cluster, distribution, warehouse
        )
        if columns is not None:
            free = self._checked.bindable.items()
            unbound = [use for name, use in free if not (use.is_function or name in inputs)]
            inputs = {**inputs, **columns.inputs(unbound)}
        parts = self._checked, dict(inputs), functions, options
        if trace is None or trace is False:
            return Run(Session(*parts, cache=self._cache), errors == "keep", columns)
        from lucid.explaining.tracing import start_traced

        return Run(start_traced(*parts, trace), errors == "keep", columns)

    def function(
        self,
        show: str | None = None,
        at: Mapping[str, int | range] | None = None,
        dims: Mapping[str, Sequence[str]] | None = None,
        **options: Any,
    ) -> "Function":
        """A callable that takes the inputs by keyword. It gives the subject, or else `show`.

        `at` has coordinates or ranges, as `Run.array` takes them. Without it the result is one
        value if it doesn't vary in `time`, and otherwise an array until `eod`. `dims` names the
        dimensions of inputs, so that plain arrays can be passed. `options` are those of `start`.
        """
        from inspect import signature

        from lucid.function import Function

        allowed = [*signature(self.start).parameters][1:]
        for option in options.keys() - allowed:
            raise InputError(f"`function` has no option `{option}`; it has: {', '.join(allowed)}")
        at = None if at is None else _mapping("at", at)
        return Function(self, show, at, _mapping("dims", dims), options)

    def __reduce__(self) -> tuple[Callable[..., "Program"], tuple[object, ...]]:
        text, dialect, included = self._checked.sources
        files = {name: (file.name, file.content) for name, file in included.items()}
        return _unpickled, (text.content, text.name, self._hosts, dialect, files)

    def __repr__(self) -> str:
        return f"<lucid.Program {self._checked.text.name}>"


def _unpickled(
    source: str, name: str, hosts: tuple[str, ...], dialect: str, files: dict[str, tuple[str, str]]
) -> Program:
    """Stored pickles name this function, and older ones `Program` itself. Keep both callable so."""
    program, included = object.__new__(Program), {key: Text(*file) for key, file in files.items()}
    program._hosts = hosts
    program._checked = Sources(Text(name, source), dialect, included).check(hosts)
    program._cache = CodeCache(identity_of(program._checked))
    return program


def compile(
    source: str,
    functions: Iterable[str] = (),
    *,
    library: Folders = None,
    dialect: str | None = None,
) -> Program:
    """Check a program's text. Raises `CompileError`.

    `functions` need only name the host functions that hide a built-in with other arguments.
    `library` is the folder, or the folders, that `include` may read. `dialect` is "plucid" or
    "pylucid" for a program written for one of those systems.
    """
    return Program(source, hosts=functions, library=library, dialect=dialect)


def load(
    path: str | os.PathLike[str],
    functions: Iterable[str] = (),
    *,
    library: Folders = None,
    dialect: str | None = None,
) -> Program:
    """Read and check a program file."""
    source = read_program(Path(path))
    return Program(source, os.fspath(path), functions, library=library, dialect=dialect)


def run(
    source: str,
    demand: int | None = None,
    *,
    library: Folders = None,
    dialect: str | None = None,
    **options: Any,
) -> list[Any]:
    """The first `demand` values along `time`, given the keywords of `compile` and `Program.start`.

    With no `demand`: the values until `eod`, or the one value if it doesn't vary in `time`.
    """
    hosts = _mapping("functions", options.get("functions"))
    with compile(source, hosts, library=library, dialect=dialect).start(**options) as started:
        return started._until_eod() if demand is None else started.take(demand)


def _mapping(keyword: str, given: object) -> Mapping[str, Any]:
    if not (given is None or isinstance(given, Mapping)):
        raise InputError(f"`{keyword}` must be a dict by name, not {type(given).__name__}")
    return given or {}
