"""The options of a run, checked."""

import re
from dataclasses import dataclass
from math import inf

from eductor.engine import ENGINES
from eductor.errors import InputError

DEFAULT_MEMORY = "1GB"
_UNITS = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}


@dataclass(frozen=True, slots=True)
class Options:
    engine: str
    memory: int
    timeout: float


def checked_options(
    engine: str = "auto", memory: int | str | None = None, timeout: float | None = None
) -> Options:
    expect_one_of("engine", engine, ENGINES)
    if timeout is not None and not (isinstance(timeout, int | float) and timeout > 0):
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout!r}")
    return Options(engine, _bytes(DEFAULT_MEMORY if memory is None else memory), timeout or inf)


def expect_one_of(option: str, given: object, allowed: tuple[str, ...]) -> None:
    if given not in allowed:
        raise InputError(f"`{option}` must be one of {', '.join(allowed)}, not {given!r}")


def _bytes(size: int | str) -> int:
    parts = re.fullmatch(r"\s*(\d{1,20}(?:\.\d+)?)\s*(?:([kmgt])i?)?b?\s*", str(size).lower())
    count = int(float(parts[1]) * _UNITS[parts[2] or ""]) if parts else 0
    if count <= 0:
        raise InputError(f"the memory must be a size such as 64MB or 2GB, not {size!r}")
    return count
