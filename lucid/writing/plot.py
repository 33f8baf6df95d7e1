"""Pictures of results: which shapes can be drawn, and in which files."""

import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from eductor.errors import InputError
from lucid.writing.destination import open_whole
from lucid.writing.layout import Layout, Strip

_STILL = (".png", ".svg", ".pdf")


def check_plot(layout: Layout, path: Path) -> None:
    """Refuses, before anything is computed, a plot that couldn't be made."""
    suffix, axes = path.suffix.lower(), layout.axes
    ranging = f"this run ranges over {', '.join(axes) or 'none'}"
    if suffix == ".gif":
        if len(axes) != 3 or "time" not in axes:
            raise InputError(
                f"a GIF needs ranges for time and two more dimensions, but {ranging}; "
                "give them with --demand N and --at DIM=LO:HI, or plot to a .png file"
            )
    elif suffix not in _STILL:
        raise InputError(f"can't plot to {path}: its name must end in .png, .svg, .pdf or .gif")
    elif not axes:
        raise InputError("a plot needs a range of values; give --demand N or --at DIM=LO:HI")
    elif len(axes) > 2:
        animate = ", or plot to a .gif file" if len(axes) == 3 and "time" in axes else ""
        raise InputError(
            f"a still picture shows one or two dimensions, but {ranging}; "
            f"fix the others with --at DIM=K{animate}"
        )
    if not os.path.isdir(path.parent):
        raise InputError(f"can't write {path}: its folder doesn't exist")
    if find_spec("matplotlib") is None:
        raise InputError(
            '--plot needs matplotlib; run `pip install ".[plot]"` in the project\'s checkout'
        )


def plot(strips: Sequence[Strip], layout: Layout, path: Path, title: str) -> None:
    """Lines for one axis, heat maps for two, and an animation for two and `time`."""
    check_plot(layout, path)
    from lucid.writing.figures import draw

    strips = [strip for strip in strips if strip.positions]
    if not strips:
        raise InputError("there is nothing to plot: the run gave no values")
    with open_whole(path) as file:
        draw(strips, layout, title, file, path.suffix.lower().removeprefix("."))
