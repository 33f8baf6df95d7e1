"""Estimates of the memory that values hold, cheap enough to take often."""

from sys import getsizeof

_SAMPLES = 4


def size_of(value: object, depth: int = 3) -> int:
    """Bytes held by the value. A long sequence is judged by a few of its elements."""
    size = getsizeof(value)
    if depth and isinstance(value, tuple | list) and value:
        sample = value[:: max(1, len(value) // _SAMPLES)]
        size += sum(size_of(element, depth - 1) for element in sample) * len(value) // len(sample)
    elif type(value) not in (int, float, str, bool):
        # A view of an array keeps data alive that `getsizeof` doesn't count.
        held = getattr(value, "nbytes", 0)
        size = max(size, held) if isinstance(held, int) else size
    return size
