"""The `%%lucid` cell magic. A program's free names come from the notebook's namespace."""

import shlex
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import click

from eductor.conversion import to_python
from eductor.errors import InputError, LucidError
from eductor.spans import annotate
from eductor.values import EOD
from lucid.cli.program import engine_options, language_options, option
from lucid.cli.selection import Selection, selection_options
from lucid.editors.display import MOST_ROWS, Preformatted, Table
from lucid.editors.vocabulary import built_in_names
from lucid.program import Program
from lucid.runs import Run
from lucid.scopes.built_ins import ADDED_SINCE_RELEASE
from lucid.scopes.checked import Sources
from lucid.writing.layout import Layout, Strip

_CELL = "<cell>"
_OWN_OPTIONS = ("demand", "at", "show", "into", "why", "library", "dialect")


@click.command(add_help_option=False)
@selection_options
@option("--into", metavar="NAME", help="Keep the values in a variable of the notebook.")
@option("--why", is_flag=True, help="Show what one value was computed from.")
@language_options
@engine_options
def _options() -> None:
    """Run the cell as a Lucid program. Its inputs and host functions are the notebook's variables.

    \b
    Example:
      %%lucid --demand 5
      n where n = 0 fby n + 1; end
    """


def register(ipython: Any) -> None:
    from IPython.core.error import UsageError

    def lucid(line: str, cell: str) -> Table | Preformatted:
        # IPython shows a UsageError with no traceback.
        try:
            return _run_cell(_parsed(line), cell, ipython.user_ns)
        except click.ClickException as failure:
            raise UsageError(failure.format_message()) from None
        except LucidError as failure:
            raise UsageError(str(failure)) from None

    lucid.__doc__ = _options.get_help(click.Context(_options, info_name="%%lucid"))
    ipython.register_magic_function(lucid, "cell")


def _parsed(line: str) -> dict[str, Any]:
    try:
        words = shlex.split(unicodedata.normalize("NFC", line))
    except ValueError:
        raise InputError("the line of options has an unfinished quote or escape") from None
    given = _options.make_context("%%lucid", words).params
    if given["into"] is not None and not given["into"].isidentifier():
        raise InputError(f"--into takes the name of a variable, not `{given['into']}`")
    if given["into"] and given["why"]:
        raise InputError("--why gives no values for --into to keep; use one")
    return given


def _run_cell(given: dict[str, Any], cell: str, namespace: dict[str, Any]) -> Table | Preformatted:
    program = Program(cell, _CELL, library=given["library"], dialect=given["dialect"])
    inputs, functions = _bindings(program._checked.sources, namespace)
    settings = {key: value for key, value in given.items() if key not in _OWN_OPTIONS}
    with program.start(inputs, functions=functions, **settings) as run:
        selection = Selection(run._session, given)
        if given["why"]:
            return _why(run, selection)
        # A stream may never end. Unless all of it is wanted, compute only what will be shown.
        is_cut = selection.size is None and not given["into"]
        if is_cut:
            selection.axes[0] = replace(selection.axes[0], stop=MOST_ROWS)
        with run._demanding():
            strips = list(selection.strips())
    layout = selection.layout(has_live_input=False)
    if given["into"]:
        namespace[given["into"]] = _values(strips, layout)
    notes = [
        f"warning: {caution}" for caution in program._checked.cautions(dict.fromkeys(inputs, ()))
    ]
    if is_cut and strips and (*strips[-1].outer, strips[-1].positions[-1])[0] == MOST_ROWS - 1:
        notes.append(f"stopped after {MOST_ROWS} steps of time; use --demand or --into for more")
    return Table(strips, layout, notes)


def _bindings(
    sources: Sources, namespace: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """A function written in the notebook hides a built-in one. An imported one, as from
    `from numpy import *`, hides only those that a cell may have called before they were built in.
    """
    written_here = {
        name
        for name in built_in_names() & namespace.keys()
        if callable(value := namespace[name])
        and (name in ADDED_SINCE_RELEASE or getattr(value, "__module__", "") == "__main__")
    }
    inputs: dict[str, Any] = {}
    functions: dict[str, Any] = {}
    for name, free in sources.check(written_here).resolution.free.items():
        if name not in namespace:
            hints = free.suggestions([*namespace]) or ["define it here, or in a Python cell"]
            raise InputError(annotate(f"nothing defines `{name}`", free.name.span, *hints))
        if free.is_function and not callable(namespace[name]):
            message = f"the notebook's `{name}` is not a function"
            raise InputError(annotate(message, free.name.span))
        (functions if free.is_function else inputs)[name] = namespace[name]
    return inputs, functions


def _why(run: Run, selection: Selection) -> Preformatted:
    if any(axis.stop is not None for axis in selection.axes):
        raise InputError("--why explains one value; give its coordinates, as in --at time=3")
    trees = (str(run.why(name, **selection.fixed)) for name in selection.names)
    return Preformatted("\n\n".join(trees))


def _values(strips: Sequence[Strip], layout: Layout) -> object:
    """Lists nested as deep as there are ranges; a dict of them if there are several variables."""

    def nested(column: int) -> object:
        if not layout.axes:
            return to_python(strips[0].columns[column][0] if strips else EOD)
        lists: dict[tuple[int, ...], list[object]] = {(): []}
        for strip in strips:
            for depth in range(1, len(strip.outer) + 1):
                if (path := strip.outer[:depth]) not in lists:
                    lists[path] = []
                    lists[path[:-1]].append(lists[path])
            lists[strip.outer] += map(to_python, strip.columns[column])
        return lists[()]

    by_name = {name: nested(column) for column, name in enumerate(layout.columns)}
    return by_name if len(by_name) > 1 else by_name[layout.columns[0]]
