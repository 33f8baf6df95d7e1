"""What the user's functions take from outside themselves: by name, by import, or through text."""

import builtins
import ctypes
import re
import sys
from collections.abc import Callable, Iterator
from traceback import walk_stack
from types import FunctionType, ModuleType
from typing import Any

from eductor.hosts.bytecode import Global, Import, global_paths, imports, names_in, uses
from eductor.hosts.distributions import installed_version
from eductor.hosts.provenance import Source, source_of_module, source_of_package

# With these, code can reach a global or a module that it doesn't name.
_REFLECTIVE = {
    "builtins": {"__import__", "eval", "exec", "globals"},
    "importlib": {"__import__", "import_module", "module_from_spec", "reload"},
    "_frozen_importlib": {"__import__", "module_from_spec"},
    "inspect": {"getmodule"},
    "pkgutil": {"resolve_name"},
    "pydoc": {"locate"},
    "runpy": {"run_module", "run_path"},
    "sys": {"modules"},
}
_IMPORTERS = {"__import__", "import_module"}
# A function that uses these may be setting the scene for an import, which must then wait for it.
_SCENE_SETTERS = ({"environ"}, {"putenv"}, {"chdir"}, {"addsitedir"}, {"sys", "path"})

# Functions and methods that look up the words of a text among their callers' variables.
_EVALUATORS = {
    "duckdb": {"execute", "from_query", "query", "sql", "table"},
    "formulaic": {"model_matrix"},
    "numexpr": {"evaluate"},
    "pandas": {"eval", "query"},
    "pandasql": {"sqldf"},
    "patsy": {"dmatrices", "dmatrix"},
    "polars": {"execute", "execute_global", "sql"},
    "statsmodels": {"from_formula", "glm", "gls", "logit", "mixedlm", "ols", "probit", "wls"},
}
_EVALUATOR_NAMES = {name for names in _EVALUATORS.values() for name in names}
# Any other library may hand out a pandas table.
_WITHOUT_TABLES = {"numpy", "scipy", *sys.stdlib_module_names}


class Opaque(Exception):
    """Something that matters can't be seen."""


class Reach:
    """Follows the functions of one fingerprint. `home` is a module that counts as the user's."""

    def __init__(self, home: object) -> None:
        self._home = home
        self._packages: set[str] = set()
        self._namespaces: dict[int, dict[str, Any]] = {}  # the functions' globals, by id
        self._covered: set[tuple[str, int]] = set()  # each variable's name and its value's id
        # The texts that each evaluator is given, and the evaluators whose text isn't known.
        self._texts: dict[str, list[str]] = {}
        self._given_any_text: set[str] = set()

    def is_own(self, module_name: object) -> bool:
        return module_name == self._home or source_of_module(module_name) is Source.USER

    def note_installed(self, module_name: str, member: str = "") -> None:
        """The functions hold this module, or this member of it, as a value."""
        package = module_name.partition(".")[0]
        if member in _REFLECTIVE.get(package, ()):
            raise Opaque
        self._packages.add(package)
        if (name := member.rpartition(".")[2]) in _EVALUATORS.get(package, ()):
            self._given_any_text.add(name)

    def of(self, function: FunctionType) -> tuple[object, ...]:
        """The globals that the function names, and what it imports."""
        self._note_texts(function)
        return (*self._globals(function), *self._imports(function))

    def through_text(self) -> list[tuple[str, object]]:
        """The variables that an evaluator may read, and that haven't been given yet."""
        found: list[tuple[str, object]] = []
        packages = self._packages | ({"pandas"} if self._packages - _WITHOUT_TABLES else set())
        for package in sorted(packages & _EVALUATORS.keys()):
            may_read = self._reader(package)
            variables = [item for space in self._namespaces.values() for item in space.items()]
            if package == "polars":
                variables += _tables_on_the_stack()
            for name, value in variables:
                if may_read(name) and (name, id(value)) not in self._covered:
                    self._covered.add((name, id(value)))
                    found.append((name, value))
        return sorted(found, key=lambda item: item[0])

    def _reader(self, package: str) -> Callable[[str], bool]:
        """Says whether the package's evaluators may be given a variable's name."""
        if not self._given_any_text.isdisjoint(_EVALUATORS[package]):
            return lambda name: not name.startswith("__")
        words: set[str] = set()
        for evaluator in _EVALUATORS[package]:
            # In a table's query a bare word is a column.
            variable = r"@\s*(\w+)" if (package, evaluator) == ("pandas", "query") else r"\w+"
            words.update(re.findall(variable, " ".join(self._texts.get(evaluator, ()))))
        return words.__contains__

    def _globals(self, function: FunctionType) -> Iterator[tuple[object, ...]]:
        namespace = function.__globals__
        self._namespaces[id(namespace)] = namespace
        for name, *attributes in dict.fromkeys(global_paths(function.__code__)):
            if name not in namespace:
                if name in _REFLECTIVE["builtins"] - _IMPORTERS:
                    raise Opaque
                yield name, hasattr(builtins, name)
                continue
            whole = value = _resolved(namespace[name])
            # Of a module or a C library, only what is taken from it matters.
            for attribute in attributes:
                if isinstance(value, ModuleType) and not self.is_own(value.__name__):
                    _refuse_reflection(value.__name__, set(attributes))
                    break
                if not isinstance(value, ModuleType | ctypes.CDLL) or not hasattr(value, attribute):
                    break
                value = getattr(value, attribute)
            if value is whole:
                self._covered.add((name, id(value)))
            yield name, value

    def _imports(self, function: FunctionType) -> Iterator[tuple[object, ...]]:
        names = names_in(function.__code__)
        for statement in dict.fromkeys([*imports(function.__code__), *_import_calls(function)]):
            package = statement.module.partition(".")[0]
            source = Source.USER if statement.level else source_of_package(package)
            if source is Source.STANDARD:
                _refuse_reflection(package, names)
            elif source is Source.INSTALLED and statement.module != self._home:
                self.note_installed(package)
                yield "import", package, installed_version(package)
            elif any(setters <= names for setters in _SCENE_SETTERS):
                raise Opaque
            else:
                taken = statement.names
                module = __import__(
                    statement.module, function.__globals__, None, taken, statement.level
                )
                yield "import", *([getattr(module, name) for name in taken] or [module])

    def _note_texts(self, function: FunctionType) -> None:
        for name, arguments in uses(function.__code__, _EVALUATOR_NAMES):
            texts = _texts(arguments, function)
            if texts is None:
                self._given_any_text.add(name)
            else:
                self._texts.setdefault(name, []).extend(texts)


def _tables_on_the_stack() -> list[tuple[str, object]]:
    """Polars looks for a table among the local variables of every caller, however distant."""
    return [
        (name, value)
        for frame, _ in walk_stack(sys._getframe())
        if frame.f_globals is not globals()
        for name, value in frame.f_locals.items()
        if str(type(value).__module__).partition(".")[0] in ("pandas", "polars", "pyarrow")
    ]


def _refuse_reflection(module_name: str, names: set[str]) -> None:
    """An importer is let through, as `_import_calls` follows it."""
    if names & _REFLECTIVE.get(module_name.partition(".")[0], set()) - _IMPORTERS:
        raise Opaque


def _import_calls(function: FunctionType) -> Iterator[Import]:
    for _, arguments in uses(function.__code__, _IMPORTERS, with_globals=True):
        match _texts(arguments, function):
            case [module] if len(arguments or ()) == 1:
                yield Import(module, (), 0)
            case _:
                raise Opaque


def _texts(arguments: list[object] | None, function: FunctionType) -> list[str] | None:
    """The texts among a call's arguments, or None unless every argument is a plain constant."""
    if arguments is None:
        return None
    values = [function.__globals__.get(a.name, a) if type(a) is Global else a for a in arguments]
    if not all(isinstance(value, str | int | float | None) for value in values):
        return None
    return [value for value in values if isinstance(value, str)]


def _resolved(value: Any) -> object:
    """Since Python 3.15, a global may stand for an import that hasn't happened yet."""
    return value.resolve() if type(value).__name__ == "lazy_import" else value
