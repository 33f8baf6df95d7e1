"""A tag as compiled code holds it: a word for each coordinate, and two for an opaque one.

The two are the mark and the word of the argument that the coordinate stands for.
"""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from eductor.core import Dimension
from eductor.native.words import Boxes
from eductor.primitives.activations import HOLD, RELEASE
from eductor.values import Value

Item = TypeVar("Item")


def for_each_word(tag: Sequence[Dimension], items: Sequence[Item]) -> list[Item]:
    """Given an item for each dimension, the item of each word."""
    pairs = zip(tag, items, strict=True)
    return [item for dimension, item in pairs for _ in range(1 + dimension.is_opaque)]


def width(tag: Sequence[Dimension]) -> int:
    return len(for_each_word(tag, tag))


def encoded(tag: Sequence[Dimension], coordinates: Sequence[Value], boxes: Boxes) -> Iterator[int]:
    for dimension, at in zip(tag, coordinates, strict=True):
        yield from boxes.encode(RELEASE.meaning(at)) if dimension.is_opaque else [at]


def decoded(tag: Sequence[Dimension], words: Sequence[int], boxes: Boxes) -> tuple[Value, ...]:
    take = iter(words).__next__
    return tuple(HOLD.meaning(boxes.decode(take(), take())) if d.is_opaque else take() for d in tag)
