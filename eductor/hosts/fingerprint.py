"""A hash of everything that a host function's results can be seen to depend on.

The user's own code is read, and followed through what it refers to. Installed code is known by
its name and version. A wrong match would serve a stale result, so any doubt gives no hash at all.
"""

import builtins
import copyreg
import ctypes
import inspect
import sys
import types
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial
from hashlib import sha256
from typing import Any

from eductor.hosts.bytecode import behaviour, global_paths
from eductor.hosts.provenance import file_hash, library_file, published_name, release
from warehouse.encoding import Unstorable, digest

_ATOMS = {type(None), bool, int, float, complex, str, bytes}
_CACHED_FUNCTION = type(lru_cache(len))
_C_FUNCTION = ctypes.CFUNCTYPE(None).__mro__[1]
_DESCRIPTORS = (
    types.ClassMethodDescriptorType,
    types.GetSetDescriptorType,
    types.MemberDescriptorType,
    types.MethodDescriptorType,
    types.WrapperDescriptorType,
)
# With these, code can reach a global that it doesn't name.
_REFLECTIVE_BUILTINS = {"eval", "exec", "globals"}
_REFLECTIVE_ATTRIBUTES = {"__globals__", "f_globals"}
# A definition's place in the source, and what Python caches in a class.
_INCIDENTAL = {"__module__", "__firstlineno__", "__slotnames__", "_abc_impl"}
_HEAP_TYPE = 1 << 9


class _Opaque(Exception):
    """Something that matters can't be seen."""


def fingerprint(function: Callable[..., object]) -> bytes | None:
    """The same in every process for the same code and state, or None where that isn't sure."""
    try:
        return _Walk(_home(function), {}).hash((sys.implementation.cache_tag, function))
    except Exception:  # Asking an object for its state runs its code, which may raise anything.
        return None


def _home(function: Any) -> object:
    """The function's own module, which is read even if it is installed."""
    while isinstance(function, partial):
        function = function.func
    function = inspect.unwrap(function)
    module = getattr(function, "__module__", None)
    # The standard library's code is settled by Python's version.
    return None if str(module).partition(".")[0] in sys.stdlib_module_names else module


class _Walk:
    def __init__(self, home: object, met: dict[int, tuple[int, object]]) -> None:
        self._home = home
        # Objects are numbered as they are met, to end cycles; and held, so that no id is reused.
        self._met = met

    def hash(self, root: object) -> bytes:
        hashed = sha256()
        pending = [root]
        while pending:
            thing = pending.pop()
            if type(thing) in _ATOMS:
                hashed.update(digest(thing))
            elif id(thing) in self._met:
                hashed.update(digest(["met", self._met[id(thing)][0]]))
            else:
                # Whether equal constants are one object is the compiler's whim.
                if type(thing) not in (tuple, frozenset, types.CodeType):
                    self._met[id(thing)] = len(self._met), thing
                label, *parts = self._parts(thing)
                hashed.update(digest([label, len(parts)]))
                pending.extend(reversed(parts))
        return hashed.digest()

    def _parts(self, thing: Any) -> tuple[Any, ...]:
        """A label for the kind of thing, then all that tells it from others of its kind."""
        kind = type(thing)
        if kind in (tuple, list):
            return kind.__name__, *thing
        if kind in (dict, types.MappingProxyType):
            return kind.__name__, *thing.items()
        if kind in (set, frozenset):
            return kind.__name__, *sorted(map(self._hash_apart, thing))
        if kind is types.CodeType:
            if not _REFLECTIVE_ATTRIBUTES.isdisjoint(thing.co_names):
                raise _Opaque
            return "code", *behaviour(thing)
        if isinstance(thing, types.ModuleType):
            return self._module(thing)
        if isinstance(thing, ctypes.CDLL):
            functions = {n: f for n, f in vars(thing).items() if isinstance(f, _C_FUNCTION)}
            return "library", file_hash(thing._name), sorted(functions.items())
        if isinstance(thing, _C_FUNCTION):
            return self._c_function(thing)
        if (name := published_name(thing)) and not self._is_read(thing):
            return "published", name, self._bound_to(thing)
        if kind is types.FunctionType:
            return self._function(thing)
        if isinstance(thing, type):
            return self._class(thing)
        return self._wrapper(thing) or self._instance(thing)

    def _hash_apart(self, element: object) -> bytes:
        """A set's order varies with the hash seed, so no element may affect another's hash."""
        return _Walk(self._home, {} if type(element) in _ATOMS else dict(self._met)).hash(element)

    def _is_own(self, module_name: object) -> bool:
        return module_name == self._home or release(module_name) is None

    def _is_read(self, thing: Any) -> bool:
        is_python = isinstance(inspect.unwrap(thing), types.FunctionType | type)
        is_readable = isinstance(thing, types.FunctionType | type | _CACHED_FUNCTION)
        return is_python and is_readable and self._is_own(thing.__module__)

    @staticmethod
    def _bound_to(thing: object) -> object:
        owner = getattr(thing, "__self__", None)
        return None if isinstance(owner, types.ModuleType) else owner

    def _module(self, module: types.ModuleType) -> tuple[Any, ...]:
        if not self._is_own(module.__name__):
            return "installed", release(module.__name__)
        # The module is used as a value, so any name in it may be.
        return "module", *sorted(p for p in vars(module).items() if not p[0].startswith("__"))

    def _function(self, function: types.FunctionType) -> tuple[Any, ...]:
        # A decorator's wrapper takes the `__module__` of what it wraps, but keeps its own globals.
        module = function.__globals__.get("__name__")
        return (
            "function",
            function.__name__,
            function.__doc__,
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            vars(function),
            tuple(map(_contents, function.__closure__ or ())),
            tuple(self._globals(function)) if self._is_own(module) else release(module),
        )

    def _globals(self, function: types.FunctionType) -> Iterator[tuple[object, ...]]:
        for name, *attributes in dict.fromkeys(global_paths(function.__code__)):
            if name not in function.__globals__:
                if name in _REFLECTIVE_BUILTINS:
                    raise _Opaque
                yield name, hasattr(builtins, name)
                continue
            value = function.__globals__[name]
            if value is sys and attributes[:1] == ["modules"]:
                raise _Opaque
            # Of a module or a C library, only what is taken from it matters.
            for attribute in attributes:
                is_own = isinstance(value, types.ModuleType) and self._is_own(value.__name__)
                if not (is_own or isinstance(value, ctypes.CDLL)) or not hasattr(value, attribute):
                    break
                value = getattr(value, attribute)
            yield name, value

    def _class(self, kind: type) -> tuple[Any, ...]:
        if not kind.__flags__ & _HEAP_TYPE:
            return "built-in class", kind.__module__, kind.__qualname__
        members = [
            (name, member)
            for name, member in vars(kind).items()
            if name not in _INCIDENTAL
            and not (name == "__annotations__" and not member)
            # A C structure's fields follow from its `_fields_`.
            and type(member).__name__ != "CField"
        ]
        return "class", kind.__name__, type(kind), kind.__bases__, *members

    @staticmethod
    def _c_function(function: Any) -> tuple[Any, ...]:
        signature = function.argtypes, function.restype, function.errcheck, function._flags_
        return "C function", file_hash(library_file(function)), function.__name__, signature

    @staticmethod
    def _wrapper(thing: Any) -> tuple[Any, ...] | None:
        """The parts of Python's own wrappers of functions, which don't offer their state."""
        kind = type(thing)
        if kind is types.MethodType:
            return "method", thing.__func__, thing.__self__
        if kind in (staticmethod, classmethod):
            return kind.__name__, thing.__func__
        if kind is property:
            return "property", thing.fget, thing.fset, thing.fdel
        if kind is cached_property:
            return "cached property", thing.func
        if kind is _CACHED_FUNCTION:
            return "cached", *(item for item in vars(thing).items() if item[0] not in _INCIDENTAL)
        if kind in _DESCRIPTORS:
            return "descriptor", thing.__objclass__, thing.__name__
        return None

    def _instance(self, thing: Any) -> tuple[Any, ...]:
        try:
            return "data", digest(thing)
        except Unstorable:
            pass
        kind = type(thing)
        # A class of the user's may leave out of its pickled state something that its methods read.
        attributes = object.__getstate__(thing) if self._is_own(kind.__module__) else None
        reducer = copyreg.dispatch_table.get(kind)
        recipe = reducer(thing) if reducer else thing.__reduce_ex__(4)
        if isinstance(recipe, str):
            # It pickles as a bare name, which says nothing unless it's a library's singleton.
            if getattr(sys.modules[kind.__module__], recipe) is not thing or attributes:
                raise _Opaque
            return "singleton", kind, recipe
        made = tuple(list(part) if isinstance(part, Iterator) else part for part in recipe)
        return "instance", kind, attributes, made


def _contents(cell: types.CellType) -> tuple[object, ...]:
    try:
        return (cell.cell_contents,)
    except ValueError:  # The variable isn't assigned yet.
        return ()
