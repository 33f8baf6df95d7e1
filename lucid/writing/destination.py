"""An output file that appears whole or not at all."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from eductor.errors import InputError


@contextmanager
def open_whole(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block succeeds. Devices are written in place."""
    try:
        status = _status(path)
        if (descriptor := _descriptor(path)) is not None:
            # Opening /dev/stdout by name would truncate a file that the shell is appending to.
            with open(descriptor, "wb", closefd=False) as file:
                yield file
        elif status and not stat.S_ISREG(status.st_mode):
            with path.open("wb") as file:
                yield file
        else:
            with _replacement(path.resolve(), status) as replacement:
                yield replacement
    except BrokenPipeError:
        raise
    except OSError as error:
        raise unwritable(str(path), error) from None


def unwritable(name: str, error: OSError) -> InputError:
    reason = "its folder doesn't exist" if error.errno == errno.ENOENT else error.strerror
    return InputError(f"can't write {name}: {(reason or str(error)).lower()}")


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _descriptor(path: Path) -> int | None:
    """The open file that a name such as /dev/stdout stands for."""
    while path.parent.resolve() != Path("/dev/fd").resolve():
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    return int(path.name) if path.name.isdecimal() else None


@contextmanager
def _replacement(target: Path, old: os.stat_result | None) -> Iterator[BinaryIO]:
    if old and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "the file is read-only")
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.part")
    try:
        with draft.open("x+b") as file:
            if old:
                draft.chmod(stat.S_IMODE(old.st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
