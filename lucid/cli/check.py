"""`lucid check`."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import click

from eductor.analysis.calls import eliminate_calls
from eductor.analysis.dependencies import Dependencies
from eductor.analysis.rank import Ranks
from eductor.core import in_order
from lucid.cli.messages import complain
from lucid.cli.program import invocation, program_options
from lucid.inputs import Feed, InputBindings
from lucid.lowering.lower import lower
from lucid.scopes.checked import Checked


@click.command()
@program_options
def check(**given: Any) -> None:
    """Look for mistakes, and show each variable's dimensions and what the program needs.

    An input that isn't given is taken to be a stream along time.

    \b
    Example:
      lucid check smooth.ipl
    """
    with ExitStack() as cleanup:
        program = invocation(given, cleanup)
        checked, free = program.checked, program.checked.resolution.free
        for warning in checked.warnings():
            complain("warning", warning)
        inputs = {name: Feed() for name in free} | program.inputs
        rows = list(_dimensions(checked, inputs))
    width = max(len(name) for name, _ in rows)
    for name, dimensions in rows:
        click.echo(f"{name:<{width}}  {dimensions}")
    for label, is_function in (("inputs", False), ("host functions", True)):
        needed = [name for name, use in free.items() if use.is_function is is_function]
        click.echo(f"{label}: {', '.join(needed) or 'none'}")


def _dimensions(checked: Checked, inputs: dict[str, object]) -> Iterator[tuple[str, str]]:
    """Each definition's rank, in the order of the text. A function's calls may differ."""
    lowered = lower(
        checked, InputBindings(inputs, checked.resolution.free, checked.resolution.free.values(), 1)
    )
    roots = [lowered.subject, *(variable for _, variable in lowered.definitions)]
    eliminate_calls(roots)
    ranks = Ranks(Dependencies(roots)).of_variable
    named = [("the subject", lowered.subject)]
    for symbol, variable in sorted(lowered.definitions, key=lambda pair: pair[1].span.start):
        inside = f" (in {symbol.scope.function.name.text})" if symbol.scope.function else ""
        named.append((symbol.name.text + inside, variable))
    rows = []
    for name, variable in named:
        dimensions = dict.fromkeys(
            d.name or _hidden(d.is_opaque) for d in in_order(ranks[variable])
        )
        rows.append((name, f"varies in {', '.join(dimensions)}" if dimensions else "is constant"))
    return iter(dict.fromkeys(rows))


def _hidden(is_opaque: bool) -> str:
    return "the call" if is_opaque else "the frozen time"
