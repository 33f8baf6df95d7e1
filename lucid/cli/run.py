"""`lucid run`."""

import re
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Any

import click

from eductor.errors import InputError
from eductor.sources.columns import Mark
from eductor.spans import annotate
from eductor.values import Error, describe_context
from lucid.cli.deadline import alarm
from lucid.cli.messages import Progress, complain, is_terminal
from lucid.cli.paths import PATH
from lucid.cli.program import Invocation, engine_options, invocation, option, program_options
from lucid.cli.selection import Selection, selection_options
from lucid.session import Session
from lucid.syntax.dialects import PLUCID
from lucid.writing.layout import Layout, Strip
from lucid.writing.output import write

_FORMATS = ("text", "csv", "tsv", "json", "jsonl", "parquet", "arrow")
_MOST_EXPLAINED = 20
_MOST_EXAMINED = 100  # of the errors in one packed strip, since each takes a demand
_MOST_PLOTTED = 10**7
_PLUCID_DATUM = r"the text '(~\d|\[[^,']* )"  # `~6` or `[1 2]`, read from a table as text


@click.command()
@program_options
@selection_options
@option("--format", type=click.Choice(_FORMATS), help="The format of the output.")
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
        if selection.size is None:
            session.foresee_inputs()
        strips = watcher.watched(selection.strips(packs=not given["plot"]))
        if given["plot"]:
            _plot(strips, layout, given, selection, program.checked.text.name)
        else:
            write(strips, layout, given["format"], given["output"])
    _explain_emptiness(
        session, program, is_silent=selection.size != 0 and not watcher.progress.done
    )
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


def _explain_emptiness(session: Session, program: Invocation, is_silent: bool) -> None:
    if is_silent or program.specs:
        from lucid.cli.silence import empty_files, first_is_eod

        causes = empty_files(session, program.specs)
        for cause in causes or ([first_is_eod(session)] if is_silent else []):
            complain(
                "warning", cause + (", so the first value is `eod`" if causes and is_silent else "")
            )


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
                if type(column) is list:
                    has_errors = Error in set(map(type, column))
                    errors = (
                        [at for at, v in enumerate(column) if type(v) is Error]
                        if has_errors
                        else []
                    )
                    examined = errors
                else:
                    errors = column.positions_of(Mark.ERROR).tolist()  # type: ignore[attr-defined]
                    examined = errors[:_MOST_EXAMINED]
                self.error_count += len(errors)
                for at in examined:
                    if len(self._explained) < _MOST_EXPLAINED:
                        self._explain(column[at], name, (*strip.outer, strip.start + at))

    def finish(self) -> None:
        self.progress.clear()
        if self.error_count > len(self._explained):
            complain("error", f"{self.error_count:,} of the values were errors")

    def _explain(self, error: Error, name: str, coordinates: tuple[int, ...]) -> None:
        if error in self._explained:
            return
        self._explained.add(error)
        context = {**self.layout.fixed, **dict(zip(self.layout.axes, coordinates, strict=False))}
        wanted = "the output" if self.layout.columns == ("value",) else f"`{name}`"
        notes = [f"demanded by {wanted} at {describe_context(context)}"] if context else []
        if re.search(_PLUCID_DATUM, error.message):
            notes.append(f"if the input holds pLucid's constants, {PLUCID.advice}")
        self.progress.clear()
        complain("error", annotate(error.explain(), None, *notes))
