"""Where code comes from: an installed package, the user's own modules, or a shared library."""

import ctypes
import os
import sys
import sysconfig
from enum import Enum, auto
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

from eductor.hosts.distributions import file_hash, loaded_version, locations

# Before NumPy 2.2 a ufunc doesn't say which module it is from, and SciPy's still don't.
_UFUNC_MODULES = ("numpy", "scipy.special")


class Source(Enum):
    USER = auto()
    STANDARD = auto()
    INSTALLED = auto()
    EXTENSION = auto()  # compiled, and not installed


def source_of_module(name: object) -> Source:
    """For a module that is loaded."""
    if not isinstance(name, str) or name == "__main__":
        return Source.USER
    if file := getattr(sys.modules.get(name), "__file__", None):
        return _source_of_path(Path(file))
    return Source.STANDARD if name.partition(".")[0] in sys.stdlib_module_names else Source.USER


def source_of_package(name: str) -> Source:
    """For a top-level package or module, which needn't be loaded."""
    try:
        sources = {*map(_source_of_path, locations(name))}
    except ModuleNotFoundError:
        sources = set()
    if not sources and name in sys.stdlib_module_names:
        return Source.STANDARD
    return sources.pop() if len(sources) == 1 else Source.USER


def release(module_name: Any) -> tuple[str, object] | None:
    """What stands for a module whose code we don't read: an installed package's version, or the
    hash of an extension's file. None for the user's own Python."""
    source = source_of_module(module_name)
    if source is Source.USER:
        return None
    if source is Source.EXTENSION:
        return module_name, file_hash(str(sys.modules[module_name].__file__))
    package = module_name.partition(".")[0]
    if source is Source.INSTALLED:
        return module_name, loaded_version(package)
    # Python 3.15 warns of `__version__` in its own modules, if it is asked for as an attribute.
    members = getattr(sys.modules.get(package), "__dict__", {})
    return module_name, str(members.get("__version__", ""))


def published_name(thing: object) -> tuple[tuple[str, object], str] | None:
    """The release and the name that this very object can be imported by, if there is one."""
    name = getattr(thing, "__qualname__", None) or getattr(thing, "__name__", None)
    if not isinstance(name, str):
        return None
    module = getattr(thing, "__module__", None)
    for candidate in _UFUNC_MODULES if type(thing).__name__ == "ufunc" else [str(module)]:
        found: object = sys.modules.get(candidate)
        for part in name.split("."):
            found = getattr(found, part, None)
        if found is thing and (source := release(candidate)):
            return source, name
    return None


class _SymbolInfo(ctypes.Structure):
    _fields_ = (
        ("file", ctypes.c_char_p),
        ("base", ctypes.c_void_p),
        ("symbol", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
    )


def library_file(function: Any) -> str:
    """The file of the shared library that a ctypes function was loaded from."""
    if sys.platform == "win32":
        return str(function._objects["0"]._name)
    info = _SymbolInfo()
    # Casting the function itself would add to what it keeps alive.
    address = ctypes.c_void_p.from_address(ctypes.addressof(function))
    if not ctypes.CDLL(None).dladdr(address, ctypes.byref(info)):
        raise LookupError("this function is in no library")
    return os.fsdecode(info.file)


@cache
def _source_of_path(path: Path) -> Source:
    if not {"site-packages", "dist-packages"}.isdisjoint(path.parts):
        return Source.INSTALLED
    if path.is_relative_to(sysconfig.get_path("stdlib")):
        return Source.STANDARD
    return Source.EXTENSION if path.name.endswith(tuple(EXTENSION_SUFFIXES)) else Source.USER
