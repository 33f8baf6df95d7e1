"""Where code comes from: an installed package, the user's own modules, or a shared library."""

import ctypes
import os
import sys
import sysconfig
from functools import cache
from hashlib import file_digest
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

# Before NumPy 2.2 a ufunc doesn't say which module it is from, and SciPy's still don't.
_UFUNC_MODULES = ("numpy", "scipy.special")


def release(module_name: object) -> tuple[str, object] | None:
    """What stands for a module whose code we don't read: an installed package's version, or the
    hash of an extension's file. None for the user's own Python."""
    if not isinstance(module_name, str) or module_name == "__main__":
        return None
    package = module_name.partition(".")[0]
    file = getattr(sys.modules.get(module_name), "__file__", None)
    if _is_installed(file) if file else package in sys.stdlib_module_names:
        return module_name, str(getattr(sys.modules.get(package), "__version__", ""))
    if file and file.endswith(tuple(EXTENSION_SUFFIXES)):
        return module_name, file_hash(file)
    return None


def published_name(thing: object) -> tuple[object, str] | None:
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


def file_hash(path: str) -> bytes:
    with open(path, "rb") as file:
        return file_digest(file, "sha256").digest()


@cache
def _is_installed(file: str) -> bool:
    path = Path(file)
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts) or path.is_relative_to(
        sysconfig.get_path("stdlib")
    )
