"""`lucid run`."""

import re
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Any

import click

from eductor.errors import InputError
from eductor.spans import annotate
from eductor.values import Error, describe_context
from lucid.cli.deadline import alarm
from lucid.cli.messages import Progress, complain, is_terminal
from lucid.cli.paths import PATH
from lucid.cli.program import engine_options, invocation, option, program_options
from lucid.cli.selection import Selection, selection_options
from lucid.scopes.checked import Checked
from lucid.session import Session
from lucid.syntax.dialects import PLUCID
from lucid.syntax.lexer import tokenize
from lucid.writing.layout import Layout, Strip
from lucid.writing.output import write

_MOST_EXPLAINED = 20
_MOST_PLOTTED = 10**7
_PLUCID_DATUM = r"the text '(~\d|\[[^,']* )"  # `~6` or `[1 2]`, read from a table as text


@click.command()
@program_options
@selection_options
@option("--format", type=click.Choice(["text", "csv", "jsonl"]), help="The format of the output.")
@option("--output", type=PATH, help="A file for the output; its suffix picks the format.")
@option("--plot", type=PATH, help="Draw lines, a heat map or an animation: PNG, SVG or GIF.")
@engine_options
@option("--stats", is_flag=True, help="Report the work done, on standard error.")
def run(**given: Any) -> None:
    """Compute a program's values.

    \b
    Examples:
      lucid run primes.ipl --demand 20
      lucid run -e '0 fby 1 fby eod'
      lucid run smooth.ipl --input temp=weather.csv:temp_max
      lucid run heat.ipl --show u --at time=100 --at x=0:64 --at y=0:64 --plot u.png
    """
    # The alarm covers compiling too, which works out constants of any size.
    with ExitStack() as cleanup, alarm(given["timeout"]):
        program = invocation(given, cleanup)
        for caution in program.checked.cautions(program.input_dimensions):
            complain("warning", str(caution))
        session = program.session()
        cleanup.callback(session.close)
        if given["stats"]:
            cleanup.callback(lambda: click.echo(session.stats(), err=True))
        if program.checked.resolution.dialect.has_pronouns:
            given |= _asked_by_pronouns(session, given)
        selection = Selection(session, given)
        layout = selection.layout(program.has_live_input)
        watcher = _Watcher(
            layout, Progress(selection.size), prints=not (given["output"] or given["plot"])
        )
        cleanup.callback(watcher.finish)
        session.engine.monitor.listeners.append(watcher.progress.update)
        session.start_clock()
        strips = watcher.watched(selection.strips())
        if given["plot"]:
            _plot(strips, layout, given, selection, program.checked.text.name)
        else:
            write(strips, layout, given["format"], given["output"])
    if selection.size != 0 and not watcher.progress.done:
        _explain_silence(program.checked)
    if watcher.error_count:
        raise click.exceptions.Exit(1)


def _asked_by_pronouns(session: Session, given: dict[str, Any]) -> dict[str, Any]:
    """pyLucid's `rows` and `columns`, for the dimensions that the options say nothing of."""

    def count(name: str) -> int | None:
        if name not in session.lowered.variables:
            return None
        [value] = session.values(name, {})
        if type(value) is not int or value < 0:
            raise InputError(f"`{name}` says how much to print, so it must be a whole number")
        return value

    session.start_clock()
    placed = {text.partition("=")[0].strip() for text in given["at"]}
    asked: dict[str, Any] = {}
    if given["demand"] is None and "time" not in placed:
        asked["demand"] = count("rows")
    if "space0" not in placed and (columns := count("columns") or 1) > 1:
        asked["at"] = (*given["at"], f"space0=0:{columns}")
    return asked


def _explain_silence(checked: Checked) -> None:
    """`x - prev x` ends before it starts, which surprises everyone once."""
    for token in tokenize(checked.text, checked.resolution.dialect):
        if token.spelling == "prev":
            message = "the first value is `eod`, so there is no output"
            hint = "an input is `eod` before its start; fill that with `if_eod(prev x, x)`"
            complain("warning", annotate(message, token.span, hint))
            return


def _plot(
    strips: Iterable[Strip], layout: Layout, given: dict[str, Any], selection: Selection, title: str
) -> None:
    from lucid.writing.plot import check_plot, plot

    check_plot(layout, given["plot"])
    kept: list[Strip] = []

    def keeping() -> Iterator[Strip]:
        values = 0
        for strip in strips:
            values += len(strip.positions)
            if selection.size is None and values > _MOST_PLOTTED:
                raise InputError(
                    f"no `eod` came in {_MOST_PLOTTED:,} values; give --plot a --demand"
                )
            kept.append(strip)
            yield strip

    if given["output"] or given["format"]:
        write(keeping(), layout, given["format"], given["output"])
    else:
        deque(keeping(), maxlen=0)
    plot(kept, layout, given["plot"], title)


class _Watcher:
    """Counts the values on their way out, and explains the errors among them."""

    def __init__(self, layout: Layout, progress: Progress, prints: bool) -> None:
        self.layout = layout
        self.progress = progress
        self.error_count = 0
        self._shares_terminal = prints and is_terminal(sys.stdout)
        self._explained: set[Error] = set()

    def watched(self, strips: Iterable[Strip]) -> Iterator[Strip]:
        for strip in strips:
            if self._shares_terminal:
                self.progress.clear()
            yield strip
            self.progress.done += len(strip.positions)
            if not self._shares_terminal:
                self.progress.update()
            for name, column in zip(self.layout.columns, strip.columns, strict=True):
                if Error in set(map(type, column)):
                    for position, value in zip(strip.positions, column, strict=True):
                        if type(value) is Error:
                            self._explain(value, name, (*strip.outer, position))

    def finish(self) -> None:
        self.progress.clear()
        if self.error_count > len(self._explained):
            complain("error", f"{self.error_count:,} of the values were errors")

    def _explain(self, error: Error, name: str, coordinates: tuple[int, ...]) -> None:
        self.error_count += 1
        if error in self._explained or len(self._explained) == _MOST_EXPLAINED:
            return
        self._explained.add(error)
        context = {**self.layout.fixed, **dict(zip(self.layout.axes, coordinates, strict=False))}
        wanted = "the output" if self.layout.columns == ("value",) else f"`{name}`"
        notes = [f"demanded by {wanted} at {describe_context(context)}"] if context else []
        if re.search(_PLUCID_DATUM, error.message):
            notes.append(f"if the input holds pLucid's constants, {PLUCID.advice}")
        self.progress.clear()
        complain("error", annotate(error.explain(), None, *notes))
