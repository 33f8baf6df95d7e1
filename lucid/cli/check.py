"""`lucid check`."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import click

from lucid.cli.messages import complain
from lucid.cli.program import invocation, option, program_options
from lucid.editors.outline import forecasts, variations
from lucid.lowering.lower import SUBJECT
from lucid.scopes.scope import Symbol


@click.command()
@program_options
@option("--explain", is_flag=True, help="Say how each variable will run, and why no faster.")
@option("--forms", is_flag=True, help="Print each form that the loop compiler makes.")
def check(**given: Any) -> None:
    """Look for mistakes, and show each variable's dimensions and what the program needs.

    An input that isn't given is taken to be a stream along time.

    \b
    Examples:
      lucid check smooth.ipl
      lucid check smooth.ipl --explain
    """
    with ExitStack() as cleanup:
        program = invocation(given, cleanup)
        checked, free = program.checked, program.checked.resolution.free
        for warning in checked.warnings(program.input_dimensions):
            complain("warning", str(warning))
        rows = [(_label(symbol), phrase) for symbol, phrase in variations(checked, program.inputs)]
        _print_table(list(dict.fromkeys(rows)))
        for label, is_function in (("inputs", False), ("host functions", True)):
            needed = [name for name, use in free.items() if use.is_function is is_function]
            click.echo(f"{label}: {', '.join(needed) or 'none'}")
        if defaults := [checked.outermost[name] for name in checked.resolution.defaults]:
            click.echo(f"defaults: {'; '.join(map(_equation, defaults))}")
        if given["explain"]:
            click.echo()
            _print_table(list(_explanations(forecasts(checked, program.inputs))))
        if given["forms"]:
            forecasts(
                checked, program.inputs, lambda name, text: click.echo(f"\n== {name}\n{text()}")
            )


def _label(symbol: Symbol | None) -> str:
    if symbol is None:
        return SUBJECT
    function = symbol.scope.function
    return symbol.name.text + (f" (in {function.name.text})" if function else "")


def _equation(symbol: Symbol) -> str:
    assert symbol.definition
    return f"{symbol.name.text} = {' '.join(symbol.definition.body.span.spelling.split())}"


def _explanations(ways: dict[str, list[tuple[str, str]]]) -> Iterator[tuple[str, str]]:
    for name, found in ways.items():
        if not found:
            yield name, "is merged into the definitions that use it"
        for number, (how, why) in enumerate(found):
            yield ("", f"a part of it runs {how}") if number else (name, f"runs {how}")
            if why:
                yield "", f"  held back: {why}"


def _print_table(rows: Sequence[tuple[str, str]]) -> None:
    width = max(len(name) for name, _ in rows)
    for name, text in rows:
        click.echo(f"{name:<{width}}  {text}")
