"""`lucid graph`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from lucid.cli.paths import PATH
from lucid.cli.program import invocation, option, program_options
from lucid.explaining.dataflow import dataflow
from lucid.explaining.diagrams import as_dot, as_mermaid
from lucid.explaining.terminal import say
from lucid.writing.destination import open_whole


@click.command()
@program_options
@option("--format", type=click.Choice(["dot", "mermaid"]), help="The language of the graph [dot].")
@option("--output", type=PATH, help="A file for the graph; .mmd is Mermaid.")
def graph(**given: Any) -> None:
    """Draw the dataflow graph, as DOT or Mermaid.

    Clauses are clusters. An edge's label says where its reader looks, such as time-1. The program
    is not run, and needs no inputs.

    \b
    Example:
      lucid graph primes.ipl | dot -Tsvg > primes.svg
    """
    with ExitStack() as cleanup:
        flow = dataflow(invocation(given, cleanup).checked)
    output: Path | None = given["output"]
    is_mermaid = output is not None and output.suffix.lower() in (".mmd", ".mermaid")
    draw = {"dot": as_dot, "mermaid": as_mermaid, None: as_mermaid if is_mermaid else as_dot}
    text = draw[given["format"]](flow)
    if output is None:
        say(text)
        return
    with open_whole(output) as file:
        file.write(f"{text}\n".encode(errors="backslashreplace"))
