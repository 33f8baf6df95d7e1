"""Draws lines, heat maps and animations with matplotlib, touching no window and no global state."""

from collections.abc import Iterator, Sequence
from io import BytesIO
from math import ceil, sqrt
from typing import BinaryIO, TypeAlias

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image

from eductor.errors import InputError
from eductor.values import describe_context
from lucid.writing.arrays import Extent, to_numbers
from lucid.writing.layout import Layout, Strip

Reals: TypeAlias = NDArray[np.float64]

_MAX_FRAMES = 1000
_FRAME_MILLISECONDS = 80
_MAX_MARKED_POINTS = 60
# Past this, matplotlib overflows while it places ticks.
_LARGEST = 1e300


def draw(strips: Sequence[Strip], layout: Layout, title: str, file: BinaryIO, format: str) -> None:
    values, ranges = _gather(strips, layout)
    if layout.fixed:
        title = f"{title} at {describe_context(layout.fixed)}"
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):
        figure = Figure(layout="constrained" if len(layout.axes) == 1 else "compressed")
        figure.suptitle(title)
        if format == "gif":
            frames = _frames(figure, values, layout, ranges, title)
            next(frames).save(
                file,
                "GIF",
                save_all=True,
                append_images=frames,
                duration=_FRAME_MILLISECONDS,
                loop=0,
            )
            return
        if len(layout.axes) == 1:
            _lines(figure, values, layout, ranges[0])
        else:
            _heat_maps(figure, values[:, np.newaxis], layout.columns, layout.axes, ranges)
        figure.savefig(file, format=format, dpi=120)


def _gather(strips: Sequence[Strip], layout: Layout) -> tuple[Reals, list[range]]:
    """An array indexed by column and then by axis, with NaN wherever there is nothing to draw."""
    extent = Extent(layout.axes)
    for strip in strips:
        extent.include(strip)
    values = np.full((len(layout.columns), *extent.shape), np.nan)
    for strip in strips:
        point = zip((*strip.outer, strip.start), extent.ranges, strict=True)
        *row, start = (coordinate - span.start for coordinate, span in point)
        columns = to_numbers(strip, layout, "a plot")
        try:
            for plane, column in zip(values, columns, strict=True):
                plane[tuple(row)][start : start + len(column)] = column
        except OverflowError:
            raise InputError("an integer is too large to plot; plot its logarithm") from None
    values[np.isinf(values)] = np.nan
    if (np.abs(values) > _LARGEST).any():
        raise InputError("a number is too large to plot; plot its logarithm")
    return values, extent.ranges


def _lines(figure: Figure, values: Reals, layout: Layout, span: range) -> None:
    figure.set_size_inches(8, 4.5)
    panel = figure.subplots()
    lines = []
    for column in values:
        drawn = np.pad(~np.isnan(column), 1)
        # A value between two gaps has no line to show it.
        marked = drawn[1:-1] & ((len(span) <= _MAX_MARKED_POINTS) | ~(drawn[:-2] | drawn[2:]))
        positions = np.arange(span.start, span.stop)
        lines += panel.plot(positions, column, linewidth=1.2, marker=".", markevery=marked)
    panel.set_xlabel(layout.axes[0])
    panel.xaxis.set_major_locator(_whole_ticks())
    panel.grid(alpha=0.3)
    if len(lines) == 1:
        panel.set_ylabel(layout.columns[0])
    else:
        figure.legend(lines, layout.columns, loc="outside right center")


def _heat_maps(
    figure: Figure, films: Reals, names: Sequence[str], axes: Sequence[str], ranges: Sequence[range]
) -> list[AxesImage]:
    """The first frame of each column's film, laid out as the text table is: first axis downward."""
    across = len(names) if len(names) <= 3 else ceil(sqrt(len(names)))
    down = ceil(len(names) / across)
    figure.set_size_inches(1 + 5 * across, 0.4 + 4.4 * down)
    rows, columns = ranges
    is_squarish = 1 / 3 <= len(rows) / len(columns) <= 3
    images = []
    for number, (name, film) in enumerate(zip(names, films, strict=True), 1):
        panel = figure.add_subplot(down, across, number, xlabel=axes[1], ylabel=axes[0])
        known = film[~np.isnan(film)]
        image = panel.imshow(
            film[0],
            extent=(columns.start - 0.5, columns.stop - 0.5, rows.stop - 0.5, rows.start - 0.5),
            aspect="equal" if is_squarish else "auto",
            vmin=known.min() if known.size else 0,
            vmax=known.max() if known.size else 1,
        )
        panel.xaxis.set_major_locator(_whole_ticks())
        panel.yaxis.set_major_locator(_whole_ticks())
        figure.colorbar(image, label=name)
        images.append(image)
    return images


def _frames(
    figure: Figure, values: Reals, layout: Layout, ranges: Sequence[range], title: str
) -> Iterator[Image.Image]:
    spans = dict(zip(layout.axes, ranges, strict=True))
    times = spans.pop("time")
    if len(times) > _MAX_FRAMES:
        raise InputError(
            f"a GIF holds at most {_MAX_FRAMES:,} frames, not {len(times):,}; "
            "choose some with --at time=LO:HI"
        )
    films = np.moveaxis(values, 1 + layout.axes.index("time"), 1)
    images = _heat_maps(figure, films, layout.columns, list(spans), list(spans.values()))
    for frame, time in enumerate(times):
        figure.suptitle(f"{title}, time={time}")
        for image, film in zip(images, films, strict=True):
            image.set_data(film[frame])
        pixels = BytesIO()
        figure.savefig(pixels, format="png", pil_kwargs={"compress_level": 0})
        # The first frame's layout is kept, so that the picture doesn't jitter.
        figure.set_layout_engine("none")
        yield Image.open(pixels).convert("RGB")


def _whole_ticks() -> MaxNLocator:
    return MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
