"""A file of host functions, loaded in such a way that a worker can load it too.

Its text travels to the worker, and runs there. So its functions may use what can't be pickled,
such as a library opened through ctypes, and a cluster's workers need no copy of the file.
"""

import linecache
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple
from zlib import crc32


class Origin(NamedTuple):
    path: str
    source: str

    @property
    def module(self) -> str:
        """The same name in every process, so that objects of the file's classes can travel."""
        return f"lucid_functions_{crc32(self.source.encode()):08x}"


class FileFunctions(dict[str, Callable[..., object]]):
    """Some of a file's functions, by name. They are pickled as the file's text."""

    def __init__(self, origin: Origin, names: Iterable[str]) -> None:
        module = load_module(origin)
        super().__init__({name: getattr(module, name) for name in names})
        self.origin = origin

    def __reduce__(self) -> tuple[type["FileFunctions"], tuple[Origin, list[str]]]:
        return FileFunctions, (self.origin, list(self))


def only(
    functions: Mapping[str, Callable[..., object]], names: Iterable[str]
) -> Mapping[str, Callable[..., object]]:
    if isinstance(functions, FileFunctions):
        return FileFunctions(functions.origin, names)
    return {name: functions[name] for name in names}


@cache
def load_module(origin: Origin) -> ModuleType:
    module = ModuleType(origin.module)
    module.__file__ = origin.path
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(Path(origin.path).parent))
    lines = origin.source.splitlines(keepends=True)
    linecache.cache[origin.path] = (len(origin.source), None, lines, origin.path)
    exec(compile(origin.source, origin.path, "exec"), vars(module))
    return module
