"""Frees a forked child from the locks that its parent's other threads held.

Those threads don't exist in the child, so it would wait for them for ever.
"""

import os
import sys
from functools import cached_property
from threading import RLock, get_ident

from eductor.errors import LucidError


class HalfImported(LucidError, ImportError):
    """The module can't be imported in this process."""


class _Refusal:
    """A finder for the modules that were left half imported. Many can't be imported twice."""

    def __init__(self, names: set[str]) -> None:
        self._names = names

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name in self._names:
            raise HalfImported(
                f"`{name}` can't be imported, as this process was forked while another thread was "
                "loading it; fork before starting threads, or spawn"
            )


def guard_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_refuse_unfinished_imports)
        if sys.version_info < (3, 12):
            os.register_at_fork(after_in_child=_unlock_cached_properties)


def _refuse_unfinished_imports() -> None:
    locks = getattr(sys.modules.get("_frozen_importlib"), "_module_locks", {})
    owners = {name: getattr(lock(), "owner", None) for name, lock in [*locks.items()]}
    if names := {name for name, owner in owners.items() if owner not in (None, get_ident())}:
        for name in names:
            locks.pop(name, None)
            sys.modules.pop(name, None)
        sys.meta_path.insert(0, _Refusal(names))


def _unlock_cached_properties() -> None:
    """Before Python 3.12, each has one lock for all instances of its class."""
    ours = [module for name, module in [*sys.modules.items()] if name.startswith("eductor.")]
    for kind in [kind for module in ours for kind in vars(module).values()]:
        for member in vars(kind).values() if isinstance(kind, type) else ():
            if isinstance(member, cached_property):
                vars(member)["lock"] = RLock()
