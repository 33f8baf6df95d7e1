"""The `lucid` command. A subcommand's module is imported only when it is used."""

import os
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from eductor.errors import CompileError, InputError, LucidError
from lucid.cli.messages import complain
from lucid.version import __version__

_EXPLAINING = ("why", "trace", "debug", "cost", "graph", "repl")
_COMMANDS = ("run", "check", "doc", "samples", *_EXPLAINING, "warehouse", "cache", "lsp")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"lucid.cli.{cmd_name}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        """Every way that a command can end, as an exit status with no traceback."""
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_: complain("warning", str(message))
                return super().invoke(ctx)
        except LucidError as failure:
            complain("error", str(failure))
            ctx.exit(2 if isinstance(failure, CompileError | InputError) else 1)
        except MemoryError:
            complain("error", "the run is out of memory")
            ctx.exit(1)
        except KeyboardInterrupt:
            ctx.exit(130)
        except BrokenPipeError:
            # Python flushes standard output again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="lucid")
def main() -> None:
    """Indexical Lucid: write equations over named dimensions, and ask for a value.

    \b
    Example:
      lucid samples primes > primes.ipl
      lucid run primes.ipl --demand 20
    """
