"""A hash of everything that a host function's results can be seen to depend on.

The user's own code is read, and followed through what it refers to. Installed code is known by
its name and version. A wrong match would serve a stale result, so any doubt gives no hash at all.
"""

import copyreg
import ctypes
import inspect
import sys
import types
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial, singledispatchmethod
from hashlib import sha256
from typing import Any

from eductor.hosts.bytecode import behaviour
from eductor.hosts.distributions import file_hash, forget_versions
from eductor.hosts.provenance import library_file, published_name, release
from eductor.hosts.reach import Opaque, Reach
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
_REFLECTIVE_ATTRIBUTES = {"__globals__", "f_globals"}
# A definition's place in the source, and what Python caches in a class.
_INCIDENTAL = {"__module__", "__firstlineno__", "__slotnames__", "__classdictcell__", "_abc_impl"}
_HEAP_TYPE = 1 << 9
# Since Python 3.14, a class has a function that gives its annotations, and a cache of them.
_LAZY_ANNOTATIONS = ("__annotate_func__", "__annotations_cache__")
# What `singledispatch` works out from its registry.
_DISPATCH_CACHES = {"_clear_cache", "cache_token", "dispatch_cache"}
# These pickle as a bare name, so their state is read from their attributes.
_TYPE_FORMS = {"NewType", "NoDefaultType", "ParamSpec", "TypeAliasType", "TypeVar", "TypeVarTuple"}
_TYPE_FORM_STATE = (
    *("__name__", "__bound__", "__constraints__", "__default__", "__supertype__", "__value__"),
    *("__covariant__", "__contravariant__", "__infer_variance__", "__type_params__"),
)


def fingerprint(function: Callable[..., object]) -> bytes | None:
    """The same in every process for the same code and state, or None where that isn't sure."""
    return next(iter(fingerprints(function)), None)


def fingerprints(function: Callable[..., object]) -> list[bytes]:
    """The fingerprint if there is one, then any other that its results may be stored under.

    The first release hashed classes untidied. That is as sure, but changes when a class moves.
    """
    forget_versions()
    found = []
    # Asking an object for its state, or importing a module, runs code that may raise anything.
    with suppress(Exception, SystemExit):
        classes = _Classes(may_tidy=True)
        found.append(_fingerprint(function, classes))
        if classes.were_tidied:
            found.append(_fingerprint(function, _Classes(may_tidy=False)))
    return found


@dataclass
class _Classes:
    may_tidy: bool
    were_tidied: bool = False


def _fingerprint(function: Callable[..., object], classes: _Classes) -> bytes:
    reach = Reach(_home(function))
    walk = _Walk(reach, classes, {})
    hashed = walk.hash((sys.implementation.cache_tag, function))
    while more := reach.through_text():
        hashed = walk.hash((hashed, more))
    return hashed


def _home(function: Any) -> object:
    """The function's own module, which is read even if it is installed."""
    while isinstance(function, partial):
        function = function.func
    function = inspect.unwrap(function)
    module = getattr(function, "__module__", None)
    # The standard library's code is settled by Python's version.
    return None if str(module).partition(".")[0] in sys.stdlib_module_names else module


class _Walk:
    def __init__(self, reach: Reach, classes: _Classes, met: dict[int, tuple[int, object]]) -> None:
        self._reach = reach
        self._classes = classes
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
        if thing is sys.modules:
            raise Opaque
        if kind in (tuple, list):
            return kind.__name__, *thing
        if kind in (dict, types.MappingProxyType):
            return kind.__name__, *thing.items()
        if kind in (set, frozenset):
            return kind.__name__, *sorted(map(self._hash_apart, thing))
        if kind is types.CodeType:
            if not _REFLECTIVE_ATTRIBUTES.isdisjoint(thing.co_names):
                raise Opaque
            return "code", *behaviour(thing)
        if isinstance(thing, types.ModuleType):
            return self._module(thing)
        if isinstance(thing, ctypes.CDLL):
            functions = {n: f for n, f in vars(thing).items() if isinstance(f, _C_FUNCTION)}
            return "library", file_hash(thing._name), sorted(functions.items())
        if isinstance(thing, _C_FUNCTION):
            return self._c_function(thing)
        if (name := published_name(thing)) and not self._is_read(thing):
            (module, _), member = name
            self._reach.note_installed(module, member)
            return "published", name, self._bound_to(thing), *self._own_overloads(thing)
        if kind is types.FunctionType:
            return self._function(thing)
        if isinstance(thing, type):
            return self._class(thing)
        return self._wrapper(thing) or self._instance(thing)

    def _hash_apart(self, element: object) -> bytes:
        """A set's order varies with the hash seed, so no element may affect another's hash."""
        met = {} if type(element) in _ATOMS else dict(self._met)
        return _Walk(self._reach, self._classes, met).hash(element)

    def _is_read(self, thing: Any) -> bool:
        is_python = isinstance(inspect.unwrap(thing), types.FunctionType | type)
        is_readable = isinstance(thing, types.FunctionType | type | _CACHED_FUNCTION)
        return is_python and is_readable and self._reach.is_own(thing.__module__)

    @staticmethod
    def _bound_to(thing: object) -> object:
        owner = getattr(thing, "__self__", None)
        return None if isinstance(owner, types.ModuleType) else owner

    def _own_overloads(self, thing: object) -> list[object]:
        """What the user has registered with a library's `singledispatch` function."""
        registry = vars(thing).get("registry") if isinstance(thing, types.FunctionType) else None
        items = registry.items() if isinstance(registry, types.MappingProxyType) else ()
        return [item for item in items if self._reach.is_own(getattr(item[1], "__module__", None))]

    def _module(self, module: types.ModuleType) -> tuple[Any, ...]:
        if not self._reach.is_own(module.__name__):
            self._reach.note_installed(module.__name__)
            return "installed", release(module.__name__)
        # The module is used as a value, so any name in it may be.
        names = [n for n in vars(module) if not n.startswith("__") or n == "__getattr__"]
        return "module", *((name, getattr(module, name)) for name in sorted(names))

    def _function(self, function: types.FunctionType) -> tuple[Any, ...]:
        # A decorator's wrapper takes the `__module__` of what it wraps, but keeps its own globals.
        module = function.__globals__.get("__name__")
        attributes = vars(function)
        if {"registry", "_clear_cache"} <= attributes.keys():
            attributes = {n: a for n, a in attributes.items() if n not in _DISPATCH_CACHES}
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        ignored = _DISPATCH_CACHES if module == "functools" else set()
        if self._classes.may_tidy and _is_annotator_in_class(function):
            self._classes.were_tidied, ignored = True, {"__classdict__"}
        return (
            "function",
            function.__name__,
            function.__doc__,
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            attributes,
            tuple(_contents(cell) for name, cell in cells if name not in ignored),
            self._reach.of(function) if self._reach.is_own(module) else release(module),
        )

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
        if self._classes.may_tidy:
            tidied = _tidied(kind, members)
            self._classes.were_tidied |= tidied is not members
            members = tidied
        return "class", kind.__name__, type(kind), kind.__bases__, *members

    @staticmethod
    def _c_function(function: Any) -> tuple[Any, ...]:
        signature = function.argtypes, function.restype, function.errcheck, function._flags_
        return "C function", file_hash(library_file(function)), function.__name__, signature

    def _wrapper(self, thing: Any) -> tuple[Any, ...] | None:
        """The parts of Python's wrappers of functions and types, which don't offer their state."""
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
        if kind is singledispatchmethod:
            return "dispatching method", thing.func, thing.dispatcher
        if kind.__name__ in _TYPE_FORMS and not self._reach.is_own(kind.__module__):
            return kind.__name__, *(getattr(thing, name, None) for name in _TYPE_FORM_STATE)
        if kind.__name__ == "ForwardRef" and getattr(thing, "__globals__", None):
            return "undefined annotation", thing.__forward_arg__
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
        attributes = object.__getstate__(thing) if self._reach.is_own(kind.__module__) else None
        reducer = copyreg.dispatch_table.get(kind)
        recipe = reducer(thing) if reducer else thing.__reduce_ex__(4)
        if isinstance(recipe, str):
            # It pickles as a bare name, which says nothing unless it's a library's singleton.
            if getattr(sys.modules[kind.__module__], recipe) is not thing or attributes:
                raise Opaque
            return "singleton", kind, recipe
        made = tuple(list(part) if isinstance(part, Iterator) else part for part in recipe)
        return "instance", kind, attributes, made


def _is_annotator_in_class(function: types.FunctionType) -> bool:
    """Its closure has the class's members over again, and the class's place in the file."""
    return function.__name__ == "__annotate__" and "__classdict__" in function.__code__.co_freevars


def _tidied(kind: type, members: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    """A class's members, less what tells where it stands or whether its annotations were read.

    It is the same list if there is nothing to take out.
    """
    own = vars(kind)
    if any(name in own for name in _LAZY_ANNOTATIONS):
        annotate, annotations = map(own.get, _LAZY_ANNOTATIONS)
        members = [member for member in members if member[0] not in _LAZY_ANNOTATIONS]
        try:
            annotations = annotations or (annotate and annotate(1))  # 1 asks for their values
        except Exception:  # They may use names that only a type checker has.
            annotations = annotate
        if annotations:
            members.append(("__annotations__", annotations))
    # A dataclass's default docstring is its signature, where types have their module's name.
    if "__dataclass_fields__" in own and str(kind.__doc__).startswith(f"{kind.__name__}("):
        text = str(kind.__doc__).replace(f"{kind.__module__}.", "")
        if text != dict(members).get("__doc__"):
            members = [(name, text if name == "__doc__" else member) for name, member in members]
    return members


def _contents(cell: types.CellType) -> tuple[object, ...]:
    try:
        return (cell.cell_contents,)
    except ValueError:  # The variable isn't assigned yet.
        return ()
