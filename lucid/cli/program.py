"""The options that name a program and bind its inputs, which most commands share."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

import click

from eductor.engine import ENGINES
from eductor.errors import CompileError, InputError
from eductor.spans import Text
from eductor.values import Value
from lucid.cli.messages import complain
from lucid.cli.paths import PATH, PATH_AS_TYPED
from lucid.inputs import Batches, Input
from lucid.options import DEFAULT_MEMORY, Options, checked_options
from lucid.reading.encoding import read_program
from lucid.reading.options import BLANK_ROWS, INPUT_FORMATS, ReadOptions
from lucid.scopes.checked import Checked, check
from lucid.scopes.libraries import library_in
from lucid.session import Session
from lucid.syntax import tree
from lucid.syntax.dialects import DIALECTS, Dialect, dialect_named
from lucid.syntax.parser import parse

Command = TypeVar("Command", bound=Callable[..., Any])
option = click.option


def options(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


language_options = options(
    option(
        "--library",
        multiple=True,
        type=PATH_AS_TYPED,
        metavar="DIR",
        help="A folder that `include` may read.",
    ),
    option("--dialect", type=click.Choice(list(DIALECTS)), help="Read another system's Lucid."),
)

program_options = options(
    click.argument("file", required=False, type=PATH),
    option("-e", "expression", metavar="TEXT", help="The program itself, in place of FILE."),
    language_options,
    option("--set", "constants", multiple=True, metavar="NAME=LITERAL", help="A constant input."),
    option(
        "--input",
        "inputs",
        multiple=True,
        metavar="NAME=FILE[:COLUMN]",
        help="A stream along time; - is standard input. NAME.i.j=FILE is an array.",
    ),
    option(
        "--functions",
        type=PATH_AS_TYPED,
        metavar="FILE.py",
        help="Host functions: a Python file, or a module.",
    ),
    option("--input-format", type=click.Choice(INPUT_FORMATS), help="If the suffix doesn't say."),
    option("--encoding", metavar="NAME", help="The encoding of input files."),
    option("--delimiter", metavar="CHARACTER", help="What separates columns; or tab, or space."),
    option("--decimal", metavar=".|,", help="The decimal mark."),
    option("--header-line", type=int, metavar="N", help="The line of column names; 0 for none."),
    option("--first-line", type=int, metavar="N", help="The first line of data."),
    option("--last-line", type=int, metavar="N", help="The last line of data."),
    option("--blank-rows", type=click.Choice(BLANK_ROWS), help="What a blank row means."),
    option("--text-columns", multiple=True, metavar="COLUMN", help="A column to read as text."),
)

memory_option = option(
    "--memory", default=DEFAULT_MEMORY, metavar="SIZE", help="The warehouse's budget [1GB]."
)
timeout_option = option(
    "--timeout", type=float, metavar="SECONDS", help="A deadline for the whole run."
)
warehouse_option = option(
    "--warehouse",
    type=PATH_AS_TYPED,
    metavar="DIR",
    help="Keep host functions' results here, across runs.",
)

engine_options = options(
    option(
        "--engine", type=click.Choice(ENGINES), default="auto", help="auto compiles if it pays."
    ),
    memory_option,
    timeout_option,
    option("--workers", type=int, metavar="N", help="Fan demands out to N worker processes."),
    option("--cluster", metavar="ADDRESS", help="Fan demands out through a Dask scheduler."),
    option("--distribution", metavar="block|cyclic|block-cyclic:B", help="How ranges are dealt."),
    warehouse_option,
)


@dataclass(frozen=True)
class Invocation:
    """A checked program with the inputs given for it, as the shared options describe them."""

    checked: Checked
    inputs: dict[str, object]
    functions: Mapping[str, Callable[..., object]]
    given: dict[str, Any]
    has_live_input: bool

    @property
    def options(self) -> Options:
        chosen = {
            field.name: self.given[field.name]
            for field in fields(Options)
            if field.name in self.given
        }
        return checked_options(**chosen)

    @property
    def input_dimensions(self) -> dict[str, Sequence[str]]:
        return {n: i.dims if isinstance(i, Input) else ["time"] for n, i in self.inputs.items()}

    def session(self, is_explained: bool = False) -> Session:
        return Session(self.checked, self.inputs, self.functions, self.options, is_explained)

    def origin(self, name: str, coordinates: Sequence[int]) -> str | None:
        """Where in its file a value of an input is."""
        from lucid.reading.places import place_of

        for dotted, spec in _pairs("--input", self.given["inputs"]):
            if dotted.partition(".")[0] == name:
                if self.checked.resolution.dialect.string_quote:
                    return spec  # constants don't lie one to a line
                return place_of(spec, coordinates, _read_options(self.given))
        return "--set"


def invocation(given: dict[str, Any], files: ExitStack, title: str = "<-e>") -> Invocation:
    """`title` is what messages call a program that has no file."""
    text, functions = _text(given["file"], given["expression"], title), {}
    if given["functions"]:
        from lucid.functions import load_functions

        functions = load_functions(given["functions"])
    dialect = dialect_named(given["dialect"])
    checked = check(text, functions, dialect, library_in(given["library"]))
    constants, streams = _pairs("--set", given["constants"]), _pairs("--input", given["inputs"])
    names = [name for name, _ in constants] + [name.partition(".")[0] for name, _ in streams]
    for name in dict.fromkeys(names):
        if names.count(name) > 1:
            raise InputError(f"the input `{name}` is given twice")
        if name not in checked.bindable:
            why = "defines it" if name in checked.outermost else "has no such input"
            complain("warning", f"`{name}` is given, but the program {why}")
    inputs: dict[str, object] = {
        name: Input(_literal(name, value, dialect), ()) for name, value in constants
    }
    if streams and dialect.string_quote:
        from lucid.reading.constants import open_constants

        inputs |= {
            name: Batches(stream)
            for name, stream in open_constants(dict(streams), _read_options(given), dialect, files)
        }
    if others := {name: spec for name, spec in streams if name not in inputs}:
        inputs |= _opened(others, _read_options(given), files)
    return Invocation(checked, inputs, functions, given, any(_is_live(spec) for _, spec in streams))


def refuse_standard_input(given: dict[str, Any]) -> None:
    """For a command that reads its own commands from there."""
    from lucid.reading.source import STANDARD_INPUT, split_spec

    for name, spec in _pairs("--input", given["inputs"]):
        if split_spec(spec)[0] == STANDARD_INPUT:
            raise InputError(f"standard input is for commands here; give `{name}` as a file")


def _read_options(given: dict[str, Any]) -> ReadOptions:
    reading = {field.name: given[field.name] for field in fields(ReadOptions)}
    reading["text_columns"] = reading["text_columns"] or None
    return ReadOptions(**reading)


def _text(file: Path | None, expression: str | None, title: str) -> Text:
    if file is not None and expression is None:
        return Text(str(file), read_program(file))
    if file is None and expression is not None:
        return Text(title, unicodedata.normalize("NFC", expression))
    raise click.UsageError("give a program: either a FILE or -e TEXT")


def _pairs(flag: str, given: Sequence[str]) -> list[tuple[str, str]]:
    pairs = []
    for pair in given:
        name, _, rest = pair.partition("=")
        if not (name.strip() and rest):
            wanted = "NAME=LITERAL" if flag == "--set" else "NAME=FILE or NAME=FILE:COLUMN"
            raise InputError(f"{flag} takes {wanted}, not `{pair}`")
        pairs.append((unicodedata.normalize("NFC", name.strip()), rest))
    return pairs


def _literal(name: str, text: str, dialect: Dialect) -> Value:
    def value(expression: tree.Expression) -> Value:
        match expression:
            case tree.Literal(constant):
                return constant
            case tree.Operation("negate", [tree.Literal(number)]) if type(number) in (int, float):
                return -number
            case tree.Operation("list", elements):
                return tuple(map(value, elements))
        raise CompileError("this is not a literal", expression.span)

    try:
        return value(parse(Text("--set", unicodedata.normalize("NFC", text)), dialect))
    except (CompileError, RecursionError):
        raise InputError(
            f"--set {name} needs a literal such as 3, -1.5, true or [1, 2], not `{text}`\n"
            f"   = text needs quotes that the shell leaves alone: --set '{name}=\"like this\"'"
        ) from None


def _opened(specs: dict[str, str], reading: ReadOptions, files: ExitStack) -> dict[str, object]:
    from lucid.reading.files import open_streams, read_array
    from lucid.reading.source import STANDARD_INPUT, split_spec

    arrays = {name: spec for name, spec in specs.items() if "." in name}
    piped = [name for name, spec in specs.items() if split_spec(spec)[0] == STANDARD_INPUT]
    if len(piped) > 1 and arrays.keys() & piped:
        raise InputError("an array takes all of standard input, so no other input can share it")
    streams = open_streams(
        {n: spec for n, spec in specs.items() if n not in arrays}, reading, files
    )
    inputs: dict[str, object] = {
        name: stream if hasattr(stream, "ndim") else Batches(iter(stream))
        for name, stream in streams.items()
    }
    for dotted, spec in arrays.items():
        name, *dimensions = dotted.split(".")
        inputs[name] = Input(read_array(spec, len(dimensions), reading), dimensions)
    return inputs


def _is_live(spec: str) -> bool:
    from lucid.reading.source import split_spec

    return not Path(split_spec(spec)[0]).is_file()
