"""The options of a run, checked."""

import re
from dataclasses import dataclass
from math import inf
from os import PathLike
from pathlib import Path

from eductor.engine import ENGINES
from eductor.errors import InputError
from eductor.workers.distributions import Distribution, parse_distribution

DEFAULT_MEMORY = "1GB"
_MOST_WORKERS = 1024
_CLUSTER_WIDTH = 16
_UNITS = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}


@dataclass(frozen=True, slots=True)
class Options:
    engine: str
    memory: int
    timeout: float
    workers: int | None
    cluster: object
    distribution: Distribution
    warehouse: Path | None

    @property
    def width(self) -> int:
        """How many workers to plan for. It is 0 if everything runs in this process."""
        return self.workers or (_CLUSTER_WIDTH if self.cluster is not None else 0)


def checked_options(
    engine: str = "auto",
    memory: int | str | None = None,
    timeout: float | None = None,
    workers: int | None = None,
    cluster: object = None,
    distribution: str | None = None,
    warehouse: str | PathLike[str] | None = None,
) -> Options:
    expect_one_of("engine", engine, ENGINES)
    if timeout is not None and not (isinstance(timeout, int | float) and timeout > 0):
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout!r}")
    if workers is not None and not (type(workers) is int and 1 <= workers <= _MOST_WORKERS):
        raise InputError(
            f"the number of workers must be from 1 to {_MOST_WORKERS}, not {workers!r}"
        )
    if workers is not None and cluster is not None:
        raise InputError("give either a number of workers or a cluster, not both")
    return Options(
        engine,
        _bytes(DEFAULT_MEMORY if memory is None else memory),
        timeout or inf,
        workers,
        cluster,
        parse_distribution(distribution),
        None if warehouse is None else Path(warehouse),
    )


def expect_one_of(option: str, given: object, allowed: tuple[str, ...]) -> None:
    if given not in allowed:
        raise InputError(f"`{option}` must be one of {', '.join(allowed)}, not {given!r}")


def _bytes(size: int | str) -> int:
    parts = re.fullmatch(r"\s*(\d{1,20}(?:\.\d+)?)\s*(?:([kmgt])i?)?b?\s*", str(size).lower())
    count = int(float(parts[1]) * _UNITS[parts[2] or ""]) if parts else 0
    if count <= 0:
        raise InputError(f"the memory must be a size such as 64MB or 2GB, not {size!r}")
    return count
