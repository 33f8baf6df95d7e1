"""The places in a module that a function's behaviour depends on, and hashes of what they hold.

The caller and its workers hash with the same code, so equal hashes mean nothing need be sent.
"""

import ctypes
import sys
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import partial
from hashlib import sha256
from importlib import import_module
from pickle import PickleBuffer, PicklingError
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import cloudpickle

from eductor.hosts.bytecode import behaviour

_C_FUNCTION = ctypes.CFUNCTYPE(None).__mro__[1]
_FIXED_PARTS = {
    CellType: ("cell_contents",),
    FunctionType: ("__closure__", "__defaults__", "__kwdefaults__"),
    MethodType: ("__func__", "__self__"),
    classmethod: ("__func__",),
    staticmethod: ("__func__",),
    partial: ("func", "args", "keywords"),
    property: ("fget", "fset"),
}


class Absent:
    """What a place holds if there is nothing there."""


class Item(NamedTuple):
    key: Hashable


class Place(NamedTuple):
    """A module, and the attributes and items to take from it in turn."""

    module: str
    steps: tuple[str | Item, ...] = ()

    def __str__(self) -> str:
        spelt = (f"[{step.key!r}]" if type(step) is Item else f".{step}" for step in self.steps)
        return self.module + "".join(spelt)

    def within(self, *steps: str | Item) -> "Place":
        return Place(self.module, (*self.steps, *steps))

    def get(self) -> Any:
        value: Any = import_module(self.module)
        try:
            for step in self.steps:
                if isinstance(step, Item):
                    value = value[step.key]
                else:
                    is_namespace = isinstance(value, type | ModuleType)
                    value = vars(value)[step] if is_namespace else getattr(value, step)
        except (LookupError, AttributeError, TypeError, ValueError):
            return Absent
        return value

    def set(self, value: object) -> None:
        holder, step = Place(self.module, self.steps[:-1]).get(), self.steps[-1]
        if holder is Absent:
            raise LookupError("what should hold it is missing")
        if isinstance(step, Item):
            holder[step.key] = value
        elif value is not Absent:
            setattr(holder, step, value)
        elif self.get() is not Absent:
            delattr(holder, step)


def members(kind: type) -> list[str]:
    """The names in a class, but for the data that Python and libraries keep under dunder names."""
    return [
        name
        for name, member in vars(kind).items()
        if not (name.startswith("__") and name.endswith("__"))
        or isinstance(member, FunctionType | classmethod | staticmethod | property)
    ]


def parts(value: Any, is_own: Callable[[str], bool]) -> Iterator[str | Item]:
    """The steps into something that can't be pickled whole. A library's object has none."""
    if isinstance(value, dict):
        yield from (Item(key) for key in value if isinstance(key, str | int | float | bytes))
    elif isinstance(value, list | tuple):
        yield from map(Item, range(len(value)))
    elif isinstance(value, ctypes.CDLL):
        yield from (name for name, part in vars(value).items() if isinstance(part, _C_FUNCTION))
    yield from _FIXED_PARTS.get(type(value), ())
    if isinstance(value, FunctionType | SimpleNamespace) or is_own(type(value).__module__):
        for attributes in filter(None, _pair(object.__getstate__(value))):
            yield from attributes


def _pair(state: Any) -> tuple[Any, ...]:
    """An object with slots gives its dict and its slots; any other, just the dict."""
    return state if isinstance(state, tuple) else (state,)


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles by value the functions of the modules in `homes`, to run in those same modules.

    `notice` is told of each module, class and function met, and whether only its name is sent.
    """

    def __init__(
        self,
        file: Any,
        notice: Callable[[Any, bool], None] = lambda *_: None,
        homes: frozenset[str] = frozenset(),
        **options: Any,
    ) -> None:
        super().__init__(file, **options)
        self._notice, self._homes = notice, homes

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, FunctionType) and thing.__module__ in self._homes:
            name = thing.__globals__.get("__name__", "")
            if getattr(sys.modules.get(name), "__dict__", None) is thing.__globals__:
                self._notice(sys.modules[name], True)
                self._notice(thing.__code__, False)
                return _function_recipe(thing, name)
        recipe = super().reducer_override(thing)
        if isinstance(thing, FunctionType | type | ModuleType):
            self._notice(thing, recipe is NotImplemented)
        elif (wrapped := _wrapped(thing)) is not None:
            if wrapped.__module__ in self._homes:
                raise PicklingError(f"a {type(thing).__name__} may be pickled without its code")
            self._notice(wrapped, _is_at_home(thing, wrapped))
        return recipe


def _wrapped(thing: Any) -> FunctionType | None:
    """The function inside a decorator's object, such as `lru_cache` makes."""
    attributes = getattr(thing, "__dict__", None) if callable(thing) else None
    is_wrapper = isinstance(attributes, dict) and not isinstance(thing, FunctionType | MethodType)
    wrapped = attributes.get("__wrapped__") if is_wrapper and attributes else None
    return wrapped if isinstance(wrapped, FunctionType) else None


def _is_at_home(wrapper: object, function: FunctionType) -> bool:
    home = Place(function.__module__, tuple(function.__qualname__.split(".")))
    return function.__module__ in sys.modules and home.get() is wrapper


def _function_recipe(function: FunctionType, module: str) -> tuple[Any, ...]:
    names = ("__name__", "__qualname__", "__module__", "__doc__", "__defaults__", "__kwdefaults__")
    attributes = {name: getattr(function, name) for name in names} | vars(function)
    contents = {}
    for position, cell in enumerate(function.__closure__ or ()):
        with suppress(ValueError):  # the variable isn't assigned yet
            contents[position] = cell.cell_contents
    return _blank_function, (function.__code__, module), (attributes, contents), None, None, _fill


def _blank_function(code: CodeType, module: str) -> FunctionType:
    cells = tuple(CellType() for _ in code.co_freevars)
    return FunctionType(code, vars(import_module(module)), closure=cells)


def _fill(function: Any, state: tuple[dict[str, object], dict[int, object]]) -> None:
    for name, value in state[0].items():
        setattr(function, name, value)
    for position, value in state[1].items():
        function.__closure__[position].cell_contents = value


class _Hasher(Packer):
    """Leaves out what varies between processes: sets' order, interning, files and lines."""

    def __init__(self, notice: Callable[[Any, bool], None], homes: frozenset[str]) -> None:
        self.hashed = hashed = sha256()

        def take(buffer: PickleBuffer) -> None:
            hashed.update(buffer.raw())

        super().__init__(SimpleNamespace(write=hashed.update), notice, homes, buffer_callback=take)

    def persistent_id(self, thing: Any) -> object:
        kind = type(thing)
        if kind is str:
            return bytearray(thing, "utf-8", "surrogatepass")
        if kind is tuple:
            return [0, *thing]
        if kind is CodeType:
            return [1, *behaviour(thing)]
        if kind in (set, frozenset):
            return [2, kind, *sorted(_hash(item, self._notice, self._homes) for item in thing)]
        return None


def _hash(value: object, notice: Callable[[Any, bool], None], homes: frozenset[str]) -> bytes:
    hasher = _Hasher(notice, homes)
    hasher.dump(value)
    return hasher.hashed.digest()


def contents_hash(
    value: object, module: str, notice: Callable[[Any, bool], None] = lambda *_: None
) -> bytes | None:
    """Of what a place in the module holds. None if that can't be pickled."""
    try:
        return _hash(value, notice, frozenset([module]))
    except Exception:  # pickling runs the object's own code, which may raise anything
        return None


def outline_hash(
    value: Any, module: str, notice: Callable[[Any, bool], None] = lambda *_: None
) -> bytes | None:
    """Of something that can't be pickled: its type, and any code that it stands for."""
    outline: list[object] = [type(value).__qualname__]
    if isinstance(value, FunctionType):
        notice(value, False)
        notice(sys.modules.get(value.__globals__.get("__name__", "")), True)
        outline.append(value.__code__)
    elif isinstance(value, ctypes.CDLL):
        outline.append(value._name.rpartition("/")[2] if value._name else None)
    elif isinstance(value, _C_FUNCTION):
        function: Any = value
        outline.append(repr((vars(function).get("__name__"), function.argtypes, function.restype)))
    elif wrapped := _wrapped(value):
        outline.append(
            contents_hash(wrapped, module, notice) or outline_hash(wrapped, module, notice)
        )
    return contents_hash(outline, module)
