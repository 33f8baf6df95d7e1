"""Which release of a package is installed, found without importing it."""

import re
import sys
import warnings
from functools import cache
from hashlib import file_digest
from importlib.machinery import all_suffixes
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType


def locations(package: str) -> list[Path]:
    """The folders of a top-level package, or the file of a top-level module."""
    if module := sys.modules.get(package):
        folders, file = vars(module).get("__path__"), vars(module).get("__file__")
    elif spec := find_spec(package):
        folders, file = spec.submodule_search_locations, spec.has_location and spec.origin
    else:
        raise ModuleNotFoundError(package)
    return [Path(place) for place in folders or [file] if place]


@cache
def loaded_version(package: str) -> object:
    """The package's `__version__`, with its installed version where that says more."""
    with warnings.catch_warnings(action="ignore"):  # Some packages deprecate the attribute.
        declared = getattr(sys.modules.get(package), "__version__", "")
    if not declared or isinstance(declared, ModuleType) or callable(declared):
        return installed_version(package)
    # Stored keys have `__version__` alone, so it stays alone wherever it is enough.
    versions = _recorded_versions(package)
    if all(_numbers(version) == _numbers(str(declared)) for version in versions):
        return str(declared)
    return str(declared), versions


@cache
def installed_version(package: str) -> object:
    """The versions that an installer recorded or, failing those, hashes of the package's code."""
    return _recorded_versions(package) or [
        (file.relative_to(place).as_posix(), file_hash(file))
        for place in locations(package)
        for file in (sorted(place.rglob("*")) if place.is_dir() else [place])
        if file.name.endswith(tuple(all_suffixes())) and file.parent.name != "__pycache__"
    ]


def forget_versions() -> None:
    """A package may have been upgraded since we last looked."""
    loaded_version.cache_clear()
    installed_version.cache_clear()


def file_hash(path: str | Path) -> bytes:
    with open(path, "rb") as file:
        return file_digest(file, "sha256").digest()


def _recorded_versions(package: str) -> list[str]:
    """One for each distribution that has files in the package."""
    from importlib.metadata import Distribution, distributions

    def provides(distribution: Distribution) -> bool:
        listing = distribution.read_text("RECORD") or distribution.read_text("top_level.txt")
        return any(f"\n{package}{end}" in f"\n{listing}\n" for end in "/.\n")

    # This is many times quicker than `packages_distributions`, which parses every file's name.
    sites = [str(place.parent) for place in locations(package)]
    return sorted(found.version for found in filter(provides, distributions(path=sites)))


def _numbers(version: str) -> list[int]:
    """Installers respell versions: 2024.02.02 is recorded as 2024.2.2."""
    return [int(digits) for digits in re.findall(r"\d+", version)]
