"""`lucid debug`."""

from collections import deque
from contextlib import ExitStack
from typing import Any

import click

from lucid.cli.messages import complain
from lucid.cli.program import (
    invocation,
    memory_option,
    option,
    program_options,
    refuse_standard_input,
    warehouse_option,
)
from lucid.cli.selection import Selection, selection_options
from lucid.explaining.debugger import Debugger


@click.command()
@program_options
@selection_options
@option(
    "--break",
    "breakpoints",
    multiple=True,
    metavar="'NAME [if CONDITION]'",
    help="Stop where NAME is about to be computed.",
)
@memory_option
@warehouse_option
def debug(**given: Any) -> None:
    """Stop at a demand, look around, and step.

    With no breakpoint it stops at the first demand. At a stop, `help` lists the commands.

    \b
    Example:
      lucid debug primes.ipl --demand 5 --break 'row if time == 3 and i > 0'
    """
    refuse_standard_input(given)
    with ExitStack() as cleanup:
        program = invocation(given, cleanup)
        parts = program.checked, program.inputs, program.functions, program.options
        debugger = Debugger(*parts, program.origin, lambda message: complain("error", message))
        cleanup.callback(debugger.session.close)
        selection = Selection(debugger.session, given)
        with debugger.attached(given["breakpoints"]):
            deque(selection.strips(), maxlen=0)
