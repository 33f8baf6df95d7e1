"""`lucid why`."""

from contextlib import ExitStack
from typing import Any

import click

from eductor.errors import InputError
from lucid.cli.deadline import deadline
from lucid.cli.program import engine_options, invocation, option, program_options
from lucid.cli.selection import Selection, selection_options
from lucid.explaining.terminal import say
from lucid.explaining.why import LINES, explain


@click.command()
@program_options
@selection_options
@option("--lines", type=click.IntRange(min=1), default=LINES, help="About how long the tree is.")
@engine_options
def why(**given: Any) -> None:
    """Show the values that one value came from.

    The tree goes down to the inputs, or to where an error or eod arose. A dimension that --at
    leaves out is at 0. With --demand N, it is about the last of those N values.

    \b
    Examples:
      lucid why primes.ipl --at time=3
      lucid why smooth.ipl --input temp=weather.csv:temp_max --at time=40
    """
    with ExitStack() as cleanup:
        program = invocation({**given, "workers": None, "cluster": None}, cleanup)
        session = program.session(is_explained=True)
        cleanup.callback(session.close)
        selection = Selection(session, given)
        context = dict(selection.fixed)
        for axis in selection.axes:
            if axis.stop is not None and not (axis.ends_at_eod and axis.length):
                raise InputError("`why` explains one value; give its coordinates: --at time=3")
            context[axis.dimension] = 0 if axis.stop is None else axis.stop - 1
        with deadline(session):
            whys = [
                explain(session, name, context, program.origin, given["lines"])
                for name in selection.names
            ]
        say("\n\n".join(map(str, whys)))
