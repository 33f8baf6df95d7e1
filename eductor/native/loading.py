"""Keeps a forked child from waiting for an import that a thread of its parent had begun."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_importers: list[int] = []  # a process id for each thread that is importing


@contextmanager
def loading_llvm() -> Iterator[None]:
    """Put around the imports of compiled back ends. Raises ImportError if they would never end."""
    process = os.getpid()
    if set(_importers) - {process}:
        raise ImportError("this process was forked while another thread was loading it")
    _importers.append(process)
    try:
        yield
    finally:
        _importers.remove(process)
