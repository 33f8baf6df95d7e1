"""Keeps machine code, and what is needed to call it, in the user's cache folder.

What is read from here gets run. So a folder is used only if nobody else can write to it, and never
if it is a warehouse, which may come from anywhere. Each entry is one file: a checksum of its key
and its contents, and then the contents. A fault of any kind is a miss.
"""

import hashlib
import os
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

MOST_BYTES = 2**28
_SUFFIX, _UNFINISHED = ".lucid-code", ".lucid-part"
_WAREHOUSE_FILE = "warehouse.sqlite3"
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH
_PACKAGES = ("lucid", "eductor", "warehouse")


class Entry(NamedTuple):
    used: float
    size: int
    path: Path


def folder() -> Path | None:
    """Where LUCID_CACHE says, or else the usual place. None if it says `off`."""
    if given := os.environ.get("LUCID_CACHE"):
        return None if given.lower() == "off" else Path(given).absolute()
    from platformdirs import user_cache_path

    return user_cache_path("indexical-lucid", appauthor=False)


def objection(path: Path) -> str | None:
    """Why a folder that exists can't be trusted, if it can't."""
    if (path / _WAREHOUSE_FILE).exists():
        return "it is a warehouse"
    if not hasattr(os, "geteuid"):  # on Windows, the user's own folders are private as they are
        return None
    path = path.resolve()
    if not _is_private(path.stat()):
        return "it isn't yours, or others can write to it"
    for parent in path.parents:
        status = parent.stat()
        is_open = status.st_mode & stat.S_IWOTH and not status.st_mode & stat.S_ISVTX
        if is_open or status.st_uid not in (0, os.geteuid()):
            return f"others can replace it, by way of {parent}"
    return None


def read(*key: object) -> bytes | None:
    with suppress(OSError, RuntimeError):
        if (home := folder()) and not objection(home):
            name = _name(key)
            with (home / (name + _SUFFIX)).open("rb") as file:
                is_ours = not hasattr(os, "geteuid") or _is_private(os.fstat(file.fileno()))
                checksum, contents = file.read(32), file.read(MOST_BYTES)
            if is_ours and checksum == _checksum(name, contents):
                with suppress(OSError):
                    os.utime(file.name)
                return contents
    return None


def write(contents: bytes, *key: object) -> None:
    with suppress(OSError, RuntimeError):
        if not (home := folder()):
            return
        home.mkdir(0o700, parents=True, exist_ok=True)
        if objection(home):
            return
        name, (descriptor, unfinished) = _name(key), tempfile.mkstemp(_UNFINISHED, dir=home)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(_checksum(name, contents) + contents)
            os.replace(unfinished, home / (name + _SUFFIX))
        finally:
            Path(unfinished).unlink(missing_ok=True)
        _trim(home)


def entries(home: Path) -> list[Entry]:
    """Our files in the folder, the least recently used first."""
    found = []
    with os.scandir(home) as files:
        for file in files:
            with suppress(FileNotFoundError):
                if file.name.endswith((_SUFFIX, _UNFINISHED)):
                    status = file.stat(follow_symlinks=False)
                    found.append(Entry(status.st_mtime, status.st_size, Path(file.path)))
    return sorted(found)


def _trim(home: Path) -> None:
    kept = entries(home)
    excess = sum(max(entry.size, 2**16) for entry in kept) - MOST_BYTES  # which bounds their number
    for entry in kept:
        if excess > 0:
            entry.path.unlink(missing_ok=True)
            excess -= max(entry.size, 2**16)


def _is_private(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & _OTHERS_WRITE


def _checksum(name: str, contents: bytes) -> bytes:
    return hashlib.sha256(name.encode() + contents).digest()


def _name(key: object) -> str:
    return hashlib.sha256(repr((_our_code(), key)).encode(errors="backslashreplace")).hexdigest()


@cache
def _our_code() -> str:
    """Changes with Python's version, and with any edit or reinstall of our own files."""
    digest, root = hashlib.sha256(sys.version.encode()), Path(__file__).parents[2]
    for package in _PACKAGES:
        for parent, folders, names in os.walk(root / package):
            folders[:] = sorted(set(folders) - {"__pycache__"})
            for name in sorted(names):
                status = os.stat(os.path.join(parent, name))
                digest.update(ascii((name, status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()
