"""What the command line says on standard error: complaints, and progress on a terminal."""

import os
import sys
from time import monotonic
from typing import TextIO

import click

_COLOURS = {"error": "red", "warning": "yellow"}
_QUIET_SECONDS = 1.0
_SECONDS_PER_UPDATE = 0.1


def complain(level: str, message: str) -> None:
    label = click.style(f"{level}:", fg=_COLOURS[level], bold=True)
    click.echo(f"{label} {message}", err=True, color=False if os.environ.get("NO_COLOR") else None)


def is_terminal(stream: TextIO | None) -> bool:
    """A standard stream is None if it was closed when the process began."""
    return stream is not None and stream.isatty()


class Progress:
    """One line that rewrites itself, once the work has taken a second. Only on a terminal."""

    def __init__(self, total: int | None) -> None:
        self.done = 0
        self._total = total
        self._began = monotonic()
        self._due = self._began + _QUIET_SECONDS if is_terminal(sys.stderr) else float("inf")
        self._width = 0

    def update(self) -> None:
        now = monotonic()
        if now >= self._due:
            self._due = now + _SECONDS_PER_UPDATE
            of = f" of {self._total:,}" if self._total else ""
            self._show(f"working: {self.done:,}{of} values in {now - self._began:.0f} s")

    def clear(self) -> None:
        if self._width:
            self._show("")

    def _show(self, line: str) -> None:
        # Noted first, so that a line is still cleared if Ctrl-C comes as it is written.
        self._width = max(self._width, len(line))
        sys.stderr.write(f"\r{line:<{self._width}}" + ("" if line else "\r"))
        sys.stderr.flush()
        self._width = len(line)
