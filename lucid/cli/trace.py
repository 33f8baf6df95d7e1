"""`lucid trace`."""

from contextlib import ExitStack
from typing import Any

import click

from lucid.cli.deadline import deadline
from lucid.cli.paths import PATH
from lucid.cli.program import engine_options, invocation, option, program_options
from lucid.cli.selection import Selection, selection_options
from lucid.explaining.contexts import parse_extents
from lucid.explaining.request import FORMATS, Trace
from lucid.explaining.terminal import standard_output
from lucid.explaining.tracing import start_traced


@click.command()
@program_options
@selection_options
@option("--only", multiple=True, metavar="NAME", help="Keep the demands for this name.")
@option("--where", multiple=True, metavar="DIM=K|LO:HI", help="Keep the demands at this context.")
@option("--depth", type=click.IntRange(min=0), metavar="N", help="Keep N levels below each root.")
@option("--format", type=click.Choice(FORMATS), help="The format of the trace.")
@option("--output", type=PATH, help="A file for the trace; its suffix picks the format.")
@engine_options
@option("--stats", is_flag=True, help="Report the work done, on standard error.")
def trace(**given: Any) -> None:
    """Show every demand of a run, as a tree.

    A traced run is always in Python. If it is stopped, the trace so far is still written.

    \b
    Examples:
      lucid trace fibonacci.ipl --at time=4
      lucid trace primes.ipl --demand 8 --only row --where i=0:3
      lucid trace primes.ipl --demand 8 --output primes.html
    """
    output = standard_output()
    where = parse_extents(given["where"], "--where")
    wanted = Trace(given["output"] or output, given["format"], given["only"], where, given["depth"])
    with ExitStack() as cleanup:
        program = invocation(given, cleanup)
        parts = program.checked, program.inputs, program.functions, program.options
        session = start_traced(*parts, wanted, check=lambda started: Selection(started, given))
        cleanup.callback(output.flush)
        cleanup.callback(session.close)
        if given["stats"]:
            cleanup.callback(lambda: click.echo(session.stats(), err=True))
        is_watched = program.has_live_input or output.isatty()
        with deadline(session):
            for _ in Selection(session, given).strips():
                if is_watched:
                    output.flush()
