"""`--demand`, `--at` and `--show`: which values a command is about."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, compress, count
from math import prod
from typing import Any

import click

from eductor.errors import InputError
from eductor.values import EOD
from lucid.cli.program import option, options
from lucid.session import Session
from lucid.writing.layout import Layout, Strip

selection_options = options(
    option("--demand", type=click.IntRange(min=0), metavar="N", help="The first N values in time."),
    option(
        "--at", multiple=True, metavar="DIM=K|LO:HI", help="A coordinate, or a half-open range."
    ),
    option(
        "--show", multiple=True, metavar="NAME", help="A variable, or a column of --table, to show."
    ),
)


@dataclass(frozen=True)
class Axis:
    """One that `ends_at_eod` is `time`, run as a stream. Only such an axis may have no `stop`."""

    dimension: str
    start: int
    stop: int | None
    ends_at_eod: bool = False

    @property
    def length(self) -> int | None:
        return None if self.stop is None else self.stop - self.start

    def coordinates(self) -> Iterator[int]:
        return count(self.start) if self.stop is None else iter(range(self.start, self.stop))


class Selection:
    def __init__(self, session: Session, given: dict[str, Any]) -> None:
        self.session = session
        self.names: Sequence[str | None] = list(dict.fromkeys(given["show"])) or [None]
        self.fixed: dict[str, int] = {}
        self.axes: list[Axis] = []
        for text in given["at"]:
            self._add(text)
        varies = [session.varies_in(name, "time") for name in self.names]
        # A constant shown beside a stream must not keep the stream from ending.
        self._deciding = varies if any(varies) else [True] * len(varies)
        has_range = any(axis.dimension == "time" for axis in self.axes)
        if given["demand"] is not None:
            if has_range:
                raise InputError("--demand and --at time=LO:HI both give a range of time; use one")
            start = self.fixed.pop("time", 0)
            self.axes.insert(0, Axis("time", start, start + given["demand"], ends_at_eod=True))
        elif any(varies) and not has_range and "time" not in self.fixed:
            self.axes.insert(0, Axis("time", 0, None, ends_at_eod=True))

    @property
    def size(self) -> int | None:
        lengths = [axis.length for axis in self.axes]
        return None if None in lengths else prod(length or 0 for length in lengths)

    def layout(self, has_live_input: bool) -> Layout:
        return Layout(
            self.fixed,
            tuple(axis.dimension for axis in self.axes),
            tuple(name or "value" for name in self.names),
            finite=self.size is not None and not has_live_input,
            row_length=self.axes[-1].length if self.axes else None,
            is_live=has_live_input,
        )

    def strips(self, packs: bool = False) -> Iterator[Strip]:
        """If it `packs`, a column may be `Packed`: use it before asking for the next strip."""
        if not self.axes:
            columns = [self.session.values(name, self.fixed) for name in self.names]
            # With no time asked for, this is a stream of one value, and `eod` ends it.
            if self.fixed or any(column[0] is not EOD for column in columns):
                yield Strip((), 0, columns)
        elif len(self.axes) > 1 and self.axes[0].ends_at_eod:
            for time in self.axes[0].coordinates():
                frame, held = self._strips((time,)), []
                for strip in frame:
                    held.append(strip)
                    if not all(self._rows_of_eod(strip)):
                        break
                else:
                    return
                yield from chain(held, frame)
        elif self.axes[0].ends_at_eod and not all(self._deciding):
            for strip in self._strips((), packs):
                if any(type(c) is not list for c in compress(strip.columns, self._deciding)):
                    yield strip  # a packed column has no `eod`
                    continue
                length = [*self._rows_of_eod(strip), True].index(True)
                if length:
                    yield strip._replace(columns=[column[:length] for column in strip.columns])
                if length < len(strip.positions):
                    return
        else:
            yield from self._strips((), packs)

    def _rows_of_eod(self, strip: Strip) -> Iterator[bool]:
        rows = zip(*compress(strip.columns, self._deciding), strict=True)
        return (all(value is EOD for value in row) for row in rows)

    def _strips(self, outer: tuple[int, ...], packs: bool = False) -> Iterator[Strip]:
        axis = self.axes[len(outer)]
        if axis is not self.axes[-1]:
            for coordinate in axis.coordinates():
                yield from self._strips((*outer, coordinate), packs)
            return
        start = axis.start
        region = {a.dimension: range(a.start, a.stop) for a in self.axes if a.stop is not None}
        if axis.stop is None:
            region = self.session.stream_extent(axis.start)
        context = self.fixed | {
            a.dimension: at for a, at in zip(self.axes, (*outer, start), strict=True)
        }
        for columns in self.session.batches(
            self.names, context, axis.dimension, axis.stop, axis.ends_at_eod, region, packs
        ):
            yield Strip(outer, start, columns)
            start += len(columns[0])

    def _add(self, text: str) -> None:
        dimension, _, extent = (part.strip() for part in text.partition("="))
        try:
            low, *high = (int(bound) for bound in extent.split(":", 1))
        except ValueError:
            raise InputError(
                f"--at takes DIM=K or DIM=LO:HI, with integers, not `{text}`"
            ) from None
        self.session.check_dimensions([dimension])
        if dimension in self.fixed or any(axis.dimension == dimension for axis in self.axes):
            raise InputError(f"--at gives `{dimension}` twice")
        if not high:
            self.fixed[dimension] = low
        elif high[0] < low:
            raise InputError(f"--at {text} ends before it starts")
        else:
            self.axes.append(Axis(dimension, low, high[0]))
