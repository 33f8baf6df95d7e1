"""`lucid doc`."""

from itertools import groupby
from textwrap import fill

import click

from eductor.errors import InputError, suggest
from lucid.editors.reference import entries, entries_by_name


def _completions(context: click.Context, parameter: click.Parameter, start: str) -> list[str]:
    return [name for name in entries_by_name() if name.startswith(start)]


@click.command()
@click.argument("name", required=False, shell_complete=_completions)
def doc(name: str | None) -> None:
    """Say what a built-in function or operator means, or list them all.

    \b
    Example:
      lucid doc round
    """
    if name is None:
        for section, members in groupby(entries(), lambda entry: entry.section):
            names = " ".join(name for entry in members for name in entry.names)
            click.echo(f"{section}\n{_indented(names)}")
        return
    entry = entries_by_name().get(name)
    if entry is None:
        hints = suggest(name, entries_by_name()) or ["`lucid doc` lists them"]
        raise InputError(f"there is no built-in `{name}`; {hints[0]}")
    click.echo("\n".join([*entry.forms, _indented(entry.description), ""]))
    click.echo(f"Example:\n  {entry.example}  // {entry.value}")


def _indented(text: str) -> str:
    return fill(text, 80, initial_indent="  ", subsequent_indent="  ")
