"""The door to `vectors.functions`, which keeps NumPy out of small runs."""

from eductor.lists.packing import is_worth_packing
from eductor.values import Value


def shortcut(name: str, length: int, *operands: Value) -> Value | None:
    """What NumPy makes of work on this many elements, or None if it is left to the meaning."""
    if not is_worth_packing(length):
        return None
    from eductor.primitives.vectors.functions import SHORTCUTS

    return SHORTCUTS[name](*operands)
