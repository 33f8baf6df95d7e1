"""The shape of a run's results, and the strips in which they reach a writer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from eductor.values import Value


@dataclass(frozen=True)
class Layout:
    fixed: Mapping[str, int]
    """The coordinates that are the same for every value."""
    axes: tuple[str, ...]
    """The dimensions that range, outermost first. There are none for a single value."""
    columns: tuple[str, ...]
    """The names of the values at each point."""
    finite: bool = False
    """Whether all of `time` is sure to come soon, so that a table can wait to align itself."""
    row_length: int | None = None
    """The length of the last axis if it is known, so that a row can end before the next begins."""


class Strip(NamedTuple):
    """Consecutive values along the last axis. Strips come in row-major order."""

    outer: tuple[int, ...]
    """The coordinates on all axes but the last."""
    start: int
    """The first coordinate along the last axis."""
    columns: Sequence[Sequence[Value]]
    """An equally long list of values for each column."""

    @property
    def positions(self) -> range:
        """The coordinates along the last axis."""
        return range(self.start, self.start + len(self.columns[0]))
