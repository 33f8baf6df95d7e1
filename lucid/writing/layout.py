"""The shape of a run's results, and the strips in which they reach a writer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from eductor.errors import InputError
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
    is_live: bool = False
    """Whether a strip may wait for input, so that the one before it must be written at once."""

    @property
    def coordinates(self) -> list[str]:
        """Those that a record starts with. A column named `time` takes the coordinate's place."""
        for name in self.columns:
            if self.columns.count(name) > 1 or (
                name != "time" and name in (*self.fixed, *self.axes)
            ):
                raise InputError(f"the output would have two columns named `{name}`")
        return [name for name in (*self.fixed, *self.axes) if name not in self.columns]

    def coordinates_of(self, strip: "Strip") -> list[int | range]:
        extents: list[int | range] = [*self.fixed.values(), *strip.outer, strip.positions]
        named = zip((*self.fixed, *self.axes), extents, strict=False)
        return [extent for name, extent in named if name not in self.columns]


class Strip(NamedTuple):
    """Consecutive values along the last axis. Strips come in row-major order."""

    outer: tuple[int, ...]
    """The coordinates on all axes but the last."""
    start: int
    """The first coordinate along the last axis."""
    columns: Sequence[Sequence[Value]]
    """Equally many values for each column: a list, or a `Packed` run straight from loops."""

    @property
    def positions(self) -> range:
        """The coordinates along the last axis."""
        return range(self.start, self.start + len(self.columns[0]))

    def listed(self) -> "Strip":
        return self._replace(columns=[c if type(c) is list else list(c) for c in self.columns])
