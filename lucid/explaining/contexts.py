"""Contexts as a user types them: `time=3` and `i=0:8`."""

import re
from collections.abc import Iterable

from eductor.errors import InputError

_EXTENT = r"\w+\s*=\s*-?\d+(?:\s*:\s*-?\d+)?"
_AT = re.compile(rf"(?:^|\s)at\s+({_EXTENT}(?:\s*,\s*{_EXTENT})*)\s*;?\s*\Z")


def split_context(entry: str) -> tuple[str, list[str]]:
    """The two parts of `EXPRESSION at time=3, i=0:8`. The second may be missing."""
    at = _AT.search(entry)
    return (entry[: at.start()], at[1].split(",")) if at else (entry, [])


def parse_extents(texts: Iterable[str], taker: str) -> dict[str, range]:
    extents = {}
    for text in texts:
        dimension, _, extent = (part.strip() for part in text.partition("="))
        try:
            low, *high = map(int, extent.split(":", 1))
        except ValueError:
            raise InputError(
                f"{taker} takes DIM=K or DIM=LO:HI, with integers, not `{text}`"
            ) from None
        if dimension in extents:
            raise InputError(f"{taker} gives `{dimension}` twice")
        extents[dimension] = range(low, high[0] if high else low + 1)
    return extents


def single_context(texts: Iterable[str]) -> dict[str, int]:
    extents = parse_extents(texts, "`at`")
    for dimension, extent in extents.items():
        if extent.stop != extent.start + 1:
            raise InputError(f"this is about one value, so `{dimension}` can't have a range")
    return {dimension: extent.start for dimension, extent in extents.items()}
