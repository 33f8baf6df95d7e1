"""`lucid repl`."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import click

from eductor.errors import InputError, LucidError, suggest
from eductor.spans import Text
from eductor.values import Error, Value
from lucid.cli.deadline import deadline
from lucid.cli.messages import complain
from lucid.cli.program import (
    Invocation,
    engine_options,
    invocation,
    program_options,
    refuse_standard_input,
)
from lucid.cli.selection import Selection
from lucid.explaining.contexts import single_context, split_context
from lucid.explaining.definitions import Definitions, is_definition, is_unfinished
from lucid.explaining.prompts import entry_reader
from lucid.explaining.terminal import say, standard_output
from lucid.explaining.why import explain
from lucid.reading.encoding import read_program
from lucid.scopes.checked import check
from lucid.scopes.libraries import library_in
from lucid.session import Session
from lucid.syntax.dialects import dialect_named
from lucid.version import __version__
from lucid.writing.output import write
from lucid.writing.text import show

_HELP = """\
x = 0 fby x + 1;          define or redefine a variable, a function or a dimension
x * 2                     the first values of an expression
x at time=3, i=0:5        its values at a context, or over ranges
:why x at time=3          the values that one value came from
:demand 20                how many values of a stream to show
:list                     the definitions
:forget x                 remove a definition
:load FILE                take the definitions of a program's outermost clause
:quit                     leave; so does Ctrl-D
An unfinished entry goes on to the next line. Ctrl-C stops a demand."""


@click.command()
@program_options
@engine_options
def repl(**given: Any) -> None:
    """Define and demand interactively.

    With a FILE, it starts with the definitions of that program's outermost clause.

    \b
    Example:
      lucid repl primes.ipl
    """
    refuse_standard_input(given)
    loop = _Loop(given)
    if given["file"] or given["expression"]:
        with ExitStack() as cleanup:
            loop.definitions.load(invocation(given, cleanup).checked.text)
    loop.run()


class _Loop:
    def __init__(self, given: dict[str, Any]) -> None:
        self.given = given
        self.dialect = dialect_named(given["dialect"])
        self.definitions = Definitions(self.dialect)
        self.count = 10
        self.commands: dict[str, Callable[[str], object]] = {
            ":why": self.why,
            ":demand": self.set_count,
            ":list": lambda _: say(str(self.definitions) or "nothing is defined"),
            ":forget": self.definitions.forget,
            ":load": self.load,
            ":help": lambda _: say(_HELP),
            ":quit": self.quit,
        }

    def run(self) -> None:
        greeting = f"Indexical Lucid {__version__}. Type :help for help."
        read = entry_reader(greeting, self.words, partial(is_unfinished, dialect=self.dialect))
        while True:
            try:
                self.obey(read().strip())
            except EOFError:
                return
            except KeyboardInterrupt:
                say("interrupted")
            except LucidError as failure:
                complain("error", str(failure))

    def words(self) -> list[str]:
        inputs = map(_input_name, (*self.given["inputs"], *self.given["constants"]))
        return [*self.commands, *self.definitions.names, *inputs]

    def obey(self, entry: str) -> None:
        if entry.startswith(":"):
            word, rest = [*entry.split(maxsplit=1), ""][:2]
            matches = [command for command in self.commands if command.startswith(word)]
            if len(matches) != 1:
                hints = suggest(word, matches or self.commands) or ["`:help` lists them"]
                raise InputError(f"there is no command `{word}`; {hints[0]}")
            self.commands[matches[0]](rest)
        elif is_definition(entry):
            self.definitions.add(entry)
        elif re.sub(r"//.*", "", entry).strip():
            self.demand(entry)

    def quit(self, _: str) -> None:
        raise EOFError

    def load(self, path: str) -> None:
        if not path:
            raise InputError(":load takes the name of a file")
        self.definitions.load(Text(path, read_program(Path(path).expanduser())))

    def set_count(self, number: str) -> None:
        if not re.fullmatch(r"0*[1-9][0-9]{0,17}", number):
            raise InputError(f":demand takes a positive integer, not `{number}`")
        self.count = int(number)

    def why(self, entry: str) -> None:
        expression, extents = split_context(entry)
        with self.started(expression, is_explained=True) as (program, session):
            say(str(explain(session, None, single_context(extents), program.origin)))

    def demand(self, entry: str) -> None:
        expression, extents = split_context(entry)
        with self.started(expression) as (_, session):
            asked = {"at": extents, "show": (), "demand": None}
            selection = Selection(session, asked)
            is_stream = selection.size is None
            if is_stream:
                selection = Selection(session, {**asked, "demand": self.count})
            if len(selection.axes) > 1:
                write(selection.strips(), selection.layout(has_live_input=False), None, None)
            else:
                values = chain.from_iterable(strip.columns[0] for strip in selection.strips())
                _print_row(values, self.count if is_stream else None)

    @contextmanager
    def started(
        self, expression: str, is_explained: bool = False
    ) -> Iterator[tuple[Invocation, Session]]:
        """Each demand is a program of its own, so it sees every redefinition."""
        source = self.definitions.program(expression)
        free = check(
            Text("<repl>", source), (), self.dialect, library_in(self.given["library"])
        ).bindable
        used = {
            option: [pair for pair in self.given[option] if _input_name(pair) in free]
            for option in ("inputs", "constants")
        }
        with ExitStack() as cleanup:
            given = {**self.given, **used, "file": None, "expression": source}
            if is_explained:
                given |= {"workers": None, "cluster": None}
            program = invocation(given, cleanup, "<repl>")
            session = program.session(is_explained)
            cleanup.callback(session.close)
            with deadline(session):
                yield program, session


def _input_name(pair: str) -> str:
    return re.split(r"[.=]", pair)[0].strip()


def _print_row(values: Iterator[Value], most: int | None) -> None:
    """Each value as it comes. A stream ends in `eod`, or in dots if it was cut at `most`."""
    output, printed = standard_output(), 0
    first_error = None
    try:
        for value in values:
            output.write(", " * bool(printed) + show((value,))[1:-1])
            output.flush()
            printed += 1
            first_error = first_error or (value if type(value) is Error else None)
        if most or not printed:
            output.write(", " * bool(printed) + ("…" if printed == most else "eod"))
            printed += 1
    finally:
        if printed:
            say("")
    if first_error:
        complain("error", first_error.explain())
