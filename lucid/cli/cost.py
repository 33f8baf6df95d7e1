"""`lucid cost`."""

from collections import deque
from contextlib import ExitStack
from typing import Any

import click

from eductor.tracing.cost import Meter
from lucid.cli.deadline import deadline
from lucid.cli.program import invocation, option, program_options, timeout_option, warehouse_option
from lucid.cli.selection import Selection, selection_options
from lucid.explaining.cost import as_json, as_text
from lucid.explaining.terminal import say
from lucid.options import DEFAULT_MEMORY


@click.command()
@program_options
@selection_options
@option(
    "--workers",
    "widths",
    type=click.IntRange(min=1, max=10**18),
    multiple=True,
    default=(2, 8, 64),
    metavar="P",
    help="Give the bound for P workers. None is started.",
)
@option("--format", type=click.Choice(["text", "jsonl"]), help="The format of the report.")
@option("--memory", default=DEFAULT_MEMORY, metavar="SIZE", help="Room for every value [1GB].")
@timeout_option
@warehouse_option
def cost(**given: Any) -> None:
    """Count a run's work and depth, and the speed-up that they allow.

    Work is the number of steps on one processor, and depth the number on unlimited processors.

    \b
    Examples:
      lucid cost tree_sum.ipl --set 'xs=[3, 1, 4, 1, 5, 9, 2, 6]'
      lucid cost primes.ipl --demand 50 --workers 16 --format jsonl
    """
    with ExitStack() as cleanup:
        session = invocation(given, cleanup).session(is_explained=True)
        cleanup.callback(session.close)
        meter = Meter(session.engine)
        session.scanner, session.engine.may_look_ahead = meter, False  # type: ignore[assignment]
        with deadline(session):
            deque(Selection(session, given).strips(), maxlen=0)
        report = as_json if given["format"] == "jsonl" else as_text
        say(report(meter.cost(), given["widths"]))
