"""The options that name a program and bind its inputs, which most commands share."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from eductor.engine import ENGINES
from eductor.errors import CompileError, InputError
from eductor.spans import Text
from eductor.values import Value
from lucid.cli.messages import complain
from lucid.cli.paths import PATH, PATH_AS_TYPED
from lucid.inputs import Input
from lucid.options import DEFAULT_MEMORY, Options, checked_options
from lucid.reading.encoding import read_program
from lucid.reading.options import BLANK_ROWS, INPUT_FORMATS
from lucid.scopes.checked import Checked, check
from lucid.scopes.libraries import library_in
from lucid.session import Session
from lucid.syntax import tree
from lucid.syntax.dialects import DIALECTS, Dialect, dialect_named
from lucid.syntax.parser import parse

if TYPE_CHECKING:
    from lucid.reading.source import Spec

Command = TypeVar("Command", bound=Callable[..., Any])
option = click.option


def options(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _reading(flag: str, value: str, help: str) -> Callable[[Any], Any]:
    return option(flag, multiple=True, metavar=f"[FILE=]{value}", help=help)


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
    option("--table", type=PATH_AS_TYPED, metavar="FILE", help="Its columns are the other inputs."),
    option(
        "--functions",
        type=PATH_AS_TYPED,
        metavar="FILE.py",
        help="Host functions: a Python file, or a module.",
    ),
    _reading("--input-format", "FORMAT", f"If the suffix doesn't say: {', '.join(INPUT_FORMATS)}."),
    _reading("--sheet", "SHEET", "The sheet of a workbook, by name or number."),
    _reading("--encoding", "NAME", "The encoding of input files."),
    _reading("--delimiter", "CHARACTER", "What separates columns; or tab, or space."),
    _reading("--decimal", ".|,", "The decimal mark."),
    _reading("--header-line", "N", "The line of column names; 0 for none."),
    _reading("--first-line", "N", "The first line of data."),
    _reading("--last-line", "N", "The last line of data."),
    _reading("--comments", "SIGN", "What comment lines start with; or none."),
    _reading("--blank-rows", "|".join(BLANK_ROWS), "What a blank row means."),
    _reading("--missing", "MARKER", "A cell that stands for a missing value."),
    _reading("--text-columns", "COLUMN", "A column to read as text."),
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
    specs: "Mapping[str, Spec]"

    @property
    def has_live_input(self) -> bool:
        return not all(Path(spec.path).is_file() for spec in self.specs.values())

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

        for dotted, spec in self.specs.items():
            if name in (dotted, dotted.partition(".")[0]):
                # A dialect's constants don't lie one to a line.
                is_constants = self.checked.resolution.dialect.string_quote and not spec.column
                return spec.path if is_constants else place_of(spec, coordinates)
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
    specs = {}
    if streams or given["table"]:
        from lucid.cli.reading import input_specs, open_inputs

        specs = input_specs(streams, names, checked, given)
        inputs |= open_inputs(specs, checked, files)
    return Invocation(checked, inputs, functions, given, specs)


def refuse_standard_input(given: dict[str, Any]) -> None:
    """For a command that reads its own commands from there."""
    from lucid.reading.source import STANDARD_INPUT, split_spec

    for name, spec in _pairs("--input", given["inputs"]):
        if split_spec(spec)[0] == STANDARD_INPUT:
            raise InputError(f"standard input is for commands here; give `{name}` as a file")
    if given["table"] == STANDARD_INPUT:
        raise InputError("standard input is for commands here; give --table a file")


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
