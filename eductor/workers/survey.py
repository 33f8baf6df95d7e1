"""Finds what the host functions depend on in the caller's own modules, as those are now.

Pickle sends only the name of an importable function, and the worker's import may give other code or
other globals. So the functions travel with a hash of each place that they can reach.
"""

import builtins
import dis
import inspect
import random
import re
import sys
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from functools import partial
from importlib.util import resolve_name
from io import BytesIO
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from eductor.hosts.keys import content_of
from eductor.hosts.loading import FileFunctions
from eductor.hosts.provenance import release
from eductor.workers.crew import Parcel
from eductor.workers.mirror import Expected, Mirror, this_process
from eductor.workers.places import (
    Absent,
    Packer,
    Place,
    contents_hash,
    members,
    outline_hash,
    parts,
)

_OURS = {"lucid", "eductor", "warehouse"}
_NOT_LIBRARIES = _OURS | sys.stdlib_module_names
# With these, code can read a global whose name it doesn't spell out.
_REFLECTIVE = {"__dict__", "__globals__", "eval", "exec", "getattr", "globals", "vars"}


class Survey(Parcel):
    """The parcel of the host functions. It is packed again when a worker needs more than it has."""

    def __init__(self, functions: Mapping[str, Callable[..., object]]) -> None:
        super().__init__(functions, "the host functions")
        self._functions = functions
        self._homes = {_home(function) for function in functions.values()}
        self._pickled: bytes | None = None
        self._modules: dict[str, ModuleType] = {}
        self._libraries: dict[str, object] = {}
        self._names: set[str] = set()  # that any of the code mentions
        self._assigned: set[str] = set()
        self._imports: set[tuple[str, int]] = set()
        self._met: dict[int, object] = {}
        self._waiting: deque[Place] = deque()
        self._held: dict[Place, object] = {}
        self._expected: dict[Place, Expected] = {}
        self._classes: dict[Place, list[str]] = {}
        self._watched: list[tuple[Mapping[str, object], str, object]] = []
        self._amended: set[Place] = set()

    @property
    def is_current(self) -> bool:
        """Whether no global that the functions read has been assigned since they were packed."""
        return all(names.get(name, Absent) is value for names, name, value in self._watched)

    def notice_argument(self, thing: Any, is_by_name: bool) -> None:
        """An argument's class, or a function that it holds, runs on the worker too."""
        name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
        if id(thing) not in self._met and (not is_by_name or self._is_own(name)):
            known = len(self._held)
            self._notice(thing, is_by_name)
            self._explore()
            if len(self._held) > known:
                self.renew()

    def amend(self, places: Collection[Any]) -> None:
        if not self._amended.issuperset(places):
            self._amended.update(places)
            self.renew()

    def _pack(self) -> bytes:
        origin = self._functions.origin if isinstance(self._functions, FileFunctions) else None
        if self._pickled is None:
            file = BytesIO()
            Packer(file, self._notice).dump(self._functions)
            self._pickled = file.getvalue()
            if origin:
                self._notice(sys.modules[origin.module], True)
                self._waiting += (Place(origin.module, (name,)) for name in self._functions)
            self._explore()
        mirror = Mirror(
            this_process(),
            origin,
            self._pickled,
            self._libraries,
            self._expected,
            self._classes,
            frozenset(self._assigned),
            frozenset(self._amended),
            self._amendments(),
        )
        return bytes(cloudpickle.dumps(mirror))

    def _amendments(self) -> bytes:
        """What the worker already has is referred to, so that a sentinel is still itself."""
        amended = {place: self._held[place] for place in self._amended}
        kept = {
            id(value): place
            for place, value in self._held.items()
            if place not in amended and not isinstance(value, str | int | tuple | type | None)
        }

        class Amender(Packer):
            def persistent_id(self, thing: object) -> Place | None:
                return kept.get(id(thing))

        file = BytesIO()
        Amender(file, homes=frozenset(place.module for place in amended)).dump(amended)
        return file.getvalue()

    def _is_own(self, name: object) -> bool:
        """Whether a worker imports the module, and the user may have changed it."""
        if not isinstance(name, str) or name == "__main__" or name not in sys.modules:
            return False
        package = name.partition(".")[0]
        sent_whole = cloudpickle.list_registry_pickle_by_value()
        if package in _OURS or any(f"{name}.".startswith(f"{other}.") for other in sent_whole):
            return False
        return release(name) is None or (
            name in self._homes and package not in sys.stdlib_module_names
        )

    def _notice(self, thing: Any, is_by_name: bool) -> None:
        if isinstance(thing, CodeType):
            self._read(thing)
        elif isinstance(thing, FunctionType) and not is_by_name:
            names = self._read(thing.__code__) & thing.__globals__.keys()
            self._watched += ((thing.__globals__, name, thing.__globals__[name]) for name in names)
        elif is_by_name and thing is not None and id(thing) not in self._met:
            self._met[id(thing)] = thing
            name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
            if self._is_own(name):
                self._modules[name] = sys.modules[name]
                if not isinstance(thing, ModuleType):
                    self._notice_definition(thing)
            elif isinstance(name, str) and name.partition(".")[0] not in _NOT_LIBRARIES:
                self._libraries[name] = release(name)

    def _notice_definition(self, thing: Any) -> None:
        place = Place(thing.__module__, tuple(thing.__qualname__.split(".")))
        self._waiting.append(Place(place.module, place.steps[:1]))
        if isinstance(thing, type) and place.get() is thing:
            self._classes[place] = members(thing)
            self._waiting += map(place.within, self._classes[place])
            for other in (*thing.__bases__, type(thing)):
                self._notice(other, "<locals>" not in other.__qualname__)

    def _read(self, code: CodeType) -> set[str]:
        """Take in the names that the code mentions, in text too, and give those not in text."""
        if id(code) in self._met:
            return set()
        self._met[id(code)] = code
        names, level = set(code.co_names), 0
        for step in dis.get_instructions(code):
            if step.opname in ("STORE_GLOBAL", "STORE_ATTR"):
                self._assigned.add(step.argval)
            elif step.opname == "IMPORT_NAME":
                self._imports.add((step.argval, level))
            elif type(step.argval) is int and step.opname.startswith("LOAD"):
                level = step.argval
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                names |= self._read(constant)
            elif isinstance(constant, str):
                self._names.update(re.findall(r"\w+", constant))
        self._names |= names
        return names

    def _explore(self) -> None:
        while True:
            for name in [*self._imported()]:
                self._notice(sys.modules.get(name), True)
            self._waiting += (place for place in self._globals() if place not in self._held)
            if not self._waiting:
                return
            while self._waiting:
                if (place := self._waiting.popleft()) not in self._held:
                    self._visit(place)

    def _imported(self) -> Iterator[str]:
        """The modules that are imported inside functions."""
        for name, level in self._imports:
            modules = self._modules.values()
            for package in {module.__package__ for module in modules} if level else [None]:
                with suppress(ImportError):
                    whole = resolve_name("." * level + name, package)
                    yield from (whole, whole.partition(".")[0])

    def _globals(self) -> Iterator[Place]:
        for name, module in self._modules.items():
            # A worker's module must not hide a built-in that the caller's doesn't.
            found = self._names & (vars(module).keys() | vars(builtins).keys())
            if not _REFLECTIVE.isdisjoint(self._names):
                found |= vars(module).keys()
            yield from (Place(name, (each,)) for each in found if not each.startswith("__"))

    def _visit(self, place: Place) -> None:
        value = self._held[place] = place.get()
        is_installed = release(place.module) is not None
        if is_installed and not _is_definition_or_data(value):
            return  # a library's caches and proxies are its own business
        holder = Place(place.module, place.steps[:-1]).get()
        if isinstance(holder, type | ModuleType):
            self._watched.append((vars(holder), str(place.steps[-1]), value))
        if _is_random_generator(value):  # with one state, every worker would draw the same numbers
            return
        if hashed := contents_hash(value, place.module, self._notice):
            self._expected[place] = Expected(hashed, is_sendable=True)
            return
        if is_installed:
            return
        hashed = outline_hash(value, place.module, self._notice)
        self._notice(type(value), "<locals>" not in type(value).__qualname__)
        self._expected[place] = Expected(hashed, is_sendable=False)
        if id(value) not in self._met:
            self._met[id(value)] = value
            self._waiting += map(place.within, parts(value, self._is_own))


def _home(function: Any) -> object:
    """The function's own module, which is surveyed even if it is installed."""
    while isinstance(function, partial):
        function = function.func
    return getattr(inspect.unwrap(function), "__module__", None)


def _is_definition_or_data(value: object) -> bool:
    if isinstance(value, FunctionType | type | classmethod | staticmethod | property):
        return True
    return type(value) is ModuleType or content_of(value) is not None


def _is_random_generator(value: object) -> bool:
    owner = value.__self__ if inspect.isroutine(value) and hasattr(value, "__self__") else value
    return isinstance(owner, random.Random) or str(type(owner).__module__).startswith(
        "numpy.random"
    )
